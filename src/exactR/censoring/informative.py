"""Informative censoring (Jiang and Dickey 2008): how people report depends on their category."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_values import orderings
from ..carlson.expectations import Expectations, LinearForm
from ..carlson.marginals import SumDistribution
from ..carlson.posterior import read_cells
from ..carlson.reduction import reduce_problem
from ..number import Certified, Cost, InputError, require
from ..number.inputs import (
    flag,
    matrix,
    one_for_each,
    one_or_each,
    probability,
    rational,
    show,
    whole,
)
from ..number.rationals import as_fraction
from .equal_reporting import EqualReporting
from .free_reporting import FreeReporting
from .survey import Pair, Powers, Survey, read_survey, read_zeros


class InformativePosterior:
    """The posterior of θ, Λ and w_ij = θ_i λ_ij, made by `informative_censoring`."""

    def __init__(self, survey: Survey, noninformative: bool = False) -> None:
        self._given, self._is_noninformative = survey, noninformative
        self._model = EqualReporting(survey) if noninformative else FreeReporting(survey)
        self._sums: dict[frozenset[int], SumDistribution] = {}

    @property
    def a(self) -> list[Fraction]:
        """The shapes of θ's prior."""
        return list(map(as_fraction, self._given.a))

    @property
    def b(self) -> list[list[Fraction]]:
        """The shapes of Λ's prior, with 0 wherever the constraints leave λ_ij = 0."""
        return [list(map(as_fraction, row)) for row in self._model.survey.b]

    @property
    def n(self) -> list[int]:
        """The count of each report."""
        return list(self._given.n)

    def __repr__(self) -> str:
        sizes = f"{len(self._given.a):,} categories, with {len(self._given.n):,} reports"
        return f"<InformativePosterior on {sizes}{', non-informative' * self._is_noninformative}>"

    def mean(self) -> list[Certified]:
        """Return the mean of each θ_i. They are computed together."""
        expectations, forms = self._theta
        return expectations.means(forms, "θ")

    def sd(self) -> list[Certified]:
        """Return the standard deviation of each θ_i."""
        expectations, forms = self._theta
        return expectations.sds(forms, "θ")

    def cov(self) -> list[list[Certified]]:
        """Return θ's covariance matrix."""
        expectations, forms = self._theta
        return expectations.covariances(forms, "θ")

    def lambda_mean(self) -> list[list[Certified]]:
        """Return the mean of each λ_ij, the probability that category i gives report j."""
        return self._table(lambda pair: self._moment({}, {pair: mpq(1)}))

    def lambda_sd(self) -> list[list[Certified]]:
        """Return the standard deviation of each λ_ij."""
        return self._table(lambda pair: self._sd([], pair))

    def w_mean(self) -> list[list[Certified]]:
        """Return the mean of each w_ij, the probability of category i together with report j."""
        if isinstance(self._model, FreeReporting):
            return self._placed(self._model.joint_summaries[0])
        return self._table(lambda pair: self._moment({pair[0]: mpq(1)}, {pair: mpq(1)}))

    def w_sd(self) -> list[list[Certified]]:
        """Return the standard deviation of each w_ij."""
        if isinstance(self._model, FreeReporting):
            return self._placed(self._model.joint_summaries[1])
        return self._table(lambda pair: self._sd([pair[0]], pair))

    def moment(self, theta: Any = 0, lam: Any = None, w: Any = None) -> Certified:
        """Return E Π θ_i^theta[i] Π λ_ij^lam[i][j] Π w_ij^w[i][j], for any rational powers."""
        by_category = dict(enumerate(one_or_each(theta, "theta", len(self._given.a), rational)))
        by_pair = self._read_powers(lam, "lam")
        for pair, power in self._read_powers(w, "w").items():
            by_category[pair[0]] += power
            by_pair[pair] = by_pair.get(pair, 0) + power
        return self._moment(*({k: p for k, p in ps.items() if p} for ps in (by_category, by_pair)))

    def cdf(self, cells: int | Iterable[int], x: Any) -> Certified:
        """Return P(θ_i <= x) for a category i, or the same for the sum over a set of them."""
        law = self._sum(cells)
        return law.cdf(x) if law else Certified(int(rational(x, "x") >= 0))

    def density(self, cells: int | Iterable[int], x: Any) -> Certified:
        """Return the density of θ_i, or of a sum, at 0 < x < 1."""
        law = self._sum(cells)
        if law is None:
            raise InputError(f"a is 0 at cells {show(cells)}, so θ is 0 there and has no density")
        return law.density(x)

    def quantile(self, cells: int | Iterable[int], p: Any) -> Certified:
        """Return the x at which `cdf(cells, x)` is p."""
        law, level = self._sum(cells), probability(p, "p")
        return law.quantile(level) if law else Certified(0)

    def evidence(self) -> Certified:
        """Return the prior probability of the counts n, given their total."""
        return orderings(self._given.n) * self._model.likelihood

    def predictive(self, y: Any) -> Certified:
        """Return the posterior probability of new counts y, given their total."""
        counts = self._counts(y)
        if not all(self._model.survey.can_give(j) for j, count in enumerate(counts) if count):
            return Certified(0)
        return orderings(counts) * self.update(counts)._model.likelihood / self._model.likelihood

    def update(self, y: Any) -> "InformativePosterior":
        """Return the posterior after y[j] more reports of each kind j."""
        survey = self._given.with_more(self._counts(y))
        survey.check_possible("the prior")
        return InformativePosterior(survey, self._is_noninformative)

    def constrained(
        self, *, zeros: Any = (), noninformative: bool = False
    ) -> "InformativePosterior":
        """Return this posterior under more constraints, as `informative_censoring` takes them."""
        noninformative = flag(noninformative, "noninformative")
        pairs = read_zeros(zeros, self._given)
        if self._is_noninformative:  # the rest of the column is equal to the entry
            reports = {j for i, j in pairs if self._given.b[i][j]}
            pairs = [(i, j) for j in reports for i in self._given.sources_of(j)]
        survey = self._given.without(pairs)
        survey.check_possible("the zeros imposed")
        return InformativePosterior(survey, noninformative or self._is_noninformative)

    @cached_property
    def _theta(self) -> tuple[Expectations, list[LinearForm]]:
        problem, cells = self._model.problem, self._model.cells
        parts = [part for part in cells if part]
        if len(parts) > 1 and not reduce_problem(problem).cores:  # as when a_i = b_i+
            return Expectations(problem), [dict.fromkeys(part, mpq(1)) for part in cells]
        place = {part: k for k, part in enumerate(parts)}
        forms: list[LinearForm] = [{place[part]: mpq(1)} if part else {} for part in cells]
        return Expectations(problem, parts=parts), forms

    def _counts(self, y: Any) -> tuple[int, ...]:
        return one_for_each(y, "y", len(self._given.n), "reports", whole)

    def _moment(self, theta: Powers, lam: Powers) -> Certified:
        a, b, _ = self._model.survey
        vanishing = {f"θ[{i}]": power for i, power in theta.items() if not a[i]}
        vanishing |= {f"λ[{i}][{j}]": power for (i, j), power in lam.items() if not b[i][j]}
        for name, power in vanishing.items():
            if power < 0:
                raise InputError(f"{name} is 0 for certain, so its power must not be {show(power)}")
        if vanishing:
            return Certified(0)
        lam = {(i, j): power for (i, j), power in lam.items() if b[i][j] != sum(b[i])}  # else 1
        return self._model.moment(theta, lam) if theta or lam else Certified(1)

    def _sd(self, categories: list[int], pair: Pair) -> Certified:
        first, second = (
            self._moment(dict.fromkeys(categories, mpq(k)), {pair: mpq(k)}) for k in (1, 2)
        )
        return (second - first**2).sqrt()

    def _table(self, entry: Callable[[Pair], Certified]) -> list[list[Certified]]:
        """Make a moment for each pair. Each has an R of its own, as large as the posterior's."""
        rows = enumerate(self._model.survey.b)
        pairs = [(i, j) for i, row in rows for j, shape in enumerate(row) if shape]
        size = len(pairs) * len(self._model.problem.b)
        cost = Cost(size * 5e-6, size * 50.0)
        require(cost, f"setting up {len(pairs):,} moments", "Ask .moment for the ones you need")
        return self._placed({pair: entry(pair) for pair in pairs})

    def _placed(self, values: dict[Pair, Certified]) -> list[list[Certified]]:
        zero, (a, _, n) = Certified(0), self._given
        return [[values.get((i, j), zero) for j in range(len(n))] for i in range(len(a))]

    def _read_powers(self, powers: Any, name: str) -> dict[Pair, mpq]:
        if powers is None:
            return {}
        rows, shape = matrix(powers, name, rational), (len(self._given.a), len(self._given.n))
        if len(rows) != shape[0] or len(rows[0]) != shape[1]:
            raise InputError(f"{name} must have {shape[0]} rows of {shape[1]} entries, as b has")
        return {(i, j): power for i, row in enumerate(rows) for j, power in enumerate(row) if power}

    def _sum(self, categories: Any) -> SumDistribution | None:
        """Return the law of a sum of θ's, or None if the sum is 0."""
        chosen = read_cells(categories, len(self._given.a))
        cells = frozenset[int]().union(*(self._model.cells[i] for i in chosen))
        if cells and cells not in self._sums:
            self._sums[cells] = SumDistribution(self._model.problem, cells)
        return self._sums.get(cells)


def informative_censoring(
    a: Any, b: Any, n: Any, *, zeros: Any = (), noninformative: bool = False
) -> InformativePosterior:
    """Return the posterior of the categories' probabilities θ and the reporting probabilities Λ.

    Someone of category i gives report j with probability λ_ij, and n[j] people gave report j.
    The priors θ ~ Dirichlet(a) and Λ[i] ~ Dirichlet(b[i]) are independent. A shape of 0 fixes its
    probability at 0. Reports need not be truthful, and a[i] need not be the sum of b[i].

    `zeros` lists pairs (i, j) at which to impose λ_ij = 0. `noninformative` then imposes that the
    categories which can give a report all give it with the same probability.

    >>> b = [[3, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 3, 0, 1]]  # dental caries
    >>> informative_censoring([4, 3, 4], b, [14, 17, 20, 28, 18]).mean()[0].fraction()
    Fraction(8, 27)
    >>> informative_censoring([8, 6, 8], b, [14, 17, 20, 28, 18]).sd()[0].digits(10)
    '0.07558899750'
    """
    unconstrained = InformativePosterior(read_survey(a, b, n))
    return unconstrained.constrained(zeros=zeros, noninformative=noninformative)
