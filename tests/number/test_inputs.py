import math
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr
from exactR.number import Cost, checkpoint, require
from exactR.number.inputs import flag, matrix, rational, show, vector, whole
from exactR.number.resources import current_budget, request

MINUS_THREE_EIGHTHS = [
    -0.375, Fraction(-3, 8), Decimal("-0.375"), gmpy2.mpq(-3, 8), gmpy2.mpfr(-0.375),
    flint.fmpq(-3, 8), flint.arb(-0.375), flint.arf(-0.375), sympy.Rational(-3, 8),
    sympy.Float(-0.375), mpmath.mpf(-0.375), np.float16(-0.375), np.float32(-0.375),
    np.longdouble(-0.375), np.array(-0.375), xr.Certified("-3/8"),
    "-0.375", " -3 / 8 ", "−.375", "-375E-3", "-0x1.8p-2", "-1.5/4", "-00.3750",
]  # fmt: skip


@pytest.mark.parametrize("value", MINUS_THREE_EIGHTHS, ids=repr)
def test_every_kind_of_number_is_read_exactly(value):
    assert rational(value, "x") == Fraction(-3, 8)


def test_whole_numbers():
    twelves = [12, 12.0, "12.", "1.2e+1", np.uint8(12), gmpy2.mpz(12), flint.fmpz(12), sympy.S(12)]
    assert {whole(value, "n") for value in twelves} == {12}
    assert whole(np.bool_(True), "n") == 1 and whole("1" + "0" * 5000, "n") == 10**5000


def test_a_string_is_decimal_and_a_float_binary():
    assert rational("0.1", "x") == Fraction(1, 10) != rational(0.1, "x") == Fraction(0.1)
    assert rational(np.float32(0.1), "x") == Fraction(float(np.float32(0.1)))
    with mpmath.workprec(200):
        third = mpmath.mpf(1) / 3
    assert abs(rational(third, "x") - Fraction(1, 3)) < 2**-200


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_hexadecimal_floats(x):
    assert rational(x.hex(), "x") == Fraction(x)


BAD = [
    math.nan, -math.inf, np.float32("nan"), Decimal("NaN"), Decimal("sNaN"), gmpy2.mpfr("inf"),
    mpmath.nan, mpmath.inf, mpmath.pi, mpmath.mpc(1, 1), sympy.oo, sympy.nan, sympy.sqrt(2),
    sympy.Symbol("a"), flint.arb(1, 0.5), flint.arb("inf"), flint.acb(1, 1), 1j, np.complex64(1),
    None, [1], b"1", np.array([1]), object(), xr.Certified(2).sqrt(), pd.NA,
    "", ".", "e5", "1/0", "1/2/3", "1,5", "nan", "1_000", "١", "2**3", "1\n2",
    "1e999999999", Decimal("1e-999999999"), "0x1p99999999999", mpmath.mpf("1e999999999"),
    flint.arb((1, 10**12)), sympy.Float(2) ** 10**8, "1e" + "9" * 5000,
]  # fmt: skip


@pytest.mark.parametrize("index", range(len(BAD)))
def test_what_is_not_a_rational_is_refused_by_name(index):
    with pytest.raises(xr.InputError, match=r"^b\[3\] ") as error:
        rational(BAD[index], "b[3]")
    assert len(str(error.value)) < 200 and "\n" not in str(error.value)


def test_too_many_digits():
    for value in ("7" * 1_000_001, 1 << 10**7):
        with pytest.raises(xr.InputError, match="limit is 1,000,000 digits"):
            rational(value, "x")


def test_messages_show_long_numbers_briefly():
    assert show(-(10**5000)) == "about -1e+5000" and show([10**5000]) == "a list"


def test_vectors_and_matrices_of_any_library():
    rows = [[1, 2], [3, 4]]
    for kind in (list, np.array, pd.DataFrame, sympy.Matrix, mpmath.matrix, flint.fmpz_mat):
        assert matrix(kind(rows), "G", rational) == ((1, 2), (3, 4))
    for kind in (tuple, iter, np.array, pd.Series, sympy.Matrix, mpmath.matrix):
        assert vector(kind([1, 2]), "b", rational) == (1, 2)
    mixed = pd.DataFrame({"whole": [2**60 + 1], "real": [0.5]})
    assert matrix(mixed, "G", rational) == ((2**60 + 1, 0.5),)
    for unordered in ("12", {1, 2}, {1: 2}, 3):
        with pytest.raises(xr.InputError, match="b must be a list"):
            vector(unordered, "b", rational)
    with pytest.raises(xr.InputError, match="too long"):
        vector(range(10**18), "b", rational)


def test_budgets_nest_and_are_restored():
    with xr.budget(seconds=5, memory="1.5 GB"):
        with xr.budget(memory=math.inf):
            assert current_budget() == (5, math.inf)
        assert current_budget() == (5, 1.5e9)
        with pytest.raises(xr.TooCostly, match="would take about 9 s and 1 KiB.*Use less, or"):
            require(Cost(9), "this", "Use less")
    assert current_budget() == (60, 4 * 2**30)


@pytest.mark.parametrize("limits", [{"seconds": 0}, {"seconds": math.nan}, {"memory": "lots"}])
def test_bad_budgets(limits):
    with pytest.raises(xr.InputError, match=next(iter(limits))), xr.budget(**limits):
        pass


def test_work_that_outruns_its_estimate_is_stopped():
    with xr.budget(seconds=0.01), request(), pytest.raises(xr.TooCostly, match="used up"):
        for _ in range(10**8):
            checkpoint("the loop")


def test_a_flag_is_a_truth_value_and_nothing_that_merely_tests_true():
    assert [flag(value, "log") for value in (True, np.False_, 1, np.int8(0))] == [1, 0, 1, 0]
    for value in ("false", None, 2, 0.5, [True], np.array([True])):
        with pytest.raises(xr.InputError, match="log must be True or False"):
            flag(value, "log")
