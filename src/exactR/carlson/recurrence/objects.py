"""The sweep in GMP's integers, or in Arb's balls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb
from gmpy2 import mpq, mpz

from ...number import to_arb
from ..problem import Problem
from ..sizes import common_denominator
from .lattice import Numbers, sweep


class _Objects(Numbers):
    """Each level is multiplied by the common denominator of b, which keeps it whole."""

    def __init__(self, problem: Problem, convert: Any, denominator: int) -> None:
        self._convert, self._denominator = convert, denominator
        self.b = self._array([[shape * denominator] for shape in problem.b])
        self._G = self._array(problem.G)

    def start(self, rows: int, points: int) -> Any:
        state = np.full((rows, points), self._convert(mpq(0)), dtype=object)
        state[:, 0] = self._convert(mpq(1))
        return state

    def coefficients(self, level: int) -> tuple[Any, Any]:
        return self._G, self._array([[mpq(level * self._denominator)]])

    def _array(self, rows: Any) -> Any:
        return np.frompyfunc(self._convert, 1, 1)(np.array(rows, dtype=object))


def sweep_exactly(problem: Problem, pairs: Sequence[tuple[int, ...]]) -> list[mpq]:
    """Return M and the A's as rationals, for G in whole numbers."""
    c = [int(exponent) for exponent in problem.c]
    denominator = common_denominator(problem)
    M, A = sweep(c, pairs, _Objects(problem, mpz, denominator))
    scale = mpz(denominator) ** sum(c)
    return [mpq(value, scale) for value in (M.item(), *A)]


def sweep_in_balls(problem: Problem, pairs: Sequence[tuple[int, ...]]) -> list[arb]:
    """Return M and the A's at the working precision."""
    M, A = sweep([int(exponent) for exponent in problem.c], pairs, _Objects(problem, to_arb, 1))
    return [M.item(), *A]
