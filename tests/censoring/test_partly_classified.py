from fractions import Fraction

import pandas as pd
import pytest
import sympy
from carlson_cases import multiplied_out, sets_matrix
from support import EXAMPLES, fresh

import exactR as xr

MENINGITIS = EXAMPLES / "meningitis.csv"
FIRST_MEAN = Fraction(1129247, 4551296)


def means(posterior):
    return [mean.fraction() for mean in posterior.mean()]


def test_the_papers_table():
    posterior = xr.censored(MENINGITIS)
    assert posterior.levels == {"post": ("S", "F"), "pre": ("S", "F")}
    assert posterior.cells[1] == {"post": "S", "pre": "F"}
    assert posterior.reports[4] == {"post": ("S", "F"), "pre": ("S",)}
    assert means(posterior)[0] == fresh(posterior).mean()[0].fraction() == FIRST_MEAN


def test_counts_rows_of_people_dicts_and_frames_agree(tmp_path):
    frame = pd.read_csv(MENINGITIS)
    people = frame.loc[frame.index.repeat(frame["count"]), ["post", "pre"]]
    people.to_csv(tmp_path / "people.csv", index=False)  # missing values as empty cells
    expected = means(xr.censored(MENINGITIS))
    for table in (frame, people, frame.to_dict("records"), tmp_path / "people.csv"):
        assert means(xr.censored(table)) == expected


def test_one_of_these_levels():
    rows = [["risk", "n"], ["low|Mid", 2], ["low", 1], ["mid | high", 3], ["HIGH|low|mid", 7]]
    posterior = xr.censored(rows, "1/2")
    problem = [Fraction(1, 2)] * 3, sets_matrix(3, [(0, 1), (0,), (1, 2)]), [2, 1, 3]
    assert posterior.levels == {"risk": ("low", "Mid", "high")}
    assert means(posterior)[2] == multiplied_out(*problem, [0, 0, 1]) / multiplied_out(*problem)


def test_priors_for_each_cell():
    rows = [["a", "b"], ["x", "u"], ["y", "v"]]
    by_name = {("y", "v"): 4, ("x", "u"): 1, ("x", "v"): 2, ("y", "u"): 3}
    expected = [Fraction(k, 12) for k in (2, 2, 3, 5)]
    assert means(xr.censored(rows, [1, 2, 3, 4])) == means(xr.censored(rows, by_name)) == expected


def test_levels_may_be_ordered_or_added_and_variables_chosen():
    rows = [["id", "a", "people"], [1, "y", 2], [2, "x", 1], [3, None, 5]]
    posterior = xr.censored(rows, count="people", variables=["a"], levels={"a": ["x", "y", "z"]})
    assert means(posterior) == [Fraction(2, 6), Fraction(3, 6), Fraction(1, 6)]


def test_sums_of_cells_by_name_and_updates():
    posterior = xr.censored(MENINGITIS)
    assert posterior.select({"pre": "s"}) == [0, 2]
    assert posterior.select({"post": ["S", "F"], "pre": "F"}) == [1, 3]
    assert posterior.cdf({"pre": "S"}, "0.4").fraction() == posterior.cdf({0, 2}, "0.4").fraction()
    assert posterior.update([1, *[0] * 7]).cells == posterior.cells


def test_nested_missingness_is_closed_at_any_size():
    rows = [["a", "b", "count"], ["x", "u", 3], ["x", "v", 5], ["y", "u", 1], ["x", "NA", 10**15]]
    posterior = xr.censored(rows)
    assert posterior.plan().method == posterior.mean()[0].method == "closed"
    assert means(posterior)[0] == Fraction(10**15 + 10, 10**15 + 13) * Fraction(4, 10)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([["a", "count"], ["x", -1]], {}, "count must be a whole number"),
        ([["a", "count"], ["x", 1.5]], {}, "count must be a whole number"),
        ([["a", "count"], ["x", None]], {}, "missing"),
        ([["count"], [3]], {}, "no variable"),
        ([["a", "b"], ["x", "NA"]], {}, "'b' is never observed"),
        ([["a"], ["x|"]], {}, "empty level"),
        ([["a"], ["x"], ["y"]], {"prior": 0}, "prior must be positive"),
        ([["a"], ["x"], ["y"]], {"prior": [1, 2, 3]}, "one number or 2 numbers"),
        ([["a"], ["x"], ["y"]], {"prior": {"x": 1}}, "no entry for the cell"),
        ([["a"], ["x"], ["y"]], {"prior": {"z": 1}}, "must be one of"),
        ([["a"], ["x"], ["y"]], {"levels": {"a": ["x"]}}, "'y' is not among the levels"),
        ([["a"], ["x"], ["y"]], {"variables": ["b"]}, "no column 'b'"),
        ([list("abc"), *([f"p{k}"] * 3 for k in range(50))], {}, "125000 cells"),
    ],
)
def test_bad_tables(rows, options, message):
    with pytest.raises(xr.InputError, match=message):
        xr.censored(rows, **options)


TRIANGLE = [["was", "is", "n"], ["A", "A", 5], ["B", "A", 4], ["B", "B", 2], [None, "B", 3]]


@pytest.mark.parametrize(
    ("rows", "impossible"),
    [
        (TRIANGLE, "unlisted"),
        (TRIANGLE, [("A", "B")]),
        (TRIANGLE, {"was": "A", "is": "B"}),
        ([*TRIANGLE, ["A", "B", 0]], [{"was": "a", "is": ["B"]}]),
        ([["was/is", "A", "B"], ["A", 5, "-"], ["B", 4, 2], ["NA", 0, 3]], "unlisted"),
    ],
)
def test_impossible_cells_are_no_cells(rows, impossible):
    posterior = xr.censored(rows, impossible=impossible)
    assert [cell["was"] + cell["is"] for cell in posterior.cells] == ["AA", "BA", "BB"]
    assert means(posterior) == [Fraction(k, 17) for k in (6, 5, 6)]
    assert posterior.select({"is": "B"}) == [2]


def test_no_one_is_in_an_impossible_cell():
    with pytest.raises(xr.InputError, match="row 3: these people are in cells that are impossible"):
        xr.censored(TRIANGLE, impossible=[("B", "A")])


def test_groups_share_their_cells(exactr, tmp_path):
    (tmp_path / "t").write_text("site,a,b,count\n1,x,u,3\n1,y,NA,2\n2,y,v,4\n2,y,u,1\n")
    groups = xr.censored(tmp_path / "t", by="Site", impossible=[("x", "v")])
    assert {label: means(own) for label, own in groups.items()} == {
        "1": [Fraction(k, 8) for k in (4, 2, 2)],
        "2": [Fraction(k, 8) for k in (1, 2, 5)],
    }
    assert groups.to_frame().values.tolist()[-1][:4] == ["2", "y", "v", 0.625]
    run = exactr("censored", tmp_path / "t", "--by=site", "--impossible=a=x,b=v", "--exact")
    assert run.out.split()[-6:-3] == ["2", "y", "v"] and run.out.split()[-1] == "5/8"


def test_a_posterior_shows_the_users_labels():
    posterior = xr.censored({"mean": ["<b>", "c", "c"]})
    assert posterior.to_frame(digits=2).values.tolist()[0] == ["<b>", "0.40", "0.20"]
    assert "&lt;b&gt;" in posterior._repr_html_()


def test_symbols_in_the_prior():
    a, b = sympy.symbols("a b", positive=True)
    assert xr.censored(MENINGITIS, a).mean()[0].sympy().subs(a, 1) == FIRST_MEAN
    prior = {("A", "A"): a, ("B", "A"): b, ("B", "B"): a + 1}
    posterior = xr.censored(TRIANGLE, prior, impossible="unlisted")
    numeric = xr.censored(TRIANGLE, [2, "1/3", 3], impossible="unlisted")
    values = {a: 2, b: sympy.Rational(1, 3)}
    assert [mean.sympy().subs(values) for mean in posterior.mean()] == means(numeric)
    assert repr(posterior).splitlines()[1].split() == ["was", "is", "b"]
