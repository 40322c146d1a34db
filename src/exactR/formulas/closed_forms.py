"""The integrals that have a closed form here: of Σ c x^k exp(r x + s x^2), and of odd functions.

They decide what no ball can, such as a value of exactly zero.
"""

import math
from collections.abc import Mapping
from typing import Any

from ..number import NoExactForm, checkpoint
from .exact import substitute
from .reading import End
from .symbolic import by_algebra, to_sympy
from .tree import Node, fold, make, variable

_MOST_TERMS = 3_000  # tuned: sympy cannot be interrupted
_WAVES = ("exp", "sin", "cos", "sinh", "cosh")


def closed_form(tree: Node, ranges: Mapping[str, tuple[End, End]], name: str) -> Any:
    """Return in sympy an integral that is known to converge, or raise `NoExactForm`."""
    import sympy

    if any(_is_odd(tree, axis, *ends) for axis, ends in ranges.items()):
        return sympy.Integer(0)
    if fold(tree, _size)[1] <= _MOST_TERMS:
        form = to_sympy(tree).rewrite([sympy.sin, sympy.cos, sympy.sinh, sympy.cosh], sympy.exp)
        for axis, ends in ranges.items():
            low, high = (None if isinstance(end, float) else to_sympy(end) for end in ends)
            terms = sympy.Add.make_args(sympy.expand(form))
            symbol = to_sympy(variable(axis))
            form = sympy.Add(*(_of_term(term, symbol, low, high, name) for term in terms))
        return sympy.expand(sympy.expand_complex(form)) if form.has(sympy.I) else form
    raise NoExactForm(f"{name} has no known closed form")


def _is_odd(tree: Node, axis: str, low: End, high: End) -> bool:
    """Tell whether a reflection of the range only changes the integral's sign."""
    x = variable(axis)
    if isinstance(low, Node) and isinstance(high, Node):
        tree = substitute(tree, {axis: (low + high) / 2 + x})
    elif isinstance(low, Node) or isinstance(high, Node):
        grown = make("exp", x)
        tree = (
            substitute(tree, {axis: low + grown if isinstance(low, Node) else high - grown}) * grown
        )
    return bool(by_algebra(tree + substitute(tree, {axis: -x})) == 0)


def _size(node: Node, args: list[tuple[float, float]]) -> tuple[float, float]:
    """Return a tree's degree as a polynomial, and about the terms that it takes to integrate."""
    if not node.args or not node.variables:
        return len(node.variables), 1 + len(node.variables)
    (degree, terms), (other_degree, other_terms) = args[0], args[-1]
    if (
        len(node.variables) == 1
        and node.name in ("+", "-", "*")
        and degree + other_degree < math.inf
    ):
        degree = degree + other_degree if node.name == "*" else max(degree, other_degree)
        return degree, degree + 1
    if node.name in ("+", "-"):
        return max(degree, other_degree), terms + other_terms
    if node.name == "*" or (node.name == "/" and not node.args[1].variables):
        return degree + other_degree, terms * other_terms
    n = node.args[-1].rational
    if node.name == "^" and n is not None and n.denominator == 1 and 0 <= n <= _MOST_TERMS:
        if len(node.variables) == 1 and degree < math.inf:
            return degree * int(n), degree * int(n) + 1
        count = math.comb(int(terms + n - 1), int(n)) if terms <= _MOST_TERMS else math.inf
        return degree * max(int(n), 1), min(count, _MOST_TERMS + 1)
    return math.inf, 2 if node.name in _WAVES and degree <= 1 + (node.name == "exp") else math.inf


def _of_term(term: Any, x: Any, low: Any, high: Any, name: str) -> Any:
    """Integrate c x^k exp(r x) between ends that are None if infinite, or a normal moment."""
    import sympy

    checkpoint("the closed form")
    factor, rest = term.as_independent(x, as_Add=False)
    k, rate, bend = 0, sympy.Integer(0), sympy.Integer(0)
    for part in sympy.Mul.make_args(rest) if rest.has(x) else ():
        base, exponent = part.as_base_exp()
        if base == x and exponent.is_Integer and exponent > 0:
            k += int(exponent)
        elif base == sympy.E and not (exponent / x).has(x):
            rate += exponent / x
        elif base == sympy.E and not (exponent / x**2).has(x):
            bend -= 2 * exponent / x**2
        else:
            raise NoExactForm(f"{name} has no known closed form")
    if bend != 0:
        if not (bend.is_positive and low is None and high is None):
            raise NoExactForm(f"{name} has no known closed form")
        before, moment = 0, sympy.sqrt(2 * sympy.pi / bend) * sympy.exp(rate**2 / (2 * bend))
        for j in range(k):  # by parts
            before, moment = moment, sympy.expand((rate * moment + j * before) / bend)
        return factor * moment
    is_finite = low is not None and high is not None
    if rate == 0 and (is_finite or factor == 0):
        return factor and factor * (high ** (k + 1) - low ** (k + 1)) / (k + 1)
    decays = [
        (sign * sympy.re(rate)).is_negative for end, sign in ((low, -1), (high, 1)) if end is None
    ]
    if rate.is_zero is not False or not all(decays):
        raise NoExactForm(f"{name} has no known closed form")

    def primitive(at: Any) -> Any:
        if at is None:
            return 0
        parts = (
            (-1) ** j * math.perm(k, j) * at ** (k - j) / rate ** (j + 1) for j in range(k + 1)
        )
        return sympy.exp(rate * at) * sympy.Add(*parts)

    return factor * (primitive(high) - primitive(low))
