"""Hill's (1976) variance components, and the functions f and ψ behind them."""

from ..special.psi.function import psi
from .f_function import hill_f
from .model import VarianceComponents
from .priors import VariancePrior
from .shortcuts import Asymptote, Bounds

__all__ = ["Asymptote", "Bounds", "VarianceComponents", "VariancePrior", "hill_f", "psi"]
