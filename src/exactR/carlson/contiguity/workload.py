"""The time and memory of raising each column. Every constant here is tuned."""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np

from ...number import Cost
from ...number.resources import size_as_float, total_cost
from ..problem import Problem
from ..sizes import common_denominator

_MOST_SETS = 1e12  # tuned: past this, no share of dependent sets would help
_SAMPLES = 48  # tuned
_TIE_WORK = 5  # tuned


def set_counts(problem: Problem) -> list[float]:
    """Return the number of sets of I - 1 forms that each column meets."""
    cells, counts = len(problem.b), [1.0]
    for k in range(1, len(problem.columns) + 1):
        counts.append(counts[-1] * (cells - 1 + k) / k)
    return counts[1:]


def likely_sets(problem: Problem) -> list[float] | None:
    """Return each column's work, in sets of the usual kind; None if it is beyond any budget."""
    sets, cells = set_counts(problem), len(problem.b)
    if sets[-1] > _MOST_SETS or sum(problem.c) > _MOST_SETS:
        return None
    is_sparse = any(len(column.entries) < cells for column in problem.columns)
    seconds = total_cost(column_costs(problem, sets, None)).seconds
    if is_sparse and cells <= 24 and 0.01 < seconds < 1e4:
        return list(map(mul, sets, _sampled_work(problem)))
    return sets


def shares_of(costs: Sequence[Cost]) -> list[float]:
    """Return each column's share of the time."""
    seconds = total_cost(costs).seconds
    return [cost.seconds / seconds for cost in costs]


def _sampled_work(problem: Problem) -> list[float]:
    """Estimate each column's work for one of those sets: a dependent set has none, a tie more."""
    cells = len(problem.b)
    G = [[float(max(min(g, 2**30), -(2**30))) for g in row] for row in problem.G]
    forms = np.vstack([np.eye(cells), np.array(G).T, np.ones(cells)])
    random, shares = np.random.default_rng(0), []
    for j in range(cells, len(forms) - 1):
        chosen = random.random((_SAMPLES, j)).argsort(axis=1)[:, :cells]
        chosen = np.stack([chosen, chosen])
        chosen[..., -1] = [[j], [-1]]
        is_live, is_untied = np.linalg.slogdet(forms[chosen])[1] > -1
        work = is_live.sum() + _TIE_WORK * (is_live & ~is_untied).sum()
        shares.append((int(work) + 0.5) / _SAMPLES)
    return shares


def bits_per_step(problem: Problem) -> list[float]:
    """Estimate how many bits each step of each column adds to the integers."""
    front = math.log2(int(sum(problem.b) + sum(problem.c)) + 1)
    front += 1.2 * math.log2(common_denominator(problem))
    return [
        front - math.log2(int(count)) + math.log2(int(max(map(abs, entries.values()))))
        for entries, count in problem.columns
    ]


def column_costs(problem: Problem, sets: Sequence[float], precision: float | None) -> list[Cost]:
    """Estimate each column's work on this many sets, in balls of some precision or exactly."""
    cells, costs, bits, minor_bits = len(problem.b), [], 0.0, 0.0
    weight_limbs = 1 + common_denominator(problem).bit_length() / 64
    columns = zip(problem.columns, sets, bits_per_step(problem), strict=True)
    for k, ((entries, exponent), size, growth) in enumerate(columns, 1):
        count = size_as_float(exponent)
        minor_bits += int(max(map(abs, entries.values()))).bit_length() * (k < cells)
        bits += count * growth
        limbs = (precision or bits - count * growth / 2) / 64
        call = 1.8e-7 if precision else 9e-8
        addition, product = call + limbs * 1.1e-9, call + limbs * 1.1e-9 * weight_limbs
        quotient = 3 * call + limbs * 3e-9 * (1 + minor_bits / 64)
        links = min(cells - 1, k)
        step = 2e-5 + size * (quotient + 2 * addition + links * (2 * addition + product / 2))
        is_long = minor_bits > 56 or cells + len(sets) > 62
        layout = 8e-4 + size * (cells + k) * (5e-7 if is_long else 1.2e-7)
        finish = size * cells * 3 * addition * (k < len(sets))
        entry = 100 + (precision or bits) / 8
        held = 4 + links + (cells if k < len(sets) else links)
        memory = size * (held * entry + (cells + k) * (150 if is_long else 50))
        costs.append(Cost(count * step + layout + finish, memory + 2**20))
    return costs
