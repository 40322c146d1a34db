"""Seeded data from the model."""

from fractions import Fraction
from typing import Any

import numpy as np

from ...floats import Array
from ...number import Cost, InputError, checkpoint, require
from ...number.inputs import vector, whole
from ...number.rationals import as_fraction
from ...number.resources import request, size_as_float
from ...number.seeds import seeded
from ...number.types import Number, Vector
from ..priors.base import Prior, check_prior
from ..priors.latent import Component
from .history import covariate


def simulate(
    prior: Prior,
    households: Number,
    occasions: Number = 1,
    levels: Vector = (1, 2, 3),
    *,
    seed: int = 0,
) -> list[tuple[list[int], list[list[Fraction]]]]:
    """Draw households from the model.

    Parameters
    ----------
    prior
        The distribution of β.
    households, occasions
        How many households, and how many occasions each has.
    levels
        The values from which each covariate is drawn, with equal chances.
    seed
        The same seed gives the same households.

    Returns
    -------
    A pair ``(y, x)`` for each household.

    Raises
    ------
    InputError
        If the prior is `Custom`, or a level is negative.

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> data = simulate(Gamma(scale=5, shape=14), 1000, levels=["0.01", "0.02", "0.03"], seed=1)
    >>> len(data), 150 < sum(y[0] for y, _ in data) < 300
    (1000, True)
    """
    if not check_prior(prior)._component_count():
        raise InputError("prior must not be Custom: a generating function gives no way to draw")
    count, length = whole(households, "households"), whole(occasions, "occasions", 1)
    values = [as_fraction(q) for q in vector(levels, "levels", covariate)]
    if not values:
        raise InputError("levels must have at least one value")
    random = seeded(seed)
    cells = size_as_float(max(count, 1) * length * (prior.attributes + 4))
    cells += 500 * prior._component_count()
    require(Cost(cells * 2e-7, cells * 40), "the simulation", "Ask for fewer households")

    chances, populations = zip(*prior._populations(), strict=True)
    components = populations[random.choice(len(chances), p=_floats(chances))]._components()
    classes = random.choice(len(components), count, p=_floats([c.weight for c in components]))
    betas = np.zeros((count, prior.attributes))
    with request(), np.errstate(all="ignore"):
        for c in np.unique(classes):
            betas[classes == c] = _draw(components[c], int(np.sum(classes == c)), random)
        picks = random.integers(len(values), size=(count, length, prior.attributes))
        utility = np.nansum(_floats(values)[picks] * betas[:, None, :], axis=2)  # 0 · inf is 0
        outcomes = random.random((count, length)) * (1 + np.exp(utility)) < 1
    rows = np.array(values, dtype=object)[picks]
    return list(zip(outcomes.astype(int).tolist(), rows.tolist(), strict=True))


def _floats(values: Any) -> Array:
    return np.array([min(size_as_float(q), 1e300) for q in values])


def _draw(component: Component, count: int, random: np.random.Generator) -> Array:
    shapes = _floats([axis.shape for axis in component.axes])
    gammas = random.gamma(shapes, size=(count, len(shapes)))
    for first, strength in component.couplings:  # by rejection
        tries = 1 + size_as_float(strength)  # for each draw, at most
        require(Cost(tries * (count * 1e-7 + 1e-4)), "the simulation", "Weaken the interaction")
        pair, waiting = slice(first, first + 2), np.arange(count)
        while len(waiting):
            checkpoint("the simulation")
            gammas[waiting, pair] = tried = random.gamma(shapes[pair], size=(len(waiting), 2))
            penalty = size_as_float(strength) * tried.prod(axis=1)
            waiting = waiting[random.exponential(size=len(waiting)) < penalty]
    betas = np.tile(_floats(component.shift), (count, 1))
    for axis, values in zip(component.axes, gammas.T, strict=True):
        betas += np.nan_to_num(np.outer(values ** float(1 / axis.power), _floats(axis.loading)))
    return betas
