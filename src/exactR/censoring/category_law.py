"""The posterior of θ: a generalized Dirichlet's sums of cells, or a finite mixture of them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..carlson.expectations import Expectations, LinearForm
from ..carlson.marginals import sum_distribution
from ..carlson.problem import Problem
from ..carlson.reduction import reduce_problem
from ..integrate.distribution import Distribution
from ..integrate.inversion import exact_point, tail_quantile
from ..number import Account, Certified, InputError, as_probability, enclose, rational_value


class Component(NamedTuple):
    """With this weight, θ_i is the sum over `cells[i]` of a generalized Dirichlet."""

    weight: Certified
    problem: Problem
    cells: Sequence[frozenset[int]]

    def expectations(self) -> tuple[Expectations, list[LinearForm]]:
        """Return the moments of the cells or of their sums, and each θ_i as a form in those."""
        parts = [part for part in self.cells if part]
        # If R is closed, as when a_i = b_i+, so are the cells' moments, whatever the counts.
        if len(parts) > 1 and not reduce_problem(self.problem).cores:
            return Expectations(self.problem), [dict.fromkeys(part, mpq(1)) for part in self.cells]
        place = {part: k for k, part in enumerate(parts)}
        forms: list[LinearForm] = [{place[part]: mpq(1)} if part else {} for part in self.cells]
        return Expectations(self.problem, parts=parts), forms


def average(components: Sequence[Component], values: Iterable[Certified]) -> Certified:
    """Return the weighted mean of a value for each component."""
    if len(components) == 1:
        return next(iter(values))
    pairs = zip(components, values, strict=True)
    return sum((own.weight * value for own, value in pairs), Certified(0))


class CategorySum(Distribution):
    """The distribution of the sum of θ over some categories. It may have atoms at 0 and 1."""

    account = Account(
        "mixture",
        "a finite mixture of Beta distributions; a quantile lies between two points of certain "
        "sign (docs/proofs/informative.md)",
    )

    def __init__(self, components: Sequence[Component], categories: frozenset[int]) -> None:
        self._components, self._laws = components, list[Distribution | None]()
        self._at_zero = self._at_one = Certified(0)
        for own in components:
            chosen = frozenset[int]().union(*(own.cells[i] for i in categories))
            self._laws.append(sum_distribution(own.problem, chosen) if chosen else None)
            if not chosen:
                self._at_zero += own.weight
            elif len(chosen) == len(own.problem.b):
                self._at_one += own.weight

    def cdf(self, x: mpq) -> Certified:
        """Return P(sum <= x)."""
        if not 0 <= x < 1:
            return Certified(int(x >= 1))
        values = (law.cdf(x) if law else Certified(1) for law in self._laws)
        return as_probability(average(self._components, values))

    def density(self, x: mpq) -> Certified:
        """Return the density at 0 < x < 1."""
        laws = [law for law in self._laws if law]
        if len(laws) < len(self._laws):
            raise InputError("a is 0 at these cells, so θ may be exactly 0 and has no density")
        return average(self._components, (law.density(x) for law in laws))

    def quantile(self, p: mpq) -> Certified:
        """Return the least x >= 0 with P(sum <= x) >= p."""
        if len(self._laws) == 1:
            return self._laws[0].quantile(p) if self._laws[0] else Certified(0)
        if p <= self._at_zero:
            return Certified(0)
        if 1 - p <= self._at_one:
            return Certified(1)
        return super().quantile(p)

    def _quantile(self, p: mpq, bits: int) -> arb:
        def tail(x: arb, is_upper: bool, bits: int) -> arb:
            below = self.cdf(exact_point(x))
            cancelled = int(1 / (1 - p)).bit_length()
            return enclose(1 - below if is_upper else below, bits + cancelled)

        return tail_quantile(tail, p, bits)

    def _exactly(self, x: mpq) -> mpq:
        return rational_value(self.cdf(x))
