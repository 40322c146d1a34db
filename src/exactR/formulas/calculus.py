"""The table's rules applied to trees: derivatives, and where a function is singular."""

from functools import cache

from gmpy2 import mpq

from ..number.rationals import is_whole
from .exact import substitute
from .parser import call, rule
from .table import FUNCTIONS
from .tree import ONE, UNDEFINED, ZERO, Node, constant, fold, make, variable


def apply_rule(formula: Node, node: Node) -> Node:
    """Return a formula of the table with the arguments of `node` put in."""
    names = FUNCTIONS[node.name].arguments.split()
    return substitute(formula, dict(zip(names, node.args, strict=True)))


def derivative(root: Node, name: str) -> Node:
    """Return the derivative in a real variable. It is undefined at a kink or a jump.

    >>> derivative(rule("x*exp(-x^2)"), "x")
    exp(-x^2) + x*(exp(-x^2)*(-(2*x)))
    """

    def step(node: Node, slopes: list[Node]) -> Node:
        if name not in node.variables:
            return ZERO
        if node.name == "variable":
            return ONE
        if node.name in ("re", "im"):
            return make(node.name, *slopes)
        if node.name == "abs":
            return make("re", call("conj", *node.args) * slopes[0]) / node
        if node.name == "floor":
            return make("_where", node.args[0] - node, ZERO, ZERO, UNDEFINED)
        if node.name == "_where":
            tie = UNDEFINED if name in node.args[0].variables else slopes[3]
            return make("_where", node.args[0], slopes[1], slopes[2], tie)
        terms = (partial(node, i) * slope for i, slope in enumerate(slopes) if slope is not ZERO)
        return sum(terms, ZERO)

    return fold(root, step)


def partial(node: Node, index: int) -> Node:
    """Return the derivative of a function in one of its arguments, at these arguments."""
    if node.name == "^" and index == 0 and (exponent := node.args[1].rational) is not None:
        return node.args[1] * node.args[0] ** constant(exponent - 1)
    return apply_rule(_formal_partial(node.name, node.data, index), node)


@cache
def _formal_partial(name: str, orders: tuple[int, ...] | None, index: int) -> Node:
    names = FUNCTIONS[name].arguments.split()
    orders = orders or (0,) * len(names)
    formula = FUNCTIONS[name].partials.split(";")[index].strip()
    if formula == "?":
        raised = tuple(order + (i == index) for i, order in enumerate(orders))
        return make(name, *map(variable, names), data=raised)
    tree = rule(formula)
    for other, order in zip(names, orders, strict=True):
        for _ in range(order):
            tree = derivative(tree, other)
    return tree


def guards(node: Node) -> tuple[list[Node], list[Node]]:
    """Return what must avoid (-∞, 0], and what must avoid 0, for a function to be holomorphic."""
    row = FUNCTIONS[node.name]
    cuts, poles = (
        [apply_rule(rule(part), node) for part in listed.split(";") if part]
        for listed in (row.cuts, row.poles)
    )
    first, *others = [arg.rational for arg in node.args] or [None]
    if node.data is None and _is_integer(others[0] if node.name == "^" else first):
        if node.name == "^":
            return [], cuts if node.args[1].data < 0 else []
        if node.name in ("besselj", "besseli"):
            return [], []
        if node.name == "_zeta":
            return [], [*poles, make("rgamma", node.args[1])]
    if (
        node.data is None
        and node.name in ("hyp2f1", "_2f1")
        and any(map(_ends, (first, others[0])))
    ):
        return [], poles
    if node.name == "rf" and others[0] is not None and is_whole(others[0]):
        return [], poles * bool(node.data and node.data[1])
    return cuts, poles


def _is_integer(value: mpq | None) -> bool:
    return value is not None and bool(value.denominator == 1)


def _ends(parameter: mpq | None) -> bool:
    """Tell whether an upper parameter makes a hypergeometric series a polynomial."""
    return parameter is not None and is_whole(-parameter)
