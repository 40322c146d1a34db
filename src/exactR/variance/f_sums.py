"""Hill's finite sums and series for f, in balls. They are derived in Lemma 13.2.

Each takes the integrand, balls for p1 and p2, and the bits at which to cut a series off.
"""

from collections.abc import Callable
from itertools import count

from flint import arb
from gmpy2 import mpq

from ..algebra.series import taylor_coefficients
from ..number import to_arb
from ..special.binomial_series import binomial_series
from ..special.psi.methods import psi_ball
from .f_closed import closed_form, polynomial_integral
from .integrand import Integrand, beta_integral, beta_moments, euler_integral


def closed(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Evaluate the closed form."""
    if f.is_beta:
        return beta_integral(f.A, f.B)
    basis = (arb(1), p1.log(), p2.log(), p1.sqrt(), p2.sqrt())
    form = closed_form(f, p1, p2, to_arb)
    return sum((c * x for c, x in zip(form, basis, strict=True)), arb(0))


def psi_sum(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Multiply out (1 - t)^B (1 - q2 t)^D, for whole B and D."""
    factors = [(arb(-1), f.B), (p2 - 1, f.D)]
    return _front(f, p2) * _against_polynomial(f.A, factors, f.C, p1 * p2, bits)


def psi_sum_in_s(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Multiply out (1 - t)^B in powers of t, for whole B and q1 = 0."""
    return _front(f, p2) * _against_polynomial(f.A, [(arb(-1), f.B)], f.C - f.D, p2, bits)


def psi_sum_in_t(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Multiply out (1 - t)^B in powers of 1 - q2 t, for whole B and q1 = 0."""
    q2, total = 1 - p2, arb(0)
    binomials = taylor_coefficients([(-1 / p2, f.B)], to_arb)
    for i, coefficient in zip(range(int(f.B) + 1), binomials, strict=False):
        total += coefficient * psi_ball(q2, p2, f.A, f.C - f.D - 1 - i, bits)
    return _front(f, p2) * (-p2) ** int(f.B) * total / q2 ** to_arb(f.A + f.B + 1)


def expansion(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Expand (1 - q2 t)^D; each term is a 2F1."""
    moments = (euler_integral(f.A + n, f.B, f.C, 1 - p1 * p2) for n in count())
    return _front(f, p2) * binomial_series(-f.D, 1 - p2, moments, bits)


def series(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Expand (1 - q1 θ)^-C; each term is a 2F1."""
    return _series_in_q1(f, p1, p2, bits, lambda a, c: euler_integral(a, f.B, c, 1 - p2))


def psi_series(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Expand (1 - q1 θ)^-C; for whole B each term is a finite sum of ψ's."""
    factors = [(arb(-1), f.B)]
    return _series_in_q1(f, p1, p2, bits, lambda a, c: _against_polynomial(a, factors, c, p2, bits))


def mixture(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Expand both factors below the line; each term is a beta integral."""
    firsts = beta_moments(f.A, f.B, beta_integral(f.A, f.B))
    rows = (
        binomial_series(f.C, 1 - p2, beta_moments(f.B, f.A + i, first), bits)
        for i, first in enumerate(firsts)
    )
    return binomial_series(f.C, 1 - p1, rows, bits)


def hyp2f1(f: Integrand, p1: arb, p2: arb, bits: int) -> arb:
    """Use Euler's integral, for q1 = 0."""
    return euler_integral(f.B, f.A, f.C, 1 - p2)


def _front(f: Integrand, p2: arb) -> arb:
    """Return the factor that the change from θ to t puts before the integral."""
    # Lemma 13.1: f = p2^(A+1-C) ∫ t^A (1 - t)^B (1 - q2 t)^D (1 - q t)^-C dt.
    return p2 ** to_arb(f.A + 1 - f.C)


def _series_in_q1(
    f: Integrand, p1: arb, p2: arb, bits: int, integral: Callable[[mpq, mpq], arb]
) -> arb:
    """Sum the series, where `integral(a, c)` is ∫ t^a (1 - t)^B (1 - q2 t)^-c dt."""
    moments = (p2**n * integral(f.A + n, f.C - f.D + n) for n in count())
    return _front(f, p2) * binomial_series(f.C, 1 - p1, moments, bits)


def _against_polynomial(a: mpq, factors: list[tuple[arb, mpq]], c: mpq, p: arb, bits: int) -> arb:
    """Return ∫_0^1 t^a Π (1 + r t)^e (1 - q t)^-c dt for whole e, from one ψ."""
    q, s = 1 - p, a + sum(e for _, e in factors)
    if q > 0:
        highest = psi_ball(q, p, s, c - 1, bits) / q ** to_arb(s + 1)
    else:  # zero, or too small to tell from it at this precision
        highest = 1 / to_arb(s + 1) if q == 0 else arb("nan")
    total: arb = polynomial_integral(a, factors, c, q, (highest, p ** to_arb(1 - c)), to_arb)
    return total
