"""The one way from a file, rows or a data frame to a table."""

import os

from ..number import InputError
from ..number.inputs import show
from .cells import Grid
from .delimited import split_text
from .layout import find_layout, split_row_names
from .margins import without_margins
from .memory import grid_of
from .options import ReadOptions
from .table import Table
from .text import Path, decode, read_bytes, source_name
from .workbook import is_workbook, read_sheet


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
    grid = _read_file(source, options) if isinstance(source, str | os.PathLike) else grid_of(source)
    layout = without_margins(grid, find_layout(grid, options.header_line), options.totals)
    return Table(grid, *split_row_names(grid, layout, options.first_column), options)


def _read_file(path: Path, options: ReadOptions) -> Grid:
    content, name = read_bytes(path), source_name(path)
    if is_workbook(content):
        return read_sheet(content, name, options.sheet)
    notes: list[str] = []
    grid = split_text(decode(content, name, options.encoding, notes), name, options)
    grid.notes += notes
    return grid
