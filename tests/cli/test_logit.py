import json

import pytest
from support import EXAMPLES

from exactR import TooCostly
from exactR.cli import display
from exactR.logit.marginal.planner import Plan

WHEEZE = ["logit", EXAMPLES / "wheeze.csv", "--y", "wheeze", "--count", "children", "--intercept"]


def test_the_likelihood_at_a_given_prior(exactr):
    run = exactr(*WHEEZE, "--scale", "2,1/10", "--shape", "1.5,2", "--digits", 20)
    assert run.out == "log likelihood: -836.69692194070896051\n"
    assert "537 households (15 distinct), 2,148 occasions" in run.err


def test_one_number_stands_for_every_attribute(exactr):
    short = exactr(*WHEEZE, "--scale", "2", "--shape", "1.5").out
    assert short.startswith("log likelihood: -")
    assert short == exactr(*WHEEZE, "--scale", "2,2", "--shape", "1.5,1.5").out


def test_the_printed_fit_has_the_printed_likelihood(exactr):
    fitted = json.loads(exactr(*WHEEZE, "--json").out)
    scale, shape = (",".join(a[key] for a in fitted["attributes"]) for key in ("scale", "shape"))
    again = json.loads(exactr(*WHEEZE, "--scale", scale, "--shape", shape, "--json").out)
    assert again["log_likelihood"] == fitted["log_likelihood"]
    assert float(fitted["log_likelihood"]) >= -811.382705823909


def test_recoding_and_the_warning(exactr, tmp_path):
    raw, coded, prior = tmp_path / "raw.csv", tmp_path / "coded.csv", ["--scale", 1, "--shape", 2]
    raw.write_text("id,y,x\n" + "a,1,-1\nb,1,2\n" * 5)
    coded.write_text("id,y,x\n" + "a,0,0\n" * 5 + "b,0,3\n" * 5)
    assert "try --flip" in exactr("logit", raw, "--reverse", "x", *prior).err
    recoded = exactr("logit", raw, "--flip", "--from-least", "x", *prior)
    assert recoded.status == 0
    assert recoded.out == exactr("logit", coded, *prior).out


def test_a_column_of_words_is_left_out_with_a_note(exactr, tmp_path):
    (tmp_path / "data.csv").write_text("id,y,x,remark\n1,0,1,checked\n")
    run = exactr("logit", tmp_path / "data.csv", "--scale", 1, "--shape", 1, "--digits", 5)
    assert run.out == "log likelihood: -0.36651\n"  # ln ln 2
    assert "left out the text column 'remark'" in run.err


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,y,x\n1,2,1\n", [], "is '2', not 0 or 1. Name the success with --success"),
        (
            "id,y,x\n1,0,1\n1,1,1\n1,1,1\n1,0,1\n1,2,1\n",
            [],
            "line 6, column 'y': the outcome must be",
        ),
        ("id,y,x,freq\n1,0,1,2\n", [], "--count"),
        ("id,y,x\n1,0,1\n1,0,-1\n", [], "line 3, column 'x': a covariate must not be negative"),
        ("who,y,x\n1,0,1\n", [], "--household"),
        ("who,buy,x\n1,0,1\n", [], "name who chose with --household and the outcome with --y"),
        ("id,y\n1,0\n", [], "no covariate"),
        ("id,y,x,n\n1,0,1,2\n1,0,1,3\n", ["--count", "n"], "share one count"),
        ("id,y,x\n1,0,1\n", ["--scale", "1"], "go together"),
        ("id,y,x\n1,0,1\n", ["--scale", "1,2", "--shape", "1"], "--scale needs a number"),
    ],
)
def test_bad_input(exactr, tmp_path, text, options, message):
    (tmp_path / "data.csv").write_text(text)
    run = exactr("logit", tmp_path / "data.csv", *options)
    assert run.status == 2
    assert message in run.err


def test_a_boundary_names_its_column(exactr, tmp_path):
    (tmp_path / "data.csv").write_text("id,y,price\na,0,1\na,0,2\nb,0,1\n")
    out = " ".join(exactr("logit", tmp_path / "data.csv").out.split())
    assert "boundary: the likelihood is highest where price's" in out
    assert "exactr mixed" in out


@pytest.mark.parametrize(
    ("one", "zero", "options"), [("Yes", "No", []), ("bought", "left", ["--success", "bought"])]
)
def test_outcomes_as_words(exactr, tmp_path, one, zero, options):
    def run(one, zero, *options):
        (tmp_path / "data.csv").write_text(f"id,y,x\n1,{one},1\n1,{zero},2\n2,{zero},1\n")
        return exactr("logit", tmp_path / "data.csv", "--scale", 1, "--shape", 2, *options).out

    assert run(one, zero, *options) == run(1, 0) != run(0, 1)


def test_estimates_are_marked(exactr):
    out = exactr(*WHEEZE).out
    assert "are estimates" in out and max(map(len, out.splitlines())) <= 100
    fitted = json.loads(exactr(*WHEEZE, "--json").out)
    assert {*fitted["attributes"][0]} - {*fitted["estimates"]} == {"attribute"}


@pytest.mark.parametrize(
    ("most_bits", "printed"),
    [(30, "log likelihood: -811.382\n"), (0, "about -811.38242, an estimate")],
)
def test_a_fit_is_kept_when_its_proof_is_too_costly(exactr, monkeypatch, most_bits, printed):
    def run(plan, work, run=Plan.run):
        if plan._tasks[0].bits > most_bits:
            raise TooCostly(work)
        return run(plan, work)

    monkeypatch.setattr(Plan, "run", run)
    result = exactr(*WHEEZE)
    assert result.status == 0 and "33.51" in result.out and printed in result.out
    assert "digits are not proved inside the budget" in result.out
    fitted = json.loads(exactr(*WHEEZE, "--json").out)
    assert fitted["proved_digits"] == (6 if most_bits else 0)
    assert (
        (fitted["gradient_bound"] is None) == (fitted["log_likelihood"] is None) == (not most_bits)
    )


def test_a_long_fit_reports_without_a_terminal(exactr, monkeypatch):
    monkeypatch.setattr(display, "_FIRST_NOTE_SECONDS", -1)
    assert "the search, step 1" in exactr(*WHEEZE).err
