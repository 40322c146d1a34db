"""Informative censoring (Jiang and Dickey 2008): how people report depends on their category."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from ..algebra.gamma_values import orderings
from ..algebra.symbols import as_given, has_symbols, in_lowest_terms, or_symbol, symbolic_root
from ..carlson.expectations import Expectations, LinearForm
from ..carlson.posterior import Marginals, read_cells
from ..carlson.problem import ParameterMatrix, Parameters
from ..files.sheets import Sheet
from ..number import Certified, Cost, InputError, as_probability, require
from ..number.inputs import (
    flag,
    is_sequence,
    matrix,
    one_for_each,
    one_or_each,
    rational,
    show,
    vector,
    whole,
)
from ..number.labels import labelled
from ..number.types import Expression, Number
from .category_law import CategorySum, average
from .equal_reporting import EqualReporting
from .free_reporting import FreeReporting, Overruled
from .model import Model
from .survey import Pair, Survey, read_survey

Zeros: TypeAlias = Iterable[Iterable[int]]
Reports: TypeAlias = bool | Iterable[int]

_power = or_symbol(rational)
_OVERRULE = ". Without equalities, overrule=True (--overrule) lets the data overrule zero shapes"


class Constraints(NamedTuple):
    """The tied reports, the zeros that were imposed, and whether data may overrule the others."""

    tied: frozenset[int] = frozenset()
    ruled_out: frozenset[Pair] = frozenset()
    overrule: bool = False

    def with_more(self, survey: Survey, zeros: Any, noninformative: Any) -> "Constraints":
        """Add users' zeros and equalities. They are kept as sets, so their order is lost."""
        pairs, tied = _read_zeros(zeros, survey), _read_tied(noninformative, survey)
        return self._replace(tied=self.tied | tied, ruled_out=self.ruled_out.union(pairs))

    def model_of(self, survey: Survey) -> Model:
        """Return the posterior of a survey that already has the zeros, if it allows the data."""
        cause = "the zeros imposed" if self.ruled_out else "the prior"
        contradicted, categories = survey.contradicted, range(len(survey.a))
        can_yield = all(any((i, j) not in self.ruled_out for i in categories) for j in contradicted)
        if contradicted and can_yield and self.overrule and not self.tied:
            survey._replace(n=(0,) * len(survey.n)).check_possible(cause)
            return Overruled(survey, self.ruled_out)
        survey.check_possible(cause, _OVERRULE if can_yield else "")
        return EqualReporting(survey, self.tied) if self.tied else FreeReporting(survey)


class InformativePosterior(Marginals):
    """The posterior of θ, Λ and w_ij = θ_i λ_ij, made by `informative_censoring`.

    Parameters
    ----------
    survey, noninformative
        The shapes and counts, and the constraints, as `informative_censoring` reads them.

    Raises
    ------
    InputError
        If the constraints cannot hold, or leave no category to give a report that was counted.

    Examples
    --------
    >>> posterior = informative_censoring(1, [[1, 0, 1], [0, 1, 1]], [3, 1, 2])
    >>> posterior.constrained(noninformative=True).lambda_mean()[0][2].fraction()
    Fraction(3, 8)
    """

    def __init__(self, survey: Survey, noninformative: Reports | Constraints = False) -> None:
        if not isinstance(noninformative, Constraints):
            noninformative = Constraints(_read_tied(noninformative, survey))
        self._given, self._constraints = survey.without(noninformative.ruled_out), noninformative
        self._model = self._constraints.model_of(self._given)

    @property
    def a(self) -> list[Fraction]:
        """The shapes of θ's prior."""
        return list(map(as_given, self._given.a))

    @property
    def b(self) -> list[list[Fraction]]:
        """The shapes of Λ's prior, with 0 wherever the constraints leave λ_ij = 0."""
        return [list(map(as_given, row)) for row in self._model.survey.b]

    @property
    def n(self) -> list[int]:
        """The count of each report."""
        return [as_given(n) if has_symbols([n]) else int(n) for n in self._given.n]

    def _title(self) -> str:
        (a, _, n), tied = self._given, len(self._constraints.tied)
        remark = f", {tied:,} of them non-informative" if tied else ""
        return f"InformativePosterior on {len(a):,} categories, with {len(n):,} reports{remark}"

    def _sheet(self) -> Sheet:
        if self._given.has_symbols:
            return Sheet(["category", "a"], enumerate(map(str, self.a)))
        rows = zip(range(len(self._given.a)), self.mean(), self.sd(), strict=True)
        return Sheet(["category", "mean", "sd"], rows)

    def mean(self) -> list[Certified]:
        """Return the mean of each θ_i. They are computed together."""
        components = self._model.components
        means = [moments.means(forms, "θ") for moments, forms in self._thetas]
        if len(components) == 1:
            return list(map(as_probability, means[0]))
        columns = zip(*means, strict=True)
        return [as_probability(self._reduced(average(components, column))) for column in columns]

    def sd(self) -> list[Certified]:
        """Return the standard deviation of each θ_i."""
        if len(self._thetas) > 1:
            return [self._root(row[i]) for i, row in enumerate(self.cov())]
        [(moments, forms)] = self._thetas
        return moments.sds(forms, "θ")

    def cov(self) -> list[list[Certified]]:
        """Return θ's covariance matrix."""
        components, categories = self._model.components, range(len(self._given.a))
        size = len(components) * len(categories) ** 2
        require(Cost(size * 1e-5, size * 1e3), "these covariances")
        within = [moments.covariances(forms, "θ") for moments, forms in self._thetas]
        if len(components) == 1:
            return within[0]
        means = [moments.means(forms, "θ") for moments, forms in self._thetas]
        centre = self.mean()

        def entry(i: int, k: int) -> Certified:  # by the law of total covariance
            products = (cov[i][k] + m[i] * m[k] for cov, m in zip(within, means, strict=True))
            return self._reduced(average(components, products) - centre[i] * centre[k])

        return [[entry(i, k) for k in categories] for i in categories]

    def lambda_mean(self) -> list[list[Certified]]:
        """Return the mean of each λ_ij, the probability that category i gives report j."""
        return self._table(lambda pair: as_probability(self._moment([], pair, 1)))

    def lambda_sd(self) -> list[list[Certified]]:
        """Return the standard deviation of each λ_ij."""
        return self._table(lambda pair: self._sd([], pair))

    def w_mean(self) -> list[list[Certified]]:
        """Return the mean of each w_ij, the probability of category i together with report j."""
        if isinstance(self._model, FreeReporting):
            return self._placed(self._model.joint_summaries[0])
        return self._table(lambda pair: as_probability(self._moment([pair[0]], pair, 1)))

    def w_sd(self) -> list[list[Certified]]:
        """Return the standard deviation of each w_ij."""
        if isinstance(self._model, FreeReporting):
            return self._placed(self._model.joint_summaries[1])
        return self._table(lambda pair: self._sd([pair[0]], pair))

    @labelled(categories="self theta lam w", reports="self lam:1 w:1")
    def moment(
        self,
        theta: Number | Expression | Parameters = 0,
        lam: ParameterMatrix | None = None,
        w: ParameterMatrix | None = None,
    ) -> Certified:
        """Return E Π θ_i^theta[i] Π λ_ij^lam[i][j] Π w_ij^w[i][j], for any rational powers.

        Parameters
        ----------
        theta
            One power, or one for each category.
        lam, w
            Matrices of powers, laid out as b is.

        Raises
        ------
        InputError
            If negative powers make it infinite.
        """
        by_category = dict(enumerate(one_or_each(theta, "theta", len(self._given.a), _power)))
        by_pair = self._read_powers(lam, "lam")
        for pair, power in self._read_powers(w, "w").items():
            by_category[pair[0]] += power
            by_pair[pair] = by_pair.get(pair, 0) + power
        by_category = {i: power for i, power in by_category.items() if power}
        by_pair = {pair: power for pair, power in by_pair.items() if power}
        return self._reduced(self._model.moment(by_category, by_pair))

    def evidence(self) -> Certified:
        """Return the prior probability of the counts n, given their total; 0 if overruled."""
        if self._model.overruled:
            return Certified(0)
        return as_probability(self._reduced(orderings(self._given.n) * self._model.likelihood))

    @labelled(reports="self y")
    def predictive(self, y: Parameters) -> Certified:
        """Return the posterior probability of new counts y, given their total.

        Parameters
        ----------
        y
            A count for each report.
        """
        counts = self._counts(y)
        if all(self._model.can_give(j) for j, count in enumerate(counts) if count):
            updated = InformativePosterior(self._given.with_more(counts), self._constraints)._model
            if updated.overruled == self._model.overruled:
                ratio = updated.likelihood / self._model.likelihood
                return as_probability(self._reduced(orderings(counts) * ratio))
        return Certified(0)

    @labelled(categories="self", reports="self y", keep=True)
    def update(self, y: Parameters) -> "InformativePosterior":
        """Return the posterior after y[j] more reports of each kind j.

        Parameters
        ----------
        y
            A count for each report.
        """
        return InformativePosterior(self._given.with_more(self._counts(y)), self._constraints)

    @labelled(categories="self", reports="self", keep=True)
    def constrained(
        self, *, zeros: Zeros = (), noninformative: Reports = False
    ) -> "InformativePosterior":
        """Return the posterior under the earlier constraints and these together.

        Parameters
        ----------
        zeros, noninformative
            As for `informative_censoring`. Their order does not matter: the equalities hold among
            the categories that all the zeros, earlier or later, leave able to give a report.

        Raises
        ------
        InputError
            If the constraints cannot hold, or rule out a report that was counted.
        """
        constraints = self._constraints.with_more(self._given, zeros, noninformative)
        return InformativePosterior(self._given, constraints)

    @cached_property
    def _thetas(self) -> list[tuple[Expectations, list[LinearForm]]]:
        return [component.expectations() for component in self._model.components]

    def _counts(self, y: Any) -> tuple[int, ...]:
        return one_for_each(y, "y", len(self._given.n), "reports", or_symbol(whole))

    def _moment(self, categories: list[int], pair: Pair, power: int) -> Certified:
        powers = dict.fromkeys(categories, mpq(power)), {pair: mpq(power)}
        return self._reduced(self._model.moment(*powers))

    def _reduced(self, value: Certified) -> Certified:
        return in_lowest_terms(value) if self._given.has_symbols else value

    def _sd(self, categories: list[int], pair: Pair) -> Certified:
        first, second = (self._moment(categories, pair, power) for power in (1, 2))
        return self._root(self._reduced(second - first**2))

    def _root(self, variance: Certified) -> Certified:
        return symbolic_root(variance) if self._given.has_symbols else variance.sqrt()

    def _table(self, entry: Callable[[Pair], Certified]) -> list[list[Certified]]:
        """Make a moment for each pair. Each has an R of its own, as large as the posterior's."""
        pairs = self._model.possible
        size = len(pairs) * self._model.size
        cost = Cost(size * 5e-6, size * 50.0)
        require(cost, f"setting up {len(pairs):,} moments", "Ask .moment for the ones you need")
        return self._placed({pair: entry(pair) for pair in pairs})

    def _placed(self, values: dict[Pair, Certified]) -> list[list[Certified]]:
        zero, (a, _, n) = Certified(0), self._given
        return [[values.get((i, j), zero) for j in range(len(n))] for i in range(len(a))]

    def _read_powers(self, powers: Any, name: str) -> dict[Pair, mpq]:
        if powers is None:
            return {}
        rows, shape = matrix(powers, name, _power), (len(self._given.a), len(self._given.n))
        if len(rows) != shape[0] or len(rows[0]) != shape[1]:
            raise InputError(f"{name} must have {shape[0]} rows of {shape[1]} entries, as b has")
        return {(i, j): power for i, row in enumerate(rows) for j, power in enumerate(row) if power}

    def _cell_set(self, cells: Any) -> frozenset[int]:
        return read_cells(cells, len(self._given.a))

    def _distribution(self, chosen: frozenset[int]) -> CategorySum:
        if self._given.has_symbols:
            raise InputError(
                "a distribution function, density or quantile needs numbers, not symbols"
            )
        return CategorySum(self._model.components, chosen)


@labelled(categories="a b", reports="b:1 n", keep=True)
def informative_censoring(
    a: Number | Expression | Parameters,
    b: ParameterMatrix,
    n: Parameters,
    *,
    zeros: Zeros = (),
    noninformative: Reports = False,
    overrule: bool = False,
) -> InformativePosterior:
    """Return the posterior of the categories' probabilities θ and the reporting probabilities Λ.

    Someone of category i gives report j with probability λ_ij. Reports need not be truthful.

    Parameters
    ----------
    a, b
        The priors θ ~ Dirichlet(a) and Λ[i] ~ Dirichlet(b[i]) are independent. A shape of 0 fixes
        its probability at 0. With sympy's symbols, the moments have only `.sympy()`.
    n
        n[j] people gave report j.
    zeros
        Pairs (i, j) at which to impose λ_ij = 0.
    noninformative
        A list of reports, or True for all. The categories that can still give such a report, after
        `zeros`, all give it with the same probability.
    overrule
        Let counts that the zero shapes rule out overrule them: take the limit as they shrink to 0.

    Returns
    -------
    The posterior, whose members are lazy `Certified` values.

    Raises
    ------
    InputError
        If the constraints cannot hold, or no category can give a report that was counted.

    References
    ----------
    Jiang and Dickey (2008).

    Examples
    --------
    >>> b = [[3, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 3, 0, 1]]  # dental caries
    >>> informative_censoring([4, 3, 4], b, [14, 17, 20, 28, 18]).mean()[0].fraction()
    Fraction(8, 27)
    >>> informative_censoring([8, 6, 8], b, [14, 17, 20, 28, 18]).sd()[0].digits(10)
    '0.07558899750'
    """
    survey, none = read_survey(a, b, n), Constraints(overrule=flag(overrule, "overrule"))
    return InformativePosterior(survey, none.with_more(survey, zeros, noninformative))


def _read_tied(value: Any, survey: Survey) -> frozenset[int]:
    """Check True for all the reports, False for none, or a collection of their indices."""
    count = len(survey.n)
    if isinstance(value, set | frozenset):
        value = list(value)
    if not is_sequence(value):
        try:
            return frozenset(range(count) if flag(value, "noninformative") else ())
        except InputError:
            raise InputError(
                f"noninformative must be True or False, or a list of reports, not {show(value)}"
            ) from None

    def index(entry: Any, name: str) -> int:
        if type(entry).__name__ == "bool":
            raise InputError(f"{name} must be a report's index from 0, not {entry}")
        return whole(entry, name, 0, count - 1)

    reports = vector(value, "noninformative", index)
    if len(set(reports)) < len(reports):  # as in a mask of zeros and ones
        raise InputError(f"noninformative must name no report twice, not {show(value)}")
    return frozenset(reports)


def _read_zeros(zeros: Any, survey: Survey) -> tuple[Pair, ...]:
    def pair(value: Any, name: str) -> Pair:
        indices = vector(value, name, whole)
        if len(indices) != 2:
            raise InputError(f"{name} must be a pair (category, report), not {show(value)}")
        i, j = indices
        last_row, last_column = len(survey.a) - 1, len(survey.n) - 1
        return whole(i, f"{name}[0]", 0, last_row), whole(j, f"{name}[1]", 0, last_column)

    return vector(list(zeros) if isinstance(zeros, set | frozenset) else zeros, "zeros", pair)
