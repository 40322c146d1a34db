"""A bound on a series' remainder at every order and every x: a proof, or a witness.

From some order N on, a majorant proves it. Each lower order is an inequality in x alone, between
the bound and a partial sum with the majorant of its rest (Lemma 22.10).
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from gmpy2 import mpq

from ..files.sheets import Sheet
from ..formulas.parser import call
from ..formulas.tree import ZERO, Node, constant
from ..number import ExactRError, InputError, TooCostly, Undecided, checkpoint
from ..number.resources import request
from ..ranges.cells import Point
from ..ranges.signs import negative_point
from ..scoring.inequalities import exactly, where
from ..scoring.verdicts import BoundCheck, digits_apart
from .claims import RemainderClaim, Witness
from .factors import OrderRegion
from .majorants import Majorants
from .remainders import least_order

_FIRST_ORDERS = 12  # tuned: sampled before any proof is tried
_MOST_ON_A_RANGE, _MOST_AT_A_POINT = 400, 200_000  # tuned: orders that are checked one at a time
_MOST_TERMS = 512  # tuned: of a partial sum that is bounded on a range
_MOST_FAILURES = 4  # tuned: inequalities left undecided, before a witness is sought instead
_MOST_WITNESSES = 30  # tuned: that a cutoff is raised past
_RELATIVE_SLACK = mpq(1, 2**24)  # tuned: what a lower bound on the sum may give away
_SAMPLED_ORDERS = 30  # tuned: for the looseness, which is an estimate


@dataclass(frozen=True, repr=False)
class RemainderCheck(BoundCheck):
    """The answer of `Series.check_remainder`: a `BoundCheck`, which is true only if it is proved.

    For a refuted bound, `point` has the order n and the value of any variable with a range, and
    `error` is the size of the remainder there. For a proved one `error` is None, and `looseness` is
    the least ratio of the bound to the remainder at the first orders on a grid: an estimate.
    """

    _remainders: RemainderClaim | None = field(default=None, compare=False)
    _shown: Witness | None = field(default=None, compare=False)

    def __str__(self) -> str:
        if self.witness is not None or self._remainders is None:
            return super().__str__()
        where = " on the whole range" if self._remainders.over else ""
        return f"proved for every n >= {self._remainders.start}{where}"

    def _sheet(self) -> Sheet:
        return Sheet(
            ["verdict", "remainder", "looseness"], [[self.verdict, self.error, self.looseness]]
        )


def judge(claim: RemainderClaim, letter: str) -> RemainderCheck:
    """Decide a claim. `letter` is the user's name for the order."""
    with request():
        try:
            if found := _witness(claim):
                return _refuted(claim, found, letter)
        except (Undecided, TooCostly) as obstacle:
            check = RemainderCheck("undecided", math.nan, None, str(obstacle))
            point = claim.points(3)[-1]
        else:
            looseness, point = _tightest(claim)
            check = RemainderCheck("proved", looseness, None)
    return replace(check, _remainders=claim, _shown=Witness(claim.start, point))


def _witness(claim: RemainderClaim) -> Witness | None:
    """Return where a claim is false, or None if it is proved. May raise `Undecided`."""
    _require_value(claim, claim.start)
    pieces, points = claim.pieces(), claim.points(3)
    points += [cut for piece in pieces[1:] if (cut := piece.ends()[0]) not in points]
    if found := claim.witness_among(claim.start, _FIRST_ORDERS, points):
        return found
    obstacles = []
    for piece in pieces:
        try:
            if found := _Proof(piece).witness():
                return found
        except Undecided as obstacle:  # another piece may refute it
            obstacles.append(obstacle)
    if obstacles:
        raise obstacles[0]
    return None


def cutoff(claim: RemainderClaim) -> int:
    """Return the least order from which a constant bound holds on the whole range."""

    def least_at(point: Point) -> int:
        return least_order(claim.terms.at(point), claim.limit(0, point))

    pieces = claim.pieces()
    order = max(least_at(point) for piece in pieces for point in piece.ends())
    for piece in pieces:
        if not piece.over or _is_worst_at_an_end(piece, order):
            continue
        for _ in range(_MOST_WITNESSES):
            if (found := _witness(piece._replace(start=order))) is None:
                break
            order, name = least_at(found.point), piece.terms.at(found.point).name
        else:
            raise Undecided(f"no order was found for the whole range: {name} needs {order:,}")
    return order


def _tightest(claim: RemainderClaim) -> tuple[float, Point]:
    """Return the least ratio of the bound to the remainder at a few orders, and its point."""
    found = [(math.inf, claim.points(3)[-1])]
    for point in claim.points(3):
        with suppress(ExactRError):
            rows = claim.rows(range(claim.start, claim.start + _SAMPLED_ORDERS), point)
            found += [(float(b / size), point) for _, size, b in rows if size > 0 and b > 0]
    return min(found, key=lambda pair: pair[0])


def _refuted(claim: RemainderClaim, found: Witness, letter: str) -> RemainderCheck:
    order, point = found
    size, limit = abs(claim.terms.at(point).remainder(order)), claim.limit(order, point)
    digits = digits_apart(size, limit, 3)
    words = (
        f"at {where({letter: constant(order)} | point)} the remainder's size is "
        f"{size.digits(digits)}, above the bound {limit.digits(digits)}"
    )
    looseness = float(limit.arb(53) / size.arb(53)) if limit > 0 else 0.0
    place: dict[str, Any] = {letter: order, **exactly(point)}
    return RemainderCheck("refuted", looseness, size, words, place, _remainders=claim, _shown=found)


def _require_value(claim: RemainderClaim, order: int) -> None:
    bound = claim.terms.put(claim.bound, order)
    if not OrderRegion(claim.over).seen_signs(call("abs", bound) + 1):
        raise InputError(f"the bound has no value at order {order}: give a later start")


def _is_worst_at_an_end(claim: RemainderClaim, order: int) -> bool:
    """Tell whether an order that serves the two ends of the range is sure to serve between."""
    terms = claim.terms
    if claim.is_relative:
        if terms.low == -math.inf:
            return False
        return Majorants(terms, int(terms.low), claim.over).is_share_monotone()
    own = Majorants(terms, order, claim.over)
    if own.is_monotone():
        return True
    sizes = replace(terms, tree=own.amplitude[0], low=order)  # the series without its sines
    if sizes.tree is terms.tree or not Majorants(sizes, order, claim.over).is_monotone():
        return False
    majorant = claim._replace(terms=sizes)
    with suppress(InputError, Undecided):
        return all(majorant.is_false_at(order, end) is False for end in claim.ends())
    return False


class _Proof:
    """A claim on one piece of its range."""

    def __init__(self, claim: RemainderClaim) -> None:
        self._claim, self._terms, self._index = claim, claim.terms, claim.terms.index
        self._bound, self._tried = claim.bound, dict[int, Majorants]()
        is_one_sided = self._terms.low > -math.inf and self._terms.high == math.inf
        self._whole = self._from(int(self._terms.low)) if is_one_sided else None
        self._lagrange = self._whole.lagrange() if self._whole else None
        self._region = self._from(claim.start).region

    def witness(self) -> Witness | None:
        """Return where the claim is false, or None if it is proved. May raise `Undecided`."""
        claim = self._claim
        if claim.is_relative:
            least = self._least_sum()
            # Lemma 22.10: two negative factors would pass for a bound.
            if claim.over and not any(map(self._region.holds, (claim.bound, least))):
                raise Undecided("could not prove that the bound is not negative")
            self._bound = claim.bound * least
        for orders in self._later_orders():
            if (majorant := self._settles(orders)) is not None:
                return self._low_orders(orders.order, orders.order, majorant)
        hints = (hint for tried in self._tried.values() for hint in tried.region.failed_points[:2])
        if found := claim.far_witness(hints):
            return found
        with suppress(Undecided):
            stop = claim.start + _FIRST_ORDERS
            if claim.over and (found := self._low_orders(stop, *self._own_majorant())):
                return found
        raise Undecided("could not prove the bound for all large orders, and found no witness")

    @property
    def _failures(self) -> int:
        return sum(tried.region.failures for tried in self._tried.values())

    def _from(self, order: int) -> Majorants:
        if order not in self._tried:
            self._tried[order] = Majorants(self._terms, order, self._claim.over)
        return self._tried[order]

    def _later_orders(self) -> Iterator[Majorants]:
        """Yield the remainders from ever later orders on."""
        first, high = int(max(self._claim.start, self._terms.low)), self._terms.high
        most = _MOST_ON_A_RANGE if self._claim.over else _MOST_AT_A_POINT
        is_short, step = high - first < most, 0
        if self._claim.over or not is_short:  # at one point, a short series is quick order by order
            while step <= min(most, high - first) and self._failures < _MOST_FAILURES:
                yield self._from(first + step)
                step += 1 + (step // 3 if step < _MOST_ON_A_RANGE else step)
        if is_short:
            yield self._from(max(int(high) + 1, first))

    def _settles(self, orders: Majorants) -> Node | None:
        """Return a bound on some remainders, if it is proved and is at most the claimed one."""
        region, bound = orders.region, self._bound
        is_constant = self._index not in bound.variables
        claimed = [] if is_constant or 2 * self._failures >= _MOST_FAILURES else [bound]
        for majorant in chain(filter(None, [self._lagrange]), claimed, orders.candidates()):
            if -1 in region.seen_signs(bound - majorant):
                continue
            if majorant is not self._lagrange and not self._serves(orders, majorant):
                continue
            if not is_constant:
                is_below = majorant is bound or region.holds(bound, bound - majorant)
            else:  # Lemma 22.9: a majorant that falls need only be below a constant bound at first
                first = bound - self._terms.put(majorant, orders.order)
                is_below = region.holds(majorant - orders.shifted(majorant))
                is_below = is_below and self._negative_point([first]) is None
            if is_below and region.is_regular(bound, self._index):
                return majorant
        return None

    def _serves(self, orders: Majorants, majorant: Node) -> bool:
        """Prove a bound on the remainders, with no pole at which the claim might fail unseen."""
        for name in self._claim.over:
            # Lemma 22.9: a point where it has no value is passed over, which needs continuity.
            formulas = (self._terms.tree, self._claim.bound)
            may_jump = any(self._region.may_jump(tree, name) for tree in formulas)
            if may_jump and orders.region.may_have_pole(majorant, name):
                return False
        return orders.proves(majorant)

    def _own_majorant(self) -> tuple[int, Node]:
        """Return an order, and a bound on the remainders from there on."""
        if self._lagrange is not None:
            return int(self._terms.low), self._lagrange
        for orders in self._later_orders():
            for majorant in orders.candidates():
                if self._serves(orders, majorant):
                    return orders.order, majorant
        raise Undecided(f"found no bound on the remainders of {self._terms.name} on the range")

    def _least_sum(self) -> Node:
        """Return a formula in x that is at most the size of the whole sum, and near it."""
        terms = self._terms
        if not self._claim.over:
            return constant(abs(terms.remainder(-math.inf)))
        if terms.low > -math.inf:
            region = OrderRegion(self._claim.over)
            for total, rest in self._truncations(int(terms.low), *self._own_majorant()):
                least = call("abs", total) - rest  # Lemma 22.10
                if -1 not in region.seen_signs(least * _RELATIVE_SLACK - rest):
                    return least
        raise Undecided(f"{terms.name} converges too slowly for a lower bound on the whole range")

    def _sum(self, start: int | float, stop: int) -> Node:
        terms = self._terms
        return sum((terms.put(terms.tree, k) for k in terms.indices(start, stop)), ZERO)

    def _truncations(self, order: int, valid: int, majorant: Node) -> Iterator[tuple[Node, Node]]:
        """Yield ever longer sums from an order on, each with a bound on what it leaves out."""
        if self._whole and self._whole.exponential and order < self._whole.order + _FIRST_ORDERS:
            yield self._whole.exponential - self._sum(-math.inf, order), ZERO
        first = int(max(order, self._terms.low))
        stop = max(first, valid)
        while stop - first <= _MOST_TERMS:
            if stop > self._terms.high:
                yield self._sum(order, stop), ZERO
                return
            yield self._sum(order, stop), self._terms.put(majorant, stop)
            stop += 1 + (stop - first) // 2

    def _low_orders(self, stop: int, valid: int, majorant: Node) -> Witness | None:
        """Check orders one at a time, given a bound on the remainders from order `valid` on."""
        claim, orders = self._claim, list(range(self._claim.start, stop))
        if not claim.over and orders:
            rows = claim.rows(range(claim.start, stop), {})
            orders = [n for n, size, limit in rows if not size <= limit]
        for order in orders:
            checkpoint("the bound")
            if (point := self._false_point(order, valid, majorant)) is not None:
                return Witness(order, point)
        return None

    def _false_point(self, order: int, valid: int, majorant: Node) -> Point | None:
        claim, bound = self._claim, self._terms.put(self._bound, order)
        if not claim.over and (is_false := claim.is_false_at(order, {})) is not None:
            return {} if is_false else None
        _require_value(claim, order)
        for total, rest in self._truncations(order, valid, majorant):
            # Lemma 22.10: the remainder is within `rest` of `total`.
            point = self._negative_point([bound - rest - total, bound - rest + total])
            if point is None:
                return None
            if claim.over and claim.is_false_at(order, point):
                return point
            if not claim.over and rest is not ZERO:  # more terms will not break a tie
                break
        raise Undecided(f"could not tell the remainder from the bound at order {order}")

    def _negative_point(self, margins: list[Node]) -> Point | None:
        """Return None if formulas in x are proved >= 0, and else a point where they are not."""
        if not self._claim.over:
            return None if OrderRegion({}).holds(*margins) else {}
        return negative_point(margins, self._claim.over)
