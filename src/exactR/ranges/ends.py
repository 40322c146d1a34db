"""Bounds on a function of one variable beside a singular point, a zero or an infinite end."""

from contextlib import suppress
from functools import lru_cache

from flint import acb, arb

from ..formulas.ends.arithmetic import Expansion
from ..formulas.ends.coefficients import Unproved
from ..formulas.ends.elementary import NeedsLogarithm
from ..formulas.ends.expander import Expander, side_of
from ..formulas.reading import End
from ..formulas.tree import Node
from ..formulas.values import certified
from ..number import InputError, enclose, working_precision
from .cells import Side, ball_of_end, bits_for
from .constants import is_zero
from .function import Function

INFINITY = arb("inf")
UNKNOWN = (-INFINITY, INFINITY)

_LENGTHS = (4, 12, 36)  # tuned: more terms are tried while all have cancelled
_NARROWEST_FOR_LONG = 2.0**-16  # tuned: if the longest has failed until here, it is not tried again
_WIDEST = 0.75  # proved: an expansion needs ε < 1


@lru_cache(maxsize=64)
def near_ends(f: Function, side: Side) -> tuple[arb, arb]:
    """Return exact bounds on a side, from the leading terms at an end that is not ordinary."""
    bits = bits_for((side,)) + 64
    low, high = UNKNOWN
    with working_precision(bits):
        for end, other, direction in ((side.low, side.high, 1), (side.high, side.low, -1)):
            epsilon = _reach(end, other, bits)
            if 0 < epsilon < _WIDEST and not _is_ordinary(f, end, bits):
                beside = _beside(f, end, direction, epsilon.upper())
                least, most = zip(beside, *_at(f, end, bits), strict=True)
                low, high = max(low, min(least)), min(high, max(most))
    return low, high


def _reach(end: End, other: End, bits: int) -> arb:
    """Return the ε for which (0, ε] covers a side, in the distance or in 1/|x|."""
    if not isinstance(other, Node):
        return INFINITY
    if isinstance(end, Node):
        return abs(ball_of_end(other, bits) - ball_of_end(end, bits))
    return (1 if end > 0 else -1) / ball_of_end(other, bits)


def _is_ordinary(f: Function, end: End, bits: int) -> bool:
    if not isinstance(end, Node):
        return False
    value, slope = f.along([ball_of_end(end, bits)], [1], 2)
    return slope.is_finite() and not value.contains(0)


def _beside(f: Function, end: End, direction: int, epsilon: arb) -> tuple[arb, arb]:
    found, is_deep = UNKNOWN, False
    lengths = list(_LENGTHS[: 3 if epsilon > _NARROWEST_FOR_LONG else 2])
    while lengths:
        try:
            scale = Expander(f.names[0], side_of(end, direction), epsilon, lengths[0], is_deep)
            terms = scale.stripped(scale.expand(f.tree))
            if terms.is_real and scale.sign(terms) is None and isinstance(terms.terms[0][1], acb):
                if is_zero(f.tree):  # and the expansion has shown that it is defined
                    return arb(0), arb(0)
                with suppress(Unproved):
                    found = _bounds(scale, terms)
            else:
                return _bounds(scale, terms)
        except NeedsLogarithm:
            if is_deep or not epsilon < 0.25:
                break
            is_deep = True
            continue
        except Unproved:
            del lengths[2:]
        del lengths[0]
    return found


def _bounds(scale: Expander, terms: Expansion) -> tuple[arb, arb]:
    (low, high), sign = scale.bounds(terms), scale.sign(terms)
    low, high = (low if low.is_finite() else -INFINITY), (high if high.is_finite() else INFINITY)
    return max(low, arb(0)) if sign == 1 else low, min(high, arb(0)) if sign == -1 else high


def _at(f: Function, end: End, bits: int) -> list[tuple[arb, arb]]:
    """Return bounds on the value at an end itself, or none if it has no value."""
    if not isinstance(end, Node):
        return []
    tree = f.tree_at([end])
    try:
        ball = enclose(certified(tree, "a formula"), 4 * bits)
    except InputError:
        return []
    if not ball.is_finite():
        return [UNKNOWN]
    if ball.contains(0) and is_zero(tree):
        ball = arb(0)
    return [(ball.lower(), ball.upper())]
