"""Files that hold named columns: Parquet, and those of Stata, SPSS and SAS."""

import io
import math
import os
import re
from collections import Counter
from importlib.util import find_spec
from typing import Any

from ..number import InputError
from ..number.inputs import show, warn
from .cells import Grid, as_text, as_typed, tidy
from .frames import Column, columns_of, grid_of_columns
from .limits import check_size
from .text import PARQUET, SAS, SAS_TRANSPORT, SPSS, SPSS_PORTABLE, STATA

_READERS = {
    STATA: "read_dta",
    SPSS: "read_sav",
    SPSS_PORTABLE: "read_por",
    SAS: "read_sas7bdat",
    SAS_TRANSPORT: "read_xport",
}
KINDS = (PARQUET, *_READERS)


def read_dataset(content: bytes, source: str, kind: str, encoding: str | None) -> Grid:
    """Return the rows of a file of one of the `KINDS`."""
    library = "pyarrow" if kind == PARQUET else "pyreadstat"
    if not find_spec(library):
        raise InputError(f"{source} is {kind}, which needs an extra: pip install {library}")
    try:
        if kind == PARQUET:
            return _parquet(content, source)
        return _labelled(content, source, kind, encoding)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries have many errors for a damaged file
        raise InputError(f"{source} is {kind} that cannot be read: {error}") from None


def _parquet(content: bytes, source: str) -> Grid:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(content))
    check_size(source, file.metadata.num_rows, file.metadata.num_columns)
    columns = columns_of(file.read(), source)
    about = file.schema_arrow.pandas_metadata or {}
    index, lost = about.get("index_columns", []), {}
    declared = {c["field_name"]: c["metadata"] or {} for c in about.get("columns", ())}
    for column in columns:
        # Of categories that are not text, Parquet keeps only the values that occur, and a count.
        if (count := declared.get(column.name, {}).get("num_categories")) and not column.levels:
            column.levels.extend(sorted(set(column.values) - {None}))
            lost[as_text(column.name)] = count - len(column.levels)
    labels = [column for column in columns if column.name in index]
    labels = [c._replace(name="") if c.name == "__index_level_0__" else c for c in labels]
    data = [column for column in columns if column.name not in index]
    grid = grid_of_columns(labels, data, source)
    grid.lost_levels = {name: count for name, count in lost.items() if count > 0}
    return grid


def _labelled(content: bytes, source: str, kind: str, encoding: str | None) -> Grid:
    import pyreadstat

    read = getattr(pyreadstat, _READERS[kind])
    options: dict[str, Any] = {"output_format": "dict"}
    if encoding and kind != SPSS_PORTABLE:
        options["encoding"] = encoding
    codes = {"user_missing": True} if kind == SPSS else {}
    _, about = read(io.BytesIO(content), metadataonly=True, **options, **codes)
    check_size(source, about.number_rows or 0, about.number_columns)
    data, _ = read(io.BytesIO(content), **options)  # the codes for missing come as None
    labels = about.variable_value_labels
    if kind == SAS and (catalog := _catalog(source)):
        shared = pyreadstat.read_sas7bcat(catalog, output_format="dict")[1].value_labels
        labels = {name: shared.get(form, {}) for name, form in about.variable_to_label.items()}
    columns = [_column(name, data[name], labels.get(name, {}), about) for name in data]
    grid = grid_of_columns([], columns, source)
    for name, own in labels.items():
        uses = Counter(map(tidy, own.values()))
        unique = {tidy(text): code for code, text in own.items() if uses[tidy(text)] == 1}
        grid.label_codes[name] = {text: _cell(code) for text, code in unique.items()}
    if weight := _weight(content, kind, about):
        grid.weight = weight
        grid.notes.append(f"the file weights its rows by {show(weight)}")
    is_unmarked = kind in (SAS_TRANSPORT, SPSS_PORTABLE) or (
        kind == STATA and not re.match(rb"<stata_dta><header><release>1(1[89]|2)", content)
    )
    if is_unmarked and not encoding:
        words = (cell for row in grid.rows for cell in row.cells if isinstance(cell, str))
        if word := next((word for word in words if not word.isascii()), None):
            warn(f"{source}: it names no encoding, so {show(word)} is a guess (see --encoding)")
    return grid


def _weight(content: bytes, kind: str, about: Any) -> str | None:
    """Return the variable of SPSS's WEIGHT BY, which pyreadstat does not report."""
    if kind == SPSS_PORTABLE:  # the records 4, 5 and 6 hold a count, a precision, a name
        start = re.sub(rb"[\r\n]", b"", content[:4096])
        found = re.search(rb"4[\dA-T]+/(?:5[\dA-T]+/)?6([1-8])/(.{8})", start)
        return found[2][: int(found[1])].decode() if found else None
    if kind != SPSS:
        return None
    # The header counts the weight's place from 1, in units of 8 bytes of a row.
    place = int.from_bytes(content[76:80], "little" if content[64] else "big")
    for name in about.column_names:
        if place == 1:
            return str(name)
        text = re.fullmatch(r"A(\d+)", about.original_variable_types[name] or "")
        width = int(text[1]) if text else 8
        full_segments = (width - 1) // 252 if width > 255 else 0  # each takes 256 bytes
        place -= 32 * full_segments + math.ceil((width - 252 * full_segments) / 8)
    if any(content[76:80]):
        raise ValueError("its weight is none of its variables")
    return None


def _catalog(source: str) -> str | None:
    """SAS keeps its labels in a file of their own."""
    beside = os.path.join(os.path.dirname(source), "formats")
    paths = (f"{stem}.sas7bcat" for stem in (os.path.splitext(source)[0], beside))
    return next(filter(os.path.isfile, paths), None)


def _column(name: str, values: Any, labels: dict[Any, str], about: Any) -> Column:
    """Put each label in place of its code. The levels come in the order of the codes."""
    import numpy as np

    stored = np.float32 if about.readstat_variable_types[name] == "float" else float
    met = {value for value in values if value is not None and value == value}

    def is_possible(code: Any) -> bool:
        is_letter = isinstance(code, str) and about.readstat_variable_types[name] != "string"
        spans = about.missing_ranges.get(name, ())
        return code == code and not is_letter and not any(s["lo"] <= code <= s["hi"] for s in spans)

    codes = sorted(met.union(filter(is_possible, labels))) if labels else []
    cells = {code: labels.get(code) or _cell(code, stored) for code in met.union(codes)}
    return Column(name, [cells.get(value) for value in values], [cells[code] for code in codes])


def _cell(value: Any, stored: Any = float) -> Any:
    return as_typed(stored(value)) if type(value) is float else value
