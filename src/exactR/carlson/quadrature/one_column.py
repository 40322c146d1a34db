"""One column of any exponent over any number of cells, beside columns of small whole exponent.

The whole columns are multiplied out. Each monomial in u then only raises b, and what is left is
Carlson's average of one power. The dual does the same problems, but this is six times as quick for
one column alone, and reaches thousands of digits and any size of exponent.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

from flint import arb
from gmpy2 import mpq

from ...algebra.gamma_product import gamma_ratio
from ...number import Cost, checkpoint, to_arb
from ...number.resources import size_as_float
from ...special.dirichlet_average import average_cost, regularised_average
from ..job import Monomial
from .request import Job, Matrix, Request, Vector

_MOST_DEGREE = 200  # tuned: multiplying out a higher power is slower than any other route


def prepare(request: Request) -> Job | None:
    """Plan an average for each monomial and moment, if all the columns but one multiply out."""
    b, G, c, powers, bits, _ = request
    real = _hardest_column(c)
    others = [j for j in range(len(c)) if j != real]
    if not all(c[j].denominator == 1 and 0 < c[j] <= _MOST_DEGREE for j in others):
        return None
    cells = [sum(row[j] != 0 for row in G) for j in others]
    terms = math.prod(
        math.comb(int(c[j]) + n - 1, n - 1) for j, n in zip(others, cells, strict=True)
    )
    degree = int(sum(c[j] for j in others))
    count = size_as_float(min(terms, math.comb(degree + len(b) - 1, degree)))
    inside = [i for i, row in enumerate(G) if row[real] != 0]
    each = average_cost(c[real], [b[i] for i in inside], bits, [G[i][real] for i in inside])
    expanding = degree * max(cells, default=0) * 3e-6  # measured
    seconds = count * (each.seconds * len(powers) + expanding)
    cost = Cost(seconds, each.memory + count * (200 + 8 * degree))
    return Job(cost, partial(_moments, request), f"one real column on {len(b)} cells")


def _moments(request: Request) -> list[arb]:
    b, G, c, powers, bits, _ = request
    real = _hardest_column(c)
    column = [row[real] for row in G]
    terms = _expanded(G, c, real)
    results = []
    for k, d in enumerate(powers):
        total = arb(0)
        for monomial, coefficient in terms.items():
            checkpoint("the quadrature", k / len(powers))
            raised = Counter(monomial)
            shapes = [shape + d[i] + raised[i] for i, shape in enumerate(b)]
            total += to_arb(coefficient) * _integral(b, shapes, column, c[real], bits)
        results.append(total)
    return results


def _hardest_column(c: Vector) -> int:
    return max(range(len(c)), key=lambda j: (c[j] < 0 or c[j].denominator != 1, abs(c[j])))


def _expanded(G: Matrix, c: Vector, real: int) -> dict[Monomial, mpq]:
    terms: dict[Monomial, mpq] = {(): mpq(1)}
    factors = [j for j in range(len(c)) if j != real for _ in range(int(c[j]))]
    for j in factors:
        checkpoint("multiplying out the whole columns")
        longer: dict[Monomial, mpq] = defaultdict(mpq)
        for cell in (cell for cell, row in enumerate(G) if row[j] != 0):
            for monomial, coefficient in terms.items():
                longer[tuple(sorted((*monomial, cell)))] += coefficient * G[cell][j]
        terms = longer
    return terms


def _integral(b: Vector, shapes: Sequence[mpq], g: Sequence[mpq], c: mpq, bits: int) -> arb:
    """Return E[u^(shapes - b) (g · u)^c] for u ~ Dirichlet(b)."""
    merged: dict[mpq, mpq] = defaultdict(mpq)
    for shape, ratio in zip(shapes, g, strict=True):
        merged[ratio] += shape
    front = gamma_ratio([*shapes, sum(b)], b)
    # Lemma 10.9: the total of the cells with g > 0 is an independent Beta variable.
    if outside := merged.pop(mpq(0), 0):
        front.times(gamma_ratio([sum(shapes) - outside + c], [sum(shapes) + c]))
    return front.ball() * regularised_average(c, list(merged.values()), list(merged), bits)
