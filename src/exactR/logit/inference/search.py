"""Newton's method on the log likelihood in floats. It keeps its best point if time runs out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...floats import Array
from ...number import Cost, TooCostly, Undecided, fits, require
from .coordinates import Coordinates
from .surface import Surface

# Every constant here is tuned.
NEGLIGIBLE = 1e-6  # a gain in log likelihood
FLAT = 0.25  # a curvature: one standard error is then a factor of e² in some direction
_ROUGH_BITS, _FINE_BITS = 14, (30, 22)
_MOST_STEPS, _FEWEST_STEPS = 60, 3
_AT_EDGE = 1e-3  # a coordinate this near an edge of the box is on it
_QUICK_SECONDS = 0.1  # for one evaluation; a slower surface gets one start only


class Point(NamedTuple):
    """The log likelihood, with its derivatives in the coordinates, at a place."""

    place: Array
    value: float
    gradient: Array
    hessian: Array


class Search:
    """The `best` point from some starts, and -1 or 1 in `sides` where an edge does as well.

    `is_cut_short` tells that the budget ran out first.
    """

    def __init__(self, surface: Surface, coordinates: Coordinates, starts: Sequence[Array]) -> None:
        self._surface, self._coordinates, self._box = surface, coordinates, coordinates.box
        self._steps, self._reached = 0, list[Point]()
        each = surface.cost(_ROUGH_BITS)
        least = Cost(_FEWEST_STEPS * each.seconds, each.memory)
        require(least, "the fit", "Use fewer attributes or households")
        affordable = (b for b in _FINE_BITS if fits(Cost(10 * surface.cost(b).seconds)))
        bits = next(affordable, _ROUGH_BITS)
        self.is_cut_short, self.sides = False, np.zeros(len(starts[0]), int)
        try:
            for place in starts if each.seconds < _QUICK_SECONDS else starts[:1]:
                self._reached.append(self._at(place, _ROUGH_BITS))
                self._climb(_ROUGH_BITS, 1e-4)
            if bits > _ROUGH_BITS:
                if each.seconds >= _QUICK_SECONDS:  # Newton's steps near an edge are many and short
                    self._try_the_edges(_ROUGH_BITS)
                self._reached = [self._at(self.best.place, bits)]
                self._climb(bits, 1e-10)
            self._try_the_edges(bits)
        except TooCostly:
            if not self._reached:
                raise
            self.is_cut_short = True
        if not math.isfinite(self.best.value):
            raise Undecided("the search found no prior whose likelihood floats can hold")

    @property
    def best(self) -> Point:
        """The highest end of any climb."""
        return max(self._reached, key=lambda point: point.value)

    def _at(self, place: Array, bits: int) -> Point:
        self._steps += 1
        work = f"the search, step {self._steps}"
        if self._reached:
            work += f" (log likelihood about {self.best.value:.2f})"
        place = np.clip(place, *self._box)
        with np.errstate(all="ignore"):
            value, *derivatives = self._surface.at(self._coordinates.values(place), bits, work)
            gradient, hessian = self._coordinates.pulled_back(place, *derivatives)
        is_finite = math.isfinite(value) and np.isfinite(hessian).all()
        return Point(place, value if is_finite else -math.inf, gradient, hessian)

    def _sides(self, place: Array) -> Array:
        low, high = self._box
        return (place > high - _AT_EDGE).astype(int) - (place < low + _AT_EDGE)

    def _climb(self, bits: int, tolerance: float) -> None:
        """Take Newton steps, uphill along every principal axis, and kept inside the box."""
        point, noise = self._reached[-1], 2.0 ** (-bits - 10)
        for _ in range(_MOST_STEPS if math.isfinite(point.value) else 0):
            free = self._sides(point.place) * point.gradient <= 0
            curvatures, directions = np.linalg.eigh(point.hessian[np.ix_(free, free)])
            slopes = directions.T @ point.gradient[free]
            step = np.zeros_like(point.place)
            step[free] = directions @ (slopes / np.maximum(abs(curvatures), abs(slopes) / 2 + 1e-7))
            if point.gradient @ step < tolerance:
                return
            for length in (1, 0.4, 0.1, 0.02, 0.002):
                trial = self._at(point.place + length * step, bits)
                if trial.value > point.value - noise * min(abs(point.value), 1):
                    break
            else:
                return
            gain = trial.value - point.value
            self._reached[-1] = point = trial
            if length < 0.1 and gain < tolerance:  # the rule's own error now misleads the steps
                return

    def _try_the_edges(self, bits: int) -> None:
        place, curvatures = self.best.place, abs(np.diag(self.best.hessian))
        self.sides = self._sides(place)
        for i in np.flatnonzero((curvatures > 0) & (curvatures < FLAT) & (self.sides == 0)):
            for side, edge in zip((-1, 1), self._box[:, i], strict=True):
                trial = self._at(np.where(np.arange(len(place)) == i, edge, self.best.place), bits)
                if trial.value > self.best.value - NEGLIGIBLE / 10:
                    self.sides[i] = side
                    if trial.value > self.best.value + NEGLIGIBLE:
                        self._reached = [trial]
                    break
