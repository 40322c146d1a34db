import io
import json

import pytest
from support import EXAMPLES

from exactR.scoring import golden


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("golden") / "hyp2f1.jsonl"
    golden.make(EXAMPLES / "hyp2f1.toml", path)
    return path


@pytest.fixture(scope="module")
def rows(table):
    return [(row.number, row.inputs["z"], row.value.nearest) for row in golden.load(table).rows]


def test_a_real_error_of_scipy_is_found(exactr, table):
    run = exactr("score", table, "--call", "scipy.special:hyp2f1", "--max-ulps", 1000, "--json")
    card = json.loads(run.out)
    assert run.status == 1 and card["median_ulps"] < 100
    assert card["worst"][0]["inputs"] == {"a": 100, "b": 100, "c": 300, "z": -0.5}
    assert card["worst"][0]["correct_digits"] < 3


@pytest.mark.parametrize(
    ("name", "header", "line"),
    [
        ("r.txt", "", "{2!r}"),
        ("r.txt", "", "{3}"),
        ("r.txt", "my results\n", "{2:.16E}"),
        ("r.csv", "row,z,mine\n", "{0},{1:g},{2:.17g}"),
        ("r.csv", "Row;Result\n", "{0};{4}"),
        ("r.txt", "row  value\n", "{0:3}  {3}"),
        ("r.jsonl", "", '{{"row": {0}, "value": {2!r}}}'),
        ("r.jsonl", "", "{2!r}"),
    ],
)
def test_results_as_programs_print_them(name, header, line, exactr, table, rows, tmp_path):
    lines = [line.format(*row, row[2].hex(), repr(row[2]).replace(".", ",")) for row in rows]
    (tmp_path / name).write_text(header + "\n".join(lines))
    run = exactr("score", table, tmp_path / name, "--max-ulps", 0.5)
    assert run.status == 0 and "40 correctly rounded" in run.out, run.err


@pytest.mark.parametrize("bad", ["nan", "-nan", "NA", "inf", "nan(ind)"])
def test_nan_from_a_pipe_never_passes(bad, exactr, table, rows, monkeypatch):
    lines = [bad, *(repr(value) for _, _, value in rows[1:])]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(lines)))
    run = exactr("score", table, "-", "--max-ulps", "inf")
    assert run.status == 1 and "FAILED: 1 of 40" in run.out, run.err


def test_a_row_without_a_result_fails(exactr, table, rows, tmp_path):
    (tmp_path / "r.csv").write_text(
        "row,result\n" + "".join(f"{n},{v!r}\n" for n, _, v in rows[:0:-1])
    )
    run = exactr("score", table, tmp_path / "r.csv", "--max-ulps", 1)
    assert run.status == 1 and "first in row 0 (no result)" in run.out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.0\n2.0\n", "2 results for 40 rows"),
        ("row,result\n0,1\n0,2\n", "line 3, column 'row': row 0 is given twice"),
        ("row,z,result\n0,0.25,1\n", "is not the input of row 0"),
        ("row,p,q\n0,1,1\n", "--column"),
        ("row,result\n0,oops\n", "line 2, column 'result'"),
    ],
)
def test_results_that_do_not_fit(text, message, exactr, table, tmp_path):
    (tmp_path / "r.csv").write_text(text)
    run = exactr("score", table, tmp_path / "r.csv")
    assert run.status == 2 and message in run.err


def test_an_exception_counts_as_nan(exactr, table):
    run = exactr("score", table, "--call", "math:sqrt", "--max-ulps", 1)
    assert run.status == 1 and "40 results are NaN, first in row 0 (TypeError" in run.out


@pytest.mark.parametrize(
    "words",
    [[], ["--call", "math:absent"], ["--call", "math:pi"], ["--call", "math:sqrt", "--log"]],
)
def test_bad_usage(words, exactr, table):
    assert exactr("score", table, *words).status == 2


def test_the_column_is_named_and_lines_are_short(exactr, table, rows, tmp_path):
    (tmp_path / "r.csv").write_text("row,mine\n" + "".join(f"{n},{v / 3}\n" for n, _, v in rows))
    run = exactr("score", table, tmp_path / "r.csv")
    assert "40 rows scored from 'mine'" in run.out and max(map(len, run.out.split("\n"))) <= 100
    assert json.loads(exactr("score", table, tmp_path / "r.csv", "--json").out)["column"] == "mine"


def test_a_module_that_exits_as_it_is_imported_is_no_pass(exactr, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "leaves_at_once.py").write_text("raise SystemExit(0)")
    assert exactr("score", table, "--call", "leaves_at_once:f", "--max-ulps", 1).status == 2


def test_rows_where_conventions_differ_are_named(exactr, tmp_path):
    spec = {"function": "hyp2f1", "grid": {"a": [-3, -2], "b": 2, "c": -3, "z": -0.5}}
    golden.make(spec, tmp_path / "t.csv")
    run = exactr("score", tmp_path / "t.csv", "--call", "scipy.special:hyp2f1")
    assert "Note: row 0: conventions differ" in run.out
