"""What the planner asks of a method, and what a method hands back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from ..algebra.gamma_product import GammaProduct
from ..number import Cost, TooCostly, methods
from .problem import Problem

# A product of at most two cells' probabilities: () for R itself, (i,), or (i, k) with i <= k.
Monomial: TypeAlias = tuple[int, ...]

PROOFS = "(docs/proofs/carlson.md)"
WHOLE = "the exponents c must be whole numbers >= 0"
WHOLE_OR_NESTED = f"{WHOLE}, except on nested sets"


class Task(NamedTuple):
    """Find E[monomial · Π columns] for each monomial, to `bits` bits, or exactly for None.

    If there are `parts`, monomials are in the parts' sums and not in the cells. `patience` is
    the most seconds to spend on the search for a plan. Of the bits, `cancelled` will be lost in
    a difference. `rival` is the seconds of a job that is already in hand.
    """

    problem: Problem
    bits: int | None
    monomials: Sequence[Monomial] = ((),)
    parts: Sequence[frozenset[int]] = ()
    patience: float = 0.4
    cancelled: int = 0
    rival: float = math.inf

    @property
    def degree(self) -> int:
        """The highest degree of a monomial."""
        return max(map(len, self.monomials))


# `run()` gives a ball or a rational for each monomial.
Job: TypeAlias = methods.Job[list[Any]]
Method: TypeAlias = methods.Method[Task, list[Any]]


@dataclass(frozen=True)
class ScaledJob(Job):
    """A job whose values lack a common factor, which may cancel against others unevaluated."""

    constant: GammaProduct = field(default_factory=GammaProduct)


def constant_of(job: Job) -> GammaProduct:
    """Return the factor that a job's values lack."""
    return job.constant if isinstance(job, ScaledJob) else GammaProduct()


def hopeless() -> Job:
    """Return a job that no budget would allow, so that it is never run."""
    return methods.Job(Cost(math.inf, math.inf), _refuse, "too large to plan")


def _refuse() -> list[Any]:
    raise TooCostly("this work is too large to plan, whatever the budget")
