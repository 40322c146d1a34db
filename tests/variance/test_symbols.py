"""Each formula in symbols, with numbers put in, is the value that those numbers give."""

import pytest
import sympy
from support import assert_agrees, fresh

import exactR as xr
from exactR import special

u, v, w = sympy.symbols("u v w")
AT = {u: sympy.Rational(2, 7), v: sympy.Rational(3, 5), w: sympy.Rational(11, 3)}
SURD = xr.Certified(2).sqrt() / 4


def put_in(argument):
    if isinstance(argument, list):
        return list(map(put_in, argument))
    return argument.subs(AT) if isinstance(argument, sympy.Expr) else argument


@pytest.mark.parametrize(
    "function, arguments",
    [
        (special.hyp2f1, (-7, u, w, v)),
        (special.hyp2f1, (u, -3, -3, 4)),
        (special.hyp2f1, (-20, "1/2", 3, sympy.sqrt(14 * u) + 1 / v)),
        (special.hyp2f1, (u, v, w, 1)),
        (special.hyp2f1, (u, w + 2, w, v)),
        (special.appell_f1, (-4, u, 2, w, v, 3)),
        (special.appell_f1, (w, -2, -3, u, v, u)),
        (special.lauricella_fd, (w + 1, [u, 1, 2], w, [v, "1/2", -3])),
        (special.hyp1f1, (-5, w, u)),
        (special.hyp1f1, (w + 2, w, u)),
        (special.betainc, (w, 4, u)),
        (special.betaincc, (9, "1/2", u)),
        (special.betainc, (2, w, "1/3")),
        (special.dirichlet_multinomial_logpmf, ([2, 0, 3], [u, v, 1])),
        (xr.psi, (u, 3, w)),
        (xr.psi, ("1/3", w, -4)),
        (xr.psi, (u, w, w + 3)),
        (xr.hill_f, (3, 1, 5, u, v)),
        (xr.hill_f, (3, 2, "9/2", u, v)),
        (xr.hill_f, (6, 5, 2, u, v)),
        (xr.hill_f, (2, 1, -3, u, u)),
        (xr.hill_f, (2, 1, 4, SURD, u)),
        (xr.hill_f, (1, 4, 2, 1, u)),
        (xr.hill_f, (1, 2, 0, u, v)),
        (xr.hill_f, ("1/2", 2, "13/4", u, v)),
        (xr.hill_f, (2, "1/2", "13/4", "1/3", v)),
        (xr.hill_f, ("1/2", 2, "3/2", 0, v)),
        (xr.hill_f, ("7/3", 4, "3/2", u, 0)),
        (xr.hill_f, (4, "7/3", "3/2", u, 0)),
    ],
)
def test_a_formula_gives_the_numeric_value(function, arguments):
    form = fresh(function(*arguments)).sympy()
    assert_agrees(function(*map(put_in, arguments)), form.subs(AT).n(40), 30)


@pytest.mark.parametrize(
    "function, arguments, message",
    [
        (special.hyp2f1, (1, 2, 3, u), "finite sum"),
        (special.hyp2f1, (-3, u, -2, v), "pole"),
        (special.hyp1f1, (u, 1, 1), "finite sum"),
        (special.betainc, (u, "1/2", v), "whole number"),
        (xr.hill_f, (1, 1, 1, u, u / (u - 1)), "cannot both"),
    ],
)
def test_symbols_need_a_finite_formula(function, arguments, message):
    with pytest.raises(xr.InputError, match=message):
        function(*arguments)


def test_a_formula_has_no_digits_and_a_long_one_is_refused():
    with pytest.raises(xr.InputError, match="symbols"):
        xr.hill_f(1, 1, 2, u, v).digits()
    for value in (special.hyp2f1(-(10**9), 1, 2, u), xr.hill_f(10**6, 1, 2, u, v)):
        with pytest.raises(xr.TooCostly, match="would take"):
            value.sympy()
