"""Another program's results as columns: from a list, a table, JSON, or a printout with no header.

One rule serves the printouts of every language. Brackets, commas and spaces only part the numbers.
Lines of numbers alone are the results; failing that, the lines with the commonest wording are.
They must hold one number for each row of the table, or be one line for each row.
"""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...files import ReadOptions, Table, parse_json, read_table, source_name
from ...files.cells import is_blank
from ...files.reader import table_in
from ...files.text import decode, read_bytes
from ...number import InputError
from ...number.inputs import is_sequence, show, vector
from ..results import PLAIN
from .records import FORMAT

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


class Columns(NamedTuple):
    """The `cells` of each column. `table` is where they come from, if the columns have names."""

    source: str
    cells: dict[str, list[Any]]
    place: Callable[[int, str], str]
    notes: list[str]
    table: Table | None = None

    @property
    def length(self) -> int:
        """The number of cells in each column."""
        return len(next(iter(self.cells.values())))

    def find(self, *names: str) -> str | None:
        """Return the first of these columns that is there."""
        if self.table is not None:
            return self.table.find(*names)
        return next((name for name in names if name in self.cells), None)

    def listing(self) -> str:
        """Return the first names, for a message."""
        listed = ", ".join(map(show, list(self.cells)[:20]))
        return f"{listed}, ..." if len(self.cells) > 20 else listed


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


def wrong_count(source: str, results: int, rows: int, notes: list[str] | None = None) -> InputError:
    """Return the error for results that are too few or too many."""
    remarks = "".join(f" ({note})" for note in notes or ())
    return InputError(
        f"{source} has {results:,} results for {rows:,} rows{remarks}. Give one for each row, or a "
        "column 'row' with the rows' numbers"
    )


def read_columns(
    results: Any, counts: Collection[int], names: list[str], options: ReadOptions
) -> Columns:
    """Return the columns of the results.

    `counts` are the possible numbers of rows, and any of `names` shows that a line is a header.
    """
    if isinstance(results, str | os.PathLike):
        content, source = read_bytes(results), source_name(results)
        if Path(results).suffix.lower() not in (".json", ".jsonl"):
            return _in_file(content, source, counts, names, options)
        entries = _json_content(decode(content, source, options.encoding), source)
        return read_columns(entries, counts, names, options)._replace(source=source)
    if is_sequence(results) and not hasattr(results, "columns"):
        results = vector(results, "results", lambda entry, _: entry)
        if not any(isinstance(entry, Mapping) or is_sequence(entry) for entry in results):
            return Columns("results", {"": list(results)}, lambda i, _: f"results[{i}]", [])
    return _of_table(read_table(results))


def _in_file(
    content: bytes, source: str, counts: Collection[int], names: list[str], options: ReadOptions
) -> Columns:
    """Read a table if the file or the options show that it is one, and otherwise a printout."""
    text = table = None
    if replace(options, encoding=None, decimal=None) == ReadOptions():
        with suppress(InputError):  # it may be a workbook
            text = decode(content, source, options.encoding)
    if text is None:
        return _of_table(table_in(content, source, options))
    plain = text.rstrip("\n").split("\n")
    if len(plain) in counts and options.decimal is None and all(map(PLAIN.fullmatch, plain)):
        return Columns(source, {"column 1": plain}, lambda i, _: f"{source}, line {i + 1}", [])
    try:
        table = table_in(content, source, options)
    except InputError:
        first = re.findall(r"[\w.]+", text.lstrip().partition("\n")[0])
        if len(first) > 1 and set(first) & set(names) and not any(map(plain_numeral, first)):
            raise  # it has a header, so the reader's cause is the true one
    if table is not None and not _may_have_a_header(table):
        table = None
    fits = table is not None and len(table) in counts
    if table is not None and (table.find(*names) or (fits and _has_only_words(table))):
        return _of_table(table)
    try:
        return _printout(text, source, counts, options.decimal)
    except InputError:
        if table is None or not fits or not (table.row_labels or len(table.columns) > 1):
            raise
        return _of_table(table)  # pandas heads its columns with numbers


def _may_have_a_header(table: Table) -> bool:
    """The table's reader takes some printed floats for words, and so a first result for a name."""
    words = [word for word in _words(table) if not word.isdecimal()]
    numerals = [numeral for numeral in map(plain_numeral, words) if numeral]
    is_result = any(text[-1].isdigit() for text in numerals) or 0 < len(numerals) == len(words)
    return table.has_header and not is_result and not table.columns[-1].endswith(("=", ":"))


def _has_only_words(table: Table) -> bool:
    """Tell names from a title such as "7-element Vector"."""
    return not any(word[:1].isdigit() for word in _words(table))


def _words(table: Table) -> list[str]:
    return [word.strip("[](),") for name in table.columns for word in name.split()]


def _of_table(table: Table) -> Columns:
    cells = {name: table.texts(name) for name in table.columns}
    return Columns(table.source, cells, table.place, table.notes, table)


def _json_content(text: str, source: str) -> Any:
    if source.lower().endswith(".json"):
        content = parse_json(text, source)
        if not isinstance(content, list | dict):
            raise InputError(f"{source} must hold a list of results, not {show(content)}")
        return content
    lines = enumerate(text.split("\n"), 1)
    entries = [parse_json(line, source, number) for number, line in lines if line.strip()]
    has_header = entries and isinstance(entries[0], dict) and entries[0].get("format") == FORMAT
    return entries[1:] if has_header else entries  # a copy of the table may have results added


def _printout(text: str, source: str, counts: Collection[int], decimal: str | None) -> Columns:
    if factor := _COMMON_FACTOR.search(text):
        raise InputError(
            f"{source} shows its numbers under the common factor {factor[1]}, a scale that "
            r"costs the smaller ones their digits. Print them with fprintf('%.17g\n', x)"
        )
    if len(text) > _LARGEST_TEXT:
        raise InputError(f"{source} is too large: the limit is {_LARGEST_TEXT >> 20} MiB")
    readings = [] if decimal == "," else [list(_lines(text))]
    may_be_comma = not decimal and "." not in text and _COMMA_IN_A_NUMBER.search(text)
    if decimal == "," or may_be_comma:
        readings.append(list(_lines(_COMMA_IN_A_NUMBER.sub(".", text))))
    fitting = [found for lines in readings if (found := _fitted(lines, source, counts))]
    if not fitting:
        group = next(iter(_candidates(readings[0])), [])
        results = sum(len(line.numerals) for line in group)
        raise wrong_count(source, results, max(counts), _passed_over(readings[0], group))
    before_commas = fitting[0].cells["column 1"]
    could_number_rows = len(set(before_commas)) == len(before_commas) > 1
    if len(fitting) > 1 and could_number_rows and len(fitting[1].cells) == 1:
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


def _fitted(lines: list[Line], source: str, counts: Collection[int]) -> Columns | None:
    for group in _candidates(lines):
        rows = group
        if len(group) not in counts or len({len(line.numerals) for line in group}) > 1:
            rows = [line._replace(numerals=[x]) for line in group for x in line.numerals]
        if len(rows) in counts:
            break
    else:
        return None
    columns = zip(*(row.numerals for row in rows), strict=True)
    cells = {f"column {j}": list(column) for j, column in enumerate(columns, 1)}
    notes = _passed_over(lines, group)
    return Columns(source, cells, lambda i, _: f"{source}, line {rows[i].number}", notes)


def _passed_over(lines: list[Line], group: list[Line]) -> list[str]:
    taken = {line.number for line in group}
    left = [line.number for line in lines if line.number not in taken]
    more = f" and {len(left) - 1:,} more" if left[1:] else ""
    return [f"passed over line {left[0]}{more}"] if left else []
