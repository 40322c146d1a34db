"""The contraction as a method: its jobs, and the values that they give."""

from functools import partial
from typing import Any

from flint import arb

from ...algebra.arithmetic import arithmetic_for
from ...algebra.combinatorics import rising
from ...algebra.gamma_product import GammaProduct
from ...number import around, to_arb
from ...number.methods import rank
from ..hierarchy import build_hierarchy
from ..job import PROOFS, WHOLE_OR_NESTED, Job, Method, Monomial, ScaledJob, Task, hopeless
from ..network import Network
from .execution import Executor
from .moments import Passes, Sweeps
from .search import Chosen, choose
from .steps import KEPT

_WORTH_THINNING = 400  # tuned: no smaller count is thinned
_LEAST_SECONDS = 4e-4  # tuned: to plan and run, for each different entry of each column


def prepare(task: Task) -> Job | None:
    """Plan the contraction; None if it cannot win, or a real exponent's column is not nested."""
    columns = task.problem.columns
    if task.rival < _LEAST_SECONDS * sum(len(set(entries.values())) for entries, _ in columns):
        return None
    if build_hierarchy(task.problem, (), task.parts) is None:
        return None
    # What is cut is bounded as a share of R, and a moment is a smaller share than that.
    smallest_mean = min(task.problem.b) / (sum(task.problem.b) + sum(map(abs, task.problem.c)))
    spare_bits = int(1 / smallest_mean).bit_length() if task.degree else 0
    jobs = [_job(task, choose(task, spare_bits, keep_parts=False), Sweeps)]
    if (
        task.degree
        and task.bits
        and max(task.problem.c) > _WORTH_THINNING
        and jobs[0].cost.seconds > 0.1
    ):
        thinned = choose(task._replace(monomials=[()]), spare_bits, keep_parts=False)
        jobs.append(_job(task, thinned, Passes))
    return min(jobs, key=lambda job: rank(job.cost))


def _job(task: Task, chosen: Chosen | None, way: type[Sweeps]) -> Job:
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


def prepare_mixture(task: Task) -> Job | None:
    """Plan the posterior of the parts' sums as a mixture of Dirichlets; see mixtures.py."""
    if build_hierarchy(task.problem, (), task.parts) is None:
        return None
    chosen = choose(task, 0, keep_parts=True)
    if chosen is None:
        return hopeless()
    schedule = chosen.schedule
    run = partial(_mixture, chosen, task)
    return Job(schedule.cost, run, chosen.detail)


def _constant(network: Network) -> GammaProduct:
    constant = GammaProduct()
    constant.times(network.constant)
    for count in network.counts.values():
        constant.times_gamma(count + 1)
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


def _moments(chosen: Chosen, sweeps: Sweeps, monomials: list[Monomial], task: Task) -> list[Any]:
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


def _mixture(chosen: Chosen, task: Task) -> list[Any]:
    network, arithmetic = chosen.schedule.network, arithmetic_for(task.bits, task.problem.is_signed)
    (result,) = Sweeps(chosen.schedule, [()]).forward(Executor(arithmetic)).values()
    nodes = network.tree.pinned
    starts = [network.outer[node] - network.least[node] for node in nodes]
    has_rest = sum(map(len, task.parts)) < len(task.problem.b)
    components: list[Any] = []
    counts = result.exponents_of([(KEPT, node) for node in nodes]).tolist()
    for row, value in zip(counts, result.values, strict=True):
        shapes = tuple(start + count for start, count in zip(starts, row, strict=True))
        shapes += (network.total - sum(shapes),) * has_rest
        components.append((shapes, arithmetic.result(value, result.scale * chosen.thinning.factor)))
    if chosen.cuts:
        components.append((None, _error(chosen, sum(weight for _, weight in components))))
    return components
