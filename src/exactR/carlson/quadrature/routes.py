"""The choice among the quadratures for R(b, G, c) = E Π_j (g_j · u)^c_j, u ~ Dirichlet(b).

Every function here takes G >= 0 and a convergent integral.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ...algebra.gamma_product import GammaProduct
from ...number import Cost, InputError, require
from . import one_column, simplex, two_cells
from .sectors import Matrix, Powers, Vector

BOUND = (
    "Gauss or trapezoid rules with bounds from the integrand's size off the real line, and "
    "proved tails (docs/proofs/simplex-quadrature.md)"
)


class _Route(NamedTuple):
    cost: Cost
    moments: Callable[[Vector, Matrix, Vector, Powers, int], list[arb]]


def estimate(b: Vector, G: Matrix, c: Vector, bits: int) -> Cost | None:
    """Estimate the cost of `ball`, or return None where no quadrature applies."""
    shapes, rows, _ = _merged(b, G)
    route = _cheapest(shapes, rows, c, bits)
    return route and route.cost


def ball(b: Vector, G: Matrix, c: Vector, bits: int) -> arb:
    """Return a ball around R(b, G, c), accurate to about `bits` bits."""
    return moments(b, G, c, [(0,) * len(b)], bits)[0]


def moments(b: Vector, G: Matrix, c: Vector, powers: Powers, bits: int) -> list[arb]:
    """Return a ball around E[Π_i u_i^d_i Π_j (g_j · u)^c_j] for each d in `powers`."""
    shapes, rows, groups = _merged(b, G)
    route = _cheapest(shapes, rows, c, bits)
    if route is None:
        raise InputError(
            f"quadrature needs at most {simplex.MOST_CELLS} cells, or one column whose exponent "
            f"is not a small whole number; this problem has {len(shapes)} cells"
        )
    require(route.cost, "the quadrature", "Ask for fewer digits")
    pooled = [tuple(sum(d[i] for i in group) for group in groups) for d in powers]
    distinct = list(dict.fromkeys(pooled))
    balls = route.moments(shapes, rows, c, distinct, bits) if distinct else []
    found = dict(zip(distinct, balls, strict=True))
    results = []
    for d, totals in zip(powers, pooled, strict=True):
        within = GammaProduct()  # equal rows split their total by an independent Dirichlet
        for group in (group for group, total in zip(groups, totals, strict=True) if total):
            within.times_sequence_probability([d[i] for i in group], [b[i] for i in group])
        results.append(found[totals] * within.ball())
    return results


def _merged(b: Vector, G: Matrix) -> tuple[Vector, Matrix, list[list[int]]]:
    groups: dict[Vector, list[int]] = defaultdict(list)
    for cell, row in enumerate(G):
        groups[tuple(row)].append(cell)
    shapes = tuple(sum((b[i] for i in group), mpq(0)) for group in groups.values())
    return shapes, tuple(groups), list(groups.values())


def _cheapest(b: Vector, G: Matrix, c: Vector, bits: int) -> _Route | None:
    if len(b) == 1:
        return _Route(Cost(1e-4), _one_cell)
    routes = [
        _Route(cost, method.moments)
        for method in (two_cells, one_column, simplex)
        if (cost := method.cost(b, G, c, bits)) is not None
    ]
    return min(routes, key=lambda route: route.cost.seconds, default=None)


def _one_cell(b: Vector, G: Matrix, c: Vector, powers: Powers, bits: int) -> list[arb]:
    constant = GammaProduct()
    for g, exponent in zip(G[0], c, strict=True):
        constant.times_power(g, exponent)
    return [constant.ball()] * len(powers)
