"""Table-driven exp and log of plain doubles (Tang 1991), from +, ×, ÷ and tables made by Arb.

The C library's log and exp promise nothing. These are several times as fast as the ones by way of
double words, and err by four roundings in place of one (docs/proofs/lattice.md).
"""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np
from flint import arb
from gmpy2 import mpq
from numpy.typing import NDArray

from ..number import working_precision
from .arithmetic import DOUBLES, Arithmetic, Array, pairwise_sum
from .double_words import Doubles

# Lemma 4.1: e^x errs by a relative 2^-51, and ln x by 2^-51 (1 + |ln x|).
FUNCTION_ERROR = 2.0**-51  # proved
LARGEST_EXPONENT = 700.0  # proved: Lemma 4.1 needs e^x and the table's entry to be normal

_STEPS = 2**11  # proved: table entries to a doubling, which bound z and r in Lemma 4.1
_LOW_BITS = 41  # proved: the bits of a double's 52 that lie below the table's index
_ROUNDER = 1.5 * 2.0**52  # proved: adding it leaves the nearest integer in the last bits
_SMALLEST_NORMAL = 2.0**-1022  # proved


def exp_doubles(x: Doubles) -> Doubles:
    """Return e^x = 2^(k/2048) e^r. An x below -700 counts as -700, and one above 700 gives NaN."""
    table, step_head, step_tail = _exp_table()
    r = np.maximum(x, -LARGEST_EXPONENT)
    if not r.max(initial=0) <= LARGEST_EXPONENT:
        r = np.where(r <= LARGEST_EXPONENT, r, np.nan)
    k = r * (_STEPS / math.log(2))
    k += _ROUNDER
    index = k.view(np.int64)
    power = table.take(index & (_STEPS - 1))
    power += index << _LOW_BITS
    k -= _ROUNDER
    r -= k * step_head
    k *= step_tail
    r -= k
    series = r * (1 / 6)
    series += 0.5
    series *= r
    series += 1
    series *= r
    series *= power.view(np.float64)
    series += power.view(np.float64)
    return series


def log_doubles(x: Doubles) -> Doubles:
    """Return ln x = k ln 2 + ln c + ln(1 + z), or NaN unless x is positive, normal and finite."""
    if not x.min(initial=1) >= _SMALLEST_NORMAL:
        x = np.where(x >= _SMALLEST_NORMAL, x, np.nan)
    table, log_two = _log_table()
    leading = x.view(np.int64) >> _LOW_BITS
    centre = ((leading << _LOW_BITS) | 1 << _LOW_BITS - 1).view(np.float64)
    z = x - centre
    z /= centre
    series = z * -0.25
    series += 1 / 3
    series *= z
    series -= 0.5
    series *= z
    series += 1
    series *= z
    series += table.take(leading & (_STEPS - 1))
    leading >>= 52 - _LOW_BITS
    leading -= 1023
    series += leading * log_two
    return series


class _QuickDoubles(Arithmetic):
    """Doubles whose log and exp are those of Lemma 4.1, and whose totals are pairwise sums."""

    name, bits, dtype = "doubles", 53, np.float64
    log = staticmethod(log_doubles)
    exp = staticmethod(exp_doubles)

    def from_balls(self, balls: Iterable[arb]) -> Array:
        return DOUBLES.from_balls(balls)

    def from_rationals(self, values: Iterable[mpq]) -> Array:
        return DOUBLES.from_rationals(values)

    def total(self, x: Array, axis: int = 0) -> Array:
        return pairwise_sum(x, axis, np.add)


QUICK_DOUBLES = _QuickDoubles()


@cache
def _exp_table() -> tuple[NDArray[np.int64], float, float]:
    """Return the bits of each 2^(j/2048), less what adding k's bits restores, and ln 2 / 2048."""
    with working_precision(128):
        step = arb.const_log2() / _STEPS
        powers = np.array([float((step * j).exp()) for j in range(_STEPS)])
        head = math.ldexp(round(math.ldexp(float(step), 42)), -42)  # proved: 31 bits, and k has 22
        return powers.view(np.int64) - (np.arange(_STEPS) << _LOW_BITS), head, float(step - head)


@cache
def _log_table() -> tuple[Doubles, float]:
    with working_precision(128):
        logs = [float(arb(1 + (j + 0.5) / _STEPS).log()) for j in range(_STEPS)]
        return np.array(logs), float(arb.const_log2())
