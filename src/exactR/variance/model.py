"""The posterior of the balanced one-way random model (Hill 1976)."""

from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from ..number import Certified, InputError
from ..number.inputs import non_negative, probability, rational, show, vector, whole
from ..number.rationals import as_fraction
from . import distribution, shortcuts
from .f_function import integral
from .groups import summarise
from .integrand import Integrand
from .roots import complements
from .shortcuts import Asymptote, Bounds


class VarianceComponents:
    """The posterior for y_ij = μ + α_i + ε_ij, in I groups of J, from its sums of squares.

    α_i ~ N(0, σα²), ε_ij ~ N(0, σ²) and μ is flat. The priors are σ² ~ c0 / χ²(lam) and
    σα² ~ c_alpha / χ²(lam_alpha); see `VariancePrior`. The first hardly matters and defaults to
    1/σ². The second matters a great deal, so it must be given. With τ² = σα² / σ², the weight of
    a group's own mean in its estimate is θ = J τ² / (1 + J τ²).

    >>> model = VarianceComponents(3, 3, ssb=10, ssw=6, lam_alpha=2, c_alpha=4)
    >>> model.shrinkage().digits(20), model.q1.sympy()
    ('0.80623054830079756351', -1/6 + sqrt(31)/6)
    """

    def __init__(
        self,
        I: object,
        J: object,
        ssb: object,
        ssw: object,
        *,
        lam: object = 0,
        c0: object = 0,
        lam_alpha: object = None,
        c_alpha: object = None,
    ) -> None:
        self._I, self._J = whole(I, "I", 2), whole(J, "J", 1)
        self._ssb, self._ssw = non_negative(ssb, "ssb"), non_negative(ssw, "ssw")
        if self._J == 1 and self._ssw != 0:
            raise InputError(f"ssw must be 0 when J is 1, not {show(self._ssw)}")
        if lam_alpha is None or c_alpha is None:
            raise InputError(
                "lam_alpha and c_alpha must be given: the prior on the variance between groups "
                "sways the result, so it has no default. VariancePrior chooses them from a belief"
            )
        self._prior = {
            "lam": non_negative(lam, "lam"),
            "c0": non_negative(c0, "c0"),
            "lam_alpha": non_negative(lam_alpha, "lam_alpha"),
            "c_alpha": non_negative(c_alpha, "c_alpha"),
        }
        self._at_zero, self._at_one = self._ends_of_quadratic()
        N1 = self._I * self._J + self._prior["lam"] - 1
        N2 = self._I + self._prior["lam_alpha"] - 1
        N3 = N1 + self._prior["lam_alpha"]
        p1, p2 = complements(self._at_zero, self._at_one, self._ssb)
        self._f = Integrand(N1 / 2 - 1, N2 / 2 - 1, N3 / 2, p1, p2)
        self._total = integral(self._f)
        self._shrinkage = self._expectation(A=1)
        self._means: tuple[mpq, ...] | None = None

    @classmethod
    def from_groups(
        cls,
        groups: object,
        *,
        lam: object = 0,
        c0: object = 0,
        lam_alpha: object = None,
        c_alpha: object = None,
    ) -> "VarianceComponents":
        """Return the posterior from a list of groups of one size, or a mapping of them.

        >>> VarianceComponents.from_groups([["0.1", "0.2"], [1, 2]], lam_alpha=4, c_alpha=1).ssw
        Fraction(101, 200)
        """
        means, size, ssb, ssw = summarise(groups)
        model = cls(
            len(means), size, ssb, ssw, lam=lam, c0=c0, lam_alpha=lam_alpha, c_alpha=c_alpha
        )
        model._means = means
        return model

    @property
    def I(self) -> int:  # noqa: E743
        """The number of groups."""
        return self._I

    @property
    def J(self) -> int:
        """The size of each group."""
        return self._J

    @property
    def ssb(self) -> Fraction:
        """The sum of squares between groups, J Σ (ȳ_i - ȳ)²."""
        return as_fraction(self._ssb)

    @property
    def ssw(self) -> Fraction:
        """The sum of squares within groups, Σ (y_ij - ȳ_i)²."""
        return as_fraction(self._ssw)

    @property
    def exponents(self) -> tuple[Fraction, Fraction, Fraction]:
        """A, B and C: θ's density is the integrand of ``hill_f(A, B, C, q1, q2)``, normalized."""
        return as_fraction(self._f.A), as_fraction(self._f.B), as_fraction(self._f.C)

    @property
    def q1(self) -> Certified:
        """1 / x1, where x1 > 1 is a root of the quadratic below the line of θ's density."""
        return 1 - Certified(self._f.p1)

    @property
    def q2(self) -> Certified:
        """1 / (1 - x2), where x2 < 0 is the other root."""
        return 1 - Certified(self._f.p2)

    def shrinkage(self) -> Certified:
        """Return E(θ | data), the weight of a group's own mean."""
        return self._shrinkage

    def moment(self, k: Any) -> Certified:
        """Return E(θ^k | data), for any k at which it is finite."""
        k = rational(k, "k")
        self._require_finite(f"E(theta^k) for k = {show(k)}", A=k)
        return self._expectation(A=k)

    def ratio_moment(self, k: Any = 1) -> Certified:
        """Return E((τ²)^k | data), for any k at which it is finite."""
        k = rational(k, "k")
        self._require_finite(f"E((tau^2)^k) for k = {show(k)}", A=k, B=-k)
        return self._expectation(A=k, B=-k) / Certified(self._J) ** Certified(k)

    def within_variance(self) -> Certified:
        """Return E(σ² | data)."""
        self._require_finite("the posterior mean of sigma^2", A=-1)
        return self._expectation(A=-1, C=-1) * self._variance_scale()

    def between_variance(self) -> Certified:
        """Return E(σα² | data)."""
        self._require_finite("the posterior mean of sigma_alpha^2", B=-1)
        return self._expectation(B=-1, C=-1) * self._variance_scale() / self._J

    def group_means(self, observed: object = None) -> list[Certified]:
        """Return the Bayes estimates ȳ + E(θ | data) (ȳ_i - ȳ) of the groups' means μ + α_i.

        A model made from sums of squares needs the `observed` means ȳ_i.
        """
        means = self._means if observed is None else vector(observed, "observed", rational)
        if means is None:
            raise InputError("observed must list the groups' means: sums of squares lack them")
        if len(means) != self._I:
            raise InputError(f"observed must hold {show(self._I)} means, not {len(means)}")
        grand = sum(means) / self._I
        return [
            Certified(mean) if mean == grand else self._shrinkage * (mean - grand) + grand
            for mean in means
        ]

    def density(self, x: Any) -> Certified:
        """Return the posterior density of θ at x."""
        x, (A, B, C, _, p2) = rational(x, "x"), self._f
        if (x == 0 and A < 0) or (x == 1 and B < 0):
            raise InputError(f"the density of theta is infinite at x = {show(x)}")
        if not 0 <= x <= 1 or (x == 0 and A > 0) or (x == 1 and B > 0):
            return Certified(0)
        quadratic = self._at_zero * (1 - x) + self._at_one * x + self._ssb * x * (1 - x)
        below: Certified = (Certified(p2) * (quadratic / self._at_zero)) ** C
        above: Certified = Certified(x) ** A * Certified(1 - x) ** B
        return above / below / self._total

    def cdf(self, x: Any) -> Certified:
        """Return P(θ <= x | data)."""
        return distribution.lower_tail(self._f, self._total, rational(x, "x"))

    def survival(self, x: Any) -> Certified:
        """Return P(θ > x | data), as quickly when it is tiny as when it is not."""
        return distribution.lower_tail(self._f.mirrored(), self._total, 1 - rational(x, "x"))

    def quantile(self, p: object) -> Certified:
        """Return the x with P(θ <= x | data) = p."""
        return distribution.quantile(self._f, self._total, probability(p, "p"))

    def shrinkage_bounds(self) -> Bounds:
        """Return elementary bounds that always hold E(θ | data) (Hill's Theorem 2)."""
        return shortcuts.universal_bounds(self._f)

    def one_root_bounds(self) -> Bounds:
        """Return Hill's bounds (8.1) or (8.2) on E(θ | data), which hold when SSB is 0."""
        return shortcuts.one_root_bounds(self._f)

    def asymptotic_approximation(self, near: object) -> Asymptote:
        """Return the limit of Hill's Theorem 1 for an E(θ | data) `near` 0 or 1, with its ratio.

        It is a formula's value, not the posterior mean, which `shrinkage` gives.
        """
        return shortcuts.asymptote(self._f, whole(near, "near", 0, 1))

    def blended_approximation(self) -> Certified:
        """Return the value of Hill's formula (7.5), which approximates E(θ | data) with no bound.

        Its digits are those of the formula, not of the posterior mean, which `shrinkage` gives.
        """
        return shortcuts.blended_approximation(self._f)

    def __repr__(self) -> str:
        given = {"I": self._I, "J": self._J, "ssb": self._ssb, "ssw": self._ssw, **self._prior}
        listed = ", ".join(f"{name}={show(value)}" for name, value in given.items())
        return f"VarianceComponents({listed})"

    def _ends_of_quadratic(self) -> tuple[mpq, mpq]:
        """Return Q(0) and Q(1); the posterior is proper exactly when both are positive."""
        if self._prior["c_alpha"] == 0:
            raise InputError(
                "c_alpha must be positive: with 0 the posterior is improper, with infinite mass "
                "where the variance between groups is near 0"
            )
        if self._ssw + self._prior["c0"] == 0:
            raise InputError(
                "c0 must be positive when ssw is 0: otherwise the posterior is improper, with "
                "infinite mass where the variance within groups is near 0"
            )
        return self._J * self._prior["c_alpha"], self._ssw + self._prior["c0"]

    def _expectation(self, A: object = 0, B: object = 0, C: object = 0) -> Certified:
        """Return the ratio of f with its exponents moved by these amounts to f itself."""
        if A == B == C == 0:
            return Certified(1)
        return integral(self._f.shifted(A, B, C)) / self._total

    def _variance_scale(self) -> Certified:
        return Certified(self._at_zero / (2 * self._f.C - 2)) / self._f.p2

    def _require_finite(self, what: str, A: object = 0, B: object = 0) -> None:
        moved = self._f.shifted(A, B)
        for exponent, own, freedom in (
            (moved.A, self._f.A, "I J + lam - 1"),
            (moved.B, self._f.B, "I + lam_alpha - 1"),
        ):
            if exponent <= -1:
                raise InputError(
                    f"{what} is infinite: it needs {freedom} above {show(2 * (own - exponent))}, "
                    f"and that is {show(2 * own + 2)}"
                )
