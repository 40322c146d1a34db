from fractions import Fraction

import mpmath
import pytest
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_agrees, assert_sound

import exactR as xr
from exactR.formulas.reading import read
from exactR.formulas.tree import ONE, ZERO
from exactR.number import working_precision
from exactR.ranges.cells import Side
from exactR.ranges.contact import Derivative, contact
from exactR.ranges.exact_series import order_of_zero
from exactR.ranges.function import Function
from exactR.scoring import largest_error

UNIT, BOTH_SIDES, HALF_LINE = {"x": (0, 1)}, {"x": (-1, 2)}, {"x": (0, "inf")}
SQUARE, PLANE = {"x": (0, 1), "y": (0, 1)}, {"x": (-1, 1), "y": (-1, 1)}
STIRLING = "(x - 1/2)*log(x) - x + log(2*pi)/2"
ROOT = "sqrt(-2*log(x))"
QUANTILE = f"{ROOT} - (2.30753 + 0.27061*{ROOT})/(1 + 0.99229*{ROOT} + 0.04481*{ROOT}^2)"
EXPONENTIAL = " + ".join(f"x^{k}/factorial({k})" for k in range(10))
ARCTANGENT = " + ".join(f"{(-1) ** k}*x^{2 * k + 1}/{2 * k + 1}" for k in range(12))

# Each bound is attained or approached somewhere, so a thousandth less is false.
SHARP = [
    ("x - x**3/6", "sin(x)", "x**5/120", UNIT),
    ("x - x^3/6", "sin(x)", "abs(x)^5/120", BOTH_SIDES),
    (EXPONENTIAL, "exp(x)", "exp(x)*x^10/factorial(10)", UNIT),
    (ARCTANGENT, "atan(x)", "abs(x)^25/25", {"x": (-1, 1)}),
    ("1 + x", "exp(x)", "(e - 2)*x^2", UNIT),
    ("1 + x", "1/(1 - x)", "x^2/(1 - x)", UNIT),
    ("1", "sin(x)/x", "x^2/6", BOTH_SIDES),
    ("0", "sin(x)", "1", {"x": (0, 2)}),
    ("0", "x*log(x)", "1/e", UNIT),
    ("x", "sqrt(x)", "1/4", UNIT),
    ("pi/2", "asin(x)", "pi/2*sqrt(1 - x)", UNIT),
    ("x", "max(x, 1/3)", "1/3", UNIT),
    ("0", "floor(x)", "1", UNIT),
    ("x", "log(1 + x)", "x^2/2", HALF_LINE),
    (STIRLING, "loggamma(x)", "1/(12*x)", HALF_LINE),
    ("1 - x^2/2", "cos(x)", "sin(x)^2 + cos(x)^2 - 2 + cos(x) + x^2/2", UNIT),
    ("npdf(x)/x", "1 - ndtr(x)", "npdf(x)/x^3", {"x": (1, "inf")}),
    ("x*y", "sin(x*y)", "(x*y)^3/6", SQUARE),
    ("1 - x - y", "exp(-x - y)", "(x + y)^2/2", SQUARE),
    ("0", "x*y", "(x^2 + y^2)/2", PLANE),
    ("1", "cos(x - y)", "(x - y)^2/2", SQUARE),
]


def error_and_bound(value, reference, bound, point):
    def at(text):
        f = xr.formula(text)
        return f(**{name: point[name] for name in f.variables})

    return abs(at(value) - at(reference)), at(bound)


@pytest.mark.parametrize(("value", "reference", "bound", "over"), SHARP)
def test_a_sharp_bound_is_proved_and_a_smaller_one_refuted(value, reference, bound, over):
    assert xr.check_bound(value, reference, bound, over=over).verdict == "proved"
    check = xr.check_bound(value, reference, less := f"0.999*({bound})", over=over)
    assert check.verdict == "refuted" and check.looseness < 1
    error, limit = error_and_bound(value, reference, less, check.point)
    assert error > limit
    assert all(low <= check.point[name] <= float(high) for name, (low, high) in over.items())


@pytest.mark.parametrize(
    ("spike", "over"),
    [
        ("exp(-1e40*(x - pi/7)^2)", UNIT),
        ("exp(-(x - 10^30)^2)", HALF_LINE),
        ("1e-9/(x - pi/4)", UNIT),
        ("1e-9/(x^2 + y^2 - pi/6)", SQUARE),
        ("exp(-1e12*((x - 0.3)^2 + (y - pi/5)^2))", SQUARE),
    ],
)
def test_a_narrow_spike_is_found(spike, over):
    check = xr.check_bound("0", spike, "1/2", over=over)
    assert abs(xr.formula(spike)(**check.point)) > 0.5


def test_a_tiny_value_at_an_end_is_not_taken_for_zero():
    check = xr.check_bound("0", "x", "2*x + (sqrt(2)^2 - 2 - 1e-300)", over=UNIT)
    assert check.verdict == "refuted"


def test_a_tiny_term_of_high_order_is_not_taken_for_zero():
    f = Function(read("x^9 + (sqrt(2)^2 - 2 - exp(-9999))*x^7").tree, "x")
    assert order_of_zero(f, ZERO) <= 7


def test_a_long_finite_range_is_covered_by_the_series_at_infinity():
    robbins = "sqrt(2*pi*x)*(x/e)^x*exp(1/(12*x + 1))", "factorial(x)", "1/(100*x^2)"
    assert xr.check_bound(*robbins, "relative", over={"x": (1, 10**6)})


def test_a_derivative_is_taken_inwards():
    assert (
        contact(Function(read("x - 1").tree, "x"), (Side(ZERO, ONE),), 64).slope.tree.rational == -1
    )


@pytest.mark.parametrize("order", [2, 3])
def test_a_derivative_by_series_is_taken_inwards(order):
    slope = Derivative(Function(read("(1 - x)^5").tree, "x"), order, -1)
    with working_precision(64):
        assert slope.along([arb(0)], [2], 2) == [10, -20 * (5 - order)]


def test_both_halves_of_a_corner_are_looked_at():
    for bound in (
        "(x - 4*y)^2 - x*y/9",
        "(y - 4*x)^2 - x*y/9",
    ):  # each is negative in one thin wedge
        assert xr.check_bound("0", "0", bound, over=SQUARE).verdict == "refuted"


@settings(max_examples=settings().max_examples // 5)
@given(st.lists(st.integers(-9, 9), min_size=3, max_size=7), st.integers(1, 9))
def test_the_largest_error_parts_true_bounds_from_false(weights, rate):
    polynomial = " + ".join(f"{w}*x^{k}" for k, w in enumerate(weights))
    largest = largest_error(polynomial, f"sin({rate}*x)", BOTH_SIDES)
    grid = (Fraction(k, 200) for k in range(-200, 401))
    seen = max(
        abs(mpmath.polyval(weights[::-1], float(x)) - mpmath.sin(rate * float(x))) for x in grid
    )
    low, high = largest.interval(6)
    assert low * 0.999 < seen < high * 1.000001
    assert xr.check_bound(polynomial, f"sin({rate}*x)", high * 1.000001, over=BOTH_SIDES)
    assert xr.check_bound(polynomial, f"sin({rate}*x)", low * 0.999999, over=BOTH_SIDES).point


@pytest.mark.parametrize(
    ("arguments", "true"),
    [
        (("x - x^3/6", "sin(x)", UNIT), lambda: mpmath.sin(1) - mpmath.mpf(5) / 6),
        (("0", "x*exp(-x)", HALF_LINE), lambda: 1 / mpmath.e),
        (("0", "atan(x)", HALF_LINE), lambda: mpmath.pi / 2),
        (("x", "sin(x)", {"x": (0, "pi/2")}, "relative"), lambda: mpmath.pi / 2 - 1),
        (("x*y", "sin(x*y)", SQUARE), lambda: 1 - mpmath.sin(1)),
    ],
)
def test_the_largest_error(arguments, true):
    with mpmath.workdps(30):
        assert_agrees(largest_error(*arguments), true(), 10)
    assert_sound(largest_error(*arguments), low=(4,), high=30)


def test_an_unbounded_error_has_no_digits():
    with pytest.raises(xr.Undecided, match="unbounded near x = 0"):
        largest_error("0", "1/x", UNIT).digits()


@pytest.mark.parametrize(
    "claim",
    [
        ("exp(-x^2/2)/(x*sqrt(2*pi))", "erfc(x/sqrt(2))/2", "1/x^2"),
        ("sqrt(2*pi*x)*(x/e)^x", "factorial(x)", "1/(12*x)"),
        ("4^x/sqrt(pi*x)", "binomial(2*x, x)", "1/(7*x)"),
    ],
    ids=["Mills", "Stirling", "Wallis"],
)
def test_a_relative_bound_out_to_infinity(claim):
    assert xr.check_bound(*claim, "relative", over={"x": (1, "inf")})


@pytest.mark.parametrize(
    "claim",
    [
        ("x + y", "sqrt(x^2 + y^2)", "min(x, y)"),
        ("exp(y)*(1 + x - y)", "exp(x)", "exp(2)*(x - y)^2/2"),
    ],
)
def test_a_line_of_kinks_or_zeros_across_a_rectangle(claim):
    assert xr.check_bound(*claim, over={"x": (0, 1), "y": (0, 2)})


@pytest.mark.parametrize("place", [(0.5, 0.2), (0.2, 0.5), (0.5, 1.5), (-0.5, 0.5), (-0.5, 1.5)])
def test_every_part_beside_such_a_line_is_looked_at(place):
    spike = "exp(-1e4*((x - {})^2 + (y - {})^2))".format(*place)
    over = {"x": (-1, 1), "y": (0, 2)}
    assert xr.check_bound("0", f"2*(x - y)^2*{spike}", "(x - y)^2", over=over).point


def test_an_identity_on_one_side_of_zero_is_not_taken_for_both():
    claim = "(1 + 4*x)*x*hyp0f1(2, x^2)", "(1 + 4*x)*besseli(1, 2*abs(x))", 0
    assert xr.check_bound(*claim, over={"x": ("-1/4", "1/4")}).point["x"] < 0
    assert xr.check_bound("sqrt(x^2)", "x", 0, over={"x": ("-1e-9", 1)}).point["x"] < 0
    assert xr.check_bound("log(x*(1 - x))", "log(x) + log(1 - x)", 0, over=UNIT)


def test_a_polynomial_with_degenerate_parameters():
    over = {"x": (-8, -5)}
    assert xr.check_bound("0", "hyp1f1(-2, -4, x)", "0.1", over=over).verdict == "refuted"
    assert xr.check_bound("1 + x/2 + x^2/12", "hyp1f1(-2, -4, x)", 0, over=over)


def test_the_error_between_complex_formulas_has_no_digits():
    with pytest.raises(xr.InputError, match="not real"):
        largest_error("x + I", "x^2 + I", UNIT).digits()


@pytest.mark.parametrize(
    ("claim", "over", "smaller"),
    [
        (  # Abramowitz and Stegun 26.2.22
            (QUANTILE, "-ndtri(x)", "3e-3"),
            {"x": (0, "1/2")},
            "2.7e-3",
        ),
        (  # 5.1.55
            ("(x^2 + 4.03640*x + 1.15198)/(x^2 + 5.03637*x + 4.19160)", "x*exp(x)*exp1(x)", "1e-7"),
            {"x": (10, "inf")},
            "2e-8",
        ),
    ],
    ids=["normal quantile", "E1"],
)
def test_a_published_fit_out_to_its_end(claim, over, smaller):
    assert xr.check_bound(*claim, over=over).verdict == "proved"
    assert xr.check_bound(*claim[:2], smaller, over=over).verdict == "refuted"


def test_a_relative_bound_with_a_parameter():
    claim = "x", "sin(x)", "a*x^2", "relative"
    assert xr.check_bound(*claim, over=UNIT, a="1/5")
    assert xr.check_bound(*claim, over=UNIT, a="1/6").verdict == "refuted"


def test_the_plot_of_an_infinite_range_starts_at_its_end():
    pytest.importorskip("matplotlib")
    check = xr.check_bound("1/x", "sin(1/x)", "1/x^3", over={"x": (3, "inf")})
    assert xr.plots.bound(check).axes[0].get_xlim()[0] == 3


def test_running_out_of_time_is_no_verdict():
    with xr.budget(seconds=0.1):
        assert xr.check_bound("0", "x*sin(1/x)", "x", over=UNIT).verdict == "undecided"


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("0", "sqrt(x)", "2"), {"over": BOTH_SIDES}, "not real at x = -"),
        (("0", "x", "1", "ulps"), {"over": UNIT}, "kind, with over"),
        (("sqrt(x)", "sqrt(x)", "1"), {"over": {"x": (-2, -1)}}, "not real at x = -"),
        (("0", "a*x", "1"), {"over": UNIT}, "needs a value for a"),
        (("0", "x*y*z", "1"), {"over": SQUARE | {"z": (0, 1)}}, "at most 2"),
        ((0, 1, 2), {"x": 1}, "needs over"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(xr.InputError, match=message):
        xr.check_bound(*arguments, **options)
