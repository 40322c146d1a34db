"""The joint law of sums of cells, as a finite mixture of Dirichlets, by any of three methods.

A job gives `(shapes, weight)` pairs, with weights in proportion. Shapes of None stand for the error
of a contraction that leaves terms out. Multiplying out serves a dense G with many columns or
parts, where it is 2 to 5 times as quick as the contraction.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import arb, fmpz_mpoly_ctx
from gmpy2 import mpq

from ..algebra.arithmetic import Integers
from ..algebra.combinatorics import composition_count
from ..algebra.polynomials import collect
from ..algebra.products import product
from ..number import Cost, checkpoint
from ..number.errors import DivisionByZero
from ..number.methods import Planner
from ..number.resources import size_as_float
from .contiguity import method as contiguity
from .contraction import method as contraction
from .job import PROOFS, Job, Method, MomentTask, bits_per_count, show_count
from .planner import require_jobs, with_incumbent
from .problem import Problem
from .reduction import reduce_problem

_MOST_COUNTS = 10**6  # tuned: past this, no expansion could fit any budget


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
        return Mixture([(*shapes, rest) if rest > 0 else shapes], [number(1)], number(0))
    task = MomentTask(top, bits, parts=members, cancelled=spare_bits)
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


def _by_multiplying_out(task: MomentTask) -> Job | None:
    problem = task.problem
    if not problem.is_polynomial or sum(problem.c) > _MOST_COUNTS or len(problem.b) > 64:
        return None
    cells, steps = len(problem.b), int(sum(problem.c))
    terms = size_as_float(composition_count(steps, cells))
    limbs = steps * bits_per_count(problem) / 64
    seconds = terms * cells * (1e-6 + (steps / cells + 2 * limbs) * (2e-8 + limbs * 2e-9))
    cost = Cost(1e-3 + seconds, terms * (400 + 80 * cells + 40 * limbs))
    return Job(cost, partial(_multiplied_out, task), f"{show_count(terms)} terms")


def _multiplied_out(task: MomentTask) -> list[Any]:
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


_PLANNER = Planner(
    Method("expansion", _by_multiplying_out, PROOFS),
    Method("contiguity", contiguity.prepare_mixture, PROOFS, skip_below=0.005),
    Method("contraction", contraction.prepare_mixture, PROOFS, skip_below=0.002),
    with_incumbent=with_incumbent,
)
