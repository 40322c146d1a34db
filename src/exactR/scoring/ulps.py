"""Units in the last place, and the proof that an error is within so many of them."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..number import Certified, endpoints, to_mpq, working_precision
from ..number.balls import magnitude
from ..number.rounding import FORMATS, BinaryFormat

_WIDEST_EXPONENT = 4096  # tuned: far outside any limit on ulps, and quick to write out


class UlpRange(NamedTuple):
    """An error lies from `least` to `most` ulps. `exactly` gives it, where that can be had."""

    least: mpq | float
    most: mpq | float
    exactly: Callable[[], Certified] | None = None

    @classmethod
    def of(cls, error: arb, true: arb, dtype: str) -> "UlpRange":
        """Return the range for a ball around the error and one around the true value."""
        if not error.is_finite():
            return cls(math.inf, math.inf)
        # Lemma 25.1: min |x - t| / ulp(max |t|) <= ulps <= max |x - t| / ulp(min |t|).
        least = error.abs_lower() / unit_in_last_place(true, FORMATS[dtype])
        most = error.abs_upper() / unit_in_last_place(true.abs_lower(), FORMATS[dtype])
        return cls(_written_out(least.lower(), up=False), _written_out(most.upper(), up=True))

    def refined_by(self, result: mpq, true: Certified, dtype: str) -> "UlpRange":
        """Return the range that turns to the certified value when a limit lies inside it."""
        return self._replace(exactly=partial(_exact_ulps, result, true, dtype))

    def is_within(self, limit: mpq | float) -> bool:
        """Tell whether the error is proved to be at most `limit`."""
        if self.exactly is not None and self.least <= limit < self.most:
            return self.exactly() <= limit
        return bool(self.most <= limit)


def unit_in_last_place(true: arb, target: BinaryFormat) -> arb:
    """Return the format's spacing at a value: at a power of two the wider, at its ends the last."""
    assert target.lowest is not None and target.highest is not None
    if true.is_zero():
        return arb(2) ** target.lowest
    top = min(max(magnitude(end) for end in endpoints(true) if not end.is_zero()), target.highest)
    return arb(2) ** max(top - target.precision, target.lowest)


def exact_unit(true: Certified, dtype: str) -> Certified:
    """Return the spacing at a value. Its ball may hold a power of two: a comparison settles it."""
    target, ball = FORMATS[dtype], true.arb(64)
    with working_precision(128):
        wider, narrower = (unit_in_last_place(x, target) for x in (ball, ball.abs_lower()))
        edge = Certified(2) ** (magnitude(ball.abs_upper()) - 1)
    return Certified(to_mpq(wider if wider == narrower or abs(true) >= edge else narrower))


def _exact_ulps(result: mpq, true: Certified, dtype: str) -> Certified:
    return abs(true - Certified(result)) / exact_unit(true, dtype)


def _written_out(size: arb, up: bool) -> mpq | float:
    """Return an exact size as a rational; one with a huge exponent is moved up or down first."""
    exponent = magnitude(size)
    if exponent > _WIDEST_EXPONENT:
        return math.inf if up else mpq(2) ** _WIDEST_EXPONENT
    if exponent < -_WIDEST_EXPONENT:
        return mpq(2) ** -_WIDEST_EXPONENT if up else mpq(0)
    return to_mpq(size)
