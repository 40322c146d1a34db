"""The hierarchical Dirichlet-multinomial model for one set of categories.

Area s draws its counts from p_s ~ Dirichlet(μτ), with μ ~ Dirichlet(k) and τ symmetric F. Every
probability here is that of one ordering of the observations, without multinomial coefficients.
"""

import math
from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.gamma_values import closed_value
from ..number import Account, Certified, Cost, certify, require, working_precision
from ..number.inputs import show
from ..number.resources import size_as_float
from .concentration import Concentration, Weights
from .counts import Counts, Shapes, column_totals, row_totals
from .numerator import Numerators

_BOUND = "the trapezoid rule's strip bound and geometric tails in ln τ (docs/proofs/tables.md)"


class Workspace:
    """Partial results that one data set's integrals share. They are never pickled."""

    def __init__(self, totals: tuple[int, ...], nu: mpq) -> None:
        self._totals = totals
        self._nu = nu
        self._numerators = Numerators()
        self._weights: dict[int, Weights] = {}
        self._latest: dict[tuple[tuple[int, ...], int], Concentration] = {}

    def integral(self, counts: Counts, k: Shapes, totals: tuple[int, ...], bits: int) -> arb:
        """Return a ball around E Π (μ_i τ)_(counts) / Π (τ)_(totals)."""
        # A Bayes factor takes three such integrals, and should be refused before the first.
        seconds, memory = integral_cost(totals, bits)
        require(
            Cost(3 * seconds, memory),
            f"the pooled evidence of {show(sum(totals))} observations",
            "Use fewer areas or digits, or only the direct Bayes factor (--no-pool)",
        )
        spare = sum(totals).bit_length() + 16
        # Rounded up to whole words, which costs nothing and lets near precisions share their work.
        precision = -(-(bits + spare + int(self._nu).bit_length()) // 64) * 64
        with working_precision(precision):
            numerator = self._numerators.polynomial(counts, k)
            return self._concentration(totals, precision).mean(numerator, bits)

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self._totals, self._nu)

    def _concentration(self, totals: tuple[int, ...], precision: int) -> Concentration:
        if (totals, precision) not in self._latest:
            if len(totals) < len(self._totals):  # one area alone has nothing to share
                weights = Weights(totals, self._nu)
            else:
                weights = self._weights.setdefault(precision, Weights(self._totals, self._nu))
            self._latest = {(totals, precision): Concentration(totals, weights)}
        return self._latest[totals, precision]


class Hierarchy:
    """The model, with a row of `counts` for each area."""

    def __init__(self, name: str, counts: Counts, k: Shapes, workspace: Workspace) -> None:
        self._name = name
        self._counts = counts
        self._k = k
        self._workspace = workspace
        self.evidence = self._probability(counts)

    def area_evidence(self, area: int, given: str) -> Certified:
        """Return the probability of an area's counts given "others", "all" or "none"."""
        counts, own = self._counts, self._counts[area]
        if given == "none" or not any(own):
            return self._probability((own,))
        if given == "all":
            return self._probability((*counts, own)) / self.evidence
        # The area is emptied, not removed, so that the other areas' partial products stay valid.
        others = (*counts[:area], (0,) * len(own), *counts[area + 1 :])
        return self.evidence / self._probability(others)

    def mean(self, area: int | None) -> list[Certified]:
        """Return the posterior mean of μ, or of an area's probabilities."""
        size = len(self._k)
        extended = [(*self._counts, tuple(int(i == j) for j in range(size))) for i in range(size)]
        if area is None or not any(self._counts[area]):
            # μ_i is the chance of category i for the first observation from a new area.
            return [self._probability(counts) / self.evidence for counts in extended]
        # E (n_i + μ_i τ) / (n + τ): the areas share the numerators, and differ in one total.
        totals = tuple(n + (s == area) for s, n in enumerate(row_totals(self._counts)))
        own = self._integral(self._counts, totals)
        return [
            (n * own + self._integral(counts, totals)) / self.evidence
            for n, counts in zip(self._counts[area], extended, strict=True)
        ]

    def _probability(self, counts: Counts) -> Certified:
        totals = row_totals(counts)
        if max(totals) > 1 and len(self._k) > 1:
            return self._integral(counts, totals)
        product = GammaProduct()  # τ cancels, and the observations are draws from μ
        product.times_sequence_probability(column_totals(counts), self._k)
        return closed_value(f"the evidence of the {self._name}", product)

    def _integral(self, counts: Counts, totals: tuple[int, ...]) -> Certified:
        cost = f"a polynomial of degree {show(sum(totals))}, and one integral"
        return certify(
            f"the pooled evidence of the {self._name}",
            Account("quadrature", _BOUND, cost),
            ball=partial(self._workspace.integral, counts, self._k, totals),
        )


def integral_cost(totals: tuple[int, ...], bits: int) -> Cost:
    """Estimate one integral from the areas' sizes."""
    degree = min(size_as_float(sum(totals)), 1e150)
    words = 1 + bits / 64
    polynomial = 1e-5 * degree + 2e-7 * degree**1.5 * words**0.7
    nodes = bits**2 / 8 + 4 * math.sqrt(degree * bits)
    factors = 8 + len(set(totals)) + min(degree, len(set(totals)) * 64 * words) / 20
    quadrature = nodes * factors * 1e-6 * (0.3 + words**1.6 / 80)
    return Cost(polynomial + quadrature, (8 * degree + 2 * nodes) * (100 + 8 * words))
