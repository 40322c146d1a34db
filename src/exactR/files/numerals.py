"""Numbers as people write them: either decimal mark, and thousands in groups."""

import re
from collections.abc import Iterable

_OTHER = {".": ",", ",": "."}
_EXPONENT = r"(?:[eE][-+−]?\d+)?"
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+−]?(?:\d*+|[1-9]\d{{0,2}}(?P<group>[{other} '’])(?:\d{{2,3}}(?P=group))*\d{{3}})"
        rf"(?:[{mark}]\d*+)?(?(group)|{_EXPONENT})",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}


def plain_form(text: str, mark: str) -> str:
    """Return a numeral with a decimal point and no groups; other text comes back as it is.

    >>> plain_form("1.191,5", ","), plain_form("1,191", "."), plain_form("3/2", ",")
    ('1191.5', '1191', '3/2')
    """
    text = text.removeprefix("'")  # a spreadsheet's mark for a number kept as text
    match = _WRITTEN_WITH[mark].fullmatch(text)
    if match is None:
        return text
    return text.replace(match["group"] or "_", "").replace(mark, ".")


def marks_that_fit(text: str) -> list[str]:
    """Return the decimal marks under which the text is a number."""
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]


def evidence(cells: Iterable[object]) -> tuple[dict[str, str], list[str]]:
    """Return a cell that proves each decimal mark, and the cells that read two ways."""
    proofs: dict[str, str] = {}
    doubtful = []
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and len(cell) > 1:
            marks = marks_that_fit(cell)
            if len(marks) == 1:
                proofs.setdefault(marks[0], cell)
            elif marks:
                doubtful.append(cell)
    return proofs, doubtful


def likely_mark(
    doubtful: list[str], cells: Iterable[object], delimiter: str | None, whole: bool
) -> str | None:
    """Return the decimal mark for cells such as 1,191 and 7.298, or None if it is a toss-up."""
    written = {"," if "," in cell else "." for cell in doubtful}
    if len(written) > 1:
        return None
    mark = written.pop()
    beside_integers = any(isinstance(cell, str) and cell.isdecimal() for cell in cells)
    usual = "," if delimiter == ";" else "."
    if whole:
        if all(cell.endswith("000") for cell in doubtful):  # whole either way
            return None if mark == usual and beside_integers and delimiter != "," else usual
        return _OTHER[mark] if mark == "," or delimiter == ";" else None
    if delimiter == ";":
        return mark if mark == "," and not beside_integers else None
    return "." if mark == "." or delimiter == "," else None
