"""The trapezoid rule on a lattice, for peaks in one to seven variables (docs/proofs/lattice.md)."""

from .log_bounds import log_secant, padded
from .peaks import MOST_DIMENSIONS, Indices, Peaks
from .sums import FUNCTION_ERRORS, estimate, floored_exp, integrals

__all__ = [
    "FUNCTION_ERRORS",
    "MOST_DIMENSIONS",
    "Indices",
    "Peaks",
    "estimate",
    "floored_exp",
    "integrals",
    "log_secant",
    "padded",
]
