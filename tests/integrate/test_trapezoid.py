import pytest
from flint import arb
from gmpy2 import mpq

from exactR.integrate.trapezoid import geometric_tail, power_product_rule, strip_rule
from exactR.number import around, working_precision


@pytest.fixture(autouse=True)
def precision():
    with working_precision(400):
        yield


def gaussian_sum(step, reach):
    """Sum e^(-x²/2) at the nodes out to `reach`, and bound the rest."""
    last = int(reach / float(step))
    terms = [(-((k * step) ** 2) / 2).exp() for k in range(last + 1)]
    return 2 * (sum(terms) + around(geometric_tail(terms[-1], last * step, step))) - 1


def gaussian_rule(bits):
    return strip_rule(6.0, arb(18), bits)  # |f(x + iy)| = f(x) e^(y²/2)


@pytest.mark.parametrize("bits", [5, 30, 200])
def test_the_gaussian_integral_is_enclosed_tightly(bits):
    rule = gaussian_rule(bits)
    ball = rule.integral(gaussian_sum(rule.step, 25))
    assert ball.contains((2 * arb.pi()).sqrt())
    assert ball.rel_accuracy_bits() >= bits - 2


def test_a_short_walk_holds_the_whole_sum():
    assert gaussian_sum(arb(0.25), 5).contains(gaussian_sum(arb(0.25), 25))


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
