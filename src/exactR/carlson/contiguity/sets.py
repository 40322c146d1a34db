"""Sets of linear forms as bit masks, and sparse sums between sets that differ by one form."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import divexact, mpz
from numpy.typing import NDArray

from ...algebra.arithmetic import Objects, objects
from ...algebra.polynomials import Integers64

Wholes: TypeAlias = NDArray[Any]  # int64 where that is certain to hold them, else Python's integers


class Numbers(NamedTuple):
    """The arithmetic of the values: how a whole number becomes one, and how they are divided."""

    convert: Callable[[int], Any]
    divide: Callable[[Any, Any], Objects]

    def array(self, wholes: Wholes) -> Objects:
        """Convert an array of whole numbers."""
        return objects(list(map(self.convert, wholes.tolist())))


INTEGERS = Numbers(mpz, np.frompyfunc(divexact, 2, 1))


def wholes(values: Sequence[Any], growth: int = 1) -> Wholes:
    """Return an array in which these values can be multiplied by `growth` without overflow."""
    array = np.array(values, dtype=object) if not isinstance(values, np.ndarray) else values
    is_short = not array.size or int(abs(array).max()) * growth < 2**63
    return array.astype(np.int64 if is_short else object, copy=False)


class Neighbours(NamedTuple):
    """Link e joins set `rows[e]` to `masks[others[e]]`, which differs from it by `forms[e]`.

    `signs[e]` is -1 to the number of the set's members that come after that form.
    """

    rows: Integers64
    forms: Integers64
    signs: Integers64
    others: Integers64
    masks: Wholes

    def where(self, kept: NDArray[np.bool]) -> "Neighbours":
        """Return some of the links."""
        return Neighbours(*(column[kept] for column in self[:4]), self.masks)  # type: ignore[call-arg]


def neighbours(masks: Wholes, changes: Wholes, bits: Wholes) -> Neighbours:
    """Link each set to those got by adding or removing one of its `changes`."""
    rows, forms = np.nonzero(changes[:, None] & bits)
    own = masks[rows]
    later = np.bitwise_count(own >> (forms + 1).astype(masks.dtype)).astype(np.int64)
    found, others = np.unique(own ^ bits[forms], return_inverse=True)
    return Neighbours(rows, forms, 1 - 2 * (later & 1), others, found)


class Weights:
    """The forms' exponents α, times their common denominator. Equal ones share a code."""

    def __init__(self, exponents: Sequence[int], numbers: Numbers) -> None:
        self.numbers, self.wholes = numbers, wholes(exponents, len(exponents))
        distinct = list(dict.fromkeys([1, *exponents]))
        self._codes = np.array([2 * distinct.index(exponent) for exponent in exponents])
        self.factors = numbers.array(objects([sign * x for x in distinct for sign in (1, -1)]))

    def codes(self, signs: Integers64, forms: Integers64 | None = None) -> Integers64:
        """Return the places in `factors` of the signs, times these forms' exponents if given."""
        return (signs < 0) + (0 if forms is None else self._codes[forms])


class Sums:
    """The map y[r] = Σ weights.factors[codes[e]] · x[columns[e]], over e with rows[e] = r."""

    def __init__(
        self, rows: Integers64, columns: Integers64, codes: Integers64, weights: Weights
    ) -> None:
        order = np.argsort(rows, kind="stable")
        rows = rows[order]
        self._starts = np.flatnonzero(np.diff(rows, prepend=-1))
        self.rows = rows[self._starts]
        # Each distinct product is made once, and those by 1 not at all.
        width = int(columns.max(initial=0)) + 1
        terms, self._terms = np.unique((codes * width + columns)[order], return_inverse=True)
        self._columns, self._plain = terms % width, int(np.searchsorted(terms, width))
        self._factors = weights.factors[terms[self._plain :] // width]

    def __call__(self, x: Objects) -> Objects:
        """Return y at `rows`, the rows that have a term."""
        terms = x[self._columns]
        terms[self._plain :] *= self._factors
        # Freed only after the next ones are made, so the allocator does not give back its pages.
        self._latest = terms
        return np.add.reduceat(terms[self._terms], self._starts)

    def add_to(self, y: Objects, x: Objects) -> Objects:
        """Add the sums to y, in place, and return it."""
        if len(self.rows) == len(y):
            y += self(x)
        elif len(self.rows):
            y[self.rows] += self(x)
        return y
