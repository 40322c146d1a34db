"""Tables and JSON on standard output; notes and progress on standard error.

Users' labels are only ever written as text: no markup is read, and control characters are escaped.
"""

import json
import sys
import textwrap
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, TextIO

from rich.cells import cell_len

from ..number import Certified, TooCostly, Undecided, rational_value
from ..number.inputs import InputWarning, printable
from ..number.resources import observed_by

_WIDTH = 100
_QUIET_SECONDS = 1.0
_LEVELS_SHOWN = 6
_FEWER_DIGITS = (10, 6, 3)  # tried in turn if those asked for do not fit the budget
_FIRST_NOTE_SECONDS, _NOTE_SECONDS = 2.5, 5.0

_bars: list[Any] = []  # the progress bars that may be on the screen


def print_line(text: str = "") -> None:
    """Print one line of results."""
    _write(text, sys.stdout)


def print_lines(lines: Iterable[str]) -> None:
    """Print several lines of results."""
    for line in lines:
        print_line(line)


def print_paragraph(text: str) -> None:
    """Print a remark on as many lines as it needs."""
    print_lines(textwrap.wrap(text, _WIDTH))


def note(text: str) -> None:
    """Tell the user something that is not a result, such as what was read."""
    _write(text, sys.stderr)


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    """Print each different `InputWarning` as a note, whatever the user's filters say."""
    seen: set[str] = set()
    usual = warnings.showwarning

    def shown(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if category is not InputWarning:
            usual(message, category, *place)
        elif str(message) not in seen:
            seen.add(str(message))
            note(str(message))

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = shown  # type: ignore[assignment]
        yield


def with_levels(variable: str, levels: Sequence[str]) -> str:
    """Return "sex (f, m)", or the first few levels and their number."""
    more = f", ...; {len(levels):,} in all" if len(levels) > _LEVELS_SHOWN else ""
    return f"{variable} ({', '.join(levels[:_LEVELS_SHOWN])}{more})"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], keys: int = 0) -> None:
    """Print aligned columns. Digits are never cut or wrapped to fit the terminal.

    If the first `keys` columns name the rows, a table that is too wide comes in several parts.
    """
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * min(width, 80) for width in widths])
    for k, part in enumerate(_parts(widths, keys)):
        if k:
            print_line()
        for line in lines:
            cells = (line[j] + " " * (widths[j] - cell_len(line[j])) for j in part)
            print_line("  ".join(cells).rstrip())


def _parts(widths: list[int], keys: int) -> list[list[int]]:
    """Share the columns out, unless even one of them is too wide to stand beside the keys."""

    def fits(columns: list[int]) -> bool:
        return sum(widths[j] + 2 for j in columns) - 2 <= _WIDTH

    names, values = list(range(keys)), range(keys, len(widths))
    if not keys or not all(fits([*names, j]) for j in values):
        return [[*names, *values]]
    parts = [names.copy()]
    for j in values:
        if not fits([*parts[-1], j]):
            parts.append(names.copy())
        parts[-1].append(j)
    return parts


def print_json(content: Any) -> None:
    """Print a JSON document. Certified values go in as strings of digits."""
    print(json.dumps(content, indent=2, allow_nan=False))


def fraction_text(value: Certified) -> str:
    """Return the exact value as "p/q", at any length."""
    return str(rational_value(value))


def proved_digits(value: Certified, wanted: int) -> tuple[str | None, int]:
    """Return as many of the wanted digits as can be proved inside the budget, and their number."""
    for count in (wanted, *(fewer for fewer in _FEWER_DIGITS if fewer < wanted)):
        with suppress(TooCostly, Undecided):
            return value.digits(count), count
    return None, 0


@contextmanager
def progress_on_terminal() -> Iterator[None]:
    """Show a bar for work that lasts over a second, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    console = Console(stderr=True)
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("", total=1.0)
    started = time.monotonic()

    def update(work: str, done: float) -> None:
        if time.monotonic() - started > _QUIET_SECONDS:
            bar.update(task, description=work, completed=done)
            bar.start()

    _bars.append(bar)
    try:
        with observed_by(update):
            yield
    finally:
        _bars.pop().stop()


def progress_notes() -> AbstractContextManager[None]:
    """Where there is no terminal for a bar, note now and then how far long work has come."""
    due = time.process_time() + _FIRST_NOTE_SECONDS

    def report(work: str, done: float) -> None:
        nonlocal due
        if time.process_time() > due:
            due = time.process_time() + _NOTE_SECONDS
            note(f"{work}: {done:.0%}")

    return nullcontext() if sys.stderr.isatty() else observed_by(report)


def _write(text: str, stream: TextIO) -> None:
    for bar in _bars:  # a live bar would overwrite the line
        if bar.live.is_started:
            bar.stop()
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)
