"""R as a sum over the ways W to share each count among nodes (docs/proofs/carlson.md).

Over a hierarchy, a column that is a single node stays in closed form. Each other column j has an
*edge* to each of its nodes, carrying a count w with Σw = c_j. Then

    R = constant · Σ_W Π_j c_j! Π_edges g^w / w! · Π_nodes rise(node) / fall(node),

where rise and fall are rising factorials in the count that lies at or below the node.
"""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

from ..algebra.combinatorics import composition_count
from ..algebra.gamma_product import GammaProduct
from .hierarchy import Hierarchy
from .problem import Problem


class Edge(NamedTuple):
    """The part of an expanded column that goes to a node, with coefficient g."""

    column: int
    node: int
    g: Any


class Network(NamedTuple):
    """The sum above. With e counted past `least[node]`, which every W reaches:

    rise(node) = (outer[node])_e, for e on the edges to the node and below it;
    fall(node) = (inner[node])_e, for e on the edges strictly below it.
    """

    problem: Problem
    tree: Hierarchy
    counts: dict[int, int]
    edges: list[Edge]
    inner: dict[int, Any]
    outer: dict[int, Any]
    least: dict[int, int]
    constant: GammaProduct

    @property
    def total(self) -> Any:
        """b₊ + N, the shape that every mean is divided by."""
        return self.inner[self.tree.root]

    @property
    def ways(self) -> list[int]:
        """For each expanded column, the number of ways to share its count among its edges."""
        edges = Counter(edge.column for edge in self.edges)
        return [composition_count(count, edges[j]) for j, count in self.counts.items()]


def build_network(problem: Problem, tree: Hierarchy) -> Network:
    """Write a problem with no column of zeros over a tree. Entries may be symbolic."""
    constant = GammaProduct()
    counts, edges = {}, []
    nested: dict[int, Any] = defaultdict(int)
    held: dict[int, int] = defaultdict(int)  # the counts of expanded columns, by smallest node
    for j, column in enumerate(problem.columns):
        terms = tree.express(column)
        if len(terms) == 1:
            nested[terms[0][0]] += column.exponent
            constant.times_power(terms[0][1], column.exponent)
        else:
            counts[j] = int(column.exponent)
            edges += [Edge(j, node, g) for node, g in terms]
            held[tree.hull([node for node, _ in terms])] += counts[j]
    inner: dict[int, Any] = {}
    outer: dict[int, Any] = {}
    least: dict[int, int] = {}
    # Lemma 8.8: each node gives Γ(B + e) / Γ(B), and one that is no cell Γ(B) / Γ(B + e - y).
    for node in tree.bottom_up():
        children = tree.children.get(node, ())
        least[node] = held[node] + sum(least[child] for child in children)
        inner[node] = sum(outer[child] for child in children) if children else problem.b[node]
        inner[node] += held[node]
        outer[node] = inner[node] + nested[node]
        constant.times_gamma(inner[node], -1)
        constant.times_gamma(outer[node] if node != tree.root else sum(problem.b))
    return Network(problem, tree, counts, edges, inner, outer, least, constant)
