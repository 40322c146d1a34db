"""`sweep`: the largest error of a function over all its inputs, and what that is reported as."""

import inspect
import math
import pathlib
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...files.sheets import Sheet, Tabular
from ...formulas import Formula
from ...formulas.reading import read, read_ranges
from ...number import InputError, checkpoint
from ...number.inputs import choice, counted, show, whole
from ...number.resources import Cost, current_budget, refusal
from ...number.types import Expression, Number, Path
from ..accuracy import ulp_limit
from ..golden.making import make, writable_format
from ..golden.spec import checked_spec
from ..journal import Journal, journal_for, library_versions
from ..native import NativeFunction, tested_function
from ..workers import compute, cut
from .patterns import BITS, Patterns
from .scanner import Scanner
from .tally import BROKEN, LEAST, MOST, PATTERN

_PART = {32: 2**22, 16: 2**10}  # tuned: longer parts have less overhead, and a kill loses more
_SPARE_CANDIDATES = 54  # tuned: more tell apart errors that are nearly equal, and slow the search
_RUNS_DRAWN = 4096  # tuned: finer than a picture's pixels
_SAMPLE = 4096  # tuned: inputs whose results tell one function from another, when a run resumes
_CLOSE = 2.0**-18  # tuned: in ulps, a little over the error of a model
_MOST_KEPT = 1000
_COUNTS = ("misrounded", *BROKEN, "undefined", "unsigned_zeros", "unsettled")


class Worst(NamedTuple):
    """An input, its `result`, the number `nearest` to the truth, and the error."""

    x: float
    result: float
    nearest: float
    ulps: float


@dataclass(frozen=True, repr=False)
class Sweep(Tabular):
    """What `sweep` found. `passes` is the verdict, since `max_ulps` leaves out NaN and the like.

    Attributes
    ----------
    inputs
        How many were tried.
    max_ulps, worst
        The largest error of a finite result whose true value does not overflow, and its input.
    bounds
        Floats that are proved to lie below and above that error. They agree to 15 digits, unless
        very many errors are nearly equal.
    largest
        The inputs with the largest errors, worst first.
    misrounded
        How many results are not the nearest number, the three kinds below among them.
    nans, wrong_infinities, missing_nans
        How many are NaN for a number; infinite for a finite number or the reverse; and a number
        where the formula has no real value.
    undefined
        At how many inputs it has none.
    unsigned_zeros
        How many are zero as they should be, but with a sign that could not be checked.
    unsettled
        At how many its value was not found within the budget, so that nothing is known.
    examples
        The first inputs of `nans`, `wrong_infinities`, `missing_nans` and `unsettled`.
    resumed
        How many inputs an interrupted run had done.
    """

    function: str
    formula: str
    variable: str
    dtype: str
    inputs: int
    max_ulps: float
    worst: float
    bounds: tuple[float, float]
    largest: Sequence[Worst]
    misrounded: int
    nans: int
    wrong_infinities: int
    missing_nans: int
    undefined: int
    unsigned_zeros: int
    unsettled: int
    examples: Mapping[str, Sequence[float]]
    resumed: int = field(compare=False)
    _profile: Sequence[tuple[float, float]]

    def passes(self, max_ulps: Number) -> bool:
        """Tell whether every result is proved to be within a limit, or the NaN or infinity due.

        Parameters
        ----------
        max_ulps
            The limit, which an error may equal.
        """
        is_within = self.bounds[1] <= ulp_limit(max_ulps)
        return is_within and not self.unsettled and not self._fails(max_ulps)

    def _fails(self, max_ulps: Number) -> bool:
        """Tell whether some result is proved not to pass."""
        is_over = self.bounds[0] > ulp_limit(max_ulps)
        return bool(is_over or any(getattr(self, kind) for kind in BROKEN))

    def _error_text(self) -> str:
        """Return the largest error, with only the digits that are proved."""
        low, high = self.bounds
        for digits in (6, 5, 4):
            if f"{low:.{digits}g}" == f"{high:.{digits}g}":
                return f"{high:.{digits}g} ulps"
        return f"from {low * (1 - 1e-6):.7g} to {high * (1 + 1e-6):.7g} ulps"

    def _title(self) -> str:
        kinds = (*BROKEN, "unsettled")
        others = "".join(f", {k} = {getattr(self, k):,}" for k in kinds if getattr(self, k))
        return (
            f"Sweep of {counted(self.inputs, f'{self.dtype} input')} against {self.formula}: "
            f"largest error {self._error_text()}, {self.misrounded:,} misrounded{others}"
        )

    def _sheet(self) -> Sheet:
        return Sheet([self.variable, *Worst._fields[1:]], self.largest)


def sweep(
    function: Callable[..., Any] | str,
    formula: str | Expression | Formula,
    dtype: str = "float32",
    over: Mapping[str, Sequence[Number | str]] | None = None,
    *,
    output: Path | None = None,
    keep: int = 10,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Sweep:
    """Score a function of one variable on every input of a format, or on all in a range.

    Parameters
    ----------
    function
        A function of NumPy arrays, or a name: "module:function", or a compiled "library:symbol".
        Its results are rounded to the format.
    formula
        The true function, of one variable.
    dtype
        "float32", "float16" or "bfloat16", whose arrays are of float32.
    over
        The range, such as ``{"x": (0, 4)}``, with both ends. Without it, every pattern of bits is
        tried, infinities and NaNs too.
    output
        A golden table that gets the worst inputs. With it, an interrupted sweep resumes.
    keep
        How many of the largest errors to list and write.
    jobs, scheduler
        The number of processes, or the address of a Dask cluster. The result is the same.

    Returns
    -------
    A `Sweep`.

    Raises
    ------
    InputError
        If an argument is faulty, or the function cannot be called.
    TooCostly
        If the inputs that must be taken one by one do not fit the budget.
    ExactRError
        If compiled code crashes. The message gives the input.

    Examples
    --------
    >>> found = sweep(lambda x: x * (1 - x * x / 6), "sin(x)", "float16", over={"x": (0, 0.5)})
    >>> found.inputs, round(found.max_ulps, 3), found.passes(1)
    (14338, 1.824, False)
    """
    if isinstance(dtype, str) and dtype == "float64":
        raise InputError("float64 has too many inputs to try them all; `exactr hunt` searches them")
    patterns, formula = Patterns(choice(dtype, "dtype", BITS)), Formula(formula)
    spans, keep = _spans(formula, patterns, over), whole(keep, "keep", 1, _MOST_KEPT)
    spec = None if output is None else _spec(formula, dtype, output)
    called, inputs = tested_function(function, dtype), sum(map(len, spans))
    width = 2 ** ((inputs - 1) // _RUNS_DRAWN).bit_length()
    scanner = Scanner(called, formula, dtype, keep + _SPARE_CANDIDATES, width)
    tree, _, text = read(formula)
    header = [
        repr(tree),
        text,
        dtype,
        repr(spans),
        keep,
        repr(current_budget()),
        library_versions(),
    ]
    with np.errstate(all="ignore"):
        if output is not None:
            header.append(_fingerprint(called, scanner, spans))
        _require_time(scanner, list(cut(spans, _PART[BITS[dtype]])))
    with journal_for(output, header) as journal, np.errstate(all="ignore"):
        parts = cut(list(journal.missing(spans)), _PART[BITS[dtype]])
        with compute(scanner, parts, jobs, scheduler, isolated=False) as results:
            for part, result in results:
                journal.keep(part, result, "the sweep", inputs)
        name = function if isinstance(function, str) else getattr(function, "__name__", "function")
        found = _summary(name, formula, scanner, spans, keep, journal)
    if output is not None and spec is not None:
        make(spec | {"case": _cases(found, patterns.number(spans[0][0]))}, output)
    return found


def _spans(formula: Formula, patterns: Patterns, over: object) -> list[range]:
    if len(formula.variables) != 1:
        listed = ", ".join(formula.variables) or "none"
        raise InputError(
            f"a sweep needs a formula of one variable, and {formula._name} has {listed}"
        )
    if over is None:
        return [range(patterns.count)]
    name, ranges = formula.variables[0], read_ranges(over)
    if list(ranges) != [name]:
        raise InputError(f"over must give the range of {name} alone, not of {', '.join(ranges)}")
    if any(not isinstance(end, float) and end.variables for end in ranges[name]):
        raise InputError(f"the ends of {name} must be numbers or constant formulas")
    if not (spans := patterns.between(*ranges[name])):
        low, high = map(show, ranges[name])
        raise InputError(f"no {patterns.dtype} lies from {low} up to {high}")
    return spans


def _spec(formula: Formula, dtype: str, output: Path) -> dict[str, Any]:
    """Return the start of the table's specification, and refuse before the work what would fail."""
    writable_format(output)
    tree, (name,), text = read(formula)
    for written in (text, repr(tree)):
        with suppress(InputError):
            if read(written).tree is tree:
                spec = {"formula": written, "dtype": dtype}
                break
    else:
        raise InputError(f"a golden table needs {formula._name} as text: give that, or no output")
    checked_spec(spec | {"case": {name: 1}}, "the table of the worst inputs")
    return spec


def _fingerprint(function: Callable[..., Any], scanner: Scanner, spans: list[range]) -> Any:
    """Return what changes with the function: its file's checksum, and a sample of its results."""
    samples = (span[:: len(span) // _SAMPLE | 1] for span in spans)
    results = zlib.crc32(b"".join(scanner.results(each).tobytes() for each in samples))
    if isinstance(function, NativeFunction):
        return function.name, function.c_type, function.checksum, results
    source = None
    with suppress(TypeError, OSError):
        source = zlib.crc32(pathlib.Path(inspect.getfile(function)).read_bytes())
    code = getattr(function, "__code__", None)
    body = code and (code.co_code.hex(), [repr(x) for x in code.co_consts if not inspect.iscode(x)])
    return getattr(function, "__name__", None), source, body, results


def _require_time(scanner: Scanner, parts: list[range]) -> None:
    """Refuse a sweep with too many inputs that no long block holds."""
    slow, seconds, allowed = [], 0.0, current_budget().seconds
    for i, part in enumerate(parts if allowed < math.inf else ()):
        checkpoint("planning the sweep", i / len(parts))
        if extra := scanner.extra_seconds(part, can_time_points=seconds <= allowed):
            slow.append(part)
            seconds += extra if extra < math.inf else seconds / (len(slow) - 1)
    if seconds > allowed:
        sizes = [abs(scanner.patterns.number(part[i])) for part in slow for i in (0, -1)]
        raise refusal(
            Cost(seconds),
            f"Where |{scanner.variable}| is from {min(sizes):.3g} to {max(sizes):.3g}, the formula "
            "turns too fast for a polynomial to hold many inputs, or cannot be bounded. Taking "
            f"those {sum(map(len, slow)):,} one by one",
            "Give a smaller range with over or --over",
        )


def _summary(
    name: str, formula: Formula, scanner: Scanner, spans: list[range], keep: int, journal: Journal
) -> Sweep:
    tally = scanner.new_tally()
    for each in journal:
        tally.merge(each)
    number, top = scanner.patterns.number, scanner.refined(tally.top)
    ranked = top[np.lexsort((top[:, PATTERN], -top[:, LEAST]))][:keep].tolist()
    largest = [Worst(number(int(x)), y, nearest, ulps) for x, y, nearest, ulps, _ in ranked]
    # Lemma 23.6: the largest error is that of a result that was kept, or is at most `rest`.
    low, high = float(top[:, LEAST].max(initial=0)), float(top[:, MOST].max(initial=tally.rest))
    max_ulps = low if high - low <= _CLOSE * max(low, 1) else high
    if not largest and any(tally.counts[kind] for kind in BROKEN):
        max_ulps = math.inf
    firsts = {span.start - span.start % tally.width: span.start for span in spans}
    profile = ((firsts.get(start, start), ulps) for start, ulps in tally.profile.items())
    return Sweep(
        function=name,
        formula=read(formula).text,
        variable=formula.variables[0],
        dtype=scanner.patterns.dtype,
        inputs=sum(map(len, spans)),
        max_ulps=max_ulps,
        worst=largest[0].x if largest else math.nan,
        bounds=(low, high),
        largest=largest,
        examples={kind: list(map(number, each)) for kind, each in tally.examples.items()},
        resumed=journal.resumed,
        _profile=sorted((number(pattern), ulps) for pattern, ulps in profile),
        **{k: tally.counts[k] for k in _COUNTS},
    )


def _cases(found: Sweep, first: float) -> list[dict[str, Any]]:
    labelled = [("largest", each.x) for each in found.largest]
    labelled += [(kind, x) for kind in BROKEN for x in found.examples.get(kind, ())]
    return [{"label": label, found.variable: repr(x)} for label, x in labelled or [("", first)]]
