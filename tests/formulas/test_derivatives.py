"""Derivatives, Taylor series and ranges of every function of the table."""

import random
from fractions import Fraction

import mpmath
import pytest
from flint import acb, arb

import exactR as xr
from exactR.formulas import kernels
from exactR.formulas.balls import Program
from exactR.formulas.calculus import derivative
from exactR.formulas.cauchy import derivative_at_zero, largest_on_circle
from exactR.formulas.intervals import Ranges
from exactR.formulas.kernels import _rising_series
from exactR.formulas.reading import read
from exactR.formulas.series import Taylor
from exactR.formulas.table import FUNCTIONS, STEPS
from exactR.formulas.tree import constant, make, variable
from exactR.number import working_precision
from exactR.special import complex_series

SMOOTH = [name for name, row in FUNCTIONS.items() if row.partials and name not in STEPS]
SMOOTH = [name for name in SMOOTH if name not in ("_ncgamma", "_ncbeta")]  # these are real only


def inside(name):
    """Return exact arguments at which the function is smooth and real."""
    count = len(FUNCTIONS[name].arguments.split())
    return (
        [arb(1.375)]
        if name == "acosh"
        else [arb(q) for q in (0.625, 0.375, 0.8125, 0.25, 0.125, -0.0625)[:count]]
    )


def of_variables(name):
    names = FUNCTIONS[name].arguments.split()
    return make(name, *map(variable, names)), dict(zip(names, inside(name), strict=True))


@pytest.mark.parametrize("name", SMOOTH)
def test_each_partial_derivative_is_the_limit_of_differences(name):
    tree, point = of_variables(name)
    with working_precision(128):
        step = arb(2) ** -30
        for key, at in point.items():
            above, below = (Program(tree)(point | {key: at + side * step}) for side in (1, -1))
            slope = Program(derivative(tree, key))(point)
            assert slope.imag.is_zero()
            assert abs(slope - (above - below) / (2 * step)) < 1e-13, key


@pytest.mark.parametrize("name", SMOOTH)
def test_each_taylor_series_gives_a_value_nearby(name):
    tree, point = of_variables(name)
    last = list(point)[-1]
    with working_precision(128):
        step = arb(2) ** -14
        terms = Taylor(tree).real(point | {last: [point[last], 1]}, 4)
        nearby = Program(tree)(point | {last: point[last] + step})
        assert abs(sum(c * step**k for k, c in enumerate(terms)) - nearby) < 1e-13


@pytest.mark.parametrize("name", [name for name in SMOOTH if FUNCTIONS[name].monotone])
def test_a_function_listed_as_monotone_is_so(name):
    tree, point = of_variables(name)
    last = list(point)[-1]
    eighths = range(1 if FUNCTIONS[name].cuts == last else -31, 32, 2)
    slope = Program(derivative(tree, last))
    values = [slope(point | {last: arb(k) / 8}) for k in eighths]
    ranges = Ranges(tree)
    box = {key: (at, at) for key, at in point.items()}
    real = [ranges(box | {last: (arb(k) / 8,) * 2}) is not None for k in eighths]
    signs = {v.real > 0 for v, is_real in zip(values, real, strict=True) if is_real}
    assert len(signs) == 1


@pytest.mark.parametrize(
    "text",
    ["x^2 - x^3", "abs(x)^(1/3)*sin(3*x)", "cosh(x)/(1 + exp(40*x))", "max(x, x^-2, cos(x))",
     "floor(3*x) + 2^x", "gamma(x + 6)*erfc(x)", "abs(exp(I*x) - 2)", "(x + 4)^x*x*x"],
)  # fmt: skip
def test_a_range_holds_the_values(text):
    tree, generator, found = read(text).tree, random.Random(text), 0
    for _ in range(40):
        low, middle, high = sorted(arb(generator.uniform(-3, 3)) for _ in range(3))
        if (bounds := Ranges(tree)({"x": (low, high)})) is not None:
            found += 1
            for at in (low, middle, high):
                value = Program(tree)({"x": at}).real
                assert not value < bounds.low and not value > bounds.high
    assert found > 5


@pytest.mark.parametrize("text", ["abs(x)", "max(x, 0)", "floor(x)", "sqrt(x)", "1/x", "x^-2"])
def test_there_is_no_series_about_a_ball_that_holds_a_singular_point(text):
    terms = Taylor(read(text).tree)({"x": [arb(0.25, 0.5), 1]}, 3)
    assert not any(term.is_finite() for term in terms)


@pytest.mark.parametrize("text", ["besselk(0, x)", "gamma(x/5)", "rgamma(x)", "loggamma(x)"])
def test_a_series_about_a_wide_ball_is_tight(text):
    taylor = Taylor(read(text).tree)
    with working_precision(100):
        wide = taylor.real({"x": [arb(20, 0.25), 1]}, 6)
        for at in (19.75, 20.25):
            for c, exact in zip(wide, taylor.real({"x": [arb(at), 1]}, 6), strict=True):
                assert c.overlaps(exact) and c.rad() < 100 * abs(exact)


def test_gamma_of_a_wide_ball_that_does_not_move():
    terms = Taylor(read("y*gamma(x)").tree).real({"x": [arb(4, 0.5)], "y": [0, 1]}, 3)
    assert terms[1].contains(6) and terms[2].is_zero()


def test_long_series_at_many_bits_agree_with_short_ones():
    taylor = Taylor(read("exp(sin(x))/(1 + x^2)^(3/2) + log(x)*x^-3 + ei(-x)").tree)
    with working_precision(400):
        long = taylor.real({"x": [arb(0.75), 1]}, 20)
    with working_precision(200):
        short = taylor.real({"x": [arb(0.75), 1]}, 20)
    assert all(
        a.overlaps(b) and a.rel_accuracy_bits() > 300 for a, b in zip(long, short, strict=True)
    )


def test_derivatives_in_parameters():
    beta = xr.formula("betainc(a, b, x)")
    with mpmath.workdps(40):
        mixed = mpmath.diff(lambda a, b: mpmath.betainc(a, b, 0, 0.5, True), (2, 3), (1, 1))
        assert beta.derivative("a").derivative("b")(a=2, b=3, x=0.5).digits(20) == mpmath.nstr(
            mixed, 20, strip_zeros=False
        )
    # By parts, I_x(a, 1) = x^a.
    assert beta.derivative("a", 2)(a=3, b=1, x=0.5).digits(40) == (
        (xr.Certified(2).log() ** 2 / 8).digits(40)
    )
    # At a whole order Arb has no ball around the order: dK_v/dv = K_0/x at v = 1.
    slope = xr.formula("besselk(v, 2)").derivative("v")(v=1)
    assert slope.digits(30) == xr.formula("besselk(0, 2)/2")().digits(30)


@pytest.mark.parametrize(
    ("text", "at"),
    [
        ("gammainc(a, 1000)", 1000), ("gammaincc(a, 1100)", 1000), ("hyperu(1, a, 1/2)", 2),
        ("gammaincc(a, 3000)", 300), ("expint(a, 1/2)", 2), ("besseli(a, 200)", 100),
        ("besselk(a, 2)*exp(a)", 0), ("hyp1f1(a, 150, -400)", 100), ("uppergamma(a, 1/2)", -1),
    ],
)  # fmt: skip
def test_a_derivative_in_a_large_or_whole_parameter_is_the_limit_of_differences(text, at):
    f, step = xr.formula(text), Fraction(1, 2**40)
    difference = (f(a=at + step) - f(a=at - step)) / (2 * step)
    assert f.derivative("a")(a=at).digits(15) == difference.digits(15)


def test_a_distribution_function_does_not_move_at_its_ends():
    slope = xr.formula("betainc(a, 2, x)").derivative("a")
    assert [value.fraction() for value in slope(a=3, x=[0, 1])] == [0, 0]


@pytest.mark.parametrize("text", ["abs(x)", "max(x, 0)", "floor(x)", "sign(x)"])
def test_a_kink_has_no_derivative(text):
    slope = xr.formula(text).derivative("x")
    assert slope(x="1/2").fraction() in (0, 1)
    with pytest.raises(xr.InputError, match="undefined"):
        slope(x=0).digits()


@pytest.mark.parametrize(
    "text",
    [
        "x + 1/y", "3*(x^2 - log(y))", "where(x > 0, x + gamma(y), x)", "0*log(x - 2)",
        "zeta(y + 1, x)", "lowergamma(y, x)", "ellipf(x, y + 1)", "ellippi(y + 1, x, 1/2)",
        "solve(t - x, t, y, 1)", "solve(t - 3, t, y, x)", "sum(1/k, k, y, x + 1/2)",
        "sum(1/k, k, x + 1/2, inf) + y", "where(x == 2, x, 0/0) + y",
        "where(sum(sign(x - k), k, -498, 501) > y, 1, 0)",
    ],
)  # fmt: skip
@pytest.mark.parametrize("order", [1, 2])
def test_there_is_no_derivative_where_there_is_no_value_or_no_limit(text, order):
    slope = xr.formula(f"{text} + y").derivative("x", order)
    with pytest.raises((xr.InputError, xr.Undecided)):
        slope(x=2, y=0).digits()


def test_a_term_that_a_derivative_drops_leaves_no_trace_where_it_has_a_value():
    slope = xr.formula("x^2 + log(y) + betainc(pi, 2, 1/3)").derivative("x")
    assert slope(x=3, y=2).fraction() == 6
    assert str(slope.sympy()) == "2*x"
    assert xr.integral(slope, {"y": (0, 1)}, x=3).digits(5) == "6.0000"


def test_a_high_derivative_is_exact():
    assert xr.formula("1/(1 - x)").derivative("x", 12)(x=Fraction(1, 2)).fraction() == (
        479001600 * 2**13
    )
    assert derivative(constant(3) * variable("y"), "x").rational == 0


def test_the_mean_on_a_circle_allows_for_later_coefficients():
    with working_precision(100):
        slope = derivative_at_zero(lambda z: 1 / (2 - z), 1, arb(1), arb(1), 8)
        assert slope.contains(acb(0.25))


def test_the_bound_on_a_circle_holds_between_its_points():
    def peaked(z):
        return (z**16 * acb(0, -3)).exp()  # e^3 between the points, and 1 at them

    assert largest_on_circle(peaked, arb(1)) > 20


def test_a_root_is_returned_only_from_a_box_that_holds_it():
    def root(guess):
        return kernels.krawczyk(lambda y, p: y * y - p, lambda y, _: 2 * y, arb(guess), acb(2))

    with working_precision(100):
        assert root(1.414).overlaps(acb(2).sqrt())
        assert not root(2**-9).is_finite()
        wide = kernels.erfcinv(acb(arb(0.5, 2**-8), arb(0, 2**-8)))
        assert wide.is_finite() and wide.contains(acb(arb(0.5 + 2**-8).erfcinv()))


def test_the_series_of_appell_keeps_its_tail():
    # With a = c it is a binomial series. At few bits the tail counts.
    for k in range(1, 16):
        with working_precision(10):
            value = complex_series._series(acb(1), [acb(1)], acb(1), [acb(2.0**-k)])
        assert value.contains(1 / (1 - acb(2.0**-k)))


def test_the_series_of_the_incomplete_gamma_function_keeps_its_tail():
    # A wide x stops the sum early, and every term is largest at the upper end.
    with working_precision(400):
        truth = acb(94).hypgeom_1f1(1, 101) / 100
        assert _rising_series(acb(100), acb(arb(90, 4))).contains(truth)


def all_weights(mean, first_share):
    """Return the mixture of a function that is 1 at every shape."""
    return kernels._poisson_mixture(
        acb(1), acb(mean), acb(1), lambda _: (first_share, acb(0)), lambda _: acb(1), False
    )


def test_a_poisson_mixture_keeps_its_upper_tail(monkeypatch):
    monkeypatch.setattr(kernels, "_TAIL_WIDTH", 0.1)
    with working_precision(100):
        assert all_weights(20, acb(1)).contains(1)


def test_a_poisson_mixture_keeps_its_lower_tail():
    # A wide share stops the sum early, and the upper end of its ball is the truth.
    with working_precision(100):
        assert all_weights(10_000, acb(arb(1 - 2**-6, 2**-6))).contains(1)


def test_the_incomplete_beta_function_holds_both_corners():
    with working_precision(80):
        value = kernels.betainc(acb(10**12), acb(10**12), acb(arb(0.5, 2**-30)))
        assert value.contains(0.5) and value.rad() < 0.01
