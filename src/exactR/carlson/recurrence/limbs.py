"""The exact sweep with long integers held as digits in NumPy, for coefficients that are short.

A number is Σ_l digit[l] · 2^(radix · l), along the first axis. Digits may be negative or a little
too large: they stay within ±2^(radix + 1), and carries move one place at a time.
"""

from collections.abc import Sequence
from itertools import accumulate
from math import log2
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from ..problem import Problem
from ..sizes import common_denominator
from .lattice import Numbers, sweep

_SMALLEST_RADIX = 31  # proved: with less, a carry could be larger than a digit


def radix_for(problem: Problem) -> int | None:
    """Return the most bits a digit can have so that no sum passes 2^62; None if too few."""
    second_factor = (sum(problem.b) + sum(problem.c)) * common_denominator(problem)
    # Lemma 8.5: coefficients that sum to less than 2^(61 - r) keep every sum below 2^62.
    radix = 61 - int(max(_largest_row(problem), second_factor)).bit_length()
    return radix if radix >= _SMALLEST_RADIX else None


def sweep_in_limbs(problem: Problem, pairs: Sequence[tuple[int, ...]], radix: int) -> list[mpq]:
    """Return M and the A's as rationals, for G in whole numbers."""
    c = [int(exponent) for exponent in problem.c]
    M, A = sweep(c, pairs, _Limbs(problem, radix))
    scale = mpz(common_denominator(problem)) ** sum(c)
    return [mpq(_joined(digits.tolist(), radix), scale) for digits in (M, *A.T)]


class _Limbs(Numbers):
    def __init__(self, problem: Problem, radix: int) -> None:
        self._radix, self._denominator = radix, common_denominator(problem)
        self.b = np.array([[int(shape * self._denominator)] for shape in problem.b], dtype=np.int64)
        self._G = np.array([list(map(int, row)) for row in problem.G], dtype=np.int64)
        # A level multiplies the largest number by at most (largest row) · (b₊ + 2k) · denominator.
        row, total = int(_largest_row(problem)), int(self.b.sum())
        levels = range(1, int(sum(problem.c)) + 1)
        growth = (log2(row * (total + 2 * k * self._denominator)) for k in levels)
        self._lengths = [int(bits / radix) + 2 for bits in accumulate(growth, initial=0.0)]

    def start(self, rows: int, points: int) -> Any:
        state = np.zeros((self._lengths[-1], rows, points), dtype=np.int64)
        state[0, :, 0] = 1
        return state

    def coefficients(self, level: int) -> tuple[Any, Any]:
        return self._G, level * self._denominator

    def in_use(self, state: Any, level: int) -> Any:
        return state[: self._lengths[level]]

    def settled(self, values: Any) -> Any:
        carries = values[:-1] >> self._radix
        values[:-1] &= (1 << self._radix) - 1
        values[1:] += carries
        return values


def _largest_row(problem: Problem) -> mpq:
    return max(sum(map(abs, row)) for row in problem.G)


def _joined(digits: list[int], radix: int) -> mpz:
    if len(digits) == 1:
        return mpz(digits[0])
    half = len(digits) // 2
    return _joined(digits[:half], radix) + (_joined(digits[half:], radix) << (radix * half))
