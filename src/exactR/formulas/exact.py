"""Putting values into a tree, and doing at once what rational arithmetic can."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache

from flint import fmpq_poly
from gmpy2 import fac, mpq

from ..algebra.combinatorics import rising
from ..number import ExactRError, checkpoint, to_fmpq, to_mpq
from ..number.inputs import MAX_BITS
from ..number.operations import exact_power
from ..number.rationals import is_whole, rational_bits
from .tree import ARITHMETIC, ONE, ZERO, Binder, Construct, Node, bind, constant, fold, make, walk

QUICK_BITS = 50_000  # tuned: longer fractions are left to the balls until a fraction is asked for
_HIGHEST_DEGREE = 40  # tuned: a longer series is quicker in Arb than written out
_MOST_NODES = 600  # tuned: a longer sum is quicker in a loop than written out
_MOST_MONOMIALS = 64  # tuned: more would find more cancellation, and slow every expansion

# How many each hypergeometric series has. The lower ones follow, and then the variable.
UPPER_PARAMETERS = {"hyp1f1": 1, "hyp2f1": 2, "hyp1f2": 1, "hyp2f2": 2, "hyp2f3": 2, "hyp3f2": 3}

_Monomial = frozenset[tuple[Node, int]]  # parts of a tree, with their powers
_Polynomial = dict[_Monomial, mpq]

_AT_ZERO = dict.fromkeys(("exp", "cos", "cosh", "erfc"), 1) | dict.fromkeys(
    ("sin", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "expm1", "log1p", "erf"), 0
)
_AT_ONE = dict.fromkeys(("log", "loggamma", "acos", "acosh"), 0)
_OF_A_REAL: dict[str, Callable[[mpq], int | mpq]] = {
    "re": mpq, "im": lambda _: 0, "abs": abs, "floor": lambda x: x // 1,
}  # fmt: skip


def substitute(root: Node, values: Mapping[str, Node]) -> Node:
    """Return the tree with trees in place of variables, and its rational parts worked out.

    What is undefined stays so: 0 times a part is dropped only if that is a polynomial.
    """

    def stays(node: Node) -> bool:
        return node.is_simple and node.variables.isdisjoint(values)

    results: dict[Node, Node] = {}
    for node in walk(root, stop=stays) if root.args else [root]:
        if node.name == "variable":
            results[node] = values.get(node.data, node)
        elif stays(node):
            results[node] = node
        else:
            args = [results[arg] for arg in node.args]
            results[node] = result = simplified(node, args)
            if result.name == node.name and result.args == tuple(args):
                result.is_simple = all(arg.is_simple for arg in args)
    return results[root]


def rewrite(root: Node, parts: Mapping[Node, Node]) -> Node:
    """Return the same with trees in place of any of its parts."""
    return fold(root, lambda node, args: parts.get(node) or simplified(node, args))


def simplified(node: Node, args: list[Node], most_bits: float = QUICK_BITS) -> Node:
    """Return a node with new arguments, or its value if rational arithmetic gives that."""
    if node.is_simple and node.args == tuple(args) and most_bits == QUICK_BITS:
        return node
    if isinstance(node.name, Binder):
        # A complex argument stays outside, where the row checks that the function is holomorphic.
        is_complex = any(part.name == "I" for arg in args if arg.args for part in walk(arg))
        if is_complex or node.data:
            return make(node.name, *args, data=node.data)
        return _construct(node.name.at(*args))
    if not args:
        return node
    numbers = [arg.rational for arg in args]
    if node.name == "_where" and numbers[0] is not None:
        return args[1 if numbers[0] > 0 else 2 if numbers[0] < 0 else 3]
    if node.data is not None:
        value = _derivative_at(node, numbers)
    elif node.name in UPPER_PARAMETERS and None not in numbers[:-1]:
        count = UPPER_PARAMETERS[node.name]
        value = _polynomial(numbers[:count], numbers[count:-1], args[-1])
    elif None not in numbers:
        result = _rational_result(node.name, numbers, most_bits)
        value = None if result is None else constant(result)
    else:
        value = _without_neutral(node.name, args)
    return value or make(node.name, *args, data=node.data)


def _derivative_at(node: Node, numbers: list[mpq | None]) -> Node | None:
    """Return a derivative that has no formula, at the points where it is a plain number."""
    x = numbers[-1]
    if (node.name, node.data) == ("rgamma", (1,)) and x is not None and is_whole(-x):
        n = int(-x)  # the slope comes from Gamma's residue
        return constant((-1) ** n * fac(n)) if n <= _HIGHEST_DEGREE else None
    if node.name == "betainc" and not node.data[2] and x in (0, 1):  # whatever the shapes
        return ZERO if all(q is not None and q > 0 for q in numbers[:2]) else None
    return None


def _without_neutral(name: str, args: list[Node]) -> Node | None:
    """Drop a term that is 0 or a factor that is 1, where that loses no undefined point."""
    left, right = args[0], args[-1]
    if (name, right) in (("+", ZERO), ("-", ZERO), ("*", ONE), ("/", ONE), ("^", ONE)):
        return left
    if (name, left) in (("+", ZERO), ("*", ONE)):
        return right
    if name == "-" and left is right:
        return _without_neutral("*", [ZERO, left]) or make("*", ZERO, left)
    return ZERO if name == "*" and ZERO in args and all(map(is_total, walk(*args))) else None


def is_total(node: Node) -> bool:
    """Tell whether a node has a value whenever its arguments have."""
    last = node.args[-1].rational if node.args else None
    if node.name in ("/", "^"):
        return last is not None and (last != 0 if node.name == "/" else is_whole(last))
    return node.name in ("+", "-", "*", "number", "variable", "pi", "I")


def _construct(construct: Construct) -> Node:
    """Simplify the parts of a construct, and write out a short sum or product."""
    kind, body, index, *ends = construct
    low, high = (rewrite(end, {}) if isinstance(end, Node) else end for end in ends)
    construct = Construct(kind, rewrite(body, {}), index, low, high)
    if (whole := indices(construct)) is not None:
        size = sum(1 for _ in walk(construct.body))
        if (whole.stop - whole.start) * size <= _MOST_NODES:
            return written_out(construct, whole)
    return bind(construct)


def indices(construct: Construct) -> range | None:
    """Return the values of the index of a sum or product, if both ends are numbers."""
    ends = [end.rational if isinstance(end, Node) else None for end in construct[3:]]
    if construct.kind not in ("sum", "prod") or ends[0] is None or ends[1] is None:
        return None
    return range(math.ceil(ends[0]), math.floor(ends[1]) + 1)


def written_out(construct: Construct, whole: range) -> Node:
    """Return a sum or product over these values of its index, paired as in binary splitting."""
    parts = []
    for k in whole:
        checkpoint("a sum")
        parts.append(substitute(construct.body, {construct.bound: constant(k)}))
    name, empty = ("+", ZERO) if construct.kind == "sum" else ("*", ONE)
    while len(parts) > 1:
        pairs = [parts[place : place + 2] for place in range(0, len(parts), 2)]
        parts = [simplified(make(name, *pair), pair) if pair[1:] else pair[0] for pair in pairs]
    return parts[0] if parts else empty


def _polynomial(upper: list[mpq], lower: list[mpq], x: Node) -> Node | None:
    """Write out a hypergeometric series that ends soon, and before it meets a pole."""
    degree = min((int(-a) for a in upper if is_whole(-a)), default=_HIGHEST_DEGREE + 1)
    if degree > _HIGHEST_DEGREE or any(is_whole(-b) and -b < degree for b in lower):
        return None
    total = ONE if degree else make("^", x, ZERO)
    for k in reversed(range(degree)):
        ratio = math.prod(a + k for a in upper) / math.prod(b + k for b in [*lower, mpq(1)])
        total = 1 + ratio * x * total
    return rewrite(total, {}) if x.name == "number" else total


def _rational_result(name: str, args: list[mpq], most_bits: float) -> int | mpq | None:
    """Return a function's value where it is plainly rational and not too long."""
    x, y = args[0], args[-1]
    if len(args) == 2 and name != "^" and min(map(rational_bits, args)) > most_bits:
        return None
    if name in ARITHMETIC:
        return ARITHMETIC[name](x, y) if y or name != "/" else None
    if name in _OF_A_REAL:
        return _OF_A_REAL[name](x)
    if name == "^" and (abs(x) in (0, 1) or rational_bits(x) * abs(y) <= most_bits):
        with suppress(ExactRError):
            return exact_power(x, y)
    if name in ("gamma", "rgamma") and x.denominator == 1:
        if x <= 0:
            return 0 if name == "rgamma" else None
        if x * x.numerator.bit_length() <= most_bits:
            return mpq(fac(int(x) - 1)) ** (1 if name == "gamma" else -1)
    if name == "rf" and y.denominator == 1:
        return _rising(x, int(y), most_bits)
    if name == "_zeta" and is_whole(-x) and y > 0 and (1 - x) ** 2 * rational_bits(y) <= most_bits:
        return to_mpq(fmpq_poly.bernoulli_poly(int(1 - x))(to_fmpq(y))) / (x - 1)  # DLMF 25.11.14
    return _AT_ZERO.get(name) if x == 0 else _AT_ONE.get(name) if x == 1 else None


def _rising(x: mpq, n: int, most_bits: float) -> mpq | None:
    if n < 0:
        below = _rising(x + n, -n, most_bits)
        return 1 / below if below else None
    return rising(x, n) if n * (rational_bits(x) + n.bit_length()) <= most_bits else None


def plain_value(node: Node) -> mpq | None:
    """Return the value that a tree has wherever it is defined, if all but a rational cancels."""
    try:
        form = normal_form(node)
    except RecursionError:
        return None
    return form.get(frozenset(), mpq(0)) if form.keys() <= {frozenset()} else None


@lru_cache(maxsize=4096)
def normal_form(node: Node) -> _Polynomial:
    """Write a tree as a polynomial in its parts that are not sums or products.

    identities.py reaches much further, but takes ten times as long.
    """
    if node.name == "number":
        return {frozenset(): node.data} if node.data else {}
    total: _Polynomial = {frozenset({(node, 1)}): mpq(1)}
    if node.name in ARITHMETIC:
        left, right = map(normal_form, node.args)
        if node.name == "/" and len(right) == 1:
            right = {frozenset((atom, -n) for atom, n in key): 1 / q for key, q in right.items()}
        elif node.name == "/":
            right = {frozenset({(node.args[1], -1)}): mpq(1)}
        if node.name in "+-":
            sign = 1 if node.name == "+" else -1
            terms = [*left.items(), *((key, sign * q) for key, q in right.items())]
        else:
            terms = [_product(a, b, p * q) for a, p in left.items() for b, q in right.items()]
        if len(terms) <= _MOST_MONOMIALS and all(rational_bits(q) < MAX_BITS for _, q in terms):
            total = {}
            for key, q in terms:
                total[key] = total.get(key, 0) + q
    return {key: q for key, q in total.items() if q}


def _product(a: _Monomial, b: _Monomial, factor: mpq) -> tuple[_Monomial, mpq]:
    """Multiply two monomials and a coefficient, with I^2 = -1."""
    powers = dict(a)
    for atom, n in b:
        powers[atom] = powers.get(atom, 0) + n
    squares, powers[make("I")] = divmod(powers.get(make("I"), 0), 2)
    return frozenset(item for item in powers.items() if item[1]), -factor if squares % 2 else factor
