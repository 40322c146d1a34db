import math
from fractions import Fraction
from itertools import product

import mpmath
import pytest
from flint import arb
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr
from exactR.number import to_arb, working_precision
from exactR.ranges.constants import simplest_between
from exactR.ranges.enclosure import enclosure
from exactR.ranges.function import Function
from exactR.ranges.largest import largest_size, upper_sum
from exactR.ranges.newton import isolate, newton_image
from exactR.ranges.peak import highest_peak
from exactR.ranges.polynomials import bernstein_bounds, powers_up_to
from exactR.ranges.reading import read_over
from exactR.ranges.removable import continued

LINE, HALF_LINE = {"x": ("-inf", "inf")}, {"x": (0, "inf")}
SQUARE = {"x": (-2, 2), "y": (-2, 2)}


def read(text, over):
    (tree,), names, box = read_over({"f": text}, over, {}, 3)
    return Function(tree, names), box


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


def test_a_pole_with_a_tiny_residue_is_not_removed():
    f = continued(read("(sin(x) + sqrt(2)^2 - 2 + exp(-99))/x", LINE)[0].tree, "x")
    with working_precision(64):
        assert not f.is_smooth_on([arb(0)])


def test_a_rough_largest_value_holds_the_true_one():
    with working_precision(64):
        assert largest_size(*read("x*exp(-x^2)", {"x": (0, 2)}), "f", 3).contains(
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
def test_the_gap_is_that_of_the_nearest_rival(text, over, gap):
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
