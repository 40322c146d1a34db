"""The guarded working precision, and exact passage between rationals and Arb's balls."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from flint import arb, ctx, fmpq, fmpz
from gmpy2 import mpq

from .rationals import as_fraction

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # a child must not inherit a lock that another thread holds
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Run a block at `bits` of precision, then restore the caller's settings.

    python-flint has one context for all threads, so such blocks run one at a time. FLINT's own
    threads are off inside, because its integrator can crash with them.
    """
    with _lock:
        precision, threads = ctx.prec, ctx.threads
        try:
            ctx.prec = max(int(bits), 2)
            if threads != 1:
                ctx.threads = 1
            yield
        finally:
            ctx.prec = precision
            if threads != 1:
                ctx.threads = threads


def to_arb(q: Any) -> arb:
    """Return a ball around an int, mpz, mpq or Fraction, at the working precision."""
    numerator = arb(int(q.numerator))
    return numerator if q.denominator == 1 else numerator / int(q.denominator)


def to_fmpq(q: Any) -> fmpq:
    """Return an int, mpz, mpq or Fraction as FLINT's rational."""
    return fmpq(int(q.numerator), int(q.denominator))


def to_mpq(value: arb | fmpq | fmpz) -> mpq:
    """Return FLINT's rational, integer or ball of radius zero as gmpy2's rational."""
    if isinstance(value, arb):
        mantissa, exponent = value.man_exp()
        return mpq(int(mantissa)) * mpq(2) ** int(exponent)
    return mpq(int(value.numerator), int(value.denominator))


def short_fraction(x: arb, bits: int) -> mpq:
    """Return the fraction nearest to a ball's centre whose denominator has at most these bits."""
    return mpq(as_fraction(to_mpq(x.mid())).limit_denominator(2**bits))


def around(bound: arb) -> arb:
    """Return a ball that holds every number no larger in size than `bound`: an error term."""
    # Lemma 1.1 needs each method's error in the radius, and this is how it gets there.
    return arb(0, bound.abs_upper()) if bound.is_finite() else arb("nan")


def endpoints(ball: arb) -> tuple[arb, arb]:
    """Return exact numbers below and above a finite ball, keeping all of its accuracy."""
    if ball.is_exact():
        return ball, ball
    with working_precision(ball.bits() + min(max(ball.rel_accuracy_bits(), 0), 2**25) + 64):
        return ball.lower(), ball.upper()


def magnitude(point: arb) -> int:
    """Return e with 2^(e-1) <= |point| < 2^e for an exact number, and 0 for zero."""
    mantissa, exponent = point.man_exp()
    return int(exponent) + int(mantissa).bit_length()


def power(base: arb, exponent: Any) -> arb:
    """Return base^exponent for a rational exponent, also where the base straddles zero.

    Arb's own power is NaN there. With a fractional exponent the base must be known not to be
    negative.
    """
    if exponent > 0 and base.contains(0) and base.is_finite():
        return around(base.abs_upper() ** to_arb(exponent))
    return base ** to_arb(exponent)
