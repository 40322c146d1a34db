"""The marginal likelihood of one household, and the log likelihood of many."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ...number import Account, Certified, certify, to_arb
from ...number.inputs import choice
from ...number.refinement import first_bits
from ..data.history import History, check_width, read_occasions, summarise
from ..data.panel import Panel, as_panel
from ..priors.base import Prior, check_prior
from .closed_forms import (
    exact_likelihood,
    exact_log_likelihood,
    symbolic_likelihood,
    symbolic_log_likelihood,
)
from .planner import METHODS, Plan, check_method, describe, require_plans


def household(y: Any, x: Any, prior: Prior, method: str = "auto") -> Certified:
    """Return H = E Π_t e^(-y_t x_t·β) / (1 + e^(-x_t·β)), with β drawn from `prior`.

    `y` holds a 0 or 1 for each occasion, and `x` a row of non-negative covariates (a flat list
    for one attribute). Note the sign: P(y = 1) is below ½, and falls as x·β grows. `method` may
    also be "counts" or "quadrature".

    >>> from exactR.logit import Gamma
    >>> household([0], [[1]], Gamma(scale=1, shape=1)).digits(20)  # ln 2
    '0.69314718055994530942'
    """
    history = read_history(y, x, prior)
    check_method(choice(method, "method", METHODS), prior)
    return marginal(history, prior, method)


def log_likelihood(households: Any, prior: Prior, method: str = "auto") -> Certified:
    """Return ln P(all the outcomes), for a list of households ``(y, x)`` or a `Panel`.

    That is Σ ln H, unless the prior has a `Mixture` with ``shared=True``.

    >>> from exactR.logit import Gamma
    >>> log_likelihood([([0], [1]), ([1], [1])], Gamma(1, 1)).digits(10)  # ln(ln 2 (1 - ln 2))
    '-1.547899982'
    """
    panel = as_panel(households)
    check_width(panel.attributes, check_prior(prior).attributes, "households")
    check_method(choice(method, "method", METHODS), prior)
    return panel_log_likelihood(panel, prior, method)


def read_history(y: Any, x: Any, prior: Prior) -> History:
    """Return the checked history, which must suit the prior."""
    history = summarise(*read_occasions(y, x))
    check_width(len(history.tilt), check_prior(prior).attributes)
    return history._replace(tilt=history.tilt or (mpq(0),) * prior.attributes)


def marginal(history: History, prior: Prior, method: str) -> Certified:
    """Return H for checked input."""
    return certify(
        "household likelihood",
        partial(_account, [history], [prior], method),
        ball=partial(_household_ball, history, prior, method),
        exact=partial(exact_likelihood, history, prior),
        symbolic=partial(symbolic_likelihood, history, prior),
    )


def panel_log_likelihood(panel: Panel, prior: Prior, method: str) -> Certified:
    """Return the log likelihood for checked input."""
    populations = prior._populations()
    # Each y = 1 takes at least ln 2 off the result, which leaves room for each household's error.
    spare = max((panel.successes // max(2 * panel.households, 1)).bit_length() - 1, 0)
    return certify(
        "log likelihood",
        partial(_account, list(panel._tally), [prior for _, prior in populations], method),
        ball=partial(_log_likelihood_ball, panel._tally, populations, method, spare),
        exact=partial(exact_log_likelihood, panel._tally),
        symbolic=partial(symbolic_log_likelihood, panel._tally, populations),
    )


def _plans(
    histories: Sequence[History], priors: Sequence[Prior], method: str, bits: int
) -> list[Plan]:
    varying = [history for history in histories if history.rows]
    return [Plan(varying, prior, bits, method) for prior in priors] if varying else []


def _account(histories: Sequence[History], priors: Sequence[Prior], method: str) -> Account:
    return describe(_plans(histories, priors, method, first_bits(15)))


def _household_ball(history: History, prior: Prior, method: str, bits: int) -> arb:
    value = arb((1, -history.blanks))
    for plan in _plans([history], [prior], method, bits):
        require_plans([plan], "this household's likelihood")
        [(_, route)] = plan.routes()
        value *= route.likelihood(history)
    return value


def _log_likelihood_ball(
    tally: Mapping[History, int],
    populations: Sequence[tuple[mpq, Prior]],
    method: str,
    spare: int,
    bits: int,
) -> arb:
    plans = _plans(list(tally), [prior for _, prior in populations], method, max(bits - spare, 2))
    require_plans(plans, "the log likelihood")
    blanks = -sum(history.blanks * times for history, times in tally.items()) * arb(2).log()
    logs = [
        sum((tally[h] * route.likelihood(h).log() for h, route in plan.routes()), arb(0))
        for plan in plans
    ]
    if len(logs) <= 1:
        return sum(logs, blanks)
    terms = (to_arb(weight) * log.exp() for (weight, _), log in zip(populations, logs, strict=True))
    return blanks + sum(terms, arb(0)).log()
