"""A quick guess at the work of the quadrature over the simplex, without choosing its boxes."""

import math

import numpy as np
from gmpy2 import mpq

from .sectors import Array, Matrix, Vector

_WORD_BITS = 78  # about the most that double words give
_MODE_STEPS = 40


def mass(b: Vector, c: Vector) -> mpq:
    """Bound the total size of the integrand's exponents."""
    return 2 * sum(b) + sum(map(abs, c)) + abs(sum(c))


def point_seconds(b: Vector, c: Vector, bits: int) -> float:
    """Estimate the time for one node."""
    needed = bits + max(int(mass(b, c)).bit_length() - 8, 0)
    in_balls = min(max(needed - _WORD_BITS, 0) / 25, 1)  # the boxes far from the peak need less
    return (len(c) + 2) * (1.2e-7 + in_balls * (6e-7 + math.pow(bits / 330, 1.6) * 1e-6))


def seconds(b: Vector, G: Matrix, c: Vector, bits: int) -> float:
    """Estimate the time, for columns whose largest entry is 1. The constants are fitted."""
    axes = len(b) - 1
    g = np.array([[*row, 1] for row in G], dtype=float)
    exponents = np.array([*c, -sum(b) - sum(c)], dtype=float)
    shapes = np.array(b, dtype=float)
    falling = -exponents[exponents < 0].sum()
    peak = min(1 + falling / (0.7 * bits), 4) ** (axes / 3)
    # A column's entries of unlike size put its zeros near the edges, out to where little is left.
    span = min(-math.log(g[g > 0].min()), bits / max(shapes.min(), 1e-9))
    rough = max(1, span / 3) ** (axes / 2)
    boxes = math.factorial(axes + 1) * peak * rough * _flatness(shapes, g, exponents)
    each = math.pow(4 + bits / 3, axes) * point_seconds(b, c, bits) + len(exponents) * 7e-4
    return float(0.02 + 0.8 * boxes * each)


def _flatness(b: Array, g: Array, c: Array) -> float:
    """Return the peak's volume over that which its falling factors alone would leave it."""
    rising, falling = np.maximum(c, 0), np.maximum(-c, 0)
    u = np.ones(len(b))
    for _ in range(_MODE_STEPS):  # the EM iteration
        shares = g / (u @ g)
        u = (b + 1 + u * (shares @ rising)) / (shares @ falling + len(b) / u.sum())
        u = np.maximum(u / u.sum(), 1e-30)
    p = u[:, None] * g / (u @ g)
    down, up = (np.diag(p @ size) - (p * size) @ p.T for size in (falling, rising))
    bends = [np.abs(np.linalg.eigvalsh(m)) + 3 for m in (down, down - up)]
    return float(np.sqrt(np.prod(bends[0] / bends[1]).clip(1)))
