"""Two-way tables and their Dirichlet priors, checked where they enter."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import chain, product
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..algebra.symbols import Reader
from ..files import is_frame
from ..number import InputError
from ..number.inputs import (
    MAX_ENTRIES,
    is_sequence,
    matrix,
    one_or_each,
    positive,
    show,
    vector,
    whole,
)
from ..number.labels import Labels, axes_of, check_labels, labels_along, shared_labels
from ..number.types import Matrix
from .reading import frame_counts

Areas = Iterable[Matrix] | Mapping[Any, Matrix]
Counts = tuple[tuple[int, ...], ...]
Shapes = tuple[mpq, ...]


class Priors(NamedTuple):
    """The Dirichlet parameters of the cells (row by row), of the rows and of the columns."""

    cells: Shapes
    rows: Shapes
    columns: Shapes


class _LabelledCounts(Counts):
    """A frame's counts. As in pandas, `axes` has the labels of the rows and of the columns."""

    axes: list[Labels | None]


def checked_table(table: object, name: str = "table") -> Counts:
    """Return a matrix of counts with at least one cell."""
    rows: object
    if is_frame(table):
        rows, axes = frame_counts(table)
    else:
        rows, axes = table, [None, shared_labels(labels_along(table, 1, name))]
    counts = matrix(rows, name, whole)
    if not counts or not counts[0]:
        raise InputError(f"{name} must have at least one row and one column")
    if any(axes):
        counts = _LabelledCounts(counts)
        counts.axes = axes
    return counts


def checked_areas(tables: Any) -> dict[Hashable, Counts]:
    """Return tables of one shape, keyed by a mapping's keys or else by their places."""
    if isinstance(tables, Mapping):
        given = dict(tables)
    else:
        given = dict(enumerate(vector(tables, "tables", lambda table, _: table)))
    if not given:
        raise InputError("tables must hold at least one table")
    areas: dict[Hashable, Counts] = {}
    for area, table in given.items():
        name = f"tables[{show(area)}]"
        areas[area] = checked_table(table, name)
        (I, J), first = shape(areas[area]), shape(next(iter(areas.values())))
        if first != (I, J):
            raise InputError(
                f"{name} is {I} × {J} but the first table is {first[0]} × {first[1]}: "
                "all areas must have the same rows and columns"
            )
        if I * J * len(given) > MAX_ENTRIES:
            raise InputError(f"tables is too large: the limit is {MAX_ENTRIES:,} cells")
    for axis in (1, 2):
        shared_labels(labels_along(areas, axis, "tables"))
    return areas


def checked_priors(
    table: Counts, k: object, k_rows: object, k_columns: object, read: Reader = positive
) -> Priors:
    """Return the three priors. One number `k` also serves for a margin that has none."""
    I, J = shape(table)
    if is_sequence(k) and (k_rows is None or k_columns is None):
        raise InputError("k has an entry for each cell, so k_rows and k_columns are needed too")
    _check_prior_labels(table, k, k_rows, k_columns)
    return Priors(
        _cell_prior(k, I, J, read),
        one_or_each(k if k_rows is None else k_rows, "k_rows", I, read),
        one_or_each(k if k_columns is None else k_columns, "k_columns", J, read),
    )


def shape(table: Counts) -> tuple[int, int]:
    """Return the numbers of rows and of columns."""
    return len(table), len(table[0])


def cells(table: Counts) -> tuple[int, ...]:
    """Return the counts row by row."""
    return tuple(chain.from_iterable(table))


def row_totals(table: Counts) -> tuple[int, ...]:
    """Return each row's sum."""
    return tuple(map(sum, table))


def column_totals(table: Counts) -> tuple[int, ...]:
    """Return each column's sum."""
    return tuple(map(sum, zip(*table, strict=True)))


def by_area(tables: Sequence[Counts]) -> list[Counts]:
    """Return the counts of the cells, of the rows and of the columns, with a row for each area."""
    return [tuple(map(margin, tables)) for margin in (cells, row_totals, column_totals)]


def _check_prior_labels(table: Counts, k: object, k_rows: object, k_columns: object) -> None:
    is_flat = len(axes_of(k)) == 1
    grids = {"table": table} if is_flat else {"table": table, "k": k}
    rows = check_labels("rows", **grids, k_rows=k_rows)
    across = [pair for name, grid in grids.items() for pair in labels_along(grid, 1, name)]
    columns = shared_labels([*across, *labels_along(k_columns, 0, "k_columns")])
    if is_flat and rows and columns:
        check_labels("cells", table=Labels(product(rows, columns)), k=k)


def _cell_prior(k: Any, I: int, J: int, read: Reader) -> Shapes:
    if not is_sequence(k):
        return (read(k, "k"),) * (I * J)
    entries = vector(k, "k", lambda entry, _: entry)
    if not any(map(is_sequence, entries)):
        return one_or_each(entries, "k", I * J, read)
    rows = matrix(entries, "k", read)
    if shape(rows) != (I, J):
        raise InputError(f"k must be {I} × {J} like the table, not {len(rows)} × {len(rows[0])}")
    return tuple(chain.from_iterable(rows))
