"""The joint law of sums of cells, as a finite mixture of Dirichlets, by any of three methods.

A job gives `(shapes, weight)` pairs, with weights in proportion. Shapes of None stand for the error
of a contraction that leaves terms out.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpq_poly, fmpz_mpoly_ctx
from gmpy2 import mpq

from ..algebra.arithmetic import Integers
from ..algebra.combinatorics import composition_count
from ..algebra.interpolation import Point, interpolate
from ..algebra.polynomials import collect
from ..algebra.products import product
from ..number import Cost, checkpoint, to_arb, to_fmpq, to_mpq
from ..number.errors import DivisionByZero
from ..number.methods import Planner
from ..number.resources import size_as_float
from . import contiguity, contraction
from .job import PROOFS, Job, Method, Task, constant_of
from .planner import hurried, require_jobs
from .problem import Column, Problem
from .reduction import reduce_problem
from .sizes import bits_per_count, show_count

_MOST_COUNTS = 10**6  # tuned: past this, only a contraction could fit any budget


class Mixture(NamedTuple):
    """Dirichlet shapes with their weights, and the weight of those left out; together 1."""

    shapes: list[tuple[mpq, ...]]
    weights: list[Any]
    left_out: Any


def dirichlet_mixture(
    problem: Problem, parts: Sequence[frozenset[int]], bits: int | None, spare_bits: int = 0
) -> Mixture:
    """Return the joint law of the sums over disjoint parts, in balls or, for None, exactly.

    Each component has a shape for each part, and a last one for the other cells if there are any.
    Of the bits, `spare_bits` are more than the user has asked for.
    """
    reduction = reduce_problem(problem, parts)
    top, members = reduction.splits[0].problem, reduction.top_parts
    if not top.columns or len(members[0]) == len(top.b):
        shapes = tuple(sum(top.b[m] for m in part) for part in members)
        rest = sum(top.b) - sum(shapes)
        number = mpq if bits is None else arb
        return Mixture([shapes + (rest,) * (rest > 0)], [number(1)], number(0))
    task = Task(top, bits, parts=members, cancelled=spare_bits)
    job = _PLANNER.choose(task)  # real exponents that are not nested go to `Slices`
    require_jobs([job], [task], "auto", "this distribution", planner=_PLANNER)
    pairs = job.run()
    whole = sum(weight for _, weight in pairs)
    if whole == 0:
        raise DivisionByZero("R is zero, so the distribution is not defined")
    return Mixture(
        [shapes for shapes, _ in pairs if shapes is not None],
        [weight / whole for shapes, weight in pairs if shapes is not None],
        sum(weight for shapes, weight in pairs if shapes is None) / whole,
    )


def _by_interpolation(task: Task) -> Job | None:
    """For one part: multiply its rows by z. The coefficient of z^k is the weight of the count k."""
    problem = task.problem
    if len(task.parts) > 1 or not problem.is_polynomial or sum(problem.c) > _MOST_COUNTS:
        return None
    (part,) = task.parts
    degree = int(sum(c for entries, c in problem.columns if not part.isdisjoint(entries)))

    def job_at(z: int) -> Job:
        rows = (
            {i: g * z if i in part else g for i, g in each.items()} for each, _ in problem.columns
        )
        scaled = Problem(problem.b, tuple(map(Column, rows, problem.c)))
        job = contiguity.METHOD.prepare(Task(scaled, None))
        assert job is not None
        return job

    def value(point: Point) -> list[Any]:
        job = job_at(point[0] + 1)
        return [to_fmpq(job.run()[0] * constant_of(job).exact())]

    def run() -> list[Any]:
        (polynomial,) = interpolate(value, [fmpq_poly([-1, 1])], [degree], degree)
        first, total = sum(problem.b[i] for i in part), sum(problem.b) + sum(problem.c)
        weights = enumerate(map(to_mpq, fmpq_poly(polynomial).coeffs()))
        return [((first + k, total - first - k), _rounded(task, w)) for k, w in weights if w]

    seconds, memory = job_at(degree + 1).cost
    bits = float(sum(problem.c)) * bits_per_count(problem)
    cost = Cost((degree + 1) * (seconds + degree * (1e-6 + bits * 1e-9)), memory + degree * bits)
    return Job(cost, run, f"{degree + 1:,} values of R")


def _by_multiplying_out(task: Task) -> Job | None:
    problem = task.problem
    if not problem.is_polynomial or sum(problem.c) > _MOST_COUNTS or len(problem.b) > 64:
        return None
    cells, steps = len(problem.b), int(sum(problem.c))
    terms = size_as_float(composition_count(steps, cells))
    limbs = steps * bits_per_count(problem) / 64
    seconds = terms * cells * (1e-6 + (steps / cells + 2 * limbs) * (2e-8 + limbs * 2e-9))
    cost = Cost(1e-3 + seconds, terms * (400 + 80 * cells + 40 * limbs))
    return Job(cost, partial(_multiplied_out, task), f"{show_count(terms)} terms")


def _multiplied_out(task: Task) -> list[Any]:
    b, columns = task.problem
    ring, steps = fmpz_mpoly_ctx.get(("x", len(b))), int(sum(task.problem.c))
    polynomial = ring.constant(1)
    for entries, count in columns:
        form = sum((int(g) * ring.gen(i) for i, g in entries.items()), ring.constant(0))
        for _ in range(int(count)):
            checkpoint("multiplying out the likelihood")
            polynomial = product(polynomial, form)
    powers = np.array(polynomial.monoms(), dtype=np.int64)
    values = np.fromiter(polynomial.coeffs(), dtype=object)
    # Lemma 8.1: E Π X_i^k_i = Π (b_i)_k_i. Each table's scale is common to all the terms.
    for i, shape in enumerate(b):
        values *= Integers().rising(shape, 0, steps).values[powers[:, i]]
    rest = frozenset(range(len(b))).difference(*task.parts)
    parts = [sorted(part) for part in (*task.parts, rest) if part]
    counts = np.stack([powers[:, part].sum(axis=1) for part in parts], axis=1)
    _, counts, values, _ = collect((), counts, values, 1)
    starts = [sum(b[i] for i in part) for part in parts]
    shapes = [
        np.array([start + k for k in range(steps + 1)])[column]
        for start, column in zip(starts, counts.T, strict=True)
    ]
    weights = map(arb, values) if task.bits else (mpq(int(value)) for value in values)
    return list(zip(zip(*shapes, strict=True), weights, strict=True))


def _rounded(task: Task, weight: mpq) -> Any:
    return weight if task.bits is None else to_arb(weight)


_PLANNER = Planner(
    Method("expansion", _by_multiplying_out, PROOFS),
    Method("contiguity", _by_interpolation, PROOFS, skip_below=0.005),
    Method("contraction", contraction.prepare_mixture, PROOFS, skip_below=0.002),
    hurried=hurried,
)
