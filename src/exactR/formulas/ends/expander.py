"""The asymptotic expansion of a whole tree beside a point, or toward infinity."""

import math
from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, fmpq
from gmpy2 import mpq

from ...number import around
from ..balls import ball_of, operation, program_of
from ..calculus import apply_rule, guards
from ..intervals import as_ball, ranges_of
from ..kernels import meets_cut
from ..parser import rule
from ..series import taylor_of
from ..table import FUNCTIONS
from ..tree import Node, make, variable, walk
from .arithmetic import Expansion, constant_term, gather
from .asymptotic import SERIES
from .coefficients import Coefficient, NoRule, Unproved, ball, fixed, is_zero, tree
from .elementary import (
    BETWEEN_0_AND_1,
    FORMAL,
    NeedsLogarithm,
    absolute,
    compose,
    exp,
    floor,
    log,
    power,
)
from .logarithmic import logarithmic_case, whole_gap
from .monomials import UNIT, Monomial, Scale

_ANYWHERE = {"expint", "uppergamma", "hyperu", "log1p", "gamma"}  # their rules need no real value
_HALF_PLANES = {"erf", "erfc"}  # their rules need only the sign of the real part
_DIRECT: dict[str, Callable[..., Expansion]] = {
    "+": Expansion.__add__,
    "-": Expansion.__sub__,
    "*": Expansion.__mul__,
    "/": lambda x, y: x * power(y, mpq(-1)),
    "^": lambda x, y: exp(y * log(x)),
    "re": lambda x: x.part("re"),
    "im": lambda x: x.part("im"),
    "exp": exp,
    "log": log,
    "abs": absolute,
    "floor": floor,
}


class Side(NamedTuple):
    """x = place + direction t, or x = direction / t if there is no place, for small t > 0.

    A place may be a root: then its tree is a symbol, and `equation` is a tree in x that is smooth
    and zero there.
    """

    place: Coefficient | None
    direction: int
    equation: Node | None = None


def side_of(end: Node | float, direction: int) -> Side:
    """Return one side of a constant, or the only side of ±inf."""
    if isinstance(end, float):
        return Side(None, int(math.copysign(1, end)))
    return Side(fixed(ball_of(end), end), direction)


class Expander:
    """Trees in one variable for all t in (0, ε], with ε < 1. Any step may raise `Unproved`.

    If `is_deep`, the expansions are in s = 1/ln(1/t), and ε must be below 1/e.
    """

    has_series = False  # whether an asymptotic series was needed

    def __init__(
        self, name: str, side: Side, epsilon: arb, length: int, is_deep: bool = False
    ) -> None:
        start, self.is_deep = -epsilon.log(), is_deep
        scale = self.scale = Scale(start.log() if is_deep else start, length)
        t: Monomial = scale.exp({(None, -1, 0): fmpq(-1)}) if is_deep else (None, 1, 0)
        distance = scale.power(t, -1) if side.place is None else t
        self.jacobian = scale.times(distance, (None, -2 if is_deep else -1, 0))
        x = [(distance, fmpq(side.direction)), (UNIT, side.place or fmpq(0))]
        self._known: dict[Node, Expansion | Unproved] = {variable(name): gather(x, True, scale)}
        self._balls: dict[Node, acb] = {}
        self._equation = side.equation

    def expand(self, root: Node) -> Expansion:
        """Return the expansion of a tree."""
        if (equation := self._equation) is not None:
            self._equation = None
            limit = self.expand(equation).limit()
            if limit is not None and limit[1].vanishes():
                self.scale.known_zero = tree(limit[0])  # Lemma 7.9
        for node in walk(root, stop=self._known.__contains__):
            if node not in self._known:
                try:
                    self._known[node] = self._step(node) if node.variables else self._constant(node)
                except Unproved as obstacle:  # it may be on a branch that is not taken
                    self._known[node] = obstacle
        return self._of(root)

    def _of(self, node: Node) -> Expansion:
        if isinstance(known := self._known[node], Unproved):
            raise known
        return known

    def _constant(self, node: Node) -> Expansion:
        value = self._balls[node] = operation(node)(*(self._balls[arg] for arg in node.args))
        varies = any(part.name == "_between" for part in walk(node)) and value.is_finite()
        return constant_term(value if varies else fixed(value, node), self.scale)

    def _step(self, node: Node) -> Expansion:
        if node.name == "_where":
            return self._where(node)
        args = list(map(self._of, node.args))
        if node.name == "^" and node.args[1].name == "number":
            return power(args[0], node.args[1].data)
        return _DIRECT[node.name](*args) if node.name in _DIRECT else self._function(node, args)

    def _where(self, node: Node) -> Expansion:
        switch, *branches = node.args
        if not self._of(switch).is_real:
            raise Unproved
        if (sign := self._of(switch).sign()) is not None:
            return self._of(node.branch(sign))
        parts = (self._of(branch).scaled(BETWEEN_0_AND_1) for branch in dict.fromkeys(branches))
        return sum(parts, Expansion([], True, self.scale))

    def _function(self, node: Node, args: list[Expansion]) -> Expansion:
        """Expand any other function of the table, by where its moving arguments go."""
        cuts, poles = guards(node)
        signs = (self.expand(cut).sign() for cut in cuts)
        real = all(a.is_real for a in args) and all(sign in (0, 1) for sign in signs)
        moving = [i for i, arg in enumerate(node.args) if arg.variables]
        limits = {i: limit for i in moving if (limit := args[i].limit()) is not None}
        if any(args[i].is_large() for i in moving):
            result = self._at_infinity(node, args, moving, real)
        elif len(limits) < len(moving):
            result = self._by_range(node, {str(i): args[i] for i in moving})
        elif any(self._may_vanish(guard) for guard in (*cuts, *poles) if guard.variables):
            result = self._by_rule(node, self._place(node), real or node.name in _ANYWHERE)
        elif len(moving) == 1:
            formal = [FORMAL if arg.variables else arg for arg in node.args]
            result = compose(make(node.name, *formal, data=node.data), *limits[moving[0]])
        else:
            result = self._by_mean_value(node, limits)
        return result.known_real(real or result.is_real)

    def _may_vanish(self, guard: Node) -> bool:
        if guard.name == "rgamma" and (limit := self.expand(guard.args[0]).limit()) is not None:
            return ball(limit[0]).rgamma().contains(0)  # its whole series would be wasted
        limit = self.expand(guard).limit()
        return limit is not None and ball(limit[0]).contains(0)

    def _place(self, node: Node) -> str:
        """Return the table's name for the singular point that a function's last argument nears."""
        for place in ("0", "1", "-1"):
            limit = self._of(node.args[-1]).limit() if place in FUNCTIONS[node.name].near else None
            if limit is not None and is_zero(limit[0] + fmpq(-int(place)), self.scale.known_zero):
                return place
        return "pole"

    def _at_infinity(
        self, node: Node, args: list[Expansion], moving: list[int], real: bool
    ) -> Expansion:
        is_last = moving == [len(args) - 1]
        if node.name in ("sin", "cos") and real and isinstance(args[0].stripped().terms[0][1], acb):
            return constant_term(acb(around(arb(1))), self.scale)
        if "far" in FUNCTIONS[node.name].near:
            return self._by_rule(node, "far", holds=True)
        if node.name in SERIES and is_last and not node.data:
            return self._by_series(node, args, real)
        sign = args[moving[0]].part("re").sign() if len(moving) == 1 else None
        place = {1: "inf", -1: "-inf"}.get(sign or 0, "")
        if node.name == "_zeta" and not is_last:
            return self._by_rule(node, f"s {place}", real and args[0].bounds()[0] > 1)
        return self._by_rule(node, place, (real and is_last) or node.name in _HALF_PLANES)

    def _by_series(self, node: Node, args: list[Expansion], real: bool) -> Expansion:
        key, direction = node.name, args[-1].leading()[1]
        if key == "loggamma" and not real and 2 * direction.real + abs(direction) > 0:
            key += " off the axis"  # Lemma 7.6: the cosine of its argument is over -1/2
        elif not all(a.is_real for a in args[:-1]) or (key != "hyperu" and args[-1].sign() != 1):
            raise Unproved
        constants = (fixed(self._balls[arg], arg) for arg in node.args[:-1])
        self.has_series = True
        *formulas, coefficients = SERIES[key](self.scale.length, *constants)
        front, factor, small = (self.expand(apply_rule(rule(text), node)) for text in formulas)
        return front + factor * small.polynomial(coefficients)

    def _by_rule(self, node: Node, place: str, holds: bool) -> Expansion:
        rules = FUNCTIONS[node.name].near
        if not holds or not place:
            raise Unproved
        if place not in rules or node.data:
            raise NoRule(node.name.strip("_"))
        if (gap := whole_gap(node, place)) is not None:
            return logarithmic_case(self.expand, node, gap)
        return self.expand(apply_rule(rule(rules[place]), node))

    def _by_range(self, node: Node, args: dict[str, Expansion]) -> Expansion:
        """Enclose a function of arguments that are bounded, but have no limits."""
        function, point = formal_function(node), {name: a.range() for name, a in args.items()}
        cuts = (cut for cut in guards(node)[0] if cut.variables)
        if all(a.is_real for a in args.values()):
            box = {name: (value.real, value.real) for name, value in point.items()}
            value = as_ball(ranges_of(function).values(box)[function])
        elif any(meets_cut(self.expand(cut).range()) for cut in cuts):
            raise Unproved
        else:
            value = program_of(function)(point)
        if not value.is_finite():
            raise Unproved
        return constant_term(value, self.scale)

    def _by_mean_value(
        self, node: Node, limits: dict[int, tuple[Coefficient, Expansion]]
    ) -> Expansion:
        """Expand to first order, where several arguments move."""
        function = formal_function(node)
        args = (tree(limits[i][0]) if i in limits else arg for i, arg in enumerate(node.args))
        centre = program_of(function)({str(i): ball(c) for i, (c, _) in limits.items()})
        total = constant_term(fixed(centre, make(node.name, *args, data=node.data)), self.scale)
        box = {str(i): [ball(c) + v.range().union(0)] for i, (c, v) in limits.items()}
        for i, (_, v) in limits.items():
            slope = taylor_of(function)(box | {str(i): [*box[str(i)], 1]}, 2)[1]
            if not slope.is_finite():
                raise Unproved
            total += v.scaled(slope)
        return total


def expander_for(root: Node, name: str, side: Side, epsilon: arb, length: int) -> Expander:
    """Return an expander that has expanded a tree, and is deep only if the tree needs that."""
    expander = Expander(name, side, epsilon, length)
    try:
        expander.expand(root)
    except NeedsLogarithm:
        if not epsilon < 0.25:
            raise
        expander = Expander(name, side, epsilon, length, is_deep=True)
        expander.expand(root)
    return expander


def formal_function(node: Node) -> Node:
    """Return a function with the variables "0", "1", ... for the arguments that move."""
    args = (variable(str(i)) if arg.variables else arg for i, arg in enumerate(node.args))
    return make(node.name, *args, data=node.data)
