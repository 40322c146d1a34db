"""A bin's distribution: the contour against residues and quadrature, and each bound's teeth."""

from fractions import Fraction

import mpmath
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st
from support import assert_agrees, assert_sound, fresh

import exactR as xr
from exactR.carlson.marginals import Mixture
from exactR.number import enclose
from exactR.smoothing import distribution, spline_contour
from exactR.smoothing.spline_transform import transform_of

WHOLE_SHAPES = [1, 1, 2, 7]
ANY_SHAPES = ["1/10", "1/2", 1, "7/3", 40, "1e6"]


@st.composite
def histograms(draw, shapes):
    rows, bins = draw(st.integers(3, 4)), draw(st.integers(2, 3))
    row = st.lists(st.integers(0, 9), min_size=bins, max_size=bins).map(
        lambda r: [*r[1:], r[0] + 1]
    )
    G = [
        [Fraction(g, sum(r)) for g in r]
        for r in draw(
            st.lists(row, min_size=rows, max_size=rows, unique_by=lambda r: Fraction(r[-1], sum(r)))
        )
    ]
    counts = [draw(st.integers(0, 6)) * any(column) for column in zip(*G, strict=True)]
    return xr.smoothed_histogram([draw(st.sampled_from(shapes)) for _ in G], G, counts)


@st.composite
def points(draw, histogram):
    """Anywhere in the last bin's range, on a knot, or just beside one."""
    knots = sorted(row[-1] for row in histogram.G)
    inside = knots[0] + (knots[-1] - knots[0]) * Fraction(draw(st.integers(1, 99)), 100)
    offset = Fraction(draw(st.integers(-1, 1)), 10 ** draw(st.sampled_from([3, 25])))
    return draw(st.sampled_from([inside, inside, *knots])) + offset


@given(histograms(WHOLE_SHAPES), st.data())
def test_the_contour_holds_the_sum_of_residues(histogram, data):
    value = histogram.cdf(len(histogram.counts) - 1, data.draw(points(histogram)))
    exact = xr.Certified(fresh(value).fraction())
    for bits in (2, 20, 70):
        assert enclose(fresh(value), bits).overlaps(exact.arb(300))
    assert enclose(fresh(value), 70).rel_accuracy_bits() > 50


@given(histograms(ANY_SHAPES), st.data())
def test_rough_enclosures_hold_fine_ones(histogram, data):
    last = len(histogram.counts) - 1
    assert_sound(histogram.cdf(last, data.draw(points(histogram))), high=70)
    assert_sound(histogram.mean()[last])
    assert_sound(histogram.evidence())


@pytest.mark.parametrize("x", ["0.05", "1/4", "0.4"])
def test_fractional_shapes_against_quadrature(x):
    # v_0 = p/2 + q/4, for u = (p, q, 1 - p - q).
    histogram = xr.smoothed_histogram(
        ["3/2", "5/3", "5/2"], [["1/2", "1/2"], ["1/4", "3/4"], [0, 1]], [2, 3]
    )

    def mass(end):
        def inner(p):
            def kernel(q):
                v = p / 2 + q / 4
                return q ** (2 / 3) * abs(1 - p - q) ** 1.5 * v**2 * (1 - v) ** 3

            return p**0.5 * mpmath.fp.quad(kernel, [0, max(min(1 - p, 4 * end - 2 * p), 0)])

        return mpmath.fp.quad(inner, [0, max(4 * end - 1, 0), 2 * end])

    assert_agrees(histogram.cdf(0, x), mass(float(Fraction(x))) / mass(0.5), 11)


@pytest.mark.parametrize("p", ["1e-40", "0.025", "0.5", 1 - Fraction(1, 10**20)])
@pytest.mark.parametrize("cells", [0, 2, {1, 2}])
def test_quantiles_invert_the_exact_distribution_function(cells, p):
    histogram = xr.smoothed_histogram(1, xr.banded(5, [1, 3, 2]), [3, 0, 5, 1, 2])
    low, high = histogram.quantile(cells, p).interval(12)
    assert (
        histogram.cdf(cells, low).fraction() < Fraction(p) < histogram.cdf(cells, high).fraction()
    )


def test_quantile_enclosures_are_nested():
    assert_sound(xr.smoothed_histogram("1/2", xr.banded(4), [3, 0, 5, 1]).quantile(1, "0.9"))


def test_exact_values_settle_ties():
    # With no data, v_0 has the triangular density on [0, 1].
    histogram = xr.smoothed_histogram(1, [[0, 1], ["1/2", "1/2"], [1, 0]], [0, 0])
    assert histogram.cdf(0, "1/4").digits(2) == "0.12"
    assert histogram.quantile(0, "1/8").digits(1) == "0.2"
    assert histogram.quantile(0, "7/8").fraction() == Fraction(3, 4)
    with pytest.raises(xr.NoExactForm):
        histogram.quantile(0, "1/4").fraction()


def test_forms_with_one_or_two_levels():
    histogram = xr.smoothed_histogram(1, [["1/4", "3/4"], ["3/4", "1/4"]], [1, 0])
    assert histogram.cdf(0, "1/2").fraction() == Fraction(3, 8)  # the density is 4v
    assert histogram.quantile(0, "3/8").digits(10) == "0.5000000000"
    assert [histogram.quantile(0, p) for p in (0, 1)] == [0.25, 0.75]
    assert [histogram.cdf({0, 1}, x) for x in ("0.99", 1)] == [0, 1]
    assert histogram.quantile({0, 1}, "0.3") == 1


def test_huge_shapes_give_the_normal_quantile():
    histogram = xr.smoothed_histogram("1e30", xr.banded(4), [3, 0, 5, 1])
    score = (histogram.quantile(1, "0.975") - histogram.mean()[1]) / histogram.sd()[1]
    assert score.digits(9) == "1.95996398"


def misses():
    value = xr.smoothed_histogram(1, xr.banded(4), [3, 0, 5, 1]).cdf(1, "0.2")
    return not enclose(fresh(value), 40).overlaps(xr.Certified(value.fraction()).arb(200))


@pytest.mark.parametrize("is_counted", [True, False])
def test_the_bound_on_the_step_is_needed(monkeypatch, is_counted):
    step = spline_contour._step

    def coarse(integrand, line, tolerance):
        size, error = step(integrand, line, tolerance * 2**40)
        return size, error * is_counted

    monkeypatch.setattr(spline_contour, "_step", coarse)
    assert misses() != is_counted


def test_the_bound_on_the_tail_is_needed(monkeypatch):
    assert not misses()
    monkeypatch.setattr(spline_contour, "_tail", lambda *_: arb(0))
    assert misses()


@pytest.mark.parametrize("is_counted", [True, False])
@pytest.mark.parametrize("fault", ["cut", "rounded"])
def test_errors_in_the_weights_are_carried(monkeypatch, fault, is_counted):
    mixture = distribution.dirichlet_mixture

    def rough(problem, parts, bits):
        shapes, weights, left_out = found = mixture(problem, parts, bits)
        if bits is None:
            return found
        if fault == "cut":
            return Mixture(shapes[1:], weights[1:], left_out + weights[0] * is_counted)
        return Mixture(shapes, [w * arb(1.001, 0.002 * is_counted) for w in weights], left_out)

    monkeypatch.setattr(distribution, "dirichlet_mixture", rough)
    assert misses() != is_counted


def test_the_transform_has_the_posteriors_mean_and_variance():
    histogram = xr.smoothed_histogram("2/3", xr.banded(4), [3, 2, 5, 1])
    mixture = histogram._sum(1)._mixture(None)
    transform = transform_of([0, 1, 2], mixture.shapes, mixture.weights)
    mean, variance = (4 * histogram.mean()[1]).fraction(), 16 * histogram.cov()[1][1].fraction()
    assert transform.mean_and_variance() == (mean, variance)
    assert transform.reflected().mean_and_variance() == (2 - mean, variance)
