"""Quadrature as a method for R."""

from ..job import Job, Method, Task
from .request import Request
from .routes import BOUND, NEEDS, plan

_MOST_ENTRIES = 100_000  # tuned: of a G with many columns, which no quadrature could take anyway
_QUICK_RIVAL_SECONDS = 0.6  # tuned: on five cells or more, planning alone takes a third of this


def prepare(task: Task) -> Job | None:
    """Plan the quickest quadrature, if any applies."""
    problem = task.problem
    if task.bits is None or task.parts or problem.is_signed:
        return None
    if len(problem.b) * len(problem.columns) > _MOST_ENTRIES and len(problem.columns) > 8:
        return None
    if len(problem.b) > 4 and task.rival < _QUICK_RIVAL_SECONDS:
        return None
    cells = range(len(problem.b))
    powers = [tuple(map(monomial.count, cells)) for monomial in task.monomials]
    return plan(Request(problem.b, problem.G, problem.c, powers, task.bits))


METHODS = (Method("quadrature", prepare, BOUND, f"G must be >= 0, with {NEEDS}", skip_below=0.05),)
