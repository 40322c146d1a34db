import json

import pytest
from support import EXAMPLES

import exactR as xr


def saved(tmp_path, text, name="bins.csv"):
    path = tmp_path / name
    path.write_text(text)
    return path


def test_a_table_with_its_options(exactr, tmp_path):
    path = saved(tmp_path, "hour;Count\nnight;3\nmorning;0\nnoon;5\nevening;1\n")
    options = "--band", "1,4,1", "--edges", "wrap", "--prior", "0.5", "--interval", "0.9"
    run = exactr("smooth", path, *options, "--json", "--digits", 8)
    histogram = xr.smoothed_histogram("1/2", xr.banded(4, [1, 4, 1], "wrap"), [3, 0, 5, 1])
    assert "9 observations in bins (night, morning, noon, evening)" in run.err
    assert json.loads(run.out)["bins"][2] == {
        "bin": "noon",
        "count": "5",
        "mean": histogram.mean()[2].digits(8),
        "sd": histogram.sd()[2].digits(8),
        "lower": histogram.quantile(2, "0.05").digits(8),
        "upper": histogram.quantile(2, "0.95").digits(8),
    }


def test_json_under_any_name_and_a_bare_column_agree(exactr, tmp_path):
    model = '{"b": 1, "G": [[0.75, 0.25], [0.25, 0.75]], "counts": [1, 0]}'
    run = exactr("smooth", saved(tmp_path, model, "model.txt"), "--exact")
    assert "13/24" in run.out
    assert exactr("smooth", saved(tmp_path, "1\n0\n"), "--exact").out == run.out


def test_a_tally_that_skips_empty_bins_is_pointed_out(exactr, tmp_path):
    assert "line 4" in exactr("smooth", saved(tmp_path, "x,count\n0,1\n1,2\n3,1\n")).err
    assert "evenly" not in exactr("smooth", EXAMPLES / "discoveries.csv").err


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x,y\n1,2\n2,3\n", [], "--count"),
        ("x,count\na,2\na,3\n", [], "the bin 'a' has 2 rows"),
        ("x,count\na,2\nb,-3\n", [], "line 3"),
        ("x,count\na,2\nb,3\n", ["--band", "1,1"], "odd number"),
        ('{"b": 1, "G": [[1]]}', [], 'no key "counts"'),
        ('{"b": 1, "G": [[1]], "counts": [1]}', ["--band", "1"], "are for tables"),
    ],
)
def test_bad_files_are_explained(exactr, tmp_path, text, options, message):
    run = exactr("smooth", saved(tmp_path, text), *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
