"""The posterior distribution of a linear form of the cells (docs/proofs/smoothing.md)."""

from functools import cached_property
from statistics import NormalDist
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..carlson.expectations import LinearForm
from ..carlson.marginals import require_density, sum_distribution
from ..carlson.problem import Problem
from ..integrate.distribution import Distribution
from ..integrate.inversion import exact_point, tail_quantile
from ..number import (
    Account,
    Certified,
    InputError,
    NoExactForm,
    around,
    to_arb,
    working_precision,
)
from ..number.inputs import show
from ..number.resources import size_as_float
from .spline_contour import density, lower_tail
from .spline_transform import Transform
from .weighted_sum import Rounded, WeightedSum

_FEWEST_BITS = 24  # tuned: so that some weight is certainly positive
_QUANTILE_BITS = 16  # tuned: spare bits, so that signs near the root can be told


class FormDistribution(Distribution):
    """The distribution of Σ form[i] u_i. With only two weights it is that of a sum of cells."""

    account = Account(
        "mixture+quadrature",
        "a finite mixture of Dirichlets, whose transform is inverted by the trapezoid rule with a "
        "strip bound and geometric tails; a quantile lies between two points of certain sign "
        "(docs/proofs/smoothing.md)",
    )

    def __init__(self, problem: Problem, form: LinearForm) -> None:
        require_density(problem)
        self._form, self._sum = form, WeightedSum(problem, form)
        self.start, self.end = self._sum.start, self._sum.end
        self._latest: tuple[int, _Law] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return FormDistribution, (self._sum.problem, self._form)

    def cdf(self, x: mpq) -> Certified:
        """Return P(form <= x)."""
        if len(self._sum.parts) == 2:
            return self._upper_share.cdf(self._sum.place(x))
        return super().cdf(x)

    def density(self, x: mpq) -> Certified:
        """Return the density at x, where it is continuous."""
        if self.start == self.end:
            raise InputError(f"this probability is {show(self.end)} for certain: it has no density")
        elsewhere = self._sum.shape_elsewhere(x)
        # Lemma 12.6: at a knot the density is continuous just if κ > 1.
        if elsewhere is not None and elsewhere <= 1:
            raise InputError(f"the density is infinite or has a jump at x = {show(x)}")
        if len(self._sum.parts) == 2 and self.start < x < self.end:
            return self._upper_share.density(self._sum.place(x)) / Certified(self._sum.unit)
        return super().density(x)

    def quantile(self, p: mpq) -> Certified:
        """Return the x with P(form <= x) = p."""
        if len(self._sum.parts) == 2 and 0 < p < 1:
            return self._upper_share.quantile(p) * Certified(self._sum.unit) + Certified(self.start)
        return super().quantile(p)

    @cached_property
    def _upper_share(self) -> Distribution:
        return sum_distribution(self._sum.problem, self._sum.parts[1])

    def _law(self, bits: int, spare_bits: int = 0) -> "_Law":
        bits = max(bits + spare_bits, _FEWEST_BITS)
        if self._latest is None or self._latest[0] < bits:
            with working_precision(bits + 48):
                self._latest = bits, _Law(self._sum.transform(bits, spare_bits))
        return self._latest[1]

    def _cdf(self, x: mpq, bits: int) -> arb:
        return self._law(bits).tail(self._sum.place(x), False, bits)

    def _density(self, x: mpq, bits: int) -> arb:
        found = self._law(bits).density(self._sum.place(x), self._highest_density(x), bits)
        return found / to_arb(self._sum.unit)

    def _highest_density(self, x: mpq) -> arb:
        """Bound L's density under any one component."""
        decay = self._sum.shape_elsewhere(x) or self._sum.total + 1
        gap = min(abs(level - x) for level in self._sum.levels if level != x) / self._sum.unit
        # Lemma 12.6: it is at most T κ / (π w (κ - 1)), for w the least |g_k - x| that is not 0.
        return to_arb(self._sum.total * decay / (gap * (decay - 1))) / arb.pi()

    def _quantile(self, p: mpq, bits: int) -> arb:
        law = self._law(bits, _QUANTILE_BITS + int(1 / min(p, 1 - p)).bit_length())
        return law.quantile(p, bits) * to_arb(self._sum.unit) + to_arb(self.start)

    def _exactly(self, x: mpq, is_density: bool = False) -> mpq:
        if any(shape.denominator != 1 for shape in self._sum.least):
            raise NoExactForm("this distribution gives fractions only for whole shapes")
        found = self._exact_transform.residues(self._sum.place(x), is_density)
        return found / self._sum.unit if is_density else found

    @cached_property
    def _exact_transform(self) -> Transform:
        return self._sum.transform(None).transform


class _Law:
    """L under rounded weights, with how far their errors can move a result."""

    def __init__(self, rounded: Rounded) -> None:
        self._below, self._relative, self._left_out = rounded
        self._top = self._below.knots[-1]
        self._mean, self._variance = self._below.mean_and_variance()

    @cached_property
    def _above(self) -> Transform:
        return self._below.reflected()

    def tail(self, x: mpq, is_upper: bool, bits: int) -> arb:
        """Return P(L > x) or P(L <= x), by way of the tail on x's side of the mean."""
        near = self._widened(lower_tail(*self._side(x), bits), arb(1))
        return near if is_upper == (x > self._mean) else 1 - near

    def density(self, x: mpq, highest: arb, bits: int) -> arb:
        """Return the density, given a bound on that of any one component."""
        return self._widened(density(*self._side(x), bits), highest)

    def quantile(self, p: mpq, bits: int) -> arb:
        """Enclose the x with P(L <= x) = p."""

        def tail(share: arb, is_upper: bool, bits: int) -> arb:
            return self.tail(exact_point(share) * self._top, is_upper, bits)

        return tail_quantile(tail, p, bits, self._rough_share(p)) * self._top

    def _side(self, x: mpq) -> tuple[Transform, mpq]:
        return (self._below, x) if x <= self._mean else (self._above, self._top - x)

    def _rough_share(self, p: mpq) -> float:
        """Start the search where a Gamma law would put it, taking its cube root as normal."""
        spread = size_as_float(self._variance / self._mean**2) ** 0.5 / 3
        score = NormalDist().inv_cdf(float(min(max(p, 1e-300), 1 - 1e-16)))
        root = 1 + spread * (score - spread)
        mean = float(self._mean / self._top)
        guess = mean * root * root * root
        return guess if 0 < guess < 1 else mean

    def _widened(self, value: arb, highest: arb) -> arb:
        # Lemma 12.1: the true value is within ε value + δ (the most that a component gives).
        return value * (1 + around(self._relative)) + around(self._left_out * highest)
