"""R for real exponents and for large counts, by quadrature with proved error bounds."""

from .routes import BOUND, ball, estimate, moments

__all__ = ["BOUND", "ball", "estimate", "moments"]
