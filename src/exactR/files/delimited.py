"""Text as rows of cells: delimited, aligned by spaces, or in Markdown.

A console's printout is refused, since it may have rounded or left out anything.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import dropwhile, islice, pairwise, takewhile

from ..number import InputError
from .cells import SAMPLE_ROWS, Grid, Row, is_numeral, tidy
from .layout import WORD, middle, table_span, without_comments
from .limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, check_size
from .options import SPACES, ReadOptions

_DELIMITERS = "\t;,"  # on a tie the first wins: commas also serve inside numbers and labels
_DECLARATION = re.compile(r'"?sep=(.)"?[ \t;,]*\n', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]+,\d+")
_PHRASE = re.compile(r'"[^"]*"|\S+(?: (?!")\S+)*')  # words joined by single spaces
_RULE = re.compile(r"\s*[-=_+]{2}[-=_+\s]*")

Span = tuple[int, int]
_SAVE = "Save the table itself as CSV, as with write.csv, to_csv or export delimited"
_MARKUP = {
    "JSON": r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:',
    "HTML or XML": r"\s*<(!doctype|\?xml|html|table|div|style)\b",
    "LaTeX": r"(?s:.*?)\\begin\{(tabular|longtable)",
    "RTF": r"\{\\rtf",
}
# A console rounds numbers, cuts labels short, and leaves out rows and columns.
_PRINTOUTS = {
    "a tibble or a data.table": r"^[#> ]*A tibble: |^ *(<(chr|fctr?|int|dbl|num|char|lgl)> *)+$",
    "a Polars frame": r"^shape: \(\d+, ?\d*\)$",
    "a pandas series": r"^(Name: .*, )?dtype: \w+$",
    "an array": r"^, , (.* = .*|\d+)\n\n|^ *\[,1\]|^(array\()?\[\[",
    "a table in a box": r"^(?=.*(-\+|\+-|\+=))[-+=| ]{5,}$(?=\n.*\|)|^ *-{3,}\|-+$|[│┃┆]",
    "a table with parts left out": r"^(\S+ +)*(\.\.\.|…)(  +\S+)+ *$|  \\$|\[ reached .*omitted",
    "a report's output": r"\A(\s*(##|#>) .*\n){3,}\s*\Z",
}
_MARKDOWN_RULE = re.compile(r"(?=.*\|)(?=\s*\||.*--)\s*\|?(\s*:?-+:?\s*\|)*(\s*:?-+:?)?\s*")
_SAMPLE = 2**15


def split_text(text: str, source: str, options: ReadOptions) -> Grid:
    """Return the rows of delimited, aligned or Markdown text, from any given header's line."""
    if text.count("\n") > 2 * MAX_ROWS:  # there may be an empty line after each
        check_size(source, text.count("\n"), 1)
    declared = _DECLARATION.match(text)
    lines = io.StringIO(text).readlines()
    skipped = max(1 if declared else 0, (options.header_line or 1) - 1)
    lines[:skipped] = ["\n"] * min(skipped, len(lines))
    if options.delimiter in (None, "|") and "|" in text and (rule := _markdown_rule(lines, source)):
        return Grid(source, _filled_rows(_split_markdown(lines, rule), source), delimiter="|")
    if options.delimiter is None:
        _refuse_printout(lines, source)
    delimiter = options.delimiter or (declared[1] if declared else _detect(lines, options.decimal))
    if delimiter == SPACES:
        records = _split_aligned(lines, source)
    else:
        long_lines = (line for line in lines if len(line) > MAX_COLUMNS)
        check_size(source, 1, max((line.count(delimiter) for line in long_lines), default=0))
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
    """Return the delimiter. `csv.Sniffer` knows no titles, decimal commas or aligned columns."""
    filled = (line[:20_000].rstrip("\n") for line in lines if line.strip())
    sample = without_comments(list(islice(filled, SAMPLE_ROWS)))
    unquoted = re.sub(r'"[^"]*"', "q", "\n".join(sample)).split("\n")
    marks = "\t;" if _commas_are_in_numbers(middle(unquoted)) else _DELIMITERS
    best = max(marks, key=lambda delimiter: _fit(unquoted, delimiter, decimal))
    share = _fit(unquoted, best, decimal)[0]
    pipes = {line.count("|") for line in sample}  # in every line alike they join no levels
    if share < 1 and len(sample) > 1 and len(pipes) == 1 and pipes != {0}:
        return "|"
    if share < 1 and not _is_tabbed(sample) and _looks_aligned(sample):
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


def _looks_aligned(sample: list[str]) -> bool:
    """Tell columns set apart by spaces from delimited text and from one column of phrases."""
    lines = [line for line in sample if not _RULE.fullmatch(line)]
    rows = [WORD.findall(line) for line in lines]
    body = rows[len(rows) // 2 :]
    if not body or 2 * sum(len(row) > 1 for row in body) <= len(body):
        return False
    delimited = [any(map(_holds_delimiter, row)) for row in body]
    if 2 * sum(delimited) > len(body):
        return False
    if 2 * sum("  " in line.strip() for line in lines[len(rows) // 2 :]) >= len(body):
        return True
    width = Counter(map(len, body)).most_common(1)[0][0]
    if any(len(row) != width for row in body[:-1]):
        return False
    numbered = all(is_numeral(row[0].strip('"')) for row in body)
    is_quoted = all(any(word.startswith('"') for word in row) for row in body)
    if len(rows[0]) == 1 and not (numbered or is_quoted):  # one name over phrases: "under 18"
        ends_in_numbers = all(is_numeral(row[-1]) for row in body)
        return len(rows) > 2 and ends_in_numbers and not any(map(is_numeral, rows[1]))
    return True


def _split_aligned(lines: list[str], source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells."""
    numbered = [
        (number, line.rstrip().expandtabs())
        for number, line in enumerate(lines, 1)
        if line.strip() and not _RULE.fullmatch(line)
    ]
    top, end = table_span([line for _, line in numbered])
    sample = [line[:20_000] for _, line in numbered[top : min(end, SAMPLE_ROWS)]]
    pattern, columns = WORD, []
    if any("  " in line for line in sample):
        pattern = max((_PHRASE, WORD), key=lambda pattern: _evenness(pattern, sample))
        columns = _columns(pattern, sample)
    for k, (number, line) in enumerate(numbered):
        if not top <= k < end:  # running text stays whole; indented, it stands over the columns
            is_indented_word = line[0] == " " and " " not in line.strip()
            yield number, ["", line] if is_indented_word else [line]
            continue
        found = list(islice(pattern.finditer(line), MAX_COLUMNS + 1))
        check_size(source, 1, len(found))
        yield number, [_unquoted(cell) for cell in _placed(found, columns)]


def _holds_delimiter(word: str) -> bool:
    if word.startswith('"') and word.endswith('"') and word.count('"') == 2:
        return False
    return ";" in word or "," in (word[0], word[-1]) or ("," in word and not is_numeral(word))


def _evenness(pattern: re.Pattern[str], lines: list[str]) -> tuple[int, int, int]:
    """Return how many lines have the usual width, how many lack one cell, and that width."""
    rows = [pattern.findall(line) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((widths[w], widths[w - 1], w) for w in widths), default=(0, 0, 0))


def _columns(pattern: re.Pattern[str], lines: list[str]) -> list[Span]:
    """Return the positions that each column covers in the full rows; none if they overlap."""
    rows = [[match.span() for match in pattern.finditer(line)] for line in lines]
    widths = Counter(map(len, rows))
    width = max((w for w, count in widths.items() if count > 1), default=0)
    full = [row for row in rows if len(row) == width]
    spans = [
        (min(s for s, _ in cells), max(e for _, e in cells)) for cells in zip(*full, strict=True)
    ]
    apart = all(left[1] < right[0] for left, right in pairwise(spans))
    return spans if apart else []


def _placed(found: list[re.Match[str]], columns: list[Span]) -> list[str]:
    """Put the cells of a row with gaps under their columns."""
    cells = [match[0] for match in found]
    if len(found) >= len(columns):
        return cells
    placed = [""] * len(columns)
    column = 0
    for match in found:
        while column < len(columns) and columns[column][1] <= match.start():
            column += 1
        if column == len(columns) or match.end() <= columns[column][0]:
            return cells
        placed[column] = match[0]
        column += 1
    return placed


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _refuse_printout(lines: list[str], source: str) -> None:
    """Refuse markup and a console's printout, by name."""
    text = "".join(line[:500] for line in lines[:200] + lines[200:][-5:])[:_SAMPLE]
    for kind, start in _MARKUP.items():
        if re.match(start, text, re.IGNORECASE):
            raise InputError(f"{source} is {kind}, which is not read as a table. {_SAVE}")
    for kind, sign in _PRINTOUTS.items():
        if re.search(sign, text, re.MULTILINE):
            raise InputError(f"{source} is a console's printout of {kind}. {_SAVE}")


def _markdown_rule(lines: list[str], source: str) -> int | None:
    """Return the place of the line under a Markdown table's header, if there is such a table."""
    rules = [
        k
        for k, line in enumerate(lines)
        if k and "|" in lines[k - 1] and len(line) < _SAMPLE and _MARKDOWN_RULE.fullmatch(line)
        if k == 1 or not re.search(r"\||\+-", lines[k - 2])
    ]
    if len(rules) > 1:
        raise InputError(
            f"{source} has Markdown tables at lines {rules[0]} and {rules[1]}. Save one by itself"
        )
    return rules[0] if rules else None


def _split_markdown(lines: list[str], rule: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the numbers and cells of a Markdown table's lines, in which \\| stands for |."""
    for k, line in enumerate(takewhile(lambda text: "|" in text, lines[rule - 1 :]), rule):
        if k != rule + 1:
            cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|"))
            cells = cells[:-1] if cells[-1] == "" else cells
            yield k, [re.sub(r"\\([|_*<>])|\*\*|`", r"\1", cell) for cell in cells]
