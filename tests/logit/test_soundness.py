import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_sound

from exactR import logit
from exactR.logit import Gamma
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
    assert_sound(integrated, (4, 20, 40, 58), high)
    assert enclose(counted, high).overlaps(enclose(integrated, high))


@given(households(1, 30), sizes, sizes, st.sampled_from([0, "1/3"]))
def test_one_attribute(data, scale, shape, shift):
    check_both(lambda method: logit.household(*data, Gamma(scale, shape, shift), method), 120)


@given(households(2, 2), st.tuples(sizes, sizes), st.tuples(sizes, sizes))
def test_two_attributes(data, scale, shape):
    check_both(lambda method: logit.household(*data, Gamma(scale, shape), method))


@given(households(1, 5), sizes, st.sampled_from(["1/7", 1, 40]), st.sampled_from(["1/2", 3, -2]))
def test_generalized_gammas(data, scale, shape, power):
    prior = logit.GeneralizedGamma(scale, shape, power)
    assert_sound(logit.household(*data, prior, "quadrature"), (4, 20), 45)
    assert_sound(prior.mgf(-1), (4, 20), 45)


@given(
    households(1, 6),
    st.sampled_from(["1/7", 1]),
    st.sampled_from(["1/50", 1, 9]),
    st.integers(0, 4),
)
def test_derivatives(data, scale, shape, which):
    prior = Gamma(scale, shape)
    if which < 2:
        check_both(lambda method: logit.gradient([data], prior, method)[which])
    else:
        j, k = [(0, 0), (0, 1), (1, 1)][which - 2]
        check_both(lambda method: logit.hessian([data], prior, method)[j][k])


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


@pytest.mark.parametrize("bits", [40, 58, 85])
def test_three_attributes_in_each_kind_of_float(bits):
    y, x, prior = (
        [1, 0, 0],
        [(1, 1, 2), (1, 0, 1), (0, 1, 0)],
        Gamma("1/20", [14, 9, 30], [0, 1, 0]),
    )
    integrated = enclose(logit.household(y, x, prior, "quadrature"), bits)
    assert integrated.rel_accuracy_bits() >= bits - 2
    assert integrated.contains(enclose(logit.household(y, x, prior, "counts"), bits + 20))
