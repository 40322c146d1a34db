import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2_contingency
from support import assert_agrees, assert_sound, fresh

import exactR as xr
from exactR.tables import bayes_factor, gunel_dickey_factor, pearson, verdict

TABLE = [[3, 0, 2], [1, 4, 7]]
SHAPES = st.fractions(Fraction(1, 100), 50, max_denominator=100)


def tables(least=0, most=30):
    row = lambda J: st.lists(st.integers(least, most), min_size=J, max_size=J)  # noqa: E731
    return st.integers(2, 4).flatmap(lambda J: st.lists(row(J), min_size=2, max_size=4))


def urn(counts, shapes):
    """The chance of one sequence with these counts from Pólya's urn."""
    chance, total = Fraction(1), sum(shapes)
    for n, shape in zip(counts, shapes, strict=True):
        for drawn in range(n):
            chance *= Fraction(shape + drawn) / total
            total += 1
    return chance


@given(tables(), st.data())
def test_the_factor_is_a_ratio_of_urn_probabilities(table, data):
    counts = np.array(table)
    parts = [part.tolist() for part in (counts.ravel(), counts.sum(1), counts.sum(0))]
    k, k_rows, k_columns = ([data.draw(SHAPES) for _ in part] for part in parts)
    expected = urn(parts[0], k) / urn(parts[1], k_rows) / urn(parts[2], k_columns)
    factor = bayes_factor(table, k, k_rows=k_rows, k_columns=k_columns)
    assert_sound(factor)
    assert_agrees(fresh(factor), expected, 30)
    assert factor.fraction() == expected
    as_matrix = np.array(k).reshape(counts.shape)
    assert bayes_factor(counts, as_matrix, k_rows=k_rows, k_columns=k_columns) == expected


def test_fixed_rows_each_have_their_own_multinomial():
    expected = math.prod(urn(row, [2] * 3) for row in TABLE) / urn([4, 4, 9], [3] * 3)
    assert gunel_dickey_factor(TABLE, 2, "rows").fraction() == expected
    assert gunel_dickey_factor(np.transpose(TABLE), 2, "columns").fraction() == expected


def test_an_empty_level_counts_in_the_bayes_factor_but_not_in_the_test():
    padded = [*TABLE, [0, 0, 0]]
    expected = urn([3, 0, 2, 1, 4, 7, 0, 0, 0], [1] * 9) / urn([5, 12, 0], [1] * 3)
    assert bayes_factor(padded).fraction() == expected / urn([4, 4, 9], [1] * 3)
    assert pearson(padded)[:2] == pearson(TABLE)[:2]
    assert pearson(padded).share_under_5 == Fraction(5, 6)


@pytest.mark.parametrize("table", [[[0, 0], [0, 0]], [[1, 0], [0, 0]], [[4, 9, 2]]])
def test_tables_that_say_nothing(table):
    assert bayes_factor(table).log().digits() == "0"
    assert verdict(bayes_factor(table)).favours == "neither"
    assert pearson(table)[:3] == (0, 0, 1)


def test_huge_counts_have_digits_but_no_fraction():
    n = 10**18
    factor = bayes_factor([[n, n], [n, n]])
    with mpmath.workdps(60):
        log_factorial = lambda m: mpmath.loggamma(m + 1)  # noqa: E731
        cells = 4 * log_factorial(n) + log_factorial(3) - log_factorial(4 * n + 3)
        margin = 2 * log_factorial(2 * n) - log_factorial(4 * n + 1)
        assert_agrees(factor.log(), cells - 2 * margin, 25)
    with pytest.raises(xr.TooCostly):
        factor.fraction()


@given(tables(1, 300))
def test_pearson_agrees_with_scipy(table):
    ours, theirs = pearson(table), chi2_contingency(table, correction=False)
    assert float(ours.statistic) == pytest.approx(theirs.statistic, abs=1e-9)
    assert ours.df == theirs.dof
    assert float(ours.share_under_5) == np.mean(theirs.expected_freq < 5 - 1e-9)
    assert float(ours.p_value) == pytest.approx(theirs.pvalue, rel=1e-9, abs=1e-300)
    assert_sound(ours.p_value)


def test_a_p_value_far_below_the_doubles():
    test = pearson([[10**30, 0, 0], [0, 10**30, 10**30]])
    assert (test.statistic, test.df) == (3 * 10**30, 2)
    assert test.p_value.log().digits(40) == xr.Certified(-15 * 10**29).digits(40)


@pytest.mark.parametrize(
    ("mark", "below", "above"),
    [(1, "not worth more than a bare mention", "positive"), (3, "positive", "strong"),
     (5, "strong", "very strong")],
)  # fmt: skip
def test_the_label_is_decided_on_the_true_value(mark, below, above):
    low, high = xr.Certified(mark).exp().interval(60)
    assert (verdict(low), verdict(high)) == ((below, "association"), (above, "association"))
    assert verdict(1 / high) == (above, "independence")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bayes_factor([[1, -2], [3, 4]]), r"table\[0\]\[1\] must be a whole number"),
        (lambda: bayes_factor([[]]), "at least one row"),
        (lambda: bayes_factor(TABLE, 0), "k must be positive"),
        (lambda: bayes_factor(TABLE, [1] * 6), "k_rows and k_columns are needed"),
        (lambda: bayes_factor(TABLE, [[1, 1]] * 3, k_rows=1, k_columns=1), "k must be 2 × 3"),
        (lambda: bayes_factor(TABLE, k_rows=[1, 1, 1]), "k_rows must be one number or 2"),
        (lambda: gunel_dickey_factor(TABLE, "2/3"), "a must be above 2/3"),
        (lambda: verdict(xr.Certified(-2)), "not its logarithm"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(xr.InputError, match=message):
        call()
