"""Lauricella's series Σ_m (a)_m / (c)_m T_m, with T_m the coefficients of Π (1 - x_i t)^(-b_i)."""

from itertools import islice
from typing import NamedTuple

from flint import arb
from gmpy2 import lcm, mpq, mpz

from ..algebra.gamma_product import GammaProduct, is_gamma_pole
from ..number import Cost, around, checkpoint, require, to_arb
from ..number.resources import size_as_float
from .dirichlet_average import product_coefficients, term_seconds
from .splitting import ratio_sum, ratio_sum_cost


class Series(NamedTuple):
    """The parameters of F_D(a; b; c; x)."""

    a: mpq
    b: tuple[mpq, ...]
    c: mpq
    x: tuple[mpq, ...]

    @property
    def degree(self) -> int | None:
        """The index of the last term, or None if the series does not end."""
        ends = [-self.a] * is_gamma_pole(self.a) + [-sum(self.b)] * all(map(is_gamma_pole, self.b))
        return int(min(ends)) if ends else None

    @property
    def size(self) -> mpq:
        """The total size of the parameters."""
        return abs(self.a) + sum(map(abs, self.b)) + abs(self.c)

    def exact_cost(self, degree: int) -> Cost:
        """Estimate `exact_sum`."""
        parts = [self.a, self.c, self.b[0], self.x[0]]
        step = sum(q.numerator.bit_length() for q in parts) + 3 * degree.bit_length()
        step += sum(_denominator(q).bit_length() for q in (self.b, self.x, (self.a, self.c)))
        terms = size_as_float(degree)
        if len(self.b) == 1:
            return ratio_sum_cost(degree, step)
        work = terms * terms * step * (1 + step / 200) * 2e-11 + terms * 1e-6
        return Cost(work * (len(self.b) + 2), terms * step * (len(self.b) + 4) / 4)

    def exact_sum(self, degree: int) -> mpq:
        """Sum the terms up to this index, in integers over one growing denominator."""
        require(self.exact_cost(degree), "the exact polynomial", "Ask for digits")
        if len(self.b) == 1:
            a, (b_1,), c, (z,) = self
            return ratio_sum(lambda m: (a + m) * (b_1 + m) * z / ((c + m) * (m + 1)), degree)
        b_unit, x_unit = _denominator(self.b), _denominator(self.x)
        b, x = [mpz(q * b_unit) for q in self.b], [mpz(q * x_unit) for q in self.x]
        term = total = denominator = mpz(1)
        over_factor = [mpz(0)] * len(b)  # the same term of the product over (1 - x_i t)
        for m in range(degree):
            checkpoint("the exact polynomial")
            ratio = (self.a + m) / (self.c + m)
            up, down = ratio.numerator, ratio.denominator * x_unit * b_unit * (m + 1)
            over_factor = [(s + term) * (up * x_i) for s, x_i in zip(over_factor, x, strict=True)]
            term = sum(s * b_i for s, b_i in zip(over_factor, b, strict=True))
            over_factor = [s * (b_unit * (m + 1)) for s in over_factor]
            total, denominator = total * down + term, denominator * down
        return mpq(total, denominator)

    def ball_sum(self, degree: int, bits: int) -> arb:
        """Sum the terms up to this index in balls."""
        seconds = size_as_float(degree) * term_seconds(len(self.b) + 1, bits)
        require(Cost(seconds), "the polynomial", "Use a lower degree")
        total, weight = arb(0), arb(1)
        unit = int(_denominator((self.a, self.c)))
        a, c = int(self.a * unit), int(self.c * unit)
        for m, coefficient in enumerate(islice(product_coefficients(self.b, self.x), degree + 1)):
            total += weight * coefficient
            if m < degree:
                weight = weight * (a + m * unit) / (c + m * unit)
        return total

    @property
    def reach(self) -> mpq:
        """The largest |x|; the series converges if it is below 1."""
        return max(map(abs, self.x))

    def endless_sum(self, bits: int) -> arb:
        """Sum a convergent series until a majorant shows the rest to be below 2^-bits."""
        mass, reach = sum(map(abs, self.b)), self.reach
        n = max(int(-self.c), 0) + 2
        while True:
            checkpoint("the series")
            growth = max((mass + n) / (n + 1), 1)
            ratio = reach * (1 + abs(self.a - self.c) / (self.c + n)) * growth
            if ratio < 1:
                a, c, total = (to_arb(q).rising(n) for q in (self.a, self.c, mass))
                majorant = abs(a / c) * total * to_arb(reach) ** n / arb.fac_ui(n)
                if not majorant > arb((1, -bits)):
                    return self.ball_sum(n - 1, bits) + around(majorant / to_arb(1 - ratio))
            n += 1 + n // 8

    def pfaff(self) -> "Series":
        """Return the series that, times `pfaff_factor`, equals this one."""
        return self._replace(a=self.c - self.a, x=tuple(x / (x - 1) for x in self.x))

    def pfaff_factor(self) -> GammaProduct:
        """Return Π (1 - x_i)^(-b_i)."""
        return GammaProduct(powers={1 - x: -b for b, x in zip(self.b, self.x, strict=True)})


def _denominator(values: tuple[mpq, ...]) -> mpz:
    return lcm(*(q.denominator for q in values))
