"""Moments, predictives and bands, against sympy's integrals over the simplex."""

import json
from fractions import Fraction
from itertools import product

import pandas
import polars
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import EXAMPLES

import exactR as xr

G = [["1/2", "1/2", 0], ["1/5", "1/2", "3/10"], [0, "1/4", "3/4"]]


def prior_expectation(powers):
    """E Π v_j^powers[j] for u ~ Dirichlet(2, 1, 3)."""
    p, q = sympy.symbols("p q")
    v = sympy.Matrix([[p, q, 1 - p - q]]) * sympy.Matrix(G).applyfunc(sympy.Rational)
    kernel = 60 * p * (1 - p - q) ** 2 * sympy.prod(x**d for x, d in zip(v, powers, strict=True))
    inner = sympy.Poly(kernel, q).integrate().as_expr().subs(q, 1 - p)
    return sympy.Poly(inner, p).integrate().eval(1)


def test_moments_and_predictives():
    histogram = xr.smoothed_histogram([2, 1, 3], G, [2, 0, 1])
    whole = prior_expectation([2, 0, 1])
    first, second = (prior_expectation(d) / whole for d in ([3, 0, 1], [2, 1, 1]))
    assert [m.sympy() for m in histogram.mean()[:2]] == [first, second]
    assert histogram.cov()[0][1].sympy() == prior_expectation([3, 1, 1]) / whole - first * second
    variance = prior_expectation([4, 0, 1]) / whole - first**2
    assert (histogram.sd()[0] ** 2).sympy() == variance
    assert histogram.moment([-2, 3, 1]).sympy() == prior_expectation([0, 3, 2]) / whole
    assert histogram.evidence().sympy() == 3 * whole
    assert histogram.predictive([1, 1, 0]).sympy() == 2 * prior_expectation([3, 1, 1]) / whole
    assert (
        histogram.update([1, 0, 0]).mean()[1] == histogram.moment([1, 1, 0]) / histogram.mean()[0]
    )
    assert (
        sum(u * row[2] for u, row in zip(histogram.unsmoothed().mean(), G, strict=True))
        == histogram.mean()[2]
    )


def test_predictives_sum_to_one():
    histogram = xr.smoothed_histogram("1/2", xr.banded(3), [4, 0, 2])
    outcomes = [y for y in product(range(4), repeat=3) if sum(y) == 3]
    assert sum(histogram.predictive(y).fraction() for y in outcomes) == 1


def test_example_3_whose_printed_rows_sum_to_one_only_to_six_places():
    arguments = json.loads((EXAMPLES / "smoothing_integral.json").read_text(), parse_float=str)
    histogram = xr.smoothed_histogram(*arguments.values())
    assert histogram.mean()[0].digits(30) == "0.245325283212104053114604368962"


def test_forty_bins():
    # Two bins with no counts take what the band loses at its ends, so the rows sum to 1.
    counts = [5 + 7 * j % 11 for j in range(40)]
    histogram = xr.smoothed_histogram("1/2", xr.banded(42)[1:-1], [0, *counts, 0])
    orderings = sympy.factorial(sum(counts)) / sympy.prod(map(sympy.factorial, counts))
    assert (histogram.evidence() / orderings).digits(29) == "5.8674242985243624908535094752e-656"


def test_symbols_give_the_values_of_numbers():
    a, w = sympy.symbols("a w", positive=True)
    values = {a: sympy.Rational(2, 3), w: sympy.Rational(1, 5)}
    formulas, numbers = (
        xr.smoothed_histogram([shape, 1, 2], xr.banded(3, [side, 1, side]), [1, 0, 2])
        for shape, side in ((a, w), values.values())
    )
    for ask in (
        lambda h: h.mean()[0],
        lambda h: h.sd()[1] ** 2,
        lambda h: h.cov()[0][2],
        lambda h: h.moment([1, 2, 0]),
        lambda h: h.evidence(),
        lambda h: h.update([0, 1, 0]).predictive([1, 0, 1]),
    ):
        assert ask(formulas).sympy().subs(values) == ask(numbers).sympy()
    with pytest.raises(xr.InputError, match="needs numbers"):
        formulas.cdf(0, "1/2")


def test_a_symbol_for_a_count():
    n = sympy.Symbol("n", integer=True, positive=True)
    histogram = xr.smoothed_histogram(1, xr.banded(3, [1]), [n, 0, 2])
    assert histogram.mean()[0].sympy() == (n + 1) / (n + 5)
    assert histogram.evidence().sympy() == 2 / ((n + 3) * (n + 4))


def test_frames_in_and_out():
    expected = xr.smoothed_histogram(1, G, [2, 0, 1]).to_frame(digits=9)
    assert list(expected) == ["bin", "count", "mean", "sd"]
    text = [list(map(str, row)) for row in G]
    for frame, counts in (
        (pandas.DataFrame(text), pandas.Series([2, 0, 1])),
        (polars.DataFrame(text, orient="row"), polars.Series([2, 0, 1])),
    ):
        assert xr.smoothed_histogram(1, frame, counts).to_frame(digits=9).equals(expected)
    with pytest.raises(xr.InputError, match="sorted by count"):
        xr.smoothed_histogram(1, G, pandas.Series([2, 2, 2, 0, 0, 1]).value_counts())
    with pytest.raises(xr.InputError, match="counts must be one column"):
        xr.smoothed_histogram(1, G, expected)


def test_an_impossible_probability_is_refused(monkeypatch):
    monkeypatch.setattr("exactR.smoothing.histogram.orderings", lambda _: 1000)
    with pytest.raises(xr.ExactRError, match="cannot be above 1"):
        xr.smoothed_histogram(1, G, [2, 0, 1]).evidence().digits()


def test_rounded_rows_may_give_an_evidence_above_one():
    assert xr.smoothed_histogram(1, [["1.0001"]], [1]).evidence() == Fraction(10001, 10000)


def test_no_smoothing_is_the_dirichlet():
    histogram = xr.smoothed_histogram(1, xr.banded(3, [1]), [10**18, 0, 5])
    assert histogram.mean()[2].fraction() == Fraction(6, 10**18 + 8)
    assert histogram.cdf(1, "1e-18").digits(10) == "0.6321205588"


@pytest.mark.parametrize(
    ("edges", "expected"),
    [("reflect", [5, 4, 1, 0]), ("rescale", [2, 3, 1, 0]), ("wrap", [2, 3, 2, 3])],
)
def test_edges(edges, expected):
    assert xr.banded(4, [1, 3, 2, 3, 1], edges)[0] == [Fraction(k, sum(expected)) for k in expected]


@given(
    st.integers(1, 9), st.lists(st.integers(0, 5), max_size=6), st.sampled_from(["reflect", "wrap"])
)
def test_symmetric_bands_keep_a_flat_prior_flat(bins, side, edges):
    rows = xr.banded(bins, [*side, 1, *reversed(side)], edges)
    assert set(map(sum, rows)) == set(map(sum, zip(*rows, strict=True))) == {1}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xr.smoothed_histogram(1, [[1, 1], [0, 1]], [1, 1]), r"G\[0\] sums to 2"),
        (lambda: xr.smoothed_histogram(1, [[2, -1]], [1, 1]), r"G\[0\]\[1\] must not be negative"),
        (lambda: xr.smoothed_histogram(1, [[1, 0]], [1, 1]), r"rules out counts\[1\]"),
        (lambda: xr.smoothed_histogram(1, [[1, 0]], [1]), "2 columns but counts has 1"),
        (lambda: xr.smoothed_histogram(0, [[1, 0]], [1, 0]), "b must be positive"),
        (lambda: xr.smoothed_histogram(1, G, [1, 0, 1]).moment([1]), "d has 1 entries"),
        (lambda: xr.smoothed_histogram(1, G, [1, 0, 1]).moment([-3, 0, 0]), "diverges"),
        (lambda: xr.smoothed_histogram(1, G, [1, 0, 1]).cdf(3, 1), "from 0 to 2"),
        (lambda: xr.banded(5, [1, 1]), "odd number"),
        (lambda: xr.banded(5, [1, 0, 0], "rescale"), "row 0"),
        (lambda: xr.banded(10**9), "bins must be a whole number from 1 to"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(xr.InputError, match=message):
        call()
