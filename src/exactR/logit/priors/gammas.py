"""The named priors that are sums of Gamma variables, and a mass at zero."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from gmpy2 import mpq

from ...algebra.symbols import as_given
from ...number import InputError
from ...number.inputs import (
    choice,
    matrix,
    non_negative,
    one_or_each,
    positive,
    probability,
)
from ...number.labels import labelled
from ...number.types import Matrix, Number, Vector
from ..data.history import PerAttribute, Row
from .base import (
    NamedFamily,
    Prior,
    any_prior,
    call_text,
    check_attribute_count,
    per_attribute,
    symbolic,
)
from .combined import Independent, Mixture
from .gamma_sum import GammaSum
from .latent import Axis

_positive, _non_negative, _probability = map(symbolic, (positive, non_negative, probability))

_ZERO, _ONE = mpq(0), mpq(1)


class Gamma(NamedFamily, Independent):
    """Independent β_p = shift_p + scale_p Y_p, where Y_p is Gamma with shape_p and scale 1.

    Parameters
    ----------
    scale, shape, shift
        Each is a list with an entry for each attribute, or one number for all.

    Raises
    ------
    InputError
        If a scale or shape is not positive, or a shift is negative.

    Examples
    --------
    >>> prior = Gamma(scale=["1/10", "1/20"], shape=[9, 18])
    >>> prior.mean()[0].fraction(), prior.mgf([-10, 0]).fraction()
    (Fraction(9, 10), Fraction(1, 512))
    """

    @labelled(attributes="scale shape shift")
    def __init__(self, scale: PerAttribute, shape: PerAttribute, shift: PerAttribute = 0) -> None:
        given = per_attribute(
            scale=(scale, _positive), shape=(shape, _positive), shift=(shift, _non_negative)
        )
        self._constructor = partial(Gamma, **given)
        triples = zip(*given.values(), strict=True)
        super().__init__([GammaSum((e,), [Axis(n, (b,))]) for b, n, e in triples])

    @property
    def scale(self) -> tuple[Fraction, ...]:
        """Each attribute's scale, the paper's b."""
        return tuple(map(as_given, self._constructor.keywords["scale"]))

    @property
    def shape(self) -> tuple[Fraction, ...]:
        """Each attribute's shape, the paper's n."""
        return tuple(map(as_given, self._constructor.keywords["shape"]))

    @property
    def shift(self) -> tuple[Fraction, ...]:
        """Each attribute's least value, the paper's ε."""
        return tuple(map(as_given, self._constructor.keywords["shift"]))


class PointMass(NamedFamily, GammaSum):
    """β equal to `at` in every household: the logit with no heterogeneity.

    Parameters
    ----------
    at
        The coefficient of each attribute.

    Raises
    ------
    InputError
        If one is negative.

    Examples
    --------
    >>> PointMass([0, 2]).mean()[1].fraction()
    Fraction(2, 1)
    """

    @labelled(attributes="at")
    def __init__(self, at: PerAttribute = 0) -> None:
        shift = per_attribute(at=(at, _non_negative))["at"]
        self._constructor = partial(PointMass, at=shift)
        super().__init__(shift, [])


class GammaFactors(GammaSum):
    """β_p = shift_p + Σ_m loadings[p][m] Y_m, with independent Y_m of shape[m] and scale 1.

    This is the general multivariate Gamma: a column with one entry is an attribute's own
    variable, and the other columns are common factors.

    Parameters
    ----------
    loadings
        A row for each attribute, and a column for each Gamma variable.
    shape
        One for each column, or one for all.
    shift
        One for each row, or one for all.

    Raises
    ------
    InputError
        If a shape is not positive, or a loading or shift is negative.

    Examples
    --------
    >>> GammaFactors([[1, 1, 0], [2, 0, 1]], shape=[3, 1, 1]).cov()[0][1].fraction()
    Fraction(6, 1)
    """

    @labelled(attributes="loadings shift", factors="loadings:1 shape")
    def __init__(self, loadings: Matrix, shape: Number | Vector, shift: PerAttribute = 0) -> None:
        rows = matrix(loadings, "loadings", _non_negative)
        check_attribute_count(len(rows), "loadings")
        shapes = one_or_each(shape, "shape", len(rows[0]), _positive)
        axes = list(map(Axis, shapes, zip(*rows, strict=True)))
        super().__init__(one_or_each(shift, "shift", len(rows), _non_negative), axes)


class MultivariateGamma(NamedFamily, GammaSum):
    """β_p = shift_p + scale_p (Y_0 + Y_p), with Y_0 of shape `common` and Y_p of shape[p].

    Parameters
    ----------
    scale, shape, shift
        Each is a list with an entry for each attribute, or one number for all.
    common
        The shape of the variable that all attributes share.

    Raises
    ------
    InputError
        If a scale or shape is not positive, or a shift is negative.

    Examples
    --------
    >>> MultivariateGamma(scale=[1, 2], shape=[1, 1], common=3).cov()[0][1].fraction()
    Fraction(6, 1)
    """

    @labelled(attributes="scale shape shift")
    def __init__(
        self, scale: PerAttribute, shape: PerAttribute, common: Number, shift: PerAttribute = 0
    ) -> None:
        scales, shapes, shifts = per_attribute(
            scale=(scale, _positive), shape=(shape, _positive), shift=(shift, _non_negative)
        ).values()
        shared = Axis(_positive(common, "common"), scales)
        self._constructor = partial(
            MultivariateGamma, scale=scales, shape=shapes, common=shared.shape, shift=shifts
        )
        own = [Axis(n, _only(scales, p)) for p, n in enumerate(shapes)]
        super().__init__(shifts, [shared, *own])


class CheriyanRamabhadran(MultivariateGamma):
    """The bivariate Gamma (Y_0 + Y_1, Y_0 + Y_2), whose Y's have the three shapes given.

    Parameters
    ----------
    theta0, theta1, theta2
        The shapes of Y_0, Y_1 and Y_2.

    Raises
    ------
    InputError
        If one is not positive.

    Examples
    --------
    >>> CheriyanRamabhadran(1, 2, 3).mgf([-1, -1]).fraction()
    Fraction(1, 96)
    """

    def __init__(self, theta0: Number, theta1: Number, theta2: Number) -> None:
        shapes = [_positive(theta1, "theta1"), _positive(theta2, "theta2")]
        super().__init__(1, shapes, _positive(theta0, "theta0"))
        thetas = {f"theta{i}": axis.shape for i, axis in enumerate(self._axes)}
        self._constructor = partial(CheriyanRamabhadran, **thetas)


class Freund(Mixture):
    """Freund's bivariate exponential: two lifetimes, whose rates change when the first ends.

    Parameters
    ----------
    rate
        The two rates while both run, or one for both.
    rate_after
        Each one's rate once the other has ended.

    Raises
    ------
    InputError
        If a rate is not positive.

    Examples
    --------
    >>> Freund(rate=[1, 1], rate_after=["1/2", "1/2"]).cov()[0][1].fraction()
    Fraction(-3, 4)
    """

    @labelled(attributes="rate rate_after")
    def __init__(self, rate: PerAttribute, rate_after: PerAttribute) -> None:
        self._rate = one_or_each(rate, "rate", 2, _positive)
        self._rate_after = one_or_each(rate_after, "rate_after", 2, _positive)
        total, means = sum(self._rate), [1 / rate for rate in self._rate_after]
        both = Axis(_ONE, (1 / total, 1 / total))
        survivors = [GammaSum((_ZERO, _ZERO), [both, Axis(_ONE, _only(means, p))]) for p in (1, 0)]
        super().__init__(survivors, [rate / total for rate in self._rate])

    def __repr__(self) -> str:
        return call_text("Freund", rate=self._rate, rate_after=self._rate_after)

    _parameters = Prior._parameters  # those of its two classes are not free


@labelled(attributes="prior weight", keep=True)
def zero_inflated(prior: Prior, weight: PerAttribute, scope: str = "household") -> Prior:
    """Return the prior with a point mass at zero.

    Parameters
    ----------
    prior
        The distribution of the coefficients that are not zero.
    weight
        The probability of zero: for each attribute or for all, but one number for "population".
    scope
        With "household", each coefficient of each household is zero or not on its own. With
        "attribute", an attribute's coefficient is zero in all households or in none. With
        "population", all are zero or none is.

    Returns
    -------
    A `Mixture`, or an `Independent` of mixtures.

    Raises
    ------
    InputError
        If the attributes are not independent, and the scope is not "population".

    Examples
    --------
    >>> zero_inflated(Gamma(1, 2), "1/4").mean()[0].fraction()
    Fraction(3, 2)
    """
    any_prior(prior)
    if choice(scope, "scope", ("household", "attribute", "population")) == "population":
        w = _probability(weight, "weight")
        return Mixture([PointMass([0] * prior.attributes), prior], [w, 1 - w], shared=True)
    parts = [part for _, part in prior._blocks()]
    if len(parts) != prior.attributes:
        raise InputError(
            f"scope {scope!r} needs a prior with independent attributes; "
            "mix a joint prior with PointMass in a Mixture instead"
        )
    weights = one_or_each(weight, "weight", len(parts), _probability)
    return Independent(
        Mixture([PointMass(), part], [w, 1 - w], shared=scope == "attribute")
        for w, part in zip(weights, parts, strict=True)
    )


def _only(values: Sequence[mpq], place: int) -> Row:
    return tuple(value if p == place else _ZERO for p, value in enumerate(values))
