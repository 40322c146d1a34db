"""Trees of nested sets of cells, over which each column is written with the fewest terms."""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import log
from typing import Any

from .problem import Column, Problem


class Hierarchy:
    """Nodes 0 to I - 1 are the cells, node I is the whole, and later nodes are sets between."""

    def __init__(self, cell_count: int) -> None:
        self.root = cell_count
        self.parent = dict.fromkeys(range(cell_count), self.root)
        self.children = {self.root: set(range(cell_count))}
        self.pinned: list[int] = []

    def cover(self, cells: Iterable[int]) -> list[int]:
        """Return the fewest nodes whose union is this set of cells."""
        nodes = list(cells)
        if len(nodes) == 1 < self.root:
            return nodes
        inside: dict[int, int] = defaultdict(int)
        for node in nodes:  # the list grows as parents are completed
            if node != self.root:
                parent = self.parent[node]
                inside[parent] += 1
                if inside[parent] == len(self.children[parent]):
                    nodes.append(parent)
        complete = set(nodes)
        return [node for node in nodes if self.parent.get(node) not in complete]

    def group(self, cells: Iterable[int]) -> None:
        """Add the nodes that bring this set nearest to being one node."""
        siblings = defaultdict(set)
        for node in self.cover(cells):
            if node != self.root and node not in self.pinned:
                siblings[self.parent[node]].add(node)
        for parent, nodes in siblings.items():
            if len(nodes) > 1:
                new = self.root + len(self.children)
                self.children[parent] = self.children[parent] - nodes | {new}
                self.children[new], self.parent[new] = nodes, parent
                self.parent.update(dict.fromkeys(nodes, new))

    def pin(self, cells: Iterable[int]) -> None:
        """Make a set one child of the root, for good. Sets are pinned first, and are disjoint."""
        listed = list(cells)
        self.group(listed)
        self.pinned += self.cover(listed)

    def express(self, column: Column) -> list[tuple[int, Any]]:
        """Return the column as the fewest pairs (node, coefficient)."""
        return [(node, g) for g, cells in level_sets(column).items() for node in self.cover(cells)]

    def bottom_up(self) -> list[int]:
        """Return the nodes, children before parents."""
        nodes = [self.root]
        for node in nodes:
            nodes += sorted(self.children.get(node, ()))
        return nodes[::-1]

    def ancestry(self, node: int) -> Iterator[int]:
        """Yield a node and those above it."""
        yield node
        while node != self.root:
            node = self.parent[node]
            yield node

    def hull(self, nodes: Sequence[int]) -> int:
        """Return the smallest node that holds these."""
        line = {node: height for height, node in enumerate(self.ancestry(nodes[0]))}
        meetings = (next(up for up in self.ancestry(node) if up in line) for node in nodes)
        return max(meetings, key=line.__getitem__)

    def cells(self, node: int) -> frozenset[int]:
        """Return the cells of a node."""
        nodes = [node]
        for below in nodes:
            nodes += self.children.get(below, ())
        return frozenset(below for below in nodes if below < self.root)

    def signature(self) -> frozenset[frozenset[int]]:
        """Return a key that is equal for equal trees."""
        return frozenset(map(self.cells, self.children))


def level_sets(column: Column) -> dict[Any, list[int]]:
    """Return the cells of each different non-zero entry."""
    sets = defaultdict(list)
    for cell, g in column.entries.items():
        sets[g].append(cell)
    return sets


def build_hierarchy(
    problem: Problem, favoured: Iterable[int], parts: Sequence[Iterable[int]] = ()
) -> Hierarchy | None:
    """Return the tree that suits the `favoured` columns, the earlier ones best.

    Columns that are not polynomials cannot be expanded, so each must be a node; None if they
    cannot all be.
    """
    tree = Hierarchy(len(problem.b))
    for part in parts:
        tree.pin(part)
    fixed = [column for column in problem.columns if not column.is_whole]
    for column in [*fixed, *(problem.columns[j] for j in favoured)]:
        for cells in level_sets(column).values():
            if len(cells) > 1:
                tree.group(cells)
    return tree if all(len(tree.express(column)) <= 1 for column in fixed) else None


class OrderSearch:
    """Proposes orders of columns for `build_hierarchy`: good guesses first, then seeded changes."""

    def __init__(self, problem: Problem) -> None:
        def saving(j: int) -> float:
            entries, exponent = problem.columns[j]
            return (len(entries) - len(set(entries.values()))) * log(int(exponent) + 1)

        whole = [j for j, column in enumerate(problem.columns) if column.is_whole]
        self.columns = sorted((j for j in whole if saving(j) > 0), key=saving, reverse=True)
        self.best = [j for j in self.columns if len(level_sets(problem.columns[j])) == 1]
        self._random = random.Random(0)

    def proposals(self) -> Iterator[list[int]]:
        """Yield orders; set `best` to one that turns out well, and later ones will be near it."""
        yield from (self.best, [], self.columns)
        for attempt in range(min(2 ** len(self.columns), 40 * len(self.columns), 600)):
            if attempt % 2:
                yield self._random.sample(self.columns, len(self.columns))
            else:
                moved = self._random.sample(self.columns, min(len(self.columns), 1 + attempt % 3))
                yield moved + [j for j in self.best if j not in moved]
