"""Changes of variable that bring an integral within reach of the quadrature (Lemma 7.12)."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import cycle, pairwise, product
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from ..number import InputError, checkpoint
from ..number.rationals import is_whole
from .balls import ball_of
from .calculus import apply_rule, derivative, guards
from .ends.majorant import on_ranges
from .exact import is_total, normal_form, plain_value, rewrite, substitute
from .identities import expanded
from .intervals import ranges_of
from .parser import call, rule
from .reading import End
from .table import STEPS
from .tree import ARITHMETIC, ONE, ZERO, Node, constant, fold, make, variable, walk
from .values import with_special_values

Ranges = dict[str, tuple[End, End]]
Factor = tuple[Node, int]  # a tree, and 1 or -1 for its exponent

_INVERSES = {"erfcinv": "erfc", "betaincinv": "betainc"}
_COMPLEMENTS = {  # f + c, for these f and c
    ("erf", 1): "erfc(-x)",
    ("erf", -1): "-erfc(x)",
    ("erfc", -2): "-erfc(-x)",
    ("betainc", -1): "-betainc(b, a, 1 - x)",
}
_COMPLEMENTED = {name for name, _ in _COMPLEMENTS}
_EVEN, _ODD = {"cos", "cosh", "abs"}, {"sin", "sinh", "tanh", "atan", "erf"}
_E = make("exp", ONE)
_MOST_KINKS = 8  # tuned: that are cut along on the way to one piece, as each may double the pieces


class Region(NamedTuple):
    """An integrand and its ranges. A new variable keeps the name of the one that it replaces."""

    tree: Node
    ranges: Ranges
    origin: dict[str, Node]  # the user's variables in terms of the present ones, for messages

    @classmethod
    def of(cls, tree: Node, ranges: Mapping[str, tuple[End, End]]) -> "Region":
        """Return an integral in the user's own variables."""
        return cls(tree, dict(ranges), {axis: variable(axis) for axis in ranges})

    def changed(self, old: Mapping[str, Node], tree: Node, ranges: Ranges) -> "Region":
        """Return a new integrand and some new ranges; `old` has the variables that they replace."""
        origin = {axis: substitute(place, old) for axis, place in self.origin.items()}
        return Region(tree, self.ranges | ranges, origin)


def box_of(ranges: Mapping[str, tuple[End, End]]) -> dict[str, tuple[arb, arb]]:
    """Return balls around the ends of constant ranges."""
    return {axis: (ball_of(low).real, ball_of(high).real) for axis, (low, high) in ranges.items()}


def on_a_box(region: Region) -> Region:
    """Make constant each range whose ends depend on other variables, innermost first."""
    waiting = {
        axis: {key for end in ends if isinstance(end, Node) for key in end.variables}
        for axis, ends in region.ranges.items()
    }
    while waiting := {axis: names for axis, names in waiting.items() if names}:
        axis = next((a for a in waiting if not any(a in names for names in waiting.values())), None)
        if axis is None:
            raise InputError(f"the range of {' or '.join(waiting)} depends on itself")
        region = _on_constant_range(region, axis, *region.ranges[axis])
        waiting[axis] = set()
    return region


def without_inverse(region: Region) -> Region:
    """Take a quantile function of the one variable as the new variable, if there is just one."""
    found = [node for node in walk(region.tree) if node.name in _INVERSES and node.variables]
    (axis, ends), *others = region.ranges.items()
    if others or len(found) != 1 or any(isinstance(end, float) or end.variables for end in ends):
        return region
    (node,), (*held, level) = found, found[0].args
    if node.data or any(arg.variables for arg in held) or not (slope := slope_of(level, axis)):
        return region
    if not all(shape.imag.is_zero() and shape.real > 0 for shape in map(ball_of, held)):
        return region  # it may have no value, though the density's formula has one
    domain = level * ((2 if node.name == "erfcinv" else 1) - level)
    if any(ball_of(substitute(domain, {axis: constant(end)})).real < 0 for end in ends):
        return region
    y = variable(axis)
    x = (make(_INVERSES[node.name], *held, y) - substitute(level, {axis: ZERO})) / slope

    def image(end: Any) -> End:
        at = substitute(level, {axis: end})
        if (value := plain_value(at)) is not None:
            at = constant(value)
        if node.name == "erfcinv" and value in (0, 2):
            return -math.inf if value else math.inf
        return at if value in (0, 1) and node.name == "betaincinv" else make(node.name, *held, at)

    changed = rewrite(region.tree, {node: y, y: x}) * derivative(x, axis)
    return region.changed({axis: x}, changed, {axis: (image(ends[0]), image(ends[1]))})


def with_complements(tree: Node) -> Node:
    """Write 1 - erf(x) as erfc(x), and so on, which keeps its relative accuracy on a wide ball."""

    def step(node: Node, args: list[Node]) -> Node:
        node = make(node.name, *args, data=node.data)
        if node.name not in ("+", "-") or not any(arg.rational for arg in args):
            return node
        parts = walk(node, stop=lambda part: not is_total(part))
        function, *others = [part for part in parts if not is_total(part)] or [node]
        if not others and not function.data and function.name in _COMPLEMENTED:
            form, key = normal_form(node), frozenset({(function, 1)})
            if form.keys() == {frozenset(), key} and (
                text := _COMPLEMENTS.get((function.name, form[frozenset()] / form[key]))
            ):
                return constant(form[key]) * apply_rule(rule(text), function)
        return node

    return fold(tree, step) if any(node.name in _COMPLEMENTED for node in walk(tree)) else tree


def with_plain_powers(tree: Node) -> Node:
    """Write c^y as an exponential, and multiply out a whole power of a root: both bound better."""

    def step(node: Node, args: list[Node]) -> Node:
        if node.name != "^" or not node.variables:
            return node if args == list(node.args) else make(node.name, *args, data=node.data)
        base, power = args
        if power.variables and (base is _E or (base.rational is not None and base.rational > 0)):
            return make("exp", power if base is _E else power * make("log", base))
        if power.rational is not None and is_whole(power.rational) and power is not ZERO:
            if is_root(base):
                return step(node, [base.args[0], base.args[1] * power])
            if base.name == "*" and any(map(is_root, base.args)):
                return step(node, [base.args[0], power]) * step(node, [base.args[1], power])
        return base if power is ONE else make("^", base, power)

    return fold(tree, step)


def is_root(node: Node) -> bool:
    """Tell whether a node is a fractional power of something that moves."""
    exponent = node.args[1].rational if node.name == "^" and node.variables else None
    return exponent is not None and exponent.denominator > 1


def inside_indicators(tree: Node) -> Node:
    """Move the factors of an indicator into its branches, since they need no value elsewhere."""

    def step(node: Node, args: list[Node]) -> Node:
        node = make(node.name, *args, data=node.data) if args else node
        if node.name in ("*", "/") and _is_indicator(args[0]):
            return distributed(node.name, args, 0)
        return distributed("*", args, 1) if node.name == "*" and _is_indicator(args[1]) else node

    def distributed(name: str, args: list[Node], index: int) -> Node:
        switch, *branches = args[index].args
        checkpoint("the indicators of an integrand")
        moved = {ZERO: ZERO}
        for branch in set(branches) - {ZERO}:
            parts = [branch, args[1]] if index == 0 else [args[0], branch]
            moved[branch] = step(make(name, *parts), parts)
        return make("_where", switch, *(moved[branch] for branch in branches))

    return fold(tree, step) if any(map(_is_indicator, walk(tree))) else tree


def smooth_pieces(region: Region, cuts: int = 0) -> Iterator[Region]:
    """Cut a box along each kink or jump that is linear or quadratic in one of the variables."""
    checkpoint("the pieces of a box")
    tree, kinks = region.tree, {}
    if (ZERO, 1) in factors(tree):
        return
    for node in (node for node in walk(tree) if node.name in ("abs", "_where")):
        switch = node.args[0]
        above, below = (switch, -switch) if node.name == "abs" else node.args[1:3]
        if (sign := sign_on(switch, region.ranges)) is None:
            continue
        if sign and (_is_continuous(node) or _vanishes_rarely(switch)):
            side = above if sign > 0 else below
            yield from smooth_pieces(region._replace(tree=rewrite(tree, {node: side})), cuts)
            return
        kinks[node] = switch, above, below
    candidates = sorted(kinks, key=lambda node: -len(node.args[0].variables))
    if cuts >= _MOST_KINKS:
        candidates = []
    for find_cuts, node in product((_linear_cut, _quadratic_cuts), candidates):
        switch, above, below = kinks[node]
        for axis, (low, high) in reversed(region.ranges.items()):
            if (found := find_cuts(switch, axis, region.ranges)) is not None:
                roots, sign = found
                # Lemma 7.12: past its last root the switch has its leading coefficient's sign.
                sides = cycle((above, below) if sign > 0 else (below, above))
                for side, (end, start) in zip(sides, pairwise([high, *roots, low]), strict=False):
                    if start is end:
                        continue
                    piece = region._replace(tree=rewrite(tree, {node: side}))
                    yield from smooth_pieces(_on_constant_range(piece, axis, start, end), cuts + 1)
                return
    yield region


def sign_on(tree: Node, ranges: Ranges) -> int | None:
    """Return 1 if a tree is never negative, -1 if never positive, else 0; None unless real."""
    box = box_of(ranges)
    if all(end.is_finite() for axis in tree.variables for end in box[axis]):
        if (values := ranges_of(tree)(box)) is None:
            return None
        return 1 if values.low >= 0 else -1 if values.high <= 0 else 0
    growth = on_ranges(tree, box)
    return None if growth is None else growth.sign


def is_even(region: Region) -> bool:
    """Tell whether an integral in one variable is plainly symmetric, which halves the work."""
    ((low, high),) = region.ranges.values()
    if isinstance(low, Node) and isinstance(high, Node):
        if low is ZERO or plain_value(low + high) != 0:
            return False
    elif isinstance(low, Node) or isinstance(high, Node):
        return False

    def parity(node: Node, args: list[int]) -> int:
        """Return 1 for an even part, -1 for an odd one, and else 0."""
        if node.name == "variable":
            return -1
        if all(arg == 1 for arg in args):
            return 1
        if node.name in ("*", "/"):
            return args[0] * args[1]
        if node.name in ("+", "-"):
            return args[0] if args[0] == args[1] else 0
        if node.name == "^" and (n := node.args[1].integer) is not None:
            return args[0] if n % 2 else abs(args[0])
        if args != [-1] or node.data is not None:
            return 0
        return 1 if node.name in _EVEN else -1 if node.name in _ODD else 0

    return fold(region.tree, parity) == 1


def separated(region: Region) -> list[Region]:
    """Return integrals in separate variables whose product is the given one."""
    parts = []
    for node, sign in factors(region.tree):
        terms = _terms(node.args[0]) if node.name == "exp" else ()
        parts += [(make("exp", term), sign) for term in terms] or [(node, sign)]
    groups: dict[frozenset[str], list[Factor]] = {frozenset([axis]): [] for axis in region.ranges}
    for node, sign in parts:
        joined = [key for key in groups if key & node.variables] or list(groups)[:1]
        members = [factor for key in joined for factor in groups.pop(key)]
        groups[frozenset().union(*joined)] = [*members, (node, sign)]
    if len(groups) == 1:
        return [region]
    return [
        Region.of(_joined(members), {a: e for a, e in region.ranges.items() if a in axes})
        for axes, members in groups.items()
    ]


def factors(tree: Node) -> list[Factor]:
    """Return trees whose product is the given one, and has a value on no greater volume."""
    found, stack = [], [(tree, 1, False)]
    while stack:
        node, sign, is_divisor = stack.pop()
        if node.variables and node.name in ("*", "/"):
            last = (sign, is_divisor) if node.name == "*" else (-sign, True)
            stack += [(node.args[1], *last), (node.args[0], sign, is_divisor)]
        elif is_divisor and sign > 0 and not _is_safe_divisor(node):
            found.append((make("/", ONE, node), -1))
        else:
            found.append((node, sign))
    return found


def product_of(parts: Iterable[Factor]) -> Node:
    """Return the tree that has these factors."""
    total = ONE
    for node, sign in parts:
        total = total * node if sign > 0 else total / node
    return total


def _joined(parts: list[Factor]) -> Node:
    """Return a product with one exponential, whose terms may then cancel."""
    exponent = sum((sign * node.args[0] for node, sign in parts if node.name == "exp"), ZERO)
    rest = product_of(part for part in parts if part[0].name != "exp")
    return rest if exponent is ZERO else rest * make("exp", exponent)


def _is_indicator(node: Node) -> bool:
    return node.name == "_where" and ZERO in node.args[1:3] and bool(node.args[0].variables)


def _vanishes_rarely(tree: Node) -> bool:
    """Tell whether a tree is a polynomial other than 0, so that its zeros have no volume."""
    return all(_is_polynomial(tree, axis) for axis in tree.variables) and _is_safe_divisor(tree)


def _is_safe_divisor(tree: Node) -> bool:
    """Tell whether a tree is zero on no volume, as is a meromorphic function other than 0."""
    while tree.variables and tree.name in ("^", "log", "abs"):
        tree = tree.args[0] - 1 if tree.name == "log" else tree.args[0]
    moving = (node for node in walk(tree) if node.args and node.variables)
    if any(node.name in STEPS or guards(node)[0] for node in moving):
        return False
    point = {axis: constant(mpq(k + 3, 11)) for k, axis in enumerate(sorted(tree.variables))}
    return not ball_of(substitute(tree, point)).contains(0)


def _is_polynomial(tree: Node, axis: str) -> bool:
    steps = (node for node in walk(tree) if node.args and axis in node.variables)
    return all(
        is_rational_step(node) and not (node.name == "/" and axis in node.args[1].variables)
        for node in steps
    )


def is_rational_step(node: Node) -> bool:
    """Tell whether a node is arithmetic, or a power that is whole and not negative."""
    exponent = node.args[1].integer if node.name == "^" else None
    return node.name in ARITHMETIC or (exponent is not None and exponent >= 0)


def _linear_cut(switch: Node, axis: str, ranges: Ranges) -> tuple[list[Node], int] | None:
    """Return the root of a switch, kept inside the range, and the sign of its slope."""
    if not _is_polynomial(switch, axis):
        return None
    slope = substitute(derivative(switch, axis), {})
    if axis in slope.variables or not _vanishes_rarely(slope):
        return None
    if not (sign := sign_on(slope, ranges)):
        return None
    root = -substitute(switch, {axis: ZERO}) / slope
    if not slope.variables:
        return [_clamped(root, *ranges[axis])], sign
    for outward, end in zip((-1, 1), ranges[axis], strict=True):
        if isinstance(end, Node):  # this switch has no pole where the slope is 0
            is_inside = substitute(outward * sign * switch, {axis: end})
            root = make("_where", is_inside, root, end, end)
    return [substitute(root, {})], sign


def _quadratic_cuts(switch: Node, axis: str, ranges: Ranges) -> tuple[list[Node], int] | None:
    """Return the same for two roots, the larger first. Complex ones give their real part."""
    if (found := _completed_square(switch, axis)) is None:
        return None
    factor, vertex, rest = found
    half = call("sqrt", call("max", expanded(-rest / factor), ZERO))
    roots = [_clamped(root, *ranges[axis]) for root in (vertex + half, vertex - half)]
    return roots, 1 if ball_of(factor).real > 0 else -1


def _completed_square(tree: Node, axis: str) -> tuple[Node, Node, Node] | None:
    """Write a tree as a (x - b)^2 + c, if a is a real constant other than 0."""
    if not _is_polynomial(tree, axis):
        return None
    first = substitute(derivative(tree, axis), {})
    if (second := slope_of(first, axis)) is None:
        return None
    vertex = substitute(-first / second, {axis: ZERO})
    return second / 2, vertex, substitute(tree, {axis: vertex})


def with_completed_squares(tree: Node) -> Node:
    """Write a quadratic exponent in several variables as a sum of squares, which do not cancel.

    A correlated normal density is then 2 to 3 times as quick.
    """
    changes = {}
    for node in walk(tree):
        if node.name == "exp" and len(node.variables) > 1:
            total, rest = ZERO, node.args[0]
            for axis in sorted(node.variables):
                if (found := _completed_square(rest, axis)) is None:
                    break
                factor, vertex, rest = found
                total += factor * (variable(axis) - vertex) ** 2
            else:
                changes[node] = make("exp", total + rest)
    return rewrite(tree, changes) if changes else tree


def _clamped(root: Node, low: End, high: End) -> Node:
    if isinstance(high, Node):
        root = call("min", high, root)
    return with_special_values(call("max", low, root) if isinstance(low, Node) else root)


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


def _on_constant_range(region: Region, axis: str, low: End, high: End) -> Region:
    """Return the integral from one end to the other, which may depend on the other variables."""
    x, finite = variable(axis), [end for end in (low, high) if isinstance(end, Node)]
    if all(end.rational is not None for end in finite):
        return region.changed({}, region.tree, {axis: (low, high)})
    if isinstance(low, Node) and isinstance(high, Node):
        width = substitute(high - low, {})
        old, ends = {axis: low + width * x}, (ZERO, ONE)
    else:
        width, old = ONE, {axis: finite[0] + x}
        ends = (ZERO, high) if isinstance(low, Node) else (low, ZERO)  # type: ignore[assignment]
    return region.changed(old, substitute(region.tree, old) * width, {axis: ends})


def slope_of(tree: Node, axis: str) -> Node | None:
    """Return the slope of a tree that is linear in a variable, if that is a real constant."""
    if not _is_polynomial(tree, axis):
        return None
    if (slope := substitute(derivative(tree, axis), {})).variables:
        return None
    value = ball_of(slope)
    return slope if value.imag.is_zero() and not value.contains(0) else None
