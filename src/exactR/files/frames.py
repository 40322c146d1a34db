"""Tables in memory as rows of cells: lists, dicts, and frames of pandas, Polars and Arrow."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

from ..number import Certified, InputError
from ..number.inputs import is_sequence, rational, show
from .cells import Cell, Grid, Row, as_text, tidy
from .limits import MAX_COLUMNS, MAX_ROWS, check_size

_SOURCE = "the table"


class Column(NamedTuple):
    """A frame's column. `levels` are its declared categories, in order and with the unused ones."""

    name: object
    values: list[Any]
    levels: list[Any]


def is_frame(value: object) -> bool:
    """Tell a data frame of any library, lazy or not, from a list or an array."""
    kind = type(value)
    return hasattr(kind, "columns") and any(hasattr(kind, name) for name in ("dtypes", "schema"))


def _is_series(value: object) -> bool:
    """Tell a column of pandas or Polars, such as the result of `value_counts`."""
    return hasattr(type(value), "to_frame") and hasattr(type(value), "dtype")


def _frame_grid(frame: Any) -> Grid:
    if _is_series(frame):
        is_tally = frame.name is None and any(getattr(getattr(frame, "index", 0), "names", ()))
        frame = frame.to_frame("count") if is_tally else frame.to_frame()  # as after size()
    if not hasattr(frame, "set_axis"):
        return grid_of_columns([], columns_of(frame, _SOURCE), _SOURCE)
    # Only pandas has an index, and names that repeat or stand in several rows.
    index = frame.index.set_names([None] * frame.index.nlevels).to_frame(index=False)
    labels = columns_of(
        index, _SOURCE, ["" if name is None else name for name in frame.index.names]
    )
    names, across = _flat_names(frame.columns)
    grid = grid_of_columns(labels, columns_of(frame, _SOURCE, names), _SOURCE)
    grid.across = across
    return grid


def _flat_names(columns: Any) -> tuple[list[Any], str | None]:
    """Join pandas' rows of names, less those that are the same over every column."""
    rows = [columns.get_level_values(k) for k in range(columns.nlevels)]
    rows = [row for row in rows if row.nunique(dropna=False) > 1] or rows[:1]
    if len(rows) == 1:
        return list(rows[0]), None if rows[0].name is None else str(rows[0].name)
    return [" ".join(map(str, parts)) for parts in zip(*rows, strict=True)], None


def columns_of(native: Any, source: str, names: list[Any] | None = None) -> list[Column]:
    """Return a frame's columns. Those of pandas need their `names`, which may repeat."""
    import narwhals.stable.v2 as nw  # only the stable interface gives unused categories

    if names is not None:
        native = native.set_axis(list(map(str, range(len(names)))), axis=1)
    try:
        if type(native).__name__ == "RecordBatch":
            frame: Any = nw.from_arrow(native, backend="pyarrow")
        else:
            frame = nw.from_native(native)
        frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} is not a data frame that can be read: {error}") from None
    check_size(source, *frame.shape)

    def levels(series: Any) -> list[Any]:
        if isinstance(series.dtype, nw.Enum):
            return list(series.dtype.categories)
        # A Polars Categorical declares nothing: it draws on one pool of words for the process.
        if series.dtype == nw.Categorical and not frame.implementation.is_polars():
            if hasattr(getattr(series.to_native(), "dtype", None), "pyarrow_dtype"):
                chunks = series.to_native().array.__arrow_array__().chunks  # these have no .cat
                return list(dict.fromkeys(v for c in chunks for v in c.dictionary.to_pylist()))
            return list(series.cat.get_categories().to_list())
        return []

    return [
        Column(name, series.to_list(), levels(series))
        for name, series in zip(names or frame.columns, frame.iter_columns(), strict=True)
    ]


def grid_of(table: Any) -> Grid:
    """Return the rows of a data frame, a list of rows or of dictionaries, or a dict of columns."""
    if is_frame(table) or _is_series(table):
        return _frame_grid(table)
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


def grid_of_columns(labels: list[Column], data: list[Column], source: str) -> Grid:
    """Return a frame's rows. A named index holds variables, and one without a name row names."""
    columns = labels + data
    names = ["NA" if _cell(column.name) is None else _cell(column.name) for column in columns]
    grid = _grid(chain([names], zip(*(c.values for c in columns), strict=True)), has_names=True)
    grid.source = source
    grid.label_columns = set(map(as_text, names[: len(labels)])) - {""}
    for name, column in zip(names, columns, strict=True):
        grid.categories[as_text(name)] = list(map(_cell, column.levels))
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
    return Grid(_SOURCE, rows, unit="row", starts_with_names=has_names)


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
