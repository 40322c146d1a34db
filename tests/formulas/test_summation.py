"""The engine of sums: values against closed forms, refusals, and each error term by itself."""

import math

import pytest
from flint import acb, arb
from support import assert_sound

import exactR as xr
from exactR.formulas.balls import Program
from exactR.formulas.reading import read
from exactR.formulas.summation import Diverges, enclose_sum, is_holomorphic, sum_of_tree
from exactR.formulas.summation.blocks import Block
from exactR.formulas.summation.forms import at_large_orders, smooth_form, without_periodic_parts
from exactR.formulas.summation.tail import Tail, by_derivatives
from exactR.number import working_precision

INF = math.inf


def tree(text):
    return read(text).tree


def total(text, low, high=INF):
    return sum_of_tree(tree(text), "k", low, high, "the series")


def truth(text):
    return xr.formula(text)().arb(200)


@pytest.mark.parametrize(
    ("term", "low", "high", "closed"),
    [
        ("k^-1.0001", 1, INF, "zeta(1.0001)"),
        ("k^-pi", 1, INF, "zeta(pi)"),
        ("1/k - log1p(1/k)", 1, INF, "euler"),
        ("harmonic(k)/k^2", 1, INF, "2*zeta(3)"),
        ("(-1)^k*log(k)/k", 1, INF, "euler*log(2) - log(2)^2/2"),
        ("sin(10*k)/k", 1, INF, "(3*pi - 10)/2"),
        ("sin(k)^2/k^2", 1, INF, "(pi - 1)/2"),
        ("0.999999^k/k", 1, INF, "6*log(10)"),
        ("(-40)^k/factorial(k)", 0, INF, "exp(-40)"),
        ("1/(-2)^k", 0, INF, "2/3"),
        ("0^k/factorial(k)", 0, INF, "1"),
        ("binomial(1/2, k)", 0, INF, "sqrt(2)"),
        ("binomial(10, k)", 0, INF, "1024"),
        ("(-3)^k*rgamma(1 - k/2)/factorial(k)", 0, INF, "erfc(3/2)"),
        ("(-1)^floor(k/2)/(2*k + 1)", 0, INF, "pi/sqrt(8)"),
        ("(mod(k + 1, 3) - 1)/k", 1, INF, "pi/sqrt(27)"),
        ("(-1)^k/(k + (-1)^k)", 2, INF, "log(2) - 1"),
        ("(-1)^k/(k + 10^5)", 0, INF, "(digamma(50000.5) - digamma(50000))/2"),
        ("exp(-10^9)*(10^9)^k/factorial(k)*k", 0, INF, "10^9"),
        ("(10^14)^k/factorial(k)^2", 0, INF, "besseli(0, 2*10^7)"),
        ("400^k/factorial(k)*betainc(k + 1, 1, 0.9)", 0, INF, "0.9*exp(360)"),
        ("besselj(k, 30)", -INF, INF, "1"),
        ("1/(k - 1/3)^2", -INF, INF, "4*pi^2/3"),
        ("1/k^2", -INF, -1, "pi^2/6"),
        ("log(k)", 1, 10**15, "loggamma(10^15 + 1)"),
        ("sin(k)", 1, 10**15, "sin(10^15/2)*sin((10^15 + 1)/2)/sin(1/2)"),
        ("sin(pi*k/10^15)", 0, 10**15, "cot(pi/(2*10^15))"),
        ("binomial(2*k, k)/4^k", 0, 10**12, "2*gamma(10^12 + 3/2)/gamma(10^12 + 1)/sqrt(pi)"),
    ],
)
def test_sums_have_their_closed_forms(term, low, high, closed):
    assert total(term, low, high).digits(20) == xr.formula(closed)().digits(20)


@pytest.mark.parametrize("term", ["1/(k^2 + 3)", "(-1)^k/sqrt(k)", "3^k/factorial(k)"])
def test_rough_balls_hold_the_sum(term):
    assert_sound(total(term, 1))


@pytest.mark.parametrize(
    "term",
    [
        "1/(k*log(k))",
        "1/(k*log(k)*log(log(k)))",
        "1/k^(1 + 1/k)",
        "sin(k)^2/k",
        "(-1)^k/(sqrt(k) + (-1)^k)",
        "sin(k)",
        "(-1)^k*k/(k + 1)",
        "factorial(k)*(-0.01)^k",
        "1.000001^k/k^9",
    ],
)
def test_divergence_is_proved(term):
    with pytest.raises(Diverges):
        total(term, 3).digits(5)


@pytest.mark.parametrize("term", ["1/(k*log(k)^1.5)", "(-1)^k/log(k)", "sin(k)/k + 1/k^2"])
def test_a_series_that_barely_converges_is_not_called_divergent(term):
    with working_precision(64):
        assert Tail(tree(term), "k", 100, 8).divergence() is None


def test_modes_that_cancel_at_whole_indices_are_not_called_divergent():
    with working_precision(64):
        assert Tail(tree("1 - cos(2*pi*k) + 1/k^2"), "k", 100, 8).divergence() is None


def test_an_undefined_term_is_found_far_out():
    with pytest.raises(xr.InputError, match="k = -10000000 is undefined"):
        total("1/(k + 10^7)^2", -INF, INF).digits(5)


def test_a_factor_that_is_zero_hides_no_undefined_term():
    with pytest.raises(xr.InputError, match="k = 1000000 is undefined"):
        total("floor(k/10^9)*sin(k)/(k - 10^6) + 1/k^2", 1, 10**7).digits(5)


def test_a_complex_sum_is_refused():
    with pytest.raises(xr.InputError, match="complex"):
        total("sqrt(k - 5)/k^3", 1).digits(5)


def test_a_finite_rational_sum_has_its_fraction():
    assert str(total("(-1)^k/k", 1, 6).fraction()) == "-37/60"


@pytest.mark.parametrize("centre", [0, -0.5, 0.25 + 0.5j])
@pytest.mark.parametrize("radius", [1e-20, 0.01])
def test_a_ball_of_arguments_holds_each_sum(centre, radius):
    with working_precision(120):
        ball = acb(arb(centre.real, radius), arb(centre.imag, radius))
        found = enclose_sum(tree("x^k/k"), "k", 1, INF, {"x": ball}, 80, "the series")
        assert is_holomorphic(tree("x^k/k"), "k", 1, INF, {"x": ball})
        for step in (1, -1, 1j, -1 - 1j):
            assert found.contains(-(-(acb(centre) + acb(step) * radius * 0.99)).log1p())
        assert found.rad() < 100 * radius


def test_a_power_of_a_ball_about_zero_has_a_tail():
    with working_precision(64):
        found = enclose_sum(tree("x^k"), "k", 1, INF, {"x": acb(arb(0, 0.99))}, 40, "the series")
        assert found.contains(98)


def test_a_cut_in_one_far_term_is_seen():
    x = {"x": acb(arb(0, 0.1), arb(0, 0.1))}
    assert is_holomorphic(tree("log(k + x)/k^2"), "k", 1, INF, x)
    assert not is_holomorphic(tree("log((k - 5000)^2 + x)/k^2"), "k", 1, INF, x)
    assert not is_holomorphic(tree("abs(x + 1)/k^2"), "k", 1, INF, x)


@pytest.mark.parametrize(
    "term",
    [
        "(-k)^(k + 1)/(-3)^(3*k)",
        "binomial(-1/3, k)*gamma(1/5 - k)*rgamma(1/7 - 2*k)",
        "(-1)^(k*(k + 1)/2)*floor(k/3 + 1/2)/(k + (-1)^k)",
    ],
)
def test_the_smooth_form_agrees_at_whole_indices(term):
    form = without_periodic_parts(smooth_form(tree(term), "k", 20), "k")
    with working_precision(200):
        for k in range(5, 18):
            here, there = (Program(t)({"k": acb(k)}) for t in (form, tree(term)))
            assert here.overlaps(there)
            assert here.rel_accuracy_bits() > 100


@pytest.mark.parametrize(
    "term",
    [
        "lowergamma(k, -3)",
        "uppergamma(k, -30)",
        "besselj(-k, 9*I)",
        "besseli(k, 9)",
        "expint(k, 0.01)",
        "betainc(k, 1/9, 0.9)",
    ],
)
def test_the_bound_at_a_large_order_holds(term):
    with working_precision(200):
        for k in (2, 3, 10):
            bound = Program(at_large_orders(tree(term), "k", k))({"k": acb(k)})
            assert bound.is_finite()
            assert bound.contains(Program(tree(term))({"k": acb(k)}))


@pytest.mark.parametrize(
    ("term", "length", "tolerance", "closed"),
    [
        ("1/(k + 1)^2", 2, 1e-40, "zeta(2, 11)"),  # the expansion's remainder
        ("1/k^2", 2, 10, "zeta(2, 10)"),  # a monomial that is negligible at once
        ("1/k^2", 2, 1e-50, "zeta(2, 10)"),  # the formula stops converging
        ("1/k^2", 2, 1e-8, "zeta(2, 10)"),
        ("1/k^2 + 1/k^9", 4, 1e-9, "zeta(2, 10) + zeta(9, 10)"),
        ("(-1)^k/k", 4, 1e-50, "(digamma(11/2) - digamma(5))/2"),
    ],
)
def test_a_strained_tail_holds_its_sum(term, length, tolerance, closed):
    with working_precision(200):
        value = Tail(tree(term), "k", 10, length).enclose(None, arb(tolerance)).value
        assert value.is_finite()
        assert value.contains(truth(closed))


def test_a_monomial_dropped_on_the_way_keeps_its_error():
    with working_precision(200):
        value = Tail(tree("k^2 + 10^-20/k^3"), "k", 100, 4).enclose(200, arb(1.2e-24)).value
        squares = sum(k * k for k in range(100, 200))
        assert value.contains(truth(f"{squares} + 10^-20*(zeta(3, 100) - zeta(3, 200))"))


def test_a_tail_by_its_own_derivatives_holds_its_sum():
    with working_precision(200):
        value = by_derivatives(tree("(-1)^k/k + 1/k^2"), "k", 100, arb(1), 100)
        assert value.contains(truth("(digamma(101/2) - digamma(50))/2 + zeta(2, 100)"))
        assert by_derivatives(tree("(-1)^k*k/(k + 1)"), "k", 100, arb(1), 100) is None


def test_hardys_slow_series():
    assert total("1/(k*log(k)*log(log(k))^2)", 3).digits(15) == "38.4067680928218"


def test_a_block_of_probabilities_holds_its_sum():
    with working_precision(64):
        assert Block(tree("betainc(k, 1, 0.999)"), "k", 1, 100).crude.contains(94.2)


def test_a_block_holds_its_sum_by_range_and_by_polynomial():
    with working_precision(200):
        block, closed = Block(tree("1/k"), "k", 1000, 1400), truth("digamma(1400) - digamma(1000)")
        assert block.crude.contains(closed)
        assert block.by_polynomial(arb(1e-6), 100).contains(closed)
