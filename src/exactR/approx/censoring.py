"""Approximations to the posterior of θ under informative censoring (Jiang and Dickey 2008)."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np

from ..censoring.survey import read_survey
from ..number import Cost, InputError, require
from ..number.inputs import show, vector, whole
from ..number.labels import labelled
from ..number.resources import size_as_float
from ..number.seeds import seeded
from ..number.types import Matrix, Vector
from .estimate import Estimate, Moments
from .sampling import Chains, Floats, batches, log_dirichlet, log_sum, to_floats, weighted_moments

_MOST_REPORTS = 2**53


@labelled(categories="a b", reports="b:1 n")
def censoring_monte_carlo(
    a: Vector, b: Matrix, n: Vector, draws: int = 100_000, seed: int = 0
) -> Moments:
    """Weight draws of θ and Λ from the prior of ``informative_censoring(a, b, n)`` by likelihood.

    Parameters
    ----------
    a, b, n
        As for `exactR.informative_censoring`.
    draws : int
        How many.
    seed : int
        One seed gives one result.

    Returns
    -------
    Moments
        Of θ.

    Raises
    ------
    InputError
        If an argument is bad, or too large for floats.

    References
    ----------
    T. J. Jiang and J. M. Dickey (2008).

    Examples
    --------
    >>> round(censoring_monte_carlo([1, 1], [[1, 0], [1, 1]], [2, 1]).mean()[0].value, 2)
    0.45
    """
    shapes, rows, counts = _in_floats(a, b, n)
    generator, seen = seeded(seed), counts > 0
    thetas, log_weights = [], []
    for size in batches(whole(draws, "draws", 2), 3 * rows.size, len(shapes), "Monte Carlo"):
        log_theta = log_dirichlet(generator, shapes, (size, len(shapes)))
        log_joint = log_theta[..., None] + log_dirichlet(generator, rows, (size, *rows.shape))
        thetas.append(np.exp(log_theta))
        log_weights.append(log_sum(log_joint[..., seen], axis=1) @ counts[seen])
    return weighted_moments(np.concatenate(thetas), np.concatenate(log_weights))


@labelled(categories="a b", reports="b:1 n")
def censoring_gibbs(
    a: Vector,
    b: Matrix,
    n: Vector,
    draws: int = 2_000,
    seed: int = 0,
    *,
    chains: int = 32,
    burn_in: int = 500,
) -> Moments:
    """Draw in turn the reports' true categories, and θ and Λ, in chains of `draws` steps each.

    Parameters
    ----------
    a, b, n
        As for `exactR.informative_censoring`.
    draws, chains, burn_in : int
        The steps kept of each chain, the number of chains, and the steps left out first.
    seed : int
        One seed gives one result.

    Returns
    -------
    Moments
        Of θ, with standard errors from the differences between the chains.

    Raises
    ------
    InputError
        If an argument is bad, or too large for floats.

    References
    ----------
    T. J. Jiang and J. M. Dickey (2008).

    Examples
    --------
    >>> round(censoring_gibbs([1, 1], [[1, 0], [1, 1]], [2, 1]).mean()[0].value, 2)
    0.45
    """
    shapes, rows, counts = _in_floats(a, b, n)
    run = Chains(draws, chains, burn_in)
    run.require(3 * rows.size, 50, "the Gibbs sampler")
    states = _gibbs_states(shapes, rows, counts, run.count, seeded(seed))
    return run.moments(states, "the Gibbs sampler")


@labelled(categories="a b", reports="b:1 n")
def quasi_bayes(a: Vector, b: Matrix, n: Vector, order: Vector | None = None) -> Moments:
    """Take the reports one at a time, and keep the posterior in the prior's family.

    Report j is shared among the categories in proportion to a_i b_ij / b_i+, and the shares are
    added to a_i and b_ij. The means are exact if a_i = b_i+. The standard deviations are too small,
    because they take the shares as observed.

    Parameters
    ----------
    a, b, n
        As for `exactR.informative_censoring`.
    order : list, optional
        Every report's j, in turn. The result depends on it; by default all of report 0 come first.

    Returns
    -------
    Moments
        Of θ.

    Raises
    ------
    InputError
        If an argument is bad, or `order` does not list each report j exactly n[j] times.

    References
    ----------
    T. J. Jiang and J. M. Dickey (2008).

    Examples
    --------
    >>> quasi_bayes([1, 1], [[1, 0], [1, 1]], [1, 0]).mean()[0].value  # 5/9, which is exact
    0.555555555555555...
    """
    shapes, rows, counts = _in_floats(a, b, n)
    total = int(counts.sum())
    require(Cost(size_as_float(total) * (8e-6 + 5e-9 * len(shapes))), "quasi-Bayes")
    row_sums = rows.sum(axis=1)
    for j in _reports(counts, order):
        shares = shapes * (rows[:, j] / row_sums)
        shares /= shares.sum()
        shapes += shares
        rows[:, j] += shares
        row_sums += shares
    mean = shapes / shapes.sum()
    sd = np.sqrt(mean * (1 - mean) / (shapes.sum() + 1))
    return Moments(map(Estimate.from_value, mean), map(Estimate.from_value, sd))


def _in_floats(a: Any, b: Any, n: Any) -> tuple[Floats, Floats, Floats]:
    shapes, rows, counts = survey = read_survey(a, b, n)
    if survey.has_symbols:
        raise InputError("an approximation needs numbers, not symbols")
    survey.check_possible("the prior")
    if sum(counts) > _MOST_REPORTS:
        raise InputError(f"n must add up to at most 2^53 in floats, not {show(sum(counts))}")
    matrix = np.array([to_floats(row, "b") for row in rows])
    matrix[~matrix.any(axis=1)] = 1  # a category that cannot occur may have any reports
    return to_floats(shapes, "a"), matrix, to_floats(counts, "n")


def _reports(counts: Floats, order: Any) -> Iterator[int]:
    if order is None:
        return chain.from_iterable(repeat(j, int(count)) for j, count in enumerate(counts))
    listed = vector(order, "order", lambda j, name: whole(j, name, 0, len(counts) - 1))
    if (np.bincount(np.array(listed, dtype=int), minlength=len(counts)) != counts).any():
        raise InputError("order must list each report j exactly n[j] times")
    return iter(listed)


def _gibbs_states(
    a: Floats, b: Floats, counts: Floats, chains: int, generator: np.random.Generator
) -> Iterator[Floats]:
    seen = counts > 0
    reports, allotted = counts[seen].astype(np.int64), np.zeros((chains, *b.shape))
    while True:
        log_theta = log_dirichlet(generator, a + allotted.sum(axis=2))
        yield np.exp(log_theta)
        log_joint = (log_theta[..., None] + log_dirichlet(generator, b + allotted))[..., seen]
        chances = np.exp(log_joint - log_joint.max(axis=1, keepdims=True))
        chances = (chances / chances.sum(axis=1, keepdims=True)).swapaxes(1, 2)
        allotted[..., seen] = generator.multinomial(reports, chances).swapaxes(1, 2)
