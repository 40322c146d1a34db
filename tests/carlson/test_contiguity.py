"""R by contiguity, against products multiplied out and against the other methods."""

import random
from fractions import Fraction
from itertools import combinations, combinations_with_replacement

import pytest
from carlson_cases import DENSE, multiplied_out, problems, sets_matrix
from hypothesis import given, settings
from hypothesis import strategies as st

import exactR as xr
from exactR.carlson import recurrence
from exactR.carlson.contiguity import method
from exactR.carlson.job import MomentTask, constant_of
from exactR.carlson.problem import read_problem
from exactR.number import to_arb, working_precision
from exactR.number.resources import observed_by

TIES = [st.sampled_from(pool) for pool in ([0, 1], [1, 2], [-1, 0, 1], [0, 1, 10**12, 10**19])]


def unreduced(b, G, c, monomials, parts=(), by=method):
    """Run the method with equal rows, parallel columns and single cells left in."""
    job = by.METHOD.prepare(MomentTask(read_problem(b, G, c), None, monomials, parts))
    return [value * constant_of(job).exact() for value in job.run()]


@given(problems(entries=TIES, cells=5, columns=4, count=1), st.randoms(use_true_random=True))
def test_moments_on_matrices_full_of_ties(problem, random):
    b, G, c = problem
    c, cells = [count + 1 for count in c], range(len(b))
    monomials = [(), *(tuple(sorted(random.choices(cells, k=degree))) for degree in (1, 2, 2))]
    truth = [multiplied_out(b, G, c, list(map(monomial.count, cells))) for monomial in monomials]
    assert unreduced(b, G, c, monomials) == truth


@settings(max_examples=2 * settings().max_examples)
@given(problems(entries=TIES, cells=6, columns=4, count=7))
def test_ties_zeros_and_signs_agree_with_the_recurrence(problem):
    """Counts large enough for Lemma 9.5's divisors, and every moment that one run gives."""
    b, G, c = problem
    c, cells = [count + 1 for count in c], range(len(b))
    monomials = [m for degree in range(3) for m in combinations_with_replacement(cells, degree)]
    truth = unreduced(b, G, c, monomials, by=recurrence)
    assert unreduced(b, G, c, monomials) == truth
    problem = read_problem(b, G, c)
    with working_precision(60):
        job = method.METHOD.prepare(MomentTask(problem, 40, monomials))
        costs = [job.cost] * len(c)
        balls = method._values(problem, MomentTask(problem, 40, monomials), costs, method._BALLS)
        balls = [ball * job.constant.ball() for ball in balls]
    with working_precision(2000):
        assert all(ball.is_finite() for ball in balls)
        assert all(ball.overlaps(to_arb(x)) for ball, x in zip(balls, truth, strict=True))


def test_ties_several_levels_deep():
    """Every row and column sum of a 3 × 3 table: each family of three spans the form 1."""
    sets = [range(k, 9, 3) for k in range(3)] + [range(3 * k, 3 * k + 3) for k in range(3)]
    arguments = [Fraction(k + 1, 6) for k in range(9)], sets_matrix(9, sets), [9, 2, 7, 4, 8, 3]
    ours, theirs = (xr.GeneralizedDirichlet(*arguments, m) for m in ("contiguity", "contraction"))
    assert ours.normaliser().fraction() == theirs.normaliser().fraction()
    assert [v.fraction() for v in ours.cov()[1]] == [v.fraction() for v in theirs.cov()[1]]


def test_moments_of_parts():
    b, G, c = [1, 2, 3], [[1, 4], [2, 1], [5, 1]], [2, 3]
    (mixed,) = unreduced(b, G, c, [(0, 1)], [frozenset([0, 2]), frozenset([1])])
    assert mixed == multiplied_out(b, G, c, [1, 1, 0]) + multiplied_out(b, G, c, [0, 1, 1])


@pytest.mark.parametrize(("cells", "columns"), [(70, 2), (2, 70)])
def test_more_forms_than_a_word_has_bits(cells, columns):
    draw = random.Random(0).randint
    arguments = [1] * cells, [[draw(0, 99) for _ in range(columns)] for _ in range(cells)]
    ours, theirs = (xr.R(*arguments, [2] * columns, m) for m in ("contiguity", "contraction"))
    assert ours.fraction() == theirs.fraction()


def test_large_counts_go_to_contiguity():
    b, G, c = DENSE
    value = xr.R(b, G, [10 * count for count in c])
    assert value.digits(25) == "8.659851160720864767266051e-195"
    assert value.method == "contiguity"
    G = [[{0: 16, 1: 2}.get(abs(i - j), 1) for j in range(5)] for i in range(5)]
    assert xr.R([1] * 5, G, [200] * 5).digits(25) == "2.021609367558113839670606e+631"


def test_the_models_choose_it_too():
    b, G, c = DENSE
    histogram = xr.smoothed_histogram(b, G, [5 * count for count in c])
    pairs = list(combinations(range(5), 2))
    table = xr.GeneralizedDirichlet([1] * 5, sets_matrix(5, pairs), [60] * len(pairs))
    for value in (histogram.evidence(), histogram.mean()[0], table.cov()[0][1]):
        assert "contiguity" in value.explain()


def long_entries():
    draw = random.Random(1).random
    return [draw() for _ in range(4)], [[draw() for _ in range(3)] for _ in range(4)], [200] * 3


@pytest.mark.parametrize("loss", [16, 0])
def test_long_entries_go_to_balls_and_too_few_bits_to_integers(loss, monkeypatch):
    monkeypatch.setattr(method, "_TRIAL_LOSS", loss)
    assert xr.plan(*long_entries(), "contiguity").parts[0].chosen.detail.endswith("balls")
    rounded, exact = (xr.GeneralizedDirichlet(*long_entries(), "contiguity") for _ in range(2))
    assert rounded.mean()[2].digits(20) == xr.Certified(exact.mean()[2].fraction()).digits(20)


def test_progress_rises_to_the_end():
    seen = []
    with observed_by(lambda work, done: seen.append(done)):
        xr.R(*DENSE, "contiguity").fraction()
    assert seen == sorted(seen) and 0.3 < seen[-1] < 1
