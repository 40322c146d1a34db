"""What the posteriors for equal and unequal groups share: estimates, tails and quantiles."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from flint import arb
from gmpy2 import mpq

from ..integrate.distribution import Distribution
from ..integrate.inversion import tail_quantile
from ..number import Account, Certified, working_precision
from ..special.series import as_ball


class RatioLaw(ABC):
    """The posterior of t = σα² / σ², by way of its `Share` t / (t + scale)."""

    scale: mpq
    spare_bits: int  # what large exponents use up
    weights: dict[int, Certified]  # E θ, for each size of group
    offsets: Mapping[int, Certified] = {}  # E (1 - θ) μ̂, unless μ̂ is always the centre
    is_symmetric = False  # whether the share and its complement have one law

    @abstractmethod
    def odds_tail(self, odds: arb, is_upper: bool, bits: int) -> arb:
        """Enclose P(t / scale > odds) if `is_upper`, and else P(t / scale <= odds)."""

    def rough_share(self, is_complement: bool) -> float | None:
        """Return a typical share, from which to search for a quantile."""
        return None

    def estimates(self, sizes: Sequence[int], means: Sequence[mpq]) -> list[Certified]:
        """Return the posterior means of the groups' means, given the observed ones."""
        # Lemma 13.3: E(μ + α_i | t) = θ_i ȳ_i + (1 - θ_i) μ̂, here measured from the centre.
        centre, estimates = sum(means) / len(means), []
        for size, mean in zip(sizes, means, strict=True):
            estimate = Certified(centre)
            if mean != centre:
                estimate += self.weights[size] * (mean - centre)
            estimates.append(estimate + self.offsets[size] if self.offsets else estimate)
        return estimates

    def ratio_tail(self, x: mpq, is_upper: bool) -> Certified:
        """Return P(t > x) if `is_upper`, and else P(t <= x), for x > 0."""
        return Share(self, is_upper).cdf((self.scale if is_upper else x) / (x + self.scale))

    def ratio_quantile(self, p: mpq) -> Certified:
        """Return the x with P(t <= x) = p, for 0 < p < 1."""
        is_upper = 2 * p > 1  # then the share's complement may be tiny, so it is found itself
        share = Share(self, is_upper).quantile(min(p, 1 - p))
        odds = (1 - share) / share if is_upper else share / (1 - share)
        return odds * Certified(self.scale)


class Share(Distribution):
    """The law of t / (t + scale), or of its complement. For equal groups that is Hill's θ."""

    account = Account(
        "quadrature",
        "the trapezoid rule's strip bound, with proved tails; a quantile lies between two points "
        "of certain sign (docs/proofs/variance.md)",
    )

    def __init__(self, law: RatioLaw, is_complement: bool = False) -> None:
        self._law, self._is_complement = law, is_complement

    def cdf(self, x: mpq) -> Certified:
        """Return P(share <= x)."""
        return Certified(x) if self._law.is_symmetric and 2 * x == 1 else super().cdf(x)

    def quantile(self, p: mpq) -> Certified:
        """Return the x with P(share <= x) = p."""
        return Certified(p) if self._law.is_symmetric and 2 * p == 1 else super().quantile(p)

    def _cdf(self, x: mpq, bits: int) -> arb:
        return self._tail(x, False, bits)

    def _quantile(self, p: mpq, bits: int) -> arb:
        return tail_quantile(self._tail, p, bits, self._law.rough_share(self._is_complement))

    def _tail(self, x: arb | mpq, is_upper: bool, bits: int) -> arb:
        with working_precision(bits + self._law.spare_bits):
            odds = (1 - x) / x if self._is_complement else x / (1 - x)
            return self._law.odds_tail(as_ball(odds), is_upper != self._is_complement, bits)
