"""Quadrature as a method for R."""

from functools import partial

from flint import arb

from ...number import Cost
from ..job import Job, Method, Task
from .routes import BOUND, estimate, moments


def prepare(task: Task) -> Job | None:
    """Plan the quickest quadrature, if any applies."""
    problem = task.problem
    if task.bits is None or task.parts or problem.is_signed:
        return None
    if len(problem.b) * len(problem.columns) > 100_000 and len(problem.columns) > 8:
        return None
    cost = estimate(problem.b, problem.G, problem.c, task.bits)
    if cost is None:
        return None
    if task.degree:
        cost = Cost(cost.seconds * (1 + len(task.monomials) / 2), cost.memory)
    return Job(cost, partial(_integrate, task, task.bits), f"{len(problem.b)} cells")


def _integrate(task: Task, bits: int) -> list[arb]:
    problem = task.problem
    cells = range(len(problem.b))
    powers = [tuple(map(monomial.count, cells)) for monomial in task.monomials]
    return moments(problem.b, problem.G, problem.c, powers, bits)


METHODS = (
    Method(
        "quadrature",
        prepare,
        BOUND,
        "G must be >= 0, with few cells or one column",
        skip_below=0.05,
    ),
)
