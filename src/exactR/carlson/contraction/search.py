"""The search for a good hierarchy and schedule, and whether to cut negligible counts."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from ..hierarchy import FavourSearch, build_hierarchy
from ..job import Task
from ..network import Network, build_network
from ..sizes import bits_per_count, show_count
from .likely import LikelyCounts
from .negligible import Cuts, can_cut, search_seconds
from .schedule import Schedule, Strategy, TooLarge
from .shapes import Limits, Prices, Sizes
from .thinning import Thinning, plan_thinning

# The search is measured in its own estimated seconds, so that it is the same on every machine.
_SEARCH_SHARE = 0.15  # tuned
_LARGEST_COUNT = 2**40  # proved: keeps sums of exponents inside NumPy's integers
_MOST_EDGES = 30_000  # tuned: sets of edges are bit masks, so planning takes their square in memory
_REMOTE_SECONDS = 1e8  # tuned
_HOPELESS_SECONDS = 1e15  # tuned
_FIRST_SHARE = 0.2  # tuned: of the patience, for a search that shows whether cuts can pay
_WORTH_CUTTING = 4  # tuned: the least ratio of the uncut work to the search for its cuts


class Chosen(NamedTuple):
    """A schedule, and the cuts and thinning that its sizes rely on."""

    schedule: Schedule
    cuts: Cuts | None = None
    thinning: Thinning = Thinning()

    @property
    def detail(self) -> str:
        """The size of the work, in words."""
        largest = show_count(max(shape.terms for shape in self.schedule.shapes))
        cut = ", negligible counts cut" if self.cuts else ""
        cut += f", stride {self.thinning.stride:,}" * (self.thinning.stride > 1)
        return f"{len(self.schedule.steps):,} steps, up to {largest} terms{cut}"


def choose(task: Task, spare_bits: int, keep_parts: bool) -> Chosen | None:
    """Return the best schedule that is found in time, or None if all are hopeless."""
    problem, prices = task.problem, Prices(task.bits, bits_per_count(task.problem))

    def search(sizes: Callable[[Network], Sizes], share: float) -> Schedule | None:
        return _search(task, prices, keep_parts, sizes, share * task.patience)

    def is_affordable(network: Network) -> bool:
        allowed = min(0.1 + 2 * task.patience, task.rival / _WORTH_CUTTING)
        return bool(network.edges) and search_seconds(network) <= allowed

    if task.bits is None or not can_cut(problem):
        return _uncut(search(Sizes, 1))
    first = search(Sizes, _FIRST_SHARE)
    if not is_affordable(first.network if first else _plainest_network(task)):
        was_hurried = not first or _SEARCH_SHARE * first.cost.seconds > _FIRST_SHARE * task.patience
        return _uncut(search(Sizes, 1 - _FIRST_SHARE) if was_hurried else first)
    if first and first.cost.seconds < _WORTH_CUTTING * search_seconds(first.network):
        return _uncut(first)
    # Cuts narrow some counts far more than others, so they change which schedule is best.
    bits = task.bits + spare_bits
    likely = LikelyCounts(problem, bits)

    def thinned(network: Network, limits: Limits) -> Thinning:
        # A backward sweep would fill in the gaps between the counts that are kept.
        return Thinning() if task.degree else plan_thinning(network, limits, bits)

    def likely_sizes(network: Network) -> Sizes:
        limits = likely.limits(network)
        return thinned(network, limits).sizes(network, limits)

    best = search(likely_sizes, 1 - _FIRST_SHARE)
    if best and best.cost.seconds < 3 * task.rival and is_affordable(best.network):
        network = best.network
        # Thinning multiplies the bound on what is cut, so cut that much less.
        factor = thinned(network, likely.limits(network)).factor
        cuts = Cuts(network, bits + (2 * factor - 2).bit_length())
        thinning = thinned(network, cuts.limits)
        ceiling = 2 * first.cost.seconds if first else _HOPELESS_SECONDS  # if the guess was poor
        sizes = thinning.sizes(network, cuts.limits)
        with suppress(TooLarge):
            narrowed = Schedule(network, sizes, prices, best.strategy, best.kept, ceiling)
            return Chosen(narrowed.build(best.order), cuts, thinning)
    return _uncut(first)


def _plainest_network(task: Task) -> Network:
    tree = build_hierarchy(task.problem, (), task.parts)
    assert tree is not None  # the method applies
    return build_network(task.problem, tree)


def _uncut(schedule: Schedule | None) -> Chosen | None:
    return None if schedule is None else Chosen(schedule)


def _search(
    task: Task, prices: Prices, keep_parts: bool, sizes: Callable[[Network], Sizes], patience: float
) -> Schedule | None:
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
            spent += 1e-5 * len(network.edges)
            kept, own_sizes = tree.pinned if keep_parts else (), sizes(network)
            for strategy in _strategies(network):
                schedule = Schedule(network, own_sizes, prices, strategy, kept, ceiling)
                with suppress(TooLarge):
                    best = schedule.build()
                    ceiling, search.best = best.cost.seconds, favoured
                spent += schedule.planning_seconds
                if spent > _allowance(patience, ceiling):
                    return best
        if spent > _allowance(patience, ceiling):
            break
    return best


def _allowance(patience: float, best_seconds: float) -> float:
    """Search little for a quick job, and little for one that is sure to be refused."""
    if best_seconds > _REMOTE_SECONDS:
        return patience / 3
    return min(patience, _SEARCH_SHARE * best_seconds)


def _strategies(network: Network) -> Iterator[Strategy]:
    """Yield a sweep, and greedy orders that spread no column, all, or those with many edges."""
    if sum(network.counts.values()) > _LARGEST_COUNT or len(network.edges) > _MOST_EDGES:
        return
    edges = Counter(edge.column for edge in network.edges)
    nodes = len({edge.node for edge in network.edges})
    if min(len(edges), nodes) > 15 and len(network.edges) > 7 * (len(edges) + nodes):
        return  # too dense to be worth planning: some product would have over a dozen variables
    # A column of two edges is as small as a polynomial can be, and a wider one seldom is.
    thresholds = (math.inf, 0, 2, 4) if max(edges.values(), default=0) <= 2 else (0, math.inf, 2, 4)
    greedy = [Strategy(frozenset(j for j in edges if edges[j] > most)) for most in thresholds]
    sweep = Strategy(frozenset(edges), sweeps=True)
    yield from dict.fromkeys([sweep, *greedy] if len(edges) > 6 else [*greedy, sweep])
