"""The choice among the quadratures for R(b, G, c) = E Π_j (g_j · u)^c_j, u ~ Dirichlet(b).

Every function here takes G >= 0 and a convergent integral.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from flint import arb
from gmpy2 import mpq

from ...algebra.gamma_product import GammaProduct
from ...number import Cost, InputError, require
from ...number.methods import Method, Planner
from . import in_boxes, on_lattice, one_column, two_cells
from .request import Job, Request, Vector

BOUND = (
    "Gauss, trapezoid or lattice rules with bounds from the integrand's size off the real line, "
    "and proved tails; or series with a geometric majorant (docs/proofs/simplex-quadrature.md)"
)
NEEDS = (
    f"at most {on_lattice.MOST_CELLS} cells, or only one column whose exponent is not a small "
    "whole number"
)


def _one_cell(request: Request) -> Job | None:
    if len(request.b) > 1:
        return None
    constant = GammaProduct()
    for g, exponent in zip(request.G[0], request.c, strict=True):
        constant.times_power(g, exponent)
    return Job(Cost(1e-4), lambda: [constant.ball()] * len(request.powers), "one cell")


_ROUTES = Planner(
    Method("one cell", _one_cell, BOUND),
    Method("two cells", two_cells.prepare, BOUND),
    Method("one column", one_column.prepare, BOUND),
    Method("boxes", in_boxes.prepare, BOUND, skip_below=0.02),  # tuned
    Method("lattice", on_lattice.prepare, BOUND, skip_below=0.15),  # tuned
)


def plan(request: Request) -> Job | None:
    """Return the quickest quadrature, if any applies. Cells with equal rows count as one."""
    rows: dict[Vector, list[int]] = defaultdict(list)
    for cell, row in enumerate(request.G):
        rows[tuple(row)].append(cell)
    groups = list(rows.values())
    shapes = tuple(sum((request.b[i] for i in group), mpq(0)) for group in groups)
    pooled = [tuple(sum(d[i] for i in group) for group in groups) for d in request.powers]
    distinct = list(dict.fromkeys(pooled))
    job = _ROUTES.cheapest(request._replace(b=shapes, G=tuple(rows), powers=distinct))
    if job is None:
        return None

    def run() -> list[arb]:
        found = dict(zip(distinct, job.run(), strict=True))
        within = map(partial(_within_groups, request.b, groups), request.powers)
        return [found[totals] * share for totals, share in zip(pooled, within, strict=True)]

    return replace(job, run=run)


def moments(request: Request) -> list[arb]:
    """Return a ball for each moment, by the quickest quadrature."""
    job = plan(request)
    if job is None:
        raise InputError(f"quadrature needs {NEEDS}")
    require(job.cost, "the quadrature", "Ask for fewer digits")
    return job.run()


def _within_groups(b: Vector, groups: list[list[int]], d: Sequence[int]) -> arb:
    """Return E Π (u_i / its group's total)^d_i. These shares are independent Dirichlets."""
    within = GammaProduct()
    for group in groups:
        if any(counts := [d[i] for i in group]):
            within.times_sequence_probability(counts, [b[i] for i in group])
    return within.ball()
