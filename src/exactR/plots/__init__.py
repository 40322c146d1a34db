"""Pictures, as matplotlib figures; see docs/plots.md. They need the `plot` extra."""

from .bounds import bound, remainder
from .canvas import save
from .error_maps import error_map
from .orders import convergence, quadrature_error
from .posteriors import densities, histogram
from .priors import sensitivity

__all__ = [
    "bound",
    "convergence",
    "densities",
    "error_map",
    "histogram",
    "quadrature_error",
    "remainder",
    "save",
    "sensitivity",
]
