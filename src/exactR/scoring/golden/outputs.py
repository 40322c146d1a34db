"""Another program's results, matched to the rows of a golden table."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...files import Table, parse_json, read_table, read_text
from ...files.cells import is_blank
from ...number import InputError
from ...number.inputs import is_sequence, show, vector
from ..results import exact_result, snap
from .table import GoldenRow, GoldenTable

_NAN = re.compile(r"[-+]?[qs]?nan(\(\w*\))?", re.IGNORECASE)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d+$)")


def read_results(
    results: Any, golden: GoldenTable, output: str, column: str | None
) -> dict[int, float]:
    """Return each row's result in the tested type, by the row's number."""
    if isinstance(results, str | os.PathLike):
        results = (
            _json_content(results)
            if Path(results).suffix.lower() in (".json", ".jsonl")
            else read_table(results)
        )
    if is_sequence(results) and not hasattr(results, "columns"):
        results = vector(results, "results", lambda entry, _: entry)
        if not any(isinstance(entry, Mapping) or is_sequence(entry) for entry in results):
            rows = _in_order(len(results), golden, output, "results")
            pairs = enumerate(zip(rows, results, strict=True))
            return {row.number: _number(x, golden.dtype, f"results[{i}]") for i, (row, x) in pairs}
    table = read_table(results)
    name = _result_column(table, golden, output, column)
    numbering = table.find("row")
    rows = (
        _numbered(table, numbering, golden)
        if numbering
        else _in_order(len(table), golden, output, table.source)
    )
    _check_inputs(table, rows, golden)
    cells = enumerate(zip(rows, table.texts(name), strict=True))
    return {
        row.number: _number(text, golden.dtype, table.place(i, name)) for i, (row, text) in cells
    }


def _json_content(path: str | os.PathLike[str]) -> Any:
    text, source = read_text(path), os.fspath(path)
    if source.lower().endswith(".json"):
        content = parse_json(text, source)
        if not isinstance(content, list | dict):
            raise InputError(f"{source} must hold a list of results, not {show(content)}")
        return content
    lines = enumerate(text.split("\n"), 1)
    return [parse_json(line, source, number) for number, line in lines if line.strip()]


def _number(value: Any, dtype: str, place: str) -> float:
    if value is None or (isinstance(value, str) and (is_blank(value) or _NAN.fullmatch(value))):
        return math.nan
    if isinstance(value, str) and "x" not in value.lower():
        value = _FORTRAN_EXPONENT.sub("e", value).replace(",", ".")
    return snap(exact_result(value, f"{place}: the result"), dtype)


def _result_column(table: Table, golden: GoldenTable, output: str, column: str | None) -> str:
    if column is not None:
        return table.column(column, "--column")
    known = {
        "row",
        "label",
        *(name + end for name in golden.rows[0].inputs for end in ("", "_hex")),
    }
    others = [name for name in table.columns if name not in known]
    found = table.find("result", f"{output}_hex", output)
    if found is None and len(others) != 1:
        listed = table.listing()
        raise InputError(f"{table.source} has the columns {listed}: name the results with --column")
    return found or others[0]


def _in_order(count: int, golden: GoldenTable, output: str, source: str) -> list[GoldenRow]:
    scored = [row for row in golden.rows if getattr(row, output) is not None]
    if count not in (len(golden.rows), len(scored)):
        raise InputError(
            f"{source} has {count:,} results for {len(golden.rows):,} rows. Give one for each "
            "row, or a column 'row' with the rows' numbers"
        )
    return list(golden.rows) if count == len(golden.rows) else scored


def _numbered(table: Table, column: str, golden: GoldenTable) -> list[GoldenRow]:
    rows: dict[int, GoldenRow] = {}
    for i, number in enumerate(table.counts(column)):
        if number >= len(golden.rows):
            raise InputError(
                f"{table.place(i, column)}: the rows run from 0 to {len(golden.rows) - 1}"
            )
        if number in rows:
            raise InputError(f"{table.place(i, column)}: row {number} is given twice")
        rows[number] = golden.rows[number]
    return list(rows.values())


def _check_inputs(table: Table, rows: list[GoldenRow], golden: GoldenTable) -> None:
    """Inputs that the program echoes show rows out of order, even if printed to six digits."""
    for name in golden.rows[0].inputs.keys() & set(table.columns):
        for i, (row, text) in enumerate(zip(rows, table.texts(name), strict=True)):
            expected = row.inputs.get(name)
            if isinstance(expected, int | float):
                echoed = _number(text, "float64", table.place(i, name))
                if not math.isclose(echoed, expected, rel_tol=1e-5, abs_tol=1e-6):
                    raise InputError(
                        f"{table.place(i, name)}: {show(text)} is not the input of row "
                        f"{row.number}, which is {expected!r}"
                    )
