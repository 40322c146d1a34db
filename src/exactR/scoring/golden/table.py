"""A golden file read back: its rows' inputs and true values."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...number import InputError
from ...number.inputs import show
from ..recorded import Recorded
from .formats import Fields, as_fields, read_fields
from .records import Recorder, spec_in
from .registry import find_function
from .signature import Parameter, arguments
from .spec import Case, Spec


@dataclass(frozen=True)
class GoldenRow:
    """One case. `value` and `log` are None where they were refused or not asked for.

    `status` is "ok", "partial" (a value, but no logarithm) or "refused"; `reason` says why.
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

    def call(self, function: Any) -> Any:
        """Return `function` of the inputs: lists as NumPy arrays, real numbers in the tested type.

        The inputs that the certified function requires go by position, the others by name.
        """
        given = [p for p in self._parameters if p.name in self.inputs]
        typed = {p.name: _typed(self.inputs[p.name], p, self._dtype) for p in given}
        positional, named = arguments(self._parameters, typed)
        return function(*positional, **named)

    def __str__(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.inputs.items())


class GoldenTable(NamedTuple):
    """The `rows` of a golden file, with its `header` as it was written."""

    function: str
    dtype: str
    outputs: tuple[str, ...]
    rows: Sequence[GoldenRow]
    header: dict[str, Any]


def load(path: str | os.PathLike[str]) -> GoldenTable:
    """Read a golden file of any format."""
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
    return GoldenTable(spec.name, spec.dtype, spec.outputs, rows, header)


def _row(spec: Spec, recorder: Recorder, case: Case, fields: Fields) -> GoldenRow:
    for key, expected in as_fields(recorder.inputs_of(case)).items():
        if key != "label" and fields.get(key) != expected:
            raise InputError(
                f"{key} is {show(fields.get(key))}, but the spec gives {show(expected)}"
            )
    value, log = (
        Recorded(digits, float.fromhex(fields.get(f"{output}_hex", "")), spec.dtype)
        if (digits := fields.get(f"{output}_digits"))
        else None
        for output in ("value", "log")
    )
    method, status, reason = (fields.get(key, "") for key in ("method", "status", "reason"))
    parameters = find_function(spec.name)[1].parameters
    return GoldenRow(*case, value, log, method, status, reason, parameters, spec.dtype)


def _typed(value: Any, parameter: Parameter, dtype: str) -> Any:
    if parameter.rank == 0 and (parameter.is_whole or dtype == "float64"):
        return value
    import numpy as np

    try:
        return np.array(value, "int64" if parameter.is_whole else dtype)[()]
    except ValueError:  # rows of several lengths
        return [_typed(item, parameter._replace(rank=parameter.rank - 1), dtype) for item in value]
