"""Changes of variables that turn an infinite side, a corner or a branch point into a plain face."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise, product

from gmpy2 import lcm, mpq

from ..formulas.balls import ball_of
from ..formulas.calculus import derivative
from ..formulas.exact import rewrite, simplified, substitute
from ..formulas.identities import expanded, proved_rational
from ..formulas.intervals import extreme_of
from ..formulas.parser import call, rule
from ..formulas.reading import End
from ..formulas.regions import slope_of
from ..formulas.table import FUNCTIONS
from ..formulas.tree import ONE, ZERO, Node, constant, fold, make, variable, walk
from ..number import to_arb, working_precision
from .branch_and_bound import Chart, Subproblem
from .cells import Box, Cell, Side, middle, with_side
from .constants import is_zero
from .ends import with_expanded_parts
from .function import Function, function_of

_UNIT_SQUARE = (Side(ZERO, ONE),) * 2
_BITS = 256  # tuned: for guesses alone; with fewer, more of them are tried in vain
_MANY_PERIODS = 50  # tuned: fewer are quicker to cover one by one than with a second variable
_OSCILLATING = ("si", "ci", "besselj", "bessely", "airyai", "airybi", "fresnels", "fresnelc")
# tuned: where an expansion starts, and its length. Each costs time, and is sharper further out.
_LENGTHS = {4: 6, 8: 12, 16: 16, 32: 24}
_BITS_TO_EXPAND = 192  # tuned: far more than a remainder leaves of them
_ALGEBRAIC = ("+", "-", "*", "/", "^", "log", "variable")
# An inverse function's argument at each of its singular points, and its value there.
_BRANCH_POINTS: dict[str, list[tuple[End, End]]] = {
    "erfcinv": [(ZERO, math.inf)],
    "lambertw": [(math.inf, math.inf), (-call("exp", -ONE), -ONE)],
    "betaincinv": [(ZERO, ZERO), (ONE, ONE)],
}


def users_point(part: Subproblem, point: Sequence[Node]) -> list[Node]:
    """Return a point of a cell in the user's variables."""
    values = dict(zip(part.f.names, point, strict=True))
    return [substitute(tree, values) for tree in part.chart.variables] or list(point)


def is_excluded(part: Subproblem, point: Sequence[Node]) -> bool:
    """Tell whether a point of a cell stands for infinity, or for a corner already checked."""
    return substitute(part.chart.factor, dict(zip(part.f.names, point, strict=True))) is ZERO


def one_period(tree: Node, box: Box) -> Subproblem:
    """Return a formula on a box, with each side cut down to one period if that is shorter."""
    sides = dict(box)
    for name, (low, high) in box.items():
        rates = _rates(tree, name)
        if variable(name) in walk(tree, stop=rates.__contains__):
            continue
        if (period := _common_period(rates)) is None:
            continue
        if not isinstance(low, Node):
            start = high - period if isinstance(high, Node) else ZERO
            sides[name] = Side(start, start + period)
        elif not isinstance(high, Node) or ball_of(high - low - period).real > 0:
            sides[name] = Side(low, low + period)
    return Subproblem.root(Function(tree, list(box)), tuple(sides.values()))


def with_free_phase(f: Function, side: Side) -> Subproblem | None:
    """Make the angle of a periodic part a second variable, which runs over one period."""
    (name,), phase = f.names, variable("#")
    rates = _rates(f.tree, name)
    if (period := _common_period(rates)) is None:
        return None
    low, high = side.inner()
    if high - low < _MANY_PERIODS * float(ball_of(period).real):
        return None
    if any(node.name in _OSCILLATING for node in walk(f.tree)):  # their phases may cancel
        return None
    # Lemma 18.12: f(x) is the new function at a phase that is x less whole periods.
    tree = rewrite(f.tree, {node: substitute(node, {name: phase}) for node in rates})
    return Subproblem.root(function_of(tree, (name, "#")), (side, Side(ZERO, period)))


def _rates(tree: Node, name: str) -> dict[Node, Node]:
    """Return each sine or cosine whose angle is linear in a variable, with the angle's slope."""
    circular = (node for node in walk(tree) if node.name in ("sin", "cos"))
    return {node: rate for node in circular if (rate := slope_of(node.args[0], name))}


def _common_period(rates: dict[Node, Node]) -> Node | None:
    slopes = list(rates.values())
    ratios = [proved_rational(slope / slopes[0]) for slope in slopes]
    if not ratios or None in ratios:
        return None
    # Lemma 18.12: each angle turns a whole number of times.
    turns = lcm(*(mpq(ratio).denominator for ratio in ratios))
    return substitute(2 * turns * call("pi") / call("abs", slopes[0]), {})


def asymptotic_form(f: Function, side: Side) -> tuple[Function, Side] | None:
    """Return a formula in u = 1/|x| and a side that hold the values on a wide side far from zero.

    In exp(x) E1(x) two exponentials cancel, and in a rational function the powers of x do. A Taylor
    form in x sees that only on narrow cells, and takes 2 to 4 times as long on published fits.
    """
    low, high = side.outer()  # the expansion must hold from before an irrational end
    nearest, way = (low, 1) if low > 0 else (-high, -1)
    if not side.is_finite or nearest < min(_LENGTHS) or nearest * (high - low) < 1:
        return None
    start = max(start for start in _LENGTHS if start <= nearest)
    if (form := _in_reciprocal(f, way, start)) is None:
        return None
    first, second = (way / constant(end) for end in side)
    return form, Side(second, first) if way > 0 else Side(first, second)


@lru_cache(maxsize=64)
def _in_reciprocal(f: Function, way: int, start: int) -> Function | None:
    (name,), tree = f.names, f.tree
    if not tree.variables:
        return None
    if any(node.variables and node.name not in _ALGEBRAIC for node in walk(tree)):
        with working_precision(_BITS_TO_EXPAND):
            tree = with_expanded_parts(f, way, start, _LENGTHS[start])
        if tree is f.tree:
            return None
    u = variable(name)
    order, rest = factored(substitute(tree, {name: way / u}), u)
    return Function(u**order * rest, f.names)


def at_infinity(part: Subproblem) -> Subproblem | None:
    """Put x = ±1/u on an infinite side of a rectangle, if the function then has a value at 0."""
    names, cell = part.f.names, part.cell
    for axis, side in enumerate(cell):
        low, high = side.outer()
        if side.is_finite or not (low >= 1 or high <= -1):
            continue
        nearest, way = (side.low, 1) if low > 0 else (side.high, -1)
        u = variable(names[axis])
        images = [way / u if name == names[axis] else variable(name) for name in names]
        changed = _changed(part, images, with_side(cell, axis, Side(ZERO, way / nearest)), u)
        point = middle(changed.cell)
        point[axis] = mpq(0)
        with working_precision(_BITS):
            if changed.f.at(list(map(to_arb, point))).is_finite():
                return changed
    return None


def blown_up(part: Subproblem, point: Sequence[Node]) -> Iterator[Subproblem]:
    """Cover a rectangle, all but this corner, by Duffy's two maps of the unit square."""
    t, s = map(variable, part.f.names)
    pairs = zip(part.cell, point, strict=True)
    spans = [(side.high if x is side.low else side.low) - x for side, x in pairs]
    # Lemma 18.5: (t, ts) and (ts, t) cover the two triangles.
    for shares in ((t, t * s), (t * s, t)):
        images = [x + span * share for x, span, share in zip(point, spans, shares, strict=True)]
        yield _changed(part, images, _UNIT_SQUARE, t)


def cut_along_a_line(part: Subproblem) -> tuple[Subproblem, list[Node], list[Subproblem]] | None:
    """Find a rectangle whose diagonal seems a line of zeros or kinks; give its end and the rest."""
    f = part.f
    x, y = map(variable, f.names)
    (a, b), (c, d) = (side.inner() for side in part.cell)
    sums = (node for node in walk(f.tree) if node.name in ("+", "-") and len(node.variables) == 2)
    for line in (x - y, *filter(_is_polynomial, sums)):
        # The line is p x + q y + r = 0.
        p, q = (substitute(derivative(line, name), {}).rational for name in f.names)
        r = substitute(line, dict.fromkeys(f.names, ZERO)).rational
        if not (p and q) or r is None:
            continue
        crossings = sorted(-(q * end + r) / p for end in (c, d))
        low, high = max(a, crossings[0]), min(b, crossings[1])
        if low >= high:
            continue
        probe = (4 * low + 7 * high) / 11  # any point of the line that is not special
        with working_precision(_BITS):
            value, slope = f.along([to_arb(probe), to_arb(-(p * probe + r) / q)], [1, 1], 2)
        if value.contains(0) or not slope.is_finite():
            heights = [-(p * t + r) / q for t in (low, high)]
            inner = tuple(Side(*map(constant, sorted(ends))) for ends in ((low, high), heights))
            pieces = (
                [Side(*ends) for ends in pairwise(dict.fromkeys((whole.low, *side, whole.high)))]
                for whole, side in zip(part.cell, inner, strict=True)
            )
            rest = [part._replace(cell=cell) for cell in product(*pieces) if cell != inner]
            return part._replace(cell=inner), [constant(low), constant(heights[0])], rest
    return None


def by_inverse(part: Subproblem) -> Subproblem | None:
    """Take a quantile or Lambert's W as the variable, on a side that ends at its singular point."""
    (name,), (side,) = part.f.names, part.cell
    for node in walk(part.f.tree):
        if node.name not in _BRANCH_POINTS or node.data:
            continue
        *held, level = node.args
        if any(arg.variables for arg in held) or not (slope := slope_of(level, name)):
            continue
        for end, other in (side, side[::-1]):
            if not isinstance(other, Node):
                continue
            if isinstance(end, Node):
                limit: End = substitute(level, {name: end})
            else:
                limit = end if ball_of(slope).real > 0 else -end
            for argument, value in _BRANCH_POINTS[node.name]:
                if _is_same(limit, argument):
                    return _inverted(part, node, slope, value, other)
            if node.name == "erfcinv" and _is_same(limit, constant(2)):
                mirrored = rewrite(part.f.tree, {node: -make("erfcinv", 2 - level)})
                return by_inverse(part._replace(f=function_of(mirrored, (name,))))
    return None


def _is_same(first: End, second: End) -> bool:
    if isinstance(first, Node) and isinstance(second, Node):
        return ball_of(first - second).contains(0) and is_zero(first - second)
    return first == second


def _inverted(
    part: Subproblem, node: Node, slope: Node, value: End, other: Node
) -> Subproblem | None:
    """Return the subproblem in y = node, from its `value` at one end to that at the `other`."""
    (name,), (*held, level) = part.f.names, node.args
    y, inner = variable(name), substitute(node, {name: other})
    if not (ball := ball_of(inner)).is_finite() or not ball.imag.is_zero():
        return None
    # First the node's argument becomes the variable, so that 1 - (1 - z)^2 is written as 2z - z^2.
    x = (y - substitute(level, {name: ZERO})) / slope
    inverse = make(node.name, *held, y)
    tree = rewrite(part.f.tree, {node: inverse, y: x})
    tree = rewrite(tree, {p: expanded(p) for p in walk(tree) if _is_polynomial(p)})
    if value is not constant(-1):  # then log(1/z^2) is to be written as -2 log z
        # Lemma 18.12: that needs a positive argument, which Lambert's W need not have.
        if not ball_of(substitute(level, {name: other})).real > 0:
            return None
        order, rest = factored(tree, y)
        tree = y**order * rest
    # Lemma 18.12: the inverse is monotone, so it takes the side onto that between these ends.
    parameters = dict(zip("ab", held, strict=False))
    z = substitute(rule(FUNCTIONS[node.name].inverse), {"y": y, **parameters})
    f = function_of(rewrite(tree, {inverse: y, y: z}), (name,))
    is_above = value == math.inf or ball_of(value - inner).real > 0
    if not (is_above or ball_of(value - inner).real < 0):
        return None
    chart = Chart(users_point(part, [substitute(x, {name: z})]), part.chart.depth + 1)
    side = Side(inner, value) if is_above else Side(value, inner)
    return Subproblem.root(f, (side,), chart)


def _changed(part: Subproblem, images: list[Node], cell: Cell, t: Node) -> Subproblem:
    """Return the subproblem with `images` for its variables, divided by a power of t > 0."""
    names = part.f.names
    factor = substitute(part.chart.factor, dict(zip(names, images, strict=True))) * t
    chart = Chart(users_point(part, images), part.chart.depth + 1, factor)
    f = function_of(factored(part.f.tree_at(images), t)[1], names)
    return Subproblem.root(f, cell, chart)


def factored(tree: Node, t: Node, expands: bool = True) -> tuple[mpq, Node]:
    """Return k and g with tree = t^k g for all t > 0, taking out the powers that are written."""

    def step(node: Node, args: list[tuple[mpq, Node]]) -> tuple[mpq, Node]:
        if node is t or t.data not in node.variables:
            return (mpq(1), ONE) if node is t else (mpq(0), node)
        # Lemma 18.12: a positive factor passes through these, whatever the branch.
        (j, g), (k, _), parts = args[0], args[-1], [g for _, g in args]
        if node.name in ("*", "/", "abs"):
            return {"*": j + k, "/": j - k, "abs": j}[node.name], simplified(node, parts)
        if node.name == "^" and (exponent := node.args[1].rational) is not None:
            return j * exponent, simplified(node, parts)
        if node.name == "log" and j:
            return mpq(0), j * make("log", t) + simplified(node, parts)
        if node.name == "_where":
            least = min(k for k, _ in args[1:])
            above, below, tie = (t ** (k - least) * g for k, g in args[1:])
            if pick := extreme_of(node):
                return least, call(pick.__name__, above, below)
            return least, simplified(node, [g, above, below, tie])
        if node.name not in ("+", "-"):
            return mpq(0), simplified(node, [t**k * g for k, g in args])
        least = min(j, k)
        found = least, simplified(node, [t ** (k - least) * g for k, g in args])
        if expands and _is_polynomial(node):  # its lowest terms may cancel
            return max(found, factored(expanded(node), t, False), key=lambda pair: pair[0])
        return found

    return fold(tree, step)


def _is_polynomial(tree: Node) -> bool:
    """Tell whether a tree is a short polynomial with rational coefficients."""

    def is_allowed(node: Node) -> bool:
        if node.name == "^":
            return node.args[1].rational in range(1, 21)
        if node.name == "/":
            return bool(node.args[1].rational)
        return node.name in ("number", "variable", "+", "-", "*")

    nodes = list(walk(tree))
    powers = [node for node in nodes if node.name == "^"]
    return len(nodes) < 60 and len(powers) < 5 and all(map(is_allowed, nodes))
