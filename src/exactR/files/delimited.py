"""Text as rows of cells, split at the delimiter that fits it best."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import dropwhile, islice, takewhile

from ..number import InputError
from .aligned import looks_aligned, middle, split_aligned
from .cells import Grid, Row, is_numeral, tidy
from .limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, check_size
from .options import SPACES, ReadOptions
from .printouts import markdown_rule, refuse_printout, split_markdown
from .remarks import FOOTNOTE

_DELIMITERS = "\t;,"  # on a tie the first wins: commas also serve inside numbers and labels
_DECLARATION = re.compile(r'"?sep=(.)"?[ \t;,]*\n', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]+,\d+")
_SAMPLE_LINES = 200


def split_text(text: str, source: str, options: ReadOptions) -> Grid:
    """Return the rows of delimited, aligned or Markdown text, from any given header's line."""
    if text.count("\n") > 2 * MAX_ROWS:  # there may be an empty line after each
        check_size(source, text.count("\n"), 1)
    declared = _DECLARATION.match(text)
    lines = io.StringIO(text).readlines()
    skipped = max(1 if declared else 0, (options.header_line or 1) - 1)
    lines[:skipped] = ["\n"] * min(skipped, len(lines))
    if options.delimiter in (None, "|") and "|" in text and (rule := markdown_rule(lines, source)):
        return Grid(source, _filled_rows(split_markdown(lines, rule), source), delimiter="|")
    if options.delimiter is None:
        refuse_printout(lines, source)
    delimiter = options.delimiter or (declared[1] if declared else _detect(lines, options.decimal))
    separators = max(
        (line.count(delimiter) for line in lines if len(line) > MAX_COLUMNS), default=0
    )
    check_size(source, 1, 0 if delimiter == SPACES else separators)
    if delimiter == SPACES:
        records = split_aligned(lines, source)
    else:
        records = _records(lines, "\0" if delimiter == "none" else delimiter, source)
    return Grid(source, _filled_rows(records, source), delimiter=delimiter)


def _filled_rows(records: Iterable[tuple[int, list[str]]], source: str) -> list[Row]:
    tidied = lru_cache(maxsize=2**16)(tidy)  # equal cells then share one string
    rows: list[Row] = []
    width = 0
    for line, record in records:
        cells = list(map(tidied, record))
        if any(cells):
            rows.append(Row(line, cells))
            if len(cells) > width or len(rows) % 64 == 0:
                width = max(width, len(cells))
                check_size(source, len(rows), width)
    return rows


def _records(lines: list[str], delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    # A last line of our own shows whether a quote was left open: it is swallowed if so.
    reader = csv.reader([*lines, "\n", "end"], delimiter=delimiter, skipinitialspace=True)
    line = 1
    callers_limit = csv.field_size_limit(MAX_FILE_BYTES)
    try:
        for record in reader:
            if reader.line_num <= len(lines):
                yield line, record
            elif line <= len(lines):
                raise InputError(f"{source}, line {line}: a quotation mark is never closed")
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}") from None
    finally:
        csv.field_size_limit(callers_limit)


def _detect(lines: list[str], decimal: str | None) -> str:
    filled = (line[:20_000].rstrip("\n") for line in lines if line.strip())
    sample = list(islice(filled, _SAMPLE_LINES))
    sample = [line for line in sample if line[0] != "#" and not FOOTNOTE.match(line)] or sample
    unquoted = re.sub(r'"[^"]*"', "q", "\n".join(sample)).split("\n")
    marks = (
        _DELIMITERS.replace(",", "") if _commas_are_in_numbers(middle(unquoted)) else _DELIMITERS
    )
    best = max(marks, key=lambda delimiter: _fit(unquoted, delimiter, decimal))
    share = _fit(unquoted, best, decimal)[0]
    pipes = {line.count("|") for line in sample}  # in every line alike they join no levels
    if share < 1 and len(pipes) == 1 < len(sample) and pipes != {0}:
        return "|"
    if share < 1 and not _is_tabbed(sample) and looks_aligned(sample):
        return SPACES
    if share == 0 or (share < 0.5 and best not in unquoted[0] and best not in unquoted[-1]):
        return "none"
    return best


def _fit(lines: list[str], delimiter: str, decimal: str | None) -> tuple[float, int]:
    """Return the share of lines that the delimiter splits, and how many it splits alike."""
    split = [line for line in lines if delimiter in line.strip(" ")]
    if delimiter == "\t" and all(_tabs_are_padding(line) for line in split):
        return 0, 0
    only_in_numbers = all(_DECIMAL_COMMA.fullmatch(line.strip()) for line in split)
    if delimiter == "," and only_in_numbers and (decimal == "," or "," not in lines[0]):
        return 0, 0
    widths = Counter(line.count(delimiter) for line in split)
    return len(split) / len(lines), max(widths.values(), default=0)


def _commas_are_in_numbers(lines: list[str]) -> bool:
    is_split = any(all(mark in line.strip() for line in lines) for mark in "\t;")
    cells = (cell.strip() for line in lines for cell in re.split("[\t;]", line))
    return is_split and all(is_numeral(cell) for cell in cells if "," in cell)


def _is_tabbed(lines: list[str]) -> bool:
    """Tell whether the tabs are delimiters: in one run of lines, and as many in each."""
    counts = [line.count("\t") for line in dropwhile(lambda text: "\t" not in text.strip(), lines)]
    run = list(takewhile(bool, counts))
    return len(run) > 1 and len(set(run[1:])) == 1 and not any(counts[len(run) :])


def _tabs_are_padding(line: str) -> bool:
    return "\t" not in re.sub(r"[,;]\t+|\t(?=[,;])", "", line.strip())
