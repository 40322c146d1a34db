"""No input to the reader hangs, aborts the process or raises a foreign exception."""

import itertools
import math
import random
import re
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from dataclasses import fields
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from exactR import InputError
from exactR.files import ReadOptions, read_json, read_table, read_toml
from exactR.number.inputs import show

PIECES = [
    *',,,;;\t\t  \n\n\n\r"#.-|é\0[]{}=',
    *(
        "a",
        "b c",
        "1",
        "12",
        "1,191",
        "2.5",
        "1e9999",
        "NA",
        "Total",
        "Sum",
        "count",
        "(kg)",
        "sep=;\n",
    ),
    *("Source: x", "X", "Unnamed: 0", "---", "inf", "0x1p3", "1/0", "9" * 5000),
]
JUNK = [
    *(
        None,
        True,
        "",
        "Total",
        "a",
        b"a",
        1j,
        object(),
        [],
        [[]],
        {},
        {1: 2},
        {"a", "b"},
        -1,
        0,
        1,
        0.5,
    ),
    *(
        10**5000,
        math.nan,
        math.inf,
        Decimal("sNaN"),
        Decimal("1e999999999"),
        np.ones(2),
        np.int8(1),
    ),
    *(np.array(1), pd.NA, pd.DataFrame(), bytearray(b"1"), "\ud800", "\0"),
]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@contextmanager
def refusals_name(cause):
    """Allow a refusal, if its message has this pattern."""
    try:
        yield
    except InputError as error:
        assert re.search(cause, str(error)), error


def use_everything(source, options=None, cause=None):
    """Each refusal names the source, and that of a column's cell names its row and the column."""
    name = re.escape(str(source)) if isinstance(source, Path) else "the table"
    with refusals_name(cause or f"^{name}"):
        table = read_table(source, options)
        with refusals_name(f"^{name}.*column"):
            table.names_rows(table.columns[0], table.columns[1:])
        with refusals_name(f"^{name}.*--count"):
            table.count_column()
        for column, ask in itertools.product(
            table.columns, (table.labels, table.numbers, table.counts)
        ):
            with refusals_name(rf"^{name}, (line|row) \d+, column {re.escape(show(column))}: "):
                assert len(ask(column)) == len(table)


def test_random_text(tmp_path):
    rng, path = random.Random(1), tmp_path / "f"
    for _ in range(600):
        text = "".join(rng.choices(PIECES, k=rng.randrange(30)))
        path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8", "utf-16-le", "cp1252"])))
        use_everything(path, ReadOptions(header_line=rng.choice([None, None, 0, 2])))
        for read in (read_json, read_toml):
            with refusals_name(f"^{re.escape(str(path))}.*(not valid|not text)"):
                read(path)


def test_random_rows():
    rng = random.Random(2)
    for _ in range(1000):
        width = rng.randrange(4)
        rows = [rng.choices(JUNK, k=width) for _ in range(rng.randrange(5))]
        use_everything(rows)
        use_everything([dict(zip("abc", row, strict=False)) for row in rows])
    for junk in JUNK:
        use_everything(junk, cause="^the table|^a table must be|^cannot read")


@pytest.mark.parametrize("option", [field.name for field in fields(ReadOptions)])
def test_junk_options(option, tmp_path):
    (tmp_path / "f").write_text("a,b\n1,2\n")
    for junk in (*JUNK, "hex", "idna", "punycode", "undefined", "utf-32", "\\"):
        with refusals_name(f"^{option}"):
            options = ReadOptions(**{option: junk})
            use_everything(tmp_path / "f", options, cause=f"--{option.replace('_', '-')}")


def test_damaged_workbooks(tmp_path):
    pd.DataFrame({"a": [1, 2], "b": ["x", "y"]}).to_excel(tmp_path / "good.xlsx")
    good, rng = (tmp_path / "good.xlsx").read_bytes(), random.Random(3)
    for _ in range(50):
        at = rng.randrange(4, len(good))
        (tmp_path / "f").write_bytes(good[:at] + b"\xff" + good[at + rng.choice([1, 10**6]) :])
        use_everything(tmp_path / "f")


UNDER_A_CAP = """
import itertools, pathlib, resource, sys
from exactR import InputError
from exactR.files import read_table
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for source in [*pathlib.Path(sys.argv[1]).iterdir(), [itertools.count()]]:
    try:
        read_table(source).numbers("y")
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_refusals_past_the_limits_fit_under_a_cap_on_memory(tmp_path):
    with open(tmp_path / "bytes", "wb") as file:
        file.truncate(2**31)
    (tmp_path / "rows").write_text("1\n" * 5_000_000)
    (tmp_path / "columns").write_text("1," * 5_000_000)
    (tmp_path / "cells").write_text("a," * 90_000 + "\n" + "1,1\n" * 1000)
    (tmp_path / "digits").write_text("y\n" + "1" * 3_000_000)
    (tmp_path / "exponents").write_text("y\n" + "".join(f"{i}e999999\n" for i in range(1, 9999)))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "corners.xlsx")
    with zipfile.ZipFile(tmp_path / "unpacked.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = 2**30
    printed = subprocess.check_output([sys.executable, "-c", UNDER_A_CAP, tmp_path], text=True)
    assert [("the limit is" in line) for line in printed.splitlines()] == [True] * 9, printed
