"""Laplace's method to any order, with true errors and proved bounds; see docs/laplace.md."""

from .expansion import LaplaceExpansion, expand, expand_R
from .ratios import LaplaceRatio, ratio, ratio_R

__all__ = ["LaplaceExpansion", "LaplaceRatio", "expand", "expand_R", "ratio", "ratio_R"]
