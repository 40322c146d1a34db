"""Zhou's (2011) importance sampler for each area's Bayes factor of independence.

Its proposal is Nandram's approximate posterior of μ and τ, from that thesis's Appendices A and B.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..number import InputError
from ..number.inputs import flag, probability, whole
from ..number.seeds import seeded
from ..number.types import Matrix, Number, Vector
from ..tables.counts import Areas, cells, checked_areas, checked_priors, column_totals, row_totals
from ..tables.pooled import checked_nu
from .estimate import Estimate
from .sampling import Floats, batches, log_dirichlet, log_gammas, log_sum, normalised, to_floats

# Past these values of ln τ the likelihood has reached its limit, and floats fail to show it.
_LOG_TAU_RANGE = (-200.0, 23.0)
_MODE_RANGE = (-7.0, 16.0)  # tuned: of ln τ; a mode beyond it would only make the proposal poorer
_MOST_OBSERVATIONS = 10**9  # beyond this, differences of ln Γ lose too much


class Proposal:
    """A Gamma for τ and a Dirichlet for μ given τ, mixed with a `defensive` share of the prior.

    `counts` has a row for each area.
    """

    def __init__(self, counts: Floats, k: Floats, nu: float, defensive: float) -> None:
        # A cell that no area has would get an infinite variance. The weights undo any proposal.
        counts = np.where(counts.any(axis=0), counts, 0.5 / len(counts))
        self._counts, self._k, self._nu, self._defensive = counts, k, nu, defensive
        self._theta = (counts.sum(axis=0) + 1) / (counts.sum() + len(k))
        self.shape, self.rate = self._gamma()

    def draw(self, size: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """Return draws of μτ, and the logarithms of prior over proposal."""
        from_prior = generator.random(size) < self._defensive
        above, below = log_gammas(generator, self._nu / 2, (2, size))
        proposed = log_gammas(generator, self.shape, size) - math.log(self.rate)
        log_tau = np.where(from_prior, above - below, proposed)
        tau = np.exp(np.clip(log_tau, *_LOG_TAU_RANGE))
        shapes = self.dirichlet(tau)
        log_mu = log_dirichlet(generator, np.where(from_prior[:, None], self._k, shapes))
        # Both densities are of ln τ, and leave out the factor 1 / Π μ_i.
        prior = self._log_prior(log_tau) + log_mu @ self._k - log_beta(self._k)
        log_scaled = np.minimum(log_tau + math.log(self.rate), 700)
        proposal = self.shape * log_scaled - np.exp(log_scaled) - math.lgamma(self.shape)
        proposal += (log_mu * shapes).sum(axis=1) - log_beta(shapes)
        with np.errstate(divide="ignore"):
            own, other = np.log([1 - self._defensive, self._defensive])
        log_weights = -np.logaddexp(own + proposal - prior, other)
        return np.maximum(np.exp(log_mu) * tau[:, None], 1e-100), log_weights

    def dirichlet(self, tau: Floats) -> Floats:
        """Return the Dirichlet's parameters for each τ, matched to a Gaussian approximation."""
        if len(self._theta) == 1:
            return np.ones((len(tau), 1))
        ratios = self._counts / (tau[:, None, None] * self._theta)
        slopes = tau[:, None] * np.log1p(ratios).sum(axis=1)
        variances = self._theta / (tau[:, None] * (ratios / (1 + ratios)).sum(axis=1))
        total = variances.sum(axis=1, keepdims=True)
        centred = slopes - (variances * slopes).sum(axis=1, keepdims=True) / total
        mu = self._theta + variances * centred
        mu = np.where((mu > 0) & (mu < 1), mu, self._theta)
        mu /= mu.sum(axis=1, keepdims=True)
        # Each variance and covariance suggests a concentration; the positive ones are averaged.
        scaled = mu * np.sqrt(total) / variances
        i, j = np.tril_indices(len(self._theta), -1)
        by_variance = mu**2 / (variances * np.maximum(1 - variances / total, 1e-15))
        suggested = np.hstack([by_variance, scaled[:, i] * scaled[:, j] - 1])
        shapes: Floats = mu * suggested.mean(axis=1, where=suggested > 0, keepdims=True)
        return shapes

    def _gamma(self) -> tuple[float, float]:
        """Return the shape and rate for the mode of τ given μ = θ, and a Stirling variance."""
        from scipy.optimize import minimize_scalar

        def depth(log_tau: float) -> float:
            likelihood = log_predictive(self._counts, self._theta[None] * math.exp(log_tau)).sum()
            return float(log_tau - self._log_prior(np.array(log_tau)) - likelihood)

        start = min(np.arange(*_MODE_RANGE), key=depth)
        mode = math.exp(minimize_scalar(depth, bounds=(start - 1, start + 1), method="bounded").x)
        totals, expected = self._counts.sum(axis=1), self._theta * mode
        precision = (totals / (mode + totals)).sum() / mode
        precision += (self._theta * self._counts / (expected + self._counts)).sum() / mode
        half = mode * math.sqrt(precision) / 2
        root = half + math.hypot(half, 1)
        return root**2, root * math.sqrt(precision)

    def _log_prior(self, log_tau: Floats) -> Floats:
        """Return the log density of ln τ."""
        half = self._nu / 2
        logs: Floats = half * log_tau - self._nu * np.logaddexp(0, log_tau)
        return logs - float(log_beta(np.array([half, half])))


def log_beta(shapes: Floats) -> Any:
    """Return ln B(shapes) along the last axis."""
    from scipy.special import gammaln

    return gammaln(shapes).sum(axis=-1) - gammaln(shapes.sum(axis=-1))


def log_predictive(counts: Floats, shapes: Floats) -> Floats:
    """Return ln P(one ordering of an area's counts), a row for each Dirichlet's `shapes`."""
    logs: Floats = log_beta(shapes[:, None] + counts) - log_beta(shapes)[:, None]
    return logs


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
