"""Signed products, at the sizes where FLINT 3.6.0's own get a sign wrong."""

import numpy as np
import pytest
from flint import arb_poly, fmpq, fmpq_mpoly_ctx, fmpq_poly, fmpz_mpoly_ctx, fmpz_poly

from exactR.algebra.arithmetic import Balls, Integers, objects
from exactR.algebra.products import power, product
from exactR.number import working_precision

FAULTY = [(8, 286), (16, 285), (32, 317), (64, 412)]


def by_hand(left, right):
    return np.convolve(objects(left), objects(right)).tolist()


@pytest.mark.parametrize(("length", "bits"), FAULTY)
def test_coefficients_that_fill_their_bits(length, bits):
    left = [2**bits - 1 - k for k in range(length)]
    right = [-x for x in left]
    truth = by_hand(left, right)
    assert Integers().convolve(objects(left), objects(right)).tolist() == truth
    assert product(fmpq_poly(left, 7), fmpq_poly(right, 3)) == fmpq_poly(truth, 21)
    ring = fmpz_mpoly_ctx.get(("x", 1))
    a, b, c = (ring.from_dict({(k,): x for k, x in enumerate(p)}) for p in (left, right, truth))
    assert product(a, b) == c
    a, b, c = (fmpq_mpoly_ctx.get(("x", 1)).from_dict(p.to_dict()) for p in (a, b, c))
    assert product(a / 7, b / 3) == c / 21
    with working_precision(bits + 1):
        balls = Balls().convolve(objects(left), objects(right))
        assert all(ball.contains(x) for ball, x in zip(balls, truth, strict=True))
    alternating = [x * (-1) ** k for k, x in enumerate(left)]
    assert power(fmpz_poly(alternating), 2).coeffs() == by_hand(alternating, alternating)


def test_mixed_signs_and_unequal_lengths():
    left, right = [3, -1, 0, 7, -7], [-2, 5, 5, -9, 1, 0, 4]
    assert product(arb_poly(left), arb_poly(right)).coeffs() == by_hand(left, right)
    assert product(fmpz_poly(right), fmpz_poly(left)).coeffs() == by_hand(left, right)
    assert power(fmpz_poly(left), 3).coeffs() == by_hand(left, by_hand(left, left))


def test_rational_polynomials_in_several_variables():
    ring, top = fmpq_mpoly_ctx.get(("x", 2)), 2**286 - 1
    left = ring.from_dict({(k, 0): fmpq(top - k, 7) for k in range(8)})
    right = ring.from_dict({(k, k % 2): fmpq(k - top, 3 + k) for k in range(8)})
    by_terms = sum(left * ring.from_dict({k: c}) for k, c in right.terms())
    assert product(left, right) == by_terms
