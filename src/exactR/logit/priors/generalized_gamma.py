"""The generalized Gamma prior, whose transform is itself a quadrature."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

from flint import arb, ctx
from gmpy2 import mpq

from ...algebra.gamma_product import gamma_ratio
from ...algebra.gamma_values import closed_value
from ...number import (
    Certified,
    Cost,
    InputError,
    around,
    checkpoint,
    require,
    to_arb,
    to_mpq,
    working_precision,
)
from ...number.inputs import positive, rational, show
from ...number.resources import size_as_float
from ..marginal.plain_rule import PlainLayout, bits_lost
from ..marginal.rules import PLANNABLE, AxisRule
from .base import Orders, Prior, Transform, call_text, per_attribute
from .combined import Independent
from .gamma_sum import GammaSum
from .latent import Axis, Component


class GeneralizedGamma(Independent):
    """Independent β_p = scale_p Y_p^(1/power_p), where Y_p is Gamma with shape_p and scale 1.

    `power` is the paper's a, and may be negative. Shape 1 gives the Weibull distribution.

    >>> GeneralizedGamma(scale=2, shape=1, power=2).mean()[0].digits(10)  # √π
    '1.772453851'
    """

    def __init__(self, scale: Any, shape: Any, power: Any) -> None:
        self._scale, self._shape, self._power = per_attribute(
            scale=(scale, positive), shape=(shape, positive), power=(power, _power)
        )
        axes = map(Axis, self._shape, zip(self._scale, strict=True), self._power)
        super().__init__(
            GammaSum((mpq(0),), [axis]) if axis.power == 1 else _PoweredGamma(axis) for axis in axes
        )

    def __repr__(self) -> str:
        return call_text(
            "GeneralizedGamma", scale=self._scale, shape=self._shape, power=self._power
        )


class _PoweredGamma(Prior):
    attributes = 1

    def __init__(self, axis: Axis) -> None:
        if not PLANNABLE[0] <= axis.shape <= PLANNABLE[1]:
            raise InputError(f"shape must lie from 1e-100 to 1e100, not at {show(axis.shape)}")
        self._axis = axis

    def __repr__(self) -> str:
        shape, scale, power = self._axis
        return call_text("GeneralizedGamma", scale=scale, shape=[shape], power=[power])

    def _transform(self) -> Transform:
        shape, (scale,), power = self._axis
        bits = ctx.prec
        rule_for = cache(partial(_rule, shape, power))

        def transform(point: Sequence[arb]) -> arb:
            checkpoint("the generalized Gamma's transform")
            tilt = to_arb(scale) * point[0]
            lost = 32 * math.ceil(bits_lost(shape, power, to_mpq(tilt.mid())) / 32)
            rule, falling = rule_for(bits + lost, bits), -tilt
            pairs = zip(rule.masses, rule.nodes, strict=True)
            return sum((mass * (falling * node).exp() for mass, node in pairs), around(rule.error))

        return transform

    def _transform_seconds(self) -> float:
        layout = PlainLayout(self._axis.shape, self._axis.power, 1, 150)
        return size_as_float(layout.size) * 3e-6

    def _moment(self, orders: Orders) -> Certified:
        shape, (scale,), power = self._axis
        rise = orders[0] / power
        if shape + rise <= 0:
            raise InputError(
                f"the moment of order {orders[0]} is infinite: with a negative power, "
                "shape must be above order / |power|"
            )
        ratio = closed_value("moment of the prior", gamma_ratio([shape + rise], [shape]))
        return ratio * Certified(scale) ** orders[0]

    def _size_biased(self, place: int) -> list[tuple[Certified, Prior]]:
        mean, axis = self._moment((1,)), self._axis
        return [(mean, _PoweredGamma(axis._replace(shape=axis.shape + 1 / axis.power)))]

    def _components(self) -> list[Component]:
        return [Component(mpq(1), (mpq(0),), (self._axis,))]


def _power(value: object, name: str) -> mpq:
    q = rational(value, name)
    if not PLANNABLE[0] <= abs(q) <= PLANNABLE[1]:
        raise InputError(f"{name} must have a size from 1e-100 to 1e100, not {show(q)}")
    return q


def _rule(shape: mpq, power: mpq, error_bits: int, bits: int) -> AxisRule:
    layout = PlainLayout(shape, power, 1, error_bits)
    size = size_as_float(layout.size)
    cost = Cost(size * 1e-5 * (1 + bits / 600) ** 2.2, size * (300 + bits / 2))
    require(cost, "the generalized Gamma's transform", "Ask for fewer digits")
    with working_precision(bits + layout.spare_bits):
        return layout.build()
