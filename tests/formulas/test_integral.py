"""Integrals against closed forms and antiderivatives, and what must be refused."""

import math
import pickle
import random
import re
from fractions import Fraction

import pytest
import sympy
from flint import acb, arb
from formulas.battery import CONVERGENT, DIVERGENT

import exactR as xr
from exactR.formulas.parser import rule
from exactR.formulas.quadrature.engine import enclose_with_parameters
from exactR.formulas.tree import ONE, ZERO
from exactR.integrate.adaptive_gauss import AdaptiveGauss
from exactR.number import working_precision

SQUARE = {"x": (0, 1), "y": (0, 1)}
CENTRED = dict.fromkeys("xy", (-1, 1))
QUADRANT = dict.fromkeys("xy", (0, "inf"))
PLANE = dict.fromkeys("xy", ("-inf", "inf"))


def integral(text, low, high, **parameters):
    return xr.integral(text, over={"x": (low, high)}, **parameters)


@pytest.mark.parametrize(("kind", "text", "low", "high", "value"), CONVERGENT)
def test_the_battery_to_fifty_digits(kind, text, low, high, value):
    assert integral(text, low, high).digits(50) == xr.formula(value)().digits(50)


@pytest.mark.parametrize(("text", "low", "high", "where"), DIVERGENT)
def test_a_divergent_integral_is_refused_with_the_place(text, low, high, where):
    for ask in (xr.Certified.digits, xr.Certified.fraction):
        with pytest.raises(xr.InputError, match=f"diverges .* at x = {re.escape(where)}$"):
            ask(integral(text, low, high))


def test_one_of_endless_poles_shows_divergence():
    with pytest.raises(xr.InputError, match=r"diverges .* at x = 1\.5707"):
        integral("exp(-x)*tan(x)", 0, "inf").digits()


def test_a_laplace_integral():
    value = integral("exp(-n*(x**2/2 + x**4/4))", "-inf", "inf", n=1000)
    assert value.digits(26) == "0.079207354015977392226339545"
    bessel = xr.formula("exp(n/8)*besselk(1/4, n/8)/sqrt(2)")(n=1000)
    assert pickle.loads(pickle.dumps(value)).digits(200) == bessel.digits(200)


def random_formula(generator, depth):
    """Return a formula that is continuous for x >= 0, if not smooth."""
    if depth == 0:
        c = generator.choice(["1/3", "0.7", "2", "pi/5"])
        return generator.choice(["x", f"(x - {c})", f"x^({c})", f"(x*{c})", f"abs(x - {c})"])
    a, b = (random_formula(generator, generator.randrange(depth)) for _ in range(2))
    return generator.choice(
        [f"({a} + {b})", f"({a}*{b})", f"({a}/(1 + {b}^2))".replace(f"{b}^2", f"({b})^2"),
         f"sin({a})", f"exp(-{a})", f"atan({a})", f"log(2 + ({a})^2)", f"erf({a})", f"tanh({a})",
         f"sqrt(1 + abs({a}))", f"max({a}, 1/2)"]
    )  # fmt: skip


@pytest.mark.parametrize("seed", range(25))
def test_a_random_integrand_against_its_antiderivative(seed):
    generator = random.Random(seed)
    whole = xr.formula(f"x + {random_formula(generator, 3)}")
    low, high = generator.choice([0, 0, "0.2"]), generator.choice([1, "1.3", "pi/2"])
    value = integral(whole.derivative("x"), low, high)
    assert value.digits(20) == (whole(x=high) - whole(x=low)).digits(20)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_tail_against_its_antiderivative(seed):
    generator = random.Random(seed)
    decay = generator.choice(["x^-0.01", "exp(-x/3)", "1/log(1 + x)", "erfc(x/2)", "1/(1 + x^2)"])
    bounded = generator.choice(["atan(x)", "(1 + 1/x)^x", "tanh(x)", "x*sin(1/x)", "exp(1/x)"])
    whole = xr.formula(f"({decay})*{bounded}")
    assert integral(whole.derivative("x"), 1, "inf").digits(20) == (-whole(x=1)).digits(20)


@pytest.mark.parametrize(
    ("text", "low", "high", "value"),
    [
        ("x^3 - x/7", 0, "1/2", Fraction(-1, 448)), ("x^20*exp(-x)", 0, "inf", 2432902008176640000),
        ("x*exp(-x^2)", "-inf", "inf", 0), ("log(x)/(1 + x^2)", 0, "inf", 0),
        ("sin(x)*sin(3*x)", 0, "2*pi", 0), ("cos(x)/(2 + sin(x))", 0, "pi", 0), ("0", 0, "inf", 0),
        ("1/x", "pi", "pi", 0), ("x", 1, 0, Fraction(-1, 2)),
        ("legendre(3, x)*legendre(5, x)", -1, 1, 0), ("hermite(2, x)*exp(-x^2)", "-inf", "inf", 0),
        ("x^4*npdf(x, 1, 2)", "-inf", "inf", 73),
    ],
)  # fmt: skip
def test_exact_values(text, low, high, value):
    assert integral(text, low, high).fraction() == value


@pytest.mark.parametrize(
    ("text", "low", "high", "value"),
    [
        ("max(a*x, x*a) + sqrt(a*x)", 0, 1, "0"), ("abs(sin(x + a) - sin(x)) + 1", 0, 1, "1"),
        ("(x > a)*sqrt(x)", -1, 1, "2/3"), ("ndtri(1 - x/2)", 1, 0, "-sqrt(2/pi)"),
        ("abs(gamma(1/2 + I*x))^2", 0, "inf", "pi/2"),
        ("npdf(x)*log(1 - ndtr(x))", "-inf", "inf", "-1"),
        ("npdf(x)*log(1 + erf(x/sqrt(2)))", "-inf", "inf", "log(2) - 1"),
        ("3 - 3*erf(x)", 0, "inf", "3/sqrt(pi)"), ("betainc(2, 3, x) - 1", 0, 1, "-2/5"),
        ("x^1e15*exp(-x)", 0, "inf", "gamma(1e15 + 1)"),
        ("ellipf(x, 1/2)/sqrt(1 - sin(x)^2/2)", 0, "pi/2", "ellipk(1/2)^2/2"),
        ("2*log(x)*cos(log(x)^2)/x^1.3 - 0.3*sin(log(x)^2)/x^1.3", "e", "inf", "-sin(1)/e^0.3"),
        ("a*sqrt(x - 2) + x", 0, 1, "1/2"), ("x^2 + x^3 + cos(x + x^2)*a", -1, 1, "2/3"),
        ("(x + 1)^2*abs(x)^3", -1, 1, "5/6"), ("sin(x)*x^-3*x^2", -1, 1, "2*si(1)"),
        ("(2 + sin(x))/x^2", 1, "inf", "2 + sin(1) - ci(1)"), ("fresnels(x)/x^2", 0, "inf", "pi/4"),
        ("exp(-x/1e5)*sin(x)", 0, "inf", "1/(1 + 1e-10)"),
        ("ellipk(sin(x)^2)", 0, "pi/2", "ellipk(1/2)^2"),
        ("gamma(x + 1)/gamma(x + 3)", 0, "inf", "log(2)"),
        ("cos(log(x)/x)/x", 0, 1, "0.323367431677778761"),  # Trefethen's first problem
    ],
)  # fmt: skip
def test_special_cases(text, low, high, value):
    given = {"a": 0} if "a" in xr.formula(text).variables else {}
    assert integral(text, low, high, **given).digits(12) == xr.formula(value)().digits(12)


def test_zero_has_digits_and_a_tie_is_rounded():
    assert integral("sin(x)", -1, 1).digits(5) == integral("max(0, -x)", 0, 1).digits(5) == "0"
    assert integral("x", 0, "1/2").digits(2) == "0.12"


def test_ends_and_parameters():
    assert integral("exp(-x)", float("inf"), 0).digits(5) == "-1.0000"
    radius = xr.Certified(3).log()
    disc = integral("1/sqrt(r^2 - x^2)", "-r", "r", r=radius)
    assert disc.digits(30) == xr.formula("pi")().digits(30)
    x, a = sympy.symbols("x a")
    values = xr.integral(sympy.exp(-a * x), {x: (0, sympy.oo)}, a=[2, "pi"])
    assert [v.digits(5) for v in values] == ["0.50000", "0.31831"]
    assert integral("exp(I*x) + exp(-I*x)", 0, "pi/2").digits(5) == "2.0000"


@pytest.mark.parametrize(
    ("text", "over", "value"),
    [
        ("1/(1 + x*y)", {"x": (0, 1), "y": (0, 1)}, "pi^2/12"),
        ("sqrt(x^2 + y^2)", {"x": (0, 1), "y": (0, 1)}, "(sqrt(2) + asinh(1))/3"),
        ("exp(-(x^2 + y^2)/2)/sqrt(y)", {"x": ("-inf", "inf"), "y": (0, "inf")},
         "sqrt(2*pi)*gamma(1/4)/2^(3/4)"),
        ("cos(x + y + z)", {"x": (0, 1), "y": (0, 1), "z": (1, 0)}, "im((exp(I) - 1)^3)"),
        ("abs(2*x - y - 1/3)", SQUARE, "5/9"),
        ("(x < y)*x*y^2", SQUARE, "1/10"),
        ("(x < y)*sqrt(x/(1 - y))", SQUARE, "pi/4"),
        ("max(x, y, z)", {**SQUARE, "z": (0, 1)}, "3/4"),
        ("abs(x + I*y + 1)^2", SQUARE, "8/3"),
        ("(x + y)/sqrt(x*y*(1 - y))", SQUARE, "5*pi/3"),
        ("(x - 1)^(-2/3)*(3 - x)^(1/2)*(x + y)", {"x": (1, 3), "y": (0, 1)},
         "2^(5/6)*(3/2*beta(1/3, 3/2) + 2*beta(4/3, 3/2))"),
        ("x^3000*y^(pi - 4)*(1 - x - y)^-0.5", {"x": (0, 1), "y": (0, "1 - x")},
         "gamma(3001)*gamma(pi - 3)*gamma(1/2)/gamma(2998.5 + pi)"),
        ("exp(-x^2 - y^2)", {"x": (-1, 1), "y": (0, "sqrt(1 - x^2)")}, "pi*(1 - 1/e)/2"),
        ("exp(x + y)", {"y": (0, "1 - x"), "x": (0, 1)}, "1"),
        ("exp(-1e4*((x - y)^2 + (x - 0.3)^2))", {"x": (0, 1), "y": (0, 1)}, "pi/1e4"),
    ],
)  # fmt: skip
def test_boxes(text, over, value):
    assert xr.integral(text, over).digits(10) == xr.formula(value)().digits(10)


@pytest.mark.parametrize(
    ("text", "over", "cause"),
    [
        ("sqrt(x)", {"x": (-1, 1)}, "complex: at x = -0"),
        ("exp(-x^2)*sqrt(1e4 - x)", {"x": (0, "inf")}, "complex: at x = "),
        ("log(x^2 - 2*x + 1 - 1e-12)", {"x": (0, 3)}, "complex: at x = (0.99999|1)"),
        ("sqrt(x - y)", {"x": (0, 1), "y": (0, 2)}, "complex: at x = .*, y = "),
        ("x/0", {"x": (0, 1)}, "zero"),
        ("x*log(0)", {"x": (0, 1)}, "undefined"),
        ("a*x", {"x": (0, 1)}, "needs a value for a"),
        ("x", {"x": (0, "I")}, "complex"),
        ("y", {"x": (-2, 2), "y": (0, "sqrt(1 - x^2)")}, "an end of y is complex"),
        ("x", {"x": ("inf", "inf")}, "both ends"),
        ("x", {"x": (0, "x")}, "depends on itself"),
        ("x", {"x": (0, float("nan"))}, "finite"),
        ("x", {"x": 1}, "two ends"),
        ("x", ("x", 0, 1), "over must give"),
        ("e", {"e": (0, 1)}, "constant"),
        ("sqrt(x - 2)*y", SQUARE, "complex: at x = .*, y = "),
        ("x/y^2", {"x": (-1, 1), "y": (0, 1)}, "diverges without bound at y = 0$"),
        ("ndtri(x)/x", {"x": (0, 1)}, "diverges without bound at x = 0$"),
        ("x", dict.fromkeys("wxyz", (0, 1)), "limit is 3"),
    ],
)
def test_bad_integrals_are_refused_with_their_cause(text, over, cause):
    with pytest.raises(xr.InputError, match=cause):
        xr.integral(text, over).digits()


def test_a_variable_of_integration_takes_no_value():
    with pytest.raises(xr.InputError, match="x is a variable of integration"):
        integral("x", 0, 1, x=2)


@pytest.mark.parametrize(
    ("text", "over", "where"),
    [
        ("abs(sin(x + sqrt(x)))/x^2", {"x": (1, "inf")}, "x = inf"),
        ("sin(sin(x))", {"x": (0, "inf")}, "x = inf"),
        ("1/(x + y^2)^2", SQUARE, "x = 0, y = 0:"),
        ("1/(1 + x + y)", {"x": (0, "inf"), "y": (0, "inf")}, "[xy] = inf:"),
    ],
)
def test_what_cannot_be_proved_is_undecided_with_the_place(text, over, where):
    with pytest.raises(xr.Undecided, match=f"near {where}"), xr.budget(seconds=10):
        xr.integral(text, over).digits(5)


@pytest.mark.parametrize(
    ("text", "over"),
    [
        ("betaincinv(-1/2, 2, x)", {"x": (0, 1)}),
        ("y", {"x": ("-10^-6", 1), "y": (0, "sqrt(x)")}),
        ("1/(x/max(x - y, 0))", SQUARE),
        ("y/(1/floor(2*x))", SQUARE),
        ("floor(x)/floor(y)", SQUARE),
        ("1 - erf(floor(x))*erf(floor(x))/erf(floor(x))", {"x": (0, 1)}),
        ("frac(x + 0/(abs(x - 300) > 1))/x^2", {"x": (1, "inf")}),
        ("(x + 0/(abs(x - 300) > 1) - floor(x))/x^2", {"x": (1, "inf")}),
        ("sqrt(x + log(floor(y)) - log(floor(y)))", SQUARE),
    ],
)
def test_no_change_of_variable_gives_a_value_to_what_has_none(text, over):
    with pytest.raises((xr.InputError, xr.Undecided)):
        xr.integral(text, over).digits()


def test_a_quotient_in_a_divisor_is_taken_apart():
    value = xr.integral("1/(cbrt(x)/log(1 + y))", SQUARE)
    assert value.digits() == xr.formula("3*log(2) - 3/2")().digits()


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_a_very_rough_ball_holds_the_integral(bits):
    ball = enclose_with_parameters(rule("log(1 - t)"), "t", ZERO, ONE, {}, "a test", bits)
    assert ball.contains(-1)


def test_too_many_digits_are_refused_at_once():
    with pytest.raises(xr.TooCostly, match="would take"):
        integral("exp(-x^2)", 0, 1).digits(500_000)


@pytest.mark.parametrize("text", ["sqrt(x - y)", "log(x + y - 1/2)", "sqrt(1 - x^2 - y^2)"])
def test_a_box_on_part_of_which_the_integrand_is_complex(text):
    with pytest.raises(xr.InputError, match=r"is complex: at x = \S+, y = "):
        xr.integral(text, {"x": (0, 1), "y": (0, 1)}).digits(5)


@pytest.mark.parametrize(
    ("text", "over", "value"),
    [
        ("1/(x + y^2)", SQUARE, "log(2) + pi/2"),
        ("1/sqrt(x^2 + y^2)", CENTRED, "8*asinh(1)"),
        ("1/(1 - x*y)", SQUARE, "pi^2/6"),
        ("x*y/(x^2 + y^2)", SQUARE, "log(2)/2"),
        ("1/sqrt(x*y*(x + y))", SQUARE, "8*asinh(1)"),
        ("1/sqrt(x^2 + y^2)", {"x": (0, 2), "y": (-3, 0)}, "2*asinh(3/2) + 3*asinh(2/3)"),
        ("(x - 1)/(x - y + 1)^2", {"x": (1, 3), "y": (1, 2)}, "log(3)"),
        ("1/(x + y)", {"x": (0, 1), "y": (0, "x")}, "log(2)"),
        ("(x + y + z)^-2", SQUARE | {"z": (0, 1)}, "6*log(2) - 3*log(3)"),
    ],
)
def test_a_singular_corner(text, over, value):
    assert xr.integral(text, over).digits(20) == xr.formula(value)().digits(20)


@pytest.mark.parametrize("text", ["1/(x^2 + y^2)", "(x^2 - y^2)/(x^2 + y^2)^2"])
def test_a_divergent_corner(text):
    with pytest.raises(xr.InputError, match=r"diverges .* at x = 0, y = 0$"):
        xr.integral(text, SQUARE).digits(5)


@pytest.mark.parametrize(
    ("text", "over", "value"),
    [
        ("exp(-(x^2 - 1.8*x*y + y^2)/0.38)/(2*pi*sqrt(0.19))", QUADRANT, "1/4 + asin(0.9)/(2*pi)"),
        # The range of two normal values, over an estimate of σ with one degree of freedom.
        ("4*npdf(x)*npdf(y)*(ndtr(y + 3*x) - ndtr(y))", {"x": (0, "inf"), "y": ("-inf", "inf")},
         "2*atan(3/sqrt(2))/pi"),
        ("exp(-1/(4*x) - y^2/(2*x) - y^2)/x^2", QUADRANT, "sqrt(2)*pi*erfcx(sqrt(1/2))"),
        ("exp(-x*y)", {"x": (1, "inf"), "y": (1, 2)}, "exp1(1) - exp1(2)"),
        ("exp(-x - y - x*y)/sqrt(x)", QUADRANT, "pi*e*erfc(1)"),
        ("npdf(x)*npdf(y, 1, 2)*(x < y)", PLANE, "ndtr(1/sqrt(5))"),
        ("exp(-y)*x", {"x": (0, "inf"), "y": ("x", "inf")}, "1"),
        ("x^-0.15*exp(x*y)", SQUARE, "hyp2f2(0.85, 1, 1.85, 2, 1)/0.85"),
        ("log(x + y)", SQUARE, "2*log(2) - 3/2"),
        ("x^(pi - 4)*(x + y)", SQUARE, "1/(pi - 2) + 1/(2*pi - 6)"),
        ("(x^2 + y^2 < 1)", CENTRED, "pi"),
        ("(x^2 + y^2 < 2)*exp(-x^2 - y^2)", PLANE, "pi*(1 - exp(-2))"),
        ("(x^2 + y^2 < 1)*sqrt(1 - x^2 - y^2)", CENTRED, "2*pi/3"),
        ("(x^2 + x*y + y^2 > 1)", dict.fromkeys("xy", (-2, 2)), "16 - 2*pi/sqrt(3)"),
        ("(y^2 > 3*x^2 - 2)", {"x": (-2, "0.5"), "y": (-3, 3)},
         "15 - sqrt(33) + 2*log((3 + sqrt(11))/sqrt(2))/sqrt(3) - 6*(2 - sqrt(11/3))"),
        ("(x*y < 1/2)", SQUARE, "1/2 + log(2)/2"),
        ("(x*y > 1/2)", {"x": (-1, 0), "y": (-1, 0)}, "1/2 - log(2)/2"),
        ("(y < exp(-x))*sqrt(exp(-x) - y)", SQUARE, "4*(1 - exp(-3/2))/9"),
        ("(x > 1)*y^-2", SQUARE, "0"),
        ("(exp(x) > 3)*y^-2", SQUARE, "0"),
        ("sqrt(x - 2)*sqrt(y - 2)", SQUARE, "-(2*(2^1.5 - 1)/3)^2"),
        ("sqrt(x - 2)*sqrt(x - 2)", {"x": (0, 1)}, "-3/2"),
        ("ndtri(x/sqrt(2))^2", {"x": (0, "sqrt(2)")}, "sqrt(2)"),
        ("betaincinv(2, 3, x/pi)", {"x": (0, "pi")}, "2*pi/5"),
        ("(x^2 + y^2 + z^2 < 0.3)", SQUARE | {"z": (0, 1)}, "pi*0.3^1.5/6"),
        ("ellipk(sqrt(x*(2 - x)))/sqrt(x)", {"x": (0, 2)}, "pi^2/sqrt(2)"),
        ("(x > 0)*log(x)", {"x": (-1, 1)}, "-1"),
        ("(abs(x) < 1)/sqrt(1 - x^2)", {"x": ("-inf", "inf")}, "pi"),
        ("(x > 1)*(x < 2)*betainc(2, 1, x - 1)", {"x": (0, 3)}, "1/3"),
    ],
)  # fmt: skip
def test_infinite_ranges_singular_faces_and_indicators(text, over, value):
    assert xr.integral(text, over).digits(8) == xr.formula(value)().digits(8)


@pytest.mark.parametrize("centre", [acb(0.75), acb(2.5, 1)])
@pytest.mark.parametrize("radius", [0, 2**-30, 2**-8])
def test_a_parameter_that_is_a_ball(centre, radius):
    with working_precision(80):
        a = centre + arb(0, radius)
        tree = rule("t^(a - 1)*exp(-t)")
        value = enclose_with_parameters(tree, "t", ZERO, math.inf, {"a": a}, "a test", 40)
        assert value.rad() < 300 * radius + 2**-35
        assert all(value.overlaps((centre + step).gamma()) for step in (-radius, 0, radius))


@pytest.mark.parametrize("text", ["abs(t + a)", "t*sqrt(a)", "1 + 1e-30*sqrt(t + a)"])
def test_a_complex_parameter_needs_a_holomorphic_integrand(text):
    with working_precision(80):
        a = {"a": acb(-2, arb(0, 2**-20))}
        assert not enclose_with_parameters(rule(text), "t", ZERO, ONE, a, "a test", 40).is_finite()


@pytest.mark.parametrize(
    ("text", "low", "high", "value"),
    [
        ("abs(sin(2018*x))", 0, "2018*pi", "4036"),
        ("abs(sin(x/2)) + cos(x/3)^2", 0, "1201*pi", "2402 + 1201*pi/2 + 3*sqrt(3)/8"),
        ("frac(1/x)", 0, 1, "1 - euler"),
        ("cbrt(x)*floor(1/cbrt(x))", 0, 1, "3*zeta(4)/4"),
        ("(frac(x) - 1/2)/x", 1, "inf", "log(2*pi)/2 - 1"),
        ("sin(x)/x/(2 + cos(x)^2)", "-inf", "inf", "pi/sqrt(6)"),
        ("1/((1 + x^2)*(2 + cos(x)))", 0, "inf", "pi*(e - 2 + sqrt(3))/(e + 2 - sqrt(3))/sqrt(12)"),
    ],
)
def test_periodic_factors(text, low, high, value):
    truth = xr.formula(value)()
    assert integral(text, low, high).digits(20) == truth.digits(20)


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [("abs(sin(x))/x", 1, "inf"), ("frac(1/x)/x", 0, 1), ("sin(frac(x) - 1/4)/x", 1, "inf")],
)
def test_a_periodic_factor_with_a_mean_diverges(text, low, high):
    with pytest.raises(xr.InputError, match=f"diverges without bound at x = {high if low else 0}$"):
        integral(text, low, high).digits()


@pytest.mark.parametrize(("text", "ends"), [("1/x", ("1e-30", "1e30")), ("sin(1/x)", (0, 1))])
def test_many_scales_and_an_oscillating_end_take_few_cells(text, ends, monkeypatch):
    plans, plan = [], AdaptiveGauss.plan
    monkeypatch.setattr(AdaptiveGauss, "plan", lambda *a: plans.append(a) or plan(*a))
    xr.integral(text, {"x": ends}).digits(50)
    assert 0 < len(plans) < 60
