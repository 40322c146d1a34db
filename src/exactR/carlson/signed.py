"""Signed columns beside real exponents: a sum of problems in which G has no negative entry."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from math import comb, prod
from typing import Any

from gmpy2 import mpq

from ..number import Cost, TooCostly, checkpoint, require, to_arb
from ..number.resources import size_as_float
from .job import Job, Method, Task, constant_of
from .problem import Column, Problem


def allowing_signs(method: Method) -> Method:
    """Widen a method in balls that needs G >= 0 to problems that no exact method takes."""
    return replace(method, prepare=partial(_prepare, method))


def _prepare(method: Method, task: Task) -> Job | None:
    problem = task.problem
    if problem.is_polynomial or not problem.is_signed:
        return method.prepare(task)
    counts = [int(column.exponent) for column in problem.columns if column.is_signed]
    middle = method.prepare(task._replace(problem=_term(problem, [c // 2 for c in counts])))
    if middle is None:
        return None
    terms = size_as_float(prod(count + 1 for count in counts))
    cost = Cost(terms * (middle.cost.seconds + 1e-3), middle.cost.memory)
    return Job(
        cost, partial(_total, method, task, counts), f"{terms:,.0f} terms of {middle.detail}"
    )


def _total(method: Method, task: Task, counts: list[int]) -> list[Any]:
    totals: list[Any] = [0] * len(task.monomials)
    terms = prod(count + 1 for count in counts)
    for done, powers in enumerate(product(*(range(count + 1) for count in counts))):
        checkpoint("the signed columns", done / terms)
        job = method.prepare(task._replace(problem=_term(task.problem, list(powers))))
        if job is None:
            raise TooCostly(f"no method reaches a term of this R: {method.needs}")
        require(job.cost, "a term of this R", "Ask for fewer digits")
        # Lemma 8.17: (ℓ⁺ - ℓ⁻)^c = Σ_k C(c, k) (-1)^k (ℓ⁺)^(c-k) (ℓ⁻)^k.
        weight = to_arb(mpq(prod(map(comb, counts, powers)) * (-1) ** sum(powers)))
        weight *= constant_of(job).ball()
        totals = [total + weight * value for total, value in zip(totals, job.run(), strict=True)]
    return totals


def _term(problem: Problem, powers: list[int]) -> Problem:
    """Split each signed column, and give its negative part one of these powers."""

    def columns() -> Iterator[Column]:
        left = iter(powers)
        for column in problem.columns:
            if not column.is_signed:
                yield column
                continue
            k, entries = next(left), column.entries.items()
            yield Column({i: g for i, g in entries if g > 0}, column.exponent - k)
            yield Column({i: -g for i, g in entries if g < 0}, mpq(k))

    return Problem(problem.b, tuple(column for column in columns() if column.exponent))
