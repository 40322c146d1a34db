"""The priors that are sums of Gamma variables, or mixtures of such sums."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from ...number import InputError
from ...number.inputs import (
    choice,
    matrix,
    non_negative,
    one_or_each,
    positive,
    probability,
)
from ...number.rationals import as_fraction
from ..data.history import Row
from .base import Prior, call_text, check_attribute_count, check_prior, per_attribute
from .combined import Independent, Mixture
from .gamma_sum import GammaSum
from .latent import Axis

_ZERO, _ONE = mpq(0), mpq(1)


class Gamma(Independent):
    """Independent β_p = shift_p + scale_p Y_p, where Y_p is Gamma with shape_p and scale 1.

    Each argument is a list with an entry for each attribute, or one number for all.

    >>> prior = Gamma(scale=["1/10", "1/20"], shape=[9, 18])
    >>> prior.mean()[0].fraction(), prior.mgf([-10, 0]).fraction()
    (Fraction(9, 10), Fraction(1, 512))
    """

    def __init__(self, scale: Any, shape: Any, shift: Any = 0) -> None:
        self._scale, self._shape, self._shift = per_attribute(
            scale=(scale, positive), shape=(shape, positive), shift=(shift, non_negative)
        )
        triples = zip(self._scale, self._shape, self._shift, strict=True)
        super().__init__([GammaSum((e,), [Axis(n, (b,))]) for b, n, e in triples])

    @property
    def scale(self) -> tuple[Fraction, ...]:
        """Each attribute's scale, the paper's b."""
        return tuple(map(as_fraction, self._scale))

    @property
    def shape(self) -> tuple[Fraction, ...]:
        """Each attribute's shape, the paper's n."""
        return tuple(map(as_fraction, self._shape))

    @property
    def shift(self) -> tuple[Fraction, ...]:
        """Each attribute's least value, the paper's ε."""
        return tuple(map(as_fraction, self._shift))

    def __repr__(self) -> str:
        shift = {"shift": self._shift} if any(self._shift) else {}
        return call_text("Gamma", scale=self._scale, shape=self._shape, **shift)


class PointMass(GammaSum):
    """β equal to `at` in every household: the logit with no heterogeneity.

    >>> PointMass([0, 2]).mean()[1].fraction()
    Fraction(2, 1)
    """

    def __init__(self, at: Any = 0) -> None:
        [shift] = per_attribute(at=(at, non_negative))
        super().__init__(shift, [])

    def __repr__(self) -> str:
        return call_text("PointMass", at=self._shift)


class GammaFactors(GammaSum):
    """β_p = shift_p + Σ_m loadings[p][m] Y_m, with independent Y_m of shape[m] and scale 1.

    This is the general multivariate Gamma: a column with one entry is an attribute's own
    variable, and the other columns are common factors.

    >>> GammaFactors([[1, 1, 0], [2, 0, 1]], shape=[3, 1, 1]).cov()[0][1].fraction()
    Fraction(6, 1)
    """

    def __init__(self, loadings: Any, shape: Any, shift: Any = 0) -> None:
        rows = matrix(loadings, "loadings", non_negative)
        check_attribute_count(len(rows), "loadings")
        shapes = one_or_each(shape, "shape", len(rows[0]), positive)
        axes = list(map(Axis, shapes, zip(*rows, strict=True)))
        super().__init__(one_or_each(shift, "shift", len(rows), non_negative), axes)


class MultivariateGamma(GammaSum):
    """β_p = shift_p + scale_p (Y_0 + Y_p), with Y_0 of shape `common` and Y_p of shape[p].

    >>> MultivariateGamma(scale=[1, 2], shape=[1, 1], common=3).cov()[0][1].fraction()
    Fraction(6, 1)
    """

    def __init__(self, scale: Any, shape: Any, common: Any, shift: Any = 0) -> None:
        scales, shapes, shifts = per_attribute(
            scale=(scale, positive), shape=(shape, positive), shift=(shift, non_negative)
        )
        own = [Axis(n, _only(scales, p)) for p, n in enumerate(shapes)]
        super().__init__(shifts, [Axis(positive(common, "common"), scales), *own])


class CheriyanRamabhadran(MultivariateGamma):
    """The bivariate Gamma (Y_0 + Y_1, Y_0 + Y_2), whose Y's have the three shapes given.

    >>> CheriyanRamabhadran(1, 2, 3).mgf([-1, -1]).fraction()
    Fraction(1, 96)
    """

    def __init__(self, theta0: Any, theta1: Any, theta2: Any) -> None:
        shapes = [positive(theta1, "theta1"), positive(theta2, "theta2")]
        super().__init__(1, shapes, positive(theta0, "theta0"))


class Freund(Mixture):
    """Freund's bivariate exponential: two lifetimes with the rates `rate` while both run.

    Once one has ended, the other has its rate from `rate_after`.

    >>> Freund(rate=[1, 1], rate_after=["1/2", "1/2"]).cov()[0][1].fraction()
    Fraction(-3, 4)
    """

    def __init__(self, rate: Any, rate_after: Any) -> None:
        self._rate = one_or_each(rate, "rate", 2, positive)
        self._rate_after = one_or_each(rate_after, "rate_after", 2, positive)
        total, means = sum(self._rate), [1 / rate for rate in self._rate_after]
        both = Axis(_ONE, (1 / total, 1 / total))
        survivors = [GammaSum((_ZERO, _ZERO), [both, Axis(_ONE, _only(means, p))]) for p in (1, 0)]
        super().__init__(survivors, [rate / total for rate in self._rate])

    def __repr__(self) -> str:
        return call_text("Freund", rate=self._rate, rate_after=self._rate_after)


def zero_inflated(prior: Prior, weight: Any, scope: str = "household") -> Prior:
    """Return the prior with a point mass at zero, of probability `weight`.

    With `scope` "household", each coefficient of each household is zero or not on its own. With
    "attribute", an attribute's coefficient is zero in all households or in none. Both need
    independent attributes, and take a weight for each. With "population", everything is zero.

    >>> zero_inflated(Gamma(1, 2), "1/4").mean()[0].fraction()
    Fraction(3, 2)
    """
    check_prior(prior)
    if choice(scope, "scope", ("household", "attribute", "population")) == "population":
        w = probability(weight, "weight")
        return Mixture([PointMass([0] * prior.attributes), prior], [w, 1 - w], shared=True)
    parts = [part for _, part in prior._blocks()]
    if len(parts) != prior.attributes:
        raise InputError(
            f"scope {scope!r} needs a prior with independent attributes; "
            "mix a joint prior with PointMass in a Mixture instead"
        )
    weights = one_or_each(weight, "weight", len(parts), probability)
    return Independent(
        Mixture([PointMass(), part], [w, 1 - w], shared=scope == "attribute")
        for w, part in zip(weights, parts, strict=True)
    )


def _only(values: Sequence[mpq], place: int) -> Row:
    return tuple(value if p == place else _ZERO for p, value in enumerate(values))
