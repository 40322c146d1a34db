"""Nandram's approximate posterior of μ and τ, as in Appendices A and B of Zhou (2011)."""

import math

import numpy as np

from .floats import Floats, log_beta
from .sampling import log_dirichlet, log_gammas

# Past these values of ln τ the likelihood has reached its limit, and floats fail to show it.
_LOG_TAU_RANGE = (-200.0, 23.0)
_MODE_RANGE = (-7.0, 16.0)


class Proposal:
    """A Gamma for τ and a Dirichlet for μ given τ, mixed with a `defensive` share of the prior.

    `counts` has a row for each area.
    """

    def __init__(self, counts: Floats, k: Floats, nu: float, defensive: float) -> None:
        # A cell that no area has would get an infinite variance. The weights undo any proposal.
        counts = counts + ~counts.any(axis=0) * 0.5 / len(counts)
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


def log_predictive(counts: Floats, shapes: Floats) -> Floats:
    """Return ln P(one ordering of an area's counts), a row for each Dirichlet's `shapes`."""
    logs: Floats = log_beta(shapes[:, None] + counts) - log_beta(shapes)[:, None]
    return logs
