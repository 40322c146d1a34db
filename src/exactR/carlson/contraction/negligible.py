"""Which counts are too unlikely to matter, with a proved bound on all that they add up to.

For G >= 0 and c >= 0. Multiply the coefficients on a set of edges by z: the W's whose count there
is at least k (for z > 1; at most k for z < 1) then sum to at most U(z) / z^k, where U(z) is any
upper bound on the changed problem (Lemma 8.11).
"""

import math
from functools import cache

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...number import to_arb, working_precision
from ..mode import rough_mode
from ..network import Network
from ..problem import Problem
from .shapes import Sizes, members

_ITERATIONS = 40  # tuned
_MOST_CELLS_FOR_NEWTON = 24  # tuned
_TILTS = np.outer([-1, 1], 2.0 ** np.arange(-13, 3.6, 0.5)).reshape(
    -1
)  # tuned: values of ln z to try
NARROWEST_WORTH_CUTTING = 24  # tuned
_RANGE = 2**100  # tuned: of the inputs, so that the search can run in floats


def can_cut(problem: Problem) -> bool:
    """Tell whether the bound holds for this problem, and could narrow any of its counts."""
    if sum(problem.c) < NARROWEST_WORTH_CUTTING:
        return False
    if problem.is_signed or min(problem.c) < 0 or len(problem.b) * len(problem.columns) > 2_500:
        return False
    entries = [g for column in problem.columns for g in column.entries.values()]
    return bool(max(*entries, sum(problem.b) + sum(problem.c), 1 / min(problem.b)) < _RANGE)


def search_seconds(network: Network) -> float:
    """Estimate the time to find all the limits of a contraction."""
    size = len(network.problem.b) * len(network.problem.columns)
    return 2.5 * len(network.edges) * _ITERATIONS * (2e-5 + 1.5e-7 * size)


def depth(b: NDArray[np.float64], point: NDArray[np.float64], bits: int) -> float:
    """Return how far below the bound on R, in logarithms, the bound on a cut should lie."""
    # The bound is loose by about a normal density's constant in each cell.
    looseness = np.log1p(2 * point / b).sum() / 2 + np.maximum(-np.log(b), 0).sum()
    return float(looseness + (bits + 4) * math.log(2))


def gamma_modes(
    b: NDArray[np.float64], G: NDArray[np.float64], c: NDArray[np.float64]
) -> NDArray[np.float64]:
    """For a stack of matrices, nearly maximise Σ b ln ξ + Σ c ln ℓ(ξ) - Σ ξ, which is concave."""
    is_small = len(b) <= _MOST_CELLS_FOR_NEWTON
    point: NDArray[np.float64] = rough_mode(b, G, c, 4 if is_small else _ITERATIONS)
    point *= b.sum() + c.sum()
    # EM crawls along a ridge, where a loose bound would cut terms that matter.
    for _ in range(_ITERATIONS * is_small):
        shares = G * point[:, :, None] / (point[:, None, :] @ G)
        curvature = (shares * c) @ shares.swapaxes(1, 2)
        curvature += np.eye(len(b)) * (b[:, None] + 1e-13 * curvature)
        change = np.linalg.solve(curvature, (b + shares @ c - point)[..., None])[..., 0]
        point = np.maximum(
            point * (1 + change / np.maximum(-1.2 * change.min(axis=1), 1)[:, None]), b
        )
        point = np.minimum(point, b.sum() + c.sum())
        if (change * change * b).max() < 1e-8:
            break
    return point


class Cuts:
    """Limits for sets of edges, each of which drops a share of about 2^-bits of R."""

    def __init__(self, network: Network, bits: int) -> None:
        self._network, self._sizes = network, Sizes(network)
        problem = network.problem
        self._b, self._c = np.array(problem.b, dtype=float), np.array(problem.c, dtype=float)
        self._G = np.array(problem.G, dtype=float)
        self.limits = cache(self._limits)
        self._cuts: list[tuple[frozenset[tuple[int, int]], float, list[float], int]] = []
        (log_bound,), (point,) = self._log_bounds(self._G[None])
        self._log_target = log_bound - depth(self._b, point, bits)

    def _limits(self, edges: int) -> tuple[int, int]:
        """Return the lowest and highest count to keep on a set of edges."""
        low, high = self._sizes.full_range(edges)
        if high - low < NARROWEST_WORTH_CUTTING:
            return low, high
        chosen = [self._network.edges[k] for k in members(edges)]
        tree = self._network.tree
        entries = frozenset((i, edge.column) for edge in chosen for i in tree.cells(edge.node))
        marks = np.zeros_like(self._G)
        marks[tuple(zip(*entries, strict=True))] = 1
        log_bounds, points = self._log_bounds(self._G * np.exp(_TILTS[:, None, None] * marks))
        reach = (log_bounds - self._log_target) / _TILTS
        below = np.argmax(np.where(_TILTS < 0, reach, -np.inf))
        above = np.argmin(np.where(_TILTS > 0, reach, np.inf))
        if low <= reach[below] < high:
            low = math.floor(reach[below]) + 1
            self._cuts.append((entries, math.exp(_TILTS[below]), points[below].tolist(), low - 1))
        if low < reach[above] <= high:
            high = math.ceil(reach[above]) - 1
            self._cuts.append((entries, math.exp(_TILTS[above]), points[above].tolist(), high + 1))
        return low, high

    def dropped(self) -> arb:
        """Bound the part of R that lies outside the limits given so far."""
        problem = self._network.problem
        with working_precision(160 + int(self._network.total).bit_length()):
            scale = to_arb(sum(problem.b)).lgamma() - to_arb(self._network.total).lgamma()
            return sum(((self._log_tail(*cut) + scale).exp() for cut in self._cuts), arb(0))

    def _log_tail(
        self, entries: frozenset[tuple[int, int]], z: float, point: list[float], count: int
    ) -> arb:
        """Return ln(U(z) / z^count) in balls; NaN if the floats have chosen a useless point."""
        problem = self._network.problem
        # Lemma 8.11: U(z) = Π_j (ℓ_j(ξ)/e)^c_j Π_i (1 - λ_i)^-b_i / (b₊)_N.
        logarithm, rates = -count * arb(z).log(), [arb(1)] * len(point)
        for j, column in enumerate(problem.columns):
            g = {i: to_arb(g) * (z if (i, j) in entries else 1) for i, g in column.entries.items()}
            form, exponent = sum((g[i] * point[i] for i in g), arb(0)), to_arb(column.exponent)
            logarithm += exponent * (form.log() - 1)
            for i in g:
                rates[i] = rates[i] - exponent * g[i] / form
        shares = (to_arb(shape) * rate.log() for shape, rate in zip(problem.b, rates, strict=True))
        return logarithm - sum(shares, arb(0))

    def _log_bounds(
        self, G: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For a stack of matrices, return ln U and the point of tangency."""
        b, c = self._b, self._c

        def forms_and_slopes(point: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
            forms = np.einsum("zi,zij->zj", point, G)
            return forms, np.einsum("zij,zj->zi", G, c / forms)

        point = gamma_modes(b, G, c)
        # Slopes must stay below 1, and they fall in proportion as the point is scaled up.
        allowed = np.minimum(1 - b / point / 2, 1 - 2.0**-40)
        point *= np.maximum((forms_and_slopes(point)[1] / allowed).max(axis=1), 1)[:, None]
        forms, slopes = forms_and_slopes(point)
        return (np.log(forms) - 1) @ c - np.log1p(-slopes) @ b, point
