"""Chernoff bounds on the counts that are too unlikely to matter, and the thinning of large counts.

For G >= 0 and c >= 0. Multiply the coefficients on a set of edges by z: the W's whose count there
is at least k (for z > 1; at most k for z < 1) then sum to at most U(z) / z^k, where U(z) is any
upper bound on the changed problem (Lemma 8.11). Of a large count only every s-th term is needed,
as the trapezoid rule needs only every s-th point (Lemma 8.12). s is the *stride*.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb

from ...floats.double_words import Doubles
from ...number import to_arb, working_precision
from ..mode import rough_mode
from ..network import Network
from ..problem import Problem
from .shapes import Limits, Sizes, members

_ITERATIONS = 40  # tuned: a rougher mode is found sooner, and gives a looser bound
_MOST_CELLS_FOR_NEWTON = 24  # tuned: past this its cubic cost outweighs the tighter cuts
# The values of ln z to try. Tuned: a finer grid would tighten the cuts little, and slow the search.
_TILTS = np.outer([-1, 1], 2.0 ** np.arange(-13, 3.6, 0.5)).ravel()
_NARROWEST_WORTH_CUTTING = 24  # tuned: the search on a narrower count costs more than it saves
_RANGE = 2**100  # tuned: of the inputs, so that the search can run in floats


def can_cut(problem: Problem) -> bool:
    """Tell whether the bound holds for this problem, and could narrow any of its counts."""
    if sum(problem.c) < _NARROWEST_WORTH_CUTTING:
        return False
    if problem.is_signed or min(problem.c) < 0 or len(problem.b) * len(problem.columns) > 2_500:
        return False
    entries = [g for column in problem.columns for g in column.entries.values()]
    return bool(max(*entries, sum(problem.b) + sum(problem.c), 1 / min(problem.b)) < _RANGE)


def search_seconds(network: Network) -> float:
    """Estimate the time to find all the limits of a contraction."""
    size = len(network.problem.b) * len(network.problem.columns)
    return 2.5 * len(network.edges) * _ITERATIONS * (2e-5 + 1.5e-7 * size)


def _depth(b: Doubles, point: Doubles, bits: int) -> float:
    """Return how far below the bound on R, in logarithms, the bound on a cut should lie."""
    # The bound is loose by about a normal density's constant in each cell.
    looseness = np.log1p(2 * point / b).sum() / 2 + np.maximum(-np.log(b), 0).sum()
    return float(looseness + (bits + 4) * math.log(2))


def _gamma_modes(b: Doubles, G: Doubles, c: Doubles) -> Doubles:
    """For a stack of matrices, nearly maximise Σ b ln ξ + Σ c ln ℓ(ξ) - Σ ξ, which is concave."""
    is_small = len(b) <= _MOST_CELLS_FOR_NEWTON
    point: Doubles = rough_mode(b, G, c, 4 if is_small else _ITERATIONS)
    point *= b.sum() + c.sum()
    if not is_small:
        return point
    # EM converges slowly along a ridge, where a loose bound would cut terms that matter.
    for _ in range(_ITERATIONS):
        shares = G * point[:, :, None] / (point[:, None, :] @ G)
        curvature = (shares * c) @ shares.swapaxes(1, 2)
        curvature += np.eye(len(b)) * (b[:, None] + 1e-13 * curvature)
        change = np.linalg.solve(curvature, (b + shares @ c - point)[..., None])[..., 0]
        damping = np.maximum(-1.2 * change.min(axis=1), 1)[:, None]  # keeps the point positive
        point = np.clip(point * (1 + change / damping), b, b.sum() + c.sum())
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
        self._log_target = log_bound - _depth(self._b, point, bits)

    def _limits(self, edges: int) -> tuple[int, int]:
        """Return the lowest and highest count to keep on a set of edges."""
        low, high = self._sizes.full_range(edges)
        if high - low < _NARROWEST_WORTH_CUTTING:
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

    def _log_bounds(self, G: Doubles) -> tuple[Doubles, Doubles]:
        """For a stack of matrices, return ln U and the point of tangency."""
        b, c = self._b, self._c

        def forms_and_slopes(point: Doubles) -> tuple[Doubles, ...]:
            forms = np.einsum("zi,zij->zj", point, G)
            return forms, np.einsum("zij,zj->zi", G, c / forms)

        point = _gamma_modes(b, G, c)
        # Slopes must stay below 1, and they fall in proportion as the point is scaled up.
        allowed = np.minimum(1 - b / point / 2, 1 - 2.0**-40)
        point *= np.maximum((forms_and_slopes(point)[1] / allowed).max(axis=1), 1)[:, None]
        forms, slopes = forms_and_slopes(point)
        return (np.log(forms) - 1) @ c - np.log1p(-slopes) @ b, point


class LikelyCounts:
    """A quick guess at the limits that `Cuts` would prove, by which the search ranks schedules.

    The count on a set of edges is taken as normal, with the posterior by Laplace's method.
    """

    def __init__(self, problem: Problem, bits: int) -> None:
        b, self._c = np.array(problem.b, dtype=float), np.array(problem.c, dtype=float)
        G = np.array(problem.G, dtype=float)
        (mode,) = _gamma_modes(b, G[None], self._c)
        self._shares = G * mode[:, None] / (mode @ G)
        precision = np.diag(b + 1) + (self._shares * self._c) @ self._shares.T
        self._covariance = np.linalg.pinv(precision, hermitian=True)
        self._depth = _depth(b, mode, bits)

    def limits(self, network: Network) -> Limits:
        """Return the limits that the network would have after its cuts."""
        whole = Sizes(network)
        means, covariances = self._edge_moments(network)

        def limits(edges: int) -> tuple[int, int]:
            low, high = whole.full_range(edges)
            if high - low < _NARROWEST_WORTH_CUTTING:
                return low, high
            chosen = list(members(edges))
            mean = sum(means[k] for k in chosen)
            variance = covariances.take(chosen, 0).take(chosen, 1).sum()
            reach = math.sqrt(2 * self._depth * max(variance, 0))
            skew = self._depth / 3 * (1 - 2 * (mean - low) / (high - low))  # away from an end
            return int(mean - reach + min(skew, 0)), int(mean + reach + max(skew, 0))

        return limits

    def _edge_moments(self, network: Network) -> tuple[list[float], np.ndarray]:
        columns = np.array([edge.column for edge in network.edges], dtype=int)
        inside = np.zeros((len(columns), len(self._shares)))
        for row, edge in zip(inside, network.edges, strict=True):
            row[list(network.tree.cells(edge.node))] = 1
        shares, counts = self._shares.T[columns], self._c[columns]
        chances = (inside * shares).sum(axis=1)
        means = counts * chances
        given_mode = np.diag(means) - np.outer(means, chances) * (columns[:, None] == columns)
        slopes = counts[:, None] * shares * (inside - chances[:, None])
        return means.tolist(), given_mode + slopes @ self._covariance @ slopes.T


class Thinning(NamedTuple):
    """The counts on the edges of these columns are kept only at one remainder modulo `stride`.

    Each column comes with its number of edges, and a lower bound on c p p′ for the shares p of its
    largest edge and p′ of any other.
    """

    stride: int = 1
    columns: tuple[tuple[int, int, int], ...] = ()

    @property
    def factor(self) -> int:
        """The number of terms that each kept term stands for."""
        return int(self.stride ** sum(edges - 1 for _, edges, _ in self.columns))

    def error(self) -> arb:
        """Bound the relative change of the integrand, where no share is below its limit."""
        gap = 2 * (arb(1) / self.stride).sin_pi() ** 2
        # Lemma 8.12: ε = Π_j (1 + s^(m-1) exp(-c p p′ (1 - cos(2π/s)))) - 1, for m edges.
        terms = (self.stride ** (m - 1) * (-spread * gap).exp() for _, m, spread in self.columns)
        return sum((term.log1p() for term in terms), arb(0)).expm1()

    def sizes(self, network: Network, limits: Limits) -> Sizes:
        """Return the network's sizes under these limits, and thinned."""
        return Sizes(network, limits, self.stride, [j for j, _, _ in self.columns])


def plan_thinning(network: Network, limits: Limits, bits: int) -> Thinning:
    """Choose the stride that leaves the fewest terms, with an error of about 2^-bits."""
    nats = (bits + 4) * math.log(2) + math.log(len(network.counts) + 1)
    allowed = []
    for j, edges in Sizes(network).column_edges.items():
        if (count := network.counts[j]) > 4 * nats:
            lows = [max(limits(1 << k)[0] - 1, 0) for k in members(edges)]
            spread = min(lows) * max(lows) // count
            needed = nats + (len(lows) - 1) * math.log(spread + 2) / 2
            if 2 * spread > needed:
                stride = int(math.pi / math.asin(math.sqrt(needed / spread / 2)))
                allowed.append((stride, (j, len(lows), spread)))
    options = (
        Thinning(stride, tuple(column for most, column in allowed if most >= stride))
        for stride in sorted({stride for stride, _ in allowed})
    )
    return max(options, key=lambda option: option.factor, default=Thinning())
