"""Two orders in which to eliminate a network's variables."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator

from ..network import Network
from .steps import BELOW, COLUMN, OWN, Variable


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
        is_kept = (
            kept and variable[0] != COLUMN and any(n in kept for n in tree.ancestry(variable[1]))
        )
        return bool(is_kept), size(variable)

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
        own[top[node]] += [(BELOW, node)] * (node in tree.children) + [(OWN, node)]
    order: list[Variable] = []
    left = {j: len(tops) for j, tops in tops_of.items()}
    for node in reversed(outwards(kept or outwards([top[0]])[-1:])):
        for j in columns_of[node]:
            left[j] -= 1
        finished = [(COLUMN, j) for j in sorted(columns_of[node]) if left[j] == 0]
        order += own[node] + finished if node in tree.children else finished + own[node]
    return order
