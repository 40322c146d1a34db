"""The trapezoid rule on a lattice, for peaks in one to seven variables (docs/proofs/lattice.md)."""

from .cover import Workload, workload
from .log_bounds import log_secant, padded
from .peaks import MOST_DIMENSIONS, Indices, Peaks
from .sums import FUNCTION_ERRORS, floored_exp, integrals

__all__ = [
    "FUNCTION_ERRORS",
    "MOST_DIMENSIONS",
    "Indices",
    "Peaks",
    "Workload",
    "floored_exp",
    "integrals",
    "log_secant",
    "padded",
    "workload",
]
