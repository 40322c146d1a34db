"""The two laws of an outcome. A row adds y η - n ψ(η) and a constant to the log likelihood.

η is the linear predictor and n the number of trials, which is 1 for a Poisson count. The mean of
one trial is ψ'(η), and its variance ψ''(η).
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb

from ..floats import BALLS, Arithmetic, Array
from ..floats.double_functions import exp_doubles
from ..floats.double_words import Doubles
from ..integrate.lattice import floored_exp, log_secant

LARGEST_LOG_RATE = 36.0  # proved: Lemma 15.6


class Terms(NamedTuple):
    """Σ n ψ over the rows, which lie along the first axis; and each row's ψ' and ψ'', if wanted."""

    total: Array
    mean: Array = None
    variance: Array = None


class Poisson:
    """Poisson counts: ψ(η) = e^η."""

    name = "poisson"
    is_bounded = False  # whether ψ' <= 1

    def log_constant(self, y: int, n: int) -> arb:
        """Return the part of a row's log likelihood that does not depend on η."""
        return -arb(y + 1).lgamma()

    def guess(self, y: Doubles, n: Doubles) -> Doubles:
        """Return about the η that fits each row by itself."""
        return np.log((y + 0.5) / (n + 0.5))

    def estimates(self, eta: Doubles) -> tuple[Doubles, Doubles, Doubles]:
        """Return ψ, ψ' and ψ'' in NumPy's floats, with no bound."""
        rate = np.exp(eta)
        return rate, rate, rate

    def skew(self, mean: Doubles) -> Doubles:
        """Return ψ''' / ψ''."""
        return np.ones_like(mean)

    def terms(
        self, numbers: Arithmetic, parts: Sequence[Array], n: Array, slopes: bool = False
    ) -> Terms:
        """Return the terms where η is the sum of `parts`. Floats cap η at `LARGEST_LOG_RATE`."""
        if numbers is BALLS:
            rate = _rate(parts)
        else:
            eta = reduce(numbers.plus, parts)
            capped = np.where(eta.real > LARGEST_LOG_RATE, LARGEST_LOG_RATE, eta)
            rate = floored_exp(numbers, capped)
        return Terms(numbers.total(numbers.times(rate, n)), rate, rate)

    def excess(self, mean: Doubles, rest: Doubles, angle: Doubles, delta: Doubles) -> Doubles:
        """Bound how far Re ψ(η + i angle) - δ ψ(η) can lie below ψ's tangent of slope `mean`."""
        # Lemma 15.3: by μ (ln sec θ + 2 δ sec θ), while δ sec θ <= 1/2.
        secant = log_secant(angle)
        lost = 2 * delta * exp_doubles(secant)
        return np.where(lost < 0.99, mean * (secant + lost), np.inf)


class Binomial:
    """Successes out of trials: ψ(η) = ln(1 + e^η). The methods mean what `Poisson`'s do."""

    name = "binomial"
    is_bounded = True

    def log_constant(self, y: int, n: int) -> arb:
        if y in (0, n):
            return arb(0)
        return arb(n + 1).lgamma() - arb(y + 1).lgamma() - arb(n - y + 1).lgamma()

    def guess(self, y: Doubles, n: Doubles) -> Doubles:
        return np.log((y + 0.5) / (n - y + 0.5))

    def estimates(self, eta: Doubles) -> tuple[Doubles, Doubles, Doubles]:
        odds = np.exp(-np.abs(eta))
        larger = 1 / (1 + odds)
        smaller = odds * larger
        psi = np.maximum(eta, 0) + np.log1p(odds)
        return psi, np.where(eta > 0, larger, smaller), larger * smaller

    def skew(self, mean: Doubles) -> Doubles:
        return 1 - 2 * mean

    def terms(
        self, numbers: Arithmetic, parts: Sequence[Array], n: Array, slopes: bool = False
    ) -> Terms:
        if numbers is BALLS:
            odds = _rate(parts)
            base = 1 + odds
            total = np.log(np.prod(base**n, axis=0))
            return Terms(total, mean := odds / base, mean / base) if slopes else Terms(total)
        eta = reduce(numbers.plus, parts)
        is_positive = eta.real > 0
        positive_part = np.where(is_positive, eta, 0)
        odds = floored_exp(numbers, eta - 2 * positive_part)
        base = numbers.one_plus(odds)
        total = numbers.total(numbers.times(numbers.plus(positive_part, numbers.log(base)), n))
        if not slopes:
            return Terms(total)
        larger = numbers.reciprocal(base)
        smaller = numbers.times(odds, larger)
        return Terms(total, np.where(is_positive, larger, smaller), numbers.times(larger, smaller))

    def excess(self, mean: Doubles, rest: Doubles, angle: Doubles, delta: Doubles) -> Doubles:
        # Lemma 15.3: by q ln sec(p θ) + p ln sec(q θ), with q = 1 - p.
        return rest * log_secant(mean * angle) + mean * log_secant(rest * angle)


def _rate(parts: Sequence[Array]) -> Array:
    """Return e^η in balls. Each part lies along few axes, so it takes few exponentials."""
    return reduce(np.multiply, map(np.exp, parts))


Family: TypeAlias = Binomial | Poisson
FAMILIES: dict[str, Family] = {"binomial": Binomial(), "poisson": Poisson()}
