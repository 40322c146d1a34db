"""What the planner asks of a method, and what a method hands back."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from ..kernels.gamma_product import GammaProduct
from ..number import Cost
from .problem import Problem

# A product of at most two cells' probabilities: () for R itself, (i,), or (i, k) with i <= k.
Monomial: TypeAlias = tuple[int, ...]


class Task(NamedTuple):
    """Find E[monomial · Π columns] for each monomial, to `bits` bits, or exactly for None.

    If there are `parts`, monomials are in the parts' sums and not in the cells. `patience` is
    the most seconds to spend on the search for a plan.
    """

    problem: Problem
    bits: int | None
    monomials: Sequence[Monomial] = ((),)
    parts: Sequence[frozenset[int]] = ()
    patience: float = 0.5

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
