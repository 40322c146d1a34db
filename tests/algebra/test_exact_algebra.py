"""Combinatorics, Gamma products, double words and the root bracket."""

import math
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from exactR import NoExactForm, special
from exactR.algebra.arithmetic import Balls, objects
from exactR.algebra.combinatorics import composition_count, compositions, rising
from exactR.algebra.gamma_product import GammaProduct
from exactR.floats import double_words
from exactR.integrate.inversion import increasing_root
from exactR.number import to_arb, working_precision


@pytest.mark.parametrize(("total", "parts"), list(product(range(5), repeat=2)))
def test_compositions_against_brute_force(total, parts):
    expected = [way for way in product(range(total + 1), repeat=parts) if sum(way) == total]
    assert list(compositions(total, parts)) == expected
    assert composition_count(total, parts) == len(expected)


@given(st.fractions(-5, 5, max_denominator=9), st.integers(0, 100))
def test_rising_factorials(x, n):
    assert rising(mpq(x), n) == math.prod(x + k for k in range(n))


@given(st.lists(st.tuples(st.integers(1, 60), st.integers(0, 40), st.integers(-2, 2)), max_size=4))
def test_gamma_products_that_pair_off(ratios):
    gammas, expected = GammaProduct(), mpq(-27, 8)
    gammas.times_power(mpq(9, 4), mpq(3, 2))
    gammas.times_power(mpq(-1), mpq(-3))
    for sixths, gap, power in ratios:
        gammas.times_gamma(mpq(sixths, 6) + gap, power)
        gammas.times_gamma(mpq(sixths, 6), -power)
        expected *= rising(mpq(sixths, 6), gap) ** power
    assert gammas.exact() == expected
    for bits in (64, 3000):
        with working_precision(bits):
            assert gammas.ball().overlaps(to_arb(expected))
            assert gammas.ball().rel_accuracy_bits() > bits - 8


def test_an_unpaired_gamma_is_no_fraction():
    with pytest.raises(NoExactForm):
        GammaProduct({mpq(1, 3): 1}).exact()


def test_double_words_keep_their_error_bound():
    rng = np.random.default_rng(0)
    high = np.ldexp(1 + rng.random((2, 2000)) ** 20, rng.integers(-3, 3, (2, 2000)))
    x, y = high + 1j * np.spacing(high) * rng.uniform(-0.5, 0.5, high.shape)

    def exact(words):
        return np.array([Fraction(word.real) + Fraction(word.imag) for word in words])

    errors = [
        abs(exact(double_words.plus(x, y)) / (exact(x) + exact(y)) - 1).max(),
        abs(exact(double_words.times(x, y)) / (exact(x) * exact(y)) - 1).max(),
    ]
    assert min(errors) > 2.0**-107 and max(errors) < 2.0**-double_words.ACCURACY_BITS


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("order", [1, -1], ids=["left", "right"])
def test_long_convolutions_carry_the_radii(sign, order):
    with working_precision(80):
        wide = objects([arb(sign**k, 1e-6) for k in range(3000)])
        values = Balls().convolve(*[wide, objects([arb(1)] * 3000)][::order])
    middle = sum(sign**k for k in range(3000))
    assert values[2999].contains(middle + 2999e-6) and values[2999].rad() < 1e-2


@pytest.mark.parametrize("power", ["1/1000", "1/2", "3", "100000"])
@pytest.mark.parametrize("guess", [None, 0.9, -4.0])
def test_a_root_is_bracketed_tightly(power, guess):
    exponent = mpq(power)
    root = increasing_root(lambda x, _: x ** to_arb(exponent) - 0.25, mpq(0), mpq(1), 100, guess)
    with working_precision(300):
        assert root.contains(arb(0.25) ** to_arb(1 / exponent))
    assert root.rel_accuracy_bits() >= 97


def test_a_function_known_only_roughly_gives_a_wide_but_true_bracket():
    root = increasing_root(lambda x, _: x - arb(2.3, 0.1), mpq(1), mpq(5), 50)
    assert root.contains(arb(2.3, 0.09)) and float(mpmath.mpf(root.rad())) <= 2.1


def test_a_root_stays_narrow_where_the_function_is_too_flat_to_show_its_sign():
    def flat(x, bits):
        return (x - arb(1) / 3) / 2**30 + arb(0, 2.0**-bits)

    root = increasing_root(flat, mpq(0), mpq(1), 60)
    assert abs(root * 3 - 1) < 2.0**-38


def test_a_symbolic_value_may_have_factors_with_long_coefficients():
    a = sympy.Symbol("a")
    value = special.hyp2f1(-1, a**2 - 2**200 + 1, 1, 1).sympy()
    assert sympy.expand(value) == 2**200 - a**2
