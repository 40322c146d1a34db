"""Python's, NumPy's and pytest's protocols, held against `Fraction` and `Decimal`."""

import decimal
import math
import operator
from decimal import Decimal
from fractions import Fraction
from functools import partial

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactR as xr
from exactR import Certified
from exactR.number import Account, certify, to_arb
from exactR.number.arrays import broadcast

ROOT = Certified(2).sqrt()
MANY = settings(max_examples=20 * settings().max_examples)


def _ball(q, bits):
    return to_arb(q) + flint.arb(0, flint.arb(2) ** -bits)


def lazily(q):
    """A value whose balls are never exact, so that only its fraction settles an edge."""
    return certify("q", Account("test", "none"), ball=partial(_ball, q), exact=lambda: q)


near_whole = st.builds(
    lambda n, k, e: n + Fraction(k, 10**e),
    st.integers(-3, 3) | st.integers(-(10**25), 10**25),
    st.integers(-5, 5),
    st.sampled_from([0, 1, 30]),
)
rationals = near_whole | st.fractions()


@MANY
@given(rationals, st.sampled_from([math.floor, math.ceil, math.trunc, int, round]))
def test_whole_parts(q, rounding):
    for value in (Certified(q), lazily(q)):
        assert (type(rounding(value)), rounding(value)) == (int, rounding(q))


def test_whole_parts_of_values_too_small_or_large_to_write():
    tiny = Certified(-(10**30)).exp()
    assert [math.floor(-tiny), math.ceil(tiny), int(-tiny), round(tiny)] == [-1, 1, 0, 0]
    assert math.floor(3 - Certified("1e-30")) == 2 and math.floor(ROOT * ROOT) == 2
    with pytest.raises(xr.TooCostly):
        int(Certified(10**30).exp())


def dyadic(convert):
    return lambda q: convert(float(q))


KINDS = {
    "Fraction": Fraction,
    "mpq": gmpy2.mpq,
    "fmpq": lambda q: flint.fmpq(q.numerator, q.denominator),
    "Decimal": lambda q: Decimal(q.numerator) / 10**20,
    "int": lambda q: q.numerator,
    "mpz": lambda q: gmpy2.mpz(q.numerator),
    "fmpz": lambda q: flint.fmpz(q.numerator),
    "int64": lambda q: np.int64(q.numerator % 2**62 + 1),
    "float": float,
    "float64": dyadic(np.float64),
    "float32": lambda q: np.float32(float(q % 1000)),
    "longdouble": lambda q: np.longdouble(float(q)) / 3,
    "mpfr": lambda q: gmpy2.mpfr(gmpy2.mpq(q), 200),
    "mpf": dyadic(mpmath.mpf),
    "arb": dyadic(flint.arb),
}
BINARY = ["add", "sub", "mul", "truediv", "floordiv", "mod", "lt", "le", "eq", "ne", "gt", "ge"]


@pytest.mark.parametrize("kind", KINDS)
@given(rationals.filter(bool), rationals.filter(bool))
def test_operators_with_every_type_on_either_side(kind, q, r):
    other = KINDS[kind](r)
    r = Certified(other).fraction()
    for operation in [*(getattr(operator, name) for name in BINARY), divmod] if r else []:
        assert operation(lazily(q), other) == operation(q, r), operation
        try:
            reflected = operation(other, lazily(q))
        except TypeError:  # these libraries raise where they should leave it to the other side
            assert kind in ("fmpz", "fmpq", "arb", "mpz", "mpq", "mpfr") or operation is divmod
        else:
            assert reflected == operation(r, q), operation


@pytest.mark.parametrize("kind", KINDS)
def test_a_base_of_any_type_is_taken_exactly(kind):
    base = KINDS[kind](Fraction(10**17 + 1, 3))
    for exponent in (Certified(2), lazily(Fraction(2))):
        assert (base**exponent).fraction() == Certified(base).fraction() ** 2


def test_powers():
    assert (Fraction(1, 3) ** Certified(2)).digits(25) == "0." + "1" * 25
    assert (np.array([Fraction(1, 3)]) ** ROOT)[0].digits(30) == (3**-ROOT).digits(30)
    assert (2.0**ROOT).digits(10) == "2.665144143"
    assert (-2) ** lazily(Fraction(3)) == -8 and 0**ROOT == 0
    for undefined in ((-2) ** ROOT, 0**-ROOT):
        with pytest.raises(xr.InputError):
            undefined.digits()


def test_text_is_a_number_in_every_comparison():
    third = Certified("1/3")
    assert third == "1/3" and third <= "1/3" and third != "0.3" and third != "a third"
    with pytest.raises(xr.InputError):
        assert third < "a third"


def test_comparisons_with_what_is_not_a_finite_real():
    assert Certified(1) == 1 + 0j and Certified(1) != 1 + 1j and ROOT != None  # noqa: E711
    assert Decimal("-inf") < ROOT < sympy.oo and not (Decimal("nan") <= ROOT or sympy.nan == ROOT)
    with pytest.raises(TypeError):
        assert ROOT < None


specs = st.builds(
    lambda *parts: "".join(parts),
    st.sampled_from(["", "<", ">", "^", "=", "*^", "_="]),
    st.sampled_from(["", "+", "-", " "]),
    st.sampled_from(["", "z"]),
    st.sampled_from(["", "1", "25", "025", "026", "027", "028"]),
    st.sampled_from(["", ","]),
    st.sampled_from([".0", ".1", ".3", ".20"]),
    st.sampled_from(["", *"eEfFgG%"]),
)
decimals = st.builds(
    lambda n, e: Decimal(f"{n}{'0' * 30}e{e - 30}"),
    st.integers(-(10**9), 10**9).filter(bool),
    st.integers(-25, 25),
)


@MANY
@given(decimals, specs)
def test_formats_are_those_of_decimal(number, spec):
    if spec[0] in "<>^=*_" and "02" in spec:
        with pytest.raises(xr.InputError, match="both an alignment and padding"):
            format(Certified(number), spec)
        return
    expected = format(number, spec.replace("z", ""))
    if "z" in spec and not Decimal(format(number, spec[spec.index(".") :]).rstrip("%")):
        expected = format(-number if number < 0 else number, spec.replace("z", ""))
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP):  # which must not matter
        assert format(Certified(number), spec) == expected


@pytest.mark.parametrize(
    ("value", "spec", "text"),
    [
        (Certified(10**20) / 3, "022", "003.33333333333333e+19"),
        (-ROOT, "=19", "-  1.41421356237310"),
        (ROOT, "+", "+1.41421356237310"),
        (ROOT, " ", " 1.41421356237310"),
        (ROOT, "18", "  1.41421356237310"),
        (ROOT * 1000, ",", "1,414.21356237310"),
        (ROOT * 10**6, "#_.0f", "1_414_214."),
        (ROOT, "f", "1.414214"),
        (Certified(0), ".2e", "0.00e+0"),
        (Certified(0), ".2f", "0.00"),
        (Certified(10**30).exp(), ".3e", "4.028e+434294481903251827651128918916"),
    ],
)
def test_formats(value, spec, text):
    assert format(value, spec) == text


@pytest.mark.parametrize("spec", ["d", "x", "n", "s", ".f", "99999999f"])
def test_other_formats_are_refused(spec):
    with pytest.raises(xr.InputError, match="format"):
        format(ROOT, spec)


def test_pytest_and_numpy_compare_within_a_tolerance():
    near, far = 1.414213562373095, 1.4143
    assert near == pytest.approx(ROOT) and pytest.approx(near) == ROOT
    assert far != pytest.approx(ROOT) and pytest.approx(far) != ROOT
    assert [near] == pytest.approx([ROOT]) and near != pytest.approx(ROOT, rel=1e-17, abs=0)
    assert np.isclose(near, ROOT) and not np.isclose(ROOT, far) and math.isclose(near, ROOT)
    assert "1.41421" in repr(pytest.approx(ROOT))
    for pair in ((near, ROOT), (ROOT, near), (np.array([near, 2 * near]), np.arange(1, 3) * ROOT)):
        np.testing.assert_allclose(*pair)
        with pytest.raises(AssertionError, match="Not equal"):
            np.testing.assert_allclose(*pair, rtol=1e-17)


def test_numpy_keeps_values_exact_unless_asked_for_floats():
    values = np.array([ROOT, Certified(10**20 + 1)])
    assert values.dtype == object and values[0] is ROOT
    assert np.floor(values).tolist() == [1, 10**20 + 1] and np.floor(values[1]) == 10**20 + 1
    assert np.sqrt(ROOT).digits(30) == ROOT.sqrt().digits(30)
    assert (values.sum() - ROOT).fraction() == 10**20 + 1
    assert (np.arange(3) < ROOT).tolist() == [True, True, False]
    assert np.array([ROOT], float)[0] == np.asarray(ROOT, float) == math.sqrt(2)
    assert np.isfinite(ROOT) and not np.isnan(ROOT)
    with pytest.raises(TypeError):
        np.sin(ROOT)


@broadcast("a", "b")
def quotient(a, b=1, *, times=1):
    return Certified(a) / b * times


def test_broadcasting():
    table = quotient(np.array([[1], [2]]), ["0.1", Fraction(1, 3), ROOT], times=2)
    assert table.shape == (2, 3) and table[:, :2].tolist() == [[20, 6], [40, 12]]
    assert isinstance(quotient(1, b=2), Certified) and quotient([], 2).shape == (0,)
    assert quotient(np.float32([0.1]))[0] == np.float32(0.1)
    np.testing.assert_allclose([0.5, 1], quotient(a=range(1, 3), b=2))


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ([1, 2], [1, 2, 3], r"a \(2,\), b \(3,\)"),
        ([1, 2], [1, 0], r"at \[1\]: the divisor"),
        (np.ma.array([1, 2], mask=[0, 1]), 1, r"at \[1\]"),
        (np.ones((2000, 1)), np.ones(2000), "too many"),
    ],
)
def test_bad_arrays_are_refused(a, b, message):
    with pytest.raises(xr.InputError, match=message):
        quotient(a, b)


def test_closed_forms_show_as_latex():
    assert (ROOT / 10**9)._repr_latex_() == (
        r"$\frac{\sqrt{2}}{1000000000} \approx 1.41421356237310 \cdot 10^{-9}$"
    )
    assert Certified(Fraction(1, 3**5000))._repr_latex_() is None
