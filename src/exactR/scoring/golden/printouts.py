"""Results as a program prints them, with no header: the numbers, in the order of reading.

One rule serves every language. Brackets, commas and spaces only part the numbers. Lines of
numbers alone are the results; failing that, the lines with the commonest wording are. They must
hold one number for each row of the table, or be one line for each row.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ...files.cells import is_blank
from ...number import InputError

_NAN = re.compile(r"[-+]?([qs]?nan(32|q|s|\(\w*\))?|1\.#(ind|[qs]nan)0*)|\*{3,}|none", re.I)
_INFINITY = re.compile(r"([-+]?)(inf(inity|32)?|1\.#inf0*)", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"[-+]?0x[\da-f.]+(p[-+]?\d+)?", re.IGNORECASE | re.ASCII)
# Fortran writes D or Q for E, and drops the letter before three digits; Julia's Float32 writes f.
_DECIMAL = re.compile(
    r"([-+−]?(?:\d+[.,]?\d*|[.,]\d+))(?:[edqf]([-+−]?\d+)|(?<=[.,\d]{3})([-+]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)
# The R language's [4] before a line of numbers, and a name such as c( or Float32[ before a list.
_OPENING = re.compile(
    r"^\s*\[\d+,?\](?= +[^\s,\]])|^\[\[\d+\]\]$|\[,\d+\]|\b[a-z][\w.]*+[(\[]", re.I
)
_TOKEN = re.compile(r"[-+]?nan\(\w*\)|[^\s,;:=|()\[\]{}\"']+", re.IGNORECASE)
_COMMA_IN_A_NUMBER = re.compile(r"(?<=\d),(?=\d)")
_COMMON_FACTOR = re.compile(r"^[ \t]*([\d.]+e[-+]?\d+)[ \t]*\*[ \t]*$", re.MULTILINE)
_LARGEST_TEXT = 2**26


class Line(NamedTuple):
    """A line's number in the file, the numbers on it, and its other words."""

    number: int
    numerals: list[str]
    words: tuple[str, ...]


class Printout(NamedTuple):
    """The `cells` for each row of the table, the line of each, and what was passed over."""

    cells: list[list[str]]
    lines: list[int]
    notes: list[str]


def plain_numeral(text: str) -> str | None:
    """Return a printed float as Python writes it, "nan" if it is missing, or None for a word.

    >>> [plain_numeral(text) for text in ("1.5D-07", "1.25-105", "2.5f-3", "-1.#INF", "NA", "ans")]
    ['1.5e-07', '1.25e-105', '2.5e-3', '-inf', 'nan', None]
    """
    if match := _DECIMAL.fullmatch(text):
        power = match[2] or match[3]
        return match[1].replace(",", ".") + (f"e{power}" if power else "")
    if match := _INFINITY.fullmatch(text):
        return f"{match[1]}inf"
    if is_blank(text) or _NAN.fullmatch(text):
        return "nan"
    return text if _HEXADECIMAL.fullmatch(text) else None


def read_printout(text: str, source: str, counts: Collection[int], decimal: str | None) -> Printout:
    """Return the cells for each row, where any of `counts` is a possible number of rows."""
    if factor := _COMMON_FACTOR.search(text):
        raise InputError(
            f"{source} shows its numbers under the common factor {factor[1]}, a scale that "
            r"costs the smaller ones their digits. Print them with fprintf('%.17g\n', x)"
        )
    if len(text) > _LARGEST_TEXT:
        raise InputError(f"{source} is too large: the limit is {_LARGEST_TEXT >> 20} MiB")
    may_be_commas = "." not in text and _COMMA_IN_A_NUMBER.search(text)
    marks = [decimal] if decimal else [".", ","] if may_be_commas else ["."]
    readings = [
        list(_lines(_COMMA_IN_A_NUMBER.sub(".", text) if mark == "," else text)) for mark in marks
    ]
    fitting = [found for lines in readings if (found := _fitted(lines, counts))]
    if not fitting:
        raise _misfit(readings[0], source, max(counts))
    before_commas = [cells[0] for cells in fitting[0].cells]
    could_number_rows = len(set(before_commas)) == len(before_commas) > 1
    if len(fitting) > 1 and could_number_rows and len(fitting[1].cells[0]) == 1:
        raise InputError(
            f"{source}: a comma may part two numbers or be the decimal mark. "
            "Give --decimal point or --decimal comma"
        )
    return fitting[-1]


def _lines(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        bare = _OPENING.sub(lambda match: match[0] if "nan(" in match[0].lower() else " ", line)
        tokens = [(token, plain_numeral(token)) for token in _TOKEN.findall(bare)]
        if tokens and not line.lstrip().startswith(("#", "%")):
            numerals = [numeral for _, numeral in tokens if numeral]
            yield Line(number, numerals, tuple(token for token, numeral in tokens if not numeral))


def _candidates(lines: list[Line]) -> list[list[Line]]:
    worded = [line for line in lines if line.words and line.numerals]
    wordings = [(), *(words for words, _ in Counter(x.words for x in worded).most_common(1))]
    alike = [[line for line in lines if line.numerals and line.words == w] for w in wordings]
    return [group for group in (*alike, worded) if group]


def _fitted(lines: list[Line], counts: Collection[int]) -> Printout | None:
    for group in _candidates(lines):
        widths = {len(line.numerals) for line in group}
        if len(group) in counts and len(widths) == 1:
            rows = [(line.numerals, line.number) for line in group]
        else:
            rows = [([numeral], line.number) for line in group for numeral in line.numerals]
        if len(rows) in counts:
            cells, numbers = map(list, zip(*rows, strict=True))
            return Printout(cells, numbers, _passed_over(lines, group))
    return None


def _passed_over(lines: list[Line], group: list[Line]) -> list[str]:
    taken = {line.number for line in group}
    left = [line.number for line in lines if line.number not in taken]
    more = f" and {len(left) - 1:,} more" if left[1:] else ""
    return [f"passed over line {left[0]}{more}"] if left else []


def _misfit(lines: list[Line], source: str, rows: int) -> InputError:
    group = next(iter(_candidates(lines)), [])
    found = sum(len(line.numerals) for line in group)
    notes = "".join(f" ({note})" for note in _passed_over(lines, group))
    return InputError(
        f"{source} has {found:,} results for {rows:,} rows{notes}. Give one for each row, or a "
        "column 'row' with the rows' numbers"
    )
