"""A global maximum, by branch and bound with interval Newton steps (Hansen's algorithm).

The interval Newton method (Moore 1966; Lemma 18.1) encloses each stationary point.
"""

from collections.abc import Callable, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from flint import arb, arb_mat, ctx
from gmpy2 import mpq

from ..formulas.tree import Node, constant
from ..formulas.values import certified
from ..number import InputError, NoExactForm, around, checkpoint, to_arb, to_mpq, working_precision
from ..number.rationals import rational_bits
from .branch_and_bound import BranchAndBound, Subproblem
from .cells import INFINITY, Cell, Side, hull, is_finite, landmark, middle, place
from .constants import is_zero, short_forms
from .enclosure import additive_terms, enclosure, sample
from .function import Function

# Gives the gradient and the Hessian, enclosed over all of a box.
Derivatives: TypeAlias = Callable[[Sequence[arb]], tuple[list[arb], arb_mat]]

_MOST_STEPS = 64  # tuned: each step near the point doubles the digits
_TINIEST = arb((1, -20_000))  # tuned: so that a box's centre and radii can be kept as fractions
_DEGREE = 2  # tuned: of the Taylor forms; Newton's method, not a higher degree, settles the peak
_MOST_SPLITS = 400  # tuned: of one side; more only delays a refusal
# tuned: cells for each variable that are spent with no good peak known, or only to widen its gap
_MOST_IDLE_CELLS = 500
_FAR_OUT = 2**32  # tuned: for a message only
_BITS_TO_COMPARE = (128, 512, 2048)  # tuned: heights closer than the last are called equal
_BITS_TO_RECOGNISE = 512  # tuned: more would find longer forms of the mode, which are of no use


class Peak(NamedTuple):
    """The only stationary point within these radii of a centre."""

    derivatives: Derivatives
    centre: tuple[mpq, ...]
    radii: tuple[mpq, ...]

    @classmethod
    def near(cls, derivatives: Derivatives, start: Sequence[arb]) -> "Peak | None":
        """Return the strict local maximum that Newton's method reaches, if it does."""
        box = isolate(derivatives, start)
        if box is None or not _is_negative_definite(derivatives(box)[1]):
            return None
        centre, radii = ([to_mpq(part(x)) for x in box] for part in (arb.mid, arb.rad))
        return cls(derivatives, tuple(centre), tuple(radii))

    def box(self) -> list[arb]:
        """Return balls around the point, without work."""
        return [to_arb(x) + arb(0, to_arb(r)) for x, r in zip(self.centre, self.radii, strict=True)]

    def point(self) -> list[arb]:
        """Return the point, as closely as the working precision allows."""
        box = self.box()
        for _ in range(_MOST_STEPS):
            checkpoint("the mode")
            image = newton_image(self.derivatives, box)
            if not image or not any(2 * y.rad() < x.rad() for x, y in zip(box, image, strict=True)):
                break
            box = image
            # A coordinate that may be zero has no relative accuracy.
            floor = arb((1, -2 * ctx.prec)) * max(arb(1), *map(arb.abs_upper, box))
            if all(x.rel_accuracy_bits() > ctx.prec - 8 or x.rad() < floor for x in box):
                break
        return box

    def is_at(self, box: Sequence[arb]) -> bool:
        """Tell whether it is proved that no other stationary point lies in a box, or between."""
        # Lemma 18.1: where the Hessian is regular there is at most one stationary point.
        return newton_image(self.derivatives, list(map(arb.union, box, self.box()))) is not None

    def exact(self, f: Function) -> list[Node]:
        """Return the point as constant formulas, if it has short ones that can be verified."""
        with working_precision(_BITS_TO_RECOGNISE + 2 * max(map(rational_bits, self.centre))):
            point = [form for x in self.point() for form in islice(short_forms(x), 1)]
        is_inside = len(point) == len(self.centre) and all(
            abs(certified(x - centre, "the mode")) <= radius
            for x, centre, radius in zip(point, self.centre, self.radii, strict=True)
        )
        # Lemma 18.1: the box has no other stationary point.
        if is_inside and all(is_zero(slope.tree_at(point)) for slope in f.germ(point, 1).gradient):
            return point
        raise NoExactForm("the mode has no known closed form")


def highest_peak(h: Function, box: Cell, wanted: arb | None = None) -> tuple[Peak, arb]:
    """Return the highest point of h, and a gap by which it tops all other peaks and the edges.

    The search goes on for a while to show the `wanted` gap. Raise `InputError` unless one inner
    point is proved highest, with a negative definite Hessian.
    """
    if not is_finite(box) and any(len(term.tree.variables) > 1 for _, term, _ in additive_terms(h)):
        raise InputError("unless h is a sum of parts in one variable each, give finite ranges")
    search = _PeakSearch(h, box, wanted or arb(0))
    search.search([Subproblem.root(h, box)])
    return search.found


class _PeakSearch(BranchAndBound):
    """Lemma 18.3: the cells that are left hold the edges, and every stationary point not listed."""

    found: tuple[Peak, arb]

    def __init__(self, h: Function, box: Cell, wanted: arb) -> None:
        super().__init__("the search for the mode")
        self._h, self._box, self._wanted, self._idle = h, box, wanted, 0
        self._peaks: list[tuple[Peak, arb]] = []  # with their heights, the highest first
        self._best = (-INFINITY, [mpq(0)])  # the highest sample, and its place

    def bound(self, part: Subproblem) -> Subproblem:
        bounds = enclosure(self._h, part.cell, _DEGREE, part.bounds.bits, self._best[0])
        point = middle(part.cell)
        if (value := sample(self._h, point, bounds.bits, "h")) > self._best[0]:
            self._best = value.lower(), point
        return part._replace(bounds=bounds)

    def priorities(self, part: Subproblem) -> list[arb]:
        return [part.bounds.high.neg(exact=True)]

    def branch(self, part: Subproblem) -> list[Subproblem] | None:
        height = self._peaks[0][1] if self._peaks else -INFINITY
        is_last = self._idle > _MOST_IDLE_CELLS * len(self._box) or part.is_stuck(_MOST_SPLITS)
        if is_highest := height > part.bounds.high:
            self.found = self._leader(part.bounds.high)
            if self.found[1] >= self._wanted or is_last:
                return None
        elif is_last:
            raise self._refusal(part)
        if is_highest or self._best[0] > height or self._is_tied():
            self._idle += 1
        return [] if self._is_accounted_for(part) else part.halves(part.axis)

    def _is_accounted_for(self, part: Subproblem) -> bool:
        """Tell whether a cell is off the edge, and has no stationary point but a listed peak."""
        if self._touches_edge(part.cell):
            return False
        derivatives = self._h.derivatives
        with working_precision(part.bounds.bits + 64):
            box = hull(part.cell, part.bounds.bits)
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

    def _refusal(self, top: Subproblem) -> InputError:
        if self._is_tied() and not self._best[0] > self._peaks[0][1]:
            return self._tie()
        cell, (low, high) = top.cell, self._box[0]
        best_height, (best, *_) = self._best
        if top.bounds.high < INFINITY and len(cell) == 1 and abs(best) > _FAR_OUT:
            outer = Side(constant(best), high) if best > 0 else Side(low, constant(best))
            cell = cell if outer.is_finite else (outer,)
        where = landmark(self._h.names, cell)
        if top.bounds.high == INFINITY:
            return InputError(
                f"could not bound h near {where}, where it may be unbounded or undefined: "
                "Laplace's method needs a highest peak"
            )
        as_high = (part for part in self.open.values() if part.bounds.high >= best_height)
        if self._touches_edge(cell):
            cause = f"h seems to be as high on the edge of the range as anywhere, near {where}"
        elif rough := [part for part in as_high if not part.bounds.slopes]:
            where = landmark(self._h.names, rough[0].cell)
            cause = f"h is not smooth, or is undefined, at its highest point, near {where}"
        else:
            cause = f"the peak of h is flat, or a ridge, near {where}"
        return InputError(
            f"{cause}. Laplace's expansion needs a mode inside the range, "
            "with a negative definite second derivative."
        )


def newton_image(derivatives: Derivatives, box: Sequence[arb]) -> list[arb] | None:
    """Return a box that holds every stationary point of this one, which has at most one.

    Return None unless every matrix in the enclosure of the Hessian is proved invertible.
    """
    centre = [x.mid() for x in box]
    # Lemma 18.1: a stationary point in X lies in c - H(X)^-1 f'(c).
    step = _solved(derivatives(box)[1], derivatives(centre)[0])
    return [x - s for x, s in zip(centre, step, strict=True)] if step else None


def isolate(derivatives: Derivatives, start: Sequence[arb]) -> list[arb] | None:
    """Return a small box with just one stationary point, if Newton's steps find one."""
    point, last = [x.mid() for x in start], None
    for _ in range(_MOST_STEPS):
        gradient, hessian = derivatives(point)
        if not (step := _solved(hessian, gradient)):
            return None
        point = [(x - s).mid() for x, s in zip(point, step, strict=True)]
        size = max(s.abs_upper() for s in step)
        if size == 0 or (last is not None and not size < last):
            break
        last = size
    slack, box = arb((1, 8 - ctx.prec)), []
    for x, s in zip(point, step, strict=True):
        radius = 4 * abs(s) + (abs(x) + size) * slack + 2 * _TINIEST
        box.append((x if abs(x) > _TINIEST else 0) + around(radius))
    image = newton_image(derivatives, box)
    # Lemma 18.1: if the image lies in X, then X has a stationary point.
    return box if image and all(map(arb.contains, box, image)) else None


def _is_negative_definite(hessian: arb_mat) -> bool:
    """Tell whether every pivot of Gaussian elimination is proved negative."""
    rows = hessian.tolist()
    while rows:
        (pivot, *top), *rest = rows
        if not pivot < 0:
            return False
        rows = [
            [x - first * y / pivot for x, y in zip(row, top, strict=True)] for first, *row in rest
        ]
    return True


def _solved(matrix: arb_mat, vector: Sequence[arb]) -> list[arb]:
    """Return the solution, or nothing unless the matrix is proved invertible."""
    if not all(x.is_finite() for x in (*matrix.entries(), *vector)):
        return []
    try:
        solution = matrix.solve(arb_mat([[x] for x in vector]), algorithm="precond").entries()
    except ZeroDivisionError:
        return []
    return solution if all(x.is_finite() for x in solution) else []
