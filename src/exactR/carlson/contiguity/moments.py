"""The whole run: every column raised to its count, and the moments read from the last state."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from gmpy2 import gcd, mpq, mpz

from ...number import checkpoint
from ..job import Monomial
from ..problem import Problem
from ..sizes import common_denominator
from .sets import Numbers
from .steps import Raising, State, first_state


def gamma_moments(
    problem: Problem, degree: int, numbers: Numbers, shares: Sequence[float]
) -> tuple[dict[Monomial, Any], dict[int, mpq]]:
    """Return (b₊)_N E[u_i Π columns], and for degree 2 the same with u_i u_l.

    Each lacks the factor that the second result gives for its degree. `shares` are the columns'
    parts of the work.
    """
    q, cells = common_denominator(problem), len(problem.b)
    G = [list(map(int, row)) for row in problem.G]
    state = first_state([int(shape * q) for shape in problem.b], len(problem.c), numbers)
    most_columns = 0 if degree < 2 else 1 + _most_equal_entries(G)
    taken_out, done = mpz(1), 0.0
    for j, (form, share) in enumerate(zip(zip(*G, strict=True), shares, strict=True)):
        checkpoint("contiguity", done)
        raising, count = Raising(state, form), int(problem.c[j])
        for n in range(count):
            checkpoint("contiguity", done + share * n / count)
            # Lemma 9.5: the part of n that is prime to q divides every value.
            divisor = _prime_to(n or 1, q)
            raising.step(numbers.convert((n + 1) * q), numbers.convert(divisor))
            taken_out *= divisor
        done += share
        state = raising.finish(count * q, cells if j < len(shares) - 1 else most_columns)
    # The first sets are the coordinates without X_i, from the last i to the first.
    means = [(-1) ** k * state.u[k] for k in range(cells)][::-1]
    moments: dict[Monomial, Any] = {(i,): mean for i, mean in enumerate(means)}
    if degree == 2:
        moments |= _second_moments(state, G, means, q)
    # Lemma 9.6: (b₊)_(N+d) E[monomial(u) Π ℓ(u)^c] = E[monomial(X) Π ℓ(X)^c], for degree d.
    total = sum(problem.b) + sum(problem.c)
    first = taken_out / (mpz(q) ** int(sum(problem.c) + 1) * total)
    return moments, {1: first, 2: first / (q * (total + 1))}


def _second_moments(
    state: State, G: list[list[int]], means: list[Any], q: int
) -> dict[Monomial, Any]:
    cells, numbers = len(G), state.weights.numbers
    exponents = state.weights.wholes.tolist()
    mu = _single_column_integrals(state, cells, q)
    everything = (1 << cells) - 1
    moments: dict[Monomial, Any] = {}
    for i, l in combinations(range(cells), 2):
        # Lemma 9.6: E[X_i X_l P] = b_i E[X_l P] + Σ_m c_m g_im E[X_i X_l P / ℓ_m].
        others = everything - (1 << i) - (1 << l)
        moments[i, l] = means[l] * numbers.convert(exponents[i]) + sum(
            mu[others + (1 << m)] * numbers.convert(exponents[m] * g)
            for m, g in enumerate(G[i], cells)
            if g
        )
    for i in range(cells):
        # Lemma 9.6: Σ_l E[X_i X_l P] = (b₊ + N + 1) E[X_i P].
        mixed = sum(moments[min(i, l), max(i, l)] for l in range(cells) if l != i)
        moments[i, i] = means[i] * numbers.convert(sum(exponents) + q) - mixed
    return moments


def _single_column_integrals(state: State, cells: int, q: int) -> dict[int, Any]:
    """Return μ_T for each set that holds one column, by its mask."""
    numbers, below = state.weights.numbers, state.dets([1] * cells)
    is_single = state.column_counts == 1
    untied = np.flatnonzero(is_single & (below != 0))
    values = numbers.divide(state.u[untied], numbers.array(below[untied]))
    mu = dict(zip(state.masks[untied].tolist(), values, strict=True))
    # A tied one lacks two coordinates. Its μ comes from one step that raises the first of them.
    is_lacking = state.normals != 0
    is_pair, first = is_lacking.sum(axis=1) == 2, is_lacking.argmax(axis=1)
    for i in np.unique(first[is_single & (below == 0)]).tolist():
        checkpoint("contiguity")
        raising = Raising(state, [int(l == i) for l in range(cells)], is_pair & (first == i))
        raising.step(numbers.convert(q), numbers.convert(1))
        values = numbers.divide(raising.x_tied, numbers.array(state.normals[raising.tied, i]))
        mu.update(zip(state.masks[raising.tied].tolist(), values, strict=True))
    return mu


def _most_equal_entries(G: list[list[int]]) -> int:
    """Return the most columns in which two rows agree."""
    rows = np.array(G, dtype=object)
    return max(int((rows[:i] == rows[i]).sum(axis=1).max()) for i in range(1, len(rows)))


def _prime_to(n: int, q: int) -> int:
    """Return the largest divisor of n that has no factor in common with q."""
    return n // int(gcd(n, pow(q, n.bit_length(), n)))
