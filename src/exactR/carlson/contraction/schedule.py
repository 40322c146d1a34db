"""Choose the order of a contraction from shapes alone: always the smallest next polynomial."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from ...kernels.polynomial_products import Layout
from ...number import Cost
from ..network import Network
from .shapes import Prices, Shape, Sizes, members
from .steps import BELOW, COLUMN, KEPT, OWN, Power, Product, Reweigh, Step, Variable, sources

# The time that planning itself takes, for each step and for each variable of a product it weighs.
_SECONDS_PER_STEP = 4e-5
_SECONDS_PER_VARIABLE = 1e-6


class TooLarge(Exception):
    """The schedule costs more than the caller would pay, or is too tangled to finish planning."""


class Schedule:
    """The steps that sum a network, with the time of each.

    Columns in `spread` get a variable, and a polynomial for each edge; any other column is one
    polynomial in its nodes. Nodes in `kept` stay open to the end.
    """

    def __init__(
        self,
        network: Network,
        sizes: Sizes,
        prices: Prices,
        spread: Collection[int],
        kept: Collection[int] = (),
        ceiling: float = math.inf,
    ) -> None:
        self.network, self.spread, self.kept = network, spread, kept
        self.steps: list[Step] = []
        self.shapes: list[Shape] = []
        self.seconds: list[float] = []
        self.bytes: list[float] = []
        self.order: list[Variable] = []
        self._sizes, self._prices, self._ceiling = sizes, prices, ceiling
        self._spent = self._held = self._peak = 0.0
        self._weighed = 0
        self._holders: dict[Variable, set[int]] = defaultdict(set)
        self._live: set[int] = set()

    @property
    def cost(self) -> Cost:
        """The cost of one pass."""
        return Cost(self._spent, self._peak)

    @property
    def planning_seconds(self) -> float:
        """An estimate of the time spent on planning, which is the same on every machine."""
        return len(self.steps) * _SECONDS_PER_STEP + self._weighed * _SECONDS_PER_VARIABLE

    def build(self, order: Sequence[Variable] | None = None) -> "Schedule":
        """Lay out the steps, eliminating variables in a given order or greedily."""
        self._add_powers()
        for variable in self._greedy_order() if order is None else order:
            self._eliminate(variable)
        self._multiply_all(self._live)
        return self

    def _add_powers(self) -> None:
        network = self.network
        for j, column_edges in self._sizes.column_edges.items():
            edges = {k: network.edges[k] for k in members(column_edges)}
            load = float(network.counts[j])
            if j in self.spread:
                for k, (_, node, g) in edges.items():
                    sets = {(OWN, node): 1 << k, (COLUMN, j): 1 << k}
                    self._add_power(sets, (g,), None, load / len(edges))
            else:
                sets = {(OWN, edge.node): 1 << k for k, edge in edges.items()}
                coefficients = tuple(edge.g for edge in edges.values())
                self._add_power(sets, coefficients, network.counts[j], load)
        for cell in range(network.tree.root):
            if not self._holders[OWN, cell]:
                self._add_power({(OWN, cell): 0}, (1,), 0, 0.0)

    def _greedy_order(self) -> Iterable[Variable]:
        tree = self.network.tree
        undone = {node: len(children) for node, children in tree.children.items()}
        ready = {(OWN, cell) for cell in range(tree.root)} | {(COLUMN, j) for j in self.spread}
        scores = {variable: self._score(variable) for variable in ready}
        queue = sorted((score, variable) for variable, score in scores.items())
        while queue:
            score, variable = heapq.heappop(queue)
            if variable not in ready or score != scores[variable]:
                continue
            ready.remove(variable)
            if not self._holders[variable]:  # a column that another product has closed
                continue
            yield variable
            kind, node = variable
            if kind == BELOW:
                ready.add((OWN, node))
            elif kind == OWN and (parent := tree.parent[node]) != tree.root:
                undone[parent] -= 1
                if undone[parent] == 0:
                    ready.add((BELOW, parent))
            for touched in ready.intersection(self.shapes[-1].edges):
                scores[touched] = self._score(touched)
                heapq.heappush(queue, (scores[touched], touched))

    def _score(self, variable: Variable) -> float:
        """Return the size of the product that eliminating a variable needs; 0 if it needs none."""
        shapes = [self.shapes[k] for k in self._holders[variable]]
        if len(shapes) == 1:
            return 0.0
        # A network that can be contracted has few variables in each product.
        self._weighed += sum(len(shape.edges) for shape in shapes)
        if self._weighed > 150_000 + 30 * len(self.network.edges):
            raise TooLarge
        edges = _joined(shapes)
        box = self._sizes.terms(edges, all(shape.balanced for shape in shapes))
        return min(box, math.prod(shape.terms for shape in shapes))

    def _eliminate(self, variable: Variable) -> None:
        self.order.append(variable)
        kind, node = variable
        if not self._holders[variable]:
            return
        source = self._multiply_all(self._holders[variable])
        if kind == COLUMN:
            return
        network, shape = self.network, self.shapes[source]
        target: Variable | None = (OWN, node)
        if kind == OWN:
            parent = network.tree.parent[node]
            target = (BELOW, parent) if parent != network.tree.root else None
            target = (KEPT, node) if node in self.kept else target
        edges = dict(shape.edges)
        moved = edges.pop(variable)
        if target is not None:
            edges[target] = edges.get(target, 0) | moved
        balanced = shape.balanced and target is not None
        terms = min(shape.terms, self._sizes.terms(edges, balanced))
        start = (network.outer if kind == OWN else network.inner)[node]
        step = Reweigh(source, variable, target, start, network.least[node], self._window(edges))
        seconds = self._prices.elementwise(shape.terms + self._sizes.width(moved), shape.load)
        self._add(step, Shape(edges, balanced, terms, shape.load), seconds, self.bytes[source])

    def _multiply_all(self, places: Iterable[int]) -> int:
        """Multiply these steps together, the two smallest first."""
        queue = sorted((self.shapes[k].terms, k) for k in places)
        while len(queue) > 1:
            self._multiply(heapq.heappop(queue)[1], heapq.heappop(queue)[1])
            heapq.heappush(queue, (self.shapes[-1].terms, len(self.steps) - 1))
        return queue[0][1]

    def _multiply(self, left: int, right: int) -> None:
        sizes, prices = self._sizes, self._prices
        one, other = self.shapes[left], self.shapes[right]
        every = _joined([one, other])
        closed = tuple(v for v in every if v[0] == COLUMN and every[v] == sizes.column_edges[v[1]])
        edges = {v: each for v, each in every.items() if v not in closed}
        balanced, load = one.balanced and other.balanced, one.load + other.load

        def widths(shape: Shape, variables: Iterable[Variable]) -> list[float]:
            return [float(sizes.width(shape.edges.get(v, 0))) for v in variables]

        inner = math.prod(map(max, widths(one, closed), widths(other, closed)))
        pairs = max(one.terms * other.terms / inner, one.terms, other.terms)
        ways = {"pairs": (prices.elementwise(pairs, load, 1.5), prices.bytes(pairs, load))}
        if closed:
            rows, columns = (min(s.terms, math.prod(widths(s, edges))) for s in (one, other))
            held = prices.bytes(2 * (rows * columns + inner * (rows + columns)), load)
            ways["matrices"] = prices.matrices(rows, inner, columns, load), held
        sums = zip(every, widths(one, every), widths(other, every), strict=True)
        spans = {v: first + second - 1 for v, first, second in sums}
        implied = max(spans, key=spans.__getitem__) if balanced and spans else None
        length = math.prod(span for v, span in spans.items() if v != implied)
        if length > 1:
            lines = (s.terms for s in (one, other) if len(s.edges) - s.balanced <= 1)
            ways["packing"] = prices.packing(length, load, min(lines, default=math.inf))
        way = min(ways, key=ways.__getitem__)
        signs = tuple(-1 if kind == COLUMN else 1 for kind, _ in (*edges, *closed))
        layout = Layout(tuple(edges), closed, self._window(every), implied, signs)
        shape = Shape(edges, balanced, min(pairs, sizes.terms(edges, balanced)), load)
        self._add(Product(left, right, way, layout), shape, *ways[way])

    def _add_power(
        self,
        edges: dict[Variable, int],
        coefficients: tuple[int, ...],
        total: int | None,
        load: float,
    ) -> None:
        terms = self._sizes.terms(edges, True)
        seconds = self._prices.elementwise(terms, load, len(coefficients))
        step = Power(tuple(edges), coefficients, total, self._window(edges))
        self._add(step, Shape(edges, True, terms, load), seconds, terms * 24 * len(edges))

    def _window(self, edges: dict[Variable, int]) -> dict[Variable, tuple[int, int]]:
        return {variable: self._sizes.range(each) for variable, each in edges.items()}

    def _add(self, step: Step, shape: Shape, seconds: float, scratch: float) -> None:
        self.bytes.append(self._prices.bytes(shape.terms, shape.load))
        self._held += self.bytes[-1]
        self._peak = max(self._peak, self._held + scratch)
        for source in sources(step):
            self._held -= self.bytes[source]
            self._live.remove(source)
            for variable in self.shapes[source].edges:
                self._holders[variable].remove(source)
        self._live.add(len(self.steps))
        for variable in shape.edges:
            self._holders[variable].add(len(self.steps))
        self.steps.append(step)
        self.shapes.append(shape)
        self.seconds.append(seconds)
        self._spent += seconds
        if not self._spent < self._ceiling:  # also true of NaN, from sizes past all floats
            raise TooLarge


def _joined(shapes: Iterable[Shape]) -> dict[Variable, int]:
    edges: dict[Variable, int] = {}
    for shape in shapes:
        for variable, each in shape.edges.items():
            edges[variable] = edges.get(variable, 0) | each
    return edges
