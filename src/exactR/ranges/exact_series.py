"""Taylor coefficients in closed form, about a point where the function is known to be smooth."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from ..formulas.balls import ball_of
from ..formulas.calculus import partial
from ..formulas.symbolic import to_sympy
from ..formulas.table import STEPS
from ..formulas.tree import Node, fold, make
from ..formulas.values import certified
from ..number import NoExactForm, checkpoint, working_precision
from ..number.inputs import show
from .function import Function
from .polynomials import Polynomial, taylor_polynomial

_COUNTS = (16, 64, 256)  # tuned: of the terms in which one that is not zero is sought
_MOST_TERMS = 300  # tuned: sympy cannot be interrupted


def exact_polynomial(f: Function, point: Sequence[Node], degree: int) -> Polynomial:
    """Return the Taylor polynomial with sympy's numbers, or raise `NoExactForm`."""
    import sympy

    f = f.germ(point, degree)

    @cache
    def value(node: Node) -> Any:
        return sympy.expand(sympy.radsimp(to_sympy(Function(node, f.names).tree_at(point))))

    slope, smooth = cache(partial), _without_steps(f, point)

    def along(direction: Sequence[int], count: int) -> list[Any]:
        @cache
        def term(node: Node, k: int) -> Any:
            if k == 0:
                found = value(node)
            elif node.name == "variable" or not node.variables:
                is_moving = k == 1 and node.name == "variable"
                found = sympy.Integer(direction[f.names.index(node.data)] if is_moving else 0)
            elif node.name in ("+", "-"):
                found = term(node.args[0], k) + term(node.args[1], k) * (
                    1 if node.name == "+" else -1
                )
            elif node.name == "*":
                found = sympy.Add(
                    *(term(node.args[0], j) * term(node.args[1], k - j) for j in range(k + 1))
                )
            elif node.name == "/":
                top, bottom = node.args
                known = sympy.Add(*(term(node, j) * term(bottom, k - j) for j in range(k)))
                found = (term(top, k) - known) * value(1 / bottom)
            else:  # by the chain rule, from the series of the partial derivatives
                found = sympy.Add(
                    *(
                        term(slope(node, i), k - j) * step * j / k
                        for i, arg in enumerate(node.args)
                        for j in range(k, 0, -1)
                        if (step := term(arg, j))
                    )
                )
            return _tidy(found, f.tree)

        return [term(smooth, k) for k in range(count)]

    try:
        return taylor_polynomial(along, len(f.names), degree)
    except RecursionError:
        raise NoExactForm(f"{show(f.tree)} is nested too deeply for exact coefficients") from None


@lru_cache(maxsize=64)
def order_of_zero(f: Function, at: Node) -> int:
    """Return how many of a smooth function's first Taylor coefficients are proved to be zero."""
    for count in _COUNTS:
        with working_precision(32 * count):
            terms = f.along([ball_of(at).real], [1], count)
        if not all(term.contains(0) for term in terms):
            break
    if order := next((k for k, term in enumerate(terms) if not term.contains(0)), 0):
        with suppress(NoExactForm):
            # Lemma 18.4: a small ball is no proof of a zero.
            return order * all(x == 0 for x in exact_polynomial(f, [at], order - 1).values())
    return 0


def _tidy(form: Any, tree: Node) -> Any:
    checkpoint("the exact coefficients")
    if form.is_Rational:
        return form
    form = form.expand()
    if len(form.args) > _MOST_TERMS or not form.is_number or str(form) in ("nan", "zoo"):
        raise NoExactForm(f"the derivatives of {show(tree)} have no short closed form")
    return form


def _without_steps(f: Function, point: Sequence[Node]) -> Node:
    """Return the tree with each absolute value and choice resolved as at the point."""

    def step(node: Node, args: list[Node]) -> Node:
        if node.name not in STEPS or not node.variables:
            return make(node.name, *args, data=node.data)
        if node.name not in ("abs", "_where"):
            raise NoExactForm(f"{show(node)} has no exact Taylor coefficients here")
        sign = certified(Function(args[0], f.names).tree_at(point), "a branch").sign()
        return args[0] * sign if node.name == "abs" else args[{1: 1, -1: 2, 0: 3}[sign]]

    return fold(f.tree, step)
