"""Closed forms and symbols, each held against the numeric route."""

import pytest
import sympy
from support import assert_agrees, fresh

import exactR as xr
from exactR import logit
from exactR.logit import Gamma

b, n, w, t = sympy.symbols("b n w t")
AT = {b: sympy.Rational(1, 3), n: sympy.Rational(5, 2), w: sympy.Rational(1, 4), t: -2}
PRIORS = {
    "gamma": lambda b, n, w: Gamma([b, 2], [n, "1/2"], [w, 0]),
    "multivariate": lambda b, n, w: logit.MultivariateGamma([b, 1 / b], [1, n], w),
    "factors": lambda b, n, w: logit.GammaFactors([[b, 0], [w, 1]], [n, 2]),
    "Cheriyan": lambda b, n, w: logit.CheriyanRamabhadran(b, n, w),
    "Freund": lambda b, n, w: logit.Freund([b, 1], [n, w]),
    "zero": lambda b, n, w: logit.zero_inflated(Gamma(b, [n, 1]), w),
    "classes": lambda b, n, w: logit.Mixture(
        [logit.PointMass([b, 1]), Gamma(1, [n, 2])], [w, 1 - w]
    ),
}
Y, X = [1, 0], [(1, 0), (1, 2)]


def values(prior, t):
    sums = logit.series(Y, X, prior, 3), logit.moment_series(Y, X, prior, 1, 2)
    return [prior.mgf([t, -1]), prior.cov()[0][1], prior.sd()[0], *(each.value for each in sums)]


@pytest.mark.parametrize("name", PRIORS)
def test_numbers_in_place_of_the_symbols(name):
    *numbers, point = AT.values()
    pairs = zip(
        values(PRIORS[name](b, n, w), t), values(PRIORS[name](*numbers), point), strict=True
    )
    for formula, number in pairs:
        assert_agrees(number, str(fresh(formula).sympy().subs(AT).evalf(25)), 20)


def test_the_formulas_themselves():
    assert Gamma(b, n).mgf(t).sympy() == (1 - b * t) ** -n
    assert logit.series([0], [1], Gamma(b, n), 1).value.sympy() == 1 - (1 + b) ** -n
    assert Gamma(b, n).scale == (b,) and repr(Gamma(b, n)) == "Gamma(scale=[b], shape=[n])"
    assert "(b + 1)**n" in repr(logit.series([0], [1], Gamma(b, n), 1))


def test_half_whole_shapes_and_shifts_have_closed_forms():
    root, e = sympy.sqrt, sympy.E
    assert logit.series([0], [1], Gamma(1, "1/2"), 2).value.sympy() == 1 - 1 / root(2) + 1 / root(3)
    assert logit.series([1], [1], Gamma(1, 1, 1), 1).value.sympy() == 1 / (2 * e) - 1 / (3 * e**2)
    assert Gamma(1, "3/2", 2).mgf(-1).sympy() == root(2) / (4 * e**2)
    value = logit.series([1, 0, 0, 1, 0], [1, 2, 3, 1, 2], Gamma("1/2", "3/2"), 100).value
    assert_agrees(value, str(value.sympy().evalf(30)), 25)


@pytest.mark.parametrize(
    "call",
    [
        lambda prior: logit.household([0], [1], prior),
        lambda prior: logit.gradient([([0], [1])], prior),
        lambda prior: logit.fit([([0], [1])], prior),
        lambda prior: logit.Posterior([0], [1], logit.Mixture([prior], [1])),
        lambda prior: logit.simulate(prior, 1),
        lambda prior: logit.tail_bounds([0], [1], prior, 1),
        lambda prior: logit.grid_search([([0], [1])], [1], [1], shift=b),
        lambda prior: logit.series([0], [1], prior, 1).error.sympy(),
        lambda prior: logit.series([0], [1], prior, 1).value.digits(3),
        lambda prior: xr.approx.logit_series([0], [1], prior, 1),
    ],
)
def test_what_needs_numbers_refuses_symbols(call):
    with pytest.raises(xr.InputError, match="symbols"):
        call(Gamma(b, 2))


def test_symbolic_weights_must_sum_to_one():
    with pytest.raises(xr.InputError, match="sum to 1"):
        logit.Mixture([Gamma(1, 1), Gamma(1, 2)], [w, b])
