"""What a fit owes its user: signs of life, and whatever digits could be proved."""

import sys
import time
from contextlib import AbstractContextManager, nullcontext, suppress

from ..number import Certified, TooCostly, Undecided
from ..number.resources import observed_by
from .display import note

_FEWER_DIGITS = (10, 6, 3)  # tried in turn if those asked for do not fit the budget
_FIRST_NOTE_SECONDS, _NOTE_SECONDS = 2.5, 5.0


def progress_notes() -> AbstractContextManager[None]:
    """Where there is no terminal for a bar, note now and then how far long work has come."""
    due = time.process_time() + _FIRST_NOTE_SECONDS

    def report(work: str, done: float) -> None:
        nonlocal due
        if time.process_time() > due:
            due = time.process_time() + _NOTE_SECONDS
            note(f"{work}: {done:.0%}")

    return nullcontext() if sys.stderr.isatty() else observed_by(report)


def proved_digits(value: Certified, wanted: int) -> tuple[str | None, int]:
    """Return as many of the wanted digits as can be proved inside the budget, and their number."""
    for count in (wanted, *(fewer for fewer in _FEWER_DIGITS if fewer < wanted)):
        with suppress(TooCostly, Undecided):
            return value.digits(count), count
    return None, 0
