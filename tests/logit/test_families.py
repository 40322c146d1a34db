"""Derivatives and fits for every family of priors."""

import math
from fractions import Fraction

import numpy as np
import pytest
from support import assert_sound

import exactR as xr
from exactR import logit
from exactR.logit import Gamma, GeneralizedGamma, Mixture, MultivariateGamma, PointMass
from exactR.logit.inference.family import PriorFamily
from exactR.logit.inference.surface import PanelSurface

ONE = logit.Panel([([1, 0, 0], [1, 1, 0]), ([0], [1]), ([0, 0], [1, "1/2"])], [1, 3, 2])
TWO = logit.Panel([([1, 0], [(1, 1), (1, 0)]), ([0], [(0, 1)])], [1, 2])
PRIORS = {
    "multivariate": MultivariateGamma(["1/2", 2], [2, "1/3"], "3/2", shift=["1/8", 0]),
    "Cheriyan": logit.CheriyanRamabhadran(1, 2, "1/2"),
    "factors": logit.GammaFactors([[1], ["1/3"]], 2),
    "generalized": GeneralizedGamma("1/2", 3, 2),
    "inverse": GeneralizedGamma(2, 4, -1),
    "power 1": GeneralizedGamma(1, "1/2", 1),
    "classes": Mixture([Gamma(1, 2), PointMass(3), Gamma("1/9", 4)], ["1/2", "1/3", "1/6"]),
    "nested": Mixture([logit.zero_inflated(Gamma(1, 2), "1/5"), PointMass(1)], ["1/4", "3/4"]),
    "zero": logit.zero_inflated(Gamma([1, 2], [2, 1]), ["1/4", "1/3"]),
    "shared zero": logit.zero_inflated(Gamma(1, 2), "1/4", "population"),
}
STEP = Fraction(1, 10**6)


def moved(prior, j, step):
    values = [q + step * (j == k) for k, q in enumerate(prior.parameters().values())]
    return prior._with(iter(values))


@pytest.mark.parametrize("name", PRIORS)
def test_derivatives_against_differences_and_against_floats(name):
    prior = PRIORS[name]
    panel = ONE if prior.attributes == 1 else TWO
    gradient = np.array(logit.gradient(panel, prior), float)
    hessian = np.array(logit.hessian(panel, prior), float)
    for j, slope in enumerate(gradient):
        up, down = (logit.log_likelihood(panel, moved(prior, j, s)) for s in (STEP, -STEP))
        assert float((up - down) / (2 * STEP)) == pytest.approx(slope, rel=1e-8)

    surface, values = (
        PanelSurface(PriorFamily(prior), panel._tally),
        np.array([*prior.parameters().values()], float),
    )
    assert surface.units == [1] * prior.attributes
    value, *derivatives = surface.at(values, 26, "")
    assert value == pytest.approx(float(logit.log_likelihood(panel, prior)), abs=1e-6)
    assert derivatives[0] == pytest.approx(gradient, abs=1e-5)
    assert derivatives[1] == pytest.approx(hessian, abs=1e-5)
    step = 1e-4 * np.cos(np.arange(len(values)))
    up, down = (surface.at(values + s, 22, "")[1] for s in (step, -step))
    assert (up - down) / 2 == pytest.approx(hessian @ step, abs=1e-8)


@pytest.mark.parametrize("name", ["factors", "power 1", "classes", "generalized"])
def test_rough_derivatives_hold_the_fine_ones(name):
    panel = ONE if PRIORS[name].attributes == 1 else TWO
    value = logit.gradient(panel, PRIORS[name], "quadrature")[2]
    assert_sound(value, (4, 20), 50)
    if name != "generalized":
        assert value.digits(12) == logit.gradient(panel, PRIORS[name], "counts")[2].digits(12)


def test_the_names_of_the_parameters():
    assert list(PRIORS["multivariate"].parameters())[1:] == [
        "scale[1]",
        "shape[0]",
        "shape[1]",
        "common",
    ]
    assert PRIORS["zero"].parameters()["priors[1].weights[0]"] == Fraction(1, 3)
    assert list(PRIORS["classes"].parameters())[2] == "priors[1].at[0]"


def test_priors_with_no_parameters_are_refused():
    for prior in (logit.Freund(1, 2), logit.Independent([logit.ArnoldStrauss(1, 1)])):
        with pytest.raises(xr.InputError, match="has no parameters"):
            logit.gradient(TWO, prior)
    with pytest.raises(xr.InputError, match="a parameter to fit"):
        logit.fit(ONE, PointMass(0))
    with pytest.raises(xr.InputError, match="needs every power"):
        logit.gradient(ONE, PRIORS["generalized"], "counts")[0].digits(5)


def expected_panel(prior, rows, each):
    """Return every outcome at these rows, as often as the prior predicts it in 10^7 households."""
    x = [row for row in rows for _ in range(each)]
    households, weights = [], []
    for ones in np.ndindex(*[each + 1] * len(rows)):
        y = [int(t < k) for k in ones for t in range(each)]
        orders = np.prod([math.comb(each, k) for k in ones])
        households.append((y, x))
        weights.append(round(1e7 * orders * float(logit.household(y, x, prior).digits(9))))
    return logit.Panel(households, weights)


@pytest.mark.parametrize(
    ("truth", "start", "rows", "each"),
    [
        (
            logit.zero_inflated(Gamma("1/2", 4), "1/4"),
            logit.zero_inflated(Gamma(1, 1), "1/2"),
            [1],
            7,
        ),
        (GeneralizedGamma(2, "3/2", 2), GeneralizedGamma(1, 1, 1), [1], 7),
        (
            Mixture([PointMass("1/2"), Gamma("1/2", 8)], ["1/3", "2/3"]),
            Mixture([PointMass("1/4"), Gamma(1, 3)], ["1/2", "1/2"]),
            [1],
            7,
        ),
        (
            MultivariateGamma(["1/2", "1/4"], [1, 3], 2),
            MultivariateGamma(["1/3", "1/3"], [1, 2], 2),
            [(2, 0), (0, 1)],
            2,
        ),
    ],
    ids=["zero", "generalized", "classes", "multivariate"],
)
def test_a_fit_finds_the_prior_that_predicts_the_data(truth, start, rows, each):
    result = logit.fit(expected_panel(truth, rows, each), start)
    assert result.status == "maximum" and result.gradient_bound < 0.1
    found, wanted = (np.array([*p.parameters().values()], float) for p in (result.prior, truth))
    assert found == pytest.approx(wanted, rel=2e-3)
    covariance = np.linalg.inv(
        -np.array([[h.digits(7) for h in row] for row in result.hessian], float)
    )
    assert list(result.standard_errors.values()) == pytest.approx(
        np.diag(covariance) ** 0.5, rel=1e-3
    )
    means = [
        [moved(result.prior, j, s).mean()[0] for s in (STEP, -STEP)] for j in range(len(found))
    ]
    slopes = np.array([(up - down) / (2 * STEP) for up, down in means], float)
    assert result.mean_se[0] == pytest.approx((slopes @ covariance @ slopes) ** 0.5, rel=1e-3)


def test_a_class_that_the_data_do_not_want():
    panel = logit.Panel([([0] * 4, [1] * 4), ([1, 0, 0, 0], [1] * 4)], [80, 20])
    result = logit.fit(panel, logit.zero_inflated(PointMass(1), "1/2"))
    assert (
        result.status == "boundary" and "weight falls to 0 [priors[0].weights[0]]" in result.message
    )
