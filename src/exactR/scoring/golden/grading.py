"""Scoring a function, or another program's output, over a golden table."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...files import ReadOptions
from ...files.sheets import Sheet, Tabular
from ...number import Certified, InputError, checkpoint
from ...number.inputs import counted, flag, show, whole
from ...number.types import Number, Path, Table, Vector
from ..accuracy import score_one
from ..recorded import Recorded
from ..results import in_type
from ..score_record import Score
from .matching import read_results
from .registry import convention_at
from .table import GoldenRow, GoldenTable, input_cells, load_scorable

_ROWS_NAMED = 5


class Graded(NamedTuple):
    """One row's `result` and `score`. If there was no result, it is NaN and `failure` says why."""

    row: GoldenRow
    result: float
    truth: Recorded
    score: Score
    failure: str = ""


@dataclass(frozen=True, repr=False)
class Scorecard(Tabular):
    """The scores of a program over a golden table.

    Attributes
    ----------
    graded
        The rows that were scored, in order.
    skipped
        The number of rows that have no true value.
    column
        The column of the results that was read, if they came in columns.
    notes
        What was assumed in reading them, and the rows on which libraries define the function
        differently.
    """

    function: str
    dtype: str
    graded: Sequence[Graded]
    skipped: int
    column: str | None = None
    notes: Sequence[str] = ()

    @property
    def max_ulps(self) -> float:
        """The largest error; infinite if a result is NaN."""
        return max(entry.score.ulps for entry in self.graded)

    @property
    def median_ulps(self) -> float:
        """The median error."""
        return statistics.median_high(entry.score.ulps for entry in self.graded)

    def worst(self, n: int = 5) -> list[Graded]:
        """Return the rows with the largest errors, worst first.

        Parameters
        ----------
        n
            How many to return.
        """
        return sorted(self.graded, key=lambda entry: -entry.score.ulps)[: whole(n, "n")]

    def failures(self, max_ulps: Number) -> list[Graded]:
        """Return the rows that do not pass. NaN never does.

        Parameters
        ----------
        max_ulps
            The largest error allowed.
        """
        return [entry for entry in self.graded if not entry.score.passes(max_ulps)]

    def _title(self) -> str:
        column = f", from the column {show(self.column)}" if self.column else ""
        return (
            f"Scorecard of {counted(len(self.graded), 'row')} of {self.function}{column}: median "
            f"{self.median_ulps:.3g} ulps, at most {self.max_ulps:.3g}"
        )

    def _sheet(self) -> Sheet:
        names, inputs = input_cells([entry.row for entry in self.graded])
        rows = (
            [entry.row.number, *cells, entry.result, entry.truth.nearest, entry.score.ulps]
            for entry, cells in zip(self.graded, inputs, strict=True)
        )
        return Sheet(["row", *names, "result", "nearest", "ulps"], rows)


def score_function(
    golden: GoldenTable | Path, function: Callable[..., Any], *, log: bool = False
) -> Scorecard:
    """Score a Python function on each row of a golden table.

    Parameters
    ----------
    golden
        The table, or its file.
    function
        It is called as by `GoldenRow.call`. An exception from it counts as NaN.
    log
        Whether it gives the logarithm.

    Returns
    -------
    A `Scorecard`.

    Raises
    ------
    InputError
        If the table holds no true value to score against.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from exactR.scoring.golden import make
    >>> spec = {"function": "betainc", "case": {"a": 2, "b": 3, "x": 0.5}}
    >>> with TemporaryDirectory() as folder:
    ...     made = make(spec, path := f"{folder}/table.jsonl")
    ...     score_function(path, lambda a, b, x: 6 * x**2 - 8 * x**3 + 3 * x**4).max_ulps
    0.0
    """
    require_callable(function)
    table = load_scorable(golden)
    return scorecard(table, log, lambda row: result_of(function, row))


def score_results(
    golden: GoldenTable | Path,
    results: Vector | Table,
    *,
    log: bool = False,
    column: str | None = None,
    options: ReadOptions | None = None,
) -> Scorecard:
    """Score another program's results against a golden table.

    Parameters
    ----------
    golden
        The table, or its file.
    results
        A list of numbers, a table, or a file of JSON or of what the program printed. They come
        in the rows' order, or beside a column "row". Each is first rounded to the tested type,
        since a printed decimal stands for the float that the program held.
    log
        Whether they are logarithms.
    column
        The column that holds them, where more than one could.
    options
        How to read a file.

    Returns
    -------
    A `Scorecard`, which names the column that was read.

    Raises
    ------
    InputError
        If the results do not fit the rows, their column is in doubt, or it is the table's own.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from exactR.scoring.golden import make
    >>> spec = {"function": "betainc", "case": {"a": 2, "b": 3, "x": 0.5}}
    >>> with TemporaryDirectory() as folder:
    ...     made = make(spec, path := f"{folder}/table.jsonl")
    ...     score_results(path, ["6.8750000000000022D-01"]).max_ulps
    2.0
    """
    table = load_scorable(golden)
    if not isinstance(options, ReadOptions | None):
        raise InputError(f"options must be a ReadOptions, not {show(options)}")
    output = output_of(table.outputs, log)
    found, name, notes = read_results(results, table, output, column, options or ReadOptions())

    def result(row: GoldenRow) -> tuple[float, str]:
        return (found[row.number], "") if row.number in found else (math.nan, "no result")

    return scorecard(table, log, result, name, notes)


def require_callable(function: object) -> None:
    """Refuse anything but a function."""
    if not callable(function):
        raise InputError(f"function must be callable, not {show(function)}")


def result_of(function: Callable[..., Any], row: GoldenRow) -> tuple[float, str]:
    """Return the function's result in the tested type, or NaN and what went wrong."""
    try:
        result = row.call(function)
        if isinstance(result, Certified):
            return result.nearest(row._dtype), ""
        return in_type(_real(result), row._dtype, "the result"), ""
    except (Exception, SystemExit) as error:  # exit(0) would end the whole check as a pass
        return math.nan, f"{type(error).__name__}: {error}"[:200]


def output_of(outputs: tuple[str, ...], log: bool) -> str:
    """Return which of a table's outputs is scored."""
    if flag(log, "log") and "log" not in outputs:
        raise InputError('the table has no logarithms: make it with output = "log" or "both"')
    return "log" if log else outputs[0]


def scorecard(
    table: GoldenTable,
    log: bool,
    result_for: Callable[[GoldenRow], tuple[float, str]],
    column: str | None = None,
    notes: Iterable[str] = (),
) -> Scorecard:
    """Score the result for each row that has a true value."""
    output, graded = output_of(table.outputs, log), []
    for row in table.rows:
        if (truth := getattr(row, output)) is not None:
            result, failure = result_for(row)
            graded.append(Graded(row, result, truth, score_one(result, truth), failure))
            checkpoint("scoring", row.number / len(table.rows))
    if not graded:
        raise InputError(f"no row of the table has a {output}; the first: {table.rows[0].reason}")
    skipped = len(table.rows) - len(graded)
    remarks = (*notes, *_on_conventions(table.function, graded))
    return Scorecard(table.function, table.dtype, graded, skipped, column, remarks)


def _on_conventions(function: str, graded: list[Graded]) -> Iterable[str]:
    rows = defaultdict(list)
    for entry in graded:
        if remark := convention_at(function, entry.row.inputs):
            rows[remark].append(entry.row.number)
    for remark, numbers in rows.items():
        more = f" and {len(numbers) - _ROWS_NAMED:,} more" * (len(numbers) > _ROWS_NAMED)
        listed = ", ".join(map(str, numbers[:_ROWS_NAMED]))
        yield f"row{'s' * (len(numbers) > 1)} {listed}{more}: {remark}"


def _real(result: Any) -> Any:
    is_complex = isinstance(result, complex) or "complex" in str(getattr(result, "dtype", ""))
    return result.real if is_complex and result.imag == 0 else result
