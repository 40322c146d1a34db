"""The pooled integral against another route, and what happens when a bound is taken away."""

import math
from fractions import Fraction

import mpmath
import pytest
from flint import arb, fmpq, fmpq_poly, fmpz_poly
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from support import assert_agrees, assert_sound

from exactR.integrate import trapezoid
from exactR.number import to_fmpq, working_precision
from exactR.tables import Pooled, concentration, positive_product
from exactR.tables.hierarchy import Hierarchy, Workspace

SCALES = st.sampled_from(["1e-400", "1e-9", "0.002", "1/2", 1, "3/2", 2, "2.1", 7, 1000, "1e18"])
AREA = st.lists(st.sampled_from([0, 0, 1, 2, 3, 7, 40]), min_size=4, max_size=4)


def evidence(counts, k, nu):
    totals = tuple(map(sum, counts))
    return Hierarchy(
        "cells", counts, (mpq(k),) * len(counts[0]), Workspace(totals, mpq(nu))
    ).evidence


def rising_polynomial(n):
    return math.prod((fmpq_poly([j, 1]) for j in range(n)), start=fmpq_poly([1]))


def by_fractions_and_mpmath(counts, k, nu):
    """Expand P in exact fractions, and leave the integral over ln τ to mpmath."""

    def risings(x, n):
        return [math.prod((x + j for j in range(m)), start=fmpq(1)) for m in range(n)]

    product = fmpq_poly([1])
    for column in zip(*counts, strict=True):
        powers = math.prod(map(rising_polynomial, column)).coeffs()
        product *= fmpq_poly([a * r for a, r in zip(powers, risings(k, len(powers)), strict=True)])
    divisors = risings(k * len(counts[0]), product.length())
    above = [c / d for c, d in zip(product.coeffs(), divisors, strict=True)]
    below = math.prod(rising_polynomial(sum(area)) for area in counts).coeffs()
    top, bottom = ([mpmath.mpf(int(c.p)) / int(c.q) for c in cs[::-1]] for cs in (above, below))

    def integrand(v):
        tau = mpmath.exp(v)
        return mpmath.polyval(top, tau) / mpmath.polyval(bottom, tau) / mpmath.cosh(v / 2) ** nu

    scale = integrand(0)  # mpmath's tolerance is absolute
    pieces = [-mpmath.inf, -20, -4, 0, 4, 20, mpmath.inf]
    integral = scale * mpmath.quad(lambda v: integrand(v) / scale, pieces)
    return integral / 2**nu / mpmath.beta(nu / 2, nu / 2)


@given(st.lists(AREA, min_size=1, max_size=4), SCALES | st.just("1e400"), SCALES, st.data())
def test_rough_enclosures_hold_the_value(areas, k, nu, data):
    pooled = Pooled([[area[:2], area[2:]] for area in areas], k, nu)
    area = data.draw(st.sampled_from([None, *pooled.areas]))
    given = data.draw(st.sampled_from(["others", "all", "none"]))
    assert_sound(pooled.bayes_factor(area, given), low=(4, 20), high=64)
    assert_sound(pooled.mean(area)[0][1], low=(8,), high=50)


@pytest.mark.parametrize(
    ("counts", "k", "nu"),
    [
        (((2, 0),), 1, 2),
        (((9, 0, 0), (0, 7, 0), (0, 0, 1)), Fraction(1, 10), Fraction(1, 4)),
        (((8, 9), (10, 9), (0, 0)), 30, Fraction(3, 2)),
        (((3, 1, 4), (1, 5, 9)), Fraction(5, 2), 25),
    ],
)
def test_another_route_agrees(counts, k, nu):
    with mpmath.workdps(24):
        expected = by_fractions_and_mpmath(counts, to_fmpq(k), mpmath.mpmathify(nu))
        assert_agrees(evidence(counts, k, nu), expected, 18)


@pytest.mark.parametrize("nu", ["1e-400", "0.002", 2, 3, "1e18"])
def test_two_alike_from_one_area_have_a_closed_form(nu):
    # E (μτ)(μτ + 1) / (τ(τ + 1)) = (E μ² + E μ) / 2, since τ and 1/τ have one distribution.
    assert_agrees(evidence(((2, 0),), 1, nu), Fraction(5, 12), 40)


def test_only_the_peak_is_summed_in_full(monkeypatch):
    integral, passes = concentration.Concentration._integral, []

    def counted(self, run, bits):
        passes.append(bits)
        return integral(self, run, bits)

    monkeypatch.setattr(concentration.Concentration, "_integral", counted)
    evidence(((20, 5), (8, 17)) * 200, 1, 2).digits()
    rough = passes.count(concentration._ROUGH_BITS)
    assert 0 < len(passes) - rough < rough / 3


def without_step_error(monkeypatch):
    rule = trapezoid.power_product_rule
    monkeypatch.setattr(concentration, "power_product_rule", lambda *a: (rule(*a).step, arb(0)))


def with_tails_only(monkeypatch):
    """Take a step so fine that its error bound hides no missing tail."""
    rule = trapezoid.power_product_rule
    monkeypatch.setattr(concentration, "power_product_rule", lambda m, bits: rule(m, bits + 60))


def with_step_error_only(monkeypatch):
    walk = trapezoid.sum_outward
    monkeypatch.setattr(concentration, "sum_outward", lambda f, tail, bits: walk(f, tail, 150))


@pytest.mark.parametrize(
    ("nu", "isolate", "remove"),
    [
        (3, with_step_error_only, without_step_error),
        (
            3,
            with_tails_only,
            lambda m: m.setattr(concentration, "geometric_tail", lambda *_: arb(0)),
        ),
        (
            1,
            with_tails_only,
            lambda m: m.setattr(concentration, "_gap_to_limit", lambda *_: arb(0)),
        ),
    ],
    ids=["step", "tails", "end of the sum by parts"],
)
def test_each_bound_is_needed(nu, isolate, remove, monkeypatch):
    def encloses():
        ball = Workspace((2,), mpq(nu)).integral(((2, 0),), (mpq(1),) * 2, (2,), 10)
        with working_precision(200):
            return ball.overlaps(arb(5) / 12)

    isolate(monkeypatch)
    assert encloses()
    remove(monkeypatch)
    assert not encloses()


def long_factors(bumpy=False):
    a = math.prod(fmpz_poly([j % 40 + 1, 1]) for j in range(900))
    b = math.prod(fmpz_poly([j + 1, 3]) for j in range(500))
    return a, fmpz_poly([c << (900 * (i % 97 == 0) * bumpy) for i, c in enumerate(b.coeffs())])


def checked_product(a, b):
    """Return whether the product of balls holds the exact one, and its least accuracy."""
    with working_precision(64):
        balls = positive_product.multiply(*([+arb(c) for c in p.coeffs()] for p in (a, b)))
    pairs = zip(balls, (a * b).coeffs(), strict=True)
    return all(ball.contains(c) for ball, c in pairs), min(b.rel_accuracy_bits() for b in balls)


def test_long_products_are_right_and_tight():
    holds, accuracy = checked_product(*long_factors())
    assert holds
    assert accuracy > 55
    assert checked_product(*long_factors(bumpy=True))[0]


def test_the_bound_on_dropped_terms_is_needed(monkeypatch):
    monkeypatch.setattr(positive_product, "_depth", lambda _: 30.0)
    assert checked_product(*long_factors())[0]
    monkeypatch.setattr(positive_product, "around", lambda _: arb(0))
    assert not checked_product(*long_factors())[0]
