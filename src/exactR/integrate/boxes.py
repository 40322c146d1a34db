"""Boxes in x <= 0, some of whose axes run to -∞, and what subdivision asks of an integrand."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from flint import arb
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]  # of floats while planning, of balls while proving


class Boxes(NamedTuple):
    """Box n is low[n] <= x <= high[n] in region[n]. On an `edge` axis x runs from -∞ to high.

    An edge axis has the weight e^(ωx) dx, and its rule is in t = e^x. The others have dx.
    """

    region: NDArray[np.intp]
    low: Array
    high: Array
    edge: NDArray[np.bool]

    @classmethod
    def whole(cls, regions: int, dimension: int) -> "Boxes":
        """Return each region as one box."""
        top = np.zeros((regions, dimension))
        return cls(np.arange(regions), top, top, np.ones(top.shape, dtype=bool))

    def take(self, which: Any) -> "Boxes":
        """Return the boxes at these places."""
        return Boxes(*(field[which] for field in self))

    def in_balls(self) -> "Boxes":
        """Return the same boxes with their ends as exact balls."""
        exact = np.vectorize(arb, otypes=[object])
        return self._replace(low=exact(self.low), high=exact(self.high))

    def halves(self, axes: NDArray[np.intp]) -> "Boxes":
        """Cut each box across its entry of `axes`; return all lower parts, then all upper ones."""
        chosen = axes[:, None] == np.arange(self.edge.shape[1])
        cut = np.where(self.edge, np.floor(1.5 * self.high) - 2, (self.low + self.high) / 2)
        lower = self._replace(
            low=np.where(chosen & self.edge, cut, self.low), high=np.where(chosen, cut, self.high)
        )
        upper = self._replace(low=np.where(chosen, cut, self.low), edge=self.edge & ~chosen)
        return joined([lower, upper])


def joined(parts: Sequence[Boxes]) -> Boxes:
    """Return several lists of boxes as one."""
    return Boxes(*map(np.concatenate, zip(*parts, strict=True)))


class Prices(NamedTuple):
    """Estimated seconds: to prove a box negligible, to set up its sum, and for each node."""

    drop: float
    setup: float
    node: float


class Integrand(Protocol):
    """A positive integrand on some regions, each all of x <= 0. Every bound is a logarithm."""

    @property
    def omega(self) -> Array:
        """The ω of the edge axes' weights, as [region, axis]."""

    def log_upper(self, boxes: Boxes) -> Array:
        """Bound the integral over each box from above."""

    def log_lower(self, boxes: Boxes) -> Array:
        """Bound the integral over each box from below."""

    def log_on_ellipse(self, boxes: Boxes, axis: int, rho: Array) -> Array:
        """Bound μM of `log_gauss_error`, when this axis of each box fills the ellipse ρ."""

    def log_importance(self, boxes: Boxes) -> Array:
        """Estimate how much more an error in each box matters than it does to the integral."""

    def curvature(self, boxes: Boxes) -> Array:
        """Estimate how far ln of the integrand bends from a straight line, as [box, axis]."""
