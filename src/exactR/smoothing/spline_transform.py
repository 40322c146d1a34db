"""The transform of L = Σ g_k U_k, for U from a mixture of Dirichlets (docs/proofs/smoothing.md).

With one total T and shapes that differ by whole numbers, the whole mixture is one polynomial:
E (τ + L)^-T = Q(τ) Π (τ + g_k)^-most[k]. For whole shapes the law of L is a spline with knots g.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_poly, fmpz_poly
from gmpy2 import lcm, mpq

from ..algebra.series import taylor_coefficients
from ..number import Cost, checkpoint, require, to_fmpq, to_mpq
from ..number.resources import size_as_float

_WORK = "the distribution of a weighted sum"
SECONDS_PER_COMPONENT = 4e-5  # tuned: measured


class Transform(NamedTuple):
    """Whole knots rising from 0, the range of each one's shape, their total, and Q >= 0."""

    knots: list[int]
    least: list[mpq]
    most: list[mpq]
    total: mpq
    numerator: fmpq_poly

    def mean_and_variance(self) -> tuple[mpq, mpq]:
        """Read them from the expansion at τ = ∞: Σ (T)_k E (-L)^k τ^(-T-k) / k!."""
        mass, q1, q2, *_ = (*map(to_mpq, self.numerator.coeffs()[:-4:-1]), 0, 0)
        pairs = list(zip(self.knots, self.most, strict=True))
        s1, s2 = (sum(most * knot**k for knot, most in pairs) for k in (1, 2))
        mean = (s1 - q1 / mass) / self.total
        square = (2 * (q2 - q1 * s1) / mass + s1**2 + s2) / (self.total * (self.total + 1))
        return mean, square - mean**2

    def reflected(self) -> "Transform":
        """Return the transform of the last knot minus L."""
        top, sign = self.knots[-1], (-1) ** self.numerator.degree()
        knots = [top - g for g in reversed(self.knots)]
        numerator = sign * self._mirrored(top)
        return Transform(knots, self.least[::-1], self.most[::-1], self.total, numerator)

    def raised(self) -> "Transform":
        """Return the transform of the same L with the total T + 1."""
        factors = [fmpq_poly([knot, 1]) for knot in self.knots]
        whole = prod(factors)
        slope = sum(to_fmpq(m) * (whole // f) for m, f in zip(self.most, factors, strict=True))
        # Lemma 12.6: E (τ + L)^-(T+1) = -(d/dτ) E (τ + L)^-T / T. No factor here has a sign.
        numerator = self.numerator * slope - self.numerator.derivative() * whole
        most = [shape + 1 for shape in self.most]
        return Transform(
            self.knots, self.least, most, self.total + 1, numerator / to_fmpq(self.total)
        )

    def residues(self, x: mpq, is_density: bool = False) -> mpq:
        """Return P(L <= x), or its derivative, for whole shapes."""
        length = int(sum(self.most))
        height = (x.denominator * self.knots[-1] * length).bit_length() * len(self.knots)
        size = size_as_float(length**2 * height)
        require(Cost(size * len(self.knots) * 2e-8, size), "the exact value", "Ask for digits")
        # Lemma 12.7: the residues of (y - x)^(T-1) E (y - L)^-T at the knots below x.
        power, factor = (self.total - 2, 1 - self.total) if is_density else (self.total - 1, 1)
        result = fmpq(0)
        for knot, order in zip(self.knots, map(int, self.most), strict=True):
            if knot < x:
                others = [(knot - g, -m) for g, m in zip(self.knots, self.most, strict=True)]
                factors = [(knot - x, power), *others]
                powers = [(to_fmpq(base), int(n)) for base, n in factors if base]
                series = taylor_coefficients([(1 / base, n) for base, n in powers], fmpq)
                mirrored = self._mirrored(knot)
                residue = sum(mirrored[k] * next(series) for k in reversed(range(order)))
                result += residue * prod(base**n for base, n in powers)
        return to_mpq(result) * factor * (-1) ** self.numerator.degree()

    def _mirrored(self, knot: int) -> fmpq_poly:
        """Return Q(-knot - t) from its even and odd terms, so that no signed product arises."""
        terms, shift = self.numerator.numer().coeffs(), fmpz_poly([knot, 1])
        even, odd = (
            fmpz_poly([term if k % 2 == parity else 0 for k, term in enumerate(terms)])(shift)
            for parity in (0, 1)
        )
        return fmpq_poly(even - odd, self.numerator.denom())


def transform_of(
    knots: list[int], shapes: Sequence[Sequence[mpq]], weights: Sequence[mpq]
) -> Transform:
    """Return the transform of Σ weights[c] Dirichlet(shapes[c]), for positive weights."""
    least, most = (list(map(pick, zip(*shapes, strict=True))) for pick in (min, max))
    total, denominator = sum(shapes[0]), lcm(*{weight.denominator for weight in weights})
    spans = [int(high - low) for low, high in zip(least, most, strict=True)]
    order = sorted(range(1, len(knots)), key=spans.__getitem__)
    degree = int(sum(most) - total)
    groups = min(len(shapes), prod(spans[k] + 1 for k in order[:-1]))
    height = denominator.bit_length() + degree * (2 * knots[-1]).bit_length()
    size, passes = size_as_float(degree * height), groups + degree + len(shapes) / 8
    require(
        Cost(len(shapes) * SECONDS_PER_COMPONENT + size * passes * 5e-11, size),
        _WORK,
        "Use fewer counts",
    )
    terms = {
        tuple(int(most[k] - shape[k]) for k in order): int(weight * denominator)
        for shape, weight in zip(shapes, weights, strict=True)
    }
    # Lemma 12.2: Q(τ) = Σ p_α Π (τ + g_k)^(m_k - α_k).
    # In z = 1/τ the knot at 0 drops out, since the exponents have one total.
    reverse = _substitute(terms, [fmpz_poly([1, knots[k]]) for k in order]).coeffs()
    coefficients = [0] * (degree + 1 - len(reverse)) + reverse[::-1]
    return Transform(knots, least, most, total, fmpq_poly(coefficients, int(denominator)))


def _substitute(terms: dict[tuple[int, ...], int], factors: list[fmpz_poly]) -> fmpz_poly:
    """Return Σ terms[e] Π factors[k]^e[k], by Horner's rule in one factor after another."""
    checkpoint(_WORK)
    first, *rest = factors
    if not rest:
        return fmpz_poly([terms.get((e,), 0) for e in range(max(terms)[0] + 1)])(first)
    groups: dict[int, dict[tuple[int, ...], int]] = defaultdict(dict)
    for exponents, coefficient in terms.items():
        groups[exponents[0]][exponents[1:]] = coefficient
    result = fmpz_poly()
    for exponent in range(max(groups), -1, -1):
        result *= first
        if exponent in groups:
            result += _substitute(groups[exponent], rest)
    return result
