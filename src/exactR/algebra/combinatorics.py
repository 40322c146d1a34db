"""Rising factorials, multinomials and compositions in GMP's integers, and overlapping sets."""

from collections.abc import Iterable, Iterator, Sequence
from math import prod

from gmpy2 import comb, mpq, mpz

from ..number import checkpoint
from .rational_functions import Scalar, Symbolic


def rising(x: Scalar, n: int) -> Scalar:
    """Return x (x + 1) ... (x + n - 1).

    >>> rising(mpq(1, 2), 3)
    mpq(15,8)
    """
    if isinstance(x, Symbolic):
        return rising(x, n // 2) * rising(x + n // 2, n - n // 2) if n > 1 else x**n
    return mpq(progression_product(x.numerator, x.denominator, n), x.denominator**n)


def progression_product(first: mpz, step: mpz, n: int) -> mpz:
    """Return first (first + step) ... to n factors, by binary splitting."""
    if n <= 32:
        return mpz(prod(range(first, first + n * step, step)))
    half = n // 2
    upper = progression_product(first + half * step, step, n - half)
    return progression_product(first, step, half) * upper


def balanced_product(factors: Sequence[mpz]) -> mpz:
    """Return the product of many large integers, by binary splitting."""
    if len(factors) <= 2:
        return mpz(prod(factors))
    half = len(factors) // 2
    return balanced_product(factors[:half]) * balanced_product(factors[half:])


def balanced_sum(fractions: Sequence[mpq]) -> mpq:
    """Return the sum of many fractions in the same way, so that few have long denominators."""
    if len(fractions) <= 8:
        return mpq(sum(fractions))
    checkpoint("the exact sum")
    half = len(fractions) // 2
    return balanced_sum(fractions[:half]) + balanced_sum(fractions[half:])


def multinomial(parts: Sequence[int]) -> mpz:
    """Return (Σ parts)! / Π part!.

    >>> multinomial([2, 1, 1])
    mpz(12)
    """
    total, result = 0, mpz(1)
    for part in parts:
        total += part
        result *= comb(total, min(part, total - part))
    return result


def composition_count(total: int, parts: int) -> int:
    """Return the number of ways to write `total` as an ordered sum of `parts` whole numbers."""
    if parts == 0:
        return int(total == 0)
    return int(comb(total + parts - 1, min(total, parts - 1)))


def compositions(total: int, parts: int) -> Iterator[tuple[int, ...]]:
    """Yield those sums, in lexicographic order.

    >>> list(compositions(2, 2))
    [(0, 2), (1, 1), (2, 0)]
    """
    if parts <= 1:
        if parts or not total:
            yield (total,) * parts
        return
    way = [0] * (parts - 1) + [total]
    while True:
        yield tuple(way)
        last = next((k for k in range(parts - 1, 0, -1) if way[k]), None)
        if last is None:
            return
        rest, way[last] = way[last] - 1, 0
        way[last - 1] += 1
        way[-1] = rest


def composition_at(total: int, parts: int, place: int) -> tuple[int, ...]:
    """Return the sum at this place in that order.

    >>> composition_at(2, 3, 4)
    (1, 1, 0)
    """
    way, later = [], composition_count(total, parts) - place  # this one, and those after it
    for rest in range(parts, 1, -1):
        low, high = 0, total  # bisect for the least that the later parts can be left with
        while low < high:
            middle = (low + high) // 2
            if composition_count(middle, rest) >= later:
                high = middle
            else:
                low = middle + 1
        way.append(total - low)
        if low:
            later -= composition_count(low - 1, rest)
        total = low
    return (*way, total)[:parts]


def linked(sets: Iterable[Iterable[int]]) -> list[tuple[int, ...]]:
    """Return the connected components: the unions of sets that overlap, perhaps through others.

    >>> linked([(0, 2), (1,), (2, 3)])
    [(0, 2, 3), (1,)]
    """
    groups: list[set[int]] = []
    for members in set(map(frozenset, sets)) - {frozenset()}:
        touching = [group for group in groups if group & members]
        groups = [group for group in groups if not group & members]
        groups.append(set(members).union(*touching))
    return sorted(tuple(sorted(group)) for group in groups)
