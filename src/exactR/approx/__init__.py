"""The papers' fast approximations. They give an `Estimate`, never a `Certified`."""

from .censoring import censoring_gibbs, censoring_monte_carlo, quasi_bayes
from .estimate import Estimate, Moments
from .hill import hill_asymptote, hill_blend
from .importance import pooled_importance
from .logit_household import logit_metropolis
from .logit_panel import logit_panel_metropolis
from .logit_truncation import logit_series
from .r_laplace import laplace, tierney_kadane
from .r_monte_carlo import monte_carlo, monte_carlo_ratio, sample_size

__all__ = [
    "Estimate",
    "Moments",
    "censoring_gibbs",
    "censoring_monte_carlo",
    "hill_asymptote",
    "hill_blend",
    "laplace",
    "logit_metropolis",
    "logit_panel_metropolis",
    "logit_series",
    "monte_carlo",
    "monte_carlo_ratio",
    "pooled_importance",
    "quasi_bayes",
    "sample_size",
    "tierney_kadane",
]
