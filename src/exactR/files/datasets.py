"""Files that hold named columns: Parquet, and those of Stata, SPSS and SAS."""

import io
import os
from decimal import Decimal
from importlib.util import find_spec
from typing import Any

from ..number import InputError
from . import formats
from .cells import Grid
from .frames import Column, Columns, frame_columns
from .limits import check_size
from .memory import grid_of_columns

_READERS = {
    formats.STATA: "read_dta",
    formats.SPSS: "read_sav",
    formats.SPSS_PORTABLE: "read_por",
    formats.SAS: "read_sas7bdat",
    formats.SAS_TRANSPORT: "read_xport",
}
KINDS = (formats.PARQUET, *_READERS)


def read_dataset(content: bytes, source: str, kind: str, encoding: str | None) -> Grid:
    """Return the rows of a file of one of the `KINDS`."""
    library = "pyarrow" if kind == formats.PARQUET else "pyreadstat"
    if not find_spec(library):
        raise InputError(f"{source} is {kind}, which needs an extra: pip install {library}")
    try:
        if kind == formats.PARQUET:
            columns = _parquet(content, source)
        else:
            columns = _labelled(content, source, kind, encoding)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries have many errors for a damaged file
        raise InputError(f"{source} is {kind} that cannot be read: {error}") from None
    return grid_of_columns(columns, source)


def _parquet(content: bytes, source: str) -> Columns:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(content))
    check_size(source, file.metadata.num_rows, file.metadata.num_columns)
    columns = frame_columns(file.read(), source).data
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    labels = [column for column in columns if column.name in index]
    labels = [c._replace(name="") if c.name == "__index_level_0__" else c for c in labels]
    return Columns(labels, [column for column in columns if column.name not in index], None)


def _labelled(content: bytes, source: str, kind: str, encoding: str | None) -> Columns:
    import pyreadstat

    read = getattr(pyreadstat, _READERS[kind])
    options: dict[str, Any] = {"output_format": "dict"}
    if encoding and kind != formats.SPSS_PORTABLE:
        options["encoding"] = encoding
    codes = {"user_missing": True} if kind == formats.SPSS else {}
    _, about = read(io.BytesIO(content), metadataonly=True, **options, **codes)
    check_size(source, about.number_rows or 0, about.number_columns)
    data, _ = read(io.BytesIO(content), **options)  # the codes for missing come as None
    labels = about.variable_value_labels
    if kind == formats.SAS and (catalog := _catalog(source)):
        shared = pyreadstat.read_sas7bcat(catalog, output_format="dict")[1].value_labels
        labels = {name: shared.get(form, {}) for name, form in about.variable_to_label.items()}
    return Columns([], [_column(n, data[n], labels.get(n, {}), about) for n in data], None)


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

    def typed(value: Any) -> Any:  # as in a workbook, the shortest decimal is what was typed
        return Decimal(str(stored(value)).removesuffix(".0")) if type(value) is float else value

    codes = sorted(met.union(filter(is_possible, labels))) if labels else []
    cells = {code: labels.get(code) or typed(code) for code in met.union(codes)}
    return Column(name, [cells.get(value) for value in values], [cells[code] for code in codes])
