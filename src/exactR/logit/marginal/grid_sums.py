"""The sum of a piece of likelihood over a grid, in balls or in floats with a rounding bound."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...number import checkpoint

Array = NDArray[Any]

SLAB = 2**14  # nodes at a time: fewer add NumPy's overhead, more cause page faults
# Values below this are treated as lost to underflow. It limits floats to sums above 2^-800.
TINY_EXPONENT = -960
MOST_FLOAT_OCCASIONS = 800


class Factor(NamedTuple):
    """(1 + Π parts)^(-repeats); each part spans one axis of the grid."""

    parts: list[Array]
    repeats: int


class Arithmetic(NamedTuple):
    """A NumPy type, the bits of its rounding (0 for balls), and its seconds per operation."""

    dtype: Any
    bits: int
    seconds: float


def _float_types() -> list[Arithmetic]:
    types = [Arithmetic(np.float64, 53, 8e-10)]
    # Only the x87 and IEEE quadruple formats round as the bound assumes.
    one = np.longdouble(1)
    if np.finfo(np.longdouble).nmant in (63, 112) and one + one / 2**63 > one:
        types.append(Arithmetic(np.longdouble, 64, 4e-9))
    return types


FLOATS = _float_types()
BALLS = Arithmetic(object, 0, 2e-7)


def along(values: Array, place: int, dimensions: int) -> Array:
    """Return a vector shaped so that it spans one axis of a grid."""
    return values.reshape([-1 if i == place else 1 for i in range(dimensions)])


def grid_sums(
    factors: Sequence[Factor], extras: Sequence[Array], weight_sets: Sequence[Sequence[Array]]
) -> list[Array]:
    """Sum Π factors · Π extras over the grid, once for each set of weights.

    A set has a matrix for each axis, with a column per node. Entry [i, j, ...] of its result
    uses row i of the first matrix, row j of the second, and so on.
    """
    sizes = [weights.shape[1] for weights in weight_sets[0]]
    thickness = max(SLAB // math.prod(sizes[1:]), 1)
    factors = sorted(factors, key=lambda factor: len(factor.parts))  # small arrays first
    slabs: list[list[Array]] = [[] for _ in weight_sets]
    for start in range(0, sizes[0], thickness):
        checkpoint("the quadrature", start / sizes[0] if start else None)
        cut = slice(start, start + thickness)
        powers = (_power(1 + _product(parts, cut), repeats) for parts, repeats in factors)
        values = (_product(extras, cut) if extras else 1) / reduce(mul, powers)
        for weights, sums in zip(weight_sets, slabs, strict=True):
            sums.append(_contract_inner(values, weights))
    return [
        np.tensordot(weights[0], np.concatenate(sums), 1)
        for weights, sums in zip(weight_sets, slabs, strict=True)
    ]


def to_array(balls: Sequence[arb], arithmetic: Arithmetic) -> Array:
    """Return the balls as an array. A float is off by one rounding and a tiny amount, or is NaN."""
    if not arithmetic.bits:
        return np.fromiter(balls, dtype=object, count=len(balls))
    tiny = arb((1, TINY_EXPONENT - 1))
    high = [float(b) if b.rel_accuracy_bits() > 90 or abs(b) < tiny else math.nan for b in balls]
    low = [float(ball - lead) for ball, lead in zip(balls, high, strict=True)]
    return np.asarray(np.array(high, arithmetic.dtype) + np.array(low, arithmetic.dtype))


def to_ball(value: Any) -> arb:
    """Return a ball around a NumPy float of any width."""
    if not np.isfinite(value):
        return arb("nan")
    numerator, denominator = value.as_integer_ratio()
    return arb((numerator, 1 - denominator.bit_length()))


def roundings(factors: Sequence[tuple[int, int]], extras: int, sizes: Sequence[int]) -> int:
    """Bound the roundings in one term of a float sum; `factors` holds (parts, repeats)."""
    return sum((parts + 2) * repeats for parts, repeats in factors) + (
        2 * extras + 1 + sum(size + 3 for size in sizes)
    )


def _product(parts: Sequence[Array], cut: slice) -> Array:
    product: Array = reduce(mul, (part[cut] if len(part) > 1 else part for part in parts))
    return product


def _power(base: Array, exponent: int) -> Array:
    """Square and multiply: unlike NumPy's pow, that has a known rounding error."""
    result = base
    for bit in bin(exponent)[3:]:
        result = result * result * base if bit == "1" else result * result
    return result


def _contract_inner(values: Array, weights: Sequence[Array]) -> Array:
    """Sum over every axis but the first, the last one first."""
    for matrix in reversed(weights[1:]):
        summed = np.dot(values.reshape(-1, values.shape[-1]), matrix.T)
        values = np.moveaxis(summed.reshape(*values.shape[:-1], -1), -1, 1)
    return values
