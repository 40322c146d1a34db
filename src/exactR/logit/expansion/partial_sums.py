"""Partial sums of the series of Miller, Bradlow and Dayaratna (2005), which need not converge."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ...algebra.combinatorics import balanced_sum
from ...algebra.symbols import symbolic_value, to_sympy
from ...files.sheets import Sheet, Tabular
from ...floats import BALLS
from ...number import (
    Account,
    Certified,
    Cost,
    InputError,
    NoExactForm,
    certify,
    checkpoint,
    require,
)
from ...number.inputs import show, whole
from ...number.resources import request, size_as_float
from ...number.types import Number, Vector
from ..data.history import Covariates, History, Row, dot, whole_rows
from ..data.panel import Panel
from ..marginal.likelihood import history_for, marginal
from ..priors.base import Prior, any_prior, as_columns, check_prior
from .diophantine import CountTable, checked_cut, table_of

_SYMPY_SECONDS = 1e-3  # tuned: for one power
_BITS_AT_A_TIME = 2**15  # tuned: of a batch of terms; NumPy's calls, against the budget's overrun

Terms = Callable[[], Iterator[tuple[mpq, Row]]]  # gives each weight and its K


@dataclass(frozen=True, repr=False)
class PartialSum(Tabular):
    """A cut-off series: its `value`, and its `error`, the value less the true likelihood.

    `converges` tells whether such sums tend to the likelihood as the order grows. It is None
    where that is not assured either way; `message` says why.
    """

    value: Certified
    error: Certified
    converges: bool | None
    message: str

    def _title(self) -> str:
        return f"Partial sum of the logit series; {self.message}"

    def _sheet(self) -> Sheet:
        return Sheet(["value", "error"], [(self.value, self.error)])


class _SumWithSymbols(PartialSum):
    def _sheet(self) -> Sheet:
        return Sheet(["value"], [[str(self.value.sympy())]])


def series(
    y: Vector,
    x: Covariates,
    prior: Prior,
    order: Number | None = None,
    cut: str = "total",
    *,
    table: CountTable | None = None,
) -> PartialSum:
    """Return Σ_k (-1)^(Σk) M(-Σ_t (y_t + k_t) x_t), with M the prior's generating function.

    A row of zeros gives its factor ½ and has no index.

    Parameters
    ----------
    y, x, prior
        As for `household`.
    order, cut
        They limit k as in `CountTable`.
    table
        A `CountTable` of the same x, in place of `order` and `cut`.

    Returns
    -------
    A `PartialSum`.

    Raises
    ------
    InputError
        If the arguments do not fit together.

    References
    ----------
    Miller, Bradlow and Dayaratna (2005), their theorems 2.2 and 2.3.

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> series([0], [1], Gamma(1, 1), order=3).value.fraction()
    Fraction(7, 12)
    """
    history = history_for(y, x, any_prior(prior))
    if table is None:
        order, cut = checked_cut(order, cut)
    elif not isinstance(table, CountTable) or table._rows != _rows(history):
        raise InputError(f"table must be the CountTable of this x, not {show(table)}")
    elif order is not None:
        raise InputError("order must be left out when a table is given: the table has its own")
    else:
        order, cut = table.order, table.cut
    value = _value(partial(_terms, history, order, cut, table), prior)
    return _result(value, history, prior, *_convergence(history, prior, cut))


def moment_series(
    y: Vector, x: Covariates, prior: Prior, order: Number, degree: Number, cut: str = "total"
) -> PartialSum:
    """Return `series`, with each e^(-K_p β_p) cut to a polynomial before it is averaged.

    Parameters
    ----------
    y, x, prior, order, cut
        As for `series`.
    degree
        The highest power of each β_p that is kept.

    Returns
    -------
    A `PartialSum`.

    Raises
    ------
    InputError
        If the prior lacks one of the moments.

    References
    ----------
    Miller, Bradlow and Dayaratna (2005), their theorem 2.4.

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> moment_series([1], [1], Gamma("1/4", 1), order=0, degree=2).value.fraction()
    Fraction(13, 16)
    """
    history, top = history_for(y, x, any_prior(prior)), whole(degree, "degree", 0, 10_000)
    with request():
        terms = list(_terms(history, *checked_cut(order, cut)))
        moments = size_as_float((top + 1) ** prior.attributes)
        each = len(terms) * prior.attributes * (1e-6 + top**1.5 * 2e-9) + 2e-4
        require(Cost(moments * each, moments * (1e3 + 9 * top)), "the moments", "Lower the degree")
        value = Certified(0)
        for orders in itertools.product(range(top + 1), repeat=prior.attributes):
            checkpoint("the moment series")
            powers = (w * math.prod(map(pow, (-k for k in point), orders)) for w, point in terms)
            if weight := sum(powers) / math.prod(map(math.factorial, orders)):
                value += prior._moment(orders) * weight
    message = (
        "convergence is not assured: under a Gamma prior the sum over the moments diverges "
        "once scale · K > 1, which every order large enough reaches"
    )
    return _result(value, history, prior, None, message)


class CutLikelihood:
    """A panel's log likelihood with each household's series cut off, for many priors."""

    def __init__(self, panel: Panel, order: object, cut: object) -> None:
        limits = checked_cut(order, cut)
        self._tally = panel._tally
        self._terms = {history: list(_terms(history, *limits)) for history in self._tally}

    def cost(self, prior: Prior) -> Cost:
        """Estimate `log`, with its first digits."""
        terms = sum(map(len, self._terms.values()))
        # tuned: fitted to measured times
        return Cost(terms * (4e-6 + 2 * prior._transform_seconds()))

    def log(self, prior: Prior) -> Certified | None:
        """Return Σ ln(partial sum), or None if some partial sum is not positive."""
        total = Certified(0)
        for history, times in self._tally.items():
            if history.tilt:
                value = _value(partial(iter, self._terms[history]), prior)
                if not value > 0:
                    return None
                total += value.log() * times
        return total


def _value(terms: Terms, prior: Prior) -> Certified:
    name, closed_form = "partial sum of the logit series", partial(_closed_form, terms, prior)
    if prior._has_symbols:
        return symbolic_value(name, closed_form)
    account = Account("series", "none needed: a finite sum, in balls or in fractions")
    ball, exact = partial(_ball, terms, prior), partial(_exact, terms, prior)
    return certify(name, account, ball=ball, exact=exact, symbolic=closed_form)


def _result(
    value: Certified, history: History, prior: Prior, converges: bool | None, message: str
) -> PartialSum:
    if not prior._has_symbols:
        return PartialSum(value, value - marginal(history, prior, "auto"), converges, message)
    # The likelihood is no finite sum, so a question to the error is refused.
    error = symbolic_value("error of the logit series", partial(check_prior, prior))
    return _SumWithSymbols(value, error, converges, message)


def _rows(history: History) -> tuple[Row, ...]:
    pairs = zip(history.rows, history.repeats, strict=True)
    return tuple(row for row, m in pairs for _ in range(m))


def _terms(
    history: History, order: int, cut: str, saved: CountTable | None = None
) -> Iterator[tuple[mpq, Row]]:
    """Yield each weight and its K."""
    half = mpq(1, 2**history.blanks)
    if not history.rows:
        yield half, history.tilt
        return
    units = whole_rows(history.rows)[1]
    table = table_of(_rows(history), order, cut) if saved is None else saved._proved()
    for done, (r, (even, odd)) in enumerate(table.items()):
        checkpoint("the series", done / len(table))
        if even != odd:
            steps = zip(history.tilt, r, units, strict=True)
            yield half * (even - odd), tuple(start + k * unit for start, k, unit in steps)


def _ball(terms: Terms, prior: Prior, bits: int) -> arb:
    transform, rest, total = prior._transform(), terms(), arb(0)
    while batch := list(itertools.islice(rest, 1 + _BITS_AT_A_TIME // bits)):
        weights, points = zip(*batch, strict=True)
        total += BALLS.from_rationals(weights) @ transform(as_columns(points))
    return total


def _exact(terms: Terms, prior: Prior) -> mpq:
    return balanced_sum([w * (prior._exact_transform(k) if any(k) else 1) for w, k in terms()])


def _closed_form(terms: Terms, prior: Prior) -> Any:
    import sympy

    if not prior._has_symbols:
        with suppress(NoExactForm):
            return to_sympy(_exact(terms, prior))
    listed, forms = list(terms()), []
    size = len(listed) * prior.attributes * max(prior._component_count(), 1)
    require(Cost(size * _SYMPY_SECONDS, size * 5e3), "the closed form", "Lower the order")
    for done, (weight, point) in enumerate(listed):
        checkpoint("the closed form", done / len(listed))
        forms.append(to_sympy(weight) * (prior._sympy_transform(point) if any(point) else 1))
    return sympy.Add(*forms)


def _convergence(history: History, prior: Prior, cut: str) -> tuple[bool | None, str]:
    """Compare the decay of the transform with the growth of the counts (docs/proofs/logit.md)."""
    if not history.rows:
        return True, "the series has one term, and is exact"
    if prior._has_symbols:
        return None, "convergence is not assured: the prior holds symbols"
    if not 0 < prior._component_count() <= 10_000:
        return None, "convergence is not assured: how this prior's transform decays is not known"
    decays, count = [_decay(prior, row) for row in history.rows], history.occasions
    # Lemma 14.13: the decay d that each cut needs, and the two ways to diverge.
    needed = {"index": 0, "total": count - 1, "sums": count}[cut]
    if min(decays) > needed:
        return True, f"the series converges: the prior damps it faster than order^-{needed}"
    jointly = _decay(prior, tuple(map(sum, zip(*history.rows, strict=True))))
    has_slow_row = any(d <= m - 1 for d, m in zip(decays, history.repeats, strict=True))
    if cut == "total" and (jointly <= count - 1 or has_slow_row):
        return False, "the series diverges: its terms outgrow what the prior can damp"
    return None, f"convergence is not assured: that needs a decay faster than order^-{needed}"


def _decay(prior: Prior, row: Row) -> Any:
    """Return the d for which E e^(-R row·β) falls as R^-d; infinite if it falls faster."""
    decays = []
    for component in prior._components():
        axes = [axis for axis in component.axes if dot(row, axis.loading)]
        is_fast = dot(row, component.shift) or any(axis.power < 0 for axis in axes)
        decays.append(math.inf if is_fast else sum(axis.shape * axis.power for axis in axes))
    return min(decays)
