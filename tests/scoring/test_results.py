"""Another program's results are read as it prints them, and never confused with the reference."""

import csv
import json
import math
import shutil
import subprocess

import pytest

import exactR as xr
from exactR.scoring import golden

SPEC = {
    "function": "hyp2f1",
    "fixed": {"b": 1.25, "c": 3.5},
    "grid": {"a": [0.5, -2, 200], "z": [-9, 0]},
    "case": {"a": -3000, "b": 3.5, "z": 0.125},
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("golden")
    for ending in ("csv", "jsonl"):
        golden.make(SPEC, folder / f"table.{ending}")
    return folder / "table.csv"


@pytest.fixture(scope="module")
def table(path):
    return golden.load(path)


@pytest.fixture
def scored(table, tmp_path):
    def run(text, name="results.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return golden.score_results(table, tmp_path / name, **options)

    return run


def fortran(x, letter="E"):
    mantissa, _, power = f"{x:.16E}".partition("E")
    return f"  {mantissa}{letter * (len(power) == 3)}{power}"


def lines(form):
    return lambda xs, rows: "\n".join(
        form.format(x=x, h=x.hex(), n=row.number, m=row.number + 1, **row.inputs)
        for x, row in zip(xs, rows, strict=True)
    )


def wrapped(opening, word=repr):
    return lambda xs, _: "\n".join(
        opening.format(k + 1, k + 3) + " ".join(map(word, xs[k : k + 3]))
        for k in range(0, len(xs), 3)
    )


PRINTOUTS = {
    "C": lines("{x:.17g}"),
    "C in hexadecimal, numbered": lines("{n} {h}"),
    "C with words": lines("row {n}: f({a:g}, {b:g}, {c:g}, {z:g}) = {x:.17g}"),
    "C with names": lines("a={a:g} z={z:f} result={x!r}"),
    "C in threads": lambda xs, rows: "\n".join(lines("{n} {x!r}")(xs, rows).split("\n")[::-1]),
    "C with a timing": lambda xs, _: "\n".join(map(repr, xs)) + "\ntook 0.25 s\n",
    "Fortran": lambda xs, _: "\n".join(map(fortran, xs)),
    "Fortran's D": lambda xs, _: "\n".join(fortran(x, "D") for x in xs),
    "Fortran's D, numbered": lambda xs, _: "\n".join(
        f"{n:5}{fortran(x, 'D')}" for n, x in enumerate(xs, 1)
    ),
    "Fortran's list": wrapped("", fortran),
    "R's print": wrapped("[{}] "),
    "R's cat": lambda xs, _: " ".join(map(repr, xs)),
    "R's dput": lambda xs, _: f"c({', '.join(map(repr, xs[:4]))}, \n{str(xs[4:])[1:-1]})",
    "R's matrix": lambda xs, rows: "     [,1]\n" + lines("[{m},] {x!r}")(xs, rows),
    "R's write.csv": lambda xs, rows: '"","x"\n' + lines('"{m}",{x!r}')(xs, rows),
    "R's decimal comma": lambda xs, _: "\n".join(repr(x).replace(".", ",") for x in xs),
    "Julia's println": lambda xs, _: str(xs),
    "Julia's display": lambda xs, rows: "7-element Vector{Float64}:\n" + lines(" {x!r}")(xs, rows),
    "MATLAB's column": lambda xs, rows: "\nans =\n\n" + lines("   {x:.16e}")(xs, rows),
    "MATLAB's row": wrapped("\n  Columns {} through {}\n\n   "),
    "MATLAB's writematrix": lambda xs, _: ",".join(map(repr, xs)),
    "MATLAB's mat2str": lambda xs, _: f"[{';'.join(map(repr, xs))}]",
    "NumPy": lambda xs, _: f"array({str(xs[:3])[:-1]},\n       {str(xs[3:])[1:]})",
    "pandas": lambda xs, rows: ",0\n" + lines("{n},{x!r}")(xs, rows),
    "MATLAB's own variable": lambda xs, _: "result =\n" + wrapped("  ")(xs, _),
    "a header with a word for NaN": lambda xs, rows: (
        "missing,row,result\n" + "\n".join(lines("0,{n},{x!r}")(xs, rows).split("\n")[::-1])
    ),
    "a header of its own": lambda xs, rows: "i,z,mine\n" + lines("{m},{z},{x!r}")(xs, rows),
}


@pytest.mark.parametrize("printer", PRINTOUTS)
def test_results_as_each_language_prints_them(printer, table, scored):
    values = [row.value.nearest * (1 + row.number / 1000) for row in table.rows]
    assert values[0] < 1e-100  # so that Fortran drops its E
    card = scored(PRINTOUTS[printer](values, table.rows))
    assert [entry.result for entry in card.graded] == values and card.column


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs the R language")
def test_the_manuals_way_into_the_r_language_and_back_is_exact(path, scored):
    script = (
        f't <- read.csv("{path.as_posix()}", skip = 1, colClasses = "character");'
        "print(as.numeric(t$value_hex), digits = 17)"
    )
    card = scored(subprocess.check_output(["Rscript", "-e", script], text=True))
    assert all(entry.score.correctly_rounded for entry in card.graded)


def test_the_manuals_ways_into_pandas_are_exact(path, table):
    pd = pytest.importorskip("pandas")
    with path.with_suffix(".jsonl").open() as file:
        from_json = pd.DataFrame(list(map(json.loads, file))[1:])
    t = pd.read_csv(path, skiprows=1, dtype=str)
    from_csv = t.value_hex.map(float.fromhex, na_action="ignore")
    for column in (from_json["value"], from_csv, table.to_frame()["value"]):
        assert column.tolist() == [row.value.nearest for row in table.rows]


@pytest.mark.parametrize("word", ["NaN", "-nan(ind)", "NA", "*******", "-1.#IND00", "NaN32"])
def test_no_number_is_nan(word, scored):
    card = scored(f"{word}\n" + "1.5\n" * 6)
    assert math.isnan(card.graded[0].result) and card.graded[1].result == 1.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ans =\n\n   1.0e+03 *\n\n" + "  0.0015\n" * 7, "common factor 1.0e\\+03"),
        ("1.0000e-03  *\n" + "  1.5\n" * 7, "common factor"),
        ("1.5D+00\n" * 8, "8 results for 7 rows"),
        ("1.5\n" * 6 + "error\n", r"6 results for 7 rows \(passed over line 7"),
        ("1.5 2.5\n" * 7, "'column 1', 'column 2': name the results with --column"),
        ("".join(f"{n},5\n" for n in range(7)), "--decimal point or --decimal comma"),
    ],
)
def test_what_is_in_doubt_is_refused_for_its_cause(text, message, scored):
    with pytest.raises(xr.InputError, match=message):
        scored(text)


def test_the_advice_of_those_refusals_works(scored):
    assert scored("1.5 2.5\n" * 7, column="column 2").graded[0].result == 2.5
    text = "".join(f"{n},5\n" for n in range(7))
    for mark, last in (("comma", 6.5), ("point", 5)):
        assert scored(text, options=xr.ReadOptions(decimal=mark)).graded[-1].result == last


def test_few_printed_digits_are_pointed_out(table, scored):
    values = [row.value.nearest for row in table.rows]
    assert "more than 7 digits" in scored("\n".join(f"{x:.7g}" for x in values)).notes[0]
    assert not scored("\n".join(f"{x * 1.1!r}" for x in values)).notes


def copied(path, keep=None, **changes):
    """Return the table's own CSV, with some of its columns, and others added or overwritten."""
    rows = list(csv.DictReader(path.read_text().splitlines()[1:]))
    rows = [
        {key: row[key] for key in keep or row} | {k: f(row) for k, f in changes.items()}
        for row in rows
    ]
    return "\n".join(",".join(cells) for cells in [rows[0], *(row.values() for row in rows)])


def half_again(row):
    return repr(1.5 * float(row["value"]))


def test_a_column_added_to_a_copy_is_the_one_scored(path, scored):
    card = scored(copied(path, mine=half_again), "r.csv")
    assert card.column == "mine" and len(card.failures(1e10)) == 7
    header, *rows = map(json.loads, path.with_suffix(".jsonl").read_text().splitlines())
    text = "\n".join(map(json.dumps, [header, *(row | {"mine": 0.25} for row in rows)]))
    assert scored(text, "r.jsonl").column == "mine"


@pytest.mark.parametrize("mine", [half_again, lambda row: "", lambda row: "error"])
@pytest.mark.parametrize("keep", [["row", "value"], ["a", "value", "value_hex"]])
def test_a_value_beside_another_column_is_in_doubt(keep, mine, path, scored):
    with pytest.raises(xr.InputError, match="--column"):
        scored(copied(path, keep, mine=mine), "r.csv")


@pytest.mark.parametrize("column", [None, "value", "value_hex", "value_digits", "value_low"])
def test_the_reference_is_never_scored_against_itself(column, path, table, scored):
    for source in (path, path.with_suffix(".jsonl")):
        with pytest.raises(xr.InputError, match="against themselves"):
            golden.score_results(table, source, column=column)
    with pytest.raises(xr.InputError, match="against themselves"):
        scored(copied(path, value=lambda row: f"{float(row['value']):.15g}"), column=column)


def test_a_column_that_the_program_overwrote_can_be_named(path, scored):
    assert len(scored(copied(path, value=half_again), column="value").failures(1e10)) == 7


def test_a_function_that_exits_has_no_result(table):
    def leaves(*_):
        raise SystemExit(0)

    assert len(golden.score_function(table, leaves).failures(math.inf)) == 7


def test_a_table_with_no_true_value_is_no_pass(tmp_path):
    for name, spec, seconds in [
        ("invalid.jsonl", {"function": "betainc", "case": {"a": -1, "b": 1, "x": 0.5}}, 60),
        ("costly.jsonl", SPEC, 1e-9),
    ]:
        with xr.budget(seconds=seconds):
            rows = golden.make(spec, tmp_path / name).rows
        found = golden.verify(tmp_path / name)
        assert not found and len(found.unchecked) == rows and not found.wrong
        with pytest.raises(xr.InputError, match="every row of the table was refused"):
            golden.score_function(tmp_path / name, lambda *_: 1.0)


def test_tables_and_reports_show_themselves_briefly(tmp_path):
    spec = {"function": "betainc", "grid": {"label": "<b>", "a": range(60), "b": 2, "x": 0.5}}
    made = golden.make(spec, tmp_path / "t.jsonl")
    table = golden.load(tmp_path / "t.jsonl")
    card = golden.score_function(table, lambda *_: 0.5)
    for result, rows in [
        (made, 1),
        (table, 60),
        (card, 59),
        (golden.verify(tmp_path / "t.jsonl"), 0),
    ]:
        assert len(repr(result)) < 1500 and "<b>" not in result._repr_html_()
        assert len(result.to_frame()) == rows


def test_a_result_that_looks_like_an_input_is_not_passed_over(tmp_path):
    golden.make({"formula": "sin(x)", "grid": {"x": [1e-4, 2e-4]}}, tmp_path / "t.csv")
    (tmp_path / "r.txt").write_text("".join(f"{x} {math.sin(x)}\n" for x in (1e-4, 2e-4)))
    with pytest.raises(xr.InputError, match="--column"):
        golden.score_results(tmp_path / "t.csv", tmp_path / "r.txt")
