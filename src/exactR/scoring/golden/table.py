"""A golden file read back: its rows' inputs and true values."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...files.sheets import Sheet, Tabular
from ...number import InputError
from ...number.inputs import counted, rational, show
from ...number.rationals import as_fraction
from ...number.types import Path
from ..recorded import Recorded
from .blocks import Case
from .formats import Fields, as_fields, read_fields
from .records import Recorder, spec_in
from .signature import Parameter, arguments
from .spec import Spec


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
        given = [p for p in self._parameters if p.name in self.inputs]
        typed = {p.name: _typed(self.inputs[p.name], p, self._dtype) for p in given}
        positional, named = arguments(self._parameters, typed)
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
        return (
            f"Golden table of {counted(len(self.rows), 'row')} of {self.function} in {self.dtype}"
        )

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
    header, records = read_fields(path)
    source = os.fspath(path)
    spec = spec_in(header, source)
    if len(records) != len(spec.cases):
        raise InputError(
            f"{source} has {len(records):,} rows, but its spec gives {len(spec.cases):,}"
        )
    recorder, rows = Recorder.of(spec), []
    for case, fields in zip(spec.cases, records, strict=True):
        try:
            rows.append(_row(spec, recorder, case, fields))
        except (ValueError, OverflowError) as error:
            raise InputError(f"{source}, row {case.number}: {error}; see `exactr verify`") from None
    return GoldenTable(spec.subject.title, spec.dtype, spec.outputs, rows, header)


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


def _row(spec: Spec, recorder: Recorder, case: Case, fields: Fields) -> GoldenRow:
    for key, expected in as_fields(recorder.inputs_of(case)).items():
        if key != "label" and fields.get(key) != expected:
            raise InputError(
                f"{key} is {show(fields.get(key))}, but the spec gives {show(expected)}"
            )
    value, log = (_recorded(fields, output, spec) for output in ("value", "log"))
    method, status, reason = (fields.get(key, "") for key in ("method", "status", "reason"))
    parameters = spec.subject.function.parameters
    return GoldenRow(*case, value, log, method, status, reason, parameters, spec.dtype)


def _recorded(fields: Fields, output: str, spec: Spec) -> Recorded | None:
    if not (digits := fields.get(f"{output}_digits")):
        return None
    nearest = float.fromhex(fields.get(f"{output}_hex", ""))
    exact = fields.get(f"{output}_exact")
    fraction = as_fraction(rational(exact, f"{output}_exact")) if exact else None
    recorded = Recorded(digits, nearest, spec.dtype, fraction)
    if not recorded._is_consistent():
        raise InputError(f"{output}_digits and the other forms of the {output} disagree")
    return recorded


def _typed(value: Any, parameter: Parameter, dtype: str) -> Any:
    if parameter.rank == 0 and (parameter.is_whole or dtype == "float64"):
        return value
    import numpy as np

    try:
        return np.array(value, "int64" if parameter.is_whole else dtype)[()]
    except ValueError:  # rows of several lengths
        return [_typed(item, parameter._replace(rank=parameter.rank - 1), dtype) for item in value]
