import json

import pytest
from support import EXAMPLES

SPEC = EXAMPLES / "hyp2f1.toml"


def test_a_table_is_written(exactr, tmp_path):
    run = exactr("golden", SPEC, "-o", tmp_path / "t.jsonl", "--jobs", 2, "--json")
    assert (run.status, json.loads(run.out)["rows"]) == (0, 40)
    first = json.loads((tmp_path / "t.jsonl").read_text().splitlines()[1])
    assert first["value_digits"].startswith("3.950425914539975318")


def test_the_budget_reaches_the_workers_and_refused_rows_stay(exactr, tmp_path):
    run = exactr("golden", SPEC, "-o", tmp_path / "t.csv", "--jobs", 2, "--seconds", "1e-9")
    assert run.status == 0 and "40 refused" in run.out and "Row 0: too costly" in run.err
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 42


def test_the_functions_are_listed(exactr):
    assert json.loads(exactr("golden", "--functions", "--json").out)["psi"] == ["q", "s", "t"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([SPEC], "-o FILE"),
        ([SPEC, "-o", "t.txt"], "must end in .jsonl"),
        ([SPEC, "-o", "absent/t.csv"], "cannot write"),
        ([SPEC, "-o", "t.csv", "--jobs", 0], "jobs must be"),
        ([SPEC, "-o", "t.csv", "--scheduler", " "], "scheduler must be an address"),
        (["absent.toml", "-o", "t.csv"], "cannot read absent.toml"),
    ],
)
def test_bad_input_leaves_no_file(words, message, exactr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = exactr("golden", *words)
    assert run.status == 2 and message in run.err
    assert not list(tmp_path.iterdir())


def test_the_advice_on_a_specs_encoding_works(exactr, tmp_path):
    spec, table = tmp_path / "spec.toml", tmp_path / "t.jsonl"
    text = 'function = "betainc"\n[[case]]\nlabel = "更多参数"\na = 1\nb = 1\nx = 0.5\n'
    spec.write_bytes(("# 小" * 30 + "\n").encode() + text.encode("gbk"))
    assert "--encoding" in exactr("golden", spec, "-o", table).err
    spec.write_bytes(text.encode("gbk"))
    assert exactr("golden", spec, "-o", table, "--encoding", "gbk").status == 0
    assert json.loads(table.read_text().splitlines()[1])["label"] == "更多参数"
