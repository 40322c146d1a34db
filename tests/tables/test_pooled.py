import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from scipy import integrate, special, stats
from support import assert_agrees, fresh

import exactR as xr
from exactR.algebra.combinatorics import compositions
from exactR.number import enclose
from exactR.tables import Pooled, bayes_factor, bootstrap, sensitivity
from exactR.tables.counts import checked_areas, checked_priors
from exactR.tables.stability import FloatFactors

TABLES = [[[3, 0], [1, 4]], [[5, 1], [0, 2]], [[0, 2], [2, 1]]]


def direct_integral(counts, k, nu):
    """Integrate two categories' sequence probability over μ and τ / (1 + τ), as it is defined."""

    def integrand(mu, share):
        tau = share / (1 - share)
        chance = math.prod(
            special.poch(mu * tau, a) * special.poch((1 - mu) * tau, b) / special.poch(tau, a + b)
            for a, b in counts
        )
        prior = mu ** (k[0] - 1) * (1 - mu) ** (k[1] - 1) * (share * (1 - share)) ** (nu / 2 - 1)
        return chance * prior / special.beta(*k) / special.beta(nu / 2, nu / 2)

    return integrate.dblquad(integrand, 0, 1, 0, 1, epsabs=0, epsrel=1e-11)[0]


def test_the_evidence_of_independence_against_direct_integration():
    pooled = Pooled(TABLES, nu=4, k_rows=[2, 1], k_columns=3)
    rows = direct_integral(np.sum(TABLES, axis=2), (2, 1), 4)
    columns = direct_integral(np.sum(TABLES, axis=1), (3, 3), 4)
    orderings = math.prod(
        math.factorial(np.sum(table)) / special.factorial(table).prod() for table in TABLES
    )
    assert_agrees(pooled.evidence().independence, orderings * rows * columns, 10)


def test_means_against_direct_integration():
    pooled = Pooled([[[3, 1]], [[0, 2]]], 2)
    whole = direct_integral([(3, 1), (0, 2)], (2, 2), 2)
    assert_agrees(pooled.mean()[0][0], direct_integral([(3, 1), (0, 2)], (3, 2), 2) / 2 / whole, 10)
    assert_agrees(pooled.mean(1)[0][0], direct_integral([(3, 1), (1, 2)], (2, 2), 2) / whole, 10)


def test_the_evidence_of_association_against_simulation():
    generator, n = np.random.default_rng(1), 100_000
    shapes = generator.dirichlet([2] * 4, n) * stats.f.rvs(
        5, 5, size=(n, 1), random_state=generator
    )
    pmf = stats.dirichlet_multinomial.pmf
    chances = math.prod(pmf(np.ravel(table), shapes, np.sum(table)) for table in TABLES[:2])
    error = float(Pooled(TABLES[:2], 2, 5).evidence().association) - chances.mean()
    assert abs(error) < 4 * stats.sem(chances) < 0.05 * chances.mean()


def all_tables(total):
    return [np.reshape(cells, (2, 2)) for cells in compositions(total, 4)]


def test_the_evidence_sums_to_one_over_all_data():
    data = itertools.product(all_tables(2), all_tables(1))
    evidence = [Pooled(tables, "1/2", "3/2").evidence() for tables in data]
    for chances in zip(*evidence, strict=True):
        assert_agrees(sum(chances), 1, 15)


def test_an_areas_predictions_from_the_others_sum_to_one():
    evidence = [Pooled([table, *TABLES]).evidence(0) for table in all_tables(2)]
    for chances in zip(*evidence, strict=True):
        assert_agrees(sum(chances), 1, 15)


def test_what_each_given_means():
    pooled, joint = Pooled(TABLES), lambda tables: Pooled(tables).bayes_factor()
    expected = {
        "none": joint(TABLES[:1]),
        "others": joint(TABLES) / joint(TABLES[1:]),
        "all": joint([*TABLES, TABLES[0]]) / joint(TABLES),
    }
    for given, factor in expected.items():
        assert pooled.bayes_factor(0, given).digits(20) == factor.digits(20)
    assert fresh(pooled.bayes_factor(0)).digits(20) == expected["others"].digits(20)


@pytest.mark.parametrize("hypothesis", ["association", "independence"])
def test_a_cells_mean_is_the_chance_of_the_next_observation(hypothesis):
    pooled = Pooled(TABLES, 2, 3)
    grown = Pooled([[[3, 1], [1, 4]], *TABLES[1:]], 2, 3)
    ratio = getattr(grown.evidence(), hypothesis) / getattr(pooled.evidence(), hypothesis)
    means = pooled.mean(0, hypothesis)
    assert means[0][1].digits(20) == (ratio / 9).digits(20)  # 9 times as many orderings
    assert_agrees(sum(map(sum, means)), 1, 20)
    assert_agrees(sum(map(sum, pooled.mean(None, hypothesis))), 1, 20)


def test_exact_cases_are_decided():
    empty, single = [[0, 0], [0, 0]], [[0, 1], [0, 0]]
    pooled = Pooled([*TABLES, empty, single])
    for given in ("others", "all", "none"):
        assert pooled.bayes_factor(3, given).log().digits() == "0"
    assert pooled.bayes_factor(4, "none").fraction() == 1
    assert pooled.mean(3)[0][0].digits() == pooled.mean()[0][0].digits()
    assert Pooled([[[3, 5]], [[2, 2]]]).bayes_factor().fraction() == 1
    assert Pooled([single] * 3).bayes_factor() == bayes_factor([[0, 3], [0, 0]])
    assert Pooled([single]).mean()[0][1].fraction() == Fraction(2, 5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Pooled([]), "at least one table"),
        (lambda: Pooled([TABLES[0], [[1, 2]]]), r"tables\[1\] is 1 × 2"),
        (lambda: Pooled(TABLES[0]), r"tables\[0\]\[0\] must be a list"),
        (lambda: Pooled(TABLES, nu=0), "nu must be positive"),
        (lambda: Pooled(TABLES, nu="1e400"), "nu must be at most"),
        (lambda: Pooled(TABLES).bayes_factor(3), "area must be a whole number from 0 to 2"),
        (lambda: Pooled({"a": TABLES[0]}).mean(0), "by their keys"),
        (lambda: Pooled(TABLES).bayes_factor(0, "rest"), "given must be one of"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(xr.InputError, match=message):
        call()


def test_too_much_data_is_refused_when_asked():
    pooled = Pooled([[[10**18, 1], [1, 1]], TABLES[0]])
    with pytest.raises(xr.TooCostly, match="direct Bayes factor"):
        pooled.bayes_factor().digits()
    assert pooled.bayes_factor(1, "none").digits() == Pooled(TABLES[:1]).bayes_factor().digits()


def test_sensitivity_covers_the_figures_grid():
    settings = {row[:4]: row.bayes_factor for row in sensitivity(TABLES, given="all")}
    assert len(settings) == (5 + 25) * 3
    assert settings["direct", 5, None, 2] == bayes_factor(TABLES[2], 5)
    expected = Pooled(TABLES, "1/2", 10).bayes_factor(1, "all")
    assert settings["pooled", Fraction(1, 2), 10, 1].digits() == expected.digits()


def test_the_bootstrap_estimates_the_exact_resampling_distribution():
    table = [[2, 0], [1, 2]]
    outcomes = all_tables(5)
    chances = [stats.multinomial.pmf(t.ravel(), 5, np.ravel(table) / 5) for t in outcomes]
    logs = np.array([float(bayes_factor(t).log()) for t in outcomes])
    mean = logs @ chances
    sd = math.sqrt((logs - mean) ** 2 @ chances)
    result = bootstrap([table], n=2000, seed=3)
    assert result.mean()[0] == pytest.approx(mean, abs=4 * sd / math.sqrt(2000))
    assert result.sd()[0] == pytest.approx(sd, rel=0.05)


def test_the_bootstrap_is_seeded_and_keeps_a_lone_cell():
    tables = [[[4, 0], [0, 0]], [[0, 0], [0, 3]], [[0, 0], [0, 0]]]
    expected = [float(Pooled(tables).bayes_factor(area).log()) for area in range(3)]
    assert bootstrap(tables, model="pooled", n=2).mean() == pytest.approx(expected, abs=1e-5)
    one, again, other = (bootstrap(TABLES, n=5, seed=seed).log_factors for seed in (1, 1, 2))
    assert (one == again).all()
    assert (one != other).any()
    with pytest.raises(xr.TooCostly):
        bootstrap(TABLES, n=10**12)


@pytest.mark.parametrize("given", ["others", "all", "none"])
@pytest.mark.parametrize(("k", "nu"), [(1, 2), ("1e-400", "0.01"), ("1e400", 1000)])
def test_the_floats_of_the_bootstrap_match_the_certified_factors(given, k, nu):
    tables = [*TABLES, [[130, 2], [9, 15]], [[0, 0], [0, 0]], [[0, 1], [0, 0]]]
    counts = list(checked_areas(tables).values())
    totals = tuple(sum(map(sum, table)) for table in counts)
    floats = FloatFactors(totals, checked_priors(counts[0], k, None, None), mpq(nu), given)
    pooled = Pooled(tables, k, nu)
    proved = [float(enclose(pooled.bayes_factor(s, given).log(), 30)) for s in pooled.areas]
    assert floats(counts) == pytest.approx(proved, abs=1e-6)


def test_a_pooled_model_shows_its_areas():
    frame = Pooled({"<a>": TABLES[0], "b": TABLES[1]}).to_frame()
    assert list(frame["area"]) == ["<a>", "b"]
    assert frame["ln B"][1] == float(Pooled(TABLES[:2]).bayes_factor(1).log())
