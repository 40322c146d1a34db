"""The former home of two functions."""

from .results import ends_of, true_value

__all__ = ["ends_of", "true_value"]
