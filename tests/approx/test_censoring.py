"""The dental caries data, and Table 2 of Jiang and Dickey (2008)."""

import pickle

import pytest
import sympy

import exactR as xr
from exactR.approx import censoring_gibbs, censoring_monte_carlo, quasi_bayes

B = [[3, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 3, 0, 1]]
N = [14, 17, 20, 28, 18]
PRIOR_1, PRIOR_2 = [4, 3, 4], [8, 6, 8]


def rounded(estimates, places=4):
    return [round(estimate.value, places) for estimate in estimates]


def test_the_quasi_bayes_rows():
    first, second = quasi_bayes(PRIOR_1, B, N), quasi_bayes(PRIOR_2, B, N)
    assert rounded(first.mean()) == [0.2963, 0.3981, 0.3056]
    assert rounded(first.sd()) == [0.0437, 0.0469, 0.0441]
    assert rounded(second.mean()) == [0.3101, 0.3738, 0.3161]
    assert rounded(second.sd()) == [0.0422, 0.0442, 0.0424]  # the middle one is printed as 0.0422


def test_quasi_bayes_depends_on_the_order_unless_it_is_exact():
    backwards = [j for j in reversed(range(5)) for _ in range(N[j])]
    assert rounded(quasi_bayes(PRIOR_2, B, N, backwards).mean(), 3) == [0.338, 0.348, 0.313]
    exact = [float(mean) for mean in xr.informative_censoring(PRIOR_1, B, N).mean()]
    assert [e.value for e in quasi_bayes(PRIOR_1, B, N, backwards).mean()] == pytest.approx(exact)
    with pytest.raises(xr.InputError, match="exactly n"):
        quasi_bayes(PRIOR_1, B, N, backwards[1:])


@pytest.mark.parametrize("method", [censoring_monte_carlo, censoring_gibbs])
@pytest.mark.parametrize("a", [PRIOR_1, PRIOR_2])
def test_the_samplers_are_within_their_errors(method, a):
    ours, truth = method(a, B, N), xr.informative_censoring(a, B, N)
    for estimate, value in zip(ours.mean() + ours.sd(), truth.mean() + truth.sd(), strict=True):
        assert abs(estimate.value - float(value)) < 3.5 * estimate.se < 0.012


@pytest.mark.parametrize(
    ("a", "printed"), [(PRIOR_1, [0.2965, 0.3988, 0.3047]), (PRIOR_2, [0.3286, 0.3507, 0.3208])]
)
def test_the_printed_monte_carlo_means_are_as_near_as_ours(a, printed):
    ours, truth = censoring_monte_carlo(a, B, N).mean(), xr.informative_censoring(a, B, N).mean()
    for estimate, value, theirs in zip(ours, truth, printed, strict=True):
        assert abs(value - theirs) < estimate.se


@pytest.mark.parametrize("method", [censoring_monte_carlo, censoring_gibbs])
def test_seeds_tiny_shapes_and_reports_that_cannot_occur(method):
    model = ["1e-3", 1, 0], [["1e-3", "1e-3", 0], [1, 0, 0], [0, 0, 0]], [2, 1, 0]
    one, again, other = (method(*model, draws=500, seed=s).mean() for s in (1, 1, 2))
    assert one == again == pickle.loads(pickle.dumps(one)) != other
    assert one[0].value + one[1].value == pytest.approx(1)


@pytest.mark.parametrize(
    "method", [xr.approx.quasi_bayes, xr.approx.censoring_gibbs, xr.approx.censoring_monte_carlo]
)
def test_impossible_data_and_symbols_are_refused(method):
    with pytest.raises(xr.InputError, match="no category can give report 1"):
        method([1, 1], [[1, 0], [1, 0]], [1, 1])
    with pytest.raises(xr.InputError, match="not symbols"):
        method([1, sympy.Symbol("a")], [[1, 0], [1, 1]], [1, 1])
