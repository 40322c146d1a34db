"""Zhou's (2011) importance sampler for each area's Bayes factor of independence."""

import math
from typing import NamedTuple

import numpy as np

from ..number import InputError
from ..number.inputs import flag, probability, whole
from ..number.seeds import seeded
from ..number.types import Matrix, Number, Vector
from ..tables.counts import Areas, cells, checked_areas, checked_priors, column_totals, row_totals
from ..tables.pooled import checked_nu
from .estimate import Estimate
from .floats import Floats, log_sum, to_floats
from .proposal import Proposal, log_predictive
from .sampling import batches, log_dirichlet, normalised

_MOST_OBSERVATIONS = 10**9  # beyond this, differences of ln Γ lose too much


class _Sample(NamedTuple):
    """Weights of draws that sum to 1, and each area's log probability under each draw."""

    weights: Floats
    log_chances: Floats


def pooled_importance(
    tables: Areas,
    k: Number | Vector | Matrix = 1,
    nu: Number = 2,
    n: int = 10_000,
    seed: int = 0,
    *,
    adjusted: bool = False,
    resample: int = 1_000,
    defensive: Number = 0,
    k_rows: Number | Vector | None = None,
    k_columns: Number | Vector | None = None,
) -> list[Estimate]:
    """Estimate ``Pooled(tables, k, nu).bayes_factor(area, given="none")`` for every area.

    Parameters
    ----------
    tables, k, nu, k_rows, k_columns
        As for `exactR.tables.Pooled`.
    n, seed : int
        Each model takes n draws of μ and τ from a proposal, weighted by prior over proposal.
    adjusted : bool
        Pick `resample` of the draws by weight, draw cell probabilities from each, and average the
        multinomial likelihood.
    resample : int
        How many the adjusted form picks.
    defensive : number
        The share of the draws taken from the prior. The proposal is far narrower than the prior,
        so without these no practical n reaches the limit.

    Returns
    -------
    list of Estimate
        `.relative_se` is the numerical standard error of ln B: the delta method's, or when adjusted
        the thesis's sd(ln M1 - ln M0) / √resample.

    Raises
    ------
    InputError
        If an argument is bad, or too large for floats.

    References
    ----------
    Zhou (2011).

    Examples
    --------
    >>> [north, _] = pooled_importance([[[3, 0], [1, 4]], [[5, 1], [0, 2]]], defensive=0.5)
    >>> round(north.log_value, 1)
    2.5
    """
    areas = list(checked_areas(tables).values())
    priors = checked_priors(areas[0], k, k_rows, k_columns)
    freedom = float(to_floats([checked_nu(nu, "nu")], "nu", most=9)[0])
    draws, generator = whole(n, "n", 2), seeded(seed)
    picks = whole(resample, "resample", 2) if flag(adjusted, "adjusted") else None
    share = float(probability(defensive, "defensive"))
    if sum(sum(cells(table)) for table in areas) > _MOST_OBSERVATIONS:
        raise InputError(f"tables must hold at most {_MOST_OBSERVATIONS:,} observations")
    samples = []
    for margin, prior in zip((cells, row_totals, column_totals), priors, strict=True):
        counts = np.array([margin(table) for table in areas], dtype=float)
        proposal = Proposal(counts, to_floats(prior, "k", most=9), freedom, share)
        samples.append(_sample(proposal, counts, draws, picks, generator))
    return _factors(samples, is_adjusted=picks is not None)


def _sample(
    proposal: Proposal, counts: Floats, n: int, picks: int | None, generator: np.random.Generator
) -> _Sample:
    (S, I), work = counts.shape, "the importance sampler"
    parts = [
        proposal.draw(size, generator) for size in batches(n, 9 * I * (S + I), 3 * (S + I), work)
    ]
    shapes, log_weights = map(np.concatenate, zip(*parts, strict=True))
    weights = normalised(log_weights)
    if picks is None:
        pieces = np.array_split(shapes, len(parts))
        return _Sample(weights, np.concatenate([log_predictive(counts, part) for part in pieces]))
    chances = [
        log_dirichlet(generator, shapes[generator.choice(n, size, p=weights)]) @ counts.T
        for size in batches(picks, S + I, 3 * S, work)
    ]
    return _Sample(np.full(picks, 1 / picks), np.concatenate(chances))


def _factors(samples: list[_Sample], is_adjusted: bool) -> list[Estimate]:
    """Divide the cells' evidence by that of the rows and columns; the coefficients cancel."""
    if is_adjusted:  # row and column probabilities are paired, draw by draw
        (weights, joint), (_, rows), (_, columns) = samples
        logs = log_sum(joint, axis=0) - log_sum(rows + columns, axis=0)
        errors = (joint - rows - columns).std(axis=0, ddof=1) / math.sqrt(len(weights))
    else:
        evidence, variances = zip(*map(_log_mean, samples), strict=True)
        logs, errors = evidence[0] - evidence[1] - evidence[2], np.sqrt(sum(variances))
    return list(map(Estimate.from_log, logs, errors))


def _log_mean(sample: _Sample) -> tuple[Floats, Floats]:
    """Return the logarithm of each area's weighted mean, and its variance."""
    with np.errstate(divide="ignore"):
        terms = np.log(sample.weights)[:, None] + sample.log_chances
    log_mean = log_sum(terms, axis=0)
    return log_mean, ((np.exp(terms - log_mean) - sample.weights[:, None]) ** 2).sum(axis=0)
