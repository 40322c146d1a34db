"""What a user can say about a file when its content leaves a doubt."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..number import InputError
from ..number.inputs import choice, show, vector, whole

SPACES = " "
_NAMED_MARKS = {
    "comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACES, "spaces": SPACES,
    "point": ".",
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table. Whatever is left out is worked out from the file.

    Parameters
    ----------
    encoding
        A name such as "cp1250".
    delimiter
        One character, "tab", "space" for aligned columns, or "none" for a file of one column.
    decimal
        "." or ","; the other then groups thousands.
    header_line
        The line of the column names, counted from 1; 0 if there is none.
    sheet
        A workbook's sheet, by name or by position from 1.
    missing
        The spellings of a missing value, in place of the usual ones. An empty cell is always one.
    totals
        "drop" or "keep" rows and columns labelled Total, whether or not they add up.
    first_column
        "names" if it names the rows, "data" if it does not.
    ignore
        Columns to leave out.

    Raises
    ------
    InputError
        If an option has no such value.

    Examples
    --------
    >>> ReadOptions(delimiter="tab", decimal=",").delimiter
    '\\t'
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    sheet: str | int | None = None
    missing: Sequence[str] | None = None
    totals: str | None = None
    first_column: str | None = None
    ignore: Sequence[str] | None = None

    def __post_init__(self) -> None:
        checks = {
            "encoding": checked_encoding,
            "delimiter": _delimiter,
            "decimal": lambda mark: choice(_unnamed(mark), "decimal", ".,"),
            "header_line": lambda line: whole(line, "header_line", 0, 10**9),
            "sheet": lambda sheet: sheet if isinstance(sheet, str) else whole(sheet, "sheet", 1),
            "missing": lambda texts: _texts(texts, "missing"),
            "ignore": lambda texts: _texts(texts, "ignore"),
            "totals": lambda word: choice(word, "totals", ("drop", "keep")),
            "first_column": lambda word: choice(word, "first_column", ("names", "data")),
        }
        for name, check in checks.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name)))  # type: ignore[no-untyped-call]


def checked_encoding(name: object) -> str:
    """Return the name of a text encoding that Python knows."""
    try:
        if isinstance(name, str) and "a".encode(name):
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"encoding must name a text encoding such as 'cp1252', not {show(name)}")


def _unnamed(mark: object) -> object:
    return _NAMED_MARKS.get(mark.lower(), mark) if isinstance(mark, str) else mark


def _delimiter(value: object) -> str:
    mark = _unnamed(value)
    if isinstance(mark, str) and (mark == "none" or (len(mark) == 1 and mark not in '"\r\n')):
        return mark
    raise InputError(
        f"delimiter must be one character, 'tab', 'space' or 'none', not {show(value)}"
    )


def _texts(values: object, option: str) -> tuple[str, ...]:
    def spelling(value: object, name: str) -> str:
        if not isinstance(value, str):
            raise InputError(f"{name} must be text, not {show(value)}")
        return value

    return (values,) if isinstance(values, str) else vector(values, option, spelling)
