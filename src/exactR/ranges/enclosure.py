"""Bounds on a function's values over a cell, by Taylor forms and interval arithmetic.

A Taylor form is the range of the Taylor polynomial, plus Lagrange's remainder (Lemma 18.2).
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache

from flint import arb
from gmpy2 import mpq

from ..formulas.parser import call
from ..formulas.tree import UNDEFINED, ZERO, Node
from ..number import InputError, to_arb, working_precision
from .cells import INFINITY, UNKNOWN, Cell, Enclosure, bits_for, hull, is_finite, place
from .charts import asymptotic_form
from .ends import near_ends
from .function import Function
from .polynomials import polynomial_bounds, unit

_MOST_BITS = 3000  # tuned: more would follow deeper cancellation, slowly, where splitting may do
# tuned: in one variable, and in more. A higher degree costs more a cell, and needs fewer cells.
_CELLS_FOR_A_DEGREE = (8, 150), (40, 400)


def enclosure(f: Function, cell: Cell, degree: int, bits: int, level: arb) -> Enclosure:
    """Bound a function on a cell, but for faces of it where it is undefined.

    The work goes on while it may show how the values lie beside ±`level`, a ball whose radius is
    a difference that does not matter.
    """
    bits = max(bits, bits_for(cell))
    far = UNKNOWN._replace(bits=bits)
    if len(cell) == 1 and (form := asymptotic_form(f, cell[0])):
        far = far.within(_by_taylor(form[0], form[1:], degree, bits, level)[0])
        if _is_clear_of(level, far):
            return far
    found, is_noisy = _by_taylor(f, cell, degree, bits, level)
    while is_noisy and bits < _MOST_BITS:
        bits *= 2
        found, is_noisy = _by_taylor(f, cell, degree, bits, level)
    found = found.within(far)._replace(bits=bits)
    if f.tree is UNDEFINED or _is_clear_of(level, found):
        return found
    with working_precision(bits):
        return found.within(_by_intervals(f, cell, bits))


def _is_clear_of(level: arb, bounds: Enclosure) -> bool:
    """Tell whether narrower bounds would say no more of the sign, or of a size above `level`."""
    if level.is_zero():
        return bool(bounds.low > 0)
    return bool(level.is_finite() and -level < bounds.low and bounds.high < level)


def degree_for(cell: Cell, done: int) -> int:
    """Return the degree of the Taylor forms, which rises as a search grows long."""
    if len(cell) == 1:
        return 8 << bisect_left(_CELLS_FOR_A_DEGREE[0], done)
    return 4 + 4 * bisect_left(_CELLS_FOR_A_DEGREE[1], done)


def sample(f: Function, point: Sequence[mpq], bits: int, name: str) -> arb:
    """Return the value at a point, NaN if that is not known; refuse a complex one."""
    with working_precision(bits):
        value = f.complex_at(list(map(to_arb, point)))
    if value.is_finite() and not value.imag.contains(0):
        raise InputError(f"{name} is not real at {place(f.names, point)}")
    return value.real if value.imag.is_zero() else arb("nan")


def _by_taylor(
    f: Function, cell: Cell, degree: int, bits: int, level: arb
) -> tuple[Enclosure, bool]:
    """Return the bounds of the Taylor form, and whether more bits would narrow them."""
    if not is_finite(cell):
        return UNKNOWN, False
    with working_precision(bits):
        box = hull(cell, bits)
        if (model := f.taylor_model(box, degree)) is None:
            is_noisy = _is_lost_in_rounding(f, [x.mid() for x in box], bits)
            return UNKNOWN._replace(axis=_rough_axis(f, box)), is_noisy
        polynomial, remainder = model
        if not all(map(arb.is_finite, polynomial.values())):
            return UNKNOWN, False
        low, high = polynomial_bounds(polynomial, degree)
        low, high = low - remainder, high + remainder

        # The rest is advice. The axis to split is that along which the function varies most.
        (_, centre), *terms = polynomial.items()
        axes = range(len(cell))
        weights = [sum((abs(c) * powers[axis] for powers, c in terms), arb(0)) for axis in axes]
        if len(cell) > 1 and remainder > sum(weights) / 4:
            weights = _remainders_by_axis(f, box, degree)
        best = max(axes, key=lambda axis: weights[axis].mid())
        linear = (polynomial[unit(len(cell), axis)] for axis in axes)
        slopes = tuple(1 if c > 0 else -1 if c < 0 else 0 for c in linear)
        is_flat = all(c.contains(0) for _, c in terms)
        axis = best if weights[best] > 0 else None
        found = Enclosure(low.lower(), high.upper(), axis, slopes, bits, is_flat)

        noise = sum(c.rad() for c in polynomial.values())
        spread = sum(abs(c.mid()) for _, c in terms)
        margin = (abs(centre.mid()) - abs(level)).abs_upper() if level.is_finite() else INFINITY
        return found, 8 * noise > spread + remainder + margin


def _is_lost_in_rounding(f: Function, point: Sequence[arb], bits: int) -> bool:
    """Tell whether a function needs more bits to have a value at a point."""
    if f.at(point).is_finite():
        return False
    with working_precision(4 * bits):
        return f.at(point).is_finite()


def _rough_axis(f: Function, box: Sequence[arb]) -> int | None:
    """Return the axis along which the function is not smooth, if there is just one."""
    lines = ([x if j == i else x.mid() for j, x in enumerate(box)] for i in range(len(box)))
    rough = [i for i, line in enumerate(lines) if len(box) > 1 and not f.is_smooth_on(line)]
    return rough[0] if len(rough) == 1 else None


def _remainders_by_axis(f: Function, box: Sequence[arb], degree: int) -> list[arb]:
    lines = ([x.rad() if j == i else arb(0) for j, x in enumerate(box)] for i in range(len(box)))
    return [f.along(box, line, degree + 2)[-1].abs_upper() for line in lines]


def _by_intervals(f: Function, cell: Cell, bits: int) -> Enclosure:
    """Use interval arithmetic; where that fails, the expansions at the ends or a term at a time."""
    if is_finite(cell):
        found = f.ranges({name: side.balls(bits) for name, side in zip(f.names, cell, strict=True)})
        if found is not None:
            return Enclosure(found.low, found.high)
    beside = near_ends(f, cell)
    return beside if len(cell) == 1 else beside.within(_by_terms(f, cell, bits))


def _by_terms(f: Function, cell: Cell, bits: int) -> Enclosure:
    low = high = arb(0)
    for factor, term, is_logarithm in _grouped(f):
        if term is f:
            return UNKNOWN
        sides = tuple(cell[f.names.index(name)] for name in term.names)
        least, most = _by_intervals(term, sides, bits)[:2]
        if is_logarithm:
            if not (least >= 0 and most > 0):
                return UNKNOWN
            least, most = least.log().lower() if least > 0 else -INFINITY, most.log().upper()
        if factor < 0:
            least, most = most, least
        low, high = low + to_arb(factor) * least, high + to_arb(factor) * most
    low = low.lower() if low.is_finite() else -INFINITY
    return Enclosure(low, high.upper() if high.is_finite() else INFINITY)


@lru_cache(maxsize=16)
def _grouped(f: Function) -> list[tuple[mpq, Function, bool]]:
    """Return the `additive_terms`, with those in one variable joined into a function of that."""
    found, alone = [], dict[str, Node]()
    for factor, term, is_logarithm in additive_terms(f):
        if len(term.tree.variables) > 1:
            found.append((factor, term, is_logarithm))
        else:
            name = min(term.tree.variables, default=f.names[0])
            tree = call("log", term.tree) if is_logarithm else term.tree
            alone[name] = alone.get(name, ZERO) + factor * tree
    return found + [(mpq(1), Function(tree, [name]), False) for name, tree in alone.items()]


def additive_terms(f: Function) -> list[tuple[mpq, Function, bool]]:
    """Write a function as a sum of rationals times terms, or where marked, their logarithms."""
    found, stack = [], [(mpq(1), f.tree)]
    while stack:
        factor, node = stack.pop()
        first, last = node.args[:1] + node.args[-1:] or (ZERO, ZERO)
        if node.name in ("+", "-"):
            stack += [(factor, first), (factor if node.name == "+" else -factor, last)]
        elif node.name in ("*", "/") and last.rational:
            stack.append((factor * last.data if node.name == "*" else factor / last.data, first))
        elif node.name == "*" and first.rational:
            stack.append((factor * first.data, last))
        elif node.name in ("log", "log1p"):
            inside: Node = first + 1 if node.name == "log1p" else first
            found.append((factor, Function(inside, f.names), True))
        else:
            found.append((factor, f if node is f.tree else Function(node, f.names), False))
    return found
