"""Small facts about gmpy2's rationals, whatever their size."""

import math
import numbers
from fractions import Fraction
from typing import Any, NamedTuple

from gmpy2 import iroot, mpq


class _LowestTerms(NamedTuple):
    numerator: int
    denominator: int


numbers.Rational.register(_LowestTerms)


def as_fraction(q: mpq) -> Fraction:
    """Return a Fraction of plain ints, skipping Python's quadratic-time reduction."""
    return Fraction(_LowestTerms(int(q.numerator), int(q.denominator)))  # type: ignore[call-overload,no-any-return]


def rational_bits(q: mpq) -> int:
    """Return the storage that a rational takes."""
    return int(q.numerator.bit_length() + q.denominator.bit_length())


def is_whole(x: mpq) -> bool:
    """Tell whether x is one of 0, 1, 2, ..."""
    return bool(x.denominator == 1 and x >= 0)


def exact_root(q: mpq, degree: int) -> mpq | None:
    """Return the root of q >= 0 if it is rational.

    >>> exact_root(mpq(8, 27), 3), exact_root(mpq(2), 2)
    (mpq(2,3), None)
    """
    if degree == 1 or q in (0, 1):
        return mpq(q)
    if degree > rational_bits(q):
        return None
    (top, top_whole), (bottom, bottom_whole) = (
        iroot(q.numerator, degree),
        iroot(q.denominator, degree),
    )
    return mpq(top, bottom) if top_whole and bottom_whole else None


def log_size(q: Any) -> float:
    """Return about ln |q| in a float, to a small relative error near 1 too.

    >>> log_size(mpq(1, 10**1000)), log_size(1 + mpq(1, 2**100)), log_size(0)
    (-2302.58509299404..., 7.888609052210118e-31, -inf)
    """
    if not q:
        return -math.inf
    if 0.5 < abs(q) < 2:
        return math.log1p(float(abs(q) - 1))
    if abs(q.numerator.bit_length() - q.denominator.bit_length()) < 1000:
        return math.log(abs(float(q)))
    return math.log(abs(int(q.numerator))) - math.log(int(q.denominator))
