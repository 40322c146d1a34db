"""What the planner asks of a method, what it hands back, and the sizes that price it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..number import Cost, TooCostly, methods
from .problem import Problem

# Its cells in order, each as often as its power. A task asks for degree 2 at most, and () is R.
Monomial: TypeAlias = tuple[int, ...]

PROOFS = "(docs/proofs/carlson.md)"
WHOLE = "the exponents c must be whole numbers >= 0"
WHOLE_OR_NESTED = f"{WHOLE}, except on nested sets"


class MomentTask(NamedTuple):
    """Find E[monomial · Π columns] for each monomial, to `bits` bits, or exactly for None.

    If there are `parts`, monomials are in the parts' sums and not in the cells. The search for a
    plan may take `planning_seconds`. Of the bits, `cancelled` will be lost in a difference.
    `incumbent` is the seconds of the best job so far.
    """

    problem: Problem
    bits: int | None
    monomials: Sequence[Monomial] = ((),)
    parts: Sequence[frozenset[int]] = ()
    planning_seconds: float = 0.4
    cancelled: int = 0
    incumbent: float = math.inf

    @property
    def degree(self) -> int:
        """The highest degree of a monomial."""
        return max(map(len, self.monomials))


# `run()` gives a ball or a rational for each monomial.
Job: TypeAlias = methods.Job[list[Any]]
Method: TypeAlias = methods.Method[MomentTask, list[Any]]


@dataclass(frozen=True)
class ScaledJob(Job):
    """A job whose values lack a common factor, which may cancel against others unevaluated."""

    constant: GammaProduct = field(default_factory=GammaProduct)


def constant_of(job: Job) -> GammaProduct:
    """Return the factor that a job's values lack."""
    return job.constant if isinstance(job, ScaledJob) else GammaProduct()


def hopeless(detail: str = "too large to plan") -> Job:
    """Return a job that no budget would allow, so that it is never run."""
    return methods.Job(Cost(math.inf, math.inf), _refuse, detail)


def _refuse() -> list[Any]:
    raise TooCostly("this work is too large to plan, whatever the budget")


def raised_shapes(b: Sequence[Any] | Mapping[int, Any], monomial: Monomial) -> Any:
    """Return Π (b_i)_(d_i), the monomial's mean for independent Gamma(b_i) variables."""
    return math.prod((b[i] + monomial[:k].count(i) for k, i in enumerate(monomial)), start=mpq(1))


def bits_per_count(problem: Problem) -> float:
    """Estimate how many bits each unit of count adds to the integers of an exact sum."""
    whole = [column for column in problem.columns if column.is_whole]
    total = sum(int(column.exponent) for column in whole) or 1
    entry_bits = sum(
        int(column.exponent) * int(max(map(abs, column.entries.values())) - 1).bit_length()
        for column in whole
    )
    return entry_bits / total + math.log2(
        (int(max(problem.b)) + total) * common_denominator(problem)
    )


def common_denominator(problem: Problem) -> int:
    """Return the least number that makes b and c whole."""
    return math.lcm(*{int(x.denominator) for x in (*problem.b, *problem.c)})


def show_count(count: float) -> str:
    """Write an estimated number of things."""
    if count == math.inf:
        return "over 1e300"
    return f"{count:,.0f}" if count < 1e9 else f"{count:.2g}"
