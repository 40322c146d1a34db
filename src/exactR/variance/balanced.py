"""The posterior for I groups of J, from Hill's f."""

from gmpy2 import mpq

from ..number import Certified
from . import distribution
from .design import Design
from .f_function import integral
from .integrand import Integrand
from .roots import complements


class Balanced:
    """The law of θ = J t / (1 + J t), and through it that of the ratio t."""

    def __init__(self, design: Design) -> None:
        self._design, self.J = design, design.classes[0].size
        # Lemma 13.7: θ has the density of f, with A + 1 = (N - 1 + λ)/2, B + 1 = d and C = ν/2.
        at_zero = self.J * design.priors.c_alpha
        p1, p2 = complements(at_zero, design.c, design.ssb)
        self.f = Integrand(design.rise - 1, design.decay - 1, design.nu / 2, p1, p2)
        self.total = integral(self.f)
        self._scale = Certified(at_zero) / p2
        self.weights = {self.J: self.expectation(A=1)}

    @property
    def normalizer(self) -> Certified:
        """The integral Z of the ratio's unnormalized density."""
        # Lemma 13.7: Z = J^d I^(-1/2) (R(0) / p2)^-C f.
        front = (
            Certified(self.J) ** Certified(self._design.decay) / Certified(self._design.I).sqrt()
        )
        return front / self._scale ** Certified(self.f.C) * self.total

    def expectation(self, A: object = 0, B: object = 0, C: object = 0) -> Certified:
        """Return the ratio of f with its exponents moved by these amounts to f itself."""
        if A == B == C == 0:
            return Certified(1)
        return integral(self.f.shifted(A, B, C)) / self.total

    def density(self, x: mpq) -> Certified:
        """Return the density of θ at a point of [0, 1] where it is finite and not zero."""
        design, (A, B, C, _, p2) = self._design, self.f
        quadratic = 1 - x + x * (design.c + design.ssb * (1 - x)) / (self.J * design.priors.c_alpha)
        below: Certified = (Certified(p2) * quadratic) ** C
        above: Certified = Certified(x) ** A * Certified(1 - x) ** B
        return above / below / self.total

    def ratio_moment(self, k: mpq) -> Certified:
        """Return E t^k."""
        return self.expectation(A=k, B=-k) / Certified(self.J) ** Certified(k)

    def variance(self, k: int) -> Certified:
        """Return E σ² t^k, for k = 0 or 1."""
        moved = self.expectation(A=k - 1, B=-k, C=-1)
        return moved * self._scale / Certified((self._design.nu - 2) * self.J**k)

    def estimates(self, means: tuple[mpq, ...]) -> list[Certified]:
        """Return the posterior means of the groups' means, given the observed ones."""
        grand = sum(means) / len(means)
        return [
            Certified(mean) if mean == grand else self.weights[self.J] * (mean - grand) + grand
            for mean in means
        ]

    def ratio_tail(self, x: mpq, is_upper: bool) -> Certified:
        """Return P(t > x) if `is_upper`, and else P(t <= x), for x > 0."""
        return self.tail(self.J * x / (1 + self.J * x), is_upper)

    def tail(self, x: mpq, is_upper: bool) -> Certified:
        """Return P(θ > x) if `is_upper`, and else P(θ <= x)."""
        side, point = (self.f.mirrored(), 1 - x) if is_upper else (self.f, x)
        return distribution.lower_tail(side, self.total, point)

    def ratio_quantile(self, p: mpq) -> Certified:
        """Return the x with P(t <= x) = p, for 0 < p < 1."""
        if 2 * p > 1:  # 1 - θ may be tiny, so it is found itself
            rest = distribution.quantile(self.f.mirrored(), self.total, 1 - p)
            return (1 - rest) / rest / self.J
        theta = distribution.quantile(self.f, self.total, p)
        return theta / (1 - theta) / self.J
