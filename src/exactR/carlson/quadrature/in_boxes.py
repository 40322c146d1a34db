"""R over three to five cells, by adaptive Gauss–Jacobi rules in each sector of the simplex.

It serves where small shapes make the tails long. For a dense G on four cells with b = 1/2 it is
five times as quick as the lattice rule, which cannot reach much smaller shapes. See
docs/proofs/simplex-quadrature.md.
"""

import math
from functools import partial
from itertools import permutations
from operator import truediv

import numpy as np
from flint import arb

from ...floats import Array
from ...integrate.adaptive_gauss import AdaptiveGauss
from ...number import Cost, around, to_arb, working_precision
from ..job import hopeless
from ..mode import rough_mode
from .request import Job, Request, Vector
from .sectors import MOST_POINTS, Box, Sector, form_seconds

_MOST_CELLS = 5  # tuned: the sectors number the factorial of the cells
_LARGEST_MASS = 10**14  # tuned: past it floats can no longer plan
_WIDEST_RATIO = 10**150  # proved: of a column's positive entries, for Lemma 10.8
_UNNEEDED_BITS = 1  # tuned: of the integrator's spare bits; fewer nodes, against a second pass


def prepare(request: Request) -> Job | None:
    """Price the boxes without choosing them, if there are three to five cells."""
    cells = len(request.b)
    if not 3 <= cells <= _MOST_CELLS:
        return None
    columns = list(zip(*request.G, strict=True))
    ratio = max(max(column) / min(filter(None, column)) for column in columns)
    if request.mass > _LARGEST_MASS or ratio > _WIDEST_RATIO:
        return hopeless()
    largest = tuple(map(max, columns))
    request = request._replace(G=tuple(tuple(map(truediv, row, largest)) for row in request.G))
    cost = Cost(_seconds(request), MOST_POINTS * (500.0 + request.bits))
    return Job(cost, partial(_moments, request, largest), f"Gauss rules on {cells} cells")


def _moments(request: Request, largest: Vector) -> list[arb]:
    b, _, c, _, bits, _ = request
    gauss, planned = AdaptiveGauss(bits - _UNNEEDED_BITS, "the quadrature"), arb(0)

    def add(box: Box) -> None:
        # Lemma 10.6: a box that is dropped adds at most μ sup h.
        gauss.enqueue(around(box.upper), box.upper, partial(refine, box))

    def refine(box: Box) -> None:
        nonlocal planned
        axis = box.curvature.argmax()
        if box.curvature[axis] < 8 * bits + 200:  # tuned: past it no ellipse is worth trying
            size = box.size()
            if not (failed := gauss.plan(box, box.cell, size, around(box.upper))):
                planned += size
                gauss.raise_scale(planned)
                return
            axis = int(failed[0])
        for half in box.halves(axis):
            add(half)

    with working_precision(max(bits + int(request.mass).bit_length() + 24, 128)):
        guesses = _moment_guesses(request)
        for order in permutations(range(len(b))):
            add(Sector(request, order, guesses).whole())
        return list(guesses * gauss.run() * request.front(largest, c).ball())


def _moment_guesses(request: Request) -> Array:
    """Guess each E u^d from below, taking the cells as independent Gamma variables."""
    b, G, c = (np.array(values, dtype=float) for values in request[:3])
    # A cell's scale is that at the mode, unless all the exponents together would push it lower.
    scales = np.fmin(rough_mode(b + 1, G, c) / (b + 1), 1 / (b.sum() + np.abs(c).sum() + 2))
    guesses = np.full(len(request.powers), arb(1))
    for k, d in enumerate(request.powers):
        for shape, scale, power in zip(request.b, scales, d, strict=True):
            guesses[k] *= to_arb(shape).rising(power) * arb(scale) ** power
    return guesses


def _seconds(request: Request) -> float:
    """Estimate the whole time without choosing the boxes, for columns whose largest entry is 1."""
    b, G, c, powers, bits, _ = request
    axes = len(b) - 1
    g = np.array([[*row, 1] for row in G], dtype=float)
    exponents = np.array([*c, -sum(b) - sum(c)], dtype=float)
    shapes = np.array(b, dtype=float)
    peak = min(1 - exponents[exponents < 0].sum() / (0.7 * bits), 4) ** (axes / 3)
    # A column's entries of unlike size put its zeros near the edges, out to where little is left.
    span = min(-math.log(g[g > 0].min()), bits / max(shapes.min(), 1e-9))
    rough = max(1, span / 3) ** (axes / 2)
    boxes = math.factorial(axes + 1) * peak * rough * _flatness(shapes, g, exponents)
    setup = (len(c) + 1) * 1e-3 * (0.7 + len(powers) / 20)
    summing = math.pow(4 + bits / 3, axes) * (len(c) + 2 + request.degree) * form_seconds(request)
    return float(0.02 + 0.8 * boxes * (summing + setup))


def _flatness(b: Array, g: Array, c: Array) -> float:
    """Return the peak's volume over that which its negative exponents alone would leave it."""
    u = np.maximum(rough_mode(b + 1, g[:, :-1], c[:-1]), 1e-30)
    p = u[:, None] * g / (u @ g)
    sizes = np.maximum(-c, 0), np.maximum(c, 0)
    down, up = (np.diag(p @ size) - (p * size) @ p.T for size in sizes)
    curvatures = [np.abs(np.linalg.eigvalsh(m)) + 3 for m in (down, down - up)]
    return float(np.sqrt(np.prod(curvatures[0] / curvatures[1]).clip(1)))
