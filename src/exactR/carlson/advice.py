"""What a refusal advises: a smaller request whose plan is found to fit the budget."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..number import Cost, TooCostly, fits
from ..number.methods import Planner
from ..number.refinement import first_bits
from ..number.resources import total_cost
from .job import Task
from .problem import Problem

_SEARCH_SECONDS = 0.8  # tuned
_QUICK_TO_PLAN = ("recurrence", "contiguity")
_MARGIN = 1.3  # tuned: for an estimate that is too low
_ROUND_NUMBERS = [3, 6, 10, 15, *(k * 10**e for e in range(1, 6) for k in (2, 3, 5, 10))]
_ESTIMATE = "use fewer, or an estimate from xr.approx"


def advice(
    planner: Planner[Task, list[Any]], tasks: Sequence[Task], method: str, constant: GammaProduct
) -> str:
    """Find another method, fewer digits, fewer counts or fewer columns that would fit."""
    deadline = time.thread_time() + _SEARCH_SECONDS
    size = sum(len(column.entries) for task in tasks for column in task.problem.columns)

    def would_fit(change: Callable[[Task], Task], way: str = method, more: float = 0.0) -> bool:
        changed = [change(task)._replace(patience=0.02 / len(tasks)) for task in tasks]
        ways = [way]
        if way == "auto":
            is_hurried = size > 5_000 or time.thread_time() > deadline
            ways = [name for name in _QUICK_TO_PLAN if name in planner.names] + ways * (
                not is_hurried
            )
        for name in ways:
            try:
                jobs = [planner.cheapest(task, name) for task in changed if task.problem.columns]
            except TooCostly:  # the search itself has used up the budget
                continue
            seconds, memory = total_cost(job.cost for job in jobs if job)
            if all(jobs) and fits(Cost(_MARGIN * seconds + more, memory)):
                return True
        return False

    def digits_fit(digits: int) -> bool:
        bits = first_bits(digits)
        more = constant.cost(bits).seconds
        return would_fit(lambda task: task._replace(bits=bits + task.cancelled), more=more)

    def shrunk_fits(shrink: Callable[[Problem, int], Problem], halvings: int) -> bool:
        return would_fit(lambda task: task._replace(problem=shrink(task.problem, halvings)))

    bits = tasks[0].bits and tasks[0].bits - tasks[0].cancelled
    if method != "auto" and would_fit(lambda task: task, "auto", constant.cost(bits).seconds):
        return "It would fit with method='auto': use that"
    fewer = [d for d in reversed(_ROUND_NUMBERS) if (first_bits(d) < bits if bits else d <= 15)]
    if (k := _first(lambda k: digits_fit(fewer[k - 1]), len(fewer))) is not None:
        return f"{fewer[k - 1]:,} digits would fit: ask for those"
    most = max(int(abs(c)) for task in tasks for c in task.problem.c).bit_length() - 1
    if (k := _first(lambda k: shrunk_fits(_divided, k), most)) is not None:
        return (
            f"About {f'1/{2**k:,}' if k < 40 else f'2^-{k}'} of these counts would fit: {_ESTIMATE}"
        )
    widest = max(len(task.problem.columns) for task in tasks)
    if (k := _first(lambda k: shrunk_fits(_thinned, k), widest.bit_length() - 1)) is not None:
        return f"About {widest >> k} of these columns would fit: {_ESTIMATE}"
    return "Use an estimate from xr.approx"


def _first(holds: Callable[[int], bool], most: int) -> int | None:
    """Bisect for the least k from 1 to `most` at which a monotone test holds."""
    if most < 1 or not holds(most):
        return None
    low, high = 0, most
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _divided(problem: Problem, halvings: int) -> Problem:
    c = (
        mpq(max(int(col.exponent) >> halvings, 1)) if col.is_whole else col.exponent
        for col in problem.columns
    )
    return problem.with_exponents(c)


def _thinned(problem: Problem, halvings: int) -> Problem:
    return Problem(problem.b, problem.columns[: len(problem.columns) >> halvings])
