"""Symbolic differentiation by the chain rule, and the places where a function is singular."""

from functools import lru_cache

from ..number import checkpoint
from ..number.rationals import is_whole
from .exact import UPPER_PARAMETERS, is_total, substitute
from .parser import call, rule
from .table import FUNCTIONS, STEPS
from .tree import ONE, UNDEFINED, ZERO, Binder, Node, constant, make, variable, walk

_MARK = make("_zero")
_ENTIRE = ("_zero", "re", "im", "abs", "exp", "sin", "cos", "sinh", "cosh", "erf", "erfc")
# These may be infinite where their slopes are not. Each formula is 0, or undefined there.
_FORGOTTEN = {
    "_zeta": "0*(s - 1)^-1",
    "lowergamma": "_if_zero(_poles(a), 0*gamma(a), 0)",
    "ellipf": "_if_zero(m - 1, 0*ellipf(x, m), 0)",
    "_ellippi": "_if_zero((n - 1)*(m - 1), 0*_ellippi(n, x, m), 0)",
}


def apply_rule(formula: Node, node: Node) -> Node:
    """Return a formula of the table with the arguments of `node` put in."""
    names = FUNCTIONS[node.name].arguments.split()
    return substitute(formula, dict(zip(names, node.args, strict=True)))


def is_undefined(node: Node) -> bool:
    """Tell whether a node stands for no value at all, as in a branch outside a domain."""
    return node is UNDEFINED or node.name == "_outside"


def is_extension(node: Node) -> bool:
    """Tell whether a node is an `_extended` of names.py: its first branch, if that is defined."""
    if node.name != "_where":
        return False
    below = node.args[2]
    return below is _MARK or (below.name == "+" and below.args[1] is _MARK)


def is_generic_enough(node: Node) -> bool:
    """Tell whether an extension only adds isolated parameters, and these move.

    An integrand or a function on a range then takes the first branch alone, at half the work.
    """
    if not is_extension(node):
        return False
    switch, _, _, limit = node.args
    return bool(switch.variables and limit.variables) and switch.args[0].name != "im"


def derivative(root: Node, name: str, checked: bool = False) -> Node:
    """Return the derivative in a real variable. It is undefined at a kink.

    That is enough where the tree is known to be smooth. If `checked`, it is also undefined at a
    jump, across a cut and outside a domain, and a factor of 0 may cancel an undefined one.

    >>> derivative(rule("x*exp(-x^2)"), "x")
    exp(-x^2) + x*(exp(-x^2)*(-(2*x)))
    """
    return _slopes(root, name, checked)[root]


def strict_derivative(root: Node, name: str) -> Node:
    """Return the checked derivative, which also has no value where a term it drops has none."""
    slopes = _slopes(root, name, checked=True)
    slope, dropped = slopes[root], _dropped(root, slopes)
    return slope if dropped is ZERO else make("_where", 1 + dropped, slope, slope, slope)


def _slopes(root: Node, name: str, checked: bool) -> dict[Node, Node]:
    counts: dict[Node, Node] = {}

    def leaves_real_line(tree: Node) -> Node:
        for node in walk(tree, stop=counts.__contains__):
            if node not in counts:
                counts[node] = _complex_parts(node, [counts[arg] for arg in node.args], name)
        return counts[tree]

    def step(node: Node, slopes: list[Node]) -> Node:
        if node.name == "variable":
            return ONE
        if node.name in ("re", "im"):
            return make(node.name, *slopes)
        if node.name == "abs":
            return make("re", call("conj", *node.args) * slopes[0]) / node
        if node.name in ("floor", "_where"):
            slope = piecewise_slope(node, slopes)
            may_jump = checked and not is_extension(node) and any(map(_may_jump, walk(slopes[0])))
            return slope + make("*", ZERO, slopes[0]) if may_jump else slope
        total, row = ZERO, FUNCTIONS[node.name]
        for index, slope in enumerate(slopes):
            if slope is not ZERO:
                total += partial(node, index, checked) * slope
        for cut in guards(node)[0] if checked and row.cuts else ():
            if row.confined:
                total = _off_cut(cut, total)
            elif name in cut.variables:  # a real argument moves along a cut, not across it
                total = _if(leaves_real_line(cut), _off_cut(cut, total), total)
        return total

    def piecewise_slope(node: Node, slopes: list[Node]) -> Node:
        if node.name == "floor":
            return make("_where", node.args[0] - node, ZERO, ZERO, UNDEFINED)
        switch, *branches = node.args
        above, below, tie = (
            branch if is_undefined(branch) else slope
            for branch, slope in zip(branches, slopes[1:], strict=True)
        )
        if is_extension(node):
            is_fixed = name not in switch.variables
            return make("_where", switch, above, above + _MARK, tie) if is_fixed else above
        has_kink = len({branch for branch in branches if not is_undefined(branch)}) > 1
        is_isolated = is_undefined(above) and is_undefined(below)
        if (has_kink or is_isolated) and name in switch.variables:
            crosses = leaves_real_line(switch.args[0]) if switch.name == "im" else ONE
            tie = _if(crosses, UNDEFINED, tie)
        return make("_where", switch, above, below, tie)

    known: dict[Node, Node] = {}
    for node in walk(root):
        moves = name in node.variables
        known[node] = step(node, [known[arg] for arg in node.args]) if moves else ZERO
    return known


def _may_jump(part: Node) -> bool:
    """Tell whether a part of a slope marks a jump, or has a sum or the like to hide one in."""
    return part is UNDEFINED or (isinstance(part.name, Binder) and part.data is not None)


def _dropped(root: Node, slopes: dict[Node, Node]) -> Node:
    """Return a tree that is 0, but has no value if a part that the slope leaves out has none."""

    def is_linear(node: Node) -> bool:
        """The slope of any other function holds its arguments."""
        if node.name in ("*", "/"):
            return any(slopes[arg] is ZERO for arg in node.args)
        if node.name == "^":
            return node.args[1] is ONE
        return node.name in ("+", "-", "re", "im", "_where")

    parts: dict[Node, Node] = {}
    for node in walk(root, stop=lambda node: slopes[node] is ZERO or not is_linear(node)):
        if slopes[node] is ZERO:
            is_safe = all(is_total(part) or part.name in _ENTIRE for part in walk(node))
            parts[node] = ZERO if is_safe else make("*", ZERO, node)
        elif not is_linear(node):
            text = _FORGOTTEN.get(node.name)
            parts[node] = apply_rule(rule(text), node) if text else ZERO
        elif node.name == "_where":
            cases = [ZERO if is_undefined(branch) else parts[branch] for branch in node.args[1:]]
            is_generic = is_extension(node) and slopes[node.args[0]] is not ZERO
            is_one = is_generic or len(set(cases)) == 1
            parts[node] = cases[0] if is_one else make("_where", node.args[0], *cases)
        else:
            is_factor = node.name in ("*", "/")  # the slope holds one that is constant
            terms = (arg for arg in node.args if not (is_factor and slopes[arg] is ZERO))
            parts[node] = sum((parts[term] for term in terms), ZERO)
    return parts[root]


def _complex_parts(node: Node, counts: list[Node], name: str) -> Node:
    """Return a tree that counts the parts of a node that may turn complex as `name` moves."""
    if node.name == "_where":
        is_real = all(count is ZERO for count in counts[1:])
        return ZERO if is_real else make("_where", node.args[0], *counts[1:])
    if not node.args or node.name in STEPS:
        return ONE if node.name == "I" else ZERO
    total = sum(counts, ZERO)
    for cut in guards(node)[0]:
        if cut.rational is None or cut.rational < 0:
            total += make("_where", make("re", cut), ZERO, ONE, ONE)
    if total is ZERO or name in node.variables:
        return total
    return make("_where", make("im", node), ONE, ONE, ZERO)


def _if(count: Node, then: Node, otherwise: Node) -> Node:
    """Choose by whether a count is positive. The switch is never 0, which would be a kink."""
    if count.rational is not None:
        return then if count.rational else otherwise
    return make("_where", 2 * count - 1, then, otherwise, otherwise)


def _off_cut(cut: Node, value: Node) -> Node:
    """Return a tree that is `value`, but undefined where `cut` is negative."""
    on_line = make("_where", make("re", cut), value, UNDEFINED, value)
    return make("_where", make("im", cut), value, value, on_line)


def partial(node: Node, index: int, checked: bool = False) -> Node:
    """Return the derivative of a function in one of its arguments, at these arguments."""
    if node.name == "^" and index == 0 and (exponent := node.args[1].rational) is not None:
        return node.args[1] * node.args[0] ** constant(exponent - 1)
    checkpoint("a derivative")
    formula = _formal_partial(node.name, node.data, index)
    if is_extension(formula):
        switch = apply_rule(formula.args[0], node)
        if switch.rational is None and not (checked and switch.variables):
            formula = formula.args[1]
    return apply_rule(formula, node)


@lru_cache(maxsize=1024)
def _formal_partial(name: str, orders: tuple[int, ...] | None, index: int) -> Node:
    row = FUNCTIONS[name]
    names = row.arguments.split()
    orders = orders or (0,) * len(names)
    if callable(row.partials):
        tree = row.partials(index)
    elif (formula := row.partials.split(";")[index].strip()) != "?":
        tree = rule(formula)
    else:
        raised = tuple(order + 1 if i == index else order for i, order in enumerate(orders))
        return make(name, *map(variable, names), data=raised)
    for other, order in zip(names, orders, strict=True):
        for _ in range(order):
            tree = derivative(tree, other)
    return tree


@lru_cache(maxsize=1024)
def guards(node: Node) -> tuple[list[Node], list[Node]]:
    """Return what must avoid (-∞, 0], and what must avoid 0, for a function to be holomorphic."""
    row = FUNCTIONS[node.name]
    orders = node.data or (0,) * len(node.args)
    fixed = [None if order else arg.rational for arg, order in zip(node.args, orders, strict=True)]
    is_integer = [q is not None and q.denominator == 1 for q in fixed]
    if node.name == "^" and is_integer[1]:
        return [], [node.args[0]] if node.args[1].data < 0 else []
    if node.name in ("besselj", "besseli") and is_integer[0]:
        return [], []
    if node.name == "rf" and is_integer[1]:
        x, n = node.args
        return [], [make("rf", x + n, -n)] if n.data < 0 else []
    cuts, poles = (
        [apply_rule(rule(part), node) for part in listed.split(";") if part]
        for listed in (row.cuts, row.poles)
    )
    if node.name == "_zeta" and fixed[0] is not None and (fixed[0] > 0 or is_integer[0]):
        return [] if is_integer[0] else cuts, [*poles, make("rgamma", node.args[1])]
    upper = UPPER_PARAMETERS.get("hyp2f1" if node.name == "_2f1" else node.name, 0)
    if degrees := [-a for a in fixed[:upper] if a is not None and is_whole(-a)]:
        # It is a polynomial, whose last coefficient has the most poles.
        lower = node.args[upper:-1] if poles else ()
        return [], [substitute(make("rf", b, constant(min(degrees))), {}) for b in lower]
    return cuts, poles
