"""Informative censoring as a generalized Dirichlet on w = θλ (docs/proofs/informative.md).

This is 10 to 80 times as quick as `EqualReporting` with no tied report, which shares out the
counts. Data that contradict zero shapes give a mixture of such posteriors, as the shapes shrink.
"""

from collections.abc import Iterator, Set
from functools import cached_property
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.rational_functions import Scalar
from ..carlson.expectations import Expectations
from ..carlson.integral import Integral
from ..carlson.problem import Problem, indicator
from ..number import Certified, Cost, checkpoint, require
from ..number.resources import size_as_float
from .category_law import Component, average
from .model import Model, scaled
from .survey import Pair, Powers, Survey, finite

_SECONDS_PER_ENTRY = 1e-5  # tuned: to copy one shape; it only sets where the budget refuses


class FreeReporting(Model):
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
        of_rows = [indicator(rows[i], survey.a[i] - sum(survey.b[i])) for i in survey.categories]
        of_reports = [indicator(cells, n) for cells, n in zip(columns, survey.n, strict=True) if n]
        shapes = tuple(survey.b[i][j] for i, j in self.pairs)
        self.problem = Problem(shapes, (*of_rows, *of_reports))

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
        """The means and the standard deviations of w, 5 to 9 times as quickly as by `moment`."""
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


class _Placement(NamedTuple):
    """The survey once some people are put in categories. That has the chance weight · ε^order."""

    survey: Survey
    weight: Scalar
    order: int


class Overruled(Model):
    """The limit as ε → 0 of the posterior with ε for each zero shape that is not `ruled_out`."""

    def __init__(self, survey: Survey, ruled_out: Set[Pair]) -> None:
        self.survey, entries = survey, len(survey.a) * len(survey.n)
        placements = [_Placement(survey, mpq(1), 0)]
        for j in survey.contradicted:
            size = size_as_float(len(placements) * len(survey.a) * entries)
            cost = Cost(size * _SECONDS_PER_ENTRY, size * 50)
            require(cost, "overruling these zeros", "Give more of these reports a positive shape")
            placements = [new for old in placements for new in _with_one_placed(old, j, ruled_out)]
        # Lemma 11.4: only the placements with the lowest power of ε remain in the limit.
        self.overruled = min(placement.order for placement in placements)
        kept = [placement for placement in placements if placement.order == self.overruled]
        self._models = [FreeReporting(placement.survey) for placement in kept]
        self._chances = [placement.weight for placement in kept]
        self.size = sum(model.size for model in self._models)

    @cached_property
    def likelihood(self) -> Certified:
        """The coefficient of ε^overruled in the prior expectation of Π_j w_+j^n_j."""
        return sum(self._masses, Certified(0))

    @cached_property
    def components(self) -> list[Component]:
        """The posterior of θ, as a mixture."""
        if len(self._models) == 1:
            return self._models[0].components
        pairs = zip(self._masses, self._models, strict=True)
        return [Component(mass / self.likelihood, own.problem, own.cells) for mass, own in pairs]

    @cached_property
    def possible(self) -> list[Pair]:
        """The pairs whose λ_ij is not 0 for certain."""
        return sorted({pair for model in self._models for pair in model.possible})

    def can_give(self, j: int) -> bool:
        """Tell whether report j has a positive posterior probability."""
        return any(model.can_give(j) for model in self._models)

    def moment(self, theta: Powers, lam: Powers) -> Certified:
        """Return E Π θ_i^theta[i] Π λ_ij^lam[i, j]."""
        return average(self.components, (model.moment(theta, lam) for model in self._models))

    @cached_property
    def _masses(self) -> list[Certified]:
        pairs = zip(self._chances, self._models, strict=True)
        return [scaled(chance) * model.likelihood for chance, model in pairs]


def _with_one_placed(start: _Placement, j: int, ruled_out: Set[Pair]) -> Iterator[_Placement]:
    """Put one of those who gave report j in each category in turn."""
    checkpoint("overruling these zeros")
    a, b, n = start.survey
    for i, row in enumerate(b):
        if (i, j) in ruled_out:
            continue
        weight, order = start.weight, start.order
        for shapes, k in [(a, i), (row, j)] if any(row) else [(a, i)]:
            weight /= sum(shapes)
            if shapes[k]:
                weight *= shapes[k]
            else:
                order += 1
        if not any(row):  # each report has ε, which cancels
            weight /= sum((i, k) not in ruled_out for k in range(len(n)))
        rows = (*b[:i], _moved(row, j, 1), *b[i + 1 :])
        yield _Placement(Survey(_moved(a, i, 1), rows, _moved(n, j, -1)), weight, order)


def _moved(values: tuple[Any, ...], place: int, change: int) -> tuple[Any, ...]:
    return (*values[:place], values[place] + change, *values[place + 1 :])
