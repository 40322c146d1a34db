import math
from itertools import product

import mpmath
import numpy as np
import pytest

import exactR as xr
from exactR.scoring import golden
from exactR.scoring.golden.catalogue import find_function
from exactR.scoring.golden.spec import read_spec

FIXED = {"function": "special.hyp2f1", "fixed": {"a": 1, "b": 2, "c": 3}}


def column(name, **spec):
    return [case.inputs[name] for case in read_spec(FIXED | spec).cases]


def test_inputs_are_snapped_with_one_rounding():
    assert column("z", case={"z": "0.1"}) == [0.1]
    assert column("z", case={"z": "0.1"}, dtype="float32") == [float(np.float32(0.1))]
    just_over_a_tie = "1.000000059604644775390625000000001"
    assert column("z", case={"z": just_over_a_tie}, dtype="float32") == [1 + 2**-23]


def test_grids():
    assert column("z", grid={"z": {"from": 0, "to": 1, "points": 3}}) == [0, 0.5, 1]
    powers = {"from": "-1e-3", "to": -10, "points": 5, "scale": "log"}
    assert column("z", grid={"z": powers}) == [-0.001, -0.01, -0.1, -1, -10]
    assert column("a", grid={"a": [5, 6], "z": [0, 1]}) == [5, 5, 6, 6]


def test_a_grid_tells_one_list_from_a_list_of_lists():
    grid = {"b": [1, 2], "G": [[1], [2]], "c": [[1], [2], [3]]}
    cases = read_spec({"function": "R", "grid": grid}).cases
    assert [(case.inputs["b"], case.inputs["c"]) for case in cases] == [
        ([1, 2], [c]) for c in (1, 2, 3)
    ]


def test_samples_fill_their_range_and_more_rows_keep_the_first():
    sample = {"seed": 7, "z": {"from": "1e-6", "to": 1, "scale": "log"}}
    many = column("z", sample=sample | {"rows": 400})
    assert many[:5] == column("z", sample=sample | {"rows": 5})
    assert many[:5] != column("z", sample=sample | {"rows": 5, "seed": 8})
    assert {math.floor(math.log10(z)) for z in many} == set(range(-6, 0))
    assert set(column("z", sample={"rows": 60, "z": {"from": -1, "to": 1, "whole": True}})) == {
        -1,
        0,
        1,
    }
    assert set(column("z", sample={"rows": 30, "z": {"choice": [0.25, 4]}})) == {0.25, 4}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"function": "os.system"}, "there is no function 'os.system'"),
        ({"function": "special.hyp2f2"}, "is 'special.hyp2f1' meant"),
        ({}, "has no rows"),
        ({"cases": []}, "is 'case' meant"),
        ({"case": {}}, r"case\[0\] lacks the input 'z'"),
        ({"case": {"z": "__import__('os')"}}, r"case\[0\].z must be a finite number"),
        ({"case": {"z": "1e400"}}, "too large for float64"),
        ({"case": {"z": [1]}}, r"case\[0\].z must be"),
        ({"grid": {"z": {"from": 0, "to": 1}}}, "lacks 'points'"),
        ({"grid": {"z": {"from": 0, "to": 1, "points": 2, "scale": "log"}}}, "one sign"),
        ({"grid": dict.fromkeys("abcz", range(1000))}, "the limit is 100,000,000"),
        ({"sample": {"z": 1, "rows": 10**18}}, "rows must be a whole number from 1"),
    ],
)
def test_errors_name_the_entry(change, message):
    with pytest.raises(xr.InputError, match=message):
        read_spec(FIXED | change)


def test_inputs_reach_the_right_arguments():
    case = {"I": 6, "J": 5, "ssb": 3, "ssw": 7, "lam": 2, "lam_alpha": 3, "c_alpha": 1, "k": 2}
    expected = xr.VarianceComponents(6, 5, 3, 7, lam=2, lam_alpha=3, c_alpha=1).moment(2)
    assert find_function("VarianceComponents.moment")[1](case).digits() == expected.digits()
    case = {"b": [1, 2, 3], "G": [[1], [2], [0]], "c": [2], "i": 0, "j": 2}
    expected = xr.GeneralizedDirichlet(case["b"], case["G"], case["c"]).cov()[0][2]
    assert find_function("GeneralizedDirichlet.cov")[1](case) == expected


def test_a_spec_names_its_version_or_is_of_the_first():
    spec = {"function": "psi", "case": {"q": 0.5, "s": 1, "t": 2}}
    assert read_spec({**spec, "version": 1}).cases[:] == read_spec(spec).cases[:]
    with pytest.raises(xr.InputError, match="version 4, and this exactR reads up to version 3"):
        read_spec({**spec, "version": 4, "a later key": 1})


def test_what_a_c_array_cannot_hold_is_refused_before_any_work(tmp_path):
    case = {"y": [[1], [0, 1]], "x": [[[1]], [[1], [2]]], "scale": [1], "shape": [2]}
    with pytest.raises(xr.InputError, match="cannot hold y"):
        golden.make({"function": "logit.log_likelihood", "case": case}, tmp_path / "table.h")
    assert list(tmp_path.iterdir()) == []


def test_a_truncated_series_gets_its_order():
    case = {"y": [0], "x": [[1]], "scale": [1], "shape": [1], "order": 3}
    assert find_function("logit.series")[1](case) * 12 == 7  # 1 - 1/2 + 1/3 - 1/4


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"case": {"x": 1}}, "needs one of function, formula, integral, and this has none"),
        ({"formula": "x", "function": "psi"}, "has function and formula"),
        ({"integral": "x"}, "needs its range"),
        ({"formula": "x", "over": {"x": [0, 1]}}, "an integral, and nothing else"),
        ({"integral": "x", "over": {"x": [0]}}, "over.x must be two ends"),
        ({"formula": 3}, "formula must be text"),
        ({"formula": "__import__('os')"}, "^spec: "),
        ({"formula": "erf(x) + y", "case": {"x": 1}}, "lacks the input 'y'"),
        ({"formula": "value + 1"}, "a name that tables keep"),
        ({"formula": "x + y", "inputs": ["y"]}, "each of x, y once"),
        ({"formula": "x", "whole": ["n"]}, "the variables are x"),
        ({"formula": "x", "digits": 39}, "digits must be a whole number from 40"),
        ({"formula": "x", "exact": True, "output": "log"}, "exact is for the value"),
        ({"formula": "x", "name": "a b"}, "name must be"),
    ],
)
def test_errors_in_the_entries_of_version_two(spec, message):
    with pytest.raises(xr.InputError, match=message):
        read_spec(spec)


def test_a_table_that_no_disk_holds_is_refused_before_any_work(tmp_path):
    grid = {"x": {"from": 0, "to": 1, "points": 10**8}}
    with pytest.raises(xr.TooCostly, match="GB free"):
        golden.make({"formula": "x", "digits": 10**5, "grid": grid}, tmp_path / "t.csv")


def test_counts_are_whole_at_any_length(tmp_path):
    case = {"occasions": 3000, "order": 99}
    spec = {"function": "logit.term_counts.by_index", "exact": True, "case": case}
    golden.make(spec, tmp_path / "t.csv")
    assert golden.load(tmp_path / "t.csv").rows[0].value.exact == 100**3000


def test_the_papers_counts_terms_and_bounds():
    def value(name, **inputs):
        return find_function(name)[1](inputs)

    solutions = [k for k in product(range(7), repeat=3) if k[0] + 2 * k[1] + 3 * k[2] == 6]
    for name, parity in (("even", 0), ("odd", 1)):
        expected = sum(sum(k) % 2 == parity for k in solutions)
        assert value(f"logit.counts.{name}", x=[[1], [2], [3]], r=[6]) == expected
    problem = {"b": [1, 2], "G": [[3], [5]], "c": [2]}
    assert value("Expansion.cells.count", **problem) == 3
    assert sum(value("Expansion.cells.value", **problem, k=k) for k in range(3)) == xr.R(**problem)
    for k in range(3):
        w = int(value("Expansion.cells.W", **problem, k=k, i=0, j=0))
        coefficient = math.comb(2, w) * 3**w * 5 ** (2 - w)
        assert value("Expansion.cells.coefficient", **problem, k=k) == coefficient
    cut = {"y": [0], "x": [[1]], "scale": [1], "shape": [1], "shift": [1], "order": 5}
    bound = value("logit.tail_bounds", **cut, equation=72)
    assert float(bound) == pytest.approx(math.exp(-6) / (1 - math.exp(-1)))
    assert 0 < abs(value("logit.series.error", **cut)) < bound


@pytest.mark.parametrize(("ending", "infinity"), [("csv", "inf"), ("h", '"inf"')])
def test_an_integral_is_tabulated_over_its_parameters_and_its_ends(ending, infinity, tmp_path):
    (tmp_path / "spec.toml").write_text(
        f'integral = "t^(a - 1) * exp(-t)"\nover = {{ t = ["x", {infinity}] }}\n'
        "[[grid]]\na = [2.5, -0.5]\nx = [0, 1.5]\n"
    )
    made = golden.make(tmp_path / "spec.toml", tmp_path / f"t.{ending}")
    assert list(made.refused) == [2] and "diverge" in made.refused[2]
    with mpmath.workdps(40):
        card = golden.score_function(tmp_path / f"t.{ending}", mpmath.gammainc)
    assert [entry.score.correctly_rounded for entry in card.graded] == [True] * 3
    assert card.function == "the integral of t^(a - 1) * exp(-t) over t from x to inf"
