"""The marginal likelihood of one household, and the log likelihood of many."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

from flint import arb
from gmpy2 import comb, mpq

from ...number import Account, Certified, NoExactForm, certify, to_arb, working_precision
from ...number.closed_forms import sympy_rational
from ...number.labels import labelled
from ...number.refinement import first_bits
from ...number.types import Vector
from ..data.history import Covariates, History, check_width, dot, read_occasions, summarise
from ..data.panel import Households, Panel, as_panel
from ..priors.base import Prior, as_columns, check_prior
from .planner import LikelihoodTask, Plan, checked_method

_NEARLY_CERTAIN = 2.0**-30  # tuned: below this, more bits would cost more than more histories
_MOST_TERMS = 2000  # tuned: a longer closed form is slow to add, and of no use to a reader


def household(y: Vector, x: Covariates, prior: Prior, method: str = "auto") -> Certified:
    """Return H = E Π_t e^(-y_t x_t·β) / (1 + e^(-x_t·β)), with β drawn from `prior`.

    Note the sign: P(y = 1) is below ½, and falls as x·β grows.

    Parameters
    ----------
    y
        A 0 or 1 for each occasion.
    x
        A row of non-negative covariates for each occasion, or a flat list for one attribute.
    prior
        The distribution of β.
    method
        "auto", "counts" or "quadrature".

    Returns
    -------
    The probability of the outcomes.

    Raises
    ------
    InputError
        If a covariate is negative, or the sizes of `y`, `x` and `prior` differ.

    References
    ----------
    Miller, Bradlow and Dayaratna (2005).

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> household([0], [[1]], Gamma(scale=1, shape=1)).digits(20)  # ln 2
    '0.69314718055994530942'
    """
    return marginal(read_history(y, x, prior), prior, checked_method(method, prior))


def log_likelihood(households: Households, prior: Prior, method: str = "auto") -> Certified:
    """Return ln P(all the outcomes): Σ ln H, unless a `Mixture` has ``shared=True``.

    Parameters
    ----------
    households
        Pairs ``(y, x)``, a `Panel`, or a frame that `Panel.from_table` reads with no options.
    prior
        The distribution of each household's β.
    method
        "auto", "counts" or "quadrature".

    Returns
    -------
    The log likelihood.

    Raises
    ------
    InputError
        If a household is malformed, or does not have the prior's number of attributes.

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> log_likelihood([([0], [1]), ([1], [1])], Gamma(1, 1)).digits(10)  # ln(ln 2 (1 - ln 2))
    '-1.547899982'
    """
    panel = as_panel(households, prior=prior)
    check_width(panel.attributes, check_prior(prior).attributes, "households")
    return panel_log_likelihood(panel, prior, checked_method(method, prior))


def read_history(y: Vector, x: Covariates, prior: Prior) -> History:
    """Return the checked history, which must suit the prior; that must hold no symbols."""
    return history_for(y, x, check_prior(prior))


@labelled(attributes="x:1 prior")
def history_for(y: Vector, x: Covariates, prior: Prior) -> History:
    """Return the checked history, which must have the prior's attributes."""
    history = summarise(*read_occasions(y, x))
    check_width(len(history.tilt), prior.attributes)
    return history._replace(tilt=history.tilt or (mpq(0),) * prior.attributes)


def marginal(history: History, prior: Prior, method: str, most: int | None = 1) -> Certified:
    """Return H for checked input. `most` is None for a density whose mass need not be 1."""
    return certify(
        "household likelihood",
        partial(_account, [history], [prior], method),
        ball=partial(_household_ball, history, prior, method),
        exact=partial(_exact_likelihood, history, prior),
        symbolic=partial(_symbolic_likelihood, history, prior),
        within=(0, most),
    )


def panel_log_likelihood(panel: Panel, prior: Prior, method: str) -> Certified:
    """Return the log likelihood for checked input."""
    populations = prior._populations()
    # Each y = 1 takes at least ln 2 off the result, which leaves room for each household's error.
    spare = max((panel.successes // max(2 * panel.households, 1)).bit_length() - 1, 0)
    return certify(
        "log likelihood",
        partial(_account, list(panel._tally), [prior for _, prior in populations], method),
        ball=partial(_log_likelihood_ball, panel._tally, prior, method, spare),
        exact=partial(_exact_log_likelihood, panel._tally),
        symbolic=partial(_symbolic_log_likelihood, panel._tally, populations),
        within=(None, 0),
    )


def is_nearly_certain(tally: Mapping[History, int], prior: Prior) -> bool:
    """Tell whether the outcomes are all 0, and so likely that 1 - H should be found directly."""
    if any(any(history.tilt) or history.blanks for history in tally):
        return False
    with working_precision(64):
        transform, chance = prior._transform(), arb(0)
        for history, times in tally.items():
            for row, repeats in zip(history.rows, history.repeats, strict=True):
                chance += transform(as_columns([row]))[0] * times * repeats
                if not chance < _NEARLY_CERTAIN:
                    return False
    return True


def other_outcomes(history: History) -> list[History]:
    """For outcomes that are all 0, return histories whose likelihoods add to 1 - H."""
    # Lemma 14.12: the first 1 comes on one of the occasions.
    return [
        History(history.rows[: g + 1], (*history.repeats[:g], count), row, 0)
        for g, row in enumerate(history.rows)
        for count in range(1, history.repeats[g] + 1)
    ]


def _plan(histories: Iterable[History], priors: Sequence[Prior], method: str, bits: int) -> Plan:
    varying = [history for history in histories if history.rows]
    return Plan([LikelihoodTask(varying, prior, bits) for prior in priors], method)


def _account(histories: Sequence[History], priors: Sequence[Prior], method: str) -> Account:
    return _plan(histories, priors, method, first_bits(15)).account()


def _household_ball(history: History, prior: Prior, method: str, bits: int) -> arb:
    [found] = _plan([history], [prior], method, bits).run("this household's likelihood")
    return arb((1, -history.blanks)) * (found[history][0] if found else 1)


def _log_likelihood_ball(
    tally: Mapping[History, int], prior: Prior, method: str, spare: int, bits: int
) -> arb:
    weights, priors = zip(*prior._populations(), strict=True)
    if is_nearly_certain(tally, prior):
        others = {history: other_outcomes(history) for history in tally}
        plan = _plan(dict.fromkeys(chain(*others.values())), priors, method, bits)
        total = arb(0)
        for weight, found in zip(weights, plan.run("the log likelihood"), strict=True):
            chances = {h: sum((found[other][0] for other in others[h]), arb(0)) for h in tally}
            log = sum((n * (-chances[h]).log1p() for h, n in tally.items()), arb(0))
            total += to_arb(weight) * log.expm1()
        return total.log1p()

    plan = _plan(tally, priors, method, max(bits - spare, 2))
    logs = [
        sum((tally[history] * value.log() for history, (value,) in found.items()), arb(0))
        for found in plan.run("the log likelihood")
    ]
    blanks = -sum(history.blanks * times for history, times in tally.items()) * arb(2).log()
    if len(logs) == 1:
        return blanks + logs[0]
    terms = (to_arb(weight) * log.exp() for weight, log in zip(weights, logs, strict=True))
    return blanks + sum(terms, arb(0)).log()


def _exact_likelihood(history: History, prior: Prior) -> mpq:
    """Return H as a fraction, or raise `NoExactForm`."""
    constant, multiple = _closed_form(history, prior)
    if multiple:
        raise NoExactForm("the household's likelihood holds ln 2, so it is not a fraction")
    return constant


def _symbolic_likelihood(history: History, prior: Prior) -> Any:
    """Return H in sympy, or raise `NoExactForm`."""
    import sympy

    constant, multiple = map(sympy_rational, _closed_form(history, prior))
    return constant + multiple * sympy.log(2)


def _exact_log_likelihood(tally: Mapping[History, int]) -> mpq:
    """Return the log likelihood of no occasions, or raise `NoExactForm`."""
    if any(history.rows or history.blanks for history in tally):
        raise NoExactForm("the log likelihood is not known to be a fraction")
    return mpq(0)


def _symbolic_log_likelihood(
    tally: Mapping[History, int], populations: Sequence[tuple[mpq, Prior]]
) -> Any:
    """Return Σ ln H in sympy, or raise `NoExactForm`."""
    import sympy

    if len(populations) > 1 and any(history.rows for history in tally):
        raise NoExactForm("no exact form is known for the log likelihood of a shared mixture")
    prior = populations[0][1]
    return sympy.Add(*(n * sympy.log(_symbolic_likelihood(h, prior)) for h, n in tally.items()))


def _closed_form(history: History, prior: Prior) -> tuple[mpq, mpq]:
    """Return (p, q) with H = p + q ln 2."""
    if all(map(prior._ignores, history.rows)):
        return mpq(1, 2 ** (history.occasions + history.blanks)), mpq(0)
    rate, m = _whole_rate(history, prior), history.occasions
    k = rate - 1 + int(sum(history.tilt) / sum(history.rows[0]))
    # With w = 1 + e^(-x·β), H is rate times the integral of (w - 1)^k / w^m from 1 to 2.
    front = mpq(rate, 2**history.blanks)
    terms = {j - m + 1: front * comb(k, j) * (-1) ** (k - j) for j in range(k + 1)}
    constant = sum(
        (c * (mpq(2) ** power - 1) / power for power, c in terms.items() if power), mpq(0)
    )
    return constant, terms.get(0, mpq(0))


def _whole_rate(history: History, prior: Prior) -> int:
    """Return the rate of x·β, if x is the only row and x·β is exponential with a whole rate."""
    if len(history.rows) == prior._component_count() == 1:
        [row], [component] = history.rows, prior._components()
        axes = [axis for axis in component.axes if dot(row, axis.loading)]
        is_simple = len(axes) == 1 and not component.couplings and not dot(row, component.shift)
        if is_simple and axes[0].shape == axes[0].power == 1:
            rate = 1 / dot(row, axes[0].loading)
            if rate.denominator == 1 and rate + history.occasions <= _MOST_TERMS:
                return int(rate)
    raise NoExactForm("no exact form is known for this household's likelihood")
