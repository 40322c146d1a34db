import pytest
from flint import arb, arb_poly
from gmpy2 import mpq

from exactR.integrate.gauss_jacobi import gauss_error, gauss_jacobi, root_near
from exactR.number import to_arb, working_precision


@pytest.mark.parametrize("shape", ["1e-400", "1/1000", "1/2", "1", "2", "77/3", "100000"])
@pytest.mark.parametrize("n", [1, 2, 17, 120])
def test_rule_is_exact_up_to_its_degree(shape, n):
    nodes, weights = gauss_jacobi(mpq(shape), n, 128)
    with working_precision(128):
        for k in (0, n, 2 * n - 1):
            total = sum(w * t**k for t, w in zip(nodes, weights, strict=True))
            assert total.overlaps(to_arb(1 / (mpq(shape) + k)))
            assert total.rel_accuracy_bits() > 110


def test_the_nodes_are_enclosed():
    rough, fine = (gauss_jacobi(mpq(1, 3), 5, bits)[0] for bits in (20, 300))
    assert all(ball.contains(node) for ball, node in zip(rough, fine, strict=True))
    with working_precision(20):  # a root is enclosed where it is found, before any rounding
        polynomial = arb_poly([-2, 0, 1])
        assert root_near(polynomial, polynomial.derivative(), 1.0, arb(1e-2)).contains(
            arb(2).sqrt()
        )


@pytest.mark.parametrize("rho", [1.2, 3.0, 30.0])
def test_the_error_is_bounded_for_the_first_polynomial_that_is_missed(rho):
    nodes, weights = gauss_jacobi(mpq(1), 4, 64)
    with working_precision(64):
        total = sum(w * (2 * t - 1).chebyshev_t(8) for t, w in zip(nodes, weights, strict=True))
        on_ellipse = (rho**8 + rho**-8) / 2
        assert abs(total + arb(1) / 63) < on_ellipse * gauss_error(rho, 4)
