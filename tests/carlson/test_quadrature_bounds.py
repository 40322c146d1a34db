"""Each bound of the lattice rule and of the boxes for R, held against the integrand itself."""

from itertools import product

import numpy as np
import pytest
from flint import acb, arb
from gmpy2 import mpq

from exactR.algebra.arithmetic import objects
from exactR.carlson.quadrature import box_sums, in_boxes, one_column
from exactR.carlson.quadrature.box_sums import AxisRule, BoxRule
from exactR.carlson.quadrature.on_lattice import PeakIntegrand
from exactR.carlson.quadrature.request import Request
from exactR.carlson.quadrature.sectors import Box, Sector
from exactR.floats import BALLS, DOUBLE_WORDS
from exactR.floats.double_functions import QUICK_DOUBLES
from exactR.integrate.adaptive_gauss import AdaptiveGauss, weight_mass
from exactR.number import to_arb, working_precision

ONE = np.zeros(1, dtype=np.intp)


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(200), np.errstate(all="ignore"):
        yield


def exact(*values):
    return tuple(exact(*v) if isinstance(v, list | tuple) else mpq(v) for v in values)


class Example:
    """A `PeakIntegrand` on three cells with two forms before S, and its logarithm in balls."""

    def __init__(self, b, c, degree):
        self.b, self.c = exact(b, [*c, -sum(map(mpq, b + c))])
        self.shares = exact(["1/2", "1/2", 0], ["1/100", "9/100", "9/10"], ["1/6", "1/3", "1/2"])
        self.degree = degree
        self.peak = PeakIntegrand(self.b, self.shares, self.c, [(0, 0, 0), (degree, 0, 0)])

    def logs(self, v):
        """Return ln |f| and ln of its version's modulus."""
        v = [acb(x) for x in (*v, 0)]
        terms = [[to_arb(p) * x.exp() for p, x in zip(f, v, strict=True)] for f in self.shares]
        logs = [abs(sum(form)).log() for form in terms] + [x.real for x in v]
        plain = sum(to_arb(c) * x for c, x in zip(self.c + self.b, logs, strict=True))
        return plain, plain + self.degree * (v[0].real - logs[2])


EXAMPLES = [
    Example([3, 4, 5], [-2, -9], 0),
    Example(["1/100"] * 3, ["1/100", "-1/100"], 3),
    Example([3, 4, 5], [40, 7], 0),
    Example([1, 1, 2], [0, 3000], 0),
    Example([10**11, 2 * 10**11, 3 * 10**11], ["-1/3", "-1/7"], 0),
]
POINTS = list(product([-900.0, -30.0, -3.0, 0.0, 1e-7, 0.75, 40.0, 2000.0], repeat=2))


def test_the_growth_off_the_real_line_is_bounded():
    for example, y in product(EXAMPLES, [(0.1, 0.0), (1.5, -1.5), (2.0, 2.0), (-3.0, -1.0)]):
        bound = example.peak.log_growth(ONE, np.array(y)[:, None])[0]
        for v in product([-3.0, 0.0, 1.0], repeat=2):
            pairs = zip(example.logs(map(acb, v, y)), example.logs(v), strict=True)
            assert all(off - on < bound for off, on in pairs)
    assert EXAMPLES[2].peak.log_growth(ONE, np.array([[1.6], [-1.6]])) == np.inf


def test_the_cone_is_above_the_integrand():
    tiny = Example(["1/100"] * 3, [0, 0], 3)
    for example in [*EXAMPLES, tiny]:
        height, rate = (float(x[0]) for x in example.peak.cone())
        assert rate > 0
        for v in POINTS:
            assert all(log < height - arb(rate) * max(map(abs, v)) for log in example.logs(v))


@pytest.mark.parametrize("radius", [0.0, 0.25, 3.0, 1000.0])
def test_the_plane_is_above_the_integrand(radius):
    centres = POINTS[::3]
    for example, centre in product(EXAMPLES, centres):
        level, slope = example.peak.plane(ONE, np.array(centre)[:, None], np.full((2, 1), radius))
        for step in {*product([-radius, radius], repeat=2), (0.0, 0.0)}:
            plane = level[0] + sum(arb(g) * x for g, x in zip(slope[:, 0], step, strict=True))
            v = (arb(x) + dx for x, dx in zip(centre, step, strict=True))
            assert all(log < plane for log in example.logs(v))


@pytest.mark.parametrize("floats", [QUICK_DOUBLES, DOUBLE_WORDS], ids=str)
@pytest.mark.parametrize(("b", "reach"), [([10**6, 2 * 10**6, 3 * 10**6], 0.01), ([2, 1, 1], 150)])
def test_block_sums_keep_their_rounding_bound(floats, b, reach):
    peak = Example(b, ["-1/3", "1/7"], 1).peak
    v = np.random.default_rng(0).uniform(-reach, reach, (2, 1, 1, 60))
    ours = peak.block_sums(floats, ONE, list(v.astype(floats.dtype)))
    truths = peak.block_sums(BALLS, ONE, list(np.frompyfunc(arb, 1, 1)(v)))
    bound = peak.rounding(floats, ONE, np.array([reach]))[0]
    for found, truth in zip(ours.flat, truths.flat, strict=True):
        assert abs(floats.to_ball(found) - truth) < truth * bound + arb(-300).exp()
    assert peak.rounding(floats, ONE, np.array([500.0])) == np.inf


def on_one_axis(c, degree, high=0.0):
    """Return the sector of e^x (1 + 3t)^c_0 (1 + t)^c_1, with the moment of this degree."""
    first, second = exact(*c)
    b = exact(-first - second - 1, 1)  # only a shape's size matters here, and not its sign
    request = Request(b, exact([1], [3]), (first,), [(0, 0), (0, degree)], 53)
    return Sector(request, (0, 1), objects([arb(1), arb(degree * high).exp()]))


def log_on_ellipse(box, rho):
    return float(
        (weight_mass(box.cell, box.shapes) * box.bound_on_ellipse(box.cell, "0", rho)).log()
    )


@pytest.mark.parametrize("low", [None, -1.5, -0.75])
@pytest.mark.parametrize(("c", "degree"), [([-9, 0], 0), ([9, 0], 0), ([9, -9], 0), ([0, 0], 9)])
def test_the_bounds_on_a_box_hold(low, c, degree):
    is_edge = low is None
    for high, rho in product([0.0, -4.0], [1.2, 1.9, 2.8]):
        start = high if is_edge else high + low
        sector = on_one_axis(c, degree, high)
        box = Box(sector, np.array([start]), np.array([high]), np.array([is_edge]))
        circle = rho * np.exp(1j * np.linspace(0, np.pi, 50))
        ellipse, line = (2 + circle + 1 / circle) / 4, np.linspace(1e-9, 1, 50)

        def log_sizes(share, start=start, high=high):
            t = share * np.exp(high) if is_edge else np.exp(start + share * (high - start))
            log_mass = high if is_edge else np.log((high - start) * abs(t))
            plain = log_mass + c[0] * np.log(abs(1 + 3 * t)) + c[1] * np.log(abs(1 + t))
            moments = np.maximum(np.log(abs(t)) - high, 0) - np.log(abs(1 + t))
            return plain.max(), (plain + degree * moments).max()

        assert log_sizes(line)[0] < float(box.upper.log()) + 1e-9
        assert not log_sizes(ellipse)[1] > log_on_ellipse(box, rho) + 1e-9


def test_an_ellipse_that_holds_a_zero_gives_no_bound():
    box = on_one_axis([0.5, 0], 0).whole()  # (1 + 3t)^(1/2) is not analytic at t = -1/3
    assert np.isfinite(log_on_ellipse(box, 2.0)) and np.isnan(log_on_ellipse(box, 4.0))


def test_a_small_moment_shares_the_bound_of_the_integral():
    request = Request(*exact([1, 1], [[1], [3]], [0]), [(0, 0), (1, 0)], 53)
    box = Sector(request, (0, 1), objects([arb(1), arb(1) / 1000])).whole()
    assert box.upper > 375 and box.bound_on_ellipse(box.cell, "0", 2.0) > 1000  # ∫ S^-3 = 3/8


def holds_the_truth(b, c, bits):
    request = Request(*exact(b, [[1], [2], [5]], [c]), [(0, 0, 0)], bits)
    truth = one_column.prepare(request._replace(bits=150)).run()[0]
    return in_boxes.prepare(request).run()[0].contains(truth)


def test_the_error_of_the_gauss_rules_is_bounded():
    assert holds_the_truth(["1/2", 1, 2], "-3/2", 30)


def test_dropped_boxes_are_bounded(monkeypatch):
    def drop_all_but_the_first(gauss, size):
        gauss.scale, gauss.tolerance = size, size * 10**6

    monkeypatch.setattr(AdaptiveGauss, "raise_scale", drop_all_but_the_first)
    monkeypatch.setattr(AdaptiveGauss, "run", lambda gauss: gauss.subdivide() or gauss.total)
    assert holds_the_truth([300, 200, 100], "101/2", 30)


@pytest.mark.parametrize(
    ("c", "log_t", "log_weights", "degree"),
    [
        (10**6, [-1], [0], 0),  # the logarithm's error, times the exponent
        ("1/1000", [-1], [0], 0),  # the exponential's
        ("1/1000", [-1], [10**12], 0),  # that of the inputs
        ("1/1000", [-1], [0], 200),  # that of a moment's factors
        (1, [-300, 0], [0, -500], 2),  # a term that underflows
    ],
)
def test_double_words_keep_their_bound(monkeypatch, c, log_t, log_weights, degree):
    def biased(name, error):  # nearly as far off as Lemma 2.4 allows
        function = getattr(DOUBLE_WORDS, name)
        monkeypatch.setattr(DOUBLE_WORDS, name, lambda x: error(function(x)), raising=False)

    biased("log", lambda y: DOUBLE_WORDS.plus(y, np.array([2.0**-89 + 0j])))
    biased("exp", lambda y: DOUBLE_WORDS.times(y, np.array([1 + 2.0**-87 * 1j])))
    t, weights = np.exp(objects([*map(arb, log_t)])), objects(log_weights) + arb(1) / 3
    forms = np.full((2, 1), arb(1)), objects([to_arb(mpq(c))])
    job = BoxRule(*forms, [AxisRule.of(t, weights)]), [(degree, (degree,))]
    assert box_sums.sums_in_words(*job)[0].contains(box_sums.sums_in_balls(*job)[0])
