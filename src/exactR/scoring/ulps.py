"""The former home of `exact_unit`."""

from .accuracy import exact_unit

__all__ = ["exact_unit"]
