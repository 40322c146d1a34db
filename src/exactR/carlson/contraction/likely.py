"""A quick guess at the limits that `Cuts` would prove, by which the search ranks its schedules.

The count on a set of edges is taken as normal, with the posterior by Laplace's method. Nothing
here enters a result.
"""

import math

import numpy as np

from ..network import Network
from ..problem import Problem
from .negligible import NARROWEST_WORTH_CUTTING, depth, gamma_modes
from .shapes import Limits, Sizes, members


class LikelyCounts:
    """The posterior of the Gamma variables' logarithms near its mode."""

    def __init__(self, problem: Problem, bits: int) -> None:
        b, self._c = np.array(problem.b, dtype=float), np.array(problem.c, dtype=float)
        G = np.array(problem.G, dtype=float)
        (mode,) = gamma_modes(b, G[None], self._c)
        self._shares = G * mode[:, None] / (mode @ G)
        precision = np.diag(b + 1) + (self._shares * self._c) @ self._shares.T
        self._covariance = np.linalg.pinv(precision, hermitian=True)
        self._depth = depth(b, mode, bits)

    def limits(self, network: Network) -> Limits:
        """Return the limits that the network would have after its cuts."""
        whole = Sizes(network)
        means, covariances = self._edge_moments(network)

        def limits(edges: int) -> tuple[int, int]:
            low, high = whole.full_range(edges)
            if high - low < NARROWEST_WORTH_CUTTING:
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
