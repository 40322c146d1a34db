"""Trees to sympy and back. sympy is imported only when these are called.

sympy's evaluation of a function is a suggestion: it is kept only if identities.py proves it.
"""

import math
from functools import cache, partial, reduce
from typing import Any

from flint import acb
from gmpy2 import mpq

from ..number import ExactRError, InputError, NoExactForm
from ..number.closed_forms import sympy_rational
from ..number.inputs import rational, show
from ..number.operations import symbolic_bits, symbolic_power
from .calculus import apply_rule, is_generic_enough, is_undefined
from .exact import substitute
from .field import side_ball
from .identities import agrees_with_ball, proved_rational
from .parser import HIGHEST_ORDER, call, compared, differentiated, ranging, rule, takes, where
from .table import FUNCTIONS
from .tree import (
    ARITHMETIC,
    ONE,
    UNDEFINED,
    ZERO,
    Construct,
    End,
    Node,
    constant,
    construct_of,
    fold,
    make,
    replace,
    variable,
)

# sympy cannot be interrupted, and multiplies out such things as gamma(10^9). Each limit trades
# the forms that can be given against the time that sympy may take.
_LARGEST_ARGUMENT = 200  # tuned: of a special function
_LONGEST_LOGARITHM = 8_000  # tuned: in bits
_MOST_OPERATIONS = 400  # tuned: of a complex form whose real part is sought
_MOST_GIVEN_NODES = 20_000

_CHEAP = {"exp", "sin", "cos", "sinh", "cosh", "tanh", "atan", "abs", "re", "im", "erf", "erfc"}
_SEPARABLE = {"exp", "sin", "cos", "sinh", "cosh", "re", "im"}  # into real and imaginary parts
_THIRD_KIND = "integral(1/((1 - n*sin(t)^2)*sqrt(1 - m*sin(t)^2)), t, 0, x)"
_CONSTRUCTS = {"sum": "Sum", "prod": "Product", "integral": "Integral"}
_RENAMED = {
    "jn": "spherical_jn", "yn": "spherical_yn", "sinc": "_sinc", "assoc_laguerre": "laguerre",
    "Pi": "pi", "Exp1": "e", "ImaginaryUnit": "I", "dirichlet_eta": "altzeta",
}  # fmt: skip


def to_sympy(root: Node) -> Any:
    """Return a tree in sympy, with real symbols, or raise `NoExactForm`."""
    try:
        form = fold(fold(root, _without_idle_choice), _converted)
    except ExactRError:
        raise
    except Exception as error:  # sympy raises many kinds, from deep inside
        raise NoExactForm(f"sympy cannot hold {show(root)}") from error
    if not _is_finite(form):
        raise NoExactForm(f"{show(root)} has no closed form that is finite in sympy")
    return form


def checked_form(tree: Node) -> Any:
    """Return the same once it is held against a ball, and without I if that can be proved."""
    import sympy

    form = to_sympy(tree)
    calls = {type(call).__name__ for call in form.atoms(sympy.Function)}
    is_plain = form.is_number and calls <= _SEPARABLE and form.count_ops() <= _MOST_OPERATIONS
    if is_plain and form.has(sympy.I):
        form = _confirmed(lambda: sympy.expand_complex(form.expand()).expand(), tree, form)
    if (again := _read_back(form)) is not None and not agrees_with_ball(again - tree, mpq(0)):
        raise NoExactForm(f"sympy changes the value of {show(tree)}")
    return form


def ball_of_form(form: Any) -> acb:
    """Return Arb's ball for a constant in sympy; NaN if it holds what formulas do not know."""
    tree = _read_back(form)
    return acb("nan") if tree is None else side_ball(tree)


def _read_back(form: Any) -> Node | None:
    try:
        return substitute(from_sympy(form, "a closed form"), {})
    except InputError:
        return None


def _is_finite(form: Any) -> bool:
    import sympy

    return not form.has(sympy.nan, sympy.zoo) and form not in (sympy.oo, -sympy.oo)


def _confirmed(suggest: Any, tree: Node, otherwise: Any) -> Any:
    """Return what sympy suggests for a tree if that is proved, and else the other form."""
    try:
        suggestion = suggest()
    except Exception:  # as in `to_sympy`
        return otherwise
    if suggestion == otherwise or not _is_finite(suggestion):
        return otherwise
    again = _read_back(suggestion)
    return suggestion if again is not None and proved_rational(again - tree) == 0 else otherwise


def _without_idle_choice(node: Node, args: list[Node]) -> Node:
    """Drop a choice among equal branches, by which a derivative keeps its formula's domain."""
    is_idle = node.name == "_where" and len(set(args[1:])) == 1
    return args[1] if is_idle else make(node.name, *args, data=node.data)


def _converted(node: Node, args: list[Any]) -> Any:
    import sympy

    if node.name == "number":
        return sympy_rational(node.data)
    if node.name == "variable":
        return sympy.Symbol(node.data, real=True)
    if node.name == "certified":
        return node.data.sympy()
    if node.name == "_where":
        return args[1] if is_generic_enough(node) else _piecewise(*args)
    if is_undefined(node) or not all(map(_is_finite, args)):
        return sympy.nan
    if node.name in ARITHMETIC:
        return ARITHMETIC[node.name](*args)
    if node.name == "^" and args[1].is_Rational:
        return symbolic_power(args[0], mpq(int(args[1].p), int(args[1].q)))
    if node.name == "^":
        return args[0] ** args[1]
    if (construct := construct_of(node)) is None:
        return _function(node, args)
    if node.data is None:
        return _construct(construct)
    from .constructs import derivative_inside  # which stands on this module

    if (inside := derivative_inside(node)) is None:
        raise NoExactForm(f"{show(node)} has no closed form here")
    return to_sympy(inside)


def _piecewise(switch: Any, above: Any, below: Any, tie: Any) -> Any:
    """Return the choice by a sign, with no branch where there is no value."""
    import sympy

    if switch.is_extended_real is False or not _is_finite(switch):
        return sympy.nan
    if above == below:
        branches = [(tie, sympy.Eq(switch, 0)), (above, sympy.Ne(switch, 0))]
    elif tie in (above, below):
        cases = (switch >= 0, switch < 0) if tie == above else (switch > 0, switch <= 0)
        branches = list(zip((above, below), cases, strict=True))
    else:
        branches = [(above, switch > 0), (below, switch < 0), (tie, sympy.Eq(switch, 0))]
    defined = [branch for branch in branches if _is_finite(branch[0])]
    if len(defined) == len(branches):
        defined[-1] = (defined[-1][0], True)
    return sympy.Piecewise(*defined) if defined else sympy.nan


def _construct(construct: Construct) -> Any:
    import sympy

    kind, body, index, *ends = construct
    if kind not in _CONSTRUCTS:
        raise NoExactForm(f"the zero of {show(body)} has no closed form here")
    low, high = (to_sympy(end) if isinstance(end, Node) else sympy.oo * end for end in ends)
    if kind != "integral" and all(isinstance(end, Node) for end in ends):
        high = sympy.Max(high, sympy.ceiling(low) - 1)  # sympy would run backwards
    if kind != "integral":
        low, high = sympy.ceiling(low), sympy.floor(high)
    return getattr(sympy, _CONSTRUCTS[kind])(to_sympy(body), (to_sympy(variable(index)), low, high))


def _function(node: Node, args: list[Any]) -> Any:
    import sympy

    large = any(abs(q) > _LARGEST_ARGUMENT for arg in args for q in arg.atoms(sympy.Rational))
    if node.name == "log":
        large = symbolic_bits(args[0]) > _LONGEST_LOGARITHM
    elif node.name in _CHEAP:
        large = large and node.name == "exp" and args[0].has(sympy.log)
    if not FUNCTIONS[node.name].sympy or (large and not node.variables):
        raise NoExactForm(f"{show(node)} has no closed form here")
    if node.name == "_0f1" and not node.data and args[0].is_Integer and args[0] <= 0:
        b, x = node.args  # Gamma has a pole, and the series starts later
        return to_sympy(x ** (1 - b) * make("_0f1", 2 - b, x))
    form, symbols = _row_in_sympy(node.name)
    values = dict(zip(symbols, args, strict=True))
    if node.data is None:
        plain = _unevaluated(form, values)
        if node.name == "_ellippi" and node.variables and form.xreplace(values) != plain:
            # At any number sympy would rewrite it, in a form that holds only up to π/2.
            plain = to_sympy(apply_rule(rule(_THIRD_KIND), node))
        return _confirmed(lambda: form.xreplace(values), node, plain)
    for symbol, order in zip(symbols, node.data, strict=True):
        form = form.diff(symbol, order)
    if not _is_finite(form := form.subs(values, simultaneous=True)):
        raise NoExactForm(f"{show(node)} has no closed form that is finite in sympy")
    return form


@cache
def _row_in_sympy(name: str) -> tuple[Any, list[Any]]:
    """Return a function of the table in sympy, and the symbols for its arguments."""
    import sympy

    row = FUNCTIONS[name]
    symbols = {argument: sympy.Dummy(argument) for argument in row.arguments.split()}
    text = row.sympy  # the table's own, never a user's
    if text.isidentifier() and symbols:
        text += f"({', '.join(symbols)})"
    return sympy.sympify(text, locals=symbols), list(symbols.values())


def _unevaluated(form: Any, values: dict[Any, Any]) -> Any:
    """Return a form with these values put in, and its functions left as they stand."""
    import sympy

    if not form.args:
        return values.get(form, form)
    args = [_unevaluated(arg, values) for arg in form.args]
    if isinstance(form, sympy.appellf1):  # which takes no such option
        return sympy.Expr.__new__(form.func, *args)
    return form.func(*args, evaluate=False) if form.is_Function else form.func(*args)


def from_sympy(expression: Any, name: str) -> Node:
    """Return the tree of a sympy expression. A Float stands for its binary value."""
    try:
        return _Reader(name).tree(expression)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply") from None


class _Reader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.trees: dict[Any, Node] = {}
        self.symbols: dict[str, Any] = {}

    def tree(self, part: Any) -> Node:
        if part not in self.trees:
            if len(self.trees) > _MOST_GIVEN_NODES:
                raise InputError(
                    f"{self.name} is too long: the limit is {_MOST_GIVEN_NODES:,} parts"
                )
            self.trees[part] = self.converted(part)
        return self.trees[part]

    def converted(self, part: Any) -> Node:
        import sympy

        if isinstance(part, sympy.Rational | sympy.Float):
            return constant(rational(part, self.name))
        if isinstance(part, sympy.Symbol):
            if self.symbols.setdefault(part.name, part) != part:
                raise InputError(f"{self.name} has two different symbols named {part.name}")
            return variable(part.name)
        if isinstance(part, sympy.Add | sympy.Mul | sympy.Pow):
            sign = "+" if part.is_Add else "*" if part.is_Mul else "^"
            return reduce(lambda left, right: make(sign, left, right), map(self.tree, part.args))
        if isinstance(part, sympy.Piecewise):
            tree = UNDEFINED
            for value, condition in reversed(part.args):
                tree = where(self.condition(condition), self.tree(value), tree)
            return tree
        if isinstance(part, sympy.Sum | sympy.Product | sympy.Integral):
            kind = next(kind for kind, name in _CONSTRUCTS.items() if name == type(part).__name__)
            return reduce(partial(self.construct, kind), part.limits, self.tree(part.function))
        if isinstance(part, sympy.Derivative):
            return reduce(self.derivative, part.variable_count, self.tree(part.expr))
        if isinstance(part, sympy.Subs):
            pairs = zip(part.variables, part.point, strict=True)
            return replace(self.tree(part.expr), {self.index(x): self.tree(at) for x, at in pairs})
        return self.function(part)

    def function(self, part: Any) -> Node:
        import sympy

        kind, args = type(part).__name__, getattr(part, "args", ())
        if isinstance(part, sympy.hyper):
            kind, args = f"hyp{len(part.ap)}f{len(part.bq)}", (*part.ap, *part.bq, part.argument)
        if isinstance(part, sympy.betainc | sympy.betainc_regularized):
            a, b, low, high = map(self.tree, args)
            share = make("-", make("betainc", a, b, high), make("betainc", a, b, low))
            return share * call("beta", a, b) if kind == "betainc" else share
        kind = _RENAMED.get(kind, kind)
        home = type(part).__module__ or ""  # an undefined function has none
        if not home.startswith("sympy.") or not takes(kind, len(args)):
            advice = " Try its .doit() first." if kind == "Limit" else ""
            raise InputError(
                f"{self.name} holds {show(part)}, which is not a known function or a finite "
                f"number.{advice}"
            )
        return call(kind, *map(self.tree, args))

    def index(self, symbol: Any) -> str:
        if not symbol.is_Symbol:
            raise InputError(f"{self.name} has {show(symbol)} where a symbol must be")
        return str(self.tree(symbol).data)

    def end(self, end: Any) -> End:
        import sympy

        return {sympy.oo: math.inf, -sympy.oo: -math.inf}.get(end) or self.tree(end)

    def construct(self, kind: str, body: Node, run: Any) -> Node:
        if len(run) != 3:
            raise InputError(f"{self.name} holds an integral in {run[0]} that lacks an end")
        index, low, high = self.index(run[0]), self.end(run[1]), self.end(run[2])
        if kind == "integral":
            return ranging(kind, body, index, low, high)
        if isinstance(low, Node) and not run[1].is_integer:  # sympy steps by 1 from the lower end
            if index in low.variables:
                raise InputError(f"{self.name} starts {index} at a value that holds {index}")
            body = replace(body, {index: low + variable(index)})
            low, high = ZERO, high - low if isinstance(high, Node) else high
        forward = ranging(kind, body, index, low, high)
        if isinstance(low, float) or isinstance(high, float):
            return forward
        # Karr's convention, which sympy follows: reversed ends undo the terms between them.
        between = ranging(kind, body, index, high + 1, low - 1)
        return forward - between if kind == "sum" else forward / between

    def derivative(self, tree: Node, pair: Any) -> Node:
        symbol, order = pair
        if not (order.is_Integer and order <= HIGHEST_ORDER):
            raise InputError(
                f"the order of a derivative in {self.name} must be a whole number up to "
                f"{HIGHEST_ORDER}, not {show(order)}"
            )
        return differentiated(tree, self.index(symbol), int(order))

    def condition(self, condition: Any) -> Node:
        """Return the tree that is 1 where a condition holds, and else 0."""
        import sympy

        if condition in (sympy.true, sympy.false):
            return ONE if condition else ZERO
        if isinstance(condition, sympy.core.relational.Relational):
            return compared(condition.rel_op, self.tree(condition.lhs), self.tree(condition.rhs))
        if not isinstance(condition, sympy.And | sympy.Or | sympy.Not | sympy.ITE):
            raise InputError(
                f"{self.name} holds the condition {show(condition)}, which is not known"
            )
        parts = [self.condition(part) for part in condition.args]
        if isinstance(condition, sympy.And):
            return reduce(lambda first, second: where(first, second, ZERO), parts)
        if isinstance(condition, sympy.Or):
            return reduce(lambda first, second: where(first, ONE, second), parts)
        return where(*parts) if isinstance(condition, sympy.ITE) else where(parts[0], ZERO, ONE)
