"""The sweep in doubles or double words, for G >= 0, with its rounding bound.

Nothing cancels, so each rounding changes the result by a relative u at most. Each level is
rescaled by a power of two, and values too small to keep are bracketed. See
docs/proofs/carlson.md.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...floats import double_words
from ...number import around, to_arb
from ..problem import Problem
from .lattice import Numbers, sweep

# These limits keep every product far from underflow and overflow.
_WIDEST_RATIO = 2**100  # of b_i to 1, and of two entries in a column
_SMALLEST_SCALE = 2.0**-60  # of a column's largest entry
_SMALLEST_KEPT = 2.0**-400  # of a level's largest value


class Format(NamedTuple):
    """A floating-point arithmetic whose operations have a relative error of at most 2^-bits."""

    name: str
    bits: int
    dtype: Any
    convert: Callable[[mpq], Any]
    plus: Callable[[Any, Any], Any]
    times: Callable[[Any, Any], Any]


DOUBLES = Format("doubles", 53, np.float64, double_words.nearest_double, np.add, np.multiply)
DOUBLE_WORDS = Format(
    "double words",
    double_words.ACCURACY_BITS,
    np.complex128,
    double_words.from_rational,
    double_words.plus,
    double_words.times,
)


def in_range(problem: Problem) -> bool:
    """Tell whether the coefficients are positive, and moderate enough for floats."""
    if problem.is_signed:
        return False
    spreads = (max(entries.values()) / min(entries.values()) for entries, _ in problem.columns)
    sizes = [*spreads, sum(problem.b) + sum(problem.c), 1 / min(problem.b)]
    return bool(max(sizes) < _WIDEST_RATIO)


def roundings(problem: Problem) -> int:
    """Bound the number of roundings on any path from the input to a result."""
    # A level: g, its product, J - 1 sums; b, its product, the sum by halves; A_i; and A_il.
    per_level = len(problem.columns) + 1 + 2 + (len(problem.b) - 1).bit_length() + 2
    return int(sum(problem.c)) * per_level


def sweep_in_floats(problem: Problem, pairs: Sequence[tuple[int, ...]], form: Format) -> list[arb]:
    """Return balls around M and the A's."""
    c = [int(exponent) for exponent in problem.c]
    scales = _column_scales(problem)
    numbers = _Floats(problem, scales, form, raise_small=False)
    low = high = numbers.balls(*sweep(c, pairs, numbers))
    if numbers.met_small:
        numbers = _Floats(problem, scales, form, raise_small=True)
        high = numbers.balls(*sweep(c, pairs, numbers))
    unit = arb((1, -form.bits))
    factor = 1 + around((-(-unit).log1p() * roundings(problem)).expm1())  # (1 - u)^-n - 1
    for scale, count in zip(scales, c, strict=True):
        factor /= to_arb(scale) ** count
    return [below.union(above) * factor for below, above in zip(low, high, strict=True)]


class _Floats(Numbers):
    """Small values are set to zero, for a lower bound, or raised, for an upper one."""

    def __init__(
        self, problem: Problem, scales: list[mpq], form: Format, raise_small: bool
    ) -> None:
        self.dtype, self.plus, self.times = form.dtype, form.plus, form.times
        self.b = np.array([[form.convert(shape)] for shape in problem.b])
        rows = ([g * scale for g, scale in zip(row, scales, strict=True)] for row in problem.G)
        self._G = np.array([list(map(form.convert, row)) for row in rows])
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
            (arb(float(x.real)) + arb(float(x.imag))) * arb((1, exponent))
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
    mode = np.ones(len(b))
    for _ in range(30 if c.sum() > 50 else 0):
        mode = b + mode * (G @ (c / (mode @ G)))
    weights = c / (mode @ G)
    weights = np.maximum(weights / weights.max(), _SMALLEST_SCALE)
    return [mpq(weight) / top for weight, top in zip(weights.tolist(), largest, strict=True)]
