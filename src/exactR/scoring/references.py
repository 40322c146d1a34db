"""What may stand for the true value: a certified or exact number, or an interval around it."""

from typing import Any, NamedTuple

from flint import acb, arb
from gmpy2 import mpq

from ..number import Certified, InputError, working_precision
from ..number.inputs import rational, show
from ..number.rationals import rational_bits


class Span(NamedTuple):
    """A true value that is only known to lie from `low` to `high`, which `bits` can tell apart."""

    low: Certified
    high: Certified
    bits: int

    def ball(self) -> arb:
        """Return a ball that holds the whole interval."""
        with working_precision(self.bits + 64):
            # Lemma 25.1: the verdict must hold for every point between the ends.
            return self.low.arb(self.bits).union(self.high.arb(self.bits))


def ends_of(reference: Any) -> tuple[mpq, mpq] | None:
    """Return the exact ends of an Arb ball or an mpmath interval, and None for anything else.

    A ball of radius zero is an exact number like any other.
    """
    if isinstance(reference, acb) and reference.imag.is_zero():
        middle, radius = (rational(x, "reference") for x in _parts(reference.real))
    elif isinstance(reference, arb) and not (reference.is_exact() and reference.is_finite()):
        middle, radius = (rational(x, "reference") for x in _parts(reference))
    elif hasattr(reference, "_mpi_"):
        import mpmath

        low, high = (rational(mpmath.mp.make_mpf(end), "reference") for end in reference._mpi_)
        return low, high
    else:
        return None
    return middle - radius, middle + radius


def true_value(reference: object) -> Certified:
    """Return a certified or exact reference as a `Certified`."""
    if isinstance(reference, Certified):
        return reference
    if hasattr(reference, "free_symbols"):  # such as sympy's pi
        return Certified(reference)
    return Certified(rational(reference, "reference"))


def value_or_span(reference: object, log: bool) -> Certified | Span:
    """Return what a reference says of the true value, or with `log` of its logarithm."""
    ends = ends_of(reference)
    low, high = (true_value(x).log() if log else true_value(x) for x in ends or [reference] * 2)
    if ends is None or ends[0] == ends[1]:
        return low
    return Span(low, high, min(max(map(rational_bits, ends)), 2**21) + 256)


def _parts(ball: arb) -> tuple[arb, arb]:
    if not ball.is_finite():
        raise InputError(f"reference must be a finite ball, not {show(ball)}")
    return ball.mid(), ball.rad()
