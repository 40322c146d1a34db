"""A prior written in independent Gamma variables, and a likelihood split over them."""

from typing import NamedTuple

from flint import arb, ctx
from gmpy2 import mpq

from ...algebra.combinatorics import linked
from ...number import around, checkpoint, to_arb, working_precision
from ..data.history import History, Row, dot, support


class Axis(NamedTuple):
    """The share loading · Y^(1/power) of β, where Y is Gamma with this shape and scale 1."""

    shape: mpq
    loading: Row
    power: mpq = mpq(1)


class Coupling(NamedTuple):
    """A factor e^(-strength · Y · Y') in the joint density of an axis and the next one."""

    first: int
    strength: mpq


class Component(NamedTuple):
    """With probability `weight`, β is `shift` plus the shares of the axes."""

    weight: mpq
    shift: Row
    axes: tuple[Axis, ...]
    couplings: tuple[Coupling, ...] = ()


class Piece(NamedTuple):
    """The factor e^(-tilt·B) Π_g (1 + e^(-offsets[g] - rows[g]·B))^(-repeats[g]) of a likelihood.

    B holds Y^(1/power) for the listed axes, which no other piece uses.
    """

    axes: tuple[int, ...]
    rows: tuple[Row, ...]
    offsets: Row
    repeats: tuple[int, ...]
    tilt: Row


class Reach(NamedTuple):
    """What a rule along one axis must know of all the pieces that it serves."""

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


def reach(pieces: list[Piece], place: int) -> Reach:
    """Return the extremes of the pieces along their axis at this place."""
    columns = [[row[place] for row in piece.rows] for piece in pieces]
    paired = list(zip(columns, (piece.repeats for piece in pieces), strict=True))
    tilts = [piece.tilt[place] for piece in pieces]
    return Reach(
        max(sum(repeats[g] for g in support(column)) for column, repeats in paired),
        max(dot(column, repeats) for column, repeats in paired),
        max(map(max, columns)),
        min(tilts),
        max(tilts),
    )


def coupling_mean(first_shape: mpq, second_shape: mpq, strength: arb) -> arb:
    """Return E e^(-strength Y Y') = z^n U(n, n - n' + 1, z), with z = 1 / strength."""
    z, wanted = 1 / strength, ctx.prec
    if not z > 0:
        return arb("nan")
    # Arb's U cancels badly for middling z, so it gets an exact z and as many bits as it needs.
    for bits in (wanted + 16, 2 * wanted + 64, 4 * wanted + 256, 8 * wanted + 2048):
        checkpoint("the Arnold-Strauss prior")
        with working_precision(bits):
            n, other = to_arb(first_shape), to_arb(second_shape)
            mean = z.mid() ** n * z.mid().hypgeom_u(n, n - other + 1)
        if mean.rel_accuracy_bits() >= wanted:
            break
    # The slope of ln(mean) against ln z lies between 0 and n.
    return mean * around(n * z.rad() / z.lower()).exp()
