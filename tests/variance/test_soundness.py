from fractions import Fraction as F
from itertools import product, repeat

import mpmath
import pytest
from flint import arb
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from support import assert_agrees, assert_sound

import exactR as xr
from exactR.number import working_precision
from exactR.special.binomial_series import binomial_series


def fractions(low, high, denominators=(1, 2, 3, 10)):
    return st.sampled_from(denominators).flatmap(
        lambda d: st.integers(int(low * d) + 1, int(high * d)).map(lambda n: F(n, d))
    )


def scales(least, most):
    return st.builds(lambda m, e: m * F(10) ** e, fractions(0, 9), st.integers(least, most))


def applicable(function, arguments, methods):
    for method in methods:
        try:
            yield function(*arguments, method=method)
        except xr.InputError as error:
            assert f'method "{method}" needs' in str(error)


NEAR_ENDS = st.one_of(scales(-30, -1), scales(-30, -1).map(lambda p: 1 - p))


@given(fractions(0.05, 0.9, (20,)), fractions(-1, 30), fractions(-30, 30))
def test_every_method_for_psi(q, s, t):
    with mpmath.workdps(60):
        z, a, c = (mpmath.mpf(x.numerator) / x.denominator for x in (q, s + 1, t + 1))
        reference = z**a / a * mpmath.hyp2f1(a, c, a + 1, z)
    methods = ["auto", "closed", "recurrence", "series", "expansion", "quadrature"]
    for value in applicable(xr.psi, (q, s, t), methods):
        assert_sound(value)
        assert_agrees(value, reference, 25)


@given(NEAR_ENDS, scales(-9, 9), scales(-9, 9), st.sampled_from([1, -1]))
def test_psi_over_wide_ranges_obeys_its_recursion(q, first, size, sign):
    s, t = first - 1, sign * size
    value = xr.psi(q, s, t)
    assert_sound(value)
    parts = xr.psi(q, s + 1, t, "quadrature") + xr.psi(q, s, t - 1, "quadrature")
    assert value.arb(80).overlaps(parts.arb(80))


@given(
    fractions(-1, 8, (1, 1, 3)),
    fractions(-1, 8, (1, 1, 2)),
    fractions(-6, 12, (1, 2)),
    st.sampled_from([0, F(1, 50), F(1, 5)]),
    st.sampled_from([0, F(1, 7), F(1, 3)]),
)
def test_every_method_for_f(A, B, C, q1, q2):
    reference = xr.hill_f(A, B, C, q1, q2, "quadrature").arb(100)
    methods = ["closed", "psi_sum", "psi_sum_in_s", "psi_sum_in_t", "expansion", "series"]
    methods += ["psi_series", "mixture", "hyp2f1", "appell", "quadrature"]
    for value in applicable(xr.hill_f, (A, B, C, q1, q2), methods):
        assert_sound(value, low=(4, 12), high=50)
        assert value.arb(50).overlaps(reference)


@given(scales(-9, 8), scales(-9, 8), scales(-3, 8), NEAR_ENDS, NEAR_ENDS)
def test_f_over_wide_ranges_splits_into_theta_and_its_complement(a, b, C, q1, q2):
    value = xr.hill_f(a - 1, b - 1, C, q1, q2)
    assert_sound(value, high=80)
    parts = xr.hill_f(a, b - 1, C, q1, q2) + xr.hill_f(b, a - 1, C, q2, q1)
    assert value.arb(60).overlaps(parts.arb(60))


MODELS = st.builds(
    xr.VarianceComponents,
    st.sampled_from([2, 3, 10, 1000]),
    st.sampled_from([2, 5, 10**4]),
    st.one_of(st.just(0), scales(-6, 9)),
    scales(-6, 9),
    lam=fractions(0, 9),
    c0=scales(-6, 3),
    lam_alpha=fractions(1, 9),
    c_alpha=scales(-9, 6),
)


@given(MODELS)
def test_the_posterior_means(model):
    mean = model.shrinkage()
    for value in (mean, model.ratio_moment(), model.within_variance(), model.between_variance()):
        assert_sound(value, low=(4, 20), high=70)
    lower, upper = model.shrinkage_bounds()
    assert not (lower.arb(60) > mean.arb(60) or mean.arb(60) > upper.arb(60))


@given(MODELS, fractions(0, 0.99, (100,)))
def test_the_distribution(model, level):
    assert_sound(model.quantile(level), low=(6,), high=30)
    x = model.quantile(level).interval(9)[0]
    for value in (model.cdf(x), model.density(x)):
        assert_sound(value, low=(4, 20), high=70)
    assert (model.cdf(x) + model.survival(x)).arb(60).contains(1)


@pytest.mark.parametrize("c", [1, 30])
def test_the_rest_of_a_binomial_series(c):
    with working_precision(100):
        for z, bits in product((0.25, 0.5, 0.875), range(8)):
            ball = binomial_series(mpq(c), arb(z), repeat(arb(1)), bits)
            assert ball.contains((1 - arb(z)) ** -c)
