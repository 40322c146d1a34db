"""A household's likelihood, split into factors on separate Gamma variables."""

from typing import NamedTuple

from gmpy2 import mpq

from ...algebra.combinatorics import linked
from ..data.history import History, Row, dot, support
from ..priors.latent import Component


class Piece(NamedTuple):
    """The factor e^(-tilt·B) Π_g (1 + e^(-offsets[g] - rows[g]·B))^(-repeats[g]) of a likelihood.

    B holds Y^(1/power) for the listed axes, which no other piece uses.
    """

    axes: tuple[int, ...]
    rows: tuple[Row, ...]
    offsets: Row
    repeats: tuple[int, ...]
    tilt: Row


class Extremes(NamedTuple):
    """What a rule along one axis must know of all the pieces that it serves.

    These are the most occasions T, the largest sum X of their x's, the largest x, and the range of
    the tilt t.
    """

    occasions: int
    total: mpq
    largest: mpq
    least_tilt: mpq
    most_tilt: mpq


def split(history: History, component: Component) -> list[Piece]:
    """Return the independent pieces; the rows that no axis reaches make a piece with no axes."""
    loadings = [axis.loading for axis in component.axes]
    rows = [tuple(dot(row, loading) for loading in loadings) for row in history.rows]
    supports = [support(row) for row in rows]
    coupled = [(c.first, c.first + 1) for c in component.couplings]
    pieces = []
    for axes in [(), *linked([*supports, *coupled])]:
        own = [g for g, used in enumerate(supports) if (used[0] in axes if used else not axes)]
        if own:
            pieces.append(
                Piece(
                    axes,
                    tuple(tuple(rows[g][i] for i in axes) for g in own),
                    tuple(dot(history.rows[g], component.shift) for g in own),
                    tuple(history.repeats[g] for g in own),
                    tuple(dot(history.tilt, loadings[i]) for i in axes),
                )
            )
    return pieces


def extremes(pieces: list[Piece], place: int) -> Extremes:
    """Return the extremes of the pieces along their axis at this place."""
    columns = [[row[place] for row in piece.rows] for piece in pieces]
    paired = list(zip(columns, (piece.repeats for piece in pieces), strict=True))
    tilts = [piece.tilt[place] for piece in pieces]
    return Extremes(
        max(sum(repeats[g] for g in support(column)) for column, repeats in paired),
        max(dot(column, repeats) for column, repeats in paired),
        max(map(max, columns)),
        min(tilts),
        max(tilts),
    )
