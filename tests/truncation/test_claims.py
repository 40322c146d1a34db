"""Bounds on remainders at every order: the textbook's are proved, and false ones never are."""

import math
import re
from fractions import Fraction
from functools import partial

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import exactR as xr
from exactR import series
from exactR.formulas.reading import read
from exactR.formulas.tree import constant
from exactR.ranges.cells import Side
from exactR.truncation.claims import RemainderClaim
from exactR.truncation.majorants import Majorants
from exactR.truncation.remainders import Terms

EXP = "x^k/factorial(k)", 0
SIN = "(-1)^k*x^(2*k + 1)/factorial(2*k + 1)", 0
LOG1P = "(-1)^(k + 1)*x^k/k", 1
ATAN = "(-1)^k*x^(2*k + 1)/(2*k + 1)", 0
ERF = "2/sqrt(pi)*(-1)^k*x^(2*k + 1)/(factorial(k)*(2*k + 1))", 0
ZETA = "1/k^x", 1
POISSON = "exp(-x)*x^k/factorial(k)", 0
HILL = "x^(7/2)*rf(5/2, k)/factorial(k)*x^k/(k + 7/2)", 0
HILL_BOUND = "x^(7/2)*rf(5/2, n)/factorial(n)*x^n/(n + 7/2)/(1 - x*max(1, (n + 5/2)/(n + 1)))"


def made(term, low, high="inf"):
    return series(term, over={"k": (low, high)})


def check(which, bound, start, x, **options):
    place = {"over": {"x": x}} if isinstance(x, tuple) else {"x": x}
    return made(*which).check_remainder(bound, start=start, **place, **options)


def majorants(term, order, low=0, **over):
    sides = {name: Side(*map(constant, ends)) for name, ends in over.items()}
    return Majorants(Terms(read(term).tree, "k", low, math.inf, "the series"), order, sides)


@pytest.mark.parametrize(
    ("which", "bound", "start", "x"),
    [
        (EXP, "2*x^n/factorial(n)", 1, (0, 1)),
        (EXP, "exp(abs(x))*abs(x)^n/factorial(n)", 0, (-50, 50)),
        (EXP, "3/factorial(n)", 0, (-1, 1)),
        (EXP, "(e - 1)*x^n/factorial(n)", 1, (0, 1)),
        (EXP, "x^n/factorial(n)/(1 - x/(n + 1))", 1, (0, 1)),
        (SIN, "abs(x)^(2*n + 1)/factorial(2*n + 1)", 0, ("-inf", "inf")),
        (LOG1P, "x^n/n", 1, (0, 1)),
        (LOG1P, "abs(x)^n/(n*(1 - abs(x)))", 1, (-1, 1)),
        (ATAN, "abs(x)^(2*n + 1)/(2*n + 1)", 0, (-1, 1)),
        (ATAN, "1/(4*n)", 1, 1),
        (ERF, "2/sqrt(pi)*x^(2*n + 1)/(factorial(n)*(2*n + 1))", 0, (0, 6)),
        (ZETA, "(n - 1)^(1 - x)/(x - 1)", 2, (1, 4)),
        (ZETA, "(n - 1/2)^(1 - x)/(x - 1)", 1, "pi"),
        (POISSON, "exp(-x)*x^n/factorial(n)*(n + 1)/(n + 1 - x)", 10, (0, 10)),
        (POISSON, "exp(-x)*(e*x/n)^n", 20, 20),
        (HILL, HILL_BOUND, 20, (0, "0.9")),
        (("x^k", 0), "abs(x)^n/(1 - x)", 0, ("-0.9", "0.9")),
        (("sin(k*x)/k", 1), "1/(n*sin(x/2))", 1, ("0.1", 3)),
        (("x^k/factorial(k)^1.5", 0), "40*x^n/factorial(n)^1.5", 0, (0, 4)),
        (("binomial(20, k)/x^20", 0, 20), "exp(-(n - 10)^2/10)", 10, 2),
    ],
)
def test_textbook_bounds_are_proved(which, bound, start, x):
    assert check(which, bound, start, x).verdict == "proved"


@pytest.mark.parametrize(
    ("which", "bound", "start", "x"),
    [
        (EXP, "1.718*x^n/factorial(n)", 1, (0, 1)),
        (EXP, "x^n/factorial(n)", 1, (-1, 0)),
        (LOG1P, "x^n/(n*(1 + x))", 1, (0, 1)),
        (ATAN, "1/(4*n + 10^-6)", 1, 1),
        (ZETA, "1/(n - 0.499999)", 1, 2),
    ],
)
def test_a_refutation_has_a_pair_that_shows_it(which, bound, start, x):
    found = check(which, bound, start, x)
    assert found.verdict == "refuted"
    assert not found
    n, at = found.point["n"], found.point.get("x", x)
    limit = xr.formula(f"{bound} + 0*x")(n=n, x=at)
    assert n >= start
    assert abs(made(*which).remainder(n, x=at)) > limit


# Each bound is true, and is approached: at x = 0, as n grows, or with equality.
SHARP = [
    (EXP, "exp(x)*x^n/factorial(n)", (0, 2)),
    (EXP, "abs(x)^n/factorial(n)", (-2, -1)),
    (SIN, "x^(2*n + 1)/factorial(2*n + 1)", (1, 3)),
    (LOG1P, "x^n/n", (0, 1)),
    (LOG1P, "abs(x)^n/(n*(1 + x))", ("-0.9", "-0.5")),
    (ATAN, "1/(4*n)", 1),
    (ZETA, "(n - 1/2)^(1 - x)/(x - 1)", (2, 3)),
    (POISSON, "exp(-x)*x^n/factorial(n)*(n + 1)/(n + 1 - x)", ("0.5", 1)),
    (("x^k", 0), "x^n/(1 - x)", ("0.1", "0.5")),
]


@pytest.mark.hypothesis
@settings(max_examples=max(settings().max_examples // 25, 1), deadline=None)
@given(st.sampled_from(SHARP), st.integers(1, 50), st.integers(3, 40))
def test_a_sharp_bound_made_barely_smaller_is_never_proved(case, start, digits):
    which, bound, x = case
    with xr.budget(seconds=2):
        assert check(which, f"(1 - 10^-{digits})*{bound}", start, x).verdict != "proved"


@pytest.mark.hypothesis
@settings(max_examples=max(settings().max_examples // 25, 1), deadline=None)
@given(st.sampled_from(SHARP[:5]), st.integers(1, 3000), st.integers(1, 99), st.integers(2, 12))
@example(SHARP[3], 700, 37, 3)
def test_a_bound_with_a_narrow_hole_is_never_proved(case, order, percent, digits):
    which, bound, (low, high) = case
    at = Fraction(low) + (Fraction(high) - Fraction(low)) * percent / 100
    hole = f"1 - 1/(1 + 10^{digits}*((n - {order})^2 + (x - {at})^2))"
    with xr.budget(seconds=2):
        assert check(which, f"2*({hole})*{bound}", 1, (low, high)).verdict != "proved"


@pytest.mark.parametrize(
    ("term", "bound"),
    [
        ("1/2^k", "1.9/2^k"),
        ("1/2^k", "-k"),
        ("(-1)^k/2^k", "0.6/2^k"),
        ("(-1)^k*(1 + 1/2^k)", "1/2^k"),
        ("sin(k/10)/k", "2/k"),
    ],
)
def test_a_false_majorant_is_not_proved(term, bound):
    assert not majorants(term, 1).proves(read(bound).tree)


def test_a_slope_in_the_order_is_not_judged_at_whole_orders_alone():
    with xr.budget(seconds=10):
        found = check(("x/2^k", 0), "x/2^n*(4 + x*sin(2*pi*n) - n/10^15)", 0, (1, 2))
    assert found.verdict == "refuted"
    assert found.point["n"] > 2 * 10**15


# Each is false at x = 1/3 alone, where d is zero.
AT_ONE_POINT = {
    "base": ("x/2^k", "(2*x + abs(d)^(pi - 1) + where(d == 0, -1, 1))/2^n", 1, "absolute"),
    "power": ("x/2^k", "(2*x + 2*where(d == 0, 0, 1)^(n - 1) - 1 + n/1000)/2^n", 1, "absolute"),
    "term": ("where(d == 0, 1, abs(d))*cos(k*d)/k^2", "0.02", 20, "absolute"),
    "bound": ("cos(k*d)/k^2", "where(d == 0, 0.01, 1/abs(d))", 20, "absolute"),
    "sum": ("(k - where(d == 0, 100/99, 0))/100^k", "where(d == 0, -1e12, 1)", 2, "relative"),
}


@pytest.mark.parametrize("case", AT_ONE_POINT.values(), ids=AT_ONE_POINT)
def test_a_bound_that_fails_at_a_jump_is_not_proved(case, monkeypatch):
    term, bound = (re.sub(r"\bd\b", "(x - 1/3)", text) for text in case[:2])
    claim = partial(check, (term, 1), bound, case[2], (0, 1), kind=case[3])
    assert claim().point["x"] == Fraction(1, 3)
    monkeypatch.setattr(RemainderClaim, "witness_among", lambda *_: None)
    with xr.budget(seconds=3):
        assert claim().verdict != "proved"


def test_a_majorant_needs_terms_that_are_defined():
    assert not majorants("(k - 99)/(k - 99)/2^k", 0).proves(read("2/2^k").tree)
    assert majorants("(k - 99)/(k - 99)/2^k", 100).proves(read("2/2^k").tree)


@pytest.mark.parametrize(
    ("term", "x"), [("rf(5, k)*x^k/factorial(k)^2", -3), ("x^k/factorial(k)", 3)]
)
def test_taylors_bound_is_used_only_where_it_holds(term, x):
    bound = majorants(term, 0, x=sorted((0, x))).lagrange()
    for at in (x, Fraction(x, 2)) if bound is not None else ():
        assert abs(made(term, 0).value(x=at)) <= xr.formula(f"1.01*({bound}) + 0*k")(k=0, x=at)
    assert (bound is None) == ("rf" in term)


def test_taylors_bound_needs_parameters_that_pair():
    assert majorants("rf(5, k)*x^k/factorial(k)^2", 0, x=(0, 3)).lagrange() is None


SPIKE = "1/(1 + 10^6*(x*x - 0.14)^2)"


def test_a_low_order_that_fails_between_the_samples_is_found():
    found = check((f"{SPIKE}/2^k", 0), "2/2^n + (n - 1)/1000/2^n", 0, (0, 1))
    assert found.verdict == "refuted"
    assert found.point["n"] == 0


def test_a_remainder_that_rises_between_the_samples_is_found():
    with xr.budget(seconds=20):
        assert check((f"{SPIKE}/2^k", 0), "1/100", 5, (0, 1)).verdict == "refuted"


def test_a_relative_bound_is_held_against_the_sum():
    assert check(EXP, "x^n/factorial(n)", 1, (0, 1), kind="relative").verdict == "proved"
    assert check(EXP, "x^n/factorial(n)", 1, "-1/2", kind="relative").verdict == "refuted"


def test_a_bound_with_no_value_at_the_first_order_asks_for_a_start():
    with pytest.raises(xr.InputError, match="order 1"):
        check(ZETA, "1/(n - 1)", 1, 2)
    with pytest.raises(xr.InputError, match="order 1"):
        check(ZETA, "(n - 1)^-1/(x - 1)", 1, (2, 3))


def test_a_divergent_series_has_no_remainder_to_bound():
    with pytest.raises(xr.InputError, match="at x = -1 diverges"):
        check(LOG1P, "100/n", 1, (-1, 1))
