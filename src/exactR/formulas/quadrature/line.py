"""An integral in one variable: adaptive Gauss–Jacobi cells, and its singular or infinite ends.

An end is a Jacobi weight if it can be, which is 2 to 3 times as quick as the general way: an
asymptotic expansion with a remainder, integrated term by term. An end may also be cut off where a
majorant shows it to be negligible. That is 2 to 3 times as quick if the integrand falls
exponentially, and it reaches some that have no expansion, such as ln ln ln(1/x).
"""

import math
from contextlib import suppress
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from ...integrate.adaptive_gauss import UNKNOWN, Cell, as_balls
from ...number import around, to_arb
from ...number.balls import magnitude
from ..balls import program_of
from ..ends.coefficients import NoRule, Unproved, ball
from ..ends.elementary import NeedsLogarithm
from ..ends.expander import Expander, Side, side_of
from ..ends.majorant import majorant, power_law
from ..ends.monomials import rank
from ..ends.tail import Divergent, Tail, integrate
from ..faces import JacobiWeights, with_face_factors
from ..reading import End
from ..regions import is_root
from ..table import STEPS
from ..tree import Node, variable, walk
from .cells import DEEPEST, Cells, Diverges, NotKnownReal, Stuck, geometric_mean, sample
from .continuation import Bounds, continuation
from .singular import is_regular, singular_point

_FIRST_LENGTH = 3  # tuned: terms that are enough for a tail that falls exponentially
_LONGEST = 200  # tuned: more terms cost more than the cells that they save
_LEAST_DEEP, _TRY_DEEP = 16, 200  # tuned: depths from which ln t is expanded in, if needed or not
_MANY_RADIANS = 500  # tuned: past these, more terms are cheaper than more cells
_MOST_RADIANS = 10**6  # tuned: that the cells may have to follow, before the end is given up
_MANY_SCALES = 100  # tuned: past this ratio of its ends, a range needs fewer cells in logarithms
_MOST_POINTS = 1_000  # tuned: kinks, jumps and singular points, which bounds the time to fail
_FEW_FAILURES = 4  # tuned: more speed up easy integrals, and slow down peaks and singular points
_MOST_JACOBI_BITS = 300  # tuned: past these, Jacobi's nodes cost more than an expansion
_SLOWEST_DECAY = 1 / 8  # tuned: a tail that falls as a lower power is cheaper to expand
_MOST_TRUNCATIONS = 6  # tuned: tries of a majorant, before the end is expanded instead
_LATE_START = 3  # tuned: steps further, where an exponential may have overtaken a power
_RECENT = 16  # tuned: anchors that are searched, since a cell is near the last ones found
ELEMENTARY = {
    *"+-*/^", *STEPS, "exp", "expm1", "log", "log1p", "sin", "cos", "sinh", "cosh", "tanh",
    "asin", "acos", "atan", "asinh", "acosh", "atanh",
}  # fmt: skip


class _Majorant(NamedTuple):
    """A bound on an end's integral, and the power of t that it falls as."""

    depth: int
    bound: arb
    decay: float
    is_power: bool  # or else it falls faster and faster


class Line(Cells):
    """Cells in the one variable `axis`."""

    def __init__(self, tree: Node, axis: str, bits: int, name: str) -> None:
        super().__init__(tree, bits, name)
        self.axis, self._points = axis, 0
        nodes = program_of(tree).nodes
        self.is_costly = any(n.args and n.variables and n.name not in ELEMENTARY for n in nodes)
        self.has_steps = continuation(tree).has_steps
        self._anchors: list[arb] = []  # singular points, toward which the cells shrink

    def integrate(self, low: End, high: End) -> arb:
        """Return the integral between two ends in order."""
        ends = [self._end(side_of(low, 1)), self._end(side_of(high, -1))]
        sides = {k: end for k, end in enumerate(ends) if isinstance(end, Side)}
        singular = {k: _position(side) for k, side in sides.items() if side.place is not None}
        if singular and self.bits <= _MOST_JACOBI_BITS and any(map(is_root, walk(self.tree))):
            ranges = {self.axis: (low, high)}
            self.weights = JacobiWeights(with_face_factors(self.tree, ranges), ranges)
            for k, at in singular.items():
                if (face := (self.axis, k)) not in self.weights.exponents:
                    continue
                if is_regular(self.weights.without([face]), self.axis, acb(at)):
                    ends[k] = self.faces[face] = at
        plain = [end for end in ends if isinstance(end, arb)]
        if len(plain) == 2 and geometric_mean(plain[0], plain[1], arb(0), _MANY_SCALES) is not None:
            self.add_anchor(arb(0))
        self._add_range(*ends)
        return self.run()

    @property
    def _seems_easy(self) -> bool:
        """Most integrals need few cells, whose ranges and singular points are not worth seeking."""
        return self.failures < _FEW_FAILURES and not self.has_steps

    def add(self, cell: Cell) -> None:
        """Add a cell."""
        if self._seems_easy:
            self.enqueue(UNKNOWN, UNKNOWN, lambda: self.refine(cell, UNKNOWN))
        else:
            super().add(cell)

    def split(self, cell: Cell, axes: list[str]) -> None:
        """Split a cell at its singular point, or else halve it."""
        low, high = cell[self.axis]
        if (point := self._singular_point(cell)) is not None:
            at = _position(point)
            is_inside = (low < at or low == at) and (at < high or at == high)
            is_new = not any(at.overlaps(face) for face in self.faces.values())
            if is_inside and is_new and not is_regular(self.tree, self.axis, acb(at)):
                self._points += 1
                if self._points > _MOST_POINTS:
                    reason = f"it has over {_MOST_POINTS:,} kinks, jumps or singular points"
                    raise Stuck({self.axis: at}, reason)
                if low < at:
                    self._add_range(low, point._replace(direction=-1))
                if at < high:
                    self._add_range(point, high)
                return
        anchor = self.anchor(cell, self.axis)
        self.cut(cell, self.axis, arb(0) if anchor is None else anchor)

    def _singular_point(self, cell: Cell) -> Side | None:
        if self._seems_easy:
            return None
        bounds = Bounds(continuation(self.weighted(cell)[0]), as_balls(cell))
        if bounds.value.is_finite():
            return None
        return singular_point(self.axis, *cell[self.axis], bounds)

    def add_anchor(self, anchor: arb) -> None:
        """Note a point near which the integrand varies like a power."""
        if not any(anchor is known for known in self._anchors[-_RECENT:]):
            self._anchors.append(anchor)

    def anchor(self, cell: Cell, axis: str) -> arb | None:
        """Return the nearest of the last singular points."""
        low = cell[axis][0]
        return min(self._anchors[-_RECENT:], key=lambda at: abs(at - low).mid(), default=None)

    def _end(self, side: Side) -> Side | arb:
        """Return a plain ball for an end that needs no expansion."""
        if side.place is not None and is_regular(self.tree, self.axis, ball(side.place)):
            return _position(side)
        return side

    def _add_range(self, low: Side | arb, high: Side | arb) -> None:
        ends = [end if isinstance(end, arb) else _position(end) for end in (low, high)]
        finite = [end for end in ends if end.is_finite()]
        tails, inner = [], list(ends)
        for k, end in enumerate((low, high)):
            if isinstance(end, Side):
                if not ends[k].is_finite():
                    depth = 1 + max((magnitude(x.abs_upper()) for x in finite), default=0)
                else:
                    depth = 3 - magnitude((ends[1] - ends[0]).lower()) if len(finite) == 2 else 0
                tails.append(_End(self, end, max(depth, 2)))
                inner[k] = tails[-1].edge()
        if not inner[0] < inner[1]:
            reason = "its singular points lie too close together"
            raise Stuck({self.axis: inner[0]}, reason, is_final=False)
        cell = {self.axis: (inner[0], inner[1])}
        if len(tails) == len(finite) == 2:
            self.cut(cell, self.axis, None)
        else:
            self.add(cell)
        for tail in tails:
            tail.start()


class _End:
    """The part of the range where t <= 2^-depth, which shrinks until its error is small."""

    def __init__(self, line: Line, side: Side, depth: int) -> None:
        self._line, self._side, self._depth = line, side, depth
        self._length, self._is_deep, self._radians = _FIRST_LENGTH, False, arb(0)
        self._has_series, self._last_step = False, (1, arb(0))
        # tuned: terms against cells, where cells are cheap and where they are dear
        self._usual_length = min(6 + line.bits // 20, 48)
        self._long_length = min(8 + line.bits // 4, _LONGEST)
        self.anchor = arb(0) if side.place is None else _position(side)

    def edge(self, depth: int | None = None) -> arb:
        """Return the point where the cells take over."""
        sign = 1 if self._side.place is None else -1
        return self.anchor + arb((self._side.direction, sign * (depth or self._depth)))

    def start(self) -> None:
        """Enter the line's queue."""
        line, found = self._line, None
        if self.anchor.is_zero() and not line.is_costly:
            found = self._majorant(self._depth) or self._majorant(self._depth + _LATE_START)
        if self._side.place is not None or (found is not None and found.is_power):
            line.add_anchor(self.anchor)
        if found is None:
            self._expand()
            return
        if found.is_power:  # a short expansion is often exact, and else shrinks the end less
            with suppress(Unproved):
                self._enqueue(self._tail())
                return
        line.enqueue(UNKNOWN, arb(0), lambda: self._truncate(found))

    def _majorant(self, depth: int) -> _Majorant | None:
        """Bound the integral of the modulus, if the integrand is near a power, or falls faster."""
        rate = 1 if self._side.place is None else -1
        size = power_law(rate * depth, rate, rate * depth, rate)
        x = size if self._side.direction > 0 else -size
        found = majorant(self._line.tree, {variable(self._line.axis): x})
        if found is None or not (decay := -found.q - rate) > _SLOWEST_DECAY:
            return None
        is_power = found.p > -math.inf
        if is_power and not (found.low > 0 and found.q - found.p < 1):
            return None
        # Lemma 7.14: ρ^(-1 - k) has the integral 1/k.
        bound = (found.high * size.high / to_arb(decay)).abs_upper()
        return _Majorant(depth, bound, float(decay), is_power)

    def _truncate(self, found: _Majorant | None) -> None:
        """Shrink the end until its majorant is negligible, if that is easy. Else expand it."""
        line = self._line
        for _ in range(_MOST_TRUNCATIONS):
            if found is None or not line.scale > 0:
                break
            if found.bound <= line.tolerance:
                if self._oscillates(found.depth):
                    break
                self._add_cell(self._depth, found.depth)
                line.total += around(found.bound)
                return
            missing = float((found.bound / line.tolerance).log()) / found.decay
            if not found.is_power:  # at least e^-x, whose decay doubles with each step
                missing = math.log1p(missing)
            steps = math.ceil(min(missing / math.log(2), 4 * line.bits))
            found = self._majorant(found.depth + steps)
        self._expand()

    def _oscillates(self, depth: int) -> bool:
        """Tell whether cells down to this depth would have to follow many oscillations."""
        values = program_of(self._line.tree).values({self._line.axis: self.edge(depth)})
        phases = (values[node.args[0]] for node in values if node.name in ("sin", "cos", "floor"))
        return not all(abs(phase) < _MANY_RADIANS for phase in phases)

    def _add_cell(self, outer: int, inner: int) -> None:
        """Hand the cells what the end gives up between two depths."""
        if inner <= outer:
            return
        ends = self.edge(outer), self.edge(inner)
        if not abs(ends[1] - self.anchor) > abs(self.anchor) * arb((1, 24 - ctx.prec)):
            raise self._stuck("it needs more bits there")
        self._line.add({self._line.axis: ends if ends[0] < ends[1] else ends[::-1]})

    def _expand(self) -> None:
        line = self._line
        if self._side.place is not None and not line.is_costly and not line.has_steps:
            # Most such ends need these terms and this depth, and then one expansion is enough.
            depth = self._depth + max(math.ceil((line.bits + 4) / self._usual_length) - 2, 0)
            if not self._oscillates(depth):
                self._add_cell(self._depth, depth)
                self._length, self._depth = self._usual_length, depth
        try:
            self._advance(None)
        except Stuck:
            if self._side.place is None:
                line.subdivide()  # one of endless poles, as of tan, shows divergence
            raise

    def _advance(self, tail: Tail | None) -> None:
        line, depth = self._line, self._depth
        while tail is None or tail.error > line.tolerance:
            if tail is not None:
                self._improve(tail)
            was_first, tail = tail is None, self._enclose()
            if was_first or line.scale.is_zero():
                break
        self._add_cell(depth, self._depth)
        self._enqueue(tail)

    def _enqueue(self, tail: Tail) -> None:
        self._line.enqueue(tail.value, tail.error, lambda: self._advance(tail))

    def _improve(self, tail: Tail) -> None:
        """Choose more terms, or a smaller end, from the term that errs most."""
        assert tail.remainder is not None
        if self._radians > _MOST_RADIANS or self._depth > DEEPEST:
            raise self._stuck("it falls too slowly there for the way that it varies", is_final=True)
        line = self._line
        missing = float((tail.error / line.tolerance).log()) / math.log(2) if line.scale > 0 else 0
        step = self._depth
        if tail.is_by_parts:
            # The phase may grow very fast or very slowly. Double the step until it doubles too.
            self._length = max(self._length, self._long_length)
            step, radians_before = self._last_step
            if self._radians < 2 * radians_before:
                step *= 2
            self._last_step = step, self._radians
        elif not tail.is_exponential:
            step = self._lengthen(1 - float(rank(tail.remainder)[1]), missing)
        elif 0 < missing < line.bits:
            # The bits that an exponential has gained at least double with each step.
            doublings = math.ceil(math.log2(line.bits / (line.bits - missing)))
            step = max(min(doublings, 3), self._depth // 4)
        if missing > 2 * line.bits:  # the series has not begun to converge, and tells nothing
            step = min(step, max(self._depth // 2, 2))
        self._depth += max(min(step, 16 + 4 * self._depth), 1)

    def _lengthen(self, order: float, missing: float) -> int:
        """Take more terms against an error that falls as t^order, and return a step in depth.

        `missing` is the number of bits still to gain, or 0 if that is not known.
        """
        before = self._length
        if order > 0 and not self._radians > 0 and not self._has_series:
            self._length = max(before, self._usual_length)
            if not missing or self._is_deep:
                return self._depth
            added = self._length - before
            return math.ceil((missing + 4 - added * self._depth) / (order + added))
        # Cells cost far more here than terms do.
        many = _MANY_RADIANS / 5 if self._line.is_costly else _MANY_RADIANS
        if self._radians > many and before < _LONGEST:
            self._length = min(2 * before, _LONGEST)
            return 0
        self._length = max(before, self._long_length)
        if self._length > before or self._radians > 0:
            return 2
        return math.ceil(missing / order) if order > 0 and missing else self._depth

    def _enclose(self) -> Tail:
        """Return the first enclosure that more terms and a smaller end give."""
        needs_logarithm = False
        while self._depth <= DEEPEST:
            try:
                return self._tail()
            except NoRule as name:
                raise self._stuck(f"no expansion of {name} is known there", is_final=True) from None
            except Unproved as obstacle:
                self._require_real()
                if isinstance(obstacle, NeedsLogarithm) and not self._is_deep:
                    needs_logarithm = self._is_deep = True
                    self._depth = max(self._depth, _LEAST_DEEP)
                    continue
                self._length = max(self._length, min(2 * self._length, 2 * self._usual_length))
                self._depth += max(self._depth // 2, 2) if self._depth < 64 else self._depth
                if self._depth > _TRY_DEEP and not needs_logarithm:
                    self._is_deep = not self._is_deep
        raise self._stuck("no bound on the integrand was found there")

    def _tail(self) -> Tail:
        """Integrate the expansion of the present length and depth, or raise `Unproved`."""
        line, epsilon = self._line, arb((1, -self._depth))
        expander = Expander(line.axis, self._side, epsilon, self._length, self._is_deep)
        f = expander.expand(line.tree).scaled(fmpq(1), expander.jacobian)
        try:
            tail = integrate(f, line.tolerance)
        except Divergent as manner:
            raise Diverges({line.axis: _position(self._side)}, str(manner)) from None
        if self._is_deep or not tail.is_exponential:  # then cells in logarithms serve best
            line.add_anchor(self.anchor)
        self._radians, self._has_series = f.scale.radians, expander.has_series
        return tail

    def _require_real(self) -> None:
        """Raise if the integrand has complex parts at the edge, which no smaller end would mend."""
        tree, point = self._line.tree, {self._line.axis: self.edge()}
        sample(tree, point)
        bounds = Bounds(continuation(tree), {self._line.axis: acb(self.edge())})
        if bounds.value.is_finite() and not bounds.is_real:
            raise NotKnownReal(point)

    def _stuck(self, reason: str, is_final: bool = False) -> Stuck:
        return Stuck({self._line.axis: _position(self._side)}, reason, is_final)


def _position(side: Side) -> arb:
    return arb.pos_inf() * side.direction if side.place is None else ball(side.place).real
