import math
from decimal import Decimal
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr
from exactR.approx import Estimate
from exactR.number.rounding import FORMATS
from exactR.scoring import Recorded
from exactR.scoring.results import in_type

LARGEST = np.finfo(float).max
ROOT_TWO = xr.Certified(2).sqrt()
floats = st.floats(allow_nan=False, allow_infinity=False)


def test_error_is_against_the_truth_and_not_its_rounding():
    found = xr.score(0.1, "0.1")
    assert (found.ulps, found.correctly_rounded) == (0.4, True)
    assert found.relative == float((Fraction(0.1) - Fraction(1, 10)) * 10)
    assert found.correct_digits == pytest.approx(-math.log10(found.relative))


@given(st.floats(1e-300, 1e300), st.fractions(0, 1).filter(lambda share: share < 1), floats)
def test_ulps_agree_with_fractions(base, share, value):
    spacing = Fraction(math.ulp(base))
    true = Fraction(base) + share * spacing
    expected = abs(Fraction(value) - true) / spacing
    expected = float(expected) if expected < LARGEST else math.inf
    assert xr.score(value, true).ulps == pytest.approx(expected, rel=1e-15, abs=0)


def test_an_irrational_truth_agrees_with_mpmath():
    with mpmath.workdps(200):
        assert xr.score(2**0.5, ROOT_TWO).ulps == float(abs(2**0.5 - mpmath.sqrt(2)) * 2**52)
        close = mpmath.nstr(mpmath.sqrt(2), 120)
        digits = -mpmath.log10(abs(mpmath.mpf(close) / mpmath.sqrt(2) - 1))
    assert xr.score(close, ROOT_TWO).correct_digits == pytest.approx(float(digits))


@pytest.mark.parametrize("one", [1, ROOT_TWO * ROOT_TWO / 2, Recorded.of(1, "float64")])
def test_the_unit_at_a_power_of_two_is_the_wider(one):
    assert [xr.score(x, one).ulps for x in (1 + 2**-52, 1 - 2**-53, 1.0)] == [1, 0.5, 0]
    assert xr.score(1.0, one).correct_digits == math.inf


def test_the_unit_just_under_a_power_of_two_is_the_narrower():
    assert xr.score(1 + 2**-52, 1 - ROOT_TWO / 10**60).ulps == 2


def test_float32_is_told_from_the_value():
    assert (
        xr.score(np.float32(0.1), "0.1").ulps
        == xr.score(0.10000000149011612, "0.1", "float32").ulps
        == 0.2
    )


@pytest.mark.parametrize("nan", [math.nan, np.float32("nan"), "NaN", Decimal("sNaN"), mpmath.nan])
@pytest.mark.parametrize("true", [0, 1, "1e400", "1e-400"])
def test_nan_never_passes(nan, true):
    found = xr.score(nan, true)
    assert (found.ulps, found.relative, found.correct_digits) == (math.inf, math.inf, 0)
    assert not found.passes(math.inf)


@pytest.mark.parametrize(
    ("value", "true", "passes", "where"),
    [
        (0.0, "1e-400", True, "underflow"),
        (5e-324, "1e-400", False, "underflow"),
        (5e-324, "6e-324", True, "subnormal"),
        (0.0, "6e-324", False, "subnormal"),
        (math.inf, "1e400", True, "overflow"),
        (-math.inf, "1e400", False, "overflow"),
        (LARGEST, "1e400", False, "overflow"),
        (math.inf, "1e308", False, "normal"),
        (np.float32("inf"), "1e39", True, "overflow"),
        (np.float32(0), "1e-50", True, "underflow"),
        (-0.0, 0, True, "zero"),
        (1e-300, 0, False, "zero"),
        (0.0, xr.Certified(-(10**30)).exp(), True, "underflow"),
        (math.inf, xr.Certified(10**30).exp(), True, "overflow"),
        (1.0, xr.Certified(10**30).exp(), False, "overflow"),
    ],
)
def test_the_ends_are_judged_by_what_the_format_holds(value, true, passes, where):
    found = xr.score(value, true)
    assert (found.passes(0.5), found.correctly_rounded, found.range) == (passes, passes, where)


def test_logarithms():
    assert xr.score(math.log(3), 3, log=True).ulps < 1
    assert xr.score(2.0, 1).log_error == math.log(2)
    assert math.isnan(xr.score(-2.0, 1).log_error)


def test_standard_errors():
    assert xr.score(Estimate.from_value(1.5, 0.25), 1).standard_errors == 2
    assert xr.score(1.5, 1, se=0.125).standard_errors == 4
    assert xr.score(1.5, 1).standard_errors is None


def test_an_estimate_past_floats_is_scored_by_its_logarithm():
    estimate, true = Estimate.from_log(-2000.25, 0.125), xr.Certified(-2000).exp()
    found = xr.score(estimate, true)
    assert found.log_error == pytest.approx(-0.25)
    assert found.relative == pytest.approx(-math.expm1(-0.25))
    assert found.standard_errors == pytest.approx(8 * math.expm1(0.25))
    assert xr.score(estimate, true, log=True).standard_errors == 2


@given(st.fractions().filter(bool), st.integers(-400, 400))
def test_a_recorded_enclosure_holds_the_value(fraction, exponent):
    true = fraction * Fraction(10) ** exponent
    recorded = Recorded.of(true, "float64")
    low, high = map(Fraction, recorded.enclosure())
    assert low <= true <= high
    assert high - low <= abs(true) * Fraction(11, 10**40)
    assert xr.score(recorded.nearest, recorded).passes(0.5)


@pytest.mark.parametrize("dtype", FORMATS)
def test_a_result_is_rounded_once_beside_each_kind_of_tie(dtype):
    precision, lowest, highest = FORMATS[dtype]
    mantissas = 0, 1, 2, 2 ** (precision - 1) - 1, 2**precision - 2, 2**precision - 1
    exponents = lowest - 1, lowest, 0, highest - precision
    for mantissa, exponent, hair in product(mantissas, exponents, (0, 2**-26, -(2**-26), 2**-90)):
        exact = -(mantissa + Fraction(1, 2) + Fraction(hair)) * Fraction(2) ** exponent
        text = xr.Certified(exact).digits(300)
        for form in (exact, text, float(text)):
            if form not in (0, -math.inf):
                assert in_type(form, dtype).hex() == xr.Certified(form).nearest(dtype).hex()
