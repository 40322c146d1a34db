"""Choosing, in floats, which boxes to drop and how many nodes to give the others.

Nothing here is trusted: a poor choice gives a wide ball, never a wrong one.
"""

import math
from typing import NamedTuple

import numpy as np

from ...integrate.gauss_jacobi import LARGEST_SHAPE
from ...number import Cost, checkpoint, require
from .box_bounds import log_ceiling, log_ellipse_ceiling, log_floor, log_gauss_error, roughness
from .sectors import Array, Boxes, Sectors, joined

_ELLIPSES = np.array([1.2, 1.5, 1.9, 2.4, 2.8, 3.5, 4.4, 5.4, 7.5, 12, 25, 80, 1000])
_MOST_POINTS = 2**19  # in one box, which is summed in one piece
_BATCH = 2048

# Processor seconds for each form: to prove a box negligible, and to set up a box's sum.
_DROP_SECONDS = 2e-5
_SETUP_SECONDS = 1e-3


class Demand(NamedTuple):
    """What is wanted of the boxes."""

    bits: int
    degree: int  # the highest of the moments
    monomials: Array  # [sector, moment, axis]
    log_moments: Array  # [moment]: a guess at each, relative to the plain integral
    point_seconds: float

    def log_importance(self, boxes: Boxes) -> Array:
        """Return how much more an error in each box matters to some moment than to the integral."""
        at_top = (self.monomials[boxes.sector] * boxes.high[:, None]).sum(axis=2)
        return np.asarray((at_top - self.log_moments).max(axis=1))


class Subdivision(NamedTuple):
    """Boxes that together fill every sector."""

    dropped: Boxes
    summed: Boxes
    nodes: Array  # [summed box, axis]
    rho: Array  # [summed box, axis]: the ellipse that bounds the error
    bits: Array  # [summed box]: the relative accuracy that its sum needs
    seconds: float


class _Level(NamedTuple):
    boxes: Boxes
    slack: Array  # ln of each box's ceiling over the error that it may make
    nodes: Array
    rho: Array
    seconds: Array  # of taking each box as it is
    is_cut: Array


def subdivide(sectors: Sectors, demand: Demand) -> Subdivision:
    """Halve boxes until each is negligible or cheap, then undo the cuts that did not pay."""
    with np.errstate(all="ignore"):
        log_tolerance = _log_size(sectors) - (demand.bits + 5) * math.log(2)
        levels, boxes, count = [], sectors.whole(), 0
        while len(boxes.sector):
            count += len(boxes.sector)
            cost = Cost(count * len(sectors.c) * _DROP_SECONDS, count * 400.0)
            require(cost, "the quadrature over the simplex", "Ask for fewer digits")
            starts = range(0, len(boxes.sector), _BATCH)
            batches = (boxes.take(slice(start, start + _BATCH)) for start in starts)
            parts = [_judge(sectors, batch, demand, log_tolerance) for batch in batches]
            *fields, axes = map(np.concatenate, zip(*parts, strict=True))
            levels.append(_Level(boxes, *fields))
            boxes = boxes.take(levels[-1].is_cut).halves(axes[levels[-1].is_cut])
    return _cheapest_leaves(levels)


def _log_size(sectors: Sectors) -> float:
    """Return a rough lower bound on the integral, by cutting the boxes that may hold the most."""
    boxes = sectors.whole()
    ceilings, floors = log_ceiling(sectors, boxes), log_floor(sectors, boxes)
    while ceilings.max() > np.logaddexp.reduce(floors) + 1:
        checkpoint("the search for the peak")
        ranked = np.argsort(-ceilings)
        best, rest = np.split(ranked, [32 + len(ranked) // 16])
        parts = boxes.take(best)
        slope = np.abs(sectors.omega[parts.sector]) * (parts.high - parts.low)
        parts = parts.halves((roughness(sectors, parts) + np.log1p(slope)).argmax(axis=1))
        boxes = joined([boxes.take(rest), parts])
        ceilings = np.append(ceilings[rest], log_ceiling(sectors, parts))
        floors = np.append(floors[rest], log_floor(sectors, parts))
    return float(np.logaddexp.reduce(floors))


def _judge(
    sectors: Sectors, boxes: Boxes, demand: Demand, log_tolerance: float
) -> tuple[Array, ...]:
    """Return the fields of a level for these boxes, and the axis across which to cut each."""
    checkpoint("planning the quadrature")
    allowed = log_tolerance - demand.log_importance(boxes)
    slack = log_ceiling(sectors, boxes) - allowed
    rough = roughness(sectors, boxes)
    nodes, rho = np.full(rough.shape, np.inf), np.ones(rough.shape)
    too_steep = boxes.edge & (sectors.omega[boxes.sector] > LARGEST_SHAPE)
    hopeful = (slack > 0) & (rough.max(axis=1) < 8 * demand.bits + 200) & ~too_steep.any(axis=1)
    if hopeful.any():
        for axis in range(sectors.dimension):
            nodes[hopeful, axis], rho[hopeful, axis] = _fewest_nodes(
                sectors, boxes.take(hopeful), axis, demand.degree, allowed[hopeful]
            )
    points, forms = nodes.prod(axis=1), len(sectors.c)
    setup = forms * _SETUP_SECONDS
    summing = np.where(points <= _MOST_POINTS, setup + points * demand.point_seconds, np.inf)
    seconds = np.where(slack > 0, summing, forms * _DROP_SECONDS)
    hardness = np.where(hopeful[:, None], np.minimum(nodes, 1e9), too_steep) + rough
    few_points = min((demand.bits / 3) ** sectors.dimension, _MOST_POINTS)  # no cut gets far below
    is_cut = (seconds > 3 * setup) & (points > few_points)
    return slack, nodes, rho, seconds, is_cut, hardness.argmax(axis=1)


def _fewest_nodes(
    sectors: Sectors, boxes: Boxes, axis: int, degree: int, allowed: Array
) -> tuple[Array, Array]:
    """Return the nodes that each box needs along one axis, and the ellipse that shows it."""
    count = len(allowed)
    rho = np.tile(_ELLIPSES, count)
    copies = boxes.take(np.repeat(np.arange(count), len(_ELLIPSES)))
    ceiling = log_ellipse_ceiling(sectors, copies, axis, rho, degree)
    excess = log_gauss_error(ceiling, rho, np.zeros(1)).reshape(count, -1) - allowed[:, None]
    nodes = np.where(np.isfinite(excess), excess / (2 * np.log(_ELLIPSES)), np.inf)
    fewest = np.maximum(nodes.min(axis=1), 1)
    grain = 2 ** np.floor(np.log2(np.clip(fewest, 8, 1e9)) - 3)  # so that rules are used again
    return np.ceil(fewest / grain) * grain, _ELLIPSES[nodes.argmin(axis=1)]


def _cheapest_leaves(levels: list[_Level]) -> Subdivision:
    below, stays_cut = np.empty(0), []
    for level in reversed(levels):
        if_cut = np.full(len(level.seconds), np.inf)
        if_cut[level.is_cut] = below.reshape(2, -1).sum(axis=0)
        stays_cut.append(if_cut < level.seconds)
        below = np.minimum(if_cut, level.seconds)

    alive, leaves = np.ones(len(below), dtype=bool), []
    for level, cut in zip(levels, reversed(stays_cut), strict=True):
        leaves.append(alive & ~cut)
        alive = np.tile((alive & cut)[level.is_cut], 2)
    leaf = np.concatenate(leaves)
    boxes = joined([level.boxes for level in levels])
    slack, nodes, rho = (np.concatenate([level[k] for level in levels]) for k in (1, 2, 3))
    summed = leaf & (slack > 0)
    return Subdivision(
        boxes.take(leaf & ~summed),
        boxes.take(summed),
        nodes[summed].astype(int),
        rho[summed],
        slack[summed] / math.log(2),
        float(below.sum()),
    )
