"""Taylor coefficients as constant formulas, about a point where the function is smooth.

They come from the recurrences of Taylor arithmetic (Moore 1966), on trees in place of numbers.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache

from ..formulas.balls import ball_of
from ..formulas.calculus import partial
from ..formulas.identities import expanded
from ..formulas.table import STEPS
from ..formulas.tree import ZERO, Node, constant, fold, make, walk
from ..formulas.values import certified
from ..number import NoExactForm, checkpoint, working_precision
from ..number.inputs import show
from .constants import is_zero
from .function import Function
from .polynomials import Polynomial, taylor_polynomial

_COUNTS = (2, 16, 64, 256)  # tuned: terms searched for one that is not zero; each is far slower
_MOST_NODES = 3000  # tuned: of a coefficient; past this, the later ones grow beyond any use


def exact_polynomial(f: Function, point: Sequence[Node], degree: int) -> Polynomial:
    """Return the Taylor polynomial with trees for coefficients, or raise `NoExactForm`."""
    f = f.germ(point, degree)
    slope, smooth = cache(partial), _without_steps(f, point)

    @cache
    def value(node: Node) -> Node:
        return Function(node, f.names).tree_at(point)

    def along(direction: Sequence[int], count: int) -> list[Node]:
        @cache
        def term(node: Node, k: int) -> Node:
            return _tidy(value(node) if k == 0 else later_term(node, k), f.tree)

        def later_term(node: Node, k: int) -> Node:
            if node.name == "variable" and k == 1:
                return constant(direction[f.names.index(node.data)])
            if node.name == "variable" or not node.variables:
                return ZERO
            a, b = node.args[0], node.args[-1]
            if node.name in ("+", "-"):
                return term(a, k) + term(b, k) if node.name == "+" else term(a, k) - term(b, k)
            if node.name == "*":
                return sum((term(a, j) * term(b, k - j) for j in range(k + 1)), ZERO)
            if node.name == "/":
                known = sum((term(node, j) * term(b, k - j) for j in range(k)), ZERO)
                return (term(a, k) - known) / term(b, 0)
            total = ZERO  # by the chain rule, from the series of the partial derivatives
            for i, arg in enumerate(node.args):
                for j in range(k, 0, -1):
                    if (step := term(arg, j)) is not ZERO:
                        total += term(slope(node, i), k - j) * step * j / k
            return total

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
        if not all(term.is_finite() for term in terms):
            return 0
        if not all(term.contains(0) for term in terms):
            break
    order = next((k for k, term in enumerate(terms) if not term.contains(0)), 0)
    if all(term.is_zero() for term in terms[:order]):
        return order
    with suppress(NoExactForm):
        # Lemma 18.4: a small ball is no proof of a zero.
        if all(map(is_zero, exact_polynomial(f, [at], order - 1).values())):
            return order
    return 0


def _tidy(form: Node, tree: Node) -> Node:
    checkpoint("the exact coefficients")
    if form.rational is not None:
        return form
    form = expanded(form)
    if sum(1 for _ in walk(form)) > _MOST_NODES:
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
        return args[0] * sign if node.name == "abs" else make("_where", *args).branch(sign)

    return fold(f.tree, step)
