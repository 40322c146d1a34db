"""R by quadrature: over its own cells by one of four routes, or over the cells of its dual."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from math import comb, prod

from flint import arb
from gmpy2 import mpq

from ...number import Cost, TooCostly, checkpoint, require
from ...number.methods import Method, Planner
from ...number.resources import size_as_float
from ..job import MomentTask
from . import dual, in_boxes, on_lattice, one_column, two_cells
from .request import Job, Request

Route = Callable[[Request], Job | None]

_MOST_ENTRIES = 100_000  # tuned: of a G with many columns, which no quadrature could take anyway

_BOUND = (
    "Gauss, trapezoid or lattice rules with bounds from the integrand's size off the real line, "
    "and proved tails; or series with a geometric majorant (docs/proofs/simplex-quadrature.md)"
)
_NEEDS = (
    f"G must be >= 0, with at most {on_lattice.MOST_CELLS} cells, or only one column whose "
    "exponent is not a small whole number"
)
_DUAL_BOUND = (
    "sums of exponentials for the real powers, with the trapezoid and Gauss rules' errors and "
    "proved tails (docs/proofs/carlson.md)"
)
_DUAL_NEEDS = f"from 1 to {dual.MOST_AXES} exponents must be other than whole numbers >= 0"
ROUTES = Planner(
    Method("two cells", two_cells.prepare, _BOUND),
    Method("one column", one_column.prepare, _BOUND),
    Method("boxes", in_boxes.prepare, _BOUND, skip_below=0.02),  # they never take less
    Method("lattice", on_lattice.prepare, _BOUND),
    with_incumbent=lambda request, seconds: request._replace(
        incumbent=min(request.incumbent, seconds)
    ),
)


def _with_signs(route: Route, request: Request) -> Job | None:
    """Split signed columns into terms with G >= 0, and price them all by the middle one."""
    columns = zip(zip(*request.G, strict=True), request.c, strict=True)
    counts = [int(exponent) for column, exponent in columns if min(column) < 0]
    middle = route(_term(request, [count // 2 for count in counts]))
    if middle is None:
        return None
    terms = size_as_float(prod(count + 1 for count in counts))

    def run() -> list[arb]:
        totals = [arb(0)] * len(request.powers)
        for done, powers in enumerate(product(*(range(count + 1) for count in counts))):
            checkpoint("the signed columns", done / terms)
            if (job := route(_term(request, powers))) is None:
                raise TooCostly("no quadrature reaches a term of this R")
            require(job.cost, "a term of this R", "Ask for fewer digits")
            # Lemma 8.17: (ℓ⁺ - ℓ⁻)^c = Σ_k C(c, k) (-1)^k (ℓ⁺)^(c-k) (ℓ⁻)^k.
            weight = prod(map(comb, counts, powers)) * (-1) ** sum(powers)
            totals = [total + weight * x for total, x in zip(totals, job.run(), strict=True)]
        return totals

    cost = Cost(terms * (middle.cost.seconds + 1e-3), middle.cost.memory)
    return Job(cost, run, f"{terms:,.0f} terms of {middle.detail}")


def _term(request: Request, powers: Sequence[int]) -> Request:
    """Split each signed column, and give its negative part one of these powers."""
    left, factors = iter(powers), []
    for column, exponent in zip(zip(*request.G, strict=True), request.c, strict=True):
        k = mpq(next(left) if min(column) < 0 else 0)
        for sign, power in ((1, exponent - k), (-1, k)):
            if power:
                factors.append((tuple(max(sign * g, mpq(0)) for g in column), power))
    columns, c = zip(*factors, strict=True)
    return request._replace(G=tuple(zip(*columns, strict=True)), c=c)


def _prepare(route: Route, task: MomentTask) -> Job | None:
    """Plan a task by a route for G >= 0, if that applies."""
    problem = task.problem
    if task.bits is None or task.parts or (problem.is_signed and problem.is_polynomial):
        return None
    if len(problem.b) * len(problem.columns) > _MOST_ENTRIES and len(problem.columns) > 8:
        return None
    cells = range(len(problem.b))
    powers = [tuple(map(monomial.count, cells)) for monomial in task.monomials]
    request = Request(problem.b, problem.G, problem.c, powers, task.bits, task.incumbent)
    return _with_signs(route, request) if problem.is_signed else route(request)


def _prepare_dual(task: MomentTask) -> Job | None:
    return None if task.problem.is_polynomial else _prepare(dual.prepare, task)


METHOD = Method("quadrature", partial(_prepare, ROUTES.cheapest), _BOUND, _NEEDS, skip_below=0.05)
DUAL = Method("dual", _prepare_dual, _DUAL_BOUND, _DUAL_NEEDS, skip_below=0.05)
