import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st
from support import assert_sound, fresh

from exactR import logit
from exactR.logit import Gamma
from exactR.logit.inference import derivatives
from exactR.logit.marginal import (
    gamma_rule,
    plain_rule,
    product_rule,
    reciprocal,
    rules,
    weighted_counts,
)
from exactR.number import enclose

pytestmark = pytest.mark.filterwarnings("ignore::exactR.logit.SignWarning")
sizes = st.sampled_from(["1/1000", "1/7", 1, "5/2", 40, 3000])


def households(width, longest):
    row = st.tuples(*[st.sampled_from([0, "1/2", 1, 3])] * width)
    occasions = st.lists(st.tuples(st.integers(0, 1), row), min_size=1, max_size=longest)
    return occasions.map(lambda pairs: tuple(zip(*pairs, strict=True)))


def check_both(make, high=70):
    counted, integrated = make("counts"), make("quadrature")
    assert_sound(counted, (4, 20), high)
    assert_sound(integrated, (4, 20, 40), high)
    assert enclose(counted, high).overlaps(enclose(integrated, high))


@given(households(1, 30), sizes, sizes, st.sampled_from([0, "1/3"]))
def test_one_attribute(data, scale, shape, shift):
    check_both(lambda method: logit.household(*data, Gamma(scale, shape, shift), method), 120)


@given(households(2, 3), st.tuples(sizes, sizes), st.tuples(sizes, sizes))
def test_two_attributes(data, scale, shape):
    check_both(lambda method: logit.household(*data, Gamma(scale, shape), method))


@given(households(1, 5), sizes, st.sampled_from(["1/7", 1, 40]), st.sampled_from(["1/2", 3, -2]))
def test_generalized_gammas(data, scale, shape, power):
    prior = logit.GeneralizedGamma(scale, shape, power)
    assert_sound(logit.household(*data, prior, "quadrature"), high=60)
    assert_sound(prior.mgf(-1), high=60)


@given(
    households(1, 6),
    st.sampled_from(["1/7", 1]),
    st.sampled_from(["1/50", 1, 9]),
    st.integers(0, 2),
)
def test_derivatives(data, scale, shape, which):
    prior = Gamma(scale, shape)
    check_both(lambda method: logit.gradient([data], prior, method)[which % 2])
    check_both(lambda method: logit.hessian([data], prior, method)[which // 2][min(which, 1)])


def test_the_other_certified_values():
    y, x = [1, 0], [(1, 0), (1, 1)]
    coupled = logit.ArnoldStrauss([1, 2], "1/50")
    assert_sound(logit.household(y, x, coupled, "quadrature"), high=40)
    assert_sound(coupled.cov()[0][1])
    assert_sound(logit.log_likelihood([(y, x), ([0, 0], x)], logit.Freund(1, [2, 3])), high=70)
    assert_sound(logit.Posterior(y, x, Gamma(1, [1, 2])).elasticities([1, 1])[0], high=70)
    assert_sound(logit.series(y, x, Gamma(1, ["1/2", 2]), 20).error, high=70)
    for tail in logit.tail_bounds([0, 1], [1, 2], Gamma(1, 1, 2), 3):
        assert_sound(tail.bound)


def nothing(*_):
    return arb(0)


def coarse(bits):
    """Make the nodes too few in one respect, so that this error outweighs the others."""
    return lambda shape, occasions, power, _: rules.logit_rule(shape, occasions, power, bits)


def short(reach):
    return lambda shape, drop: reach(shape, drop / 3)


def without_step_error(*arguments):
    return coarse(3)(*arguments)._replace(error=arb(0))


def with_few_lumps(layout, *arguments, lay_out=gamma_rule.GammaLayout.__init__):
    lay_out(layout, *arguments)
    layout.lumps = min(layout.lumps, 2)
    layout.size = layout.last - layout.first + 1 + layout.lumps


def value_of(prior, method="quadrature"):
    return logit.household([1, 0, 0], [[x] * prior.attributes for x in (1, 2, 3)], prior, method)


G, P = gamma_rule, plain_rule
WEIBULL = logit.GeneralizedGamma(1, 3, 2)
TEETH = {
    "step": (
        value_of(Gamma(1, 9)),
        (G, "logit_rule", coarse(3)),
        (G, "logit_rule", without_step_error),
    ),
    "upper tail": (
        value_of(Gamma(1, 9)),
        (G, "reach_above", short(rules.reach_above)),
        (G.GammaLayout, "_upper_tail", nothing),
    ),
    "lower tail": (
        value_of(Gamma("1/99", 99)),
        (G, "reach_below", short(rules.reach_below)),
        (G.GammaLayout, "_lower_tail", nothing),
    ),
    "lumping": (
        value_of(Gamma(1, "1/9")),
        (G.GammaLayout, "__init__", with_few_lumps),
        (G.GammaLayout, "_lumping_error", nothing),
    ),
    "plain step": (
        value_of(WEIBULL),
        (P, "logit_rule", coarse(3)),
        (P, "logit_rule", without_step_error),
    ),
    "plain tails": (
        value_of(WEIBULL),
        (P, "reach_below", short(rules.reach_below)),
        (P.PlainLayout, "_tail", nothing),
    ),
    "polynomial": (
        value_of(Gamma(1, 1), "counts"),
        (reciprocal, "reciprocal_length", lambda *_: 5),
        (reciprocal, "_interpolation_error", nothing),
    ),
    "rounding": (
        value_of(Gamma(1, [9, 9])),
        (product_rule.ProductRule, "_choose_arithmetic", lambda *_: product_rule.FLOATS[0]),
        (product_rule.ProductRule, "_rounding", lambda *_: (arb(0), arb(0))),
    ),
    "cauchy": (
        logit.gradient([([0], [1])], Gamma("1/99", 99), "counts")[1],
        (reciprocal, "reciprocal_length", lambda *_: 5),
        (derivatives, "_cauchy_bound", lambda *_: arb(0)),
    ),
}


@pytest.mark.parametrize("term", TEETH)
def test_each_error_term_is_needed(term, monkeypatch):
    value, strain, removal = TEETH[term]
    truth = fresh(value).arb(100)
    monkeypatch.setattr(
        weighted_counts, "reciprocal_power", reciprocal.reciprocal_power.__wrapped__
    )

    def holds_after(change):
        monkeypatch.setattr(weighted_counts, "_kept", {})
        monkeypatch.setattr(*change)
        ball = enclose(fresh(value), 70)
        assert ball.is_finite()
        return ball.contains(truth)

    assert holds_after(strain)
    assert not holds_after(removal)
