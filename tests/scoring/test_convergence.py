import math
from fractions import Fraction

import pytest

import exactR as xr
from exactR.scoring import scale_counts, study_convergence

PROBLEM = [2, 3, 4], [[1, 0], [1, 1], [0, 1]], [5, 7]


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
