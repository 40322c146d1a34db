"""Symbols in the priors of one table, against the numeric route."""

from fractions import Fraction

import pytest
import sympy

import exactR as xr
from exactR.tables import bayes_factor, gunel_dickey_factor

a, b = sympy.symbols("a b", positive=True)
TABLES = [[[3, 0], [1, 4]], [[0, 0], [0, 0]], [[40, 3], [17, 35]]]


def at(value, numbers):
    result = sympy.gammasimp(value.sympy().subs(numbers))
    return Fraction(result.p, result.q)


@pytest.mark.parametrize("table", TABLES)
def test_the_direct_factor(table):
    def factors(x, y):
        return [
            bayes_factor(table, x),
            bayes_factor(table, 1, k_columns=[x, 2 * y]),
            bayes_factor(table, [[x, y], [1, x / y]], k_rows=x + y, k_columns=3),
        ]

    x, y = sympy.Rational(3, 2), sympy.Integer(3)
    for symbolic, numeric in zip(factors(a, b), factors(x, y), strict=True):
        assert at(symbolic, {a: x, b: y}) == numeric.fraction()


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("sampling", ["poisson", "joint", "rows", "columns", "hypergeom"])
def test_each_sampling_plan(table, sampling):
    symbolic = gunel_dickey_factor(table, a, sampling)
    for x in (1, sympy.Rational(5, 2)):
        assert at(symbolic, {a: x}) == gunel_dickey_factor(table, x, sampling).fraction()


def test_what_symbols_cannot_give():
    with pytest.raises(xr.InputError, match="holds symbols"):
        bayes_factor(TABLES[0], a).digits()
    with pytest.raises(xr.InputError, match="k_rows must be positive"):
        bayes_factor(TABLES[0], k_rows=-a)
    with pytest.raises(xr.TooCostly, match="Give a number for a"):
        gunel_dickey_factor([[10**6] * 2] * 2, a, "hypergeom").sympy()
