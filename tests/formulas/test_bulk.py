import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from flint import arb

import exactR as xr
from exactR.formulas.bulk import round_digits, round_doubles
from exactR.number import working_precision
from exactR.number.rounding import FORMATS, round_decimal

inf, nan = math.inf, math.nan
SPECIALS = [0.0, -0.0, inf, -inf, nan, 1.0, -1.0, 2.0, -2.0, -3.0, 0.5, -0.5]


def nearest(text, dtype="float64", **values):
    return xr.formula(text).nearest(dtype=dtype, **values)


def texts(values):
    return [repr(float(x)) for x in values]


def mpfr_in(dtype):
    precision, lowest, highest = FORMATS[dtype]
    return gmpy2.context(precision=precision, emin=lowest + 1, emax=highest, subnormalize=True)


@pytest.mark.parametrize("dtype", FORMATS)
@pytest.mark.parametrize(
    "name",
    "exp expm1 log log1p log2 sqrt cbrt sin tan tanh asin acosh atanh erf erfc gamma".split(),  # noqa: SIM905
)
def test_a_function_is_rounded_as_mpfr_rounds_it(name, dtype):
    rng = np.random.default_rng(1)
    sizes = np.concatenate([rng.uniform(0, 3, 30), 2 ** rng.uniform(-150, 11, 30)])
    x = round_doubles(np.concatenate([sizes, -sizes, SPECIALS]), FORMATS[dtype])
    expected = [getattr(mpfr_in(dtype), name)(gmpy2.mpfr(each)) for each in x]
    assert texts(nearest(f"{name}(x)", dtype, x=x)) == texts(expected)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("a + b", np.add),
        ("b - a", lambda a, b: b - a),
        ("a*b", np.multiply),
        ("a/b", np.divide),
        ("a^b", np.power),
        ("atan2(a, b)", np.arctan2),
        ("hypot(a, b)", np.hypot),
    ],
)
def test_functions_of_two_special_numbers_are_those_of_c(text, function):
    a, b = np.array(SPECIALS)[:, None], np.array(SPECIALS)
    with np.errstate(all="ignore"):
        expected = function(*np.broadcast_arrays(a, b)).astype("float32")
    assert texts(nearest(text, "float32", a=a, b=b).flat) == texts(expected.flat)


@pytest.mark.parametrize(
    ("text", "expected"),
    [  # at 0, -0, inf, -inf and 1
        ("1/x", [inf, -inf, 0.0, -0.0, 1]),
        ("x*log(x)", [-0.0, 0.0, inf, nan, 0]),
        ("sin(pi*x)/(x*pi)", [1, 1, 0, 0, 0]),
        ("(x^2 - 1)/(x - 1)", [1, 1, inf, -inf, 2]),
        ("1/(x - 1)", [-1, -1, 0.0, -0.0, nan]),
        ("log(1 - x)", [-0.0, 0.0, nan, inf, -inf]),
        ("2/sqrt(x)", [inf, nan, 0, nan, 2]),
        ("heaviside(x)", [0.5, 0.5, 1, 0, 1]),
    ],
)
def test_other_formulas_have_their_limits(text, expected):
    assert texts(nearest(text, x=[0.0, -0.0, inf, -inf, 1.0])) == texts(expected)


@pytest.mark.parametrize("text", ["x*sin(x)", "2*cos(x)", "x - floor(x)"])
def test_a_limit_that_does_not_exist_is_not_given(text):
    with pytest.raises(xr.Undecided, match="no limit of .* is proved at x = inf"):
        nearest(text, x=[inf])


@pytest.mark.parametrize("dtype", FORMATS)
def test_a_value_just_past_a_tie_is_not_rounded_early(dtype):
    unit = 2.0 ** (1 - FORMATS[dtype].precision)
    for shift in ("2^-60", "2^-300/3"):
        assert nearest(f"1 + x + {shift}", dtype, x=[unit / 2]) == 1 + unit
        assert nearest(f"1 + x - {shift}", dtype, x=[3 * unit / 2]) == 1 + unit
    exact = nearest("2 + x - 1", dtype, x=[unit / 2, 3 * unit / 2])
    assert exact.tolist() == [1, 1 + 2 * unit]


def test_an_undefined_part_is_not_hidden_by_what_follows():
    assert np.isnan(nearest("log(x)^(y - 1)", x=[0], y=1))


def test_a_spelling_on_which_libraries_differ_is_refused_and_not_nan():
    with pytest.raises(xr.InputError, match="SciPy's comb"):
        nearest("comb(x, 2)", x=[4.0, -2.0])
    with pytest.raises(xr.InputError, match="SciPy's comb"):
        xr.sweep(np.abs, "comb(x, 2)", "float16", {"x": (-4, -2.1)})


def test_digits_in_bulk_are_those_of_one_ball():
    with working_precision(200):
        tie, third = arb(10**39) + 0.5, arb(1) / 3
        balls = [tie, tie + 1, tie + arb(0, 1e-9), 1 - third / 10**40, 10 - third / 10**41, -third]
        balls += [arb(0), arb(10) ** 400 / 7, arb(0, 1), arb("nan"), arb(1000)]
    assert round_digits(balls, 40) == [round_decimal(ball, 40) for ball in balls]


def test_arguments_broadcast_and_stay_exact():
    f = xr.formula("besselj(n, x)*a")
    n, x = np.arange(3)[:, None], np.float32([0.1, 25])
    expected = [[float(f(n=k, x=float(y), a="pi/3")) for y in x] for k in range(3)]
    assert nearest("besselj(n, x)*a", n=n, x=x, a="pi/3").tolist() == expected
    assert nearest("x - 2^60", x=[2**60 + 1, 0.5]).tolist() == [1, -(2.0**60)]
    assert nearest("3*x - 1", x=[Fraction(1, 3), "0.1"]).tolist() == [0, -0.7]
    assert nearest("exp(x)", "float16", x=np.empty((0, 2))).shape == (0, 2)
    assert nearest("exp(x)", "bfloat16", x=1.0) == np.float32(2.71875)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"x": [1.0]}, "needs a value for y"),
        ({"x": [1.0], "y": 1, "z": 2}, "has no variable z"),
        ({"x": [1.0, 2], "y": [1.0, 2, 3]}, "shapes"),
        ({"x": [1.0, None], "y": 1}, "x must be"),
        ({"x": [1j], "y": 1}, "x must be"),
        ({"x": [1.0], "y": 1, "dtype": "int8"}, "dtype must be"),
    ],
)
def test_bad_arguments_are_named(values, message):
    with pytest.raises(xr.InputError, match=message):
        nearest("x + y", **values)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_a_missing_value_is_refused_and_nan_is_not(library):
    module = pytest.importorskip(library)
    column = module.Series if library == "polars" else module.array
    with pytest.raises(
        xr.InputError, match=r"at \[1\]: x must be a rational number, not (<NA>|No)"
    ):
        nearest("x + 1", x=column([0.5, None]))
    floats = module.Series if library == "pandas" else column
    assert texts(nearest("x + 1", x=floats([0.5, nan]))) == ["1.5", "nan"]
