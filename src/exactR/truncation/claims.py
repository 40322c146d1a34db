"""A claimed bound on a series' remainder, and the search for an order and point that refute it."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from flint import acb, arb, ctx
from gmpy2 import mpq

from ..formulas.balls import Program
from ..formulas.exact import substitute
from ..formulas.summation import Diverges
from ..formulas.summation.forms import linear
from ..formulas.tree import ZERO, Node, constant, walk
from ..formulas.values import certified
from ..number import Certified, InputError, Undecided, enclose, working_precision
from ..ranges.cells import Box, Point, Side
from .remainders import Terms, bits_at


class Witness(NamedTuple):
    """An order and a point at which the remainder is above the bound."""

    order: int
    point: Point


class RemainderClaim(NamedTuple):
    """|remainder| <= bound, or that times |sum|, at each order from `start` and each x in `over`.

    In `bound` the order is written as the index.
    """

    terms: Terms
    bound: Node
    start: int
    over: Box  # of one variable, or of none
    is_relative: bool

    def points(self, count: int) -> list[Point]:
        """Return a grid on the range."""
        if not self.over:
            return [{}]
        return [{x: constant(q)} for x, side in self.over.items() for q in side.grid(count)]

    def ends(self) -> list[Point]:
        """Return the finite ends of the range."""
        if not self.over:
            return [{}]
        return [{x: end} for x, side in self.over.items() for end in side if isinstance(end, Node)]

    def pieces(self) -> list["RemainderClaim"]:
        """Cut the range at 0, and where a base, a modulus or a choice plainly changes sign."""
        if not self.over:
            return [self]
        ((name, side),) = self.over.items()
        turning = (n for n in walk(self.terms.tree, self.bound) if n.name in ("^", "abs", "_where"))
        lines = (linear(n.args[0], name) for n in turning if n.args[0].variables == {name})
        roots = [(-b / a).rational for a, b in filter(None, lines)]
        low, high = side.inner()
        cuts = sorted({q for q in (mpq(0), *roots) if q is not None and low < q < high})
        ends = pairwise((side.low, *map(constant, cuts), side.high))
        return [self._replace(over={name: Side(*pair)}) for pair in ends]

    def limit(self, order: int, point: Point) -> Certified:
        """Return the bound on the remainder itself."""
        there = point | {self.terms.index: constant(order)}
        limit = certified(substitute(self.bound, there), f"the bound at order {order}")
        return limit * abs(self.terms.at(point).remainder(-math.inf)) if self.is_relative else limit

    def rows(self, orders: range, point: Point) -> list[tuple[int, arb, arb]]:
        """Return each order with rough balls around its remainder's size and its bound."""
        terms, bound = self.terms.at(point), Program(substitute(self.bound, point))
        with working_precision(bits_at(orders[-1]) + 32):
            values = bound.along(terms.index, list(map(acb, orders)), {})
            if not any(map(acb.is_finite, values)):  # and here the series may diverge
                return [(n, arb("nan"), arb("nan")) for n in orders]
            unit = abs(enclose(terms.remainder(-math.inf), ctx.prec)) if self.is_relative else 1
            sizes = [abs(ball) for _, ball in terms.downward(orders[0], orders[-1])][::-1]
            limits = [b.real * unit if b.imag.is_zero() else arb("nan") for b in values]
        return list(zip(orders, sizes, limits, strict=True))

    def is_false_at(self, order: int, point: Point) -> bool | None:
        """Decide the claim at one order and point; None if the two sides cannot be told apart."""
        remainder, limit = self.terms.at(point).remainder(order), self.limit(order, point)
        for factor in (1, 4, 24):  # tuned: a closer pair is likely to be a tie
            with working_precision(bits := factor * bits_at(order)):
                size, most = abs(enclose(remainder, bits)), enclose(limit, bits)
            if size > most or size <= most:
                return bool(size > most)
        return None

    def witness_among(self, first: int, count: int, points: list[Point]) -> Witness | None:
        """Return the witness of least order that rough balls show in a run of orders."""
        found, faults = [], []
        for point in points:
            try:
                rows = self.rows(range(first, first + count), point)
            except Diverges:
                raise
            except InputError as fault:  # such as 0/0 at an end of the range
                faults.append(fault)
            except Undecided:
                pass
            else:
                found += [Witness(n, point) for n, size, limit in rows if size > limit]
        if len(faults) == len(points) and first == self.start:
            raise faults[0]
        return min(found, key=lambda witness: witness.order, default=None)

    def far_witness(self, hints: Iterable[Point]) -> Witness | None:
        """Search on a finer grid, at orders that grow geometrically, and where a proof failed."""
        points = self.points(9)
        for name, side in self.over.items():
            low, high = side.inner()
            gaps = [(high - low) / 2**k for k in (6, 16, 48)] if side.is_finite else []
            points += [{name: constant(x)} for gap in gaps for x in (low + gap, high - gap)]
        if found := self.witness_among(self.start, 100, points):
            return found
        trials = [(self.start + 8**k, self.points(3)) for k in range(2, 22)]
        for hint in hints:
            order = int(hint.get(self.terms.index, ZERO).rational or 0)
            there = [{name: hint[name]} for name in self.over if name in hint] or self.points(3)
            trials += [(n, there) for n in (order, 4 * order) if n > self.start]
        trials.sort(key=lambda trial: trial[0])
        return next(filter(None, (self.witness_among(n, 8, xs) for n, xs in trials)), None)
