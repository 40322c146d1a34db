"""From a specification to a golden file."""

import os
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ...files import atomic_write
from ...number import InputError, checkpoint
from .formats import format_of
from .journal import Journal
from .records import Recorder, header_of
from .spec import read_spec
from .workers import compute


class Made(NamedTuple):
    """How many `rows` were written, how many `resumed`, and the reason for each one `refused`."""

    function: str
    rows: int
    resumed: int
    refused: dict[int, str]


def make(
    spec: object, output: str | os.PathLike[str], *, jobs: int = 1, scheduler: str | None = None
) -> Made:
    """Write the table that `spec`, a TOML file or a dictionary, describes.

    The ending of `output` picks the format: .jsonl, .csv, .parquet or .h. Rows are computed in
    `jobs` processes, or on the Dask cluster at the address `scheduler`; the bytes are the same
    either way. After an interruption, the same call takes up the rows that are left.
    """
    checked = read_spec(spec)
    form = format_of(output)
    form.check(checked)
    if Path(output).is_dir():
        raise InputError(f"cannot write {os.fspath(output)}: it is a folder")
    header = header_of(checked)
    journal = Journal(Path(output), header)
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
    return Made(checked.name, len(records), resumed, refused)
