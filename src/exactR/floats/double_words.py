"""Arrays of numbers as unevaluated sums of two doubles: about 102 bits in NumPy.

A number high + low is stored as the complex number high + low·i, so one `take` moves both words.
"""

from typing import TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

Words: TypeAlias = NDArray[np.complex128]
Doubles: TypeAlias = NDArray[np.float64]

# Lemma 2.2: each operation errs by under 16 u² of its result on the moduli, where u = 2^-53.
ACCURACY_BITS = 102  # proved


def nearest_double(q: mpq) -> float:
    """Return the double nearest to q, whatever rounding gmpy2's context is set to."""
    return int(q.numerator) / int(q.denominator)


def from_rational(q: mpq) -> complex:
    """Return the double word nearest to q."""
    high = nearest_double(q)
    return complex(high, nearest_double(q - mpq(high)))


def exact_sum(x: Doubles, y: Doubles) -> Words:
    """Return the sum of two doubles, with no error."""
    return _renormalised(*_two_sum(x, y))


def plus(x: Words, y: Words) -> Words:
    """Return x + y."""
    high, lost = _two_sum(x.real, y.real)
    return _renormalised(high, lost + (x.imag + y.imag))


def times(x: Words, y: Words) -> Words:
    """Return x · y."""
    high, lost = _two_product(x.real, y.real)
    return _renormalised(high, lost + (x.real * y.imag + x.imag * y.real))


def reciprocal(x: Words) -> Words:
    """Return 1 / x, by one step of Newton's method."""
    guess = 1 / x.real
    high, lost = _two_product(x.real, guess)
    return _renormalised(guess, guess * (1 - high - lost - x.imag * guess))


def power_of_two(exponents: NDArray[np.int64]) -> Doubles:
    """Return 2^e for -1022 <= e <= 1023, from its bits."""
    return ((exponents + 1023) << 52).view(np.float64)


def _two_sum(x: Doubles, y: Doubles) -> tuple[Doubles, Doubles]:
    """Return the rounded sum and its exact error, by Knuth's method."""
    high = x + y
    seen = high - x
    return high, (x - (high - seen)) + (y - seen)


def _two_product(x: Doubles, y: Doubles) -> tuple[Doubles, Doubles]:
    """Return the rounded product and its exact error, by Dekker's method."""
    high = x * y
    (x1, x2), (y1, y2) = _halves(x), _halves(y)
    return high, x1 * y1 - high + x1 * y2 + x2 * y1 + x2 * y2


def _halves(x: Doubles) -> tuple[Doubles, Doubles]:
    """Split each double into two of 26 bits, by Veltkamp's method."""
    spread = x * (2.0**27 + 1)
    top = spread - (spread - x)
    return top, x - top


def _renormalised(high: Doubles, low: Doubles) -> Words:
    words = np.empty(high.shape, dtype=np.complex128)
    words.real = total = high + low
    words.imag = low - (total - high)
    return words
