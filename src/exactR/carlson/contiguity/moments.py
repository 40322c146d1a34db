"""The whole run: every column raised to its count, and the moments read from the last state."""

from collections.abc import Sequence
from operator import mul
from typing import Any

import numpy as np
from gmpy2 import gcd, mpq, mpz

from ...number import checkpoint
from ..job import Monomial, common_denominator
from ..problem import Problem
from .steps import INTEGERS, Numbers, Raising, State, first_state


def gamma_moments(
    problem: Problem, degree: int, numbers: Numbers, shares: Sequence[float]
) -> tuple[dict[Monomial, Any], dict[int, mpq]]:
    """Return (b₊)_N E[u_i Π columns], and for degree 2 the same with u_i u_l.

    Each lacks the factor that the second result gives for its degree. `shares` are the columns'
    parts of the work.
    """
    q = common_denominator(problem)
    G = [list(map(int, row)) for row in problem.G]
    most_columns = 0 if degree < 2 else 1 + _most_equal_entries(G)
    state, taken_out = _raise_all(problem, numbers, shares, most_columns)
    means = _means(state)
    moments: dict[Monomial, Any] = {(i,): mean for i, mean in enumerate(means)}
    if degree == 2:
        moments |= _second_moments(state, q)
    # Lemma 9.6: (b₊)_(N+d) E[monomial(u) Π ℓ(u)^c] = E[monomial(X) Π ℓ(X)^c], for degree d.
    total = sum(problem.b) + sum(problem.c)
    first = taken_out / (mpz(q) ** int(sum(problem.c) + 1) * total)
    return moments, {1: first, 2: first / (q * (total + 1))}


def powers_of_sum(
    problem: Problem, cells: frozenset[int], count: int, shares: Sequence[float]
) -> list[mpq]:
    """Return E[(Σ X_i over the cells)^n Π columns] for n <= count, short of a common factor.

    The sum is raised as one more column, whose part of the work is the last of the `shares`.
    """
    q, size = common_denominator(problem), len(problem.b)
    state, _ = _raise_all(problem, INTEGERS, shares[:-1], size)
    values = [sum(_means(state)) / (sum(problem.b) + sum(problem.c))]
    raising, scale = Raising(state, [int(i in cells) for i in range(size)]), mpq(1)
    signs = [(-1) ** k for k in range(size) if size - 1 - k in cells]
    for n in range(count):
        checkpoint("contiguity", 1 - shares[-1] * (1 - n / count))
        # Lemma 9.6: E[ℓ^(n+1) P] is the sum over ℓ's cells of E[X_i ℓ^n P].
        values.append(scale * sum(map(mul, signs, raising.u)))
        scale *= mpq(_step(raising, n, q), q)
    return values


def _raise_all(
    problem: Problem, numbers: Numbers, shares: Sequence[float], most_columns: int
) -> tuple[State, mpz]:
    """Return the last state, for sets of up to so many columns, and the factor taken out of it."""
    q, cells = common_denominator(problem), len(problem.b)
    state = first_state([int(shape * q) for shape in problem.b], len(problem.c) + 1, numbers)
    taken_out, done = mpz(1), 0.0
    for j, (form, share) in enumerate(zip(zip(*problem.G, strict=True), shares, strict=True)):
        checkpoint("contiguity", done)
        raising, count = Raising(state, list(map(int, form))), int(problem.c[j])
        for n in range(count):
            checkpoint("contiguity", done + share * n / count)
            taken_out *= _step(raising, n, q)
        done += share
        state = raising.finish(count * q, cells if j < len(shares) - 1 else most_columns)
    return state, taken_out


def _step(raising: Raising, n: int, q: int) -> int:
    """Go from the exponent n to the next, and return the divisor that is taken out."""
    # Lemma 9.5: the part of n that is prime to q divides every value.
    divisor = n // int(gcd(n, pow(q, n.bit_length(), n))) if n else 1
    raising.step((n + 1) * q, divisor)
    return divisor


def _means(state: State) -> list[Any]:
    """Read the first sets, which are the coordinates without X_i, from the last i to the first."""
    return [(-1) ** k * state.u[k] for k in range(len(state.forms))][::-1]


def _second_moments(state: State, q: int) -> dict[Monomial, Any]:
    """Lemma 9.6: raise each coordinate once, as one more column, and read the means."""
    cells, moments = len(state.forms), {}
    lacks_two = (state.normals != 0).sum(axis=1) <= 2
    for i in range(cells):
        checkpoint("contiguity")
        raising = Raising(state, [int(l == i) for l in range(cells)], lacks_two)
        raising.step(q, 1)
        means = _means(raising.finish(q, 0))
        moments.update({(i, l): means[l] for l in range(i, cells)})
    return moments


def _most_equal_entries(G: list[list[int]]) -> int:
    """Return the most columns in which two rows agree."""
    rows = np.array(G, dtype=object)
    return max(int((rows[:i] == rows[i]).sum(axis=1).max()) for i in range(1, len(rows)))
