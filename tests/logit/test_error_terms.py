"""Each error term of docs/proofs/logit.md, against the truth, where it outweighs the others."""

import math

import numpy as np
import pytest
from flint import acb, arb, arb_poly
from gmpy2 import mpq
from support import fresh

from exactR import logit
from exactR.floats import BALLS, DOUBLES, FLOATS
from exactR.logit import Gamma
from exactR.logit.data.history import summarise
from exactR.logit.expansion import truncation
from exactR.logit.marginal import axis_rules, weighted_counts
from exactR.logit.marginal.axis_rules import (
    AbsoluteLayout,
    Extremes,
    RelativeLayout,
    biased_peak,
    logit_rule,
)
from exactR.logit.marginal.grid_sums import Factor, axis_weights, grid_sums
from exactR.logit.marginal.planner import LikelihoodTask, Plan
from exactR.logit.marginal.quadrature import combined_error
from exactR.logit.marginal.weightings import ONE, Wanted, Weighting
from exactR.logit.priors.latent import Axis, coupling_mean
from exactR.number import enclose, to_arb, working_precision


@pytest.fixture(autouse=True)
def precise():
    with working_precision(200):
        yield


def short(cut_off):
    return lambda shape, drop: cut_off(shape, drop / 4)


def coarse(shape, occasions, power, bits):
    return logit_rule(shape, occasions, power, 3)


def uncached(monkeypatch, length):
    monkeypatch.setattr(weighted_counts, "reciprocal_length", lambda *_: length)
    for cached in ("reciprocal_power", "_size"):
        monkeypatch.setattr(weighted_counts, cached, getattr(weighted_counts, cached).__wrapped__)
    monkeypatch.setattr(weighted_counts, "_kept", {})


@pytest.mark.parametrize(
    ("length", "precision"), [(5, 200), (14, 62), (40, 400)], ids=["few", "rough", "many"]
)
def test_the_polynomial_for_a_row(length, precision, monkeypatch):
    uncached(monkeypatch, length)
    monkeypatch.setattr(weighted_counts, "_precision", lambda *_: precision)
    near = weighted_counts.reciprocal_power(3, 20)
    for z in (arb(k) / 16 for k in range(17)):
        value = arb_poly(near.polynomial.coeffs())(z) / 2**near.exponent
        assert abs(value * (1 + z) ** 3 - 1) <= near.error


def test_the_counts_of_several_rows(monkeypatch):
    uncached(monkeypatch, 5)
    value = logit.household([0] * 8, range(1, 9), logit.PointMass(0.001), "counts")
    assert enclose(value, 30).contains(
        math.prod(1 / (1 + (-k * arb(0.001)).exp()) for k in range(1, 9))
    )


@pytest.mark.parametrize(
    ("shape", "pairs", "turn"),
    [(1, 100, 0), (30, 0, 0), (1, 0, 0.5)],
    ids=["occasions", "density", "weight"],
)
def test_the_growth_on_the_strip(shape, pairs, turn):
    def integral(alpha):
        v = np.linspace(-30, 6, 4000) + 1j * alpha
        logs = (shape - 1j * turn) * v - np.exp(v) - 2 * pairs * np.log(np.cosh(np.exp(v) / 2))
        return np.exp(logs.real).sum()

    growth = integral(1.0) / integral(0.0)
    assert math.log(growth) <= axis_rules.log_growth(arb(1), mpq(shape), 2 * pairs, mpq(1)) + 1e-9


def applied(rule, g, sign=lambda weight: weight):
    triples = zip(rule.masses, rule.factors[0], rule.nodes, strict=True)
    return sum(mass * sign(factor) * g(node) for mass, factor, node in triples)


def gamma_layout(shape, occasions, x, tilts, bits=40):
    extremes = Extremes(occasions, mpq(x) * occasions, mpq(x), *map(mpq, tilts))
    return RelativeLayout(mpq(shape), extremes, [ONE], bits)


def assert_holds_for_a_tilt(layout, tilt):
    """With every c_s near 0 the likelihood is e^(-tB), whose mean is known."""
    rule, truth = layout.build(), arb(1 + tilt) ** -to_arb(layout.shape)
    assert abs(applied(rule, lambda b: (-tilt * b).exp()) / truth - 1) <= rule.error


@pytest.mark.parametrize(
    ("name", "strained"),
    [
        ("logit_rule", coarse),
        ("cut_off_above", short(axis_rules.cut_off_above)),
        ("cut_off_below", short(axis_rules.cut_off_below)),
    ],
    ids=["step", "right", "left"],
)
def test_a_relative_rule(name, strained, monkeypatch):
    monkeypatch.setattr(axis_rules, name, strained)
    assert_holds_for_a_tilt(gamma_layout(99, 1, 1, (1, 1)), 1)


def test_one_rule_for_two_tilts():
    assert_holds_for_a_tilt(gamma_layout(99, 3, 1, (0, 3)), 3)


def test_many_zeros_push_the_posterior_to_the_right():
    y, x, prior = [0] * 200, [1] * 200, Gamma("1/20", 1)
    truth = enclose(logit.household(y, x, prior, "counts"), 30)
    assert enclose(logit.household(y, x, prior, "quadrature"), 8).overlaps(truth)


def test_the_interpolation_near_zero():
    layout = gamma_layout("1/99", 100, 1, (100, 100))
    layout.points = 2
    assert_holds_for_a_tilt(layout, 100)


@pytest.mark.parametrize(("occasions", "x"), [(1, 1000), (100, 1)], ids=["signs", "rise"])
def test_the_gain_of_interpolation(occasions, x):
    def g(b):  # a y = 0 on each occasion, kept from rising to 1 by one y = 1
        return (1 + (-x * b).exp()) ** -occasions * (b < 2 / (x * occasions))

    rule = gamma_layout("1/9999", occasions, x, (0, 0)).build()
    assert applied(rule, g, abs) <= rule.gain * applied(rule, g)


def test_the_gain_of_the_step(monkeypatch):
    monkeypatch.setattr(axis_rules, "logit_rule", coarse)
    rule = gamma_layout(99, 1, 1, (0, 0)).build()
    assert 1 < applied(rule, lambda _: 1) <= rule.gain


def test_the_errors_of_axes_compound():
    high = axis_rules.AxisRule([arb(1)], [arb(1.5)], [[arb(1)]], error=arb(0.5), gain=arb(1.5))
    assert applied(high, lambda _: applied(high, lambda _: 1)) - 1 <= combined_error([high, high])


@pytest.mark.parametrize(
    ("name", "strained"),
    [
        ("logit_rule", coarse),
        ("cut_off_above", short(axis_rules.cut_off_above)),
        ("cut_off_below", short(axis_rules.cut_off_below)),
    ],
    ids=["step", "right", "left"],
)
def test_an_absolute_rule(name, strained, monkeypatch):
    weibull = logit.GeneralizedGamma(1, 3, 2)
    values = [logit.household([0], [3], weibull, "quadrature"), weibull.mgf("-1/99")]
    truths = [enclose(fresh(value), 60) for value in values]
    monkeypatch.setattr(axis_rules, name, strained)
    for value, truth in zip(values, truths, strict=True):
        assert enclose(fresh(value), 30).overlaps(truth)


def test_an_absolute_rule_with_a_large_moment():
    n = mpq(1, 100)
    rule = AbsoluteLayout(Axis(n, ()), 0, [Weighting(3, 0)], 8).build()
    assert abs(applied(rule, lambda _: 1) - to_arb(n).rising(3) * 10**6) <= combined_error([rule])


@pytest.mark.parametrize(("bias", "tilt"), [(30, 30), (9, 1)], ids=["sharp", "high"])
def test_an_absolute_rule_with_a_power_of_the_coefficient(bias, tilt):
    rule = AbsoluteLayout(Axis(mpq(1), (), mpq(1), bias), 0, [ONE], 10).build()
    truth = arb.fac_ui(bias) / arb(1 + tilt) ** (1 + bias)
    error = abs(applied(rule, lambda b: (-tilt * b).exp()) - truth)
    assert error <= rule.error * biased_peak(bias, arb(tilt))


def summed(arithmetic, z, repeats, extra, factor, mass):
    def table(values):
        return arithmetic.from_balls(map(arb, values))

    weights = axis_weights(arithmetic, table([factor] * 3).reshape((1, 3)), table([mass] * 3))
    factors = [Factor([table([z, z / 3, z / 7])], repeats)]
    return grid_sums(arithmetic, factors, [table([extra] * 3)], [weights], [(0,)])[0,]


@pytest.mark.parametrize(
    "case",
    [(0.001, 800, 1, 1, 1), (0.5, 1, 1e-200, 1, 1e-200), (0.5, 1, 1, 1e100, arb("1e-330"))],
    ids=["rounding", "underflow", "magnified"],
)
def test_sums_in_floats(case):
    for arithmetic in FLOATS:
        assert summed(arithmetic, *case).contains(summed(BALLS, *case))
    assert summed(DOUBLES, *case).is_finite()


def test_a_logarithmic_weight(monkeypatch):
    history, [component] = summarise([0], [(mpq(1),)]), Gamma(1, "1/1000")._components()

    def mean(method):
        task = LikelihoodTask([history], component, 40, [(Weighting(0, 1),)])
        return Plan([task], method).run("the test")[0][history][0]

    uncached(monkeypatch, 5)
    assert mean("counts").contains(mean("quadrature"))


def test_a_logarithmic_weight_with_an_absolute_bound():
    """A rule that moves a mass ε to R = e^-99 errs by at most 2ε e^(99η) for every power near 0."""
    shape, moved = mpq(1, 1000), arb(1e-6)
    wanted = Wanted([shape], [(Weighting(0, 1),)])
    sums = dict.fromkeys(wanted.places, -99 * moved)
    [mean] = wanted.from_absolute(sums, 2 * moved * (99 * to_arb(shape) / 2).exp())
    assert mean.contains(0)


def test_the_blocks_that_are_left_out():
    rough, fine = (
        truncation._blocks(truncation._block_count, arb(0.5), 2, 3, bits) for bits in (0, 150)
    )
    assert rough.contains(fine)


def test_the_coupled_density_over_a_ball():
    wide = coupling_mean(mpq(2), mpq(3), arb(1, 0.01))
    truth = acb.integral(lambda y, _: y * y * (-y).exp() / (1 + 1.009 * y) ** 2 / 2, 0, 60).real
    assert wide.contains(truth)
