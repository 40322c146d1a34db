"""The sweep over the lattice 0 <= n <= c, one level |n| at a time.

With L_i = Σ_j g_ij t_j, and each symbol a homogeneous polynomial in t cut off at c:

    S_i = L_i A_i,    M = Σ_i b_i S_i,    A_i <- M + k S_i,    A_il <- A_i + k L_l A_il

at level k = 1, ..., N, from A_i = A_il = 1. The level fixes the exponent of the first t, so the
arrays run over the others alone, sorted by their sum: each level is then one slice.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...algebra.polynomials import Integers64
from ...number import checkpoint

_BLOCK = 2**16  # tuned: entries handled at once, so that they stay in the cache


class Numbers(ABC):
    """An arithmetic for the sweep. Its arrays end in an axis of rows and an axis of points."""

    b: Any
    plus: Callable[[Any, Any], Any] = staticmethod(np.add)
    times: Callable[[Any, Any], Any] = staticmethod(np.multiply)

    @abstractmethod
    def start(self, rows: int, points: int) -> Any:
        """Return an array of zeros, but for ones at the first point."""

    @abstractmethod
    def coefficients(self, level: int) -> tuple[Any, Any]:
        """Return G and k for this level."""

    def in_use(self, state: Any, level: int) -> Any:
        """Return the part of the array that this level needs."""
        return state

    def settled(self, values: Any) -> Any:
        """Return values in a form that may be multiplied again."""
        return values

    def finish_level(self, front: Any) -> None:  # noqa: B027
        """See, and perhaps change, the values that the next level will read."""


def sweep(c: Sequence[int], pairs: Sequence[tuple[int, ...]], numbers: Numbers) -> tuple[Any, Any]:
    """Return M, and A_i for each cell followed by A_il for each pair, at n = c."""
    starts, neighbours = _sorted_box(c[1:])
    cells, total = len(numbers.b), sum(c)
    firsts = [first for first, _ in pairs]
    row_of = [*range(cells), *(second for _, second in pairs)]
    # The last place stays zero, and stands for every point outside the box.
    whole_state = numbers.start(len(row_of), starts[-1] + 1)
    for level in range(1, total + 1):
        state = numbers.in_use(whole_state, level)
        G, k = numbers.coefficients(level)
        G = G[row_of]
        begin, end = starts[max(level - c[0], 0)], starts[min(level + 1, len(starts) - 1)]
        block = max(_BLOCK // state[..., 0].size, 16)
        # Downwards, because a point reads only itself and points before it.
        for high in range(end, begin, -block):
            checkpoint("the recurrence", (level - 1) / total)
            here = slice(max(high - block, begin), high)
            # Lemma 8.4: S_i = L_i A_i, M = Σ b_i S_i, and A_i becomes M + k S_i.
            S = numbers.times(G[:, :1], state[..., here])
            for j, places in enumerate(neighbours, 1):
                before = state.take(places[here], axis=-1)
                S = numbers.plus(S, numbers.times(G[:, j : j + 1], before))
            S = numbers.settled(S)
            M = _sum_rows(numbers, numbers.times(numbers.b, S[..., :cells, :]))
            S = numbers.times(k, S)
            A = state[..., :cells, here] = numbers.settled(numbers.plus(M, S[..., :cells, :]))
            if pairs:
                A = numbers.plus(A[..., firsts, :], S[..., cells:, :])
                state[..., cells:, here] = numbers.settled(A)
        numbers.finish_level(state[..., begin:end])
    return M[..., 0, 0], state[..., -2]


def _sorted_box(c: Sequence[int]) -> tuple[list[int], list[Integers64]]:
    """Sort the points n <= c by |n|: return where each sum starts, and the places of n - e_j."""
    sums: Any = np.zeros((), dtype=np.int32)
    for count in c:
        sums = sums[..., None] + np.arange(count + 1, dtype=np.int32)
    order = np.argsort(sums, axis=None, kind="stable")
    place = np.empty(sums.shape, dtype=np.int64)
    place.reshape(-1)[order] = np.arange(sums.size)
    neighbours = []
    for axis in range(len(c)):
        before = np.roll(place, 1, axis)
        np.moveaxis(before, axis, 0)[0] = sums.size
        neighbours.append(before.reshape(-1)[order])
    return [0, *np.cumsum(np.bincount(sums.reshape(-1))).tolist()], neighbours


def _sum_rows(numbers: Numbers, rows: Any) -> Any:
    """Add by halves, so that no term meets more than ceil(log2(rows)) roundings."""
    while (count := rows.shape[-2]) > 1:
        half = count // 2
        added = numbers.plus(rows[..., :half, :], rows[..., half : 2 * half, :])
        rows = np.concatenate([added, rows[..., -1:, :]], axis=-2) if count % 2 else added
    return rows
