"""Sparse polynomial products: term by term, by matrices, or by Kronecker substitution.

A product keeps only the exponents in a window. A variable whose window is one exponent may be
*closed*: its coefficient is taken, and it leaves the result.

Each way has a transpose, for reverse-mode sums. Given weights on the result's exponents, it returns
the weights on the left factor's exponents that give the same weighted sum.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpz_poly

from ...algebra.arithmetic import Arithmetic, Balls, Objects, objects
from ...algebra.polynomials import (
    Integers64,
    Polynomial,
    Window,
    arrange,
    bounds,
    coefficients_at,
    collect,
    distinct_rows,
    inside,
    row_keys,
    strides_for,
    sum_by_key,
)
from ...number.balls import magnitude

_WORTH_LEVELLING = 2_000  # tuned: in a product of fewer terms the fit costs more than it saves
_SAMPLED = 200  # tuned: coefficients of each factor; the fit's time, against its accuracy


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


class ByPacking(Multiplication):
    """Pack all variables into one (Kronecker's substitution) for FLINT's fast product."""

    def __init__(
        self, arithmetic: Arithmetic, layout: Layout, left: Polynomial, right: Polynomial
    ) -> None:
        super().__init__(arithmetic, layout, left, right)
        self.every = layout.variables + layout.closed
        self.axes = tuple(variable for variable in self.every if variable != layout.implied)
        left_points, right_points = left.exponents_of(self.axes), right.exponents_of(self.axes)
        (left_low, left_high), (right_low, right_high) = bounds(left_points), bounds(right_points)
        self.low = left_low + right_low
        left_points, right_points = left_points - left_low, right_points - right_low
        self.spacing = np.maximum(np.gcd.reduce(np.vstack([left_points, right_points])), 1)
        self.left_points = left_points // self.spacing
        self.right_points = right_points // self.spacing
        self.right_corner = (right_high - right_low) // self.spacing
        self.sizes = (left_high - left_low) // self.spacing + self.right_corner + 1
        self.strides = strides_for(self.sizes.tolist())

    def product(self) -> Polynomial:
        left, right = (self.left_points, self.left.values), (self.right_points, self.right.values)
        points = self._reached()[:, None] // self.strides % self.sizes
        exponents = self._exponents(points * self.spacing + self.low)
        kept = inside(exponents, self.every, self.layout.window)
        return Polynomial(
            self.layout.variables,
            exponents[kept, : len(self.layout.variables)],
            self._convolve(left, right, points[kept]),
            self.left.scale * self.right.scale,
        )

    def transpose(self, weights: Polynomial) -> Polynomial:
        closed = [self.layout.window[variable][0] for variable in self.layout.closed]
        full = np.hstack([weights.exponents, np.tile(closed, (len(weights.values), 1))])
        points = arrange(full.astype(np.int64), self.every, self.axes) - self.low
        points, between = np.divmod(points, self.spacing)
        used = ((points >= 0) & (points < self.sizes) & (between == 0)).all(axis=1)
        values = np.full(len(self.left_points), self.arithmetic.zero, dtype=object)
        if used.any():
            outer = points[used], weights.values[used]
            mirrored = self.right_corner - self.right_points, self.right.values
            values = self._convolve(outer, mirrored, self.left_points + self.right_corner)
        return self._weights(values, weights)

    def _convolve(self, left: Any, right: Any, wanted: Integers64) -> Objects:
        """Return the coefficients at the `wanted` points of a product of (points, values)."""
        slopes = self._slopes(left, right)
        factors = [
            (points @ self.strides, _scaled(values, -(points @ slopes)))
            for points, values in (left, right)
        ]
        sums = _sparse_convolution(self.arithmetic, factors, wanted @ self.strides)
        return _scaled(sums, wanted @ slopes)

    def _slopes(self, *factors: Any) -> Integers64:
        """Fit by least squares how the coefficients' binary exponents change along each axis.

        Arb multiplies coefficients of like size twice as fast. Powers of two level them exactly,
        so any slopes give the same product.
        """
        places, sizes = [], []
        is_long = len(self.axes) > 1 and self.sizes.prod() >= _WORTH_LEVELLING
        for points, values in factors if is_long and isinstance(self.arithmetic, Balls) else ():
            sample = np.linspace(0, len(values) - 1, min(len(values), _SAMPLED)).astype(int)
            usable = [k for k in sample if values[k].is_finite() and not values[k].mid().is_zero()]
            if usable:
                exponents = [magnitude(values[k].mid()) for k in usable]
                logs = np.array([exponent - exponents[0] for exponent in exponents], dtype=float)
                places.append(points[usable] - points[usable].mean(axis=0))
                sizes.append(logs - logs.mean())
        if not places:
            return np.zeros(len(self.axes), dtype=np.int64)
        fitted = np.linalg.lstsq(np.vstack(places), np.concatenate(sizes), rcond=1e-6)[0]
        return np.asarray(np.rint(fitted), dtype=np.int64)

    def _reached(self) -> Integers64:
        """Return the keys that some pair of terms gives, even where their sum cancels to zero."""
        left, right = (
            fmpz_poly(np.bincount(points @ self.strides).tolist())
            for points in (self.left_points, self.right_points)
        )
        return np.flatnonzero(list(map(bool, (left * right).coeffs())))

    def _exponents(self, points: Integers64) -> Integers64:
        exponents = arrange(points, self.axes, self.every)
        if self.layout.implied is not None:
            signs, place = np.array(self.layout.signs), self.every.index(self.layout.implied)
            sample = self.left.exponents_of(self.every)[0] + self.right.exponents_of(self.every)[0]
            exponents[:, place] = (sample @ signs - exponents @ signs) * signs[place]
        return exponents


def _scaled(values: Objects, shifts: Integers64) -> Objects:
    """Return values · 2^shifts."""
    if not shifts.any():
        return values
    different, places = np.unique(shifts, return_inverse=True)
    powers = objects([arb((1, shift)) for shift in different.tolist()])
    scaled: Objects = values * powers[places]
    return scaled


def _sparse_convolution(
    arithmetic: Arithmetic, factors: list[tuple[Integers64, Objects]], wanted: Integers64
) -> Objects:
    """Return the coefficients at `wanted` of the product of two lists of (keys, values).

    If the shorter factor's keys are evenly spaced, keys are renumbered by their remainders so
    that it becomes dense: FLINT is many times faster with a short factor than a sparse one.
    """
    (short_keys, short), (long_keys, long) = sorted(factors, key=lambda factor: len(factor[0]))
    first = short_keys.min()
    spacing = max(int(np.gcd.reduce(short_keys - first)), 1)
    short_keys = (short_keys - first) // spacing
    rows = int(long_keys.max()) // spacing + int(short_keys.max()) + 1

    def renumbered(keys: Integers64) -> Integers64:
        return keys % spacing * rows + keys // spacing

    def dense(keys: Integers64, values: Objects) -> Objects:
        packed = np.full(keys.max() + 1, arithmetic.zero, dtype=object)
        packed[keys] = values
        return packed

    product = arithmetic.convolve(dense(short_keys, short), dense(renumbered(long_keys), long))
    wanted = wanted - first
    keys = renumbered(wanted)
    present = (wanted >= 0) & (wanted // spacing < rows) & (keys < len(product))
    found = np.full(len(wanted), arithmetic.zero, dtype=object)
    found[present] = product[keys[present]]
    return found
