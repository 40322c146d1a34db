"""A linear form of the cells as L = Σ g_k U_k with whole knots g, and two ways to its transform."""

from collections import defaultdict
from functools import cached_property
from math import inf, prod
from typing import NamedTuple

from flint import arb, fmpq, fmpq_poly
from gmpy2 import gcd, lcm, mpq

from ..algebra.combinatorics import composition_count
from ..algebra.interpolation import Point, interpolate
from ..carlson.expectations import LinearForm
from ..carlson.integral import Integral
from ..carlson.mixtures import dirichlet_mixture
from ..carlson.problem import Column, Problem
from ..number import Cost, TooCostly, fits, require, to_fmpq, to_mpq
from ..number.resources import size_as_float, total_cost
from .spline_transform import SECONDS_PER_COMPONENT, Transform, transform_of

_HIGHEST_DEGREE = 5_000  # tuned: past this no budget would do for the interpolation
_QUICK_SECONDS = 0.5  # tuned: a mixture this small is not worth a second plan
_NEGLIGIBLE = 16  # tuned: a weight below 2^(-16 bits) is dropped, to keep Q's coefficients short


class Rounded(NamedTuple):
    """A transform, the relative error of its weights, and the weight that it leaves out."""

    transform: Transform
    relative: arb
    left_out: arb


class WeightedSum:
    """Σ form[i] u_i = `start` + `unit` · L, where U_k is the sum of the cells in `parts[k]`."""

    def __init__(self, problem: Problem, form: LinearForm) -> None:
        self.problem = problem
        level_sets = defaultdict(set)
        for cell in range(len(problem.b)):
            level_sets[form.get(cell, mpq(0))].add(cell)
        self.levels = sorted(level_sets)
        self.parts = [frozenset(level_sets[level]) for level in self.levels]
        self.start, self.end = self.levels[0], self.levels[-1]
        self.least = [sum(problem.b[i] for i in part) for part in self.parts]
        self.total = sum(problem.b) + sum(problem.c)

    @cached_property
    def spans(self) -> list[int]:
        """The most counts that each part can take."""
        columns = self.problem.columns
        return [int(sum(c for g, c in columns if not part.isdisjoint(g))) for part in self.parts]

    @cached_property
    def unit(self) -> mpq:
        """The greatest common divisor of the levels' differences."""
        levels = [level - self.start for level in self.levels]
        size = size_as_float(sum(level.denominator.bit_length() for level in levels))
        require(Cost(size * len(levels) * 1e-8, size * len(levels)), "these levels")
        numerators, denominators = zip(*map(mpq.as_integer_ratio, levels), strict=True)
        return mpq(gcd(*numerators), lcm(*denominators))

    @cached_property
    def knots(self) -> list[int]:
        """The values g_k, rising from 0."""
        return [int(self.place(level)) for level in self.levels]

    def place(self, x: mpq) -> mpq:
        """Return the value of L at which the form is x."""
        return (x - self.start) / self.unit

    def shape_elsewhere(self, x: mpq) -> mpq | None:
        """Return the least total shape of the other parts if x is a level, and otherwise None."""
        if x not in self.levels:
            return None
        k = self.levels.index(x)
        return self.total - self.least[k] - self.spans[k]

    def transform(self, bits: int | None, spare_bits: int = 0) -> Rounded:
        """Return L's transform by the quicker way, with weights good to `bits` bits or exact."""
        if not self._prefers_interpolation():
            try:
                return self._from_mixture(bits, spare_bits)
            except TooCostly as error:
                if (cost := self._interpolation_cost).seconds == inf:
                    raise
                if not fits(cost):
                    raise TooCostly(f"{error} By interpolation it takes about {cost}.") from None
        return Rounded(self._interpolated, arb(0), arb(0))

    def _prefers_interpolation(self) -> bool:
        ways = composition_count(int(sum(self.problem.c)), len(self.parts))
        components = min(ways, prod(span + 1 for span in sorted(self.spans)[:-1]))
        seconds = size_as_float(components) * SECONDS_PER_COMPONENT
        if seconds < _QUICK_SECONDS:
            return False
        return self._interpolation_cost.seconds < seconds and fits(self._interpolation_cost)

    def _from_mixture(self, bits: int | None, spare_bits: int) -> Rounded:
        rest = max(range(len(self.parts)), key=lambda k: len(self.parts[k]))
        parts = self.parts[:rest] + self.parts[rest + 1 :]  # the largest is "the other cells"
        found, weights, left_out = dirichlet_mixture(self.problem, parts, bits, spare_bits)
        shapes = [(*s[:rest], s[-1], *s[rest:-1]) for s in found]
        if bits is None:
            return Rounded(transform_of(self.knots, shapes, weights), arb(0), arb(0))
        kept, relative, smallest = {}, arb(0), arb((1, -_NEGLIGIBLE * bits))
        # Lemma 12.1: midpoints serve as the weights, if ε and the dropped weight δ are carried.
        for shape, weight in zip(shapes, weights, strict=True):
            if weight > smallest:
                kept[shape] = to_mpq(weight.mid())
                relative = relative.max(weight.rad() / weight.mid())
            else:
                left_out += abs(weight)
        transform = transform_of(self.knots, list(kept), list(kept.values()))
        return Rounded(transform, relative, left_out)

    @cached_property
    def _degree(self) -> int:
        return sum(self.spans) - int(sum(self.problem.c))

    def _integral(self, tau: int) -> Integral:
        """Return R with the rows of each part k divided by τ + g_k."""
        divisors = {
            i: tau + g for g, part in zip(self.knots, self.parts, strict=True) for i in part
        }
        columns = (
            Column({i: g / divisors[i] for i, g in entries.items()}, count)
            for entries, count in self.problem.columns
        )
        return Integral(Problem(self.problem.b, tuple(columns)))

    @cached_property
    def _interpolation_cost(self) -> Cost:
        if self._degree > _HIGHEST_DEGREE:
            return Cost(inf)
        points = self._degree + 1
        _, jobs, constant = self._integral(points).plan(None)
        seconds, memory = total_cost([*(job.cost for job in jobs), constant.cost(None)])
        bits = size_as_float(sum(self.spans) * (points + self.knots[-1]).bit_length())
        return Cost(points * (1.5 * seconds + 2e-3 + points * bits * 2e-9), memory + points * bits)

    @cached_property
    def _interpolated(self) -> Transform:
        def value(point: Point) -> list[fmpq]:
            tau = point[0] + 1
            # Lemma 12.3: Q(τ) = Π (τ + g_k)^d_k R(b, G / (τ + g), c) / R(b, G, c).
            scale = prod((tau + g) ** d for g, d in zip(self.knots, self.spans, strict=True))
            return [to_fmpq(self._integral(tau).exact() * scale)]

        (found,) = interpolate(value, [fmpq_poly([-1, 1])], [self._degree], self._degree)
        numerator = fmpq_poly(found)
        most = [shape + span for shape, span in zip(self.least, self.spans, strict=True)]
        monic = numerator / numerator[self._degree]
        return Transform(self.knots, self.least, most, self.total, monic)
