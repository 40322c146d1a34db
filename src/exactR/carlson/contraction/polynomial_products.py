"""Ways to multiply two polynomials, each with its transpose; packing.py has one more.

A product keeps only the exponents in a window. A variable whose window is one exponent may be
*closed*: its coefficient is taken, and it leaves the result.

The transpose serves reverse-mode sums. Given weights on the result's exponents, it returns the
weights on the left factor's exponents that give the same weighted sum.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ...algebra.arithmetic import Arithmetic, Objects
from ...algebra.polynomials import (
    Integers64,
    Polynomial,
    Window,
    coefficients_at,
    collect,
    distinct_rows,
    inside,
    row_keys,
    sum_by_key,
)


class Layout(NamedTuple):
    """The variables of a product and their windows.

    `implied` is a variable that packing leaves out, because in each factor the exponents times
    `signs` have a constant sum.
    """

    variables: tuple[Hashable, ...]
    closed: tuple[Hashable, ...]
    window: Window
    implied: Hashable | None = None
    signs: tuple[int, ...] = ()


class Multiplication:
    """The part common to all ways. Only the left factor's exponents are read."""

    def __init__(
        self, arithmetic: Arithmetic, layout: Layout, left: Polynomial, right: Polynomial
    ) -> None:
        self.arithmetic, self.layout, self.left, self.right = arithmetic, layout, left, right

    def _closing_keys(self) -> tuple[Integers64, Integers64]:
        """Key the terms so that a pair gives the closed exponents just when its keys are equal."""
        closed = self.layout.closed
        wanted = np.array([self.layout.window[variable][0] for variable in closed], dtype=np.int64)
        left, right = self.left.exponents_of(closed), wanted - self.right.exponents_of(closed)
        keys = row_keys(np.concatenate([left, right]))
        return keys[: len(left)], keys[len(left) :]

    def _result(self, exponents: Integers64, values: Objects) -> Polynomial:
        return collect(self.layout.variables, exponents, values, self.left.scale * self.right.scale)

    def _weights(self, values: Objects, weights: Polynomial) -> Polynomial:
        return self.left._replace(values=values, scale=weights.scale * self.right.scale)


class ByPairs(Multiplication):
    """Multiply term by term: best for few terms, or variables that the factors do not share."""

    def product(self) -> Polynomial:
        left, right, exponents = self._pairs()
        return self._result(exponents, self.left.values[left] * self.right.values[right])

    def transpose(self, weights: Polynomial) -> Polynomial:
        left, right, exponents = self._pairs()
        terms = coefficients_at(weights, exponents, self.arithmetic.zero) * self.right.values[right]
        places, sums = sum_by_key(left, terms)
        values = np.full(len(self.left.exponents), self.arithmetic.zero, dtype=object)
        values[left[places]] = sums
        return self._weights(values, weights)

    def _pairs(self) -> tuple[Integers64, Integers64, Integers64]:
        left_keys, right_keys = self._closing_keys()
        order = np.argsort(right_keys, kind="stable")
        first = np.searchsorted(right_keys[order], left_keys, "left")
        counts = np.searchsorted(right_keys[order], left_keys, "right") - first
        left = np.repeat(np.arange(len(left_keys)), counts)
        right = order[np.arange(len(left)) + (first - np.cumsum(counts) + counts)[left]]
        variables = self.layout.variables
        exponents = self.left.exponents_of(variables)[left]
        exponents += self.right.exponents_of(variables)[right]
        kept = inside(exponents, variables, self.layout.window)
        return left[kept], right[kept], exponents[kept]


class _Places(NamedTuple):
    rows: Integers64
    columns: Integers64
    shape: tuple[int, int]

    def filled(self, values: Any, elsewhere: Any, dtype: Any = object) -> Any:
        matrix = np.full(self.shape, elsewhere, dtype=dtype)
        matrix[self.rows, self.columns] = values
        return matrix


class ByMatrices(Multiplication):
    """Sum over the closed variables in one product of FLINT's matrices."""

    def product(self) -> Polynomial:
        left, right, exponents = self._matrices()
        reached = left.filled(1, 0, np.float32) @ right.filled(1, 0, np.float32) > 0
        kept = reached.reshape(-1) & inside(exponents, self.layout.variables, self.layout.window)
        zero = self.arithmetic.zero
        factors = left.filled(self.left.values, zero), right.filled(self.right.values, zero)
        return self._result(exponents[kept], self.arithmetic.matrix_product(*factors)[kept])

    def transpose(self, weights: Polynomial) -> Polynomial:
        left, right, exponents = self._matrices()
        zero = self.arithmetic.zero
        outer = coefficients_at(weights, exponents, zero).reshape(left.shape[0], -1)
        sums = self.arithmetic.matrix_product(outer, right.filled(self.right.values, zero).T)
        return self._weights(sums.reshape(left.shape)[left.rows, left.columns], weights)

    def _matrices(self) -> tuple[_Places, _Places, Integers64]:
        """Return each factor's places in its matrix, and the exponents of the product's entries."""
        left_keys, right_keys = self._closing_keys()
        keys, inner = np.unique(np.concatenate([left_keys, right_keys]), return_inverse=True)
        variables = self.layout.variables
        rows, row_of = distinct_rows(self.left.exponents_of(variables))
        columns, column_of = distinct_rows(self.right.exponents_of(variables))
        return (
            _Places(row_of, inner[: len(left_keys)], (len(rows), len(keys))),
            _Places(inner[len(left_keys) :], column_of, (len(keys), len(columns))),
            (rows[:, None] + columns[None]).reshape(len(rows) * len(columns), len(variables)),
        )
