"""Informative censoring as a generalized Dirichlet on w = θλ (docs/proofs/informative.md)."""

from functools import cached_property

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..carlson.expectations import Expectations
from ..carlson.integral import Integral
from ..carlson.problem import Problem, indicator
from ..number import Certified
from .model import Component, SingleModel
from .survey import Pair, Powers, Survey, finite


class FreeReporting(SingleModel):
    """The posterior when each category has reporting probabilities of its own.

    `problem` has a cell for each of `pairs`, and θ_i is the sum over `cells[i]`.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.pairs = [(i, j) for i in survey.categories for j in survey.reports_of(i)]
        self._place = {pair: k for k, pair in enumerate(self.pairs)}
        rows: list[list[int]] = [[] for _ in survey.a]
        columns: list[list[int]] = [[] for _ in survey.n]
        for k, (i, j) in enumerate(self.pairs):
            rows[i].append(k)
            columns[j].append(k)
        self.cells = list(map(frozenset, rows))
        self.size = len(self.pairs)
        # Lemma 11.1: w has the density Π w_ij^(b_ij - 1) Π w_i+^(a_i - b_i+) Π w_+j^n_j.
        self.problem = Problem(
            tuple(survey.b[i][j] for i, j in self.pairs),
            (
                *(indicator(rows[i], survey.a[i] - sum(survey.b[i])) for i in survey.categories),
                *(indicator(cells, n) for cells, n in zip(columns, survey.n, strict=True) if n),
            ),
        )

    @property
    def components(self) -> list[Component]:
        """The posterior of θ."""
        return [Component(Certified(1), self.problem, self.cells)]

    def _moment(self, theta: Powers, lam: Powers) -> Certified:
        return self._prior_expectation(theta, lam) / self.likelihood

    @cached_property
    def likelihood(self) -> Certified:
        """The prior expectation of Π_j w_+j^n_j."""
        return self._prior_expectation({}, {})

    @cached_property
    def joint_summaries(self) -> list[dict[Pair, Certified]]:
        """The means, and the standard deviations, of w. They come from one computation."""
        expectations = Expectations(self.problem)
        forms = [{k: mpq(1)} for k in range(len(self.pairs))]
        summaries = expectations.means(forms, "w"), expectations.sds(forms, "w")
        return [dict(zip(self.pairs, values, strict=True)) for values in summaries]

    def _prior_expectation(self, theta: Powers, lam: Powers) -> Certified:
        a, b, _ = self.survey
        # With the priors' constants inside it, each side of a rational moment is rational.
        constant = GammaProduct()
        constant.times_beta(self.problem.b)
        constant.times_beta(filter(None, a), -1)
        for i in self.survey.categories:
            constant.times_beta(filter(None, b[i]), -1)
        columns = [indicator(self.cells[i], power) for i, power in theta.items()]
        for (i, j), power in lam.items():
            if a[i]:
                columns += indicator([self._place[i, j]], power), indicator(self.cells[i], -power)
        integral = Integral(finite(self.problem.times(columns)), factor=constant).certified()
        for i in sorted({i for i, _ in lam if not a[i]}):
            integral *= self._prior_row_moment(i, lam)
        return integral

    def _prior_row_moment(self, i: int, lam: Powers) -> Certified:
        """The data say nothing of how a category that cannot occur would report."""
        reports = self.survey.reports_of(i)
        columns = (indicator([k], lam[i, j]) for k, j in enumerate(reports) if (i, j) in lam)
        prior = Problem(tuple(self.survey.b[i][j] for j in reports), tuple(columns))
        return Integral(finite(prior)).certified()
