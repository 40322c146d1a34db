"""Lists of positive numbers as floats with exponents of their own, and their proved products.

A product of polynomials is taken in blocks of coefficients. Each block scales the terms that matter
to it by powers of two, which brings them into the range of floats (docs/proofs/tables.md).
Up to 16 digits this is 2 to 4 times as quick as balls.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ..floats import Arithmetic, Array
from ..number import around, checkpoint

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

_BLOCK = 96  # tuned: coefficients of a product that share one scaling
_BATCH = 2**18  # tuned: entries of the factors that are scaled at a time
_RANGE = 480  # proved: Lemma 16.7 keeps factors within 2^±480, so that no sum overflows
_ABSENT = -(2**60)  # proved: the exponent of a coefficient beyond either end


class OutOfRange(ArithmeticError):
    """Floats cannot prove this result, so balls must."""


@dataclass(slots=True)
class Scaled:
    """The numbers mantissa · 2^exponent, with mantissas near [1/2, 1], after so many roundings."""

    mantissas: Array
    exponents: Integers
    roundings: int

    def __len__(self) -> int:
        return len(self.exponents)

    def __getitem__(self, part: slice) -> "Scaled":
        return Scaled(self.mantissas[part], self.exponents[part], self.roundings)


def ball_exponents(balls: Sequence[arb]) -> Integers:
    """Return the least e with |x| < 2^e throughout each ball."""
    ends = (ball.abs_upper().man_exp() for ball in balls)
    return np.array([int(shift) + mantissa.bit_length() for mantissa, shift in ends], np.int64)


@dataclass(frozen=True)
class ScaledFloats:
    """The operations of `BallLists`, in one kind of float."""

    floats: Arithmetic

    def entry_bytes(self) -> int:
        """Return the memory of one number."""
        return 8 + self.floats.entry_bytes

    def bits_of_balls(self, bits: int) -> int:
        """Return the accuracy that `of_balls` needs, whatever is asked of the result."""
        return self.floats.bits + 4

    def of_balls(self, balls: Sequence[arb]) -> Scaled:
        """Round balls."""
        exponents = ball_exponents(balls)
        scaled = (ball * arb((1, -e)) for ball, e in zip(balls, exponents.tolist(), strict=True))
        return self._normal(self.floats.from_balls(scaled), exponents, 2)

    def joined(self, parts: Sequence[Scaled]) -> Scaled:
        """Return one list after another."""
        return Scaled(
            self.floats.concatenate([part.mantissas for part in parts]),
            np.concatenate([part.exponents for part in parts]),
            max(part.roundings for part in parts),
        )

    def exponents(self, a: Scaled) -> Integers:
        """Return an e with x < 2^e for each true number x."""
        return a.exponents + 1

    def _logs(self, a: Scaled) -> Floats:
        """Return about the logarithms to base 2."""
        return np.log2(self.floats.to_doubles(a.mantissas)) + a.exponents

    def times(self, a: Scaled, b: Scaled) -> Scaled:
        """Multiply entry by entry."""
        mantissas = self.floats.times(a.mantissas, b.mantissas)
        return self._normal(mantissas, a.exponents + b.exponents, a.roundings + b.roundings + 1)

    def inner(self, a: Scaled, b: Scaled) -> arb:
        """Return a ball around Σ a_i b_i."""
        terms = self.times(a, b)
        row, peak = self._levelled(terms.mantissas[None], terms.exponents[None])
        ones = self.floats.from_balls([arb(1)])[np.zeros((1, len(terms)), np.intp)]
        total = self.floats.to_ball(self.floats.correlate(row, ones)[0, 0])
        # Lemma 16.7: the terms that were raised to 2^-480 count as one more rounding.
        roundings = terms.roundings + (len(terms) + 1) + 1
        return total * (1 + around(self.floats.error(roundings))) * arb((1, int(peak[0, 0])))

    def product(self, a: Scaled, b: Scaled) -> Scaled:
        """Multiply two polynomials whose true coefficients are log-concave."""
        a, b = sorted((a, b), key=len)
        if len(a) == 1:
            return self.times(a, b)
        size, margin = len(a) + len(b) - 1, self.floats.bits + len(a).bit_length() + 4
        powers = np.arange(0, size, _BLOCK)[:, None] + np.arange(min(_BLOCK, size))
        slopes, low, width = _plan(self._logs(a), self._logs(b), powers, margin + 3)
        of_b, rows = _padded(b.exponents, _ABSENT), _BATCH // (width + _BLOCK) + 1
        sums, levels = [], []
        for batch in (slice(row, row + rows) for row in range(0, len(powers), rows)):
            checkpoint("the polynomial in τ")
            i = low[batch] + np.arange(width - 1, -1, -1)
            j = powers[batch, :1] - i[:, :1] + np.arange(width + powers.shape[1] - 1)
            x, peak_x = self._levelled(a.mantissas[i], a.exponents[i] - slopes[batch] * i)
            y, peak_y = self._levelled(
                b.mantissas[np.minimum(np.maximum(j, 0), len(b) - 1)],
                _at(of_b, j) - slopes[batch] * j,
            )
            sums.append(self.floats.correlate(x, y))
            levels.append(peak_x + peak_y + slopes[batch] * powers[batch])
        # Lemma 16.7: what is raised or left out counts as one more rounding, ...
        roundings = a.roundings + b.roundings + (width + 1) + 1
        units, total = np.concatenate(levels), self.floats.concatenate(sums).reshape(-1)
        result = self._normal(total[:size], units.ravel()[:size], roundings)
        lost = np.maximum(units, _ABSENT // 2)  # a window that holds no term at all must fail
        if width < len(a):
            of_a = _padded(a.exponents, _ABSENT)
            for edge in (low - 1, low + width):
                lost = np.maximum(lost, _at(of_a, edge) + _at(of_b, powers - edge))
        # Lemma 16.7: ... if each sum is far above its block's unit and the terms beside its window.
        if (result.exponents - lost.ravel()[:size]).min() < margin:
            raise OutOfRange
        return result

    def _levelled(self, mantissas: Array, exponents: Integers) -> tuple[Array, Integers]:
        """Return rows as floats from 2^-480 to 2^480, and the exponent of each row's unit."""
        unit = exponents.max(axis=1, keepdims=True) - _RANGE
        return self.floats.shifted(mantissas, np.maximum(exponents - unit, -_RANGE)), unit

    def _normal(self, values: Array, exponents: Integers, roundings: int) -> Scaled:
        doubles = self.floats.to_doubles(values)
        if not doubles.min() > 0:
            raise OutOfRange
        shifts = np.frexp(doubles)[1].astype(np.int64)
        return Scaled(self.floats.shifted(values, -shifts), exponents + shifts, roundings)


def _plan(
    log_a: Floats, log_b: Floats, powers: Integers, depth: int
) -> tuple[Integers, Integers, int]:
    """Choose each block's slope and the start of its window in a, and one width for the windows.

    The slopes of the result's largest terms are the factors', merged. No proof rests on this.
    """
    n, falls = len(log_a), np.concatenate([log_a[:-1] - log_a[1:], log_b[:-1] - log_b[1:]])
    order = falls.argsort(kind="stable")
    first, last = powers[:, :1], np.minimum(powers[:, -1:], len(falls))
    slopes = -np.rint(falls[order[(first + last - 1) // 2]]).astype(np.int64)
    if n <= _BLOCK:
        return slopes, np.zeros_like(first), n
    largest = np.concatenate([[0], (order < n - 1).cumsum()])
    stride = math.isqrt(n) // 4
    of_a, of_b, ends = _padded(log_a, -math.inf), _padded(log_b, -math.inf), []
    for power, step in ((first, -stride), (last, stride)):
        i = largest[power] + step * np.arange(n // stride + 1)
        terms = _at(of_a, i) + _at(of_b, power - i)
        ends.append(i[:, :1] + step * (terms > terms[:, :1] - depth).sum(axis=1, keepdims=True))
    low = np.maximum(ends[0] + 1, 0)
    width = int((np.minimum(ends[1], n) - low).max())
    return slopes, np.minimum(low, n - width), width


def _padded(values: Array, beyond: float) -> Array:
    return np.concatenate([[beyond], values, [beyond]])


def _at(padded: Array, index: Integers) -> Array:
    return padded.take(index + 1, mode="clip")
