"""A command's input file: a table, or a model's arguments in JSON."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import Annotated, Any

from ..files import ReadOptions, Table, read_json, read_table, source_name
from ..number import InputError
from ..number.inputs import counted, show
from .display import note
from .options import Encoding, Text, Texts, option

_PADDING = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"  # spaces, and what UTF-8 and UTF-16 put before a "{"


@dataclass(frozen=True)
class Reading:
    """How a table is read. Whatever is left out is worked out from the file."""

    encoding: Encoding = None
    delimiter: Annotated[Text, option("MARK", "A character, tab, space or none.")] = None
    decimal: Annotated[Text, option("MARK", "The decimal mark: point or comma.")] = None
    header_line: Annotated[int | None, option("N", "The line of column names; 0 for none.")] = None
    sheet: Annotated[Text, option("NAME", "A workbook's sheet, by name or number.")] = None
    missing: Annotated[
        Texts, option("TEXT", "A spelling of missing, in place of the usual ones.")
    ] = None
    totals: Annotated[Text, option("drop|keep", "Settle rows and columns labelled Total.")] = None
    first_column: Annotated[
        Text, option("names|data", "Settle whether it only names the rows.")
    ] = None
    ignore: Annotated[Texts, option("COLUMN", "A column to leave out. May be repeated.")] = None

    def options(self) -> ReadOptions:
        """Return these choices as the library takes them."""
        return ReadOptions(**asdict(self))


@contextmanager
def open_table(path: str, reading: Reading) -> Iterator[Table]:
    """Give the file's table; when the block ends, note what was skipped or assumed.

    Read the columns inside the block, since that can add notes. They are shown after an error
    too, which a wrong assumption may explain.
    """
    table = read_table(path, reading.options())
    try:
        yield table
    finally:
        for text in table.notes:
            note(f"{table.source}: {text}")


def is_json(path: str) -> bool:
    """Go by the file's name, or else by its first mark. Nothing is taken from a pipe."""
    if path.lower().endswith(".json"):
        return True
    start = b""
    with suppress(OSError, ValueError):  # the reader will say what is wrong
        if path == "-":
            stream = getattr(sys.stdin, "buffer", None)
            start = stream.peek(256) if stream and hasattr(stream, "peek") else b"{"
        elif os.path.isfile(path):
            with open(path, "rb") as file:
                start = file.read(256)
    return start.lstrip(_PADDING).startswith(b"{")


@contextmanager
def open_arguments(
    path: str, required: Sequence[str], optional: Sequence[str] = (), encoding: Text = None
) -> Iterator[dict[str, Any]]:
    """Give the entries of a JSON object that has these keys; errors in the block name the file."""
    content, source = read_json(path, encoding), source_name(path)
    wanted = ", ".join(f'"{key}"' for key in required)
    if not isinstance(content, dict):
        raise InputError(f"{source} must hold a JSON object with the keys {wanted}")
    for key in required:
        if key not in content:
            raise InputError(f'{source} has no key "{key}"; it needs {wanted}')
    if unused := [key for key in content if key not in (*required, *optional)]:
        note(f"{source}: ignored the keys {show(unused)}")
    try:
        yield {key: content[key] for key in (*required, *optional) if key in content}
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def note_sizes(path: str, arguments: dict[str, Any]) -> None:
    """Say what R's arguments hold, once they have been checked."""
    cells, columns = counted(len(arguments["b"]), "cell"), counted(len(arguments["c"]), "column")
    note(f"{source_name(path)}: {cells}, {columns}")
