from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from support import assert_agrees, fresh

import exactR as xr
from exactR.variance import VariancePrior


def model(I, J, ssb, ssw, lam_alpha, c_alpha, lam=0, c0=0):
    return xr.VarianceComponents(
        I, J, ssb, ssw, lam=lam, c0=c0, lam_alpha=lam_alpha, c_alpha=c_alpha
    )


EXAMPLE_1, EXAMPLE_2, EXAMPLE_3 = (
    (3, 3, 10, 6, 2, 4),
    (20, 10, 190, 180, 8, 10),
    (5, 2, 40, 5, 8, 1),
)


@pytest.mark.parametrize(
    "arguments, digits",
    [
        (EXAMPLE_1, "0.806230548300797563513751376435463498061414"),
        (EXAMPLE_2, "0.909565844715715561034401412847256070562389"),
        (EXAMPLE_3, "0.0823940775891424143739916752307821757318386"),
        ((1000, 100, 2500, 99000, 8, 10), "0.761304705226845318608249465278885553615955"),
        ((6, 5, "56357.5", 58830, *["0.002"] * 4), "0.601803205871281185201486152992787227080077"),
    ],
)
def test_reference_values(arguments, digits):
    posterior = model(*arguments)
    assert posterior.shrinkage().digits(42) == digits
    # A second route: E(1 - θ) comes from a different integral.
    A, B, C = posterior.exponents
    rest, whole = (xr.hill_f(A, b, C, posterior.q1, posterior.q2, "quadrature") for b in (B + 1, B))
    assert (1 - rest / whole).digits(42) == digits


@pytest.mark.parametrize(
    "arguments, p1, p2, lower, upper, near, asymptote, blended",
    [
        (EXAMPLE_1, "0.2387", "0.4774", "0.32", "0.92", 1, "0.76", "0.84"),
        (EXAMPLE_2, "0.4206", "0.2337", "0.21", "0.95", 1, "0.94", "0.90"),
        (EXAMPLE_3, "0.1069", "0.0427", "0.02", "0.94", 0, "0.06", "0.19"),
    ],
)
def test_the_numbers_that_hill_prints(arguments, p1, p2, lower, upper, near, asymptote, blended):
    posterior = model(*arguments)
    assert (f"{1 - posterior.q1:.4f}", f"{1 - posterior.q2:.4f}") == (p1, p2)
    assert [f"{bound:.2f}" for bound in posterior.shrinkage_bounds()] == [lower, upper]
    assert f"{posterior.asymptotic_approximation(near).approximation:.2f}" == asymptote
    assert f"{posterior.blended_approximation():.2f}" == blended


def test_the_ratio_says_when_an_asymptote_applies():
    assert f"{model(*EXAMPLE_1).asymptotic_approximation(1).ratio:.2f}" == "0.12"
    assert f"{model(*EXAMPLE_3).asymptotic_approximation(0).ratio:.2f}" == "0.02"
    small = model(5, 2, 40, 5, 8, "1e-12")
    approximation, ratio = small.asymptotic_approximation(near=0)
    assert ratio < 1e-20
    assert abs(approximation / small.shrinkage() - 1) < 1e-9
    with pytest.raises(xr.InputError, match="lam_alpha > 2"):
        model(*EXAMPLE_1).asymptotic_approximation(0)
    with pytest.raises(xr.InputError, match="lam_alpha >= 2"):
        model(3, 3, 10, 6, 1, 4).blended_approximation()


def test_against_the_joint_posterior_of_the_two_variances():
    I, J, ssb, ssw, lam_alpha, c_alpha, lam, c0 = arguments = (6, 4, 31, 17, 5, 3, 1.5, 2)
    within, between = np.meshgrid(*[np.exp(np.arange(-8, 14, 0.05))] * 2)
    total = within + J * between
    weight = (
        within ** (-(I * (J - 1) + lam) / 2) * np.exp(-(ssw + c0) / within / 2)
        * total ** (-(I - 1) / 2) * np.exp(-ssb / total / 2)
        * between ** (-lam_alpha / 2) * np.exp(-c_alpha / between / 2)
    )  # fmt: skip
    posterior, theta = model(*arguments), J * between / total
    for ours, quantity in [
        (posterior.shrinkage(), theta),
        (posterior.moment("-2.5"), theta**-2.5),
        (posterior.ratio_moment(), between / within),
        (posterior.ratio_moment("-1/2"), (between / within) ** -0.5),
        (posterior.within_variance(), within),
        (posterior.between_variance(), between),
    ]:
        assert_agrees(ours, float((weight * quantity).sum() / weight.sum()), 12)


def test_the_roots_are_exact():
    posterior = model(*EXAMPLE_1)
    for root in (1 / posterior.q1.sympy(), 1 - 1 / posterior.q2.sympy()):
        assert sympy.simplify(6 * root + 12 * (1 - root) + 10 * root * (1 - root)) == 0
    assert posterior.q1.sympy() == (sympy.sqrt(31) - 1) / 6
    assert_agrees(posterior.shrinkage(), posterior.shrinkage().sympy().n(40), 30)
    assert model(2, 2, 1, 2, 1, 1).q1.fraction() == F(1, 2)


def test_density_and_distribution_function_against_mpmath():
    posterior = model(*EXAMPLE_3)
    with mpmath.workdps(30):

        def kernel(x):
            return x**3.5 * (1 - x) ** 5 / (5 * x + 2 * (1 - x) + 40 * x * (1 - x)) ** 8.5

        below, above = mpmath.quad(kernel, [0, 0.03, 0.25]), mpmath.quad(kernel, [0.25, 1])
        assert_agrees(posterior.cdf(0.25), below / (below + above), 22)
        assert_agrees(posterior.survival(0.25), above / (below + above), 22)
        assert_agrees(posterior.density(0.25), kernel(mpmath.mpf(0.25)) / (below + above), 22)


@pytest.mark.parametrize("arguments", [EXAMPLE_1, (10**6, 100, 2_500_000, 99 * 10**6, 8, 10)])
@pytest.mark.parametrize("level", [F(1, 10**30), F(1, 2), 1 - F(1, 10**30)])
def test_quantiles_invert_the_distribution_function(arguments, level):
    posterior = model(*arguments)
    low, high = posterior.quantile(level).interval(15)
    assert posterior.cdf(low - F(1, 10**40)) < level < posterior.cdf(high + F(1, 10**40))


def test_the_ends_of_the_distribution():
    posterior = model(*EXAMPLE_1)
    assert [posterior.cdf(x).fraction() for x in (-1, 0, 1, 2)] == [0, 0, 1, 1]
    assert [posterior.quantile(p).fraction() for p in (0, 1)] == [0, 1]
    assert [posterior.density(x).fraction() for x in (-1, 0, 1)] == [0, 0, 0]
    flat_end = model(3, 3, 10, 6, 0, 4)
    assert flat_end.density(1).digits(10) == flat_end.density(1 - F(1, 10**20)).digits(10)
    with pytest.raises(xr.InputError, match="infinite"):
        model(2, 3, 10, 6, 0, 4).density(1)


def test_a_symmetric_posterior_has_an_exact_median():
    posterior = fresh(model(3, 2, 7, 6, 3, 3))
    assert posterior.quantile("1/2").fraction() == posterior.cdf("1/2").fraction() == F(1, 2)
    assert posterior.cdf("0.5000000000000000000001").digits(15) == "0.500000000000000"


@pytest.mark.parametrize("ssw, zero", [(2, "q2"), (50, "q1")])
def test_no_spread_between_groups(ssw, zero):
    posterior = model(4, 3, 0, ssw, 5, 4)
    assert getattr(posterior, zero).fraction() == 0
    A, B, C = posterior.exponents
    top, bottom = (xr.hill_f(a, B, C, posterior.q1, posterior.q2, "hyp2f1") for a in (A + 1, A))
    assert posterior.shrinkage().digits(30) == (top / bottom).digits(30)
    lower, upper = posterior.one_root_bounds()
    assert lower < posterior.shrinkage() < upper


def test_with_both_roots_gone_theta_is_a_beta_variable():
    assert model(4, 3, 0, 12, 6, 4).shrinkage().fraction() == F(11, 20)
    with pytest.raises(xr.InputError, match="ssb = 0"):
        model(*EXAMPLE_2).one_root_bounds()


def test_sums_of_squares_are_exact_and_means_shrink():
    offset = 10**30
    groups = [[offset + F(x) for x in row] for row in (["0.1", "0.3"], [1, 2], ["2.6", 3])]
    posterior = xr.VarianceComponents.from_groups(groups, lam_alpha=4, c_alpha=1)
    assert (posterior.I, posterior.J, posterior.ssb, posterior.ssw) == (3, 2, F("6.76"), F("0.6"))
    first, second, _ = posterior.group_means()
    assert second.fraction() == offset + F(3, 2)
    assert ((second - first) / "1.3").digits(20) == posterior.shrinkage().digits(20)


def test_groups_in_other_forms():
    rows = [[1, 2], [4, 7]]
    for groups in (np.array(rows), dict(zip("ab", rows, strict=True)), sympy.Matrix(rows)):
        assert xr.VarianceComponents.from_groups(groups, lam_alpha=4, c_alpha=1).ssb == 16
    posterior = model(2, 2, 16, 5, 4, 1)
    assert posterior.group_means([-2, 2])[1].digits() == (2 * posterior.shrinkage()).digits()
    with pytest.raises(xr.InputError, match="observed must list"):
        posterior.group_means()


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: xr.VarianceComponents(3, 3, 10, 6), "no default"),
        (lambda: model(3, 3, 10, 6, 2, 0), "c_alpha must be positive.*improper"),
        (lambda: model(3, 3, 10, 0, 2, 1), "c0 must be positive.*improper"),
        (lambda: model(1, 3, 0, 6, 2, 1), "I must be a whole number of 2"),
        (lambda: model(3, 1, 1, 6, 2, 1), "ssw must be 0 when J is 1"),
        (lambda: model(3, 3, -1, 6, 2, 1), "ssb must not be negative"),
        (lambda: model(*EXAMPLE_1).ratio_moment(2), "infinite.*above 4, and that is 4"),
        (lambda: model(*EXAMPLE_1).moment(-4), "infinite.*I J . lam - 1 above 8"),
        (lambda: model(2, 3, 1, 6, 1, 1).between_variance(), "infinite"),
        (lambda: model(3, 1, 1, 0, 1, 1, 0, 1).within_variance(), "infinite"),
        (lambda: xr.VarianceComponents.from_groups({"a": [1, 2], "b": []}), "'b'. is empty"),
        (lambda: xr.VarianceComponents.from_groups([[1, 2], [3, "x"]]), r"groups\[1\]\[1\]"),
        (lambda: VariancePrior.from_mean(1, lam=2), "infinite unless lam > 2"),
        (lambda: VariancePrior(4, 1).sd(), "infinite unless lam > 4"),
    ],
)
def test_errors_say_why(make, message):
    with pytest.raises(xr.InputError, match=message):
        make()


def test_priors_have_the_beliefs_that_chose_them():
    from scipy import optimize, stats

    between, within = VariancePrior.from_mean_and_sd(6, 3), VariancePrior.from_mode(2, lam=5)
    law = stats.invgamma(float(between.lam) / 2, scale=float(between.c) / 2)
    assert (law.mean(), law.std()) == pytest.approx((6, 3))
    assert (between.mean(), between.sd(), within.mode()) == (6, 3, 2)
    scale = within.lam * between.c / (between.lam * within.c)
    ratio = stats.f(float(within.lam), float(between.lam), scale=float(scale))
    peak = optimize.minimize_scalar(lambda x: -ratio.pdf(x), bounds=(0, 5)).x
    assert float(between.ratio_mean(within)) == pytest.approx(ratio.mean())
    assert float(between.ratio_mode(within)) == pytest.approx(peak, rel=1e-4)
