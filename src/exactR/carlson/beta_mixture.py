"""Mixtures of Beta(α + k, β - k) over whole k: distribution function and density.

With d_k = x^(α+k) (1-x)^(β-k-1) Γ(α+β) / (Γ(α+k+1) Γ(β-k)), a mixture needs one incomplete Beta
function and one polynomial in x / (1-x), with nothing cancelling.
"""

from collections.abc import Sequence
from itertools import accumulate
from statistics import NormalDist

from flint import arb, arb_poly, ctx, fmpq_poly
from gmpy2 import comb, mpq

from ..number import Cost, NoExactForm, around, require, to_arb, to_fmpq, to_mpq, working_precision
from ..number.resources import size_as_float
from ..special.incomplete_beta import incomplete_beta

Shapes = Sequence[tuple[mpq, ...]]


class BetaMixture:
    """Σ weights[k] Beta(shapes[k]), in balls at the working precision."""

    def __init__(self, shapes: Shapes, weights: Sequence[arb]) -> None:
        self._alpha, self._beta = min(shapes)
        self.total = self._alpha + self._beta
        self._last = int(max(shapes)[0] - self._alpha)
        self._weights = [arb(0)] * (self._last + 1)
        for (alpha, _), weight in zip(shapes, weights, strict=True):
            self._weights[int(alpha - self._alpha)] = weight
        alpha, beta = to_arb(self._alpha), to_arb(self._beta)
        ratios = ((beta - k) / (alpha + k) for k in range(1, self._last + 1))
        steps = list(accumulate(ratios, arb.__mul__, initial=arb(1)))  # d_k / d_0 at x = 1/2
        *below, self._mass = accumulate(self._weights)
        self._steps = arb_poly([step * mass for step, mass in zip(steps, below, strict=False)])
        pairs = enumerate(zip(steps, self._weights, strict=True))
        self._heights = arb_poly([step * weight * (alpha + k) for k, (step, weight) in pairs])

    def cdf(self, x: mpq | arb, bits: int) -> arb:
        """Return the distribution function at a rational, or at a ball of radius zero."""
        alpha, beta = self._alpha + self._last, self._beta - self._last
        if isinstance(x, arb) and x * to_arb(self.total + 1) < arb((1, -bits - 8)):
            # Lemma 8.15: I_x = (its first term) (1 ± 2 (T + 1) x), if (T + 1) x <= 1/2.
            ratio, rest = x * to_arb(self.total + 1), 1 - x
            last = _first_step(alpha, beta, x, rest) * rest * (1 + around(2 * ratio))
        else:
            point = to_mpq(x) if isinstance(x, arb) else x
            last, x, rest = (
                incomplete_beta(alpha, beta, point, bits),
                to_arb(point),
                to_arb(1 - point),
            )
        # Lemma 8.13: I_x(α+k, β-k) = I_x(α+k+1, β-k-1) + d_k.
        first = _first_step(self._alpha, self._beta, x, rest)
        return last * self._mass + first * self._steps(x / rest)

    def density(self, x: mpq) -> arb:
        """Return the density."""
        point, rest = to_arb(x), to_arb(1 - x)
        return (
            _first_step(self._alpha, self._beta, point, rest) / point * self._heights(point / rest)
        )

    def rough_quantile(self, p: mpq) -> float | None:
        """Guess a quantile from the normal approximation, as a place to start a search."""
        if not (1e-300 < self.total < 1e300 and 1e-300 < p < 1 - 1e-16):
            return None
        weights, total = [float(weight) for weight in self._weights], float(self.total)
        means = [(float(self._alpha) + k) / total for k in range(len(weights))]
        mean = sum(w * m for w, m in zip(weights, means, strict=True))
        spreads = (abs(m * (1 - m)) / (total + 1) + (m - mean) * (m - mean) for m in means)
        variance = sum(abs(w) * spread for w, spread in zip(weights, spreads, strict=True))
        return float(mean + NormalDist().inv_cdf(float(p)) * variance**0.5)


def exact_cdf(shapes: Shapes, weights: Sequence[mpq], x: mpq) -> mpq:
    """Return the distribution function for whole shapes: I_x(α, β) = P(Binomial(α+β-1, x) >= α)."""
    if x >= 1:
        return mpq(1)
    n = _trials(shapes, x)
    masses = [mpq(0)] * (n + 1)
    for (alpha, _), weight in zip(shapes, weights, strict=True):
        masses[int(alpha)] = weight
    terms = [to_fmpq(comb(n, k) * mass) for k, mass in enumerate(accumulate(masses))]
    return to_mpq(fmpq_poly(terms)(to_fmpq(x / (1 - x)))) * (1 - x) ** n


def exact_density(shapes: Shapes, weights: Sequence[mpq], x: mpq) -> mpq:
    """Return the density for whole shapes."""
    n = _trials(shapes, x)
    return sum(
        weight * alpha * comb(n, int(alpha)) * x ** int(alpha - 1) * (1 - x) ** int(beta - 1)
        for (alpha, beta), weight in zip(shapes, weights, strict=True)
    )


def _trials(shapes: Shapes, x: mpq) -> int:
    if any(shape.denominator != 1 for shape in shapes[0]):
        raise NoExactForm("a Beta distribution gives fractions only for whole shapes")
    n = int(sum(shapes[0])) - 1
    bits = size_as_float(n * n * (x.denominator.bit_length() + n.bit_length()))
    require(Cost(bits * 2e-9, bits / 4), "the exact probability", "Ask for digits")
    return n


def _first_step(alpha: mpq, beta: mpq, x: arb, rest: arb) -> arb:
    """Return d_0, given x and rest = 1 - x."""
    with working_precision(ctx.prec + 2 * int(alpha + beta).bit_length()):
        a, b = to_arb(alpha), to_arb(beta)
        normaliser = to_arb(alpha + beta).lgamma() - (a + 1).lgamma() - b.lgamma()
        return (a * x.log() + (b - 1) * rest.log() + normaliser).exp()
