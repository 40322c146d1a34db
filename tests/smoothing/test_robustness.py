"""Junk and extremes give an answer or an `ExactRError`, never anything else."""

import random
import re
from contextlib import suppress

import pytest

import exactR as xr

JUNK = [None, "", "x", -1, 0, 1, 2.5, float("nan"), "1e400", "1e-400", 10**18, [], [[]], {}, {1}]
SHAPES = ["1e-400", "1e-9", "1/3", 1, 10**18, "1e400"]
PLACES = [0, 1, "1e-400", "1/4", "0.3", "0.999999999999999999999999"]
B = [[3, 0, 1], [0, 1, 1]]


def attempt(make):
    with xr.budget(seconds=0.3, memory="200 MiB"), suppress(xr.ExactRError):
        value = make()
        while isinstance(value, list):
            value = value[-1]
        if isinstance(value, xr.Certified):
            assert value.explain()
            assert value.digits(10)
            value.fraction()


def test_junk_in_each_argument():
    histogram = xr.smoothed_histogram(1, xr.banded(3), [1, 0, 2])
    posterior = xr.informative_censoring(1, B, [1, 0, 2])
    calls = [
        (xr.banded, [3, [1, 2, 1], "wrap"]),
        (xr.smoothed_histogram, [1, xr.banded(3), [1, 0, 2], "auto"]),
        (xr.informative_censoring, [1, B, [1, 0, 2]]),
        (lambda z, flag: posterior.constrained(zeros=z, noninformative=flag), [[], True]),
        (posterior.moment, [0, B, B]),
        *((law.density, [0, "0.3"]) for law in (histogram, posterior)),
        *((f, [0, "0.3"]) for law in (histogram, posterior) for f in (law.cdf, law.quantile)),
        *((f, [[1, 0, 2]]) for f in (histogram.moment, histogram.predictive, histogram.update)),
        (posterior.update, [[1, 0, 2]]),
    ]
    for function, good in calls:
        for k in range(len(good)):
            for junk in (*JUNK, *([entry] * 3 for entry in JUNK)):
                arguments = [*good[:k], junk, *good[k + 1 :]]
                attempt(lambda f=function, arguments=arguments: f(*arguments))


@pytest.mark.parametrize("seed", range(12))
def test_extreme_histograms(seed):
    pick = random.Random(seed).choice
    G = xr.banded(4, [pick([1, "1e-30", 0.1]), 2, 1], pick(["wrap", "rescale"]))
    counts = [pick([0, 0, 1, 3, 3, 3, 3, 10**18]) for _ in G]
    histogram = xr.smoothed_histogram(pick([pick(SHAPES), [pick(SHAPES) for _ in G]]), G, counts)
    for question in (histogram.mean, histogram.sd, histogram.evidence):
        attempt(question)
    for question in (histogram.cdf, histogram.density, histogram.quantile):
        attempt(lambda question=question: question(pick([1, {0, 1}]), pick(PLACES)))


@pytest.mark.parametrize("seed", range(12))
def test_extreme_surveys(seed):
    pick = random.Random(seed).choice
    b = [[shape and pick(SHAPES) for shape in row] for row in B]
    n = [pick([0, 3, 3, 10**18]) for _ in range(3)]
    posterior = xr.informative_censoring(
        [pick(SHAPES), pick(SHAPES)], b, n, noninformative=seed < 4
    )
    for name in ("mean", "cov", "lambda_mean", "lambda_sd", "w_sd", "evidence"):
        attempt(getattr(posterior, name))
    for question in (posterior.cdf, posterior.quantile):
        attempt(lambda question=question: question(0, pick(PLACES)))


def test_what_is_out_of_reach_is_refused():
    histogram = xr.smoothed_histogram(1, xr.banded(40), [10**5] * 40)
    with pytest.raises(xr.TooCostly, match="would take"):
        histogram.quantile(20, "0.025").digits()
    wide = xr.informative_censoring(1, [[1] * 100] * 100, [1] * 100)
    with pytest.raises(xr.TooCostly, match="10,000 moments"):
        wide.lambda_mean()


def test_the_advice_for_a_dense_matrix_can_be_followed():
    def cdf(count):
        G = xr.banded(5, [1, 2, 4, 7, 11], "wrap")
        return xr.smoothed_histogram(1, G, [count] * 5).cdf(0, "0.2").digits(5)

    with xr.budget(seconds=1), pytest.raises(xr.TooCostly, match="By interpolation") as refusal:
        cdf(32)
    (share,) = re.findall(r"About 1/(\d+) of these counts would fit", str(refusal.value))
    with xr.budget(seconds=1):
        assert cdf(32 // int(share)).startswith("0.")
