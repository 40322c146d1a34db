"""Branch and bound on a box (Moore, Kearfott and Cloud 2009, chapter 11): the one loop over cells.

A subclass says how a cell is bounded, which open cell comes next, and what replaces it.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import arb

from ..formulas.tree import ONE, Node, constant
from ..number import checkpoint
from .cells import UNKNOWN, Cell, Enclosure, Side, with_side
from .function import Function


class Chart(NamedTuple):
    """A change of variables: the user's `variables` in terms of a cell's, after `depth` changes.

    Where `factor` is zero, a cell's points stand for infinity or for a corner already checked.
    """

    variables: Sequence[Node] = ()
    depth: int = 0
    factor: Node = ONE


_PLAIN = Chart()


class Subproblem(NamedTuple):
    """A function on a cell, whose sides have each been split so many times."""

    f: Function
    cell: Cell
    splits: tuple[int, ...]
    bounds: Enclosure = UNKNOWN  # its parent's, until it has been bounded
    chart: Chart = _PLAIN

    @classmethod
    def root(cls, f: Function, cell: Cell, chart: Chart = _PLAIN) -> "Subproblem":
        """Return one that has not been split."""
        return cls(f, cell, (0,) * len(cell), chart=chart)

    @property
    def axis(self) -> int:
        """The side to split. Without a Taylor form the advice may mislead, so no side lags far."""
        advised, least = self.bounds.axis, min(self.splits)
        if advised is not None and (self.bounds.slopes or self.splits[advised] < 3 * least + 3):
            return advised
        return self.splits.index(least)

    def is_stuck(self, most_splits: int) -> bool:
        """Tell whether that side is too small, or too far out, to be split again."""
        return self.splits[self.axis] > most_splits or self.cell[self.axis].is_exhausted()

    def halves(self, axis: int, at: Node | None = None) -> list["Subproblem"]:
        """Split one side, by default near its middle."""
        side = self.cell[axis]
        at = at or constant(side.middle())
        splits = (*self.splits[:axis], self.splits[axis] + 1, *self.splits[axis + 1 :])
        halves = (Side(side.low, at), Side(at, side.high))
        return [self._replace(cell=with_side(self.cell, axis, x), splits=splits) for x in halves]


class BranchAndBound:
    """A search. The `open` subproblems cover all that is not settled, oldest first."""

    def __init__(self, work: str) -> None:
        self.work = work
        self.open: dict[int, Subproblem] = {}
        self.made = self.done = 0  # how many cells have been bounded, and how many replaced
        self._heaps: dict[int, list[tuple[arb, int]]] = defaultdict(list)

    def bound(self, part: Subproblem) -> Subproblem | None:
        """Return a subproblem with its bounds, or None if they settle it."""
        raise NotImplementedError

    def priorities(self, part: Subproblem) -> Sequence[arb | None]:
        """Return an exact key in each of the orders that take turns; the least goes first.

        An order passes over a cell whose key is None, and takes the oldest if it has no other.
        """
        return [None]

    def branch(self, part: Subproblem) -> Iterable[Subproblem] | None:
        """Return what replaces a subproblem, or None to end the search and leave it open."""
        raise NotImplementedError

    def search(self, parts: Iterable[Subproblem] | None) -> None:
        """Go on until nothing is open, or `branch` ends the search."""
        serial = None
        while parts is not None:
            if serial is not None:
                del self.open[serial]
                self.done += 1
            for part in parts:
                self._add(part)
            if not self.open:
                return
            checkpoint(self.work)
            serial = self._select()
            parts = self.branch(self.open[serial])

    def _add(self, part: Subproblem) -> None:
        bounded = self.bound(part)
        self.made += 1
        if bounded is not None:
            self.open[self.made] = bounded
            for order, key in enumerate(self.priorities(bounded)):
                heap = self._heaps[order]
                if key is not None:
                    heapq.heappush(heap, (key, self.made))

    def _select(self) -> int:
        heap = self._heaps[(self.done + 1) % len(self._heaps)]
        while heap:
            if (serial := heapq.heappop(heap)[1]) in self.open:
                return serial
        return next(iter(self.open))
