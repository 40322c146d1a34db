"""Gunel and Dickey's five sampling plans."""

import math
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_agrees, assert_sound, fresh

import exactR as xr
from exactR.tables import gunel_dickey_factor


@pytest.mark.parametrize(
    ("table", "a", "sampling", "printed"),
    [  # by BayesFactor 0.9.12, which works in doubles
        ([[3, 4], [6, 9]], 1, "poisson", "0.8373062834601"),
        ([[3, 4], [6, 9]], 1, "hypergeom", "0.3549450549451"),
        ([[5, 11, 12], [0, 8, 9]], 2.5, "poisson", "0.648369521997"),
        ([[3, 4], [6, 9]], 2.5, "hypergeom", "0.5658255231625"),
        ([[20, 1], [2, 7]], 3, "hypergeom", "257.0510990579"),
    ],
)
def test_the_values_of_the_r_package(table, a, sampling, printed):
    factor = gunel_dickey_factor(table, a, sampling)
    assert_agrees(factor, printed, 11)
    assert_agrees(fresh(factor), factor.fraction(), 30)


@given(st.lists(st.integers(0, 4), min_size=4, max_size=4), st.sampled_from(["1/3", 1, "7/2"]))
def test_both_margins_by_listing_every_table(counts, a):
    def margins(t):
        return t[0] + t[1], t[2] + t[3], t[0] + t[2]

    def chance(weight):
        return weight(counts) / sum(weight(t) for t in alike)

    def independent(t):
        return Fraction(1, math.prod(map(math.factorial, t)))

    def associated(t):
        return independent(t) * math.prod(Fraction(a) + j for n in t for j in range(n))

    alike = [t for t in product(range(9), repeat=4) if margins(t) == margins(counts)]
    factor = gunel_dickey_factor([counts[:2], counts[2:]], a, "hypergeom")
    assert_sound(factor)
    assert factor.fraction() == chance(associated) / chance(independent)


def test_the_spellings_of_the_r_package():
    table = [[3, 1, 4], [1, 5, 9]]
    for ours, theirs, margin in [
        ("joint", "jointMulti", None),
        ("columns", "cols", None),
        ("rows", "indepMulti", "rows"),
        ("columns", "indepMulti", "cols"),
    ]:
        expected = gunel_dickey_factor(table, 2, ours).fraction()
        assert gunel_dickey_factor(table, 2, theirs, fixedMargin=margin).fraction() == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sampling": "indepMulti"}, "needs its fixed margin"),
        ({"sampling": "poisson", "fixedMargin": "rows"}, "fixedMargin goes with"),
        ({"sampling": "hypergeom"}, "2 × 2 table, not 2 × 3"),
    ],
)
def test_a_plan_in_doubt_is_refused(arguments, message):
    with pytest.raises(xr.InputError, match=message):
        gunel_dickey_factor([[3, 1, 4], [1, 5, 9]], **arguments)


def test_huge_margins_need_a_of_one():
    table = [[10**12, 10**12], [10**12, 10**12]]
    with pytest.raises(xr.TooCostly, match="Take a = 1"):
        gunel_dickey_factor(table, 2, "hypergeom").digits()
    assert gunel_dickey_factor(table, 1, "hypergeom") < 1
