"""A result passes only by proof, whatever stands for the true value."""

import json
import math
import pickle
from dataclasses import asdict
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr
from exactR.number import to_mpq, working_precision
from exactR.pytest_plugin import assert_ulps
from exactR.scoring import Recorded

ULP = Fraction(1, 2**52)


def test_a_limit_is_held_against_the_true_error():
    for hair in (Fraction(1, 10**40), xr.Certified(2).sqrt() / 10**100):
        over, under = (xr.score(1.5, Fraction(3, 2) + ULP + sign * hair) for sign in (1, -1))
        assert over.ulps == under.ulps == 1
        assert (over.passes(1), under.passes(1)) == (False, True)
    tenth = xr.score(0.1, "0.1")
    assert tenth.passes("0.4") and not tenth.passes("0.39999999999999999999999999")
    assert not xr.score(1.0, 1 + xr.Certified(-3000).exp()).passes(0)


def test_a_value_just_under_a_power_of_two_has_the_narrower_unit():
    found = xr.score(1 - 2**-52, 1 - xr.Certified(-2000).exp())
    assert not found.passes("1.5") and found.passes(2)


def interval(low, high):
    with mpmath.workprec(300):
        ends = [mpmath.mpf(q.numerator) / q.denominator for q in (low, high)]
    return mpmath.iv.make_mpf(tuple(end._mpf_ for end in ends))


def test_an_interval_passes_only_if_all_of_it_does():
    found = xr.score(1.5, interval(Fraction(3, 2) + ULP, Fraction(3, 2) + 5 * ULP))
    assert found.ulps == pytest.approx(5) and not found.correctly_rounded
    assert not found.passes("4.99") and found.passes("5.01")
    assert str(found).startswith("1 to 5 ulps")


@given(st.integers(-20, 20), st.integers(1, 40), st.integers(-6, 6), st.sampled_from([1, -1]))
def test_an_interval_scores_no_better_than_any_of_its_points(start, width, steps, sign):
    points = sorted(sign * (1 + ULP * (start + k) / 8) for k in range(width + 1))
    value = sign * (1 + steps * 2.0**-52)
    found = xr.score(value, interval(points[0], points[-1]))
    each = [xr.score(value, point) for point in points]
    assert found._least() <= min(s.ulps for s in each) <= max(s.ulps for s in each) <= found.ulps
    assert found.relative >= max(s.relative for s in each)
    assert found.correctly_rounded == all(s.correctly_rounded for s in each)


def test_balls_and_intervals_are_references():
    expected = xr.score(math.sqrt(2), xr.Certified(2).sqrt())
    with working_precision(200):
        balls = [arb(2).sqrt(), acb(2).sqrt()]
    root = xr.Certified(2).sqrt()
    for reference in (*balls, interval(*root.interval(50))):
        assert xr.score(math.sqrt(2), reference) == expected
        assert xr.score(math.log(2) / 2, reference, log=True).passes(1)
    assert xr.score([1.0, 1.0], mpmath.iv.mpf(1)).passes(0)
    assert xr.score(math.sqrt(2), [*balls, interval(*root.interval(50)), sympy.sqrt(2)]).passes(0.5)


def test_a_wide_ball_proves_nothing():
    found = xr.score(1.0, arb(1, 2))
    assert not found.passes(1e300) and found.correct_digits == 0
    with pytest.raises(AssertionError, match="true     from 0.49"):
        assert_ulps(1.0, arb(1, 0.5))
    for reference in (arb("nan"), arb(0, "inf"), mpmath.iv.mpf([0, "inf"]), acb(1, 1)):
        with pytest.raises(xr.InputError):
            xr.score(1.0, reference)


@pytest.mark.parametrize("digits", [40, 5000])
def test_recorded_digits_enclose_the_value(digits):
    for sign in (1, -1):
        true = sign * (Fraction(1, 2) + Fraction(49, 10 ** (digits + 2)))
        recorded = Recorded.of(true, "float64", digits)
        low, high = (xr.Certified(end) for end in recorded.enclosure())
        assert low <= true <= high
        ball = recorded._ball()
        assert abs(to_mpq(ball.mid()) - true) <= to_mpq(ball.rad())


def test_more_digits_and_the_fraction_measure_smaller_errors():
    close = xr.Certified("1/3").digits(70)
    assert xr.score(close, Recorded.of("1/3", "float64", 100)).correct_digits == pytest.approx(70)
    true = 1 + Fraction(1, 10**60)
    digits_alone = Recorded.of(true, "float64")
    assert not xr.score(1.0, Recorded(digits_alone.digits, 1.0, exact=true)).passes(0)


def test_a_score_stays_plain_data():
    found = xr.score(1.5, Fraction(3, 2) + ULP + Fraction(1, 10**40))
    assert json.loads(json.dumps(asdict(found)))["ulps"] == 1
    assert not pickle.loads(pickle.dumps(found)).passes(1)


def test_arrays_are_broadcast():
    roots = [xr.Certified(n).sqrt() for n in (2, 3, 5)]
    values = np.sqrt([2.0, 3.0, 5.0]) * np.array([[1], [1 + 1e-12]])
    found = xr.score(values, roots)
    assert found.shape == (2, 3) and found[1, 2] == xr.score(values[1, 2], roots[2])
    assert found.correctly_rounded.tolist() == [[True] * 3, [False] * 3]
    assert found[0].passes(0.5) and not found.passes(100)
    assert found.to_frame()["ulps"].tolist() == found.ulps.ravel().tolist()
    assert repr(found).startswith("Scores of 6 results")
    assert xr.score(values[0].astype("float32"), roots).passes(0.5)
    with pytest.raises(xr.InputError, match="do not broadcast"):
        xr.score([1.0, 2.0], roots)


def test_an_assertion_on_arrays_names_the_worst_and_needs_a_result():
    assert_ulps(np.array([0.5, 0.1]), ["1/2", "1/10"])
    with pytest.raises(AssertionError, match=r"(?s)2 of 3 results fail; that at \[2\].*got +4.0"):
        assert_ulps([1.0, 2.5, 4.0], [1, 2, 3])
    with pytest.raises(AssertionError, match="no result to check"):
        assert_ulps([], [])
    assert not xr.score(np.empty(0), 1).passes(math.inf)
