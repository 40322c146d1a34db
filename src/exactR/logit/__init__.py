"""The heterogeneous logit of Miller, Bradlow and Dayaratna (2005); see docs/logit.md."""

from .data.panel import Panel, SignWarning, recode
from .data.simulation import simulate
from .expansion.diophantine import CountTable, counts, load_counts, save_counts
from .expansion.partial_sums import PartialSum, moment_series, series
from .expansion.truncation import TailBound, TermCounts, tail_bounds, term_counts
from .inference.derivatives import gradient, hessian
from .inference.fitting import Fit, fit
from .inference.grid import GridSearch, grid_search
from .inference.posterior import Posterior
from .marginal.likelihood import household, log_likelihood
from .priors.arnold_strauss import ArnoldStrauss
from .priors.base import Prior
from .priors.combined import Independent, Mixture
from .priors.custom import Custom
from .priors.gammas import (
    CheriyanRamabhadran,
    Freund,
    Gamma,
    GammaFactors,
    MultivariateGamma,
    PointMass,
    zero_inflated,
)
from .priors.generalized_gamma import GeneralizedGamma

__all__ = [
    "ArnoldStrauss",
    "CheriyanRamabhadran",
    "CountTable",
    "Custom",
    "Fit",
    "Freund",
    "Gamma",
    "GammaFactors",
    "GeneralizedGamma",
    "GridSearch",
    "Independent",
    "Mixture",
    "MultivariateGamma",
    "Panel",
    "PartialSum",
    "PointMass",
    "Posterior",
    "Prior",
    "SignWarning",
    "TailBound",
    "TermCounts",
    "counts",
    "fit",
    "gradient",
    "grid_search",
    "hessian",
    "household",
    "load_counts",
    "log_likelihood",
    "moment_series",
    "recode",
    "save_counts",
    "series",
    "simulate",
    "tail_bounds",
    "term_counts",
    "zero_inflated",
]
