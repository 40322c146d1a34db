"""R for real exponents and for large counts, by quadrature with proved error bounds."""

from .method import METHODS
from .routes import ball, estimate, moments

__all__ = ["METHODS", "ball", "estimate", "moments"]
