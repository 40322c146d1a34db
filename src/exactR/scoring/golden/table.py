"""A golden file read back: its rows' inputs and true values."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...files.sheets import Sheet, Tabular
from ...number import InputError, checkpoint
from ...number.inputs import counted, show
from ...number.types import Path
from ..recorded import Recorded
from .blocks import Case
from .catalogue import Parameter
from .formats import as_field, read_records
from .records import Record, input_fields, recorded_in, spec_in
from .sequences import kept
from .spec import Spec

_ROWS_A_REPORT = 1024  # tuned: fewer show the progress more smoothly, and slow the reading


@dataclass(frozen=True)
class GoldenRow:
    """One case of a golden table.

    Attributes
    ----------
    value, log
        The true value and its logarithm; None where they were refused or not asked for.
    status, reason
        "ok", "partial" (a value, but no logarithm) or "refused", and why.
    """

    number: int
    label: str
    inputs: dict[str, Any]
    value: Recorded | None
    log: Recorded | None
    method: str
    status: str
    reason: str
    _parameters: tuple[Parameter, ...] = field(repr=False)
    _dtype: str = field(repr=False)

    def call(self, function: Callable[..., Any]) -> Any:
        """Return a function's result at this row's inputs.

        Parameters
        ----------
        function
            It gets lists as NumPy arrays, and real numbers in the tested type. The inputs that
            the certified function requires go by position, the others by name.
        """
        positional, named = [], {}
        for p in self._parameters:
            if not p.optional:
                positional.append(_typed(self.inputs[p.name], p, self._dtype))
            elif p.name in self.inputs:
                named[p.name] = _typed(self.inputs[p.name], p, self._dtype)
        return function(*positional, **named)

    def __str__(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.inputs.items())


class _TableFields(NamedTuple):
    function: str
    dtype: str
    outputs: tuple[str, ...]
    rows: Sequence[GoldenRow]
    header: dict[str, Any]


class GoldenTable(Tabular, _TableFields):
    """The `rows` of a golden file, with its `header` as it was written."""

    __slots__ = ()

    def _title(self) -> str:
        rows = counted(len(self.rows), "row")
        return f"Golden table of {rows} of {self.function} in {self.dtype}"

    def _sheet(self) -> Sheet:
        def results(row: GoldenRow) -> Iterator[object]:
            for recorded in (getattr(row, output) for output in self.outputs):
                yield from (recorded.nearest, recorded.digits) if recorded else (None, None)

        names, inputs = input_cells(self.rows)
        outputs = [output + end for output in self.outputs for end in ("", "_digits")]
        rows = (
            [row.number, row.label, *cells, *results(row), row.status]
            for row, cells in zip(self.rows, inputs, strict=True)
        )
        return Sheet(["row", "label", *names, *outputs, "status"], rows)


def load(path: Path) -> GoldenTable:
    """Read a golden file.

    Parameters
    ----------
    path
        A .jsonl, .csv, .parquet or .h file, as `make` wrote it.

    Returns
    -------
    A `GoldenTable`.

    Raises
    ------
    InputError
        If the file is no golden table, or its inputs are not those of its own specification.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from exactR.scoring.golden import make
    >>> spec = {"function": "betainc", "case": {"a": 2, "b": 3, "x": 0.5}}
    >>> with TemporaryDirectory() as folder:
    ...     made = make(spec, path := f"{folder}/table.jsonl")
    ...     load(path).rows[0].value.nearest
    0.6875
    """
    header, records = read_records(path)
    source = os.fspath(path)
    spec = spec_in(header, source)
    rows = kept(_rows(source, spec, records), len(spec.cases))
    return GoldenTable(spec.title, spec.dtype, spec.outputs, rows, header)


def load_scorable(golden: GoldenTable | Path) -> GoldenTable:
    """Return a table that holds a true value, since a run over any other would check nothing."""
    table = golden if isinstance(golden, GoldenTable) else load(golden)
    if not any(row.value or row.log for row in table.rows):
        first = f"; the first: {table.rows[0].reason}" if table.rows else ""
        raise InputError(f"every row of the table was refused{first}")
    return table


def input_cells(rows: Sequence[GoldenRow]) -> tuple[list[str], Iterator[list[object]]]:
    """Return the names of the rows' inputs, and each row's cells for a sheet; a list is text."""
    names = list(dict.fromkeys(name for row in rows for name in row.inputs))
    given = (map(row.inputs.get, names) for row in rows)
    return names, ([str(x) if isinstance(x, list) else x for x in each] for each in given)


def _rows(source: str, spec: Spec, records: Iterator[Record]) -> Iterator[GoldenRow]:
    count, expected = 0, len(spec.cases)
    for count, (case, record) in enumerate(zip(spec.cases, records, strict=False), 1):
        try:
            yield _row(spec, case, record)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{source}, row {case.number}: {error}; see `exactr verify`") from None
        if count % _ROWS_A_REPORT == 0:
            checkpoint("reading the table", count / expected)
    count += sum(1 for _ in records)
    if count != expected:
        raise InputError(f"{source} has {count:,} rows, but its spec gives {expected:,}")


def _row(spec: Spec, case: Case, record: Record) -> GoldenRow:
    for key, expected in input_fields(spec, case).items():
        found = record.get(key)
        if found == expected or found == str(expected) or key == "label":
            continue
        if (found := as_field(found)) != (expected := as_field(expected)):
            raise InputError(f"{key} is {show(found)}, but the spec gives {show(expected)}")
    return GoldenRow(
        *case,
        recorded_in(record, "value", spec.dtype),
        recorded_in(record, "log", spec.dtype) if "log" in spec.outputs else None,
        str(record.get("method", "")),
        str(record.get("status", "")),
        str(record.get("reason", "")),
        spec.parameters,
        spec.dtype,
    )


def _typed(value: Any, parameter: Parameter, dtype: str) -> Any:
    if parameter.rank == 0 and (parameter.is_whole or dtype == "float64"):
        return value
    import numpy as np

    stored = "float32" if dtype == "bfloat16" else dtype  # which NumPy lacks
    try:
        return np.array(value, "int64" if parameter.is_whole else stored)[()]
    except ValueError:  # rows of several lengths
        return [_typed(item, parameter._replace(rank=parameter.rank - 1), dtype) for item in value]
