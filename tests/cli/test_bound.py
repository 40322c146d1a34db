import json

import pytest

SINE = "bound", "x - x^3/6", "sin(x)"


def test_the_status_is_the_verdict(exactr):
    assert exactr(*SINE, "x^5/120", "--over", "x=0,1").status == 0
    refuted = exactr(*SINE, "x^5/a", "--over", "x=0,1", "--at", "a=121", "--json")
    assert refuted.status == 1
    assert json.loads(refuted.out)["point"] == {"x": "1/2"}
    assert (
        exactr("bound", "0", "x*sin(1/x)", "x", "--over", "x=0,1", "--seconds", "0.1").status == 3
    )


def test_without_a_bound_the_largest_error_is_given(exactr):
    run = exactr("bound", "-x", "-sin(x)", "--over", "x=0,beta(1,1)", "--relative")
    assert (run.status, run.out) == (0, "The largest relative error is 0.188395.\n")


def test_an_infinite_error_leaves_the_verdict(exactr):
    run = exactr("bound", "0", "1/x", "2/x", "--over", "x=0,1")
    assert run.status == 0 and "Proved" in run.out and "unbounded" in run.err


@pytest.mark.parametrize(
    "words",
    [
        ("x", "sin(x)", "x^3/7", "--over", "x=0,9"),
        ("x*y", "sin(x*y)", "1/10", "--over", "x=0,1", "--over", "y=0,1"),
    ],
)
def test_the_picture_marks_the_witness(exactr, tmp_path, words):
    assert exactr("bound", *words, "--digits", "2", "--plot", str(tmp_path / "b.svg")).status == 1
    assert "witness" in (tmp_path / "b.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--over", "x=0"], "two ends"), (["--over", "0,1"], "must start with a variable")],
)
def test_bad_ranges_are_named(exactr, words, message):
    run = exactr(*SINE, *words)
    assert run.status == 2 and message in run.err
