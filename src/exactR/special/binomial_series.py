"""Series built on the binomial theorem, with proved remainders (docs/proofs/variance.md)."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..number import around, checkpoint, to_arb
from ..number.resources import size_as_float

# Takes a rational into the numbers that a sum is done in: balls, rationals or an algebraic field.
Convert = Callable[[Any], Any]

REMAINDER = "a geometric bound on the remainder of the series (docs/proofs/special.md)"


def binomial_series(c: mpq, z: arb, moments: Iterable[arb], bits: int, settled: int = 0) -> arb:
    """Return Σ_n (c)_n / n! z^n m_n for 0 <= z < 1.

    From n = `settled` on, the endless `moments` m_n must be positive and never increase.
    """
    total, weight, shift, tolerance = arb(0), arb(1), to_arb(c), arb((1, -bits))
    for n, moment in enumerate(moments):
        term = weight * moment
        if not term.is_finite():
            return term
        if n % 4 == 0:
            checkpoint("the series")
            rest = binomial_remainder(term, shift, z, n) if n >= settled else None
            if rest is not None and is_negligible(rest, total, tolerance):
                return total + around(rest)
        total += term
        weight = weight * z * (shift + n) / (n + 1)
    raise AssertionError("the moments ended")


def binomial_remainder(term: arb, c: arb, z: arb, n: int) -> arb | None:
    """Bound the terms from the n-th on, given the n-th; None while they may still grow."""
    ratio = z * (abs(c + n) / (n + 1)).max(arb(1))
    return term.abs_upper() / (1 - ratio) if ratio < 1 else None


def is_negligible(rest: arb, total: arb, tolerance: arb) -> bool:
    """Tell whether a remainder is below the tolerance, or lost in the sum's rounding."""
    return bool(rest.mid() <= abs(total.mid()) * tolerance + total.rad())


def series_length(c: mpq, z: arb, bits: float) -> float:
    """Estimate how many terms `binomial_series` takes."""
    ratio = float(z.abs_upper())
    if not ratio < 1:
        return math.inf
    rise = float(to_arb(abs(c)) * z.abs_upper()) / (1 - ratio)
    return 4 + 3 * rise + bits / -math.log2(max(ratio, 1e-300))


def lost_bits(c: mpq, z: arb) -> float:
    """Estimate the bits by which the terms of (1 - z)^-c exceed their sum."""
    ratio = min(float(z.abs_upper()), 1 - 1e-16)
    return 0.0 if c >= 0 else size_as_float(-c) * max(math.log2((1 + ratio) / (1 - ratio)), 1e-300)


def taylor_coefficients(factors: Sequence[tuple[Any, Any]], convert: Convert) -> Iterator[Any]:
    """Yield the coefficients of g = Π (1 + r z)^c for `factors` of (r, c), in a few steps each.

    They follow from g' = Σ c r g / (1 + r z), by keeping the coefficients of each quotient.
    """
    slopes = [r * convert(c) for r, c in factors]
    coefficient, quotients = convert(1), [convert(0)] * len(factors)
    for n in count(1):
        yield coefficient
        checkpoint("the sum")
        quotients = [coefficient - r * u for (r, _), u in zip(factors, quotients, strict=True)]
        products = (slope * u for slope, u in zip(slopes, quotients, strict=True))
        coefficient = sum(products, convert(0)) / convert(n)
