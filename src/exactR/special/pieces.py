"""The integral of a product of powers as a sum of Lauricella's series (docs/proofs/special.md).

The half-line is cut at points a factor of 4 apart, and on each piece a Möbius map gives a series
whose variables are at most ρ = 1/3. Its time grows little faster than the digits do, where the
trapezoid rule's grows nearly as their cube; but it grows with the exponents, and the rule's not.
"""

import math
from collections.abc import Iterable, Sequence

from flint import arb
from gmpy2 import mpq

from ..integrate.power_integral import Factor, power_integral
from ..number import Cost, to_arb, to_mpq, working_precision
from ..number.balls import magnitude
from ..number.costs import function_seconds
from ..number.resources import size_as_float
from .cancellation import require_at
from .series import Series, as_ball

BOUND = "series on pieces of the range, each with a geometric majorant (docs/proofs/special.md)"

_LEAST_BITS = 1100  # tuned: below this, or twice this for balls, the trapezoid rule is as quick
_BITS_PER_EXPONENT = 2  # tuned: and so it is with fewer bits than this for each unit of them

_Powers = Sequence[tuple[mpq | arb, mpq]]


def integral_of_powers(a: mpq, factors: Sequence[Factor], bits: int) -> arb:
    """Return what `power_integral` does, by series where that is quicker."""
    if pieces := _if_quicker(a, factors, bits):
        require_at(bits, pieces.cost, "the series")
        return pieces.ball(bits)
    return power_integral(a, factors, bits)


def cost_if_quicker(a: mpq, factors: Sequence[Factor], bits: int) -> Cost | None:
    """Estimate `integral_of_powers` if it takes the series, and else return None."""
    pieces = _if_quicker(a, factors, bits)
    return pieces.cost(bits) if pieces else None


def are_positive(factors: Sequence[Factor]) -> bool:
    """Tell whether every α and β is positive, and known well enough to place the cuts."""
    numbers = [x for factor in factors for x in factor[:2]]
    return all(x > 0 and (not isinstance(x, arb) or x.rel_accuracy_bits() > 16) for x in numbers)


def _if_quicker(a: mpq, factors: Sequence[Factor], bits: int) -> "Pieces | None":
    has_balls = any(isinstance(x, arb) for factor in factors for x in factor)
    least_bits = 2 * _LEAST_BITS if has_balls else _LEAST_BITS
    if bits < least_bits or not are_positive(factors):
        return None
    pieces = Pieces(a, factors)
    converges = a > 0 and pieces.other > 0
    return pieces if converges and bits >= _BITS_PER_EXPONENT * pieces.mass else None


class Pieces:
    """∫_0^∞ t^(a-1) Π (α + β t)^c dt, for `factors` of (α, β, c) with positive α and β.

    Where it diverges at an end it stands for its finite part. Then neither a nor `other`, the
    exponent at infinity, may be 0, -1, -2, ...
    """

    def __init__(self, a: mpq, factors: Sequence[Factor]) -> None:
        self._a, self._factors = a, factors
        self._powers = [(_quotient(beta, alpha), c) for alpha, beta, c in factors]
        self.other = -a - sum(c for _, _, c in factors)
        self.mass = abs(a) + abs(self.other) + sum(abs(c) for _, _, c in factors)
        # The bits that may cancel; an α or β that is a ball needs as many more.
        self.spare_bits = int(self.mass * 3 / 5) + 48  # tuned: a majorant sums to (3/2)^mass
        # The first cut is the smallest root, rounded down to a few bits, and the last is past all.
        with working_precision(64):
            roots = [(1 / as_ball(ratio)).mid() for ratio, _ in self._powers]
            with working_precision(4):
                self._first = min(roots).lower()
            self._middles = max(math.ceil(float((max(roots) / self._first).log()) / math.log(4)), 0)

    def cost(self, bits: int) -> Cost:
        """Estimate `ball`."""
        precision = size_as_float(bits + self.spare_bits)
        if precision > 1e15 or abs(magnitude(self._first)) + self._middles > 1e7:
            return Cost(math.inf)
        terms = int(bits / math.log2(3) + 1.2 * float(self.mass)) + 8  # tuned: fitted to counts
        middle = self._middle_series(self._scaled(to_mpq(self._first) * 2 ** (self._middles + 1)))
        each = middle.cheapest_sum(terms, precision).cost.seconds
        each += 8e-4 + len(middle.b) * function_seconds(precision)
        return Cost((self._middles + 2) * each, precision * (len(middle.b) + 3) ** 2)

    def ball(self, bits: int) -> arb:
        """Enclose the integral; the error is about 2^-bits of the integral of the modulus."""
        start, cut = to_mpq(self._first), bits + int(self.mass + self._middles).bit_length() + 8
        with working_precision(bits + self.spare_bits):
            total = _end_piece(self._a, self.other, 2 * start, self._scaled(2 * start), cut)
            for _ in range(self._middles):
                # Lemma 5.3: from s/2 to 2s it is 4ρ s^a Π (1 + rs)^c times the series' even terms.
                scaled = self._scaled(2 * start)
                front = power_product([(2 * start, self._a), *((1 + rs, c) for rs, c in scaled)])
                total += 4 * front / 3 * self._middle_series(scaled).endless_sum(cut, spacing=2)
                start *= 4
            mirrored = [(1 / rs, c) for rs, c in self._scaled(start / 2)]
            far = _end_piece(self.other, self._a, 2 / start, mirrored, cut)
            total += far * power_product(self._powers)
            return total * power_product((alpha, c) for alpha, _, c in self._factors)

    def _scaled(self, s: mpq) -> _Powers:
        return [(_quotient(ratio, 1 / s), c) for ratio, c in self._powers]

    def _middle_series(self, scaled: _Powers) -> Series:
        kappas = [((1 - rs) / (1 + rs), -c) for rs, c in scaled]
        return _series(mpq(1), [(mpq(-1), 1 - self._a), (mpq(1), 1 - self.other), *kappas])


def power_product(powers: Iterable[tuple[mpq | arb, mpq]]) -> arb:
    """Return Π x^c, for pairs (x, c)."""
    return math.prod((as_ball(x) ** to_arb(c) for x, c in powers), start=arb(1))


def _end_piece(a: mpq, other: mpq, s: mpq, scaled: _Powers, bits: int) -> arb:
    # Lemma 5.3: from 0 to s/2 it is (ρs)^a / a F_D(a; 1 - a', -c; a + 1; ρ, ρ(1 - rs)).
    series = _series(a, [(mpq(1), 1 - other), *((1 - rs, -c) for rs, c in scaled)])
    return to_arb(s / 3) ** to_arb(a) / to_arb(a) * series.endless_sum(bits)


def _series(a: mpq, powers: _Powers) -> Series:
    """Return F_D(a; b; a + 1; ρx) for `powers` of (x, b), less those that have no effect."""
    kept = [(x / 3, b) for x, b in powers if b and (isinstance(x, arb) or x)]
    x, b = zip(*kept or [(mpq(0), mpq(1))], strict=True)
    return Series(a, b, a + 1, x)


def _quotient(x: mpq | arb, y: mpq | arb) -> mpq | arb:
    """Divide, exactly if both are rational. Balls and gmpy2's rationals do not mix."""
    return as_ball(x) / as_ball(y) if isinstance(x, arb) or isinstance(y, arb) else mpq(x) / y
