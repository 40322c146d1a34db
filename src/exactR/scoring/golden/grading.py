"""Scoring a function, or another program's output, over a golden table."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...files import ReadOptions
from ...files.sheets import Sheet, Tabular
from ...number import Certified, InputError, checkpoint
from ...number.hardware import require_ieee_defaults
from ...number.inputs import counted, flag, show, whole
from ...number.resources import size_as_float
from ...number.rounding import FORMATS
from ...number.types import Number, Path, Table, Vector
from ..accuracy import Score, score_one, ulp_limit
from ..native import Crash, NativeFunction, tested_function
from ..recorded import Recorded
from ..results import in_type
from .catalogue import find_function
from .matching import read_results
from .sequences import LazySequence
from .table import GoldenRow, GoldenTable, input_cells, load_scorable

Result = tuple[float, str]  # NaN with what went wrong, or a number with ""

_BATCH = 1024  # tuned: more rows hide the cost of a native call, and take more memory
_MOST_CRASHES = 20  # tuned: more are of little news, and each needs a new process
_DOMAIN_ERRORS = ("ValueError", "ZeroDivisionError", "FloatingPointError")  # Python's NaN
_WIDE = gmpy2.context(precision=192)
_ROWS_NAMED = 5
_DISPUTED = {"hyp2f1": "abcz", "hyp1f1": "abx"}  # with their arguments' names


class Graded(NamedTuple):
    """One row's `result` and `score`. If there was no result, it is NaN and `failure` says why."""

    row: GoldenRow
    result: float
    truth: Recorded
    score: Score
    failure: str = ""


class _Figures(NamedTuple):
    """The graded rows, their results, errors as `quick_score` gives them, and roundings."""

    rows: Sequence[GoldenRow]
    results: NDArray[np.float64]
    ulps: NDArray[np.float64]
    are_nearest: NDArray[np.int8]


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
        return self.graded[int(self._figures.ulps.argmax())].score.ulps

    @property
    def median_ulps(self) -> float:
        """The median error."""
        middle = len(self.graded) // 2
        return self.graded[int(self._figures.ulps.argpartition(middle)[middle])].score.ulps

    def worst(self, n: int = 5) -> list[Graded]:
        """Return the rows with the largest errors, worst first.

        Parameters
        ----------
        n
            How many to return.
        """
        ulps, count = self._figures.ulps, min(whole(n, "n"), len(self.graded))
        least = np.partition(ulps, -count)[-count]  # to sort them all would take twice the memory
        places = np.append(np.flatnonzero(ulps > least), np.flatnonzero(ulps == least)[:count])
        ranked = places[np.argsort(-ulps[places], kind="stable")]
        return [self.graded[i] for i in ranked[:count].tolist()]

    def failures(self, max_ulps: Number) -> list[Graded]:
        """Return the rows that do not pass. NaN passes only where it is due.

        Parameters
        ----------
        max_ulps
            The largest error allowed.
        """
        return [self.graded[i] for i in self._failing(max_ulps).tolist()]

    def _failing(self, max_ulps: Number) -> NDArray[np.intp]:
        limit, ulps = size_as_float(ulp_limit(max_ulps)), self._figures.ulps
        fails = (ulps > limit) | (ulps == math.inf)
        if limit < math.inf:  # Lemma 23.3: only here can the quick figure be on the wrong side
            margin = 1e-15 * limit + 1e-18
            for i in np.flatnonzero((limit - margin < ulps) & (ulps < limit + margin)).tolist():
                fails[i] = not self.graded[i].score.passes(max_ulps)
        return np.flatnonzero(fails)

    def _wrong_nans(self) -> list[int]:
        """Return the places of the graded rows whose result is NaN, and should not be."""
        is_wrong = np.isnan(self._figures.results) & (self._figures.ulps == math.inf)
        return list(np.flatnonzero(is_wrong))

    def _rows(self) -> Sequence[GoldenRow]:
        return self._figures.rows

    @cached_property
    def _figures(self) -> _Figures:
        """`scorecard` sets these beforehand, from `quick_score`."""
        scores = [entry.score for entry in self.graded]
        return _Figures(
            [entry.row for entry in self.graded],
            np.array([entry.result for entry in self.graded]),
            np.array([score.ulps for score in scores]),
            np.array([score.correctly_rounded for score in scores]),
        )

    def _title(self) -> str:
        column = f", from the column {show(self.column)}" if self.column else ""
        return (
            f"Scorecard of {counted(len(self.graded), 'row')} of {self.function}{column}: median "
            f"{self.median_ulps:.3g} ulps, at most {self.max_ulps:.3g}"
        )

    def _sheet(self) -> Sheet:
        names, inputs = input_cells(self._rows())
        rows = (
            [entry.row.number, *cells, entry.result, entry.truth.nearest, entry.score.ulps]
            for entry, cells in zip(self.graded, inputs, strict=True)
        )
        return Sheet(["row", *names, "result", "nearest", "ulps"], rows)


def score_function(
    golden: GoldenTable | Path, function: Callable[..., Any] | str, *, log: bool = False
) -> Scorecard:
    """Score a function on each row of a golden table.

    Parameters
    ----------
    golden
        The table, or its file.
    function
        It is called as by `GoldenRow.call`. An exception from it counts as NaN. Text names one:
        "module:function", or a compiled "library:symbol".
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
    table = load_scorable(golden)
    return scorecard(table, log, Caller(function, table.dtype))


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
        If the results do not fit the rows, their column is ambiguous, or it is the table's own.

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

    def look_up(row: GoldenRow) -> Result:
        try:
            return found[row.number], ""
        except KeyError:
            return math.nan, "no result"

    return scorecard(table, log, lambda rows: list(map(look_up, rows)), name, notes)


class Caller:
    """Gives the user's function's results on rows, in the tested type."""

    def __init__(self, function: object, dtype: str) -> None:
        self._function, self._dtype, self._crashes = tested_function(function, dtype), dtype, 0

    def __call__(self, rows: list[GoldenRow]) -> list[Result]:
        if isinstance(self._function, NativeFunction):
            return self._compiled(self._function, rows)
        results = list(map(self._python, rows))
        require_ieee_defaults()  # the function may have loaded a library
        return results

    def _python(self, row: GoldenRow) -> Result:
        try:
            result = row.call(self._function)
            if isinstance(result, Certified):
                return result.nearest(self._dtype), ""
            return in_type(_real(result), self._dtype, "the result"), ""
        except (Exception, SystemExit) as error:  # exit(0) would end the whole check as a pass
            return math.nan, f"{type(error).__name__}: {error}"[:200]

    def _compiled(self, function: NativeFunction, rows: list[GoldenRow]) -> list[Result]:
        if not rows or self._crashes >= _MOST_CRASHES:
            return [(math.nan, f"not tried, after {_MOST_CRASHES} crashes")] * len(rows)
        names = list(dict.fromkeys(name for row in rows for name in row.inputs))
        if not all(isinstance(row.inputs.get(name), int | float) for row in rows for name in names):
            raise InputError(f"{function.name} is compiled, so each input must be one number")
        try:
            results = function.over([np.array([row.inputs[k] for row in rows]) for k in names])
        except Crash as crash:
            before = self._compiled(function, rows[: crash.index])
            self._crashes += 1
            after = self._compiled(function, rows[crash.index + 1 :])
            return [*before, (math.nan, str(crash)), *after]
        return [(in_type(x, self._dtype), "") for x in results.tolist()]


def quick_score(result: float, truth: Recorded, failure: str = "") -> tuple[float, bool]:
    """Return the error in ulps, to 1e-18 and 16 digits, and whether the result is the nearest.

    It takes a tenth of the time of a `Score`, or less.
    """
    nearest = truth.nearest
    is_same = result == nearest and math.copysign(1, result) == math.copysign(1, nearest)
    if is_same and math.isinf(result):
        return 0.0, True
    # Lemma 23.3: beside a power of two, 192 bits may not tell which unit holds.
    is_plain = math.isfinite(result - nearest) and abs(math.frexp(nearest)[0]) not in (0, 0.5)
    if not (is_same or is_plain):
        score = _score(result, truth, failure)
        return score.ulps, score.correctly_rounded
    precision, lowest, _ = FORMATS[truth.dtype]
    assert lowest is not None
    true = gmpy2.mpfr(truth.digits, 192)
    unit = max(gmpy2.get_exp(true) - precision, lowest) if true else lowest
    gap = _WIDE.sub(true, result)
    scaled = _WIDE.div_2exp(gap, unit) if unit >= 0 else _WIDE.mul_2exp(gap, -unit)
    return abs(float(scaled)), is_same


def _score(result: float, truth: Recorded, failure: str) -> Score:
    """A crash or a missing result is never right, not even where NaN would be."""
    is_lost = failure and not failure.startswith(_DOMAIN_ERRORS)
    return score_one(math.inf if is_lost and truth.digits == "nan" else result, truth)


def output_of(outputs: tuple[str, ...], log: bool) -> str:
    """Return which of a table's outputs is scored."""
    if flag(log, "log") and "log" not in outputs:
        raise InputError('the table has no logarithms: make it with output = "log" or "both"')
    return "log" if log else outputs[0]


def scorecard(
    table: GoldenTable,
    log: bool,
    results_for: Callable[[list[GoldenRow]], list[Result]],
    column: str | None = None,
    notes: Iterable[str] = (),
) -> Scorecard:
    """Score the result for each row that has a true value."""
    output, conventions = output_of(table.outputs, log), conventions_of(table.header.get("spec"))
    # Millions of rows are held as numbers, and each `Graded` is made on demand.
    places, results, errors, are_nearest = array("i"), array("d"), array("d"), array("b")
    failures, remarked = dict[int, str](), defaultdict[str, list[int]](list)
    scored = ((i, row) for i, row in enumerate(table.rows) if getattr(row, output) is not None)
    while batch := dict(islice(scored, min(len(places) // 8 + 1, _BATCH))):
        found = results_for(list(batch.values()))
        for (place, row), (result, failure) in zip(batch.items(), found, strict=True):
            truth = getattr(row, output)
            ulps, is_nearest = quick_score(result, truth, failure)
            places.append(place)
            results.append(result)
            errors.append(ulps)
            are_nearest.append(is_nearest)
            if failure:
                failures[place] = failure
            if result == truth.nearest and not is_nearest:
                remarked["a zero has the wrong sign, which costs no ulps"].append(row.number)
            if conventions and (remark := conventions(row.inputs)):
                remarked[remark].append(row.number)
        checkpoint("scoring", place / len(table.rows))
    if not places:
        raise InputError(f"no row of the table has a {output}; the first: {table.rows[0].reason}")
    rows = LazySequence(len(places), lambda i: table.rows[places[i]])

    def graded_at(i: int) -> Graded:
        truth, failure = getattr(rows[i], output), failures.get(places[i], "")
        return Graded(rows[i], results[i], truth, _score(results[i], truth, failure), failure)

    graded, skipped = LazySequence(len(rows), graded_at), len(table.rows) - len(rows)
    remarks = (*notes, *_on_rows(remarked))
    card = Scorecard(table.function, table.dtype, graded, skipped, column, remarks)
    vars(card)["_figures"] = _Figures(rows, *map(np.asarray, (results, errors, are_nearest)))
    return card


def _on_rows(remarked: dict[str, list[int]]) -> Iterator[str]:
    for remark, numbers in remarked.items():
        listed = ", ".join(map(str, numbers[:_ROWS_NAMED]))
        if len(numbers) > _ROWS_NAMED:
            listed += f" and {len(numbers) - _ROWS_NAMED:,} more"
        yield f"{'rows' if len(numbers) > 1 else 'row'} {listed}: {remark}"


def _real(result: Any) -> Any:
    is_complex = isinstance(result, complex) or "complex" in str(getattr(result, "dtype", ""))
    return result.real if is_complex and result.imag == 0 else result


def conventions_of(spec: Any) -> Callable[[dict[str, Any]], str | None] | None:
    """Return what says of a row's inputs that libraries differ there, if they may for a spec."""
    if not isinstance(spec, dict):
        return None
    text = spec.get("formula")
    if "function" in spec:
        name = find_function(spec["function"])[0].removeprefix("special.")
        text = f"{name}({', '.join(_DISPUTED[name])})" if name in _DISPUTED else None
    if text is None:
        return None
    from ...formulas.exact import substitute
    from ...formulas.parser import parse
    from ...formulas.tree import constant, walk
    from ...special.conventions import differing_convention

    calls = [node for node in walk(parse(text)[0]) if node.name in _DISPUTED]

    def remark_at(inputs: dict[str, Any]) -> str | None:
        if not all(map(math.isfinite, inputs.values())):
            return None
        for call in calls:
            numbers = [
                mpq(inputs[arg.data])
                if arg.name == "variable"
                else substitute(arg, {k: constant(x) for k, x in inputs.items()}).rational
                for arg in call.args
            ]
            if None not in numbers:
                named = dict(zip(_DISPUTED[call.name], numbers, strict=True))
                if remark := differing_convention(call.name, named):
                    return remark
        return None

    return remark_at if calls else None
