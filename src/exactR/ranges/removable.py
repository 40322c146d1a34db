"""Removable singularities: a function of one variable, continued across a 0/0 as sin(x)/x is.

Limits come from ends.py, which expands on one side of a point. This second mechanism reaches
further: it bounds derivatives on a box about the point, as the interval Newton method needs.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from flint import arb, arb_mat
from gmpy2 import mpfr, mpq

from ..formulas.balls import ball_of
from ..formulas.exact import substitute
from ..formulas.tree import ONE, ZERO, Node, fold, make, variable, walk
from ..number import to_arb, to_mpq, working_precision
from .constants import short_forms
from .exact_series import exact_polynomial, order_of_zero
from .function import Function, function_of

_BITS, _MOST_STEPS = 256, 12  # tuned: Newton's method only guesses, and needs 100 bits of a zero
_BITS_OF_A_START = 6  # tuned: with fewer, more boxes share one search, and it may find another zero


class _Factor(NamedTuple):
    """A numerator or a denominator that is (x - place)^order times a smooth function."""

    function: Function
    order: int


class _Across(NamedTuple):
    """`outer` is a formula with a variable for the smooth part of each of the `factors`."""

    place: Node
    outer: Function
    factors: dict[str, _Factor]


class _Continued(Function):
    def __reduce__(self) -> tuple[Any, ...]:
        return continued, (self.tree, self.names)

    def at(self, point: Sequence[arb]) -> arb:
        return self.along(point, [1], 2)[0]

    def along(self, box: Sequence[arb], direction: Sequence[arb | int], count: int) -> list[arb]:
        plain, step = super().along(box, direction, count), arb(direction[0])
        if (across := self._nearest(box[0])) is None:
            return plain
        lines, reach = {self.names[0]: [box[0], step]}, box[0].union(ball_of(across.place).real)
        for name, (function, order) in across.factors.items():
            # Lemma 18.8: the quotient's coefficients are later ones, between x and the zero.
            terms = function.along([reach], [1], count + order)[order:]
            lines[name] = [term * step**k for k, term in enumerate(terms)]
        return list(map(_intersection, plain, across.outer.series(lines, count)))

    def derivatives(self, box: Sequence[arb]) -> tuple[list[arb], arb_mat]:
        value, slope, half = self.along(box, [1], 3)
        if not value.is_finite():
            slope = half = value
        return [slope], arb_mat([[2 * half]])

    def germ(self, point: Sequence[Node], degree: int) -> Function:
        if (across := _across(self.tree, self.names[0], point[0])) is None:
            return self
        step, quotients = variable(self.names[0]) - across.place, {}
        for name, (function, order) in across.factors.items():
            terms = list(exact_polynomial(function, point, degree + order).values())[order:]
            quotients[name] = sum((term * step**k for k, term in enumerate(terms)), ZERO)
        return Function(substitute(across.outer.tree, quotients), self.names)

    def _nearest(self, x: arb) -> _Across | None:
        if not x.is_finite():
            return None
        start = mpq(mpfr(to_mpq(x.mid()), _BITS_OF_A_START)) if x.abs_lower() > 2**-64 else mpq(0)
        return _across_near(self.tree, self.names[0], start)


def continued(tree: Node, names: Sequence[str]) -> Function:
    """Return a formula as a function, which in one variable is smooth across a 0/0.

    The point must have one of the `short_forms`.
    """
    if len(names) == 1 and _divisors(tree):
        return _Continued(tree, names)
    return Function(tree, names)


def _intersection(x: arb, y: arb) -> arb:
    if x.is_finite() and y.is_finite():
        return x.intersection(y)
    return x if x.is_finite() else y


def _divisors(tree: Node) -> list[Node]:
    found = [node.args[1] for node in walk(tree) if node.name == "/"]
    found += [n.args[0] for n in walk(tree) if n.name == "^" and (n.args[1].rational or 0) < 0]
    return [divisor for divisor in found if divisor.variables]


@lru_cache(maxsize=1024)
def _across_near(tree: Node, name: str, start: mpq) -> _Across | None:
    """Continue a formula across the nearest zero of a divisor at which that can be done."""
    with working_precision(_BITS):
        x = to_arb(start)
        zeros = [_zero_near(function_of(divisor, (name,)), x) for divisor in _divisors(tree)]
        places = sorted(filter(None, zeros), key=lambda place: abs(ball_of(place) - x).mid())
    return next(filter(None, (_across(tree, name, place) for place in places)), None)


def _zero_near(f: Function, x: arb) -> Node | None:
    """Guess a zero, by Newton's method on f/f', which converges quickly to a multiple one too."""
    for _ in range(_MOST_STEPS):
        value, slope, half = f.along([x], [1], 3)
        step = arb(0) if value.contains(0) else value * slope / (slope * slope - 2 * value * half)
        if not step.is_finite():
            return None
        x = (x - step).mid()
        if abs(step) < 2**-100:
            return next(short_forms(x + arb(0, 2**-100)), None)
    return None


@lru_cache(maxsize=64)
def _across(tree: Node, name: str, place: Node) -> _Across | None:
    """Divide each numerator and denominator that vanish together by a power of x - place."""
    factors: dict[str, _Factor] = {}

    def quotient(top: Node, bottom: Node) -> Node | None:
        if not top.variables == bottom.variables == {name}:
            return None
        below, above = (function_of(side, (name,)) for side in (bottom, top))
        order = order_of_zero(below, place)
        if not order or order_of_zero(above, place) < order:
            return None
        labels = [f"#{len(factors) + k}" for k in range(2)]
        factors.update(zip(labels, (_Factor(above, order), _Factor(below, order)), strict=True))
        return make("/", *map(variable, labels))

    def step(node: Node, args: list[tuple[Node, Node, Node]]) -> tuple[Node, Node, Node]:
        """Return the new tree, and it as one fraction."""
        new = make(node.name, *(arg[0] for arg in args), data=node.data)
        top, bottom = as_fraction(new, [arg[1:] for arg in args])
        if found := quotient(top, bottom):
            return found, found, ONE
        return new, top, bottom

    outer = fold(tree, step)[0]
    return _Across(place, Function(outer, [name, *factors]), factors) if factors else None


def as_fraction(node: Node, args: list[tuple[Node, Node]]) -> tuple[Node, Node]:
    """Return a node's numerator and denominator, given those of its arguments."""
    power = node.args[1].rational if node.name == "^" else None
    if power is not None and power.denominator == 1:
        top, bottom = args[0] if power > 0 else args[0][::-1]
        return top ** abs(power), ONE if bottom is ONE else bottom ** abs(power)
    if node.name not in ("+", "-", "*", "/"):
        return node, ONE
    (a, b), (c, d) = args
    if node.name in "*/":
        return (a * c, b * d) if node.name == "*" else (a * d, b * c)
    return make(node.name, a * d, c * b), b * d
