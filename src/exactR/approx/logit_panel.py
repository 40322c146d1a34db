"""A Metropolis sampler for a logit panel's Gamma prior, as an alternative to a grid of series."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..logit.data.panel import Households, as_panel
from ..number import InputError
from ..number.inputs import positive, vector
from ..number.seeds import seeded
from ..number.types import Number, Vector
from .estimate import Moments
from .floats import Floats, to_floats
from .metropolis import LOG_LARGEST, WORK, Likelihood, Walk, accepts
from .sampling import Chains, log_gammas


def logit_panel_metropolis(
    households: Households,
    scale: Vector,
    shape: Vector,
    draws: Number = 1_000,
    seed: int = 0,
    *,
    chains: Number = 8,
    burn_in: Number = 500,
) -> Moments:
    """Sample the posterior of a `Gamma` prior's parameters, with every household's β.

    Parameters
    ----------
    households
        As for `logit.log_likelihood`.
    scale, shape
        The ranges (low, high) of flat priors, the same for each attribute.
    draws, chains, burn_in
        Each of `chains` chains keeps `draws` steps, after `burn_in` that tune it.
    seed
        The same seed gives the same result.

    Returns
    -------
    The `Moments` of all the scales, then all the shapes. They are estimates.

    Raises
    ------
    InputError
        If a range is empty, or there is no occasion.

    Examples
    --------
    >>> posterior = logit_panel_metropolis([([0], [1])] * 5, scale=(1, 2), shape=(1, 3), draws=500)
    >>> round(posterior.mean()[0].value, 1)
    1.5
    """
    panel, run = as_panel(households), Chains(draws, chains, burn_in)
    box = np.log([_range(scale, "scale"), _range(shape, "shape")])
    if not panel.attributes:
        raise InputError("households must have at least one occasion")
    width = max(len(history.rows) for history in panel._tally) + 2
    run.require(panel.households * width * panel.attributes, 150, WORK)
    likelihood = Likelihood(list(panel._tally.elements()), panel.attributes)
    return run.moments(_states(likelihood, box, run, seeded(seed)), WORK)


def _range(value: Any, name: str) -> Floats:
    ends = vector(value, name, positive)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"{name} must be a range (low, high) with low below high")
    return to_floats(ends, name, most=12)


def _states(
    likelihood: Likelihood, box: Floats, run: Chains, generator: np.random.Generator
) -> Iterator[Floats]:
    """Yield the scales and shapes. `theta` holds their logarithms, and `logs` those of β."""
    households, attributes = likelihood.shape
    size = (run.count, households, attributes)
    low, high = box.T.reshape(2, 2, 1, 1, 1)
    theta = generator.uniform(low, high, (2, run.count, 1, attributes))

    def fit(logs: Floats) -> Floats:
        return likelihood(np.exp(np.minimum(logs, LOG_LARGEST)))

    logs = theta[0] + log_gammas(generator, np.exp(theta[1]), size)
    fits = fit(logs)
    walks = [Walk(households**-0.5, run.burn_in, generator) for _ in range(4)]
    while True:
        fresh = theta[0] + log_gammas(generator, np.exp(theta[1]), size)
        tried = fit(fresh)
        taken = accepts(tried - fits, generator)
        logs, fits = np.where(taken[..., None], fresh, logs), np.where(taken, tried, fits)
        for move, walk in enumerate(walks):
            # The mean and the shape move apart, since the data fix the first far better.
            direction = np.reshape((1, 0) if move % 2 else (-1, 1), (2, 1, 1, 1))
            moved = theta + direction * walk.step(theta.shape[1:])
            is_inside = ((low <= moved) & (moved <= high)).all(axis=(0, 2, 3))
            moved = np.where(is_inside[:, None, None], moved, theta)
            # With long histories β should stay put; with short ones it must follow its prior.
            carried, log_jacobian = _carried(logs, theta, moved) if move < 2 else (logs, 0.0)
            tried = fit(carried) if move < 2 else fits
            gain = _log_density(carried, moved) - _log_density(logs, theta) + log_jacobian
            taken = walk.accepts(np.where(is_inside, gain + (tried - fits).sum(axis=1), -np.inf))
            theta[:, taken], logs[taken], fits[taken] = (
                moved[:, taken],
                carried[taken],
                tried[taken],
            )
        yield np.exp(np.concatenate(theta[:, :, 0], axis=1))


def _carried(logs: Floats, theta: Floats, moved: Floats) -> tuple[Floats, Floats]:
    """Move each ln β so that it keeps about its place in the prior; give ln of the Jacobian."""
    (centre, spread), (new_centre, new_spread) = _location(theta), _location(moved)
    stretch = new_spread / spread
    return new_centre + stretch * (logs - centre), logs.shape[1] * np.log(stretch).sum(axis=(1, 2))


def _location(theta: Floats) -> tuple[Floats, Floats]:
    """Return roughly the mean and the standard deviation of ln β."""
    shape = np.exp(theta[1])
    return theta[0] + np.log(shape + 0.5) - 1 / shape, np.sqrt(1 / (shape + 0.5) + shape**-2)


def _log_density(logs: Floats, theta: Floats) -> Floats:
    """Return the log prior density of ln β and `theta`, for each chain."""
    from scipy.special import gammaln

    standard, shape = logs - theta[0], np.exp(theta[1])
    terms = shape * standard - np.exp(np.minimum(standard, 600))
    constants = theta.sum(axis=0) - logs.shape[1] * gammaln(shape)
    density: Floats = terms.sum(axis=(1, 2)) + constants.sum(axis=(1, 2))
    return density
