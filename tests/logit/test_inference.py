from fractions import Fraction

import mpmath
import numpy as np
import pytest
from support import assert_agrees

import exactR as xr
from exactR import logit
from exactR.logit import Gamma
from exactR.logit.inference.surface import PanelSurface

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


@pytest.mark.parametrize("shape", [1, "1/2", "5/2"])
def test_data_tame_a_prior_with_no_mean(shape):
    n = mpmath.mpmathify(shape)

    def moment(k, further=lambda b: 1):
        def integrand(b):
            return b ** (k - n - 1) * mpmath.exp(-1 / b) / (1 + mpmath.exp(b)) * further(b)

        return mpmath.quad(integrand, [0, 1, 5, 50])

    posterior = logit.Posterior([1], [1], logit.GeneralizedGamma(1, shape, -1))
    mean = moment(1) / moment(0)
    assert_agrees(posterior.mean()[0], mean, 10)
    assert_agrees(posterior.cov()[0][0], moment(2) / moment(0) - mean**2, 10)
    chance = moment(0, lambda b: 1 / (1 + mpmath.exp(b)))
    slope = moment(1, lambda b: 1 / (2 + 2 * mpmath.cosh(b)))
    assert_agrees(posterior.elasticities(1)[0], -slope / chance, 10)


def test_a_posterior_mean_that_is_infinite():
    with pytest.raises(xr.InputError, match="infinite"):
        logit.Posterior([0], [1], logit.GeneralizedGamma(1, 1, -1)).mean()


def test_levys_law_by_its_generating_function_and_by_its_density():
    custom = logit.Custom(lambda t: (-2 * (-t).sqrt()).exp())
    means = (
        logit.Posterior([1, 0], [1, 2], p).mean()[0]
        for p in (custom, logit.GeneralizedGamma(1, "1/2", -1))
    )
    assert len({mean.digits(12) for mean in means}) == 1


@pytest.mark.parametrize(
    "mgf",
    [
        lambda t: (t * t / 2).exp(),
        lambda t: (9 * t + t * t / 2).exp(),
        lambda t: (-t * t).exp(),
        lambda t: 1 + t,
        lambda t: (1 + t.exp() - (3 * t).exp() / 2) / 1.5,
    ],
)
def test_a_generating_function_of_no_law_is_refused(mgf):
    with pytest.raises(xr.InputError, match="not that of a distribution on β >= 0"):
        logit.Custom(mgf)


def test_a_fit_with_very_long_histories():
    households = [([1] * k + [0] * (1500 - k), [1] * 1500) for k in (150, 300, 380, 450, 600)]
    result = logit.fit(households)
    assert result.status == "maximum" and result.gradient_bound < 1e-4
    assert float(result.log_likelihood) == pytest.approx(result.estimate, abs=1e-7)


def test_a_search_that_runs_out_of_time_keeps_its_best_prior(monkeypatch):
    def at(surface, values, bits, work, at=PanelSurface.at):
        if "step 3" in work:
            raise xr.TooCostly(work)
        return at(surface, values, bits, work)

    monkeypatch.setattr(PanelSurface, "at", at)
    result = logit.fit(logit.simulate(Gamma("1/2", 2), 50, 5, seed=3))
    assert result.status == "unfinished" and "budget" in result.message
    assert float(result.log_likelihood) == pytest.approx(result.estimate, abs=1e-3)


def test_the_papers_estimator():
    data = logit.simulate(Gamma(5, 14), 200, levels=["0.01", "0.02", "0.03"], seed=2)
    grid = {"scale": [3, 5, 7], "shape": [10, 14]}
    found = logit.grid_search(data, **grid, order=2)
    for prior, value in found.points:
        b, n = float(prior.scale[0]), float(prior.shape[0])
        sums = [
            sum((-1) ** k * (1 + b * x * (y + k)) ** -n for k in range(3)) for [y], [[x]] in data
        ]
        assert float(value) == pytest.approx(np.log(sums).sum(), rel=1e-12)
    assert found.prior.scale != logit.grid_search(data, **grid).prior.scale
    assert repr(logit.grid_search(data, **grid, order=100).prior) == repr(
        logit.grid_search(data, **grid).prior
    )


def test_a_cut_series_that_is_negative_has_no_logarithm():
    data = [([0, 0, 0], [1, 1, 1])]  # cut at order 1, the series is 1 - 3 / (1 + scale)
    found = logit.grid_search(data, [1, 2, 5], [1], order=1)
    assert ([p.scale[0] for p in found.undefined], found.prior.scale[0]) == ([1, 2], 5)
    with pytest.raises(xr.InputError, match="leave out the order"):
        logit.grid_search(data, [1], [1], order=1)


def test_results_show_themselves():
    y, x, prior = [1, 0], [1, 2], Gamma(1, 2, 1)
    panel = logit.Panel([([0, 0], [1, 1]), ([0, 1], [1, 1]), ([1, 1], [1, 1])], [600, 320, 80])
    columns = {
        "mean": logit.Posterior(y, x, prior),
        "standard error": logit.fit(panel),
        "log likelihood": logit.grid_search(panel, [1, 2], [1]),
        "error": logit.series(y, x, prior, 3),
        "bound": logit.tail_bounds(y, x, prior, 3)[0],
        "even": logit.CountTable(x, 40),
    }
    for name, result in columns.items():
        assert name in repr(result) and len(repr(result)) < 600
        assert f"<th>{name}</th>" in result._repr_html_()
        assert np.isfinite(result.to_frame()[name]).all()
