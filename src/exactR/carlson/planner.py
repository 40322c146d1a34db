"""Choose a method for each problem that the reductions leave, or refuse and say what would fit."""

import time
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..number import Cost, InputError, NoExactForm, TooCostly, fits
from ..number.methods import Planner
from ..number.refinement import first_bits
from ..number.resources import refusal, total_cost
from . import expansion, recurrence
from .contiguity import method as contiguity
from .contraction import method as contraction
from .job import PROOFS, Job, Method, MomentTask
from .problem import Problem
from .quadrature import method as quadrature
from .symbolic import methods_for_symbols

TEN_DIGITS, FIFTEEN_DIGITS = first_bits(10), first_bits(15)

_REACH = (
    "Exponents that are not whole numbers >= 0 need nested columns of equal entries, or else "
    "either at most 8 cells or at most 6 such columns"
)
_CLOSED = Method(
    "closed",
    lambda task: None,  # the reductions find every closed form, and then leave no task
    f"a finite product of Gamma functions, exact or in Arb's balls {PROOFS}",
    needs="the columns must be nested sets, each with equal entries",
)
_SEARCH_SECONDS = 0.8  # tuned: a longer search gives better advice, and delays the refusal
_QUICK_TO_PLAN = ("recurrence", "contiguity")
_MARGIN = 1.3  # tuned: for an estimate that is too low
_ROUND_NUMBERS = [3, 6, 10, 15, *(k * 10**e for e in range(1, 6) for k in (2, 3, 5, 10))]
_ESTIMATE = "use fewer, or an estimate from xr.approx"


def with_incumbent(task: MomentTask, seconds: float) -> MomentTask:
    """Shorten the search for a plan when a job of so many seconds is in hand."""
    return task._replace(
        planning_seconds=min(task.planning_seconds, seconds / 10), incumbent=seconds
    )


# A new method is one more entry. Those that are quick to plan come first.
PLANNER: Planner[MomentTask, list[Any]] = Planner(
    _CLOSED,
    recurrence.METHOD,
    contiguity.METHOD,
    contraction.METHOD,
    quadrature.METHOD,
    quadrature.DUAL,
    expansion.METHOD,
    with_incumbent=with_incumbent,
)
METHODS = PLANNER.names
_FOR_SYMBOLS: Planner[MomentTask, list[Any]] = Planner(_CLOSED, *methods_for_symbols(PLANNER))


def planner_for(problem: Problem) -> Planner[MomentTask, list[Any]]:
    """Return the methods for numbers, or those for symbols."""
    return _FOR_SYMBOLS if problem.has_symbols else PLANNER


def bound_of(method: str) -> str:
    """Say what a method's result rests on."""
    return (_FOR_SYMBOLS.methods | PLANNER.methods)[method].bound


def choose(tasks: Sequence[MomentTask], method: str) -> list[Job]:
    """Return a job for each task, sharing the time for planning among them."""
    return [
        _cheapest(task._replace(planning_seconds=task.planning_seconds / len(tasks)), method)
        for task in tasks
    ]


def require_jobs(
    jobs: Sequence[Job],
    tasks: Sequence[MomentTask],
    method: str,
    work: str,
    constant: GammaProduct | None = None,
    planner: Planner[MomentTask, list[Any]] = PLANNER,
) -> None:
    """Refuse jobs that, with a constant to evaluate, do not fit the budget; say what would."""
    if not jobs:
        return
    constant = constant or GammaProduct()
    cost = total_cost([*(job.cost for job in jobs), constant.cost(tasks[0].bits)])
    if fits(cost):
        return
    job = max(jobs, key=lambda job: job.cost)
    if any(task.problem.has_symbols for task in tasks):
        remedy = "Use smaller counts or fewer symbols"
    else:
        remedy = _advice(planner, tasks, method, constant)
    raise refusal(cost, f"{work}, by {job.method} ({job.detail}),", remedy)


def check_method(method: str, cores: Iterable[Problem], has_symbols: bool) -> None:
    """Raise `InputError` unless a method that the user has named applies to every core."""
    if has_symbols and method not in _FOR_SYMBOLS.names:
        raise InputError(f"method={method!r} needs numbers: symbols take 'closed' or 'expansion'")
    # Of the methods for symbols, the expansion applies wherever any does.
    name = "expansion" if method == "auto" else method
    for core in cores:
        planner = planner_for(core)
        if planner.cheapest(MomentTask(core, TEN_DIGITS, planning_seconds=0.0), name) is None:
            raise InputError(
                f"{'with symbols,' if method == 'auto' else f'for method={method!r}'} "
                f"{planner.methods[name].needs}; the reductions leave {len(core.columns)} columns "
                f"on {len(core.b)} cells"
            )


def _cheapest(task: MomentTask, method: str) -> Job:
    planner = planner_for(task.problem)
    if (job := planner.cheapest(task, method)) is not None:
        return job
    if method != "auto" and planner.cheapest(task, "auto") is not None:
        error = NoExactForm if task.bits is None else InputError
        raise error(f"method={method!r} does not give this value: use method='auto'")
    if task.bits is None:
        raise NoExactForm("this R is known only by quadrature, which gives no fraction")
    raise TooCostly(
        f"no method reaches this R, with {len(task.problem.b)} cells and "
        f"{len(task.problem.columns)} columns after the reductions. {_REACH}."
    )


def _advice(
    planner: Planner[MomentTask, list[Any]],
    tasks: Sequence[MomentTask],
    method: str,
    constant: GammaProduct,
) -> str:
    """Find another method, fewer digits, fewer counts or fewer columns that would fit."""
    deadline = time.thread_time() + _SEARCH_SECONDS
    size = sum(len(column.entries) for task in tasks for column in task.problem.columns)

    def would_fit(
        change: Callable[[MomentTask], MomentTask], way: str = method, more: float = 0.0
    ) -> bool:
        changed = [change(task)._replace(planning_seconds=0.02 / len(tasks)) for task in tasks]
        ways = [way]
        if way == "auto":
            ways = [name for name in _QUICK_TO_PLAN if name in planner.names]
            if size <= 5_000 and time.thread_time() <= deadline:
                ways.append("auto")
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

    bits = None if tasks[0].bits is None else tasks[0].bits - tasks[0].cancelled
    if method != "auto" and would_fit(lambda task: task, "auto", constant.cost(bits).seconds):
        return "It would fit with method='auto': use that"
    fewer = [d for d in reversed(_ROUND_NUMBERS) if (first_bits(d) < bits if bits else d <= 15)]
    if (k := _first(lambda k: digits_fit(fewer[k - 1]), len(fewer))) is not None:
        return f"{fewer[k - 1]:,} digits would fit: ask for those"
    most = max(int(abs(c)) for task in tasks for c in task.problem.c).bit_length() - 1
    if (k := _first(lambda k: shrunk_fits(_divided, k), most)) is not None:
        share = f"1/{2**k:,}" if k < 40 else f"2^-{k}"
        return f"About {share} of these counts would fit: {_ESTIMATE}"
    widest = max(len(task.problem.columns) for task in tasks)
    if (k := _first(lambda k: shrunk_fits(_thinned, k), widest.bit_length() - 1)) is not None:
        return f"About {widest >> k} of these columns would fit: {_ESTIMATE}"
    return "Use an estimate from xr.approx"


def _first(holds: Callable[[int], bool], most: int) -> int | None:
    """Bisect for the least k from 1 to `most` at which a monotone test holds."""
    if most < 1 or not holds(most):
        return None
    return bisect_left(range(most), True, lo=1, key=holds)


def _divided(problem: Problem, halvings: int) -> Problem:
    c = (
        mpq(max(int(col.exponent) >> halvings, 1)) if col.is_whole else col.exponent
        for col in problem.columns
    )
    return problem.with_exponents(c)


def _thinned(problem: Problem, halvings: int) -> Problem:
    return Problem(problem.b, problem.columns[: len(problem.columns) >> halvings])
