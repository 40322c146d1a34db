"""Contiguity as a method: its cost, its choice of arithmetic, and the moments it gives."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...algebra.gamma_product import gamma_ratio
from ...number import Cost, require, to_arb, working_precision
from ...number.methods import rank
from ...number.resources import size_as_float, total_cost
from ..job import WHOLE, Job, Method, Monomial, ScaledJob, Task, hopeless
from ..problem import Problem
from ..sizes import show_count
from .moments import gamma_moments
from .sets import INTEGERS, Numbers
from .workload import column_costs, likely_sets, set_counts, shares_of

_BALLS = Numbers(arb, np.divide)
_USUAL_LOSS = 5  # tuned: the bits that a step in balls loses to cancellation
_TRIAL_LOSS = 16  # tuned: the loss that is allowed for until one is measured
_TRIAL_DIVISOR = 8  # tuned: a trial run has this share of the counts


def prepare(task: Task) -> Job | None:
    """Plan the steps, the largest counts first, since later columns meet more sets."""
    if not task.problem.is_polynomial:
        return None
    problem = task.problem.by_falling_counts()
    if (work := likely_sets(problem)) is None:
        return hopeless()
    costs, steps = column_costs(problem, work, None), size_as_float(sum(problem.c))
    cost, name = total_cost(costs), "integers"
    run = partial(_values, problem, task, costs, INTEGERS)
    if task.bits is not None:
        rounded = total_cost(column_costs(problem, work, task.bits + steps * _USUAL_LOSS))
        rounded = rounded._replace(seconds=1.3 * rounded.seconds)
        if rank(rounded) < rank(cost):
            cost, name, run = rounded, "balls", partial(_in_balls, problem, task, costs, task.bits)
    if task.degree == 2:
        cost = cost._replace(seconds=cost.seconds + len(problem.b) * (5e-4 + work[-1] * 3e-6))
    total = sum(problem.b)
    detail = f"{show_count(steps)} steps on up to {show_count(set_counts(problem)[-1])} {name}"
    return ScaledJob(cost, run, detail, constant=gamma_ratio([total], [total + sum(problem.c)]))


METHOD = Method(
    "contiguity",
    prepare,
    "a finite recurrence, in integers or Arb's balls (docs/proofs/contiguity.md)",
    needs=WHOLE,
    skip_below=0.001,
)


def _in_balls(problem: Problem, task: Task, costs: Sequence[Cost], bits: int) -> list[Any]:
    """Allow for the bits that each step loses, as measured on a share of the counts."""

    def attempt(problem: Problem, loss: float) -> tuple[list[arb], int]:
        precision = bits + 64 + math.ceil(loss * int(sum(problem.c)))
        with working_precision(precision):
            balls = _values(problem, task, costs, _BALLS)
        return balls, precision - min(precision, *(ball.rel_accuracy_bits() for ball in balls))

    loss = float(_TRIAL_LOSS)
    if sum(problem.c) > 50 * _TRIAL_DIVISOR:
        trial = problem.with_exponents(mpq(-(-c // _TRIAL_DIVISOR)) for c in problem.c)
        loss = min(1.2 * attempt(trial, loss)[1] / int(sum(trial.c)) + 0.3, 2 * loss)
    for allowed in (loss, 2 * loss):
        balls, _ = attempt(problem, allowed)
        if all(ball.rel_accuracy_bits() >= bits for ball in balls):
            return balls
    require(total_cost(costs), "this R, whose terms cancel,", "Use fewer counts")
    return _values(problem, task, costs, INTEGERS)


def _values(problem: Problem, task: Task, costs: Sequence[Cost], numbers: Numbers) -> list[Any]:
    """Return E[monomial · Π columns] · (b₊)_N for each of the task's monomials."""
    moments, factors = gamma_moments(problem, task.degree, numbers, shares_of(costs))
    parts = task.parts or [frozenset([i]) for i in range(len(problem.b))]

    def value(monomial: Monomial) -> Any:
        # R itself is the sum of the first moments.
        chosen = [parts[k] for k in monomial] or [frozenset(range(len(problem.b)))]
        total = sum(moments[tuple(sorted(cells))] for cells in product(*chosen))
        factor = factors[len(chosen)]
        if task.bits is None:
            return total * factor
        return (total if numbers is _BALLS else to_arb(mpq(total))) * to_arb(factor)

    return list(map(value, task.monomials))
