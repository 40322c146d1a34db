"""The posterior for I groups of J, from Hill's f (1976).

unbalanced.py has the same values, but this gives closed forms, and is 5 times as quick at 50 digits
and 50 times at 300.
"""

from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..integrate.power_integral import Factor
from ..number import Account, Certified, NoExactForm, certify, enclose, to_arb
from ..number.closed_forms import sympy_rational
from ..number.operations import require_root
from ..number.rationals import exact_root
from ..special.pieces import integral_of_powers
from .design import Design
from .f_function import integral
from .integrand import HillIntegrand
from .ratio_law import RatioLaw

_ROOT = Account("closed", "a square root in Arb's balls")


class Balanced(RatioLaw):
    """The law of θ = J t / (1 + J t), and through it that of the ratio t."""

    def __init__(self, design: Design) -> None:
        self._design, self.J = design, design.classes[0].size
        # Lemma 13.7: θ has the density of f, with A + 1 = (N - 1 + λ)/2, B + 1 = d and C = ν/2.
        at_zero = self.J * design.priors.c_alpha
        p1, p2 = _complements(at_zero, design.c, design.ssb)
        self.f = HillIntegrand(design.rise - 1, design.decay - 1, design.nu / 2, p1, p2)
        self.total = integral(self.f)
        self._constant = Certified(at_zero) / p2
        self.scale, self.spare_bits = mpq(1, self.J), self.f.exponent_bits + 64
        self.is_symmetric = design.rise == design.decay and at_zero == design.c
        self.weights = {self.J: self.expectation(A=1)}

    @property
    def normalizer(self) -> Certified:
        """The integral Z of the ratio's unnormalized density."""
        # Lemma 13.7: Z = J^d I^(-1/2) (R(0) / p2)^-C f.
        J, I = Certified(self.J), Certified(self._design.I)
        front = J ** Certified(self._design.decay) / I.sqrt()
        return front / self._constant ** Certified(self.f.C) * self.total

    def expectation(self, A: mpq | int = 0, B: mpq | int = 0, C: int = 0) -> Certified:
        """Return the ratio of f with its exponents moved by these amounts to f itself."""
        if A == B == C == 0:
            return Certified(1)
        f = self.f
        return integral(f._replace(A=f.A + A, B=f.B + B, C=f.C + C)) / self.total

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
        return moved * self._constant / Certified((self._design.nu - 2) * self.J**k)

    def odds_tail(self, odds: arb, is_upper: bool, bits: int) -> arb:
        """Integrate while θ / (1 - θ) is below `odds`, by writing it as odds × y / (1 + y)."""
        f, odds = (self.f.mirrored(), 1 / odds) if is_upper else (self.f, odds)
        one, (p1, p2) = mpq(1), f.balls(bits)
        # Lemma 13.1: it is again a product of powers, in y.
        factors: list[Factor] = [
            (one, one, f.B),
            (one, 1 + odds, f.D),
            (one, 1 + p1 * odds, -f.C),
            (p2, p2 + odds, -f.C),
        ]
        part = odds ** to_arb(f.A + 1) * integral_of_powers(f.A + 1, factors, bits)
        return part / enclose(self.total, bits)

    def rough_share(self, is_complement: bool) -> float:
        """Return the mean of θ, or of 1 - θ."""
        return float(enclose(self.expectation(B=1) if is_complement else self.weights[self.J], 53))


def _complements(at_zero: mpq, at_one: mpq, ssb: mpq) -> tuple[mpq | Certified, mpq | Certified]:
    """Return p1 and p2 of the quadratic R(θ) = R(0) (1 - θ) + R(1) θ + SSB θ (1 - θ).

    With T = R(0) + R(1) + SSB and Δ = T² - 4 R(0) R(1), they are 2 R(1) / (T + √Δ) and
    2 R(0) / (T + √Δ). Unlike the roots of R themselves, these hold for SSB = 0 too.
    """
    # Lemma 13.7: R(θ) = (R(0) / p2) (1 - q1 θ) (1 - q2 (1 - θ)).
    total = at_zero + at_one + ssb
    discriminant = total**2 - 4 * at_zero * at_one
    if (root := exact_root(discriminant, 2)) is not None:
        return 2 * at_one / (total + root), 2 * at_zero / (total + root)

    def surd(name: str, top: mpq) -> Certified:
        ball, form = (partial(route, top, total, discriminant) for route in (_ball, _in_sympy))
        return certify(name, _ROOT, ball=ball, exact=partial(_irrational, name), symbolic=form)

    p1 = surd("p1", 2 * at_one)
    return p1, p1 if at_zero == at_one else surd("p2", 2 * at_zero)


def _ball(top: mpq, total: mpq, discriminant: mpq, bits: int) -> arb:
    return to_arb(top) / (to_arb(total) + to_arb(discriminant).sqrt())


def _irrational(name: str) -> mpq:
    raise NoExactForm(f"{name} is a quadratic irrational: ask for .sympy()")


def _in_sympy(top: mpq, total: mpq, discriminant: mpq) -> Any:
    import sympy

    radicand, scale = sympy_rational(discriminant), top / (total**2 - discriminant)
    require_root(radicand, mpq(1, 2))
    return sympy_rational(scale * total) - sympy_rational(scale) * sympy.sqrt(radicand)
