"""The generalized Dirichlet distribution of Dickey (1983): the posterior that R normalises."""

from collections.abc import Iterable
from copy import copy
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

from gmpy2 import mpq

from ..algebra.gamma_values import orderings
from ..algebra.symbols import as_given, or_symbol
from ..files.sheets import Sheet, Tabular
from ..integrate.distribution import Distribution
from ..number import Certified, InputError
from ..number.arrays import broadcast
from ..number.inputs import (
    choice,
    counted,
    is_sequence,
    one_for_each,
    probability,
    rational,
    show,
    vector,
    whole,
)
from ..number.labels import labelled
from ..number.types import Number, Vector
from .expectations import Expectations, LinearForm
from .integral import Integral
from .marginals import sum_distribution
from .planner import METHODS
from .plans import Plan, describe
from .problem import ParameterMatrix, Parameters, Problem, checked, indicator, read_problem


class Marginals(Tabular):
    """The distribution of each of a posterior's probabilities, and of sums of them."""

    @broadcast("x")
    def cdf(self, cells: int | Iterable[int], x: Number | Vector) -> Certified:
        """Return the chance that the probability of a cell, or of a set of cells, is at most x.

        Parameters
        ----------
        cells
            The index from 0 of a cell, bin or category, or a collection of them.
        x
            A number, or an array of them for an array of values.
        """
        return self._sum(cells).cdf(rational(x, "x"))

    @broadcast("x")
    def density(self, cells: int | Iterable[int], x: Number | Vector) -> Certified:
        """Return the density of that probability, at 0 < x < 1. A bin's is 0 outside its range.

        Parameters
        ----------
        cells, x
            As for `cdf`.

        Raises
        ------
        InputError
            If the density is infinite at x or jumps there, or the probability has an atom.
        """
        return self._sum(cells).density(rational(x, "x"))

    @broadcast("p")
    def quantile(self, cells: int | Iterable[int], p: Number | Vector) -> Certified:
        """Return the x at which `cdf(cells, x)` is p.

        Parameters
        ----------
        cells
            As for `cdf`.
        p
            A probability, or an array of them for an array of values.
        """
        return self._sum(cells).quantile(probability(p, "p"))

    @cached_property
    def _sums(self) -> dict[frozenset[int], Distribution]:
        return {}

    def _sum(self, cells: Any) -> Distribution:
        chosen = self._cell_set(cells)
        if chosen not in self._sums:
            self._sums[chosen] = self._distribution(chosen)
        return self._sums[chosen]

    def _cell_set(self, cells: Any) -> frozenset[int]:
        raise NotImplementedError

    def _distribution(self, chosen: frozenset[int]) -> Distribution:
        raise NotImplementedError


class LinearPosterior(Marginals):
    """The posterior of some linear forms of u, where u has the density that R normalises."""

    _noun: str  # what a form is the probability of
    _columns_noun: str

    def _start(self, problem: Problem, method: str) -> None:
        self._problem, self._method = problem, method
        self._integral = Integral(problem, method)
        self._normaliser = self._integral.certified()
        self._expectations = Expectations(problem, method)
        self._sums = {}

    @property
    def b(self) -> list[Fraction]:
        """The shapes of the Dirichlet prior."""
        return list(map(as_given, self._problem.b))

    @property
    def G(self) -> list[list[Fraction]]:
        """The matrix, with a row for each cell, and a column for each linear form or bin."""
        return [list(map(as_given, row)) for row in self._problem.G]

    def mean(self) -> list[Certified]:
        """Return the mean probability of each cell, or of each bin. They are computed together."""
        return self._expectations.means(self._forms(), f"a {self._noun}")

    def sd(self) -> list[Certified]:
        """Return the standard deviation of each of those probabilities."""
        return self._expectations.sds(self._forms(), f"a {self._noun}")

    def cov(self) -> list[list[Certified]]:
        """Return the covariance matrix of those probabilities."""
        return self._expectations.covariances(self._forms(), f"two {self._noun}s")

    def _forms(self) -> list[LinearForm]:
        raise NotImplementedError

    def _counts(self, y: Any) -> tuple[int, ...]:
        return one_for_each(y, "y", len(self._problem.c), self._columns_noun, or_symbol(whole))

    def _raised(self, powers: Iterable[Any]) -> Problem:
        pairs = zip(self._problem.c, powers, strict=True)
        return self._problem.with_exponents(c + power for c, power in pairs)

    def _ratio(self, problem: Problem) -> Certified:
        return Integral(problem, self._method).certified() / self._normaliser


class GeneralizedDirichlet(LinearPosterior):
    """The distribution on the simplex with density ∝ Π u_i^(b_i - 1) Π_j (Σ_i G[i][j] u_i)^c[j].

    It is the posterior of u ~ Dirichlet(b) after counts c of reports whose probabilities are the
    columns' linear forms. Its members are lazy `Certified` values.

    Parameters
    ----------
    b, G, c, method
        As for `R`. With sympy symbols, the normaliser and the moments have only `.sympy()`.

    Raises
    ------
    InputError
        As `R` does, and if a column of zeros has a count.

    References
    ----------
    Dickey (1983); Jiang, Kadane and Dickey (1991).

    Examples
    --------
    Rao's genetic linkage data:

    >>> linkage = GeneralizedDirichlet(b=[35, 39], G=[[3], [2]], c=[125])
    >>> linkage.mean()[0].digits(10), linkage.quantile(0, "0.975").digits(5)
    ('0.6228061319', '0.71869')
    """

    _noun, _columns_noun = "cell", "columns"

    @labelled(cells="b G", forms="G:1 c")
    def __init__(
        self, b: Parameters, G: ParameterMatrix, c: Parameters, method: str = "auto"
    ) -> None:
        self._start(read_problem(b, G, c, symbols=True), choice(method, "method", METHODS))

    def _start(self, problem: Problem, method: str) -> None:
        for j, column in enumerate(problem.columns):
            if not column.entries and column.exponent != 0:
                raise InputError(
                    f"c[{j}] is {show(column.exponent)}, but column {j} of G is zero: "
                    "no cell can give that report"
                )
        super()._start(problem, method)

    @property
    def c(self) -> list[Fraction]:
        """The exponents."""
        return list(map(as_given, self._problem.c))

    def _title(self) -> str:
        cells, columns = map(len, self._problem)
        return (
            f"{type(self).__name__} on {counted(cells, 'cell')}, with {counted(columns, 'column')}"
        )

    def _sheet(self) -> Sheet:
        if self._problem.has_symbols:
            return Sheet(["cell", "b"], enumerate(map(str, self.b)))
        rows = zip(range(len(self._problem.b)), self.mean(), self.sd(), strict=True)
        return Sheet(["cell", "mean", "sd"], rows)

    def normaliser(self) -> Certified:
        """Return R(b, G, c), the expectation of the likelihood under the Dirichlet."""
        return self._normaliser

    def plan(self, digits: int = 15, *, exact: bool = False) -> Plan:
        """Return the plan for the normaliser, as `exactR.plan` does.

        Parameters
        ----------
        digits, exact
            The significant digits to plan for, or whether to plan for the fraction.
        """
        return describe(self._integral, digits, exact)

    def mode(self, coordinates: str = "simplex") -> list[Certified]:
        """Return the density's highest point, proved so, for G >= 0. It may lie on an edge.

        Parameters
        ----------
        coordinates
            "simplex" for the density of u, or "logistic" for that of ln(u_i / u_I), in which each
            power is 1 more and there is a mode for every b. Either way u is returned.

        Raises
        ------
        InputError
            If the density is unbounded, or constant along a line.
        Undecided
            If negative exponents leave it open which peak is highest.
        """
        from .certified_mode import certified_mode  # it loads the formulas

        return certified_mode(self._problem, coordinates)

    @labelled(cells="self d")
    def moment(self, d: Parameters) -> Certified:
        """Return E Π u_i^d[i], for any rational powers that leave it finite.

        Parameters
        ----------
        d
            A power for each cell.
        """
        powers = one_for_each(d, "d", len(self._problem.b), "cells", or_symbol(rational))
        raised = self._problem.times(
            indicator([i], power) for i, power in enumerate(powers) if power
        )
        return self._ratio(checked(raised))

    @labelled(cells="self", forms="self y", keep=True)
    def update(self, y: Parameters) -> Self:
        """Return the posterior after y[j] more reports of each column j.

        Parameters
        ----------
        y
            A count for each column.
        """
        updated = copy(self)
        updated._start(self._raised(self._counts(y)), self._method)
        return updated

    @labelled(forms="self y")
    def predictive(self, y: Parameters) -> Certified:
        """Return the probability of new counts y: multinomial(y) R(b, G, c + y) / R(b, G, c).

        Parameters
        ----------
        y
            A count for each column. If each row of G sums to 1, so do the results for all the y
            of one total.
        """
        counts = self._counts(y)
        return orderings(counts) * self._ratio(self._raised(counts))

    def _forms(self) -> list[LinearForm]:
        return [{i: mpq(1)} for i in range(len(self._problem.b))]

    def _cell_set(self, cells: Any) -> frozenset[int]:
        return read_cells(cells, len(self._problem.b))

    def _distribution(self, chosen: frozenset[int]) -> Distribution:
        return sum_distribution(self._problem, chosen)


def read_cells(cells: Any, count: int, name: str = "cells") -> frozenset[int]:
    """Check an index, or a collection of different indices, counted from 0."""

    def index(value: Any, label: str) -> int:
        return whole(value, label, 0, count - 1)

    if isinstance(cells, set | frozenset):
        cells = list(cells)
    if not is_sequence(cells):
        return frozenset([index(cells, name)])
    indices = vector(cells, name, index)
    if not indices or len(set(indices)) < len(indices):
        raise InputError(f"{name} must name at least one cell and none twice, not {show(cells)}")
    return frozenset(indices)
