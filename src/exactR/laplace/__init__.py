"""Laplace's method to any order, with true errors and proved bounds; see docs/laplace.md."""

from .expansion import LaplaceExpansion
from .functions import expand, expand_R, ratio, ratio_R
from .ratios import LaplaceRatio

__all__ = ["LaplaceExpansion", "LaplaceRatio", "expand", "expand_R", "ratio", "ratio_R"]
