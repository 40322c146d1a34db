"""An integral in two or three variables, over a box whose faces may be singular or at infinity.

Such a face is open: the cells stop short of it, and what lies beyond them is only bounded. With r
for a point's nearness to the nearest open face, that part is cut into cones, in each of which every
coordinate lies between two powers of r (Lemma 7.14).
"""

import math
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

from flint import acb, arb, ctx
from gmpy2 import mpq

from ...integrate.adaptive_gauss import UNKNOWN, Cell, around_ellipse, as_balls, inside, weight_mass
from ...number import around, checkpoint, to_arb
from ...number.balls import magnitude
from ..balls import program_of
from ..calculus import guards
from ..ends.majorant import Growth, add, between, majorant, power_law
from ..faces import Face, JacobiWeights, distance
from ..intervals import ranges_of
from ..regions import Ranges, box_of
from ..tree import Node, variable
from .cells import Cells, Point, Stuck, sample
from .continuation import Bounds, continuation
from .taylor_form import with_merged_exponents

_MOST_FAILURES = 6_000  # tuned: cells that are split before a box is given up
_MOST_CONES = 1_500  # tuned: cones that are tried at one depth, before a greater one is
_MOST_SPLITS = 16  # tuned: the same for the splits of one side of a cone
_DEEPEST_START = 128  # tuned: finds a peak as far as 2^this, and bounds the time to fail
_USELESS_SPLITS = 6  # tuned: of cones at each depth, against going deeper, which takes more cells
_NO_BOUND = 100  # tuned: the variation that counts as much as having no bound
_PROBE = arb((1, -40))  # tuned: the size of the boxes that look for a singular face


class _OpenFace(NamedTuple):
    """A face whose `size` is |x| if it is at infinity, and else the distance to it."""

    axis: str
    side: int
    place: arb
    distance: Node | None
    unit: int  # log2 of the size where r = 1

    @property
    def rate(self) -> int:
        """The power of r that the size is, on the way to this face."""
        return 1 if self.distance is None else -1

    def edge(self, depth: int) -> arb:
        """Return the coordinate at which r = 2^depth."""
        outward = 1 if self.side else -1
        step = arb((outward * self.rate, self.unit + self.rate * depth))
        return step if self.distance is None else self.place + step


class _Wedge(NamedTuple):
    """The size for an open face lies between 2^a r^p and 2^b r^q."""

    face: _OpenFace
    a: mpq
    p: mpq
    b: mpq
    q: mpq

    def halves(self, depth: int, turn: int) -> list["_Wedge"]:
        """Cut at the geometric mean for r = 2^depth, along a curve whose power varies by turns."""
        mean = mpq(self.p + self.q, 2)
        power = (self.q, mean, self.p, mean)[turn % 4]
        level = mpq(self.a + self.b, 2) + (mean - power) * depth
        return [self._replace(b=level, q=power), self._replace(a=level, p=power)]


class _Cone(NamedTuple):
    """The points nearest to `face` whose other coordinates lie in some intervals or wedges."""

    face: _OpenFace
    sides: dict[str, tuple[arb, arb] | _Wedge]
    splits: int = 0
    bound: arb = UNKNOWN  # on the integral of the modulus
    decay: float = 0.0  # the power of 1/r with which that bound falls


class Box(Cells):
    """The cells of a box, and the cones beyond them."""

    longest_pause = 31  # tuned: in a box a Taylor form costs about this many plain bounds

    def __init__(self, tree: Node, ranges: Ranges, bits: int, name: str) -> None:
        super().__init__(tree, bits, name)
        self.weights, self._ends = JacobiWeights(tree, ranges), box_of(ranges)
        self.faces = {face: self._ends[face[0]][face[1]] for face in self.weights.exponents}
        self._ranges = ranges
        self._open: list[_OpenFace] = []
        self._cones: list[_Cone] = []
        self._depth = 0
        self._covered = self._ends

    def integrate(self) -> arb:
        """Return the integral."""
        for point in sample_points(self._ends):  # cells can get stuck at a complex part's edge
            sample(self.tree, point)
        every = list(product(self._ranges, (0, 1)))
        infinite = [(axis, k) for axis, k in every if not self._ends[axis][k].is_finite()]
        needed = [face for face in every if face in infinite or self._is_unbounded([face])]
        others = [face for face in every if face not in needed]
        for count in range(2, len(self._ranges) + 1):
            for faces in combinations(others, count):
                if len(dict(faces)) == count and self._is_unbounded(faces):
                    needed += [face for face in faces if face not in needed]
        try:
            error = self._open_up(needed)
        except Stuck:
            # exp(-x y^2) falls with y only if x is kept from 0.
            if not infinite or len(needed) == len(every):
                raise
            error = self._open_up(every)
        self._covered = self._truncated(self._depth)
        self.add(self._covered)
        self.subdivide()
        self.enqueue(around(error), error, self._extend)
        return self.run()

    def anchor(self, cell: Cell, axis: str) -> arb | None:
        """Return the place of the nearest open face, or 0 for one at infinity."""
        places = [arb(0) if f.distance is None else f.place for f in self._open if f.axis == axis]
        return min(places, key=lambda at: abs(at - cell[axis][0]).mid(), default=None)

    def split(self, cell: Cell, axes: list[str]) -> None:
        """Cut a cell across that one of the failed axes along which it varies most."""
        if self.failures > _MOST_FAILURES:
            raise Stuck(inside(cell), "it is not smooth there, or varies too fast")
        tree, shapes = self.weighted(cell)
        bounds = Bounds(continuation(tree), as_balls(cell))
        if not bounds.value.is_finite() and (node := bounds.obstacle()).args:
            culprits = [part for parts in guards(node) for part in parts]
            axes = [a for a in axes if any(a in part.variables for part in culprits)] or axes
        axis = axes[0]
        if len(axes) > 1:
            changed, sides = self.in_logarithms(tree, cell, shapes)
            axis = max(axes, key=lambda a: _variation(changed, sides, a) + self._length(cell, a))
        if self._length(cell, axis) < arb((1, -2 * self.bits - 100)):
            point = {name: ball.real for name, ball in as_balls(cell).items()}
            raise Stuck(point, "it may be singular there")
        self.cut(cell, axis, self.anchor(cell, axis))

    def _length(self, cell: Cell, axis: str) -> arb:
        """Return about the length of a side: in logarithms, toward an open face."""
        (low, high), (first, last) = cell[axis], self._ends[axis]
        if (anchor := self.anchor(cell, axis)) is None:
            return ((high - low) / (last - first)).mid()
        nearest = (low - anchor).max(anchor - high)
        return ((high - low) / (nearest if nearest > 0 else 1)).log1p().mid()

    def _is_unbounded(self, faces: Sequence[Face]) -> bool:
        """Guess whether the integrand is so where some finite faces meet, from one point there."""
        probe, touched = {}, dict(faces)
        for axis, (low, high) in self._ends.items():
            first, centre, _ = _finite_points(low, high)
            step = _PROBE * (centre - first)
            sides = {0: (low, low + step), 1: (high - step, high), None: (centre, centre + step)}
            probe[axis] = sides[touched.get(axis)]
        return ranges_of(self.weighted(probe)[0])(probe) is None

    def _open_face(self, axis: str, side: int) -> _OpenFace:
        (low, high), end = self._ends[axis], self._ranges[axis][side]
        if isinstance(end, float):
            sizes = [magnitude(x.abs_upper()) + 1 for x in (low, high) if x.is_finite()]
            return _OpenFace(axis, side, arb(end), None, max([1, *sizes]))
        unit = magnitude((high - low).lower()) - 3 if (high - low).is_finite() else -1
        return _OpenFace(axis, side, (low, high)[side], distance(axis, end, side), unit)

    def _open_up(self, faces: list[Face]) -> arb:
        """Find cones that have a bound, and return their sum."""
        self._open, self._depth = [self._open_face(*face) for face in faces], 1
        while True:
            self._cones = []
            waiting = [_Cone(face, sides) for face in self._open for sides in self._around(face)]
            for _ in range(_MOST_CONES):
                if not waiting or waiting[-1].splits > _MOST_SPLITS * len(waiting[-1].sides):
                    break
                if (cone := self._bounded(waiting.pop())).bound.is_finite():
                    self._cones.append(cone)
                else:
                    waiting += self._halves(cone)
            if not waiting:
                return self._outside()
            self._deepen(self._depth, waiting[-1].face, _DEEPEST_START)

    def _outside(self) -> arb:
        # Lemma 7.14: the cones cover all that the cells do not.
        return sum((cone.bound for cone in self._cones), arb(0)).upper()

    def _truncated(self, depth: int) -> dict[str, tuple[arb, arb]]:
        """Return the box in which r <= 2^depth."""
        box = dict(self._ends)
        for face in self._open:
            box[face.axis] = _with_end(box[face.axis], face.side, face.edge(depth))
        return box

    def _around(self, nearest: _OpenFace) -> list[dict[str, tuple[arb, arb] | _Wedge]]:
        """Return sides that cover the other coordinates of the points nearest to a face."""
        core = self._truncated(0)
        choices: dict[str, list[tuple[arb, arb] | _Wedge]]
        choices = {axis: [side] for axis, side in core.items() if axis != nearest.axis}
        for face in self._open:
            if face.axis in choices:
                p, q = sorted((0, face.rate))
                choices[face.axis].append(_Wedge(face, face.unit, p, face.unit, q))
        return [dict(zip(choices, sides, strict=True)) for sides in product(*choices.values())]

    def _extend(self) -> None:
        """Move the cells' edge outward, until what lies beyond it is negligible."""
        depth = self._depth
        while self._depth == depth or (self.scale > 0 and self._outside() > self.tolerance):
            self._tighten()
        error = self._outside()
        for face in self._open:
            side, edge = self._covered[face.axis], face.edge(self._depth)
            if not abs(edge - face.place) > 0 and face.distance is not None:
                raise Stuck({face.axis: face.place}, "it needs more bits there", is_final=False)
            slab = (side[1], edge) if face.side else (edge, side[0])
            self.add({**self._covered, face.axis: slab})
            self._covered = self._covered | {face.axis: _with_end(side, face.side, edge)}
        self.enqueue(around(error), error, self._extend)

    def _tighten(self) -> None:
        """Split the worst cones while that pays, and then go deeper."""
        useless = 0
        while useless < _USELESS_SPLITS and len(self._cones) < _MOST_CONES:
            self._cones.sort(key=lambda cone: cone.bound)
            worst = self._cones[-1]
            if not worst.bound * len(self._cones) > self.tolerance:
                break
            first, second = map(self._bounded, self._halves(worst))
            if not (first.bound + second.bound).is_finite():
                break
            self._cones[-1:] = first, second
            if not 2 * (first.bound + second.bound) < worst.bound:
                useless += 1
        worst, steps = max(self._cones, key=lambda cone: cone.bound), 1 + self._depth // 2
        if self.scale > 0 and worst.bound > 0:
            missing = float((8 * worst.bound / self.tolerance).log()) / math.log(2)
            steps = max(math.ceil(min(steps, missing / worst.decay)), 1)
        self._deepen(steps, worst.face, _DEEPEST_START + 30 * ctx.prec)
        for k, cone in enumerate(self._cones):
            is_large = 4 * len(self._cones) * cone.bound > self.tolerance
            if is_large and (deeper := self._bounded(cone)).bound < cone.bound:
                self._cones[k] = deeper

    def _deepen(self, steps: int, face: _OpenFace, limit: int) -> None:
        self._depth += steps
        if self._depth > limit:
            raise Stuck({face.axis: face.place}, "no bound on the integrand was found there")

    def _halves(self, cone: _Cone) -> list[_Cone]:
        turn, index = divmod(cone.splits, len(cone.sides))
        axis, side = list(cone.sides.items())[index]
        parts: list[tuple[arb, arb]] | list[_Wedge]
        if isinstance(side, _Wedge):
            parts = side.halves(self._depth, turn)
        else:
            middle = ((side[0] + side[1]) / 2).mid()
            parts = [(side[0], middle), (middle, side[1])]
        return [_Cone(cone.face, cone.sides | {axis: part}, cone.splits + 1) for part in parts]

    def _bounded(self, cone: _Cone) -> _Cone:
        """Bound the integral of the modulus over the part of a cone where r = 2^depth ρ, ρ > 1."""
        checkpoint(self.name)
        face, depth = cone.face, self._depth
        own = _Wedge(face, face.unit, face.rate, face.unit, face.rate)
        wedges = [own, *(side for side in cone.sides.values() if isinstance(side, _Wedge))]
        cell = {axis: side for axis, side in cone.sides.items() if not isinstance(side, _Wedge)}
        tree, shapes = self.weighted(cell)
        given = {variable(axis): between(low, high) for axis, (low, high) in cell.items()}
        factor, power = weight_mass(cell, shapes), mpq(0)
        for wedge in wedges:
            size = power_law(wedge.a + wedge.p * depth, wedge.p, wedge.b + wedge.q * depth, wedge.q)
            given |= _coordinates(wedge.face, size)
            # Lemma 7.14: a wedge is no wider than its larger size.
            is_thin = wedge.p == wedge.q and wedge is not own
            factor *= size.high - size.low if is_thin else size.high
            power += wedge.q
        for form in (tree, with_merged_exponents(tree)):
            found = majorant(form, given)
            if found is not None and found.high.is_zero():
                return cone._replace(bound=arb(0), decay=1.0)
            if found is not None and (decay := -found.q - power) > 0:
                # Lemma 7.14: ρ^(-1 - k) has the integral 1/k.
                bound = (found.high * factor / to_arb(decay)).abs_upper()
                return cone._replace(bound=bound, decay=float(decay))
        return cone._replace(bound=UNKNOWN)


def sample_points(box: Cell) -> list[Point]:
    """Return a small grid of points in a box whose sides may be infinite."""
    grid = product(*(_finite_points(*ends) for ends in box.values()))
    return [dict(zip(box, point, strict=True)) for point in grid]


def _finite_points(low: arb, high: arb) -> list[arb]:
    if not low.is_finite():
        low = (high if high.is_finite() else arb(2)) - 4
    if not high.is_finite():
        high = low + 4
    return [(low + (high - low) * share).mid() for share in (0.11, 0.46, 0.87)]


def _coordinates(face: _OpenFace, size: Growth) -> dict[Node, Growth]:
    """Return the bounds on a variable, and on its distance to a face, that a size gives."""
    outward = size if face.side else -size
    if face.distance is None:
        return {variable(face.axis): outward}
    place = between(face.place.lower(), face.place.upper())
    return {variable(face.axis): add(place, -outward), face.distance: size}


def _with_end(side: tuple[arb, arb], which: int, end: arb) -> tuple[arb, arb]:
    return (side[0], end) if which else (end, side[1])


def _variation(tree: Node, cell: Cell, axis: str) -> arb:
    """Guess by how many powers of e the bound grows about one side, with the others held."""
    point = {name: acb(x) for name, x in inside(cell).items()}
    bound = Bounds(continuation(tree), point | {axis: around_ellipse(*cell[axis], 2.5)}).value
    growth = (bound.abs_upper() / program_of(tree)(point).abs_upper()).log()
    if not bound.is_finite():
        return arb(_NO_BOUND)
    return growth.mid().min(_NO_BOUND) if growth.is_finite() else arb(0)
