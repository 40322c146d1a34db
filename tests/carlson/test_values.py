"""Published examples, each by more than one route."""

import inspect
import sys
from fractions import Fraction

import mpmath
import pytest
import sympy
from carlson_cases import DENSE, EXACT_METHODS, MENINGITIS, SURVEYS, band, crimes, multiplied_out
from support import assert_agrees

import exactR as xr


@pytest.mark.parametrize("method", ["auto", "closed", *EXACT_METHODS])
def test_three_surveys(method):
    assert xr.R(*SURVEYS, method).fraction() == Fraction(1, 1916728694802277619110848000)


@pytest.mark.parametrize("method", ["auto", *EXACT_METHODS])
def test_meningitis(method):
    b, G, c = MENINGITIS
    first = xr.R(b, G, c, method)
    assert first.fraction() == Fraction(496, 81345) == multiplied_out(b, G, c)
    assert (xr.R([8, *b[1:]], G, c, method) / first).fraction() == Fraction(4678309, 4551296)


def test_the_example_that_the_paper_could_not_expand():
    b, G, c = DENSE
    digits = "3.14708257590409200947051518286e-20"
    assert xr.R(b, G, c).digits(30) == digits
    assert xr.Certified(xr.R(b, G, c).fraction()).digits(30) == digits
    assert (xr.R(b, G, [6, *c[1:]]) / xr.R(b, G, c)).digits(
        30
    ) == "0.245325283212104053114604368962"
    assert xr.R([1] * 6, G, c).digits(30) == "3.13117387111583182365068235168e-20"


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_crimes(method):
    assert xr.R(*crimes(), method).digits(30) == "8.54937287730466502688583475122e-249"


def test_crimes_with_larger_counts():
    digits = "6.38760280909077924925854438682e-2449"
    assert xr.R(*crimes(10)).digits(30) == digits
    assert xr.Certified(xr.R(*crimes(10)).fraction()).digits(30) == digits


@pytest.mark.parametrize("method", ["auto", "contraction", "quadrature"])
def test_crimes_times_a_hundred(method):
    assert xr.R(*crimes(100), method).log().digits(14) == "-56265.933431883"


def test_band():
    assert xr.R(*band(40)).digits(29) == "5.8674242985243624908535094752e-656"
    assert xr.R(*band(4), "contraction").fraction() == xr.R(*band(4), "recurrence").fraction()


def test_chess():
    """The Bradley-Terry likelihood of the R package hyper2."""
    G = [[1, 0, 0, 1, 0, 1], [0, 1, 0, 1, 1, 0], [0, 0, 1, 0, 1, 1]]
    value = xr.R([1, 1, 1], G, [30, 36, 22, -35, -35, -18])
    assert value.digits(13) == "2.885660705974e-28"
    assert value.method == "quadrature"
    with pytest.raises(xr.NoExactForm):
        value.fraction()


def test_nested_sets_with_real_exponents_give_gamma_functions():
    value = xr.R([1, 2, 3], [[2, 1], [2, 0], [0, 0]], ["-3/2", "1/3"], "closed")
    third, gamma = sympy.Rational(1, 3), sympy.gamma
    inner = gamma(1 + third) * gamma(3) / gamma(3 + third)
    outer = gamma(sympy.Rational(11, 6)) * gamma(6) / gamma(3) / gamma(sympy.Rational(29, 6))
    expected = inner * outer / sympy.sqrt(8)
    assert sympy.simplify(sympy.expand_func(value.sympy() / expected)) == 1
    assert_agrees(value, expected.evalf(50), 40)


def test_gamma_functions_that_pair_off_give_a_fraction():
    # Γ(1/2) Γ(1) / Γ(3/2), and a perfect root
    assert xr.R([1, 1], [[4], [0]], ["-1/2"]).fraction() == 1
    assert xr.R([1, 2], [[1], [0]], ["1/3"]).fraction() == Fraction(9, 14)
    assert xr.R(["1/2", "1/2"], [[1], [0]], ["1/2"]).sympy() == 2 / sympy.pi


@pytest.mark.parametrize("method", ["expansion", "contraction", "quadrature"])
def test_a_pole_that_only_the_other_columns_make_finite(method):
    """(u0 + u1)^-3 alone diverges with b = 1; the whole columns inside its set rescue it."""
    G, c = [[1, 1, 1], [1, 2, 0], [0, 0, 1]], ["-7/2", 2, 1]

    def integrand(s, t):
        u = s * t, s * (1 - t), 1 - s
        return 2 * s ** mpmath.mpf(-2.5) * (u[0] + 2 * u[1]) ** 2 * (u[0] + u[2])

    direct = mpmath.quad(lambda r, t: 2 * r * integrand(r * r, t), [0, 1], [0, 1])
    assert_agrees(xr.R([1, 1, 1], G, c, method), direct, 12)


def test_trivial_cases():
    assert xr.R([1, 2], [], []).fraction() == xr.R([1, 2], [[], []], []).fraction() == 1
    assert xr.R([3], [[2, -1]], [5, 3]).fraction() == -32
    assert xr.R([1, 2], [[0, 1], [0, 2]], [0, 1]).fraction() == Fraction(5, 3)
    assert xr.R([1, 2], [[0, 1], [0, 2]], ["1/2", 1]).digits(5) == "0"
    assert xr.R([1, 1], [[-1], [-2]], [-1]).digits(10) == "-0.6931471806"


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_zero_by_cancellation_is_exact(method):
    assert xr.R(["1/3", "1/3"], [[1], [-1]], [41], method).digits(20) == "0"


def test_huge_counts_in_closed_form_cost_nothing():
    value = xr.R([1, 1], [[1], [0]], [10**400])
    assert value.digits(5) == "1.0000e-400"
    assert value.fraction() == Fraction(1, 10**400 + 1)
    assert xr.R([1, 1], [[1, 0], [0, 1]], [10**18] * 2).log().digits(10) == "-1.386294361e+18"


def test_sets_nested_deeper_than_python_recurses():
    size, limit = 150, sys.getrecursionlimit()
    G = [[int(i <= j) for j in range(size)] for i in range(size)]
    expected = Fraction(1)
    for k in range(1, size):  # the first k cells hold a Beta(k, 1) share of the first k + 1
        expected *= Fraction(k, 2 * k)
    value = xr.R([1] * size, G, [1] * size)
    sys.setrecursionlimit(len(inspect.stack(0)) + 100)
    try:
        assert value.fraction() == expected
    finally:
        sys.setrecursionlimit(limit)


def test_signed_columns_beside_a_real_exponent():
    with mpmath.workdps(30):
        truth = mpmath.quad(lambda u: (2 - 3 * u) ** 2 * (1 + u) ** (-mpmath.mpf(1) / 3), [0, 1])
        assert xr.R([1, 1], [[-1, 2], [2, 1]], [2, "-1/3"]).digits(20) == mpmath.nstr(truth, 20)
    # (u0 - u1 + 2 u2)(u1 - u2), multiplied out by hand, is a sum of moments.
    real = xr.GeneralizedDirichlet([1, 2, 3], [[1], [2], [4]], ["1/2"])
    terms = {(1, 1, 0): 1, (1, 0, 1): -1, (0, 2, 0): -1, (0, 1, 1): 3, (0, 0, 2): -2}
    by_hand = sum(k * real.moment(d) for d, k in terms.items()) * real.normaliser()
    signed = xr.R([1, 2, 3], [[1, 0, 1], [-1, 1, 2], [2, -1, 4]], [1, 1, "1/2"])
    assert signed.digits(8) == by_hand.digits(8)


def test_means_under_a_signed_column_beside_a_real_exponent():
    posterior = xr.GeneralizedDirichlet([1, 2], [[-1, 2], [2, 1]], [2, "-1/3"])
    part, whole = (
        mpmath.quad(lambda u, k=k: u**k * (1 - u) * (2 - 3 * u) ** 2 / mpmath.cbrt(1 + u), [0, 1])
        for k in (1, 0)
    )
    assert_agrees(posterior.mean()[0], part / whole, 12)


def test_signed_columns_at_the_edges():
    with mpmath.workdps(30):  # finite only because the signed column vanishes with the other
        truth = 4 * mpmath.quad(lambda t: (2 - 3 * t) ** 2 * (1 + t) ** -3.5, [0, 1])
        value = xr.R([1, 1, 1], [[-1, 2], [2, 1], [0, 0]], [2, "-7/2"])
        assert value.digits(15) == mpmath.nstr(truth, 15, strip_zeros=False)
    negative, positive = (xr.R([1, 2], [[s, 2], [3 * s, 1]], [-3, "1/3"]) for s in (-1, 1))
    assert negative.digits(15) == "-" + positive.digits(15)
    with pytest.raises(xr.TooCostly):
        xr.R([1, 1], [[-1, 2], [2, 1]], [10**30, "-1/3"]).digits(5)
