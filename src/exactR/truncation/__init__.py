"""A user's series: its sum, its remainders, and bounds on them at every order (docs/series.md)."""

from .decision import RemainderCheck
from .interface import Series, series

__all__ = ["RemainderCheck", "Series", "series"]
