"""Hill's (1976) f(A, B, C; q1, q2), the integral behind the posterior of a variance ratio.

"auto" takes a short closed form, or else a quadrature. His other sums and series (Lemma 13.2) are
there as independent checks, which users may name.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from operator import mul
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ..algebra.series import taylor_coefficients
from ..algebra.symbols import has_symbols, or_symbol, symbolic_value
from ..integrate.power_integral import BOUND, power_integral
from ..number import (
    Account,
    Certified,
    Cost,
    InputError,
    certify,
    enclose,
    to_arb,
    working_precision,
)
from ..number.costs import function_seconds, multiply_seconds
from ..number.inputs import probability, rational, show
from ..number.methods import Job, Method, Planner
from ..number.rationals import is_whole
from ..number.resources import size_as_float
from ..special import pieces, slopes
from ..special.arguments import Argument, special_function
from ..special.binomial_series import REMAINDER, binomial_series, series_length
from ..special.cancellation import ROUNDING, TYPICAL_BITS, ball_by_method
from ..special.enclosure import arb_2f1
from ..special.psi import psi_ball
from .f_closed import (
    closed_form,
    closed_length,
    exact_f,
    has_closed_form,
    polynomial_integral,
    symbolic_f,
)
from .integrand import HillIntegrand

# Up to this length, and with no q small enough to cancel badly, the closed form keeps up with
# quadrature at 50 digits and is far ahead at thousands.
_SHORT_SUM = 400  # tuned: longer sums are slower than the quadrature
_SMALL_Q = 2.0**-10  # tuned: a smaller q loses too many bits


@special_function(slopes.hill_f)
def hill_f(
    A: Argument, B: Argument, C: Argument, q1: Argument, q2: Argument, method: str = "auto"
) -> Certified:
    """Return f = ∫_0^1 θ^A (1 - θ)^B / ((1 - q1 θ)(1 - q2 (1 - θ)))^C dθ.

    Parameters
    ----------
    A, B, C
        A and B are above -1, and C is any number. Like q1 and q2, each may be irrational: a
        `Certified` such as a model's `.q1`, or sympy's constant.
    q1, q2
        From 0 to 1. They may be sympy symbols where f is a finite sum.
    method
        "auto", "closed", "psi_sum", "psi_sum_in_s", "psi_sum_in_t", "expansion", "series",
        "psi_series", "mixture", "hyp2f1", "appell" or "quadrature"; docs/variance.md says when each
        applies.

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If the integral diverges, or the method does not apply.

    References
    ----------
    Hill (1976), sections 3 to 7.

    Examples
    --------
    >>> f = hill_f(0, 0, 1, "1/2", "1/2")
    >>> f.digits(15), f.sympy()
    ('1.84839248149319', 4*log(4)/3)
    """
    exponents = rational(A, "A"), rational(B, "B"), rational(C, "C")
    given = HillIntegrand(*exponents, _complement(q1, "q1"), _complement(q2, "q2"))
    return _value(given, PLANNER.checked(method))


def _value(given: HillIntegrand, method: str) -> Certified:
    A, B, C, p1, p2 = given
    first, second = "A", "B"
    # With q = 1 a factor below the line is just a power of θ or of 1 - θ.
    if isinstance(p2, mpq) and p2 == 0:
        A, p2, first = A - C, mpq(1), "with q2 = 1, A - C"
    if isinstance(p1, mpq) and p1 == 0:
        B, p1, second = B - C, mpq(1), "with q1 = 1, B - C"
    for name, exponent in ((first, A), (second, B)):
        if exponent <= -1:
            raise InputError(
                f"{name} must be above -1, or the integral diverges; it is {show(exponent)}"
            )
    f = HillIntegrand(A, B, C, p1, p2)
    if not has_symbols((p1, p2)):
        return integral(f, method)
    if has_symbols([p1]) and has_symbols([p2]) and p1 * p2 == 1:
        raise InputError("q1 and q2 cannot both lie from 0 to 1, since (1 - q1)(1 - q2) is 1")
    return symbolic_value("f", partial(symbolic_f, f))


def integral(f: HillIntegrand, method: str = "auto") -> Certified:
    """Return the integral of a checked integrand."""
    name = f"f({show(f.A)}, {show(f.B)}, {show(f.C)}; q1, q2)"
    if method != "auto":
        with working_precision(64):
            _plan(f, method, 32)  # it refuses a method that does not apply
    return certify(
        name,
        partial(_account, f, method),
        ball=partial(_ball, f, method),
        exact=partial(exact_f, f),
        symbolic=partial(symbolic_f, f),
        within=(0, None),
    )


def _complement(q: object, name: str) -> mpq | Certified:
    """Return 1 - q, as a rational or `Symbolic`, unless q is a `Certified` in (0, 1)."""
    if not isinstance(q, Certified):
        return 1 - or_symbol(probability)(q, name)
    rough = enclose(q, 64)
    if rough > 0 and rough < 1:
        return 1 - q
    above, below = q.sign(), (1 - q).sign()
    if above < 0 or below < 0:
        raise InputError(f"{name} must lie from 0 to 1, not at {q.digits(6)}")
    return 1 - q if above and below else mpq(below)


def _account(f: HillIntegrand, method: str) -> Account:
    name = _automatic_method(f, TYPICAL_BITS) if method == "auto" else method
    return Account(name, PLANNER.methods[name].bound)


def _ball(f: HillIntegrand, method: str, bits: int) -> arb:
    best = _automatic_method(f, bits)
    return ball_by_method(partial(_plan, f), method, best, bits, f.exponent_bits, "f")


def _automatic_method(f: HillIntegrand, bits: int) -> str:
    if f.is_beta:
        return "closed"
    with working_precision(64):
        is_short = has_closed_form(f) and closed_length(f) <= _SHORT_SUM
        if is_short and all(p == 1 or p < 1 - _SMALL_Q for p in f.balls(32)):
            return "closed"
        return "appell" if pieces.cost_if_quicker(f.A + 1, f.in_odds(32), bits) else "quadrature"


def _plan(f: HillIntegrand, method: str, bits: int) -> Job[arb]:
    return PLANNER.choose(_FTask(f, *f.balls(bits), bits), method)


class _FTask(NamedTuple):
    """The integrand, balls for p1 and p2, and the bits at which to cut a series off."""

    f: HillIntegrand
    p1: arb
    p2: arb
    bits: int

    @property
    def precision(self) -> int:
        return self.bits + self.f.exponent_bits

    def job(self, seconds: float, run: Callable[[], arb]) -> Job[arb]:
        is_defined = self.p1 > 0 and self.p2 > 0
        return Job(Cost(seconds, 20.0 * self.precision), run if is_defined else lambda: arb("nan"))

    def job_in_t(self, seconds: float, run: Callable[[], arb]) -> Job[arb]:
        """Plan f as an integral in t, with the factor that the change from θ puts before it."""
        # Lemma 13.1: f = p2^(A+1-C) ∫ t^A (1 - t)^B (1 - q2 t)^D (1 - q t)^-C dt.
        return self.job(seconds, lambda: self.p2 ** to_arb(self.f.A + 1 - self.f.C) * run())

    def terms(self, c: mpq, p: arb) -> float:
        """Estimate the length of a binomial series in 1 - p."""
        return series_length(c, 1 - p, self.precision)

    def psi_seconds(self) -> float:
        """Estimate one ψ, and a recursion from it through the terms of a polynomial."""
        steps, bits = size_as_float(self.f.B + max(self.f.D, 0)), self.precision
        return 3e-4 + bits * function_seconds(bits) / 4 + steps * 30 * multiply_seconds(bits)

    def gauss_seconds(self) -> float:
        """Estimate one of Arb's 2F1, which cannot be interrupted, generously."""
        size = size_as_float(abs(self.f.A) + abs(self.f.B) + abs(self.f.C)) + self.precision
        return size * 15 * multiply_seconds(size)


def _either_side(prepare: Callable[[_FTask], Job[arb] | None], at: _FTask) -> Job[arb] | None:
    return prepare(at) or prepare(_FTask(at.f.mirrored(), at.p2, at.p1, at.bits))


def _closed(at: _FTask) -> Job[arb] | None:
    f, p1, p2, _ = at
    if f.is_beta:
        seconds = (30 + at.precision / 300) * function_seconds(at.precision)
        return at.job(seconds, partial(_beta_integral, f.A, f.B))
    if not has_closed_form(f):
        return None

    def run() -> arb:
        basis = (arb(1), p1.log(), p2.log(), p1.sqrt(), p2.sqrt())
        return sum(map(mul, closed_form(f, p1, p2, to_arb), basis), arb(0))

    return at.job(size_as_float(closed_length(f)) * 30 * multiply_seconds(at.precision), run)


def _psi_sum(at: _FTask) -> Job[arb] | None:
    """Multiply out (1 - t)^B (1 - q2 t)^D."""
    f, p1, p2, bits = at
    if not (is_whole(f.B) and is_whole(f.D)):
        return None
    factors = [(arb(-1), f.B), (p2 - 1, f.D)]
    return at.job_in_t(at.psi_seconds(), partial(_by_one_psi, f.A, factors, f.C, p1 * p2, bits))


def _has_one_root(f: HillIntegrand) -> bool:
    return is_whole(f.B) and f.q1_is_zero and not f.q2_is_zero


def _psi_sum_in_s(at: _FTask) -> Job[arb] | None:
    """Multiply out (1 - t)^B in powers of t."""
    f, _, p2, bits = at
    run = partial(_by_one_psi, f.A, [(arb(-1), f.B)], f.C - f.D, p2, bits)
    return at.job_in_t(at.psi_seconds(), run) if _has_one_root(f) else None


def _psi_sum_in_t(at: _FTask) -> Job[arb] | None:
    """Multiply out (1 - t)^B in powers of 1 - q2 t."""
    f, _, p2, bits = at

    def run() -> arb:
        binomials = taylor_coefficients([(-1 / p2, f.B)], to_arb)
        psis = (psi_ball(1 - p2, p2, f.A, f.C - f.D - 1 - i, bits) for i in range(int(f.B) + 1))
        total = sum(map(mul, psis, binomials), arb(0))
        return (-p2) ** int(f.B) * total / (1 - p2) ** to_arb(f.A + f.B + 1)

    return at.job_in_t(size_as_float(f.B + 1) * at.psi_seconds(), run) if _has_one_root(f) else None


def _expansion(at: _FTask) -> Job[arb]:
    """Expand (1 - q2 t)^D; each term is a 2F1."""
    f, p1, p2, bits = at
    moments = (_euler_integral(f.A + n, f.B, f.C, 1 - p1 * p2) for n in count())
    seconds = at.terms(f.D, p2) * at.gauss_seconds()
    return at.job_in_t(seconds, partial(binomial_series, -f.D, 1 - p2, moments, bits))


def _series(at: _FTask) -> Job[arb]:
    """Expand (1 - q1 θ)^-C; each term is a 2F1."""
    f, p1, p2, bits = at
    moments = (p2**n * _euler_integral(f.A + n, f.B, f.C - f.D + n, 1 - p2) for n in count())
    seconds = at.terms(f.C, p1) * at.gauss_seconds()
    return at.job_in_t(seconds, partial(binomial_series, f.C, 1 - p1, moments, bits))


def _psi_series(at: _FTask) -> Job[arb] | None:
    """Do the same, with each term as a finite sum of ψ's."""
    f, p1, p2, bits = at
    if not is_whole(f.B):
        return None
    factors = [(arb(-1), f.B)]
    moments = (p2**n * _by_one_psi(f.A + n, factors, f.C - f.D + n, p2, bits) for n in count())
    seconds = at.terms(f.C, p1) * at.psi_seconds()
    return at.job_in_t(seconds, partial(binomial_series, f.C, 1 - p1, moments, bits))


def _mixture(at: _FTask) -> Job[arb]:
    """Expand both factors below the line; each term is a Beta integral."""
    f, p1, p2, bits = at

    def run() -> arb:
        rows = (
            binomial_series(f.C, 1 - p2, _beta_moments(f.B, f.A + i, first), bits)
            for i, first in enumerate(_beta_moments(f.A, f.B, _beta_integral(f.A, f.B)))
        )
        return binomial_series(f.C, 1 - p1, rows, bits)

    return at.job(at.terms(f.C, p1) * at.terms(f.C, p2) * 6 * multiply_seconds(at.precision), run)


def _hyp2f1(at: _FTask) -> Job[arb] | None:
    run = partial(_euler_integral, at.f.B, at.f.A, at.f.C, 1 - at.p2)
    return at.job(at.gauss_seconds(), run) if at.f.q1_is_zero else None


def _appell(at: _FTask) -> Job[arb]:
    """Sum Appell's F1 in the form of an integral of powers, as special/ does."""
    f, _, _, bits = at
    if not pieces.are_positive(factors := f.in_odds(bits)):
        return Job(Cost(0.0), lambda: arb("nan"))
    rough = pieces.Pieces(f.A + 1, factors)

    def run() -> arb:
        with working_precision(bits + rough.spare_bits):
            return pieces.Pieces(f.A + 1, f.in_odds(bits + rough.spare_bits)).ball(bits)

    return Job(rough.cost(bits), run)


def _quadrature(at: _FTask) -> Job[arb]:
    """Give a low estimate; the rule makes its own once it has placed the nodes."""
    f, _, _, bits = at
    cost = Cost(bits * function_seconds(bits) / 20, 20.0 * bits)
    return Job(cost, lambda: power_integral(f.A + 1, f.in_odds(bits), bits))


def _by_one_psi(a: mpq, factors: list[tuple[arb, mpq]], c: mpq, p: arb, bits: int) -> arb:
    """Return ∫_0^1 t^a Π (1 + r t)^e (1 - q t)^-c dt, for `factors` of (r, e) with whole e."""
    q, s = 1 - p, a + sum(e for _, e in factors)
    if q > 0:
        highest = psi_ball(q, p, s, c - 1, bits) / q ** to_arb(s + 1)
    else:  # zero, or too small to tell from it at this precision
        highest = 1 / to_arb(s + 1) if q == 0 else arb("nan")
    total: arb = polynomial_integral(a, factors, c, q, (highest, p ** to_arb(1 - c)), to_arb)
    return total


def _beta_integral(a: mpq, b: mpq) -> arb:
    """Return ∫_0^1 t^a (1 - t)^b dt."""
    return (to_arb(a + 1).lgamma() + to_arb(b + 1).lgamma() - to_arb(a + b + 2).lgamma()).exp()


def _beta_moments(a: mpq, b: mpq, first: arb) -> Iterator[arb]:
    """Yield `first` times the moments of the law proportional to t^a (1 - t)^b."""
    top, bottom = to_arb(a + 1), to_arb(a + b + 2)
    while True:
        yield first
        first, top, bottom = first * top / bottom, top + 1, bottom + 1


def _euler_integral(a: mpq, b: mpq, c: mpq, z: arb) -> arb:
    """Return ∫_0^1 t^a (1 - t)^b (1 - z t)^-c dt, by Arb's 2F1(c, a + 1; a + b + 2; z)."""
    return _beta_integral(a, b) * arb_2f1(c, a + 1, a + b + 2, z)


_ONE_ROOT = "q1 = 0, q2 > 0 and a whole B, or q2 = 0, q1 > 0 and a whole A"
_WHOLE_D = "2C - A - B - 2 and one of A and B to be 0, 1, 2, ..."

PLANNER: Planner[_FTask, arb] = Planner(
    Method("closed", _closed, ROUNDING, "whole A and B, and a whole C or 2C - A - B - 2"),
    Method("psi_sum", partial(_either_side, _psi_sum), ROUNDING, _WHOLE_D),
    Method("psi_sum_in_s", partial(_either_side, _psi_sum_in_s), ROUNDING, _ONE_ROOT),
    Method("psi_sum_in_t", partial(_either_side, _psi_sum_in_t), ROUNDING, _ONE_ROOT),
    Method("expansion", _expansion, REMAINDER),
    Method("series", _series, REMAINDER),
    Method("psi_series", partial(_either_side, _psi_series), REMAINDER, "a whole A or B"),
    Method("mixture", _mixture, REMAINDER),
    Method("hyp2f1", partial(_either_side, _hyp2f1), "Arb's own bound for 2F1", "q1 = 0 or q2 = 0"),
    Method("appell", _appell, pieces.BOUND),
    Method("quadrature", _quadrature, BOUND),
)
