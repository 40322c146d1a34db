"""The law of one sum of cells as a mixture of Betas, from the moments that one run gives."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul, truediv
from typing import Any

import numpy as np
from gmpy2 import lcm, mpq

from ...algebra.arithmetic import Objects, objects
from ...number import Cost, checkpoint, to_arb
from ...number.costs import product_seconds
from ...number.resources import total_cost
from ..job import Job, Task, hopeless
from ..problem import indicator
from ..sizes import bits_per_count, show_count
from .moments import powers_of_sum
from .workload import column_costs, likely_sets, shares_of


def prepare_mixture(task: Task) -> Job | None:
    """Plan the mixture for a single part; see mixtures.py."""
    if len(task.parts) > 1 or not task.problem.is_polynomial:
        return None
    problem, (part,) = task.problem.by_falling_counts(), task.parts
    degree = int(sum(count for entries, count in problem.columns if not part.isdisjoint(entries)))
    longer = problem.times([indicator(part, max(degree, 1))])
    if (work := likely_sets(longer)) is None:
        return hopeless()
    costs = column_costs(longer, work, None)

    def run() -> list[Any]:
        first, total = sum(problem.b[i] for i in part), sum(problem.b) + sum(problem.c)
        weights = _weights(powers_of_sum(problem, part, degree, shares_of(costs)), first)
        number = mpq if task.bits is None else to_arb
        return [((first + k, total - first - k), number(w)) for k, w in enumerate(weights) if w]

    bits = float(sum(longer.c)) * bits_per_count(problem)
    seconds = degree * (degree * (2e-7 + bits * 3e-11) + 30 * product_seconds(bits))  # tuned
    cost = total_cost([*costs, Cost(seconds, degree * bits)])
    return Job(cost, run, f"{show_count(float(sum(longer.c)))} steps")


def _weights(moments: Sequence[mpq], shape: mpq) -> list[mpq]:
    """Return w, short of a common factor, given Σ_k w_k (shape + k)_n for each n."""
    count = len(moments) - 1
    risings = accumulate((shape + n for n in range(count)), mul, initial=mpq(1))
    binomials = accumulate(((shape + n) / (n + 1) for n in range(count)), mul, initial=mpq(1))
    # Lemma 9.7: Σ_k w_k z^k = Σ_m (α)_m / m! · Δ^m h(0) (z - 1)^m, with h(n) = moment n / (α)_n.
    row, coefficients = _whole(list(map(truediv, moments, risings))), []
    for binomial in binomials:
        checkpoint("the mixture's weights")
        coefficients.append(binomial * row[0])
        row = np.diff(row) if len(row) > 1 else row[:0]
    for coefficient in _whole(coefficients)[::-1]:
        checkpoint("the mixture's weights")
        row = np.append(objects([coefficient]), row) - np.append(row, objects([0]))
    return list(map(mpq, row))


def _whole(values: Sequence[mpq]) -> Objects:
    """Clear the denominators, so that the sums need no gcd."""
    scale = lcm(*(value.denominator for value in values))
    return objects([value.numerator * (scale // value.denominator) for value in values])
