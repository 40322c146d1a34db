import math

import numpy as np
import pytest
from flint import arb
from scipy.special import roots_hermitenorm

from exactR.integrate.gauss_hermite import gauss_hermite, rough_rule
from exactR.number import working_precision


@pytest.mark.parametrize("n", [1, 2, 7, 60])
def test_the_rule_gives_the_normal_moments(n):
    nodes, weights = gauss_hermite(n, 100)
    with working_precision(100):
        for k in {0, n // 2, n - 1}:
            moment = sum(
                w * math.prod([x] * (2 * k), start=arb(1))
                for x, w in zip(nodes, weights, strict=True)
            )
            assert moment.contains(math.prod(range(1, 2 * k, 2)))
            assert moment.rel_accuracy_bits() > 85


def test_the_rough_rule_is_scipys():
    (nodes, log_weights), (theirs, weights) = rough_rule(120), roots_hermitenorm(120)
    assert nodes == pytest.approx(theirs)
    assert log_weights == pytest.approx(np.log(weights / weights.sum()))
