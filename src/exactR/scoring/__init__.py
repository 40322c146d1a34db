"""Scoring fast code against certified values; see docs/scoring.md.

Golden tables are in `exactR.scoring.golden`.
"""

from . import golden
from .accuracy import Score
from .bounds import check_bound, largest_error
from .convergence import Convergence, study_convergence
from .recorded import Recorded
from .scaling import scale_counts
from .scores import score
from .verdicts import BoundCheck

__all__ = [
    "BoundCheck",
    "Convergence",
    "Recorded",
    "Score",
    "check_bound",
    "golden",
    "largest_error",
    "scale_counts",
    "score",
    "study_convergence",
]
