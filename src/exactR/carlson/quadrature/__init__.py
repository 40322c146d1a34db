"""R for real exponents and for large counts, by quadrature with proved error bounds."""

from .method import METHODS

__all__ = ["METHODS"]
