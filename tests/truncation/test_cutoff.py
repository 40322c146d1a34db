"""The least order from which every remainder is small."""

import math
from contextlib import suppress

import pytest

import exactR as xr
from exactR import series


def made(term, low=0, high="inf"):
    return series(term, over={"k": (low, high)})


@pytest.mark.parametrize(
    ("term", "low", "tolerance", "options", "order"),
    [
        ("x^k/factorial(k)", 0, "1e-12", {"over": {"x": (0, 1)}}, 15),
        ("x^k/factorial(k)", 0, 100, {"over": {"x": (0, 1)}}, 0),
        ("x^k/factorial(k)", 0, "1e-12", {"x": 0}, 1),
        ("(-1)^(k + 1)*x^k/k", 1, "1e-6", {"over": {"x": (0, 1)}}, 500_001),
        ("1/k^2", 1, "1e-12", {}, 10**12 + 1),
        ("cos(k*x)/k^2", 1, "1e-4", {"over": {"x": (0, 3)}}, 10_001),
        ("2^-k", 0, "1/1024", {}, 11),  # ties: the remainder is the tolerance itself
        ("1/(k*(k + 1))", 1, "1e-3", {}, 1000),
    ],
)
def test_known_cutoffs(term, low, tolerance, options, order):
    assert made(term, low).cutoff(tolerance, **options) == order


@pytest.mark.parametrize(
    ("s", "x", "kind"),
    [
        (made("x^k/factorial(k)"), -30, "relative"),
        (made("exp(-x)*x^k/factorial(k)"), 3000, "absolute"),
        (made("exp(-k^2/x)", "-inf"), 100, "absolute"),
        (made("binomial(100, k)*x^k*(1 - x)^(100 - k)", 0, 100), "0.3", "relative"),
        (made("x/k", 1, 10**15), 1, "absolute"),
    ],
)
def test_one_term_fewer_is_not_enough(s, x, kind):
    order = s.cutoff("1e-9", kind=kind, x=x)
    limit = xr.Certified("1e-9") * (abs(s.value(x=x)) if kind == "relative" else 1)
    assert abs(s.remainder(order - 1, x=x)) > limit >= abs(s.remainder(order, x=x))


@pytest.mark.parametrize(
    ("term", "low", "ends", "worst"),
    [
        ("x^k/factorial(k)", 0, (-3, 3), -3),
        ("(-1)^k*x^(2*k + 1)/factorial(2*k + 1)", 0, (0, "pi/2"), "pi/2"),
        ("k^-x", 1, (2, 3), 2),
    ],
)
def test_a_relative_cutoff_on_a_range(term, low, ends, worst):
    s = made(term, low)
    order = s.cutoff("1e-8", over={"x": ends}, kind="relative")
    assert order == s.cutoff("1e-8", kind="relative", x=worst)


def test_the_worst_point_may_be_inside():
    s = made("(x*(1 - x))^k/(k + 1)")
    assert s.cutoff("1e-6", over={"x": ("0.01", "0.9")}) == s.cutoff("1e-6", x="1/2")


def test_the_ends_do_not_speak_for_a_term_that_jumps_at_one():
    s = made("(1 - x - 0^x)/2^k")  # zero at both ends
    with xr.budget(seconds=1), suppress(xr.Undecided):
        assert s.cutoff("0.01", over={"x": (0, 1)}) == 8


def test_the_cutoff_of_an_oscillation_is_past_its_last_crest():
    s = made("sin(k)/k", 1)
    remainders, total = {}, float(s.value())
    for n in range(1, 3000):
        remainders[n], total = total, total - math.sin(n) / n
    for tolerance in (0.003, 0.014):
        last = max(n for n, value in remainders.items() if abs(value) > tolerance)
        assert s.cutoff(tolerance) == last + 1


def test_a_late_bump_in_the_remainder_is_seen():
    s = made("exp(-(k - 5000)^2) - exp(-(k - 5010)^2) + 2^-k")
    assert s.cutoff("1e-3") == 5013


def test_bad_requests_are_refused():
    with pytest.raises(xr.InputError, match="tolerance must be positive"):
        made("2^-k").cutoff(0)
    with pytest.raises(xr.InputError, match="diverges"):
        made("1/k", 1).cutoff("1e-3")
    with pytest.raises(xr.InputError, match="must be finite"):
        made("x^k/factorial(k)").cutoff("1e-3", over={"x": (0, "inf")})
