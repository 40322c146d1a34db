"""The sum of a piece of likelihood over a grid, in balls or in floats with a rounding bound."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial, reduce
from itertools import chain
from typing import NamedTuple

from flint import arb

from ...floats import DOUBLES, UNDERFLOW_EXPONENT, Arithmetic, Array
from ...number import around, checkpoint
from .weightings import Place

MOST_FLOAT_OCCASIONS = 800  # proved: Lemma 14.9 needs 2^T well inside the range of doubles
_MODULI_MARGIN = 1.0625  # proved: Lemma 14.9 needs 1 + the rounding of a sum in doubles
_QUIET_SECONDS = 0.3  # tuned: a shorter sum leaves the report of progress to its panel


class Factor(NamedTuple):
    """(1 + Π parts)^(-repeats). Each part lies in [0, 1] and spans one axis of the grid at most."""

    parts: list[Array]
    repeats: int


class Weights(NamedTuple):
    """An axis's matrix, with a row for each weighting and a column for each node.

    In floats it comes with its `moduli`, and with a number that no factor of it exceeds in size.
    """

    matrix: Array
    moduli: Array = None
    largest: float = 1.0


def axis_weights(arithmetic: Arithmetic, factors: Array, masses: Array) -> Weights:
    """Multiply each row of `factors` by the masses, which floats need to be at most 1."""
    matrix = arithmetic.times(factors, masses)
    if not arithmetic.bits:
        return Weights(matrix)
    largest = 1 + float(abs(arithmetic.to_doubles(factors)).max())
    return Weights(matrix, abs(arithmetic.to_doubles(matrix)), largest)


def along(values: Array, place: int, dimensions: int) -> Array:
    """Return a vector shaped so that it spans one axis of a grid."""
    return values.reshape([-1 if i == place else 1 for i in range(dimensions)])


def roundings(factors: Iterable[tuple[int, int]], extras: int, sizes: Sequence[int]) -> int:
    """Bound the roundings in one term of a float sum; `factors` holds (parts, repeats)."""
    # Lemma 14.9: k = Σ (3p + 1) m + 1 + 3 (extras) + Σ (N + 6).
    occasions = sum((3 * parts + 1) * repeats for parts, repeats in factors)
    return occasions + 1 + 3 * extras + sum(size + 6 for size in sizes)


def grid_sums(
    arithmetic: Arithmetic,
    factors: Sequence[Factor],
    extras: Sequence[Array],
    weights: Sequence[Weights],
    places: Iterable[Place],
) -> dict[Place, arb]:
    """Enclose the sums of Π factors · Π extras · Π weights over the grid; extras lie in [0, 1].

    The sum at place (i, j, ...) takes row i of the first axis's weights, row j of the second's,
    and so on.
    """
    sizes = tuple(axis.matrix.shape[1] for axis in weights)
    matrices, moduli = [axis.matrix for axis in weights], [axis.moduli for axis in weights]
    slabs, scale_slabs = [], []
    for values in _slabs(arithmetic, factors, extras, sizes):
        slabs.append(_summed_slab(arithmetic, values, matrices))
        if arithmetic.bits:
            scale_slabs.append(_summed_slab(DOUBLES, arithmetic.to_doubles(values), moduli))
    totals = _summed_grid(arithmetic, slabs, matrices)
    if not arithmetic.bits:
        return {place: totals[place] for place in places}

    # Lemma 14.9: the error is at most ((1 - ε)^-k - 1) S + 4 k (nodes) 2^-1000 Π largest.
    count = roundings(((len(parts), m) for parts, m in factors), len(extras), sizes)
    relative = arithmetic.error(count) * _MODULI_MARGIN
    scales = _summed_grid(DOUBLES, scale_slabs, moduli)
    underflow = arb((4 * count * math.prod(sizes), UNDERFLOW_EXPONENT))
    underflow = math.prod((arb(axis.largest) for axis in weights), start=underflow)
    return {
        place: arithmetic.to_ball(totals[place]) + around(relative * scales[place] + underflow)
        for place in places
    }


def _slabs(
    arithmetic: Arithmetic, factors: Sequence[Factor], extras: Sequence[Array], sizes: Place
) -> Iterable[Array]:
    """Yield Π factors · Π extras, for a few nodes of the first axis at a time."""
    product = partial(reduce, arithmetic.times)

    def sliced(arrays: Iterable[Array], cut: slice) -> list[Array]:
        return [x[cut] if x.shape[0] > 1 else x for x in arrays]

    def power(factor: Factor, cut: slice = slice(None)) -> Array:
        base = arithmetic.one_plus(product(sliced(factor.parts, cut)))
        return arithmetic.power(base, factor.repeats)

    by_shape = defaultdict(list)
    for factor in factors:
        lengths = zip(*(part.shape for part in factor.parts), strict=True)
        by_shape[tuple(map(max, lengths))].append(factor)
    spanning = by_shape.pop(sizes, [])
    # Factors that leave out an axis are the same in many slabs, or too small to be worth cutting.
    small = [product(map(power, by_shape[shape])) for shape in sorted(by_shape, key=math.prod)]
    thickness = max(arithmetic.block // math.prod(sizes[1:]), 1)
    is_long = math.prod(sizes) * len(factors) * arithmetic.seconds > _QUIET_SECONDS
    for start in range(0, sizes[0], thickness):
        checkpoint("the quadrature", start / sizes[0] if is_long else None)
        cut = slice(start, start + thickness)
        powers = chain(sliced(small, cut), (power(factor, cut) for factor in spanning))
        yield product([arithmetic.reciprocal(product(powers)), *sliced(extras, cut)])


def _summed_slab(arithmetic: Arithmetic, values: Array, matrices: Sequence[Array]) -> Array:
    """Multiply by the matrix of each axis but the first, whose nodes become the columns."""
    thickness = values.shape[0]
    for matrix in reversed(matrices[1:]):  # its rows become the leading axis
        values = arithmetic.dot(matrix, values.reshape((-1, matrix.shape[1])))
    return values.reshape((-1, thickness))


def _summed_grid(arithmetic: Arithmetic, slabs: list[Array], matrices: Sequence[Array]) -> Array:
    """Finish the sums along the first axis."""
    summed = arithmetic.dot(matrices[0], arithmetic.concatenate(slabs, 1))
    return summed.reshape([matrix.shape[0] for matrix in matrices])
