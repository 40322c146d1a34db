import math
from fractions import Fraction

import pytest

import exactR as xr
from exactR.scoring import scale_counts, study_convergence

PROBLEM = [2, 3, 4], [[1, 0], [1, 1], [0, 1]], [5, 7]
LINKAGE = [35, 39], [[3], [2]], [125]


def test_laplace_falls_as_one_over_m():
    assert scale_counts(xr.approx.laplace, *PROBLEM).order == pytest.approx(1, abs=0.05)


def test_tierney_kadane_falls_as_one_over_m_squared():
    study = scale_counts(xr.approx.tierney_kadane, *PROBLEM, d=[1, 0, 0])
    assert study.order == pytest.approx(2, abs=0.1)


def test_a_truncated_series_gains_digits_at_its_ratio():
    def partial_sum(terms):
        return xr.Certified(sum(Fraction(1, 10**k) for k in range(terms)))

    study = study_convergence(partial_sum, "10/9", [10, 20, 40], "geometric")
    assert study.errors == pytest.approx([1e-10, 1e-20, 1e-40], abs=0)
    assert study.orders == pytest.approx([1, 1])


def test_an_exact_result_has_no_order():
    assert math.isnan(study_convergence(lambda n: 1.0, 1, [1, 2]).order)


@pytest.mark.parametrize("sizes", [[1], [2, 1], [0, 1], [1, "1e400"], ["1e-400", 1]])
def test_sizes_must_increase(sizes):
    with pytest.raises(xr.InputError, match="sizes"):
        study_convergence(float, 1, sizes)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("method", "d", "order"), [("laplace", None, 1), ("tierney_kadane", [1, 0], 2)]
)
def test_the_orders_hold_to_a_trillion_and_are_predicted(method, d, order):
    study = scale_counts(getattr(xr.approx, method), *LINKAGE, [10**3, 10**6, 10**12], d)
    assert study.orders == pytest.approx([order, order], abs=1e-4)
    assert study.errors == pytest.approx(study.predicted, rel=1e-4, abs=0)


def test_rounding_that_takes_over_is_said_and_gives_no_order():
    def in_floats(*arguments):
        return xr.approx.tierney_kadane(*arguments).value

    with pytest.warns(UserWarning, match="At size 100000 rounding has taken over"):
        study = scale_counts(in_floats, *LINKAGE, [1, 10, 10**5], [1, 0])
    assert study.order == pytest.approx(2, abs=0.1) and math.isnan(study.orders[-1])
    assert "rounding" in str(study).splitlines()[3]


def test_a_series_in_floats_stops_at_its_rounding():
    with pytest.warns(UserWarning, match="rounding"):
        study = study_convergence(
            lambda n: sum(0.1**k for k in range(n)), "10/9", [4, 8, 30], "geometric"
        )
    assert study.rounded == (30,) and study.order == pytest.approx(1)
