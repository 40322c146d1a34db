"""The contraction as a method: the search for a good schedule, and the values that it gives."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from ...kernels.arithmetic import arithmetic_for
from ...kernels.combinatorics import rising
from ...kernels.gamma_product import GammaProduct
from ...number import around, to_arb
from ..hierarchy import FavourSearch, build_hierarchy
from ..job import Job, Monomial, Task, hopeless
from ..network import Network, build_network
from ..sizes import bits_per_count, show_count
from .execution import Executor
from .moments import Sweeps
from .negligible import Cuts, can_cut, search_seconds
from .schedule import Schedule, Strategy, TooLarge
from .shapes import Prices, Sizes
from .steps import KEPT

# The search is measured in its own estimated seconds, so that it is the same on every machine.
_SEARCH_SHARE = 0.15
_LARGEST_COUNT = 2**40  # keeps sums of exponents inside NumPy's integers
_MOST_EDGES = 30_000  # sets of edges are bit masks, so planning takes their square in memory
_HOPELESS_SECONDS = 1e15


class _Chosen(NamedTuple):
    schedule: Schedule
    cuts: Cuts | None

    @property
    def detail(self) -> str:
        largest = show_count(max(shape.terms for shape in self.schedule.shapes))
        cut = ", negligible counts cut" if self.cuts else ""
        return f"{len(self.schedule.steps):,} steps on polynomials of up to {largest} terms{cut}"


def prepare(task: Task) -> Job | None:
    """Plan the contraction; None if a column that is not a polynomial is not nested."""
    if build_hierarchy(task.problem, (), task.parts) is None:
        return None
    # What is cut is bounded as a share of R, and a moment is a smaller share than that.
    smallest_mean = min(task.problem.b) / (sum(task.problem.b) + sum(map(abs, task.problem.c)))
    spare_bits = int(1 / smallest_mean).bit_length() if task.degree else 0
    chosen = _choose(task, spare_bits, keep_parts=False)
    if chosen is None:
        return hopeless("contraction")
    schedule = chosen.schedule
    nodes = schedule.network.tree.pinned if task.parts else range(len(task.problem.b))
    monomials = [tuple(nodes[i] for i in monomial) for monomial in task.monomials]
    sweeps = Sweeps(schedule, monomials)
    run = partial(_moments, chosen, sweeps, monomials, task)
    return Job("contraction", chosen.detail, sweeps.cost, _constant(schedule.network), run)


def prepare_mixture(task: Task) -> Job | None:
    """Plan the posterior of the parts' sums as a mixture of Dirichlets.

    The job gives `(shapes, weight)` pairs: a shape for each part, and one for the other cells if
    there are any. The weights sum to R / constant. With balls there is one more pair, whose
    shapes are None, for what was cut.
    """
    if build_hierarchy(task.problem, (), task.parts) is None:
        return None
    chosen = _choose(task, 0, keep_parts=True)
    if chosen is None:
        return hopeless("contraction")
    schedule = chosen.schedule
    run = partial(_mixture, chosen, task)
    return Job("contraction", chosen.detail, schedule.cost, _constant(schedule.network), run)


def _choose(task: Task, spare_bits: int, keep_parts: bool) -> _Chosen | None:
    prices = Prices(task.bits, bits_per_count(task.problem))
    best = _search(task, prices, keep_parts)
    if best is None:
        return None
    network = best.network
    if task.bits is None or not network.edges or not can_cut(network):
        return _Chosen(best, None)
    searching = search_seconds(network)
    if best.cost.seconds < 4 * searching or searching > 0.1 + 2 * task.patience:
        return _Chosen(best, None)
    cuts = Cuts(network, task.bits + spare_bits)
    narrowed = Schedule(network, Sizes(network, cuts.limits), prices, best.strategy, best.kept)
    return _Chosen(narrowed.build(best.order), cuts)


def _search(task: Task, prices: Prices, keep_parts: bool) -> Schedule | None:
    """Try hierarchies, and columns to spread, for as long as that may pay."""
    problem, parts = task.problem, task.parts
    search, seen = FavourSearch(problem), set()
    best, ceiling, spent = None, _HOPELESS_SECONDS, 0.0
    for favoured in search.proposals():
        tree = build_hierarchy(problem, favoured, parts)
        spent += 2e-6 * sum(len(column.entries) for column in problem.columns)
        if tree is not None and (signature := tree.signature()) not in seen:
            seen.add(signature)
            network = build_network(problem, tree)
            spent += 5e-6 * len(network.edges)
            kept = tree.pinned if keep_parts else ()
            for strategy in _strategies(network):
                schedule = Schedule(network, Sizes(network), prices, strategy, kept, ceiling)
                with suppress(TooLarge):
                    best = schedule.build()
                    ceiling, search.best = best.cost.seconds, favoured
                spent += schedule.planning_seconds
                if spent > min(task.patience, _SEARCH_SHARE * ceiling):
                    return best
        if spent > min(task.patience, _SEARCH_SHARE * ceiling):
            break
    return best


def _strategies(network: Network) -> Iterator[Strategy]:
    """Yield a sweep, and greedy orders that spread no column, all, or those with many edges."""
    if sum(network.counts.values()) > _LARGEST_COUNT or len(network.edges) > _MOST_EDGES:
        return
    edges = Counter(edge.column for edge in network.edges)
    nodes = len({edge.node for edge in network.edges})
    if min(len(edges), nodes) > 40 and len(network.edges) > 10 * (len(edges) + nodes):
        return  # too dense to be worth planning: some product would have dozens of variables
    # A column of two edges is as small as a polynomial can be, and a wider one seldom is.
    thresholds = (math.inf, 0, 2, 4) if max(edges.values(), default=0) <= 2 else (0, math.inf, 2, 4)
    greedy = [Strategy(frozenset(j for j in edges if edges[j] > most)) for most in thresholds]
    sweep = Strategy(frozenset(edges), sweeps=True)
    yield from dict.fromkeys([sweep, *greedy] if len(edges) > 6 else [*greedy, sweep])


def _constant(network: Network) -> GammaProduct:
    constant = GammaProduct()
    constant.times(network.constant)
    for count in network.counts.values():
        constant.times_gamma(count + 1)
    return constant


def _dropped(chosen: _Chosen) -> Any:
    """Return a bound on what was cut, on the scale of the job's values."""
    assert chosen.cuts is not None
    return around(chosen.cuts.dropped() / _constant(chosen.schedule.network).ball())


def _moments(chosen: _Chosen, sweeps: Sweeps, monomials: list[Monomial], task: Task) -> list[Any]:
    sums = sweeps.run(Executor(arithmetic_for(task.bits), task.degree))
    # Each monomial is at most 1, so the part of R that was cut bounds the part of each moment.
    dropped = _dropped(chosen) if chosen.cuts else 0
    total = chosen.schedule.network.total
    divisors = [rising(total, degree) for degree in range(task.degree + 1)]
    if task.bits is not None:
        divisors = list(map(to_arb, divisors))
    pairs = zip(sums, monomials, strict=True)
    return [value / divisors[len(monomial)] + dropped for value, monomial in pairs]


def _mixture(chosen: _Chosen, task: Task) -> list[Any]:
    network, arithmetic = chosen.schedule.network, arithmetic_for(task.bits)
    (result,) = Sweeps(chosen.schedule, [()]).forward(Executor(arithmetic)).values()
    nodes = network.tree.pinned
    starts = [network.outer[node] - network.least[node] for node in nodes]
    has_rest = sum(map(len, task.parts)) < len(task.problem.b)
    components: list[Any] = []
    counts = result.exponents_of([(KEPT, node) for node in nodes]).tolist()
    for row, value in zip(counts, result.values, strict=True):
        shapes = tuple(start + count for start, count in zip(starts, row, strict=True))
        shapes += (network.total - sum(shapes),) * has_rest
        components.append((shapes, arithmetic.result(value, result.scale)))
    return components + ([(None, _dropped(chosen))] if chosen.cuts else [])
