"""Series built on the binomial theorem, with proved remainders (docs/proofs/special.md)."""

import math
from collections.abc import Iterable

from flint import arb
from gmpy2 import mpq

from ..number import around, checkpoint, to_arb
from ..number.resources import size_as_float

REMAINDER = "a geometric bound on the remainder of the series (docs/proofs/special.md)"


def binomial_series(c: mpq, z: arb, moments: Iterable[arb], bits: int, settled: int = 0) -> arb:
    """Return Σ_n (c)_n / n! z^n m_n for 0 <= z < 1.

    From n = `settled` on, the endless `moments` m_n must never grow in size.
    """
    total, weight, shift, tolerance = arb(0), arb(1), to_arb(c), arb((1, -bits))
    for n, moment in enumerate(moments):
        term = weight * moment
        if not term.is_finite():
            return term
        if n % 4 == 0:
            checkpoint("the series")
            # Lemma 5.10: the rest is at most |T_n| / (1 - ρ), for ρ = z max(1, |c + n| / (n + 1)).
            ratio = z * (abs(shift + n) / (n + 1)).max(arb(1))
            if n >= settled and ratio < 1:
                rest = term.abs_upper() / (1 - ratio)
                if rest.mid() <= abs(total.mid()) * tolerance + total.rad():
                    return total + around(rest)
        total += term
        weight = weight * z * (shift + n) / (n + 1)
    raise AssertionError("the moments ended")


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
