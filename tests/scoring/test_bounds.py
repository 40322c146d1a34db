import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr

ROOT_TWO = xr.Certified(2).sqrt()


@given(st.fractions(), st.fractions().filter(bool), st.sampled_from(["absolute", "relative"]))
def test_the_true_error_is_the_least_bound_proved(value, true, kind):
    error = abs(value - true) / (abs(true) if kind == "relative" else 1)
    assert xr.check_bound(value, true, error, kind).verdict == "proved"
    if error:
        shy = xr.check_bound(value, true, error * (1 - Fraction(1, 10**50)), kind)
        assert shy.verdict == "refuted" and not shy


def test_looseness():
    assert xr.check_bound(1.5, 1, 2).looseness == 4
    assert xr.check_bound(1.5, 1, 0.25).looseness == 0.5
    assert xr.check_bound(1, 1, 0).looseness == math.inf


def test_a_witness_has_enough_digits_to_show_the_difference():
    check = xr.check_bound(1, ROOT_TWO, "0.41421356")
    assert "error is 0.414213562373, above the bound 0.414213560000" in check.witness


def test_ulps_on_both_sides_of_a_power_of_two():
    above, below = 1 + ROOT_TWO / 10**60, 1 - ROOT_TWO / 10**60
    assert xr.check_bound(1 + 2**-52, above, 1, "ulps")
    assert not xr.check_bound(1 + 2**-52, below, 2, "ulps")
    assert xr.check_bound(1 + 2**-52, below, "2.001", "ulps")


def test_values_that_are_not_finite():
    assert xr.check_bound(math.nan, 1, "1e999").verdict == "refuted"
    assert xr.check_bound(math.inf, "1e400", 0.5, "ulps").verdict == "proved"
    assert xr.check_bound(math.inf, "1e400", 0.5, "relative").verdict == "refuted"


def test_relative_error_at_zero():
    assert xr.check_bound(0.0, 0, 0, "relative")
    assert not xr.check_bound(1e-300, 0, 1, "relative")


def test_a_tie_that_no_exact_form_settles_is_undecided():
    from exactR.number import Account, certify

    third = certify("a third", Account("test", "none"), ball=xr.Certified("1/3").arb)
    with xr.budget(seconds=0.2):
        check = xr.check_bound(0, third, "1/3")
    assert check.verdict == "undecided" and not check


def test_a_negative_bound_is_bad_input():
    with pytest.raises(xr.InputError, match="bound must not be negative"):
        xr.check_bound(1, 1, -1)


@pytest.mark.parametrize("third", [1 / 3, np.float32(1 / 3), mpmath.mpf(1) / 3, sympy.Float(1 / 3)])
def test_a_rounded_reference_is_taken_as_exact_with_a_warning(third):
    with pytest.warns(UserWarning, match="taken as exact"):
        assert xr.check_bound(third, third, 0).verdict == "proved"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("reference", [1, "0.5", np.int64(1), arb(1), arb(1, 0.25), ROOT_TWO])
def test_other_references_bring_no_warning(reference):
    assert xr.check_bound(1.0, reference, 1)


@pytest.mark.parametrize("reference", [arb(3, 0.5), mpmath.iv.mpf([2.5, 3.5])])
@pytest.mark.parametrize(
    ("value", "bound", "kind", "verdict"),
    [
        (4, "1.6", "absolute", "proved"),
        (4, "1.4", "absolute", "undecided"),
        (4, "0.6", "absolute", "undecided"),
        (4, "0.4", "absolute", "refuted"),
        (3, "0.1", "absolute", "undecided"),
        (4, "0.61", "relative", "proved"),
        (4, "0.5", "relative", "undecided"),
        (4, "0.14", "relative", "refuted"),
        (4.0, 2**52, "ulps", "proved"),
        (4.0, 2**49, "ulps", "refuted"),
        (math.nan, 9, "absolute", "refuted"),
    ],
)
def test_a_verdict_holds_for_all_of_an_interval(reference, value, bound, kind, verdict):
    assert xr.check_bound(value, reference, bound, kind).verdict == verdict


def test_an_interval_around_zero_proves_no_relative_bound():
    assert xr.check_bound(0, arb(0, 1), 5, "relative").verdict == "undecided"
