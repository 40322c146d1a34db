from itertools import islice
from math import comb

import pytest
from carlson_cases import DENSE, MENINGITIS, multiplied_out, problems, sets_matrix
from hypothesis import given

import exactR as xr


@pytest.mark.parametrize("over", ["subsets", "cells"])
@given(problems(cells=4, columns=3, count=2))
def test_the_terms_are_counted_and_add_up(over, problem):
    expansion = xr.Expansion(*problem, over=over)
    terms = list(expansion)
    assert len({term.W for term in terms}) == len(terms) == expansion.count
    assert sum(term.value.fraction() for term in terms) == multiplied_out(*problem)
    for term in terms:
        sums = [sum(row[k] for row in term.W) for k in range(len(expansion.columns))]
        assert sums == [problem[2][j] for j in expansion.columns]


def test_the_fewest_partition_subsets():
    """The paper's (4.3): {1, 2, 3} splits into {1, 2} and {3}, not into three cells."""
    arguments = [1, 2, 3, 4], sets_matrix(4, [(0, 1), (2, 3), (0, 1, 2)]), [4, 9, 6]
    by_sets = xr.Expansion(*arguments, columns=[2])
    by_cells = xr.Expansion(*arguments, over="cells", columns=[2])
    assert (by_sets.subsets, by_sets.count, by_cells.count) == (((0, 1), (2,)), 7, 28)
    totals = [sum(term.value.fraction() for term in each) for each in (by_sets, by_cells)]
    assert totals == [multiplied_out(*arguments)] * 2


def test_the_search_keeps_the_largest_counts_in_closed_form():
    G = sets_matrix(4, [(0, 1), (2, 3), (0, 2), (1, 3)])
    assert xr.Expansion([1] * 4, G, [30, 1, 20, 20]).columns == (0, 1)


def test_an_infeasible_expansion_can_be_counted_and_started():
    expansion = xr.Expansion(*DENSE, over="cells")
    assert expansion.count == comb(10, 5) ** 2 * comb(20, 5) * comb(8, 5) * 36
    assert [term.W[5][0] for term in islice(expansion, 2)] == [5, 5]


def test_bad_choices_of_columns():
    with pytest.raises(xr.InputError, match="must be nested"):
        xr.Expansion(*MENINGITIS, columns=[0])
    with pytest.raises(xr.InputError, match=r"c\[0\] must be a whole number"):
        xr.Expansion([1, 1], [[1], [2]], [0.5], columns=[0])
