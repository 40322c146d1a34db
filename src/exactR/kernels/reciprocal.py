"""Polynomials close to (1 + z)^-m on [0, 1] in relative error (docs/proofs/logit.md)."""

import math
from functools import lru_cache
from typing import NamedTuple

from flint import arb, arb_poly, fmpz, fmpz_poly

from ..number import checkpoint, working_precision

_LOG2 = math.log(2)


class Reciprocal(NamedTuple):
    """Σ coefficients[k] z^k / 2^exponent is (1 + z)^-m times a number within `error` of 1."""

    coefficients: list[fmpz]
    exponent: int
    error: arb


@lru_cache(maxsize=4096)
def reciprocal_length(m: int, bits: int) -> int:
    """Return how many coefficients bring the error below 2^-bits."""
    radii = (0.001, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8)
    return math.ceil(
        min(((bits + 2) * _LOG2 + (m - 1) * math.log(2 / w)) / math.acosh(3 - 2 * w) for w in radii)
    )


def reciprocal_seconds(m: int, bits: int) -> float:
    """Estimate the time that `reciprocal_power` takes."""
    length = reciprocal_length(m, bits)
    return (m * m / 2 + 12 * length) * 3e-7 * math.pow(1 + _precision(m, bits) / 700, 1.6)


@lru_cache(maxsize=256)
def reciprocal_power(m: int, bits: int) -> Reciprocal:
    """Return the interpolant of (1 + z)^-m at Chebyshev's points, rounded to whole numbers.

    >>> near = reciprocal_power(3, 20)
    >>> round(int(sum(near.coefficients)) / 2**near.exponent, 6), near.error < 2**-20
    (0.125, True)
    """
    length = reciprocal_length(m, bits)
    exponent = bits + m + length.bit_length() + 3
    with working_precision(_precision(m, bits)):
        # In w = 1 + z, 1 - T Q is divisible by w^m when Q is the start of the series of 1 / T.
        chebyshev = arb_poly(fmpz_poly.chebyshev_t(length)(fmpz_poly([3, -2])))
        start = arb_poly(_inverse_series(chebyshev.coeffs(), m))
        quotient = arb_poly((chebyshev * start).coeffs()[m:]) * arb((-1, exponent))
        balls = quotient(arb_poly([1, 1])).coeffs()
        coefficients = [ball.mid().floor().fmpz() for ball in balls]
        rounding = sum((abs(b - c) for b, c in zip(balls, coefficients, strict=True)), arb(0))
        error = _interpolation_error(start) + rounding * arb((1, m - exponent))
        return Reciprocal(coefficients, exponent, error.abs_upper())


def _precision(m: int, bits: int) -> int:
    return bits + 2 * m + 5 * reciprocal_length(m, bits) + 32


def _interpolation_error(start: arb_poly) -> arb:
    """Bound |T Q| for 1 <= w <= 2, where |T| <= 1 and Q has positive coefficients."""
    return start(arb(2))


def _inverse_series(series: list[arb], length: int) -> list[arb]:
    inverse = [1 / series[0]]
    for _ in range(1, length):
        checkpoint("the weights of the counts")
        products = (a * b for a, b in zip(series[1:], reversed(inverse), strict=False))
        inverse.append(-sum(products, arb(0)) * inverse[0])
    return inverse
