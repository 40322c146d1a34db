"""The largest absolute value of a function on a box, and a bound on its integral."""

import heapq
import math
from itertools import count

from flint import arb
from gmpy2 import mpq

from ..number import Undecided, around, checkpoint, to_arb
from .cells import Cell, Side, bits_for, place, split
from .constants import is_zero
from .contact import without_kinks
from .enclosure import Enclosure, corner, degree_for, enclosure, sample
from .ends import INFINITY
from .function import Function

_ROUGH_DEGREE, _CELLS_FOR_A_SUM = 1, 150  # tuned
_MOST_DEPTH = 400  # tuned: splits of one side, beyond one for each bit


def largest_size(f: Function, box: Cell, name: str, bits: int) -> arb:
    """Return a ball around the supremum of |f|, over the points where f is defined."""
    heap: list[tuple[arb, int, Function, Cell, tuple[int, ...], Enclosure]] = []
    serials, seen, share = count(), arb(0), arb((1, -bits))

    def add(f: Function, cell: Cell, splits: tuple[int, ...], precision: int) -> None:
        nonlocal seen
        serial = next(serials)
        degree = degree_for(cell, serial // (1 + bits // 16))
        bounds = enclosure(f, cell, degree, precision, seen + around(seen * share))
        if bounds.is_flat and bounds.low <= 0 <= bounds.high:
            f = without_kinks(f, cell, degree, bounds.bits)
            if is_zero(f.tree):
                bounds = bounds._replace(low=arb(0), high=arb(0))
        size = max(bounds.high, bounds.low.neg(exact=True))
        way = 1 if size == bounds.high else -1
        for signs in ((), [way * slope for slope in bounds.slopes]):
            value = sample(f, corner(cell, signs, bounds.bits), bounds.bits, name)
            seen = max(seen, value.abs_lower()) if value.is_finite() else seen
        heapq.heappush(heap, (size.neg(exact=True), serial, f, cell, splits, bounds))

    add(f, box, (0,) * len(box), bits + 32)
    while True:
        checkpoint(name)
        depth, _, part, cell, splits, bounds = heapq.heappop(heap)
        # Lemma 18.2: no value is above the highest cell's bound, and one is as large as `seen`.
        if -depth <= seen + seen * share:
            return seen.union(-depth)
        axis = bounds.axis_to_split(splits)
        if splits[axis] > _MOST_DEPTH + bits or cell[axis].is_exhausted():
            where = place(f.names, [side.landmark() for side in cell])
            raise Undecided(
                f"could not enclose {name}: it is at least {seen.str(3, radius=False)}, "
                f"and may be unbounded near {where}"
            )
        for half in split(cell, axis):
            add(part, half, tuple(n + (i == axis) for i, n in enumerate(splits)), bounds.bits)


def upper_sum(g: Function, h: Function, m: mpq, box: Cell) -> arb:
    """Return a rough bound, perhaps infinite, on the integral of |g| e^(mh) over a finite box."""
    serials = count()

    def entry(cell: Cell) -> tuple[arb, int, arb, Cell]:
        heights, sizes = (enclosure(f, cell, _ROUGH_DEGREE, 0, INFINITY) for f in (h, g))
        widths = (high - low for low, high in (side.balls(bits_for(cell)) for side in cell))
        # Lemma 18.2: the cell's volume, times the largest value on it.
        top = math.prod(widths) * sizes.high.max(-sizes.low) * (to_arb(m) * heights.high).exp()
        top = top.upper() if top.is_finite() else INFINITY
        return -top, next(serials), top, cell

    heap = [entry(box)]
    for _ in range(_CELLS_FOR_A_SUM):
        checkpoint("the bound")
        cell = heapq.heappop(heap)[-1]
        shares = [_width(side) / _width(whole) for side, whole in zip(cell, box, strict=True)]
        for half in split(cell, shares.index(max(shares))):
            heapq.heappush(heap, entry(half))
    return sum((top for _, _, top, _ in heap), arb(0))


def _width(side: Side) -> mpq:
    low, high = side.inner()
    return high - low
