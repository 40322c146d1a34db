"""One interface to arrays of balls, and of each kind of float with its rounding bound.

Code written against `Arithmetic` runs in all of them. It counts the roundings on any path from its
input to its result, and `error` turns that count into a bound.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from flint import arb
from gmpy2 import mpq

from ..number import to_arb
from . import double_words, split_doubles
from .correlation import correlate_doubles, correlate_split
from .double_words import Doubles, Words, power_of_two
from .split_doubles import Split
from .word_functions import exp_words, from_word, log_words, to_words

Array: TypeAlias = Any  # NumPy's, or a `Split`; both have `shape`, `reshape` and indexing

# Lemma 2.5: underflow adds less than 2^-1000 to the error of a conversion or an operation.
UNDERFLOW_EXPONENT = -1000  # proved


class Arithmetic:
    """Elementwise operations that broadcast. This base is exact: it works on Arb's balls.

    In floats each operation counts as one rounding, of a relative 2^-bits. `seconds` is the time
    of `times` for each entry, `call_seconds` that for each call, and `block` the number of entries
    that are best taken at a time.
    """

    name, bits = "balls", 0
    dtype: Any = object
    seconds, call_seconds, entry_bytes, block = 2e-7, 1.5e-6, 120, 2**14  # tuned: measured

    def __repr__(self) -> str:
        return self.name

    def error(self, roundings: int) -> arb:
        """Bound the error after so many roundings, as a share of the result on the moduli."""
        if not self.bits:
            return arb(0)
        # Lemma 2.1: (1 - ε)^-k - 1, with ε = 2^-bits.
        return (-roundings * arb((-1, -self.bits)).log1p()).expm1()

    def from_balls(self, balls: Iterable[arb]) -> Array:
        """Return a vector, at the price of two roundings. A ball too wide for that gives NaN."""
        return np.fromiter(balls, dtype=object)

    def from_rationals(self, values: Iterable[mpq]) -> Array:
        """Return a vector, at the price of one rounding."""
        return self.from_balls(map(to_arb, values))

    def to_ball(self, entry: Any) -> arb:
        """Return a ball around one entry of an array."""
        return arb(entry)

    def plus(self, x: Array, y: Array) -> Array:
        """Return x + y."""
        return x + y

    def one_plus(self, z: Array) -> Array:
        """Return 1 + z, for 0 <= z <= 1."""
        return 1 + z

    def times(self, x: Array, y: Array) -> Array:
        """Return x · y."""
        return x * y

    def reciprocal(self, x: Array) -> Array:
        """Return 1 / x."""
        return 1 / x

    def power(self, x: Array, n: int) -> Array:
        """Return x^n for n >= 1, at the price of n - 1 roundings. NumPy's pow promises nothing."""
        result = x
        for bit in bin(n)[3:]:
            result = self.times(result, result)
            result = self.times(result, x) if bit == "1" else result
        return result

    def log(self, x: Array) -> Array:
        """Return ln x. Floats have the range and error of Lemma 2.4, and then one rounding."""
        return np.log(x)

    def exp(self, x: Array) -> Array:
        """Return e^x. Floats have the range and error of Lemma 2.4, and then one rounding."""
        return np.exp(x)

    def total(self, x: Array, axis: int = 0) -> Array:
        """Add n entries along an axis, at the price of n roundings; ⌈log₂ n⌉ in double words."""
        return x.sum(axis)

    def dot(self, matrix: Array, x: Array) -> Array:
        """Return matrix · xᵀ for rows of n entries, at the price of n + 1 roundings."""
        return np.dot(matrix, x.T)

    def correlate(self, x: Array, y: Array) -> Array:
        """Return Σ_w x[r, w] y[r, l + w] for each row r and lag l, where no entry is negative.

        The price is n + 1 roundings, for rows of x that have n entries.
        """
        lags = np.arange(y.shape[1] - x.shape[1] + 1)[:, None] + np.arange(x.shape[1])
        return self.total(self.times(x[:, None], y[:, lags]), -1)

    def shifted(self, x: Array, exponents: Array) -> Array:
        """Return x · 2^e for -1022 <= e <= 1023, with no error but that of underflow."""
        return x * power_of_two(exponents)

    def concatenate(self, arrays: Sequence[Array], axis: int = 0) -> Array:
        """Join arrays along an axis."""
        return np.concatenate(arrays, axis)

    def to_doubles(self, x: Array) -> Doubles:
        """Round to doubles."""
        return np.asarray(x, dtype=float)


class _Floats(Arithmetic):
    """What all floats do by way of double words."""

    def from_words(self, x: Words) -> Array:
        raise NotImplementedError

    def to_words(self, x: Array) -> Words:
        raise NotImplementedError

    def from_balls(self, balls: Iterable[arb]) -> Array:
        tiny, nan = arb((1, UNDERFLOW_EXPONENT - 2)), arb(math.nan)
        # Lemma 2.5: the radius must be below one rounding, unless the whole ball underflows.
        narrow = (b if b.rel_accuracy_bits() > self.bits or abs(b) < tiny else nan for b in balls)
        return self.from_words(to_words(narrow))

    def from_rationals(self, values: Iterable[mpq]) -> Array:
        return self.from_words(np.fromiter(map(double_words.from_rational, values), np.complex128))

    def to_ball(self, entry: Any) -> arb:
        return from_word(complex(self.to_words(entry)))

    def log(self, x: Array) -> Array:
        return self.from_words(log_words(self.to_words(x)))

    def exp(self, x: Array) -> Array:
        return self.from_words(exp_words(self.to_words(x)))


class _Doubles(_Floats):
    name, bits, dtype = "doubles", 53, np.float64
    seconds, call_seconds, entry_bytes, block = 8e-10, 1e-6, 8, 2**14  # tuned: measured
    correlate = staticmethod(correlate_doubles)

    def from_words(self, x: Words) -> Array:
        return x.real.copy()

    def to_words(self, x: Array) -> Words:
        return np.asarray(x, dtype=np.complex128)


class _Pairs(_Floats):
    """Floats of two doubles, for which NumPy has no matrix product."""

    def dot(self, matrix: Array, x: Array) -> Array:
        rows = max(self.block // math.prod(x.shape), 1)
        blocks = (matrix[i : i + rows, None] for i in range(0, matrix.shape[0], rows))
        return self.concatenate([self.total(self.times(x, block), -1) for block in blocks])


class _SplitDoubles(_Pairs):
    name, bits, dtype = "split doubles", split_doubles.ACCURACY_BITS, None
    seconds, call_seconds, entry_bytes, block = 3e-9, 6e-6, 16, 2**13  # tuned: measured
    from_words = staticmethod(split_doubles.from_words)
    to_words = staticmethod(split_doubles.to_words)
    one_plus = staticmethod(split_doubles.one_plus)
    times = staticmethod(split_doubles.times)
    reciprocal = staticmethod(split_doubles.reciprocal)
    correlate = staticmethod(correlate_split)

    def shifted(self, x: Array, exponents: Array) -> Array:
        factors = power_of_two(exponents)
        return Split(x.head * factors, x.tail * factors)

    def plus(self, x: Array, y: Array) -> Array:
        return self.from_words(double_words.plus(self.to_words(x), self.to_words(y)))

    def total(self, x: Array, axis: int = 0) -> Array:
        return split_doubles.total(x, axis)

    def concatenate(self, arrays: Sequence[Array], axis: int = 0) -> Array:
        heads, tails = [x.head for x in arrays], [x.tail for x in arrays]
        return Split(np.concatenate(heads, axis), np.concatenate(tails, axis))

    def to_doubles(self, x: Array) -> Doubles:
        return np.asarray(x.head + x.tail)


class _DoubleWords(_Pairs):
    name, bits, dtype = "double words", double_words.ACCURACY_BITS, np.complex128
    seconds, call_seconds, entry_bytes, block = 1.6e-8, 2e-5, 16, 2**12  # tuned: measured
    plus = staticmethod(double_words.plus)
    times = staticmethod(double_words.times)
    reciprocal = staticmethod(double_words.reciprocal)

    def from_words(self, x: Words) -> Array:
        return x

    def to_words(self, x: Array) -> Words:
        return np.asarray(x)

    def one_plus(self, z: Array) -> Array:
        return self.plus(z, np.ones((), np.complex128))

    def total(self, x: Array, axis: int = 0) -> Array:
        return pairwise_sum(x, axis, self.plus)

    def to_doubles(self, x: Array) -> Doubles:
        return np.asarray(x.real)


BALLS = Arithmetic()
DOUBLES, SPLIT_DOUBLES, DOUBLE_WORDS = FLOATS = (_Doubles(), _SplitDoubles(), _DoubleWords())


def pairwise_sum(x: Array, axis: int, plus: Callable[[Array, Array], Array]) -> Array:
    """Add n entries along an axis, so that each passes ⌈log₂ n⌉ additions at most."""
    if axis:
        x = np.moveaxis(x, axis, 0)
    while len(x) > 1:
        half = len(x) // 2
        pairs = plus(x[:half], x[half : 2 * half])
        x = np.concatenate([pairs, x[-1:]]) if len(x) % 2 else pairs
    return x[0]


def narrowest(bits: float, roundings: int, among: Sequence[Arithmetic] = FLOATS) -> Arithmetic:
    """Return the first of these floats that keeps `bits` after so many roundings, or else balls."""
    needed = bits + math.log2(max(roundings, 1))
    return next((floats for floats in among if floats.bits >= needed), BALLS)
