"""A proof that functions are never negative on a box, or a point where one is."""

import heapq
import math
from collections.abc import Sequence
from functools import cache
from itertools import chain, count, pairwise, product
from typing import NamedTuple

from flint import arb
from gmpy2 import mpfr, mpq

from ..formulas.exact import substitute
from ..formulas.tree import Node, constant, variable
from ..formulas.values import certified
from ..number import Undecided, checkpoint, enclose, working_precision
from ..number.rationals import rational_bits
from .cells import Cell, Side, place, split
from .constants import short_forms
from .contact import (
    UNIT_SQUARE,
    along_a_line,
    charts,
    contact,
    deciding_bounds,
    falling_points,
    in_chart,
    without_kinks,
    zero_corner,
)
from .enclosure import Enclosure, corner, degree_for, enclosure, hull, sample
from .ends import INFINITY, near_ends
from .function import Function

_MOST_DEPTH = 1_100  # tuned: splits of one side; past the smallest double
_MOST_DIGITS = 100  # tuned: of a shorter witness
_MOST_BITS = 2_000  # tuned: for a sample whose terms cancel
_MOST_CHARTS = 4  # tuned: one inside another
_DEPTHS_TO_RECOGNISE = (48, 96, 192)  # tuned
_CELLS_AFTER_DOUBT = 300  # tuned: looked through for a witness, once no proof is possible


class _Task(NamedTuple):
    f: Function
    cell: Cell
    splits: tuple[int, ...]
    chart: Sequence[Node]  # the user's variables, in terms of this task's
    charts: int = 0


def negative_point(functions: Sequence[Function], box: Cell) -> list[Node] | None:
    """Return a point where a function is negative, or None if none is anywhere on the box.

    In one variable, a point where a formula is undefined, as sin(x)/x is at 0, is passed over.
    Raise `Undecided` if neither can be proved.
    """
    queue, names = _Queue(), functions[0].names
    for f in functions:
        for task in _first_parts(_Task(f, box, (0,) * len(box), list(map(variable, names)))):
            queue.add(task, 0)
    doubt, last = None, None
    while queue and queue.done != last:
        checkpoint("the bound")
        task, bounds = queue.take()
        if (point := _witness(task, bounds)) is not None:
            return _in_users_terms(task, list(map(constant, point)))
        parts = _parts(task, bounds, degree_for(box, queue.done))
        if parts is None and doubt is None:
            doubt, last = task, queue.done + _CELLS_AFTER_DOUBT
        for part in parts or ():
            queue.add(part, bounds.bits)
    if doubt is None:
        return None
    marks = [side.landmark() for side in doubt.cell]
    if doubt.charts:
        trees = _in_users_terms(doubt, list(map(constant, marks)))
        marks = [enclose(certified(tree, "a point"), 64) for tree in trees]
    raise Undecided(f"could not tell the error from the bound near {place(names, marks)}")


class _Queue:
    """Open cells. Their order matters only to how soon a witness is met, so three take turns.

    They are the cell that may go lowest; the oldest, whatever its scale; and the deepest that has
    no lower bound, since a curve of poles has too many cells at each depth.
    """

    def __init__(self) -> None:
        self._open: dict[int, tuple[_Task, Enclosure]] = {}
        self._lowest: list[tuple[arb, int]] = []
        self._deepest: list[tuple[arb, int]] = []
        self._serials, self.done = count(), 0

    def __bool__(self) -> bool:
        return bool(self._open)

    def add(self, task: _Task, bits: int) -> None:
        bounds = enclosure(task.f, task.cell, degree_for(task.cell, self.done), bits, arb(0))
        if not bounds.low >= 0:
            self._open[serial := next(self._serials)] = task, bounds
            if bounds.low == -INFINITY:
                heapq.heappush(self._deepest, (arb(-sum(task.splits)), serial))
            else:
                heapq.heappush(self._lowest, (bounds.low, serial))

    def take(self) -> tuple[_Task, Enclosure]:
        self.done += 1
        heap = ([], self._lowest, self._deepest)[self.done % 3]
        while heap:
            if (serial := heapq.heappop(heap)[1]) in self._open:
                return self._open.pop(serial)
        return self._open.pop(next(iter(self._open)))


def _witness(task: _Task, bounds: Enclosure) -> list[mpq] | None:
    """Try a cell's middle, its lowest corner or else two, and points beside a face of zeros."""
    f, cell = task.f, task.cell

    @cache
    def value(point: tuple[mpq, ...], bits: int) -> arb:
        return sample(f, point, bits, "one of the formulas")

    def is_negative(point: list[mpq], bits: int) -> bool:
        return all(abs(x) < math.inf for x in point) and value(tuple(point), bits) < 0

    ways = [[-s for s in bounds.slopes]] if bounds.slopes else [[s] * len(cell) for s in (-1, 1)]
    middle, finer = corner(cell, (), bounds.bits), bounds.bits
    while finer < _MOST_BITS and value(tuple(middle), finer).contains(0):
        finer *= 4
    points = chain(
        [(middle, finer)],
        ((corner(cell, signs, bounds.bits), bounds.bits) for signs in ways),
        falling_points(f, cell, bounds.bits) if bounds.slopes and not bounds.is_flat else (),
    )
    if (first := next((pair for pair in points if is_negative(*pair)), None)) is None:
        return None
    (found, bits), ends = first, [side.inner(bounds.bits // 2) for side in cell]
    for digits in range(1, min(max(map(rational_bits, found)) // 7, _MOST_DIGITS)):
        point = [mpq(f"{mpfr(x, 4 * digits + 8):.{digits}e}") for x in found]  # a shorter decimal
        is_inside = all(low <= x <= high for x, (low, high) in zip(point, ends, strict=True))
        if is_inside and is_negative(point, bits):
            return point
    return found


def _parts(task: _Task, bounds: Enclosure, degree: int) -> list[_Task] | None:
    """Return what is left to prove of a task, or None if it is beyond reach."""
    f, cell, bits = task.f, task.cell, bounds.bits
    if all(side.is_finite for side in cell):
        if (f := without_kinks(f, cell, degree, bits)) is not task.f:
            bounds = enclosure(f, cell, degree, bits, arb(0))
        if (bounds := deciding_bounds(f, cell, degree, bounds)).low >= 0:
            return []
    is_smooth = bool(bounds.slopes)  # a wide cell may only seem not to be
    is_plain = is_smooth and contact(f, cell, bounds.bits).is_whole
    if len(cell) == 1 and not is_plain and near_ends(f, cell[0])[0] >= 0:
        return []
    if len(cell) == 1 and (tail := cell[0].to_infinity()) and near_ends(task.f, tail)[0] >= 0:
        return []
    is_ripe = task.charts < _MOST_CHARTS if is_smooth else not task.charts and min(task.splits) > 2
    if len(cell) == 2 and is_ripe and (point := zero_corner(f, cell, bits, is_smooth)):
        return _blown_up(task._replace(f=f), point)
    axis = bounds.axis_to_split(task.splits)
    if task.splits[axis] > _MOST_DEPTH or cell[axis].is_exhausted():
        return None
    is_due = len(cell) == 1 and cell[0].is_finite and task.splits[0] in _DEPTHS_TO_RECOGNISE
    halves = split(cell, axis, _irrational_point(cell, bits) if is_due else None)
    splits = tuple(n + (i == axis) for i, n in enumerate(task.splits))
    return [task._replace(f=f, cell=half, splits=splits) for half in halves]


def _first_parts(task: _Task) -> list[_Task]:
    """Cut a rectangle so that a line on which f is zero, or has a kink, becomes an edge."""
    if len(task.cell) == 1 or not (found := along_a_line(task.f, task.cell)):
        return [task]
    middle, point = found
    pieces = (
        [Side(*ends) for ends in pairwise(dict.fromkeys((whole.low, *side, whole.high)))]
        for whole, side in zip(task.cell, middle, strict=True)
    )
    rest = [task._replace(cell=cell) for cell in product(*pieces) if cell != middle]
    return _blown_up(task._replace(cell=middle), point) + rest


def _blown_up(task: _Task, point: tuple[Node, Node]) -> list[_Task]:
    return [
        _Task(
            in_chart(task.f, chart),
            UNIT_SQUARE,
            (0, 0),
            _in_users_terms(task, chart),
            task.charts + 1,
        )
        for chart in charts(task.f.names, task.cell, point)
    ]


def _irrational_point(cell: Cell, bits: int) -> Node | None:
    """Return a point such as π/2 inside a narrow cell, which may be what keeps it open."""
    low, high = cell[0].inner()
    with working_precision(bits):
        forms = [x for x in short_forms(hull(cell, bits)[0]) if x.rational is None]
    return next((x for x in forms if low < certified(x, "a point") < high), None)


def _in_users_terms(task: _Task, point: Sequence[Node]) -> list[Node]:
    values = dict(zip(task.f.names, point, strict=True))
    return [substitute(tree, values) for tree in task.chart]
