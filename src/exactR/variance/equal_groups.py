"""The members of `VarianceComponents` that exist only for groups of one size."""

from fractions import Fraction

from gmpy2 import mpq

from ..number import Certified, InputError
from ..number.arrays import broadcast
from ..number.inputs import probability, rational, show, whole
from ..number.rationals import as_fraction
from ..number.types import Number, Vector
from . import distribution, shortcuts
from .balanced import Balanced
from .design import Design
from .shortcuts import Asymptote, Bounds
from .unbalanced import Unbalanced


class EqualGroups:
    """The law of Hill's θ = J τ² / (1 + J τ²), for groups that all have J observations."""

    _design: Design
    _law: Balanced | Unbalanced

    @property
    def J(self) -> int:
        """The size of each group."""
        return self._balanced("J", ".sizes").J

    @property
    def exponents(self) -> tuple[Fraction, Fraction, Fraction]:
        """A, B and C: θ's density is the integrand of ``hill_f(A, B, C, q1, q2)``, normalized."""
        f = self._balanced("Hill's f").f
        return as_fraction(f.A), as_fraction(f.B), as_fraction(f.C)

    @property
    def q1(self) -> Certified:
        """1 / x1, where x1 > 1 is a root of the quadratic below the line of θ's density."""
        return 1 - Certified(self._balanced("q1").f.p1)

    @property
    def q2(self) -> Certified:
        """1 / (1 - x2), where x2 < 0 is the other root."""
        return 1 - Certified(self._balanced("q2").f.p2)

    def shrinkage(self) -> Certified:
        """Return E(θ | data), the weight of a group's own mean."""
        law = self._balanced("a common weight theta", ".group_weights()")
        return law.weights[law.J]

    @broadcast("k")
    def moment(self, k: Number | Vector) -> Certified:
        """Return E(θ^k | data).

        Parameters
        ----------
        k
            Any power that leaves the mean finite, or an array of them.
        """
        law, power = self._balanced("theta", ".ratio_moment(k)"), rational(k, "k")
        self._require_finite(f"E(theta^k) for k = {show(power)}", at_zero=power)
        return law.expectation(A=power)

    @broadcast("x")
    def density(self, x: Number | Vector) -> Certified:
        """Return the posterior density of θ.

        Parameters
        ----------
        x
            A point, or an array of them.
        """
        law, point = self._balanced("theta", ".ratio_density(x)"), rational(x, "x")
        at_end = law.f.A if point == 0 else law.f.B if point == 1 else 0
        if at_end < 0:
            raise InputError(f"the density of theta is infinite at x = {show(point)}")
        return law.density(point) if 0 <= point <= 1 and not at_end else Certified(0)

    @broadcast("x")
    def cdf(self, x: Number | Vector) -> Certified:
        """Return P(θ <= x | data).

        Parameters
        ----------
        x
            A point, or an array of them.
        """
        return self._balanced("theta", ".ratio_cdf(x)").tail(rational(x, "x"), is_upper=False)

    @broadcast("x")
    def survival(self, x: Number | Vector) -> Certified:
        """Return P(θ > x | data), as quickly when it is tiny as when it is not.

        Parameters
        ----------
        x
            A point, or an array of them.
        """
        return self._balanced("theta", ".ratio_survival(x)").tail(rational(x, "x"), is_upper=True)

    @broadcast("p")
    def quantile(self, p: Number | Vector) -> Certified:
        """Return the x with P(θ <= x | data) = p.

        Parameters
        ----------
        p
            A level from 0 to 1, or an array of them.
        """
        law = self._balanced("theta", ".ratio_quantile(p)")
        return distribution.quantile(law.f, law.total, probability(p, "p"))

    def shrinkage_bounds(self) -> Bounds:
        """Return elementary bounds that always hold E(θ | data) (Hill's Theorem 2)."""
        return shortcuts.universal_bounds(self._balanced("Hill's bounds").f)

    def one_root_bounds(self) -> Bounds:
        """Return Hill's bounds (8.1) or (8.2) on E(θ | data), which hold when SSB is 0."""
        return shortcuts.one_root_bounds(self._balanced("Hill's bounds").f)

    def asymptotic_approximation(self, near: int) -> Asymptote:
        """Return the limit of Hill's Theorem 1 for E(θ | data), with the ratio that must be small.

        It is a formula's value, not the posterior mean, which `shrinkage` gives.

        Parameters
        ----------
        near
            0 or 1: the end that E(θ | data) is near.
        """
        return shortcuts.asymptote(self._balanced("Hill's limit").f, whole(near, "near", 0, 1))

    def blended_approximation(self) -> Certified:
        """Return the value of Hill's formula (7.5), which approximates E(θ | data) with no bound.

        Its digits are those of the formula, not of the posterior mean, which `shrinkage` gives.
        """
        return shortcuts.blended_approximation(self._balanced("Hill's formula").f)

    def _balanced(self, what: str, instead: str = "") -> Balanced:
        if isinstance(self._law, Balanced):
            return self._law
        least, most = self._design.classes[0].size, self._design.classes[-1].size
        raise InputError(
            f"only groups of one size have {what}, and these have from {least:,} to {most:,} "
            f"observations{f': use {instead}' if instead else ''}"
        )

    def _require_finite(
        self, what: str, at_zero: mpq | int = 0, at_infinity: mpq | int = 0
    ) -> None:
        """Refuse the mean of what grows as these powers of τ² near 0 and near infinity."""
        total = "I J" if isinstance(self._law, Balanced) else "the number of observations"
        for needed, own, freedom in (
            (-at_zero, self._design.rise, f"{total} + lam - 1"),
            (at_infinity, self._design.decay, "I + lam_alpha - 1"),
        ):
            if own <= needed:
                raise InputError(
                    f"{what} is infinite: it needs {freedom} above {show(2 * needed)}, "
                    f"and that is {show(2 * own)}"
                )
