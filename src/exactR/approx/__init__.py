"""The papers' fast approximations. They give an `Estimate`, never a `Certified`."""

from .censoring import censoring_gibbs, censoring_monte_carlo, quasi_bayes
from .estimate import Estimate, Moments
from .hill import hill_asymptote, hill_blend
from .importance import pooled_importance
from .logit_truncation import logit_series
from .metropolis import logit_metropolis, logit_panel_metropolis
from .r_function import laplace, monte_carlo, monte_carlo_ratio, sample_size, tierney_kadane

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
