"""A tree as a client of the adaptive Gauss rule: its bounds, its Jacobi weights, its subdivision.

Bounds hold on whole cells, so no peak is missed.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb, arb, ctx
from gmpy2 import mpq

from ...integrate.adaptive_gauss import (
    LEGENDRE,
    UNKNOWN,
    AdaptiveGauss,
    Balls,
    Cell,
    CellIntegrand,
    Shapes,
    as_balls,
    inside,
    radius,
    weight_mass,
)
from ...number import working_precision
from ...number.balls import magnitude
from ...number.costs import function_seconds
from ..balls import program_of
from ..exact import rewrite
from ..faces import Face, JacobiWeights
from ..intervals import ranges_of
from ..regions import factors, product_of
from ..taylor_models import has_model
from ..tree import ONE, Node, make, variable
from .continuation import Bounds, continuation
from .taylor_form import with_merged_exponents

DEEPEST = 40_000  # tuned: no cell or end is smaller than 2^-this, which bounds the time to fail
_PLAIN_FAILURES = 24  # tuned: then Taylor forms are worth their cost
_HOPELESS_BITS = 100  # tuned: too few split cells that had a rule, and too many waste bounds
_LONG = 3  # tuned: the ratio of a side's ends past which logarithms need fewer nodes
_COMPLEX = np.frompyfunc(acb, 1, 1)
_REAL = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power} | {
    name: np.frompyfunc(getattr(arb, name), 1, 1)
    for name in ("exp", "log", "sin", "cos", "sinh", "cosh", "tanh", "asin", "acos", "atan")
}

Point = dict[str, arb]


class Obstacle(Exception):
    """What stops an integration at a point."""

    def __init__(self, point: Point, reason: str = "", is_final: bool = True) -> None:
        self.point, self.reason, self.is_final = point, reason, is_final


class Stuck(Obstacle):
    """No bound was found there. Unless `is_final`, more bits may give one."""


class Diverges(Obstacle):
    """The integral is proved not to exist there."""


class IsComplex(Obstacle):
    """The integrand is proved not to be real there."""


class NotKnownReal(Obstacle):
    """The integrand has complex parts there, which may cancel."""


class _Branch(CellIntegrand):
    """A tree with no kink or jump on its cell."""

    def __init__(self, tree: Node, shapes: Mapping[str, Shapes], is_careful: bool) -> None:
        self._tree, self.shapes = tree, shapes
        trees = dict.fromkeys([tree, with_merged_exponents(tree)] if is_careful else [tree])
        self._forms = [continuation(form, is_careful) for form in trees]

    def bound(self, box: Mapping[str, acb]) -> arb:
        every = [Bounds(form, box) for form in self._forms]
        finite = [bounds for bounds in every if bounds.value.is_finite()]
        sizes = [bounds.value.abs_upper() for bounds in finite if bounds.is_real]
        if finite and not sizes:
            raise NotKnownReal({})
        return min(sizes, default=UNKNOWN)

    def values(self, grid: Mapping[str, Balls]) -> Balls:
        """Take real balls if every step allows: that is up to 1.6 times as quick."""
        program = program_of(self._tree)
        constants, leaves = program.constants(), {x: grid[x.data] for x in program.leaves}
        steps = [(node, _real_step(node)) for node, _ in program.steps]
        if all(step for _, step in steps) and all(z.imag.is_zero() for z in constants.values()):
            values = self._evaluate(steps, {node: z.real for node, z in constants.items()} | leaves)
            if values.flat[0].is_finite():  # or else a complex part has the factor 0
                return values
        steps = [(node, np.frompyfunc(f, len(node.args), 1)) for node, f in program.steps]
        return self._evaluate(steps, constants | {x: _COMPLEX(leaves[x]) for x in leaves})

    def _evaluate(self, steps: list[tuple[Node, Any]], known: dict[Node, Any]) -> Balls:
        for node, function in steps:
            known[node] = function(*[known[arg] for arg in node.args])
        return np.asarray(known[self._tree], dtype=object)

    def node_seconds(self) -> float:
        return (1 + len(program_of(self._tree).steps)) * function_seconds(ctx.prec) / 8


class Cells(AdaptiveGauss):
    """The integral of a tree over cells. A cell that lies on one of `faces` may have a weight."""

    retries = 4  # tuned: against a second pass over all the cells
    longest_pause = 0  # failures that go by without Taylor forms, where these have not helped

    def __init__(self, tree: Node, bits: int, name: str) -> None:
        super().__init__(bits, name)
        self.tree, self.failures = tree, 0
        self._careful_from, self._pause = _PLAIN_FAILURES, 0
        self.weights = JacobiWeights(tree, {})
        self.faces: dict[Face, arb] = {}  # the very balls that the cells on them have as ends

    @property
    def is_careful(self) -> bool:
        """Whether so many cells have failed that tighter, slower bounds are used."""
        return self.failures >= self._careful_from

    def add(self, cell: Cell) -> None:
        """Add a cell."""
        enclosure = self.enclosure(cell)
        self.enqueue(enclosure, radius(enclosure), lambda: self.refine(cell, enclosure))

    def weighted(self, cell: Cell) -> tuple[Node, dict[str, Shapes]]:
        """Return the integrand over the Jacobi weight of a cell, and the weight's shapes."""
        touched = [
            (axis, side)
            for (axis, side), at in self.faces.items()
            if axis in cell and cell[axis][side] is at
        ]
        shapes: dict[str, Shapes] = {}
        for axis, side in touched:
            a, b = shapes.get(axis, LEGENDRE)
            shape: mpq = 1 + self.weights.exponents[axis, side]
            shapes[axis] = (a, shape) if side else (shape, b)
        return self.weights.without(touched) if touched else self.tree, shapes

    def enclosure(self, cell: Cell) -> arb:
        """Return the range of the integrand on a cell, times the cell's weight."""
        tree, shapes = self.weighted(cell)
        if any(map(has_model, program_of(tree).nodes)):  # Taylor models of these cost much more
            bounds = Bounds(continuation(tree), as_balls(cell))
            if bounds.is_real and bounds.value.is_finite():
                return bounds.value.real * weight_mass(cell, shapes)
        found = ranges_of(tree)(cell)
        values = UNKNOWN if found is None else found.ball()
        if self.is_careful and (found is None or values.contains(0) or len(cell) > 1):
            tight = Bounds(continuation(with_merged_exponents(tree), True), as_balls(cell))
            if tight.is_real and tight.value.is_finite() and not values.rad() < tight.value.rad():
                values = tight.value.real
        return values * weight_mass(cell, shapes)

    def refine(self, cell: Cell, enclosure: arb) -> None:
        """Plan Gauss's rule on a cell, or split it."""
        if failed := self._attempt(cell, enclosure):
            self.failures += 1
            self.split(cell, failed)

    def _attempt(self, cell: Cell, enclosure: arb) -> list[str]:
        """Plan Gauss's rule on a cell, or return the axes on which it fails."""
        tree, shapes = self.weighted(cell)
        size = sample(tree, inside(cell)) * weight_mass(cell, shapes)
        if enclosure.is_finite():
            # No ellipse makes up for a range that is so far above all that has been sampled.
            hopeless = size.max(self.scale) * arb((1, 2 * self.bits + _HOPELESS_BITS))
            if enclosure.rad() > hopeless > 0:
                return [*cell]
        if (branch := self._branch(tree, cell)) is None:
            return [*cell]
        branch, sides = self.in_logarithms(branch, cell, shapes)
        if sides is not cell:
            size = sample(make("abs", branch), inside(sides)) * weight_mass(sides, shapes)
        try:
            failed = self.plan(_Branch(branch, shapes, False), sides, size, enclosure)
            if failed and self.is_careful:
                failed = self.plan(_Branch(branch, shapes, True), sides, size, enclosure)
                self._pause = min(2 * self._pause + 1, self.longest_pause) if failed else 0
                self._careful_from = self.failures + self._pause
        except NotKnownReal:
            raise NotKnownReal(inside(cell)) from None
        return failed

    def anchor(self, cell: Cell, axis: str) -> arb | None:
        """Return a point nearby, in whose distance the integrand varies like a power."""
        raise NotImplementedError

    def in_logarithms(
        self, tree: Node, cell: Cell, shapes: Mapping[str, Shapes]
    ) -> tuple[Node, Cell]:
        """Take ln |x| as the variable on each side that is long beside its distance from 0."""
        for axis, (low, high) in cell.items():
            if (high > _LONG * low > 0 or low < _LONG * high < 0) and axis not in shapes:
                anchor = self.anchor(cell, axis)
                if anchor is not None and anchor.is_zero():
                    sign = 1 if low > 0 else -1
                    # A sum may be repeated with more bits, which the ends must then have.
                    with working_precision(4 * ctx.prec):
                        ends = sorted(abs(end).log() for end in (low, high))
                    tree = _with_exponential(tree, axis, sign)
                    cell = {**cell, axis: (ends[0], ends[1])}
        return tree, cell

    def _branch(self, tree: Node, cell: Cell) -> Node | None:
        """Return a tree without its kinks and jumps, or None if one may lie in the cell."""
        ready = continuation(tree, self.is_careful)
        if not ready.has_steps:
            return tree
        bounds = Bounds(ready, as_balls(cell))
        return bounds.branch() if bounds.value.is_finite() else None

    def split(self, cell: Cell, axes: list[str]) -> None:
        """Cut a cell on which the rule failed along these axes."""
        raise NotImplementedError

    def cut(self, cell: Cell, axis: str, anchor: arb | None) -> None:
        """Add the halves of a cell: in logarithms, if it is long beside its gap to an anchor."""
        low, high = cell[axis]
        if anchor is None or (at := geometric_mean(low, high, anchor)) is None:
            at = (low + high) / 2
        # A short number is not mistaken for a singular point such as π/2, unless it is one.
        unit = arb((1, magnitude((at - low).min(high - at).mid()) - 10))
        at = ((at / unit).mid().floor() * unit).mid()
        least = (abs(at) * arb((1, 16 - ctx.prec))).max(arb((1, -DEEPEST)))
        if not (low < at < high and high - low > least):
            raise Stuck(inside(cell), "it may be singular there", is_final=False)
        self.add({**cell, axis: (low, at)})
        self.add({**cell, axis: (at, high)})


def sample(tree: Node, point: Point) -> arb:
    """Return about the size of a tree at a point; raise if it is complex there."""
    value = program_of(tree)(point)
    if value.contains(0) and not value.is_zero():  # so wide a ball would spoil the tolerance
        with working_precision(3 * ctx.prec):
            value = program_of(tree)(point)
    if not value.is_finite():
        return arb(0)
    if not value.imag.contains(0):
        raise IsComplex(point)
    return value.abs_upper()


@lru_cache(maxsize=64)
def _with_exponential(tree: Node, axis: str, sign: int) -> Node:
    """Return the integrand in u = ln |x|, with its factors x^c joined to the slope e^u."""
    x, rest, rate = variable(axis), [], ONE
    for node, power in factors(tree):
        base, exponent = node.args if node.name == "^" else (node, ONE)
        if base is x and sign > 0 and not exponent.variables:
            rate += power * exponent
        else:
            rest.append((node, power))
    changes = {x: sign * make("exp", x), make("log", sign * x): x}
    return rewrite(product_of(rest), changes) * make("exp", rate * x)


def geometric_mean(low: arb, high: arb, anchor: arb, ratio: int = _LONG) -> arb | None:
    """Return a power of two from the anchor, between ends whose distances differ by the ratio."""
    if not (low > anchor or high < anchor):
        return None
    near, far = sorted(abs(end - anchor).mid() for end in (low, high))
    if not far > ratio * near:
        return None
    first, last = magnitude(near), magnitude(far)
    power = (first + last) // 2
    if first * last > 0 and max(first / last, last / first) > _LONG:  # long in logarithms too
        power = round(math.copysign(math.sqrt(first * last), first))
    distance = arb((1, power - 1))
    if not 1.2 * near < distance < far / 1.2:
        distance = (near * far).sqrt()
    return anchor + distance if low > anchor else anchor - distance


def _real_step(node: Node) -> Callable[..., Balls] | None:
    """Return an elementary step on real balls. It needs no check, as the tree has a real bound."""
    if node.name == "^" and node.args[1].rational == 0.5:
        return lambda x, _: np.sqrt(x)
    if node.name == "^" and (n := node.args[1].integer) is not None:
        return lambda x, _: _whole_power(x, n)
    return _REAL.get(node.name) if node.data is None else None


def _whole_power(x: Any, n: int) -> Any:
    """Return a power by squaring, since Arb's own is NaN on a ball that holds 0."""
    if n < 0:
        return 1 / _whole_power(x, -n)
    if n < 2:
        return x if n else 1 + 0 * x
    half = _whole_power(x, n // 2)
    return half * half * x if n % 2 else half * half
