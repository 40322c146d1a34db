"""The one way from a file, rows or a data frame to a table."""

import os

from ..number import InputError
from ..number.inputs import show
from .cells import Grid
from .datasets import KINDS, read_dataset
from .delimited import split_text
from .frames import grid_of
from .layout import find_layout, refuse_unrepeated_labels, split_row_names
from .margins import drop_margins
from .options import ReadOptions
from .table import Table
from .text import WORKBOOK, decode, kind_of, read_bytes, source_name
from .workbook import read_sheet


def read_table(source: object, options: ReadOptions | None = None) -> Table:
    """Read a table from a path, "-" (standard input), rows or a DataFrame.

    Rows are dictionaries, or lists of which the first is the header. A `Table` comes back as it is.

    >>> table = read_table([["Answer", "Freq"], ["yes", "1,191"], ["NA", 8.0], ["Total", 1199]])
    >>> table.labels("answer"), table.counts(table.count_column())
    (['yes', None], [1191, 8])
    """
    if isinstance(source, Table):
        return source
    if options is None:
        options = ReadOptions()
    if not isinstance(options, ReadOptions):
        raise InputError(f"options must be a ReadOptions, not {show(options)}")
    if isinstance(source, str | os.PathLike):
        return table_in(read_bytes(source), source_name(source), options)
    return _table(grid_of(source), options)


def table_in(content: bytes, name: str, options: ReadOptions) -> Table:
    """Return the table in a file's bytes."""
    kind = kind_of(content)
    if kind and kind in KINDS:
        return _table(read_dataset(content, name, kind, options.encoding), options)
    if kind == WORKBOOK:
        grid = read_sheet(content, name, options.sheet)
    elif kind:
        raise InputError(f"{name} is {kind}, which is not read. Save the table as CSV or Parquet")
    else:
        grid = split_text(decode(content, name, options.encoding), name, options)
    refuse_unrepeated_labels(grid)
    return _table(grid, options)


def _table(grid: Grid, options: ReadOptions) -> Table:
    find_layout(grid, options.header_line)
    drop_margins(grid, options.totals)
    split_row_names(grid, options.first_column)
    return Table(grid, options)
