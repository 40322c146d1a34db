"""R for real exponents and for large counts, by quadrature with proved error bounds."""

from .method import METHODS
from .routes import estimate, moments

__all__ = ["METHODS", "estimate", "moments"]
