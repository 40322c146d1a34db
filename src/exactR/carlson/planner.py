"""Choose a method for each problem that the reductions leave, or refuse the work."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..number import Cost, InputError, NoExactForm, TooCostly, fits
from ..number.refinement import first_bits
from ..number.resources import refusal, total_cost
from . import contraction, expansion, quadrature, recurrence
from .hierarchy import build_hierarchy
from .job import Job, Task
from .problem import Problem

METHODS = ("auto", "closed", "expansion", "recurrence", "contraction", "quadrature")

TEN_DIGITS, FIFTEEN_DIGITS = first_bits(10), first_bits(15)

_ADVICE_SECONDS = 0.4
_REACH = (
    "Exponents that are not whole numbers >= 0 need nested columns of equal entries, or else "
    "G >= 0 and either few cells or one such column"
)


def _prepare_quadrature(task: Task) -> Job | None:
    problem = task.problem
    if task.bits is None or task.parts or problem.is_signed:
        return None
    if len(problem.b) * len(problem.columns) > 100_000 and len(problem.columns) > 8:
        return None
    arguments = problem.b, problem.G, problem.c
    cost = quadrature.estimate(*arguments, task.bits)
    if cost is None:
        return None
    if task.degree:
        cost = Cost(cost.seconds * (1 + len(task.monomials) / 2), cost.memory)
    detail = f"{len(problem.b)} cells"
    return Job("quadrature", detail, cost, GammaProduct(), partial(_integrate, task, arguments))


def _integrate(task: Task, arguments: tuple[Any, Any, Any]) -> list[Any]:
    assert task.bits is not None
    if task.degree == 0:
        return [quadrature.ball(*arguments, task.bits)]
    cells = range(len(task.problem.b))
    powers = [tuple(map(monomial.count, cells)) for monomial in task.monomials]
    return quadrature.moments(*arguments, powers, task.bits)


# Each method, and the time under which a job in hand is not worth planning it as well.
_PREPARERS: dict[str, tuple[Callable[[Task], Job | None], float]] = {
    "recurrence": (recurrence.prepare, 0.0),
    "contraction": (contraction.prepare, 0.002),
    "quadrature": (_prepare_quadrature, 0.05),
    "expansion": (expansion.prepare, 5.0),
}


def candidates(task: Task, method: str, thorough: bool = False) -> Iterator[Job]:
    """Yield the jobs of the methods that apply; unless `thorough`, stop at one that is quick."""
    quickest = float("inf")
    for name, (prepare, worthwhile) in _PREPARERS.items():
        if method in ("auto", name) and (thorough or quickest > worthwhile):
            patience = min(task.patience, quickest / 10)
            if (job := prepare(task._replace(patience=patience))) is not None:
                quickest = min(quickest, job.cost.seconds) if fits(job.cost) else quickest
                yield job


def cheapest(jobs: Iterable[Job], task: Task) -> Job:
    """Return the quickest job that fits the budget, or else the quickest."""
    job = min(jobs, key=lambda job: (not fits(job.cost), job.cost), default=None)
    if job is not None:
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
    return [cheapest(candidates(task, method), task) for task in shared]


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
        size = f"{len(core.columns)} columns on {len(core.b)} cells are left after the reductions"
        if method == "closed":
            rule = f"the columns must be nested sets, each with equal entries, but {size}"
        elif method == "recurrence" and not core.is_polynomial:
            rule = "the exponents c must be whole numbers >= 0"
        elif method in ("expansion", "contraction") and build_hierarchy(core, ()) is None:
            rule = "the exponents c must be whole numbers >= 0, except on nested sets"
        elif method == "quadrature" and _prepare_quadrature(Task(core, TEN_DIGITS)) is None:
            rule = f"G must be >= 0, with few cells or one column, but {size}"
        else:
            continue
        raise InputError(f"for method={method!r} {rule}")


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
        return any(fits(job.cost) for job in candidates(changed, way))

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
