"""Hill's (1976) variance components, and the functions f and ψ behind them."""

from .f_function import hill_f
from .model import VarianceComponents
from .priors import VariancePrior
from .psi_function import psi
from .shortcuts import Asymptote, Bounds

__all__ = ["Asymptote", "Bounds", "VarianceComponents", "VariancePrior", "hill_f", "psi"]
