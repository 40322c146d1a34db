"""From a specification to a golden file."""

import os
import pathlib
from collections.abc import Mapping
from contextlib import closing
from typing import Any, NamedTuple

from ...files import atomic_write
from ...files.sheets import Sheet, Tabular
from ...number import InputError, checkpoint
from ...number.inputs import counted
from ...number.types import Path
from .formats import Format, format_of
from .journal import Journal
from .records import Recorder, header_of
from .spec import read_spec
from .workers import compute


class _MadeFields(NamedTuple):
    function: str
    rows: int
    resumed: int
    refused: dict[int, str]


class Made(Tabular, _MadeFields):
    """How many `rows` were written, how many `resumed`, and the reason for each one `refused`."""

    __slots__ = ()

    def _title(self) -> str:
        return f"Made {counted(self.rows, 'row')} of {self.function}: {len(self.refused):,} refused"

    def _sheet(self) -> Sheet:
        return Sheet(["row", "reason"], self.refused.items())


def make(
    spec: Path | Mapping[str, Any],
    output: Path,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    encoding: str | None = None,
) -> Made:
    """Write a golden table. After an interruption, the same call takes up the rows that are left.

    Parameters
    ----------
    spec
        A TOML file, or a dictionary of the same shape.
    output
        The file, whose ending picks the format: .jsonl, .csv, .parquet or .h.
    jobs, scheduler
        The number of processes that compute the rows, or the address of a Dask cluster. The
        bytes are the same either way.
    encoding
        That of the TOML file, if it is not UTF-8.

    Returns
    -------
    `Made`, with the reason for each row that was refused.

    Raises
    ------
    InputError
        If the specification is faulty, the file cannot be written, or the workers cannot run.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> spec = {"function": "betainc", "grid": {"a": [1, 2], "b": 3, "x": [0.25, 0.5]}}
    >>> with TemporaryDirectory() as folder:
    ...     make(spec, f"{folder}/table.jsonl").rows
    4
    """
    checked = read_spec(spec, encoding)
    form = writable_format(output)
    form.check(checked)
    header = header_of(checked)
    journal = Journal(pathlib.Path(output), header)
    resumed = len(journal.records)
    remaining = [case for case in checked.cases if case.number not in journal.records]
    try:
        with closing(compute(Recorder.of(checked), remaining, jobs, scheduler)) as computed:
            for done in journal.extend(computed):
                checkpoint("the golden table", done / len(checked.cases))
    finally:
        if not journal.records:
            journal.discard()
    records = [journal.records[case.number] for case in checked.cases]
    with atomic_write(output) as file:
        form.write(file, header, records)
    journal.discard()
    refused = {record["row"]: record["reason"] for record in records if record["status"] != "ok"}
    return Made(checked.subject.title, len(records), resumed, refused)


def writable_format(output: Path) -> Format:
    """Return the format of a file to come, and refuse a place that cannot take it."""
    form = format_of(output)
    if os.path.isdir(output):
        raise InputError(f"cannot write {os.fspath(output)}: it is a folder")
    if not os.access(os.path.dirname(output) or ".", os.W_OK):
        raise InputError(f"cannot write {os.fspath(output)}: its folder is missing or read-only")
    return form
