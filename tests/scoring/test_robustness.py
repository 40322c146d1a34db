"""Whatever comes in, only exactR's own errors come out, and they name their cause."""

import copy
import math
import random
import re
import tomllib
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import exactR as xr
from exactR.approx import Estimate
from exactR.scoring import Recorded, golden, scale_counts, study_convergence

SAMPLES = Path(__file__).parent / "samples"
JUNK = [
    *(None, True, "", "x", "nan", "ulps", "float32", b"1", 1j, object(), [], [[]], {}, {1: 2}),
    *(0, -1, 1, 0.5, 5e-324, 1e308, math.inf, math.nan, 10**5000, "1e-999999", "1e999999999"),
    *([1, 2], np.ones(2), np.float32(2), Decimal("-Inf"), xr.Certified(2).log(), lambda *_: None),
    *({"from": 1, "to": 2}, {"choice": [[]]}, {"from": 1, "to": 2, "points": 2}),
    *(Estimate.from_log(1e300, 1), Estimate(math.nan, math.nan, math.nan), Recorded("0", 0.0)),
]
TABLE = SAMPLES / "version1.jsonl"
FILE = "golden file"
# Each argument stands under what its error must name.
CALLS = [
    (xr.score, {"value": 0.5, "reference": "1/3", "dtype": None}),
    (
        lambda value, true, se: xr.score(value, true, log=True, se=se).passes(se),
        {"value": 0.5, "reference|logarithm": 2, "se|max_ulps": 1},
    ),
    (xr.check_bound, {"value": 0.5, "reference": "1/3", "bound": 1, "kind": "ulps", "dtype": None}),
    (xr.check_bound, {"value": 0.5, "reference": "1/3", "bound": 1, "kind": "relative"}),
    (
        study_convergence,
        {"approximation": lambda size: 1.0, "reference": 2, "sizes": [1, 2], "law": "power"},
    ),
    (
        scale_counts,
        {
            "approximation": lambda *_: 1.0,
            "b|d": [1, 1],
            "G": [[1], [2]],
            "c": [1],
            "scales": [1, 2],
            "d|b": [1, 0],
        },
    ),
    (Recorded, {"digits": "0", "nearest": 0.0, "dtype": "float64"}),
    (golden.load, {FILE: TABLE}),
    (golden.verify, {FILE: None}),
    (golden.score_results, {FILE: TABLE, "results|table|cannot read": [1.0] * 7}),
    (golden.score_function, {FILE: TABLE, "function": lambda *_: 1.0}),
]


@contextmanager
def works_or_names(cause):
    try:
        with xr.budget(seconds=0.2):
            yield
    except xr.TooCostly:
        pass
    except xr.ExactRError as error:
        assert re.search(rf"(?<!\w)({cause})\b", str(error))


@pytest.mark.parametrize(("function", "arguments"), CALLS)
def test_junk_arguments(function, arguments):
    for name in arguments:
        for junk in JUNK:
            with works_or_names(name):
                str(function(*(arguments | {name: junk}).values()))


def test_junk_in_a_spec(tmp_path):
    rng, good = random.Random(1), tomllib.loads((SAMPLES / "spec.toml").read_text("utf-8"))
    for _ in range(200):
        holder = spec = copy.deepcopy(good)
        path = []
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            path.append(key)
            if not isinstance(holder[key], dict | list) or rng.random() < 0.2:
                break
            holder = holder[key]
        holder[key] = rng.choice(JUNK)
        output = tmp_path / f"t.{rng.choice(['jsonl', 'csv', 'h', 'parquet'])}"
        with works_or_names(f"{path[0]}|a C array cannot hold"):
            golden.make(spec, output)


@pytest.mark.parametrize("ending", ["jsonl", "csv", "parquet", "h"])
def test_damaged_golden_files(ending, tmp_path):
    rng, good = random.Random(2), (SAMPLES / f"version1.{ending}").read_bytes()
    path = tmp_path / f"t.{ending}"
    for _ in range(60):
        at = rng.randrange(len(good))
        inserted = rng.choice([b"", b"{", b"]", b'"', b"\n", b",", b"9", b"\xff"])
        path.write_bytes(good[:at] + inserted + good[at + rng.choice([0, 1, 30, 10**6]) :])
        for read in (golden.load, golden.verify):
            with works_or_names(re.escape(str(path))):
                read(path)


def test_a_broken_line_is_blamed_and_not_the_rows_before_it(tmp_path):
    (tmp_path / "t.jsonl").write_text(TABLE.read_text("utf-8")[:-20], "utf-8")
    with pytest.raises(xr.InputError, match=r"line 8, column \d+: not valid JSON"):
        golden.load(tmp_path / "t.jsonl")
