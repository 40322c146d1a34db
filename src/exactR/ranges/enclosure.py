"""Bounds on a function's values over a cell (docs/proofs/ranges.md)."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..formulas.parser import call
from ..formulas.tree import ZERO, Node
from ..number import InputError, around, to_arb, working_precision
from .cells import Cell, bits_for, place
from .ends import INFINITY, UNKNOWN, near_ends
from .function import Derivative, Function
from .polynomials import bernstein_bounds, unit

_MOST_BITS = 3000  # tuned


class Enclosure(NamedTuple):
    """Exact numbers, or infinities, below and above all values on a cell.

    The rest is advice: the `axis` to split, if known; the signs of the `slopes`; the `bits` that
    were needed; and whether the function `is_flat`, as a constant would be.
    """

    low: arb
    high: arb
    axis: int | None = None
    slopes: tuple[int, ...] = ()
    bits: int = 0
    is_flat: bool = False

    def axis_to_split(self, splits: Sequence[int]) -> int:
        """Follow the advice; but without a Taylor form it may mislead, so let no side lag far."""
        least = min(splits)
        if self.axis is None or not (self.slopes or splits[self.axis] < 3 * least + 3):
            return splits.index(least)
        return self.axis


def enclosure(f: Function, cell: Cell, degree: int, bits: int, level: arb) -> Enclosure:
    """Bound a function on a cell, but for ends of it where it is undefined.

    The precision rises from `bits` while rounding hides how the values lie beside ±`level`, a
    ball whose radius is a difference that does not matter.
    """
    bits = max(bits, bits_for(cell))
    found, is_noisy = _by_taylor(f, cell, degree, bits, level)
    while is_noisy and bits < _MOST_BITS:
        bits *= 2
        found, is_noisy = _by_taylor(f, cell, degree, bits, level)
    with working_precision(bits):
        low, high = UNKNOWN if isinstance(f, Derivative) else _by_intervals(f, cell, bits)
    return found._replace(low=max(low, found.low), high=min(high, found.high), bits=bits)


def degree_for(cell: Cell, done: int) -> int:
    """Return the degree of the Taylor forms, which rises as a search grows long."""
    steps = (done > 40) + (done > 400)  # tuned
    return 8 << steps if len(cell) == 1 else 4 + 4 * steps


def hull(cell: Cell, bits: int) -> list[arb]:
    """Return a ball around each side of a finite cell."""
    return [arb.union(*side.balls(bits)) for side in cell]


def sample(f: Function, point: Sequence[mpq], bits: int, name: str) -> arb:
    """Return the value at a point, NaN if that is not known; refuse a complex one."""
    with working_precision(bits):
        value = f.complex_at(list(map(to_arb, point)))
    if value.is_finite() and not value.imag.contains(0):
        raise InputError(f"{name} is not real at {place(f.names, point)}")
    return value.real if value.imag.is_zero() else arb("nan")


def corner(cell: Cell, signs: Sequence[int], bits: int) -> list[mpq]:
    """Return a point of a cell: on each side at or near the end of this sign, or in the middle."""
    signs = signs or [0] * len(cell)
    pairs = zip(cell, signs, strict=True)
    return [side.inner(bits // 2)[sign > 0] if sign else side.middle() for side, sign in pairs]


def _by_taylor(
    f: Function, cell: Cell, degree: int, bits: int, level: arb
) -> tuple[Enclosure, bool]:
    """Return the bounds of the Taylor form, and whether more bits would narrow them."""
    unknown = Enclosure(*UNKNOWN), False
    if not all(side.is_finite for side in cell):
        return unknown
    with working_precision(bits):
        box = hull(cell, bits)
        radii = [x.rad() for x in box]
        # Lemma 18.2: Lagrange's remainder, for any point of the cell and any direction across it.
        directions = radii if len(cell) == 1 else list(map(around, radii))
        remainder = f.along(box, directions, degree + 2)[-1].abs_upper()
        if not remainder.is_finite():
            return Enclosure(*UNKNOWN, _rough_axis(f, box)), False
        polynomial = f.polynomial([x.mid() for x in box], degree, radii)
        (_, centre), *terms = polynomial.items()
        low = high = centre
        weights = [arb(0)] * len(cell)
        for powers, value in terms:
            # Lemma 18.2: a monomial lies in [-1, 1], and in [0, 1] if all its powers are even.
            is_odd, size = any(power % 2 for power in powers), abs(value)
            low += -size if is_odd else value.min(arb(0))
            high += size if is_odd else value.max(arb(0))
            weights = [weight + size * power for weight, power in zip(weights, powers, strict=True)]
        if not (low.is_finite() and high.is_finite()):
            return unknown
        if len(cell) <= 2 and degree > 1:
            least, most = bernstein_bounds(polynomial, degree)
            low, high = max(low.lower(), least), min(high.upper(), most)
        low, high = low - remainder, high + remainder
        if len(cell) > 1 and remainder > sum(weights) / 4:
            weights = _remainders_by_axis(f, box, degree)
        is_flat = all(value.contains(0) for _, value in terms)
        noise = centre.rad() + sum(value.rad() for _, value in terms)
        spread = sum(abs(value.mid()) for _, value in terms)
        margin = (abs(centre.mid()) - abs(level)).abs_upper() if level.is_finite() else INFINITY
        is_noisy = 8 * noise > spread + remainder + margin
        linear = (polynomial[unit(len(cell), axis)] for axis in range(len(cell)))
        slopes = tuple((value > 0) - (value < 0) for value in linear)
        best = max(range(len(cell)), key=lambda axis: weights[axis].mid())
        axis = best if weights[best] > 0 else None
        return Enclosure(low.lower(), high.upper(), axis, slopes, bits, is_flat), is_noisy


def _rough_axis(f: Function, box: Sequence[arb]) -> int | None:
    """Return the axis along which the function is not smooth, if there is just one."""
    lines = ([x if j == i else x.mid() for j, x in enumerate(box)] for i in range(len(box)))
    rough = [i for i, line in enumerate(lines) if len(box) > 1 and not f.is_smooth_on(line)]
    return rough[0] if len(rough) == 1 else None


def _remainders_by_axis(f: Function, box: Sequence[arb], degree: int) -> list[arb]:
    lines = ([x.rad() * (j == i) for j, x in enumerate(box)] for i in range(len(box)))
    return [f.along(box, line, degree + 2)[-1].abs_upper() for line in lines]


def _by_intervals(f: Function, cell: Cell, bits: int) -> tuple[arb, arb]:
    """Use interval arithmetic; where that fails, the ends' arithmetic or a term at a time."""
    if all(side.is_finite for side in cell):
        found = f.ranges({name: side.balls(bits) for name, side in zip(f.names, cell, strict=True)})
        if found is not None:
            return found.low, found.high
    if len(cell) == 1:
        return near_ends(f, cell[0])
    low = high = arb(0)
    for factor, term, is_logarithm in _grouped(f):
        sides = tuple(cell[f.names.index(name)] for name in term.names)
        ends = _by_intervals(term, sides, bits) if term is not f else UNKNOWN
        if is_logarithm and ends[0] >= 0 and ends[1] > 0:
            ends = (ends[0].log().lower() if ends[0] > 0 else -INFINITY), ends[1].log().upper()
        elif is_logarithm:
            return UNKNOWN
        least, most = (to_arb(factor) * end for end in (ends if factor > 0 else ends[::-1]))
        low, high = low + least, high + most
    return (low.lower() if low.is_finite() else -INFINITY), (
        high.upper() if high.is_finite() else INFINITY
    )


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
