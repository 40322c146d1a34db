"""Products of polynomials with signed coefficients, kept clear of a fault in FLINT 3.6.0.

`fmpz_poly_mul_SS` can take a negative coefficient for a positive one if it lies within a relative
2^-63 of its bound: the shorter length times 2^(the bits of each factor's height). FLINT's pull
request 2790 mends that. Rational, multivariate and ball polynomials are multiplied by it too.
"""

import math
from typing import Any, TypeVar

from flint import arb, arb_poly, fmpq_mpoly, fmpq_poly, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

P = TypeVar("P", fmpz_poly, fmpq_poly, fmpz_mpoly, fmpq_mpoly, arb_poly)

_SHORTEST_AT_RISK = 4  # proved: FLINT multiplies by a factor of fewer terms term by term


def product(left: P, right: P) -> P:
    """Return left · right, whatever the signs.

    >>> ones = fmpz_poly([2**286 - 1] * 8)
    >>> product(ones, -ones)[7] == -8 * (2**286 - 1) ** 2
    True
    """
    if min(len(left), len(right)) < _SHORTEST_AT_RISK:
        return left * right
    if isinstance(left, fmpq_poly):
        return fmpq_poly(product(left.numer(), right.numer()), left.denom() * right.denom())
    if isinstance(left, fmpq_mpoly):
        (a, first), (b, second) = _cleared(left), _cleared(right)
        return left.context().from_dict(product(a, b).to_dict()) / (first * second)
    if isinstance(left, arb_poly):
        parts = (
            a * b if sign == other else -(a * b)
            for sign, a in _by_sign(left)
            for other, b in _by_sign(right)
        )
        return sum(parts, arb_poly())
    # A height above 4/5 of a power of two is below 3/4 of one when it is tripled.
    height = max(map(abs, min(left, right, key=len).coeffs()))
    if 5 * height <= 4 << height.bit_length():
        return left * right
    return (3 * left * right if len(left) <= len(right) else left * (3 * right)) / 3


def power(base: P, exponent: int) -> P:
    """Return base^exponent for a whole exponent >= 0, whatever the signs."""
    if exponent < 2 or len(base) <= 2:  # FLINT has the binomial theorem for two terms
        return base**exponent
    root = power(base, exponent // 2)
    square = product(root, root)
    return product(square, base) if exponent % 2 else square


def _cleared(polynomial: fmpq_mpoly) -> tuple[fmpz_mpoly, int]:
    """Return an integer polynomial, and the denominator that makes it the given one."""
    denominator = math.lcm(*(int(c.q) for c in polynomial.coeffs()))
    ring = fmpz_mpoly_ctx.get(("x", polynomial.context().nvars()))
    return ring.from_dict({k: (c * denominator).p for k, c in polynomial.terms()}), denominator


def _by_sign(polynomial: arb_poly) -> list[tuple[int, Any]]:
    """Write a polynomial as a sum of signs times polynomials with no negative midpoint."""
    balls, zero = polynomial.coeffs(), arb(0)
    is_negative = [ball.mid() < zero for ball in balls]
    if not any(is_negative):
        return [(1, polynomial)]
    pairs = list(zip(balls, is_negative, strict=True))
    return [
        (1, arb_poly([zero if negative else ball for ball, negative in pairs])),
        (-1, arb_poly([-ball if negative else zero for ball, negative in pairs])),
    ]
