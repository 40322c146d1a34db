"""The distribution function and quantiles of θ, whose density is Hill's integrand over f."""

from functools import partial

from flint import arb
from gmpy2 import mpq

from ..integrate.inversion import tail_quantile
from ..integrate.power_integral import BOUND, Factor
from ..number import Account, Certified, certify, enclose, to_arb, working_precision
from ..number.inputs import show
from ..special.pieces import integral_of_powers
from .f_function import integral
from .integrand import Integrand

_PARTIAL = Account("quadrature", BOUND)
_QUANTILE = Account("quadrature", "two points at which the distribution function is enclosed")


def lower_tail(f: Integrand, total: Certified, x: mpq) -> Certified:
    """Return P(θ <= x), where `total` is the integral of f."""
    if not 0 < x < 1:
        return Certified(int(x >= 1))
    if x == mpq(1, 2) and _is_symmetric(f):
        return Certified(x)
    name = f"a tail of theta at {show(x)}"
    return certify(name, _PARTIAL, ball=partial(_share_up_to, f, total, x), within=(0, 1))


def quantile(f: Integrand, total: Certified, level: mpq) -> Certified:
    """Return the x with P(θ <= x) = `level`."""
    if level in (0, 1) or (level == mpq(1, 2) and _is_symmetric(f)):
        return Certified(level)
    name = f"the quantile of theta at {show(level)}"
    return certify(name, _QUANTILE, ball=partial(_quantile_ball, f, total, level), within=(0, 1))


def _is_symmetric(f: Integrand) -> bool:
    """Tell whether θ and 1 - θ have one law; equal surds are one and the same object."""
    rational = isinstance(f.p1, mpq) and isinstance(f.p2, mpq)
    return bool(f.A == f.B and (f.p1 == f.p2 if rational else f.p1 is f.p2))


def _share_up_to(f: Integrand, total: Certified, x: mpq, bits: int) -> arb:
    with working_precision(bits + f.exponent_bits + 32):
        return _up_to_odds(f, to_arb(x / (1 - x)), bits) / enclose(total, bits)


def _up_to_odds(f: Integrand, odds: arb, bits: int) -> arb:
    """Integrate while θ / (1 - θ) is below `odds`, by writing it as odds × y / (1 + y)."""
    # Lemma 13.1: it is again a product of powers, in y.
    one = mpq(1)
    p1, p2 = f.balls(bits)
    factors: list[Factor] = [
        (one, one, f.B),
        (one, 1 + odds, f.D),
        (one, 1 + p1 * odds, -f.C),
        (p2, p2 + odds, -f.C),
    ]
    return odds ** to_arb(f.A + 1) * integral_of_powers(f.A + 1, factors, bits)


def _quantile_ball(f: Integrand, total: Certified, level: mpq, bits: int) -> arb:
    def tail(x: arb, is_upper: bool, asked: int) -> arb:
        with working_precision(asked + f.exponent_bits + 64):
            side, odds = (f.mirrored(), (1 - x) / x) if is_upper else (f, x / (1 - x))
            return _up_to_odds(side, odds, asked) / enclose(total, asked)

    mean = float(enclose(integral(f.shifted(A=1)) / total, 53))
    return tail_quantile(tail, level, bits, guess=mean)
