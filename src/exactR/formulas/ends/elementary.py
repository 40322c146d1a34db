"""Powers, logarithms, exponentials, steps and smooth functions of expansions (Lemma 7.4)."""

from functools import partial
from math import factorial, gcd, lcm

from flint import acb, acb_poly, arb, fmpq
from gmpy2 import mpq

from ...number import checkpoint, to_fmpq
from ...number.balls import magnitude
from ..calculus import derivative
from ..exact import substitute
from ..kernels import disc, meets_cut
from ..series import taylor_of
from ..tree import ZERO, Node, constant, make, variable
from .arithmetic import Expansion, constant_term, gather
from .coefficients import Coefficient, Fixed, Unproved, apply, ball, fixed, tree
from .monomials import LOG, UNIT, Monomial, is_real, rank

FORMAL = variable("#")
BETWEEN_0_AND_1 = acb(arb(0.5, 0.5))
_LARGEST_PRODUCT = 16  # tuned: a whole power up to this is quicker multiplied out than as a series
_LARGEST_EXPONENT = 2**20  # tuned: a number past 2^this is too long to write as a fraction
_LARGEST_GAP = 4  # tuned: a series that starts later in its step has mostly zeros
_EXP, _LOG = make("exp", FORMAL), make("log", FORMAL)


class NeedsLogarithm(Unproved):
    """ln L occurs, which is no monomial unless t is first replaced by exp(-1/t)."""


def compose(function: Node, c: Coefficient, v: Expansion) -> Expansion:
    """Return a function of `FORMAL` at c + v, where v tends to zero."""
    if (found := _as_polynomial(v)) is not None:
        # In a power s of t, v is a polynomial, and so one series in s does all the work.
        step, inner, count = found
        reach = v.scale.values((None, step, 0))
    else:
        inner, count = [fmpq(1)], v.scale.length if v.terms else 1
        reach = v.range().union(0)
    taylor, line = taylor_of(function), [ball(c), *map(ball, inner)]
    coefficients = [
        fixed(value, partial(_coefficient, function, [c, *inner], k))
        for k, value in enumerate(taylor({"#": line}, count))
    ]
    # Lemma 7.4: the remainder is v^n times a mean of f^(n)/n! between c and c + v.
    remainder = taylor({"#": _shifted(line, reach)}, count + 1)[count]
    if not remainder.is_finite():
        raise Unproved
    coefficients.append(remainder)
    if found is None:
        return v.polynomial(coefficients)
    terms = (((None, k * step, 0), d) for k, d in enumerate(coefficients))
    return gather(terms, v.is_real and all(ball(d).imag.is_zero() for d in coefficients), v.scale)


def power(a: Expansion, y: mpq) -> Expansion:
    """Return the principal value of a rational power."""
    a, scale, is_whole = a.stripped(), a.scale, y.denominator == 1
    if not a.terms and y > 0:
        return a
    if is_whole and 0 <= y <= _LARGEST_PRODUCT:
        result = constant_term(fmpq(1), scale)
        for bit in bin(y.numerator)[2:]:
            result *= result
            if bit == "1":
                result *= a
        return result
    if not a.terms or (is_whole and y > 0 and ball(a.terms[0][1]).contains(0)):
        m, factor = a.leading()
        return Expansion([(scale.power(m, y), apply("^", factor, to_fmpq(y)))], a.is_real, scale)
    if not is_whole and _may_cross_cut(a):
        return exp(log(a).scaled(to_fmpq(y)))
    c, m, v = _factors(a, is_whole)
    series = compose(FORMAL ** constant(y), fmpq(1), v)
    result = series.scaled(apply("^", c, to_fmpq(y)), scale.power(m, y))
    return result.known_real(a.is_real and (is_whole or ball(c).real > 0))


def log(a: Expansion) -> Expansion:
    """Return the principal logarithm."""
    if _may_cross_cut(a):
        side = a.part("im").sign()
        if not side or meets_cut(-a.leading()[1]):
            raise Unproved
        turn = Fixed(acb(0, side * arb.pi()), side * make("I") * make("pi"))
        return log(a.scaled(fmpq(-1))).plus(turn)
    c, (e, p, q), v = _factors(a.stripped(), is_whole=False)
    if q:
        raise NeedsLogarithm
    terms = [(UNIT, apply("log", c)), (LOG, to_fmpq(-p)), *(e.terms.items() if e else ())]
    terms += compose(_LOG, fmpq(1), v).terms
    return gather(terms, a.is_real and ball(c).real > 0, a.scale)


def exp(a: Expansion) -> Expansion:
    """Return the exponential. The terms that grow become the exponent of a monomial."""
    scale, terms, exponent = a.scale, a.stripped().terms, dict[Monomial, Coefficient]()
    for m, c in terms:
        if rank(m) <= rank(UNIT) or not is_real(m) or isinstance(c, acb):
            break
        exponent[m] = c
        if not ball(c).imag.contains(0):
            scale.note_angle(abs(ball(c).imag), m)
    real = a.is_real and all(ball(c).imag.is_zero() for c in exponent.values())
    rest = Expansion(terms[len(exponent) :], real, scale)
    if rest.is_large():
        # Lemma 7.4: if Re w <= r m, then exp(w) is exp(r m) times a number in the unit disc.
        m, factor = rest.leading()
        exponent[m] = exponent.get(m, fmpq(0)) + _fraction(factor.real.upper())
        series = constant_term(BETWEEN_0_AND_1 if real else disc(arb(1)), scale)
    elif (limit := rest.limit()) is None:
        series = constant_term(apply("exp", rest.range()), scale)
    else:
        series = compose(_EXP, fmpq(0), limit[1]).scaled(apply("exp", limit[0]))
    return series.scaled(fmpq(1), scale.exp(exponent)).known_real(a.is_real)


def absolute(a: Expansion) -> Expansion:
    """Return the modulus."""
    if (sign := a.sign()) is not None:
        return a.scaled(fmpq(sign))
    m, factor = a.leading()
    if factor.contains(0):
        return Expansion([(m, acb(abs(factor).upper()) * BETWEEN_0_AND_1)], True, a.scale)
    return power(power(a.part("re"), mpq(2)) + power(a.part("im"), mpq(2)), mpq(1, 2))


def floor(a: Expansion) -> Expansion:
    """Return the floor: a constant if there is no jump, and else a with a remainder."""
    if not a.is_real:
        raise Unproved
    if a.is_large():
        m, factor = a.leading()
        a.scale.note_angle(factor.abs_lower(), m)
    elif (nearest := (a.range().real.mid() + 0.5).floor().unique_fmpz()) is not None:
        rest = a.plus(fmpq(-nearest))
        if (sign := rest.sign()) is not None and abs(rest.range()) < 1:
            return constant_term(fmpq(nearest - 1 if sign < 0 else nearest), a.scale)
    return a.plus(-BETWEEN_0_AND_1)


def _may_cross_cut(a: Expansion) -> bool:
    return not a.is_real and meets_cut(a.leading()[1])


def _factors(a: Expansion, is_whole: bool) -> tuple[Coefficient, Monomial, Expansion]:
    """Write a as c m (1 + v), so that a power or a logarithm may be taken of each factor.

    Lemma 7.4: the arguments of c and 1 + v add up to that of a, unless a may cross the cut.
    """
    if not a.terms:
        raise Unproved
    scale, m = a.scale, a.terms[0][0]
    limit = None
    if not isinstance(a.terms[0][1], acb) and (is_real(m) or (is_whole and not a.is_real)):
        limit = Expansion([(scale.over(n, m), d) for n, d in a.terms], a.is_real, scale).limit()
    if limit is None:
        (m, c), v = a.leading(), Expansion([], True, scale)
    else:
        c, v = limit
    if ball(c).contains(0) or (a.is_real and not v.is_real):
        raise Unproved
    return c, m, v.scaled(apply("/", fmpq(1), c)) if v.terms else v


def _as_polynomial(v: Expansion) -> tuple[mpq, list[Coefficient], int] | None:
    """Return p, the coefficients of t^p, t^2p, ... in v, and the degree of its remainder."""
    if not v.terms or any(e or q or p <= 0 for (e, p, q), _ in v.terms):
        return None
    powers = [mpq(p) for (_, p, _), _ in v.terms]
    step = mpq(gcd(*(p.numerator for p in powers)), lcm(*(p.denominator for p in powers)))
    degrees = [int(p / step) for p in powers]
    if degrees[-1] > 2 * v.scale.length or degrees[0] > _LARGEST_GAP:
        return None
    inner, count = [fmpq(0)] * degrees[-1], v.scale.length + degrees[0] - 1
    for degree, (_, d) in zip(degrees, v.terms, strict=True):
        inner[degree - 1] = d
        if isinstance(d, acb):
            count = min(count, degree)
    return step, inner, count


def _fraction(number: arb) -> fmpq:
    if not number.is_finite() or abs(magnitude(number)) > _LARGEST_EXPONENT:
        raise Unproved
    return number.fmpq()


def _shifted(line: list[acb], by: acb) -> list[acb]:
    """Return the Taylor coefficients of a polynomial about a ball."""
    return acb_poly(line)(acb_poly([by, 1])).coeffs() or [acb(0)]


def _coefficient(function: Node, line: list[Coefficient], order: int) -> Node:
    inner = sum(tree(c) * FORMAL**k for k, c in enumerate(line[: order + 1]))
    function = substitute(function, {"#": constant(inner)})
    for _ in range(order):
        checkpoint("the expansion at an end")
        function = derivative(function, "#")
    return substitute(function / factorial(order), {"#": ZERO})
