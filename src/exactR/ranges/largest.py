"""The supremum of |f| on a box by the Moore-Skelboe algorithm, and an upper Riemann sum."""

import math

from flint import arb
from gmpy2 import mpq

from ..formulas.tree import Node
from ..number import Undecided, around, to_arb
from .branch_and_bound import BranchAndBound, Subproblem
from .cells import INFINITY, Box, Cell, Enclosure, Side, bits_for, corner, landmark
from .charts import one_period
from .constants import is_zero_on
from .contact import without_kinks
from .enclosure import degree_for, enclosure, sample
from .function import Function

_ROUGH_DEGREE, _CELLS_FOR_A_SUM = 1, 150  # tuned: more would tighten a sum that need not be tight
_MOST_SPLITS = 400  # tuned: of a side, past one for each bit; more only delays the error at a pole


def largest_size(tree: Node, box: Box, name: str, bits: int) -> arb:
    """Return a ball around the supremum of a formula's size, where it is defined."""
    search = _Supremum(name, bits)
    search.search([one_period(tree, box)])
    # Lemma 18.2: no value is above the highest cell's bound, and one is as large as `seen`.
    return search.seen.union(max(_size(part.bounds) for part in search.open.values()))


class _Supremum(BranchAndBound):
    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.seen, self._bits, self._tolerance = arb(0), bits, arb((1, -bits))

    def bound(self, part: Subproblem) -> Subproblem:
        f, cell = part.f, part.cell
        degree = degree_for(cell, self.made // (1 + self._bits // 16))
        level = self.seen + around(self.seen * self._tolerance)
        bounds = enclosure(f, cell, degree, max(part.bounds.bits, self._bits + 32), level)
        if bounds.is_flat and bounds.low <= 0 <= bounds.high:
            f = without_kinks(f, cell, degree, bounds.bits)
            if is_zero_on(f.tree, f.names, cell):
                bounds = bounds._replace(low=arb(0), high=arb(0))
        way = 1 if _size(bounds) == bounds.high else -1
        for signs in ((), [way * slope for slope in bounds.slopes]):
            value = sample(f, corner(cell, signs, bounds.bits), bounds.bits, self.work)
            if value.is_finite():
                self.seen = max(self.seen, value.abs_lower())
        return part._replace(f=f, bounds=bounds)

    def priorities(self, part: Subproblem) -> list[arb]:
        return [_size(part.bounds).neg(exact=True)]

    def branch(self, part: Subproblem) -> list[Subproblem] | None:
        if _size(part.bounds) <= self.seen + self.seen * self._tolerance:
            return None
        if part.is_stuck(_MOST_SPLITS + self._bits):
            raise Undecided(
                f"could not enclose {self.work}: it is at least {self.seen.str(3, radius=False)}, "
                f"and may be unbounded near {landmark(part.f.names, part.cell)}"
            )
        return part.halves(part.axis)


def upper_sum(g: Function, h: Function, m: mpq, box: Cell) -> arb:
    """Return a rough bound, perhaps infinite, on the integral of |g| e^(mh) over a finite box.

    It reaches further than quadrature of |g|, which may have kinks along curves.
    """
    search = _UpperSum(h, m, box)
    search.search([Subproblem.root(g, box)])
    return sum((part.bounds.high for part in search.open.values()), arb(0))


class _UpperSum(BranchAndBound):
    """A cell's bounds are those of the integral over it."""

    def __init__(self, h: Function, m: mpq, box: Cell) -> None:
        super().__init__("the bound")
        self._h, self._m, self._box = h, m, box

    def bound(self, part: Subproblem) -> Subproblem:
        cell = part.cell
        heights, sizes = (enclosure(f, cell, _ROUGH_DEGREE, 0, INFINITY) for f in (self._h, part.f))
        widths = (high - low for low, high in (side.balls(bits_for(cell)) for side in cell))
        # Lemma 18.2: the cell's volume, times the largest value on it.
        top = math.prod(widths) * _size(sizes) * (to_arb(self._m) * heights.high).exp()
        return part._replace(bounds=Enclosure(arb(0), top.upper() if top.is_finite() else INFINITY))

    def priorities(self, part: Subproblem) -> list[arb]:
        return [part.bounds.high.neg(exact=True)]

    def branch(self, part: Subproblem) -> list[Subproblem] | None:
        if self.done == _CELLS_FOR_A_SUM:
            return None
        pairs = zip(part.cell, self._box, strict=True)
        shares = [_width(side) / _width(whole) for side, whole in pairs]
        return part.halves(shares.index(max(shares)))


def _size(bounds: Enclosure) -> arb:
    return max(bounds.high, bounds.low.neg(exact=True))


def _width(side: Side) -> mpq:
    low, high = side.inner()
    return high - low
