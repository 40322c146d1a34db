"""Arrays of numbers as a head of 26 bits plus a double: 74 bits, far quicker than double words.

Two heads multiply exactly, so a product needs none of Dekker's splitting. Heads and tails lie in
separate arrays, on which NumPy uses the processor's vector instructions.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .double_words import Doubles, Words, exact_sum

# Lemma 2.3: each operation errs by under 2^-74 of its result on the moduli.
ACCURACY_BITS = 74  # proved

_HEAD_MASK = np.int64(-1 << 27)  # proved: keeps 26 bits, so that a product has at most 52


@dataclass(slots=True)
class Split:
    """The array head + tail, with |tail| <= 1.02 · 2^-24 |head|. It is indexed like NumPy's."""

    head: Doubles
    tail: Doubles

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return self.head.shape

    def __getitem__(self, index: Any) -> "Split":
        return Split(self.head[index], self.tail[index])

    def reshape(self, shape: Any) -> "Split":
        """Return the same entries in another shape."""
        return Split(self.head.reshape(shape), self.tail.reshape(shape))


def from_words(x: Words) -> Split:
    """Round double words."""
    head = _head(x.real)
    return Split(head, x.real - head + x.imag)


def to_words(x: Split) -> Words:
    """Return the same numbers as double words."""
    return exact_sum(x.head, x.tail)


def times(x: Split, y: Split) -> Split:
    """Return x · y."""
    product = x.head * y.head
    rest = x.head * y.tail
    rest += x.tail * (y.head + y.tail)
    head = _head(product + rest)
    product -= head
    product += rest
    return Split(head, product)


def one_plus(z: Split) -> Split:
    """Return 1 + z, for 0 <= z <= 1.01."""
    head = _head(1 + z.head)
    tail = 1 - head
    tail += z.head
    tail += z.tail
    return Split(head, tail)


def reciprocal(x: Split) -> Split:
    """Return 1 / x."""
    guess = 1 / (x.head + x.tail)
    head = _head(guess)
    return Split(head, (1 - head * x.head - head * x.tail) * guess)


def total(x: Split, axis: int) -> Split:
    """Add along an axis. The heads are rounded to a common unit, in which they add exactly."""
    size = np.abs(x.head).sum(axis, keepdims=True)
    offset = np.ldexp(4.0, np.frexp(size)[1])
    whole = x.head + offset
    whole -= offset
    rest = x.head - whole
    rest += x.tail
    return from_words(exact_sum(whole.sum(axis), rest.sum(axis)))


def _head(x: Doubles) -> Doubles:
    return (x.view(np.int64) & _HEAD_MASK).view(np.float64)
