"""Metropolis samplers for the heterogeneous logit: of one household's β, and of a panel's prior."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..logit.data.history import Covariates, History
from ..logit.data.panel import Households, as_panel
from ..logit.marginal.likelihood import read_history
from ..logit.priors.base import Prior
from ..logit.priors.latent import coupling_mean
from ..number import InputError, to_arb, working_precision
from ..number.inputs import positive, vector
from ..number.rationals import log_size
from ..number.seeds import seeded
from ..number.types import Number, Vector
from .estimate import Moments
from .sampling import Chains, Floats, log_gammas, normalised, to_floats

_WORK = "the Metropolis sampler"
_MOST_COMPONENTS = 1_000  # tuned: with more, the chains would seldom visit each
_LOG_LARGEST = 100.0  # of a coefficient, so that a heavy tail cannot overflow
_ACCEPTANCE = 0.35  # tuned: between the best rates for one dimension and for many


def logit_metropolis(
    y: Vector,
    x: Covariates,
    prior: Prior,
    draws: Number = 2_000,
    seed: int = 0,
    *,
    chains: Number = 32,
    burn_in: Number = 500,
) -> Moments:
    """Sample the posterior of one household's β, in chains of `draws` steps each.

    A step tries a new draw from the prior, then a random walk in its Gamma variables' logarithms.

    Parameters
    ----------
    y, x, prior
        As for `logit.household`.
    draws, chains, burn_in
        Each of `chains` chains keeps `draws` steps, after `burn_in` that tune it.
    seed
        The same seed gives the same result.

    Returns
    -------
    The `Moments` of β, which are estimates.

    Raises
    ------
    InputError
        If the prior is `Custom`, or its numbers are too extreme for doubles.

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> round(logit_metropolis([0], [1], Gamma(1, 1)).mean()[0].value, 1)  # π² / (12 ln 2)
    1.2
    """
    history = read_history(y, x, prior)
    run, latent = Chains(draws, chains, burn_in), _Latent(prior)
    run.require(4 * (len(history.rows) + latent.axes) * (1 + prior.attributes // 10), 80, _WORK)
    likelihood = _Likelihood([history], prior.attributes)
    return run.moments(_household_states(likelihood, latent, run, seeded(seed)), _WORK)


class _Likelihood:
    """Households' log likelihoods, up to constants, for β of shape (chains, households, P)."""

    def __init__(self, histories: Sequence[History], attributes: int) -> None:
        self.shape = len(histories), attributes
        width = max(len(history.rows) for history in histories)
        self._rows = np.zeros((len(histories), attributes, width))
        self._repeats, self._tilts = np.zeros((len(histories), 1, width)), np.zeros(self.shape)
        for h, (rows, repeats, tilt, _) in enumerate(histories):
            self._tilts[h, : len(tilt)] = to_floats(tilt, "x")
            self._repeats[h, 0, : len(rows)] = repeats
            for g, row in enumerate(rows):
                self._rows[h, :, g] = to_floats(row, "x")

    def __call__(self, beta: Floats) -> Floats:
        softplus = np.log1p(np.exp(-(beta.swapaxes(0, 1) @ self._rows)))
        logs: Floats = -(beta * self._tilts).sum(axis=2) - (self._repeats * softplus).sum(axis=2).T
        return logs


class _Walk:
    """A Gaussian random walk, whose size is tuned during the burn-in and then fixed."""

    def __init__(self, size: float, burn_in: int, generator: np.random.Generator) -> None:
        self._size, self._tunings, self._generator = size, burn_in, generator

    def step(self, shape: tuple[int, ...]) -> Floats:
        """Return steps to try."""
        return self._size * self._generator.standard_normal(shape)

    def accepts(self, log_ratios: Floats) -> NDArray[np.bool]:
        """Decide on the steps that were tried."""
        accepted = _accepts(log_ratios, self._generator)
        if self._tunings > 0:
            self._tunings -= 1
            self._size = min(self._size * np.exp(0.3 * (accepted.mean() - _ACCEPTANCE)), 10.0)
        return accepted


def _accepts(log_ratios: Floats, generator: np.random.Generator) -> NDArray[np.bool]:
    """Accept each move with probability min(1, ratio)."""
    return log_ratios > -generator.standard_exponential(log_ratios.shape)


class _Latent:
    """A prior as a mixture of functions of Gamma variables, padded to one number of them."""

    def __init__(self, prior: Prior) -> None:
        if not 0 < prior._component_count() <= _MOST_COMPONENTS:
            raise InputError(
                f"prior must be built from Gamma variables, in at most {_MOST_COMPONENTS:,} "
                "components, to be sampled"
            )
        parts = prior._components()
        self.axes = max(max(len(part.axes) for part in parts), 1)
        self.shapes = np.ones((len(parts), self.axes))
        self._powers, self._couplings = np.ones_like(self.shapes), np.zeros_like(self.shapes)
        self._loadings = np.zeros((*self.shapes.shape, prior.attributes))
        self._shifts = np.array([to_floats(part.shift, "prior", most=12) for part in parts])
        log_weights = np.array([log_size(part.weight) for part in parts])
        for m, part in enumerate(parts):
            for i, (shape, loading, power, _) in enumerate(part.axes):
                self.shapes[m, i], self._powers[m, i] = to_floats([shape, power], "prior", most=12)
                self._loadings[m, i] = to_floats(loading, "prior", most=12)
            for i, strength in part.couplings:
                [self._couplings[m, i]] = to_floats([strength], "prior", most=12)
                shapes = part.axes[i].shape, part.axes[i + 1].shape
                with working_precision(64):  # the coupled density's normalising constant
                    log_weights[m] -= float(coupling_mean(*shapes, to_arb(strength)).log())
        self.weights = normalised(log_weights)

    def beta(self, component: Any, logs: Floats) -> Floats:
        """Return β for each chain's component and logarithms of Gamma variables."""
        shares = np.exp(np.minimum(logs / self._powers[component], _LOG_LARGEST))
        beta: Floats = self._shifts[component] + (shares[:, None] @ self._loadings[component])[:, 0]
        return beta

    def log_coupling(self, component: Any, logs: Floats) -> Floats:
        """Return the logarithm of the density's factor that links neighbouring variables."""
        products = np.exp(np.minimum(logs[:, :-1] + logs[:, 1:], _LOG_LARGEST))
        total: Floats = -(self._couplings[component, :-1] * products).sum(axis=1)
        return total


def _household_states(
    likelihood: _Likelihood, latent: _Latent, run: Chains, generator: np.random.Generator
) -> Iterator[Floats]:
    def from_prior() -> tuple[Any, Floats]:
        component = generator.choice(len(latent.weights), run.count, p=latent.weights)
        return component, log_gammas(generator, latent.shapes[component])

    def fit(component: Any, logs: Floats) -> Floats:
        beta = latent.beta(component, logs)[:, None]
        return likelihood(beta)[:, 0] + latent.log_coupling(component, logs)

    component, logs = from_prior()
    fits, walk = fit(component, logs), _Walk(1.0, run.burn_in, generator)
    while True:
        other, fresh = from_prior()
        tried = fit(other, fresh)
        taken = _accepts(tried - fits, generator)
        component[taken], logs[taken], fits[taken] = other[taken], fresh[taken], tried[taken]
        shapes = latent.shapes[component]
        moved = logs + walk.step(logs.shape) / np.sqrt(np.maximum(shapes, 1))
        tried = fit(component, moved)
        gain = shapes * (moved - logs) - np.exp(moved) + np.exp(logs)
        taken = walk.accepts(tried - fits + gain.sum(axis=1))
        logs[taken], fits[taken] = moved[taken], tried[taken]
        yield latent.beta(component, logs)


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
    run.require(panel.households * width * panel.attributes, 150, _WORK)
    likelihood = _Likelihood(list(panel._tally.elements()), panel.attributes)
    return run.moments(_panel_states(likelihood, box, run, seeded(seed)), _WORK)


def _range(value: Any, name: str) -> Floats:
    ends = vector(value, name, positive)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"{name} must be a range (low, high) with low below high")
    return to_floats(ends, name, most=12)


def _panel_states(
    likelihood: _Likelihood, box: Floats, run: Chains, generator: np.random.Generator
) -> Iterator[Floats]:
    """Yield the scales and shapes. `theta` holds their logarithms, and `logs` those of β."""
    households, attributes = likelihood.shape
    size = (run.count, households, attributes)
    low, high = box.T.reshape(2, 2, 1, 1, 1)
    theta = generator.uniform(low, high, (2, run.count, 1, attributes))

    def fit(logs: Floats) -> Floats:
        return likelihood(np.exp(np.minimum(logs, _LOG_LARGEST)))

    logs = theta[0] + log_gammas(generator, np.exp(theta[1]), size)
    fits = fit(logs)
    walks = [_Walk(households**-0.5, run.burn_in, generator) for _ in range(4)]
    while True:
        fresh = theta[0] + log_gammas(generator, np.exp(theta[1]), size)
        tried = fit(fresh)
        taken = _accepts(tried - fits, generator)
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
            theta[:, taken] = moved[:, taken]
            logs[taken], fits[taken] = carried[taken], tried[taken]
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
