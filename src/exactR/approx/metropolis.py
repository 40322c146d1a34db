"""What the two Metropolis samplers for the heterogeneous logit share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..logit.data.history import History
from .floats import Floats, to_floats

WORK = "the Metropolis sampler"
LOG_LARGEST = 100.0  # of a coefficient, so that a heavy tail cannot overflow

_ACCEPTANCE = 0.35


class Likelihood:
    """Households' log likelihoods, up to constants, for β of shape (chains, households, P)."""

    def __init__(self, histories: Sequence[History], attributes: int) -> None:
        self.shape = len(histories), attributes
        width = max(len(history.rows) for history in histories)
        self._rows = np.zeros((len(histories), attributes, width))
        self._repeats, self._tilts = np.zeros((len(histories), 1, width)), np.zeros(self.shape)
        for h, (rows, repeats, tilt, _) in enumerate(histories):
            self._tilts[h, : len(tilt)], self._repeats[h, 0, : len(rows)] = (
                to_floats(tilt, "x"),
                repeats,
            )
            for g, row in enumerate(rows):
                self._rows[h, :, g] = to_floats(row, "x")

    def __call__(self, beta: Floats) -> Floats:
        softplus = np.log1p(np.exp(-(beta.swapaxes(0, 1) @ self._rows)))
        logs: Floats = -(beta * self._tilts).sum(axis=2) - (self._repeats * softplus).sum(axis=2).T
        return logs


class Walk:
    """A Gaussian random walk, whose size is tuned during the burn-in and then fixed."""

    def __init__(self, size: float, burn_in: int, generator: np.random.Generator) -> None:
        self._size, self._tunings, self._generator = size, burn_in, generator

    def step(self, shape: tuple[int, ...]) -> Floats:
        """Return steps to try."""
        return self._size * self._generator.standard_normal(shape)

    def accepts(self, log_ratios: Floats) -> NDArray[np.bool]:
        """Decide on the steps that were tried."""
        accepted = accepts(log_ratios, self._generator)
        if self._tunings > 0:
            self._tunings -= 1
            self._size = min(self._size * np.exp(0.3 * (accepted.mean() - _ACCEPTANCE)), 10.0)
        return accepted


def accepts(log_ratios: Floats, generator: np.random.Generator) -> NDArray[np.bool]:
    """Accept each move with probability min(1, ratio)."""
    return log_ratios > -generator.standard_exponential(log_ratios.shape)
