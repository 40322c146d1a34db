"""The pooled integral against another route, and what happens when a bound is taken away."""

import math
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pytest
from flint import arb, fmpq, fmpq_poly, fmpz_poly
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from support import assert_agrees, assert_sound

import exactR as xr
from exactR.integrate import trapezoid
from exactR.number import to_fmpq, working_precision
from exactR.tables import Concentration, Pooled, concentration, positive_product, power_moments
from exactR.tables.hierarchy import Hierarchy, Workspace
from exactR.tables.power_moments import PowerMoments
from exactR.tables.weights import Weights

SCALES = st.sampled_from(["1e-400", "1e-9", "0.002", "1/2", 1, "3/2", 2, "2.1", 7, 1000, "1e18"])
AREA = st.lists(st.sampled_from([0, 0, 1, 2, 3, 7, 40]), min_size=4, max_size=4)


def hierarchy(counts, k, nu):
    totals = tuple(map(sum, counts))
    return Hierarchy("cells", counts, (mpq(k),) * len(counts[0]), Workspace(totals, mpq(nu)))


def evidence(counts, k, nu):
    return hierarchy(counts, k, nu).evidence


def rising_polynomial(n):
    return math.prod((fmpq_poly([j, 1]) for j in range(n)), start=fmpq_poly([1]))


def by_fractions_and_mpmath(counts, k, nu, power=0, end=mpmath.inf):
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
        return (
            tau**power
            * mpmath.polyval(top, tau)
            / mpmath.polyval(bottom, tau)
            / mpmath.cosh(v / 2) ** nu
        )

    scale = integrand(0)  # mpmath's tolerance is absolute
    pieces = [
        *(v for v in (-mpmath.inf, -20, -4, 0, 4, 20) if v < mpmath.log(end)),
        mpmath.log(end),
    ]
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


def test_only_the_peak_is_summed_in_full():
    model = hierarchy(((20, 5), (8, 17)) * 200, 1, 2)
    model.evidence.digits()
    (moments,) = model.workspace._latest.values()
    fine = [bits for _, bits in moments._known if bits > power_moments._ROUGH_BITS]
    assert 0 < len(fine) < len(moments.runs) / 3


def isolated(monkeypatch, module, term):
    """Shrink the other error term, so that it cannot hide the loss of this one."""
    rule, walk = trapezoid.power_product_rule, PowerMoments._walk
    if term == "tails":
        monkeypatch.setattr(module, "power_product_rule", lambda m, bits: rule(m, bits + 60))
    else:
        monkeypatch.setattr(PowerMoments, "_walk", lambda *given: walk(*given[:-1], 100))
        monkeypatch.setattr(
            concentration, "sum_outward", lambda f, rest, _: trapezoid.sum_outward(f, rest, 60)
        )


@pytest.mark.parametrize("term", ["step", "tails"])
@pytest.mark.parametrize(("n", "nu", "shift"), [(2, 40, 0), (2, 1, 0), (30, 2, 0), (3, 60, 20)])
def test_each_power_is_enclosed(term, n, nu, shift, monkeypatch):
    def by_mpmath(K):
        def f(v):
            return (
                mpmath.exp((K + shift) * v)
                / mpmath.rf(tau := mpmath.exp(v), n)
                * (tau / (1 + tau) ** 2) ** (nu / 2)
            )

        peak = max(map(f, range(-9, 9)))
        return peak * mpmath.quad(lambda v: f(v) / peak, [-70, -20, -5, 0, 2, 5, 20, 70])

    isolated(monkeypatch, power_moments, term)
    with working_precision(128):
        moments = PowerMoments(Weights((n,), mpq(nu)), shift)
        balls = [ball for run in moments.runs for ball in moments.of(run, 8)]
        for K in {1, (n + 1) // 2, n}:
            assert balls[K - 1].overlaps(arb(float(by_mpmath(K))) * arb(1, 1e-11))


@pytest.mark.parametrize("term", ["step", "tails"])
@pytest.mark.parametrize("is_upper", [False, True])
@pytest.mark.parametrize(("nu", "x"), [(2, 3), (60, 3), (60, 0.25)])
def test_each_tail_of_the_concentration_is_enclosed(term, is_upper, nu, x, monkeypatch):
    # One observation says nothing of τ, so τ / (1 + τ) keeps its prior Beta(ν/2, ν/2).
    isolated(monkeypatch, concentration, term)
    with working_precision(128):
        ball = concentration._Posterior(hierarchy(((1, 0),), 1, nu), 100).tail(arb(x), is_upper, 8)
        share = (1 if is_upper else arb(x)) / (1 + arb(x))
        assert ball.contains(share.beta_lower(nu / 2, nu / 2, regularized=1))


def test_the_concentration_by_another_route():
    counts, k, nu = ((5, 1, 0), (1, 4, 2)), 1, 5
    law = Concentration(hierarchy(counts, k, nu))
    with mpmath.workdps(22):
        integral = partial(by_fractions_and_mpmath, counts, fmpq(k), mpmath.mpf(nu))
        whole = integral()
        assert_agrees(law.moment("3/2"), integral(power=1.5) / whole, 15)
        assert_agrees(law.moment(-2), integral(power=-2) / whole, 15)
        assert_agrees(law.cdf(2), integral(end=2) / whole, 15)
    for p in ("0.01", "0.9"):
        assert_agrees(law.cdf(law.quantile(p).digits(9)), Fraction(p), 8)
    assert_agrees(law.density(2), float((law.cdf("2.00001") - law.cdf("1.99999")) * 50_000), 8)
    assert_sound(law.cdf(2), low=(4, 12), high=40)
    with pytest.raises(xr.InputError, match="infinite from ν/2"):
        law.moment("5/2")


def test_many_digits_of_a_handful_of_observations():
    # For the counts (2, 1), P/Q = τ (τ + 2) / (12 (τ + 1)(τ + 2)), and E τ / (τ + 1) = 1/2.
    assert evidence(((2, 1),), 1, 2).digits(300) == xr.Certified("1/24").digits(300)
    with mpmath.workdps(70):
        counts = ((2, 2), (3, 0))
        assert_agrees(
            evidence(counts, 1, 2), by_fractions_and_mpmath(counts, fmpq(1), mpmath.mpf(2)), 55
        )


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


def test_the_dropped_terms_are_bounded(monkeypatch):
    monkeypatch.setattr(positive_product, "_depth", lambda _: 30.0)
    assert checked_product(*long_factors())[0]


def test_the_peak_of_the_tilted_logarithms_allows_for_rounding():
    slope, logs = 1e16 / 3, np.arange(1000) * (1e16 / 3)
    _, peak = positive_product._largest(logs, slope, 50.0)
    assert all(Fraction(log) - Fraction(slope) * i <= peak for i, log in enumerate(logs))


def test_products_in_logarithms():
    a, b = long_factors()
    logs = [np.array([math.log(int(c)) for c in p.coeffs()]) for p in (a, b, a * b)]
    assert positive_product.multiply_logs(*logs[:2]) == pytest.approx(logs[2], abs=1e-9)
