"""Non-informative censoring, as a constraint on the informative model (docs/proofs/informative.md).

Every category that can give report j gives it with one probability μ_j. Then θ and μ are
independent: θ is as in ordinary censoring, and μ has a product of powers for its density, on the
polytope where each category's probabilities sum to 1.
"""

from collections import defaultdict
from functools import cached_property
from math import prod

from gmpy2 import mpq

from ..algebra.combinatorics import linked
from ..algebra.polytope import Simplex, triangulate, vertices_of
from ..carlson.integral import Integral
from ..carlson.problem import Problem, indicator, on_simplex
from ..number import Certified, InputError
from .survey import Powers, Survey, finite

_SECONDS_PER_SIMPLEX = 0.01
_ADVICE = "Use fewer reports that overlap"
_IMPROPER = "under non-informative censoring the {} of Λ is improper, or this moment is infinite"


class EqualReporting:
    """The constrained posterior. `problem` has a cell for each category that can occur."""

    def __init__(self, survey: Survey) -> None:
        groups = linked(map(survey.reports_of, range(len(survey.a))))  # no category spans two
        self._blocks = [_Block(survey, list(reports)) for reports in groups]
        forced = {j for block in self._blocks for j in block.impossible}
        self.survey = survey = survey.without((i, j) for j in forced for i in survey.sources_of(j))
        survey.check_possible("non-informative censoring")
        self._place = {i: k for k, i in enumerate(survey.categories)}
        self.cells = [frozenset(self._cells_of([i])) for i in range(len(survey.a))]
        counted = ((survey.sources_of(j), n) for j, n in enumerate(survey.n) if n)
        self.problem = Problem(
            tuple(filter(None, survey.a)),
            tuple(indicator(self._cells_of(sources), n) for sources, n in counted),
        )
        self._normaliser = Integral(self.problem).certified()

    def moment(self, theta: Powers, lam: Powers) -> Certified:
        """Return E Π θ_i^theta[i] Π λ_ij^lam[i, j], over entries that the prior leaves positive."""
        shared: dict[int, mpq] = defaultdict(mpq)
        for (_, j), power in lam.items():
            shared[j] += power
        blocks = (block for block in self._blocks if not shared.keys().isdisjoint(block.reports))
        factors = [block.integral(shared) / block.integral({}) for block in blocks]
        if theta:
            raised = self.problem.times(indicator(self.cells[i], p) for i, p in theta.items())
            factors.append(Integral(finite(raised)).certified() / self._normaliser)
        return prod(factors, start=Certified(1))

    @cached_property
    def likelihood(self) -> Certified:
        """The prior expectation of Π_j w_+j^n_j."""
        undone = {j: mpq(-count) for j, count in enumerate(self.survey.n)}
        ratios = (block.integral({}) / block.integral(undone, "prior") for block in self._blocks)
        return prod(ratios, start=self._normaliser)

    def _cells_of(self, categories: list[int]) -> list[int]:
        return [self._place[i] for i in categories if i in self._place]


class _Block:
    """Reports that are linked by categories, and the integrals over their polytope."""

    def __init__(self, survey: Survey, reports: list[int]) -> None:
        self.reports = reports
        self._integrals: dict[tuple[mpq, ...], Certified] = {}
        sources = [survey.sources_of(j) for j in reports]
        self._exponents = [
            survey.n[j] + sum(survey.b[i][j] - 1 for i in own)
            for j, own in zip(reports, sources, strict=True)
        ]
        categories = sorted(set().union(*sources))
        sums = [[k for k, j in enumerate(reports) if survey.b[i][j]] for i in categories]
        self._vertices = vertices_of(sums, len(reports), _ADVICE)
        if not self._vertices:
            raise InputError(
                f"censoring cannot be non-informative with the zeros of b: no probabilities "
                f"shared by categories {categories[:20]} sum to 1 for each of them"
            )
        columns = zip(reports, zip(*self._vertices, strict=True), strict=True)
        self.impossible = [j for j, column in columns if not any(column)]

    def integral(self, powers: Powers, law: str = "posterior") -> Certified:
        """Integrate the posterior's kernel times Π μ_j^powers[j], in a fixed unit of volume."""
        pairs = zip(self.reports, self._exponents, strict=True)
        exponents = tuple(exponent + powers.get(j, 0) for j, exponent in pairs)
        if exponents not in self._integrals:  # the categories of one report ask for the same
            self._integrals[exponents] = self._sum_over_simplices(exponents, law)
        return self._integrals[exponents]

    def _sum_over_simplices(self, exponents: tuple[mpq, ...], law: str) -> Certified:
        possible = (k for k, j in enumerate(self.reports) if j not in self.impossible)
        columns = [indicator([k], exponents[k]) for k in possible]
        total = Certified(0)
        for vertices, volume in self._simplices:
            problem = on_simplex(columns, vertices)
            total += Integral(finite(problem, _IMPROPER.format(law))).certified() * volume
        return total

    @cached_property
    def _simplices(self) -> list[Simplex]:
        return triangulate(self._vertices, _SECONDS_PER_SIMPLEX, _ADVICE)
