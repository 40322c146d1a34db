"""Each bound that the lattice rule is given, against the integrand itself."""

import numpy as np
import pytest
from flint import arb

from exactR.floats import BALLS, DOUBLE_WORDS
from exactR.floats.double_functions import QUICK_DOUBLES
from exactR.floats.word_functions import from_word
from exactR.mixed import Model, modes
from exactR.mixed.parameters import Parameters, exact_balls
from exactR.mixed.peaks import GroupPeaks, Scores
from exactR.number import working_precision

# y, the trials or None for Poisson counts, the offsets, and the variance
GROUPS = {
    "one trial": ([1], [1], [0], 4),
    "few trials": ([0, 1, 2], [1, 2, 3], [-1, 0, 2], 9),
    "a narrow prior": ([1], [1], [0], 0.01),
    "many trials": ([3, 40], [500, 900], [-2, -1], 2),
    "no events": ([0, 0], None, [0, 1], 25),
    "some events": ([4, 9], None, [0, 1], 1),
    "many events": ([4000], None, [2], 3),
}
HUGE = {
    "trials": ([3 * 10**11, 10**11], [10**12] * 2, [0.3, -1.1], 2),
    "events": ([10**12, 3 * 10**11], None, [27.1, 26.3], 2),
}


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(320):
        yield


def peak(group, weighted=False):
    y, trials, offset, cov = group
    family = "poisson" if trials is None else "binomial"
    design = Model(y, [1] * len(y), [0] * len(y), family, trials, offset=offset)._design
    (predictors,) = Parameters(design, [0], cov).predictors()
    return GroupPeaks(design.family, predictors, Scores(design) if weighted else None)


def log_moduli(peaks, v):
    """Return ln |f| at complex points, and with weights the largest over the versions too."""
    level, linear, square, eta, loadings, y, n = (field.reshape(-1, 1) for field in peaks._f)
    rate = np.exp(eta + loadings * v)
    psi, mean, variance = rate, rate, rate
    if peaks._family.is_bounded:
        psi, mean, variance = np.log(1 + rate), rate / (1 + rate), rate / (1 + rate) / (1 + rate)
    log = (level + linear * v - square * v * v - (n * psi).sum(axis=0)).real[0]
    if peaks._scale is None:
        return log, log
    score, scale = (y - n * mean).sum(axis=0), peaks._scale[0]
    second = abs(score**2 - (n * variance).sum(axis=0)) / scale**2
    return log, log + np.log(np.maximum(np.maximum(abs(score) / scale, second), 1))


def first(points):
    return np.zeros(np.shape(points)[-1], dtype=np.intp)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", GROUPS)
def test_growth_bounds_the_integral_off_the_line(name, weighted):
    peaks, v = peak(GROUPS[name], weighted), np.linspace(-40, 40, 2001)
    whole = np.logaddexp.reduce(log_moduli(peaks, v)[0])
    shifts = np.array([[0.02, 0.3, 0.8, 1.2, 1.4]]) / peaks._largest_loading
    for y, bound in zip(shifts[0], peaks.log_growth(first(shifts), shifts), strict=True):
        assert np.logaddexp.reduce(log_moduli(peaks, v + 1j * y)[1]) - whole <= bound < np.inf


def test_growth_bounds_a_binomial_weight_beside_its_pole():
    peaks = peak(GROUPS["one trial"], weighted=True)
    v, y = -peaks._f.eta[0] / peaks._largest_loading, (np.pi - 1e-3) / peaks._largest_loading
    growth = log_moduli(peaks, v + 1j * y)[1] - log_moduli(peaks, v)[0]
    assert growth <= peaks.log_growth(first(y), y[None]) < np.inf


@pytest.mark.parametrize("name", GROUPS)
def test_the_volume_ratio_bounds_the_prior_against_the_posterior(name):
    peaks, v = peak(GROUPS[name]), np.linspace(-40, 40, 2001)
    log = log_moduli(peaks, v)[0]
    prior = np.sqrt(np.pi / peaks._f.half_square.item())
    assert np.log(prior / (np.exp(log - log[1000]).sum() * 0.04)) <= peaks._log_volumes[0]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", GROUPS)
def test_the_cone_and_the_planes_lie_above(name, weighted):
    peaks, centres = peak(GROUPS[name], weighted), np.linspace(-30, 30, 61)[None]
    height, rate = peaks.cone()
    assert (log_moduli(peaks, centres[0])[1] <= height - rate * abs(centres[0])).all()
    for radius in (0, 0.5, 6):
        level, slope = peaks.plane(first(centres), centres, 0 * centres + radius)
        for move in np.linspace(-radius, radius, 5):
            assert (log_moduli(peaks, centres[0] + move)[1] <= level + slope[0] * move).all()


def test_a_far_poisson_box_is_seen_to_be_empty():
    peaks, centres = peak(GROUPS["many events"]), np.array([[600, 1e4, 1e9]])
    level, slope = peaks.plane(first(centres), centres, centres / 3)
    assert (level + abs(slope[0]) * centres[0] / 3 < -1000).all()


@pytest.mark.parametrize("name", HUGE)
def test_a_plane_allows_for_its_rounding(name):
    peaks, v = peak(HUGE[name]), np.linspace(-3, 3, 25)[None]
    truth = peaks._forms[BALLS].placed(first(v)).log_at(peaks._family, BALLS, [exact_balls(v)])[0]
    assert (truth[0] < exact_balls(peaks.plane(first(v), v, 0 * v)[0])).all()


@pytest.mark.parametrize("floats", [QUICK_DOUBLES, DOUBLE_WORDS], ids=str)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("group", [*GROUPS.values(), *HUGE.values()], ids=[*GROUPS, *HUGE])
def test_rounding_bounds_the_sums_in_floats(group, weighted, floats):
    peaks = peak(group, weighted)
    v = np.arange(-16, 16).reshape(8, 4).T * 0.375
    sums = peaks.block_sums(floats, first(v), [v.astype(floats.dtype)])
    truth = peaks.block_sums(BALLS, first(v), [exact_balls(v)])
    errors = np.abs(np.frompyfunc(from_word, 1, 1)(sums.astype(complex)) - truth)
    shares = exact_balls(peaks.rounding(floats, first(v), abs(v).max(axis=0)))
    assert (errors < shares * truth[0] + 4 * arb(-300).exp()).all()


def test_a_badly_placed_mode_is_still_enclosed(monkeypatch):
    design = Model([1], [1], [0], "poisson")._design
    (predictors,) = Parameters(design, [0], 1).predictors()
    monkeypatch.setattr(modes, "float_modes", lambda *_: np.array([[0.5]]))
    mode = modes.certified_modes(design.family, predictors)[0].item()
    assert mode.contains(0)  # the root of 1 - e^u - u
    assert mode.rad() < 1e-6
