import io

import pytest
from support import EXAMPLES

from exactR.cli.display import print_table
from exactR.cli.main import main


def test_a_wide_table_comes_in_parts_that_repeat_its_keys(capsys):
    print_table(["cell", "a", "b", "c"], [["first", *(digit * 40 for digit in "123")]], keys=1)
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if "first" in line]
    assert rows == [["first", "1" * 40, "2" * 40], ["first", "3" * 40]]


def test_the_areas_fit_100_columns(exactr):
    run = exactr("independence", EXAMPLES / "nhanes.csv", "--by", "county", "--no-pool")
    assert "4.25883169795955" in run.out and max(map(len, run.out.splitlines())) <= 100


@pytest.mark.parametrize(("breaks", "status"), [("write", 141), ("flush", 1)])
def test_a_closed_pipe_does_not_pass_a_failed_check(breaks, status, exactr, tmp_path, monkeypatch):
    spec, table, results = (tmp_path / name for name in ("s.toml", "t.jsonl", "r.txt"))
    spec.write_text('function = "special.hyp2f1"\n[[case]]\na = 1\nb = 1\nc = 2\nz = -1\n')
    results.write_text("0.7\n")
    exactr("golden", spec, "-o", table)

    def broken(*_):
        raise BrokenPipeError

    with open(tmp_path / "out", "w") as file:
        pipe = type("Pipe", (io.StringIO,), {breaks: broken, "fileno": lambda _: file.fileno()})
        monkeypatch.setattr("sys.stdout", pipe())
        assert main(["score", str(table), str(results), "--max-ulps", "1"]) == status
