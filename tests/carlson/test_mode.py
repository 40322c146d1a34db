from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_sound

import exactR as xr
from exactR.carlson.mode import rough_mode

CHESS = [31, 37, 23], [[1, 0, 1], [1, 1, 0], [0, 1, 1]], [-35, -35, -18]


def mode(b, G, c, coordinates="simplex"):
    return xr.GeneralizedDirichlet(b, G, c).mode(coordinates)


def test_the_linkage_mode_is_the_root_of_its_quadratic():
    first = mode([35, 39], [[3], [2]], [125])[0]
    assert first.digits(30) == ((15 + xr.Certified(53809).sqrt()) / 394).digits(30)
    assert_sound(first)


@pytest.mark.parametrize(
    ("arguments", "true"),
    [
        (([2, 3, 5], [[], [], []], []), ["1/7", "2/7", "4/7"]),
        ((["1/2", 1], [[], []], [], "logistic"), ["1/3", "2/3"]),
        ((["1/2", 2], [[2], [0]], ["3/2"]), ["1/2", "1/2"]),  # the column makes up for b < 1
        (([1, 1], [[1], [2]], [3]), [0, 1]),
        (([1, 1], [[1, 1], [0, 2]], [1, 1]), [1, 0]),  # on the edge, with no slope
        (([2, 2, 1], [[1], [0], [1]], [2]), ["3/4", "1/4", 0]),
        (([2, 1], [[1], [2]], [-1]), [1, 0]),
    ],
)
def test_a_rational_mode_is_exact(arguments, true):
    assert [u.fraction() for u in mode(*arguments)] == list(map(Fraction, true))


def test_a_cell_that_is_barely_positive_is_not_put_at_zero():
    # u (2 + ε - u) is highest just inside the simplex for ε < 0.
    assert mode([1, 1], [[1, 1 - Fraction(2, 10**5)], [0, 2 - Fraction(2, 10**5)]], [1, 1])[1] > 0


@given(st.data())
def test_no_point_is_higher(data):
    cells = data.draw(st.integers(2, 4))
    b = data.draw(st.lists(st.integers(1, 3), min_size=cells, max_size=cells))
    extra = data.draw(st.lists(st.integers(0, 3), min_size=cells, max_size=cells).filter(any))
    G = np.column_stack([np.eye(cells, dtype=int) * 3 + 1, extra])
    c = data.draw(st.lists(st.integers(1, 20), min_size=cells + 1, max_size=cells + 1))
    u = np.array([float(x.arb(60)) for x in mode(b, G, c)])
    others = np.vstack([u, np.random.default_rng(0).dirichlet(np.full(cells, 0.5), 2000)])
    heights = (others ** (np.array(b) - 1)).prod(axis=1) * ((others @ G) ** c).prod(axis=1)
    assert heights[0] >= heights.max() * (1 - 1e-12)


def test_negative_exponents_agree_with_the_float_search():
    b, G, c = (np.array(part, dtype=float) for part in CHESS)
    assert list(map(float, mode(*CHESS))) == pytest.approx(rough_mode(b - 1, G, c, 200))


def test_the_higher_of_two_peaks_is_taken():
    # Each negative power is large at one end, so there is a peak near both.
    G = [[100, 1], [1, 100]]
    assert mode([2, 2], G, [-3, "-3.01"])[0] > 0.9 > 0.1 > mode([2, 2], G, ["-3.01", -3])[0]
    with pytest.raises(xr.Undecided, match="several peaks"):
        mode([2, 2], G, [-3, -3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["1/2", 2], [[1], [2]], [3]), "grows without bound as cell 0"),
        (([1, 1], [[], []], []), "no single mode"),
        (([1, 1, 1], [[1], [1], [0]], [3]), "no single mode"),
        (([2, 2, 1], [[1], [1], [0]], [-2]), "ridge"),  # the last cell may hold any share
        (([2, 2], [[1], [-1]], [2]), "must not be negative"),
    ],
)
def test_no_mode_is_made_up(arguments, message):
    with pytest.raises(xr.ExactRError, match=message):
        mode(*arguments)
