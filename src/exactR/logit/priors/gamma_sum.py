"""β as a shift plus a linear function of independent Gamma variables: most priors are this."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from operator import add, mul
from typing import Any

import numpy as np
from flint import arb, fmpq_mpoly_ctx
from gmpy2 import mpq

from ...algebra.combinatorics import rising
from ...algebra.rational_functions import Symbolic
from ...algebra.symbols import has_symbols, symbolic_value, to_sympy
from ...floats import Array
from ...number import (
    Account,
    Certified,
    Cost,
    NoExactForm,
    certify,
    checkpoint,
    require,
    to_arb,
    to_fmpq,
    to_mpq,
)
from ...number.operations import exact_power, symbolic_power
from ...number.rationals import rational_bits
from ...number.resources import size_as_float
from ..data.history import Row, dot, support
from .base import Orders, Parameter, Prior, Transform, call_text, listed, next_values
from .latent import Axis, Component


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
    return reduce(add, (point[p] * to_arb(coefficients[p]) for p in support(coefficients)))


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
