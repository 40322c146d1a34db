"""The posterior of a histogram under a filtered Dirichlet prior (Jiang, Kadane and Dickey 1991)."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_values import orderings
from ..carlson import GeneralizedDirichlet
from ..carlson.expectations import Expectations
from ..carlson.integral import Integral
from ..carlson.planner import METHODS
from ..carlson.posterior import read_cells
from ..carlson.problem import Column, Problem, checked, read_entry
from ..number import Certified, InputError
from ..number.inputs import (
    choice,
    matrix,
    non_negative,
    one_for_each,
    one_or_each,
    positive,
    probability,
    rational,
    show,
    vector,
    whole,
)
from ..number.rationals import as_fraction
from .distribution import FormDistribution

_ROUNDING = mpq(1, 1000)  # rows of floats or of printed decimals pass, and are used as they are


class SmoothedHistogram:
    """The posterior of the bins' probabilities v = uG, made by `smoothed_histogram`."""

    def __init__(self, problem: Problem, method: str = "auto") -> None:
        self._problem, self._method = problem, method
        self._bins = [column.entries for column in problem.columns]
        for j, (entries, count) in enumerate(problem.columns):
            if count and not entries:
                raise InputError(
                    f"column {j} of G is zero, so the prior rules out counts[{j}] = {show(count)}"
                )
        self._normaliser = Integral(problem, method).certified()
        self._expectations = Expectations(problem, method)
        self._sums: dict[frozenset[int], FormDistribution] = {}

    @property
    def b(self) -> list[Fraction]:
        """The shapes of u's prior."""
        return list(map(as_fraction, self._problem.b))

    @property
    def G(self) -> list[list[Fraction]]:
        """The smoothing matrix, with a column for each bin."""
        return [list(map(as_fraction, row)) for row in self._problem.G]

    @property
    def counts(self) -> list[int]:
        """The count in each bin."""
        return list(map(int, self._problem.c))

    def __repr__(self) -> str:
        return f"<SmoothedHistogram of {show(sum(self.counts))} counts in {len(self._bins):,} bins>"

    def mean(self) -> list[Certified]:
        """Return each bin's mean probability. They are computed together."""
        return self._expectations.means(self._bins, "a bin")

    def sd(self) -> list[Certified]:
        """Return the standard deviation of each bin's probability."""
        return self._expectations.sds(self._bins, "a bin")

    def cov(self) -> list[list[Certified]]:
        """Return the covariance matrix of the bins' probabilities."""
        return self._expectations.covariances(self._bins, "two bins")

    def moment(self, d: Any) -> Certified:
        """Return E Π v_j^d[j] = R(b, G, counts + d) / R(b, G, counts), for rational powers."""
        raised = self._raised(one_for_each(d, "d", len(self._bins), "bins", rational))
        return Integral(checked(raised), self._method).certified() / self._normaliser

    def cdf(self, cells: int | Iterable[int], x: Any) -> Certified:
        """Return P(v_j <= x) for a bin j, or the same for the sum over a set of bins."""
        return self._sum(cells).cdf(rational(x, "x"))

    def quantile(self, cells: int | Iterable[int], p: Any) -> Certified:
        """Return the x at which `cdf(cells, x)` is p."""
        return self._sum(cells).quantile(probability(p, "p"))

    def evidence(self) -> Certified:
        """Return the prior predictive probability of the counts, given their total."""
        return orderings(self.counts) * self._normaliser

    def predictive(self, y: Any) -> Certified:
        """Return the posterior probability of new counts y, given their total."""
        counts = one_for_each(y, "y", len(self._bins), "bins", whole)
        return orderings(counts) * self.moment(counts)

    def update(self, y: Any) -> "SmoothedHistogram":
        """Return the posterior after y[j] more counts in each bin j."""
        counts = one_for_each(y, "y", len(self._bins), "bins", whole)
        return SmoothedHistogram(self._raised(counts), self._method)

    def unsmoothed(self) -> GeneralizedDirichlet:
        """Return the posterior of u."""
        return GeneralizedDirichlet(self._problem.b, self._problem.G, self._problem.c, self._method)

    def _sum(self, cells: Any) -> FormDistribution:
        chosen = read_cells(cells, len(self._bins))
        if chosen not in self._sums:
            form: dict[int, mpq] = {}
            for j in chosen:
                form.update({i: form.get(i, 0) + g for i, g in self._bins[j].items()})
            self._sums[chosen] = FormDistribution(self._problem, form)
        return self._sums[chosen]

    def _raised(self, powers: Iterable[Any]) -> Problem:
        return self._problem.with_exponents(map(sum, zip(self._problem.c, powers, strict=True)))


def smoothed_histogram(b: Any, G: Any, counts: Any, method: str = "auto") -> SmoothedHistogram:
    """Return the posterior of the bins' probabilities v = uG, where u ~ Dirichlet(b) a priori.

    G has a column for each bin, and rows that are probabilities: see `banded`. `b` is one shape
    for all the rows, or one for each. `method` is as for `R`.

    >>> from exactR.smoothing import banded
    >>> histogram = smoothed_histogram("1/2", banded(4), [3, 0, 5, 1])
    >>> [mean.digits(4) for mean in histogram.mean()]
    ['0.2356', '0.2606', '0.2826', '0.2211']
    """
    method = choice(method, "method", METHODS)
    rows, tally = matrix(G, "G", _read_share), vector(counts, "counts", whole)
    if not rows or not rows[0]:
        raise InputError("G must have at least one row, and a column for each bin")
    if len(rows[0]) != len(tally):
        raise InputError(
            f"G has {len(rows[0])} columns but counts has {len(tally)} entries: "
            "each needs one for each bin"
        )
    for i, row in enumerate(rows):
        if abs((total := sum(filter(None, row))) - 1) > _ROUNDING:
            raise InputError(
                f"G[{i}] sums to {show(total)}, but each row must sum to 1, so that the bins' "
                "probabilities do (R and GeneralizedDirichlet take any G)"
            )
    forms = ({i: g for i, g in enumerate(column) if g} for column in zip(*rows, strict=True))
    columns = tuple(map(Column, forms, map(mpq, tally)))
    return SmoothedHistogram(Problem(one_or_each(b, "b", len(rows), positive), columns), method)


def _read_share(value: Any, name: str) -> mpq:
    share = read_entry(value, name)
    return non_negative(share, name) if share < 0 else share
