"""The log likelihood and its derivatives in floats, to steer the search. Nothing is proved here."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...number import Cost, checkpoint, require, working_precision
from ...number.resources import size_as_float
from ..data.history import History, Row, support
from ..data.panel import Panel
from ..marginal.gamma_rule import GammaLayout
from ..marginal.grid_sums import Array, Factor, along, grid_sums
from ..priors.latent import Piece, Reach, reach
from .derivatives import independent_parts
from .scores import MOMENTS, Feature, Parameters, entry_of, log_derivative, products


class Point(NamedTuple):
    """The value, gradient and Hessian at `place`: the logs of the means, then of the shapes."""

    place: Array
    value: float
    gradient: Array
    hessian: Array


class _Batch(NamedTuple):
    places: tuple[int, ...]
    pieces: list[Piece]
    times: Array
    reaches: list[Reach]


class Surface:
    """A panel's log likelihood, with each attribute measured in units of its largest value."""

    def __init__(self, panel: Panel) -> None:
        rows = [row for history in panel._tally for row in history.rows]
        self.units = [max(column) or mpq(1) for column in zip(*rows, strict=True)]
        self._batches = []
        for places, tally in independent_parts(panel._tally).items():
            by_length = defaultdict(list)
            for history in tally:
                by_length[history.occasions.bit_length()].append(history)
            for histories in by_length.values():
                pieces = [self._piece(places, history) for history in histories]
                reaches = [reach(pieces, p) for p in range(len(places))]
                times = np.array([float(tally[history]) for history in histories])
                self._batches.append(_Batch(places, pieces, times, reaches))

    def cost(self) -> Cost:
        """Estimate one evaluation."""
        seconds = memory = 0.0
        for batch in self._batches:
            nodes = size_as_float(35 ** len(batch.places))
            seconds += sum(1e-4 + nodes * (len(p.rows) + 6) * 1e-9 for p in batch.pieces) + 3e-3
            memory = max(
                memory, 8 * nodes + 8 * len(batch.pieces) * 6.0 ** min(len(batch.places), 99)
            )
        return Cost(seconds, memory)

    def at(self, place: Array, bits: int) -> Point:
        """Evaluate on rules made for `bits` bits, whose true error is usually far smaller."""
        from scipy.special import digamma, polygamma

        size = len(self.units)
        shapes, scales = np.exp(place[size:]), np.exp(place[:size] - place[size:])
        every = list(
            map(Parameters, scales, shapes, place[size:] - digamma(shapes), polygamma(1, shapes))
        )
        value, gradient, hessian = 0.0, np.zeros(2 * size), np.zeros((2 * size, 2 * size))
        with np.errstate(all="ignore"):
            for batch in self._batches:
                parameters = [every[p] for p in batch.places]
                logs, means = _posterior_means(batch, parameters, bits)
                value += float(batch.times @ logs)

                def mean(*product: Feature, means: Array = means) -> Array:
                    return np.asarray(means.T[entry_of(product, means.ndim - 1)[::-1]])

                for product in products(len(batch.places), 2):
                    total = batch.times @ log_derivative(product, mean, parameters)
                    i, *other = (batch.places[p] + size * (kind - 1) for p, kind in product)
                    if other:
                        hessian[i, other[0]] = hessian[other[0], i] = hessian[i, other[0]] + total
                    else:
                        gradient[i] += total
        slopes, curvatures = _in_log_coordinates(scales, shapes, gradient, hessian)
        is_finite = math.isfinite(value) and np.isfinite(curvatures).all()
        return Point(place, value if is_finite else -math.inf, slopes, curvatures)

    def _piece(self, places: tuple[int, ...], history: History) -> Piece:
        def scaled(row: Row) -> Row:
            return tuple(x / self.units[p] for x, p in zip(row, places, strict=True))

        return Piece(
            places, tuple(map(scaled, history.rows)), (), history.repeats, scaled(history.tilt)
        )


def _in_log_coordinates(
    scales: Array, shapes: Array, gradient: Array, hessian: Array
) -> tuple[Array, Array]:
    """Turn derivatives in the scales and shapes into those in ln(mean) and ln(shape)."""
    sizes, turn = np.concatenate([scales, shapes]), log_parameters_matrix(len(scales))
    slopes = sizes * gradient
    return turn.T @ slopes, turn.T @ (hessian * np.outer(sizes, sizes) + np.diag(slopes)) @ turn


def log_parameters_matrix(attributes: int) -> Array:
    """Return the matrix that takes (ln mean, ln shape) to (ln scale, ln shape)."""
    return np.kron([[1.0, -1.0], [0.0, 1.0]], np.eye(attributes))


def _posterior_means(batch: _Batch, parameters: list[Parameters], bits: int) -> tuple[Array, Array]:
    """Return each piece's ln H, and its posterior means of the products of MOMENTS."""
    axes = [_axis(own, extent, bits) for own, extent in zip(parameters, batch.reaches, strict=True)]
    nodes = size_as_float(math.prod(len(betas) for betas, _, _ in axes))
    require(Cost(nodes * 1e-8, nodes), "the search", "Use fewer attributes")
    logs, means = [], []
    for piece in batch.pieces:
        checkpoint("the search")
        dtype = np.longdouble if sum(piece.repeats) > 900 else np.float64  # 2^T must not overflow
        factors = [
            Factor(
                [
                    along(np.exp(-float(row[p]) * axes[p][0], dtype=dtype), p, len(axes))
                    for p in support(row)
                ],
                repeats,
            )
            for row, repeats in zip(piece.rows, piece.repeats, strict=True)
        ]
        tilted = [m - float(t) * betas for (betas, m, _), t in zip(axes, piece.tilt, strict=True)]
        weights = [
            a[2] * np.exp(m - m.max(), dtype=dtype) for a, m in zip(axes, tilted, strict=True)
        ]
        [sums] = grid_sums(factors, [], [weights])
        logs.append(np.log(sums.flat[0]) + sum(m.max() for m in tilted))
        means.append(sums / sums.flat[0])
    return np.array(logs, float), np.array(means, float)


def _axis(own: Parameters, extent: Reach, bits: int) -> tuple[Array, Array, Array]:
    """Return the rule's values of β, the logs of its masses, and its factors."""
    scaled = Reach(extent.occasions, *(mpq(own.scale) * length for length in extent[1:]))
    layout = GammaLayout(mpq(own.shape), scaled, MOMENTS, bits)
    with working_precision(64 + layout.spare_bits):
        rule = layout.build()
        log_masses = [float(mass.log()) for mass in rule.masses]
    betas = own.scale * np.array(rule.nodes, float)
    return betas, np.array(log_masses), np.array(rule.factors, float)
