"""A prior known only through the user's moment generating function."""

import itertools
import math
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import Any

from flint import arb, arb_series, ctx

from ...number import Account, Certified, InputError, certify, checkpoint, working_precision
from ...number.inputs import show, whole
from ..data.history import MAX_ATTRIBUTES
from .base import Orders, Prior, Transform


class Custom(Prior):
    """The prior on β >= 0 whose moment generating function is ``mgf(t_1, ..., t_P)``.

    `mgf` gets a python-flint `arb` for each attribute, none positive, and must return an `arb`
    that holds the true value: the results are certified on that promise, so use no inexact
    floats in it. For moments and posterior means it is called with `arb_series` instead.

    >>> two_stage = Custom(lambda t: (1 - t) ** -1 * (1 - t / 2) ** -1)
    >>> two_stage.mean()[0].digits(5)
    '1.5000'
    """

    def __init__(self, mgf: Callable[..., Any], attributes: Any = 1) -> None:
        if not callable(mgf):
            raise InputError(f"mgf must be a function, not {show(mgf)}")
        self._mgf = mgf
        self.attributes = whole(attributes, "attributes", 1, MAX_ATTRIBUTES)
        self._bias = (0,) * self.attributes  # the density is multiplied by Π β^bias
        with working_precision(64):
            at_zero = self._call([arb(0)] * self.attributes, arb)
        if not (at_zero.is_finite() and at_zero.contains(1)):
            raise InputError(f"mgf must be 1 at t = 0, not {at_zero}")

    def __repr__(self) -> str:
        return f"Custom({show(self._mgf)}, attributes={self.attributes})"

    def _transform(self) -> Transform:
        if not any(self._bias):
            return partial(self._derivative, self._bias)
        mass = self._derivative(self._bias, [arb(0)] * self.attributes)
        return lambda point: self._derivative(self._bias, point) / mass

    def _transform_seconds(self) -> float:
        return 1e-5 * math.prod(order + 1 for order in self._bias) ** 2

    def _moment(self, orders: Orders) -> Certified:
        account = Account("power series", "the user's moment generating function, in balls")
        ball = partial(self._moment_ball, orders)
        return certify("moment of the prior", account, ball=ball) if any(orders) else Certified(1)

    def _moment_ball(self, orders: Orders, bits: int) -> arb:
        zero = [arb(0)] * self.attributes
        raised = tuple(a + b for a, b in zip(self._bias, orders, strict=True))
        return self._derivative(raised, zero) / self._derivative(self._bias, zero)

    def _size_biased(self, place: int) -> list[tuple[Certified, Prior]]:
        biased = copy(self)
        biased._bias = tuple(order + (p == place) for p, order in enumerate(self._bias))
        return [(self._product_mean(place), biased)]

    def _component_count(self) -> float:
        return 0

    def _derivative(self, orders: Orders, point: Sequence[arb]) -> arb:
        """Return E[Π β^orders e^(-K·β)], by polarising derivatives along straight lines."""
        degree = sum(orders)
        if not degree:
            return self._call([-k for k in point], arb)  # type: ignore[no-any-return]
        total, cap = arb(0), ctx.cap
        try:
            ctx.cap = degree + 1
            for slopes in itertools.product(*(range(order + 1) for order in orders)):
                checkpoint("the derivatives of mgf")
                line = [arb_series([-k, s]) for k, s in zip(point, slopes, strict=True)]
                series = self._call(line, arb_series)
                if series.prec <= degree:
                    raise InputError("mgf must keep all the terms of a power series, for moments")
                sign = (-1) ** (degree - sum(slopes))
                total += sign * math.prod(map(math.comb, orders, slopes)) * series[degree]
        finally:
            ctx.cap = cap
        return total

    def _call(self, arguments: Sequence[Any], kind: type) -> Any:
        try:
            value = self._mgf(*arguments)
        except Exception as error:
            raise InputError(
                f"mgf must take {self.attributes} {kind.__name__} argument(s), "
                f"but raised {show(error)}"
            ) from error
        if not isinstance(value, kind):
            raise InputError(f"mgf must return an {kind.__name__} here, not {show(value)}")
        return value
