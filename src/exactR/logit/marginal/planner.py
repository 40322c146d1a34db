"""The choice between weighted counts and quadrature, for each class of like households."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from flint import arb

from ...number import Account, Cost, InputError, checkpoint, fits
from ...number.methods import Job, Method, Planner
from ...number.refinement import first_bits
from ...number.resources import refusal, total_cost
from ..data.history import History
from ..priors.base import Prior
from ..priors.latent import Component
from .quadrature import SECONDS_PER_PIECE, Quadrature
from .weighted_counts import Counting, prior_blocks, weighted_blocks
from .weightings import Entry

Means = Iterator[tuple[History, list[arb]]]

# tuned: counts are kept and serve later priors too, so quadrature must be this many times as quick
_LEAST_SPEED_UP = 2.0
_SECONDS_PER_RULE = 1e-3  # tuned: measured


class LikelihoodTask(NamedTuple):
    """The likelihoods of histories under a prior, or their weighted means under one component.

    `incumbent_seconds` is the time of a method that is already planned.
    """

    histories: Sequence[History]
    law: Prior | Component
    bits: int
    entries: Sequence[Entry] = ()
    incumbent_seconds: float = math.inf


def _by_counts(task: LikelihoodTask) -> Job[Means] | None:
    if isinstance(task.law, Prior):
        blocks, wanted = prior_blocks(task.law)
    elif all(axis.power == 1 for axis in task.law.axes):
        blocks, wanted = weighted_blocks(task.law, task.entries)
    else:
        return None
    return _job(task, Counting(task.histories, blocks, wanted, task.bits))


def _by_quadrature(task: LikelihoodTask) -> Job[Means] | None:
    law, allowed = task.law, task.incumbent_seconds / _LEAST_SPEED_UP
    count = law._component_count() if isinstance(law, Prior) else 1
    least = Cost(count * (SECONDS_PER_PIECE * len(task.histories) + _SECONDS_PER_RULE))
    if not count or least.seconds > allowed:
        return None

    def planned() -> Job[Means]:
        components = law._components() if isinstance(law, Prior) else [law]
        return _job(task, Quadrature(task.histories, components, task.bits, task.entries))

    # There may be too many components even to list.
    job = planned() if fits(least) else Job(least, lambda: planned().run())
    return job if job.cost.seconds <= allowed else None


def _job(task: LikelihoodTask, route: Counting | Quadrature) -> Job[Means]:
    return Job(route.cost(), lambda: ((h, route.means(h)) for h in task.histories))


PLANNER: Planner[LikelihoodTask, Means] = Planner(
    Method(
        "counts",
        _by_counts,
        "Chebyshev polynomials for (1 + z)^-m with a relative bound",
        needs="every power of a generalized Gamma to be 1, for derivatives",
    ),
    Method(
        "quadrature",
        _by_quadrature,
        "the trapezoid rule's strip bound, with proved tails and rounding",
        needs="a density, which a Custom prior does not give",
    ),
    with_incumbent=lambda task, seconds: task._replace(incumbent_seconds=seconds),
)


class Plan:
    """For each of some tasks, a job for each class of its histories; and the cost of them all."""

    def __init__(self, tasks: Sequence[LikelihoodTask], method: str) -> None:
        self._tasks, self._method = tasks, method
        self._jobs = [[PLANNER.choose(part, method) for part in _classes(task)] for task in tasks]
        self.cost = total_cost(job.cost for jobs in self._jobs for job in jobs)

    def run(self, work: str) -> list[dict[History, list[arb]]]:
        """Return each task's results, or refuse the `work` if all of it does not fit the budget."""
        if not fits(self.cost):
            raise refusal(self.cost, work, self._advice())
        results: list[dict[History, list[arb]]] = [{} for _ in self._tasks]
        done, count = 0, sum(len(task.histories) for task in self._tasks)
        for jobs, found in zip(self._jobs, results, strict=True):
            for history, means in chain.from_iterable(job.run() for job in jobs):
                found[history] = means
                done += 1
                if done % 4 == 0:
                    checkpoint(work, done / count)
        return results

    def account(self) -> Account:
        """Describe a value whose plan for 15 digits this is."""
        names = sorted({job.method for jobs in self._jobs for job in jobs})
        if not names:
            return Account("exact", "none needed")
        bound = "; ".join(PLANNER.methods[name].bound for name in names)
        cost = f"about {self.cost} for 15 digits"
        return Account("+".join(names), f"{bound} (docs/proofs/logit.md)", cost)

    def _advice(self) -> str:
        if self._method != "auto" and fits(Plan(self._tasks, "auto").cost):
            return 'Use method="auto"'
        rough = [task._replace(bits=min(task.bits, first_bits(3))) for task in self._tasks]
        if fits(Plan(rough, self._method).cost):
            return "Ask for fewer digits"
        return "Use fewer attributes, occasions or households"


def checked_method(method: object, prior: Prior) -> str:
    """Return a user's `method`, unless it is quadrature for a prior that has no density."""
    name = PLANNER.checked(method)
    if name == "quadrature" and not prior._component_count():
        raise InputError(f"method 'quadrature' needs {PLANNER.methods[name].needs}")
    return name


def _classes(task: LikelihoodTask) -> list[LikelihoodTask]:
    """Sort the histories by their length and by how many attributes they touch."""
    if len(task.histories) == 1:
        return [task]
    classes = defaultdict(list)
    for history in task.histories:
        touched = sum(map(any, zip(*history.rows, strict=True)))
        classes[history.occasions.bit_length(), touched].append(history)
    return [task._replace(histories=histories) for histories in classes.values()]
