"""Which spellings in a column are one level."""

import re
from collections.abc import Callable
from unicodedata import normalize

from ..number.inputs import show
from .cells import Cell, as_text, key

MAYBE_MISSING = re.compile(
    r"unknown|unk|dk|refused|miss|no (answer|data|response)|non-?response|-9+|99+"
    r"|(not |un)(observ|record|report|stat|classifi)ed|not (known|available)"
)
_WHOLE_DECIMAL = re.compile(r"(-?\d+)[.,]0{1,2}")


def spell_levels(cells: list[Cell], column: str, note: Callable[[str], None]) -> dict[Cell, str]:
    """Return the level of each of a column's different cells, which come most common first."""
    texts = {cell: as_text(cell) for cell in cells}
    if all(t.lstrip("-").isdecimal() or _WHOLE_DECIMAL.fullmatch(t) for t in texts.values()):
        texts = {cell: re.split("[.,]", text)[0] for cell, text in texts.items()}
    spelling: dict[str, str] = {}
    levels = {cell: spelling.setdefault(key(text), text) for cell, text in texts.items()}
    if levels != texts:
        note(f"took levels of {show(column)} that differ only in case as one")
    # A stray full stop or a wide letter makes a level of its own, which is easily missed.
    seen: dict[str, str] = {}
    for level in spelling.values():
        first = seen.setdefault(normalize("NFKC", key(level)).rstrip(".,;"), level)
        if first != level:
            note(f"took {show(first)} and {show(level)} as different levels")
    return levels
