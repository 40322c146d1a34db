import pytest
from gmpy2 import mpq

from exactR.integrate.gauss_jacobi import gauss_jacobi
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
