"""What the planner asks of a method, and what a method hands back."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..algebra.gamma_product import GammaProduct
from ..number import Cost, TooCostly
from .problem import Problem

# A product of at most two cells' probabilities: () for R itself, (i,), or (i, k) with i <= k.
Monomial: TypeAlias = tuple[int, ...]


class Task(NamedTuple):
    """Find E[monomial · Π columns] for each monomial, to `bits` bits, or exactly for None.

    If there are `parts`, monomials are in the parts' sums and not in the cells. `patience` is
    the most seconds to spend on the search for a plan. Of the bits, `cancelled` will be lost in
    a difference.
    """

    problem: Problem
    bits: int | None
    monomials: Sequence[Monomial] = ((),)
    parts: Sequence[frozenset[int]] = ()
    patience: float = 0.4
    cancelled: int = 0

    @property
    def degree(self) -> int:
        """The highest degree of a monomial."""
        return max(map(len, self.monomials))


class Job(NamedTuple):
    """Planned work. `run()` gives a ball or rational for each monomial, short of `constant`."""

    method: str
    detail: str
    cost: Cost
    constant: GammaProduct
    run: Callable[[], list[Any]]


def hopeless(method: str) -> Job:
    """Return a job that no budget would allow, so that it is never run."""
    return Job(method, "too large to plan", Cost(math.inf, math.inf), GammaProduct(), _refuse)


def _refuse() -> list[Any]:
    raise TooCostly("this work is too large to plan, whatever the budget")
