"""sum, prod, integral, solve, diff and where inside formulas."""

import pickle
from fractions import Fraction

import pytest
import sympy
from flint import acb, arb

import exactR as xr
from exactR.formulas.balls import Program
from exactR.formulas.parser import rule
from exactR.formulas.reading import read
from exactR.number import working_precision

# A construct, the same function by name, and a point.
PAIRS = [
    ("sum(x^k/factorial(k), k, 0, inf)", "exp(x)", 0),
    ("sum(1/k^x, k, 1, inf)", "zeta(x)", "5/2"),
    ("sum(1/(k + x)^2, k, -inf, inf)", "(pi/sin(pi*x))^2", "1/3"),
    ("sum(1/(k + x), k, 1, 10^15)", "digamma(10^15 + 1 + x) - digamma(1 + x)", "pi"),
    ("sum(x^k, k, 1/2, 3.5)", "x + x^2 + x^3", 2),
    ("sum(sum(x^(j + k), j, 0, k), k, 0, 2)", "1 + x + 2*x^2 + x^3 + x^4", 3),
    ("sum(prod(x*(2*j + 1)/(j + 1)^2, j, 0, k - 1), k, 0, inf)", "hyp1f1(1/2, 1, 2*x)", 3),
    ("x*sum(sum(1/j - 4/(2*j)^2, j, 1, k)/k^2, k, 1, inf)", "x*(2*zeta(3) - 7*zeta(4)/4)", 3),
    ("re(sum((I*x)^k/factorial(k), k, 0, inf))", "cos(x)", 2),
    ("x*prod(1 - x^2/k^2, k, 1, inf)", "sin(pi*x)/pi", "10/3"),
    ("integral(t^(x - 1)*exp(-t), t, 0, inf)", "gamma(x)", "3/2"),
    ("integral(exp(-t^2), t, x, inf)", "sqrt(pi)*erfc(x)/2", 1),
    ("integral(x, x, x, 1)", "(1 - x^2)/2", 3),
    ("integral(1/sqrt(x - t), t, 0, x)", "2*sqrt(x)", 2),
    ("im(integral(exp(I*x*t), t, 0, 1))", "(1 - cos(x))/x", 2),
    ("solve(w*exp(w) - x, w, -1, inf)", "lambertw(x)", 1),
    ("solve(ndtr(y) - x, y, -inf, inf)", "ndtri(x)", "1e-300"),
    ("solve(integral(1/t, t, 1, y) - x, y, 1/2, 9)", "exp(x)", 1),
    ("diff(sin(x)^2, x, 3)", "-4*sin(2*x)", 1),
    ("where(0 < x <= 1, sqrt(x), log(-x))", "log(-x)", -2),
]


@pytest.mark.parametrize(("text", "same", "at"), PAIRS)
def test_values_and_derivatives(text, same, at):
    f, g = xr.formula(text), xr.formula(same)
    assert f.variables == ("x",)
    assert f(at).digits(20) == g(at).digits(20)
    assert f.derivative("x")(at).digits(12) == g.derivative("x")(at).digits(12)


@pytest.mark.parametrize(
    ("text", "same"), [("sum((x/4)^k, k, 0, inf)", "4/(4 - x)"), PAIRS[11][:2], PAIRS[15][:2]]
)
def test_integrands_bounds_and_arrays(text, same):
    over = {"x": (2, "5/2")}
    assert xr.integral(text, over).digits(8) == xr.integral(same, over).digits(8)
    assert list(xr.formula(text).nearest([1.5, 2.0])) == list(xr.formula(same).nearest([1.5, 2.0]))
    largest = max(xr.formula(same)(at) for at in over["x"]).interval(3)
    verdicts = [
        xr.check_bound(text, 0, bound, over=over).verdict for bound in (largest[0] * 0.99, 4)
    ]
    assert verdicts == ["refuted", "proved"]


def ball(text, x, bits=64):
    with working_precision(bits):
        return Program(read(text).tree if "_" not in text else rule(text))({"x": x})


@pytest.mark.parametrize(("text", "same", "at"), [PAIRS[i] for i in (0, 1, 9, 10, 11, 12, 15)])
def test_a_wide_ball_holds_the_value_at_its_corners(text, same, at):
    centre, reach = arb(float(Fraction(at))), arb(1) / 64
    for height in (0, 1):
        wide = ball(text, acb(arb(centre, reach), arb(0, reach * height)))
        assert wide.is_finite() and wide.imag.is_zero() == (height == 0)
        for step in (-reach, reach):
            assert wide.contains(ball(same, acb(centre + step, step * height)))


@pytest.mark.parametrize(
    "text",
    [
        "sum(abs(x - k)/2^k, k, 0, inf)", "sum(sqrt(x - 1 + k)/2^k, k, 0, inf)",
        "prod(1 + abs(x - k), k, 0, 500)", "integral(sign(t - 1), t, 0, x)",
        "integral(abs(t - x), t, 0, 2)", "solve(y - where(y < 9, x, 0) - abs(y*x - 1)/9, y, 0, 2)",
    ],
)  # fmt: skip
def test_a_complex_ball_across_a_kink_or_a_cut_is_not_finite(text):
    assert not ball(text, acb(arb(1, 0.01), arb(0, 0.01))).is_finite()


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("integral(1, t, 0, re(exp(I*x)))", "cos(x)"),
        ("integral(im(exp(I*t)), t, 0, x)", "1 - cos(x)"),
        ("integral(I + im(exp(I*t)), t, 0, x)", "I*x + 1 - cos(x)"),
        ("solve(y - re(exp(I*x)), y, -2, 2)", "cos(x)"),
    ],
)
def test_real_parts_are_continued_to_complex_arguments(text, same):
    for x in (acb(1, 1 / 64), acb(1 + arb(1) / 64, arb(1 / 64, 1e-9))):
        value = ball(text, x)
        assert value.is_finite() and value.contains(ball(same, x, 128))


@pytest.mark.parametrize(
    ("text", "at"),
    [("sum(1/(k + x), k, 1, inf)", 1), ("integral(sign(t - x), t, 0, 1)", "1/3"),
     ("integral(sign(t), t, -1, x)", 0)],
)  # fmt: skip
def test_a_derivative_does_not_go_inside_without_a_proof(text, at):
    with pytest.raises(xr.Undecided, match="holomorphic"):
        xr.formula(text).derivative("x")(at).digits()


@pytest.mark.parametrize(
    ("text", "at"),
    [("integral(t*x, t, 0, 1 + I)", 1), ("im(integral(t, t, 0, sqrt(-I*x - 1)))", 1),
     ("im(integral(sqrt(t - 3), t, 0, x))", 0)],
)  # fmt: skip
def test_a_construct_that_is_not_real_is_not_taken_for_its_real_part(text, at):
    with pytest.raises(xr.Undecided):
        xr.formula(text).derivative("x")(at).digits()


def test_a_zero_is_not_continued_to_where_it_leaves_its_range():
    with xr.budget(seconds=2), pytest.raises(xr.ExactRError):
        xr.integral("solve(s - x^2, s, 1e-9, 3)", {"x": (-1, "5/4")}).digits(8)
    assert xr.integral("solve(s - x^2, s, -1, 3)", {"x": (0, 1)}).digits(8) == "0.33333333"


def test_an_integral_of_an_integral_has_the_reach_of_two_variables():
    f = xr.formula("integral(integral(exp(-a*x)*abs(x - y), y, 0, 2*x), x, 0, inf)")
    assert f(a=2).digits(10) == "0.2500000000"
    # This is 0, though the double integral diverges.
    with xr.budget(seconds=0.3), pytest.raises((xr.TooCostly, xr.Undecided)):
        xr.formula("integral(integral(y/x, y, -1, 1), x, 0, 1)")().digits()


@pytest.mark.parametrize(
    ("term", "total"), [("j^2", "12"), ("(j/3)^2", "4/3"), ("(2*j + 1)^4", "6786")]
)
def test_a_sum_of_powers_inside_a_series_has_exact_coefficients(term, total):
    value = xr.formula(f"sum(sum({term}, j, 1, k)/2^k, k, 1, inf)")()
    assert value.digits(30) == xr.Certified(total).digits(30)


def test_an_end_of_a_sum_jumps():
    f = xr.formula("sum(k*x, k, 1, n)")
    assert [f(x=1, n=n).fraction() for n in (-3, 0, "pi", 1000)] == [0, 0, 6, 500500]
    assert f.derivative("n")(x=1, n="5/2") == 0
    with pytest.raises(xr.InputError, match="jump"):
        f.derivative("n")(x=1, n=2).digits()
    assert xr.integral("sum(k, k, 0, x)", {"x": (0, 5)}).digits(5) == "20.000"
    wide = ball("sum(k, k, 0, x)", acb(arb(3, 1.5)))
    assert wide.contains(1) and wide.contains(10)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("prod(k, k, 1, 300)/factorial(300)", 1), ("sum(1/(k*(k + 1)), k, 1, 999)", "999/1000"),
        ("prod(1 - 9/k^2, k, 1, inf)", 0), ("integral(t*exp(-t), t, 0, inf) + 1", 2),
        ("solve(x^2 - 4/9, x, 0, inf)", "2/3"), ("solve(sqrt(x), x, 1, 0)", 0),
        ("where(pi < 1, sum(1/k, k, 1, inf), 2)", 2), ("1 < 2 < 3", 1), ("3 > 2 > 2", 0),
        ("1 == 1.0 != 2", 1), ("1 > 2 or 2 > 1 and 1 > 0", 1), ("where(0, log(0), 5)", 5),
        ("where((1 < 2)*(2 < 1), 1/0, 7)", 7), ("prod(0/0, k, 1, 0)", 1),
        ("solve(x - 1 - I*I/100 - im(I*x)/100, x, 0, 5)", 1),
        ("sum(0^k/(k + 3), k, 0, inf)", "1/3"), ("sum(2^-k, k, 0, inf)/sum(2^-j, j, 0, inf)", 1),
    ],
)  # fmt: skip
def test_exact_values(text, value):
    assert xr.formula(text)() == value


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        ("sum(1/k, k, 1, inf)", xr.InputError, "diverges"),
        ("prod(1 + 1/k, k, 1, inf)", xr.InputError, "diverges"),
        ("prod(1/(k - 3), k, 1, 1000)", xr.InputError, "k = 3"),
        ("1 + integral(1/t, t, 0, 1)", xr.InputError, "diverges"),
        ("solve(x^2 + 2, x, -inf, inf)", xr.InputError, "no zero"),
        ("solve(2*x - sin(x) - 3/2, x, 0, 1)", xr.InputError, "no zero"),
        ("solve(x^2 - 2, x, -inf, inf)", xr.InputError, "several zeros.*-1.41421 and 1.41421"),
        ("solve(sin(x), x, 0, inf)", xr.InputError, "several zeros"),
        ("solve((x - 2)*(x^2 - 2*x/3 + 1/9 - 1e-9), x, 0, 3)", xr.InputError, "several zeros"),
        ("solve((1e-140 - x)*(2 + sin(5*x)), x, sin(pi) + 1e-50, 5)", xr.InputError, "no zero"),
        ("where(0*log(0), 1, 2)", xr.InputError, "undefined"),
        ("re(solve(x - 1 - I/10, x, 0, 5))", xr.Undecided, "sign"),
        ("solve(x^2, x, -1, 1)", xr.Undecided, "multiple zero"),
        ("solve(sign(x - 1/3), x, 0, 1)", xr.Undecided, "kink"),
        ("solve(1/(x - 1/3), x, 0, 1)", xr.Undecided, "pole"),
    ],
)  # fmt: skip
def test_refusals(text, error, cause):
    with pytest.raises(error, match=cause):
        xr.formula(text)().digits()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sum(k, 2, 1, 3)", r"write sum\(term, k"), ("sum(1, 2)", "write"),
        ("sum(e, e, 1, 3)", "constant"), ("sum(k, k, inf, 3)", "start"),
        ("where(1, 2)", "write"), ("diff(x, x, 1/2)", "order"),
        ("sum(k, k, 1, inf + 1)", "finite"), ("_invert(x, x, 0, 1)", "known"),
    ],
)  # fmt: skip
def test_what_cannot_be_read(text, cause):
    with pytest.raises(xr.InputError, match=cause):
        xr.formula(text)


def test_an_increasing_function_is_inverted_only_where_it_changes_sign():
    text = "_invert(ndtr(y) - x, y, -inf, inf)"
    root = ball(text, acb(2) ** -40000, 100)
    assert root.rad() < 1e-20 and root.overlaps(ball("ndtri(x)", acb(2) ** -40000, 100))
    assert not ball("_invert(y - x, y, 0, 1)", acb(2)).is_finite()


def test_names_keep_their_meanings():
    f = xr.formula("sum*where + diff - solve/prod + integral + and + or")
    assert f.variables == ("sum", "where", "diff", "solve", "prod", "integral", "and", "or")
    assert xr.formula("sum(x^k, k, 1, n) + k").variables == ("x", "n", "k")
    # The outer k comes in through x, and is not the inner one.
    assert xr.formula("sum(sum(x*k, k, 1, 900), x, 1, k)")(k=2) == 3 * 450 * 901
    assert xr.formula(sympy.Symbol("inf") + 1)(inf=1) == 2


def test_sympy_goes_in_and_comes_out():
    x, t = sympy.symbols("x t", real=True)
    k, n = sympy.symbols("k n", integer=True)
    for form in [
        sympy.Sum(x**k / sympy.factorial(k), (k, 0, sympy.oo)),
        sympy.Sum(k * x, (k, 5, 1)) + sympy.Product(k + x, (k, 4, 1)),
        sympy.Sum(k**2, (k, x / 4, x / 4 + 2)) + sympy.Sum(k * n * x, (k, 1, n), (n, 1, 3)),
        sympy.Integral(sympy.exp(-x * t), (t, 0, x)) + sympy.Integral(t, (t, x, 1), (x, 0, x)),
        sympy.Derivative(sympy.sin(x) ** 2, x, 2) + sympy.Subs(sympy.Derivative(t**3, t), t, x),
        sympy.Piecewise((x, ~((x > 0) & (x < 1))), (0, True)),
    ]:
        f, expected = xr.formula(form), pytest.approx(float(form.doit().subs(x, 2)), rel=1e-14)
        assert float(f(2)) == expected
        assert float(f.sympy().subs(x, 2).doit()) == expected
    assert xr.formula("sum(k, k, 5, n)").sympy().subs(sympy.Symbol("n", real=True), 1).doit() == 0
    with pytest.raises(xr.InputError, match="lacks an end"):
        xr.formula(sympy.Integral(x, x))


@pytest.mark.parametrize("text", ["diff(gamma(x)^x^x/sin(x), x, 100)", "kolmogi(legendre(pi, I))"])
def test_the_budget_runs_while_a_formula_is_read_and_called(text):
    with xr.budget(seconds=0.2), pytest.raises(xr.ExactRError):
        xr.formula(f"{text} + 0*x")(1).digits()


def test_constructs_pickle():
    f = xr.formula("solve(sum(y^k/k, k, 1, inf) - x, y, 0, 0.9)")
    value = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(f))(1)))
    assert value.digits(10) == "0.6321205588"
