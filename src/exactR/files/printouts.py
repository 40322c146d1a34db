"""Text that shows a table and was not saved as one. Markdown is read; the rest is refused."""

import re
from collections.abc import Iterator
from itertools import takewhile

from ..number import InputError
from .cells import Grid, is_numeral
from .options import SPACES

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


def refuse_printout(lines: list[str], source: str) -> None:
    """Refuse markup and a console's printout, by name."""
    text = "".join(line[:500] for line in lines[:200] + lines[200:][-5:])[:_SAMPLE]
    for kind, start in _MARKUP.items():
        if re.match(start, text, re.IGNORECASE):
            raise InputError(f"{source} is {kind}, which is not read as a table. {_SAVE}")
    for kind, sign in _PRINTOUTS.items():
        if re.search(sign, text, re.MULTILINE):
            raise InputError(f"{source} is a console's printout of {kind}. {_SAVE}")


def refuse_unrepeated_labels(grid: Grid) -> None:
    """Refuse a first column whose gaps mean "as above": they would pass for missing values."""
    rows = [row for row in grid.rows if row.extent > 2 and is_numeral(row.cells[row.extent - 1])]
    labels = [row.cells[0] for row in rows]
    gaps = [rows[k] for k in range(1, len(rows)) if labels[k] == "" != labels[k - 1]]
    if len(gaps) > 1 and len(set(labels)) == len(labels) - labels.count("") + 1:
        kind = (
            "a console's printout or a pivot table" if grid.delimiter == SPACES else "a pivot table"
        )
        raise InputError(
            f"{grid.place(gaps[0])}: the empty cell seems to repeat the label above, as in "
            f"{kind}. Write each row's labels out, or NA where one is missing"
        )


def markdown_rule(lines: list[str], source: str) -> int | None:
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


def split_markdown(lines: list[str], rule: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the numbers and cells of a Markdown table's lines, in which \\| stands for |."""
    for k, line in enumerate(takewhile(lambda text: "|" in text, lines[rule - 1 :]), rule):
        if k != rule + 1:
            cells = re.split(r"(?<!\\)\|", line.strip().removeprefix("|"))
            cells = cells[:-1] if cells[-1] == "" else cells
            yield k, [re.sub(r"\\([|_*<>])|\*\*|`", r"\1", cell) for cell in cells]
