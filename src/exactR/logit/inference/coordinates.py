"""The coordinates in which a fit is sought, and the box that it stays in.

Shapes and powers go by their logarithms, and weights by their log odds against the last class. A
scale goes by the logarithm of scale · shape^(1/power), about the mean of its Gamma variables, which
the data fix far better than the scale itself.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from gmpy2 import mpq

from ...floats import Array
from ...number.rationals import log_size
from ..data.history import support
from .family import PriorFamily, Slot, filled
from .surface import in_units

# tuned: a mean is taken times its attribute's largest value
_LIMITS = {"scale": (1e-8, 1e8), "shape": (1e-4, 1e4), "power": (0.1, 20.0), "weight": (1e-7, 1e7)}
_LEAST_POWERED_SHAPE = 0.05  # tuned: with a power, a rule's length grows as 1 / shape
_COMPLEX_STEP = 1e-30  # nothing cancels, so it may be tiny
_REAL_STEP = 1e-4  # tuned: trades rounding against the third derivatives


class Coordinates:
    """The map from a point of the search to a family's parameters, in the surface's units.

    `attributes[j]` holds the attributes on which parameter j acts. `shapes[j]` holds the shapes
    that go with a scale.
    """

    def __init__(self, family: PriorFamily, units: Sequence[mpq]) -> None:
        self.family, self.units = family, units
        self.kinds = [parameter.kind for parameter in family.parameters]
        self.attributes: dict[int, set[int]] = defaultdict(set)
        self.shapes: dict[int, set[int]] = defaultdict(set)
        self._powers: dict[int, int] = {}
        self._mixtures: dict[str, list[int]] = defaultdict(list)
        self.box = np.log([_LIMITS[kind] for kind in self.kinds]).T
        self._signs = np.array([1.0 if value > 0 else -1.0 for value in family.values])
        self._find_roles()
        self.scaling = [
            units[min(self.attributes[j])] if kind == "scale" else mpq(1)
            for j, kind in enumerate(self.kinds)
        ]

    def start(self) -> Array:
        """Return the point of the family's own prior, moved into the box."""
        pairs = zip(self.family.values, self.scaling, strict=True)
        place = np.array([log_size(abs(value) * unit) for value, unit in pairs])
        for numbers in self._mixtures.values():
            place[numbers] -= log_size(1 - sum(self.family.values[j] for j in numbers))
        inside = np.clip(place, *self.box)
        is_scale = np.array(self.kinds) == "scale"
        return np.clip(np.where(is_scale, place + inside - self.logs(inside), inside), *self.box)

    def logs(self, place: Array) -> Array:
        """Return ln |parameter| for points along the last axis."""
        logs, sizes = place.copy(), np.exp(place)
        for j, shapes in self.shapes.items():
            a = self._powers.get(j)
            power = 1 if a is None else self._signs[a] * sizes[..., a]
            logs[..., j] -= np.log(sizes[..., list(shapes)].sum(axis=-1)) / power
        for numbers in self._mixtures.values():
            logs[..., numbers] -= np.log(1 + sizes[..., numbers].sum(axis=-1, keepdims=True))
        return logs

    def values(self, place: Array) -> Array:
        """Return the parameters."""
        return self._signs * np.exp(self.logs(place))

    def log_means(self, place: Array) -> Array:
        """Return the logarithm of each coefficient's mean; NaN where that is infinite."""
        from scipy.special import loggamma

        values, total = self.values(place).T, 0.0
        for outer, branches in self.family.populations:
            for inner, template in branches:
                _, shift, axes, _ = filled(in_units(template, self.units), values)
                means = np.array([np.broadcast_to(x, len(place)) for x in shift], place.dtype)
                for n, loading, power, _ in axes:
                    raised = n + 1 / (power if np.ndim(power) else 1)
                    mean = np.where(raised.real > 0, np.exp(loggamma(raised) - loggamma(n)), np.nan)
                    for p in support(map(np.any, loading)):
                        means[p] += loading[p] * mean
                total += math.prod(share.at(values) for share in outer + inner) * means
        return np.log(total).T

    def chain_rule(self, place: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """Turn derivatives in the parameters into those in the coordinates."""
        values, first = self.values(place), jacobian(self.logs, place)
        slopes = values * gradient
        steps = _REAL_STEP * np.eye(len(place))
        changes = [jacobian(self.logs, place + h) - jacobian(self.logs, place - h) for h in steps]
        from_map = slopes @ np.array(changes) / (2 * _REAL_STEP)  # the map's second derivatives
        curvatures = first.T @ (values * (values * hessian).T + np.diag(slopes)) @ first
        return first.T @ slopes, curvatures + (from_map + from_map.T) / 2

    def _find_roles(self) -> None:
        for j, parameter in enumerate(self.family.parameters):
            if parameter.kind == "weight":
                self._mixtures[parameter.owner].append(j)
        for template in self.family.templates:
            for p, entry in enumerate(template.shift):
                if isinstance(entry, Slot):
                    self.attributes[entry.number].add(p)
            for shape, loading, power, _ in template.axes:
                for p in support(loading):
                    for entry in (shape, loading[p], power):
                        if isinstance(entry, Slot):
                            self.attributes[entry.number].add(p)
                    if isinstance(scale := loading[p], Slot):
                        self.shapes[scale.number].add(shape.number)
                        if isinstance(power, Slot):
                            self._powers[scale.number] = power.number
                            self.box[0, shape.number] = math.log(_LEAST_POWERED_SHAPE)


def jacobian(function: Callable[[Array], Array], place: Array) -> Array:
    """Return the derivative of each value in each coordinate, by the complex step."""
    with np.errstate(all="ignore"):
        return function(place + 1j * _COMPLEX_STEP * np.eye(len(place))).imag.T / _COMPLEX_STEP
