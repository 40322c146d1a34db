import math

import numpy as np
import pytest

import exactR as xr
from exactR.approx import laplace, monte_carlo, monte_carlo_ratio, sample_size, tierney_kadane

# Examples 2 and 3 of Jiang, Kadane and Dickey (1991).
MENINGITIS = [7, 9, 4, 9], [[1, 0, 1], [0, 1, 1], [1, 0, 0], [0, 1, 0]], [2, 4, 2]
FILTER = [
    [0.252636, 0.346373, 0.186692, 0.165444, 0.048276, 0.000580],
    [0.249421, 0.303337, 0.157317, 0.144730, 0.084169, 0.061026],
    [0.236832, 0.291551, 0.143567, 0.117765, 0.091937, 0.118348],
    [0.230493, 0.295390, 0.142317, 0.128301, 0.093455, 0.110044],
    [0.236654, 0.327355, 0.162942, 0.141962, 0.076223, 0.054865],
    [0.261564, 0.331194, 0.183567, 0.164998, 0.052740, 0.005937],
]
SMOOTHING = [1.46] * 6, FILTER, [5, 15, 3, 5, 1, 1]
ONE_MORE = [1.46] * 6, FILTER, [6, 15, 3, 5, 1, 1]
FIRST = [1, 0, 0, 0, 0, 0]


def errors_off(estimate, truth):
    return abs(estimate.value - float(truth)) / estimate.se


def test_the_laplace_rows_of_tables_3_and_4():
    assert f"{laplace(*MENINGITIS).value:.7f}" == "0.0058201"
    assert f"{laplace(*ONE_MORE).value:.6e}" == "5.544338e-21"
    assert f"{tierney_kadane(*SMOOTHING, e=FIRST).value:.7f}" == "0.2453096"
    # The paper prints eight digits of these, 2.2601394e-20 and 1.0291576, and the last are noise.
    assert f"{laplace(*SMOOTHING).value:.6e}" == "2.260139e-20"
    assert f"{tierney_kadane(*MENINGITIS, d=FIRST[:4]).value:.5f}" == "1.02916"


def test_the_monte_carlo_rows_of_table_3():
    R0, R1 = xr.R(*MENINGITIS), xr.R([8, 9, 4, 9], *MENINGITIS[1:])
    value, ratio = (
        monte_carlo(*MENINGITIS, n=4000),
        monte_carlo_ratio(*MENINGITIS, FIRST[:4], n=4000),
    )
    assert max(errors_off(value, R0), errors_off(ratio, R1 / R0)) < 3
    assert abs(R0 - 0.0061280) < 3 * value.se
    assert abs(R1 / R0 - 1.0243962) < 3 * ratio.se


def test_the_monte_carlo_rows_of_table_4():
    R0, R1 = xr.R(*SMOOTHING), xr.R(*ONE_MORE)
    estimates = (
        monte_carlo(*SMOOTHING),
        monte_carlo(*ONE_MORE),
        monte_carlo_ratio(*SMOOTHING, e=FIRST),
    )
    printed = 3.15694e-20, 0.774512e-20, 0.2453363
    for estimate, truth, theirs in zip(estimates, (R0, R1, R1 / R0), printed, strict=True):
        assert errors_off(estimate, truth) < 3
        assert abs(truth - theirs) < 3 * estimate.se
    # Ten times the printed standard errors.
    assert [e.se for e in estimates[:2]] == pytest.approx([0.0090e-20, 0.0023e-20], rel=0.05, abs=0)


@pytest.mark.parametrize(("coordinates", "less"), [("logistic", 0), ("simplex", 1)])
def test_two_cells_against_the_formula_by_hand(coordinates, less):
    p, q = 3 + 4 - less, 2 + 9 - less
    u = p / (p + q)
    curvature = p / u**2 + q / (1 - u) ** 2 if less else p * (1 - u)
    expected = 12 * u**p * (1 - u) ** q * math.sqrt(2 * math.pi / curvature)
    estimate = laplace([3, 2], [[1, 0], [0, 1]], [4, 9], coordinates)
    assert estimate.value == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("coordinates", ["logistic", "simplex"])
def test_the_errors_fall_as_claimed(coordinates):
    def errors(m):
        b, G, c = [2, 3], [[1, 0, 3], [0, 1, 1]], [m, 2 * m, m]
        R0, R1 = xr.R(b, G, c), xr.R([3, 3], G, c)
        ratio = tierney_kadane(b, G, c, [1, 0], coordinates=coordinates)
        return np.array(
            [laplace(b, G, c, coordinates).log_value - float(R0.log()),
             ratio.log_value - float((R1 / R0).log())]
        )  # fmt: skip

    assert errors(100) / errors(1000) == pytest.approx([10, 100], rel=0.1)


@pytest.mark.parametrize(
    "problem",
    [
        ([31, 37, 23], [[1, 0, 1], [1, 1, 0], [0, 1, 1]], [-35, -35, -18]),
        ([20, 30], [["1e-400"], ["3e-400"]], [1000]),
        ([5], [[2]], [3]),
    ],
)
def test_laplace_with_negative_exponents_and_tiny_entries(problem):
    assert laplace(*problem).log_value == pytest.approx(float(xr.R(*problem).log()), abs=0.05)


@pytest.mark.parametrize(
    "problem",
    [
        ([2, 3], [[1], [-2]], [3]),
        (["0.001", "0.002"], [[1], [0]], ["0.001"]),
        (["0.001", 1], [[1], [0]], ["-0.0002"]),
    ],
)
def test_monte_carlo_with_signs_and_tiny_shapes(problem):
    estimate = monte_carlo(*problem)
    assert errors_off(estimate, xr.R(*problem)) < 3
    assert estimate.relative_se < 0.02


def test_beyond_the_doubles_the_logarithm_holds():
    problem = [2, 2], [["1e-400"], ["2e-400"]], [3]
    estimate = monte_carlo(*problem)
    assert (estimate.value, estimate.se) == (0, 0)
    assert abs(estimate.log_value - float(xr.R(*problem).log())) < 3 * estimate.relative_se


@pytest.mark.parametrize(
    "method", [monte_carlo, lambda *a, **k: monte_carlo_ratio(*a, d=FIRST[:4], e=[0, 1, 0], **k)]
)
def test_standard_errors_match_the_spread_over_seeds(method):
    estimates = [method(*MENINGITIS, n=500, seed=seed) for seed in range(300)]
    spread = np.std([estimate.value for estimate in estimates])
    assert np.mean([estimate.se for estimate in estimates]) == pytest.approx(spread, rel=0.12)
    assert method(*MENINGITIS, n=500, seed=0) == estimates[0]


def test_two_stages_reach_the_standard_error():
    variance = xr.R(*MENINGITIS[:2], [4, 8, 4]) - xr.R(*MENINGITIS) ** 2
    assert sample_size(*MENINGITIS, "1e-5") == pytest.approx(float(variance) * 1e10, rel=0.1)
    assert monte_carlo(*MENINGITIS, n=1000, se="1e-5").se == pytest.approx(1e-5, rel=0.1)
    assert monte_carlo(*MENINGITIS, se=1) == monte_carlo(*MENINGITIS)
    with pytest.raises(xr.TooCostly):
        monte_carlo(*MENINGITIS, se="1e-12")


def test_a_huge_prior_does_not_cancel():
    b, G, c = ["5e18", "15e18"], [[1], [5]], [3]  # u is as good as (1/4, 3/4)
    assert laplace(b, G, c).value == pytest.approx(64, rel=1e-9)
    assert monte_carlo_ratio(b, G, c, d=[1, 0], n=100).value == pytest.approx(1, rel=1e-8)


def test_zero():
    problem = [1, 1], [[0], [0]], [2]
    assert laplace(*problem).value == monte_carlo(*problem).value == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: laplace([1, 1], [[1], [-1]], [2]), "G must not be negative"),
        (lambda: laplace([1, 1], [[1], [2]], [3], "simplex"), "no inner mode"),
        (lambda: laplace(["1e400", 1], [[1], [2]], [3]), "b must have sizes"),
        (lambda: monte_carlo([1, 1], [[1], [0]], [-1]), "diverges"),
        (
            lambda: tierney_kadane(*MENINGITIS, d=[1]),
            "d has 1 entries, but needs one for each of 4 cells",
        ),
        (lambda: monte_carlo_ratio(*MENINGITIS, d=[-7, 0, 0, 0]), r"b\[0\] \+ d\[0\]"),
        (lambda: monte_carlo(*MENINGITIS, n=1), "n must be"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(xr.InputError, match=message):
        call()
