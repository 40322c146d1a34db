"""Chebyshev interpolants of (1 + z)^-m on [0, 1], with a relative error (docs/proofs/logit.md)."""

import math
from functools import lru_cache
from typing import NamedTuple

from flint import arb, arb_series, fmpz, fmpz_poly

from ...algebra.products import product
from ...algebra.series import series_terms
from ...number import working_precision
from ...number.costs import slowdown

_LOG2 = math.log(2)
# tuned: Cauchy's estimate on |w| = r puts the error below (2 / r)^(m - 1) / T_length(3 - 2r).
_CIRCLES = [(math.log(2 / r), math.acosh(3 - 2 * r)) for r in (1e-3, 0.03, 0.1, 0.25, 0.45, 0.7)]


class Reciprocal(NamedTuple):
    """polynomial(z) / 2^exponent is (1 + z)^-m times a number within `error` of 1."""

    polynomial: fmpz_poly
    exponent: int
    error: arb


@lru_cache(maxsize=4096)
def reciprocal_length(m: int, bits: int) -> int:
    """Return how many coefficients bring the error below 2^-bits."""
    target = (bits + 2) * _LOG2
    return math.ceil(min((target + (m - 1) * cost) / gain for cost, gain in _CIRCLES))


def reciprocal_seconds(m: int, bits: int) -> float:
    """Estimate the time that `reciprocal_power` takes."""
    length = reciprocal_length(m, bits)
    # tuned: fitted to measured times
    return (m * m / 2 + 2 * length) * 3e-7 * slowdown(_precision(m, bits), 500)


@lru_cache(maxsize=256)
def reciprocal_power(m: int, bits: int) -> Reciprocal:
    """Return the interpolant of (1 + z)^-m at Chebyshev's points, rounded to whole numbers.

    >>> near = reciprocal_power(3, 20)
    >>> round(int(near.polynomial(1)) / 2**near.exponent, 6), near.error < 2**-20
    (0.125, True)
    """
    length = reciprocal_length(m, bits)
    exponent = bits + m + length.bit_length() + 3
    scale = _precision(m, bits) - 32
    # In w = 1 + z, 1 - T Q is divisible by w^m when Q is the start of the series of 1 / T.
    chebyshev = fmpz_poly.chebyshev_t(length)(fmpz_poly([3, -2]))
    with working_precision(_precision(m, bits)), series_terms(m):
        inverse = (1 / arb_series(chebyshev.truncate(m).coeffs(), prec=m)).coeffs()
        start = fmpz_poly([(q * arb((1, scale))).mid().floor().fmpz() for q in inverse])
        near_one = product(chebyshev, start)
        exact = -near_one.right_shift(m)(fmpz_poly([1, 1]))
        rounded, dropped = divmod(exact, fmpz_poly([fmpz(2) ** (scale - exponent)]))
        # Lemma 14.1: e_m = |Q|(2) + |1 - A|(2) + 2^m N δ.
        error = _size_at_two(start) + _size_at_two(near_one.truncate(m) - fmpz(2) ** scale)
        error += arb((length, dropped.height_bits() + m))
        error *= arb((1, -scale))
        return Reciprocal(rounded, exponent, error.abs_upper())


def _precision(m: int, bits: int) -> int:
    # tuned: covers the cancellation; too few bits would only widen the error
    return bits + 2 * m + 5 * reciprocal_length(m, bits) + 48


def _size_at_two(polynomial: fmpz_poly) -> arb:
    return arb(fmpz_poly(list(map(abs, polynomial.coeffs())))(2))
