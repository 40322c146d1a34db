"""The steps of a contraction as plain data, and how each is run, forwards or in transpose.

A step refers to earlier ones by their places in a list.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from ...algebra.arithmetic import Arithmetic, Objects, Table, objects
from ...algebra.polynomials import (
    Integers64,
    Polynomial,
    Window,
    arrange,
    coefficients_at,
    collect,
    inside,
)
from .products import ByMatrices, ByPacking, ByPairs, Layout

# The exponent of a variable is a count. Its kind says which:
OWN = "x"  # on a node, whose rising factorial is still to be applied
BELOW = "m"  # on those children of a node that are done
COLUMN = "t"  # of a column that is spread over several polynomials
KEPT = "k"  # on a pinned node that is done, when the caller wants it left open

Variable: TypeAlias = tuple[str, int]
WAYS: dict[str, type[ByPairs | ByMatrices | ByPacking]] = {
    "pairs": ByPairs,
    "matrices": ByMatrices,
    "packing": ByPacking,
}


class Power(NamedTuple):
    """Σ Π_v (g_v · v)^w_v / w_v!, over Σw = `total`; a column's variable, if any, gets w too."""

    variables: tuple[Variable, ...]
    coefficients: tuple[mpq, ...]
    total: int | None
    counts: tuple[range, ...]


class Product(NamedTuple):
    """The product of two earlier steps, by one of the `WAYS`."""

    left: int
    right: int
    way: str
    layout: Layout


class Reweigh(NamedTuple):
    """Multiply by (shape)_(e - least), e being the exponent of `variable`; divide if it is BELOW.

    Then e is added to the exponent of `target`, or summed over if there is none.
    """

    source: int
    variable: Variable
    target: Variable | None
    shape: mpq
    least: int
    window: Window


class Weights(NamedTuple):
    """Σ (shape)_(e - least) · variable^-e over a range of e: a cell's weights as a factor."""

    variable: Variable
    shape: mpq
    least: int
    counts: range


Step: TypeAlias = Power | Product | Reweigh | Weights


def finished_node(step: Step) -> int | None:
    """Return the node whose rising factorial this step applies, if any."""
    if isinstance(step, Reweigh | Weights) and step.variable[0] == OWN:
        return step.variable[1]
    return None


def sources(step: Step) -> tuple[int, ...]:
    """Return the steps that this one reads."""
    if isinstance(step, Product):
        return step.left, step.right
    return (step.source,) if isinstance(step, Reweigh) else ()


class Executor:
    """Runs single steps. `headroom` widens the windows for the extra counts that moments add."""

    def __init__(self, arithmetic: Arithmetic, headroom: int = 0) -> None:
        self.arithmetic, self._headroom = arithmetic, headroom

    def run(self, step: Step, inputs: Sequence[Polynomial], extra: int = 0) -> Polynomial:
        """Return a step's result. One that finishes a node first adds `extra` to its count."""
        if isinstance(step, Power):
            result = self._power(step)
        elif isinstance(step, Weights):
            counts, shift = step.counts, extra - step.least
            table = self.arithmetic.rising(
                step.shape, counts.start + shift, counts.stop - 1 + shift
            )
            exponents = -np.array(counts, dtype=np.int64)[:, None]
            result = Polynomial(
                (step.variable,), exponents, table.values[:: counts.step], table.scale
            )
        elif isinstance(step, Reweigh):
            kept, exponents, weights = self._reweighing(step, inputs[0], extra)
            values = inputs[0].values[kept] * weights.values
            result = collect(tuple(step.window), exponents, values, inputs[0].scale * weights.scale)
        elif all(len(factor.values) for factor in inputs):
            result = self._way(step, *inputs).product()
        else:
            nothing = np.zeros((0, len(step.layout.variables)), dtype=np.int64)
            return Polynomial(step.layout.variables, nothing, objects([]), 1)
        values, scale = self.arithmetic.tidy(Table(result.values, result.scale))
        return result._replace(values=values, scale=scale)

    def transpose(
        self, step: Step, weights: Polynomial, at: Polynomial, other: Polynomial | None
    ) -> Polynomial:
        """Carry weights on a step's result back to the exponents `at` of one of its inputs.

        `other` is the second factor of a product.
        """
        values = np.full(len(at.exponents), self.arithmetic.zero, dtype=object)
        if isinstance(step, Reweigh):
            kept, exponents, own = self._reweighing(step, at, 0)
            values[kept] = coefficients_at(weights, exponents, self.arithmetic.zero) * own.values
            return at._replace(values=values, scale=weights.scale * own.scale)
        assert isinstance(step, Product) and other is not None
        if len(values) and len(other.values):
            return self._way(step, at, other).transpose(weights)  # type: ignore[no-any-return]
        return at._replace(values=values)

    def _way(self, step: Product, left: Polynomial, right: Polynomial) -> Any:
        closed = {variable: step.layout.window[variable] for variable in step.layout.closed}
        layout = step.layout._replace(window={**self._widened(step.layout.window), **closed})
        return WAYS[step.way](self.arithmetic, layout, left, right)

    def _widened(self, window: Window) -> Window:
        return {
            variable: (low, high if variable[0] == COLUMN else high + self._headroom)
            for variable, (low, high) in window.items()
        }

    def _power(self, step: Power) -> Polynomial:
        if step.total is None:
            exponents = np.array(step.counts, dtype=np.int64).T.repeat(len(step.variables), axis=1)
        else:
            exponents = _bounded_compositions(step.total, step.counts)
        values: Objects | None = None
        scale = 1
        for place, (g, counts) in enumerate(zip(step.coefficients, step.counts, strict=True)):
            table = self.arithmetic.exponential(g, counts.start, counts.stop - 1)
            factors = table.values[exponents[:, place] - counts.start]
            values, scale = factors if values is None else values * factors, scale * table.scale
        assert values is not None
        return Polynomial(step.variables, exponents, values, scale)

    def _reweighing(
        self, step: Reweigh, source: Polynomial, extra: int
    ) -> tuple[Integers64, Integers64, Table]:
        """Return which of the source's terms stay, their new exponents, and their weights."""
        variables = tuple(step.window)
        counts = source.exponents[:, source.variables.index(step.variable)] + extra
        exponents = arrange(source.exponents, source.variables, variables)
        if step.target is not None:
            exponents[:, variables.index(step.target)] += counts
        kept = np.flatnonzero(inside(exponents, variables, self._widened(step.window)))
        counts = counts[kept] - step.least
        low, high = (int(counts.min()), int(counts.max())) if len(kept) else (0, 0)
        table = self.arithmetic.rising(step.shape, low, high, reciprocal=step.variable[0] == BELOW)
        return kept, exponents[kept], Table(table.values[counts - low], table.scale)


def _bounded_compositions(total: int, ranges: Sequence[range]) -> Integers64:
    """Return the rows that sum to `total` with each entry in its range. These have one step."""
    starts, step = np.array([each.start for each in ranges]), ranges[0].step
    total, sizes = (total - starts.sum()) // step, list(map(len, ranges))
    rows = np.zeros((1, 0), dtype=np.int64)
    later = sum(sizes) - len(sizes)
    for size in sizes:
        later -= size - 1
        left = total - rows.sum(axis=1)
        first = np.maximum(left - later, 0)
        counts = np.maximum(np.minimum(left, size - 1) - first + 1, 0)
        owners = np.repeat(np.arange(len(rows)), counts)
        entries = np.arange(len(owners)) + (first - np.cumsum(counts) + counts)[owners]
        rows = np.column_stack([rows[owners], entries])
    return starts + step * rows
