"""Each prior against direct integration of its density."""

import math

import numpy as np
import pytest
from scipy import stats
from support import assert_agrees

import exactR as xr
from exactR import logit
from exactR.logit import Gamma

Y, X = [1, 0, 0], [(1, 0), (1, 2), (1, 1)]


def cloud(density, *transform, axes=2):
    """Return the masses and the two coefficients at the nodes of a double-exponential rule."""
    step = 0.04 if axes == 2 else 0.09
    t = np.arange(-3.2, 5, step)
    nodes = np.exp(t - np.exp(-t))
    weights = step * nodes * (1 + np.exp(-t))
    grid = np.meshgrid(*[nodes] * axes, sparse=True)
    masses = density(*grid) * math.prod(np.meshgrid(*[weights] * axes, sparse=True))
    betas = transform[0](*grid) if transform else grid
    return np.stack([part.ravel() for part in np.broadcast_arrays(masses, *betas)])


def gamma(shape, scale=1):
    return stats.gamma(shape, scale=scale).pdf


def product(*densities):
    return lambda *values: math.prod(f(v) for f, v in zip(densities, values, strict=True))


def mixed(*classes):
    return np.hstack([points * [[weight], [1], [1]] for weight, points in classes])


def freund():  # rates (1, 2), then (3, 1/2); a is the smaller coefficient
    low = cloud(lambda a, d: 0.5 * np.exp(-0.5 * (a + d) - 2.5 * a), lambda a, d: (a, a + d))
    high = cloud(lambda a, d: 6 * np.exp(-3 * (a + d)), lambda a, d: (a + d, a))
    return np.hstack([low, high])


def two_stage(s, t):
    return (1 - s) ** -2 * (1 - s / 2 - t) ** -1


PLAIN, BASE = product(gamma(2, 0.5), gamma(1.5)), Gamma(["1/2", 1], [2, "3/2"])
THREE = product(gamma(1), gamma(2), gamma(1.5))
CASES = {
    "gamma": (BASE, lambda: cloud(PLAIN)),
    "shifted": (
        Gamma(["1/2", 1], [2, "3/2"], ["1/4", 0]),
        lambda: cloud(PLAIN, lambda a, b: (a + 0.25, b)),
    ),
    "zero": (
        logit.zero_inflated(BASE, ["1/4", 0]),
        lambda: mixed((0.25, cloud(PLAIN, lambda a, b: (0 * a, b))), (0.75, cloud(PLAIN))),
    ),
    "classes": (
        logit.Mixture([BASE, Gamma(1, [1, 3])], [0.1, 0.9]),
        lambda: mixed((0.1, cloud(PLAIN)), (0.9, cloud(product(gamma(1), gamma(3))))),
    ),
    "mixed attribute": (
        logit.Independent([logit.Mixture([Gamma(1, 1), Gamma(1, 3)], [0.5, 0.5]), Gamma(1, 2)]),
        lambda: cloud(product(lambda a: (gamma(1)(a) + gamma(3)(a)) / 2, gamma(2))),
    ),
    "cheriyan": (
        logit.CheriyanRamabhadran(1, 2, "3/2"),
        lambda: cloud(THREE, lambda c, a, b: (c + a, c + b), axes=3),
    ),
    "multivariate": (
        logit.MultivariateGamma(["1/2", "1/4"], [2, "3/2"], common=1),
        lambda: cloud(THREE, lambda c, a, b: ((c + a) / 2, (c + b) / 4), axes=3),
    ),
    "factors": (
        logit.GammaFactors([[1, "1/2", 0], ["1/4", 1, 1]], [1, 2, "3/2"]),
        lambda: cloud(THREE, lambda c, a, b: (c + a / 2, c / 4 + a + b), axes=3),
    ),
    "arnold-strauss": (
        logit.ArnoldStrauss([1, 2], 3),
        lambda: cloud(lambda a, b: np.exp(-a - 2 * b - 3 * a * b)),
    ),
    "freund": (logit.Freund([1, 2], [3, "1/2"]), freund),
    "generalized": (
        logit.GeneralizedGamma([1, "1/2"], [1, 6], [2, "-3/2"]),
        lambda: cloud(product(stats.gengamma(1, 2).pdf, stats.gengamma(6, -1.5, scale=0.5).pdf)),
    ),
    "custom": (
        logit.Custom(two_stage, 2),
        lambda: cloud(product(gamma(2), gamma(1)), lambda a, b: (a + b / 2, b)),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_prior_against_its_density(name):
    prior, make = CASES[name]
    masses, *betas = make()
    masses, betas = masses / masses.sum(), np.array(betas)
    chance = [np.exp(-np.logaddexp(0, np.dot(row, betas))) for row in X]
    likelihood = masses * chance[0] * (1 - chance[1]) * (1 - chance[2])
    for method in ["counts"] + ["quadrature"] * (name != "custom"):
        assert_agrees(logit.household(Y, X, prior, method), likelihood.sum(), 7)
    assert_agrees(prior.mgf([-1, "-1/2"]), masses @ np.exp(-betas[0] - betas[1] / 2), 7)
    for ours, weights in ((prior, masses), (logit.Posterior(Y, X, prior), likelihood)):
        mean = np.average(betas, axis=1, weights=weights)
        assert [float(m.digits(7)) for m in ours.mean()] == pytest.approx(mean, rel=1e-5)
        cov = np.array([[float(c.digits(5)) for c in row] for row in ours.cov()])
        assert cov == pytest.approx(np.cov(betas, aweights=weights, ddof=0), rel=1e-4, abs=1e-9)
    if name != "custom":
        drawn = logit.simulate(prior, 4000, levels=[1], seed=1)
        expected = float(logit.household([1], [[1, 1]], prior).digits(4))
        assert np.mean([y for y, _ in drawn]) == pytest.approx(expected, abs=0.025)


def test_point_masses_shared_by_all_households():
    households = [(Y, X), ([0], [(1, 1)])]

    def joint(first, second):
        prior = logit.Independent([first, second])
        return math.prod(float(logit.household(*h, prior)) for h in households)

    zero, one, two = logit.PointMass(), Gamma("1/2", 2), Gamma(1, "3/2")
    by_attribute = logit.zero_inflated(BASE, ["1/4", "1/2"], "attribute")
    sums = joint(zero, zero) + joint(zero, two) + 3 * joint(one, zero) + 3 * joint(one, two)
    assert_agrees(logit.log_likelihood(households, by_attribute), math.log(sums / 8), 13)
    everything = logit.zero_inflated(BASE, "1/4", "population")
    expected = math.log(1 / 64 + 0.75 * joint(one, two))
    assert_agrees(logit.log_likelihood(households, everything), expected, 13)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Gamma([1, -1], 1), r"scale\[1\] must be positive"),
        (lambda: Gamma([1, 1], [1, 1, 1]), "shape must be one number or 2"),
        (lambda: Gamma(1, 1).mgf(1), "outside the range"),
        (lambda: logit.Mixture([BASE, BASE], [0.5, 0.4]), "sum to 1"),
        (lambda: logit.GeneralizedGamma(1, 1, -1).mean(), "infinite"),
        (lambda: logit.Custom(lambda t: 1.0), "must return an arb"),
        (lambda: logit.Custom(lambda t: 2 - t), "must be 1 at t = 0"),
        (lambda: logit.household([0], [1], BASE), "x has 1 attributes, but the prior has 2"),
    ],
)
def test_bad_priors(make, message):
    with pytest.raises(xr.InputError, match=message):
        make()
