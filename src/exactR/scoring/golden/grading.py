"""Scoring a function, or another program's output, over a golden table."""

import math
import os
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...number import InputError, checkpoint
from ...number.inputs import show, whole
from ..accuracy import Score, score
from ..recorded import Recorded
from ..results import exact_result, snap
from .outputs import read_results
from .table import GoldenRow, GoldenTable, load

Golden = GoldenTable | str | os.PathLike[str]


class Graded(NamedTuple):
    """One row's `result` and `score`. If there was no result, it is NaN and `failure` says why."""

    row: GoldenRow
    result: float
    truth: Recorded
    score: Score
    failure: str = ""


@dataclass(frozen=True)
class Scorecard:
    """The rows that were `graded`, in order, and the number `skipped` for having no true value."""

    function: str
    dtype: str
    graded: Sequence[Graded]
    skipped: int

    @property
    def max_ulps(self) -> float:
        """The largest error; infinite if a result is NaN."""
        return max(entry.score.ulps for entry in self.graded)

    @property
    def median_ulps(self) -> float:
        """The median error."""
        return statistics.median_high(entry.score.ulps for entry in self.graded)

    def worst(self, n: int = 5) -> list[Graded]:
        """Return the n rows with the largest errors, worst first."""
        return sorted(self.graded, key=lambda entry: -entry.score.ulps)[: whole(n, "n")]

    def failures(self, max_ulps: object) -> list[Graded]:
        """Return the rows whose error is above `max_ulps`. NaN never passes."""
        return [entry for entry in self.graded if not entry.score.passes(max_ulps)]

    def __repr__(self) -> str:
        return f"<Scorecard of {len(self.graded):,} rows: at most {self.max_ulps:.3g} ulps>"


def score_function(golden: Golden, function: Callable[..., Any], *, log: bool = False) -> Scorecard:
    """Score `function` on each row's inputs, or with `log` against the logarithms.

    An exception from the function counts as NaN.
    """
    if not callable(function):
        raise InputError(f"function must be callable, not {show(function)}")
    table = _loaded(golden)

    def result(row: GoldenRow) -> tuple[float, str]:
        try:
            return snap(exact_result(_real(row.call(function)), "the result"), table.dtype), ""
        except Exception as error:
            return math.nan, f"{type(error).__name__}: {error}"[:200]

    return _scorecard(table, log, result)


def score_results(
    golden: Golden, results: object, *, log: bool = False, column: str | None = None
) -> Scorecard:
    """Score another program's results: a list of numbers, a table, or a JSON Lines file.

    They come in the rows' order, or beside a column "row". Each is first rounded to the tested
    type, since a printed decimal stands for the float that the program held.
    """
    table = _loaded(golden)
    output = _output(table, log)
    found = read_results(results, table, output, column)
    return _scorecard(
        table,
        log,
        lambda row: (found[row.number], "") if row.number in found else (math.nan, "no result"),
    )


def _loaded(golden: Golden) -> GoldenTable:
    return golden if isinstance(golden, GoldenTable) else load(golden)


def _output(table: GoldenTable, log: bool) -> str:
    if log and "log" not in table.outputs:
        raise InputError('the table has no logarithms: make it with output = "log" or "both"')
    return "log" if log else table.outputs[0]


def _real(result: Any) -> Any:
    is_complex = isinstance(result, complex) or "complex" in str(getattr(result, "dtype", ""))
    return result.real if is_complex and result.imag == 0 else result


def _scorecard(
    table: GoldenTable, log: bool, result_of: Callable[[GoldenRow], tuple[float, str]]
) -> Scorecard:
    output, graded = _output(table, log), []
    for row in table.rows:
        if (truth := getattr(row, output)) is not None:
            result, failure = result_of(row)
            graded.append(Graded(row, result, truth, score(result, truth), failure))
            checkpoint("scoring", row.number / len(table.rows))
    if not graded:
        raise InputError(f"every row of the table was refused; the first: {table.rows[0].reason}")
    return Scorecard(table.function, table.dtype, graded, len(table.rows) - len(graded))
