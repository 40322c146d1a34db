import json
from decimal import Decimal

import pytest
from support import EXAMPLES

DYESTUFF = EXAMPLES / "dyestuff.csv"
PRIOR = ["--lam-alpha", "4", "--c-alpha", "2"]


@pytest.fixture
def run_on(exactr, tmp_path):
    def run(text, *options):
        path = tmp_path / "groups.csv"
        path.write_text(text, encoding="utf-8")
        return exactr("variance", path, *options)

    return run


def test_dyestuff(exactr):
    vague = [f"--{name}=0.002" for name in ("lam", "c0", "lam-alpha", "c-alpha")]
    run = exactr("variance", DYESTUFF, *vague, "--digits", 30, "--json", "--interval", "0.9")
    result = json.loads(run.out)
    assert (run.status, result["I"], result["J"]) == (0, 6, 5)
    assert (Decimal(result["ssb"]), Decimal(result["ssw"])) == (Decimal("56357.5"), 58830)
    assert result["shrinkage"] == "0.601803205871281185201486152993"
    assert 0 < float(result["lower"]) < 0.6 < float(result["upper"]) < 1
    assert float(result["groups"][4]["estimate"]) == pytest.approx(1527.5 + 72.5 * 0.6018032059)
    assert "30 observations of grams by batch (A, B, C, D, E, F); 6 groups of 5" in run.err


@pytest.mark.parametrize(
    "text, options",
    [
        ("g,y\na,1.1\na,1.3\nb,2.5\nb,2.9\n", []),
        ("y,g\n1.1,a\n2.5,b\n1.3,a\n2.9,b\n", []),
        ("y;g\n1,1;1\n1,3;1\n2,5;2\n2,9;2\n", []),
        ("g,run,y\na,1,1.1\na,2,1.3\nb,1,2.5\nb,2,2.9\n", ["--value", "Y"]),
        ("g,h,y\na,u,1.1\na,v,1.3\nb,u,2.5\nb,v,2.9\n", ["--group", "g"]),
        ("a,b\n1.1,2.5\n1.3,2.9\n", ["--wide"]),
        ("g,y,note\n1,1.1,ok\n1,1.3,ok\n2,2.5,ok\n2,2.9,ok\n", []),
    ],
)
def test_layouts_give_the_same_exact_sums(run_on, text, options):
    result = json.loads(run_on(text, *PRIOR, *options, "--json", "--digits", 25).out)
    assert (Decimal(result["ssb"]), Decimal(result["ssw"])) == (Decimal("2.25"), Decimal("0.1"))


def test_a_missing_reading_is_left_out_with_a_note(run_on):
    text = DYESTUFF.read_text(encoding="utf-8").replace("A,1545", "A,NA", 1)
    options = "--lam-alpha", 4, "--c-alpha", 4000, "--interval", "0.9"
    run = run_on(text, *options, "--json", "--digits", 20)
    result = json.loads(run.out)
    assert "missing value in line 2" in run.err and "6 groups of 4 to 5" in run.err
    assert (result["J"], result["within_variance"]) == (None, "2782.3716286820239967")
    assert result["groups"][0]["estimate"] == "1505.4620578474506189"
    ratios = [float(result[key]) for key in ("ratio_lower", "variance_ratio", "ratio_upper")]
    assert ratios == sorted(ratios) and "q1" not in result
    for table in (text, DYESTUFF.read_text(encoding="utf-8")):
        shown = run_on(table, *options).out
        assert "q1" in shown and max(map(len, shown.splitlines())) <= 100


def test_an_infinite_mean_is_shown_as_such(run_on):
    run = run_on("g,y\na,1\na,2\nb,4\nb,7\n", "--lam-alpha", 1, "--c-alpha", 1)
    (line,) = (line for line in run.out.splitlines() if "variance between" in line)
    assert (run.status, line.split()[-1]) == (0, "Infinity")


@pytest.mark.parametrize(
    "text, options, message",
    [
        ("g,y\na,1\na,2\nb,4\nb,7\n", [], "give --lam-alpha and --c-alpha"),
        ("g,y\na,1\na,2\nb,4\nb,7\n", ["--lam-alpha", 1, "--c-alpha", 0], "improper"),
        ("g,y\na,1\na,2\nb,4\nb,7\n", [*PRIOR, "--interval", 95], "--interval must lie"),
        ("g,y\na,1\na,x\nb,4\nb,7\n", PRIOR, "line 3, column 'y'"),
        ("g,run,y\na,1,1\na,2,2\nb,1,4\nb,2,7\n", PRIOR, "Give --value"),
        ("a,b\n1.1,2.5\n1.3,2.9\n", PRIOR, "--wide if each column"),
    ],
)
def test_bad_input_is_explained(run_on, text, options, message):
    run = run_on(text, *options)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_unequal_groups_are_drawn_by_a_group_of_the_median_size(run_on, tmp_path):
    picture = tmp_path / "theta.svg"
    run = run_on("g,y\na,1\na,2\nb,4\nb,7\nb,9\nc,3\n", *PRIOR, "--digits", 3, "--plot", picture)
    assert run.status == 0 and "θ in a group of 2" in picture.read_text(encoding="utf-8")
