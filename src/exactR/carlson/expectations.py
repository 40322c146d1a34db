"""Means and covariances under a generalized Dirichlet, many from one computation.

The reductions write each cell's probability as a product of independent shares, so a moment is a
product of moments of the splits.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from math import prod
from operator import mul
from typing import Any, TypeAlias

from flint import arb
from gmpy2 import mpq

from ..algebra.combinatorics import rising
from ..algebra.symbols import has_symbols, symbolic_root, symbolic_values
from ..number import (
    Account,
    Certified,
    Cost,
    TooCostly,
    certify_each,
    checkpoint,
    require,
    to_arb,
    working_precision,
)
from ..number.costs import number_bytes
from ..number.errors import DivisionByZero
from ..number.recipe import Range
from .integral import account_of, no_account
from .job import Job, MomentTask, Monomial, raised_shapes
from .planner import FIFTEEN_DIGITS, choose, require_jobs
from .problem import Problem
from .reduction import Reduction, Split, reduce_problem

# Σ weight · u_i, for the cells i that it names; for parts, if the `Expectations` has parts.
LinearForm: TypeAlias = Mapping[int, mpq]
_Factors: TypeAlias = dict[Monomial, list[tuple[int, Monomial]]]


class Expectations:
    """Moments of degree 1 and 2 of the cells, or of the sums over some disjoint `parts`."""

    def __init__(
        self, problem: Problem, method: str = "auto", parts: Sequence[frozenset[int]] = ()
    ) -> None:
        self._problem, self._method, self._parts = problem, method, tuple(parts)
        self._known: dict[Monomial, tuple[float, Any]] = {}  # with its bits; infinite if exact

    def __reduce__(self) -> tuple[Any, ...]:
        return Expectations, (self._problem, self._method, self._parts)

    def means(self, forms: Sequence[LinearForm], name: str) -> list[Certified]:
        """Return the mean of each form."""
        weights = [0, *(g for form in forms for g in form.values())]
        within = (None, None) if has_symbols(weights) else (min(weights), max(weights))
        return self._family([(form,) for form in forms], f"the mean of {name}", within)

    def sds(self, forms: Sequence[LinearForm], name: str) -> list[Certified]:
        """Return the standard deviation of each form."""
        items = [(form, form) for form in forms]
        variances = self._family(items, f"the variance of {name}", (0, None))
        return list(map(symbolic_root if self._problem.has_symbols else Certified.sqrt, variances))

    def covariances(self, forms: Sequence[LinearForm], name: str) -> list[list[Certified]]:
        """Return the matrix of the forms' covariances."""
        size = len(forms)
        require(Cost(size**2 * 1e-5, size**2 * 1e3), f"a {size:,} × {size:,} covariance matrix")
        pairs = [(i, k) for i in range(size) for k in range(i, size)]
        values = self._family([(forms[i], forms[k]) for i, k in pairs], f"a covariance of {name}")
        found = dict(zip(pairs, values, strict=True))
        return [[found[min(i, k), max(i, k)] for k in range(size)] for i in range(size)]

    def plan(
        self, monomials: Iterable[Monomial], bits: int | None
    ) -> tuple[list[MomentTask], list[Job]]:
        """Return the work that these monomials need."""
        tasks = list(self._tasks(self._factors(monomials), bits).values())
        return tasks, choose(tasks, self._method)

    @cached_property
    def _reduction(self) -> Reduction:
        return reduce_problem(self._problem, self._parts)

    def _family(
        self, items: Sequence[tuple[LinearForm, ...]], name: str, within: Range = (None, None)
    ) -> list[Certified]:
        names, account = [name] * len(items), partial(self._account, items)
        exacts = partial(self._evaluate, items, None)
        if self._problem.has_symbols:
            return symbolic_values(names, exacts, account)
        within = (None, None) if self._problem.is_signed else within
        balls = partial(self._evaluate, items)
        return certify_each(names, account, balls=balls, exacts=exacts, within=within)

    def _account(self, items: Sequence[tuple[LinearForm, ...]]) -> Account:
        bits = None if self._problem.has_symbols else FIFTEEN_DIGITS
        try:
            return account_of(self.plan(_monomials(items), bits)[1], bits)
        except TooCostly as error:
            return no_account(error)

    def _evaluate(self, items: Sequence[tuple[LinearForm, ...]], bits: int | None) -> list[Any]:
        """Return the mean of each single form, and the covariance of each pair."""
        terms = sum(prod(map(len, item)) for item in items)
        require(Cost(terms * 4e-6, terms * number_bytes(bits or 0)), "these moments")
        if bits is None:
            moments = self._moments(_monomials(items), None)
            return self._combine(items, moments, partial(mul, mpq(1)))
        # A covariance is smaller than its two terms by about the size of the sample.
        size = sum(self._problem.b) + sum(map(abs, self._problem.c))
        cancelled = 4 + int(size).bit_length() if any(len(item) == 2 for item in items) else 0
        with working_precision(bits + cancelled + 32):
            moments = self._moments(_monomials(items), bits + cancelled, cancelled)
            return self._combine(items, moments, to_arb)

    @staticmethod
    def _combine(
        items: Sequence[tuple[LinearForm, ...]], moments: Mapping[Monomial, Any], number: Any
    ) -> list[Any]:
        def expected(*forms: LinearForm) -> Any:
            choices = product(*(form.items() for form in forms))
            total = number(0)
            for choice in choices:
                cells, weights = zip(*choice, strict=True)
                total = total + moments[tuple(sorted(cells))] * number(prod(weights))
            return total

        results = []
        for item in items:
            checkpoint("the moments")
            centre = prod(map(expected, item)) if len(item) == 2 else 0
            results.append(expected(*item) - centre)
        return results

    def _moments(
        self, monomials: set[Monomial], bits: int | None, cancelled: int = 0
    ) -> dict[Monomial, Any]:
        needed = float("inf") if bits is None else bits
        missing = sorted(m for m in monomials if self._known.get(m, (-1,))[0] < needed)
        factors = self._factors(missing)
        tasks = self._tasks(factors, bits, cancelled)
        jobs = choose(list(tasks.values()), self._method)
        require_jobs(jobs, list(tasks.values()), self._method, "these moments")
        local: dict[tuple[int, Monomial], Any] = {}
        for (k, task), job in zip(tasks.items(), jobs, strict=True):
            whole, *values = job.run()
            if whole == 0:
                raise DivisionByZero("R is zero, so the distribution is not defined")
            if isinstance(whole, arb) and whole.contains(0):
                return dict.fromkeys(monomials, arb("nan"))
            local.update(
                {(k, m): v / whole for m, v in zip(task.monomials[1:], values, strict=True)}
            )
        for monomial, pieces in factors.items():
            checkpoint("the moments")
            for piece in pieces:
                if piece not in local:
                    share = self._dirichlet_moment(*piece)
                    local[piece] = share if bits is None else to_arb(share)
            self._known[monomial] = needed, prod(local[piece] for piece in pieces)
        known = {monomial: self._known[monomial] for monomial in monomials}
        is_rounded = bits is not None
        return {
            m: to_arb(v) if is_rounded and isinstance(v, mpq) else v for m, (_, v) in known.items()
        }

    @cached_property
    def _places(self) -> dict[int, tuple[int, int]]:
        """The split of each cell and group, and its place there."""
        splits = enumerate(self._reduction.splits)
        return {m: (k, place) for k, split in splits for place, m in enumerate(split.members)}

    @cached_property
    def _totals(self) -> list[mpq]:
        return [sum(split.problem.b) for split in self._reduction.splits]

    def _factors(self, monomials: Iterable[Monomial]) -> _Factors:
        """Write each monomial as monomials of the splits."""
        if self._parts:
            return {monomial: [(0, monomial)] for monomial in monomials}
        factors = {}
        for monomial in monomials:
            checkpoint("the moments")
            found = defaultdict(list)
            for member in monomial:
                while member in self._places:
                    k, place = self._places[member]
                    found[k].append(place)
                    member = self._reduction.splits[k].group
            factors[monomial] = [(k, tuple(sorted(places))) for k, places in found.items()]
        return factors

    def _tasks(
        self, factors: _Factors, bits: int | None, cancelled: int = 0
    ) -> dict[int, MomentTask]:
        splits = self._reduction.splits
        # Where the density changes sign R may be zero, and then no moment is defined.
        wanted: dict[int, set[Monomial]] = {
            k: set() for k, split in enumerate(splits) if factors and split.changes_sign
        }
        for pieces in factors.values():
            for k, monomial in pieces:
                if self._is_core(splits[k]):
                    wanted.setdefault(k, set()).add(monomial)
        parts = self._reduction.top_parts if self._parts else ()
        return {
            k: MomentTask(
                splits[k].problem, bits, [(), *sorted(ms)], parts if ms else (), cancelled=cancelled
            )
            for k, ms in wanted.items()
        }

    def _is_core(self, split: Split) -> bool:
        is_everything = any(len(part) == len(self._problem.b) for part in self._parts)
        return bool(split.problem.columns) and not is_everything

    def _dirichlet_moment(self, k: int, monomial: Monomial) -> mpq:
        b: Any = self._reduction.splits[k].problem.b
        if self._parts:
            b = {i: sum(b[m] for m in self._reduction.top_parts[i]) for i in monomial}
        return raised_shapes(b, monomial) / rising(self._totals[k], len(monomial))


def _monomials(items: Iterable[tuple[LinearForm, ...]]) -> set[Monomial]:
    found: set[Monomial] = set()
    for item in items:
        found.update((i,) for form in item for i in form)
        found.update(tuple(sorted(choice)) for choice in product(*item))
    return found
