"""What is asked of a quadrature."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from flint import arb
from gmpy2 import mpq

from ...algebra.gamma_product import GammaProduct, gamma_ratio
from ...number import methods

Vector: TypeAlias = tuple[mpq, ...]
Matrix: TypeAlias = tuple[Vector, ...]
Powers: TypeAlias = Sequence[Sequence[int]]
Job: TypeAlias = methods.Job[list[arb]]


class Request(NamedTuple):
    """Enclose E[u^d Π_j (g_j · u)^c_j] for each d in `powers`, where u ~ Dirichlet(b).

    G >= 0 has a row for each cell, and the integral converges. `incumbent` is the seconds of the
    best job so far.
    """

    b: Vector
    G: Matrix
    c: Vector
    powers: Powers
    bits: int
    incumbent: float = math.inf

    @property
    def degree(self) -> int:
        """The highest degree of a moment."""
        return max(map(sum, self.powers))

    @property
    def mass(self) -> mpq:
        """A bound on the total size of the exponents, with that of the sum of all the cells."""
        return 2 * sum(self.b) + sum(map(abs, self.c)) + abs(sum(self.c))

    def front(self, bases: Vector, exponents: Vector) -> GammaProduct:
        """Return a product of powers, divided by the Dirichlet's normaliser B(b)."""
        front = gamma_ratio([sum(self.b)], self.b)
        for base, exponent in zip(bases, exponents, strict=True):
            front.times_power(base, exponent)
        return front
