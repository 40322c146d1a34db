"""The pooled integral against another route, and what happens when a bound is taken away."""

import math
from fractions import Fraction
from functools import partial
from operator import mul

import mpmath
import numpy as np
import pytest
from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz_poly
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_agrees, assert_sound

import exactR as xr
from exactR.floats import DOUBLES, SPLIT_DOUBLES
from exactR.integrate import trapezoid
from exactR.integrate.adaptive_gauss import around_ellipse
from exactR.number import to_fmpq, working_precision
from exactR.tables import Concentration, Pooled, positive_product, power_moments, scaled_floats
from exactR.tables.concentration import LogConcentration
from exactR.tables.hierarchy import Hierarchy, Workspace
from exactR.tables.numerator import Numerators
from exactR.tables.positive_product import BALL_LISTS, Logarithms
from exactR.tables.power_moments import PowerMoments, Weights
from exactR.tables.scaled_floats import ScaledFloats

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
    assert_sound(pooled.bayes_factor(area, given), low=(4, 14), high=36)
    if given == "none":
        assert_sound(pooled.mean(area)[0][1], low=(8,), high=30)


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
    assert 0 < len(moments._held) < len(moments.runs) / 3


def isolated(monkeypatch, term):
    """Shrink the other error term, so that it cannot hide the loss of this one."""
    rule, walk = trapezoid.power_product_rule, PowerMoments._walk
    if term == "tails":
        monkeypatch.setattr(power_moments, "power_product_rule", lambda m, bits: rule(m, bits + 60))
    else:
        monkeypatch.setattr(PowerMoments, "_walk", lambda *given: walk(*given[:-1], 100))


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

    isolated(monkeypatch, term)
    with working_precision(128):
        moments = PowerMoments(Weights((n,), mpq(nu)), shift)
        balls = [ball for run in moments.runs for ball in moments.of(run, 8)]
        for K in {1, (n + 1) // 2, n}:
            assert balls[K - 1].overlaps(arb(float(by_mpmath(K))) * arb(1, 1e-11))


@pytest.mark.parametrize("term", ["rule", "rest"])
@pytest.mark.parametrize("is_upper", [False, True])
@pytest.mark.parametrize(("nu", "x"), [(2, 3), (60, 3), (60, 0.25)])
def test_each_tail_of_the_concentration_is_enclosed(term, is_upper, nu, x, monkeypatch):
    rest = LogConcentration._rest
    if term == "rest":  # shrink the other error term
        monkeypatch.setattr("exactR.integrate.adaptive_gauss._cached_degree", lambda _: 40)
    else:
        monkeypatch.setattr(LogConcentration, "_rest", lambda *given: rest(*given) * 2**60)
    with working_precision(128):
        # One observation says nothing of τ, so τ / (1 + τ) keeps its prior Beta(ν/2, ν/2).
        law = LogConcentration(hierarchy(((1, 0),), 1, nu), 100)
        for end in (arb(x), arb(x) * 1.25, arb(x) / 64):  # the later ones start from the first
            share = (1 if is_upper else end) / (1 + end)
            truth = share.beta_lower(nu / 2, nu / 2, regularized=1)
            assert law.tail(end.log(), is_upper, 12).contains(truth)


@pytest.mark.parametrize("centre", [-9, -3, 0, 3, 7, 12])
@pytest.mark.parametrize(("counts", "nu"), [(((1, 0),), 90), (((30, 30),), 1), (((60, 0),), 1)])
def test_the_density_is_bounded_on_each_ellipse(counts, nu, centre):
    with working_precision(128):
        law = LogConcentration(hierarchy(counts, 1, nu), 100)
        bound = law.bound({"v": around_ellipse(arb(centre - 1), arb(centre + 1), 4.0)})
        for turn in range(16):
            z = 4 * acb(turn / 8).exp_pi_i()
            tau = (centre + (z + 1 / z) / 2).exp()
            above = acb_poly(law._polynomial)(tau) * tau**law._first * law._constant
            size = abs(above / tau.rising(sum(counts[0]))) * abs(tau / (1 + tau) ** 2) ** (nu / 2)
            assert size <= bound


def test_the_bound_on_an_ellipse_allows_for_a_peak_between_its_ends():
    with working_precision(128):
        law = LogConcentration(hierarchy(((1, 0),), 1, 4000), 100)
        box = {"v": around_ellipse(arb(-0.1), arb(0.1), 4.0)}
        assert law.bound(box) > law.density(arb(0)) * arb(17).exp()


@pytest.mark.parametrize(("nu", "p"), [("1/4", "0.9"), (2, "1e-30"), ("1e18", "0.975")])
def test_the_quantiles_of_a_prior_that_no_data_have_changed(nu, p):
    law = Concentration(hierarchy(((1, 0),), 1, nu))
    low, high = law.quantile(1 - Fraction(p)), law.quantile(p)
    assert_agrees(low * high, 1, 12)  # τ and 1/τ have one distribution
    assert_agrees(high, stats.f.ppf(float(p), *[float(Fraction(nu))] * 2), 8)
    assert (law.cdf("1e400").digits(3), law.cdf(1).digits(3)) == ("1.00", "0.500")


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
        balls = BALL_LISTS.product(*([+arb(c) for c in p.coeffs()] for p in (a, b)))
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
    assert Logarithms.product(*logs[:2]) == pytest.approx(logs[2], abs=1e-9)


in_floats = pytest.mark.parametrize("floats", [DOUBLES, SPLIT_DOUBLES], ids=["doubles", "split"])


def scaled(form, polynomial):
    return form.of_balls([arb(c) for c in polynomial.coeffs()])


def assert_holds(form, product, exact):
    """Assert that each coefficient is within the error that its count of roundings allows."""
    for k, truth in enumerate(exact.coeffs()):
        found = form.floats.to_ball(product.mantissas[k]) * arb((1, int(product.exponents[k])))
        assert abs(truth / found - 1) <= form.floats.error(product.roundings)


@in_floats
@pytest.mark.parametrize("length", [1, 2, 40, 500])
def test_products_in_floats(floats, length):
    form, a = ScaledFloats(floats), long_factors()[0]
    b = math.prod((fmpz_poly([j + 1, 3]) for j in range(length - 1)), start=fmpz_poly([7]))
    with working_precision(200):
        product = form.product(scaled(form, a), scaled(form, b))
        assert_holds(form, product, a * b)
        assert product.roundings < 400
        inner = form.inner(scaled(form, a), product[: len(a)])
        assert inner.contains(sum(map(mul, a.coeffs(), (a * b).coeffs())))
        assert inner.rel_accuracy_bits() > floats.bits - 13


def test_the_roundings_of_products_add_up():
    form, factor = ScaledFloats(DOUBLES), fmpz_poly([2**53 + 1] * 2)  # each rounds by a whole ε
    with working_precision(200):
        product = scaled(form, factor)
        for _ in range(9):
            product = form.product(product, product)
        assert_holds(form, product, factor**512)


@in_floats
@pytest.mark.parametrize("fault", ["aside", "astray", "tilted"])
def test_a_bad_plan_for_a_product_is_noticed(floats, fault, monkeypatch):
    def bad_plan(*given, plan=scaled_floats._plan):
        slopes, low, width = plan(*given)
        if fault == "tilted":
            return slopes + 40, 0 * low, len(given[0])
        if fault == "aside":
            low[len(low) // 2] += width // 3
        else:
            low[-1] = slopes[-1] = 0
        return slopes, low, width

    monkeypatch.setattr(scaled_floats, "_plan", bad_plan)
    form = ScaledFloats(floats)
    with working_precision(200):
        a, b = (scaled(form, factor) for factor in long_factors())
        with pytest.raises(scaled_floats.OutOfRange):
            form.product(a, b)


@pytest.mark.parametrize("k", ["1/1000", ["1e-400", "1e400", 1, 7]])
def test_floats_and_balls_give_one_factor(k, monkeypatch):
    monkeypatch.setattr("exactR.tables.hierarchy._FEWEST_FOR_FLOATS", 0)
    tables = [[[40, 2], [4, 9]], [[3, 0], [6, 9]], [[0, 0], [1, 2]]]
    pooled = Pooled(tables, k, k_rows="1/3", k_columns=[50, 1])
    for factor in (pooled.bayes_factor(1), pooled.bayes_factor(2, "all"), pooled.mean(0)[0][1]):
        assert_sound(factor, low=(20, 50), high=66)


@given(st.lists(AREA, min_size=1, max_size=3), st.lists(SCALES, min_size=4, max_size=4))
def test_the_polynomial_is_log_concave(areas, k):
    counts = tuple(map(tuple, areas))
    with working_precision(128):
        _, p = Numerators(BALL_LISTS).polynomial(counts, tuple(map(mpq, k)), counts)
        assert not any(p[i] * p[i] < p[i - 1] * p[i + 1] for i in range(1, len(p) - 1))


def test_the_powers_that_are_not_summed_are_bounded():
    with working_precision(128):
        moments = PowerMoments(Weights((30,), mpq(2)))
        balls = [ball for run in moments.runs for ball in moments.of(run, 100)]
        coefficients = [(2.0**-40 if K else 1) / ball for K, ball in enumerate(balls)]
        moments.of = lambda run, bits, of=moments.of: of(run, 100)
        assert moments.mean(BALL_LISTS, 1, coefficients, 8).contains(1 + 29 * 2.0**-40)
