"""Every certified function that the catalogue lists, on inputs scaled far up and down.

Each model's own tests hold it against an independent route, and take its bounds away.
"""

import random
from fractions import Fraction

import pytest
from hypothesis import settings
from support import assert_sound

import exactR as xr
from exactR.scoring import golden
from exactR.scoring.golden.catalogue import find_function
from exactR.scoring.golden.spec import read_spec

COMMON = {
    **dict.fromkeys(["i", "j", "area"], 1),
    **dict.fromkeys(["x", "y", "z", "p", "b1", "b2", "A", "B", "C"], 0.5),
    **dict.fromkeys(["a", "b", "k", "s", "t", "ssb", "ssw", "common", "interaction"], 1),
    **dict.fromkeys(["c", "I", "J", "theta0", "theta1", "theta2"], 6),
    **dict.fromkeys(["scale", "shape", "power", "rate", "rate_after", "d", "alpha"], (1, 2)),
    "q": 0.5,
    "q1": 0.25,
    "q2": 0.5,
    "lam_alpha": 3,
    "c_alpha": 1,
    "cells": [0],
    "G": [[1, 0.5], [0, 0.5]],
    "loadings": [[1, 0], [1, 1]],
    "bs": [1],
    "xs": [0.5],
    "table": [[1, 2], [3, 1]],
    "tables": [[[1, 0], [1, 1]]] * 2,
}
BY_PREFIX = {
    "Expansion": {"b": [1, 2], "G": [[1], [2]], "c": [2], "j": 0},
    "VarianceComponents.one_root": {"ssb": 0},
    "logit.counts": {"x": [[1], [2]], "r": [5]},
    "logit.term_counts": {"occasions": 3, "order": 4},
    "logit.tail": {"y": [1], "x": [[1, 2]], "shift": [1, 1], "order": 3, "equation": 72},
    "tables.Pooled.concentration": {"power": 0.5},
    "VarianceComponents.evidence": {"lam": 1, "c0": 1},
    "laplace": {"b": [1, 2], "c": [1, 1], "m": 3, "terms": 2, "k": 2},
    "R": {"b": [1, 2], "c": [1, 1]},
    "Generalized": {"b": [1, 2], "c": [1, 1], "y": [1, 0]},
    "smoothed": {"b": [1, 2], "counts": [1, 1], "y": [1, 0], "G": [[1, 0], [0.5, 0.5]]},
    "informative": {
        "a": [1, 2],
        "b": [[1, 0, 1], [0, 1, 1]],
        "n": [1, 2, 1],
        "theta": [1, 0],
        "y": [1, 0, 1],
        "lam": [[0, 0, 1], [0, 0, 0]],
    },
    "VarianceComponents.group_means": {"observed": range(6)},
    "logit.Posterior": {"y": [1], "x": [[1, 0]], "covariates": [1, 2]},
    "special.dirichlet": {"x": [1, 2]},
    "logit.household": {"y": [1], "x": [[1, 0]]},
    "logit.series": {"y": [1], "x": [[1, 2]], "order": 3},
    "logit.moment_series": {"y": [1], "x": [[1, 2]], "order": 1, "degree": 2},
    "mixed": {
        "y": [1, 0, 1],
        "x": [[1], [2], [1]],
        "groups": [0, 0, 1],
        "z": [[1]] * 3,
        "beta": [0.5],
        "cov": [[2]],
        "points": 3,
        "i": 0,
        "j": 0,
    },
    "logit": {"y": [[1]], "x": [[[1, 2]]]},
}
COUNTS = {"n", "counts", "table", "tables", "I", "J"}
SHARES = {"p", "q", "q1", "q2", "x", "y", "z", "xs"}


def plain_inputs(name):
    given = COMMON | next((v for prefix, v in BY_PREFIX.items() if name.startswith(prefix)), {})
    case = {p.name: given[p.name] for p in find_function(name)[1].parameters if p.name in given}
    return read_spec({"function": name, "case": case}).cases[0].inputs


def moved(value, key, name, rng):
    """Scale a number by up to 100 either way; one between 0 and 1 stays there."""
    if isinstance(value, list):
        return [moved(entry, key, name, rng) for entry in value]
    if isinstance(value, int):
        return value * rng.randint(1, 8) if key in COUNTS else value
    if key == "c" and name.startswith("Expansion"):
        return rng.randint(1, 30)
    factor = Fraction(f"{10 ** rng.uniform(-2, 2):.2g}")
    if key in SHARES and 0 < value < 1:
        return factor / (1 + factor)
    if key == "power" and name.startswith("logit"):
        return rng.choice([-3, Fraction(1, 2), 2])
    return value if key == "G" and name.startswith("smoothed") else factor * Fraction(value)


@pytest.mark.parametrize("name", golden.functions())
def test_on_plain_inputs(name):
    value = find_function(name)[1](plain_inputs(name))
    assert_sound(value, low=(4,), high=30)


@pytest.mark.hypothesis
@pytest.mark.parametrize("name", golden.functions())
def test_on_scaled_inputs(name):
    function, rng = find_function(name)[1], random.Random(name)
    wanted, checked = settings().max_examples // 25, 0
    for _ in range(30 * wanted):
        inputs = {key: moved(value, key, name, rng) for key, value in plain_inputs(name).items()}
        try:
            with xr.budget(seconds=20):
                assert_sound(function(inputs), low=(4, 12), high=40)
        except (xr.InputError, xr.TooCostly):  # such as an infinite moment
            continue
        checked += 1
        if checked == wanted:
            return
    pytest.fail("nearly every input was refused")
