"""A formula as a tree. Equal trees are one object, so shared parts are computed once."""

import operator
import threading
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

from gmpy2 import mpfr, mpq

from ..number import Certified
from .names import shown

T = TypeVar("T")

_LONGEST_KEPT = 300  # tuned: a kept walk saves time, but one for each part takes quadratic memory

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_Method = Callable[["Node", Any], "Node"]


def _operators(name: str) -> tuple[_Method, _Method]:
    """Return an operator's method, and its reflection."""
    return lambda x, y: _arithmetic(name, x, y), lambda x, y: _arithmetic(name, y, x)


class Node:
    """An operator or a function of table.py with its arguments, or a leaf.

    The leaves are "number" (`data` is a rational), "variable" (its name) and "certified" (a
    `Certified`). For a function, `data` is None, or how often it is differentiated in each
    argument. The operators build trees, and drop terms that are 0 and factors that are 1.
    Every choice is a "_where": its first argument's sign selects one of the three others.
    """

    __slots__ = ("__weakref__", "args", "below", "data", "is_simple", "name", "variables")
    name: str
    args: tuple["Node", ...]
    data: Any
    variables: frozenset[str]
    below: tuple["Node", ...] | None  # what `walk` yields before this node, once that is known
    is_simple: bool  # known to be left as it is by `exact.substitute`

    @property
    def rational(self) -> mpq | None:
        """The value of a leaf that is a number."""
        return self.data if self.name == "number" else None

    @property
    def integer(self) -> int | None:
        """The value of a leaf that is an integer."""
        return int(self.data) if self.name == "number" and self.data.denominator == 1 else None

    def branch(self, sign: Any) -> "Node":
        """Return the branch that a "_where" takes if its first argument has this sign."""
        return self.args[1 if sign > 0 else 2 if sign < 0 else 3]

    __add__, __radd__ = _operators("+")
    __sub__, __rsub__ = _operators("-")
    __mul__, __rmul__ = _operators("*")
    __truediv__, __rtruediv__ = _operators("/")
    __pow__, __rpow__ = _operators("^")

    def __neg__(self) -> "Node":
        return _arithmetic("*", -1, self)

    def __reduce__(self) -> tuple[Any, ...]:
        places = {node: place for place, node in enumerate(walk(self))}
        rows = [(node.name, [places[arg] for arg in node.args], node.data) for node in places]
        return _unflatten, (rows,)

    def __repr__(self) -> str:
        return text(self)


_known: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()
_lock = threading.Lock()


def make(name: str, *args: Node, data: Any = None) -> Node:
    """Return the one node with these parts, simplifying nothing."""
    key = (name, args, id(data._node) if name == "certified" else data)
    if (node := _known.get(key)) is not None:
        return node
    node = Node()
    node.name, node.args, node.data = name, args, data
    node.below, node.is_simple = None, name in ("number", "variable")
    own = [data] if name == "variable" else []
    node.variables = frozenset(own).union(*(arg.variables for arg in args))
    with _lock:
        return _known.setdefault(key, node)


def constant(value: Any) -> Node:
    """Return the leaf for a rational or a `Certified`. A tree is returned as it is."""
    if isinstance(value, Node):
        return value
    if isinstance(value, Certified):
        source = value._node.source
        return constant(source) if isinstance(source, mpq) else make("certified", data=value)
    assert not isinstance(value, mpfr)  # as gmpy2 rounds mpz / mpz and mpq ** mpq to 53 bits
    return make("number", data=mpq(value))


def variable(name: str) -> Node:
    """Return the leaf for a name."""
    return make("variable", data=name)


ZERO, ONE = constant(0), constant(1)
UNDEFINED = make("/", ZERO, ZERO)


def walk(*roots: Node, stop: Callable[[Node], bool] | None = None) -> Iterator[Node]:
    """Yield each node once, arguments first, not looking below those where `stop` holds."""
    if stop is not None or len(roots) != 1:
        return _post_order(roots, stop)
    (root,) = roots
    if (below := root.below) is None:
        below = tuple(_post_order(root.args, None))
        root.below = below if len(below) <= _LONGEST_KEPT else None
    return iter((*below, root))


def _post_order(roots: tuple[Node, ...], stop: Callable[[Node], bool] | None) -> Iterator[Node]:
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if stop is None or not stop(node):
                stack.extend([(arg, False) for arg in reversed(node.args)])


def fold(root: Node, step: Callable[[Node, list[T]], T]) -> T:
    """Return `step(root, results of its arguments)`, working up from the leaves."""
    results: dict[Node, T] = {}
    for node in walk(root):
        results[node] = step(node, [results[arg] for arg in node.args])
    return results[root]


def replace(root: Node, values: Mapping[str, Node]) -> Node:
    """Return the tree with trees in place of variables, simplifying nothing."""

    def step(node: Node, args: list[Node]) -> Node:
        if node.name == "variable":
            return values.get(node.data, node)
        return make(node.name, *args, data=node.data)

    return fold(root, step)


End = Node | float  # a float is inf or -inf


class Construct(NamedTuple):
    """A "sum", "prod", "integral", "solve" or "_invert" of a body, as a variable runs."""

    kind: str
    body: Node
    bound: str  # the variable that runs
    low: End
    high: End


class Binder(str):
    """The name of a node that binds a variable: a function that is defined by a construct.

    This is lambda lifting (Johnsson 1985). What the construct takes from outside becomes the
    node's arguments, which its `definition` calls "#0", "#1" and so on. So no substitution can
    capture a variable, and all other code meets one more row of the table of functions.
    """

    definition: Construct
    arity: int

    def __new__(cls, definition: Construct, arity: int) -> "Binder":
        """Return the name of a function with this many arguments."""
        word = "solve" if definition.kind == "_invert" else definition.kind
        name = super().__new__(cls, word)
        name.definition, name.arity = definition, arity
        return name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Binder) and self.definition == other.definition

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.definition)

    def __reduce__(self) -> tuple[Any, ...]:
        return Binder, (self.definition, self.arity)

    @cached_property
    def row(self) -> Any:
        """What `table.FUNCTIONS` gives for this name."""
        from .constructs import row  # which stands on all that evaluates a tree

        return row(self)

    def at(self, *args: Node) -> Construct:
        """Return the construct with these arguments put in."""
        kind, body, index, *ends = self.definition
        values = {f"#{place}": arg for place, arg in enumerate(args)}
        fresh = index
        while any(fresh in arg.variables for arg in args):
            fresh += "_"
        low, high = (replace(end, values) if isinstance(end, Node) else end for end in ends)
        return Construct(kind, replace(body, values | {index: variable(fresh)}), fresh, low, high)


def bind(construct: Construct) -> Node:
    """Return the node of a construct, whose arguments are what it takes from outside."""
    kind, body, index, *ends = construct
    formals: dict[Node, Node] = {}
    # With I as an idle argument, the function is still real for real arguments, as a row must be.
    if kind not in ("solve", "_invert") and holds_i(body):
        formals[make("I")] = variable("#0")

    def lifted(root: Node, bound: str | None) -> Node:
        def is_free(node: Node) -> bool:
            """A kink stays outside if it can, where integrals and ranges will see it."""
            may_leave = node.name in ("variable", "abs", "floor")
            return may_leave and bool(node.variables) and bound not in node.variables

        parts: dict[Node, Node] = {}
        for node in walk(root, stop=is_free):
            if is_free(node):
                parts[node] = formals.setdefault(node, variable(f"#{len(formals)}"))
            else:
                parts[node] = make(node.name, *(parts[arg] for arg in node.args), data=node.data)
        return parts[root]

    body = lifted(body, index)
    low, high = (lifted(end, None) if isinstance(end, Node) else end for end in ends)
    return make(Binder(Construct(kind, body, index, low, high), len(formals)), *formals)


def holds_i(root: Node) -> bool:
    """Tell whether a tree holds I, other than in a real part, an imaginary part or a modulus."""
    return make("I") in walk(root, stop=lambda node: node.name in ("re", "im", "abs"))


def construct_of(node: Node) -> Construct | None:
    """Return what `bind` made a node from, or None for any other node."""
    return node.name.at(*node.args) if isinstance(node.name, Binder) else None


_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_LONGEST_TEXT = 2_000


def text(root: Node) -> str:
    """Return the tree as a formula, for people to read."""

    # Each part comes with how tightly its outermost operator binds, and 4 if it has none.
    def step(node: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
        if node.name == "number":
            return str(node.data), 1 if node.data < 0 else 2 if node.data.denominator > 1 else 4
        if node.name in ("variable", "certified"):
            return str(node.data) if node.name == "variable" else repr(node.data), 4
        if (binding := _BINDING.get(node.name)) is None:
            return _call_text(node, [arg for arg, _ in args]), 4
        (left, first), (right, second) = args
        if first < binding or (first == binding and node.name == "^"):
            left = f"({left})"
        if second <= binding:
            right = f"({right})"
        if node.name == "*" and node.args[0].rational == -1:
            return f"-{right}", 1
        joined = f"{left} {node.name} {right}" if binding == 1 else left + node.name + right
        return joined if len(joined) < _LONGEST_TEXT else "...", binding

    return fold(root, step)[0]


def _call_text(node: Node, args: list[str]) -> str:
    if node.name == "_outside":
        return "0/0"
    name = shown(str(node.name))
    if (construct := construct_of(node)) is not None:
        args = list(map(str, construct[1:]))
    if node.name == "_where":
        switch, above, below, tie = args
        if below in (above, "zero", f"{above} + zero"):  # `_zero` marks an extension
            return f"where({switch} != 0, {above}, {tie})"
        if tie in (above, below):
            return f"where({switch} {'>=' if tie == above else '>'} 0, {above}, {below})"
        return f"where({switch} > 0, {above}, where({switch} < 0, {below}, {tie}))"
    if node.data and construct is not None:
        return f"a derivative of {name}({', '.join(args)})"
    if node.data:
        name += str(list(node.data))
    return f"{name}({', '.join(args)})" if args else name


def _arithmetic(name: str, first: Any, second: Any) -> Node:
    left, right = constant(first), constant(second)
    a, b = left.rational, right.rational
    if a is not None and b is not None and name in ARITHMETIC and (b or name != "/"):
        return constant(ARITHMETIC[name](a, b))
    if b == (0 if name in "+-" else 1):
        return left
    if (name, a) in (("+", 0), ("*", 1)):
        return right
    if name == "*" and 0 in (a, b):
        return ZERO
    if name == "-" and a == 0:
        return -right
    return ONE if name == "^" and b == 0 else make(name, left, right)


def _unflatten(rows: list[tuple[str, list[int], Any]]) -> Node:
    nodes: list[Node] = []
    for name, places, data in rows:
        nodes.append(make(name, *(nodes[place] for place in places), data=data))
    return nodes[-1]
