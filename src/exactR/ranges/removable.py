"""A function of one variable, continued across a point where it is 0/0, as sin(x)/x is."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from flint import arb, arb_mat

from ..formulas.exact import substitute
from ..formulas.symbolic import from_sympy
from ..formulas.tree import ONE, ZERO, Node, fold, make, variable
from ..number import working_precision
from .exact_series import exact_polynomial
from .function import Function

_PLACES = (0, 1)  # tuned: where a 0/0 is looked for
_MOST_ORDER = 8  # tuned


class _Part(NamedTuple):
    """A numerator or a denominator that is (x - place)^order times a smooth function."""

    function: Function
    place: int
    order: int


class _Continued(Function):
    """`outer` is the formula with a variable for the smooth factor of each of the `parts`."""

    def __init__(self, f: Function, outer: Node, parts: dict[str, _Part]) -> None:
        super().__init__(f.tree, f.names)
        self._outer, self._parts = outer, parts

    def __reduce__(self) -> tuple[Any, ...]:
        return continued, (self.tree, self.names)

    def at(self, point: Sequence[arb]) -> arb:
        return self.along(point, [1], 2)[0]

    def along(self, box: Sequence[arb], direction: Sequence[arb | int], count: int) -> list[arb]:
        lines = {self.names[0]: [box[0], arb(direction[0])]}
        for name, (function, place, order) in self._parts.items():
            # Lemma 18.8: the factor's coefficients are later ones of the part, from x to the zero.
            terms = function.along([box[0].union(place)], [1], count + order)[order:]
            lines[name] = [term * arb(direction[0]) ** k for k, term in enumerate(terms)]
        both = super().along(box, direction, count), self._outer_function.series(lines, count)
        return [
            x.intersection(y) if x.is_finite() and y.is_finite() else x if x.is_finite() else y
            for x, y in zip(*both, strict=True)
        ]

    def derivatives(self, box: Sequence[arb]) -> tuple[list[arb], arb_mat]:
        _, slope, half = self.along(box, [1], 3)
        return [slope], arb_mat([[2 * half]])

    def germ(self, point: Sequence[Node], degree: int) -> Function:
        x, factors = variable(self.names[0]), {}
        for name, (function, place, order) in self._parts.items():
            factors[name] = function.tree / (x - place) ** order
            if point[0].rational == place:
                terms = list(exact_polynomial(function, point, degree + order).values())[order:]
                trees = (
                    from_sympy(term, "a term") * (x - place) ** k for k, term in enumerate(terms)
                )
                factors[name] = sum(trees, ZERO)
        return Function(substitute(self._outer, factors), self.names)

    @cached_property
    def _outer_function(self) -> Function:
        return Function(self._outer, [*self.names, *self._parts])


def continued(tree: Node, names: Sequence[str]) -> Function:
    """Return a formula as a function, which in one variable is smooth across a 0/0 at 0 or 1."""
    f, parts = Function(tree, names), dict[str, _Part]()

    def quotient(top: Node, bottom: Node) -> Node | None:
        sides = [Function(side, names) for side in (top, bottom)]
        for place in _PLACES if bottom.variables and top.variables == {*names} else ():
            if order := min(_order_of_zero(side, place) for side in sides):
                labels = [f"#{len(parts) + k}" for k in range(2)]
                parts.update(
                    zip(labels, (_Part(side, place, order) for side in sides), strict=True)
                )
                return make("/", *map(variable, labels))
        return None

    def step(node: Node, args: list[tuple[Node, Node, Node]]) -> tuple[Node, Node, Node]:
        """Return the new tree, and it as one fraction."""
        new = make(node.name, *(arg[0] for arg in args), data=node.data)
        top, bottom = _as_fraction(new, [arg[1:] for arg in args])
        is_plain = not (top.variables | bottom.variables) - {*names}
        if is_plain and (found := quotient(top, bottom)):
            return found, found, ONE
        return new, top, bottom

    outer = fold(tree, step)[0] if len(names) == 1 else tree
    return _Continued(f, outer, parts) if parts else f


def _as_fraction(node: Node, args: list[tuple[Node, Node]]) -> tuple[Node, Node]:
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


def _order_of_zero(f: Function, place: int) -> int:
    """Count the leading Taylor coefficients whose balls are exactly zero."""
    with working_precision(64):
        terms = f.along([arb(place)], [1], _MOST_ORDER)
    return next((k for k, term in enumerate(terms) if not term.is_zero()), 0)
