"""Trees to sympy and back. sympy is imported only when these are called."""

import operator
from functools import lru_cache, partial, reduce
from typing import Any

from gmpy2 import mpq

from ..number import Account, ExactRError, InputError, NoExactForm, certify, rational_value
from ..number.closed_forms import sympy_rational
from ..number.inputs import rational, show
from ..number.operations import symbolic_bits, symbolic_power
from .parser import call, known_names, nearest, signatures, takes
from .table import FUNCTIONS
from .tree import UNDEFINED, Node, constant, fold, make, variable, walk

# sympy cannot be interrupted, and multiplies out such things as gamma(10^9).
_LARGEST_ARGUMENT = 200
_MOST_NODES = 400
_MOST_OPERATIONS = 60
_MOST_GIVEN_NODES = 20_000

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_CHEAP = {"exp", "sin", "cos", "sinh", "cosh", "tanh", "atan", "abs", "re", "im", "erf", "erfc"}
_UNEVALUATED = ("Sum", "Product", "Derivative", "Integral", "Limit", "Subs")
_RENAMED = {"jn": "spherical_jn", "yn": "spherical_yn", "sinc": "_sinc", "Pi": "pi", "Exp1": "e"}
_RENAMED |= {"ImaginaryUnit": "I", "dirichlet_eta": "altzeta"}


def to_sympy(root: Node, *, name_unknowns: bool = False) -> Any:
    """Return a tree in sympy, with real symbols. A part with no form raises, or is a symbol."""
    import sympy

    def step(node: Node, args: list[Any]) -> Any:
        try:
            return converted(node, args)
        except NoExactForm:
            if not name_unknowns:
                raise
            return sympy.Dummy(real=node.name == "certified" or None)

    def converted(node: Node, args: list[Any]) -> Any:
        if node.name == "number":
            return sympy_rational(node.data)
        if node.name == "variable":
            return sympy.Symbol(node.data, real=True)
        if node.name == "certified":
            return node.data.sympy()
        if node.name in _OPERATORS:
            return _OPERATORS[node.name](*args)
        if node.name == "^" and args[1].is_Rational:
            return symbolic_power(args[0], mpq(int(args[1].p), int(args[1].q)))
        if node.name == "^":
            return args[0] ** args[1]
        if node.name == "_where":
            if args[0].is_extended_real is False or args[0] is sympy.nan:
                return sympy.nan
            return sympy.Piecewise((args[1], args[0] > 0), (args[2], args[0] < 0), (args[3], True))
        return _function(node, args)

    return fold(root, step)


def _function(node: Node, args: list[Any]) -> Any:
    import sympy

    row = FUNCTIONS[node.name]
    large = any(abs(q) > _LARGEST_ARGUMENT for arg in args for q in arg.atoms(sympy.Rational))
    if node.name == "log":
        large = symbolic_bits(args[0]) > 8_000
    elif node.name in _CHEAP:
        large = large and node.name == "exp" and args[0].has(sympy.log)
    if not row.sympy or (large and not node.variables):
        raise NoExactForm(f"{show(node)} has no closed form here")
    if row.sympy.isidentifier() and not node.data:
        return getattr(sympy, row.sympy)(*args) if args else getattr(sympy, row.sympy)
    names = {name: sympy.Dummy(name) for name in row.arguments.split()}
    written = row.sympy + f"({', '.join(names)})" * row.sympy.isidentifier()
    form = sympy.sympify(written, locals=names)  # the table's own text, never a user's
    for symbol, order in zip(names.values(), node.data or (), strict=False):
        form = form.diff(symbol, order)
    return form.subs(dict(zip(names.values(), args, strict=True)), simultaneous=True)


@lru_cache(maxsize=4096)
def by_algebra(tree: Node) -> mpq | None:
    """Return the value of a tree, known to be defined, if sympy shows it to be a rational."""
    if tree.name == "number":
        return tree.data
    if sum(1 for _ in walk(tree)) > _MOST_NODES:
        return None
    try:
        return rational_value(certify("a part", Account("", ""), symbolic=partial(_plain, tree)))
    except ExactRError:
        return None


def _plain(tree: Node) -> Any:
    """Return a tree in sympy; a short complex constant as its real and imaginary parts."""
    import sympy

    form = to_sympy(tree, name_unknowns=True)
    is_short = form.is_number and form.has(sympy.I) and form.count_ops() <= _MOST_OPERATIONS
    return sympy.expand_complex(form) if is_short else form


def from_sympy(expression: Any, name: str) -> Node:
    """Return the tree of a sympy expression. A Float stands for its binary value."""
    import sympy

    trees: dict[Any, Node] = {}
    symbols: dict[str, Any] = {}

    def convert(part: Any) -> Node:
        if part not in trees:
            if len(trees) > _MOST_GIVEN_NODES:
                raise InputError(f"{name} is too long: the limit is {_MOST_GIVEN_NODES:,} parts")
            trees[part] = converted(part)
        return trees[part]

    def converted(part: Any) -> Node:
        if isinstance(part, sympy.Rational | sympy.Float):
            return constant(rational(part, name))
        if isinstance(part, sympy.Symbol):
            if symbols.setdefault(part.name, part) != part:
                raise InputError(f"{name} has two different symbols named {part.name}")
            return variable(part.name)
        if isinstance(part, sympy.Add | sympy.Mul | sympy.Pow):
            sign = "+" if part.is_Add else "*" if part.is_Mul else "^"
            return reduce(lambda left, right: make(sign, left, right), map(convert, part.args))
        if isinstance(part, sympy.Piecewise):
            tree = UNDEFINED
            for value, condition in reversed(part.args):
                tree = chosen(condition, convert(value), tree)
            return tree
        kind, args = type(part).__name__, part.args
        if isinstance(part, sympy.hyper):
            kind, args = f"hyp{len(part.ap)}f{len(part.bq)}", (*part.ap, *part.bq, part.argument)
        if isinstance(part, sympy.betainc | sympy.betainc_regularized):
            a, b, low, high = map(convert, args)
            share = make("-", make("betainc", a, b, high), make("betainc", a, b, low))
            return share * call("beta", a, b) if kind == "betainc" else share
        kind = _RENAMED.get(kind, kind)
        ours = type(part).__module__ or ""  # an undefined function has none
        if not ours.startswith("sympy.") or not takes(kind, len(args)):
            raise InputError(
                f"{name} holds {show(part)}, which is not a known function or a finite number."
                + (" Try its .doit() first." if kind in _UNEVALUATED else "")
                + nearest(kind, known_names()) * bool(args and not signatures(kind))
            )
        return call(kind, *map(convert, args))

    def chosen(condition: Any, then: Node, otherwise: Node) -> Node:
        if condition is sympy.true:
            return then
        if isinstance(condition, sympy.And):
            return reduce(lambda tree, part: chosen(part, tree, otherwise), condition.args, then)
        if isinstance(condition, sympy.Or):
            return reduce(lambda tree, part: chosen(part, then, tree), condition.args, otherwise)
        if not isinstance(condition, sympy.core.relational.Relational):
            raise InputError(f"{name} holds the condition {show(condition)}, which is not known")
        sign = condition.rel_op
        holds = (sign in (">", ">=", "!="), sign in ("<", "<=", "!="), sign in (">=", "<=", "=="))
        margin = make("-", convert(condition.lhs), convert(condition.rhs))
        return make("_where", margin, *(then if case else otherwise for case in holds))

    try:
        return convert(expression)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply") from None
