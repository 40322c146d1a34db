"""Irrational arguments, against mpmath and against rational arguments on either side."""

import random
from collections.abc import Sequence
from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import arb
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_agrees, assert_sound, fresh
from sympy import E, pi, sqrt

import exactR as xr
from exactR import special
from exactR.carlson import slope
from exactR.number import enclose, to_arb, working_precision
from exactR.special import irrational, slopes

ROOT = sqrt(2)
# Zero, but known only by its digits.
ZERO = special.elliprf(0, 1, 1) * 2 - xr.Certified(pi)


def in_mpmath(x):
    if isinstance(x, list):
        return list(map(in_mpmath, x))
    return mpmath.mpf(str(sympy.N(sympy.S(x), 60)))


def euler_integral(a, bs, c, xs):
    def integrand(t):
        powers = ((1 - x * t) ** -b for b, x in zip(bs, xs, strict=True))
        return t ** (a - 1) * (1 - t) ** (c - a - 1) * mpmath.fprod(powers)

    return mpmath.quad(integrand, [0, 0.1, 1]) / mpmath.beta(a, c - a)


def two_cells(b, G, c):
    def integrand(t):
        forms = (first * t + second * (1 - t) for first, second in zip(*G, strict=True))
        return t ** (b[0] - 1) * (1 - t) ** (b[1] - 1) * mpmath.fprod(map(pow, forms, c))

    return mpmath.quad(integrand, [0, 1]) / mpmath.beta(*b)


def hill_integral(A, B, C, q1, q2):
    def integrand(t):
        return t**A * (1 - t) ** B / ((1 - q1 * t) * (1 - q2 * (1 - t))) ** C

    return mpmath.quad(integrand, [0, 1])


def log_probability(x, alpha):
    rising = mpmath.fprod(mpmath.rf(a, k) / mpmath.fac(k) for a, k in zip(alpha, x, strict=True))
    return mpmath.log(rising * mpmath.fac(sum(x)) / mpmath.rf(sum(alpha), sum(x)))


def quantile(a, b, p):
    return mpmath.findroot(lambda x: mpmath.betainc(a, b, 0, x, regularized=True) - p, 0.2)


PEERS = {
    xr.R: two_cells,
    xr.psi: lambda q, s, t: mpmath.betainc(s + 1, -t, 0, q),
    xr.hill_f: hill_integral,
    special.appell_f1: mpmath.appellf1,
    special.betainc: lambda a, b, x: mpmath.betainc(a, b, 0, x, regularized=True),
    special.betaincc: lambda a, b, x: mpmath.betainc(b, a, 0, 1 - x, regularized=True),
    special.betaincinv: quantile,
    special.dirichlet_multinomial_logpmf: log_probability,
    special.elliprc: mpmath.elliprc,
    special.elliprd: mpmath.elliprd,
    special.elliprf: mpmath.elliprf,
    special.elliprg: mpmath.elliprg,
    special.elliprj: mpmath.elliprj,
    special.hyp1f1: mpmath.hyp1f1,
    special.hyp2f1: mpmath.hyp2f1,
    special.lauricella_fd: euler_integral,
}
CASES = [
    (xr.R, [ROOT, pi], [[1, E], [ROOT, 1]], [-pi, ROOT]),
    (xr.R, [pi, 2], [[1, 3], [0, 1]], [-ROOT, 7]),
    (xr.R, [ROOT, 2], [[-pi, 1], [ROOT, 2]], [3, ROOT]),
    (xr.R, [1, 2], [[-pi], [-ROOT]], [-3]),
    (xr.psi, 1 / ROOT, pi, ROOT),
    (xr.psi, "1/3", 2, -E),
    (xr.hill_f, ROOT, pi, E, 1 / pi, 1 / ROOT),
    (xr.hill_f, 1, pi, ROOT, 1, 0),
    (special.appell_f1, 1, 2, 3, 4, ROOT / 2, "-1/5"),
    (special.appell_f1, -ROOT, pi, -2, -E, 1 / pi, "-1/2"),
    (special.appell_f1, "1/2", ROOT, 1, 7, 1, 1 / pi),
    (special.betainc, ROOT, pi, 1 / E),
    (special.betaincc, 100 * ROOT, 300 * pi, 1 / ROOT),
    (special.betaincinv, ROOT, pi, 1 / E),
    (special.dirichlet_multinomial_logpmf, [3, 0, 40], [ROOT, pi, 1]),
    (special.elliprc, ROOT, -pi),
    (special.elliprd, 0, ROOT, pi),
    (special.elliprf, ROOT / 10**30, ROOT, 10**20 * pi),
    (special.elliprg, 0, 0, pi),
    (special.elliprj, 1, ROOT, pi, E),
    (special.hyp1f1, ROOT, pi, -1000 * E),
    (special.hyp1f1, -pi, -ROOT, -30 * E),
    (special.hyp1f1, pi, ROOT, 10**4 * E),
    (special.hyp1f1, -2, -4, -2 * pi),
    (special.hyp2f1, ROOT, pi, 5, -E),
    (special.hyp2f1, -30 * ROOT, 10 * pi, -7 * E, -pi),
    (special.hyp2f1, -5 * pi, 2, -4 * sympy.log(3), 1),
    (special.hyp2f1, -3, ROOT, -5, pi),
    (special.hyp2f1, ROOT, -pi, E, 1),
    (special.hyp2f1, 3, 4, 2, ROOT),
    (special.hyp2f1, 1, 1, 2, 1 - ROOT / 10**25),
    (special.lauricella_fd, ROOT, [1, pi, -E], 4, [1 / pi, -ROOT, "1/2"]),
]


def test_every_special_function_has_a_case():
    functions = {getattr(special, name) for name in special.__all__}
    assert functions <= {case[0] for case in CASES}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0].__name__)
def test_a_value_agrees_with_mpmath(case):
    function, *arguments = case
    value = function(*arguments)
    with mpmath.workdps(60 if function is special.hyp2f1 else 35):
        assert_agrees(value, mpmath.re(PEERS[function](*map(in_mpmath, arguments))), 25)
    assert_sound(value)


def test_a_principal_value():
    value = special.elliprj(2, 3, pi, -ROOT)
    low, high = (special.elliprj(2, 3, pi.n(40), -ROOT.n(40) + step) for step in (-1e-30, 1e-30))
    assert low.digits(25) == value.digits(25) == high.digits(25)


def test_rationals_on_either_side_bracket_R():
    G = [[1, 2, 9], [3, 1, 4], [2, 5, 1], [7, 1, 1]]
    below, above = xr.Certified(ROOT).interval(17)
    low, value, high = (
        xr.R([1] * 4, G, [2, x, "-1/2"]) for x in (below - 1e-12, ROOT, above + 1e-12)
    )
    assert low < value < high
    assert xr.R([1] * 4, G, [2, below, "-1/2"]).digits(14) == value.digits(14)


def test_a_computed_value_is_an_argument():
    log_two = xr.R([1, 1], [[1], [2]], [-1])
    assert xr.R([1, 1], [[1], [2]], [log_two]).digits(30) == (
        (2 ** (log_two + 1) - 1) / (log_two + 1)
    ).digits(30)
    rows = ((g for g in row) for row in [[1], [2]])
    assert xr.R(iter([1, 1]), rows, iter([log_two])).digits(5) == "1.3192"


def test_the_plan_is_that_for_the_nearby_rationals():
    arguments = [ROOT] * 30, [[1 + i % 7, 2 + i % 5] for i in range(30)], [-pi, "1/2"]
    assert xr.plan(*arguments).method == xr.R(*arguments).method == "dual"
    with pytest.raises(xr.NoExactForm):
        xr.plan(*arguments, exact=True)


def test_arrays_and_options_pass_through():
    values = special.hyp2f1(1, 1, 2, [-ROOT, -1])
    assert [value.digits(6) for value in values] == ["0.623225", "0.693147"]
    assert xr.psi(1 / pi, ROOT, 1, method="series").method == "series"
    with pytest.raises(xr.InputError, match="method must be one of"):
        xr.psi(1 / pi, ROOT, 1, method="guess")


def test_an_exact_form_only_where_one_is_known():
    assert sympy.expand(xr.R([1, 1], [[1], [ROOT]], [2]).sympy() - 1 - ROOT / 3) == 0
    assert sympy.expand(special.hyp2f1(-1, pi, 2, ROOT).sympy() - 1 + pi * ROOT / 2) == 0
    assert special.betainc(2, 3, xr.Certified(4).sqrt() / 8).fraction() == Fraction(67, 256)
    a = sympy.Symbol("a", positive=True)
    assert sympy.cancel(xr.R([a, 1], [[pi], [0]], [1]).sympy() - a * pi / (a + 1)) == 0
    for value in (xr.R([1, 1], [[1], [2]], [ROOT]), special.elliprf(1, 2, pi)):
        for question in (value.fraction, value.sympy):
            with pytest.raises(xr.NoExactForm):
                question()


@pytest.mark.parametrize(
    "function, arguments, words",
    [
        (xr.R, ([1, ZERO], [[1], [2]], [1]), r"b\[1\] is positive"),
        (xr.R, ([1, 1], [[-1], [2]], [2 + ZERO]), r"c\[0\] is a whole number"),
        (xr.R, ([1, 1], [[ZERO], [2]], ["1/2"]), r"G\[0\]\[0\] is zero"),
        (xr.R, ([ROOT, 1], [[1], [0]], [-ROOT]), "the integral is finite"),
        (special.hyp2f1, (ZERO - 2, 1, 3, 5), "a is a whole number"),
        (special.hyp2f1, (ROOT, 1, ROOT, 3), "c - a is a whole number"),
        (special.hyp2f1, (1, 1, 3, 1 + ZERO), "1 - z is positive"),
        (special.hyp1f1, (1, ZERO - 3, 1), "b is one of the poles"),
        (special.elliprf, (ZERO, 1, 2), "x is positive"),
        (special.dirichlet_multinomial_logpmf, ([1 + ZERO], [1]), "is a whole number"),
    ],
)
def test_a_tie_is_named(function, arguments, words):
    with pytest.raises(xr.Undecided, match=words):
        function(*arguments)


def test_a_tie_that_does_not_matter_is_no_obstacle():
    assert xr.R([1, 1], [[ZERO], [2]], [2]).digits(20) == "1.3333333333333333333"
    assert xr.R([1, 1], [[1], [2]], [2 + ZERO]).digits(20) == "2.3333333333333333333"
    assert special.hyp2f1(ZERO - 1, 1, 3, "1/2").digits(10) == "0.8333333333"


@pytest.mark.parametrize(
    "function, arguments, words",
    [
        (xr.R, ([1, -ROOT], [[1], [2]], [1]), r"b\[1\] must be positive, not about -1.41421"),
        (xr.R, ([1, 1], [[-1], [2]], [ROOT]), "must be a whole number"),
        (xr.R, ([1, 1], [[1], [0]], [-ROOT]), "diverges at cells"),
        (xr.R, ([1, 1], [[ROOT]], [1]), "G has 1 rows"),
        (xr.R, ([1, sympy.I], [[1], [2]], [1]), "real"),
        (xr.hill_f, (ROOT, 1, 2, 0, sympy.Symbol("q")), "beside symbols.* not that number"),
        (xr.psi, (ROOT, 1, 1), "q must lie from 0 to 1"),
        (xr.hill_f, (1, 0, pi, 1, 0), "q1 = 1"),
        (special.hyp2f1, (1, 1, 2, ROOT), "branch cut"),
        (special.hyp2f1, (ROOT, 1, -2, "1/2"), "pole"),
        (special.hyp2f1, (ROOT, 1, 2, 1), "must be positive"),
        (special.elliprf, (0, 0, ROOT), "at most one"),
        (special.dirichlet_multinomial_logpmf, ([ROOT], [1]), "whole number"),
    ],
)
def test_an_argument_out_of_range_is_refused(function, arguments, words):
    with pytest.raises(xr.InputError, match=words):
        function(*arguments)


def test_the_distance_to_the_rationals_is_allowed_for():
    def coarse(bits):
        return arb(0.5 + 2.0**-12, 2.0**-12)

    for function, first in ((special.hyp1f1, (1, 2)), (special.hyp1f1, (-1, 2))):
        x = xr.number.certify("a coarse number", xr.number.Account("", ""), ball=coarse)
        ball = enclose(function(*first, x), 60)
        assert ball.is_finite()
        assert all(ball.contains(function(*first, end).arb(80)) for end in (0.5, 0.5 + 2.0**-11))


def test_the_rationals_stay_in_the_box(monkeypatch):
    value = special.elliprf(1, 2, ROOT)
    monkeypatch.setattr(irrational, "_binary_fraction", lambda ball, bits: mpq(2))
    ball = enclose(fresh(value), 60)
    assert ball.contains(special.elliprf(1, 2, ROOT.n(30)).arb(90)) and ball.rad() < 1e-6


def arguments_for(name, rng):
    """Return rational arguments in the function's domain, many of them near its edges."""

    def size(most=1):
        return mpq(10 ** rng.uniform(-3, most))

    def real():
        return rng.choice((-1, 1)) * size()

    def unit():
        return rng.choice((size(0), 1 - size(0)))

    def parameter():
        return rng.choice((real(), real(), size(), size(-1) - rng.randint(1, 4)))

    if name == "R":
        G = [[size(), rng.choice((real(), size()))], [rng.choice((size(), mpq(0))), size()]]
        return [[size(), size()], G, [size() if G[1][0] == 0 else real(), mpq(rng.randint(1, 5))]]
    if name in ("hyp1f1", "hyp2f1"):
        last = 5 * real() if name == "hyp1f1" else 1 - size(2)
        first = rng.choice((parameter(), parameter(), mpq(-rng.randint(1, 6))))
        return [first, *(parameter() for _ in range(int(name[3]))), last]
    return {
        "psi": lambda: [unit(), size() - 1, real()],
        "hill_f": lambda: [size() - 1, size() - 1, real(), unit(), unit()],
        "appell_f1": lambda: [*(parameter() for _ in range(4)), 1 - size(), 1 - size()],
        "betainc": lambda: [size(2), size(2), unit()],
        "betaincc": lambda: [size(2), size(2), unit()],
        "betaincinv": lambda: [size(), size(), unit()],
        "dirichlet_multinomial_logpmf": lambda: [
            [mpq(rng.randint(0, 50)), mpq(1)],
            [size(), size()],
        ],
        "elliprc": lambda: [size(), real()],
        "elliprd": lambda: [size(), size(), size()],
        "elliprj": lambda: [size(), rng.choice((size(), mpq(0))), size(), real()],
    }[name]()


def assert_slope_holds(name, arguments, step):
    """Move each argument that is not whole in turn, and compare the change with the bound."""
    function = getattr(special if name in special.__all__ else xr, name)
    shared = dict.fromkeys(["elliprf", "elliprd", "elliprg"], slopes.elliptic) | {"R": slope.R}
    bound_of = shared.get(name) or getattr(slopes, name)
    flat = [x for x in sympy.flatten(arguments) if x.denominator != 1]

    def replaced(value, old, new):
        if isinstance(value, list):
            return [replaced(each, old, new) for each in value]
        return new if value is old else value

    here = function(*arguments).arb(90)
    for x in flat:
        there = function(*replaced(arguments, x, x + step)).arb(90)
        with working_precision(128):
            bound, is_relative = bound_of(
                *replaced(arguments, x, to_arb(x).union(to_arb(x + step)))
            )
            change = (there / here).log() if is_relative else there - here
            assert abs(change) < bound * to_arb(step), (name, arguments, x)


@pytest.mark.parametrize(
    "name",
    [
        *("R", "psi", "hill_f", "hyp1f1", "hyp2f1", "appell_f1", "betainc", "betaincc"),
        *("betaincinv", "dirichlet_multinomial_logpmf", "elliprc", "elliprd", "elliprj"),
    ],
)
@settings(max_examples=settings.default.max_examples // 4)
@given(seed=st.integers(0, 10**9))
def test_the_slope_bounds_the_change_between_rationals_on_either_side(name, seed):
    assert_slope_holds(name, arguments_for(name, random.Random(seed)), mpq(1, 2**40))


@pytest.mark.parametrize(
    "name, arguments",
    [
        ("R", [["1e-6", 1], [[1], [0]], [1]]),
        ("R", [["1e-6", 1], [["1e-9"], [1]], ["-5/2"]]),
        ("R", [[2, 2], [[1], [0]], ["-1.999999"]]),
        ("R", [["3/2", 1], [[-1000], [2000]], [9]]),
        ("psi", ["1e-9", "1/2", 1]),
        ("betaincinv", [2, 3, "1e-9"]),
        ("dirichlet_multinomial_logpmf", [[9, 1], ["1e-6", 1]]),
        ("elliprc", ["1e-9", -1]),
        ("elliprj", [0, "1e-6", "2e-6", "-3e-6"]),
        ("hyp1f1", [3, 2, "999/2"]),
        ("hyp1f1", ["-1/2", "-1.000000001", "1/2"]),
        ("hyp2f1", [-40, "5/2", 1, -(10**9)]),
        ("hyp2f1", [300, "5/2", 2, "0.9"]),
        ("hyp2f1", ["5/2", 300, 2, "0.9"]),
        ("hyp2f1", ["-81/2", "-1/2", 1, -(10**30)]),
        ("hyp2f1", ["-1/3", "-1/2", "-0.8333333", 1]),
        ("appell_f1", [2, 100, 1, 1, "1.001", "1/2"]),
        ("appell_f1", ["3/2", -60, "1/2", 1, 10**9, "1/2"]),
    ],
)
def test_the_slope_holds_where_one_of_its_terms_decides(name, arguments):
    def exact(value):
        return list(map(exact, value)) if isinstance(value, list) else mpq(Fraction(value))

    assert_slope_holds(name, exact(arguments), step=mpq(1, 2**60))


def test_a_large_negative_power_beside_a_signed_column():
    size = 10**12
    g, c = 1 + ROOT / size, -size - sympy.S.Half
    found = xr.R([1, 1], [[1, g], [-2, g]], [1, c])
    expected = sympy.N(-sympy.exp(c * sympy.log(g)) / 2, 40)
    assert abs(float(found) - float(expected)) < 1e-16


def test_irrational_arguments_beside_symbols_are_checked():
    x = sympy.Symbol("x")
    with pytest.raises(xr.InputError, match="positive"):
        xr.R([-ROOT, 1], [[x], [1]], [2])
    with pytest.raises(xr.InputError):
        special.betainc(2, x, ROOT)
    with pytest.raises(xr.Undecided):
        special.hyp2f1(-2, x, ZERO - 1, 0.5)


def test_entries_that_are_made_on_demand_stay_apart():
    class OnDemand(Sequence):
        def __init__(self, *values):
            self.values = values

        def __len__(self):
            return len(self.values)

        def __getitem__(self, i):
            return xr.Certified(self.values[i])

    b, G, c = range(2, 11), [[i + 1, 2 * i + 3, ROOT] for i in range(9)], [1, 2, 3]
    found = xr.R(OnDemand(*b), [OnDemand(*row) for row in G], OnDemand(*c))
    assert str(found) == str(xr.R(list(b), G, c)) == "3043.41452362809"
