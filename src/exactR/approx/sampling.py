"""What the methods share: input as doubles, draws in logarithms, batches and standard errors."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..number import Cost, InputError, checkpoint, require
from ..number.inputs import show, whole
from ..number.resources import request, size_as_float
from .estimate import Estimate, Moments

Floats = NDArray[np.float64]

_BATCH_ENTRIES = 2**18  # tuned: NumPy's calls, against the memory


def to_floats(values: Iterable[Any], name: str, most: int = 100) -> Floats:
    """Return rationals as doubles, refusing sizes that would overflow, or cancel above 10^most."""
    listed = list(values)
    for q in listed:
        if q and not (abs(q) <= 10**most and abs(q) * 10**100 >= 1):
            raise InputError(
                f"{name} must have sizes from 1e-100 to 1e{most} for this method, not {show(q)}"
            )
    return np.array([float(q) for q in listed])


def log_sum(logs: Floats, axis: int = -1) -> Floats:
    """Return ln Σ e^logs along an axis; quicker than SciPy's on the small arrays of a chain."""
    top = np.max(logs, axis=axis, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        total: Floats = np.log(np.exp(logs - top).sum(axis=axis)) + np.squeeze(top, axis=axis)
    return total


def log_gammas(generator: np.random.Generator, shapes: Any, size: Any = None) -> Floats:
    """Return logarithms of Gamma variables, which for a small shape would underflow. 0 gives -∞."""
    raised = np.log(generator.standard_gamma(shapes + 1, size))
    with np.errstate(divide="ignore"):
        logs: Floats = raised - generator.standard_exponential(raised.shape) / shapes
    return logs


def log_dirichlet(generator: np.random.Generator, shapes: Floats, size: Any = None) -> Floats:
    """Return logarithms of Dirichlet vectors along the last axis."""
    logs = log_gammas(generator, shapes, size)
    return logs - log_sum(logs)[..., None]


def batches(n: int, entries: int, kept: int, work: str) -> Iterator[int]:
    """Return the sizes of batches that make n draws, each using `entries` and leaving `kept`."""
    draws = size_as_float(n)
    cost = Cost(draws * (entries + 4) * 4e-8, 48 * (draws * kept + entries))
    require(cost, work, "Take fewer draws")
    size = max(_BATCH_ENTRIES // entries, 1)
    return (min(size, n - step * size) for step in steps(-(-n // size), work))


def steps(n: int, work: str) -> Iterator[int]:
    """Count to n, reporting the progress."""
    for step in range(n):
        checkpoint(work, step / n)
        yield step


class Chains:
    """Markov chains run side by side. Their differences give the standard errors."""

    def __init__(self, draws: object, chains: object, burn_in: object) -> None:
        self.count = whole(chains, "chains", 2)
        self.burn_in = whole(burn_in, "burn_in")
        self._draws = whole(draws, "draws", 2)

    def require(self, entries: int, calls: int, work: str) -> None:
        """Refuse a run whose step makes this many NumPy calls, on `entries` for each chain."""
        size = size_as_float(self.count * entries)
        length = size_as_float(self.burn_in + self._draws)
        cost = Cost(length * (calls * 3e-6 + size * 1e-7), 100 * size)
        require(cost, work, "Take fewer draws or chains")

    def moments(self, states: Iterator[Floats], work: str) -> Moments:
        """Return the moments of a stream of states, which have a row for each chain."""
        with request():
            for _ in steps(self.burn_in, f"the burn-in of {work}"):
                next(states)
            origin = next(states).mean(axis=0)  # near the mean, so that the squares do not cancel
            first: Any = 0.0
            second: Any = 0.0
            for _ in steps(self._draws, work):
                offset = next(states) - origin
                first, second = first + offset, second + offset**2
        first, second = first / self._draws, second / self._draws
        centre = first.mean(axis=0)
        spreads = second - 2 * centre * first + centre**2
        return weighted_moments(first + origin, np.zeros(self.count), spreads)


def weighted_moments(values: Floats, log_weights: Floats, spreads: Floats | None = None) -> Moments:
    """Return the moments of independent rows, with the delta method's standard errors.

    `spreads` are the rows' mean squared distances from the mean, if the rows are averages.
    """
    weights = normalised(log_weights)
    mean = weights @ values
    squares = (values - mean) ** 2 if spreads is None else spreads
    variance = np.maximum(weights @ squares, 0)
    scale = weights**2 * len(weights) / (len(weights) - 1)
    mean_se = np.sqrt(scale @ (values - mean) ** 2)
    variance_se = np.sqrt(scale @ (squares - variance) ** 2)
    sd = np.sqrt(variance)
    sd_se = np.divide(variance_se, 2 * sd, out=np.zeros_like(sd), where=sd > 0)
    return Moments(map(Estimate.from_value, mean, mean_se), map(Estimate.from_value, sd, sd_se))


def normalised(log_weights: Floats) -> Floats:
    """Return weights that sum to 1."""
    top = log_weights.max()
    if not math.isfinite(top):
        raise InputError("the draws' weights are beyond floats, even in logarithms")
    weights: Floats = np.exp(log_weights - top)
    weights /= weights.sum()
    return weights
