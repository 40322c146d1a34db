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
    least_balance, most_balance = (balance[:, axis] for balance in _balances(sectors, longer, top))
    least_modulus = np.where(
        edge[:, None],
        1 - later / earlier * swing,
        np.sqrt(1 - most_balance * turn * turn),
    )
    falling = np.where(sectors.rising, 0, -sectors.c) + _TOUCH
    falling[-1] += degree
    rising = np.where(sectors.rising, sectors.c, 0)
    loss = -(np.log(least_modulus) * falling).sum(axis=1)
    relief = (least_balance * turn * turn) @ rising / 2
    growth = np.where(
        edge,
        loss + np.log(1 + later * swing) @ rising + degree * np.log(1 + overhang / 2),
        _larger(loss - relief, 0) + degree * radius * overhang,
    )
    return _log_mass(sectors, boxes) + _extreme(sectors, longer, 1) + growth


def log_gauss_error(ellipse_ceiling: Array, rho: Array, nodes: Array) -> Array:
    """Bound the error that a Gauss rule with this many nodes makes along the ellipse's axis."""
    return ellipse_ceiling + np.log(4 * rho / (rho - 1)) - 2 * nodes * np.log(rho)  # type: ignore[no-any-return]


def roughness(sectors: Sectors, boxes: Boxes) -> Array:
    """Estimate, for each axis, how far ln of the integrand bends away from a straight line."""
    top = shares(sectors, boxes.sector, np.exp(boxes.high))
    size = np.abs(sectors.c)
    bend = _balances(sectors, boxes, top)[1] @ size * (boxes.high - boxes.low) ** 2 / 32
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
    return np.asarray(np.where(boxes.edge, on_edge, np.log(widths)).sum(axis=1))


def _extreme(sectors: Sectors, boxes: Boxes, sign: int) -> Array:
    """Bound sign · ln(integrand / weight) from above on each box.

    Each ln L_j is convex in x. Where it is subtracted its tangent plane takes its place, and what
    is left is convex, so it is largest at a corner.
    """
    convex = sectors.rising == (sign > 0)
    c = sign * sectors.c
    centre, radius = (boxes.low + boxes.high) / 2, (boxes.high - boxes.low) / 2
    omega = sign * sectors.omega[boxes.sector] * (1 - boxes.edge)
    offset = _uphill(sectors, boxes) if sign > 0 else 0
    touching = np.exp(centre + offset) * (1 - boxes.edge)
    tangent = shares(_only(sectors, ~convex), boxes.sector, touching)
    slope = tangent.later @ c[~convex]
    level = (omega * centre - slope * offset).sum(axis=1) + np.log(tangent.forms) @ c[~convex]
    rise = (omega + slope) * radius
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


def _uphill(sectors: Sectors, boxes: Boxes) -> Array:
    """Choose, in floats, a step from each box's centre towards its highest point.

    A tangent plane may touch anywhere, and loses least there. The rising forms hold the step
    back, since their bend counts against the far corner.
    """
    sectors = sectors.converted(lambda values: values.astype(float))
    low, high = boxes.low.astype(float), boxes.high.astype(float)
    rising, falling = 3 * np.maximum(sectors.c, 0), np.maximum(-sectors.c, 0)
    offset, radius = np.zeros(low.shape), (high - low) / 2
    with np.errstate(all="ignore"):
        for _ in range(3):
            at = shares(sectors, boxes.sector, np.exp(low + radius + offset) * ~boxes.edge)
            bend = at.later * at.earlier
            slope = sectors.omega[boxes.sector] + at.later @ sectors.c - bend @ rising * offset
            offset += slope / (1.5 * bend @ (rising + falling) + 1e-9)
            offset = np.clip(np.nan_to_num(offset), -radius, radius)
    return offset


def _balances(sectors: Sectors, boxes: Boxes, top: Shares) -> tuple[Array, Array]:
    """Return the least and the largest 4p(1 - p) on each box; shares p rise along all axes."""
    bottom = shares(sectors, boxes.sector, np.exp(boxes.low) * (1 - boxes.edge))
    nearest_half = _smaller(_larger(bottom.later, 0.5), top.later)
    least = _smaller(bottom.later * bottom.earlier, top.later * top.earlier)
    return 4 * least, 4 * nearest_half * (1 - nearest_half)


def _only(sectors: Sectors, forms: Array) -> Sectors:
    return sectors._replace(g=sectors.g[..., forms], varies=sectors.varies[..., forms])


def _larger(x: Array, y: Array | float) -> Array:
    return (x + y + np.abs(x - y)) / 2  # balls cannot be compared


def _smaller(x: Array, y: Array) -> Array:
    return np.asarray((x + y - np.abs(x - y)) / 2)
