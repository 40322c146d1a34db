"""The former home of `Picture`."""

from .options import Picture

__all__ = ["Picture"]
