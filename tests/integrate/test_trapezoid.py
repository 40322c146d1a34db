import pytest
from flint import arb
from gmpy2 import mpq

from exactR.integrate.trapezoid import geometric_tail, power_product_rule, strip_rule, sum_outward
from exactR.number import working_precision


@pytest.fixture(autouse=True)
def precision():
    with working_precision(400):
        yield


def gaussian_sum(step, bits):
    def tail(k, direction, last):
        return geometric_tail(last, abs(k) * step, step)

    return sum_outward(lambda k: (-((k * step) ** 2) / 2).exp(), tail, bits)


def gaussian_rule(bits):
    return strip_rule(6.0, arb(18), bits)  # |f(x + iy)| = f(x) e^(y²/2)


@pytest.mark.parametrize("bits", [5, 30, 200])
def test_the_gaussian_integral_is_enclosed_tightly(bits):
    rule = gaussian_rule(bits)
    ball = rule.integral(gaussian_sum(rule.step, bits))
    assert ball.contains((2 * arb.pi()).sqrt())
    assert ball.rel_accuracy_bits() >= bits - 2


def test_a_short_walk_holds_the_whole_sum():
    assert gaussian_sum(arb(0.25), 20).contains(gaussian_sum(arb(0.25), 300))


def test_the_rule_for_powers_allows_for_their_growth():
    rule = power_product_rule(mpq(200), 20)  # for B(100, 100)
    nodes = (rule.step * k for k in range(-300, 301))
    total = sum((100 * v).exp() / (1 + v.exp()) ** 200 for v in nodes)
    assert rule.integral(total).contains(arb.fac_ui(99) ** 2 / arb.fac_ui(199))


def test_a_geometric_tail_is_exact_and_needs_a_fall():
    assert geometric_tail(arb(1), arb(2).log(), arb(1)).contains(1)
    assert geometric_tail(arb(1), arb(0, 1), arb(1)) is None


@pytest.mark.parametrize("mass", [0, mpq(1, 3), 50, 10**8, 10**40])
def test_the_rule_for_powers_meets_its_target(mass):
    rule = power_product_rule(mpq(mass), 100)
    assert rule.step.is_exact()
    assert 2.0**-110 < rule.error < 2.0**-100


def test_the_step_shrinks_as_a_peak_does():
    ratio = power_product_rule(mpq(10**8), 100).step / power_product_rule(mpq(10**12), 100).step
    assert 99 < ratio < 101


def test_a_term_that_is_not_finite_ends_the_walk():
    assert not sum_outward(lambda k: arb("nan"), lambda *_: None, 50).is_finite()
