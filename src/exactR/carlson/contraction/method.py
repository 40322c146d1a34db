"""Variable elimination as a method: the search for a schedule, and the values that it gives.

`schedule` lays out the steps from shapes alone, and `steps` runs them and makes no choices.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from flint import arb

from ...algebra.arithmetic import arithmetic_for
from ...algebra.combinatorics import rising
from ...algebra.gamma_product import GammaProduct, gamma_ratio
from ...number import around, to_arb
from ...number.methods import rank
from ..hierarchy import OrderSearch, build_hierarchy
from ..job import (
    PROOFS,
    WHOLE_OR_NESTED,
    Job,
    Method,
    MomentTask,
    Monomial,
    ScaledJob,
    bits_per_count,
    hopeless,
    show_count,
)
from ..network import Network, build_network
from .cuts import Cuts, LikelyCounts, Thinning, can_cut, plan_thinning, search_seconds
from .moments import Passes, Sweeps
from .schedule import Schedule, Strategy, TooLarge
from .shapes import Limits, Prices, Sizes
from .steps import KEPT, Executor

_WORTH_THINNING = 400  # tuned: no smaller count is thinned
_LEAST_SECONDS = 4e-4  # tuned: to plan and run, for each different entry of each column
# The search is measured in its own estimated seconds, so that it is the same on every machine.
_SEARCH_SHARE = 0.15  # tuned: of the best job's time; more seldom finds enough to pay for itself
_LARGEST_COUNT = 2**40  # proved: keeps sums of exponents inside NumPy's integers
_MOST_EDGES = 30_000  # tuned: sets of edges are bit masks, so planning takes their square in memory
_REMOTE_SECONDS = 1e8  # tuned: past this the work is sure to be refused, so the search is short
_HOPELESS_SECONDS = 1e15  # tuned: past this a schedule is not even laid out to the end
_FIRST_SHARE = 0.2  # tuned: of the planning, for a search that shows whether cuts can pay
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
        if self.thinning.stride > 1:
            cut += f", stride {self.thinning.stride:,}"
        return f"{len(self.schedule.steps):,} steps, up to {largest} terms{cut}"


def prepare(task: MomentTask) -> Job | None:
    """Plan the contraction; None if it cannot win, or a real exponent's column is not nested."""
    columns = task.problem.columns
    if task.incumbent < _LEAST_SECONDS * sum(len(set(entries.values())) for entries, _ in columns):
        return None
    if build_hierarchy(task.problem, (), task.parts) is None:
        return None
    # What is cut is bounded as a share of R, and a moment is a smaller share than that.
    smallest_mean = min(task.problem.b) / (sum(task.problem.b) + sum(map(abs, task.problem.c)))
    spare_bits = int(1 / smallest_mean).bit_length() if task.degree else 0
    jobs = [_job(task, choose(task, spare_bits, keep_parts=False), Sweeps)]
    may_thin = task.bits and max(task.problem.c) > _WORTH_THINNING
    if may_thin and task.degree and jobs[0].cost.seconds > 0.1:
        thinned = choose(task._replace(monomials=[()]), spare_bits, keep_parts=False)
        jobs.append(_job(task, thinned, Passes))
    return min(jobs, key=lambda job: rank(job.cost))


def _job(task: MomentTask, chosen: Chosen | None, way: type[Sweeps]) -> Job:
    if chosen is None:
        return hopeless()
    schedule = chosen.schedule
    nodes = schedule.network.tree.pinned if task.parts else range(len(task.problem.b))
    monomials = [tuple(nodes[i] for i in monomial) for monomial in task.monomials]
    sweeps = way(schedule, monomials)
    run = partial(_moments, chosen, sweeps, monomials, task)
    return ScaledJob(sweeps.cost, run, chosen.detail, constant=_constant(schedule.network))


METHOD = Method(
    "contraction",
    prepare,
    "a finite sum, in integers or Arb's balls, with Chernoff's bound on any terms that are cut "
    + PROOFS,
    needs=WHOLE_OR_NESTED,
    skip_below=0.002,
)


def prepare_mixture(task: MomentTask) -> Job | None:
    """Plan the posterior of the parts' sums as a mixture of Dirichlets; see mixtures.py."""
    if build_hierarchy(task.problem, (), task.parts) is None:
        return None
    chosen = choose(task, 0, keep_parts=True)
    if chosen is None:
        return hopeless()
    return Job(chosen.schedule.cost, partial(_mixture, chosen, task), chosen.detail)


def _constant(network: Network) -> GammaProduct:
    constant = gamma_ratio([count + 1 for count in network.counts.values()], [])
    constant.times(network.constant)
    return constant


def _error(chosen: Chosen, total: arb) -> arb:
    """Bound the change that cuts and thinning make to a sum with this total, or to part of it."""
    assert chosen.cuts is not None
    # Lemma 8.11: δ bounds all that is cut.
    cut = chosen.cuts.dropped() / _constant(chosen.schedule.network).ball()
    if not chosen.thinning.columns:
        return around(cut)
    # Lemma 8.12: the error is at most ε R + 3 M δ, for δ the part cut and M the factor.
    cut, relative = 3 * chosen.thinning.factor * cut, chosen.thinning.error()
    return around(cut + relative * (total + cut) / (1 - relative) if relative < 1 else arb("nan"))


def _moments(
    chosen: Chosen, sweeps: Sweeps, monomials: list[Monomial], task: MomentTask
) -> list[Any]:
    sums = sweeps.run(Executor(arithmetic_for(task.bits, task.problem.is_signed), task.degree))
    # Each monomial is at most 1, so the part of R that was cut bounds the part of each moment.
    sums = [value * chosen.thinning.factor for value in sums]
    dropped = _error(chosen, sums[0]) if chosen.cuts else 0
    total = chosen.schedule.network.total
    divisors = [rising(total, degree) for degree in range(task.degree + 1)]
    if task.bits is not None:
        divisors = list(map(to_arb, divisors))
    pairs = zip(sums, monomials, strict=True)
    return [value / divisors[len(monomial)] + dropped for value, monomial in pairs]


def _mixture(chosen: Chosen, task: MomentTask) -> list[Any]:
    network, arithmetic = chosen.schedule.network, arithmetic_for(task.bits, task.problem.is_signed)
    (result,) = Sweeps(chosen.schedule, [()]).forward(Executor(arithmetic)).values()
    nodes = network.tree.pinned
    starts = [network.outer[node] - network.least[node] for node in nodes]
    has_rest = sum(map(len, task.parts)) < len(task.problem.b)
    components: list[Any] = []
    counts = result.exponents_of([(KEPT, node) for node in nodes]).tolist()
    for row, value in zip(counts, result.values, strict=True):
        shapes = tuple(start + count for start, count in zip(starts, row, strict=True))
        if has_rest:
            shapes += (network.total - sum(shapes),)
        components.append((shapes, arithmetic.result(value, result.scale * chosen.thinning.factor)))
    if chosen.cuts:
        components.append((None, _error(chosen, sum(weight for _, weight in components))))
    return components


def choose(task: MomentTask, spare_bits: int, keep_parts: bool) -> Chosen | None:
    """Return the best schedule that is found in time, or None if all are hopeless."""
    problem, prices = task.problem, Prices(task.bits, bits_per_count(task.problem))

    def search(sizes: Callable[[Network], Sizes], share: float) -> Schedule | None:
        return _search(task, prices, keep_parts, sizes, share * task.planning_seconds)

    def is_affordable(network: Network) -> bool:
        allowed = min(0.1 + 2 * task.planning_seconds, task.incumbent / _WORTH_CUTTING)
        return bool(network.edges) and search_seconds(network) <= allowed

    if task.bits is None or not can_cut(problem):
        return _uncut(search(Sizes, 1))
    first = search(Sizes, _FIRST_SHARE)
    if not is_affordable(first.network if first else _plainest_network(task)):
        allowed = _FIRST_SHARE * task.planning_seconds
        was_cut_short = not first or _SEARCH_SHARE * first.cost.seconds > allowed
        return _uncut(search(Sizes, 1 - _FIRST_SHARE) if was_cut_short else first)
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
    if best and best.cost.seconds < 3 * task.incumbent and is_affordable(best.network):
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


def _plainest_network(task: MomentTask) -> Network:
    tree = build_hierarchy(task.problem, (), task.parts)
    assert tree is not None  # the method applies
    return build_network(task.problem, tree)


def _uncut(schedule: Schedule | None) -> Chosen | None:
    return None if schedule is None else Chosen(schedule)


def _search(
    task: MomentTask,
    prices: Prices,
    keep_parts: bool,
    sizes: Callable[[Network], Sizes],
    planning_seconds: float,
) -> Schedule | None:
    """Try hierarchies, and columns to spread, for as long as that may pay."""
    problem, parts = task.problem, task.parts
    search, seen = OrderSearch(problem), set()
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
                if spent > _allowance(planning_seconds, ceiling):
                    return best
        if spent > _allowance(planning_seconds, ceiling):
            break
    return best


def _allowance(planning_seconds: float, best_seconds: float) -> float:
    """Search little for a quick job, and little for one that is sure to be refused."""
    if best_seconds > _REMOTE_SECONDS:
        return planning_seconds / 3
    return min(planning_seconds, _SEARCH_SHARE * best_seconds)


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
