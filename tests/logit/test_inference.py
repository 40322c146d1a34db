from fractions import Fraction

import numpy as np
import pytest

import exactR as xr
from exactR import logit
from exactR.logit import Gamma

DATA = [([1, 0, 0], [(1, 0), (1, 2), (1, 1)]), ([0, 0], [(1, 0), (0, 1)])]
AT = [Fraction(1, 2), Fraction(2), Fraction(3), Fraction(1, 4)]
STEP = Fraction(1, 10**7)


def prior_at(i=0, step=0):
    values = [value + step * (j == i) for j, value in enumerate(AT)]
    return Gamma(values[:2], values[2:], shift=["1/8", 0])


@pytest.mark.parametrize("method", ["counts", "quadrature"])
def test_derivatives_against_differences(method):
    gradient = logit.gradient(DATA, prior_at(), method)
    hessian = logit.hessian(DATA, prior_at(), method)
    for i in range(4):
        up, down = prior_at(i, STEP), prior_at(i, -STEP)
        slope = (logit.log_likelihood(DATA, up) - logit.log_likelihood(DATA, down)) / (2 * STEP)
        assert gradient[i].digits(8) == slope.digits(8)
        pairs = zip(logit.gradient(DATA, up), logit.gradient(DATA, down), strict=True)
        assert [h.digits(6) for h in hessian[i]] == [
            ((a - b) / (2 * STEP)).digits(6) for a, b in pairs
        ]


def test_attributes_that_never_meet_give_exact_zeros():
    assert logit.hessian(DATA[1:], prior_at())[0][1].fraction() == 0
    assert logit.gradient([([1], [(1, 0)])], prior_at())[3].fraction() == 0
    assert logit.Posterior(*DATA[1], prior_at()).cov()[0][1].fraction() == 0


def test_elasticities_against_differences():
    posterior = logit.Posterior(*DATA[0], prior_at())
    up, down = (posterior.predictive([1, 2 * (1 + s)]).log() for s in (STEP, -STEP))
    assert posterior.elasticities([1, 2])[1].digits(8) == ((up - down) / (2 * STEP)).digits(8)
    assert posterior.predictive([0, 0]).fraction() == Fraction(1, 2)


def test_a_fit_recovers_the_prior_with_the_certified_hessians_errors():
    result = logit.fit(logit.simulate(Gamma("1/2", 2), 2000, 5, seed=3))
    assert result.status == "maximum"
    information = -np.array([[float(h.digits(8)) for h in row] for row in result.hessian])
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    assert [*result.scale_se, *result.shape_se] == pytest.approx(errors, rel=1e-4)
    assert abs(result.prior.scale[0] - 0.5) < 3 * errors[0]
    assert abs(result.prior.shape[0] - 2) < 3 * errors[1]


@pytest.mark.parametrize(
    ("outcomes", "weights", "status", "words"),
    [
        ([[0], [1]], [70, 30], "ridge", "nearly flat"),
        ([[0, 0], [0, 1]], [40, 60], "boundary", "no heterogeneity"),
        ([[0, 0]], [10], "boundary", "mean grows without limit"),
        ([[0, 1]], [10], "boundary", "mean falls to 0"),
    ],
)
def test_ridges_and_boundaries_are_named(outcomes, weights, status, words):
    result = logit.fit(logit.Panel([(y, [1] * len(y)) for y in outcomes], weights))
    assert result.status == status
    assert words in result.message
    assert result.shape_se == [None]


def test_the_grid_search_finds_the_highest_point():
    data = logit.simulate(Gamma(5, 14), 300, levels=["0.01", "0.02", "0.03"], seed=2)
    found = logit.grid_search(data, scale=["1/10", 3, 5, 200], shape=["1/10", 14, 5000])
    assert float(found.log_likelihood) == max(float(value) for _, value in found.points)
    assert (len(found.points), found.ties, found.on_edge) == (12, [], False)
    unused = logit.grid_search([([1], [(1, 0)])], [[1, 2], [1, 2]], [[1], [1]])
    assert (len(unused.ties), unused.on_edge) == (1, True)


def test_the_simulator_repeats_with_its_seed():
    first, again, other = (logit.simulate(Gamma(1, 1), 20, 3, seed=s) for s in (1, 1, 2))
    assert first == again != other


def test_a_posterior_has_the_evidence_of_its_household():
    posterior = xr.logit.Posterior([0], [1], xr.logit.Gamma(1, 1))
    assert posterior.evidence().digits(20) == xr.Certified(2).log().digits(20)
