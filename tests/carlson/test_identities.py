"""The methods against each other, and the lemmas of Jiang, Kadane and Dickey (1991)."""

from fractions import Fraction
from math import prod

import pytest
from carlson_cases import EXACT_METHODS, POSITIVE, SHAPES, multiplied_out, problems, rising
from hypothesis import given
from hypothesis import strategies as st
from support import assert_agrees, assert_sound

import exactR as xr


def exact(b, G, c):
    return xr.R(b, G, c).fraction()


def with_column(G, column):
    return [[*row, g] for row, g in zip(G, column, strict=True)]


@pytest.mark.parametrize("method", ["auto", *EXACT_METHODS])
@given(problems())
def test_every_method_gives_the_fraction_found_by_multiplying_out(method, problem):
    expected = multiplied_out(*problem)
    assert xr.R(*problem, method).fraction() == expected
    assert xr.R(*problem, method).digits(25) == xr.Certified(expected).digits(25)
    assert float(xr.R(*problem, method)) == float(expected)


@pytest.mark.parametrize("method", EXACT_METHODS)
@given(problems(cells=4, columns=3, count=12))
def test_rough_enclosures_hold_the_value(method, problem):
    assert_sound(xr.R(*problem, method))


@given(problems(), st.randoms(use_true_random=True))
def test_rows_and_columns_may_come_in_any_order(problem, random):
    b, G, c = problem
    rows, columns = random.sample(range(len(b)), len(b)), random.sample(range(len(c)), len(c))
    shuffled = (
        [b[i] for i in rows],
        [[G[i][j] for j in columns] for i in rows],
        [c[j] for j in columns],
    )
    assert exact(*shuffled) == multiplied_out(b, G, c)


@given(problems(), st.integers(0, 5))
def test_columns_of_ones_or_with_exponent_zero_change_nothing(problem, count):
    b, G, c = problem
    expected = multiplied_out(b, G, c)
    assert exact(b, with_column(G, [1] * len(b)), [*c, count]) == expected
    assert exact(b, with_column(G, [1] * len(b)), [*c, Fraction(-count, 3)]) == expected
    assert exact(b, with_column(G, range(len(b))), [*c, 0]) == expected
    assert exact(b, G, [0] * len(c)) == 1


@given(problems(), st.integers(0, 3), st.sampled_from([1, -2, Fraction(5, 3)]))
def test_proportional_columns_join_and_their_scale_comes_out(problem, count, scale):
    b, G, c = problem
    doubled = with_column(G, [scale * row[0] for row in G])
    joined = multiplied_out(b, G, [c[0] + count, *c[1:]])
    assert exact(b, doubled, [*c, count]) == scale**count * joined


@given(problems(), st.lists(st.integers(0, 3), min_size=6, max_size=6))
def test_an_identity_block_moves_into_b(problem, counts):
    b, G, c = problem
    d = counts[: len(b)]
    wider = [[*row, *(int(i == k) for k in range(len(b)))] for i, row in enumerate(G)]
    ratio = prod(map(rising, b, d)) / rising(sum(b), sum(d))
    shifted = [shape + n for shape, n in zip(b, d, strict=True)]
    assert exact(b, wider, [*c, *d]) == ratio * multiplied_out(shifted, G, c)


@given(problems(), SHAPES)
def test_equal_rows_merge_by_adding_their_shapes(problem, shape):
    b, G, c = problem
    assert exact([*b, shape], [*G, G[0]], c) == multiplied_out([b[0] + shape, *b[1:]], G, c)


@given(st.lists(st.tuples(SHAPES, POSITIVE), min_size=2, max_size=3), st.integers(1, 9))
def test_the_dual_has_the_same_value(cells, tenths):
    b, G = [shape for shape, _ in cells], [[g] for _, g in cells]
    c = [-sum(b) * Fraction(tenths, 10)]
    assert_agrees(xr.R(b, G, c), xr.R(*xr.dual(b, G, c)).mpf(12), 10)


def test_the_dual_at_its_edges():
    # With Σb + Σc = 0 the dual has one cell, and R = Π g^-b.
    assert xr.dual([1, 2], [[3], [5]], [-3]) == ([3], [[3, 5]], [-1, -2])
    assert xr.R([1, 2], [[3], [5]], [-3]).digits(12) == xr.Certified("1/75").digits(12)
    with pytest.raises(xr.InputError, match=r"c\[0\] must not be positive"):
        xr.dual([1, 2], [[3], [5]], [1])
    with pytest.raises(xr.InputError, match="must not be negative"):
        xr.dual([1, 2], [[3], [5]], [-4])


@given(st.randoms(use_true_random=True))
def test_closed_finds_any_nested_family(random):
    size = random.randint(2, 7)
    sets, waiting = [], [random.sample(range(size), size)]
    for cells in waiting:
        sets += [cells] * random.randint(0, 1)
        cut = random.randint(1, len(cells))
        waiting += [cells[:cut], cells[cut:]] if cut < len(cells) else []
    random.shuffle(sets)
    scales = [random.choice([1, 3, Fraction(-1, 2)]) for _ in sets]
    G = [[g * (i in cells) for cells, g in zip(sets, scales, strict=True)] for i in range(size)]
    b, c = [Fraction(random.randint(1, 9), 3) for _ in G], [random.randint(0, 2) for _ in sets]
    assert xr.R(b, G, c, "closed").fraction() == multiplied_out(b, G, c)
