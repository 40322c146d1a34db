"""The posterior distribution of a linear form of the cells (docs/proofs/smoothing.md)."""

from collections import defaultdict
from functools import cached_property, partial
from statistics import NormalDist
from typing import Any

from flint import arb
from gmpy2 import gcd, lcm, mpq

from ..carlson.expectations import LinearForm
from ..carlson.marginals import Mixture, SumDistribution, dirichlet_mixture
from ..carlson.problem import Problem
from ..integrate.inversion import increasing_root, rational_quantile
from ..number import (
    Account,
    Certified,
    Cost,
    NoExactForm,
    around,
    certify,
    require,
    to_arb,
    to_mpq,
    working_precision,
)
from ..number.balls import magnitude
from ..number.resources import size_as_float
from .spline_contour import lower_tail
from .spline_transform import Transform, transform_of

_ACCOUNT = Account(
    "contraction+quadrature",
    "a finite mixture of Dirichlets, whose transform is inverted by the trapezoid rule with a "
    "strip bound and geometric tails; a quantile lies between two points of certain sign "
    "(docs/proofs/smoothing.md)",
)


class FormDistribution:
    """The distribution of Σ form[i] u_i, which is `start` + `unit` · L for whole knots of L."""

    def __init__(self, problem: Problem, form: LinearForm) -> None:
        self._problem, self._form = problem, form
        level_sets = defaultdict(set)
        for cell in range(len(problem.b)):
            level_sets[form.get(cell, mpq(0))].add(cell)
        levels = sorted(level_sets)
        self._parts = [frozenset(level_sets[level]) for level in levels]
        self._start, self._end = levels[0], levels[-1]
        self._levels = [level - self._start for level in levels]
        self._latest: _RoundedLaw | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return FormDistribution, (self._problem, self._form)

    def cdf(self, x: mpq) -> Certified:
        """Return P(form <= x)."""
        if not self._start < x < self._end:
            return Certified(int(x >= self._end))
        if len(self._parts) == 2:
            return self._upper_share.cdf((x - self._start) / self._levels[1])
        ball, exact = partial(self._cdf, x), partial(self._exact_cdf, x)
        return certify("the distribution function", _ACCOUNT, ball=ball, exact=exact)

    def quantile(self, p: mpq) -> Certified:
        """Return the x with P(form <= x) = p."""
        if p in (0, 1) or len(self._parts) == 1:
            return Certified(self._end if p else self._start)
        if len(self._parts) == 2:
            return self._upper_share.quantile(p) * Certified(self._levels[1]) + Certified(
                self._start
            )
        ball = partial(self._quantile, p)
        exact = partial(rational_quantile, ball, self._exact_cdf, p)
        return certify("the quantile", _ACCOUNT, ball=ball, exact=exact)

    @cached_property
    def _upper_share(self) -> SumDistribution:
        return SumDistribution(self._problem, self._parts[1])

    @cached_property
    def _unit(self) -> mpq:
        size = size_as_float(sum(level.denominator.bit_length() for level in self._levels))
        require(Cost(size * len(self._levels) * 1e-8, size * len(self._levels)), "these levels")
        numerators, denominators = zip(*map(mpq.as_integer_ratio, self._levels), strict=True)
        return mpq(gcd(*numerators), lcm(*denominators))

    @cached_property
    def _knots(self) -> list[int]:
        return [int(level / self._unit) for level in self._levels]

    def _mixture(self, bits: int | None) -> Mixture:
        """Return the law of the level sets' sums. The largest is left to be "the other cells"."""
        rest = max(range(len(self._parts)), key=lambda k: len(self._parts[k]))
        parts = self._parts[:rest] + self._parts[rest + 1 :]
        mixture = dirichlet_mixture(self._problem, parts, bits)
        return mixture._replace(shapes=[(*s[:rest], s[-1], *s[rest:-1]) for s in mixture.shapes])

    def _law(self, bits: int) -> "_RoundedLaw":
        bits = max(bits, 24)  # so that some weight is certainly positive
        if self._latest is None or self._latest.bits < bits:
            with working_precision(bits + 48):
                self._latest = _RoundedLaw(self._knots, self._mixture(bits), bits)
        return self._latest

    def _cdf(self, x: mpq, bits: int) -> arb:
        return self._law(bits).excess((x - self._start) / self._unit, mpq(0), bits)

    def _quantile(self, p: mpq, bits: int) -> arb:
        law = self._law(bits + 16 + int(1 / min(p, 1 - p)).bit_length())
        return law.quantile(p, bits) * to_arb(self._unit) + to_arb(self._start)

    def _exact_cdf(self, x: mpq) -> mpq:
        shapes = (sum(self._problem.b[cell] for cell in part) for part in self._parts)
        if any(shape.denominator != 1 for shape in shapes):
            raise NoExactForm("this distribution gives fractions only for whole shapes")
        mixture = self._mixture(None)
        transform = transform_of(self._knots, mixture.shapes, mixture.weights)
        return transform.exact_cdf((x - self._start) / self._unit)


class _RoundedLaw:
    """L under the midpoints of the weights, and how far that can move a probability."""

    def __init__(self, knots: list[int], mixture: Mixture, bits: int) -> None:
        self.bits, self._top = bits, knots[-1]
        self._relative, self._absolute = arb(0), mixture.left_out
        kept, smallest = {}, arb((1, -16 * bits))
        for shape, weight in zip(mixture.shapes, mixture.weights, strict=True):
            if weight > smallest:
                kept[shape] = to_mpq(weight.mid())
                self._relative = self._relative.max(weight.rad() / weight.mid())
            else:
                self._absolute += abs(weight)
        self._below = transform_of(knots, list(kept), list(kept.values()))
        self._mean, self._variance = self._below.mean_and_variance()

    @cached_property
    def _above(self) -> Transform:
        return self._below.reflected()

    def excess(self, x: mpq, p: mpq, bits: int) -> arb:
        """Return P(L <= x) - p, by way of the tail on x's side of the mean."""
        if x <= self._mean:
            return self._widened(lower_tail(self._below, x, bits)) - to_arb(p)
        return to_arb(1 - p) - self._widened(lower_tail(self._above, self._top - x, bits))

    def quantile(self, p: mpq, bits: int) -> arb:
        """Enclose the root of the excess."""

        def excess(x: arb, bits: int) -> arb:
            size = size_as_float(abs(magnitude(x)))
            require(Cost(size * 1e-6, size), "a quantile so near the end of its range")
            return self.excess(to_mpq(x), p, bits)

        return increasing_root(excess, mpq(0), mpq(self._top), bits, self._rough_quantile(p))

    def _rough_quantile(self, p: mpq) -> float:
        """Start the search where a Gamma law would put it, taking its cube root as normal."""
        spread = size_as_float(self._variance / self._mean**2) ** 0.5 / 3
        score = NormalDist().inv_cdf(float(min(max(p, 1e-300), 1 - 1e-16)))
        root = 1 + spread * (score - spread)
        mean = size_as_float(self._mean)
        guess = mean * root * root * root
        return guess if 0 < guess < self._top else mean

    def _widened(self, tail: arb) -> arb:
        return tail * (1 + around(self._relative)) + around(self._absolute)
