from itertools import islice

import sympy
from flint import arb_series, ctx
from gmpy2 import mpq

from exactR.algebra.series import series_terms, taylor_coefficients
from exactR.number import to_arb, working_precision

FACTORS = [(mpq(1, 2), mpq(-3, 2)), (mpq(-2), mpq(4)), (mpq(3), mpq(1, 3))]


def test_the_coefficients_are_the_derivatives_of_the_product():
    z = sympy.Symbol("z")
    product = sympy.prod((1 + sympy.S(str(r)) * z) ** sympy.S(str(c)) for r, c in FACTORS)
    true = [product.diff(z, n).subs(z, 0) / sympy.factorial(n) for n in range(5)]
    assert list(map(str, islice(taylor_coefficients(FACTORS, mpq), 5))) == list(map(str, true))


def test_balls_hold_the_exact_coefficients():
    with working_precision(40):
        balls = list(islice(taylor_coefficients([(to_arb(r), c) for r, c in FACTORS], to_arb), 30))
    with working_precision(200):
        exact = map(to_arb, taylor_coefficients(FACTORS, mpq))
        assert all(ball.contains(next(exact)) for ball in balls)


def test_a_longer_series_is_kept_only_inside_the_block():
    before = ctx.cap
    with working_precision(53), series_terms(25):
        assert len(arb_series([0, 1]).exp().coeffs()) == 25
    assert ctx.cap == before
