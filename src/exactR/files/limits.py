"""The largest input that is read. Each is far above real use; past it the refusal is quick."""

from ..number import InputError
from ..number.inputs import MAX_ENTRIES

MAX_FILE_BYTES = 128 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_CELLS = MAX_ENTRIES
MAX_ROWS = 2_000_000
MAX_COLUMNS = 100_000
MAX_NESTING = 100
# 1e999999 takes 8 bytes in a file and 400 kB in memory, so a file's numbers share a limit.
MAX_TOTAL_BITS = 10**9


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for size, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise InputError(f"{source} is too large: the limit is {limit:,} {unit}")
