"""Polynomials in several variables, as a list of exponents beside a list of coefficients."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arithmetic import Objects

Integers64: TypeAlias = NDArray[np.int64]
Window: TypeAlias = Mapping[Any, tuple[int, int]]  # the exponents kept, for each variable


class Polynomial(NamedTuple):
    """scale · Σ_k values[k] Π_v v^exponents[k, v], with no two rows of exponents alike."""

    variables: tuple[Hashable, ...]
    exponents: Integers64
    values: Objects
    scale: Any

    def exponents_of(self, variables: Sequence[Hashable]) -> Integers64:
        """Return the exponents of these variables, zero for those that do not occur."""
        return arrange(self.exponents, self.variables, variables)


def arrange(
    exponents: Integers64, have: Sequence[Hashable], want: Sequence[Hashable]
) -> Integers64:
    """Reorder columns of exponents from the variables `have` to the variables `want`."""
    if have == want:
        return exponents
    arranged = np.zeros((len(exponents), len(want)), dtype=np.int64)
    for place, variable in enumerate(want):
        if variable in have:
            arranged[:, place] = exponents[:, have.index(variable)]
    return arranged


def inside(
    exponents: Integers64, variables: Sequence[Hashable], window: Window
) -> NDArray[np.bool]:
    """Mark the rows of exponents that lie in the window."""
    marks = np.ones(len(exponents), dtype=bool)
    for place, variable in enumerate(variables):
        low, high = window[variable]
        marks &= (exponents[:, place] >= low) & (exponents[:, place] <= high)
    return marks


def strides_for(sizes: Sequence[int]) -> Integers64:
    """Return the place values of a mixed-radix number with digits of these sizes."""
    return np.array([math.prod(sizes[place + 1 :]) for place in range(len(sizes))], dtype=np.int64)


def bounds(rows: Integers64) -> tuple[Integers64, Integers64]:
    """Return each column's least and greatest entry."""
    columns = np.ascontiguousarray(rows.T)  # NumPy reduces short rows very slowly
    return columns.min(axis=1), columns.max(axis=1)


def row_keys(rows: Integers64) -> Integers64:
    """Return an integer for each row, equal just where the rows are."""
    if rows.size == 0:
        return np.zeros(len(rows), dtype=np.int64)
    lows, highs = bounds(rows)
    sizes = (highs - lows + 1).tolist()
    if math.prod(sizes) < 2**62:
        return (rows - lows) @ strides_for(sizes)
    return np.unique(rows, axis=0, return_inverse=True)[1].reshape(-1)


def distinct_rows(rows: Integers64) -> tuple[Integers64, Integers64]:
    """Return the different rows, and for each given row its place among them."""
    _, first, places = np.unique(row_keys(rows), return_index=True, return_inverse=True)
    return rows[first], places


def sum_by_key(keys: Integers64, values: Objects) -> tuple[Integers64, Objects]:
    """Return the place of one value for each different key, and the sum of that key's values."""
    if len(keys) == 0:
        return keys, values
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=keys[order[0]] - 1))
    if len(starts) == len(keys):
        return order, values[order]
    return order[starts], np.add.reduceat(values[order], starts)


def collect(
    variables: tuple[Hashable, ...], exponents: Integers64, values: Objects, scale: Any
) -> Polynomial:
    """Return the polynomial with these terms, adding those of equal exponents."""
    places, sums = sum_by_key(row_keys(exponents), values)
    return Polynomial(variables, exponents[places], sums, scale)


def coefficients_at(polynomial: Polynomial, exponents: Integers64, zero: Any) -> Objects:
    """Return the polynomial's values at these rows of exponents, and `zero` where it has none."""
    found = np.full(len(exponents), zero, dtype=object)
    size = len(polynomial.values)
    if size:
        keys = row_keys(np.concatenate([polynomial.exponents, exponents]))
        order = np.argsort(keys[:size], kind="stable")
        places = order[np.minimum(np.searchsorted(keys[order], keys[size:]), size - 1)]
        present = keys[places] == keys[size:]
        found[present] = polynomial.values[places[present]]
    return found
