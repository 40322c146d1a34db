"""Rows, dictionaries and data frames as rows of cells."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import chain, islice, zip_longest
from typing import Any

from ..number import Certified, InputError
from ..number.inputs import is_sequence, rational, show
from .cells import Cell, Grid, Row, as_text, tidy
from .frames import Columns, frame_columns, is_frame, is_series
from .limits import MAX_COLUMNS, MAX_ROWS, check_size

_SOURCE = "the table"


def grid_of(table: Any) -> Grid:
    """Return the rows of a data frame, a list of rows or of dictionaries, or a dict of columns."""
    if is_frame(table) or is_series(table):
        return grid_of_columns(frame_columns(table, _SOURCE))
    if getattr(getattr(table, "dtype", None), "names", None):  # NumPy's array of records
        table = {name: table[name] for name in table.dtype.names}
    if isinstance(table, Mapping):
        columns = [_entries(table[name], f"column {show(name)}", MAX_ROWS) for name in table]
        return _grid(chain([list(table)], zip_longest(*columns)), has_names=True)
    if not is_sequence(table):
        raise InputError(f"a table must be a path, rows or a DataFrame, not {show(table)}")
    rows = iter(table if isinstance(table, Iterable) else table.tolist())
    first = list(islice(rows, 1))
    if first and isinstance(first[0], Mapping):
        return _grid(_dictionary_rows(chain(first, rows)), has_names=True)
    return _grid(chain(first, rows), has_names=False)


def grid_of_columns(frame: Columns, source: str = _SOURCE) -> Grid:
    """Return a frame's rows. A named index holds variables, and one without a name row names."""
    columns = frame.labels + frame.data
    names = ["NA" if _cell(column.name) is None else _cell(column.name) for column in columns]
    grid = _grid(chain([names], zip(*(c.values for c in columns), strict=True)), has_names=True)
    grid.source, grid.across = source, frame.across
    grid.label_columns = set(map(as_text, names[: len(frame.labels)])) - {""}
    for name, column in zip(names, columns, strict=True):
        grid.levels[as_text(name)] = list(map(_cell, column.levels))
    return grid


def _grid(records: Iterable[Any], has_names: bool) -> Grid:
    rows = []
    width = 0
    for number, record in enumerate(records, 0 if has_names else 1):
        cells = [_cell(value) for value in _entries(record, f"row {number}", MAX_COLUMNS)]
        width = max(width, len(cells))
        check_size(_SOURCE, number, width)
        if number == 0 or any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
    return Grid(_SOURCE, rows, unit="row", has_names=has_names)


def _entries(values: Any, name: str, limit: int) -> list[Any]:
    """Return a list's entries, stopping just past the limit for `check_size` to refuse."""
    if not is_sequence(values) or not isinstance(values, Iterable):
        raise InputError(f"{_SOURCE}: {name} must be a list, not {show(values)}")
    return list(islice(values, limit + 1))


def _dictionary_rows(records: Iterable[Any]) -> Iterator[Any]:
    names: dict[Any, None] = {}
    kept: list[Mapping[Any, Any]] = []
    for record in records:
        if not isinstance(record, Mapping):
            raise InputError(
                f"{_SOURCE}: row {len(kept) + 1} must be a dict like the first, not {show(record)}"
            )
        names.update(dict.fromkeys(record))
        kept.append(record)
        check_size(_SOURCE, len(kept), len(names))
    yield list(names)
    for record in kept:
        yield [record.get(name) for name in names]


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return tidy(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return None
    if isinstance(value, Certified):
        return rational(value, f"{_SOURCE}: a value")
    if isinstance(value, Decimal):
        return None if value.is_nan() else value
    if type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, numbers.Number):
        return None if value != value else value
    if isinstance(value, set | frozenset | list | tuple):  # "one of these levels"
        levels = [as_text(level) for level in value]
        return tidy("|".join(levels if isinstance(value, list | tuple) else sorted(levels)))
    return as_text(value)
