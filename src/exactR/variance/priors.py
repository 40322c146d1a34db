"""The inverted gamma prior of a variance, and ways to choose it from a belief."""

from dataclasses import dataclass
from fractions import Fraction

from gmpy2 import mpq

from ..number import Certified, InputError
from ..number.inputs import positive, show
from ..number.rationals import as_fraction
from ..number.types import Number


@dataclass(frozen=True, init=False, repr=False)
class VariancePrior:
    """The law of c / χ² with `lam` degrees of freedom: inverse gamma, shape lam/2 and scale c/2.

    Give `.lam` and `.c` to `VarianceComponents` as `lam` and `c0`, or `lam_alpha` and `c_alpha`.

    Parameters
    ----------
    lam, c
        The degrees of freedom and the scale.

    Raises
    ------
    InputError
        Unless both are positive.

    Examples
    --------
    >>> prior = VariancePrior.from_mean(5, lam=8)
    >>> prior, prior.mode().fraction()
    (VariancePrior(lam=8, c=30), Fraction(3, 1))
    """

    lam: Fraction
    c: Fraction

    def __init__(self, lam: Number, c: Number) -> None:
        object.__setattr__(self, "lam", as_fraction(positive(lam, "lam")))
        object.__setattr__(self, "c", as_fraction(positive(c, "c")))

    @classmethod
    def from_mean(cls, mean: Number, lam: Number) -> "VariancePrior":
        """Return the prior with this mean.

        Parameters
        ----------
        mean, lam
            The variance's mean, and the degrees of freedom, above 2, that the belief is worth.
        """
        return cls(lam, positive(mean, "mean") * _excess(positive(lam, "lam"), 2, "mean"))

    @classmethod
    def from_mode(cls, mode: Number, lam: Number) -> "VariancePrior":
        """Return the prior with this mode.

        Parameters
        ----------
        mode, lam
            The variance's mode, and the degrees of freedom that the belief is worth.
        """
        return cls(lam, positive(mode, "mode") * (positive(lam, "lam") + 2))

    @classmethod
    def from_mean_and_sd(cls, mean: Number, sd: Number) -> "VariancePrior":
        """Return the prior with these two moments.

        Parameters
        ----------
        mean, sd
            The variance's mean and standard deviation.
        """
        return cls.from_mean(mean, 4 + 2 * (positive(mean, "mean") / positive(sd, "sd")) ** 2)

    def mean(self) -> Certified:
        """Return c / (lam - 2)."""
        return Certified(mpq(self.c) / _excess(mpq(self.lam), 2, "mean"))

    def mode(self) -> Certified:
        """Return c / (lam + 2)."""
        return Certified(self.c) / (self.lam + 2)

    def sd(self) -> Certified:
        """Return the mean times √(2 / (lam - 4))."""
        return Certified(2 / _excess(mpq(self.lam), 4, "standard deviation")).sqrt() * self.mean()

    def ratio_mean(self, within: "VariancePrior") -> Certified:
        """Return the prior mean of τ² = σα² / σ², if σα² has this prior.

        Parameters
        ----------
        within
            The prior of σ².
        """
        return self.mean() * _checked(within).lam / within.c

    def ratio_mode(self, within: "VariancePrior") -> Certified:
        """Return the prior mode of τ², if σα² has this prior.

        Parameters
        ----------
        within
            The prior of σ². The mode is 0 unless its `lam` is above 2.
        """
        return self.mode() * max(_checked(within).lam - 2, 0) / within.c

    def __repr__(self) -> str:
        return f"VariancePrior(lam={show(self.lam)}, c={show(self.c)})"


def _excess(lam: mpq, least: int, moment: str) -> mpq:
    if lam <= least:
        raise InputError(f"the prior {moment} is infinite unless lam > {least}; it is {show(lam)}")
    return lam - least


def _checked(within: object) -> VariancePrior:
    if not isinstance(within, VariancePrior):
        raise InputError(f"within must be a VariancePrior, not {show(within)}")
    return within
