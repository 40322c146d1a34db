"""The former name of catalogue.py."""

from .catalogue import find_function

__all__ = ["find_function"]
