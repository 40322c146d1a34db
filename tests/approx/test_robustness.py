"""Junk and extremes may raise exactR's own errors, and nothing else: no warning, no NaN."""

import math
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

import exactR as xr
from exactR import approx
from exactR.logit import Gamma

NUMBERS = [0, -1, 0.5, "1e-30", "1e-99", 10**15, 10**18, "1e99", "1e400", "1e-400", math.nan]
JUNK = [*NUMBERS, None, "x", [], [[]], {}, [None], np.zeros((2, 0)), 1j]
R = [[1, 2], [[1, 0], [2, 3]], [2, 1]]
CENSORED = [[1, 2], [[1, 0], [1, 1]], [2, 1]]
SHORT = {"chains": 2, "burn_in": 3}

CALLS = {
    "laplace": (approx.laplace, [[2, 2], *R[1:], "simplex"]),
    "tierney_kadane": (approx.tierney_kadane, [*R, [1, 0], [0, 1], "logistic"]),
    "monte_carlo": (approx.monte_carlo, [*R, 10, 0]),
    "monte_carlo_ratio": (approx.monte_carlo_ratio, [*R, [1, 0], [0, 1], 10]),
    "sample_size": (approx.sample_size, [*R, 1, 10]),
    "censoring_monte_carlo": (approx.censoring_monte_carlo, [*CENSORED, 10]),
    "censoring_gibbs": (partial(approx.censoring_gibbs, **SHORT), [*CENSORED, 3]),
    "quasi_bayes": (approx.quasi_bayes, [*CENSORED, None]),
    "hill_asymptote": (partial(approx.hill_asymptote, lam_alpha=4, c_alpha=1), [3, 3, 10, 6]),
    "hill_blend": (partial(approx.hill_blend, lam_alpha=4, c_alpha=1), [3, 3, 10, 6]),
    "logit_series": (approx.logit_series, [[0, 1], [1, 2], Gamma(1, 2), 3]),
    "logit_metropolis": (partial(approx.logit_metropolis, **SHORT), [[0], [1], Gamma(1, 2), 3]),
    "its prior": (
        lambda b, n: approx.logit_metropolis([0], [1], Gamma(b, n), 3, **SHORT), [1, 2]
    ),
    "logit_panel_metropolis": (
        partial(approx.logit_panel_metropolis, **SHORT), [[([0], [1])], [1, 2], [1, 2], 3]
    ),
    "pooled_importance": (approx.pooled_importance, [[[[3, 1], [1, 4]]], 1, 2, 10]),
    "adjusted": (
        partial(approx.pooled_importance, adjusted=True, resample=5, defensive=0.5),
        [[[[3, 1], [1, 4]]], 1, 2, 10],
    ),
}  # fmt: skip


def spoiled(argument):
    """Yield the argument with its first or its last number replaced by each extreme."""
    if not isinstance(argument, list | tuple):
        yield from NUMBERS
        return
    yield from ([first, *argument[1:]] for first in spoiled(argument[0]))
    if len(argument) > 1:
        yield from ([*argument[:-1], last] for last in spoiled(argument[-1]))


def estimates_in(result):
    if isinstance(result, approx.Moments):
        return result.mean() + result.sd()
    return result if isinstance(result, list) else [result]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CALLS)
def test_only_our_errors_come_out(name):
    call, good = CALLS[name]
    call(*good)
    for place, argument in enumerate(good):
        for junk in [*JUNK, *(spoiled(argument) if isinstance(argument, list) else [])]:
            with suppress(xr.ExactRError), xr.budget(seconds=0.2):
                result = call(*good[:place], junk, *good[place + 1 :])
                assert not any(math.isnan(float(e)) for e in estimates_in(result)), (place, junk)
