"""Golden files in JSON Lines, CSV and Parquet, and the choice of a format by a file's ending.

Every format holds the same header and records. They are written and read as streams.
"""

import csv
import io
import json
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, starmap
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ...files import parse_json, read_text
from ...files.limits import MAX_FILE_BYTES
from ...files.text import read_bytes
from ...number import InputError
from ...number.inputs import show
from ..recorded import DIGITS, NOT_FINITE
from .c_header import check_rectangular, read_c_header, write_c_header
from .records import FORMAT, Record, record_keys
from .spec import Spec

Fields = dict[str, str]
Parts = Iterable[list[Record]]

_METADATA_KEY = b"exactR"
_LINES_AT_ONCE = 64  # tuned: more parse no faster, and long rows would fill the memory
_LARGE_FILE_BYTES = 2**24  # tuned: up to here, any encoding or compression is worth the memory
_ROWS_A_GROUP = 32_768  # tuned: larger groups of Parquet compress better, and take more memory


class Format(NamedTuple):
    """How to write a header and records, read them back, and refuse a spec that will not fit."""

    write: Callable[[BinaryIO, Record, Spec, Parts], None]
    read: Callable[[str], tuple[Any, Iterator[Record]]]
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


def read_records(path: str | os.PathLike[str]) -> tuple[Any, Iterator[Record]]:
    """Return a golden file's header, and its records as they are read."""
    return format_of(path).read(os.fspath(path))


def as_fields(record: Record) -> Fields:
    """Return a record as CSV holds it, where every format's records can be compared."""
    return {key: as_field(value) for key, value in record.items()}


def as_field(value: Any, inside: bool = False) -> str:
    """Return one field as CSV holds it."""
    if type(value) is float and math.isfinite(value):
        return repr(value)
    if isinstance(value, list):
        return f"[{','.join(as_field(item, inside=True) for item in value)}]"
    if isinstance(value, str):
        return json.dumps(value) if inside else value
    if isinstance(value, float):
        return as_field(repr(value), inside)
    if type(value) is int and value.bit_length() < 64:
        return str(value)
    return "" if value is None else show(value)


def _is_large(path: str) -> bool:
    """Tell whether a file is better read piece by piece."""
    return os.path.isfile(path) and os.path.getsize(path) > _LARGE_FILE_BYTES


def _lines(path: str) -> Iterator[str]:
    """Yield a file's lines. A large one is streamed, if it starts as exactR writes it."""
    if _is_large(path):
        with open(path, encoding="utf-8", errors="replace") as file:
            if f'"format": "{FORMAT}"' in (first := file.readline(MAX_FILE_BYTES))[:100]:
                yield from chain([first], file)
                return
    yield from read_text(path).split("\n")


def _write_json_lines(file: BinaryIO, header: Record, _: Spec, parts: Parts) -> None:
    encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode
    for entries in chain([[header]], parts):
        # One call for many records is quicker. No text can hold this mark: its quotes are escaped.
        lines = encode(entries)[1:-1].replace('}, {"row": ', '}\n{"row": ')
        file.write(f"{lines}\n".encode())


def _read_json_lines(path: str) -> tuple[Any, Iterator[Record]]:
    lines = ((number, line) for number, line in enumerate(_lines(path), 1) if line.strip())

    def checked(number: int, line: str) -> Record:
        if not isinstance(entry := parse_json(line, path, number), dict):
            raise InputError(f"{path}, line {number}: each line must be a JSON object")
        return entry

    def records() -> Iterator[Record]:
        while some := list(islice(lines, _LINES_AT_ONCE)):
            try:
                entries = json.loads(f"[{','.join(line for _, line in some)}]")
            except (ValueError, RecursionError):
                entries = []
            is_sound = len(entries) == len(some) and all(type(each) is dict for each in entries)
            yield from entries if is_sound else list(starmap(checked, some))  # which finds the line

    return next(starmap(checked, lines), None), records()


def _write_csv(file: BinaryIO, header: Record, spec: Spec, parts: Parts) -> None:
    def write(rows: Iterable[Iterable[str]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        file.write(text.getvalue().encode())

    file.write(f"# {_without_formulas(json.dumps(header))}\n".encode())
    write([record_keys(spec)])
    for records in parts:
        for record in records:
            if record["label"].startswith(("=", "+", "-", "@", "'")):  # not a spreadsheet's formula
                record["label"] = "'" + record["label"]
        write([x if type(x) is str else as_field(x) for x in r.values()] for r in records)


def _without_formulas(document: str) -> str:
    """A label in the recorded spec must not start a cell, as ",=1+1" would."""
    return re.sub(r"[,;](?=[-=+@])", lambda mark: f"\\u{ord(mark[0]):04x}", document)


def _read_csv(path: str) -> tuple[Any, Iterator[Record]]:
    lines = _lines(path)
    first_line, names = next(lines, ""), next(lines, "")
    is_in_cells = first_line.startswith('"#') or first_line.rstrip().endswith((",", ";"))
    if FORMAT in first_line and (is_in_cells or names.startswith(("row;", "row\t"))):
        raise _saved_by_a_spreadsheet(path)
    if not first_line.startswith("# {"):
        return None, iter(())
    return parse_json(first_line[2:], path), _csv_records(path, chain([names], lines))


def _csv_records(path: str, lines: Iterator[str]) -> Iterator[Record]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    reader, has_digits = csv.reader(lines, skipinitialspace=True), False
    try:
        rows = filter(any, ([*map(str.strip, cells)] for cells in reader))
        if not {"row", "status"} <= {*(names := next(rows, []))}:
            raise csv.Error("the names of the fields must be here, as exactR writes them")
        for cells in rows:
            if len(cells) != len(names):
                raise csv.Error(f"it has {len(cells)} cells, and not {len(names)}")
            record = dict(zip(names, cells, strict=True))
            record["label"] = record.get("label", "").removeprefix("'")
            digits = record.get("value_digits") or record.get("log_digits") or "0"
            has_digits = has_digits or len(digits) >= DIGITS
            if not has_digits and digits not in ("0", *NOT_FINITE):
                raise _saved_by_a_spreadsheet(path)
            yield record
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num + 1}: {error}") from None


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


def _write_parquet(file: BinaryIO, header: Record, spec: Spec, parts: Parts) -> None:
    pyarrow = _pyarrow()
    types = dict.fromkeys(record_keys(spec), pyarrow.string()) | {"row": pyarrow.int64()}
    types |= dict.fromkeys(spec.outputs, pyarrow.float64())
    for name, rank, is_whole, _ in spec.parameters:
        types[name] = pyarrow.int64() if is_whole else pyarrow.float64()
        for key in [name, f"{name}_hex"] * rank:
            if key in types:
                types[key] = pyarrow.list_(types[key])
    schema = pyarrow.schema(types, metadata={_METADATA_KEY: json.dumps(header)})
    records = chain.from_iterable(parts)
    with pyarrow.parquet.ParquetWriter(file, schema) as writer:
        while group := list(islice(records, _ROWS_A_GROUP)):
            columns = {key: [record[key] for record in group] for key in types}
            for key in (key for key in types if f"{key}_hex" in types):
                columns[key] = _as_floats(columns[key])
            writer.write_table(pyarrow.table(columns, schema))


def _as_floats(value: Any) -> Any:
    if isinstance(value, list):
        return [x if type(x) is float else _as_floats(x) for x in value]
    return None if value is None else float(value)


def _read_parquet(path: str) -> tuple[Any, Iterator[Record]]:
    pyarrow = _pyarrow()

    def entries() -> Iterator[Any]:
        try:
            source = path if _is_large(path) else pyarrow.BufferReader(read_bytes(path))
            file = pyarrow.parquet.ParquetFile(source, pre_buffer=False)
            if header := (file.schema_arrow.metadata or {}).get(_METADATA_KEY):
                yield parse_json(header.decode(), path)
                for batch in file.iter_batches(2048, use_threads=False):
                    columns = batch.to_pydict()
                    rows = zip(*columns.values(), strict=True)
                    yield from (dict(zip(columns, row, strict=True)) for row in rows)
        except (pyarrow.ArrowException, OSError, UnicodeError) as error:
            raise InputError(f"{path} is not a Parquet file that can be read: {error}") from None

    records = entries()
    return next(records, None), records


_FORMATS = {
    ".jsonl": Format(_write_json_lines, _read_json_lines),
    ".csv": Format(_write_csv, _read_csv),
    ".parquet": Format(_write_parquet, _read_parquet),
    ".h": Format(write_c_header, lambda path: read_c_header(path, _lines(path)), check_rectangular),
}
