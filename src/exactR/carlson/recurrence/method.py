"""The recurrence as a method: its cost, its choice of arithmetic, and the moments it gives."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from gmpy2 import mpq

from ...algebra.gamma_product import GammaProduct
from ...floats import DOUBLE_WORDS, DOUBLES
from ...number import Cost, to_arb
from ...number.costs import number_bytes
from ...number.resources import size_as_float
from ..job import PROOFS, WHOLE, Job, Method, ScaledJob, Task
from ..problem import Problem
from ..sizes import bits_per_count, show_count
from .floats import in_range, roundings, sweep_in_floats
from .limbs import radix_for, sweep_in_limbs
from .objects import sweep_exactly, sweep_in_balls

# A request carries spare bits; floats are tried even if they would use up this many of them.
_SHORTFALL_BITS = 3  # tuned
_MOST_POINTS = 1e15  # tuned: past these, no arithmetic is worth a second look
# Seconds for one multiplication and addition: for each entry, and for each pass of NumPy.
_FLOAT_SECONDS = {DOUBLES: (2.6e-9, 7e-6), DOUBLE_WORDS: (3.2e-8, 6e-5)}  # tuned


def prepare(task: Task) -> Job | None:
    """Plan the recurrence in the quickest arithmetic that is accurate enough."""
    if task.parts or not task.problem.is_polynomial:
        return None
    problem = task.problem.by_falling_counts()
    c = [size_as_float(count) for count in problem.c]
    points = math.prod(count + 1 for count in c)
    box = math.prod(count + 1 for count in c[1:])
    tracks = len(problem.b) + sum(len(monomial) == 2 for monomial in task.monomials)

    def cost(entry_seconds: float, pass_seconds: float, entry_bytes: float) -> Cost:
        steps = (len(c) + 2) * (points * tracks * entry_seconds + sum(c) * pass_seconds)
        setup = 2e-4 + box * len(c) * 2e-8 + len(problem.b) * len(c) * 3e-6
        return Cost(setup + steps, box * (tracks * entry_bytes + 8 * len(c) + 32) + 2**20)

    options: list[tuple[Cost, str, Callable[..., list[Any]]]] = []
    bits = sum(c) * bits_per_count(problem)
    if task.bits is None:
        each = cost(1.8e-7 + bits * 5e-11, 5e-6, number_bytes(bits))
        options.append((each, "integers", sweep_exactly))
    else:
        each = cost(3e-7 + task.bits * 8e-11, 5e-6, number_bytes(task.bits))
        options.append((each, "balls", sweep_in_balls))
    # For small counts, exact work in NumPy is quicker than balls even when digits are asked for.
    if points < _MOST_POINTS and (radix := radix_for(problem)):
        digits = bits / radix + 2
        each = cost(digits * 1.4e-9, 1e-5, digits * 8)
        options.append((each, "arrays of digits", partial(sweep_in_limbs, radix=radix)))
    if task.bits is not None and points < _MOST_POINTS and in_range(problem):
        sweeps = 1 if sum(c) < 250 else 2  # long sweeps meet small values, which need a second
        for form, (entry_seconds, pass_seconds) in _FLOAT_SECONDS.items():
            if form.bits - math.log2(roundings(problem)) >= task.bits - _SHORTFALL_BITS:
                each = cost(entry_seconds * sweeps, pass_seconds * sweeps, 16)
                options.append((each, form.name, partial(sweep_in_floats, form=form)))
    least, name, sweep = min(options, key=lambda option: option[0])
    detail = f"{show_count(points)} lattice points in {name}"
    return ScaledJob(
        least, partial(_run, problem, task, sweep), detail, constant=_constant(problem)
    )


METHOD = Method(
    "recurrence",
    prepare,
    "a finite recurrence, in integers, Arb's balls, or positive floats with a count of the "
    f"roundings {PROOFS}",
    needs=WHOLE,
)


def _constant(problem: Problem) -> GammaProduct:
    """Lemma 8.4: R = M · c! / (N! (b₊)_N)."""
    constant, total = GammaProduct(), sum(problem.c)
    for count in problem.c:
        constant.times_gamma(count + 1)
    constant.times_gamma(total + 1, -1)
    constant.times_gamma(sum(problem.b))
    constant.times_gamma(sum(problem.b) + total, -1)
    return constant


def _run(problem: Problem, task: Task, sweep: Callable[..., list[Any]]) -> list[Any]:
    b, total = problem.b, sum(problem.b) + sum(problem.c)
    pairs = [monomial for monomial in task.monomials if len(monomial) == 2]
    tracks = [(), *((i,) for i in range(len(b))), *pairs]
    values = dict(zip(tracks, sweep(problem, pairs), strict=True))

    def number(value: Any) -> Any:
        return to_arb(value) if task.bits is not None and isinstance(value, mpq) else value

    results = []
    for monomial in task.monomials:
        factor = mpq(1)
        for k, i in enumerate(monomial):
            factor *= (b[i] + monomial[:k].count(i)) / (total + k)
        results.append(number(values[monomial]) * number(factor))
    return results
