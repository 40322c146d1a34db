"""Changes of variable that bring an integral within reach of the quadrature (Lemma 7.12)."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from flint import arb

from ..number import InputError, checkpoint
from ..number.inputs import show
from . import intervals
from .balls import ball_of
from .calculus import apply_rule, derivative
from .exact import normal_form, plain_value, rewrite, substitute
from .parser import call, rule
from .reading import End
from .tree import ONE, ZERO, Node, constant, fold, make, variable, walk

Ranges = dict[str, tuple[End, End]]
Region = tuple[Node, Ranges]  # an integrand and its ranges
Factor = tuple[Node, int]  # a tree, and 1 or -1 for its exponent

_INVERSES = {"erfcinv": "erfc", "betaincinv": "betainc"}
_COMPLEMENTS = {  # f + c, for these f and c
    ("erf", 1): "erfc(-x)",
    ("erf", -1): "-erfc(x)",
    ("erfc", -2): "-erfc(-x)",
    ("betainc", -1): "-betainc(b, a, 1 - x)",
}
_COMPLEMENTED = {name for name, _ in _COMPLEMENTS}
_SHARE = "'s share of its range"  # a new variable's name shows in messages
_MOST_KINKS = 8  # tuned: that are cut along on the way to one piece


def box_of(ranges: Mapping[str, tuple[End, End]]) -> dict[str, tuple[arb, arb]]:
    """Return balls around the ends of finite ranges."""
    return {
        axis: (ball_of(constant(low)).real, ball_of(constant(high)).real)
        for axis, (low, high) in ranges.items()
    }


def on_a_box(tree: Node, ranges: Ranges) -> Region:
    """Map each range whose ends depend on other variables onto (0, 1), innermost first."""
    waiting = {
        axis: {key for end in ends if isinstance(end, Node) for key in end.variables}
        for axis, ends in ranges.items()
    }
    while waiting := {axis: names for axis, names in waiting.items() if names}:
        axis = next((a for a in waiting if not any(a in names for names in waiting.values())), None)
        if axis is None:
            raise InputError(f"the range of {' or '.join(waiting)} depends on itself")
        low, high = ranges[axis]
        if isinstance(low, float) or isinstance(high, float):
            raise InputError(f"the range of {axis} depends on a variable, so it must be finite")
        tree, ranges = _on_unit_range(tree, ranges, axis, low, high)
        waiting[axis] = set()
    return tree, ranges


def without_inverse(tree: Node, ranges: Ranges) -> Region:
    """Take a quantile function of the one variable as the new variable, if there is just one."""
    found = [node for node in walk(tree) if node.name in _INVERSES and node.variables]
    (axis, ends), *others = ranges.items()
    if others or len(found) != 1 or any(isinstance(end, float) or end.variables for end in ends):
        return tree, ranges
    (node,), (*held, level) = found, found[0].args
    if node.data or any(arg.variables for arg in held) or not (slope := _slope(level, axis)):
        return tree, ranges
    y = variable(name := show(node))
    x = (make(_INVERSES[node.name], *held, y) - substitute(level, {axis: ZERO})) / slope

    def image(end: Any) -> End:
        at = substitute(level, {axis: end})
        if node.name == "erfcinv" and at.rational in (0, 2):
            return -math.inf if at.rational else math.inf
        return make(node.name, *held, at)

    changed = rewrite(tree, {node: y, variable(axis): x}) * derivative(x, name)
    return changed, {name: (image(ends[0]), image(ends[1]))}


def with_complements(tree: Node) -> Node:
    """Write 1 - erf(x) as erfc(x), and so on, which keeps its relative accuracy on a wide ball."""

    def step(node: Node, args: list[Node]) -> Node:
        node = make(node.name, *args, data=node.data)
        if node.name not in ("+", "-") or not any(arg.rational for arg in args):
            return node
        parts = walk(node, stop=lambda part: part.name not in ("+", "-", "*", "/"))
        function, *others = [p for p in parts if p.name not in (*"+-*/", "number")] or [node]
        if not others and not function.data and function.name in _COMPLEMENTED:
            form, key = normal_form(node), frozenset({(function, 1)})
            if form.keys() == {frozenset(), key} and (
                text := _COMPLEMENTS.get((function.name, form[frozenset()] / form[key]))
            ):
                return constant(form[key]) * apply_rule(rule(text), function)
        return node

    return fold(tree, step) if any(node.name in _COMPLEMENTED for node in walk(tree)) else tree


def smooth_pieces(tree: Node, ranges: Ranges, cuts: int = 0) -> Iterator[Region]:
    """Cut a finite box along each kink or jump that is linear in one of the variables."""
    checkpoint("the pieces of a box")
    ends = {axis: (constant(low), constant(high)) for axis, (low, high) in ranges.items()}
    kinks, balls = {}, box_of(ranges)
    for node in (node for node in walk(tree) if node.name in ("abs", "_where")):
        switch = node.args[0]
        above, below = (switch, -switch) if node.name == "abs" else node.args[1:3]
        if (values := intervals.Ranges(switch)(balls)) is None:
            continue
        if (values.low >= 0 or values.high <= 0) and _is_continuous(node):
            side = above if values.low >= 0 else below
            yield from smooth_pieces(rewrite(tree, {node: side}), ranges, cuts)
            return
        kinks[node] = switch, above, below
    for node in sorted(kinks, key=lambda node: -len(node.args[0].variables)) * (cuts < _MOST_KINKS):
        switch, above, below = kinks[node]
        for axis, (low, high) in reversed(ends.items()):
            if slope := _slope(switch, axis):
                root = -substitute(switch, {axis: ZERO}) / slope
                cut = substitute(call("max", low, call("min", high, root)), {})
                # Lemma 7.12: the switch has the slope's sign past its root, and the other before.
                sides = (below, above) if ball_of(slope).real > 0 else (above, below)
                for side, span in zip(sides, ((low, cut), (cut, high)), strict=True):
                    piece = _on_unit_range(rewrite(tree, {node: side}), ranges, axis, *span)
                    yield from smooth_pieces(*piece, cuts + 1)
                return
    if (ZERO, 1) not in factors(tree):
        yield tree, ranges


def separated(tree: Node, ranges: Ranges) -> list[Region]:
    """Return integrals in separate variables whose product is the given one."""
    groups: dict[frozenset[str], Node] = {frozenset([axis]): ONE for axis in ranges}
    for node, sign in factors(tree):
        joined = [key for key in groups if key & node.variables] or list(groups)[:1]
        product = math.prod((groups.pop(key) for key in joined), start=ONE)
        groups[frozenset().union(*joined)] = make("*" if sign > 0 else "/", product, node)
    if len(groups) == 1:
        return [(tree, ranges)]
    return [(part, {a: ranges[a] for a in ranges if a in axes}) for axes, part in groups.items()]


def factors(tree: Node) -> list[Factor]:
    """Return trees whose product is the given one wherever that is defined."""
    found, stack = [], [(tree, 1)]
    while stack:
        node, sign = stack.pop()
        if node.variables and node.name in ("*", "/"):
            stack += [(node.args[1], sign if node.name == "*" else -sign), (node.args[0], sign)]
        elif node.name == "exp":
            found += [(make("exp", term), sign) for term in _terms(node.args[0])]
        else:
            found.append((node, sign))
    return found


def _is_continuous(step: Node) -> bool:
    """Tell whether a step's branches plainly agree where it switches, as those of max do."""
    if step.name == "abs":
        return True
    switch, above, below, tie = step.args
    gaps = (plain_value(above - below + sign * switch) for sign in (1, -1))
    return tie in (above, below) and 0 in gaps


def _terms(tree: Node) -> list[Node]:
    if len(tree.variables) > 1 and tree.name in ("+", "-"):
        right = _terms(tree.args[1])
        return _terms(tree.args[0]) + (right if tree.name == "+" else [-term for term in right])
    if len(tree.variables) > 1 and tree.name in ("*", "/") and not tree.args[1].variables:
        return [make(tree.name, term, tree.args[1]) for term in _terms(tree.args[0])]
    if len(tree.variables) > 1 and tree.name == "*" and not tree.args[0].variables:
        return [tree.args[0] * term for term in _terms(tree.args[1])]
    return [tree]


def _on_unit_range(tree: Node, ranges: Ranges, axis: str, low: Node, high: Node) -> Region:
    name, width = axis.removesuffix(_SHARE) + _SHARE, substitute(high - low, {})
    if low.rational is not None and high.rational is not None:
        return tree * int(low is not high), ranges | {axis: (low, high)}
    changed = substitute(tree, {axis: low + width * variable(name)}) * width
    return changed, renamed(ranges, axis, name)


def renamed(ranges: Ranges, axis: str, name: str) -> Ranges:
    """Return the ranges with a new variable from 0 to 1 in the place of an axis."""
    return dict((name, (ZERO, ONE)) if item[0] == axis else item for item in ranges.items())


def _slope(tree: Node, axis: str) -> Node | None:
    """Return the slope of a tree that is linear in a variable, if that is a real constant."""
    moving = (node for node in walk(tree) if node.args and axis in node.variables)
    if not all(node.name in ("+", "-", "*", "/") for node in moving):
        return None
    if (slope := substitute(derivative(tree, axis), {})).variables:
        return None
    value = ball_of(slope)
    return slope if value.imag.is_zero() and not value.contains(0) else None
