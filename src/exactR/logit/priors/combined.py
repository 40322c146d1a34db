"""Priors made of priors: side by side, or mixed."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from gmpy2 import mpq

from ...algebra.rational_functions import Scalar, Symbolic
from ...algebra.symbols import has_symbols, symbolic_value, to_sympy
from ...number import Certified, Cost, InputError, require, to_arb
from ...number.inputs import flag, probability, show, vector
from ...number.labels import labelled
from ...number.resources import size_as_float
from ...number.types import Vector
from ..data.history import Row
from .base import (
    Orders,
    Parameter,
    Prior,
    Transform,
    any_prior,
    call_text,
    check_attribute_count,
    listed,
    symbolic,
)
from .latent import Component, Coupling

_MOST_DEPTH = 50
# Weights typed as floats, such as 0.1 and 0.9, miss a sum of 1 by this much.
_WEIGHT_SLACK = mpq(1, 2**48)


class Independent(Prior):
    """Independent priors for consecutive attributes.

    Parameters
    ----------
    priors
        The priors, in the order of their attributes.

    Raises
    ------
    InputError
        If there are none, or they are nested over 50 deep.

    Examples
    --------
    >>> from exactR.logit import Freund, Gamma
    >>> Independent([Gamma(1, 2), Freund([1, 1], [2, 3])]).attributes
    3
    """

    def __init__(self, priors: Iterable[Prior]) -> None:
        self._parts = vector(priors, "priors", any_prior)
        self._depth = _depth_above(self._parts)
        self._has_symbols = any(part._has_symbols for part in self._parts)
        ends = [0, *itertools.accumulate(part.attributes for part in self._parts)]
        self.attributes = ends[-1]
        check_attribute_count(self.attributes, "priors")
        self._placed = list(zip(map(slice, ends, ends[1:]), self._parts, strict=True))

    def __repr__(self) -> str:
        return call_text("Independent", priors=self._parts)

    def _parameters(self) -> list[Parameter]:
        return _nested(self._parts)

    def _with(self, values: Iterator[mpq]) -> Prior:
        return Independent([part._with(values) for part in self._parts])

    def _transform(self) -> Transform:
        parts = [(cut, part._transform()) for cut, part in self._placed]
        return lambda point: math.prod(f(point[cut]) for cut, f in parts)

    def _exact_transform(self, point: Row) -> mpq:
        values = (part._exact_transform(point[c]) for c, part in self._placed if any(point[c]))
        return math.prod(values, start=mpq(1))

    def _sympy_transform(self, point: Row) -> Any:
        import sympy

        return sympy.Mul(*(p._sympy_transform(point[c]) for c, p in self._placed if any(point[c])))

    def _transform_seconds(self) -> float:
        return sum(part._transform_seconds() for part in self._parts)

    def _reaches(self, point: Row) -> bool:
        return all(part._reaches(point[cut]) for cut, part in self._placed)

    def _ignores(self, row: Row) -> bool:
        return all(part._ignores(row[cut]) for cut, part in self._placed)

    def _moment(self, orders: Orders) -> Certified:
        moments = (part._moment(orders[c]) for c, part in self._placed if any(orders[c]))
        return math.prod(moments, start=Certified(1))

    def _size_biased(self, place: int, is_damped: bool) -> list[tuple[Certified, Prior]]:
        i = next(i for i, (cut, _) in enumerate(self._placed) if place < cut.stop)
        cut, part = self._placed[i]
        return [
            (weight, Independent([*self._parts[:i], biased, *self._parts[i + 1 :]]))
            for weight, biased in part._size_biased(place - cut.start, is_damped)
        ]

    def _blocks(self) -> list[tuple[range, Prior]]:
        return [
            (range(cut.start + places.start, cut.start + places.stop), block)
            for cut, part in self._placed
            for places, block in part._blocks()
        ]

    def _component_count(self) -> float:
        counts = [float(part._component_count()) for part in self._parts]
        return math.prod(counts) if all(counts) else 0

    def _components(self) -> list[Component]:
        choices = itertools.product(*(part._components() for part in self._parts))
        return [self._side_by_side(components) for components in choices]

    def _populations(self) -> list[tuple[mpq, Prior]]:
        each = [part._populations() for part in self._parts]
        count = size_as_float(math.prod(map(len, each)))
        if count == 1:
            return [(mpq(1), self)]
        require(Cost(count * 1e-3, count * 1e4), "the shared mixtures", "Share fewer of them")
        return [
            (math.prod(w for w, _ in chosen), Independent([prior for _, prior in chosen]))
            for chosen in itertools.product(*each)
        ]

    def _side_by_side(self, components: Sequence[Component]) -> Component:
        axes: list[Any] = []
        couplings = []
        zeros = (mpq(0),) * self.attributes
        for (cut, _), component in zip(self._placed, components, strict=True):
            couplings += [Coupling(len(axes) + i, c) for i, c in component.couplings]
            before, after = zeros[: cut.start], zeros[cut.stop :]
            axes += [a._replace(loading=before + a.loading + after) for a in component.axes]
        weight = math.prod(component.weight for component in components)
        shift = tuple(value for component in components for value in component.shift)
        return Component(weight, shift, tuple(axes), tuple(couplings))


class Mixture(Prior):
    """Latent classes: β comes from priors[c] with probability weights[c].

    For mixtures attribute by attribute, put one-attribute mixtures into `Independent`.

    Parameters
    ----------
    priors
        A prior for each class, all on the same attributes.
    weights
        Their probabilities. If they miss a sum of 1 only by the rounding of floats, they are
        divided by their sum.
    shared
        Draw one class for all the households, and not one for each.

    Raises
    ------
    InputError
        If the weights do not sum to 1, or the priors differ in their attributes.

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> Mixture([Gamma(1, 2), Gamma(1, 5)], weights=["0.4", "0.6"]).mean()[0].fraction()
    Fraction(19, 5)
    """

    @labelled(components="priors weights", attributes="priors:1")
    def __init__(self, priors: Iterable[Prior], weights: Vector, shared: bool = False) -> None:
        parts = vector(priors, "priors", any_prior)
        chances = vector(weights, "weights", symbolic(probability))
        if not parts or len(parts) != len(chances):
            raise InputError(
                f"priors and weights must be of one length, not {len(parts)} and {len(chances)}"
            )
        total = sum(chances)
        if has_symbols([total]) or abs(total - 1) > _WEIGHT_SLACK:
            raise InputError(f"weights must sum to 1, not {show(total)}")
        shared = flag(shared, "shared")
        self.attributes = parts[0].attributes
        for i, part in enumerate(parts):
            if part.attributes != self.attributes:
                raise InputError(
                    f"priors[{i}] has {part.attributes} attributes, "
                    f"but priors[0] has {self.attributes}"
                )
            if not shared and len(part._populations()) > 1:
                raise InputError(f"priors[{i}] is shared by all households, so this must be too")
        self._depth = _depth_above(parts)
        self._classes = [(w / total, part) for w, part in zip(chances, parts, strict=True) if w]
        self._shared = shared
        self._has_symbols = has_symbols(chances) or any(part._has_symbols for part in parts)

    def __repr__(self) -> str:
        weights, priors = zip(*self._classes, strict=True)
        shared = {"shared": True} if self._shared else {}
        return call_text("Mixture", priors=priors, weights=weights, **shared)

    def _parameters(self) -> list[Parameter]:
        weights, parts = zip(*self._classes, strict=True)
        return _nested(parts) + listed("weights", weights[:-1], "weight")

    def _with(self, values: Iterator[mpq]) -> Prior:
        parts = [part._with(values) for _, part in self._classes]
        weights = [next(values) for _ in parts[1:]]
        return Mixture(parts, [*weights, 1 - sum(weights)], self._shared)

    def _transform(self) -> Transform:
        classes = [(to_arb(weight), part._transform()) for weight, part in self._classes]
        return lambda point: sum(f(point) * weight for weight, f in classes)

    def _exact_transform(self, point: Row) -> mpq:
        return sum(weight * part._exact_transform(point) for weight, part in self._classes)

    def _sympy_transform(self, point: Row) -> Any:
        return sum(to_sympy(w) * part._sympy_transform(point) for w, part in self._classes)

    def _transform_seconds(self) -> float:
        return sum(part._transform_seconds() for _, part in self._classes)

    def _reaches(self, point: Row) -> bool:
        return all(part._reaches(point) for _, part in self._classes)

    def _ignores(self, row: Row) -> bool:
        return all(part._ignores(row) for _, part in self._classes)

    def _moment(self, orders: Orders) -> Certified:
        terms = (part._moment(orders) * _as_value(w) for w, part in self._classes)
        return sum(terms, Certified(0))

    def _size_biased(self, place: int, is_damped: bool) -> list[tuple[Certified, Prior]]:
        return [
            (inner * weight, biased)
            for weight, part in self._classes
            for inner, biased in part._size_biased(place, is_damped)
        ]

    def _component_count(self) -> float:
        counts = [part._component_count() for _, part in self._classes]
        return sum(counts) if all(counts) else 0

    def _components(self) -> list[Component]:
        return [
            component._replace(weight=weight * component.weight)
            for weight, part in self._classes
            for component in part._components()
        ]

    def _populations(self) -> list[tuple[mpq, Prior]]:
        if not self._shared:
            return [(mpq(1), self)]
        return [(w * v, prior) for w, part in self._classes for v, prior in part._populations()]


def _as_value(weight: Scalar) -> Certified:
    if isinstance(weight, Symbolic):
        return symbolic_value("weight", partial(to_sympy, weight))
    return Certified(weight)


def _nested(parts: Sequence[Prior]) -> list[Parameter]:
    return [
        parameter._replace(owner=f"priors[{i}].{parameter.owner}")
        for i, part in enumerate(parts)
        for parameter in part._parameters()
    ]


def _depth_above(parts: Sequence[Prior]) -> int:
    depth = 1 + max((getattr(part, "_depth", 0) for part in parts), default=0)
    if depth > _MOST_DEPTH:
        raise InputError(f"priors must not be nested more than {_MOST_DEPTH} deep")
    return depth
