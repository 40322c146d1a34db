"""Signs on a cell where the function is zero on an edge, which no enclosure can show."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import count, product
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..formulas.calculus import derivative
from ..formulas.exact import simplified, substitute
from ..formulas.parser import call
from ..formulas.reading import End
from ..formulas.symbolic import from_sympy, to_sympy
from ..formulas.tree import ONE, ZERO, Node, constant, fold, make, variable, walk
from ..number import checkpoint, to_arb, working_precision
from .cells import Cell, Side
from .constants import is_zero
from .enclosure import Enclosure, corner, enclosure, sample
from .exact_series import order_of_zero
from .function import Derivative, Function

UNIT_SQUARE = (Side(ZERO, ONE),) * 2
_MOST_NODES = 4_000  # tuned: of a derivative
_MOST_ORDER = 200  # tuned
_ORDER_FOR_SERIES = 6  # tuned: past this, Taylor series are quicker than derivatives as formulas
_BITS_FOR_A_LINE = 256  # tuned
_HALVINGS = (4, 8, 12, 16, 32, 64, 128, 256)  # tuned

function_of = lru_cache(maxsize=512)(Function)


class Contact(NamedTuple):
    """A smooth function's derivative away from each face on which it is zero, while it is.

    `faces` has the place and the way in from it, by axis. `is_whole` unless the derivative grew
    too long to go on.
    """

    slope: Function
    faces: dict[int, tuple[Node, int]]
    is_whole: bool


@lru_cache(maxsize=16)
def contact(f: Function, cell: Cell, bits: int) -> Contact:
    """Differentiate a function that is smooth on a cell, as `Contact` says."""
    faces: dict[int, tuple[Node, int]] = {}
    slope = f
    for axis, name in enumerate(f.names):
        # Lemma 18.4: a derivative along a face keeps a zero on it, so the short `part` is tested.
        part, ends = f, list(zip(cell[axis], (1, -1), strict=True))
        for order in count():
            checkpoint("the bound")
            zeros = (face for face in ends if _is_zero_at(part, cell, {axis: face[0]}, bits))
            if (face := next(zeros, None)) is None:
                break
            short, long = (_derivative(g.tree, name, face[1]) for g in (part, slope))
            is_long = short is None or long is None or order > _MOST_ORDER
            if len(cell) == 1 and (is_long or order == _ORDER_FOR_SERIES):
                end = constant(face[0])
                if found := order_of_zero(f, end):
                    return Contact(Derivative(f, found, face[1]), {0: (end, face[1])}, True)
            if is_long:
                return Contact(slope, faces, False)
            assert short and long
            part, slope = function_of(short, f.names), function_of(long, f.names)
            faces[axis] = constant(face[0]), face[1]
    return Contact(slope, faces, True)


def deciding_bounds(f: Function, cell: Cell, degree: int, bounds: Enclosure) -> Enclosure:
    """Given f's bounds on a finite cell, return bounds that prove f >= 0 if their `low` is."""
    if bounds.low >= 0 or not bounds.slopes:
        return bounds
    if bounds.is_flat and is_zero(f.tree):
        return bounds._replace(low=arb(0))
    slope, faces, is_whole = contact(f, cell, bounds.bits)
    # Lemma 18.4: f is zero on a face, so it is enough that its derivative away from it is >= 0.
    return enclosure(slope, cell, degree, bounds.bits, arb(0)) if faces and is_whole else bounds


def falling_points(f: Function, cell: Cell, bits: int) -> Iterator[tuple[list[mpq], int]]:
    """Yield points ever nearer a face from which f falls below zero, with a precision for each."""
    slope, faces, _ = contact(f, cell, bits)

    def near(halvings: int) -> list[mpq]:
        point = corner(cell, (), bits)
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
            if (
                deciding_bounds(part, cell, degree, enclosure(part, cell, degree, bits, arb(0))).low
                >= 0
            ):
                return way
        return 0

    def step(node: Node, args: list[Node]) -> Node:
        if node.name == "abs" and node.variables and (found := sign(args[0])):
            return found * args[0]
        is_extreme = node.name == "_where" and node.variables and _is_continuous(*args)
        if is_extreme and (found := sign(args[0])):
            return args[1 if found > 0 else 2]
        return simplified(node, args)

    tree = fold(f.tree, step)
    return f if tree is f.tree else function_of(tree, f.names)


def zero_corner(f: Function, cell: Cell, bits: int, is_smooth: bool) -> tuple[Node, Node] | None:
    """Return a corner of a rectangle where f is zero, and more so than on the faces beside it."""
    slope, faces, _ = contact(f, cell, bits) if is_smooth else Contact(f, {}, True)
    for point in product(*(faces[i][:1] if i in faces else side for i, side in enumerate(cell))):
        if all(_is_zero_at(g, cell, dict(enumerate(point)), bits) for g in (f, slope)):
            return point  # type: ignore[return-value]
    return None


def along_a_line(f: Function, box: Cell) -> tuple[Cell, tuple[Node, Node]] | None:
    """Return the part of a rectangle whose diagonal seems a line of zeros or kinks, and its end."""
    x, y = map(variable, f.names)
    (a, b), (c, d) = (side.inner() for side in box)
    sums = (node for node in walk(f.tree) if node.name in ("+", "-") and len(node.variables) == 2)
    for line in (x - y, *filter(_is_polynomial, sums)):
        parts = [substitute(derivative(line, name), {}) for name in f.names]
        p, q, r = (
            part.rational for part in (*parts, substitute(line, dict.fromkeys(f.names, ZERO)))
        )
        if not (p and q) or r is None:
            continue
        crossings = sorted(-(q * end + r) / p for end in (c, d))
        if (low := max(a, crossings[0])) >= (high := min(b, crossings[1])):
            continue
        first, last, probe = ((t, -(p * t + r) / q) for t in (low, high, (4 * low + 7 * high) / 11))
        with working_precision(_BITS_FOR_A_LINE):
            value, slope = f.along(list(map(to_arb, probe)), [1, 1], 2)
        if value.contains(0) or not slope.is_finite():
            sides = (Side(*map(constant, sorted(ends))) for ends in zip(first, last, strict=True))
            return tuple(sides), (constant(first[0]), constant(first[1]))
    return None


def charts(names: tuple[str, ...], cell: Cell, point: tuple[Node, Node]) -> Iterator[list[Node]]:
    """Yield two maps of the unit square that cover a rectangle, from this corner."""
    t, s = map(variable, names)
    spans = [
        (side.high if x is side.low else side.low) - x for side, x in zip(cell, point, strict=True)
    ]
    # Lemma 18.5: (t, ts) and (ts, t) cover the two triangles.
    for shares in ((t, t * s), (t * s, t)):
        yield [x + span * share for x, span, share in zip(point, spans, shares, strict=True)]


def in_chart(f: Function, chart: list[Node]) -> Function:
    """Return f in a chart, with the powers of t >= 0 taken out of its roots of polynomials."""
    t = variable(f.names[0])

    def step(node: Node, args: list[Node]) -> Node:
        power = args[1].rational if node.name == "^" else None
        if power is not None and power > 0 and power.denominator > 1 and _is_polynomial(args[0]):
            (order,), rest = to_sympy(args[0]).as_poly(to_sympy(t)).terms_gcd()
            if order and (order * power).denominator == 1:
                root: Node = from_sympy(rest.as_expr(), "a root") ** power
                return root * t ** constant(order * power)
        return simplified(node, args)

    return function_of(fold(f.tree_at(chart), step), f.names)


def _is_zero_at(f: Function, cell: Cell, fixed: Mapping[int, End], bits: int) -> bool:
    """Tell whether f is zero wherever some variables have these values."""
    tree = _restricted(f.tree, *((f.names[axis], end) for axis, end in fixed.items()))
    if tree.rational is not None:
        return bool(tree.rational == 0)
    part, point = function_of(tree, f.names), corner(cell, (), bits)
    values = (sample(part, point, finer, "the formula") for finer in (bits, 8 * bits))
    if not all(value.is_finite() and value.contains(0) for value in values):
        return False
    # As low + e^x a variable has a sign, which algebra needs for roots and absolute values.
    above = (
        (x, side.low + call("exp", variable(x))) for x, side in zip(f.names, cell, strict=True)
    )
    return is_zero(tree) or is_zero(_restricted(tree, *above))


@lru_cache(maxsize=2048)
def _restricted(tree: Node, *values: tuple[str, Node]) -> Node:
    return substitute(tree, dict(values))


@lru_cache(maxsize=512)
def _derivative(tree: Node, name: str, sign: int) -> Node | None:
    slope = constant(sign) * derivative(tree, name)
    return slope if sum(1 for _ in walk(slope)) <= _MOST_NODES else None


def _is_continuous(switch: Node, above: Node, below: Node, tie: Node) -> bool:
    """Tell whether a choice is a minimum or a maximum."""
    gaps = (substitute(make("-", *pair), {}) for pair in ((above, below), (below, above)))
    return tie in (above, below) and switch in gaps


def _is_polynomial(tree: Node) -> bool:
    def is_allowed(node: Node) -> bool:
        if node.name == "^":
            return node.args[1].rational in range(1, 21)
        return node.name in ("number", "variable", "+", "-", "*") or (
            node.name == "/" and bool(node.args[1].rational)
        )

    nodes = list(walk(tree))
    return (
        len(nodes) < 60
        and sum(node.name == "^" for node in nodes) < 5
        and all(map(is_allowed, nodes))
    )
