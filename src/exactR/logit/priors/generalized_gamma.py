"""The generalized Gamma prior, whose transform is itself a quadrature."""

import math
from collections.abc import Sequence
from functools import cache, partial

from flint import arb, ctx
from gmpy2 import mpq

from ...algebra.gamma_product import gamma_ratio
from ...algebra.gamma_values import closed_value
from ...number import (
    Certified,
    Cost,
    InputError,
    around,
    fits,
    require,
    to_arb,
    to_mpq,
    working_precision,
)
from ...number.costs import function_seconds, number_bytes
from ...number.inputs import positive, rational, show
from ...number.labels import labelled
from ...number.resources import size_as_float
from ..data.history import PerAttribute
from ..marginal.axis_rules import PLANNABLE, AbsoluteLayout, AxisRule, biased_peak, bits_lost
from ..marginal.weightings import ONE
from .base import NamedFamily, Orders, Prior, Transform, per_attribute, pointwise
from .combined import Independent
from .gammas import GammaSum
from .latent import Axis, Component


class GeneralizedGamma(NamedFamily, Independent):
    """Independent β_p = scale_p Y_p^(1/power_p), where Y_p is Gamma with shape_p and scale 1.

    Shape 1 gives the Weibull distribution, and power -1 the inverse Gamma.

    Parameters
    ----------
    scale, shape, power
        Each is a list with an entry for each attribute, or one number for all. A power may be
        negative.

    Raises
    ------
    InputError
        If a scale or shape is not positive, or a power is zero.

    Examples
    --------
    >>> GeneralizedGamma(scale=2, shape=1, power=2).mean()[0].digits(10)  # √π
    '1.772453851'
    """

    @labelled(attributes="scale shape power")
    def __init__(self, scale: PerAttribute, shape: PerAttribute, power: PerAttribute) -> None:
        given = per_attribute(
            scale=(scale, positive), shape=(shape, positive), power=(power, _power)
        )
        self._constructor = partial(GeneralizedGamma, **given)
        axes = [Axis(n, (b,), a) for b, n, a in zip(*given.values(), strict=True)]
        super().__init__(
            GammaSum((mpq(0),), [axis]) if axis.power == 1 else _PoweredGamma(axis) for axis in axes
        )


class _PoweredGamma(NamedFamily):
    attributes = 1

    def __init__(self, axis: Axis) -> None:
        shape, scale, power, _ = self._axis = axis
        if not PLANNABLE[0] <= shape <= PLANNABLE[1]:
            raise InputError(f"shape must lie from 1e-100 to 1e100, not at {show(shape)}")
        self._constructor = partial(GeneralizedGamma, scale=scale, shape=(shape,), power=(power,))

    def _transform(self) -> Transform:
        shape, (scale,), power, bias = self._axis
        bits = ctx.prec
        rule_for = cache(partial(_rule, self._axis))

        def transform(point: Sequence[arb]) -> arb:
            tilt = to_arb(scale) * point[0]
            lost = 32 * math.ceil(bits_lost(shape, power, to_mpq(tilt.mid())) / 32)
            rule, falling = rule_for(bits + lost, bits), -tilt
            pairs = zip(rule.masses, rule.nodes, strict=True)
            error = around(rule.error * biased_peak(bias, tilt))  # Lemma 14.8, with g = e^(-tB)
            return sum((mass * (falling * node).exp() for mass, node in pairs), error)

        return pointwise(transform)

    def _transform_seconds(self) -> float:
        # tuned: fitted to measured times
        return size_as_float(AbsoluteLayout(self._axis, 1, [ONE], 150).size) * 3e-6

    def _moment(self, orders: Orders) -> Certified:
        shape, (scale,), power, _ = self._axis
        rise = orders[0] / power
        if shape + rise <= 0:
            raise InputError(
                f"the moment of order {orders[0]} is infinite: with a negative power, "
                "shape must be above order / |power|"
            )
        ratio = closed_value("moment of the prior", gamma_ratio([shape + rise], [shape]))
        return ratio * Certified(scale) ** orders[0]

    def _size_biased(self, place: int, is_damped: bool) -> list[tuple[Certified, Prior]]:
        shape, (scale,), power, bias = axis = self._axis
        # A shape near 0 would be right too, but its rule is very long.
        if is_damped and (bias or (power < 0 and shape + 1 / power < 1)):
            return [(Certified(scale), _PoweredGamma(axis._replace(bias=bias + 1)))]
        return [(self._moment((1,)), _PoweredGamma(axis._replace(shape=shape + 1 / power)))]

    def _components(self) -> list[Component]:
        return [Component(mpq(1), (mpq(0),), (self._axis,))]


def _power(value: object, name: str) -> mpq:
    q = rational(value, name)
    if not PLANNABLE[0] <= abs(q) <= PLANNABLE[1]:
        raise InputError(f"{name} must have a size from 1e-100 to 1e100, not {show(q)}")
    return q


def _rule(axis: Axis, error_bits: int, bits: int) -> AxisRule:
    def cost(layout: AbsoluteLayout, precision: int) -> Cost:
        size = size_as_float(layout.size)
        return Cost(size * 5 * function_seconds(precision), size * 4 * number_bytes(precision))

    layout = AbsoluteLayout(axis, 1, [ONE], error_bits)
    if not fits(cost(layout, bits)):
        is_near = fits(cost(AbsoluteLayout(axis, 1, [ONE], error_bits - bits + 100), 100))
        advice = "Ask for fewer digits" if is_near else ""
        require(cost(layout, bits), "the generalized Gamma's transform", advice)
    with working_precision(bits + layout.spare_bits):
        return layout.build()
