"""Sums of series with rational terms by halves, so that fast products of long integers apply."""

import math
from collections.abc import Callable

from gmpy2 import mpq, mpz

from ..number import Cost, checkpoint
from ..number.resources import size_as_float


def ratio_sum(ratio: Callable[[int], mpq], last: int) -> mpq:
    """Return t_0 + ... + t_last, where t_0 = 1 and t_(m+1) = t_m ratio(m)."""
    if last == 0:
        return mpq(1)
    _, denominator, total = _split(ratio, 0, last)
    return 1 + mpq(total, denominator)


def ratio_sum_cost(last: int, ratio_bits: int) -> Cost:
    """Estimate `ratio_sum`, given the length of a ratio."""
    terms = size_as_float(last)
    size = terms * ratio_bits
    return Cost(terms * 3e-6 + size * 2e-9 * max(math.log2(size + 1) - 12, 1) ** 1.7, size)


def _split(ratio: Callable[[int], mpq], start: int, stop: int) -> tuple[mpz, mpz, mpz]:
    """Return (p, q, s): in units of t_start, t_stop is p/q and the terms up to it add s/q."""
    if stop - start == 1:
        step = ratio(start)
        return step.numerator, step.denominator, step.numerator
    if stop - start > 1000:
        checkpoint("the exact polynomial")
    middle = (start + stop) // 2
    (p1, q1, s1), (p2, q2, s2) = _split(ratio, start, middle), _split(ratio, middle, stop)
    return p1 * p2, q1 * q2, s1 * q2 + p1 * s2
