import pickle
from fractions import Fraction

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import exactR as xr
from exactR import prove
from exactR.ranges import signs

UNIT, HALF_LINE, LINE = {"x": (0, 1)}, {"x": (0, "inf")}, {"x": ("-inf", "inf")}
SQUARE, PAST_ONE = {"x": (0, 1), "y": (0, 1)}, {"x": (1, "inf")}

# In each, the two sides meet or come together, so that a slightly larger left side is false.
SHARP = [
    ("x/(1/2 + sqrt(x^2 + 9/4))", "besseli(1, x)/besseli(0, x)", HALF_LINE),
    ("besselk(0, x)", "sqrt(pi/(2*x))*exp(-x)", HALF_LINE),
    ("besselj(0, x)", "sqrt(2/(pi*x))", HALF_LINE),
    ("log(4) - log(1 - x^2)/2", "ellipk(x^2)", UNIT),
    ("pi/2*((1 + (1 - x^2)^(3/4))/2)^(2/3)", "ellipe(x^2)", UNIT),
    ("log(x) - log(log(x))", "lambertw(x)", {"x": ("e", "inf")}),
    ("-lambertw(x)", "1", {"x": ("-1/e", 0)}),
    ("erfinv(x)^2", "-log(1 - x^2) - (1 - pi/4)*x^2", UNIT),
    ("abs(sin(x)/x)", "(1 + abs(x))/(1 + x^2)", LINE),
    ("sin(x) + cos(x)", "sqrt(2)", LINE),
    ("9/(8 + x^2)", "ellipk(x^2)/log(4/sqrt(1 - x^2))", UNIT),
    ("1/(x - 1) + euler", "zeta(x)", PAST_ONE),
    ("sin(x)^2/(2 + cos(x)) - 1/x", "0.536", PAST_ONE),
    ("sqrt(x*y)", "(x + y)/2", SQUARE),
    ("1", "exp(x)*(1 - x/(y + 1))", {"x": (0, "1/2"), "y": (1, "inf")}),
    ("(1 + x/y)^y", "exp(x)", {"x": (1, 2), "y": (1, "inf")}),
]


def value(text, point):
    f = xr.formula(text)
    return f(**{name: point[name] for name in f.variables})


@pytest.mark.parametrize(("left", "right", "over"), SHARP, ids=[row[1] for row in SHARP])
def test_a_sharp_inequality_is_proved_and_a_barely_false_one_refuted(left, right, over):
    assert prove(f"{left} <= {right}", over).verdict == "proved"
    check = prove(f"{right} >= 1.001*({left})", over)
    assert check.verdict == "refuted"
    assert 1.001 * value(left, check.point) > value(right, check.point) == check.sides[0]
    for name, (low, high) in over.items():
        assert low == "-inf" or value(str(low), {}) <= check.point[name]
        assert high == "inf" or value(str(high), {}) >= check.point[name]


@settings(max_examples=settings().max_examples // 5)
@given(
    st.sampled_from(
        [
            *("besselj(1, 3*x)", "besselk(0, x + 1/8)", "ellipk(x/3)", "ci(x + 1)", "airyai(-2*x)"),
            *(
                "ndtri((x + 1/9)/3)",
                "zeta(x + 9/8)",
                "lambertw(x)",
                "x*log(x)",
                "hyp1f1(1/2, 3, x)",
            ),
        ]
    ),
    st.sampled_from(["abs(x - {})", "(x - {})^2", "(x - {})^4"]),
    st.fractions(0, 2, max_denominator=97).filter(bool),
    st.integers(3, 25),
)
def test_no_inequality_made_barely_false_is_proved(f, dip, place, digits):
    # The right side is f + dip - 10^-digits, with f in a form that does not cancel.
    right = f"log(exp({f})*exp({dip.format(place)})) - 1e-{digits}"
    check = prove(f"{f} <= {right}", {"x": (0, 2)})
    assert check.verdict == "refuted"
    assert value(dip.format(place), check.point) < Fraction(1, 10**digits)


@pytest.mark.parametrize(
    ("inequality", "over", "point"),
    [
        ("sin(x) < x", UNIT, {"x": 0}),
        ("(x - 1/3)^2 > 0", UNIT, {"x": Fraction(1, 3)}),
        ("x - x^2 > 0", {"x": ("1/2", 1)}, {"x": 1}),
        ("sqrt(x) > 0", UNIT, {"x": 0}),
        ("sin(x)^2 + cos(x)^2 < 1", {"x": (2, 3)}, {"x": 2}),
        ("x*y < (x^2 + y^2)/2", {"x": (1, 2), "y": (1, 2)}, {"x": 1, "y": 1}),
        ("0 < x^2 + y^2", SQUARE, {"x": 0, "y": 0}),
        ("max(x - 1/2, 0) > 0", {"x": ("1/4", 1)}, {"x": Fraction(1, 4)}),
    ],
)
def test_equal_sides_refute_only_a_strict_inequality(inequality, over, point):
    check = prove(inequality, over)
    assert check.point == point and "both sides are" in str(check)
    assert prove(inequality.replace("<", "<=").replace(">", ">="), over)


def test_sides_that_touch_at_an_irrational_point():
    assert prove("sin(x) < 1", HALF_LINE).point["x"].digits(6) == "1.57080"


@pytest.mark.parametrize(
    ("inequality", "over"),
    [
        ("exp(-x) > 0", LINE),
        ("sin(x)/x < 1", LINE),
        ("x*log(x) < 0", {"x": (0, "1/2")}),
        ("2 <= (1 + 1/x)^x < e", PAST_ONE),
        ("0 < x/y", {"x": (1, 2), "y": (1, "inf")}),
        ("x*y < x^2 + y^2", {"x": (1, "inf"), "y": (1, "inf")}),
    ],
)
def test_sides_that_meet_only_in_a_limit_are_strictly_apart(inequality, over):
    assert prove(inequality, over)


@pytest.mark.parametrize(
    ("inequality", "over"),
    [
        ("1/2 <= sign(x)", UNIT),
        ("3/4 <= sign(x) + x^y/2", SQUARE),
        ("1/4 <= sign(x + y) + abs(x - y)", SQUARE),
        ("0 <= where(x > 0, npdf(ndtri(x)), -1)", {"x": (0, "1/2")}),
        ("sign(1 - x) - 1 >= 0*log(x)", {"x": (0, 1)}),
    ],
)
def test_a_single_point_or_edge_refutes(inequality, over):
    assert prove(inequality, over).verdict == "refuted"


def test_a_zero_that_no_sample_shows_is_not_passed_over(monkeypatch):
    monkeypatch.setattr(signs, "_zero_sample", lambda _: None)
    with xr.budget(seconds=0.1):
        assert prove("sin(x) < x", UNIT).verdict == "undecided"


@pytest.mark.parametrize("size", ["abs(y)", "sqrt(y^2)"])
def test_a_negative_argument_of_lamberts_w_is_not_taken_for_positive(size):
    def check(spike):
        text = f"lambertw(y) + 1 >= ({size} - y)/(1e-4 + {spike})".replace("y", "((x - 10)/100)")
        return prove(text, HALF_LINE)

    assert check("1e6*(x - 7.3)^2").verdict == "refuted"
    assert check("1").verdict == "proved"


@pytest.mark.parametrize("claim", ["beta(x, 2) > 1/2", "sign(beta(x, 2) - 1/2) >= 1/2"])
def test_a_value_at_an_isolated_parameter_is_not_passed_over(claim):
    over = {"x": (-2, "-1.9")}
    assert prove(claim, over).point == {"x": -2}
    assert prove("beta(x, 2) >= 1/2", over).verdict == "proved"


def test_a_choice_that_avoids_a_singular_point_is_no_maximum():
    with xr.budget(seconds=0.5):
        assert not prove("where(sin(x) > 0, sin(x)*sin(x)/sin(x), 0) > 0", {"x": (2, "pi")})
    assert prove("where(x >= 0, x, 0) + max(x, sin(x)/x) >= x", {"x": (-1, 1)})


def test_imaginary_parts_that_cancel_are_seen():
    root = "sqrt((x - 1/3)^2 - 1e-9)"
    with pytest.raises(xr.InputError, match="not real at x = 1/3"):
        prove(f"{root} <= {root}", UNIT)


def test_a_chain_names_the_comparison_that_fails():
    check = prove("x/(1 + x) ≤ log1p(x) <= x - x^2/2", UNIT)
    (x,) = check.point.values()
    assert str(check).startswith(f"refuted: at x = {x}, log1p(x) <= x - x^2/2 is false: the left")
    assert float(check.sides[0]) == pytest.approx(float(mpmath.log1p(float(x))))
    assert check.sides[1] == x - x**2 / 2 and not check
    assert pickle.loads(pickle.dumps(check)).point == check.point


def test_an_undecided_comparison_does_not_hide_a_false_one():
    with xr.budget(seconds=4):  # each short try must outlast a collection of garbage
        assert prove("0 <= besselj(x, x) <= -2", HALF_LINE).verdict == "refuted"
    with xr.budget(seconds=0.4):
        assert prove("0 <= besselj(x, x)", HALF_LINE).verdict == "undecided"
        assert "the search used up the budget of 0.4 s" in str(
            prove("0 <= besselj(x, x) < 2", UNIT)
        )


def test_a_far_witness_is_written_short():
    check = prove("log(x) < 1000", HALF_LINE)
    written = str(check).split(",")[0].removeprefix("refuted: at x = ")
    assert len(written) < 12 and Fraction(written) == check.point["x"]


def test_constants_parameters_and_sympy():
    x = sympy.Symbol("x")
    assert prove("e^pi > pi^e") and prove("sqrt(2)^2 <= 2") and not prove("sqrt(2)^2 < 2")
    assert prove("a*x <= sin(x)", {"x": (0, "pi/2")}, a="2/pi")
    assert prove((sympy.sin(x) <= x) & (x < 2), {x: (0, 1)})
    assert prove("x <= 2 and -1 <= x < 2", UNIT) and not prove("x <= 2 and 1 <= x", UNIT)
    assert prove("(x > 1/2) <= 2*x", UNIT)


@pytest.mark.parametrize(
    ("inequality", "over", "message"),
    [
        ("sin(x)", UNIT, "no <, <=, > or >="),
        ("x = x", UNIT, "for an identity"),
        ("x =< 1", UNIT, "has '=<'"),
        ("x <= 2 or x >= 3", UNIT, "has 'or'"),
        ("x <= 2 and x", UNIT, "no <, <="),
        ("x <", UNIT, "each side"),
        (True, UNIT, "must be text"),
        ("x < 1", None, "needs a value for x"),
        ("0 <= x < 1 +", UNIT, "the right side of comparison 2"),
        ("sqrt(x) <= sqrt(x) + 1", {"x": (-2, -1)}, "not real at"),
        ("x + I <= x + I", UNIT, "not real at"),
        ("log(abs(x - 1/3) - 1e-9) <= log(abs(x - 1/3) - 1e-9)", UNIT, "not real at"),
        ("I < 2*I", None, "complex"),
        ("ndtri(x) <= ndtri(x)", {"x": (-1, 1)}, "undefined|needs"),
        ("1/(x - x) <= 1", UNIT, "undefined"),
    ],
)
def test_bad_input_is_named(inequality, over, message):
    with pytest.raises(xr.InputError, match=message):
        prove(inequality, over)
