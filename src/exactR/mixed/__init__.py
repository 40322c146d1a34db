"""Binomial and Poisson regression with Normal random effects (docs/mixed.md)."""

from .model import Model
from .results import Effects, Fit, Gradient

__all__ = ["Effects", "Fit", "Gradient", "Model"]
