"""The joint posterior of the sums over sets of cells that partition them, by the cheaper plan."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from gmpy2 import mpq

from ..carlson import contraction
from ..carlson.job import Task
from ..carlson.marginals import Mixture, dirichlet_mixture
from ..carlson.problem import Problem
from ..carlson.reduction import reduce_problem
from ..number import fits

Parts: TypeAlias = Sequence[frozenset[int]]

_QUICK_SECONDS = 2.0  # under this, planning the other way too would not pay


def partition_mixture(problem: Problem, sets: Parts, bits: int | None) -> Mixture:
    """Return the law as a mixture of Dirichlets with a shape for each set.

    A set such as {j - 1, j + 1} closes a band's chain into a ring, which is dear to contract. Its
    runs of neighbours do not, and their shapes can be added afterwards.
    """
    rest = max(range(len(sets)), key=lambda k: len(sets[k]))
    whole = {sets[k]: k for k in range(len(sets)) if k != rest}
    owners = {run: k for cells, k in whole.items() for run in _runs(cells)}
    if owners != whole:
        seconds = _seconds(problem, list(owners), bits)
        if seconds > _QUICK_SECONDS and _seconds(problem, list(whole), bits) <= seconds:
            owners = whole
    shapes, weights, left_out = dirichlet_mixture(problem, list(owners), bits)
    places = [*owners.values(), rest]
    merged: dict[tuple[mpq, ...], Any] = {}
    for component, weight in zip(shapes, weights, strict=True):
        sums: list[Any] = [0] * len(sets)
        for place, shape in zip(places, component, strict=True):
            sums[place] += shape
        key = tuple(sums)
        merged[key] = merged.get(key, 0) + weight
    return Mixture(list(merged), list(merged.values()), left_out)


def _runs(cells: frozenset[int]) -> list[frozenset[int]]:
    firsts = sorted(i for i in cells if i - 1 not in cells)
    lasts = sorted(i for i in cells if i + 1 not in cells)
    return [frozenset(range(first, last + 1)) for first, last in zip(firsts, lasts, strict=True)]


def _seconds(problem: Problem, parts: Parts, bits: int | None) -> float:
    reduction = reduce_problem(problem, parts)
    top = reduction.splits[0].problem
    if not top.columns:
        return 0.0
    job = contraction.prepare_mixture(Task(top, bits, parts=reduction.top_parts, patience=0.1))
    return job.cost.seconds if job is not None and fits(job.cost) else math.inf
