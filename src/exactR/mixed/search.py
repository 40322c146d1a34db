"""A quasi-Newton climb in floats, which always has its best place at hand."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..floats.double_words import Doubles
from ..number import checkpoint

Height: TypeAlias = Callable[[Doubles], tuple[float, Doubles]]  # a value and its gradient

_MOST_STEPS, _MOST_HALVINGS = 300, 25  # tuned
_DIFFERENCE = 1e-5  # tuned: the step of a difference quotient
_LEAST_CURVATURE = 1e-6  # tuned


class Search:
    """`value` comes of the climb called `work`, and `gain` is twice the rise still expected."""

    def __init__(self, place: Doubles, noise: float) -> None:
        self.place, self.value, self.gain = place, math.nan, math.inf
        self.work, self._noise = "", noise
        self._inverse: Doubles = np.empty(0)  # of the curvature, once that is known

    def curvature(self, height: Height, work: str) -> Doubles:
        """Estimate minus the Hessian, which then guides the next climb."""
        rows = []
        for k, move in enumerate(np.eye(len(self.place)) * _DIFFERENCE):
            checkpoint(work, k / len(self.place))
            rows.append(height(self.place - move)[1] - height(self.place + move)[1])
        matrix = np.nan_to_num(np.array(rows) + np.array(rows).T) / (4 * _DIFFERENCE)
        sizes, directions = np.linalg.eigh(matrix)
        self._inverse = directions / np.maximum(abs(sizes), _LEAST_CURVATURE) @ directions.T
        return np.asarray(matrix)

    def climb(self, height: Height, work: str, has_run_off: Callable[[Doubles], bool]) -> None:
        """Take the steps of Broyden, Fletcher, Goldfarb and Shanno, halved where they lose."""
        self.value, slope = height(self.place)
        self.work = work
        if not self._inverse.size:
            self.curvature(height, work)
        enough = 1e-14 + self._noise**2 / 100  # tuned
        for _ in range(_MOST_STEPS):
            step = self._inverse @ slope
            self.gain = float(step @ slope)
            if not self.gain > enough:
                self.place = self.place + step * (abs(step).max() < 1e-4)  # tuned
                return
            checkpoint(work, max(math.log(self.gain) / math.log(enough), 0))
            step *= min(max(2, abs(self.place).max() / 2) / abs(step).max(), 1)  # tuned
            for _ in range(_MOST_HALVINGS):
                value, new_slope = height(self.place + step)
                if value > self.value - self._noise and np.isfinite(new_slope).all():
                    break
                step /= 2
            else:
                return
            self._learn(step, slope - new_slope)
            self.place, self.value, slope = self.place + step, value, new_slope
            if has_run_off(self.place):
                return

    def _learn(self, step: Doubles, fall: Doubles) -> None:
        if (bend := step @ fall) > 0:
            turn = np.eye(len(step)) - np.outer(step, fall) / bend
            self._inverse = turn @ self._inverse @ turn.T + np.outer(step, step) / bend
        else:  # the surface curves upwards here, so a longer step would have done better
            self._inverse = self._inverse + np.outer(step, step) / abs(bend - 1e-12)
