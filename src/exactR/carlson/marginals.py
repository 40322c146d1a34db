"""The posterior of sums of cells: a finite mixture of Dirichlets, and so of Betas for one sum."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from ..integrate.inversion import increasing_root, rational_quantile
from ..number import (
    Account,
    Certified,
    InputError,
    around,
    certify,
    to_arb,
    working_precision,
)
from ..number.errors import DivisionByZero
from ..number.inputs import rational, show
from . import contraction
from .beta_mixture import BetaMixture, exact_cdf, exact_density
from .hierarchy import build_hierarchy
from .job import Task
from .planner import require_jobs
from .problem import Problem
from .reduction import reduce_problem
from .slices import Slices

_ACCOUNT = Account(
    "contraction",
    "a finite mixture of Beta distributions, with Chernoff's bound on any that are cut; a "
    "quantile lies between two points of certain sign (docs/proofs/carlson.md)",
)


class Mixture(NamedTuple):
    """Dirichlet shapes with their weights, and the weight of those left out; together 1."""

    shapes: list[tuple[mpq, ...]]
    weights: list[Any]
    left_out: Any


def dirichlet_mixture(
    problem: Problem, parts: Sequence[frozenset[int]], bits: int | None
) -> Mixture:
    """Return the joint law of the sums over disjoint parts, in balls or, for None, exactly.

    Each component has a shape for each part, and a last one for the other cells if there are any.
    """
    reduction = reduce_problem(problem, parts)
    top, members = reduction.splits[0].problem, reduction.top_parts
    if not top.columns or len(members[0]) == len(top.b):
        shapes = tuple(sum(top.b[m] for m in part) for part in members)
        rest = sum(top.b) - sum(shapes)
        number = mpq if bits is None else arb
        return Mixture([shapes + (rest,) * (rest > 0)], [number(1)], number(0))
    task = Task(top, bits, parts=members)
    job = contraction.prepare_mixture(task)
    assert job is not None  # real exponents that are not nested go to `Slices`
    require_jobs([replace(job, method="contraction")], [task], "contraction", "this distribution")
    pairs = job.run()
    whole = sum(weight for _, weight in pairs)
    if whole == 0:
        raise DivisionByZero("R is zero, so the distribution is not defined")
    return Mixture(
        [shapes for shapes, _ in pairs if shapes is not None],
        [weight / whole for shapes, weight in pairs if shapes is not None],
        sum(weight for shapes, weight in pairs if shapes is None) / whole,
    )


class SumDistribution:
    """The distribution of the sum of some cells' probabilities."""

    def __init__(self, problem: Problem, cells: frozenset[int]) -> None:
        self._problem, self._cells = problem, cells
        self._is_everything = len(cells) == len(problem.b)
        self._latest: tuple[int, BetaMixture, arb] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return SumDistribution, (self._problem, self._cells)

    def cdf(self, x: object) -> Certified:
        """Return P(sum <= x)."""
        point = rational(x, "x")
        if not 0 < point < 1 or self._is_everything:
            return Certified(int(point >= 1))
        if self._slices:
            return self._slices.cdf(point)
        ball, exact = partial(self._cdf, point), partial(self._exactly, exact_cdf, point)
        return certify("the distribution function", _ACCOUNT, ball=ball, exact=exact)

    def density(self, x: object) -> Certified:
        """Return the density at x, for 0 < x < 1."""
        point = rational(x, "x")
        if self._is_everything:
            raise InputError("the sum of all the cells is 1, so it has no density")
        if not 0 < point < 1:
            raise InputError(f"x must lie strictly between 0 and 1, not at {show(point)}")
        if self._slices:
            return self._slices.density(point)
        ball, exact = partial(self._density, point), partial(self._exactly, exact_density, point)
        return certify("the density", _ACCOUNT, ball=ball, exact=exact)

    def quantile(self, p: mpq) -> Certified:
        """Return the x with P(sum <= x) = p."""
        if any(min(e.values()) < 0 and c % 2 for e, c in self._problem.columns if e):
            raise InputError(
                "a quantile needs a density, but G has a negative entry under an odd c"
            )
        if self._is_everything or p in (0, 1):
            return Certified(1 if self._is_everything else p)
        if self._slices:
            return self._slices.quantile(p)
        ball = partial(self._quantile, p)
        exact = partial(rational_quantile, ball, partial(self._exactly, exact_cdf), p)
        return certify("the quantile", _ACCOUNT, ball=ball, exact=exact)

    @cached_property
    def _slices(self) -> Slices | None:
        """The way by quadrature, if the distribution is no finite mixture."""
        if self._problem.is_polynomial:
            return None
        reduction = reduce_problem(self._problem, [self._cells])
        top, parts = reduction.splits[0].problem, reduction.top_parts
        return Slices(top, parts[0]) if build_hierarchy(top, (), parts) is None else None

    def _mixture(self, bits: int) -> tuple[BetaMixture, arb]:
        if self._latest is None or self._latest[0] < bits:
            with working_precision(bits + 32):
                shapes, weights, left_out = dirichlet_mixture(self._problem, [self._cells], bits)
                self._latest = bits, BetaMixture(shapes, weights), around(left_out)
        return self._latest[1:]

    def _cdf(self, x: mpq, bits: int) -> arb:
        mixture, left_out = self._mixture(bits)
        return mixture.cdf(x, bits) + left_out

    def _density(self, x: mpq, bits: int) -> arb:
        mixture, left_out = self._mixture(bits)
        return mixture.density(x) + left_out * to_arb(mixture.total / (x * (1 - x)))

    def _quantile(self, p: mpq, bits: int) -> arb:
        tail_bits = int(1 / min(p, 1 - p)).bit_length()
        mixture, left_out = self._mixture(bits + 16 + tail_bits)

        def excess(x: arb, bits: int) -> arb:
            bits += tail_bits * (p > 0.5)  # near 1, it is the difference from 1 that counts
            with working_precision(bits + 48):
                return mixture.cdf(x, bits) - to_arb(p) + left_out

        return increasing_root(excess, mpq(0), mpq(1), bits, mixture.rough_quantile(p))

    def _exactly(self, function: Any, x: mpq) -> mpq:
        shapes, weights, _ = dirichlet_mixture(self._problem, [self._cells], None)
        return function(shapes, weights, x)
