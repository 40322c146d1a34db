"""R over three to five cells, by Gauss rules on boxes (docs/proofs/simplex-quadrature.md)."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from flint import arb

from ...algebra.gamma_product import GammaProduct
from ...number import Cost, around, checkpoint, require, to_arb, working_precision
from . import workload
from .box_bounds import log_ceiling, log_ellipse_ceiling, log_gauss_error
from .box_sums import Grid, axis_rule, sums_in_balls, sums_in_words, word_error
from .sectors import Array, Boxes, Matrix, Powers, Sectors, Vector, exact_sectors
from .subdivision import Demand, Subdivision, subdivide

MOST_CELLS = 5
# Past these, floats can no longer plan: the exponents' total size, and the range of a column.
_LARGEST_MASS = 10**14
_WIDEST_RATIO = 10**150
_BATCH = 512


def cost(b: Vector, G: Matrix, c: Vector, bits: int) -> Cost | None:
    """Estimate `moments` for one moment; None unless there are three to five cells."""
    if not 3 <= len(b) <= MOST_CELLS:
        return None
    ratio = max(max(column) / min(filter(None, column)) for column in zip(*G, strict=True))
    if workload.mass(b, c) > _LARGEST_MASS or ratio > _WIDEST_RATIO:
        return Cost(math.inf)
    return Cost(workload.seconds(b, _scaled(G)[1], c, bits), 2e8)


def moments(b: Vector, G: Matrix, c: Vector, powers: Powers, bits: int) -> list[arb]:
    """Return E[u^d Π_j (g_j · u)^c_j] for each d in `powers`, from one set of nodes."""
    largest, scaled = _scaled(G)
    sectors = exact_sectors(b, scaled, c)
    degrees = [sum(d) for d in powers]
    demand = Demand(
        bits,
        max(degrees),
        sectors.monomials(powers),
        np.array([_log_moment_guess(b, c, d) for d in powers]),
        workload.point_seconds(b, c, bits),
    )
    plan = subdivide(sectors.in_floats(), demand)
    require(Cost(plan.seconds, 2**19 * (500.0 + bits)), "the quadrature", "Ask for fewer digits")

    mass_bits = int(workload.mass(b, c)).bit_length()
    with working_precision(40 + mass_bits):
        errors = _errors(sectors.in_balls(), plan, demand)
    front = GammaProduct()
    front.times_beta(b, -1)
    for top, exponent in zip(largest, c, strict=True):
        front.times_power(top, exponent)
    with working_precision(max(bits + mass_bits + 24, 128)):
        sums, scale = _sums(sectors, plan, demand, degrees), front.ball()
        return [scale * (total + around(error)) for total, error in zip(sums, errors, strict=True)]


def _scaled(G: Matrix) -> tuple[Vector, Matrix]:
    """Return each column's largest entry, and the columns divided by it."""
    largest = tuple(map(max, zip(*G, strict=True)))
    return largest, tuple(tuple(g / top for g, top in zip(row, largest, strict=True)) for row in G)


def _errors(sectors: Sectors, plan: Subdivision, demand: Demand) -> Array:
    """Bound, for each moment, the dropped boxes and the Gauss rules' errors in the others."""
    total = _dropped_integral(sectors, plan.dropped, demand)
    boxes = plan.summed.in_balls()
    for axis in range(sectors.dimension):
        checkpoint("the quadrature's error bound")
        rho = np.array([arb(rho) for rho in plan.rho[:, axis].tolist()], dtype=object)
        ceiling = log_ellipse_ceiling(sectors, boxes, axis, rho, demand.degree)
        total += _weighted(log_gauss_error(ceiling, rho, plan.nodes[:, axis]), boxes, demand)
    return total


def _dropped_integral(sectors: Sectors, dropped: Boxes, demand: Demand) -> Array:
    total = np.full(len(demand.log_moments), arb(0))
    for start in range(0, len(dropped.sector), _BATCH):
        checkpoint("the quadrature's tails")
        boxes = dropped.take(slice(start, start + _BATCH)).in_balls()
        total += _weighted(log_ceiling(sectors, boxes), boxes, demand)
    return total


def _weighted(log_bounds: Array, boxes: Boxes, demand: Demand) -> Array:
    """Add up the boxes' bounds, each times the moment's monomial at the top of the box."""
    at_top = (demand.monomials[boxes.sector] * boxes.high[:, None]).sum(axis=2)
    ceilings = np.asarray(np.frompyfunc(arb.upper, 1, 1)(at_top + log_bounds[:, None]))
    return np.asarray(np.exp(ceilings).sum(axis=0))


def _sums(exact: Sectors, plan: Subdivision, demand: Demand, degrees: list[int]) -> Array:
    sectors, rule = exact.in_balls(), cache(axis_rule)
    totals = np.full(len(degrees), arb(0))
    for k, (sector, low, high, edge) in enumerate(zip(*plan.summed, strict=True)):
        checkpoint("the quadrature", k / len(plan.nodes))
        lows = [None if is_edge else float(x) for x, is_edge in zip(low, edge, strict=True)]
        rules = list(map(rule, exact.omega[sector], lows, high.tolist(), plan.nodes[k].tolist()))
        grid = Grid(sectors.g[sector], sectors.c, rules)
        monomials = list(zip(degrees, map(tuple, demand.monomials[sector].tolist()), strict=True))
        needed = math.ceil(min(plan.bits[k], demand.bits + 2))
        words_serve = word_error(grid) < arb((1, -needed))
        totals += (sums_in_words if words_serve else sums_in_balls)(grid, monomials)
    return totals


def _log_moment_guess(b: Vector, c: Vector, d: Sequence[int]) -> float:
    """Return ln E u^d as if all the exponents had pushed those cells down."""
    shapes = [shape + k for shape, power in zip(b, d, strict=True) for k in range(power)]
    total = sum(b) + sum(map(abs, c)) + len(shapes)
    return sum(float(to_arb(shape / total).log()) for shape in shapes)
