"""The posterior of the one-way random model (Hill 1976)."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from gmpy2 import mpq

from ..files import is_frame
from ..files.sheets import Sheet, Tabular
from ..number import Certified, InputError
from ..number.arrays import broadcast
from ..number.inputs import (
    MAX_ENTRIES,
    flag,
    non_negative,
    probability,
    rational,
    show,
    vector,
    whole,
)
from ..number.labels import Labels, check_labels
from ..number.rationals import as_fraction
from ..number.types import Matrix, Number, Vector
from .balanced import Balanced
from .design import Groups, SizeClass, checked_design, read_frame, summarise
from .integrand import HillIntegrand
from .ratio_law import Share
from .unbalanced import Unbalanced


class _BoundsFields(NamedTuple):
    lower: Certified
    upper: Certified


class Bounds(Tabular, _BoundsFields):
    """Proved bounds: lower <= E(θ) <= upper."""

    __slots__ = ()

    def _title(self) -> str:
        return "Proved bounds on E(theta)"

    def _sheet(self) -> Sheet:
        return Sheet(self._fields, [self])


class _AsymptoteFields(NamedTuple):
    approximation: Certified
    ratio: Certified


class Asymptote(Tabular, _AsymptoteFields):
    """A limiting formula for E(θ), which can be trusted only where `ratio` is near 0.

    The digits of `approximation` are those of the formula. They are not digits of E(θ).
    """

    __slots__ = ()

    def _title(self) -> str:
        return "An approximation to E(theta) with no bound, for a ratio near 0"

    def _sheet(self) -> Sheet:
        return Sheet(self._fields, [self])


class VarianceComponents(Tabular):
    """The posterior for y_ij = μ + α_i + ε_ij, from the sums of squares of I groups of J.

    α_i ~ N(0, σα²), ε_ij ~ N(0, σ²) and μ is flat. With τ² = σα² / σ², the weight of a group's own
    mean in its estimate is θ = J τ² / (1 + J τ²). `from_groups` takes groups of any sizes.

    Parameters
    ----------
    I, J
        The number of groups, at least 2, and the size of each.
    ssb, ssw
        The sums of squares between and within groups.
    lam, c0
        The prior σ² ~ c0 / χ²(lam). It hardly matters, and is 1/σ² by default.
    lam_alpha, c_alpha
        The prior σα² ~ c_alpha / χ²(lam_alpha). It matters a great deal, so it must be given;
        see `VariancePrior`.

    Raises
    ------
    InputError
        If the posterior is improper: c_alpha is 0, or both ssw and c0 are.

    References
    ----------
    Hill (1976).

    Examples
    --------
    >>> model = VarianceComponents(3, 3, ssb=10, ssw=6, lam_alpha=2, c_alpha=4)
    >>> model.shrinkage().digits(20), model.q1.sympy()
    ('0.80623054830079756351', -1/6 + sqrt(31)/6)
    """

    def __init__(
        self,
        I: Number,
        J: Number,
        ssb: Number,
        ssw: Number,
        *,
        lam: Number = 0,
        c0: Number = 0,
        lam_alpha: Number | None = None,
        c_alpha: Number | None = None,
    ) -> None:
        count, size = whole(I, "I", 2), whole(J, "J", 1)
        between, within = non_negative(ssb, "ssb"), non_negative(ssw, "ssw")
        if size == 1 and within != 0:
            raise InputError(f"ssw must be 0 when J is 1, not {show(within)}")
        classes = (SizeClass(size, count, mpq(0), between / size),)
        self._design = checked_design(classes, within, lam, c0, lam_alpha, c_alpha)
        self._law: Balanced | Unbalanced = Balanced(self._design)
        self._groups: Groups | None = None

    @classmethod
    def from_groups(
        cls,
        groups: Matrix | Mapping[object, Vector],
        *,
        lam: Number = 0,
        c0: Number = 0,
        lam_alpha: Number | None = None,
        c_alpha: Number | None = None,
        group: str | None = None,
        value: str | None = None,
        wide: bool | None = None,
    ) -> "VarianceComponents":
        """Return the posterior from the observations, in groups of any sizes.

        Parameters
        ----------
        groups
            A list of groups, a mapping from labels to groups, or a data frame. A frame has a
            column for each group, or a row for each observation; its missing values are left out.
        lam, c0, lam_alpha, c_alpha
            The priors, as for the class.
        group, value
            The columns of labels and of observations, where a frame leaves them in doubt.
        wide
            True if each column of a frame is a group, where that is in doubt.

        Examples
        --------
        >>> model = VarianceComponents.from_groups([[1, 2], [4, 7, 8]], lam_alpha=4, c_alpha=9)
        >>> model.sizes, [weight.digits(4) for weight in model.group_weights()]
        ((2, 3), ['0.5576', '0.6302'])
        """
        if is_frame(groups) or not (group is None and value is None and wide is None):
            groups = read_frame(groups, group, value, None if wide is None else flag(wide, "wide"))
        summary = summarise(groups)
        design = checked_design(summary.classes(), summary.ssw, lam, c0, lam_alpha, c_alpha)
        model = cls.__new__(cls)
        model._design, model._groups = design, summary
        model._law = Balanced(design) if len(design.classes) == 1 else Unbalanced(design, summary)
        return model

    @property
    def I(self) -> int:  # noqa: E743
        """The number of groups."""
        return self._design.I

    @property
    def is_balanced(self) -> bool:
        """Whether all the groups have one size."""
        return isinstance(self._law, Balanced)

    @property
    def sizes(self) -> tuple[int, ...]:
        """The size n_i of each group."""
        if self._groups is None and self.I > MAX_ENTRIES:
            raise InputError(f"{show(self.I)} groups are too many to list: use .J and .shrinkage()")
        return self._groups.sizes if self._groups else (self.J,) * self.I

    @property
    def ssb(self) -> Fraction:
        """The sum of squares between groups, Σ n_i (ȳ_i - ȳ)²."""
        return as_fraction(self._design.ssb)

    @property
    def ssw(self) -> Fraction:
        """The sum of squares within groups, Σ (y_ij - ȳ_i)²."""
        return as_fraction(self._design.ssw)

    def within_variance(self) -> Certified:
        """Return E(σ² | data)."""
        self._require_finite("the posterior mean of sigma^2", at_zero=-1)
        return self._law.variance(0)

    def between_variance(self) -> Certified:
        """Return E(σα² | data)."""
        self._require_finite("the posterior mean of sigma_alpha^2", at_infinity=1)
        return self._law.variance(1)

    def group_weights(self) -> list[Certified]:
        """Return E(θ_i | data) for each group, where θ_i = n_i τ² / (1 + n_i τ²)."""
        return [self._law.weights[size] for size in self.sizes]

    def group_means(self, observed: Vector | None = None) -> list[Certified]:
        """Return the Bayes estimates E(μ + α_i | data) of the groups' means.

        Parameters
        ----------
        observed
            The groups' observed means ȳ_i, which a model made from sums of squares needs.
        """
        if observed is not None:
            law = self._balanced("estimates from other means", ".group_means()")
            if self._groups is not None:
                check_labels("groups", groups=Labels(self._groups.labels), observed=observed)
            means = vector(observed, "observed", rational)
            if len(means) != self.I:
                raise InputError(f"observed must hold {show(self.I)} means, not {len(means)}")
            return law.estimates([law.J] * len(means), means)
        if self._groups is None:
            raise InputError("observed must list the groups' means: sums of squares lack them")
        return self._law.estimates(self._groups.sizes, self._groups.means)

    def evidence(self) -> Certified:
        """Return the marginal likelihood: the density of all the observations under the priors.

        The flat prior on μ has density 1. A proper prior on a variance v integrates to 1, and an
        improper one has the density v^(-lam/2 - 1) exp(-c / 2v), with no constant.
        """
        return self._design.evidence_over_integral() * self._law.normalizer

    @broadcast("k")
    def ratio_moment(self, k: Number | Vector = 1) -> Certified:
        """Return E((τ²)^k | data).

        Parameters
        ----------
        k
            Any power that leaves the mean finite, or an array of them.
        """
        power = rational(k, "k")
        self._require_finite(f"E((tau^2)^k) for k = {show(power)}", power, power)
        return self._law.ratio_moment(power)

    @broadcast("x")
    def ratio_density(self, x: Number | Vector) -> Certified:
        """Return the posterior density of τ².

        Parameters
        ----------
        x
            A point, or an array of them.
        """
        point = rational(x, "x")
        if point == 0 and self._design.rise < 1:
            raise InputError("the density of the ratio is infinite at x = 0")
        if point < 0 or (point == 0 and self._design.rise > 1):
            return Certified(0)
        return self._design.kernel(point) / self._law.normalizer

    @broadcast("x")
    def ratio_cdf(self, x: Number | Vector) -> Certified:
        """Return P(τ² <= x | data).

        Parameters
        ----------
        x
            A point, or an array of them.
        """
        point = rational(x, "x")
        return self._law.ratio_tail(point, is_upper=False) if point > 0 else Certified(0)

    @broadcast("x")
    def ratio_survival(self, x: Number | Vector) -> Certified:
        """Return P(τ² > x | data), as quickly when it is tiny as when it is not.

        Parameters
        ----------
        x
            A point, or an array of them.
        """
        point = rational(x, "x")
        return self._law.ratio_tail(point, is_upper=True) if point > 0 else Certified(1)

    @broadcast("p")
    def ratio_quantile(self, p: Number | Vector) -> Certified:
        """Return the x with P(τ² <= x | data) = p.

        Parameters
        ----------
        p
            A level from 0 to below 1, or an array of them.
        """
        level = probability(p, "p")
        if level == 1:
            raise InputError("p must be below 1: the ratio has no upper end")
        return self._law.ratio_quantile(level) if level else Certified(0)

    # The next members exist only for groups of one size J. They give the law of θ.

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
        at_end = {0: law.f.A, 1: law.f.B}.get(point, 0)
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
        return Share(self._balanced("theta", ".ratio_cdf(x)")).cdf(rational(x, "x"))

    @broadcast("x")
    def survival(self, x: Number | Vector) -> Certified:
        """Return P(θ > x | data), as quickly when it is tiny as when it is not.

        Parameters
        ----------
        x
            A point, or an array of them.
        """
        law = self._balanced("theta", ".ratio_survival(x)")
        return Share(law, is_complement=True).cdf(1 - rational(x, "x"))

    @broadcast("p")
    def quantile(self, p: Number | Vector) -> Certified:
        """Return the x with P(θ <= x | data) = p.

        Parameters
        ----------
        p
            A level from 0 to 1, or an array of them.
        """
        return Share(self._balanced("theta", ".ratio_quantile(p)")).quantile(probability(p, "p"))

    def shrinkage_bounds(self) -> Bounds:
        """Return elementary bounds that always hold E(θ | data) (Hill's Theorem 2)."""
        f = self._balanced("Hill's bounds").f
        return Bounds(_least_mean(f), 1 - _least_mean(f.mirrored()))

    def one_root_bounds(self) -> Bounds:
        """Return Hill's bounds (8.1) or (8.2) on E(θ | data), which hold when SSB is 0."""
        f = self._balanced("Hill's bounds").f
        if f.q1_is_zero and (_slack(f) > 0 or not f.q2_is_zero):
            return Bounds(_least_mean(f), _limit(f, near=0))
        if f.q2_is_zero:
            return Bounds(_limit(f, near=1), 1 - _least_mean(f.mirrored()))
        raise InputError(
            "these bounds need q1 = 0 or q2 = 0, that is ssb = 0: use shrinkage_bounds()"
        )

    def asymptotic_approximation(self, near: int) -> Asymptote:
        """Return the limit of Hill's Theorem 1 for E(θ | data), with the ratio that must be small.

        It is a formula's value, not the posterior mean, which `shrinkage` gives.

        Parameters
        ----------
        near
            0 or 1: the end that E(θ | data) is near.
        """
        f, end = self._balanced("Hill's limit").f, whole(near, "near", 0, 1)
        side = f.mirrored() if end else f
        ratio = Certified(side.p2) ** _slack(side) / Certified(side.p1) ** (side.C - side.B - 1)
        return Asymptote(_limit(f, end), ratio)

    def blended_approximation(self) -> Certified:
        """Return the value of Hill's formula (7.5), which approximates E(θ | data) with no bound.

        Its digits are those of the formula, not of the posterior mean, which `shrinkage` gives.
        """
        f = self._balanced("Hill's formula").f
        mirror = f.mirrored()
        if _slack(f) < 0 or _slack(mirror) < 0:
            raise InputError("this approximation needs lam_alpha >= 2 and I (J - 1) + lam >= 2")
        towards_one = (1 / Certified(f.p1) - 1) * Certified(_slack(mirror)) + Certified(f.A + 1)
        towards_zero = (1 / Certified(f.p2) - 1) * Certified(_slack(f)) + Certified(f.B + 1)
        return towards_one / (towards_one + towards_zero)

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

    def _title(self) -> str:
        design = self._design
        size = {"J": self.J} if self.is_balanced else {"N": design.N}
        given = {"I": self.I, **size, "ssb": design.ssb, "ssw": design.ssw}
        given |= design.priors._asdict()
        listed = ", ".join(f"{name}={show(value)}" for name, value in given.items())
        return f"VarianceComponents({listed})"

    def _sheet(self) -> Sheet:
        return Sheet(("quantity", "mean"), self._rows())

    def _rows(self) -> Iterator[tuple[str, Certified | None]]:
        for name, mean in (
            ("variance within groups", self.within_variance),
            ("variance between groups", self.between_variance),
            ("ratio of between to within", self.ratio_moment),
        ):
            try:
                yield name, mean()
            except InputError:
                yield f"{name} (infinite)", None
        for size, weight in self._law.weights.items():
            yield f"own weight in a group of {show(size)}", weight
        if self._groups:
            for label, estimate in zip(self._groups.labels, self.group_means(), strict=True):
                yield f"group {label}", estimate


def _slack(f: HillIntegrand) -> mpq:
    return f.C - f.A - 2


def _least_mean(f: HillIntegrand) -> Certified:
    return Certified(f.p2) * Certified((f.A + 1) / (f.A + f.B + 2))


def _limit(f: HillIntegrand, near: int) -> Certified:
    """Return the limit of E(θ) near 0 or near 1."""
    side, freedom = (f.mirrored(), "I (J - 1) + lam") if near else (f, "lam_alpha")
    if _slack(side) <= 0:
        raise InputError(f"this formula holds only for {freedom} > 2")
    distance = Certified(side.p2) * Certified((side.A + 1) / _slack(side))
    return 1 - distance if near else distance
