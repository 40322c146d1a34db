"""An integral in one variable: cells, with an expansion at each end and singular point."""

import math

from flint import acb, arb, ctx, fmpq

from ...number import InputError
from ...number.balls import magnitude
from ..ends.coefficients import NoRule, Unproved, ball
from ..ends.elementary import NeedsLogarithm
from ..ends.expander import Expander, Side
from ..ends.monomials import rank
from ..ends.tail import Divergent, Tail, integrate
from ..tree import Node, make, replace, variable
from .cells import DEEPEST, Cells, Stuck, place
from .continuation import Bounds, continuation
from .gauss import Box
from .singular import is_regular, singular_point

_FIRST_LENGTH = 3  # tuned: enough for a tail that falls exponentially
_LONGEST = 200  # tuned
_LEAST_DEEP, _TRY_DEEP = 16, 200  # tuned: depths for expansions in the logarithm
_MANY_TURNS = 500  # tuned
_MOST_TURNS = 10**6  # tuned: radians that the cells may have to follow
_MOST_POINTS = 1_000  # tuned


class Line(Cells):
    """Cells in the one variable `axis`."""

    def __init__(self, tree: Node, axis: str, bits: int, name: str) -> None:
        super().__init__(tree, bits, name)
        self.axis, self._points = axis, 0

    def add_range(self, low: Side | arb, high: Side | arb) -> None:
        """Add the range between two points in order. A plain ball needs no expansion."""
        ends = [end if isinstance(end, arb) else _position(end) for end in (low, high)]
        finite = [end for end in ends if end.is_finite()]
        tails: list[_End | None] = []
        for end, at in zip((low, high), ends, strict=True):
            if isinstance(end, arb) or (
                at.is_finite() and is_regular(self.tree, self.axis, ball(end.place))
            ):
                tails.append(None)
                continue
            if at.is_finite():
                depth = 3 - magnitude((ends[1] - ends[0]).lower()) if len(finite) == 2 else 0
            else:
                depth = 1 + max((magnitude(x.abs_upper()) for x in finite), default=0)
            tails.append(_End(self, end, max(depth, 2)))
        inner = [at if tail is None else tail.edge() for at, tail in zip(ends, tails, strict=True)]
        if not inner[0] < inner[1]:
            raise Stuck({self.axis: inner[0]}, "its singular points lie too close together")
        anchors = [tail.anchor if tail else None for tail in tails]
        if tails[0] and tails[1] and len(finite) == 2:
            middle = ((inner[0] + inner[1]) / 2).mid()
            self.add({self.axis: (inner[0], middle)}, anchors[0])
            self.add({self.axis: (middle, inner[1])}, anchors[1])
        else:
            near = [
                a for a, at in zip(anchors, ends, strict=True) if a is not None and at.is_finite()
            ]
            self.add({self.axis: (inner[0], inner[1])}, near[0] if near else None)
        for tail in filter(None, tails):
            tail.start()

    def refine(self, box: Box, direct: arb, anchor: arb | None) -> None:
        """Treat a cell that is long beside its distance from a singular point in logarithms."""
        middle = None if anchor is None else _geometric_mean(*box[self.axis], anchor, 3)
        tree, is_smooth = self.tree, middle is not None
        if is_smooth and (ready := continuation(tree)).has_steps:
            bounds = Bounds(ready, {self.axis: acb(arb.union(*box[self.axis]))})
            tree, is_smooth = bounds.branch(), bounds.value.is_finite()
        if anchor is None or middle is None or not is_smooth:
            super().refine(box, direct, anchor)
        elif not (anchor.is_zero() and self._planned_in_logarithms(tree, box, direct, middle)):
            self.cut(box, self.axis, middle, anchor)

    def _planned_in_logarithms(self, tree: Node, box: Box, direct: arb, middle: arb) -> bool:
        sign, grown = 1 if middle > 0 else -1, make("exp", variable(self.axis))
        low, high = ((sign * end).log() for end in box[self.axis][::sign])
        size = self.sample({self.axis: middle}) * abs(middle) * (high - low)
        tree = replace(tree, {self.axis: sign * grown}) * grown
        return not self.plan(tree, {self.axis: (low, high)}, direct, size, None)

    def split(self, box: Box, axes: list[str], anchor: arb | None, bounds: Bounds | None) -> None:
        """Split a cell at its singular point, or else halve it."""
        low, high = box[self.axis]
        bounds = bounds or Bounds(continuation(self.tree), {self.axis: acb(low.union(high))})
        if not bounds.value.is_finite() and (point := singular_point(self.axis, low, high, bounds)):
            at = _position(point)
            is_inside = (low < at or low == at) and (at < high or at == high)
            if is_inside and not is_regular(self.tree, self.axis, acb(at)):
                self._points += 1
                if self._points > _MOST_POINTS:
                    reason = f"it has over {_MOST_POINTS:,} kinks, jumps or singular points"
                    raise Stuck({self.axis: at}, reason, is_final=True)
                if low < at:
                    self.add_range(low, point._replace(direction=-1))
                if at < high:
                    self.add_range(point, high)
                return
        middle = _geometric_mean(low, high, arb(0) if anchor is None else anchor, 8)
        if middle is not None and anchor is None:
            anchor = arb(0)
        self.cut(box, self.axis, (low + high) / 2 if middle is None else middle, anchor)


class _End:
    """The part of the range where t <= 2^-depth, which shrinks until its error is small."""

    def __init__(self, line: Line, side: Side, depth: int) -> None:
        self._line, self._side, self._depth = line, side, depth
        self._length, self._is_deep, self._turns = _FIRST_LENGTH, False, arb(0)
        self._has_series, self._last_wave = False, (1, arb(0))
        self._usual_length = min(6 + line.bits // 20, 48)  # tuned: against more cells
        self.anchor = arb(0) if side.place is None else _position(side)

    def edge(self) -> arb:
        """Return the point where the cells take over."""
        sign = 1 if self._side.place is None else -1
        return self.anchor + arb((self._side.direction, sign * self._depth))

    def start(self) -> None:
        """Enter the line's queue."""
        try:
            self._advance(None)
        except Stuck:
            if self._side.place is None:
                self._line.subdivide()  # one of endless poles, as of tan, shows divergence
            raise

    def _advance(self, tail: Tail | None) -> None:
        line, before, depth = self._line, self.edge(), self._depth
        while tail is None or tail.error > line.tolerance:
            if tail is not None:
                self._improve(tail)
            was_first, tail = tail is None, self._enclose()
            if was_first or line.scale.is_zero():
                break
        if self._depth > depth:
            edge = self.edge()
            if not abs(edge - self.anchor) > abs(self.anchor) * arb((1, 24 - ctx.prec)):
                raise self._stuck("it needs more bits there")
            line.add({line.axis: (edge, before) if edge < before else (before, edge)}, self.anchor)
        line.enqueue(tail.value, tail.error, lambda: self._advance(tail))

    def _improve(self, tail: Tail) -> None:
        """Choose more terms, or a smaller end, from the term that errs most."""
        assert tail.remainder is not None
        if self._turns > _MOST_TURNS or self._depth > DEEPEST:
            raise self._stuck("it falls too slowly there for the way that it varies", is_final=True)
        (falls, *_), power, _ = rank(tail.remainder)
        line, order, step = self._line, 1 - float(power), self._depth
        missing = float((tail.error / line.tolerance).log()) / math.log(2) if line.scale > 0 else 0
        if tail.is_by_parts:  # the phase may grow very fast, or very slowly
            self._length = max(self._length, min(8 + line.bits // 4, _LONGEST))
            step, turns_before = self._last_wave
            step *= 2 if self._turns < 2 * turns_before else 1
            self._last_wave = step, self._turns
        elif falls[0] and 0 < missing < line.bits:
            # An exponential: the bits that it has gained at least double with each step.
            step = max(math.ceil(math.log2(line.bits / (line.bits - missing))), self._depth // 4)
        elif falls[0] == 0 and (order <= 0 or self._turns > 0 or self._has_series):
            # Cells cost far more here than terms do.
            length = min(8 + line.bits // 4, _LONGEST)
            if self._turns > _MANY_TURNS and self._length < _LONGEST:
                length, step = min(2 * self._length, _LONGEST), 0
            elif self._length < length or self._turns > 0:
                step = 2
            elif order > 0 and missing:
                step = math.ceil(missing / order)
            self._length = max(length, self._length)
        elif falls[0] == 0:
            added = max(self._usual_length - self._length, 0)
            self._length += added
            if missing and not self._is_deep:
                step = math.ceil((missing + 4 - added * self._depth) / (order + added))
        if missing > 2 * line.bits:  # the series has not begun to converge, and tells nothing
            step = min(step, max(self._depth // 2, 2))
        self._depth += max(min(step, 16 + 4 * self._depth), 1)

    def _enclose(self) -> Tail:
        """Return the first enclosure that more terms and a smaller end give."""
        line, needs_logarithm = self._line, False
        while self._depth <= DEEPEST:
            epsilon = arb((1, -self._depth))
            scale = Expander(line.axis, self._side, epsilon, self._length, self._is_deep)
            try:
                f = scale.scaled(scale.expand(line.tree), fmpq(1), scale.jacobian)
                tail = integrate(scale, f, line.tolerance)
            except Divergent as manner:
                where = place({line.axis: _position(self._side)})
                raise InputError(f"{line.name} diverges {manner} at {where}") from None
            except NoRule as name:
                raise self._stuck(f"no expansion of {name} is known there", is_final=True) from None
            except Unproved as obstacle:
                line.sample({line.axis: self.edge()})
                if isinstance(obstacle, NeedsLogarithm) and not self._is_deep:
                    needs_logarithm = self._is_deep = True
                    self._depth = max(self._depth, _LEAST_DEEP)
                    continue
                self._length = max(self._length, min(2 * self._length, 2 * self._usual_length))
                self._depth += max(self._depth // 2, 2) if self._depth < 64 else self._depth
                if self._depth > _TRY_DEEP and not needs_logarithm:
                    self._is_deep = not self._is_deep
            else:
                self._turns, self._has_series = scale.turns, scale.has_series
                return tail
        raise self._stuck("no bound on the integrand was found there")

    def _stuck(self, reason: str, is_final: bool = False) -> Stuck:
        return Stuck({self._line.axis: _position(self._side)}, reason, is_final)


def _position(side: Side) -> arb:
    return arb.pos_inf() * side.direction if side.place is None else ball(side.place).real


def _geometric_mean(low: arb, high: arb, anchor: arb, ratio: int) -> arb | None:
    """Return a power of two from the anchor, between ends whose distances differ by the ratio."""
    if not (low > anchor or high < anchor):
        return None
    near, far = sorted(abs(end - anchor).mid() for end in (low, high))
    if not far > ratio * near:
        return None
    distance = arb((1, (magnitude(near) + magnitude(far)) // 2 - 1))
    distance = distance if 1.2 * near < distance < far / 1.2 else (near * far).sqrt()
    return anchor + distance if low > anchor else anchor - distance
