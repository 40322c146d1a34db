"""Whatever comes in, only exactR's own errors come out."""

import copy
import math
import random
import tomllib
from contextlib import suppress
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
CALLS = [
    (xr.score, [0.5, "1/3", None]),
    (lambda value, true, se: xr.score(value, true, log=True, se=se).passes(se), [0.5, 2, 1]),
    (xr.check_bound, [0.5, "1/3", 1, "ulps", None]),
    (xr.check_bound, [0.5, "1/3", 1, "relative"]),
    (study_convergence, [lambda size: 1.0, 2, [1, 2], "power"]),
    (scale_counts, [lambda *_: 1.0, [1, 1], [[1], [2]], [1], [1, 2], [1, 0]]),
    (Recorded, ["0", 0.0, "float64"]),
    (golden.load, [TABLE]),
    (golden.verify, [None]),
    (golden.score_results, [TABLE, [1.0] * 7]),
    (golden.score_function, [TABLE, lambda *_: 1.0]),
]


@pytest.mark.parametrize(("function", "arguments"), CALLS)
def test_junk_arguments(function, arguments):
    for position in range(len(arguments)):
        for junk in JUNK:
            with suppress(xr.ExactRError), xr.budget(seconds=0.2):
                str(function(*arguments[:position], junk, *arguments[position + 1 :]))


def test_junk_in_a_spec(tmp_path):
    rng, good = random.Random(1), tomllib.loads((SAMPLES / "spec.toml").read_text("utf-8"))
    for _ in range(200):
        holder = spec = copy.deepcopy(good)
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not isinstance(holder[key], dict | list) or rng.random() < 0.2:
                break
            holder = holder[key]
        holder[key] = rng.choice(JUNK)
        output = tmp_path / f"t.{rng.choice(['jsonl', 'csv', 'h', 'parquet'])}"
        with suppress(xr.ExactRError), xr.budget(seconds=0.2):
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
            with suppress(xr.ExactRError), xr.budget(seconds=0.2):
                read(path)
