"""Hill's (1976) variance components, and the functions f and ψ behind them."""

from ..special.psi import psi
from .f_function import hill_f
from .model import Asymptote, Bounds, VarianceComponents
from .priors import VariancePrior

__all__ = ["Asymptote", "Bounds", "VarianceComponents", "VariancePrior", "hill_f", "psi"]
