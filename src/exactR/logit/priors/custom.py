"""A prior known only through the user's moment generating function."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

from flint import arb, arb_series, ctx

from ...number import Account, Certified, InputError, certify, checkpoint, working_precision
from ...number.errors import BrokenAssumption
from ...number.inputs import show, whole
from ...number.types import Number
from ..data.history import MAX_ATTRIBUTES
from .base import Orders, Prior, Transform, pointwise

# tuned: a new prior is probed at t = -k · spacing for 0 <= k <= 12, along a few directions.
_PROBE_SPACINGS = [2.0**k for k in range(-12, 37, 4)]
_PROBE_ORDER, _MOST_PROBED_AXES = 12, 4
_NO_LAW = "mgf is not that of a distribution on β >= 0"


class Custom(Prior):
    """The prior on β >= 0 whose moment generating function is ``mgf(t_1, ..., t_P)``.

    The results are certified on the promise that `mgf` is such a function. It is tested at some
    points, which finds most mistakes but cannot prove that there is none.

    Parameters
    ----------
    mgf
        It gets a python-flint `arb` for each attribute, none positive, and must return an `arb`
        that holds the true value: use no inexact floats in it. For moments and posterior means it
        is called with `arb_series` instead.
    attributes
        The number P of its arguments.

    Raises
    ------
    InputError
        If `mgf` fails, is not 1 at 0, or is found to belong to no distribution on β >= 0.

    Examples
    --------
    >>> two_stage = Custom(lambda t: (1 - t) ** -1 * (1 - t / 2) ** -1)
    >>> two_stage.mean()[0].digits(5)
    '1.5000'
    """

    def __init__(self, mgf: Callable[..., Any], attributes: Number = 1) -> None:
        if not callable(mgf):
            raise InputError(f"mgf must be a function, not {show(mgf)}")
        self._mgf = mgf
        self.attributes = whole(attributes, "attributes", 1, MAX_ATTRIBUTES)
        # The density is multiplied by Π β^bias, and divided by the moment of the `_normal` orders.
        self._bias = self._normal = (0,) * self.attributes
        with working_precision(64):
            at_zero = self._call([arb(0)] * self.attributes, arb)
        if not (at_zero.is_finite() and at_zero.contains(1)):
            raise InputError(f"mgf must be 1 at t = 0, not {at_zero}")
        self._probe()

    def __repr__(self) -> str:
        return f"Custom({show(self._mgf)}, attributes={self.attributes})"

    def _transform(self) -> Transform:
        if not any(self._bias):
            return pointwise(partial(self._derivative, self._bias))
        mass = self._derivative(self._normal, [arb(0)] * self.attributes)
        return pointwise(lambda point: self._derivative(self._bias, point) / mass)

    def _transform_seconds(self) -> float:
        return 1e-5 * math.prod(order + 1 for order in self._bias) ** 2

    def _moment(self, orders: Orders) -> Certified:
        if not any(orders):
            return Certified(1)
        account = Account("power series", "the user's moment generating function, in balls")
        ball = partial(self._moment_ball, orders)
        return certify("moment of the prior", account, ball=ball, within=(0, None))

    def _moment_ball(self, orders: Orders, bits: int) -> arb:
        zero = [arb(0)] * self.attributes
        raised = tuple(a + b for a, b in zip(self._normal, orders, strict=True))
        return self._derivative(raised, zero) / self._derivative(self._normal, zero)

    def _size_biased(self, place: int, is_damped: bool) -> list[tuple[Certified, Prior]]:
        def raised(orders: Orders) -> Orders:
            return tuple(order + 1 if p == place else order for p, order in enumerate(orders))

        biased = copy(self)
        biased._bias = raised(self._bias)
        biased._normal = self._normal if is_damped else raised(self._normal)
        return [(Certified(1) if is_damped else self._product_mean(place), biased)]

    def _component_count(self) -> float:
        return 0

    def _probe(self) -> None:
        """Refuse a function whose differences do not alternate, as Bernstein's theorem demands."""
        size = self.attributes
        axes = [[int(p == q) for q in range(size)] for p in range(min(size, _MOST_PROBED_AXES))]
        directions = {(1,) * size, *map(tuple, axes)}
        with working_precision(128):
            for direction, spacing in itertools.product(directions, _PROBE_SPACINGS):
                values = []
                with suppress(InputError):  # a failure is reported where the value is needed
                    for k in range(_PROBE_ORDER + 1):
                        values.append(self._call([arb(-k * spacing * d) for d in direction], arb))
                # These are the means of e^(-ku) (1 - e^(-u))^j, for u = spacing · direction·β.
                while values:
                    if any(value < 0 for value in values):
                        raise BrokenAssumption(
                            f"{_NO_LAW}: neither that nor any derivative of it is ever negative, "
                            f"but here one is, between t = {-_PROBE_ORDER * spacing:g} and 0. Or "
                            "it passes through floats, whose rounding looks the same"
                        )
                    values = [a - b for a, b in itertools.pairwise(values)]

    def _derivative(self, orders: Orders, point: Sequence[arb]) -> arb:
        """Return E[Π β^orders e^(-K·β)], by polarising derivatives along straight lines."""
        degree = sum(orders)
        if not degree:
            value: arb = self._call([-k for k in point], arb)
            if value < 0 or value > 1:
                place = ", ".join((-k).str(5, radius=False) for k in point)
                raise BrokenAssumption(f"{_NO_LAW}: it is {value.str(5)} at t = {place}")
            return value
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
