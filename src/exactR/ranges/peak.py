"""A function's peak, proved to be higher than all the rest of it (docs/proofs/ranges.md)."""

import heapq
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..formulas.tree import Node, constant
from ..formulas.values import certified
from ..number import InputError, NoExactForm, checkpoint, to_arb, to_mpq, working_precision
from ..number.rationals import rational_bits
from .cells import Cell, Side, place, split
from .constants import is_zero, short_forms
from .enclosure import Enclosure, additive_terms, corner, enclosure, hull, sample
from .ends import INFINITY
from .function import Function
from .newton import Derivatives, is_peak, isolate, narrowed, newton_image

_DEGREE = 2  # tuned: of the Taylor forms
_MOST_DEPTH = 400  # tuned: splits of one side
_PATIENCE = 500  # tuned: cells for each variable, with no good peak or only to widen its gap
_FAR_OUT = 2**32  # tuned: for a message only
_BITS_TO_COMPARE = (128, 512, 2048)  # tuned
_BITS_TO_RECOGNISE = 512  # tuned


class Peak(NamedTuple):
    """The only stationary point within these radii of a centre."""

    derivatives: Derivatives
    centre: tuple[mpq, ...]
    radii: tuple[mpq, ...]

    @classmethod
    def near(cls, derivatives: Derivatives, start: Sequence[arb]) -> "Peak | None":
        """Return the strict local maximum that Newton's method reaches, if it does."""
        box = isolate(derivatives, start)
        if box is None or not is_peak(derivatives(box)[1]):
            return None
        centre, radii = ([to_mpq(part(x)) for x in box] for part in (arb.mid, arb.rad))
        return cls(derivatives, tuple(centre), tuple(radii))

    def box(self) -> list[arb]:
        """Return balls around the point, without work."""
        return [to_arb(x) + arb(0, to_arb(r)) for x, r in zip(self.centre, self.radii, strict=True)]

    def point(self) -> list[arb]:
        """Return the point, as closely as the working precision allows."""
        return narrowed(self.derivatives, self.box())

    def is_at(self, box: Sequence[arb]) -> bool:
        """Tell whether it is proved that no other stationary point lies in a box, or between."""
        # Lemma 18.1: where the Hessian is regular there is at most one stationary point.
        return newton_image(self.derivatives, list(map(arb.union, box, self.box()))) is not None

    def exact(self, f: Function) -> list[Node]:
        """Return the point as constant formulas, if it has short ones that can be verified."""
        with working_precision(_BITS_TO_RECOGNISE + 2 * max(map(rational_bits, self.centre))):
            point = [next(short_forms(x), None) for x in self.point()]
        guesses = [x for x in point if x is not None]
        is_inside = len(guesses) == len(point) and all(
            abs(certified(x - constant(centre), "the mode")) <= radius
            for x, centre, radius in zip(guesses, self.centre, self.radii, strict=True)
        )
        # Lemma 18.1: the box has no other stationary point.
        slopes = f.germ(guesses, 1).gradient if is_inside else []
        if is_inside and all(is_zero(slope.tree_at(guesses)) for slope in slopes):
            return guesses
        raise NoExactForm("the mode has no known closed form")


class _Task(NamedTuple):
    depth: arb  # minus the upper bound, for the heap
    serial: int
    cell: Cell
    bounds: Enclosure
    splits: tuple[int, ...]


def highest_peak(h: Function, box: Cell, wanted: arb | None = None) -> tuple[Peak, arb]:
    """Return the highest point of h, and a gap by which it tops all other peaks and the edges.

    The search goes on for a while to show the `wanted` gap. Raise `InputError` unless one inner
    point is proved highest, with a negative definite Hessian.
    """
    is_finite = all(side.is_finite for side in box)
    if not is_finite and any(len(term.tree.variables) > 1 for _, term, _ in additive_terms(h)):
        raise InputError("unless h is a sum of parts in one variable each, give finite ranges")
    return _Search(h, box).run(wanted or arb(0))


class _Search:
    """Lemma 18.3: the cells that are left hold the edges, and every stationary point not listed."""

    def __init__(self, h: Function, box: Cell) -> None:
        self._h, self._box, self._serials = h, box, count()
        self._heap: list[_Task] = []
        self._peaks: list[tuple[Peak, arb]] = []  # with their heights, the highest first
        self._best = (-INFINITY, [mpq(0)])  # the highest sample, and its place
        self._add(box, (0,) * len(box), 0)

    def run(self, wanted: arb) -> tuple[Peak, arb]:
        idle, patience = 0, _PATIENCE * len(self._box)
        while True:
            checkpoint("the search for the mode")
            top = self._heap[0]
            height = self._peaks[0][1] if self._peaks else -INFINITY
            axis = top.bounds.axis_to_split(top.splits)
            is_stuck = top.splits[axis] > _MOST_DEPTH or top.cell[axis].is_exhausted()
            if height > top.bounds.high:
                peak, gap = self._leader(top.bounds.high)
                if gap >= wanted or idle > patience or is_stuck:
                    return peak, gap
            elif idle > patience or is_stuck:
                raise self._refusal(top)
            idle += self._best[0] > height or height > top.bounds.high or self._is_tied()
            heapq.heappop(self._heap)
            if not self._is_accounted_for(top):
                splits = tuple(n + (i == axis) for i, n in enumerate(top.splits))
                for part in split(top.cell, axis):
                    self._add(part, splits, top.bounds.bits)

    def _add(self, cell: Cell, splits: tuple[int, ...], bits: int) -> None:
        bounds = enclosure(self._h, cell, _DEGREE, bits, self._best[0])
        point = corner(cell, (), bounds.bits)
        if (value := sample(self._h, point, bounds.bits, "h")) > self._best[0]:
            self._best = value.lower(), point
        task = _Task(bounds.high.neg(exact=True), next(self._serials), cell, bounds, splits)
        heapq.heappush(self._heap, task)

    def _is_accounted_for(self, task: _Task) -> bool:
        """Tell whether a cell is off the edge, and has no stationary point but a listed peak."""
        if self._touches_edge(task.cell):
            return False
        derivatives = self._h.derivatives
        with working_precision(task.bounds.bits + 64):
            box = hull(task.cell, task.bounds.bits)
            if any(slope > 0 or slope < 0 for slope in derivatives(box)[0]):
                return True
            if (image := newton_image(derivatives, box)) is None:
                return False
            if not all(map(arb.overlaps, box, image)):
                return True
            peak = Peak.near(derivatives, box)
            return peak is not None and self._record(peak) and peak.is_at(box)

    def _record(self, peak: Peak) -> bool:
        """List a peak unless it is listed; tell whether it is now."""
        for side, x, radius in zip(self._box, peak.centre, peak.radii, strict=True):
            low, high = side.inner(1024)
            if not low < x - radius <= x + radius < high:
                return False
        for known, _ in self._peaks:
            if all(map(arb.overlaps, peak.box(), known.box())):
                return known.is_at(peak.box())
        if not (height := self._h.at(peak.point())).is_finite():
            return False
        self._peaks.append((peak, height))
        self._peaks.sort(key=lambda pair: pair[1].mid(), reverse=True)
        return True

    def _leader(self, rest: arb) -> tuple[Peak, arb]:
        """Return the highest listed peak, and its gap to the others and to this height."""
        for bits in _BITS_TO_COMPARE:
            with working_precision(bits):
                if self._is_tied():
                    top = self._peaks[0][1]
                    for k, (peak, height) in enumerate(self._peaks):
                        if not height < top:
                            self._peaks[k] = peak, self._h.at(peak.point()).intersection(height)
                    self._peaks.sort(key=lambda pair: pair[1].mid(), reverse=True)
                (peak, top), *others = self._peaks
                gap = min(
                    (top - other).lower() for other in (rest, *(height for _, height in others))
                )
                if gap > 0:
                    return peak, gap
        raise self._tie()

    def _is_tied(self) -> bool:
        return not all(height < self._peaks[0][1] for _, height in self._peaks[1:])

    def _touches_edge(self, cell: Cell) -> bool:
        pairs = zip(cell, self._box, strict=True)
        return any(side.low == whole.low or side.high == whole.high for side, whole in pairs)

    def _tie(self) -> InputError:
        with working_precision(64):
            first, second = (place(self._h.names, peak.point()) for peak, _ in self._peaks[:2])
        return InputError(
            f"h has several equal peaks, as far as can be told: at {first} and at {second}. "
            "Split the range so that each part has one, and add the parts' expansions."
        )

    def _refusal(self, top: _Task) -> InputError:
        if self._is_tied() and not self._best[0] > self._peaks[0][1]:
            return self._tie()
        cell, (low, high), (best_height, (best, *_)) = top.cell, self._box[0], self._best
        if top.bounds.high < INFINITY and len(cell) == 1 and abs(best) > _FAR_OUT:
            outer = Side(constant(best), high) if best > 0 else Side(low, constant(best))
            cell = cell if outer.is_finite else (outer,)
        where = place(self._h.names, [side.landmark() for side in cell])
        if top.bounds.high == INFINITY:
            return InputError(
                f"could not bound h near {where}, where it may be unbounded or undefined: "
                "Laplace's method needs a highest peak"
            )
        if self._touches_edge(cell):
            cause = f"h seems to be as high on the edge of the range as anywhere, near {where}"
        elif rough := [
            t for t in self._heap if t.bounds.high >= best_height and not t.bounds.slopes
        ]:
            where = place(self._h.names, [side.landmark() for side in rough[0].cell])
            cause = f"h is not smooth, or is undefined, at its highest point, near {where}"
        else:
            cause = f"the peak of h is flat, or a ridge, near {where}"
        return InputError(
            f"{cause}. Laplace's expansion needs a mode inside the range, "
            "with a negative definite second derivative."
        )
