"""The sweep in GMP's integers, or in Arb's balls."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb
from gmpy2 import mpq, mpz

from ...number import to_arb
from ..problem import Problem
from .lattice import sweep


class _Objects:
    """Each level is multiplied by the common denominator of b, which keeps it whole."""

    dtype = object
    plus, times = staticmethod(np.add), staticmethod(np.multiply)

    def __init__(self, problem: Problem, convert: Any, denominator: int) -> None:
        self._convert, self._denominator = convert, denominator
        self.zero, self.one = convert(mpq(0)), convert(mpq(1))
        self.b = self._array([[shape * denominator] for shape in problem.b])
        self._G = self._array(problem.G)

    def coefficients(self, level: int) -> tuple[Any, Any]:
        return self._G, self._array([[mpq(level * self._denominator)]])

    def finish_level(self, front: Any) -> None:
        """Nothing can overflow."""

    def _array(self, rows: Any) -> Any:
        return np.frompyfunc(self._convert, 1, 1)(np.array(rows, dtype=object))


def sweep_exactly(problem: Problem, pairs: Sequence[tuple[int, ...]]) -> list[mpq]:
    """Return M and the A's as rationals, for G in whole numbers."""
    c = [int(exponent) for exponent in problem.c]
    denominator = math.lcm(*(int(shape.denominator) for shape in problem.b))
    M, A = sweep(c, pairs, _Objects(problem, mpz, denominator))
    scale = mpz(denominator) ** sum(c)
    return [mpq(value, scale) for value in (M, *A)]


def sweep_in_balls(problem: Problem, pairs: Sequence[tuple[int, ...]]) -> list[arb]:
    """Return M and the A's at the working precision."""
    M, A = sweep([int(exponent) for exponent in problem.c], pairs, _Objects(problem, to_arb, 1))
    return [M, *A]
