import math

import mpmath
import pytest
from flint import acb, arb, ctx
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr
from exactR.integrate import power_integral as kernel
from exactR.integrate.power_integral import power_integral
from exactR.integrate.power_product import PowerProduct
from exactR.number import to_arb, working_precision

TEN = mpq(10)


def integral(b, factors, bits=100):
    return power_integral(mpq(b), [tuple(map(mpq, factor)) for factor in factors], bits)


def beta(a, b):
    with working_precision(3000):
        a, b = to_arb(mpq(a)), to_arb(mpq(b))
        return (a.lgamma() + b.lgamma() - (a + b).lgamma()).exp()


def beta_by_quadrature(a, b, bits):
    return integral(a, [(1, 1, -mpq(a) - b)], bits)


def scales(least, most):
    return st.builds(lambda m, e: mpq(m, 7) * TEN**e, st.integers(1, 69), st.integers(least, most))


@given(scales(-12, 18), scales(-12, 18), scales(-300, 300), st.integers(2, 200))
def test_beta_integrals_are_enclosed_tightly_at_every_scale(a, b, ratio, bits):
    ball = integral(a, [(1, ratio, -a - b)], bits)
    with working_precision(3000):
        assert ball.contains(beta(a, b) / to_arb(ratio) ** to_arb(a))
    assert ball.rel_accuracy_bits() >= bits - 3


@given(
    st.lists(st.tuples(scales(-8, 8), scales(-1, 7), st.sampled_from([1, -1])), max_size=4),
    scales(-6, 6),
    scales(-6, 6),
    st.integers(2, 40),
)
def test_rough_balls_hold_fine_ones_of_the_mirror_image(powers, b, decay, bits):
    factors = [(1, r, sign * c) for r, c, sign in powers]
    factors.append((3, 2, -b - decay - sum(c for _, _, c in factors)))
    fine = integral(decay, [(beta, alpha, c) for alpha, beta, c in factors], bits + 60)
    assert integral(b, factors, bits).contains(fine)
    assert fine.rel_accuracy_bits() >= bits + 55


@pytest.mark.parametrize(
    "a, b", [(TEN**400, TEN**400), (TEN**-400, 2), (TEN**-9, TEN**9), (1, TEN**18)]
)
def test_extreme_exponents(a, b):
    ball = beta_by_quadrature(a, b, 60)
    assert ball.contains(beta(a, b))
    assert ball.rel_accuracy_bits() >= 57


def test_a_long_plateau():
    r = TEN**300
    with working_precision(300):
        exact = 2 * to_arb(r).log() / to_arb(r * r - 1)
    assert integral(1, [(1, r, -1), (r, 1, -1)]).contains(exact)


def test_two_sharp_peaks_far_apart_both_count():
    n, r = 10**8, TEN**60
    ball = integral(n, [(1, r, -2 * n), (1, 1, 2 * n), (r, 1, -2 * n)])
    with working_precision(300):  # each peak is a beta integral, to 50 digits
        assert ball.contains(2 * beta(n, n) / to_arb(r) ** (3 * n))


def test_huge_factors_that_nearly_cancel_need_few_nodes():
    n = TEN**18
    with xr.budget(seconds=5):
        ball = integral(2, [(1, 1, n), (1, 1 + 1 / n, -n - 5)], 45)
    with mpmath.workdps(25):
        limit = mpmath.quad(lambda u: u * (1 - u) ** 2 * mpmath.exp(-u), [0, 1])
        assert ball.contains(arb(str(limit)))


def test_hundreds_of_factors():
    count = 200
    ball = integral(1, [(j, 1, -1) for j in range(1, count + 1)], 60)
    with working_precision(1000):  # by partial fractions
        exact = sum(
            (-1) ** j * arb(j).log() / (math.factorial(j - 1) * math.factorial(count - j))
            for j in range(1, count + 1)
        )
    assert ball.contains(exact)


def test_factors_with_a_zero_coefficient():
    ball = integral(-1, [(0, 3, 2), (5, 0, -1), (0, 0, 0), (2, 2, -1), (1, 1, -1)])
    with working_precision(300):
        assert ball.contains(arb(9) / 10)
    assert integral(1, [(0, 0, 1), (1, 1, -2)]) == 0


def test_balls_as_coefficients():
    with working_precision(200):
        root = arb(2).sqrt()
        ball = power_integral(mpq(1), [(mpq(1), root, mpq(-2))], 100)
        assert ball.contains(1 / root)
    assert ball.rel_accuracy_bits() >= 97
    for vague in (arb(0, 1e-30), arb(1, 0.3), arb("nan")):
        assert not power_integral(mpq(1), [(mpq(1), vague, mpq(-2))], 100).is_finite()


@pytest.mark.parametrize(
    "b, factors", [(0, [(1, 1, -2)]), (2, [(1, 1, -2)]), (1, []), (1, [(0, 0, -1), (1, 1, -2)])]
)
def test_divergence_is_an_error(b, factors):
    with pytest.raises(xr.InputError, match="diverges"):
        integral(b, factors)


def test_work_beyond_the_budget_is_refused():
    one, far = mpq(1), TEN**100_000
    plateau = [(one, far, -one), (far, one, -one)]
    for b, factors, bits in ((1, plateau, 3000), (TEN**9999, [(1, 1, -(TEN**10000))], 50)):
        with pytest.raises(xr.TooCostly):
            integral(b, factors, bits)


def test_flint_is_left_as_it_was():
    before = ctx.prec, ctx.cap
    beta_by_quadrature(mpq(1, 2), mpq(1, 2), 200)
    assert (ctx.prec, ctx.cap) == before


@pytest.mark.parametrize("a", ["1/2", "1000"])
def test_the_nodes_left_out_are_bounded(monkeypatch, a):
    # Make the step and the rounding so fine that their bounds cannot stand in for these.
    rule = kernel.power_product_rule
    monkeypatch.setattr(kernel, "power_product_rule", lambda mass, _: rule(mass, 100))
    monkeypatch.setattr(kernel, "_spare_bits", lambda *_: 100)
    assert beta_by_quadrature(mpq(a), mpq(a), 10).contains(beta(a, a))


@pytest.mark.parametrize("name, b", [("power_product_rule", 50), ("strip_rule", 10**12)])
def test_a_coarse_step_is_bounded(monkeypatch, name, b):
    rule = getattr(kernel, name)
    monkeypatch.setattr(kernel, name, lambda *arguments: rule(*arguments[:-1], 10))
    assert beta_by_quadrature(50, b, 100).contains(beta(50, b))


def test_a_tail_integral_is_bounded():
    with working_precision(100):
        product = PowerProduct(mpq(1), [(arb(1), mpq(3))])
        x = product.tail_edge().exp()
        assert product.log_tail_integral().exp() > ((1 + x) ** 4 - 1) / 4


def holds_curvature(centre, y, enough):
    ratios, exponents = [arb(1), arb(1.0625), arb(0.5)], [10**6, -(10**6), 1000]
    with working_precision(200):
        product = PowerProduct(mpq(1), list(zip(ratios, map(mpq, exponents), strict=True)))
        bound = product.curvature(arb(centre - 0.25), arb(centre + 0.25), y, arb(enough))
        points = [acb(centre + i / 16, y).exp() for i in range(-4, 5)]
        return all(
            abs(sum(c * r * x / (1 + r * x) ** 2 for r, c in zip(ratios, exponents, strict=True)))
            <= bound
            for x in points
        )


@given(st.integers(-40, 40), st.sampled_from([0.0, 0.5, 2.0]), st.sampled_from([1, 1e4, 1e9]))
def test_the_curvature_is_bounded_on_and_off_the_line(eighths, y, enough):
    assert holds_curvature(eighths / 8, y, enough)


def test_a_short_series_still_bounds_the_curvature(monkeypatch):
    by_series = PowerProduct._curvature_by_series
    monkeypatch.setattr(  # keep only the first term
        PowerProduct, "_curvature_by_series", lambda *a: by_series(*a[:-1], arb(1e30))
    )
    assert holds_curvature(0, 0.0, 1)


def test_the_curvature_grows_off_the_line():
    with working_precision(100):
        bound = PowerProduct(mpq(1), [(arb(1), mpq(-2))]).curvature(arb(-1), arb(1), 2.0, arb(0))
        x = acb(0, 2).exp()
        assert not abs(2 * x / (1 + x) ** 2) > bound
