"""Hill's (1976) ψ(q; s, t), an incomplete Beta function that also allows a pole at 1.

It is a finite sum, a binomial series in q or in p = 1 - q, or a trapezoid sum. The finite sums
(Lemma 5.12) have powers of q and p, and at most one logarithm or arcsine. Each is written once, and
is evaluated in balls for digits or in rationals for the exact form.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from ..algebra.rational_functions import Scalar
from ..algebra.series import Convert
from ..algebra.symbols import has_symbols, or_symbol, symbolic_value, to_sympy
from ..integrate.power_integral import BOUND
from ..number import (
    Account,
    Certified,
    Cost,
    InputError,
    NoExactForm,
    certify,
    checkpoint,
    rational_value,
    require,
    to_arb,
    working_precision,
)
from ..number.costs import function_seconds, multiply_seconds
from ..number.inputs import rational, show
from ..number.methods import Job, Method, Planner
from ..number.operations import require_root
from ..number.rationals import is_whole, rational_bits
from ..number.resources import size_as_float
from . import slopes
from .arguments import Argument, special_function
from .binomial_series import REMAINDER, binomial_series, lost_bits, series_length
from .cancellation import ROUNDING, TYPICAL_BITS, ball_by_method
from .pieces import cost_if_quicker, integral_of_powers
from .series import as_scalar, ending

_SMALL_LOSS = 24  # tuned: bits that the guard bits of a caller's balls can cover
_ZERO, _HALF = mpq(0), mpq(1, 2)


@special_function(slopes.psi)
def psi(q: Argument, s: Argument, t: Argument, method: str = "auto") -> Certified:
    """Return Hill's ψ(q; s, t) = ∫_0^q y^s (1 - y)^(-t-1) dy.

    For t < 0 this is the incomplete beta function B_q(s + 1, -t), not regularized. With a sympy
    symbol among the arguments, only `.sympy()` can be asked.

    Parameters
    ----------
    q, s, t
        0 <= q < 1, s > -1, and any t. Each may be irrational: a `Certified`, or sympy's constant.
    method
        "auto", "closed" (a finite sum), "recurrence" (whole and half-whole s and t), "series" (in
        q), "expansion" (in 1 - q) or "quadrature".

    Returns
    -------
    A `Certified`, or an array of them if an argument is an array.

    Raises
    ------
    InputError
        If an argument is outside its range, or the method does not apply.

    References
    ----------
    Hill (1976), section 6.

    Examples
    --------
    >>> psi("9/10", "5/2", "3/2").digits(20)
    '11.945228861991272129'
    >>> psi("1/2", 1, 2).fraction(), psi("1/4", "-1/2", "-1/2").sympy()
    (Fraction(1, 2), pi/3)
    """
    real = or_symbol(rational)
    return _value(real(q, "q"), real(s, "s"), real(t, "t"), PLANNER.checked(method))


def _value(q: mpq, s: mpq, t: mpq, method: str) -> Certified:
    if isinstance(s, mpq) and s <= -1:
        raise InputError(f"s must be above -1, or the integral diverges at 0; it is {show(s)}")
    if isinstance(q, mpq) and not 0 <= q < 1:
        raise InputError(f"q must be at least 0 and below 1, not {show(q)}")
    if method != "auto" and not has_symbols((s, t)):
        _job(mpq(1, 2), s, t, method, TYPICAL_BITS)  # whether it applies does not depend on q
    if q == 0:
        return Certified(0)
    if has_symbols((q, s, t)):
        return symbolic_value("psi", partial(symbolic_psi, q, s, t))
    return certify(
        f"psi({show(q)}; {show(s)}, {show(t)})",
        partial(_account, q, s, t, method),
        ball=partial(_ball, q, s, t, method),
        exact=partial(_exact_psi, q, s, t),
        symbolic=partial(symbolic_psi, q, s, t),
        within=(0, None),
    )


def _job(q: mpq, s: mpq, t: mpq, method: str, bits: int) -> Job[arb]:
    with working_precision(64):
        return PLANNER.choose(PsiTask(to_arb(q), to_arb(1 - q), s, t, bits), method)


def _account(q: mpq, s: mpq, t: mpq, method: str) -> Account:
    name = _job(q, s, t, method, TYPICAL_BITS).method
    return Account(name, PLANNER.methods[name].bound)


def _ball(q: mpq, s: mpq, t: mpq, method: str, bits: int) -> arb:
    def plan(name: str, asked: int) -> Job[arb]:
        return PLANNER.choose(PsiTask(to_arb(q), to_arb(1 - q), s, t, asked, None), name)

    best = _job(q, s, t, "auto", max(bits, TYPICAL_BITS)).method
    return ball_by_method(plan, method, best, bits, int(abs(s) + abs(t)).bit_length(), "psi")


class PsiTask(NamedTuple):
    """0 < q < 1 and p = 1 - q, each as a ball of its own so that both stay accurate.

    A series is cut off at `bits` bits. A method that loses over `most_lost` bits is not offered.
    None says that the method is settled, and that the caller makes up for its loss by trial.
    """

    q: arb
    p: arb
    s: mpq
    t: mpq
    bits: int
    most_lost: float | None = math.inf

    def precision(self, loss: float) -> float | None:
        """Return the bits at which to price a method with this loss, if it is offered."""
        if self.most_lost is None:
            return self.bits
        return None if loss > self.most_lost else self.bits + loss


def psi_ball(q: arb, p: arb, s: mpq, t: mpq, bits: int) -> arb:
    """Return a ball around ψ by a method that cancels little, as q and p are only so accurate."""
    return PLANNER.choose(PsiTask(q, p, s, t, bits, _SMALL_LOSS)).run()


def _by_form(find: Callable[[mpq, mpq], "Form | None"], at: PsiTask) -> Job[arb] | None:
    form = find(at.s, at.t)
    if form is None or not (precision := at.precision(_form_loss(at))):
        return None
    seconds = size_as_float(form.length) * (1e-5 + function_seconds(precision))
    return Job(Cost(seconds, 20.0 * precision), partial(_form_ball, form, at))


def _form_loss(at: PsiTask) -> float:
    """Estimate how far ψ, which is near q^(s+1) for small q, lies below terms of size 2^s."""
    with working_precision(64):
        return size_as_float(at.s + 2) * (1 - float(at.q.mid().log()) / math.log(2))


def _by_series_in_q(at: PsiTask) -> Job[arb] | None:
    if not (precision := at.precision(lost_bits(at.t + 1, at.q))):
        return None
    seconds = series_length(at.t + 1, at.q, precision) * (2e-6 + 4 * multiply_seconds(precision))
    return Job(Cost(seconds, 20.0 * precision), partial(_series_in_q, at))


def _series_in_q(at: PsiTask) -> arb:
    # Lemma 5.11: ψ = q^(s+1) Σ (t + 1)_n / n! q^n / (s + n + 1).
    first = to_arb(at.s + 1)
    moments = (1 / (first + n) for n in count())
    return at.q**first * binomial_series(at.t + 1, at.q, moments, at.bits)


def _by_series_in_p(at: PsiTask) -> Job[arb] | None:
    if is_whole(at.s) and is_whole(at.t):  # the series ends, and its constant has no other form
        return _by_form(_finite_sum, at)
    if not (precision := at.precision(_form_loss(at))):
        return None
    length = series_length(at.s, at.p, precision) + size_as_float(max(at.t, 0))
    seconds = length * (3e-6 + 4 * multiply_seconds(precision)) + 30 * function_seconds(precision)
    return Job(Cost(seconds, 20.0 * precision), partial(_series_in_p, at))


def _series_in_p(at: PsiTask) -> arb:
    # Lemma 5.11: ψ = Σ (-s)_n / n! (1 - p^(n-t)) / (n - t); the part without p has a closed form.
    _, p, s, t, bits, _ = at
    constant = to_arb(s + 1).gamma() * to_arb(s + 1 - t).rgamma()
    if is_whole(t):
        constant *= (-1) ** int(t % 2) * to_arb(t + 1).rgamma()
        constant *= to_arb(t + 1).digamma() - to_arb(s + 1 - t).digamma() - p.log()
    else:
        constant *= to_arb(-t).gamma()
    moments = (arb(0) if n == t else 1 / to_arb(n - t) for n in count())
    settled = max(math.floor(t) + 1, 0)
    return constant - p ** to_arb(-t) * binomial_series(-s, p, moments, bits, settled)


def _by_quadrature(at: PsiTask) -> Job[arb] | None:
    """Give a typical time; the trapezoid rule makes its own estimate once it has its nodes."""
    # Lemma 5.11: ψ = q^(s+1) ∫ x^s (1 + x)^(t-s-1) (1 + px)^(-t-1) dx.
    q, p, s, t, bits, _ = at
    one = mpq(1)
    factors = [(one, one, t - s - 1), (one, p, -t - 1)]
    by_series = cost_if_quicker(s + 1, factors, bits)
    cost = by_series or Cost(2e-3 + bits * function_seconds(bits) / 2, 20.0 * bits)
    return Job(cost, lambda: q ** to_arb(s + 1) * integral_of_powers(s + 1, factors, bits))


class Term(NamedTuple):
    """coefficient × q^of_q × p^of_p × a function: "log" is ln(1/p), the others are of √q."""

    coefficient: Any
    of_q: mpq = _ZERO
    of_p: mpq = _ZERO
    function: str = ""


class Form(NamedTuple):
    """A way to write ψ in about `length` terms."""

    length: int
    terms: Callable[[mpq, mpq, Convert], Iterator[Term]]


def _finite_sum(s: mpq, t: mpq) -> Form | None:
    """Return the shortest of the binomial expansions that end, if one does."""
    sums = ((t - s - 1, _sum_in_odds), (-t - 1, _sum_in_q), (s, _sum_in_p))
    forms = [Form(n + 1, terms) for degree, terms in sums if (n := ending(-degree)) is not None]
    return min(forms, key=lambda form: form.length, default=None)


def _recursion(s: mpq, t: mpq) -> Form | None:
    """Return the descent to a starting value, which exists for whole and half-whole s and t."""
    if has_symbols((s, t)) or s.denominator > 2 or t.denominator > 2:
        return None
    return Form(int(max(s, t) - min(t, 0)) + 3, _descent)


def _form_ball(form: Form, at: PsiTask) -> arb:
    """Return a ball around the form's value, which is wide where the terms cancel."""
    q, p, total = at.q, at.p, arb(0)
    for coefficient, of_q, of_p, function in form.terms(at.s, at.t, to_arb):
        checkpoint("the sum for psi")
        term = coefficient * q ** to_arb(of_q) * p ** to_arb(of_p)
        if function == "log":
            term *= -p.log()
        elif function:
            term *= getattr(q.sqrt(), function)()
        total += term
    return total


def _exact_psi(q: mpq, s: mpq, t: mpq) -> mpq:
    """Return ψ as a rational, or raise `NoExactForm`."""
    form = _finite_sum(s, t)
    # In the other closed forms the logarithm or arcsine never drops out.
    if form is None or (is_whole(s) and is_whole(t) and t <= s):
        raise NoExactForm("psi has no known value as a fraction for these s and t")
    total = mpq(0)
    for coefficient, of_q, of_p, _ in _collected(form, q, s, t):
        if of_q and of_p:  # then they add up to 1; the odds may have a root where q has none
            root = Certified(q / (1 - q)) ** of_q * (1 - q)
        else:
            root = Certified(q) ** of_q * Certified(1 - q) ** of_p
        total += coefficient * rational_value(root)
    return total


def symbolic_psi(q: Scalar, s: Scalar, t: Scalar) -> Any:
    """Return ψ in sympy, or raise `NoExactForm`."""
    import sympy

    form = _finite_sum(s, t) or _recursion(s, t)
    if form is None:
        raise NoExactForm(
            "psi has a known closed form only if s and t are whole or half-whole, "
            "or if one of s, t - s - 1 and -t - 1 is whole"
        )
    if has_symbols((q, s, t)):
        # A symbolic exponent leaves a product as long as the sum in each coefficient.
        length = size_as_float(form.length)
        seconds = length * 1e-3 * (1 + length if has_symbols((s, t)) else 1)
        require(Cost(seconds, length * length), "the closed form of psi", "Use smaller exponents")
        terms, q = list(form.terms(s, t, as_scalar)), to_sympy(q)
    else:
        terms, q = _collected(form, q, s, t), to_sympy(q)
        for term in terms:
            require_root(q, term.of_q)
            require_root(q, term.of_p)
    functions: dict[str, Callable[[], Any]] = {
        "": lambda: 1,
        "log": lambda: -sympy.log(1 - q),
        "asin": lambda: sympy.asin(sympy.sqrt(q)),
        "atanh": lambda: sympy.log((1 + sympy.sqrt(q)) / (1 - sympy.sqrt(q))) / 2,
    }
    return sympy.Add(*(
        to_sympy(coefficient) * q ** to_sympy(of_q) * (1 - q) ** to_sympy(of_p)
        * functions[function]()
        for coefficient, of_q, of_p, function in terms
    ))  # fmt: skip


def _collected(form: Form, q: mpq, s: mpq, t: mpq) -> list[Term]:
    """Return the terms with the whole powers of a rational q and p multiplied out and added."""
    length = size_as_float(form.length)
    powers = size_as_float((abs(s) + abs(t) + 1) * rational_bits(q))
    bits = min(powers + length * (rational_bits(s) + rational_bits(t)), 1e100)
    cost = Cost(length * (1e-5 + 3e-10 * bits**1.4), bits)
    require(cost, "the exact form of psi", "Ask for digits")
    sums: dict[tuple[mpq, mpq, str], mpq] = {}
    for coefficient, of_q, of_p, function in form.terms(s, t, mpq):
        checkpoint("the exact form of psi")
        key = (of_q % 1, of_p % 1, function)
        part = coefficient * q ** math.floor(of_q) * (1 - q) ** math.floor(of_p)
        sums[key] = sums.get(key, _ZERO) + part
    return [Term(coefficient, *key) for key, coefficient in sums.items() if coefficient != 0]


def _sum_in_p(s: mpq, t: mpq, convert: Convert) -> Iterator[Term]:
    """Expand y^s in powers of 1 - y."""
    binomial = convert(1)
    for i in range(int(s) + 1):
        if i == t:
            yield Term(binomial, function="log")
        else:
            yield Term(binomial / convert(i - t))
            yield Term(binomial / convert(t - i), of_p=i - t)
        binomial = binomial * convert(i - s) / (i + 1)


def _sum_in_q(s: mpq, t: mpq, convert: Convert) -> Iterator[Term]:
    """Expand (1 - y)^(-t - 1) in powers of y."""
    binomial = convert(1)
    for i in range(int(-t)):
        yield Term(binomial / convert(s + i + 1), of_q=s + i + 1)
        binomial = binomial * convert(t + i + 1) / (i + 1)


def _sum_in_odds(s: mpq, t: mpq, convert: Convert) -> Iterator[Term]:
    """Expand in powers of y / (1 - y)."""
    binomial, degree = convert(1), int(t - s - 1)
    for i in range(degree + 1):
        yield Term(binomial / convert(s + i + 1), s + i + 1, -(s + i + 1))
        binomial = binomial * (degree - i) / (i + 1)


def _descent(s: mpq, t: mpq, convert: Convert) -> Iterator[Term]:
    """Peel terms off `weight` × ψ(q; s, t) until s and t are those of a starting value."""
    weight = convert(1)
    while t > 0:
        if s > 0:
            yield Term(weight / convert(t), s, -t)
            weight, s = weight * convert(-s / t), s - 1
        else:
            yield Term(weight / convert(t), s + 1, -t)
            weight *= convert((t - s - 1) / t)
        t -= 1
    while t < -1:
        yield Term(weight / convert(s - t), s + 1, -t - 1)
        weight, t = weight * convert((t + 1) / (t - s)), t + 1
    if t == -1:
        yield Term(weight / convert(s + 1), s + 1)
        return
    while s > 0:
        yield Term(weight / convert(t - s), s, -t)
        weight, s = weight * convert(s / (s - t)), s - 1
    if s == -_HALF:
        yield Term(2 * weight, function="asin" if t else "atanh")
    elif t == 0:
        yield Term(weight, function="log")
    else:
        yield Term(2 * weight)
        yield Term(-2 * weight, of_p=_HALF)


_NEEDS_OF_SUM = "one of s, t - s - 1 and -t - 1 to be 0, 1, 2, ..."
_NEEDS_OF_RECURSION = "s and t to be whole or half-whole"

PLANNER: Planner[PsiTask, arb] = Planner(
    Method("closed", partial(_by_form, _finite_sum), ROUNDING, _NEEDS_OF_SUM),
    Method("recurrence", partial(_by_form, _recursion), ROUNDING, _NEEDS_OF_RECURSION),
    Method("series", _by_series_in_q, REMAINDER),
    Method("expansion", _by_series_in_p, REMAINDER),
    Method("quadrature", _by_quadrature, BOUND),
)
