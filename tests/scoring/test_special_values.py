"""Signed zeros, infinities, NaN, poles and 16-bit types in golden tables, and long tables."""

import io
import json
import math
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import exactR as xr
from exactR.scoring import golden, workers
from exactR.scoring.golden import formats, making, matching, sequences

SAMPLES = Path(__file__).parent / "samples"
ENDINGS = ["jsonl", "csv", "parquet", "h"]
inf, nan = math.inf, math.nan


@pytest.fixture
def made(tmp_path):
    def make(formula, x, ending="jsonl", **more):
        golden.make({"formula": formula, "grid": {"x": x}, **more}, tmp_path / f"t.{ending}")
        return golden.load(tmp_path / f"t.{ending}")

    return make


def values(loaded):
    return [row.value and repr(row.value.nearest) for row in loaded.rows]


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_sample_of_version_three_holds_what_c_asks_of_log(ending, tmp_path):
    golden.make(SAMPLES / "spec3.toml", tmp_path / f"t.{ending}")
    loaded = golden.load(SAMPLES / f"version3.{ending}")
    assert loaded.rows == golden.load(tmp_path / f"t.{ending}").rows
    x = np.float16([row.inputs["x"] for row in loaded.rows])
    with np.errstate(all="ignore"):
        assert values(loaded) == [repr(float(y)) for y in np.log(x.astype(float)).astype("e")]
        assert golden.score_function(loaded, np.log).failures(0.5) == []
    assert np.signbit(x[:2]).tolist() == [False, True]


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_special_numbers_reach_c(tmp_path):
    (tmp_path / "main.c").write_text(
        f'#include <stdio.h>\n#include "{SAMPLES / "version3.h"}"\nint main(void) {{'
        ' for (int i = 0; i < 8; i++) printf("%g ", golden_formula_float16[i].x); }'
    )
    subprocess.run(["cc", "-Wall", "-Werror", "main.c", "-o", "main"], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "main"]) == b"0 -0 1 3 -2 inf -inf nan "


@pytest.mark.parametrize(
    ("formula", "x", "version"),
    [
        ("erf(x)", [0.0, 1], 2),
        ("exp(x)", [-1e4, 1e4], 2),
        ("1/(x - 1)", [1, 2], 2),
        ("erf(x)", [-0.0], 3),
        ("erf(x)", ["-1e-400"], 3),
        ("-erf(x)", [0.0], 3),
        ("1/x", [0.0], 3),
        ("erf(x)", [inf], 3),
    ],
)
def test_a_table_is_of_the_first_version_that_will_do(formula, x, version, made, tmp_path):
    assert made(formula, x).header["version"] == version
    assert golden.verify(tmp_path / "t.jsonl")


def test_an_input_that_a_row_leaves_out_needs_no_later_version(tmp_path):
    cases = [{"table": [[1, 2], [3, 4]], "k": 0.5}, {"table": [[1, 2], [3, 5]]}]
    golden.make({"function": "tables.bayes_factor", "case": cases}, tmp_path / "t.jsonl")
    assert golden.load(tmp_path / "t.jsonl").header["version"] == 1


@pytest.mark.parametrize(
    "formula",
    "lgamma(x) sinpi(x) cospi(x) acos(x) log10(x) floor(x) atan2(x,y) x^y hypot(x,y)".split(),  # noqa: SIM905
)
def test_a_table_of_zeros_verifies_by_the_rules_of_its_version(formula, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_can_start_a_worker", lambda: False)  # quicker
    for x in (0, 0.5, 1, 2):
        case = {"x": x, "y": x} if "y" in formula else {"x": x}
        golden.make({"formula": formula, "case": case}, tmp_path / "t.csv")
        assert golden.verify(tmp_path / "t.csv")


def test_a_released_table_keeps_its_zeros_and_its_refusals():
    loaded = golden.load(SAMPLES / "released_zeros.jsonl")
    assert [repr(row.inputs["x"]) for row in loaded.rows] == ["0.0", "0.0", "0.0", "2.0"]
    assert values(loaded) == [None, None, None, "0.5"]
    assert golden.verify(SAMPLES / "released_zeros.jsonl")


@pytest.mark.parametrize("exact", [False, True])
def test_the_wrong_zero_is_not_correctly_rounded(exact, made):
    loaded = made("erf(x)", [-0.0, "-1e-60", 0.0], dtype="float32", exact=exact)
    assert values(loaded) == ["-0.0", "-0.0", "0.0"]
    for results, expected in [([0.0, -0.0, -0.0], [0, 1, 0]), (["-0", "0.0", "0"], [1, 0, 1])]:
        card = golden.score_results(loaded, results)
        assert [entry.score.correctly_rounded for entry in card.graded] == expected
        assert card.max_ulps == 0 and "wrong sign" in card.notes[0]
    assert not xr.score(-0.0, "1e-400").correctly_rounded and xr.score(-0.0, 0).correctly_rounded
    assert golden.score_results(made("1 - x", [1]), [-0.0]).graded[0].score.correctly_rounded


def test_a_pole_has_a_value_only_if_both_sides_agree(made):
    assert values(made("1/(x - 1)^2", [1])) == ["inf"]
    (row,) = made("1/(x - 1)", [1]).rows
    assert row.status == "refused" and "-inf from the left, inf from the right" in row.reason


def test_only_the_same_special_number_passes(made):
    loaded = made("log(x)", [-1, 0.0, inf, 2])
    assert golden.score_results(loaded, ["nan", "-inf", "inf", math.log(2)]).max_ulps < 0.5
    assert len(golden.score_results(loaded, [1.0, inf, nan, nan]).failures(inf)) == 4
    assert [entry.row.number for entry in golden.score_function(loaded, math.log).failures(1)] == [
        1
    ]
    only_last = {"row": [3], "result": [math.log(2)]}
    assert len(golden.score_results(loaded, only_last).failures(1)) == 3


def test_the_command_prints_special_numbers_as_json(made, exactr, tmp_path):
    made("tanh(x)", [nan, inf])
    run = exactr("score", tmp_path / "t.jsonl", "--call", "math:tanh", "--max-ulps", 0, "--json")
    found = json.loads(run.out, parse_constant=pytest.fail)
    assert (run.status, found["nan"], found["correctly_rounded"]) == (0, 0, 2)


@pytest.mark.parametrize(("dtype", "unit"), [("float16", 2**-10), ("bfloat16", 2**-7)])
def test_sixteen_bit_types_have_their_own_ulp(dtype, unit, made):
    loaded = made("x + 1", [0.1], dtype=dtype)
    x = loaded.rows[0].inputs["x"]
    assert x == round(0.1 * 16 / unit) * unit / 16
    assert golden.score_function(loaded, lambda x: 1.0).max_ulps == x / unit


@pytest.mark.parametrize(
    "formula",
    ["exp(x)", "1 + tanh(x)*10^-38", "2^-100*tanh(x)", "2^-103*tanh(x)", "2^-104*tanh(x)", "x/8"],
)
def test_quick_figures_are_those_of_each_score(formula, made):
    loaded = made(formula, [-800, -740, -100, -0.3, 0.0, 0.7, 8, 100, 709.9, 800], digits=41)
    for step in (lambda y: y, lambda y: math.nextafter(y, 0), lambda y: -y, lambda y: 1e-300):
        card = golden.score_results(loaded, [step(row.value.nearest) for row in loaded.rows])
        scores = [entry.score for entry in card.graded]
        assert card._figures.ulps == pytest.approx([s.ulps for s in scores], rel=1e-15, abs=1e-18)
        assert card._figures.are_nearest.tolist() == [s.correctly_rounded for s in scores]


def test_a_limit_is_held_against_the_true_error_of_a_row(made):
    card = golden.score_results(made("x - 2^-115", [1.5]), [1.5 + 2**-52])
    assert card.max_ulps == 1 and card.failures(1) and not card.failures(1 + Fraction(1, 2**62))


def test_rows_in_bulk_are_those_made_one_by_one(tmp_path, monkeypatch):
    spec = {
        "formula": "erfc(x)*besselj(n, x) + sqrt(x)",
        "whole": ["n"],
        "output": "both",
        "sample": {"rows": 40, "n": {"from": 0, "to": 3}, "x": {"from": -1, "to": 30}},
    }
    golden.make(spec, tmp_path / "bulk.jsonl")
    monkeypatch.setattr(making, "_MOST_BULK_DIGITS", 0)
    golden.make(spec, tmp_path / "each.jsonl")
    assert (tmp_path / "bulk.jsonl").read_bytes() == (tmp_path / "each.jsonl").read_bytes()


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_long_table_is_streamed_and_kept_on_disk(ending, made, tmp_path, monkeypatch):
    grid = {"from": -1, "to": 2, "points": 100}
    short = made("log(x)", grid, ending)
    for name, size in [("MOST_IN_MEMORY", 10), ("_BLOCK", 7)]:
        monkeypatch.setattr(sequences, name, size)
    monkeypatch.setattr(formats, "_LARGE_FILE_BYTES", 0)
    long = golden.load(tmp_path / f"t.{ending}")
    assert not isinstance(long.rows, list) and golden.verify(tmp_path / f"t.{ending}")
    assert repr(list(long.rows)) == repr(long.rows[:]) == repr(short.rows)
    assert long.rows[-1] == short.rows[99]
    cards = [golden.score_function(each, math.log) for each in (long, short)]
    assert repr(cards[0].worst(3)) == repr(cards[1].worst(3)) and len(cards[0].graded) == 100


def test_the_results_for_a_long_table_are_streamed(made, tmp_path, monkeypatch):
    loaded, path = made("x/4", [1, 2, nan]), tmp_path / "results.txt"
    monkeypatch.setattr(matching, "MOST_IN_MEMORY", 2)
    for text, column in [("0x1p-2\n5D-1\n-nan\n", None), ("[0.25, 0.5, nan]", "column 1")]:
        path.write_text(text)
        card = golden.score_results(loaded, path)
        assert (card.max_ulps, card.column) == (0, column)
    monkeypatch.setattr("sys.stdin", io.StringIO("0.25\n0.5\n"))
    with pytest.raises(xr.InputError, match="one to a line; it brought 2"):
        golden.score_results(loaded, "-")


def test_errors_of_one_input_are_drawn_against_it(made):
    pytest.importorskip("matplotlib")
    card = golden.score_function(made("x/4", [1, 2, 3]), lambda x: x / 4 + (x == 3) * 2**-52)
    axes = xr.plots.error_map(card).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "error in ulps")
    assert axes.collections[0].get_offsets().tolist() == [[1, 0], [2, 0], [3, 2]]


def test_a_formula_gets_the_note_on_conventions(made):
    card = golden.score_function(made("2*hyp2f1(x - 1, 2, -3, 1/2)", [1, -2]), lambda x: 1.0)
    assert len(card.notes) == 1 and card.notes[0].startswith("row 1: conventions differ")


def _table_of(folder, formula, x):
    golden.make({"formula": formula, "case": {"x": x}}, path := folder / "table.jsonl")
    return path


@pytest.mark.parametrize(("formula", "x"), [("(x - 1)*atanh(x)", "1"), ("sin(x)/x", "inf")])
def test_either_zero_is_right_for_a_limit_with_no_proved_sign(tmp_path, formula, x):
    path = _table_of(tmp_path, formula, x)
    assert golden.verify(path)
    for zero in (0.0, -0.0):
        assert golden.score_results(path, [zero]).graded[0].score.correctly_rounded


@pytest.mark.parametrize(
    ("formula", "x", "false_method"),
    [
        ("sin(x)", "-0.0", "formula"),
        ("sin(x)/x", "inf", "limit"),
        ("x - 1", "1", "signed zero"),
        ("-erf(2*x)", "0", "formula"),
        ("log(x)", "1", None),
    ],
)
def test_verify_checks_what_the_method_says_of_a_zero(tmp_path, formula, x, false_method):
    path = _table_of(tmp_path, formula, x)
    assert golden.verify(path)
    method = golden.load(path).rows[0].method
    changed = f'"method": "{false_method or "formula"}"'
    path.write_text(path.read_text().replace(f'"method": "{method}"', changed))
    assert bool(golden.verify(path)) == (false_method is None)  # as version 0.1 wrote it


@pytest.mark.parametrize(
    "formula",
    [
        "log(2 + exp(-1/x)*sin(1/x))",
        "log(2 - exp(-1/x)*sin(1/x))",
        "sqrt(x + 1e-60)*(1 + exp(-1/x)*sin(1/x))",
    ],
)
def test_a_side_with_real_values_and_no_limit_does_not_take_the_other_sides(formula):
    assert math.isnan(xr.Formula(formula).nearest(x=-0.0))


def test_long_doubles_have_the_special_values_of_doubles():
    found = xr.Formula("1/x").nearest(x=np.array([-0.0, 0.0, 4, inf], np.longdouble))
    assert found.tolist() == [-inf, inf, 0.25, 0.0]
