import json

import pytest
from support import EXAMPLES

import exactR as xr

# Bickel, Hammel and O'Connell (1975): men admitted and rejected, then women.
BERKELEY = {
    "A": [[512, 313], [89, 19]], "B": [[353, 207], [17, 8]], "C": [[120, 205], [202, 391]],
    "D": [[138, 279], [131, 244]], "E": [[53, 138], [94, 299]], "F": [[22, 351], [24, 317]],
}  # fmt: skip
TABLE = [[3, 0], [1, 4]]


@pytest.fixture
def wide(tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text("sex,yes,no\nf,3,0\nm,1,4\n")
    return path


def test_one_table(exactr, wide):
    run = exactr("independence", wide, "--json", "--exact", "--digits", 4)
    assert "8 observations of sex (f, m) by columns (yes, no)" in run.err
    (area,) = json.loads(run.out)["areas"]
    assert (area["chi_squared_fraction"], area["df"], area["p_value"]) == ("24/5", 1, "0.02846")
    assert area["direct"] == {
        "log": "1.928", "value": "6.873", "fraction": "378/55",
        "strength": "positive", "favours": "association",
    }  # fmt: skip
    assert "association: positive" in exactr("independence", wide).out
    assert "21/4" in exactr("independence", wide, "--sampling", "rows", "--exact").out


def test_long_rows_by_area(exactr, tmp_path):
    path = tmp_path / "long.csv"
    lines = [
        f"{dept},{gender},{result},{table[i][j]}"
        for dept, table in BERKELEY.items()
        for i, gender in enumerate("MF")
        for j, result in enumerate(["in", "out"])
    ]
    path.write_text("\n".join(["Dept,Gender,Admit,Freq", *lines]))
    run = exactr("independence", path, "--by", "dept", "--given", "none", "--digits", 21)
    assert "All areas pooled: ln B = -4.39963872368124115230 (independence: strong)" in run.out
    assert xr.tables.Pooled([BERKELEY["B"]]).bayes_factor().log().digits(21) in run.out


def test_the_pooled_model_can_be_left_out(exactr):
    run = exactr("independence", EXAMPLES / "nhanes.csv", "--by", "county", "--no-pool", "--json")
    report = json.loads(run.out)
    assert "pooled" not in report
    assert report["areas"][0]["direct"]["log"] == "4.25883169795955"


def test_sensitivity_and_bootstrap(exactr, tmp_path):
    path = tmp_path / "areas.csv"
    path.write_text("town,sex,yes,no\na,f,3,0\na,m,1,4\n")
    words = ["independence", path, "--by", "town", "--sensitivity", "--bootstrap", 4, "--seed", 7]
    report = json.loads(exactr(*words, "--json", "--digits", 3).out)
    expected = xr.tables.Pooled([TABLE], 10, 10).bayes_factor().log().digits(3)
    last = {"model": "pooled", "k": "10", "nu": "10", "area": "a", "log": expected}
    assert report["sensitivity"][-1] == last
    sd = xr.tables.bootstrap([TABLE], model="pooled", n=4, seed=7).sd()[0]
    assert report["areas"][0]["pooled_bootstrap_sd"] == pytest.approx(sd, rel=0.01)
    assert "pooled sd" in exactr(*words, "--digits", 3).out


@pytest.mark.parametrize(
    "words",
    [["--k", "0"], ["--nu", "x"], ["--given", "rest"], ["--by", "town"], ["--bootstrap", "1"],
     ["--sampling", "normal"], ["--sampling", "rows", "--sensitivity"]],
)  # fmt: skip
def test_bad_options(exactr, wide, words):
    run = exactr("independence", wide, *words)
    assert (run.status, run.out) == (2, "")
    assert words[0].removeprefix("--") in run.err.splitlines()[-1]


def test_too_much_data(exactr, tmp_path):
    path = tmp_path / "huge.csv"
    path.write_text("town,sex,yes,no\na,f,3000000000,0\na,m,1,4\n")
    run = exactr("independence", path, "--by", "town")
    assert run.status == 3
    assert "--no-pool" in run.err
