"""The quadratures against published values, exact values and one another."""

from fractions import Fraction
from itertools import product
from math import comb

import pytest
from flint import arb
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import exactR as xr
from exactR.algebra.combinatorics import rising
from exactR.carlson import quadrature
from exactR.carlson.quadrature import box_sums, one_column, simplex, two_cells
from exactR.carlson.quadrature.sectors import joined
from exactR.number import to_arb, working_precision

PAIRS = [[1, 0, 1], [1, 1, 0], [0, 1, 1]]
MARGINS = [[1, 0, 1, 0], [1, 0, 0, 1], [0, 1, 1, 0], [0, 1, 0, 1]]
SHAPES = st.sampled_from(["1/1000", "1/2", 1, "7/3", 40, 3000])
ENTRIES = st.sampled_from([1, 2, "1/3", 7, 60])


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(200):
        yield


def exact(*values):
    return tuple(exact(*v) if isinstance(v, list | tuple) else mpq(v) for v in values)


def plain(method, problem, bits):
    return method.moments(*problem, [(0,) * len(problem[0])], bits)[0]


def with_cells(counts, columns):
    """Return G with a column for each cell in front."""
    return [[int(i == j) for j in range(len(counts))] + row for i, row in enumerate(columns)]


def test_chess():
    value = xr.R([1] * 3, with_cells([30, 36, 22], PAIRS), [30, 36, 22, -35, -35, -18])
    assert value.digits(25) == "2.885660705974466348825008e-28"


def test_crimes_times_100():
    counts = [100 * n for n in (392, 55, 76, 38, 33, 9, 31, 7)]
    value = xr.R([1] * 4, with_cells(counts[:4], MARGINS), counts, method="quadrature")
    assert value.log().digits(14) == "-56265.933431883"


def test_three_cells_to_forty_digits_agree_with_a_finite_sum():
    b, c = exact("1/1000", "1/2", 2), (3, 2, 4)
    total = mpq(0)
    for k in product(*(range(n + 1) for n in c)):
        powers = (k[0] + c[2] - k[2], k[1] + c[0] - k[0], k[2] + c[1] - k[1])
        term = mpq(1)
        for shape, power, n, chosen in zip(b, powers, c, k, strict=True):
            term *= rising(shape, power) * comb(n, chosen)
        total += term / rising(sum(b), sum(c))
    ball = plain(simplex, (b, *exact(PAIRS, c)), 135)
    assert ball.overlaps(to_arb(total)) and ball.rel_accuracy_bits() > 130


@settings(max_examples=settings().max_examples // 2)
@given(st.data(), st.sampled_from([3, 3, 3, 4]), st.sampled_from([4, 20, 45]))
def test_boxes_agree_with_the_single_integral(data, cells, bits):
    b = data.draw(st.lists(SHAPES, min_size=cells, max_size=cells))
    G = [[data.draw(ENTRIES), i % 2] for i in range(cells)]
    c = data.draw(st.sampled_from(["1/2", "-1/1000", "-7/2", -4000, "41/3", "2001/2", 7]))
    powers = [(0,) * cells, (1,) + (0,) * (cells - 1), (0,) * (cells - 2) + (1, 1)]
    problem = exact(b, G, [c, 1])
    fine, rough = one_column.moments(*problem, powers, 120), simplex.moments(*problem, powers, bits)
    for truth, ball in zip(fine, rough, strict=True):
        assert truth.rel_accuracy_bits() > 100 and ball.overlaps(truth)
        assert ball.rel_accuracy_bits() > bits - 12


@given(SHAPES, SHAPES, ENTRIES, st.sampled_from(["1/2", "-5/2", -7000, "999/4", 12]))
def test_two_cells_agree_with_the_finite_part(first, second, g, c):
    problem = exact([first, second], [[g], ["3/2"]], [c])
    one, other = plain(two_cells, problem, 70), plain(one_column, problem, 70)
    assert one.overlaps(other) and min(one.rel_accuracy_bits(), other.rel_accuracy_bits()) > 60


def test_five_cells():
    problem = exact([1, "1/2", 2, 1, 1], [[3], [4], [5], [6], [7]], ["-1/2"])
    ball = plain(simplex, problem, 12)
    assert ball.contains(plain(one_column, problem, 80)) and ball.rel_accuracy_bits() > 6


def test_moments_of_equal_rows_and_of_cells_outside_the_column():
    b, G, c = exact([1, 2, "1/2", 3, 1, 1, 2], [[2], [2], [0], [5], [1], [3], [4]], ["5/2"])
    first, second = (0, 1, 0, 0, 0, 0, 0), (0, 0, 1, 0, 0, 0, 0)
    for d, ball in zip(
        (first, second), quadrature.moments(b, G, c, [first, second], 60), strict=True
    ):
        raised = tuple(shape + k for shape, k in zip(b, d, strict=True))
        expected = to_arb(b[d.index(1)] / sum(b)) * quadrature.ball(raised, G, c, 60)
        assert ball.overlaps(expected) and ball.rel_accuracy_bits() > 50


def test_the_arcsine_law_over_many_cells():
    # Half of a Dirichlet's weight is Beta(1/2, 1/2), and E √u is then 2/π.
    problem = exact([Fraction(1, 100)] * 100, [[i % 2] for i in range(100)], ["1/2"])
    assert quadrature.ball(*problem, 80).overlaps(2 / arb.pi())


def test_estimates_say_where_nothing_applies_or_nothing_fits():
    six = exact([1] * 6, [[i + 1, i * i] for i in range(6)], ["1/2", "1/3"])
    assert quadrature.estimate(*six, 53) is None
    assert quadrature.estimate(*exact([1] * 3, PAIRS, [10**400] * 3), 53).seconds > 1e9
    with pytest.raises(xr.TooCostly):
        quadrature.ball(*exact([1] * 4, MARGINS, ["1/2"] * 4), 3000)


@pytest.mark.parametrize(
    ("b", "G", "c"),
    [
        (["1e-400"] * 3, PAIRS, ["1/2"] * 3),
        ([1, 1, 1], [[1, "1e-100"], ["1e-40", 1], [2, 3]], ["-1/2", "-3/2"]),
        ([1, 1, 1], PAIRS, ["-1.999999", "-1/2", "1/2"]),
        ([10**12] * 3, PAIRS, [10**12, 10**11, 5]),
    ],
)
def test_extremes_keep_their_accuracy(b, G, c):
    problem = exact(b, G, c)
    ball, rough = quadrature.ball(*problem, 50), quadrature.ball(*problem, 10)
    assert ball.rel_accuracy_bits() > 44 and rough.overlaps(ball)


SMOOTH = exact(["1/2", 1, 2], [[1], [2], [5]], ["-3/2"])
PEAK = exact([30000, 20000, 10000], [[1], [2], [5]], ["101/2"])


def holds_the_truth(problem, bits):
    return plain(simplex, problem, bits).overlaps(plain(one_column, problem, 150))


def test_teeth_of_the_gauss_error(monkeypatch):
    assert holds_the_truth(SMOOTH, 30)
    monkeypatch.setattr(simplex, "log_gauss_error", lambda ceiling, *_: ceiling - 10**6)
    assert not holds_the_truth(SMOOTH, 30)


def test_teeth_of_the_dropped_boxes(monkeypatch):
    subdivide = simplex.subdivide

    def drop_too_much(sectors, demand):
        plan = subdivide(sectors, demand)
        kept = plan.bits < plan.bits.max() - 3
        dropped = joined([plan.dropped, plan.summed.take(~kept)])
        fields = (field[kept] for field in (plan.nodes, plan.rho, plan.bits))
        return type(plan)(dropped, plan.summed.take(kept), *fields, plan.seconds)

    monkeypatch.setattr(simplex, "subdivide", drop_too_much)
    assert holds_the_truth(PEAK, 60)
    monkeypatch.setattr(simplex, "log_ceiling", lambda _, boxes: boxes.high[:, 0] - 10**6)
    assert not holds_the_truth(PEAK, 60)


def test_double_words_agree_with_balls_only_within_their_bound(monkeypatch):
    grids = []
    monkeypatch.setattr(simplex, "sums_in_words", lambda *job: grids.append(job) or 0)
    simplex.moments(*SMOOTH, [(0, 0, 0), (1, 0, 1)], 30)
    simplex.moments(*PEAK, [(0, 1, 0)], 4)

    def agree(job):
        pairs = zip(box_sums.sums_in_words(*job), box_sums.sums_in_balls(*job), strict=True)
        return all(words.overlaps(balls) for words, balls in pairs)

    assert grids and all(map(agree, grids))
    monkeypatch.setattr(box_sums, "word_error", lambda _: arb(0))
    assert not all(map(agree, grids))
