"""From posterior means of weightings to derivatives in the Gamma parameters.

With R = Y / n, the log density's derivative is n (R - 1) / b in the scale and ln R + ln n - ψ(n)
in the shape. The code serves balls and arrays of floats alike.
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..marginal.product_rule import Entry
from ..marginal.rules import Weighting

# 1, R, ln R, R², R ln R, ln² R: the product of numbers i and j (each 1 or 2) is number i + j + 1.
MOMENTS = tuple(Weighting(mpq(p), n) for p, n in [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)])

Feature = tuple[int, int]  # an axis, and 1 for its scale or 2 for its shape


class Parameters(NamedTuple):
    """An attribute's b and n, with ln n - ψ(n) and ψ'(n)."""

    scale: Any
    shape: Any
    gap: Any
    trigamma: Any


def moments(order: int) -> tuple[Weighting, ...]:
    """Return the weightings that derivatives up to this order need."""
    return MOMENTS[: (1, 3, 6)[order]]


def products(axes: int, order: int) -> list[tuple[Feature, ...]]:
    """Return the products of one to `order` features."""
    features = [(axis, kind) for kind in (1, 2) for axis in range(axes)]
    return [c for k in range(1, order + 1) for c in combinations_with_replacement(features, k)]


def entry_of(product: Sequence[Feature], axes: int) -> Entry:
    """Return each axis's weighting in a product of features."""
    entry = [0] * axes
    for axis, kind in product:
        entry[axis] += kind + bool(entry[axis])
    return tuple(entry)


def log_derivative(
    product: Sequence[Feature], mean: Callable[..., Any], parameters: Sequence[Parameters]
) -> Any:
    """Return a first or second derivative of ln H, given the posterior `mean(*features)`."""
    (axis, kind), own = product[0], parameters[product[0][0]]
    if len(product) == 1:
        value = mean(*product)
        return own.shape * (value - 1) / own.scale if kind == 1 else value + own.gap
    value = mean(*product) - mean(product[0]) * mean(product[1])
    for place, which in product:
        if which == 1:
            value = value * parameters[place].shape / parameters[place].scale
    if product[1][0] != axis:
        return value
    if kind != product[1][1]:
        return value - 1 / own.scale
    if kind == 2:
        return value - own.trigamma
    return value + own.shape * (1 - 2 * mean(product[0])) / own.scale**2
