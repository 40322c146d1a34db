"""Categorical data in which some reports name only a set of categories."""

from .informative import InformativePosterior, informative_censoring
from .partly_classified import CensoredPosterior, censored

__all__ = ["CensoredPosterior", "InformativePosterior", "censored", "informative_censoring"]
