"""The examples of Hill (1976)."""

import math

import pytest

import exactR as xr
from exactR.approx import hill_asymptote, hill_blend


@pytest.mark.parametrize(
    ("data", "lam_alpha", "c_alpha", "near", "asymptote", "blend"),
    [
        ((3, 3, 10, 6), 2, 4, 1, 0.76, 0.84),  # 0.84 is printed as the exact value
        ((20, 10, 190, 180), 8, 10, 1, 0.94, 0.90),
        ((5, 2, 40, 5), 8, 1, 0, 0.06, 0.19),
        ((5, 2, 40, 5), 8, 1, 1, 0.57, 0.19),
    ],
)
def test_printed_values(data, lam_alpha, c_alpha, near, asymptote, blend):
    prior = {"lam_alpha": lam_alpha, "c_alpha": c_alpha}
    assert round(hill_asymptote(*data, near=near, **prior).value, 2) == asymptote
    assert round(hill_blend(*data, **prior).value, 2) == blend


def test_the_asymptote_is_the_limit_even_below_the_doubles():
    data, prior = (5, 2, 40, 5), {"lam_alpha": 8, "c_alpha": "1e-400"}
    truth = xr.VarianceComponents(*data, **prior).shrinkage()
    estimate = hill_asymptote(*data, near=0, **prior)
    assert (estimate.value, estimate.log_value) == (0, pytest.approx(float(truth.log())))


def test_far_from_its_limit_the_asymptote_can_be_negative():
    estimate = hill_asymptote(3, 2, 1, 100, lam_alpha=8, c_alpha=1)
    assert estimate.value < 0
    assert math.isnan(estimate.log_value)
