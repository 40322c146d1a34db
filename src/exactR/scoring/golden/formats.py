"""Golden files in JSON Lines, CSV and Parquet, and the choice of a format by a file's ending.

Every format holds the same header and records. Read back, a record's fields are all text.
"""

import csv
import io
import json
import os
import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ...files import ReadOptions, parse_json, read_table, read_text
from ...files.limits import check_size
from ...files.text import read_bytes
from ...number import InputError
from ...number.inputs import show
from ..recorded import DIGITS
from .c_header import check_rectangular, read_c_header, write_c_header
from .records import FORMAT, Record
from .spec import Spec

Fields = dict[str, str]

_METADATA_KEY = b"exactR"


class Format(NamedTuple):
    """How to write a header and records, read them back, and refuse a spec that will not fit."""

    write: Callable[[BinaryIO, Record, list[Record]], None]
    read: Callable[[str], tuple[Any, list[Record]]]
    check: Callable[[Spec], None] = lambda spec: None


def format_of(path: object) -> Format:
    """Return the format that a file's ending names."""
    name = os.fsdecode(path) if isinstance(path, str | os.PathLike) else path
    ending = Path(name).suffix.lower() if isinstance(name, str) and "\0" not in name else None
    if ending not in _FORMATS:
        raise InputError(
            f"a golden file's name must end in {', '.join(_FORMATS)}, unlike {show(name)}"
        )
    if ending == ".parquet":
        _pyarrow()
    return _FORMATS[ending]


def read_fields(path: str | os.PathLike[str]) -> tuple[Any, list[Fields]]:
    """Return a golden file's header, and its records as text."""
    header, records = format_of(path).read(os.fspath(path))
    return header, [as_fields(record) for record in records]


def as_fields(record: Record) -> Fields:
    """Return a record as CSV holds it, where every format's records can be compared."""
    return {key: _text(value) for key, value in record.items()}


def _text(value: Any, inside: bool = False) -> str:
    if isinstance(value, list):
        return f"[{','.join(_text(item, inside=True) for item in value)}]"
    if isinstance(value, str):
        return json.dumps(value) if inside else value
    if isinstance(value, Decimal | float):
        return repr(float(value))
    return "" if value is None else show(value)


def _write_json_lines(file: BinaryIO, header: Record, records: list[Record]) -> None:
    for entry in (header, *records):
        file.write(json.dumps(entry, allow_nan=False).encode() + b"\n")


def _read_json_lines(path: str) -> tuple[Any, list[Record]]:
    entries = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.strip():
            entries.append(parse_json(line, path, number))
            if not isinstance(entries[-1], dict):
                raise InputError(f"{path}, line {number}: each line must be a JSON object")
    return entries[0] if entries else None, entries[1:]


def _write_csv(file: BinaryIO, header: Record, records: list[Record]) -> None:
    text = io.StringIO()
    text.write(f"# {_without_formulas(json.dumps(header))}\n")
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
    writer.writeheader()
    for record in records:
        is_formula = record["label"].startswith(("=", "+", "-", "@", "'"))
        writer.writerow(as_fields(record) | {"label": "'" * is_formula + record["label"]})
    file.write(text.getvalue().encode())


def _without_formulas(document: str) -> str:
    """A label in the recorded spec must not start a cell, as ",=1+1" would."""
    return re.sub(r"[,;](?=[-=+@])", lambda mark: f"\\u{ord(mark[0]):04x}", document)


def _read_csv(path: str) -> tuple[Any, list[Record]]:
    first_line, _, rest = read_text(path).partition("\n")
    is_in_cells = first_line.startswith('"#') or first_line.rstrip().endswith((",", ";"))
    if FORMAT in first_line and (is_in_cells or rest.startswith(("row;", "row\t"))):
        raise _saved_by_a_spreadsheet(path)
    if not first_line.startswith("# {"):
        return None, []
    table = read_table(path, ReadOptions(header_line=2, delimiter=",", totals="keep"))
    rows = zip(*map(table.texts, table.columns), strict=True)
    records = [dict(zip(table.columns, row, strict=True)) for row in rows]
    for record in records:
        record["label"] = record.get("label", "").removeprefix("'")
    figures = {r.get(f"{output}_digits", "") for r in records for output in ("value", "log")}
    if 0 < max(map(len, figures - {"0"}), default=0) < DIGITS:
        raise _saved_by_a_spreadsheet(path)
    return parse_json(first_line[2:], path), records


def _saved_by_a_spreadsheet(path: str) -> InputError:
    return InputError(
        f"{path} is a golden table that a spreadsheet or another program has saved again, which "
        "keeps only about 15 digits of each number. Use the file as `exactr golden` wrote it"
    )


def _pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs the parquet extra: pip install pyarrow") from None
    return pyarrow


def _write_parquet(file: BinaryIO, header: Record, records: list[Record]) -> None:
    pyarrow = _pyarrow()
    columns = {key: [record[key] for record in records] for key in records[0]}
    for key in columns.keys() & {"value", "log"}:
        numbers = [None if value is None else float(value) for value in columns[key]]
        columns[key] = pyarrow.array(numbers, pyarrow.float64())
    table = pyarrow.table(columns, metadata={_METADATA_KEY: json.dumps(header)})
    pyarrow.parquet.write_table(table, file)


def _read_parquet(path: str) -> tuple[Any, list[Record]]:
    pyarrow = _pyarrow()
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(read_bytes(path)))
        header = (file.schema_arrow.metadata or {}).get(_METADATA_KEY)
        if header is None:
            return None, []
        check_size(path, file.metadata.num_rows, file.metadata.num_columns)
        return parse_json(header.decode(), path), file.read(use_threads=False).to_pylist()
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path} is not a Parquet file that can be read: {error}") from None


_FORMATS = {
    ".jsonl": Format(_write_json_lines, _read_json_lines),
    ".csv": Format(_write_csv, _read_csv),
    ".parquet": Format(_write_parquet, _read_parquet),
    ".h": Format(write_c_header, read_c_header, check_rectangular),
}
