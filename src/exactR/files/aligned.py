"""Columns set apart by spaces, as printed by R and pandas or typed by hand."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from .cells import is_numeral
from .limits import MAX_COLUMNS, check_size
from .remarks import FOOTNOTE, SENTENCE

_WORD = re.compile(r'"[^"]*"|\S+')
_PHRASE = re.compile(r'"[^"]*"|\S+(?: (?!")\S+)*')  # words joined by single spaces
_RULE = re.compile(r"\s*[-=_+]{2}[-=_+\s]*")

Span = tuple[int, int]


def looks_aligned(sample: list[str]) -> bool:
    """Tell columns set apart by spaces from delimited text and from one column of phrases."""
    lines = [line for line in sample if not _RULE.fullmatch(line)]
    rows = [_WORD.findall(line) for line in lines]
    body = rows[len(rows) // 2 :]
    if not body or 2 * sum(len(row) > 1 for row in body) <= len(body):
        return False
    delimited = [any(map(_holds_delimiter, row)) for row in body]
    if 2 * sum(delimited) > len(body):
        return False
    if 2 * sum("  " in line.strip() for line in lines[len(rows) // 2 :]) >= len(body):
        return True
    width = _usual_length(body)
    if any(len(row) != width for row in body[:-1]):
        return False
    numbered = all(is_numeral(row[0].strip('"')) for row in body)
    is_quoted = all(any(word.startswith('"') for word in row) for row in body)
    if len(rows[0]) == 1 and not (numbered or is_quoted):  # one name over phrases: "under 18"
        return (
            len(rows) > 2
            and all(map(is_numeral, (row[-1] for row in body)))
            and not any(map(is_numeral, rows[1]))
        )
    return True


def split_aligned(lines: list[str], source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells."""
    numbered = [
        (number, line.rstrip().expandtabs())
        for number, line in enumerate(lines, 1)
        if line.strip() and not _RULE.fullmatch(line)
    ]
    sample = [line[:20_000] for _, line in numbered[:200]]
    body = middle([line for line in sample if not FOOTNOTE.match(line)] or sample)
    top = next((k for k, line in enumerate(sample) if _is_written_like(line, body)), 0)
    end = len(numbered)
    while end > top + 1 and FOOTNOTE.match(numbered[end - 1][1]):
        end -= 1
    sample = sample[top:end]
    pattern, columns = _WORD, []
    if any("  " in line for line in sample):
        pattern = max((_PHRASE, _WORD), key=lambda pattern: _evenness(pattern, sample))
        columns = _columns(pattern, sample)
    for k, (number, line) in enumerate(numbered):
        if not top <= k < end:  # running text stays whole; indented, it stands over the columns
            yield number, ["", line] if line[0] == " " and " " not in line.strip() else [line]
            continue
        found = list(islice(pattern.finditer(line), MAX_COLUMNS + 1))
        check_size(source, 1, len(found))
        yield number, [_unquoted(cell) for cell in _placed(found, columns)]


def middle(lines: list[str]) -> list[str]:
    """Return lines from the middle on, which are neither titles nor footnotes."""
    return lines[len(lines) // 2 : 3 * len(lines) // 4 + 1]


def _is_written_like(line: str, body: list[str]) -> bool:
    """Tell whether a line has the body's quotes, its alignment, or its number of words."""
    words, lower = list(_WORD.finditer(line)), [list(_WORD.finditer(text)) for text in body]
    if "  " in line.strip():
        return True
    if all('"' in text for text in body):
        return '"' in line
    if SENTENCE.search(line) and not any(map(SENTENCE.search, body)):
        return False
    if any("  " in text for text in body):
        starts, ends = ({word.span()[k] for row in lower for word in row} for k in (0, 1))
        return len(words) > 1 and (
            all(word.start() in starts for word in words)
            or all(word.end() in ends for word in words[len(words) > 2 :])  # a label may stand left
        )
    return len(words) > 1 and len(lower[-1]) - len(words) in (0, 1)


def _holds_delimiter(word: str) -> bool:
    if word.startswith('"') and word.endswith('"') and word.count('"') == 2:
        return False
    return ";" in word or "," in (word[0], word[-1]) or ("," in word and not is_numeral(word))


def _usual_length(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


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
