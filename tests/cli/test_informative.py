import json

import pytest
from support import EXAMPLES

import exactR as xr

TABLE, MODEL = EXAMPLES / "caries.csv", EXAMPLES / "caries.json"


def test_the_table_and_the_json_give_the_caries_values(exactr):
    options = "--json", "--digits", 30, "--lambda", "--w", "--interval", "0.95"
    run = exactr("informative", TABLE, "--prior", "8,6,8", *options)
    assert "97 observations, with reports (low, medium, high, low|medium" in run.err
    assert "of categories (low, medium, high)" in run.err
    assert run.out == exactr("informative", MODEL, *options).out
    result = json.loads(run.out)
    low = result["cells"][0]
    assert (low["cell"], low["mean"]) == ({"category": "low"}, "0.327557816251352473396085968208")
    assert float(low["lower"]) < float(low["mean"]) < float(low["upper"])
    assert result["lambda"][1]["cell"] == {"category": "low", "report": "low|medium"}
    assert sum(float(w["mean"]) for w in result["w"][:2]) == pytest.approx(float(low["mean"]))


def test_equalities_on_one_report_in_a_table_of_100_columns(exactr):
    options = "--prior", "8,6,8", "--equal", "medium|high", "--interval", "0.9", "--lambda"
    lines = exactr("informative", TABLE, *options).out.splitlines()
    b, n = [[3, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 3, 0, 1]], [14, 17, 20, 28, 18]
    mean = xr.informative_censoring([8, 6, 8], b, n, noninformative=[4]).mean()[0]
    assert lines[2].split()[:2] == ["low", mean.digits(15)]
    assert max(map(len, lines)) <= 100


def test_the_advice_to_overrule_can_be_followed(exactr, tmp_path):
    path = tmp_path / "model.json"
    path.write_text('{"a": 1, "b": [[1, 0], [3, 0]], "n": [0, 1]}')
    assert "--overrule" in exactr("informative", path).err
    cells = json.loads(exactr("informative", path, "--overrule", "--exact", "--json").out)["cells"]
    assert cells[0]["exact_mean"] == "7/12"  # 3/4 of 2/3, and 1/4 of 1/3


def test_reports_alone_are_truthful(exactr, tmp_path):
    path = tmp_path / "poll.csv"
    path.write_text("answer,n,remark\nyes,5,sure\nno,3,\nNA,4,\nNo | maybe,2,\n")
    options = "--report-prior", "1/2", "--zero", "yes:NA", "--exact", "--json"
    cells = json.loads(exactr("informative", path, *options).out)["cells"]
    b = [[0.5, 0, 0, 0], [0, 0.5, 0.5, 0.5], [0, 0, 0.5, 0.5]]
    means = xr.informative_censoring(1, b, [5, 3, 4, 2]).mean()
    assert [cell["cell"]["category"] for cell in cells] == ["yes", "no", "maybe"]
    assert [cell["exact_mean"] for cell in cells] == [str(mean.fraction()) for mean in means]


def test_noninformative_is_the_censored_command(exactr, tmp_path):
    path = tmp_path / "reports.csv"
    path.write_text("category,count\nlow,14\nmedium,17\nhigh,20\nlow|medium,28\nmedium|high,18\n")
    ours = exactr("informative", path, "--noninformative", "--json")
    assert json.loads(ours.out) == json.loads(exactr("censored", path, "--json").out)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("report\na\nb\n", [], "needs a column of reports and one of counts"),
        ("report,count\na,1\na,2\n", [], "'a' is there twice"),
        ("report,count,percent\na,1,25\nb,3,75\n", [], "such as 'percent'"),
        ("report,count\na,1\nb,2\n", ["--zero", "a:c"], "--zero must be CATEGORY:REPORT"),
        ("report,count\na,1\nb,2\n", ["--equal", "c"], "--equal must be one of"),
        ('{"a": 1, "b": [[1, 0]], "n": [1, 1]}', [], "no category can give report 1"),
        ('{"a": 1, "b": [[1]], "n": [1], "reports": []}', [], "reports has 0 names"),
        ('{"a": 1, "b": [[1]], "n": [1]}', ["--prior", 2], "are for tables"),
    ],
)
def test_bad_files_are_explained(exactr, tmp_path, text, options, message):
    path = tmp_path / "input.txt"
    path.write_text(text)
    run = exactr("informative", path, *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_a_guess_at_the_code_page_of_json_is_noted(exactr, tmp_path):
    model = '{"a": 1, "b": [[1], [1]], "n": [2], "categories": ["sévère", "léger"]}'
    (tmp_path / "model.json").write_bytes(model.encode("cp1252"))
    run = exactr("informative", tmp_path / "model.json")
    assert "sévère" in run.out
    assert "read as cp1252 (--encoding names another)" in run.err
