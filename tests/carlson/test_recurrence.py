"""The floating-point sweeps against the exact one."""

from fractions import Fraction

import pytest
from carlson_cases import DENSE, POSITIVE, SPARSE, multiplied_out, problems
from hypothesis import given
from hypothesis import strategies as st

import exactR as xr
from exactR.carlson import recurrence
from exactR.carlson.problem import read_problem
from exactR.carlson.recurrence import InDigits, InFloats, InIntegers
from exactR.carlson.reduction import reduce_problem
from exactR.floats import DOUBLE_WORDS, DOUBLES
from exactR.number import to_arb, working_precision

FORMATS = [DOUBLES, DOUBLE_WORDS]
# Its levels span thousands of binary orders, far more than a double holds.
STEEP = [3, Fraction(1, 2), 900], [[1, 10**6], [2, 1], [10**9, 3]], [150, 140]


def enclosures_hold(arguments, form, least_bits):
    for core in reduce_problem(read_problem(*arguments)).cores:
        pairs = [(0, 0), (0, 1)]
        with working_precision(300):
            balls = InFloats(core, form).run(pairs)
            for ball, exact in zip(balls, InIntegers(core).run(pairs), strict=True):
                if not ball.contains(to_arb(exact)) or ball.rel_accuracy_bits() < least_bits:
                    return False
    return True


@pytest.mark.parametrize("form", FORMATS, ids=lambda form: form.name)
@given(problems(entries=(SPARSE, POSITIVE), columns=3, count=9))
def test_floats_enclose_the_exact_values_tightly(form, arguments):
    assert enclosures_hold(arguments, form, form.bits - 12)


@pytest.mark.parametrize("form", FORMATS, ids=lambda form: form.name)
def test_floats_survive_values_out_of_their_range(form):
    assert enclosures_hold(STEEP, form, form.bits - 14)


def test_small_values_that_matter_widen_the_ball(monkeypatch):
    monkeypatch.setattr(recurrence, "_SMALLEST_KEPT", 2.0**-12)
    assert enclosures_hold(STEEP, DOUBLES, -(10**6))
    assert not enclosures_hold(STEEP, DOUBLES, 35)


def test_the_arithmetic_follows_the_digits_asked_for():
    def arithmetic(G, digits):
        plan = xr.plan(b, G, [3 * n for n in c], "recurrence", digits=digits)
        return plan.parts[0].chosen.detail.split(" in ")[1]

    b, G, c = DENSE
    assert [arithmetic(G, d) for d in (10, 15, 40)] == [
        "doubles",
        "double words",
        "arrays of digits",
    ]
    assert arithmetic([list(map(float, row)) for row in G], 40) == "balls"


def test_balls_give_the_digits_of_the_fraction():
    G = [list(map(Fraction, row)) for row in ([0.1, -0.7], [0.3, 0.9])]
    arguments = [Fraction(0.1), 2], G, [12, 9]
    value = xr.R(*arguments, "recurrence")
    assert value.digits(40) == xr.Certified(multiplied_out(*arguments)).digits(40)
    assert "in balls" in value.explain()


def test_entries_past_the_range_of_floats_go_to_balls():
    arguments = ["1e-400", 2], [["1e500", 1], [1, 3]], [30, 30]
    exact = xr.R(*arguments, "recurrence").fraction()
    assert xr.R(*arguments, "recurrence").digits(5) == xr.Certified(exact).digits(5)


@given(problems(columns=3, count=12), st.sampled_from([1, 2**10, 2**22]))
def test_arrays_of_digits_give_the_same_integers(arguments, size):
    b, G, c = arguments
    G = [[int(g * 6 * size) + i for g in row] for i, row in enumerate(G)]
    for core in reduce_problem(read_problem([Fraction(int(x * 6) + 1, 6) for x in b], G, c)).cores:
        pairs = [(0, 0), (0, 1)]
        assert InDigits(core).run(pairs) == InIntegers(core).run(pairs)


def test_arrays_of_digits_at_their_limit():
    edge = 2**29 - 1
    problem = read_problem([2**29, 1], [[edge, -edge], [edge - 2, edge]], [40, 35])
    assert recurrence.radix_for(problem) == 31
    assert InDigits(problem).run([(1, 1)]) == InIntegers(problem).run([(1, 1)])
    assert recurrence.radix_for(read_problem([1, 1], [[2**30], [1]], [3])) < 31
