"""The groups' sizes and sums and the two priors: all that the posterior depends on."""

from typing import NamedTuple

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.gamma_values import closed_value
from ..number import Certified, InputError
from ..number.inputs import non_negative
from ..number.types import Number


class SizeClass(NamedTuple):
    """The groups of one size. Their means are measured from the plain average of all the means."""

    size: int
    groups: int
    total: mpq
    squares: mpq


class Priors(NamedTuple):
    """σ² ~ c0 / χ²(lam) and σα² ~ c_alpha / χ²(lam_alpha)."""

    lam: mpq
    c0: mpq
    lam_alpha: mpq
    c_alpha: mpq


class Design(NamedTuple):
    """The data by size of group, with the priors. The symbols are those of Lemma 13.3."""

    classes: tuple[SizeClass, ...]
    ssw: mpq
    priors: Priors

    @property
    def I(self) -> int:  # noqa: E743
        """The number of groups."""
        return sum(each.groups for each in self.classes)

    @property
    def N(self) -> int:
        """The number of observations."""
        return sum(each.groups * each.size for each in self.classes)

    @property
    def ssb(self) -> mpq:
        """The sum of squares between groups."""
        total = sum(each.size * each.total for each in self.classes)
        return sum(each.size * each.squares for each in self.classes) - total**2 / self.N

    @property
    def c(self) -> mpq:
        """The limit of Q(t) as t grows."""
        return self.ssw + self.priors.c0

    @property
    def nu(self) -> mpq:
        """The degrees of freedom of σ² given t."""
        return self.N - 1 + self.priors.lam + self.priors.lam_alpha

    @property
    def rise(self) -> mpq:
        """The power at which the density of ln t rises from t = 0."""
        return (self.N - 1 + self.priors.lam) / 2

    @property
    def decay(self) -> mpq:
        """The power d at which the density of ln t falls at infinity."""
        return (self.I - 1 + self.priors.lam_alpha) / 2

    def kernel(self, t: mpq) -> Certified:
        """Return the density of t >= 0, times its normalizing integral Z."""
        # Lemma 13.3: it is t^(-λα/2 - 1) (Π w / Σ w)^(1/2) Q^(-ν/2), with w = n / (1 + n t).
        product, weight, first, second = GammaProduct(), mpq(0), mpq(0), mpq(0)
        for size, groups, total, squares in self.classes:
            w = size / (1 + size * t)
            product.times_power(w, mpq(groups, 2))
            weight, first, second = weight + groups * w, first + total * w, second + squares * w
        product.times_power(weight, mpq(-1, 2))
        product.times_power(
            self.priors.c_alpha + t * (self.c + second - first**2 / weight), -self.nu / 2
        )
        product.times_power(t, self.rise - 1)
        return closed_value("the density of the ratio", product)

    def evidence_over_integral(self) -> Certified:
        """Return the marginal likelihood over Z."""
        # Lemma 13.3: it is k0 kα (2π)^(-(N-1)/2) 2^(ν/2) Γ(ν/2) Π n^(-1/2).
        lam, c0, lam_alpha, c_alpha = self.priors
        product = GammaProduct()
        product.times_gamma(self.nu / 2)
        product.times_gamma(mpq(1, 2), 1 - self.N)
        product.times_power(mpq(2), (lam + lam_alpha) / 2)
        for each in self.classes:
            product.times_power(mpq(each.size), mpq(-each.groups, 2))
        for freedom, scale in ((lam, c0), (lam_alpha, c_alpha)):
            if freedom and scale:  # else the prior is improper, and has no constant
                product.times_power(scale / 2, freedom / 2)
                product.times_gamma(freedom / 2, -1)
        return closed_value("the constant of the marginal likelihood", product)


def checked_design(classes: tuple[SizeClass, ...], ssw: mpq, *given: Number | None) -> Design:
    """Return the design with the four parameters of `Priors`, if the posterior is proper."""
    if given[2] is None or given[3] is None:
        raise InputError(
            "lam_alpha and c_alpha must be given: the prior on the variance between groups "
            "sways the result, so it has no default. VariancePrior chooses them from a belief"
        )
    design = Design(classes, ssw, Priors(*map(non_negative, given, Priors._fields)))
    if design.priors.c_alpha == 0:
        raise InputError(
            "c_alpha must be positive: with 0 the posterior is improper, with infinite mass "
            "where the variance between groups is near 0"
        )
    if design.c == 0:
        raise InputError(
            "c0 must be positive when ssw is 0: otherwise the posterior is improper, with "
            "infinite mass where the variance within groups is near 0"
        )
    return design
