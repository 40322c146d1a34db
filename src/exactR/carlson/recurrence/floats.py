"""The sweep in doubles or double words, for G >= 0, with its rounding bound.

Nothing cancels, so each rounding changes the result by a relative u at most. Each level is
rescaled by a power of two, and values too small to keep are bracketed.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...floats import Arithmetic
from ...number import around, to_arb
from ..mode import rough_mode
from ..problem import Problem
from .lattice import Numbers, sweep

# Lemma 8.7: these limits keep every value between 2^-660 and 2^300, or at zero.
_WIDEST_RATIO = 2**100  # proved: of b_i to 1, and of two entries in a column
_SMALLEST_SCALE = 2.0**-60  # proved: of a column's largest entry
_SMALLEST_KEPT = 2.0**-400  # proved: of a level's largest value


def in_range(problem: Problem) -> bool:
    """Tell whether the coefficients are positive, and moderate enough for floats."""
    if problem.is_signed:
        return False
    spreads = (max(entries.values()) / min(entries.values()) for entries, _ in problem.columns)
    sizes = [*spreads, sum(problem.b) + sum(problem.c), 1 / min(problem.b)]
    return bool(max(sizes) < _WIDEST_RATIO)


def roundings(problem: Problem) -> int:
    """Bound the number of roundings on any path from the input to a result."""
    # Lemma 8.6: a level has J + 1 in S, 2 + ⌈log₂ I⌉ in M and 2 in the A's; underflow is one more.
    per_level = len(problem.columns) + 1 + 2 + (len(problem.b) - 1).bit_length() + 2
    return int(sum(problem.c)) * per_level + 1


def sweep_in_floats(
    problem: Problem, pairs: Sequence[tuple[int, ...]], form: Arithmetic
) -> list[arb]:
    """Return balls around M and the A's."""
    c = [int(exponent) for exponent in problem.c]
    scales = _column_scales(problem)
    numbers = _Floats(problem, scales, form, raise_small=False)
    low = high = numbers.balls(*sweep(c, pairs, numbers))
    if numbers.met_small:  # Lemma 8.7: the result is monotone in every value
        numbers = _Floats(problem, scales, form, raise_small=True)
        high = numbers.balls(*sweep(c, pairs, numbers))
    factor = 1 + around(form.error(roundings(problem)))
    for scale, count in zip(scales, c, strict=True):
        factor /= to_arb(scale) ** count
    return [below.union(above) * factor for below, above in zip(low, high, strict=True)]


class _Floats(Numbers):
    """Small values are set to zero, for a lower bound, or raised, for an upper one."""

    def __init__(
        self, problem: Problem, scales: list[mpq], form: Arithmetic, raise_small: bool
    ) -> None:
        self.dtype, self.plus, self.times, self._form = form.dtype, form.plus, form.times, form
        self.b = form.from_rationals(problem.b)[:, None]
        entries = (g * scale for row in problem.G for g, scale in zip(row, scales, strict=True))
        self._G = form.from_rationals(entries).reshape(len(problem.b), -1)
        self._raise_small, self.met_small = raise_small, False
        self._exponent = 0  # the values stand for themselves times 2^exponent
        self._last_shift = 0

    def start(self, rows: int, points: int) -> Any:
        state = np.zeros((rows, points), dtype=self.dtype)
        state[:, 0] = 1
        return state

    def coefficients(self, level: int) -> tuple[Any, Any]:
        return self._G, np.full((1, 1), level, dtype=self.dtype)

    def finish_level(self, front: Any) -> None:
        self._last_shift = math.frexp(front.real.max())[1]
        self._exponent += self._last_shift
        front *= 2.0**-self._last_shift
        if front.real.min() < _SMALLEST_KEPT:
            self.met_small = True
            front[front.real < _SMALLEST_KEPT] = _SMALLEST_KEPT if self._raise_small else 0.0

    def balls(self, M: Any, A: Any) -> list[arb]:
        exponents = [self._exponent - self._last_shift] + [self._exponent] * len(A)
        return [
            self._form.to_ball(x) * arb((1, exponent))
            for x, exponent in zip((M, *A), exponents, strict=True)
        ]


def _column_scales(problem: Problem) -> list[mpq]:
    """Scale the columns so that each level peaks on the way to c, and small values do not matter.

    The scales come from a rough mode, found by the EM iteration. Any scales would be correct.
    """
    largest = [max(entries.values()) for entries, _ in problem.columns]
    G = np.array(
        [[float(g / top) for g, top in zip(row, largest, strict=True)] for row in problem.G]
    )
    b, c = np.array(problem.b, dtype=float), np.array(problem.c, dtype=float)
    mode = rough_mode(b, G, c, 30 if c.sum() > 50 else 0)
    weights = c / (mode @ G)
    weights = np.maximum(weights / weights.max(), _SMALLEST_SCALE)
    return [mpq(weight) / top for weight, top in zip(weights.tolist(), largest, strict=True)]
