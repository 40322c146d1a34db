"""The lattice rule on integrands with closed forms, and each of its bounds against the truth."""

import math
from fractions import Fraction
from functools import reduce
from itertools import product

import numpy as np
import pytest
from flint import arb, arb_mat
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr
from exactR.floats import BALLS, DOUBLE_WORDS
from exactR.floats import double_functions as doubles
from exactR.floats.double_functions import QUICK_DOUBLES
from exactR.integrate import lattice
from exactR.integrate.lattice import cover, log_bounds, steps, sums
from exactR.integrate.lattice.cover import BoxTree
from exactR.number import working_precision


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(200):
        yield


class Normals:
    """e^(level - vᵀQv/2) for each Q, and the same times e^(v_0 / 8). The Q are exact floats."""

    weights, plane_seconds = 2, 0.0

    def __init__(self, *matrices, level=0.0):
        self.Q, self.level = np.array(matrices, dtype=float).transpose(1, 2, 0), level
        self.count, self.dimension = len(matrices), len(matrices[0])
        self.numbers_used = set()

    def truth(self, k):
        Q = arb_mat(self.Q[:, :, k].tolist())
        plain = ((2 * arb.pi()) ** self.dimension / Q.det()).sqrt() * arb(self.level).exp()
        return plain, plain * (Q.inv()[0, 0] / 128).exp()

    def log_growth(self, which, y):
        return lattice.padded(np.einsum("in,ijn,jn->n", y, self.Q[:, :, which], y) / 2)

    def cone(self):
        least = np.linalg.eigvalsh(self.Q.transpose(2, 0, 1))[:, 0]
        return self.level + 1 / least, np.ones(self.count)

    def plane(self, which, centre, radius):
        slope = -np.einsum("ijn,jn->in", self.Q[:, :, which], centre)
        level = (slope * centre).sum(axis=0) / 2 + np.maximum(centre[0] + radius[0], 0) / 8
        return lattice.padded(level + self.level), slope

    def rounding(self, floats, which, reach):
        size = np.abs(self.Q).sum(axis=(0, 1))[which] * reach**2 + reach + abs(self.level) + 1
        return 2 * lattice.FUNCTION_ERRORS[floats] + size * 64 * 2.0**-floats.bits

    def block_sums(self, numbers, which, axes):
        self.numbers_used.add(numbers)

        def scaled(x, factor):
            return numbers.times(x, np.asarray(factor).astype(numbers.dtype))

        pairs = product(range(self.dimension), repeat=2)
        terms = [
            scaled(numbers.times(axes[i], axes[j]), -self.Q[i, j, which] / 2) for i, j in pairs
        ]
        exponent = reduce(numbers.plus, terms, np.array([self.level]).astype(numbers.dtype))
        versions = exponent, numbers.plus(exponent, scaled(axes[0], [0.125]))
        values = (lattice.floored_exp(numbers, x).reshape(-1, len(which)) for x in versions)
        return np.array([numbers.total(x) for x in values])

    def node_seconds(self, numbers):
        return 1e-5 if numbers is BALLS else 1e-7


def assert_encloses(peaks, bits):
    balls = lattice.integrals(peaks, bits)
    for k in range(peaks.count):
        for ball, truth in zip(balls[k], peaks.truth(k), strict=True):
            assert ball.contains(truth)
            assert ball.rel_accuracy_bits() >= bits - 6


def strain(monkeypatch, **bits):
    """Make some parts of the error so small that their bounds cannot stand in for another's."""
    for name, fine in bits.items():
        part = getattr(sums, name)
        monkeypatch.setattr(sums, name, lambda *a, part=part, fine=fine: part(*a[:-1], fine))


@given(st.integers(1, 3), st.integers(2, 60), st.integers(0, 2**32))
def test_batches_of_tilted_peaks_of_any_width(dimension, bits, seed):
    random = np.random.default_rng(seed)
    roots = random.integers(-2, 3, (3, dimension, dimension))
    scales = 2.0 ** random.integers(0, 12, (3, dimension, 1))
    matrices = (roots @ roots.swapaxes(1, 2) + 3 * np.eye(dimension)) * scales
    assert_encloses(
        Normals(*matrices * scales.swapaxes(1, 2)), bits if dimension < 3 else bits // 2
    )


@pytest.mark.parametrize(("dimension", "bits"), [(4, 20), (5, 12), (7, 2)])
def test_many_dimensions(dimension, bits):
    assert_encloses(Normals(8 * np.eye(dimension) + 1), bits)


def test_each_block_takes_the_quickest_numbers_that_serve():
    peaks = Normals([[2, 1], [1, 3]])
    assert_encloses(peaks, 30)
    assert peaks.numbers_used == {QUICK_DOUBLES}
    assert_encloses(peaks, 130)
    assert peaks.numbers_used == {QUICK_DOUBLES, DOUBLE_WORDS, BALLS}


@pytest.mark.parametrize("level", [-2000.0, 2000.0])
def test_values_beyond_the_floats(level):
    assert_encloses(Normals([[1]], level=level), 40)


def test_a_thousand_bits():
    with working_precision(1100):
        assert_encloses(Normals([[1]], [[900]]), 1000)


def test_the_workload_is_foreseen_and_refused():
    peaks = Normals(8 * np.eye(4) + 1)
    peaks.node_seconds = lambda numbers: 1.0
    plan = cover.cover(peaks, steps.lattice_steps(peaks.log_growth, 1, 4, 30).step, 30)
    nodes = len(plan.blocks.which) * plan.shape.prod()
    assert 0.4 < lattice.estimate(peaks, 30).seconds / nodes < 2.5
    with pytest.raises(xr.TooCostly, match="would take"):
        lattice.integrals(peaks, 30)
    peaks.cone = lambda: (np.ones(1), np.full(1, 1e-20))
    assert lattice.estimate(peaks, 30).seconds == math.inf
    with pytest.raises(xr.TooCostly, match="tail"):
        lattice.integrals(peaks, 30)


@pytest.mark.parametrize("Q", [[[1]], [[8, 7], [7, 8]], [[8, -7], [-7, 8]]])
def test_a_coarse_step_is_bounded(monkeypatch, Q):
    strain(monkeypatch, cover=50, _blocks_by_arithmetic=50)
    assert_encloses(Normals(Q), 12)


def test_the_nodes_left_out_are_bounded(monkeypatch):
    strain(monkeypatch, lattice_steps=70, _blocks_by_arithmetic=60)
    assert_encloses(Normals([[2, 1], [1, 3]]), 8)


@pytest.mark.parametrize("h", [1 / 16, 1 / 4])
def test_each_box_is_bounded(h):
    peaks, step = Normals([[1]]), np.full((1, 1), h)
    blocks = cover.cover(peaks, step, 30).blocks
    v = (blocks.corner + np.arange(16)[:, None]) * step
    assert v.max(initial=0) > 6
    assert (np.log(np.exp(np.maximum(v, 0) / 8 - v * v / 2).sum(axis=0)) < blocks.log_sum).all()


def test_the_nodes_outside_the_largest_box_are_bounded():
    peaks, step = Normals([[1]]), 2.0**-10  # its cone is made to stand for e^-|v|
    peaks.cone = lambda: (np.zeros(1), np.ones(1))
    tree = BoxTree(peaks, np.full((1, 1), step), 1)
    with np.errstate(all="ignore"):
        tree.blocks_above(np.full(1, -np.inf))
    assert tree.log_left_out() > math.log(2 / step) - step * tree.shapes[0][0] / 2


@pytest.mark.parametrize(("level", "share", "amount"), [(0, 1e-9, 0), (-262, 0, math.exp(-301))])
def test_floats_may_err_as_far_as_they_say(monkeypatch, level, share, amount):
    class Careless(Normals):
        def rounding(self, floats, which, reach):
            exact = super().rounding(floats, which, reach)
            return exact + (2 * share if floats is DOUBLE_WORDS else 1)

        def block_sums(self, numbers, which, axes):
            exact = super().block_sums(numbers, which, axes)
            return numbers.plus(exact, exact.real * share + amount + 0j)

    strain(monkeypatch, lattice_steps=90, cover=90)
    assert_encloses(Careless([[1]], level=level), 4)


def test_adding_blocks_in_floats_is_bounded():
    blocks, totals = np.random.default_rng(1).random((1, 999)), np.full((2, 1), arb(0))
    which = np.arange(999) // 700
    sums._add(totals, QUICK_DOUBLES, which, blocks, np.zeros(999), signed=False)
    for k in (0, 1):
        assert totals[k, 0].contains(sum(map(arb, blocks[0, which == k].tolist())))


def test_log_and_exp_of_doubles_keep_their_bounds():
    random = np.random.default_rng(2)
    x = np.concatenate([random.uniform(-700, 700, 1500), random.normal(size=1500), [0, 700, -700]])
    powers = doubles.exp_doubles(x)
    columns = x.tolist(), powers.tolist(), doubles.log_doubles(powers).tolist()
    for exponent, power, logarithm in zip(*columns, strict=True):
        assert abs(power / arb(exponent).exp() - 1) < doubles.FUNCTION_ERROR
        assert abs(logarithm - arb(power).log()) < doubles.FUNCTION_ERROR * (1 + abs(exponent))


def test_log_and_exp_of_doubles_say_when_they_are_out_of_range():
    with np.errstate(all="ignore"):
        assert np.isnan(doubles.log_doubles(np.array([0, -1, 1e-310, np.inf, np.nan]))).all()
        assert np.isnan(doubles.log_doubles(np.array([np.inf, 1]))[0])
        powers = doubles.exp_doubles(np.array([701, np.inf, np.nan, -np.inf, -700]))
    assert np.isnan(powers[:3]).all() and powers[3] == powers[4]


def test_totals_are_rounded_up():
    logs = np.random.default_rng(3).normal(size=(40, 5)) * 30
    totals = log_bounds.log_totals(logs.ravel(), np.arange(200) // 5, 40)
    for row, total in zip(logs.tolist(), totals.tolist(), strict=True):
        assert 0 < total - sum(arb(x).exp() for x in row).log() < 1e-3


def test_a_geometric_sum_is_bounded():
    for fall, terms in product([0.01, 0.5, 3], [2, 50]):
        truth = sum(Fraction(math.exp(-k * fall)) for k in range(terms))
        assert truth < log_bounds.geometric_sum(np.array([fall]), terms)[0] < 1.5 * truth


def test_the_secant_is_bounded():
    x = np.concatenate([np.geomspace(1e-12, 1.5, 200), [-1.0]])
    for angle, bound in zip(x.tolist(), lattice.log_secant(x).tolist(), strict=True):
        assert 0 < bound + arb(angle).cos().log() < 1e-5
    assert (lattice.log_secant(np.array([math.pi / 2, 2, 7, np.nan])) == np.inf).all()


class Centred(Normals):
    """The second version is f (e^(v_0 / 8) - 1) / 4, whose weight changes sign."""

    def block_sums(self, numbers, which, axes):
        plain, tilted = super().block_sums(numbers, which, axes)
        return np.array([plain, numbers.plus(tilted, -plain) * 0.25])


def test_a_coarse_step_is_bounded_for_a_signed_weight(monkeypatch):
    strain(monkeypatch, cover=100, _blocks_by_arithmetic=100)
    peaks = Centred([[1]])
    plain, tilted = peaks.truth(0)
    assert lattice.integrals(peaks, 8, signed=True)[0, 1].contains((tilted - plain) / 4)


def test_a_signed_sum_that_cancels_keeps_its_rounding():
    totals, owner = np.full((1, 2), arb(0)), np.zeros(1, dtype=np.intp)
    sums._add(totals, QUICK_DOUBLES, owner, np.array([[1.0], [0.0]]), np.array([1e-3]), True)
    assert totals[0, 1].contains(1e-3)
