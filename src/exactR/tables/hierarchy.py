"""The hierarchical Dirichlet-multinomial model for one set of categories.

Area s draws its counts from p_s ~ Dirichlet(μτ), with μ ~ Dirichlet(k) and τ symmetric F. Every
probability here is that of one ordering of the observations, without multinomial coefficients.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.gamma_values import closed_value
from ..floats import DOUBLES, SPLIT_DOUBLES, narrowest
from ..number import Account, Certified, Cost, certify, require, working_precision
from ..number.costs import slowdown
from ..number.inputs import show
from ..number.resources import size_as_float
from .counts import Counts, Shapes, column_totals, row_totals
from .numerator import Numerators
from .positive_product import BALL_LISTS, Form
from .power_moments import PowerMoments, Weights
from .scaled_floats import OutOfRange, ScaledFloats

_BOUND = "the trapezoid rule's strip bound and tails in ln τ (docs/proofs/tables.md)"
_FEWEST_FOR_FLOATS = 1000  # tuned: with fewer observations, balls are quicker than NumPy


class Workspace:
    """Partial results that one data set's integrals share. They are never pickled."""

    def __init__(self, totals: tuple[int, ...], nu: mpq) -> None:
        self._totals = totals
        self.nu = nu
        self._numerators: dict[Form, Numerators] = {}
        self._weights: dict[int, Weights] = {}
        self._latest: dict[tuple[Any, ...], PowerMoments] = {}

    @contextmanager
    def precision(self, totals: tuple[int, ...], bits: int, cost: Cost) -> Iterator[int]:
        """Run a block at the precision that `bits` take, if its cost fits the budget."""
        require(
            cost,
            f"the pooled evidence of {show(sum(totals))} observations",
            "Use fewer areas or digits, or only the direct Bayes factor (--no-pool)",
        )
        spare = sum(totals).bit_length() + 16
        # Rounded up to whole words, which costs nothing and lets near precisions share their work.
        precision = -(-(bits + spare + int(self.nu).bit_length()) // 64) * 64
        with working_precision(precision):
            yield precision

    def numerators(self, form: Form) -> Numerators:
        """Return the builder of polynomials in one form."""
        return self._numerators.setdefault(form, Numerators(form))

    def left_out(self, totals: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
        """Return the data's sizes and n if an area of size n was emptied, or else these and 0."""
        lacking = sum(self._totals) - sum(totals)
        is_left_out = len(totals) == len(self._totals) and lacking > 0
        return (self._totals, lacking) if is_left_out else (totals, 0)

    def moments(self, totals: tuple[int, ...], precision: int, shift: mpq | int) -> PowerMoments:
        """Return the integrals of the powers of τ, for areas of these sizes."""
        key = (totals, precision, shift)
        if key not in self._latest:
            near = self._weights.setdefault(precision, Weights(self._totals, self.nu))
            is_alone = len(totals) < len(self._totals)  # one area has nothing to share
            weights = Weights(totals, self.nu, None if is_alone else near)
            self._latest = {key: PowerMoments(weights, shift)}
        return self._latest[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self._totals, self.nu)


class Hierarchy:
    """The model, with a row of `counts` for each area."""

    def __init__(self, name: str, counts: Counts, k: Shapes, workspace: Workspace) -> None:
        self.name = name
        self.counts = counts
        self.k = k
        self.workspace = workspace
        self.evidence = self._probability(counts)

    def area_evidence(self, area: int, given: str) -> Certified:
        """Return the probability of an area's counts given "others", "all" or "none"."""
        if given == "none" or not any(self.counts[area]):
            return self._probability(with_area(self.counts, area, "none"))
        changed = self._probability(with_area(self.counts, area, given))
        return changed / self.evidence if given == "all" else self.evidence / changed

    def mean(self, area: int | None) -> list[Certified]:
        """Return the posterior mean of μ, or of an area's probabilities."""
        size = len(self.k)
        extended = [(*self.counts, tuple(int(i == j) for j in range(size))) for i in range(size)]
        if area is None or not any(self.counts[area]):
            # μ_i is the chance of category i for the first observation from a new area.
            return [self._probability(counts) / self.evidence for counts in extended]
        # E (n_i + μ_i τ) / (n + τ): the areas share the numerators, and differ in one total.
        totals = tuple(n + 1 if s == area else n for s, n in enumerate(row_totals(self.counts)))
        own = self._integral(self.counts, totals)
        return [
            (n * own + self._integral(counts, totals)) / self.evidence
            for n, counts in zip(self.counts[area], extended, strict=True)
        ]

    def concentration_moment(self, power: mpq) -> Certified:
        """Return the posterior mean of τ^power, for |power| < ν/2."""
        return self._integral(self.counts, row_totals(self.counts), power) / self.evidence

    def _probability(self, counts: Counts) -> Certified:
        totals = row_totals(counts)
        if max(totals) > 1 and len(self.k) > 1:
            return self._integral(counts, totals)
        product = GammaProduct()  # τ cancels, and the observations are draws from μ
        product.times_sequence_probability(column_totals(counts), self.k)
        return closed_value(f"the evidence of the {self.name}", product)

    def _integral(self, counts: Counts, totals: tuple[int, ...], shift: mpq | int = 0) -> Certified:
        cost = f"a polynomial of degree {show(sum(totals))}, and one integral"
        return certify(
            f"the pooled evidence of the {self.name}",
            Account("quadrature", _BOUND, cost),
            ball=partial(_ball, self.workspace, counts, self.k, self.counts, totals, shift),
            within=(0, None if shift else 1),
        )


def with_area(counts: Counts, area: int, given: str) -> Counts:
    """Return the counts with an area alone ("none"), twice ("all") or emptied ("others")."""
    own = counts[area]
    if given == "others":
        return (*counts[:area], (0,) * len(own), *counts[area + 1 :])
    return (*counts, own) if given == "all" else (own,)


def _ball(
    workspace: Workspace,
    counts: Counts,
    k: Shapes,
    usual: Counts,
    totals: tuple[int, ...],
    shift: mpq | int,
    bits: int,
) -> arb:
    """Return a ball around E τ^shift Π (μ_i τ)_(counts) / Π (τ)_(totals)."""
    totals, lacking = workspace.left_out(totals)

    def in_form(form: Form) -> arb:
        # A Bayes factor takes three numerators, and should be refused before the first.
        own = form.bits_of_balls(bits)
        polynomial, moments = numerator_cost(totals, bits), moments_cost(totals, own)
        cost = Cost(3 * polynomial.seconds + moments.seconds, polynomial.memory + moments.memory)
        with workspace.precision(totals, own, cost) as precision:
            numerators = workspace.numerators(form)
            first, coefficients = numerators.polynomial(counts, k, usual)
            if lacking:  # P (τ)_n over the whole of Q, whose integrals all the areas share
                first, coefficients = numerators.times_rising(first, coefficients, lacking)
            return workspace.moments(totals, precision, shift).mean(form, first, coefficients, bits)

    # The roundings number about N; the ball has their true count.
    floats = narrowest(bits, sum(totals), (DOUBLES, SPLIT_DOUBLES))
    if floats.bits and sum(totals) >= _FEWEST_FOR_FLOATS:
        with suppress(OutOfRange):
            return in_form(ScaledFloats(floats))
    return in_form(BALL_LISTS)


def numerator_cost(totals: tuple[int, ...], bits: int) -> Cost:
    """Estimate one polynomial P from the areas' sizes."""
    degree, words = min(size_as_float(sum(totals)), 1e150), 1 + bits / 64
    return Cost(1e-5 * degree + 2e-7 * degree**1.5 * words**0.9, 8 * degree * (100 + 8 * words))


def moments_cost(totals: tuple[int, ...], bits: int) -> Cost:
    """Estimate the integrals of all the powers of τ."""
    degree = min(size_as_float(sum(totals)), 1e150)
    nodes = bits * (2 + math.log1p(degree)) + 4 * math.sqrt(degree * bits)
    series = (bits / 3) * (min(degree, bits) + 10) * (bits / 30 + 3)
    products = nodes * node_products(totals, bits) + degree * bits / 2 + series
    return Cost(products * 1.5e-7 * slowdown(bits, 1100), (degree + 30 * nodes) * (100 + bits / 8))


def node_products(totals: tuple[int, ...], bits: int) -> float:
    """Estimate one weight, in products of balls."""
    sizes = len(set(totals))
    return 60 + 8 * sizes + min(size_as_float(max(totals)), sizes * (64.0 + bits)) / 2
