"""Rounding against MPFR and the decimal module, from fractions and from balls."""

import decimal
import math
from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exactR import Certified
from exactR.number import Account, certify, to_arb

many = settings(max_examples=8 * settings().max_examples)

# Short numerators times powers of two and five: many of them are ties, in one base or the other.
NUMBERS = st.builds(
    lambda n, d, twos, fives: Fraction(n, d) * Fraction(2) ** twos * Fraction(5) ** fives,
    st.one_of(st.integers(-2000, 2000), st.integers(-(2**55), 2**55), st.integers(2**24, 2**25)),
    st.sampled_from([1, 1, 1, 3, 7, 10**20 + 39]),
    st.one_of(st.integers(-8, 8), st.integers(-1140, -1060), st.integers(-180, 1030)),
    st.sampled_from([0, 0, -1, -3, 2]),
)


def lazily(q):
    """The same number, but reached through balls, with its fraction only as a last resort."""
    return certify(
        "a test value",
        Account("test", "none"),
        ball=lambda bits: to_arb(3 * q) / 3,
        exact=lambda: q,
    )


def by_mpfr(q, context):
    with context:
        return gmpy2.mpfr(gmpy2.mpq(q.numerator, q.denominator))


@many
@given(NUMBERS, st.integers(1, 20))
def test_digits_round_half_to_even(q, n):
    context = decimal.Context(prec=n, rounding=decimal.ROUND_HALF_EVEN)
    expected = context.divide(q.numerator, q.denominator)
    for value in (Certified(q), lazily(q)):
        shown = Decimal(value.digits(n))
        assert shown == expected
        assert len(shown.as_tuple().digits) == (n if q else 1)


@many
@given(NUMBERS, st.sampled_from([32, 64]))
def test_floats_are_mpfrs(q, width):
    expected = float(by_mpfr(q, gmpy2.ieee(width)))
    for value in (Certified(q), lazily(q)):
        assert value.nearest(f"float{width}").hex() == expected.hex()


@many
@given(NUMBERS, st.integers(1, 60))
def test_mpf_is_mpfrs_at_the_same_precision(q, digits):
    expected = by_mpfr(q, gmpy2.context(precision=mpmath.libmp.dps_to_prec(digits)))
    assert Certified(lazily(q).mpf(digits)).fraction() == Fraction(*expected.as_integer_ratio())


@given(st.integers(2, 10**6), st.integers(2, 60))
def test_irrational_digits_are_mpfrs(n, digits):
    with gmpy2.context(precision=400):
        figures, exponent, _ = gmpy2.log(n).digits(10, digits)
    assert Decimal(Certified(n).log().digits(digits)) == Decimal(f"0.{figures}e{exponent}")


@given(NUMBERS, st.integers(0, 40))
def test_an_interval_holds_the_value_and_is_narrow(q, n):
    low, high = lazily(q).interval(n)
    assert low <= q <= high and high - low <= abs(q) / 10**n


@pytest.mark.parametrize(
    ("value", "n", "text"),
    [
        ("0.125", 2, "0.12"), ("0.135", 2, "0.14"), ("-2.5", 1, "-2"), ("9.995", 3, "10.0"),
        ("999.5", 3, "1.00e+3"), ("1/2", 5, "0.50000"), ("1e-4", 2, "0.00010"), ("1e-5", 1, "1e-5"),
        (0, 30, "0"), (123456, 6, "123456"), (123456, 3, "1.23e+5"),
    ],
)  # fmt: skip
def test_how_digits_are_written(value, n, text):
    assert Certified(value).digits(n) == text


def test_the_ends_of_the_doubles():
    tiny, huge = Fraction(1, 2**1074), Fraction(2**1024)
    assert [float(lazily(tiny * Fraction(k, 2))) for k in (1, 2, 3)] == [0.0, 5e-324, 1e-323]
    assert float(lazily(tiny * Fraction(1001, 2000))) == 5e-324
    assert math.copysign(1, float(lazily(-tiny / 10))) == -1
    assert float(lazily(huge - 2**970 - 1)) == 1.7976931348623157e308
    for overflowing in (lazily(huge - 2**970), -(Certified(10) ** 10**15)):
        with pytest.raises(OverflowError):
            float(overflowing)


def test_exponents_too_large_to_write_out():
    value = Certified(10) ** -(10**15) * Certified(2).sqrt()
    assert value.digits(6) == "1.41421e-1000000000000000"
    assert (Certified(10) ** 10**15).digits(3) == "1.00e+1000000000000000"
    assert float(value) == 0.0 and value.sign() == 1


@pytest.mark.parametrize(
    "spec", [".3f", ".0f", "12.2f", "+.2e", "e", ".1%", ",.1f", "<10.4g", ".3"]
)
@pytest.mark.parametrize("text", ["1234.5625", "0.125", "-2.5"])
def test_formats_round_the_true_value(spec, text):
    shown = format(lazily(Fraction(text)), spec)
    expected = format(float(text), spec)  # these numbers are exact as floats
    assert Decimal(shown.strip(" %").replace(",", "")) == Decimal(
        expected.strip(" %").replace(",", "")
    )


def test_round():
    assert [round(lazily(Fraction(k, 2))) for k in (-1, 1, 3, 5)] == [0, 0, 2, 2]
    assert round(Certified(2).sqrt() * 10**30, -28) == 141 * 10**28
    assert round(Certified(2).sqrt(), 3) == Fraction(1414, 1000)
