"""Histograms whose neighbouring bins are alike under the prior."""

from .bands import banded
from .histogram import SmoothedHistogram, smoothed_histogram

__all__ = ["SmoothedHistogram", "banded", "smoothed_histogram"]
