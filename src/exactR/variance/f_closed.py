"""Hill's f as finite sums (docs/proofs/variance.md).

The sums are written once, and run in balls, rationals, algebraic numbers or rational functions.
"""

from itertools import islice
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..algebra.series import Convert, taylor_coefficients
from ..number import checkpoint
from ..number.rationals import is_whole
from .integrand import Integrand


class ClosedForm(NamedTuple):
    """The coefficients of 1, ln p1, ln p2, √p1 and √p2."""

    constant: Any
    log_p1: Any
    log_p2: Any
    root_p1: Any
    root_p2: Any


def has_closed_form(f: Integrand) -> bool:
    """Tell whether `closed_form` applies."""
    return is_whole(f.A) and is_whole(f.B) and (is_whole(f.D) or f.C.denominator == 1)


def closed_length(f: Integrand) -> mpq:
    """Return about how many terms the closed form sums."""
    return f.A + f.B + 2 * abs(f.C) + 1


def closed_form(f: Integrand, p1: Any, p2: Any, convert: Convert) -> ClosedForm:
    """Return f for p1 and p2 given in the numbers of `convert`; q1 and q2 are not both 0."""
    if f.q1_is_zero:
        constant, log_p2, log_p1, root_p2, root_p1 = closed_form(f.mirrored(), p2, p1, convert)
        return ClosedForm(constant, log_p1, log_p2, root_p1, root_p2)
    return (_one_pole if is_whole(f.D) else _partial_fractions)(f, p1, p2, convert)


def polynomial_integral(
    a: mpq, factors: list[tuple[Any, mpq]], c: mpq, q: Any, given: tuple[Any, Any], convert: Convert
) -> Any:
    """Return ∫_0^1 t^a Π (1 + r t)^e (1 - q t)^-c dt, for `factors` of (r, e) with whole e.

    It is linear in the two `given` numbers: the same integral of the highest power of t alone,
    and (1 - q)^(1-c).
    """
    (moment, boundary), total = given, convert(0)
    coefficients = list(
        islice(taylor_coefficients(factors, convert), int(sum(e for _, e in factors)) + 1)
    )
    for n in reversed(range(len(coefficients))):
        total += coefficients[n] * moment
        if n:
            checkpoint("the sum for f")
            # Lemma 13.2: s m_(s-1) = (s - c + 1) q m_s + (1 - q)^(1-c).
            moment = (convert(a + n - c + 1) * q * moment + boundary) / convert(a + n)
    return total


def _one_pole(f: Integrand, p1: Any, p2: Any, convert: Convert) -> ClosedForm:
    """Integrate a polynomial in z = 1 - q t against z^-C, from z = p1 p2 to 1."""
    # Lemma 13.2: f = p2^(A+1-C) q^(-A-B-D-1) ∫ (1 - z)^A (z - p)^B (q1 p2 + q2 z)^D z^-C dz.
    zero, one = convert(0), convert(1)
    A, B, D, p = int(f.A), int(f.B), int(f.D), p1 * p2
    offset = (one - p1) * p2
    polynomial = taylor_coefficients([(-one, A), (-one / p, B), ((one - p2) / offset, D)], convert)
    lowest = int((1 - f.C) // 1)  # the whole part of the first power of z once integrated
    at_one, at_p, logarithm, power = zero, zero, zero, p**lowest
    for n, coefficient in enumerate(islice(polynomial, A + B + D + 1)):
        if n + 1 == f.C:
            logarithm = -coefficient
        else:
            share = coefficient / convert(n + 1 - f.C)
            at_one, at_p = at_one + share, at_p - share * power
        power *= p
    front = p2 ** (A + lowest) * (-p) ** B * offset**D / (one - p) ** (A + B + D + 1)
    if f.C.denominator == 1:
        return ClosedForm(front * (at_one + at_p), front * logarithm, front * logarithm, zero, zero)
    return ClosedForm(zero, zero, zero, front * at_p * p2, front * at_one)


def _partial_fractions(f: Integrand, p1: Any, p2: Any, convert: Convert) -> ClosedForm:
    """Integrate the polynomial part, and the principal part at each pole."""
    zero, one, C = convert(0), convert(1), int(f.C)
    # Each line (a, b, e) is a factor (a + b θ)^e.
    above = [(zero, one, int(f.A)), (one, -one, int(f.B))]
    below = [(one, p1 - one, -C)] + [(p2, one - p2, -C)] * (not f.mirrored().q1_is_zero)
    constant, logarithms = _polynomial_part(above + below, convert), [zero, zero]
    for i, (a, b, _) in enumerate(below if C > 0 else ()):
        front, factors = one / b, []
        for a_other, b_other, e in above + below[:i] + below[i + 1 :]:
            at_pole = a_other - b_other * a / b
            front *= at_pole**e
            factors.append((b_other / b / at_pole, e))
        *powers, residue = islice(taylor_coefficients(factors, convert), C)
        for e, coefficient in enumerate(powers, 1 - C):
            constant += front * coefficient * ((a + b) ** e - a**e) / convert(e)
        logarithms[i] = front * residue
    return ClosedForm(constant, logarithms[0], -logarithms[1], zero, zero)


def _polynomial_part(lines: list[tuple[Any, Any, int]], convert: Convert) -> Any:
    degree, front, total = sum(e for _, _, e in lines), convert(1), convert(0)
    for _, b, e in lines:
        front *= b**e
    at_infinity = taylor_coefficients([(a / b, e) for a, b, e in lines], convert)
    for power, coefficient in zip(range(degree, -1, -1), at_infinity, strict=False):
        total += coefficient / convert(power + 1)
    return front * total
