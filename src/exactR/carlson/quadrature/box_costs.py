"""The time of the Gauss rules, guessed without choosing the boxes. All constants are tuned."""

import math

import numpy as np

from ...integrate.boxes import Array, Prices
from ...number.costs import slowdown
from ..mode import rough_mode
from .request import Request

_WORD_BITS = 78  # about the most that double words give


def prices(request: Request) -> Prices:
    """Estimate the time for one box, and for one node."""
    forms = len(request.c) + 1
    needed = request.bits + max(int(request.mass).bit_length() - 8, 0)
    in_balls = min(max(needed - _WORD_BITS, 0) / 25, 1)  # the boxes far from the peak need less
    each = 8e-8 + in_balls * 6e-7 * slowdown(request.bits, doubled_at=240)
    return Prices(forms * 2e-5, forms * 1e-3, (forms + 1 + request.degree) * each)


def seconds(request: Request) -> float:
    """Estimate the whole time, for columns whose largest entry is 1."""
    b, G, c, powers, bits, _ = request
    axes, each = len(b) - 1, prices(request)
    g = np.array([[*row, 1] for row in G], dtype=float)
    exponents = np.array([*c, -sum(b) - sum(c)], dtype=float)
    shapes = np.array(b, dtype=float)
    peak = min(1 - exponents[exponents < 0].sum() / (0.7 * bits), 4) ** (axes / 3)
    # A column's entries of unlike size put its zeros near the edges, out to where little is left.
    span = min(-math.log(g[g > 0].min()), bits / max(shapes.min(), 1e-9))
    rough = max(1, span / 3) ** (axes / 2)
    boxes = math.factorial(axes + 1) * peak * rough * _flatness(shapes, g, exponents)
    setup = each.setup * (0.7 + len(powers) / 20)
    return float(0.02 + 0.8 * boxes * (math.pow(4 + bits / 3, axes) * each.node + setup))


def _flatness(b: Array, g: Array, c: Array) -> float:
    """Return the peak's volume over that which its negative exponents alone would leave it."""
    u = np.maximum(rough_mode(b + 1, g[:, :-1], c[:-1]), 1e-30)
    p = u[:, None] * g / (u @ g)
    sizes = np.maximum(-c, 0), np.maximum(c, 0)
    down, up = (np.diag(p @ size) - (p * size) @ p.T for size in sizes)
    curvatures = [np.abs(np.linalg.eigvalsh(m)) + 3 for m in (down, down - up)]
    return float(np.sqrt(np.prod(curvatures[0] / curvatures[1]).clip(1)))
