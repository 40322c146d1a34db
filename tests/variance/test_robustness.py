"""Extreme and bad input: refused just where it is out of range, and else right or too costly."""

import random
from collections import Counter
from fractions import Fraction as F

import numpy as np
import pytest
import sympy

import exactR as xr
from exactR.special.psi import PLANNER as PSI_PLANNER
from exactR.variance import VariancePrior
from exactR.variance.f_function import PLANNER as F_PLANNER

JUNK = [None, "", "x", {}, float("nan"), float("inf"), 1j, b"1", sympy.I, "1/0"]
POSITIVE = [1, 2, 3, 7, "1/2", "5/2", 0.1, 1000, 10**9, 10**18, "1e400", "1e-400", "1e9999", "1e-9"]
SIZES = [0, *POSITIVE]
SIGNED = [*SIZES, "-1/2", -3, -(10**18), "-1e400"]
INSIDE = ["1/2", 0.3, "1e-400", 1 - F(1, 10**400), "0.999999"]
IRRATIONAL = xr.Certified(2).sqrt() / 2
PRIORS = ("lam", "c0", "lam_alpha", "c_alpha")


def often_small(rng, pool):
    return rng.choice(pool if rng.random() < 0.3 else pool[:8])


def outcomes(made, low=0, high=None):
    """Hold each value to its range, and each exact form to the digits; say how far each came."""
    values = made if isinstance(made, tuple | list) else np.ravel(made)
    assert len(values) > 0
    for value in values:
        with xr.budget(seconds=0.1):
            try:
                assert value.explain()
                ball = value.arb(30)
            except (xr.TooCostly, xr.Undecided) as error:
                assert "budget" in str(error) or "could not decide" in str(error)
                yield "refused"
                continue
            assert not (low is not None and ball < low) and not (high is not None and ball > high)
            yield "value"
            for question in (value.fraction, value.sympy):
                try:
                    assert xr.Certified(question()).arb(30).overlaps(ball)
                    yield "exact"
                except (xr.NoExactForm, xr.TooCostly, xr.Undecided):
                    yield "no exact form"


def by_method(function, arguments, method):
    try:
        return outcomes(function(*arguments, method))
    except xr.InputError as error:
        assert f'method "{method}" needs' in str(error)
        return outcomes(function(*arguments))


def assert_mostly_values(tally):
    assert tally["value"] > tally["refused"], tally


def test_psi():
    rng, tally = random.Random(0), Counter()
    for _ in range(60):
        q = rng.choice([0, IRRATIONAL, *INSIDE])
        arguments = q, often_small(rng, SIZES), rng.choice(SIGNED)
        tally.update(by_method(xr.psi, arguments, rng.choice(PSI_PLANNER.names)))
    assert_mostly_values(tally)
    assert tally["exact"] > 10


def test_hill_f():
    rng, tally = random.Random(0), Counter()
    for _ in range(60):
        exponents = [often_small(rng, pool) for pool in (SIZES, SIZES, SIGNED)]
        q = rng.choices([0, 0, IRRATIONAL, *INSIDE], k=2)
        tally.update(by_method(xr.hill_f, exponents + q, rng.choice(F_PLANNER.names)))
    assert_mostly_values(tally)
    assert tally["exact"] > 3


def ask_the_model(model, rng, questions):
    """Ask one question. It may be refused as bad input only because the answer is infinite."""
    name, pool, *ends = rng.choice(questions)
    try:
        return outcomes(getattr(model, name)(*rng.sample(pool, 1) if pool else ()), *ends)
    except xr.InputError as error:
        assert "infinite" in str(error)
        return ["infinite"]


OF_ANY_GROUPS = [
    *((name, None) for name in ("within_variance", "between_variance", "evidence")),
    *((name, SIGNED) for name in ("ratio_moment", "ratio_density")),
    *((name, SIGNED, 0, 1) for name in ("ratio_cdf", "ratio_survival")),
    ("ratio_quantile", INSIDE),
]
OF_EQUAL_GROUPS = [
    *((name, None, 0, 1) for name in ("shrinkage", "shrinkage_bounds")),
    *((name, SIGNED) for name in ("moment", "density")),
    *((name, [0, 1, *INSIDE], 0, 1) for name in ("cdf", "survival", "quantile")),
]


def test_the_model():
    rng, tally = random.Random(0), Counter()
    for _ in range(40):
        counts = rng.choices([2, 3, 50, 10**18, "1e400"], [4, 4, 4, 1, 1], k=2)
        priors = {name: often_small(rng, POSITIVE) for name in PRIORS}
        model = xr.VarianceComponents(*counts, rng.choice(SIZES), rng.choice(SIZES), **priors)
        with xr.budget(seconds=0.05):
            assert repr(model).startswith("VarianceComponents(I=")
        tally.update(ask_the_model(model, rng, OF_ANY_GROUPS + 2 * OF_EQUAL_GROUPS))
    assert_mostly_values(tally)


def test_groups_of_different_sizes():
    rng, tally = random.Random(0), Counter()
    questions = [*OF_ANY_GROUPS, ("group_means", None, None), ("group_weights", None, 0, 1)]
    for _ in range(36):
        priors = {name: often_small(rng, POSITIVE) for name in PRIORS}
        groups = [[often_small(rng, SIGNED) for _ in range(size)] for size in (1, 2, 2)]
        model = xr.VarianceComponents.from_groups(groups, **priors)
        tally.update(ask_the_model(model, rng, questions))
    assert_mostly_values(tally)


@pytest.mark.parametrize("size", POSITIVE)
@pytest.mark.parametrize("lam", [5, "1e400"])
def test_a_prior_has_the_belief_that_made_it(size, lam):
    assert VariancePrior.from_mean(size, lam).mean() == size
    assert VariancePrior.from_mode(size, lam).mode() == size
    prior = VariancePrior.from_mean_and_sd(lam, size)
    assert prior.mean() == lam and prior.sd().fraction() == xr.Certified(size).fraction()
    assert 0 < prior.ratio_mode(prior) < 1 < prior.ratio_mean(prior)


@pytest.mark.parametrize("junk", JUNK, ids=repr)
def test_junk_is_refused_in_every_place(junk):
    def model(I, J, ssb, ssw, *priors):
        return xr.VarianceComponents(I, J, ssb, ssw, **dict(zip(PRIORS, priors, strict=True)))

    def from_groups(*values):
        return xr.VarianceComponents.from_groups([values[:1], values[1:]], lam_alpha=1, c_alpha=1)

    for function, good in (
        (xr.psi, ["1/2", 1, 1, "auto"]),
        (xr.hill_f, [1, 1, 1, "1/2", "1/2", "auto"]),
        (model, [3, 3, 1, 1, 1, 1, 1, 1]),
        (from_groups, [1, 2, 4]),
        (VariancePrior.from_mean_and_sd, [1, 1]),
        (model(3, 3, 1, 1, 1, 1, 1, 1).ratio_quantile, ["1/2"]),
    ):
        function(*good)
        for k in range(len(good)):
            with pytest.raises(xr.InputError):
                function(*good[:k], junk, *good[k + 1 :])


def test_a_root_too_long_for_sympy_is_refused():
    model = xr.VarianceComponents(3, 3, "1e3000", 6, lam_alpha=2, c_alpha=1)
    for value in (xr.psi(1 - F(1, 10**4000), "1/2", "1/2"), model.q1):
        with pytest.raises(xr.NoExactForm, match="too long"):
            value.sympy()
