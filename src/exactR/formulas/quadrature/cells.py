"""Subdivision of a box until each cell is negligible, or Gauss's rule is proved to serve on it.

The cell with the largest bound is taken first. Bounds hold on whole cells, so no peak is missed.
"""

import heapq
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from flint import acb, arb, ctx

from ...number import Cost, InputError, Undecided, around, checkpoint, require, working_precision
from ...number.balls import magnitude
from ...number.costs import function_seconds
from ..balls import Program
from ..calculus import guards
from ..intervals import Ranges
from ..tree import Node
from .continuation import Bounds, Continuation, continuation
from .gauss import Box, Ellipse, around_ellipse, gauss_sum, rounded_degree
from .taylor_form import with_merged_exponents

DEEPEST = 40_000  # tuned: no cell or end is smaller than 2^-this
_SPARE_BITS = 10  # tuned: for the errors of a thousand cells
_PLAIN_FAILURES = 24  # tuned: then Taylor forms are worth their cost
_SAMPLE = 0.4619140625  # tuned: off the centre, where an odd function is zero
_FEW_NODES = 20  # tuned: saving some of these is not worth another bound
_WIDER, _NARROWER = (4.0, 10.0, 40.0, 1000.0), (2.5,)  # tuned: the ellipses that are tried
_MOST_CELLS_IN_A_BOX = 6_000  # tuned


class Stuck(Exception):
    """The cells or the terms that a place needs are beyond the working precision, or any."""

    def __init__(self, point: dict[str, arb], reason: str, is_final: bool = False) -> None:
        self.point, self.reason, self.is_final = point, reason, is_final


class _Plan(NamedTuple):
    tree: Node
    box: Box
    direct: arb
    ellipses: dict[str, list[Ellipse]]


def place(point: dict[str, arb]) -> str:
    """Return a point in words."""
    return ", ".join(f"{name} = {_short(value)}" for name, value in point.items())


class Cells:
    """One integration at the working precision, to `bits` bits of the largest cell."""

    def __init__(self, tree: Node, bits: int, name: str) -> None:
        self.tree, self.bits, self.name = tree, bits, name
        self.total, self.scale = arb(0), arb(0)
        self._ranges = Ranges(tree)
        self._queue: list[tuple[bool, arb | int, int, Callable[[], None]]] = []
        self._order = count(0, -1)
        self._plans: list[_Plan] = []
        self._failures = 0
        self._first_width: dict[str, arb] = {}
        self._most_nodes = 16 + 0.45 * bits  # tuned: past this, halving the cell is cheaper

    @property
    def tolerance(self) -> arb:
        """The error that one cell may have."""
        return self.scale * arb((1, -self.bits - _SPARE_BITS))

    def subdivide(self) -> None:
        """Refine all that was added, until each part is negligible or has its plan."""
        while self._queue:
            checkpoint(self.name)
            heapq.heappop(self._queue)[-1]()

    def run(self) -> arb:
        """Return the integral over all that was added."""
        self.subdivide()
        rules = [(plan, self._rule(plan)) for plan in self._plans]
        nodes = sum(math.prod(n for n, _ in rule.values()) for _, rule in rules if rule)
        steps = len(_program(self.tree).steps)
        seconds = nodes * (1 + steps) * function_seconds(ctx.prec) / 8
        require(Cost(seconds), self.name, "Ask for fewer digits")
        for done, (plan, rule) in enumerate(rules):
            checkpoint(self.name, done / len(rules))
            if rule is None:
                self.total += plan.direct
                continue
            self.total += self._sum(plan, {axis: n for axis, (n, _) in rule.items()})
            # Lemma 7.1: the errors of the axes add up.
            errors = (e.error(n, _volume(plan.box)) for n, e in rule.values())
            self.total += around(sum(errors, arb(0)))
        return self.total

    def add(self, box: Box, anchor: arb | None = None) -> None:
        """Add a cell. `anchor` is a singular point nearby, if one is known."""
        for axis in box.keys() - self._first_width.keys():
            self._first_width[axis] = box[axis][1] - box[axis][0]
        found = self._ranges(box)
        values = arb("nan") if found is None else found.ball()
        if self._is_careful and (found is None or values.contains(0)):
            tight = Bounds(continuation(with_merged_exponents(self.tree), True), _balls(box))
            if tight.is_real and tight.value.is_finite() and not values.rad() < tight.value.rad():
                values = tight.value.real
        direct = values * _volume(box)
        self.enqueue(direct, direct.rad(), lambda: self.refine(box, direct, anchor))

    def enqueue(self, value: arb, error: arb, refine: Callable[[], None]) -> None:
        """Add a part of the integral, which is refined in its turn unless its error is small."""

        def settle() -> None:
            if value.is_finite() and error <= self.tolerance:
                self.total += value
            else:
                refine()

        if value.is_finite():
            self.scale = max(self.scale, value.abs_lower())
        key = error.upper().neg(exact=True) if value.is_finite() else 0
        heapq.heappush(self._queue, (value.is_finite(), key, next(self._order), settle))

    def sample(self, point: dict[str, arb]) -> arb:
        """Return about the size of the integrand at a point; raise if it is complex there."""
        value = _program(self.tree)(point)
        if value.is_finite() and not value.imag.contains(0):
            raise InputError(
                f"{self.name} is complex: at {place(point)} the integrand is about "
                f"{value.str(6, radius=False)}. Write re(...) or im(...) around it for a part."
            )
        return value.abs_upper() if value.is_finite() else arb(0)

    def split(self, box: Box, axes: list[str], anchor: arb | None, bounds: Bounds | None) -> None:
        """Halve a cell along the longest of the axes that failed. `bounds` are on the real box."""
        if self._failures > _MOST_CELLS_IN_A_BOX:
            raise Stuck(_inside(box), "it is not smooth there, or varies too fast", is_final=True)
        bounds = bounds or Bounds(continuation(self.tree), _balls(box))
        if not bounds.value.is_finite():
            cuts, poles = guards(node) if (node := bounds.obstacle()).args else ([], [])
            axes = [a for a in axes if any(a in part.variables for part in cuts + poles)] or axes
        axis = max(axes, key=lambda axis: self._share(box, axis))
        self.cut(box, axis, (box[axis][0] + box[axis][1]) / 2, anchor)

    def cut(self, box: Box, axis: str, at: arb, anchor: arb | None) -> None:
        """Add the two parts of a cell."""
        low, high = box[axis]
        # A short number is not mistaken for a singular point such as π/2, unless it is one.
        unit = arb((1, magnitude((at - low).min(high - at).mid()) - 10))
        at = ((at / unit).mid().floor() * unit).mid()
        least = (abs(at) * arb((1, 16 - ctx.prec))).max(arb((1, -DEEPEST)))
        if not (low < at < high and high - low > least):
            raise Stuck(_inside(box), "it may be singular there")
        if len(box) > 1 and self._share(box, axis) < arb((1, -2 * self.bits - 100)):
            point = {name: ball.real for name, ball in _balls(box).items()}
            raise Stuck(point, "it may be singular there", is_final=True)
        self.add({**box, axis: (low, at)}, anchor)
        self.add({**box, axis: (at, high)}, anchor)

    def refine(self, box: Box, direct: arb, anchor: arb | None) -> None:
        """Plan Gauss's rule on a cell, or split it. `direct` is its volume times its range."""
        size = self.sample(_inside(box)) * _volume(box)
        ready, tree, bounds = continuation(self.tree, self._is_careful), self.tree, None
        if ready.has_steps or not direct.is_finite():
            bounds = Bounds(ready, _balls(box))
            tree = bounds.branch()
        is_smooth = bounds is None or bounds.value.is_finite()
        if failed := self.plan(tree, box, direct, size, anchor) if is_smooth else [*box]:
            self._failures += 1
            self.split(box, failed, anchor, bounds)

    def plan(self, tree: Node, box: Box, direct: arb, size: arb, anchor: arb | None) -> list[str]:
        """Keep a cell for Gauss's rule, or return the axes on which that does not serve."""
        trees = dict.fromkeys([tree, with_merged_exponents(tree)] if self._is_careful else [tree])
        forms = [continuation(form, self._is_careful) for form in trees]
        scale = max(self.scale, size.upper())
        tolerance = scale * arb((1, -self.bits - _SPARE_BITS))
        ellipses = {axis: self._ellipses(forms, box, axis, tolerance, anchor) for axis in box}
        if all(ellipses.values()):
            self.scale = scale
            self._plans.append(_Plan(tree, box, direct, ellipses))
        return [axis for axis in box if not ellipses[axis]]

    @property
    def _is_careful(self) -> bool:
        return self._failures >= _PLAIN_FAILURES

    def _share(self, box: Box, axis: str) -> arb:
        return ((box[axis][1] - box[axis][0]) / self._first_width[axis]).mid()

    def _sum(self, plan: _Plan, degrees: dict[str, int]) -> arb:
        """Return Gauss's sum, with more bits if the integrand's own evaluation loses many."""
        value = gauss_sum(_program(plan.tree), plan.box, degrees)
        if not value.rad() <= 4 * self.tolerance and self.scale > 0:
            lost = float((value.rad() / self.tolerance).log()) / math.log(2)
            with working_precision(ctx.prec + 32 + int(lost if lost < ctx.prec else ctx.prec)):
                value = gauss_sum(_program(plan.tree), plan.box, degrees)
        return value

    def _ellipses(
        self, forms: list[Continuation], box: Box, axis: str, tolerance: arb, anchor: arb | None
    ) -> list[Ellipse]:
        """Return ellipses along an axis, if one of them needs few enough nodes."""
        found: list[Ellipse] = []
        fewest, volume, real = math.inf, _volume(box), _balls(box)
        for choices in (_WIDER, _NARROWER):
            for rho in choices:
                wide = real | {axis: around_ellipse(*box[axis], rho)}
                if found and anchor is not None and wide[axis].contains(anchor):
                    break
                every = [b for b in (Bounds(form, wide) for form in forms) if b.value.is_finite()]
                if not (sizes := [b.value.abs_upper() for b in every if b.is_real]) and every:
                    raise Undecided(
                        f"could not prove that {self.name} is real near {place(_inside(box))}. "
                        "Write re(...) around the integrand for its real part."
                    )
                ellipse = Ellipse(rho, min(sizes, default=arb("nan")))
                if not (degree := ellipse.degree(volume, tolerance)) < fewest:
                    break
                found, fewest = [*found, ellipse], degree
                if fewest < _FEW_NODES / len(box) ** 2:
                    break
            if fewest <= self._most_nodes:
                return found
        return []

    def _rule(self, plan: _Plan) -> dict[str, tuple[int, Ellipse]] | None:
        """Return the degree and the ellipse of each axis; None if the cell is negligible."""
        if plan.direct.is_finite() and plan.direct.rad() <= self.tolerance:
            return None
        volume, rule = _volume(plan.box), {}
        for axis, ellipses in plan.ellipses.items():
            degree, best = min((e.degree(volume, self.tolerance), e) for e in ellipses)
            rule[axis] = (rounded_degree(degree), best)
        return rule


@lru_cache(maxsize=128)
def _program(tree: Node) -> Program:
    return Program(tree)


def _balls(box: Box) -> dict[str, acb]:
    return {name: acb(low.union(high)) for name, (low, high) in box.items()}


def _volume(box: Box) -> arb:
    return math.prod((high - low for low, high in box.values()), start=arb(1))


def _inside(box: Box) -> dict[str, arb]:
    return {name: (low + (high - low) * _SAMPLE).mid() for name, (low, high) in box.items()}


def _short(value: arb) -> str:
    if not value.is_finite():
        return "inf" if value > 0 else "-inf"
    number = float(value)
    if value.contains(0) or 1e-300 < abs(number) < 1e300:
        return "0" if value.contains(0) else f"{number:.12g}"
    return str(value.mid().str(6, radius=False))
