"""Values that other libraries have got wrong, exact forms, and refusals."""

import inspect
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from support import assert_agrees

import exactR as xr
from exactR.special import (
    appell_f1,
    betainc,
    betaincc,
    betaincinv,
    dirichlet_multinomial_logpmf,
    elliprc,
    elliprd,
    elliprf,
    elliprg,
    elliprj,
    hyp1f1,
    hyp2f1,
    lauricella_fd,
)
from exactR.special.conventions import differing_convention

FOUR_VARIABLES = ("3/2", ["1/2", 1, "3/2", 2], 4, ["1/2", "99/100", -2, -30])


@pytest.mark.parametrize(
    ("function", "arguments", "digits"),
    [
        (hyp2f1, (100, 100, 300, "-1/2"), "3.9504259145399753180e-7"),
        (hyp2f1, (1000, -1000, 2000, "9/10"), "4.7941027657528484194e-206"),
        (appell_f1, ("25/2", 30, 15, 16, -3, -20), "6.172127191524935395363224e-20"),
        (lauricella_fd, FOUR_VARIABLES, "0.02531438727831034659871368"),
        (betaincc, (128, 1048704, "1/2"), "3.5975555410202126637e-315179"),
        (elliprf, (2, 3, 4), "0.5840828416771517066928492"),
        (dirichlet_multinomial_logpmf, ([500, 500], ["5e18"] * 2), "-3.679918992094129391723266"),
        (appell_f1, (1, 2, 3, 4, 5, 6), "-0.15147356701826312"),
        (hyp1f1, ("1/100", 150, -4), "0.99973683897677527773"),
        # Carlson (1995)
        (elliprc, (0, "1/4"), "3.1415926535898"),
        (elliprc, ("9/4", 2), "0.69314718055995"),
        (elliprc, ("1/4", -2), "0.23104906018665"),
        (elliprg, (0, 16, 16), "3.1415926535898"),
        (elliprg, (2, 3, 4), "1.7255030280692"),
        (elliprg, (0, "0.0796", 4), "1.0284758090288"),
        (elliprj, (2, 3, 4, "-1/2"), "0.24723819703052"),
        (elliprj, (2, 3, 4, -5), "-0.12711230042964"),
        (elliprj, (0, 1, 2, 3), "0.77688623778582"),
        (elliprd, (0, 2, 1), "1.7972103521034"),
    ],
)
def test_published_digits(function, arguments, digits):
    count = len(digits.partition("e")[0].replace(".", "").lstrip("-0"))
    assert function(*arguments).digits(count) == digits


@pytest.mark.parametrize(
    ("function", "arguments", "value"),
    [
        (hyp2f1, (-1, -8, -16, 2), 0),
        (hyp2f1, (-2, 1, -2, 3), 13),  # it ends just before the pole
        (hyp2f1, ("1/2", 3, 3, "3/4"), 2),
        (hyp2f1, (3, 1, 2, 4), "-1/9"),
        (hyp2f1, ("5/2", "-7/2", "1/2", 1), 0),
        (hyp2f1, (1, "1/2", 3, 1), "4/3"),
        (hyp2f1, (-(10**9), 1, 2, 1), Fraction(1, 10**9 + 1)),
        (hyp2f1, (-20001, "1/2", 1, 2), 0),
        (appell_f1, (1, 1, 1, 4, 1, 1), 3),
        (appell_f1, (2, "1/2", "1/2", 2, 2, 5), "-1/2"),  # (1 - x)^(-1/2) (1 - y)^(-1/2)
        (appell_f1, (3, -2, "1/2", 3, 1, 5), 0),
        (hyp2f1, (2, "1/2", 1, 2), 0),
        (appell_f1, ("1/2", -1, -1, 2, 3, 5), "7/8"),
        (appell_f1, (2, 1, 1, 2, 3, 5), "1/8"),
        (appell_f1, (1, "-1/2", "1/2", 7, "1/3", "1/3"), 1),
        (lauricella_fd, (1, [], 2, []), 1),
        (betainc, (10**8, 10**8, "1/2"), "1/2"),
        (betainc, ("1/2", 2, "1/4"), "11/16"),
        (betaincc, (1, "1/2", "3/4"), "1/2"),
        (betaincc, (2, 3, 0), 1),
        (betaincinv, (2, 3, "67/256"), "1/4"),
        (betaincinv, ("1/3", "1/3", "1/2"), "1/2"),
        (hyp1f1, (-2, -2, 2), 5),
        (hyp1f1, (-1, "1/3", "1/3"), 0),
        (hyp1f1, ("4/3", "1/3", "-1/3"), 0),
        (elliprc, (0, -1), 0),
        (elliprg, (0, 9, 0), "3/2"),
        (elliprg, (4, 4, 4), 2),
        (elliprg, (0, 0, 0), 0),
        (elliprf, (4, 4, 4), "1/2"),
        (dirichlet_multinomial_logpmf, ([0, 0], ["1/3", 2]), 0),
        (dirichlet_multinomial_logpmf, ([10**18], ["1/3"]), 0),
    ],
)
def test_exact_values(function, arguments, value):
    assert float(function(*arguments)) == float(Fraction(value))
    assert function(*arguments).fraction() == Fraction(value)


def test_arrays_broadcast():
    values = hyp2f1(-1, np.array([[1], [2]]), 4, [1, 2, 3])
    assert [[4 * v.fraction() for v in row] for row in values] == [[3, 2, 1], [2, 0, -2]]
    sums = lauricella_fd([[-1], [0]], [1, 2], 1, [[1, 1], [2, 3]])
    assert [[v.fraction() for v in row] for row in sums] == [[-2, -7], [1, 1]]
    logs = dirichlet_multinomial_logpmf(np.array([[1, 2], [0, 1]]), [1, 1])
    assert [v.sympy() for v in logs] == [-sympy.log(4), -sympy.log(2)]
    for name in set(xr.special.__all__) - {"lauricella_fd", "dirichlet_multinomial_logpmf"}:
        function = getattr(xr.special, name)
        for k in range(count := len(inspect.signature(function).parameters)):
            (value,) = function(*([0.5] if j == k else 0.5 for j in range(count)))
            assert value.digits(5) == function(*[0.5] * count).digits(5)
    assert [v.fraction() for v in xr.psi([0, "1/2"], 1, 2)] == [0, Fraction(1, 2)]
    assert [v.fraction() for v in xr.hill_f(0, 0, 2, [0, "1/2"], 0)] == [1, 2]


@pytest.mark.parametrize(
    "make",
    [
        lambda: hyp2f1("1/3", "1/5", "1/7", "0.99"),
        lambda: hyp2f1(10**9, "1000000000.1", "-1000000000.5", "0.99"),
        lambda: appell_f1("-1000000000.5", "1/5", "1/7", 3, "0.99", -5),
        lambda: hyp1f1("1/3", "1/5", 7),
        lambda: hyp1f1("1e12", "1/5", "-1e12"),
        lambda: betainc("1/3", "1/5", "0.3"),
        lambda: xr.psi("0.9", "1/3", "1/5"),
        lambda: xr.psi("0.999999999", "1/3", "1/5", "series"),
        lambda: xr.hill_f("1/3", "1/5", 2, "0.9", "0.9"),
        lambda: xr.hill_f("1/3", "1/5", "1e12", "0.9", "0.9", "appell"),
    ],
)
def test_a_refusal_advises_fewer_digits_only_if_they_fit(make):
    with xr.budget(seconds=2):
        with pytest.raises(xr.TooCostly, match="would take") as refusal:
            make().digits(500_000)
        if "fewer digits" in str(refusal.value):
            make().digits(15)
        else:
            with pytest.raises(xr.TooCostly):
                make().digits(15)


def test_a_tie_goes_to_even():
    assert betainc(2, 1, "1/2").digits(1) == "0.2"


def test_gauss_sum_in_closed_form():
    assert sympy.simplify(hyp2f1("1/2", "1/2", 2, 1).sympy() - 4 / sympy.pi) == 0


def test_boundary_where_the_reduced_c_is_a_pole():
    near = 1 + Fraction(1, 10**40)
    at, beside = (appell_f1("-13/6", "2/3", 3, c, "0.39", 1) for c in (1, near))
    assert at.digits(30) == beside.digits(30)


def test_polynomial_factor_beyond_the_cut():
    with mpmath.workdps(40):
        expected = mpmath.quad(lambda t: 2 * t * (1 - 5 * t) ** 2 / mpmath.sqrt(1 + t), [0, 1])
    assert_agrees(appell_f1(2, -2, "1/2", 3, 5, -1), expected, 30)


@pytest.mark.parametrize("arguments", [(2, 2, 4, 2), (2, 1.5, 3, 2), (0.25, 4, 0.5, 2)])
def test_a_pole_with_no_residue(arguments):
    with mpmath.workdps(50):  # mpmath cannot tell that one of its two terms is zero at z itself
        expected = mpmath.hyp2f1(*arguments[:3], arguments[3] + mpmath.mpf("1e-40"))
        assert abs(expected.imag) < 1e-35
        assert_agrees(hyp2f1(*arguments), expected.real, 30)


def test_conventions_differ_wherever_scipy_cancels():
    from scipy.special import hyp2f1 as theirs

    for a, b, c, z in product([-3, -2, 0], [-5, -3, -1, 0, 2], [-3, -4, 2], [0, -0.5]):
        inputs = dict(zip("abcz", (a, b, c, z), strict=True))
        is_flagged = differing_convention("hyp2f1", inputs) is not None
        ours = pytest.approx(float(hyp2f1(a, b, c, z)))
        assert is_flagged == (theirs(a, b, c, z) != ours or theirs(b, a, c, z) != ours), inputs
    assert differing_convention("hyp1f1", {"a": -2, "b": -2, "x": 1})
    assert not differing_convention("hyp1f1", {"a": -1, "b": -2, "x": 1})


def test_both_variables_beyond_the_cut():
    with mpmath.workdps(40):  # 1 / (1 - 3u - 5(1 - u)) for u ~ Beta(1/2, 1/2)
        assert_agrees(appell_f1(1, "1/2", "1/2", 1, 3, 5), -1 / mpmath.sqrt(8), 30)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (hyp2f1, (1, 1, -2, "1/2"), "c = -2 is a pole"),
        (hyp2f1, (-3, 1, -2, "1/2"), "pole"),
        (hyp2f1, (1, 1, 2, 1), "diverges at z = 1"),
        (hyp2f1, (1, 1, 2, 3), "z = 3 is on the branch cut"),
        (appell_f1, (1, 1, 1, 3, 1, 1), "diverges"),
        (lauricella_fd, (1, [1, "1/2"], 3, [0, 2]), r"xs\[1\] = 2"),
        (lauricella_fd, (1, [1], 3, [0, 2]), "must match"),
        (betainc, (0, 1, "1/2"), "a must be positive"),
        (betaincc, (1, 1, 2), "x must lie"),
        (betaincinv, (1, 1, 2), "p must lie"),
        (hyp1f1, (-3, -2, 1), "b = -2 is a pole"),
        (elliprc, (1, 0), "y must not be zero"),
        (elliprf, (0, 0, 1), "at most one"),
        (elliprd, (1, 1, 0), "z must be positive"),
        (elliprj, (1, 1, 1, 0), "p must not be zero"),
        (dirichlet_multinomial_logpmf, ([1.5], [1]), r"x\[0\]"),
        (dirichlet_multinomial_logpmf, ([], []), "at least one"),
    ],
)
def test_bad_input_is_refused_when_the_value_is_made(function, arguments, message):
    with pytest.raises(xr.InputError, match=message):
        function(*arguments)
