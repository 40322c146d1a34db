import math
from fractions import Fraction
from itertools import product

import mpmath
import pytest
from flint import acb, arb, arb_poly
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr
from exactR.formulas.tree import variable
from exactR.number import to_arb, working_precision
from exactR.ranges.charts import asymptotic_form, factored, one_period
from exactR.ranges.constants import simplest_between
from exactR.ranges.enclosure import enclosure
from exactR.ranges.ends import near_ends
from exactR.ranges.function import Function
from exactR.ranges.largest import largest_size, upper_sum
from exactR.ranges.model_arithmetic import TaylorModel, TaylorModels, _composed
from exactR.ranges.peak import highest_peak, isolate, newton_image
from exactR.ranges.polynomials import bernstein_bounds, powers_up_to
from exactR.ranges.reading import read_over
from exactR.ranges.removable import continued

LINE, HALF_LINE = {"x": ("-inf", "inf")}, {"x": (0, "inf")}
SQUARE = {"x": (-2, 2), "y": (-2, 2)}


def on_box(text, over):
    (tree,), box = read_over({"f": text}, over, {}, 3)
    return tree, box


def read(text, over):
    tree, box = on_box(text, over)
    return Function(tree, list(box)), tuple(box.values())


@given(st.fractions(-9, 9, max_denominator=30), st.fractions(0, 2, max_denominator=30).filter(bool))
def test_the_simplest_fraction_is_inside_and_least(low, width):
    found = simplest_between(mpq(low), mpq(low + width))
    assert low < found < low + width
    assert not any(Fraction(low * q // 1 + 1, q) < low + width for q in range(1, found.denominator))


def test_newtons_image_of_a_wide_box_holds_the_stationary_point():
    f, _ = read("2*x - x^3/3", LINE)
    with working_precision(64):
        assert newton_image(f.derivatives, [arb(1.5, 0.25)])[0].contains(arb(2).sqrt())


def test_no_box_is_given_where_there_is_no_stationary_point():
    f, _ = read("x + x^3/3", LINE)
    with working_precision(64):
        assert isolate(f.derivatives, [arb(0.3)]) is None


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [("x^5", -1, 1), ("x*y", -1, 1), ("x^2 - y^2", -1, 1), ("(x - y)^3/8", -1, 1)],
    ids=["remainder", "odd", "even", "across"],
)
def test_an_enclosure_holds_the_extremes(text, low, high):
    f, box = read(text, {name: (-1, 1) for name in "xy" if name in text})
    bounds = enclosure(f, box, 2, 0, arb(0))
    assert bounds.low <= low and bounds.high >= high


@given(st.integers(1, 2), st.lists(st.integers(-9, 9), min_size=15, max_size=15))
def test_bernsteins_bounds_hold_the_values(variables, weights):
    polynomial = dict(zip(powers_up_to(4, variables), weights, strict=False))
    low, high = bernstein_bounds({powers: arb(w) for powers, w in polynomial.items()}, 4)
    for point in product((-1, -0.5, 0, 0.25, 1), repeat=variables):
        value = sum(w * math.prod(map(pow, point, powers)) for powers, w in polynomial.items())
        assert low <= value <= high


FUNCTIONS = [
    "exp",
    "log",
    "sqrt",
    "sin",
    "abs",
    "erfc",
    "digamma",
    "lambertw",
    "exp1",
    "ci",
    "ellipk",
    "zeta",
    "ndtri",
    "y1",
    "i0",
    "k0",
]
PARTS = st.sampled_from(["x", "1 - x", "1/x", "x^2", "-x", "besselk(1/2, x)", "besselj(1/3, x)"])
TERMS = st.builds("{}({})".format, st.sampled_from(FUNCTIONS), PARTS)
SIDES = [(0, "1/2"), ("7/8", 1), ("-1/4", "1/4"), (2, 3), (32, 64), (-48, -32), (4, "inf")]


@given(TERMS, st.sampled_from("+-*/"), TERMS | PARTS, st.sampled_from(SIDES))
def test_an_enclosure_of_a_random_formula_holds_its_values(first, sign, second, ends):
    f, (side,) = read(f"{first} {sign} ({second})", {"x": ends})
    low, high = enclosure(f, (side,), 8, 0, arb(0))[:2]
    with working_precision(200):
        values = [f.complex_at([to_arb(x)]) for x in side.grid(6)]
    for value in filter(acb.is_finite, values):
        assert not (value.real < low or value.real > high)
        assert value.imag.contains(0) or not (low.is_finite() or high.is_finite())
    assert low <= high


def test_a_steep_fall_is_seen_to_stay_positive():
    f, box = read("exp(-x) - exp(-x - 1)", {"x": (0, 4)})
    assert enclosure(f, box, 16, 0, arb(0)).low > 0


@pytest.mark.parametrize("text", ["sin(x)/x", "x^-1*sin(x)", "1 + 1/sin(x) - 1/x - (1 - sin(x)/x)"])
def test_a_quotient_is_continued_across_its_zero(text):
    plain, _ = read(text, LINE)
    f = continued(plain.tree, "x")
    with working_precision(64):
        assert f.at([arb(0)]).contains(1)
        x = arb((1, -40))  # so near that the formula as it stands loses its derivatives
        found = f.along([x], [2], 4)
    with working_precision(512):
        assert all(map(arb.contains, found, plain.along([x], [2], 4))) and found[2].rad() < 1e-9


@pytest.mark.parametrize(
    ("text", "place", "value"),
    [
        ("sin(x - 7/3)/(3*x - 7)", lambda: arb(7) / 3, 1 / 3),
        ("sin(3*x)/sin(x)", lambda: 2 * arb.pi(), 3),
        ("(1 - cos(x^2 - 2))/(x^2 - 2)^2", lambda: -arb(2).sqrt(), 0.5),
    ],
)
def test_a_quotient_is_continued_at_any_point(text, place, value):
    with working_precision(64):
        assert float(continued(read(text, LINE)[0].tree, "x").at([place()])) == pytest.approx(value)


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize(
    "text",
    [
        *("x^5", "exp(x)*x", "x*exp(x)", "exp(x)", "exp(x^2)", "(exp(x) - x - 1)^2", "2^x/(5 - x)"),
        *(
            "exp(exp(x) - x - 1)",
            "exp(x + x^3)",
            "abs(x - 2)",
            "exp(x)/2",
            "1/exp(x/2)",
            "x/(x + 3/2)",
            "re(exp(I*x))",
            "(x + 4)^x",
        ),
    ],
)
def test_a_taylor_model_holds_the_values(text, degree):
    f, _ = read(text, LINE)
    with working_precision(64):
        polynomial, error = TaylorModels(f.tree)(arb(0), arb(1), degree)
        for t in map(arb, (-1, -0.5, 0.25, 1)):
            assert not abs(f.at([t]) - polynomial(t)) > error
    assert error < 100


def test_a_taylor_model_of_a_polynomial_keeps_what_horners_rule_cuts_off():
    with working_precision(64):
        model = _composed(read("x^2", LINE)[0].tree, TaylorModel(arb_poly([0, 1, 1]), arb(0)), 2)
    assert model.polynomial(1) + model.error >= 4


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("text", ["exp(abs(x))*exp1(abs(x))", "x^3/(1 + x^2)", "log(erfc(abs(x)))"])
def test_an_asymptotic_form_holds_the_values(text, way):
    f, (side,) = read(text, {"x": sorted((32 * way, 48 * way))})
    form, (low, high) = asymptotic_form(f, side)
    assert (low.rational, high.rational) == (mpq(1, 48), mpq(1, 32))
    with working_precision(128):
        found, true = form.at([1 / arb(32)]), f.at([arb(32 * way)])
    assert found.overlaps(true) and found.rad() < abs(true) / 100


def test_an_expansion_from_4_on_does_not_serve_just_before_4():
    f, (side,) = read("exp(x)*exp1(x)", {"x": ("4 - pi/10^40", 20)})
    assert asymptotic_form(f, side) is None


@pytest.mark.parametrize(
    "text", ["sqrt(x^2 + x^3)/x^2", "log(-x^2/3)", "abs(-x)^3", "min(x, x^2)", "(1 + x)^2 - 1"]
)
def test_a_power_is_taken_out(text):
    f, _ = read(text, LINE)
    order, rest = factored(f.tree, variable("x"))
    with working_precision(64):
        value = Function(rest, "x").complex_at([arb(3)]) * 3 ** to_arb(order)
        assert value.overlaps(f.complex_at([arb(3)])) and (order or "log" in text)


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("sin(x) + cos(2*x/3)", 6 * math.pi),
        ("sin(-pi*x)", 2),
        ("x*sin(x)", math.inf),
        ("sin(x) + sin(pi*x)", math.inf),
    ],
)
def test_a_period_is_common_to_all_the_terms(text, period):
    ((low, high),) = (side.inner(40) for side in one_period(*on_box(text, {"x": ("-inf", 1)})).cell)
    assert float(high - low) == pytest.approx(period)


def test_an_oscillation_lies_between_its_envelopes():
    bounds = near_ends(*read("2 + sin(x) + cos(x) + sin(3*x)/2", {"x": (4, "inf")}))
    assert float(bounds.low) == pytest.approx(1.5 - math.sqrt(2))
    assert float(bounds.high) == pytest.approx(2.5 + math.sqrt(2))
    assert near_ends(*read("2 - abs(sin(x) - 1/2)", {"x": (4, "inf")})).low <= 0.5
    assert near_ends(*read("2 - abs(sin(x) + 1/2)", {"x": (4, "inf")})).low <= 0.5


def test_a_pole_with_a_tiny_residue_is_not_removed():
    f = continued(read("(sin(x) + sqrt(2)^2 - 2 + exp(-99))/x", LINE)[0].tree, "x")
    with working_precision(64):
        assert not f.is_smooth_on([arb(0)])


def test_a_rough_largest_value_holds_the_true_one():
    with working_precision(64):
        assert largest_size(*on_box("x*exp(-x^2)", {"x": (0, 2)}), "f", 3).contains(
            (-arb(1)).exp().sqrt() / arb(2).sqrt()
        )


def test_an_upper_sum_is_above_the_integral():
    (g, box), (h, _) = read("x - y", SQUARE), read("-x^2 - y^2", SQUARE)
    with working_precision(64):
        true = mpmath.sqrt(2 * mpmath.pi) / 8  # over the plane, which adds less than 1e-6
        assert float(true) < upper_sum(g, h, mpq(4), box) < 3 * float(true)


@pytest.mark.parametrize(
    ("text", "over", "mode"),
    [
        ("-x^2 + 2*exp(-1e12*(x - 0.7)^2)", LINE, [0.7]),
        ("-x^2 + 0.48*exp(-1e14*(x - 0.7)^2)", LINE, [0]),
        ("-(x^2 - 1)^2 - x/10^50", LINE, [-1]),
        ("cos(100*x) - (x - 1)^2", LINE, [1.0053]),
        ("-(x - 10^40)^2", LINE, [1e40]),
        ("log(abs(x)) - (x - 1)^2/4", LINE, [2]),
        ("-(1 - x)^2 - 100*(y - x^2)^2", SQUARE, [1, 1]),
        ("-1000*(x + y + z - 1)^2 - (x - y)^2 - z^2", SQUARE | {"z": (-1, 3)}, [0.5, 0.5, 0]),
    ],
)
def test_the_highest_peak_is_found(text, over, mode):
    peak, _ = highest_peak(*read(text, over))
    assert list(map(float, peak.centre)) == pytest.approx(mode, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "over", "gap"),
    [("cos(2*x) + x/100", {"x": (-1, 4)}, math.pi / 100), ("-x^2", {"x": ("-0.1", 1)}, 0.01)],
    ids=["peak", "edge"],
)
def test_the_gap_is_that_of_the_next_highest_point(text, over, gap):
    assert gap / 2 < float(highest_peak(*read(text, over), to_arb(mpq(gap) * 2))[1]) <= gap * 1.001


@pytest.mark.parametrize(
    ("text", "over", "cause"),
    [
        ("-(x^2 - 1)^2", LINE, "several equal peaks"),
        ("cos(x)", {"x": (-1, 14)}, "several equal peaks"),
        ("-(x^2 - 1)^2 - y^2", SQUARE, "several equal peaks"),
        ("-x^4", LINE, "flat"),
        ("-x^4 - y^2", SQUARE, "flat"),
        ("-x", HALF_LINE, "edge"),
        ("-x^2", HALF_LINE, "edge"),
        ("x^3 - 3*x", {"x": (-2, 2)}, "edge"),  # as high there as at the peak inside
        ("atan(x) + exp(-9*x^2)", LINE, "edge"),
        ("-abs(x)", LINE, "not smooth"),
        ("-x^4/x^2", {"x": (-1, 1)}, "undefined"),
        ("-x^2 + 1/x^2", LINE, "unbounded"),
    ],
)
def test_other_peaks_are_refused_by_name(text, over, cause):
    with pytest.raises(xr.InputError, match=cause):
        highest_peak(*read(text, over))
