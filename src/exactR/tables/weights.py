"""The part of the pooled integrand that holds no counts but the areas' sizes."""

from collections import Counter
from collections.abc import Mapping, Sequence

from flint import arb, ctx
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..number import to_arb, working_precision


class Weights:
    """w = τ^(ν/2) / ((1 + τ)^ν Π_s (τ)_(n_s)) for areas of sizes n_s, at one precision.

    It keeps its values. Given the weights of nearly the same areas, it starts from theirs, since
    leaving an area out or adding one changes a single factor.
    """

    def __init__(self, totals: Sequence[int], nu: mpq, near: "Weights | None" = None) -> None:
        self.totals = Counter(n for n in totals if n)
        self.nu = nu
        self.lowest, self.highest = self.totals.total(), sum(totals)  # S and N
        self._near = near
        self._changes = self.totals.copy()
        self._changes.subtract(near.totals if near else {})
        self._known: dict[object, tuple[arb, arb]] = {}

    def at_node(self, v: arb) -> tuple[arb, arb]:
        """Return τ = e^v and w there, for an exact v."""
        key = v.man_exp()
        if key not in self._known:
            with working_precision(_precision_at(v)):
                tau, weight = self._near.at_node(v) if self._near else (v.exp(), self._prior(v))
                self._known[key] = tau, weight / _rising_product(tau, self._changes)
        return self._known[key]

    def at(self, tau: arb) -> arb:
        """Return w at any ball."""
        v = tau.log()
        with working_precision(_precision_at(v)):
            return self._prior(v) / _rising_product(tau, self.totals)

    def prior_constant(self) -> arb:
        """Return 1 / B(ν/2, ν/2)."""
        constant = GammaProduct()
        constant.times_beta([self.nu / 2] * 2, -1)
        return constant.ball()

    def _prior(self, v: arb) -> arb:
        return (2 * (v / 2).cosh()) ** -to_arb(self.nu)


def _precision_at(v: arb) -> int:
    """Add the bits of τ, which a long rising factorial loses as a ratio of Gamma functions."""
    return int(ctx.prec + 1.5 * max(float(v), 0))


def _rising_product(tau: arb, powers: Mapping[int, int]) -> arb:
    """Return Π (τ)_n^powers[n]."""
    product, rising, length = arb(1), arb(1), 0
    for n in sorted(filter(powers.get, powers)):
        rising *= (tau + length).rising(n - length)
        product *= rising if powers[n] == 1 else rising ** powers[n]
        length = n
    return product
