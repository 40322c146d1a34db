"""A proof by branch and bound that functions are positive or real on a box, or a counterexample."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, product

from flint import arb
from gmpy2 import mpfr, mpq

from ..formulas.calculus import guards, is_undefined
from ..formulas.table import FUNCTIONS
from ..formulas.tree import Node, constant, walk
from ..formulas.values import certified
from ..number import InputError, Undecided, enclose, working_precision
from ..number.rationals import rational_bits
from .branch_and_bound import BranchAndBound, Subproblem
from .cells import (
    INFINITY,
    Box,
    Cell,
    Enclosure,
    Point,
    ball_of_end,
    corner,
    hull,
    is_finite,
    landmark,
    middle,
    place,
)
from .charts import (
    at_infinity,
    blown_up,
    by_inverse,
    cut_along_a_line,
    is_excluded,
    one_period,
    users_point,
    with_free_phase,
)
from .constants import is_zero, short_forms
from .contact import contact, deciding_bounds, falling_points, without_kinks, zero_corner
from .enclosure import degree_for, enclosure, sample
from .ends import NO_VALUE, near_ends, value_at
from .function import Function, function_of

_MOST_SPLITS = 1_100  # tuned: of one side; past the smallest double
_MOST_DIGITS = 100  # tuned: of a shorter witness; each costs a sample
_MOST_BITS = 2_000  # tuned: for a sample whose terms cancel; more would be wasted on true zeros
_MOST_CHARTS = 4  # tuned: one inside another; each raises the degree of the formula
_SPLITS_BEFORE_A_CHART = 2  # tuned: a wide cell may only seem singular
_SPLITS_TO_RECOGNISE = (26, 48, 96, 192)  # tuned: longer forms need narrower cells
_SPLITS_FOR_A_PHASE = (5, 6, 7)  # tuned: a later try sees less of the terms that die away
_CELLS_FOR_A_PHASE = 150  # tuned: for each such try; more would delay a search further out
_CELLS_AFTER_FAILURE = 300  # tuned: looked through for a witness, once no proof is possible


def negative_point(trees: Sequence[Node], box: Box, strict: bool = False) -> Point | None:
    """Return a point where a formula is negative, or if `strict` zero; None if there is none.

    A point where a formula is undefined, as sin(x)/x is at 0, is passed over. Raise `Undecided` if
    neither can be proved.
    """
    search = _SignSearch(strict)
    search.search([part for tree in trees for part in search.first_parts(one_period(tree, box))])
    if search.witness is not None:
        return dict(zip(box, search.witness, strict=True))
    if search.failure:
        raise Undecided(f"could not tell the two sides apart near {_landmark(search.failure)}")
    return None


class _SignSearch(BranchAndBound):
    def __init__(self, strict: bool, most_cells: float = math.inf) -> None:
        super().__init__("the bound")
        self.witness: list[Node] | None = None
        self.failure: Subproblem | None = None  # the first that was beyond reach
        self._strict, self._last = strict, most_cells

    def first_parts(self, root: Subproblem) -> list[Subproblem]:
        """Cut a rectangle so that a line on which f is zero, or has a kink, becomes an edge."""
        if len(root.cell) == 2 and is_finite(root.cell) and (found := cut_along_a_line(root)):
            inner, point, rest = found
            if self._holds_at(inner, point):  # Lemma 18.5: the maps leave this corner out
                return [*blown_up(inner, point), *rest]
        return [root]

    def bound(self, part: Subproblem) -> Subproblem | None:
        bounds = self._enclosure(part.f, part)
        return None if bounds.has_sign(self._strict) else part._replace(bounds=bounds)

    def priorities(self, part: Subproblem) -> list[arb | None]:
        """The order matters only to how soon a witness is met, so three take turns.

        They are the oldest cell, whatever its scale; the one that may go lowest; and the deepest
        that has no lower bound, since a curve of poles has too many cells at each depth.
        """
        if part.bounds.low == -INFINITY:
            return [None, None, arb(-sum(part.splits))]
        return [None, part.bounds.low, None]

    def branch(self, part: Subproblem) -> list[Subproblem] | None:
        point = _negative_sample(part) or (_zero_sample(part) if self._strict else None)
        if point:
            self.witness = users_point(part, point)
        if point or self.done >= self._last:
            return None
        if is_finite(part.cell):
            f = without_kinks(part.f, part.cell, degree_for(part.cell, self.done), part.bounds.bits)
            if f is not part.f:
                part = part._replace(f=f, bounds=self._enclosure(f, part))
        if part.bounds.has_sign(self._strict):
            return []
        deciding = self._by_contact(part)
        if deciding.has_sign(self._strict):
            return []
        if self._holds_by_ends(part) or self._holds_for_every_phase(part):
            return []
        if changed := self._in_other_variables(part):
            return changed
        part = part._replace(bounds=deciding)
        if not part.is_stuck(_MOST_SPLITS):
            return part.halves(part.axis, _irrational_point(part))
        if self.failure is None:
            self.failure, self._last = part, min(self._last, self.done + _CELLS_AFTER_FAILURE)
        return []

    def _enclosure(self, f: Function, part: Subproblem) -> Enclosure:
        return enclosure(f, part.cell, degree_for(part.cell, self.done), part.bounds.bits, arb(0))

    def _by_contact(self, part: Subproblem) -> Enclosure:
        """Return bounds whose sign is that of f, which may be zero on faces that do not count."""
        if not part.bounds.slopes:
            return part.bounds
        # Lemma 18.4: if the derivative is positive, f is zero on all of a face or on none of it.
        if self._strict and not all(self._holds_at(part, x) for x in _face_middles(part.cell)):
            return part.bounds
        return deciding_bounds(part.f, part.cell, degree_for(part.cell, self.done), part.bounds)

    def _holds_at(self, part: Subproblem, point: Sequence[Node]) -> bool:
        bits = max(part.bounds.bits, 64)
        return is_excluded(part, point) or value_at(part.f, point, bits).has_sign(self._strict)

    def _holds_by_ends(self, part: Subproblem) -> bool:
        """Try the expansions at a side's ends where derivatives do not serve, and at infinity."""
        f, cell, bounds = part.f, part.cell, part.bounds
        is_plain = bounds.slopes and contact(f, cell, bounds.bits).is_complete
        if not is_plain and near_ends(f, cell).has_sign(self._strict):
            return True
        tail = cell[0].to_infinity() if len(cell) == 1 else None
        return tail is not None and near_ends(f, (tail,)).has_sign(self._strict)

    def _holds_for_every_phase(self, part: Subproblem) -> bool:
        """Try a long side with the angle of a periodic factor as a variable of its own."""
        if len(part.cell) > 1 or part.splits[0] not in _SPLITS_FOR_A_PHASE:
            return False
        if (free := with_free_phase(part.f, part.cell[0])) is None:
            return False
        search = _SignSearch(self._strict, _CELLS_FOR_A_PHASE)
        with suppress(InputError):  # it may be complex at a phase that x never has
            search.search([free])
            return not search.open and search.failure is None
        return False

    def _in_other_variables(self, part: Subproblem) -> list[Subproblem]:
        """Return subproblems in which what keeps this one open is a face, if there are any."""
        cell, depth = part.cell, part.chart.depth
        is_narrow = min(part.splits) >= _SPLITS_BEFORE_A_CHART
        if len(cell) == 1:
            changed = by_inverse(part) if is_narrow and not (depth or part.bounds.slopes) else None
            if changed and all(self._holds_at(part, point) for point in _corners(part)):
                return [changed]
            return []
        if not is_finite(cell):
            return [changed] if (changed := at_infinity(part)) else []
        point: Sequence[Node] | None = None
        if part.bounds.slopes and depth < _MOST_CHARTS:
            point = zero_corner(part.f, cell, part.bounds.bits)
        elif not depth and min(part.splits) > _SPLITS_BEFORE_A_CHART:
            point = _singular_corner(part)
        return list(blown_up(part, point)) if point and self._holds_at(part, point) else []


def _face_middles(cell: Cell) -> Iterator[list[Node]]:
    point = list(map(constant, middle(cell)))
    for axis, side in enumerate(cell):
        yield from ([*point[:axis], constant(end), *point[axis + 1 :]] for end in side)


def _corners(part: Subproblem) -> Iterator[list[Node]]:
    ends = ([end for end in side if isinstance(end, Node)] for side in part.cell)
    return (list(point) for point in product(*ends) if not is_excluded(part, point))


def _singular_corner(part: Subproblem) -> list[Node] | None:
    """Return a corner where the function is zero, or the only one where it has no value."""
    values = [(point, value_at(part.f, point, part.bounds.bits)) for point in _corners(part)]
    zeros = [point for point, found in values if found.low == 0 == found.high]
    gaps = [point for point, found in values if found is NO_VALUE]
    if zeros:
        return zeros[0]
    return gaps[0] if len(gaps) == 1 else None


def _negative_sample(part: Subproblem) -> list[Node] | None:
    """Try a cell's middle, its lowest corner or else two, and points beside a face of zeros."""
    f, cell, bounds = part.f, part.cell, part.bounds

    @cache
    def value(point: tuple[mpq, ...], bits: int) -> arb:
        if math.inf in map(abs, point) or is_excluded(part, list(map(constant, point))):
            return arb("nan")
        return sample(f, point, bits, "one of the formulas")

    ways = [[-s for s in bounds.slopes]] if bounds.slopes else [[s] * len(cell) for s in (-1, 1)]
    centre, finer = middle(cell), bounds.bits
    while finer < _MOST_BITS and value(tuple(centre), finer).contains(0):
        finer *= 4
    points = chain(
        [(centre, finer)],
        ((corner(cell, signs, bounds.bits), bounds.bits) for signs in ways),
        falling_points(f, cell, bounds.bits) if bounds.slopes and not bounds.is_flat else (),
    )
    for found, bits in points:
        if value(tuple(found), bits) < 0:
            shorter = (x for x in _roundings(found, part) if value(tuple(x), bits) < 0)
            return list(map(constant, next(shorter, found)))
    return None


def _roundings(point: list[mpq], part: Subproblem) -> Iterator[list[mpq]]:
    """Yield much shorter decimals near a point, inside the cell."""
    ends = [side.inner(part.bounds.bits // 2) for side in part.cell]
    for digits in range(1, min(max(map(rational_bits, point)) // 7, _MOST_DIGITS)):
        rounded = [mpq(f"{mpfr(x, 4 * digits + 8):.{digits}e}") for x in point]
        if all(low <= x <= high for x, (low, high) in zip(rounded, ends, strict=True)):
            yield rounded


def _zero_sample(part: Subproblem) -> list[Node] | None:
    """Return a corner or the middle of a cell, if the function is proved to be zero there."""
    bits = part.bounds.bits
    for point in (*_corners(part), list(map(constant, middle(part.cell)))):
        with working_precision(bits):
            value = part.f.complex_at([ball_of_end(x, bits) for x in point])
        if value.is_finite() and value.contains(0) and is_zero(part.f.tree_at(point)):
            return point
    return None


def _irrational_point(part: Subproblem) -> Node | None:
    """Return a point such as π/2 inside a narrow side, which may be what keeps the cell open."""
    side, bits = part.cell[part.axis], part.bounds.bits
    if not side.is_finite or part.splits[part.axis] not in _SPLITS_TO_RECOGNISE:
        return None
    low, high = side.inner()
    with working_precision(bits):
        forms = [x for x in short_forms(hull((side,), bits)[0]) if x.rational is None]
    return next((x for x in forms if low < certified(x, "a point") < high), None)


def _landmark(part: Subproblem) -> str:
    if not part.chart.depth:
        return landmark(part.f.names, part.cell)
    trees = users_point(part, list(map(constant, middle(part.cell))))
    return place(part.f.names, [enclose(certified(tree, "a point"), 64) for tree in trees])


def _keeps_real(node: Node) -> bool:
    """Tell whether the table says that a node is real where its arguments are, off its cuts."""
    if not node.args:
        return node.name != "I"
    return node.name in FUNCTIONS and not is_undefined(node)


def require_real(tree: Node, box: Box, name: str) -> None:
    """Prove a formula real where it is defined on a box, or raise `InputError` or `Undecided`."""
    _RealSearch(name).search([one_period(tree, box)])


class _RealSearch(BranchAndBound):
    """Lemma 18.14: a formula is real where it has a bound, or where no cut is negative."""

    def bound(self, part: Subproblem) -> Subproblem | None:
        def bounds_of(f: Function) -> Enclosure:
            return enclosure(f, part.cell, degree_for(part.cell, 0), part.bounds.bits, arb(0))

        names, tree = part.f.names, part.f.tree
        nodes = list(walk(tree, stop=lambda node: node.name in ("re", "im", "abs")))
        if all(map(_keeps_real, nodes)):
            cuts = {cut for node in nodes if node.args for cut in guards(node)[0]}
            lines = (function_of(cut, names) for cut in cuts)
            if all(bounds_of(f).low >= 0 or near_ends(f, part.cell).low >= 0 for f in lines):
                return None
        bounds = bounds_of(part.f)
        is_bounded = bounds.low.is_finite() or bounds.high.is_finite()
        return None if is_bounded else part._replace(bounds=bounds)

    def branch(self, part: Subproblem) -> list[Subproblem]:
        sample(part.f, middle(part.cell), part.bounds.bits, self.work)
        if part.is_stuck(_MOST_SPLITS):
            raise Undecided(f"could not prove that {self.work} is real near {_landmark(part)}")
        return part.halves(part.axis)
