"""Cells: the boxes of branch and bound, with exact ends; their bisection; bounds on them."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from flint import arb
from gmpy2 import mpq

from ..formulas.reading import End
from ..formulas.tree import Node, constant
from ..formulas.values import certified
from ..number import enclose, endpoints, to_mpq
from ..number.inputs import show
from ..number.rationals import rational_bits
from .constants import simplest_between

_WIDEST_RATIO = 32  # tuned: a side whose ends differ by more is split in the logarithm
_LAST_DOUBLED = 32  # tuned: an infinite side is cut early, since its series reach far in
_FARTHEST = mpq(2) ** 10_000  # tuned: a search goes no further out, or nearer zero than 1/this
_BITS = 96  # tuned: for a wide cell; with fewer, more cells must be bounded twice

INFINITY = arb("inf")


class Side(NamedTuple):
    """A variable's range, whose ends are constant trees or infinite."""

    low: End
    high: End

    @property
    def is_finite(self) -> bool:
        """Whether both ends are."""
        return isinstance(self.low, Node) and isinstance(self.high, Node)

    def inner(self, bits: int = 16) -> tuple[mpq, mpq]:
        """Return rationals at or inside the ends, within 2^-bits of the width; or infinities."""
        precision = 64
        while True:
            (a, low), (high, b) = _around(self.low, precision), _around(self.high, precision)
            if not self.is_finite or (low - a + b - high) * 2**bits <= high - low:
                return low, high
            precision *= 2

    def outer(self) -> tuple[mpq, mpq]:
        """Return rationals at or outside the ends, or infinities."""
        return _around(self.low, 64)[0], _around(self.high, 64)[1]

    def balls(self, bits: int) -> tuple[arb, arb]:
        """Return balls around two finite ends."""
        return ball_of_end(self.low, bits), ball_of_end(self.high, bits)

    def middle(self) -> mpq:
        """Return a short rational well inside, so that a search meets each rational in time."""
        low, high = self.inner()
        if low < 0 < high:
            return mpq(0)
        return -_middle(-high, -low) if -low > high else _middle(low, high)

    def grid(self, count: int) -> list[mpq]:
        """Return points from end to end, evenly; or thinning out, towards an infinite end."""
        low, high = self.inner(64)
        ranks = range(count)
        if self.is_finite:
            return [low + (high - low) * k / (count - 1) for k in ranks]
        if (low, high) == (-math.inf, math.inf):
            return [mpq(2 * k + 1 - count, 4) * count / ((k + 1) * (count - k)) for k in ranks]
        steps = [mpq(k, count - k) * max(min(abs(low), abs(high)), 1) for k in ranks]
        return [low + s for s in steps] if high == math.inf else [high - s for s in steps[::-1]]

    def to_infinity(self) -> "Side | None":
        """Return a long finite side that is far from zero, with its outer end moved to infinity."""
        low, high = self.inner()
        if not self.is_finite or not 2 <= min(abs(low), abs(high)) <= 2 * (high - low):
            return None
        return Side(self.low, math.inf) if low > 0 else Side(-math.inf, self.high)

    def is_exhausted(self) -> bool:
        """Tell whether the side lies too near zero or infinity to go on."""
        low, high = sorted(map(abs, self.inner()))
        return bool(high < 1 / _FARTHEST or _FARTHEST < low < math.inf)


Cell: TypeAlias = tuple[Side, ...]
Box: TypeAlias = Mapping[str, Side]  # a user's range for each variable
Point: TypeAlias = dict[str, Node]  # a constant for each


class Enclosure(NamedTuple):
    """Exact numbers, or infinities, below and above all values on a cell.

    The function may be known to be positive though `low` is zero, as exp(-x) is out to infinity.
    The rest is advice: the `axis` to split, if known; the signs of the `slopes`, if the function
    is smooth; the `bits` that were needed; and whether it `is_flat`, as a constant would be.
    """

    low: arb
    high: arb
    axis: int | None = None
    slopes: tuple[int, ...] = ()
    bits: int = 0
    is_flat: bool = False
    is_never_zero: bool = False

    def has_sign(self, strict: bool) -> bool:
        """Tell whether the function is positive, or unless `strict`, not negative."""
        return bool(self.low > 0 or (self.low == 0 and (self.is_never_zero or not strict)))

    def within(self, other: "Enclosure") -> "Enclosure":
        """Return the intersection with other bounds, and this one's advice."""
        low, high = max(self.low, other.low), min(self.high, other.high)
        is_never_zero = self.is_never_zero or other.is_never_zero
        return self._replace(low=low, high=high, is_never_zero=is_never_zero)


UNKNOWN = Enclosure(-INFINITY, INFINITY)


def is_finite(cell: Cell) -> bool:
    """Tell whether every side is."""
    return all(side.is_finite for side in cell)


def hull(cell: Cell, bits: int) -> list[arb]:
    """Return a ball around each side of a finite cell."""
    return [arb.union(*side.balls(bits)) for side in cell]


def middle(cell: Cell) -> list[mpq]:
    """Return a short point well inside a cell."""
    return [side.middle() for side in cell]


def corner(cell: Cell, signs: Sequence[int], bits: int) -> list[mpq]:
    """Return a point of a cell: on each side at or near the end of this sign, or in the middle."""
    point = middle(cell)
    for axis, sign in enumerate(signs):
        if sign:
            low, high = cell[axis].inner(bits // 2)
            point[axis] = high if sign > 0 else low
    return point


def with_side(cell: Cell, axis: int, side: Side) -> Cell:
    """Return a cell with one side replaced."""
    return (*cell[:axis], side, *cell[axis + 1 :])


def bits_for(cell: Cell) -> int:
    """Return a precision that sees the cell's width, and the square of that."""
    ends = (side.inner() for side in cell if side.is_finite)
    narrowness = max((max(-low, high) // (high - low) for low, high in ends), default=0)
    return _BITS + 32 * (int(narrowness).bit_length() // 16)


def landmark(names: Sequence[str], cell: Cell) -> str:
    """Return a point by which to name a cell in a message: an infinite end, or the shorter one."""

    def mark(low: mpq, high: mpq) -> mpq:
        if math.inf in (-low, high):
            return high if high == math.inf else low
        return min(low, high, key=rational_bits)

    return place(names, [mark(*side.inner()) for side in cell])


def place(names: Sequence[str], point: Sequence[mpq | arb | End]) -> str:
    """Return a point as text, such as "x = 1/3, y = 0.70711"."""

    def shown(x: mpq | arb | End) -> str:
        if isinstance(x, arb):
            return "0" if x.contains(0) else x.mid().str(8, radius=False)
        if isinstance(x, mpq) and max(abs(x.numerator), x.denominator) > 10**6:
            return "about " + ball_of_end(constant(x), 64).str(8, radius=False)
        return show(x)

    return ", ".join(f"{name} = {shown(x)}" for name, x in zip(names, point, strict=True))


def _middle(low: mpq, high: mpq) -> mpq:
    """Split a range that lies mostly above zero."""
    if high == math.inf:
        return mpq(max(2 * int(low), 1) if low < _LAST_DOUBLED else int(low) ** 2)
    if low == 0 and high * 2**16 < 1:
        return high * high
    if low >= 0 and high > _WIDEST_RATIO * (low or 1):
        return mpq(2) ** ((_log2(low or mpq(1)) + _log2(high)) // 2)
    eighth, simplest = (high - low) / 8, simplest_between(low, high)
    if low + 2 * eighth <= simplest <= high - 2 * eighth:
        return simplest
    return simplest_between(low + 3 * eighth, high - 3 * eighth)


def _log2(q: mpq) -> int:
    return int(q.numerator.bit_length() - q.denominator.bit_length())


def _around(end: End, bits: int) -> tuple[mpq, mpq]:
    if not isinstance(end, Node):
        return end, end
    if end.rational is not None:
        return end.rational, end.rational
    low, high = endpoints(ball_of_end(end, bits))
    return to_mpq(low), to_mpq(high)


@lru_cache(maxsize=256)
def ball_of_end(end: Node, bits: int) -> arb:
    """Return a ball around a finite end."""
    value = certified(end, "an end of the range")
    while not (ball := enclose(value, bits)).is_finite():
        bits *= 2
    return ball
