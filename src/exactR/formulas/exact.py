"""Putting values into a tree, and doing at once what rational arithmetic can."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

from gmpy2 import fac, mpq

from ..number import ExactRError
from ..number.operations import exact_power
from ..number.rationals import is_whole, rational_bits
from .tree import ONE, ZERO, Node, constant, fold, make

QUICK_BITS = 50_000  # tuned: longer fractions are left to the balls until a fraction is asked for
_HIGHEST_DEGREE = 40  # tuned

_AT_ZERO = dict.fromkeys(("exp", "cos", "cosh", "erfc"), 1) | dict.fromkeys(
    ("sin", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "expm1", "log1p", "erf"), 0
)
_ALWAYS: dict[str, Callable[..., mpq]] = {
    "+": lambda x, y: x + y,
    "-": lambda x, y: x - y,
    "*": lambda x, y: x * y,
    "re": mpq,
    "im": lambda _: mpq(0),
    "abs": abs,
    "floor": lambda x: mpq(x.numerator // x.denominator),
}


def substitute(root: Node, values: Mapping[str, Node], most_bits: float = QUICK_BITS) -> Node:
    """Return the tree with trees in place of variables, and its rational parts worked out.

    What is undefined stays so: 0 times a part is not dropped.
    """

    def step(node: Node, args: list[Node]) -> Node:
        if node.name == "variable":
            return values.get(node.data, node)
        return simplified(node, args, most_bits)

    return fold(root, step)


def simplified(node: Node, args: list[Node], most_bits: float = QUICK_BITS) -> Node:
    """Return a node with new arguments, or its value if rational arithmetic gives that."""
    if not args:
        return node
    numbers = [arg.rational for arg in args]
    if node.name == "_where" and (sign := numbers[0]) is not None:
        return args[1 if sign > 0 else 2 if sign < 0 else 3]
    if node.data is None and all(q is not None for q in numbers):
        value = rational_result(node.name, numbers, most_bits)
        if value is not None:
            return constant(value)
    elif node.name in ("hyp1f1", "hyp2f1") and node.data is None and None not in numbers[:-1]:
        return _polynomial(numbers[:-2], numbers[-2], args[-1]) or make(node.name, *args)
    elif (node.name, args[-1]) in (("+", ZERO), ("-", ZERO), ("*", ONE), ("/", ONE), ("^", ONE)):
        return args[0]
    elif (node.name, args[0]) in (("+", ZERO), ("*", ONE)):
        return args[1]
    return make(node.name, *args, data=node.data)


def _polynomial(upper: list[mpq], lower: mpq, x: Node) -> Node | None:
    """Write out a hypergeometric series that ends soon."""
    degree = min((int(-a) for a in upper if is_whole(-a)), default=_HIGHEST_DEGREE + 1)
    if degree > _HIGHEST_DEGREE or is_whole(-lower):
        return None
    total = ONE if degree else make("^", x, ZERO)
    for k in reversed(range(degree)):
        total = 1 + math.prod(a + k for a in upper) / ((lower + k) * (k + 1)) * x * total
    return total


def rational_result(name: str, args: list[mpq], most_bits: float = QUICK_BITS) -> mpq | None:
    """Return a function's value where it is plainly rational and not too long."""
    x, y = args[0], args[-1]
    if len(args) == 2 and name != "^" and min(map(rational_bits, args)) > most_bits:
        return None
    if name in _ALWAYS:
        return _ALWAYS[name](*args)
    if name == "/":
        return x / y if y else None
    if name == "^" and (abs(x) in (0, 1) or rational_bits(x) * abs(y) <= most_bits):
        with suppress(ExactRError):
            return exact_power(x, y)
    if name in ("gamma", "rgamma") and x.denominator == 1:
        if x <= 0:
            return mpq(0) if name == "rgamma" else None
        if x * x.numerator.bit_length() <= most_bits:
            return mpq(fac(int(x) - 1)) ** (1 if name == "gamma" else -1)
    if name == "rf" and is_whole(y) and y * (rational_bits(x) + rational_bits(y)) <= most_bits:
        top = math.prod(x.numerator + k * x.denominator for k in range(int(y)))
        return mpq(top, x.denominator ** int(y))
    if x == 0 and name in _AT_ZERO:
        return mpq(_AT_ZERO[name])
    return mpq(0) if x == 1 and name in ("log", "loggamma", "acos", "acosh") else None
