"""p1 and p2 from the quadratic R(θ) = R(0) (1 - θ) + R(1) θ + SSB θ (1 - θ).

With T = R(0) + R(1) + SSB and Δ = T² - 4 R(0) R(1), p1 = 2 R(1) / (T + √Δ) and
p2 = 2 R(0) / (T + √Δ). Unlike the roots of R themselves, these hold for SSB = 0 too.
"""

from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..number import Account, Certified, NoExactForm, certify, to_arb
from ..number.closed_forms import sympy_rational
from ..number.operations import require_root
from ..number.rationals import exact_root

_ACCOUNT = Account("closed", "a square root in Arb's balls")


def complements(at_zero: mpq, at_one: mpq, ssb: mpq) -> tuple[mpq | Certified, mpq | Certified]:
    """Return p1 and p2 for positive R(0) and R(1): rationals if they are, else quadratic surds."""
    # Lemma 13.7: R(θ) = (R(0) / p2) (1 - q1 θ) (1 - q2 (1 - θ)).
    total = at_zero + at_one + ssb
    discriminant = total**2 - 4 * at_zero * at_one
    if (root := exact_root(discriminant, 2)) is not None:
        return 2 * at_one / (total + root), 2 * at_zero / (total + root)
    first, second = (
        certify(
            name,
            _ACCOUNT,
            ball=partial(_ball, 2 * end, total, discriminant),
            exact=partial(_irrational, name),
            symbolic=partial(_surd, 2 * end, total, discriminant),
        )
        for name, end in (("p1", at_one), ("p2", at_zero))
    )
    return first, first if at_zero == at_one else second


def _ball(top: mpq, total: mpq, discriminant: mpq, bits: int) -> arb:
    return to_arb(top) / (to_arb(total) + to_arb(discriminant).sqrt())


def _irrational(name: str) -> mpq:
    raise NoExactForm(f"{name} is a quadratic irrational: ask for .sympy()")


def _surd(top: mpq, total: mpq, discriminant: mpq) -> Any:
    import sympy

    radicand, scale = sympy_rational(discriminant), top / (total**2 - discriminant)
    require_root(radicand, mpq(1, 2))
    return sympy_rational(scale * total) - sympy_rational(scale) * sympy.sqrt(radicand)
