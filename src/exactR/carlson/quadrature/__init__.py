"""R for real exponents and for large counts, by quadrature with proved error bounds."""

from .method import METHOD

__all__ = ["METHOD"]
