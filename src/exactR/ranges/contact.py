"""The monotonicity test on a cell where a function is zero on a face, so that no enclosure serves.

The *contact* is the order to which the function vanishes there (Lemma 18.4). This reaches further
than the expansions of ends.py: it gives a witness close to the zero, and follows orders above 36.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import count, product
from typing import NamedTuple

from flint import acb, arb
from gmpy2 import mpq

from ..formulas.calculus import derivative
from ..formulas.exact import simplified, substitute
from ..formulas.intervals import extreme_of
from ..formulas.reading import End
from ..formulas.tree import UNDEFINED, Node, constant, fold, make, walk
from ..number import checkpoint
from .cells import Cell, Enclosure, middle
from .constants import is_zero_on
from .enclosure import enclosure, sample
from .exact_series import order_of_zero
from .function import Function, function_of

_MOST_NODES = 4_000  # tuned: of a derivative; a longer one costs more than an expansion at the end
_MOST_ORDER = 200  # tuned: a function with a zero of higher order is probably zero throughout
_ORDER_FOR_SERIES = 6  # tuned: past this, Taylor series are quicker than derivatives as formulas
_HALVINGS = (4, 8, 12, 16, 32, 64, 128, 256)  # tuned: early ones give a witness with fewer digits


class Contact(NamedTuple):
    """A smooth function's derivative away from each face on which it is zero, while it is.

    `faces` has the place and the way in from it, by axis. `is_complete` unless the derivative grew
    too long to go on.
    """

    slope: Function
    faces: dict[int, tuple[Node, int]]
    is_complete: bool


class Derivative(Function):
    """A derivative of a function of one variable, over order!, taken one `way` (1 or -1).

    It has no formula, so only its Taylor series can bound it.
    """

    def __init__(self, f: Function, order: int, way: int) -> None:
        super().__init__(UNDEFINED, f.names)
        self._f, self._order, self._way = f, order, way

    def complex_at(self, point: Sequence[arb]) -> acb:
        return acb(self.along(point, [1], 1)[0])

    def along(self, box: Sequence[arb], direction: Sequence[arb | int], count: int) -> list[arb]:
        order = self._order
        terms = enumerate(self._f.along(box, [1], order + count)[order:])
        return [
            term * self._way**order * math.comb(order + k, k) * direction[0] ** k
            for k, term in terms
        ]


@lru_cache(maxsize=16)
def contact(f: Function, cell: Cell, bits: int) -> Contact:
    """Differentiate a function that is smooth on a cell, as `Contact` says."""
    faces: dict[int, tuple[Node, int]] = {}
    slope = f
    for axis, name in enumerate(f.names):
        # Lemma 18.4: a derivative along a face keeps a zero on it, so the short `part` is tested.
        part = f
        for order in count():
            checkpoint("the bound")
            zeros = (end for end in cell[axis] if _is_zero_at(part, cell, {axis: end}, bits))
            if not isinstance(end := next(zeros, None), Node):
                break
            way = 1 if end is cell[axis].low else -1
            short, long = (_derivative(g.tree, name, way) for g in (part, slope))
            is_long = short is None or long is None or order > _MOST_ORDER
            by_series = len(cell) == 1 and (is_long or order == _ORDER_FOR_SERIES)
            if by_series and (found := order_of_zero(f, end)):
                return Contact(Derivative(f, found, way), {0: (end, way)}, True)
            if is_long:
                return Contact(slope, faces, False)
            assert short and long
            part, slope = function_of(short, f.names), function_of(long, f.names)
            faces[axis] = end, way
    return Contact(slope, faces, True)


def deciding_bounds(f: Function, cell: Cell, degree: int, bounds: Enclosure) -> Enclosure:
    """Given f's bounds on a finite cell, return bounds that prove f >= 0 if their `low` is."""
    if bounds.low > 0 or not bounds.slopes:
        return bounds
    if bounds.is_flat and is_zero_on(f.tree, f.names, cell):
        return bounds._replace(low=arb(0))
    slope, faces, is_complete = contact(f, cell, bounds.bits)
    # Lemma 18.4: f is zero on a face, so it is enough that its derivative away from it is >= 0.
    return enclosure(slope, cell, degree, bounds.bits, arb(0)) if faces and is_complete else bounds


def falling_points(f: Function, cell: Cell, bits: int) -> Iterator[tuple[list[mpq], int]]:
    """Yield points ever nearer a face from which f falls below zero, with a precision for each."""
    slope, faces, _ = contact(f, cell, bits)

    def near(halvings: int) -> list[mpq]:
        point = middle(cell)
        for axis, (_, way) in faces.items():
            low, high = cell[axis].inner(halvings + 8)
            point[axis] = (low if way > 0 else high) + way * (high - low) / 2**halvings
        return point

    if faces and sample(slope, near(_HALVINGS[-1]), bits + _HALVINGS[-1], "a formula") < 0:
        yield from ((near(halvings), bits + 32 * halvings) for halvings in _HALVINGS)


def without_kinks(f: Function, cell: Cell, degree: int, bits: int) -> Function:
    """Return the function with each abs, min and max resolved that can be on this cell."""

    def sign(tree: Node) -> int:
        for way in (1, -1):
            part = function_of(way * tree, f.names)
            bounds = enclosure(part, cell, degree, bits, arb(0))
            if bounds.low >= 0 or deciding_bounds(part, cell, degree, bounds).low >= 0:
                return way
        return 0

    def step(node: Node, args: list[Node]) -> Node:
        if node.name == "abs" and node.variables and (found := sign(args[0])):
            return found * args[0]
        is_extreme = node.name == "_where" and node.variables and extreme_of(make("_where", *args))
        if is_extreme and (found := sign(args[0])):
            return args[1 if found > 0 else 2]
        return simplified(node, args)

    tree = fold(f.tree, step)
    return f if tree is f.tree else function_of(tree, f.names)


def zero_corner(f: Function, cell: Cell, bits: int) -> tuple[Node, Node] | None:
    """Return a corner of a rectangle where a smooth f vanishes more than on the faces beside it."""
    slope, faces, _ = contact(f, cell, bits)
    for point in product(*(faces[i][:1] if i in faces else side for i, side in enumerate(cell))):
        if all(_is_zero_at(g, cell, dict(enumerate(point)), bits) for g in (f, slope)):
            return point  # type: ignore[return-value]
    return None


def _is_zero_at(f: Function, cell: Cell, fixed: Mapping[int, End], bits: int) -> bool:
    """Tell whether f is zero wherever some variables have these values."""
    tree = _restricted(f.tree, *((f.names[axis], end) for axis, end in fixed.items()))
    if tree.rational is not None:
        return bool(tree.rational == 0)
    part, point = function_of(tree, f.names), middle(cell)
    values = (sample(part, point, finer, "the formula") for finer in (bits, 8 * bits))
    if not all(value.is_finite() and value.contains(0) for value in values):
        return False
    return is_zero_on(tree, f.names, cell)


@lru_cache(maxsize=2048)
def _restricted(tree: Node, *values: tuple[str, Node]) -> Node:
    return substitute(tree, dict(values))


@lru_cache(maxsize=512)
def _derivative(tree: Node, name: str, sign: int) -> Node | None:
    slope = constant(sign) * derivative(tree, name)
    return slope if sum(1 for _ in walk(slope)) <= _MOST_NODES else None
