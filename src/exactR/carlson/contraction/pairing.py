"""The cheapest way to multiply two polynomials, judged from their shapes."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .polynomial_products import Layout
from .shapes import Prices, Shape, Sizes, joined
from .steps import COLUMN, Variable


class Pairing(NamedTuple):
    """A planned product, with its time and the memory that it needs while it runs."""

    way: str
    layout: Layout
    shape: Shape
    seconds: float
    scratch: float


def plan_product(
    sizes: Sizes, prices: Prices, one: Shape, other: Shape, cancelled: Variable | None = None
) -> Pairing:
    """Plan a product. It closes each column that it completes, and `cancelled` at exponent 0."""
    every = joined([one, other])
    closed = tuple(
        v
        for v in every
        if v == cancelled or (v[0] == COLUMN and every[v] == sizes.column_edges[v[1]])
    )
    edges = {v: each for v, each in every.items() if v not in closed}
    balanced, load = one.balanced and other.balanced, one.load + other.load

    def widths(shape: Shape, variables: Iterable[Variable]) -> list[float]:
        return [float(sizes.width(shape.edges.get(v, 0))) for v in variables]

    inner = math.prod(map(max, widths(one, closed), widths(other, closed)))
    pairs = max(one.terms * other.terms / inner, one.terms, other.terms)
    ways = {"pairs": (prices.elementwise(pairs, load, 1.5), prices.bytes(pairs, load))}
    if closed:
        rows, columns = (min(s.terms, math.prod(widths(s, edges))) for s in (one, other))
        held = prices.bytes(2 * (rows * columns + inner * (rows + columns)), load)
        ways["matrices"] = prices.matrices(rows, inner, columns, load), held
    sums = zip(every, widths(one, every), widths(other, every), strict=True)
    spans = {v: first + second - 1 for v, first, second in sums}
    implied = max(spans, key=spans.__getitem__) if balanced and spans else None
    length = math.prod(span for v, span in spans.items() if v != implied)
    if length > 1:
        lines = (s.terms for s in (one, other) if len(s.edges) - s.balanced <= 1)
        ways["packing"] = prices.packing(length, load, min(lines, default=math.inf))
    way = min(ways, key=ways.__getitem__)
    window = sizes.window(every) | ({cancelled: (0, 0)} if cancelled else {})
    signs = tuple(-1 if kind == COLUMN else 1 for kind, _ in (*edges, *closed))
    shape = Shape(edges, balanced, min(pairs, sizes.terms(edges, balanced)), load)
    return Pairing(way, Layout(tuple(edges), closed, window, implied, signs), shape, *ways[way])


def plan_weighing(
    sizes: Sizes, prices: Prices, one: Shape, other: Shape, variable: Variable
) -> tuple[Pairing, Pairing]:
    """Plan Σ one[e] · weight[e + f] · other[f] over a variable's exponents e and f.

    The first product is of `other` with Σ weight[s] v^-s, which leaves v^-e for the second to
    cancel. So the sum is a product of matrices, and e + f is never an axis of its own.
    """
    edges = other.edges | {variable: one.edges[variable]}
    low, high = sizes.range(one.edges[variable])
    pairs = other.terms * sizes.width(one.edges[variable] | other.edges[variable])
    shape = Shape(edges, False, other.terms * (high - low + 1), other.load)
    layout = Layout(tuple(edges), (), sizes.window(edges) | {variable: (-high, -low)})
    seconds, scratch = prices.elementwise(pairs, other.load), prices.bytes(pairs, other.load)
    return Pairing("pairs", layout, shape, seconds, scratch), plan_product(
        sizes, prices, one, shape, variable
    )
