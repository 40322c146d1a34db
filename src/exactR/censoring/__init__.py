"""Categorical data in which some reports name only a set of categories."""

from .partly_classified import CensoredPosterior, censored

__all__ = ["CensoredPosterior", "censored"]
