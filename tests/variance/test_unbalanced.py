"""Groups of any sizes: against the joint density of the data, against Hill's f, and each bound."""

import csv
from fractions import Fraction as F

import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import EXAMPLES, assert_agrees, assert_sound, fresh

import exactR as xr
from exactR.integrate.trapezoid import Rule
from exactR.number import working_precision
from exactR.variance import unbalanced
from exactR.variance.unbalanced import Kernel, Part, Unbalanced

from_groups = xr.VarianceComponents.from_groups
SMALL = [[1], [2, 5, 3], [9, 7], [4, 4, 6, 8, 3], [-1, 2]]
PRIOR = {"lam_alpha": 4, "c_alpha": 4000}


def dyestuff():
    groups = {}
    with (EXAMPLES / "dyestuff.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            groups.setdefault(row["batch"], []).append(int(row["grams"]))
    return groups


def test_dyestuff_without_its_first_yield():
    groups = dyestuff()
    del groups["A"][0]
    model = from_groups(groups, **PRIOR)
    assert model.within_variance().digits(20) == "2782.3716286820239967"
    assert model.between_variance().digits(22) == "1721.098622252991446234"
    assert fresh(model).group_means()[0].digits(22) == "1505.462057847450618877"
    assert (model.sizes, model.is_balanced) == ((4, 5, 5, 5, 5, 5), False)


@pytest.mark.parametrize(
    "groups, lam, c0",
    [(SMALL, 3, 2), (SMALL, 0, 0), (SMALL, 2, 0), ([[1, 2], [4, 9], [3, 3]], 3, 2)],
)
def test_against_the_joint_density_of_the_observations(groups, lam, c0):
    """Sum over both variances, with the covariance matrix of all the observations."""
    y = np.concatenate(groups).astype(float)
    member = np.repeat(np.eye(len(groups)), list(map(len, groups)), axis=0)
    step = 0.2
    within, between = (v.ravel() for v in np.meshgrid(*[np.exp(np.arange(-4, 13, step))] * 2))
    covariance = np.multiply.outer(within, np.eye(len(y)))
    covariance += np.multiply.outer(between, member @ member.T)
    inverse = np.linalg.inv(covariance)
    precision = inverse.sum((1, 2))
    mu = inverse.sum(1) @ y / precision
    solved = np.einsum("nij,nj->ni", inverse, y - mu[:, None])
    weight = np.exp(-(solved * (y - mu[:, None])).sum(1) / 2)
    weight /= np.sqrt(np.linalg.det(2 * np.pi * covariance) * precision / (2 * np.pi))
    weight *= stats.invgamma(2.5, scale=3.5).pdf(between) * between * step**2
    weight *= (
        stats.invgamma(lam / 2, scale=c0 / 2).pdf(within) * within if c0 else within ** (-lam / 2)
    )

    model, t = from_groups(groups, lam=lam, c0=c0, lam_alpha=5, c_alpha=7), between / within
    assert_agrees(model.evidence(), weight.sum(), 9)
    estimates = mu[:, None] + between[:, None] * (solved @ member)
    for ours, quantity in [
        (model.within_variance(), within),
        (model.between_variance(), between),
        (model.ratio_moment("-1/2"), t**-0.5),
        *zip(model.group_means(), estimates.T, strict=True),
        *zip(model.group_weights(), (n * t / (1 + n * t) for n in model.sizes), strict=True),
    ]:
        assert_agrees(ours, weight @ quantity / weight.sum(), 8)


@pytest.mark.parametrize("lam_alpha, c_alpha", [("0.002", "0.002"), (8, 10**6), (3000, 2000)])
def test_equal_groups_give_hills_values(lam_alpha, c_alpha):
    """With three groups and a vague prior, the mean of the ratio has a tail like t^-1.001."""
    model = from_groups([[1, 2], [4, 9], [3, 3]], lam_alpha=lam_alpha, c_alpha=c_alpha)
    laws = model._law, Unbalanced(model._design, model._groups)
    for ask in (
        lambda law: law.normalizer,
        lambda law: law.ratio_moment(mpq(1)),
        lambda law: law.ratio_moment(mpq(-249, 100)),
        lambda law: law.variance(0),
        lambda law: law.variance(1),
        lambda law: law.weights[2],
        lambda law: law.estimates(model.sizes, model._groups.means)[0],
        lambda law: law.ratio_tail(mpq(1, 1000), False),
        lambda law: law.ratio_tail(mpq(10**9), True),
        lambda law: law.ratio_quantile(mpq(39, 40)),
    ):
        assert ask(laws[0]).digits(18) == ask(laws[1]).digits(18)


GROUPS = st.lists(st.lists(st.integers(-50, 50), min_size=1, max_size=6), min_size=2, max_size=6)
SCALES = st.integers(-6, 6).map(lambda e: F(10) ** e)


@given(GROUPS, SCALES, SCALES, st.sampled_from([0, "0.002", 3, 100]), SCALES)
def test_rough_balls_hold_fine_ones(groups, c0, c_alpha, lam_alpha, x):
    model = from_groups([[0] * 7, *groups], c0=c0, lam_alpha=lam_alpha, c_alpha=c_alpha)
    lower, upper = model.ratio_cdf(x), model.ratio_survival(x)
    for value in (model.evidence(), model.group_weights()[1], lower, upper):
        assert_sound(value, low=(2, 10), high=30)
    assert (lower + upper).arb(30).contains(1)


@pytest.mark.parametrize("groups", [SMALL, [[1, 2], [4, 9]]])
def test_density_distribution_and_quantiles_agree(groups):
    model, h = from_groups(groups, lam_alpha=1, c_alpha=3), F(1, 10**8)
    below, above = model.ratio_cdf([2 - h, 2 + h])
    assert ((above - below) / (2 * h)).digits(12) == model.ratio_density(2).digits(12)
    for level in (F(1, 10**30), F(1, 2), 1 - F(1, 10**30)):
        low, high = model.ratio_quantile(level).interval(8)
        tails = model.ratio_cdf if level < 1 / 2 else lambda x: 1 - model.ratio_survival(x)
        assert tails(low * (1 - h)) < level < tails(high * (1 + h))
    ends = model.ratio_cdf(0), model.ratio_survival(-1), model.ratio_density(0)
    assert [value.fraction() for value in (*ends, model.ratio_quantile(0))] == [0, 1, 0, 0]


def test_a_density_that_does_not_vanish_at_zero():
    model = from_groups([[1], [2, 4]], **PRIOR)
    assert model.ratio_density(0).digits(10) == model.ratio_density("1e-20").digits(10)


def test_an_estimate_at_the_centre_is_exact():
    model = from_groups([[-1, 1, 0], [2, 4], [-4, -2]], **PRIOR)
    assert model.group_means()[0].digits(3) == "0"


@pytest.mark.parametrize(
    "name, advice",
    [
        ("shrinkage", "group_weights"),
        ("cdf", "ratio_cdf"),
        ("quantile", "ratio_quantile"),
        ("J", "sizes"),
        ("q1", ""),
    ],
)
def test_what_needs_equal_groups_says_so(name, advice):
    model = from_groups(SMALL, **PRIOR)
    with pytest.raises(xr.InputError, match=f"only groups of one size.*1 to 5.*{advice}"):
        getattr(model, name)(*[0.5] * (name in ("cdf", "quantile")))
    assert not advice or hasattr(model, advice)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_frames(library):
    module = pytest.importorskip(library)
    frame, groups = getattr(module, "table" if library == "pyarrow" else "DataFrame"), dyestuff()
    assert from_groups(frame(groups), **PRIOR).shrinkage().digits(4) == "0.7061"
    groups["A"][0] = None
    long = {
        "code": [k for k in range(6) for _ in range(5)],
        "y": [y for row in groups.values() for y in row],
    }
    for table, options in ((groups, {}), (long, {}), (long, {"group": "code", "value": "y"})):
        model = from_groups(frame(table), **PRIOR, **options)
        assert model.within_variance().digits(8) == "2782.3716"
    assert from_groups(frame(long), **PRIOR, wide=True).sizes == (30, 29)
    shown = model.to_frame(backend="pandas")
    assert list(shown["quantity"][-6:]) == [f"group {k}" for k in range(6)]
    assert shown["mean"].iloc[-6] == pytest.approx(1505.46205784745)


def test_a_frame_in_doubt_names_the_keyword_that_settles_it():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"g": list("aabbb"), "y": [1, 2, 3, 5, 6], "z": [1, 5, 2, 7, 9]})
    with pytest.raises(xr.InputError, match="Give value=, or wide=True"):
        from_groups(frame, **PRIOR)
    assert from_groups(frame, value="z", **PRIOR).ssw == 34
    coded = pandas.DataFrame({"machine": [10, 10, 20, 30, 30, 30], "y": [1.5, 2, 3, 4, 5, 7]})
    with pytest.raises(xr.InputError, match="'machine' repeats.*group=.*wide=True"):
        from_groups(coded, **PRIOR)
    assert from_groups(coded, group="machine", **PRIOR).sizes == (2, 1, 3)
    assert from_groups(coded, wide=True, **PRIOR).sizes == (6, 6)


def test_the_repr_shows_means_and_names_an_infinite_one():
    model = from_groups({"<a>": [1], "b": [2, 4, 9]}, lam_alpha=0, c_alpha=1)
    assert "variance between groups (infinite)" in repr(model)
    assert model.within_variance().digits(6) in repr(model)
    assert "group &lt;a&gt;" in model._repr_html_()


# The error terms, one at a time.


def design(groups=SMALL, **priors):
    return from_groups(groups, **{"lam_alpha": 3, "c_alpha": 2} | priors)._design


def test_the_step_narrows_with_the_peak():
    sharp = design([[k % 7] * (1 + k % 2) for k in range(400)], c0=100)
    with working_precision(100):
        rule = unbalanced._rule(sharp, mpq(0), 20, is_part=False)
        kernel = Kernel(sharp, mpq(0), sharp.nu / 2)
        sums = (
            unbalanced._sum(kernel, Part(arb(0)), arb(x), rule.step, 40) for x in (1, 1.01, 1.05)
        )
        first, *others = (rule.integral(nodes + tails) for nodes, tails in sums)
        assert first.rel_accuracy_bits() > 15 and all(map(first.overlaps, others))


@pytest.mark.parametrize("direction", [1, -1])
def test_the_slopes_hold_on_a_whole_side(direction):
    with working_precision(100):
        for chosen in (
            design(),
            design([[0] * 40, [0], [0], [0]], c0=10**9, c_alpha="1e-9"),
            design(c_alpha=10**9),
        ):
            kernel = Kernel(chosen, mpq(0), chosen.nu / 2)
            points = [arb(2) ** (direction * k) for k in range(-70, 70, 2)]
            slopes = [
                (kernel.at(t * (1 + 2.0**-30)).value / kernel.at(t).value - 1) * 2**30
                for t in points
            ]
            for j, t in enumerate(points):
                ball = kernel.slopes(kernel.at(t), direction) + arb(0, 1e-6)
                assert ball.is_finite() and all(map(ball.contains, slopes[j:]))


@pytest.mark.parametrize(
    "part", [Part(arb(0)), Part(arb(0.5)), Part(arb(0.5), -1)], ids=["all", "upper", "lower"]
)
def test_the_nodes_left_out_are_enclosed(part):
    with working_precision(100):
        kernel = Kernel(design(), mpq(0), design().nu / 2)
        points = [arb(j / 8).exp() for j in range(-400, 400)]
        fine = sum(
            x / (part.edge + x) * kernel.at((part.edge + x) ** part.sign).value for x in points
        )
        for bits in range(-4, 12):
            ball = sum(unbalanced._sum(kernel, part, arb(1), arb(0.125), bits))
            assert ball.is_finite() and ball.contains(fine)


def test_a_bounded_mean_allows_for_the_step_and_the_tails():
    one, tiny = arb(1), arb(2.0**-10)
    # A function of size 1 whose sum over the nodes is 0 may have either of these means.
    assert unbalanced._bounded_mean(Rule(one, arb(0)), one, tiny, arb(0), one).contains(tiny / 2)
    assert unbalanced._bounded_mean(Rule(one, tiny), one, arb(0), arb(0), one).contains(tiny / 2)
    with working_precision(100):
        rough, fine = (unbalanced.weights_and_offsets(design(), mpq(5), bits) for bits in (1, 60))
        assert all(map(arb.is_finite, rough)) and all(map(arb.contains, rough, fine))
