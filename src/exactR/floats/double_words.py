"""Arrays of positive numbers as unevaluated sums of two doubles: about 102 bits in NumPy.

A number high + low is stored as the complex number high + low·i, so one `take` moves both words.
The bounds are proved in docs/proofs/carlson.md, and hold only for operands of one sign.
"""

from typing import TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

Words: TypeAlias = NDArray[np.complex128]
Doubles: TypeAlias = NDArray[np.float64]

# Each function below has a relative error under 2^-ACCURACY_BITS = 16 u², where u = 2^-53.
ACCURACY_BITS = 102


def nearest_double(q: mpq) -> float:
    """Return the double nearest to q, whatever rounding gmpy2's context is set to."""
    return int(q.numerator) / int(q.denominator)


def from_rational(q: mpq) -> complex:
    """Return the double word nearest to q."""
    high = nearest_double(q)
    return complex(high, nearest_double(q - mpq(high)))


def plus(x: Words, y: Words) -> Words:
    """Return x + y."""
    high = x.real + y.real
    seen = high - x.real
    lost = (x.real - (high - seen)) + (y.real - seen)  # exactly, by Knuth's two-sum
    return _renormalised(high, lost + (x.imag + y.imag))


def times(x: Words, y: Words) -> Words:
    """Return x · y."""
    high = x.real * y.real
    (x1, x2), (y1, y2) = _halves(x.real), _halves(y.real)
    lost = x1 * y1 - high + x1 * y2 + x2 * y1 + x2 * y2  # exactly, by Dekker's product
    return _renormalised(high, lost + (x.real * y.imag + x.imag * y.real))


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
