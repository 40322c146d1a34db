"""The root of an increasing function by Dekker's method: secant steps, safeguarded by bisection.

Interpolation only proposes points. The answer lies between two points of certain sign, so it is
always valid (docs/proofs/gauss.md).
"""

from collections.abc import Callable
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..number import Cost, NoExactForm, checkpoint, require, to_arb, to_mpq, working_precision
from ..number.balls import magnitude, short_fraction
from ..number.resources import size_as_float


class _Probe(NamedTuple):
    logit: arb
    x: arb
    value: arb


def increasing_root(
    function: Callable[[arb, int], arb],
    low: mpq,
    high: mpq,
    bits: int,
    guess: float | None = None,
) -> arb:
    """Return a ball around the root of `function(x, bits)`, which changes sign in [low, high].

    The search runs in the logit of x's place in the interval, so a root very near an end costs
    few steps. Where signs cannot be told at this precision, the ball is wider than asked.
    """
    with working_precision(bits + 64):
        start, width = to_arb(low), to_arb(high - low)
        tolerance = arb((1, -bits - 2))

        def probe(logit: arb) -> _Probe:
            checkpoint("the search for a quantile")
            x = (start + width / (1 + (-logit).exp())).mid()
            inside = x > start and x < start + width
            return _Probe(logit.mid(), x, function(x, bits + 16) if inside else arb("nan"))

        place = (arb(guess) - start) / width if guess is not None else arb(0.5)
        first = (place / (1 - place)).log()
        below, above = _bracket(probe, first.mid() if first.is_finite() else arb(0))
        if below is None or above is None:
            return (below.x if below else start).union(above.x if above else start + width)
        return _narrow(probe, below, above, tolerance)


def tail_quantile(
    tail: Callable[[arb, bool, int], arb], p: mpq, bits: int, guess: float | None = None
) -> arb:
    """Enclose the x in (0, 1) with P(X <= x) = p, for 0 < p < 1.

    `tail(x, is_upper, bits)` is P(X > x) if `is_upper`, and else P(X <= x). The equation is solved
    in the smaller tail, whose logarithm is accurate and nearly straight.
    """
    is_upper = 2 * p > 1

    def excess(x: arb, asked: int) -> arb:
        with working_precision(asked + 32):
            ratio = tail(x, is_upper, asked) / to_arb(min(p, 1 - p))
            gap = ratio.log() if ratio > 0 else ratio - 1  # the ball of a tiny tail may hold 0
            return -gap if is_upper else gap

    return increasing_root(excess, mpq(0), mpq(1), bits, guess)


def exact_point(x: arb) -> mpq:
    """Return a point of the search as a fraction, unless that would be too long."""
    size = size_as_float(abs(magnitude(x)))
    require(Cost(size * 1e-6, size), "a quantile so near the end of its range")
    return to_mpq(x)


def rational_quantile(ball: Callable[[int], arb], exact_cdf: Callable[[mpq], mpq], p: mpq) -> mpq:
    """Return a quantile that is a short fraction, by guessing it from its digits and checking."""
    with working_precision(160):
        found = ball(128)
        if found > 2.0**-60:
            guess = short_fraction(found, 60)
            if found.overlaps(to_arb(guess)) and exact_cdf(guess) == p:
                return guess
    raise NoExactForm("this quantile has no known value as a fraction")


def _bracket(probe: Callable[[arb], _Probe], first: arb) -> tuple[_Probe | None, _Probe | None]:
    """Step outwards, ever faster, to a point on each side of the root."""
    below = above = None
    for direction in (-1, 1):
        for doubling in range(-1, 80):
            if (below if direction < 0 else above) is not None:
                break
            found = probe(first + direction * (arb((1, doubling - 4)) if doubling >= 0 else 0))
            if found.value < 0:
                below = found
            elif found.value > 0:
                above = found
            elif not found.value.is_finite():
                break
    return below, above


def _narrow(probe: Callable[[arb], _Probe], below: _Probe, above: _Probe, tolerance: arb) -> arb:
    """Close in by secant steps through the last two points, bisecting when they stall."""
    older, newer = below, above
    recent_steps = [above.logit - below.logit] * 2
    while above.logit - below.logit > 4 * tolerance:
        slope = (newer.value.mid() - older.value.mid()) / (newer.logit - older.logit)
        logit = (newer.logit - newer.value.mid() / slope).mid()
        if abs(logit - newer.logit) < tolerance:  # converged: now step just across the root
            logit = newer.logit + (tolerance if newer.value < 0 else -tolerance)
        if not (
            below.logit < logit < above.logit and abs(logit - newer.logit) < recent_steps[-2] / 2
        ):
            logit = (below.logit + above.logit) / 2
        if not below.logit < logit.mid() < above.logit:
            break
        recent_steps = [recent_steps[-1], abs(logit - newer.logit)]
        older, newer = newer, probe(logit)
        if newer.value < 0:
            below = newer
        elif newer.value > 0:
            above = newer
        else:
            below, above = (_nearest(probe, logit, end, tolerance) for end in (below, above))
            break
    # Lemma 19.3: the root lies between two points of certain and opposite sign.
    return below.x.union(above.x)


def _nearest(probe: Callable[[arb], _Probe], start: arb, end: _Probe, distance: arb) -> _Probe:
    """Step from a point of uncertain sign towards `end`, ever faster, until the sign is end's."""
    direction = 1 if end.value > 0 else -1
    while distance < abs(end.logit - start):
        found = probe(start + direction * distance)
        if direction * found.value > 0:
            return found
        if not found.value.is_finite():
            break
        distance *= 16
    return end
