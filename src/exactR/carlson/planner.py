"""Choose a method for each problem that the reductions leave, or refuse the work."""

import time
from collections.abc import Callable, Iterable, Sequence

from gmpy2 import mpq

from ..number import Cost, InputError, NoExactForm, TooCostly, fits
from ..number.methods import Planner
from ..number.refinement import first_bits
from ..number.resources import refusal, total_cost
from . import contiguity, contraction, expansion, quadrature, recurrence
from .job import PROOFS, Job, Method, Task
from .problem import Problem

TEN_DIGITS, FIFTEEN_DIGITS = first_bits(10), first_bits(15)

_ADVICE_SECONDS = 0.4
_REACH = (
    "Exponents that are not whole numbers >= 0 need nested columns of equal entries, or else "
    "G >= 0 and either few cells or one such column"
)


_CLOSED = Method(
    "closed",
    lambda task: None,  # the reductions find every closed form, and then leave no task
    f"a finite product of Gamma functions, exact or in Arb's balls {PROOFS}",
    needs="the columns must be nested sets, each with equal entries",
)


def _hurried(task: Task, seconds: float) -> Task:
    return task._replace(patience=min(task.patience, seconds / 10))


# A new method is one more entry. Those that are quick to plan come first.
PLANNER = Planner(
    _CLOSED,
    recurrence.METHOD,
    contiguity.METHOD,
    contraction.METHOD,
    *quadrature.METHODS,
    expansion.METHOD,
    hurried=_hurried,
)
METHODS = PLANNER.names


def _cheapest(task: Task, method: str) -> Job:
    if (job := PLANNER.cheapest(task, method)) is not None:
        return job
    if task.bits is None:
        raise NoExactForm("this R is known only by quadrature, which gives no fraction")
    raise TooCostly(
        f"no method reaches this R, with {len(task.problem.b)} cells and "
        f"{len(task.problem.columns)} columns after the reductions. {_REACH}."
    )


def choose(tasks: Sequence[Task], method: str) -> list[Job]:
    """Return a job for each task, sharing the time for planning among them."""
    shared = [task._replace(patience=task.patience / len(tasks)) for task in tasks]
    return [_cheapest(task, method) for task in shared]


def require_jobs(
    jobs: Sequence[Job], tasks: Sequence[Task], method: str, work: str, more: Cost | None = None
) -> None:
    """Refuse jobs that do not fit the budget together, saying what would."""
    cost = total_cost([*(job.cost for job in jobs), more or Cost(0.0)])
    if fits(cost):
        return
    if not jobs or (more is not None and not fits(more)):
        raise refusal(cost, work, "Ask for a few digits")
    job, task = max(zip(jobs, tasks, strict=True), key=lambda pair: pair[0].cost)
    raise refusal(cost, f"{work}, by {job.method} ({job.detail}),", _advice(task, method))


def check_method(method: str, cores: Iterable[Problem]) -> None:
    """Raise `InputError` unless a method that the user has named applies to every core."""
    for core in cores:
        if PLANNER.cheapest(Task(core, TEN_DIGITS, patience=0.0), method) is None:
            raise InputError(
                f"for method={method!r} {PLANNER.methods[method].needs}; the reductions leave "
                f"{len(core.columns)} columns on {len(core.b)} cells"
            )


def _advice(task: Task, method: str) -> str:
    """Find a smaller request that fits, by quick plans."""
    deadline = time.thread_time() + _ADVICE_SECONDS
    task = task._replace(patience=0.02)

    def would_fit(changed: Task, way: str = method) -> bool:
        if not changed.problem.columns:
            return True
        entries = sum(len(column.entries) for column in changed.problem.columns)
        if way == "auto" and (entries > 5_000 or time.thread_time() > deadline):
            way = "recurrence"  # the one method that is planned in no time
        return any(fits(job.cost) for job in PLANNER.jobs(changed, way))

    if method != "auto" and would_fit(task, "auto"):
        return "It would fit with method='auto': use that"
    for digits, shown in ((15, FIFTEEN_DIGITS), (10, TEN_DIGITS)):
        bits = shown + task.cancelled
        if (task.bits is None or task.bits > bits) and would_fit(task._replace(bits=bits)):
            return f"{digits} digits would fit: ask for those"
    problem = task.problem
    most = max(int(abs(c)) for c in problem.c).bit_length() - 1
    halvings = _first(lambda k: would_fit(task._replace(problem=_divided(problem, k))), most)
    if halvings is not None:
        share = f"1/{2**halvings:,}" if halvings < 40 else f"2^-{halvings}"
        return f"About {share} of these counts would fit: use fewer, or an estimate from xr.approx"
    most = len(problem.columns).bit_length()
    halvings = _first(lambda k: would_fit(task._replace(problem=_thinned(problem, k))), most)
    kept = len(problem.columns) >> (halvings or most)
    return (
        f"About {max(kept, 1)} of these columns would fit: use fewer, or an estimate from xr.approx"
    )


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
