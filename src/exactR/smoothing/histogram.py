"""The posterior of a histogram under a filtered Dirichlet prior (Jiang, Kadane and Dickey 1991)."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_values import orderings
from ..algebra.symbols import as_given, has_symbols, or_symbol
from ..carlson import GeneralizedDirichlet
from ..carlson.expectations import LinearForm
from ..carlson.planner import METHODS
from ..carlson.posterior import LinearPosterior, read_cells
from ..carlson.problem import Column, ParameterMatrix, Parameters, Problem, checked, read_entry
from ..files.sheets import Sheet
from ..number import Certified, InputError, as_probability
from ..number.inputs import (
    choice,
    matrix,
    non_negative,
    one_for_each,
    one_or_each,
    positive,
    rational,
    show,
    vector,
    whole,
)
from ..number.labels import labelled
from ..number.types import Expression, Number
from .distribution import FormDistribution

_ROUNDING = mpq(1, 1000)  # tuned: rows of floats or printed decimals pass, and are used as they are


class SmoothedHistogram(LinearPosterior):
    """The posterior of the bins' probabilities v = uG, made by `smoothed_histogram`.

    Parameters
    ----------
    problem, method
        The shapes, G and counts, and R's method, as `smoothed_histogram` reads them.

    Raises
    ------
    InputError
        If a bin that the prior rules out has a count.

    Examples
    --------
    >>> triangle = smoothed_histogram(1, [[0, 1], ["1/2", "1/2"], [1, 0]], [0, 0])
    >>> triangle.density(0, "1/4").fraction(), triangle.cdf(0, "1/4").fraction()
    (Fraction(1, 1), Fraction(1, 8))
    """

    _noun, _columns_noun = "bin", "bins"

    def __init__(self, problem: Problem, method: str = "auto") -> None:
        for j, (entries, count) in enumerate(problem.columns):
            if count and not entries:
                raise InputError(
                    f"column {j} of G is zero, so the prior rules out counts[{j}] = {show(count)}"
                )
        self._start(problem, method)
        self._bins: list[LinearForm] = [column.entries for column in problem.columns]

    @property
    def counts(self) -> list[int]:
        """The count in each bin."""
        return [as_given(n) if has_symbols([n]) else int(n) for n in self._problem.c]

    def _title(self) -> str:
        return (
            f"SmoothedHistogram of {show(sum(self._problem.c))} counts in {len(self._bins):,} bins"
        )

    def _sheet(self) -> Sheet:
        if self._problem.has_symbols:
            return Sheet(["bin", "count"], enumerate(map(str, self.counts)))
        columns = range(len(self._bins)), self.counts, self.mean(), self.sd()
        return Sheet(["bin", "count", "mean", "sd"], zip(*columns, strict=True))

    @labelled(bins="self d")
    def moment(self, d: Parameters) -> Certified:
        """Return E Π v_j^d[j] = R(b, G, counts + d) / R(b, G, counts), for rational powers.

        Parameters
        ----------
        d
            A power for each bin.

        Raises
        ------
        InputError
            If negative powers make it infinite.
        """
        powers = one_for_each(d, "d", len(self._bins), "bins", or_symbol(rational))
        return self._ratio(checked(self._raised(powers)))

    def evidence(self) -> Certified:
        """Return the prior predictive probability of the counts, given their total."""
        return self._probability(orderings(self._problem.c) * self._normaliser)

    @labelled(bins="self y")
    def predictive(self, y: Parameters) -> Certified:
        """Return the posterior probability of new counts y, given their total.

        Parameters
        ----------
        y
            A count for each bin.
        """
        counts = self._counts(y)
        return self._probability(orderings(counts) * self.moment(counts))

    @labelled(cells="self", bins="self y", keep=True)
    def update(self, y: Parameters) -> "SmoothedHistogram":
        """Return the posterior after y[j] more counts in each bin j.

        Parameters
        ----------
        y
            A count for each bin.
        """
        return SmoothedHistogram(self._raised(self._counts(y)), self._method)

    def unsmoothed(self) -> GeneralizedDirichlet:
        """Return the posterior of u."""
        return GeneralizedDirichlet(self.b, self.G, self.counts, self._method)

    def _probability(self, value: Certified) -> Certified:
        """Have it checked against [0, 1], unless a rounded row of G has a sum above 1."""
        row_sums = self._form_of(range(len(self._bins))).values()
        return value if max(row_sums) > 1 else as_probability(value)

    def _forms(self) -> list[LinearForm]:
        return self._bins

    def _cell_set(self, cells: Any) -> frozenset[int]:
        return read_cells(cells, len(self._bins))

    def _distribution(self, chosen: frozenset[int]) -> FormDistribution:
        return FormDistribution(self._problem, self._form_of(chosen))

    def _form_of(self, bins: Iterable[int]) -> LinearForm:
        """Return the probability of a set of bins as a linear form of u."""
        form: dict[int, mpq] = defaultdict(mpq)
        for j in bins:
            for i, g in self._bins[j].items():
                form[i] += g
        return form


@labelled(cells="b G", bins="G:1 counts", keep=True)
def smoothed_histogram(
    b: Number | Expression | Parameters,
    G: ParameterMatrix,
    counts: Parameters,
    method: str = "auto",
) -> SmoothedHistogram:
    """Return the posterior of the bins' probabilities v = uG, where u ~ Dirichlet(b) a priori.

    Parameters
    ----------
    b
        One shape for all the rows of G, or one for each.
    G
        A column for each bin, and rows that are probabilities: see `banded`.
    counts
        The count in each bin, in order. With sympy's symbols in b, G or the counts, the moments
        and the evidence have only `.sympy()`.
    method
        As for `R`.

    Returns
    -------
    The posterior, whose members are lazy `Certified` values.

    Raises
    ------
    InputError
        If a row of G does not sum to 1, or the sizes disagree.

    References
    ----------
    Jiang, Kadane and Dickey (1991), section 2.1.

    Examples
    --------
    >>> from exactR.smoothing import banded
    >>> histogram = smoothed_histogram("1/2", banded(4), [3, 0, 5, 1])
    >>> [mean.digits(4) for mean in histogram.mean()]
    ['0.2356', '0.2606', '0.2826', '0.2211']
    """
    method = choice(method, "method", METHODS)
    rows, tally = matrix(G, "G", or_symbol(_read_share)), vector(counts, "counts", or_symbol(whole))
    _check_order(counts)
    if not rows or not rows[0]:
        raise InputError("G must have at least one row, and a column for each bin")
    if len(rows[0]) != len(tally):
        raise InputError(
            f"G has {len(rows[0])} columns but counts has {len(tally)} entries: "
            "each needs one for each bin"
        )
    for i, row in enumerate(rows):
        total = sum(filter(None, row))
        if has_symbols([total]) or abs(total - 1) > _ROUNDING:
            raise InputError(
                f"G[{i}] sums to {show(total)}, but each row must sum to 1, so that the bins' "
                "probabilities do (R and GeneralizedDirichlet take any G)"
            )
    forms = ({i: g for i, g in enumerate(column) if g} for column in zip(*rows, strict=True))
    columns = tuple(map(Column, forms, (mpq(0) + count for count in tally)))
    shapes = one_or_each(b, "b", len(rows), or_symbol(positive))
    return SmoothedHistogram(Problem(shapes, columns), method)


def _check_order(counts: Any) -> None:
    """Refuse what pandas' `value_counts` gives, whose neighbours are not the bins' own."""
    is_tally = getattr(counts, "name", None) == "count" and hasattr(counts, "sort_index")
    if is_tally and counts.is_monotonic_decreasing and not counts.index.is_monotonic_increasing:
        raise InputError(
            "counts is sorted by count, but must have the bins in order, with the empty ones: "
            "use .reindex(bins, fill_value=0), or .tolist() if this is their order"
        )


def _read_share(value: Any, name: str) -> mpq:
    share = read_entry(value, name)
    return non_negative(share, name) if share < 0 else share
