import itertools
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

import exactR as xr
from exactR.approx import logit_metropolis, logit_panel_metropolis, logit_series
from exactR.logit import ArnoldStrauss, Freund, Gamma, GeneralizedGamma, zero_inflated

Y, X = [1, 0, 0, 1, 0], [1, 2, 3, 1, 2]
PAIRS = [(1, 1), (1, 2), (1, 3), (1, 0), (1, 2)]


def certified_means(prior):
    """E β_p under the posterior, from the likelihoods under the size-biased priors."""
    likelihood = partial(xr.logit.household, Y, PAIRS)
    sums = (
        sum(w * likelihood(biased) for w, biased in prior._size_biased(p, False)) for p in (0, 1)
    )
    return [float((total / likelihood(prior)).arb(16)) for total in sums]


def test_the_series_for_ln_2():
    assert logit_series([0], [1], Gamma(1, 1), 3).value == pytest.approx(1 - 1 / 2 + 1 / 3 - 1 / 4)


@pytest.mark.parametrize(("cut", "measure"), [("total", sum), ("index", max)])
def test_the_series_against_listing_its_terms(cut, measure):
    prior, x = Freund([1, 2], [3, "1/2"]), np.array(PAIRS)
    terms = [
        (-1) ** sum(k) * float(prior.mgf(-(np.add(Y, k) @ x)))
        for k in itertools.product(range(3), repeat=5)
        if measure(k) <= 2
    ]
    assert logit_series(Y, PAIRS, prior, 2, cut).value == pytest.approx(sum(terms), rel=1e-12)


def test_the_series_converges_only_for_some_priors():
    damped = Gamma("1/20", 14)
    truth = float(xr.logit.household(Y, X, damped))
    assert logit_series(Y, X, damped, 100).value == pytest.approx(truth, rel=1e-5)
    swings = [logit_series(Y, X, Gamma("1/2", "3/2"), order).value for order in (100, 101)]
    assert swings == pytest.approx([2788.6, -2856.5], abs=0.05)


def test_one_household_against_direct_integration():
    def moment(k):
        def integrand(beta):
            chances = np.exp(-np.multiply(Y, X) * beta) / (1 + np.exp(-np.multiply(X, beta)))
            return beta**k * chances.prod() * stats.gamma.pdf(beta, 1.5, scale=0.5)

        return integrate.quad(integrand, 0, 40)[0]

    mean = moment(1) / moment(0)
    sd = np.sqrt(moment(2) / moment(0) - mean**2)
    posterior = logit_metropolis(Y, X, Gamma("1/2", "3/2"))
    for [estimate], truth in ((posterior.mean(), mean), (posterior.sd(), sd)):
        assert abs(estimate.value - truth) < 3 * estimate.se < 0.03 * truth


@pytest.mark.parametrize(
    "prior",
    [
        ArnoldStrauss([1, 2], 3),
        Freund([1, 2], [3, "1/2"]),
        GeneralizedGamma([1, "1/2"], 2, [2, "3/4"]),
        zero_inflated(Gamma([1, 2], "1/2", shift="0.1"), "1/3"),
    ],
    ids=lambda prior: type(prior).__name__,
)
def test_other_priors_against_the_certified_means(prior):
    estimates = logit_metropolis(Y, PAIRS, prior, 1000).mean()
    for estimate, truth in zip(estimates, certified_means(prior), strict=True):
        assert abs(estimate.value - float(truth)) < 3.5 * estimate.se < 0.1 * truth


def test_the_panel_against_certified_likelihoods_on_a_grid():
    households = [(Y, X)] * 4 + [([0] * 5, X)] * 5 + [([1, 0], [1, 1])] * 3
    nodes, weights = np.polynomial.legendre.leggauss(10)
    grid = np.array(np.meshgrid(0.6 + 0.5 * nodes, 2.25 + 1.75 * nodes)).reshape(2, -1)
    panel = xr.logit.Panel(households)
    logs = [float(xr.logit.log_likelihood(panel, Gamma(*point)).arb(16)) for point in grid.T]
    masses = np.outer(weights, weights).ravel() * np.exp(logs)
    estimates = logit_panel_metropolis(households, (0.1, 1.1), (0.5, 4), 1000, chains=32).mean()
    for estimate, truth in zip(estimates, grid @ masses / masses.sum(), strict=True):
        assert abs(estimate.value - truth) < 3 * estimate.se < 0.03 * truth
