"""Variable elimination, laid out from shapes alone: the order, and the way to take each product."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from ...number import Cost
from ..network import Network
from .products import Layout
from .shapes import Prices, Shape, Sizes, joined, members
from .steps import (
    BELOW,
    COLUMN,
    KEPT,
    OWN,
    Power,
    Product,
    Reweigh,
    Step,
    Variable,
    Weights,
    sources,
)

# The time that planning itself takes, for each step and for each variable of a product it weighs.
_SECONDS_PER_STEP = 4e-5  # measured
_SECONDS_PER_VARIABLE = 1e-6  # measured


class TooLarge(Exception):
    """The schedule costs more than the caller would pay, or is too tangled to finish planning."""


class Strategy(NamedTuple):
    """Columns in `spread` get a variable, and a polynomial for each edge.

    Any other column is one polynomial in its nodes. A strategy that `sweeps` spreads them all,
    and grows one polynomial where a greedy one would multiply the small ones first.
    """

    spread: frozenset[int]
    sweeps: bool = False


class Pairing(NamedTuple):
    """A planned product, with its time and the memory that it needs while it runs."""

    way: str
    layout: Layout
    shape: Shape
    seconds: float
    scratch: float


class Schedule:
    """The steps that sum a network, with the cost of each. Nodes in `kept` stay open."""

    def __init__(
        self,
        network: Network,
        sizes: Sizes,
        prices: Prices,
        strategy: Strategy,
        kept: Collection[int] = (),
        ceiling: float = math.inf,
    ) -> None:
        self.network, self.strategy, self.kept = network, strategy, kept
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
        """Lay out the steps, eliminating variables in a given order or the strategy's."""
        self._add_powers()
        for variable in order or self._own_order():
            self.order.append(variable)
            if self._holders[variable]:  # unless it is a column that another product has closed
                self._eliminate(variable)
        self._multiply_down(self._live, 1)
        return self

    def _own_order(self) -> Iterable[Variable]:
        if self.strategy.sweeps:
            return sweeping_order(self.network, self.kept)
        spread = self.strategy.spread
        return greedy_order(
            self.network, spread, self.kept, self._size, lambda: self.shapes[-1].edges
        )

    def _add_powers(self) -> None:
        network = self.network
        for j, column_edges in self._sizes.column_edges.items():
            edges = {k: network.edges[k] for k in members(column_edges)}
            load = float(network.counts[j])
            if j in self.strategy.spread:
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

    def _size(self, variable: Variable) -> float:
        """Return the size of the product that eliminating a variable needs; 0 if it needs none."""
        shapes = [self.shapes[k] for k in self._holders[variable]]
        if len(shapes) <= 1:
            return 0.0
        # A network that can be contracted has few variables in each product.
        self._weighed += sum(len(shape.edges) for shape in shapes)
        if self._weighed > 150_000 + 30 * len(self.network.edges):
            raise TooLarge
        edges = joined(shapes)
        box = self._sizes.terms(edges, all(shape.balanced for shape in shapes))
        return min(box, math.prod(shape.terms for shape in shapes))

    def _eliminate(self, variable: Variable) -> None:
        places = self._multiply_down(self._holders[variable], 2)
        if len(places) == 2:
            direct = self._pairing(places)
            if self._weigh_between(places, variable, direct):
                return
            places = [self._add_product(places, direct)]
        if variable[0] != COLUMN:
            self._reweigh(places[0], variable)

    def _weigh_between(self, places: list[int], variable: Variable, direct: Pairing) -> bool:
        """Finish a cell by weights between its last two factors, if that beats `direct`."""
        (kind, node), network = variable, self.network
        is_summed = (
            kind == OWN and node not in self.kept and network.tree.parent[node] == network.tree.root
        )
        if not is_summed or node in network.tree.children:
            return False
        small, large = sorted(places, key=lambda k: self.shapes[k].terms)
        one, other = self.shapes[large], self.shapes[small]
        first, second = plan_weighing(self._sizes, self._prices, one, other, variable)
        if first.seconds + second.seconds >= direct.seconds:
            return False
        edges = one.edges[variable] | other.edges[variable]
        step = Weights(
            variable, network.outer[node], network.least[node], self._sizes.counts(edges)
        )
        shape = Shape({variable: edges}, False, self._sizes.width(edges), one.load + other.load)
        self._add(step, shape, self._prices.elementwise(self._span(edges), shape.load), 0.0)
        self._add_product([large, self._add_product([small, len(self.steps) - 1], first)], second)
        return True

    def _reweigh(self, source: int, variable: Variable) -> None:
        kind, node = variable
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
        step = Reweigh(
            source, variable, target, start, network.least[node], self._sizes.window(edges)
        )
        seconds = self._prices.elementwise(shape.terms + self._span(moved), shape.load)
        self._add(step, Shape(edges, balanced, terms, shape.load), seconds, self.bytes[source])

    def _multiply_down(self, places: Iterable[int], most: int) -> list[int]:
        """Multiply these steps together until no more than `most` are left."""
        queue = sorted((self.shapes[k].terms, k) for k in places)
        if self.strategy.sweeps and len(queue) > most:
            grown = queue.pop()[1]
            known = self.shapes[grown].edges.keys()
            rest = sorted(
                (k for _, k in queue), key=lambda k: -len(self.shapes[k].edges.keys() - known)
            )
            while len(rest) >= most:
                grown = self._multiply(grown, rest.pop())
            return [grown, *rest]
        while len(queue) > most:
            product = self._multiply(heapq.heappop(queue)[1], heapq.heappop(queue)[1])
            heapq.heappush(queue, (self.shapes[product].terms, product))
        return [k for _, k in queue]

    def _span(self, edges: int) -> int:
        """Return the length of a table of factorials over a count, which is never thinned."""
        return self._sizes.width(edges) * self._sizes.stride(edges)

    def _pairing(self, places: Sequence[int]) -> Pairing:
        one, other = (self.shapes[k] for k in places)
        return plan_product(self._sizes, self._prices, one, other)

    def _multiply(self, *places: int) -> int:
        return self._add_product(places, self._pairing(places))

    def _add_product(self, places: Sequence[int], pairing: Pairing) -> int:
        step = Product(places[0], places[1], pairing.way, pairing.layout)
        self._add(step, pairing.shape, pairing.seconds, pairing.scratch)
        return len(self.steps) - 1

    def _add_power(
        self,
        edges: dict[Variable, int],
        coefficients: tuple[int, ...],
        total: int | None,
        load: float,
    ) -> None:
        terms = self._sizes.terms(edges, True)
        table = max(map(self._span, edges.values()))
        seconds = self._prices.elementwise(max(terms, table), load, len(coefficients))
        counts = tuple(map(self._sizes.counts, edges.values()))[: len(coefficients)]
        step = Power(tuple(edges), coefficients, total, counts)
        self._add(step, Shape(edges, True, terms, load), seconds, terms * 24 * len(edges))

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


def plan_product(
    sizes: Sizes, prices: Prices, one: Shape, other: Shape, cancelled: Variable | None = None
) -> Pairing:
    """Plan a product. It closes each column that it completes, and `cancelled` at exponent 0."""
    every = joined([one, other])
    closed = tuple(
        v
        for v in every
        if v == cancelled or (v[0] == COLUMN and every[v] == sizes.column_edges[v[1]])
    )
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
        lines = (s.terms for s in (one, other) if len(s.edges) <= (2 if s.balanced else 1))
        ways["packing"] = prices.packing(length, load, min(lines, default=math.inf))
    way = min(ways, key=ways.__getitem__)
    window = sizes.window(every) | ({cancelled: (0, 0)} if cancelled else {})
    signs = tuple(-1 if kind == COLUMN else 1 for kind, _ in (*edges, *closed))
    shape = Shape(edges, balanced, min(pairs, sizes.terms(edges, balanced)), load)
    return Pairing(way, Layout(tuple(edges), closed, window, implied, signs), shape, *ways[way])


def plan_weighing(
    sizes: Sizes, prices: Prices, one: Shape, other: Shape, variable: Variable
) -> tuple[Pairing, Pairing]:
    """Plan Σ one[e] · weight[e + f] · other[f] over a variable's exponents e and f.

    The first product is of `other` with Σ weight[s] v^-s, which leaves v^-e for the second to
    cancel. So the sum is a product of matrices, and e + f is never an axis of its own.
    """
    edges = other.edges | {variable: one.edges[variable]}
    low, high = sizes.range(one.edges[variable])
    pairs = other.terms * sizes.width(one.edges[variable] | other.edges[variable])
    shape = Shape(edges, False, other.terms * (high - low + 1), other.load)
    layout = Layout(tuple(edges), (), sizes.window(edges) | {variable: (-high, -low)})
    seconds, scratch = prices.elementwise(pairs, other.load), prices.bytes(pairs, other.load)
    first = Pairing("pairs", layout, shape, seconds, scratch)
    return first, plan_product(sizes, prices, one, shape, variable)


def greedy_order(
    network: Network,
    spread: Collection[int],
    kept: Collection[int],
    size: Callable[[Variable], float],
    latest: Callable[[], Iterable[Variable]],
) -> Iterator[Variable]:
    """Yield the variable whose elimination has the least `size`, again and again.

    After each, the sizes of the variables of the `latest` polynomial are asked for anew. Kept
    nodes come last, or their variables would be carried through every later step.
    """
    tree = network.tree

    def score(variable: Variable) -> tuple[bool, float]:
        kind, node = variable
        above = tree.ancestry(node) if kept and kind != COLUMN else ()
        return any(each in kept for each in above), size(variable)

    undone = {node: len(children) for node, children in tree.children.items()}
    ready = {(OWN, cell) for cell in range(tree.root)} | {(COLUMN, j) for j in spread}
    scores = {variable: score(variable) for variable in ready}
    queue = sorted((value, variable) for variable, value in scores.items())
    while queue:
        value, variable = heapq.heappop(queue)
        if variable not in ready or value != scores[variable]:
            continue
        ready.remove(variable)
        yield variable
        kind, node = variable
        if kind == BELOW:
            ready.add((OWN, node))
        elif kind == OWN and (parent := tree.parent[node]) != tree.root:
            undone[parent] -= 1
            if undone[parent] == 0:
                ready.add((BELOW, parent))
        for touched in ready.intersection(latest()):
            scores[touched] = score(touched)
            heapq.heappush(queue, (scores[touched], touched))


def sweeping_order(network: Network, kept: Collection[int]) -> list[Variable]:
    """Return an order, for all columns spread, that sweeps from the far ends inwards.

    It suits chains and bands, where a greedy order would start in many places at once. The sweep
    ends at the kept nodes, or else at one end.
    """
    tree = network.tree
    top = {node: node for node in tree.children[tree.root]}
    for node in reversed(tree.bottom_up()[:-1]):
        top.setdefault(node, top.get(tree.parent[node], node))
    columns_of, tops_of = defaultdict(set), defaultdict(set)
    for edge in network.edges:
        columns_of[top[edge.node]].add(edge.column)
        tops_of[edge.column].add(top[edge.node])

    def outwards(start: Collection[int]) -> list[int]:
        """List the top nodes, each next one being that with most columns among those before."""
        shared = dict.fromkeys(tree.children[tree.root], 0)
        queue = [(-math.inf if node in start else 0, node) for node in shared]
        heapq.heapify(queue)
        listed: list[int] = []
        crossed: set[int] = set()
        while queue:
            node = heapq.heappop(queue)[1]
            if shared.pop(node, None) is not None:
                listed.append(node)
                for j in columns_of[node] - crossed:
                    crossed.add(j)
                    for other in filter(shared.__contains__, tops_of[j]):
                        shared[other] += 1
                        heapq.heappush(queue, (-shared[other], other))
        return listed

    own: dict[int, list[Variable]] = defaultdict(list)
    for node in tree.bottom_up()[:-1]:
        if node in tree.children:
            own[top[node]].append((BELOW, node))
        own[top[node]].append((OWN, node))
    order: list[Variable] = []
    left = {j: len(tops) for j, tops in tops_of.items()}
    for node in reversed(outwards(kept or outwards([top[0]])[-1:])):
        for j in columns_of[node]:
            left[j] -= 1
        finished = [(COLUMN, j) for j in sorted(columns_of[node]) if left[j] == 0]
        order += own[node] + finished if node in tree.children else finished + own[node]
    return order
