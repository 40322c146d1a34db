"""Expressions in sympy: closed forms, and proofs by algebra that a value is rational."""

from math import comb
from typing import Any

from gmpy2 import mpq

from .errors import NoExactForm, TooCostly
from .graph import Node, evaluate_exact, walk
from .operations import OPERATIONS
from .recipe import Recipe
from .resources import checkpoint

# sympy cannot be interrupted, so larger expressions are not handed to it for simplifying.
_MOST_NODES = 500
_MOST_TERMS = 2_000


def sympy_rational(q: Any) -> Any:
    """Return an int, mpz, mpq or Fraction as sympy's rational."""
    import sympy

    return sympy.Rational(int(q.numerator), int(q.denominator))


def closed_form(root: Node, *, name_unknowns: bool = False) -> Any:
    """Return the value in sympy. A part with no closed form raises, or becomes a symbol."""
    import sympy

    forms: dict[Node, Any] = {}
    for node in walk(root, lambda node: node.exact is not None):
        checkpoint("the closed form")
        try:
            forms[node] = _form(node, [forms.get(operand) for operand in node.operands])
        except (NoExactForm, TooCostly):
            if not name_unknowns:
                raise
            forms[node] = sympy.Dummy(real=True)
    return forms[root]


def rational_by_algebra(root: Node) -> mpq | None:
    """Return the value if its irrational parts cancel, as in (v + 1) - v or sqrt(v)^2.

    The caller must know that the value is defined, since x/x cancels even where x is zero.
    """
    nodes = list(walk(root, lambda node: node.exact is not None))
    if len(nodes) > _MOST_NODES or (nodes == [root] and _is_opaque(root)):
        return None
    import sympy

    try:
        form = closed_form(root, name_unknowns=True)
    except TooCostly:
        return None
    if not form.is_Rational and sum(_expanded_size(form)) <= _MOST_TERMS:
        form = sympy.cancel(sympy.expand(sympy.expand_log(sympy.expand_func(form), factor=True)))
        if not form.is_Rational and form.is_algebraic and sympy.count_ops(form) <= 40:
            form = sympy.expand(sympy.radsimp(form))
    return mpq(int(form.p), int(form.q)) if form.is_Rational else None


def _is_opaque(node: Node) -> bool:
    return isinstance(node.source, Recipe) and node.source.symbolic is None


def _form(node: Node, operands: list[Any]) -> Any:
    recipe = node.source
    if node.exact is None and isinstance(recipe, str):
        return OPERATIONS[recipe].symbolic(*operands, *node.parameters)
    if node.exact is None and isinstance(recipe, Recipe):
        if recipe.symbolic is not None:
            return recipe.symbolic()
        if recipe.exact is None:
            raise NoExactForm(f"{recipe.name} has no known closed form")
    return sympy_rational(evaluate_exact(node))


def _expanded_size(form: Any) -> tuple[int, int]:
    """Bound the terms above and below the line once a sympy expression is multiplied out."""
    cap = _MOST_TERMS + 1
    sizes = [_expanded_size(part) for part in form.args]
    if any(max(size) >= cap for size in sizes):
        return cap, cap
    if form.is_Pow and form.exp.is_Rational:
        n = abs(int(form.exp.p)) // int(form.exp.q) + 1
        if n > 100:
            return cap, cap
        top, bottom = (min(comb(size + n - 2, n - 1) + 1, cap) - (size == 1) for size in sizes[0])
        return (top, bottom) if form.exp > 0 else (bottom, top)
    if form.is_Function and _is_long(form):
        return cap, cap
    top, bottom = (0, 1) if form.is_Add else (1, 1)
    for above, below in sizes if form.is_Add or form.is_Mul else ():
        top = min(top * below + above * bottom if form.is_Add else top * above, cap)
        bottom = min(bottom * below, cap)
    return top, bottom


def _is_long(function: Any) -> bool:
    """Tell whether sympy would factor a long integer, or unroll a long Gamma recursion."""
    import sympy

    rationals = function.atoms(sympy.Rational)
    if function.func is sympy.gamma:
        return any(abs(q) > 10_000 for q in rationals)
    return any(int(q.p).bit_length() + int(q.q).bit_length() > 128 for q in rationals)
