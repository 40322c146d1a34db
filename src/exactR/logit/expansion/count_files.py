"""Tables of counts on disk: versioned JSON with a checksum."""

import hashlib
import json
import os
from collections.abc import Iterable
from typing import Any

from gmpy2 import mpz

from ...files import atomic_write, read_json, source_name
from ...number import InputError
from ...number.inputs import matrix, show, vector, whole
from ...number.types import Path
from ..data.history import read_rows
from .diophantine import CountTable

_FORMAT, _VERSION = "exactR logit counts", 1


def save_counts(tables: CountTable | Iterable[CountTable], path: Path) -> None:
    """Write a `CountTable`, or a list of them, to a file that `load_counts` reads.

    Parameters
    ----------
    tables
        One table, or several.
    path
        The file, which is replaced whole or not at all.

    Returns
    -------
    Nothing.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import os, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_counts(CountTable([1, 2], order=4), path := os.path.join(folder, "counts.json"))
    ...     load_counts(path)[0][4]
    (mpz(2), mpz(1))
    """
    listed = vector([tables] if isinstance(tables, CountTable) else tables, "tables", _check_table)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {show(path)}")
    written = [_written(table) for table in listed]
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "sha256": _digest(written),
        "tables": written,
    }
    with atomic_write(path) as file:
        file.write(json.dumps(content).encode() + b"\n")


def load_counts(path: Path) -> list[CountTable]:
    """Read a file that `save_counts` wrote.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Its tables, as a list.

    Raises
    ------
    InputError
        If the file is damaged, or of a later version.

    Examples
    --------
    >>> [table] = load_counts("counts.json")  # doctest: +SKIP
    """
    content, source = read_json(path), source_name(path)
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise InputError(f"{source} is not a file of logit counts")
    if content.get("version") != _VERSION:
        raise InputError(
            f"{source} has version {show(content.get('version'))}; this exactR reads {_VERSION}"
        )
    try:
        tables = list(vector(content.get("tables"), "tables", _read))
    except InputError as error:
        raise InputError(f"{source} is damaged: {error}") from None
    if _digest([_written(table) for table in tables]) != content.get("sha256"):
        raise InputError(
            f"{source} is damaged: its checksum does not match; build the counts again"
        )
    return tables


def _check_table(table: object, name: str) -> CountTable:
    if not isinstance(table, CountTable):
        raise InputError(f"{name} must be an xr.logit.CountTable, not {show(table)}")
    return table


def _written(table: CountTable) -> dict[str, Any]:
    """Each line of "counts" is r in the columns' own units, then the even and the odd count."""
    lines = [[str(mpz(n)) for n in (*r, *pair)] for r, pair in sorted(table._table.items())]
    rows = [[str(x) for x in row] for row in table._rows]
    return {"x": rows, "order": table.order, "cut": table.cut, "counts": lines}


def _read(written: Any, name: str) -> CountTable:
    if not isinstance(written, dict):
        raise InputError(f"{name} must be an object")
    table = object.__new__(CountTable)
    table._set_design(read_rows(written.get("x"), "x"), written.get("order"), written.get("cut"))
    lines = matrix(written.get("counts"), f"{name}.counts", whole)
    if not lines or len(lines[0]) != len(table._units) + 2:
        raise InputError(f"{name}.counts must have lines of r and two counts")
    table._table = {line[:-2]: (mpz(line[-2]), mpz(line[-1])) for line in lines}
    table._is_proved = False
    return table


def _digest(written: list[dict[str, Any]]) -> str:
    return hashlib.sha256(json.dumps(written).encode()).hexdigest()
