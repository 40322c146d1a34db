"""The integrand of Hill's f, by its parameters."""

from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct, gamma_ratio
from ..integrate.power_integral import Factor
from ..number import Certified, enclose, to_arb


class HillIntegrand(NamedTuple):
    """θ^A (1 - θ)^B / ((1 - q1 θ)(1 - q2 (1 - θ)))^C, held by p = 1 - q in (0, 1].

    A p of 1 is always the rational 1, never a `Certified`.
    """

    A: mpq
    B: mpq
    C: mpq
    p1: mpq | Certified
    p2: mpq | Certified

    @property
    def D(self) -> mpq:
        """The exponent that the change of variable θ = p2 t / (1 - q2 t) leaves on 1 - q2 t."""
        return 2 * self.C - self.A - self.B - 2

    @property
    def q1_is_zero(self) -> bool:
        """Whether the first factor below the line is 1."""
        return isinstance(self.p1, mpq) and self.p1 == 1

    @property
    def q2_is_zero(self) -> bool:
        """Whether the second is."""
        return isinstance(self.p2, mpq) and self.p2 == 1

    @property
    def is_beta(self) -> bool:
        """Whether nothing is left below the line."""
        return self.C == 0 or (self.q1_is_zero and self.q2_is_zero)

    @property
    def exponent_bits(self) -> int:
        """The bits of a base's accuracy that raising it to these exponents uses up."""
        return int(abs(self.A) + abs(self.B) + 4 * abs(self.C)).bit_length()

    def beta_function(self) -> GammaProduct:
        """Return the integral of what is above the line."""
        return gamma_ratio([self.A + 1, self.B + 1], [self.A + self.B + 2])

    def mirrored(self) -> "HillIntegrand":
        """Return the integrand in 1 - θ, which has the same integral."""
        return HillIntegrand(self.B, self.A, self.C, self.p2, self.p1)

    def balls(self, bits: int) -> tuple[arb, arb]:
        """Return p1 and p2, accurate enough for `bits` bits of the integral."""
        bits += self.exponent_bits
        first, second = (
            enclose(p, bits) if isinstance(p, Certified) else to_arb(p) for p in (self.p1, self.p2)
        )
        return first, second

    def in_odds(self, bits: int) -> list[Factor]:
        """Return the factors beside x^(A+1) of the integrand in ln x, where x = θ / (1 - θ)."""
        p1, p2 = (
            ball if isinstance(p, Certified) else p
            for p, ball in zip((self.p1, self.p2), self.balls(bits), strict=True)
        )
        # Lemma 13.1: f = ∫ x^A (1 + x)^D (1 + p1 x)^-C (p2 + x)^-C dx.
        one = mpq(1)
        return [(one, one, self.D), (one, p1, -self.C), (p2, one, -self.C)]
