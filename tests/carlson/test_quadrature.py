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
from exactR.carlson.quadrature import box_sums, in_boxes, on_lattice, one_column, two_cells
from exactR.carlson.quadrature.method import ROUTES
from exactR.carlson.quadrature.request import Request
from exactR.number import enclose, to_arb, working_precision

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


def moments(route, problem, powers, bits):
    return route.prepare(Request(*problem, powers, bits)).run()


def plain(route, problem, bits):
    return moments(route, problem, [(0,) * len(problem[0])], bits)[0]


def cheapest(problem, bits):
    return enclose(xr.R(*problem, "quadrature"), bits)


def from_sets(b, sets, c):
    return b, [[int(i in cells) for cells in sets] for i in range(len(b))], c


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
    ball = plain(in_boxes, (b, *exact(PAIRS, c)), 135)
    assert ball.overlaps(to_arb(total)) and ball.rel_accuracy_bits() > 130


@settings(max_examples=settings().max_examples // 2)
@given(st.data(), st.sampled_from([3, 3, 3, 4]), st.sampled_from([4, 20, 45]))
def test_boxes_agree_with_the_single_integral(data, cells, bits):
    b = data.draw(st.lists(SHAPES, min_size=cells, max_size=cells))
    G = [[data.draw(ENTRIES), i % 2] for i in range(cells)]
    c = data.draw(st.sampled_from(["1/2", "-1/1000", "-7/2", -4000, "41/3", "2001/2", 7]))
    powers = [(0,) * cells, (1,) + (0,) * (cells - 1), (0,) * (cells - 2) + (1, 1)]
    problem = exact(b, G, [c, 1])
    fine, rough = (
        moments(one_column, problem, powers, 120),
        moments(in_boxes, problem, powers, bits),
    )
    for truth, ball in zip(fine, rough, strict=True):
        assert truth.rel_accuracy_bits() > 100 and ball.overlaps(truth)
        assert ball.rel_accuracy_bits() > bits - 12


@given(SHAPES, SHAPES, ENTRIES, st.sampled_from(["1/2", "-5/2", -7000, "999/4", 12]))
def test_two_cells_agree_with_the_finite_part(first, second, g, c):
    problem = exact([first, second], [[g], ["3/2"]], [c])
    one, other = plain(two_cells, problem, 70), plain(one_column, problem, 70)
    assert one.overlaps(other) and min(one.rel_accuracy_bits(), other.rel_accuracy_bits()) > 60


def test_boxes_keep_the_accuracy_of_a_moment_that_unlike_entries_make_small():
    problem = exact([1, "1/2", 1], [["1e-6", "1e-6"], [7, 1], [7, 7]], [-4000, "1/2"])
    balls = moments(in_boxes, problem, [(0, 0, 0), (0, 1, 1)], 60)
    assert min(ball.rel_accuracy_bits() for ball in balls) > 54


def test_five_cells():
    problem = exact([1, "1/2", 2, 1, 1], [[3], [4], [5], [6], [7]], ["-1/2"])
    ball = plain(in_boxes, problem, 12)
    assert ball.contains(plain(one_column, problem, 80)) and ball.rel_accuracy_bits() > 6


def test_moments_of_equal_rows_and_of_cells_outside_the_column():
    b, G, c = exact([1, 2, "1/2", 3, 1, 1, 2], [[2], [2], [0], [5], [1], [3], [4]], ["5/2"])
    first, second = (0, 1, 0, 0, 0, 0, 0), (0, 0, 1, 0, 0, 0, 0)
    balls = moments(one_column, (b, G, c), [first, second], 60)
    for d, ball in zip((first, second), balls, strict=True):
        raised = tuple(shape + k for shape, k in zip(b, d, strict=True))
        expected = to_arb(b[d.index(1)] / sum(b)) * cheapest((raised, G, c), 60)
        assert ball.overlaps(expected) and ball.rel_accuracy_bits() > 50


def test_the_arcsine_law_over_many_cells():
    # Half of a Dirichlet's weight is Beta(1/2, 1/2), and E √u is then 2/π.
    problem = exact([Fraction(1, 100)] * 100, [[i % 2] for i in range(100)], ["1/2"])
    assert abs(cheapest(problem, 80) - 2 / arb.pi()) < 1e-14


def test_estimates_say_where_nothing_applies_or_nothing_fits():
    nine = exact([1] * 9, [[i + 1, i * i] for i in range(9)], ["1/2", "1/3"])
    assert ROUTES.cheapest(Request(*nine, [(0,) * 9], 53)) is None
    huge = Request(*exact([1] * 3, PAIRS, [10**400] * 3), [(0, 0, 0)], 53)
    assert ROUTES.cheapest(huge).cost.seconds > 1e9
    with pytest.raises(xr.TooCostly):
        cheapest(exact([1] * 4, MARGINS, ["1/2"] * 4), 3000)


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
    ball, rough = cheapest(problem, 50), cheapest(problem, 10)
    assert ball.rel_accuracy_bits() > 44 and rough.is_finite() and rough.overlaps(ball)


def test_three_champions():
    # Chess among three champions, from the R package hyper2 (Hankin 2017).
    sets = [(0, 1, 2, 4), (0, 1, 3, 4), (1, 2, 3, 4), (0, 4), (2, 4), (3, 4)]
    sets += [(0,), (1,), (2,), (3,)]
    counts = [-92, -80, -193, 24, 25, 45, 15, 224, 12, 20]
    assert xr.R(*from_sets([1] * 5, sets, counts)).digits(10) == "6.324010792e-147"


def test_icons_and_their_means():
    # Which of four icons of climate change, out of six, worries most (hyper2, Hankin 2017).
    sets = [(0, 1, 3, 4), (0, 1, 4, 5), (0, 1, 3, 5), (1, 2, 3, 4), (1, 2, 4, 5), (1, 2, 3, 5)]
    sets += [(0, 2, 3, 4), (0, 2, 4, 5), (0, 2, 3, 5), *((i,) for i in range(6))]
    counts = [-20, -9, -15, -11, -18, -16, -18, -8, -18, 32, 24, 30, 24, 14, 9]
    assert xr.R(*from_sets([1] * 6, sets, counts)).digits(10) == "2.483397738e-80"
    means = xr.GeneralizedDirichlet(*from_sets([1] * 6, sets, counts)).mean()
    raised = xr.R(*from_sets([1] * 6, sets, [*counts[:-1], 10])) / Fraction("2.483397738e-80")
    assert means[5].digits(5) == raised.digits(5)


@settings(max_examples=settings().max_examples // 2)
@given(st.data(), st.sampled_from([3, 3, 4, 5]), st.sampled_from([4, 16, 30]))
def test_the_lattice_agrees_with_the_single_integral(data, cells, bits):
    shapes = st.sampled_from(["7/3", 9, 40] if cells < 4 else ["41/3", 20, 40])
    b = data.draw(st.lists(shapes, min_size=cells, max_size=cells))
    G = [[data.draw(ENTRIES), i % 2] for i in range(cells)]
    c = data.draw(st.sampled_from(["1/2", "-1/1000", "-7/2", -40, "41/3", 7]))
    powers = [(0,) * cells, (1,) + (0,) * (cells - 1), (0,) * (cells - 2) + (1, 1)]
    problem = exact(b, G, [c, 2])
    fine, rough = (
        moments(one_column, problem, powers, 120),
        moments(on_lattice, problem, powers, bits),
    )
    for truth, ball in zip(fine, rough, strict=True):
        assert ball.contains(truth) and ball.rel_accuracy_bits() > bits - 8


@settings(max_examples=settings().max_examples // 4)
@given(st.lists(st.sampled_from(["-11/2", -3, "1/3", 9, "61/2"]), min_size=3, max_size=3))
def test_the_lattice_agrees_with_the_boxes(c):
    problem = exact([9, 12, "21/2"], PAIRS, c)
    one, other = plain(on_lattice, problem, 70), plain(in_boxes, problem, 70)
    assert one.overlaps(other) and one.rel_accuracy_bits() > 66


@pytest.mark.parametrize(("cells", "bits"), [(3, 110), (6, 12), (8, 4)])
def test_the_lattice_agrees_with_a_nested_closed_form(cells, bits):
    sets = [range(k) for k in range(2, cells)]
    arguments = from_sets(
        [60 + i for i in range(cells)], sets, ["-15/2", 3, -20, 1, -4, -9][: cells - 2]
    )
    ball = plain(on_lattice, exact(*arguments), bits)
    assert ball.is_finite() and ball.contains(xr.R(*arguments, method="closed").arb(150))
    assert ball.rel_accuracy_bits() > bits - 4


def test_the_lattice_follows_a_curved_ridge():
    arguments = [393, 56, 77, 39], MARGINS, [8000, 2000, 8200, 1800]
    truth = xr.R(*arguments, method="contraction").arb(60)
    ball = plain(on_lattice, exact(*arguments), 24)
    assert ball.is_finite() and ball.contains(truth)


def test_the_lattice_finds_a_second_peak():
    # In u_0 / u_1 there is a peak near 10^-4 and one near 10^4, with a deep valley between them.
    G = [[1, "1e-4", 1], ["1e-4", 1, 1], [0, 0, 0]]
    truth = plain(two_cells, exact([20, 21], G[:2], [-30, -30, 0]), 80) * 41 / 91
    ball = plain(on_lattice, exact([20, 21, 50], G, [-30, -30, 61]), 30)
    assert ball.is_finite() and ball.contains(truth)


def test_auto_takes_the_lattice_at_a_peak_and_the_boxes_on_long_tails():
    def route(shape):
        arguments = from_sets([shape] * 4, [(0, 1), (1, 2), (2, 3)], ["-1/100", "1/2", "1/3"])
        return xr.plan(*arguments).parts[0].chosen.detail

    assert "lattice" in route(50) and "Gauss" in route("1/50")


def test_the_lattice_is_not_sampled_where_it_cannot_win_or_fit(monkeypatch):
    cycle = from_sets([200] * 8, [(i, (i + 1) % 8) for i in range(8)], [200] * 8)
    request = Request(*exact(*cycle), [(0,) * 8], 58)
    monkeypatch.delattr(on_lattice.lattice, "estimate")
    assert on_lattice.prepare(request._replace(incumbent=10)) is None
    assert on_lattice.prepare(request._replace(bits=200)).cost.seconds > 1e5


@pytest.mark.parametrize(
    ("b", "G", "c"),
    [
        (["1e-400"] * 6, [[i + 1, 6 - i] for i in range(6)], ["1/2", "1/3"]),
        (["1/1000"] * 6, [[i + 1, 6 - i] for i in range(6)], ["1/2", "1/3"]),
        ([10**400] * 6, [[i + 1, 6 - i] for i in range(6)], ["1/2", "1/3"]),
        ([50] * 6, [[f"1e-{300 * i}", 6 - i] for i in range(6)], ["-1/2", "1/3"]),
    ],
)
def test_what_the_lattice_cannot_reach_is_refused_before_it_starts(b, G, c):
    with pytest.raises(xr.TooCostly, match="would take"):
        cheapest(exact(b, G, c), 50)


def test_boxes_are_cut_where_long_gauss_rules_would_cost_more(monkeypatch):
    lengths, rule = [], box_sums.gauss_jacobi
    monkeypatch.setattr(box_sums, "gauss_jacobi", lambda *a: lengths.append(a[1]) or rule(*a))
    plain(in_boxes, exact([66, 5, "0.052"], [[1], ["0.01"], ["0.0001"]], ["-3/2"]), 58)
    assert 0 < max(lengths) < 100  # without a price on the nodes, 208
