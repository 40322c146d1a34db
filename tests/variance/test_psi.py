from fractions import Fraction as F

import mpmath
import pytest
import sympy
from support import assert_agrees

import exactR as xr

METHODS = ["auto", "recurrence", "series", "expansion", "quadrature"]
HALVES = [(F(s, 2), F(t, 2)) for s in (-1, 0, 1, 4, 5) for t in (-7, -4, -2, -1, 0, 1, 2, 7)]


@pytest.mark.parametrize("method", METHODS)
def test_reference_values(method):
    assert xr.psi("9/10", "5/2", "3/2", method).digits(25) == "11.94522886199127212914959"
    assert xr.psi("999/1000", "197/2", "17/2", method).digits(25) == "3327512733355241219491354"


@pytest.mark.parametrize("s, t", HALVES)
def test_closed_forms_differentiate_to_the_integrand_and_give_the_digits(s, t):
    q, at = sympy.Symbol("q"), sympy.Rational(2, 7)
    form = xr.psi(q, s, t).sympy()
    integrand = at ** sympy.Rational(s) * (1 - at) ** sympy.Rational(-t - 1)
    assert abs(form.diff(q).subs(q, at).n(40) / integrand.n(40) - 1) < 1e-30
    reference = xr.psi("2/7", s, t, "quadrature")
    assert_agrees(reference, form.subs(q, at).n(40), 30)
    assert_agrees(reference, xr.psi("2/7", s, t).sympy().n(40), 30)
    assert xr.psi("2/7", s, t, "recurrence").digits(30) == reference.digits(30)


def test_starting_values():
    q = sympy.Symbol("q")
    assert xr.psi(q, 0, 0).sympy() == -sympy.log(1 - q)
    assert xr.psi(q, 0, "-1/2").sympy() == 2 - 2 * sympy.sqrt(1 - q)  # Hill prints its negative
    assert xr.psi(q, "-1/2", "-1/2").sympy() == 2 * sympy.asin(sympy.sqrt(q))
    assert xr.psi("1/4", "-1/2", 0).sympy() == sympy.log(3)


@pytest.mark.parametrize(
    "q, s, t, value",
    [
        (0, "1/3", 5, 0),
        ("1/2", 1, 2, F(1, 2)),
        ("1/2", 1, -2, F(1, 12)),
        ("3/4", 0, "-1/2", 1),
        ("1/4", "1/2", -1, F(1, 12)),
        ("1/2", "1/2", "3/2", F(2, 3)),  # neither q nor p has a root, but their ratio does
        ("8/9", "1/3", "4/3", 12),
        ("7/8", 0, "1/3", 3),
    ],
)
def test_rational_values(q, s, t, value):
    assert xr.psi(q, s, t).fraction() == value
    assert_agrees(xr.psi(q, s, t, "quadrature"), F(value), 25)


def test_a_tie_is_settled_exactly():
    assert xr.psi("1/2", 1, -1, "quadrature").digits(2) == "0.12"


@pytest.mark.parametrize("q, s, t", [("1/2", 2, 1), ("1/3", "1/2", -1), ("1/2", "1/3", "1/5")])
def test_irrational_values_have_no_fraction(q, s, t):
    with pytest.raises(xr.NoExactForm):
        xr.psi(q, s, t).fraction()


@pytest.mark.parametrize(
    "method, s", [("recurrence", "301/2"), ("closed", 150), ("expansion", 150)]
)
def test_cancellation_of_thousands_of_digits_costs_none(method, s):
    assert xr.psi("1e-20", s, 3, method).digits(40) == xr.psi("1e-20", s, 3, "series").digits(40)


def test_near_the_pole_and_with_large_exponents():
    q = 1 - F(1, 10**300)
    assert xr.psi(q, "1/3", 0).digits(30) == xr.psi(q, "1/3", 0, "quadrature").digits(30)
    with mpmath.workdps(50):
        assert_agrees(xr.psi("1/2", 10**8, -(10**8) - 1), mpmath.beta(10**8 + 1, 10**8 + 1) / 2, 30)


def test_the_method_is_reported():
    assert xr.psi("1/2", 10**6, "1000000.1").method == "quadrature"
    assert "remainder" in xr.psi("1/100", "1/3", "1/5").explain()


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((1, 0, 0), "q must be at least 0 and below 1"),
        ((-1, 0, 0), "q must be at least 0"),
        ((0, -1, 0), "s must be above -1"),
        (("1/2", "1/3", 0, "closed"), "needs one of"),
        (("1/2", "1/3", 0, "recurrence"), "half-whole"),
        (("1/2", 0, 0, "guess"), "method must be one of"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(xr.InputError, match=message):
        xr.psi(*arguments)


def test_a_symbol_has_no_digits():
    with pytest.raises(xr.InputError, match="symbol"):
        xr.psi(sympy.Symbol("q"), 1, 1).digits()
