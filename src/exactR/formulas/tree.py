"""A formula as a tree. Equal trees are one object, so shared parts are computed once."""

import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from gmpy2 import mpq

from ..number import Certified

T = TypeVar("T")


class Node:
    """An operator or a function of table.py with its arguments, or a leaf.

    The leaves are "number" (`data` is a rational), "variable" (its name) and "certified" (a
    `Certified`). For a function, `data` is None, or how often it is differentiated in each
    argument. The operators build trees, and drop terms that are 0 and factors that are 1.
    """

    __slots__ = ("__weakref__", "args", "data", "name", "variables")
    name: str
    args: tuple["Node", ...]
    data: Any
    variables: frozenset[str]

    @property
    def rational(self) -> mpq | None:
        """The value of a leaf that is a number."""
        return self.data if self.name == "number" else None

    def __add__(self, other: Any) -> "Node":
        return _arithmetic("+", self, other)

    def __radd__(self, other: Any) -> "Node":
        return _arithmetic("+", other, self)

    def __sub__(self, other: Any) -> "Node":
        return _arithmetic("-", self, other)

    def __rsub__(self, other: Any) -> "Node":
        return _arithmetic("-", other, self)

    def __mul__(self, other: Any) -> "Node":
        return _arithmetic("*", self, other)

    def __rmul__(self, other: Any) -> "Node":
        return _arithmetic("*", other, self)

    def __truediv__(self, other: Any) -> "Node":
        return _arithmetic("/", self, other)

    def __rtruediv__(self, other: Any) -> "Node":
        return _arithmetic("/", other, self)

    def __pow__(self, other: Any) -> "Node":
        return _arithmetic("^", self, other)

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
    key = (name, args, id(data) if name == "certified" else data)
    if (node := _known.get(key)) is not None:
        return node
    node = Node()
    node.name, node.args, node.data = name, args, data
    node.variables = frozenset([data] * (name == "variable")).union(*(a.variables for a in args))
    with _lock:
        return _known.setdefault(key, node)


def constant(value: Any) -> Node:
    """Return the leaf for a rational or a `Certified`. A tree is returned as it is."""
    if isinstance(value, Node):
        return value
    if isinstance(value, Certified):
        exact = value._node.exact
        return make("certified", data=value) if exact is None else constant(exact)
    return make("number", data=mpq(value))


def variable(name: str) -> Node:
    """Return the leaf for a name."""
    return make("variable", data=name)


ZERO, ONE = constant(0), constant(1)
UNDEFINED = make("/", ZERO, ZERO)


def walk(*roots: Node, stop: Callable[[Node], bool] | None = None) -> Iterator[Node]:
    """Yield each node once, arguments first, not looking below those where `stop` holds."""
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


_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_LONGEST_TEXT = 2_000


def text(root: Node) -> str:
    """Return the tree as a formula, for people to read."""

    def step(node: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
        if node.name == "number":
            return str(node.data), 1 if node.data < 0 else 2 if node.data.denominator > 1 else 4
        if node.name in ("variable", "certified"):
            return str(node.data) if node.name == "variable" else repr(node.data), 4
        if (binding := _BINDING.get(node.name)) is None:
            name = node.name + (str(list(node.data)) if node.data else "")
            return name + f"({', '.join(arg for arg, _ in args)})" * bool(args), 4
        (left, first), (right, second) = args
        left = left if first >= binding + (node.name == "^") else f"({left})"
        right = right if second > binding else f"({right})"
        if node.name == "*" and node.args[0].rational == -1:
            return f"-{right}", 1
        joined = f"{left} {node.name} {right}" if binding == 1 else left + node.name + right
        return joined if len(joined) < _LONGEST_TEXT else "...", binding

    return fold(root, step)[0]


def _arithmetic(name: str, first: Any, second: Any) -> Node:
    left, right = constant(first), constant(second)
    a, b = left.rational, right.rational
    if a is not None and b is not None and name != "^" and (b or name != "/"):
        return constant(
            a + b if name == "+" else a - b if name == "-" else a * b if name == "*" else a / b
        )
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
