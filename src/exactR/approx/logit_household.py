"""A Metropolis sampler for one household's coefficients in the heterogeneous logit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..logit.data.history import Covariates
from ..logit.marginal.likelihood import read_history
from ..logit.priors.base import Prior
from ..logit.priors.latent import coupling_mean
from ..number import InputError, to_arb, working_precision
from ..number.rationals import log_size
from ..number.seeds import seeded
from ..number.types import Number, Vector
from .estimate import Moments
from .floats import Floats, to_floats
from .metropolis import LOG_LARGEST, WORK, Likelihood, Walk, accepts
from .sampling import Chains, log_gammas, normalised

_MOST_COMPONENTS = 1_000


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
    run.require(4 * (len(history.rows) + latent.axes) * (1 + prior.attributes // 10), 80, WORK)
    likelihood = Likelihood([history], prior.attributes)
    return run.moments(_states(likelihood, latent, run, seeded(seed)), WORK)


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
        shares = np.exp(np.minimum(logs / self._powers[component], LOG_LARGEST))
        beta: Floats = self._shifts[component] + (shares[:, None] @ self._loadings[component])[:, 0]
        return beta

    def log_coupling(self, component: Any, logs: Floats) -> Floats:
        """Return the logarithm of the density's factor that links neighbouring variables."""
        products = np.exp(np.minimum(logs[:, :-1] + logs[:, 1:], LOG_LARGEST))
        total: Floats = -(self._couplings[component, :-1] * products).sum(axis=1)
        return total


def _states(
    likelihood: Likelihood, latent: _Latent, run: Chains, generator: np.random.Generator
) -> Iterator[Floats]:
    def from_prior() -> tuple[Any, Floats]:
        component = generator.choice(len(latent.weights), run.count, p=latent.weights)
        return component, log_gammas(generator, latent.shapes[component])

    def fit(component: Any, logs: Floats) -> Floats:
        beta = latent.beta(component, logs)[:, None]
        return likelihood(beta)[:, 0] + latent.log_coupling(component, logs)

    component, logs = from_prior()
    fits, walk = fit(component, logs), Walk(1.0, run.burn_in, generator)
    while True:
        other, fresh = from_prior()
        tried = fit(other, fresh)
        taken = accepts(tried - fits, generator)
        component[taken], logs[taken], fits[taken] = other[taken], fresh[taken], tried[taken]
        shapes = latent.shapes[component]
        moved = logs + walk.step(logs.shape) / np.sqrt(np.maximum(shapes, 1))
        tried = fit(component, moved)
        gain = shapes * (moved - logs) - np.exp(moved) + np.exp(logs)
        taken = walk.accepts(tried - fits + gain.sum(axis=1))
        logs[taken], fits[taken] = moved[taken], tried[taken]
        yield latent.beta(component, logs)
