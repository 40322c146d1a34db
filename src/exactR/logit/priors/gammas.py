"""Priors that are a shift plus a linear function of independent Gamma variables, as most are."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial, reduce
from operator import add, mul
from typing import Any

import numpy as np
from flint import arb, fmpq_mpoly_ctx
from gmpy2 import mpq

from ...algebra.combinatorics import rising
from ...algebra.rational_functions import Symbolic
from ...algebra.symbols import as_given, has_symbols, symbolic_value, to_sympy
from ...floats import Array
from ...number import (
    Account,
    Certified,
    Cost,
    InputError,
    NoExactForm,
    certify,
    checkpoint,
    require,
    to_arb,
    to_fmpq,
    to_mpq,
)
from ...number.inputs import choice, matrix, non_negative, one_or_each, positive, probability
from ...number.labels import labelled
from ...number.operations import exact_power, symbolic_power
from ...number.rationals import rational_bits
from ...number.resources import size_as_float
from ...number.types import Matrix, Number, Vector
from ..data.history import PerAttribute, Row, dot, support
from .base import (
    NamedFamily,
    Orders,
    Parameter,
    Prior,
    Transform,
    any_prior,
    call_text,
    check_attribute_count,
    listed,
    next_values,
    per_attribute,
    symbolic,
)
from .combined import Independent, Mixture
from .latent import Axis, Component

_positive, _non_negative, _probability = map(symbolic, (positive, non_negative, probability))

_ZERO, _ONE = mpq(0), mpq(1)


class GammaSum(Prior):
    """β = shift + Σ loading · Y over the axes."""

    def __init__(self, shift: Row, axes: Sequence[Axis]) -> None:
        self.attributes = len(shift)
        self._shift = shift
        self._axes = tuple(axis for axis in axes if any(axis.loading))
        self._has_symbols = has_symbols([*shift, *(q for a in axes for q in (a.shape, *a.loading))])

    def __repr__(self) -> str:
        if self.attributes == len(self._axes) == 1:
            [(shape, scale, *_)] = self._axes
            return call_text("Gamma", scale=scale, shape=[shape], shift=self._shift)
        loadings = [[axis.loading[p] for axis in self._axes] for p in range(self.attributes)]
        shapes = [axis.shape for axis in self._axes]
        return call_text("GammaFactors", loadings=loadings, shape=shapes, shift=self._shift)

    def _parameters(self) -> list[Parameter]:
        is_gamma = self.attributes == len(self._axes) == 1
        loadings = [
            Parameter("scale[0]" if is_gamma else f"loadings[{p}][{i}]", "scale", axis.loading[p])
            for i, axis in enumerate(self._axes)
            for p in support(axis.loading)
        ]
        return loadings + listed("shape", [axis.shape for axis in self._axes], "shape")

    def _with(self, values: Iterator[mpq]) -> Prior:
        loadings = [next_values(values, axis.loading) for axis in self._axes]
        return GammaSum(self._shift, [Axis(next(values), loading) for loading in loadings])

    def _transform(self) -> Transform:
        def transform(point: Sequence[Array]) -> Array:
            factors = [_gamma_decay(axis, point) for axis in self._axes]
            if any(self._shift):
                factors.append(np.exp(-linear_form(self._shift, point)))
            return reduce(mul, factors) if factors else np.full(len(point[0]), arb(1))

        return transform

    def _exact_transform(self, point: Row) -> mpq:
        if dot(point, self._shift):
            raise NoExactForm("a shifted prior's moment generating function is irrational")
        powers: list[Any] = [exact_power(1 + dot(point, a.loading), a.shape) for a in self._axes]
        if any(power is None for power in powers):
            raise NoExactForm("a Gamma shape that is not whole gives irrational terms")
        return 1 / math.prod(powers, start=mpq(1))

    def _sympy_transform(self, point: Row) -> Any:
        import sympy

        factors = [sympy.exp(-to_sympy(dot(point, self._shift)))]
        for shape, loading, *_ in self._axes:
            base = 1 + dot(point, loading)
            if has_symbols([base, shape]):
                factors.append(to_sympy(base) ** -to_sympy(shape))
            else:
                factors.append(symbolic_power(to_sympy(base), -shape))
        return sympy.Mul(*factors)

    def _transform_seconds(self) -> float:
        return 5e-7 + sum(1e-6 if _is_small_whole(axis.shape) else 2e-6 for axis in self._axes)

    def _reaches(self, point: Row) -> bool:
        rates = (dot(point, axis.loading) for axis in self._axes)
        return all(isinstance(rate, Symbolic) or rate > -1 for rate in rates)

    def _ignores(self, row: Row) -> bool:
        return not dot(row, self._shift) and not any(dot(row, a.loading) for a in self._axes)

    def _moment(self, orders: Orders) -> Certified:
        if self._has_symbols:
            return symbolic_value("moment of the prior", partial(self._symbolic_moment, orders))
        account = Account("expansion", "none needed: the moment is a fraction")
        return certify("moment of the prior", account, exact=partial(self._exact_moment, orders))

    def _size_biased(self, place: int, is_damped: bool) -> list[tuple[Certified, Prior]]:
        pairs: list[tuple[mpq, Prior]] = [(self._shift[place], self)]
        for i, axis in enumerate(self._axes):
            raised = [*self._axes[:i], axis._replace(shape=axis.shape + 1), *self._axes[i + 1 :]]
            pairs.append((axis.loading[place] * axis.shape, GammaSum(self._shift, raised)))
        return [(Certified(weight), prior) for weight, prior in pairs if weight]

    def _components(self) -> list[Component]:
        return [Component(mpq(1), self._shift, self._axes)]

    def _exact_moment(self, orders: Orders) -> mpq:
        """Multiply out Π β_p^order, and replace each Y^k by its mean, a rising factorial."""
        used = support(orders)
        axes = [axis for axis in self._axes if any(axis.loading[p] for p in used)]
        degree = sum(orders)
        free = len(axes) if any(self._shift) else len(axes) - 1
        terms = size_as_float(math.comb(degree + max(free, 0), degree))
        numbers = [*self._shift, *(q for axis in axes for q in (axis.shape, *axis.loading))]
        bits = degree * (2 * max(map(rational_bits, numbers)) + degree.bit_length())
        seconds = terms * (len(axes) * 3e-6 + bits * (1e-7 + degree * 1e-10))
        require(Cost(seconds, terms * bits), "the prior's moment", "Ask for a lower order")
        # No coefficient is negative, so FLINT's own product is safe.
        ring = fmpq_mpoly_ctx.get(("y", len(axes) + 1))  # FLINT needs at least one variable
        product = ring.constant(1)
        for p in used:
            shares = (to_fmpq(a.loading[p]) * y for a, y in zip(axes, ring.gens(), strict=False))
            product *= sum(shares, ring.constant(to_fmpq(self._shift[p]))) ** orders[p]
        total = mpq(0)
        for powers, coefficient in product.terms():
            means = (rising(a.shape, int(k)) for a, k in zip(axes, powers, strict=False))
            total += math.prod(means, start=to_mpq(coefficient))
        return total

    def _symbolic_moment(self, orders: Orders) -> Any:
        """Take one factor β_p at a time: each Y_i in it gives its mean, and raises its shape.

        This serves numbers too, but takes 6 to 100 times as long as `_exact_moment`.
        """
        weights: dict[tuple[int, ...], Any] = {(0,) * len(self._axes): mpq(1)}
        for p in (p for p, order in enumerate(orders) for _ in range(order)):
            earlier, weights = weights, defaultdict(mpq)
            for raised, weight in earlier.items():
                checkpoint("the prior's moment")
                if self._shift[p]:
                    weights[raised] += weight * self._shift[p]
                for i, (shape, loading, *_) in enumerate(self._axes):
                    if loading[p]:
                        key = (*raised[:i], raised[i] + 1, *raised[i + 1 :])
                        weights[key] += weight * loading[p] * (shape + raised[i])
        return sum(weights.values(), mpq(0))


def linear_form(coefficients: Row, point: Sequence[Array]) -> Array:
    """Return Σ_p coefficients[p] · point[p], where some coefficient is not zero."""
    terms = (K if c == 1 else K * to_arb(c) for c, K in zip(coefficients, point, strict=True) if c)
    return reduce(add, terms)


def _is_small_whole(shape: mpq) -> bool:
    # tuned: up to here repeated squaring beats exp and log
    return bool(shape.denominator == 1 and shape < 256)


def _gamma_decay(axis: Axis, point: Sequence[Array]) -> Array:
    """Return (1 + K·loading)^-shape, in a form that stays accurate for a large shape."""
    n = to_arb(axis.shape)
    if not _is_small_whole(axis.shape):
        return np.exp(np.log1p(linear_form(axis.loading, point)) * -n)
    # The rate is often a small whole number, and then the powers are short and exact.
    rate = 1 / max(axis.loading)
    bases = linear_form(tuple(x * rate for x in axis.loading), point) + to_arb(rate)
    return to_arb(rate) ** n / bases**n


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
