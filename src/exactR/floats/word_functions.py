"""Logarithms, exponentials and sums of double words, from + and × alone.

The C library's log and exp promise nothing, so these use tables made by Arb.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, wraps

import numpy as np
from flint import arb

from ..number import working_precision
from .double_words import Doubles, Words, plus, times

# Lemma 2.4: |log_words(x) - ln x| < 2^-88 for 2^-600 < x < 2^600.
LOG_ERROR_BITS = 88  # proved
# Lemma 2.4: exp_words(x) is within a relative 2^-86 of e^x for |x| <= 400.
EXP_ERROR_BITS = 86  # proved
LOWEST_EXPONENT = -400.0  # proved: the end of that range

_STEPS = 4096  # proved: Lemma 2.4 takes this many table entries to a doubling
_MOST_DOUBLINGS = 600  # proved: the logarithm's range
_BLOCK = 4096  # tuned: fits the cache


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
    reciprocals, logarithms, doublings = _log_tables()
    fraction, k = np.frexp(x.real)
    place = (fraction * (2 * _STEPS)).astype(np.intp) - _STEPS
    near_one = times(x, np.ldexp(reciprocals[place], -k) + 0j)
    z = plus((near_one.real - 1).astype(np.complex128), near_one.imag.astype(np.complex128))
    w = z.real
    rest = w * w * w * (1 / 3 - w * (1 / 4 - w * (1 / 5 - w / 6)))
    series = plus(z, _with_rest(times(z, z) * -0.5, rest))
    return plus(plus(logarithms[place], doublings[k + _MOST_DOUBLINGS]), series)


@_in_blocks
def exp_words(x: Words) -> Words:
    """Return e^x = 2^(k/4096) e^z, where z is close to 0."""
    powers, step = _exp_tables()
    k = np.rint(x.real * (_STEPS / math.log(2)))
    z = plus(x, times(-k + 0j, step))
    w = z.real
    rest = w * w * w * (1 / 6 + w * (1 / 24 + w * (1 / 120 + w / 720)))
    series = plus(z, _with_rest(times(z, z) * 0.5, rest))
    doublings, place = np.divmod(k.astype(np.int32), _STEPS)
    table = powers[place] * np.ldexp(1.0, doublings)
    return plus(table, times(table, series))


def sum_words(x: Words) -> Words:
    """Add along the first axis, by halves: each entry passes ⌈log₂ n⌉ additions at most."""
    while len(x) > 1:
        half = len(x) // 2
        x = np.concatenate([plus(x[:half], x[half : 2 * half]), x[2 * half :]])
    return x[0]  # type: ignore[no-any-return]


def _with_rest(square: Words, rest: Doubles) -> Words:
    """Put the series' small terms in the low word; `plus` then makes the pair normal again."""
    square.imag += rest
    return square


@cache
def _log_tables() -> tuple[Doubles, Words, Words]:
    reciprocals = 2 * _STEPS / (np.arange(_STEPS, 2 * _STEPS) + 0.5)
    with working_precision(128):
        logarithms = to_words(-arb(r).log() for r in reciprocals.tolist())
        doublings = range(-_MOST_DOUBLINGS, _MOST_DOUBLINGS + 1)
        return reciprocals, logarithms, to_words(arb.const_log2() * k for k in doublings)


@cache
def _exp_tables() -> tuple[Words, Words]:
    with working_precision(128):
        step = arb.const_log2() / _STEPS
        return to_words((step * k).exp() for k in range(_STEPS)), to_words([step])
