"""The sum over every W, one term each: Theorems 4.5 to 4.7 of Jiang, Kadane and Dickey (1991)."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ..algebra.arithmetic import Objects, arithmetic_for, objects
from ..algebra.combinatorics import compositions, multinomial
from ..algebra.polynomials import Integers64
from ..number import Cost, checkpoint
from ..number.costs import product_seconds
from ..number.resources import size_as_float
from .hierarchy import Hierarchy, OrderSearch, build_hierarchy
from .job import (
    PROOFS,
    WHOLE_OR_NESTED,
    Job,
    Method,
    MomentTask,
    ScaledJob,
    bits_per_count,
    hopeless,
    show_count,
)
from .network import Network, build_network
from .problem import Problem, indicator

_SEARCH_SECONDS_PER_ENTRY = 3e-6  # measured
_REMOTE_LOG_TERMS = 30.0  # tuned: past this the work is sure to be refused, so the search is short
_BLOCK = 20_000  # tuned: terms handled in one pass of NumPy


def log_term_count(problem: Problem, tree: Hierarchy) -> float:
    """Return the logarithm of the number of W's over this tree."""
    total = 0.0
    for column in problem.columns:
        if column.is_whole and (parts := len(tree.express(column))) > 1:
            count = int(column.exponent)
            total += sum(math.log(count + k) - math.log(k) for k in range(1, parts))
    return total


def fewest_terms(
    problem: Problem,
    planning_seconds: float = 0.5,
    remote: float = math.inf,
    parts: Sequence[frozenset[int]] = (),
) -> Hierarchy | None:
    """Search for the nested family that leaves the fewest W's.

    It gives up soon if the logarithm of their number stays above `remote`.
    """
    search = OrderSearch(problem)
    size = sum(len(column.entries) for column in problem.columns) + len(problem.b)
    best, least = None, math.inf
    for tried, favoured in enumerate(search.proposals()):
        allowance = planning_seconds / 8 if tried >= 3 and least > remote else planning_seconds
        if least == 0 or tried * size * _SEARCH_SECONDS_PER_ENTRY > allowance:
            break
        if (tree := build_hierarchy(problem, favoured, parts)) is None:
            break
        if (count := log_term_count(problem, tree)) < least - 1e-9:
            best, least, search.best = tree, count, favoured
    return best


def prepare(task: MomentTask) -> Job | None:
    """Plan the expansion; None if a column that is not a polynomial is not nested."""
    tree = fewest_terms(task.problem, task.planning_seconds / 2, _REMOTE_LOG_TERMS, task.parts)
    if tree is None:
        return None
    if (log_terms := log_term_count(task.problem, tree)) > 100:
        return hopeless()
    network, terms = build_network(task.problem, tree), math.exp(log_terms)
    longest = size_as_float(max(network.ways, default=1))
    counted = size_as_float(sum(network.counts.values()))
    bits = counted * bits_per_count(task.problem) * 2 if task.bits is None else task.bits + 32
    steps = len(network.inner) + len(tree.children)
    each = product_seconds(bits)
    seconds = (terms + counted) * steps * each + longest * (4e-6 + len(network.edges) * each)
    memory = (longest + counted * steps + _BLOCK * 4) * (110 + bits / 8 + 8 * steps)
    cost = Cost(len(task.monomials) * (seconds + 3e-4), memory)
    detail = f"{show_count(terms)} terms"
    run = partial(expanded_moments, network, task, arithmetic_for(task.bits))
    return ScaledJob(cost, run, detail, constant=network.constant)


METHOD = Method(
    "expansion",
    prepare,
    f"a finite sum, in integers or Arb's balls {PROOFS}",
    needs=WHOLE_OR_NESTED,
    skip_below=5.0,
)


def sum_over_ways(network: Network, arithmetic: Any) -> tuple[Any, Any]:
    """Return R / network.constant as a value and a scale, in any arithmetic with rising tables."""
    tree = network.tree
    # Each weight reads the count on some edges: (node, whether its own edges are among them).
    weights = [(node, True) for node in tree.parent]
    weights += [(node, False) for node in tree.children if node != tree.root]
    place = {weight: k for k, weight in enumerate(weights)}
    columns = [_shares(network, j, place, arithmetic) for j in network.counts]
    highest = sum((counts.max(axis=0) for counts, _ in columns), np.zeros(len(weights), dtype=int))
    least = np.array([network.least[node] for node, _ in weights], dtype=np.int64)
    tables = {
        k: arithmetic.rising(
            (network.outer if rises else network.inner)[node], 0, int(top), reciprocal=not rises
        )
        for k, ((node, rises), top) in enumerate(zip(weights, highest - least, strict=True))
        if top > 0
    }
    columns.sort(key=lambda column: len(column[1]))
    counts, values = -least[None], objects([arithmetic.one])
    while columns and (len(values) == 1 or len(values) * len(columns[-1][1]) <= _BLOCK):
        more_counts, more_values = columns.pop()
        counts = (counts[:, None] + more_counts[None]).reshape(-1, len(weights))
        values = np.multiply.outer(values, more_values).reshape(-1)
    total, blocks = arithmetic.zero, math.prod(len(column[1]) for column in columns)
    for done, choice in enumerate(product(*(zip(*column, strict=True) for column in columns))):
        checkpoint("the expansion", done / blocks)
        here, terms = counts + sum(shift for shift, _ in choice), values
        for k, table in tables.items():
            terms = terms * table.values[here[:, k]]
        total = total + math.prod((value for _, value in choice), start=terms.sum())
    return total, math.prod(table.scale for table in tables.values())


def _shares(
    network: Network, j: int, place: dict[tuple[int, bool], int], arithmetic: Any
) -> tuple[Integers64, Objects]:
    """For each way to share out column j: the count that each weight sees, and its coefficient."""
    edges = [edge for edge in network.edges if edge.column == j]
    ways = list(compositions(network.counts[j], len(edges)))
    values = objects([arithmetic.one * int(multinomial(way)) for way in ways])
    shares = np.array(ways, dtype=np.int64)
    seen_by = np.zeros((len(edges), len(place)), dtype=np.int64)
    for k, (_, node, g) in enumerate(edges):
        if g != 1:
            powers = [arithmetic.one, *[arithmetic.entry(g)] * network.counts[j]]
            values = values * np.multiply.accumulate(objects(powers))[shares[:, k]]
        for up in list(network.tree.ancestry(node))[:-1]:
            seen_by[k, place[up, True]] = 1
            if up != node:
                seen_by[k, place[up, False]] = 1
    return shares @ seen_by, values


def expanded_moments(network: Network, task: MomentTask, arithmetic: Any) -> list[Any]:
    """Return the task's values, short of the network's constant, by an expansion for each."""
    results = []
    for monomial in task.monomials:
        sets = (task.parts[k] if task.parts else [k] for k in monomial)
        raised = task.problem.times(indicator(cells, 1) for cells in sets)
        other = build_network(raised, network.tree)
        value, scale = sum_over_ways(other, arithmetic)
        other.constant.times(network.constant, -1)
        results.append(arithmetic.result(value, scale * arithmetic.number(other.constant.exact())))
    return results
