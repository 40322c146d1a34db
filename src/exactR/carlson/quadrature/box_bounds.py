"""Bounds on the integrand over boxes, all as logarithms (docs/proofs/simplex-quadrature.md).

The same code runs on floats, to choose the boxes, and on balls, to prove the choice good.
"""

from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from .sectors import Array, Boxes, Sectors

# Gives every form a weight in the growth, which is then NaN wherever the form might vanish.
_TOUCH = 2.0**-30
# Keeps floats from passing, by a rounding error, an ellipse that reaches a zero of a form.
_MARGIN = 1 + 2.0**-16


class Shares(NamedTuple):
    """At a point of each box: the forms, and for each axis the part of them that holds its t."""

    forms: Array  # [box, form]
    later: Array  # [box, axis, form], as a share of the form
    earlier: Array  # 1 - later, without the cancellation


def log_ceiling(sectors: Sectors, boxes: Boxes) -> Array:
    """Bound the integral over each box from above."""
    return _log_mass(sectors, boxes) + _extreme(sectors, boxes, 1)


def log_floor(sectors: Sectors, boxes: Boxes) -> Array:
    """Bound the integral over each box from below."""
    return _log_mass(sectors, boxes) - _extreme(sectors, boxes, -1)


def log_ellipse_ceiling(
    sectors: Sectors, boxes: Boxes, axis: int, rho: Array, degree: int
) -> Array:
    """Bound each box's weight times the largest |integrand| when one axis fills an ellipse.

    `rho` is the sum of the ellipse's half-axes, in units of the box's half-width. The bound also
    holds for the integrand times a monomial in u of up to this degree, over t^e at the box's top.
    """
    edge = boxes.edge[:, axis]
    radius = (boxes.high[:, axis] - boxes.low[:, axis]) / 2
    overhang, height = (rho + 1 / rho) / 2 - 1, radius * (rho - 1 / rho) / 2
    low, high = boxes.low.copy(), boxes.high.copy()
    low[:, axis] -= radius * overhang
    high[:, axis] += radius * overhang
    longer = boxes._replace(low=low, high=high)

    top = shares(sectors, boxes.sector, np.exp(high))
    later, earlier = top.later[:, axis], top.earlier[:, axis]
    swing = overhang[:, None] / 2 * _MARGIN
    turn = np.sin(_smaller(height, sectors.pi) / 2)[:, None] * _MARGIN
    least_modulus = np.where(
        edge[:, None],
        1 - later / earlier * swing,
        np.sqrt(1 - _balance(sectors, longer, top)[:, axis] * turn * turn),
    )
    falling = np.where(sectors.rising, 0, -sectors.c) + _TOUCH
    falling[-1] += degree
    edge_rise = np.log(1 + later * swing) @ np.where(sectors.rising, sectors.c, 0)
    growth = np.where(
        edge, edge_rise + degree * np.log(1 + overhang / 2), degree * radius * overhang
    )
    growth -= (np.log(least_modulus) * falling).sum(axis=1)
    return _log_mass(sectors, boxes) + _extreme(sectors, longer, 1) + growth


def log_gauss_error(ellipse_ceiling: Array, rho: Array, nodes: Array) -> Array:
    """Bound the error that a Gauss rule with this many nodes makes along the ellipse's axis."""
    return ellipse_ceiling + np.log(4 * rho / (rho - 1)) - 2 * nodes * np.log(rho)  # type: ignore[no-any-return]


def roughness(sectors: Sectors, boxes: Boxes) -> Array:
    """Estimate, for each axis, how far ln of the integrand bends away from a straight line."""
    top = shares(sectors, boxes.sector, np.exp(boxes.high))
    size = np.abs(sectors.c)
    bend = _balance(sectors, boxes, top) @ size * (boxes.high - boxes.low) ** 2 / 32
    return np.where(boxes.edge, -np.log(top.earlier) @ size, bend)


def shares(sectors: Sectors, sector: Array, t: Array) -> Shares:
    """Evaluate the forms at one point t of each box."""
    varies, g = sectors.varies[sector], sectors.g[sector]
    g[:, 1:] *= np.cumprod(np.where(varies, t[:, :, None], 1), axis=1)
    before, after = np.cumsum(g, axis=1), np.cumsum(g[:, :0:-1], axis=1)[:, ::-1]
    forms = before[:, -1:]
    later = np.where(varies, after, g[:, :1] * 0) / forms
    return Shares(forms[:, 0], later, np.where(varies, before[:, :-1], forms) / forms)


def _log_mass(sectors: Sectors, boxes: Boxes) -> Array:
    """Return the weight of each box: e^(ωx) dx on the edge axes, and dx on the others."""
    widths = boxes.high - boxes.low + 1 * boxes.edge
    on_edge = sectors.omega[boxes.sector] * boxes.high - sectors.log_omega[boxes.sector]
    return np.where(boxes.edge, on_edge, np.log(widths)).sum(axis=1)  # type: ignore[no-any-return]


def _extreme(sectors: Sectors, boxes: Boxes, sign: int) -> Array:
    """Bound sign · ln(integrand / weight) from above on each box.

    Each ln L_j is convex in x. Where it is subtracted its tangent plane takes its place, and what
    is left is convex, so it is largest at a corner.
    """
    convex = sectors.rising == (sign > 0)
    c = sign * sectors.c
    centre, radius = (boxes.low + boxes.high) / 2, (boxes.high - boxes.low) / 2
    tangent = shares(_only(sectors, ~convex), boxes.sector, np.exp(centre) * (1 - boxes.edge))
    omega = sign * sectors.omega[boxes.sector] * (1 - boxes.edge)
    level = (omega * centre).sum(axis=1) + np.log(tangent.forms) @ c[~convex]
    rise = (omega + tangent.later @ c[~convex]) * radius
    if not convex.any():
        return level + np.abs(rise).sum(axis=1)  # type: ignore[no-any-return]

    g, varies = sectors.g[boxes.sector][..., convex], sectors.varies[boxes.sector][..., convex]
    ends = [np.where(varies, np.exp(x)[:, :, None], 1) for x in (boxes.low, boxes.high)]
    corners = [(g[:, -1], level)]
    for k in reversed(range(sectors.dimension)):
        sides = zip(ends, (-rise[:, k], rise[:, k]), strict=True)
        corners = [
            (g[:, k] + t[:, k] * forms, plane + step)
            for (forms, plane), (t, step) in product(corners, sides)
        ]
    return reduce(_larger, (plane + np.log(forms) @ c[convex] for forms, plane in corners))


def _balance(sectors: Sectors, boxes: Boxes, top: Shares) -> Array:
    """Return the largest 4p(1 - p) on each box, for every share p; shares rise along all axes."""
    bottom = shares(sectors, boxes.sector, np.exp(boxes.low) * (1 - boxes.edge))
    nearest_half = _smaller(_larger(bottom.later, 0.5), top.later)
    return 4 * nearest_half * (1 - nearest_half)  # type: ignore[no-any-return]


def _only(sectors: Sectors, forms: Array) -> Sectors:
    return sectors._replace(g=sectors.g[..., forms], varies=sectors.varies[..., forms])


def _larger(x: Array, y: Array | float) -> Array:
    return (x + y + np.abs(x - y)) / 2  # balls cannot be compared


def _smaller(x: Array, y: Array) -> Array:
    return (x + y - np.abs(x - y)) / 2  # type: ignore[no-any-return]
