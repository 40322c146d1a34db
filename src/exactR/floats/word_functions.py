"""Table-driven exp and log of double words (Tang 1991).

The C library's log and exp promise nothing, so these use tables made by Arb.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, wraps

import numpy as np
from flint import arb

from ..number import working_precision
from .double_words import Doubles, Words, exact_sum, plus

# Lemma 2.4: |log_words(x) - ln x| < 2^-88 for 2^-600 < x < 2^600.
LOG_ERROR_BITS = 88  # proved
# Lemma 2.4: exp_words(x) is within a relative 2^-86 of e^x for |x| <= 400.
EXP_ERROR_BITS = 86  # proved
LOWEST_EXPONENT = -400.0  # proved: the end of that range

_STEPS = 4096  # proved: Lemma 2.4 takes this many table entries to a doubling
_MOST_DOUBLINGS = 600  # proved: the logarithm's range
_HEAD_BITS = 38  # proved: the head of z then has 26 bits, and an exact square
_TABLE_BITS = 42  # proved: sums below 2^9 are then exact
_BLOCK = 8192  # tuned: fits the cache


def to_words(balls: Iterable[arb]) -> Words:
    """Return the midpoints, each within a relative 2^-104 or an absolute 2^-1000."""
    highs = [(ball.mid(), float(ball)) for ball in balls]
    with working_precision(64):  # the low word needs no more, and the caller's may be less
        words = np.array([complex(high, float(mid - high)) for mid, high in highs], np.complex128)
    return plus(words, np.zeros(1, dtype=np.complex128))


def from_word(word: complex) -> arb:
    """Return a ball around one double word."""
    return arb(word.real) + arb(word.imag)


def _in_blocks(function: Callable[[Words], Words]) -> Callable[[Words], Words]:
    """Make an elementwise function take a block at a time, which stays in the processor's cache."""

    @wraps(function)
    def blockwise(x: Words) -> Words:
        flat = x.ravel()
        blocks = [function(flat[start : start + _BLOCK]) for start in range(0, x.size, _BLOCK)]
        return np.concatenate(blocks).reshape(x.shape)

    return blockwise


@_in_blocks
def log_words(x: Words) -> Words:
    """Return ln x = ln(1 + z) - ln r + k ln 2, where 1 + z = r x / 2^k is close to 1."""
    reciprocals, logarithms = _log_table()
    fraction, k = np.frexp(x.real)
    place = (fraction * (2 * _STEPS)).astype(np.intp) - _STEPS
    r, top = reciprocals.take(place), _rounded(fraction, 26)
    large, small = top * r - 1, (fraction - top) * r
    head = _rounded(large + small, _HEAD_BITS)
    tail = large - head + small + np.ldexp(x.imag, -k) * r
    z, square = head + tail, head * head * -0.5
    high = _rounded(square, _TABLE_BITS)
    offset = _doublings().take(k + _MOST_DOUBLINGS) - logarithms.take(place)
    low = square - high + offset.imag + z * z * z * (1 / 3 - z * (1 / 4 - z * (1 / 5 - z / 6)))
    return exact_sum(offset.real + head + high, low + tail * (1 - head - tail * 0.5))


@_in_blocks
def exp_words(x: Words) -> Words:
    """Return e^x = 2^k r e^z, where r is a short number and z is close to 0."""
    powers, logarithms = _exp_table()
    steps = np.rint(x.real * (_STEPS / math.log(2))).astype(np.int32)
    k, place = steps // _STEPS, steps & (_STEPS - 1)
    reduced = x - (_doublings().take(k + _MOST_DOUBLINGS) + logarithms.take(place))
    head = _rounded(reduced.real, _HEAD_BITS)
    tail = reduced.real - head + reduced.imag
    z, square = head + tail, head * head * 0.5
    high = _rounded(square, _HEAD_BITS)
    low = square - high + z * z * z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720)))
    power = np.ldexp(powers.take(place), k)
    return exact_sum(power * (1 + head + high), power * (low + tail * (1 + head + tail * 0.5)))


def _rounded(x: Doubles, bits: int) -> Doubles:
    """Round to the nearest multiple of 2^-bits, for |x| < 2^(51 - bits)."""
    offset = 1.5 * 2.0 ** (52 - bits)
    return x + offset - offset


def _logarithms(values: Doubles) -> Words:
    """Return each logarithm as a multiple of 2^-42, which adds exactly, and a rest."""
    with working_precision(128):
        logs = [arb(value).log() for value in values.tolist()]
        heads = _rounded(np.array(logs, dtype=float), _TABLE_BITS).tolist()
        return np.array([complex(h, float(log - h)) for log, h in zip(logs, heads, strict=True)])


@cache
def _doublings() -> Words:
    return _logarithms(np.ldexp(1.0, np.arange(-_MOST_DOUBLINGS, _MOST_DOUBLINGS + 2)))


@cache
def _log_table() -> tuple[Doubles, Words]:
    reciprocals = _rounded(2 * _STEPS / (np.arange(_STEPS, 2 * _STEPS) + 0.5), 25)
    return reciprocals, _logarithms(reciprocals)


@cache
def _exp_table() -> tuple[Doubles, Words]:
    powers = _rounded(np.exp2(np.arange(_STEPS) / _STEPS), 13)  # any r this near will do
    return powers, _logarithms(powers)
