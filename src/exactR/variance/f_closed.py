"""Hill's f as finite sums, and from them as a fraction or in sympy (docs/proofs/variance.md).

The sums are written once, and run in balls, rationals, algebraic numbers or rational functions.
"""

from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..algebra.rational_functions import Scalar, Symbolic
from ..algebra.series import Convert, taylor_coefficients
from ..algebra.symbols import has_symbols, to_sympy
from ..number import Certified, Cost, NoExactForm, checkpoint, rational_value, require
from ..number.closed_forms import sympy_rational
from ..number.operations import require_root, symbolic_bits, symbolic_power
from ..number.rationals import exact_root, is_whole, rational_bits
from ..number.resources import size_as_float
from ..special.psi import symbolic_psi
from .integrand import HillIntegrand

_LARGEST_GAMMA = 10_000  # tuned: sympy multiplies out Γ, and would take long past this


class ClosedForm(NamedTuple):
    """The coefficients of 1, ln p1, ln p2, √p1 and √p2."""

    constant: Any
    log_p1: Any
    log_p2: Any
    root_p1: Any
    root_p2: Any


def has_closed_form(f: HillIntegrand) -> bool:
    """Tell whether `closed_form` applies."""
    return is_whole(f.A) and is_whole(f.B) and (is_whole(f.D) or f.C.denominator == 1)


def closed_length(f: HillIntegrand) -> mpq:
    """Return about how many terms the closed form sums."""
    return f.A + f.B + 2 * abs(f.C) + 1


def closed_form(f: HillIntegrand, p1: Any, p2: Any, convert: Convert) -> ClosedForm:
    """Return f for p1 and p2 given in the numbers of `convert`; q1 and q2 are not both 0."""
    if f.q1_is_zero:
        constant, log_p2, log_p1, root_p2, root_p1 = closed_form(f.mirrored(), p2, p1, convert)
        return ClosedForm(constant, log_p1, log_p2, root_p1, root_p2)
    return (_one_pole if is_whole(f.D) else _partial_fractions)(f, p1, p2, convert)


def polynomial_integral(
    a: mpq, factors: list[tuple[Any, mpq]], c: mpq, q: Any, given: tuple[Any, Any], convert: Convert
) -> Any:
    """Return ∫_0^1 t^a Π (1 + r t)^e (1 - q t)^-c dt, for `factors` of (r, e) with whole e.

    It is linear in the two `given` numbers: the same integral of the highest power of t alone,
    and (1 - q)^(1-c).
    """
    (moment, boundary), total = given, convert(0)
    degree = int(sum(e for _, e in factors))
    coefficients = list(islice(taylor_coefficients(factors, convert), degree + 1))
    for n in range(degree, -1, -1):
        total += coefficients[n] * moment
        if n:
            checkpoint("the sum for f")
            # Lemma 13.2: s m_(s-1) = (s - c + 1) q m_s + (1 - q)^(1-c).
            moment = (convert(a + n - c + 1) * q * moment + boundary) / convert(a + n)
    return total


def _one_pole(f: HillIntegrand, p1: Any, p2: Any, convert: Convert) -> ClosedForm:
    """Integrate a polynomial in z = 1 - q t against z^-C, from z = p1 p2 to 1."""
    # Lemma 13.2: f = p2^(A+1-C) q^(-A-B-D-1) ∫ (1 - z)^A (z - p)^B (q1 p2 + q2 z)^D z^-C dz.
    zero, one = convert(0), convert(1)
    A, B, D, p = int(f.A), int(f.B), int(f.D), p1 * p2
    offset = (one - p1) * p2
    polynomial = taylor_coefficients([(-one, A), (-one / p, B), ((one - p2) / offset, D)], convert)
    lowest = int((1 - f.C) // 1)  # the whole part of the first power of z once integrated
    at_one, at_p, logarithm, power = zero, zero, zero, p**lowest
    for n, coefficient in enumerate(islice(polynomial, A + B + D + 1)):
        if n + 1 == f.C:
            logarithm = -coefficient
        else:
            share = coefficient / convert(n + 1 - f.C)
            at_one, at_p = at_one + share, at_p - share * power
        power *= p
    front = p2 ** (A + lowest) * (-p) ** B * offset**D / (one - p) ** (A + B + D + 1)
    if f.C.denominator == 1:
        return ClosedForm(front * (at_one + at_p), front * logarithm, front * logarithm, zero, zero)
    return ClosedForm(zero, zero, zero, front * at_p * p2, front * at_one)


def _partial_fractions(f: HillIntegrand, p1: Any, p2: Any, convert: Convert) -> ClosedForm:
    """Integrate the polynomial part, and the principal part at each pole."""
    zero, one, C = convert(0), convert(1), int(f.C)
    # Each line (a, b, e) is a factor (a + b θ)^e.
    above = [(zero, one, int(f.A)), (one, -one, int(f.B))]
    below = [(one, p1 - one, -C)]
    if not f.q2_is_zero:
        below.append((p2, one - p2, -C))
    constant, logarithms = _polynomial_part(above + below, convert), [zero, zero]
    for i, (a, b, _) in enumerate(below if C > 0 else ()):
        front, factors = one / b, []
        for a_other, b_other, e in above + below[:i] + below[i + 1 :]:
            at_pole = a_other - b_other * a / b
            front *= at_pole**e
            factors.append((b_other / b / at_pole, e))
        *powers, residue = islice(taylor_coefficients(factors, convert), C)
        for e, coefficient in enumerate(powers, 1 - C):
            constant += front * coefficient * ((a + b) ** e - a**e) / convert(e)
        logarithms[i] = front * residue
    return ClosedForm(constant, logarithms[0], -logarithms[1], zero, zero)


def _polynomial_part(lines: list[tuple[Any, Any, int]], convert: Convert) -> Any:
    degree, front, total = sum(e for _, _, e in lines), convert(1), convert(0)
    for _, b, e in lines:
        front *= b**e
    at_infinity = taylor_coefficients([(a / b, e) for a, b, e in lines], convert)
    for power, coefficient in zip(range(degree, -1, -1), at_infinity, strict=False):
        total += coefficient / convert(power + 1)
    return front * total


def exact_f(f: HillIntegrand) -> mpq:
    """Return f as a rational, or raise `NoExactForm`."""
    if f.is_beta:
        beta = f.beta_function()
        require(beta.cost(None), "the exact form of f", "Ask for digits")
        return beta.exact()
    if not has_closed_form(f):
        raise NoExactForm("f has no known value as a fraction for these A, B and C")
    p1, p2 = (rational_value(Certified(p)) for p in (f.p1, f.p2))
    _require_sum(closed_length(f), rational_bits(p1) + rational_bits(p2), 1)
    form = closed_form(f, p1, p2, mpq)
    if (form.log_p1 and p1 != 1) or (form.log_p2 and p2 != 1):
        raise NoExactForm("f has a logarithm in it: ask for .sympy()")
    roots = ((form.root_p1, p1), (form.root_p2, p2))
    return form.constant + sum(c * rational_value(Certified(p).sqrt()) for c, p in roots if c)


def symbolic_f(f: HillIntegrand) -> Any:
    """Return f in sympy, or raise `NoExactForm`."""
    if f.is_beta:
        return _beta_form(f)
    if has_closed_form(f):
        return _closed_in_sympy(f)
    for side in (f, f.mirrored()):
        if is_whole(side.B) and (is_whole(f.D) or f.q1_is_zero or f.q2_is_zero):
            return _psi_form(side)
    raise NoExactForm("f has no known closed form for these A, B and C")


def _beta_form(f: HillIntegrand) -> Any:
    import sympy

    if is_whole(f.A) or is_whole(f.B):
        return sympy_rational(exact_f(f))
    if f.A + f.B > _LARGEST_GAMMA:
        return sympy.beta(sympy_rational(f.A + 1), sympy_rational(f.B + 1), evaluate=False)
    return f.beta_function().sympy()


def _closed_in_sympy(f: HillIntegrand) -> Any:
    import sympy

    scalars = _scalars(f, closed_length(f), surds=True)
    p1, p2 = map(to_sympy, scalars)
    if surds := _as_quadratic_surds(p1, p2):
        _require_sum(closed_length(f), symbolic_bits(sympy.Tuple(p1, p2)), 4)
        first, second = surds
        form = [x.sympy() for x in closed_form(f, first, second, first.rational)]
    else:
        _require_formula(closed_length(f), scalars)
        form = list(map(to_sympy, closed_form(f, *scalars, mpq)))
    constant, log_p1, log_p2, root_p1, root_p2 = form
    if f.C.denominator != 1:
        for p in (p1, p2):
            if p.is_Rational:
                require_root(p, f.C)
        return root_p1 * sympy.sqrt(p1) + root_p2 * sympy.sqrt(p2)
    if log_p1 == log_p2:
        return constant + log_p1 * sympy.log(sympy.expand(p1 * p2))
    return constant + log_p1 * sympy.log(p1) + log_p2 * sympy.log(p2)


@dataclass(frozen=True)
class _QuadraticSurd:
    """a + b √d, for a rational d that is no square."""

    a: mpq
    b: mpq
    d: mpq

    def rational(self, a: mpq | int) -> "_QuadraticSurd":
        return _QuadraticSurd(mpq(a), mpq(0), self.d)

    def sympy(self) -> Any:
        return to_sympy(self.a) + to_sympy(self.b) * symbolic_power(to_sympy(self.d), mpq(1, 2))

    def __add__(self, other: "_QuadraticSurd") -> "_QuadraticSurd":
        return _QuadraticSurd(self.a + other.a, self.b + other.b, self.d)

    def __neg__(self) -> "_QuadraticSurd":
        return _QuadraticSurd(-self.a, -self.b, self.d)

    def __sub__(self, other: "_QuadraticSurd") -> "_QuadraticSurd":
        return self + -other

    def __mul__(self, other: "_QuadraticSurd") -> "_QuadraticSurd":
        a, b, d = other.a, other.b, self.d
        return _QuadraticSurd(self.a * a + self.b * b * d, self.a * b + self.b * a, d)

    def __truediv__(self, other: "_QuadraticSurd") -> "_QuadraticSurd":
        norm = other.a**2 - other.b**2 * self.d
        return self * _QuadraticSurd(other.a / norm, -other.b / norm, self.d)

    def __pow__(self, n: int) -> "_QuadraticSurd":
        if n <= 0:
            return self.rational(1) / self**-n if n else self.rational(1)
        half = self ** (n // 2)
        return half * half * self if n % 2 else half * half


def _as_quadratic_surds(*forms: Any) -> list[_QuadraticSurd]:
    """Read sympy's numbers as a + b √d with one d, or return nothing."""
    parts, radicands = [], set()
    for form in forms:
        a, rest = form.expand().as_coeff_Add()
        b, root = rest.as_coeff_Mul()
        if b and not (root.is_Pow and root.base.is_Integer and 2 * root.exp == 1):
            return []
        parts.append((mpq(a.p, a.q), mpq(b.p, b.q)))
        radicands.update([mpq(root.base.p)] if b else [])
    if len(radicands) != 1 or exact_root(min(radicands), 2) is not None:
        return []
    return [_QuadraticSurd(a, b, min(radicands)) for a, b in parts]


def _scalars(f: HillIntegrand, terms: mpq, surds: bool) -> tuple[Scalar, Scalar]:
    """Return p1 and p2 for a sum of this many terms. With `surds`, one may count as a symbol."""

    def scalar(p: Any) -> Scalar:
        if not isinstance(p, Certified):
            return p
        if not surds:
            return rational_value(p)
        form = p.sympy()  # far quicker than failing to prove that it is rational
        return mpq(form.p, form.q) if form.is_Rational else Symbolic.atom(form)

    p1, p2 = scalar(f.p1), scalar(f.p2)
    _require_sum(terms, sum(rational_bits(p) for p in (p1, p2) if isinstance(p, mpq)), 1)
    return p1, p2


def _require_formula(terms: mpq, scalars: tuple[Scalar, Scalar]) -> None:
    if symbols := sum(isinstance(p, Symbolic) for p in scalars):
        seconds = 5e-8 * min(size_as_float(terms), 1e50) ** (2 + symbols)  # measured
        require(Cost(seconds), "the formula for f", "Use smaller exponents")


def _psi_form(f: HillIntegrand) -> Any:
    """Return f by one ψ, for a whole B and either a whole D or a q that is zero."""
    import sympy

    factors, c = [(mpq(-1), f.B)], f.C - f.D if f.q1_is_zero else f.C
    has_two_roots = not (f.q1_is_zero or f.q2_is_zero)
    degree = f.B + (f.D if has_two_roots else 0)
    p1, p2 = _scalars(f, degree + 1, surds=has_symbols((f.p1, f.p2)))
    _require_formula(degree + 1, (p1, p2))
    if has_two_roots:
        factors.append((p2 - 1, f.D))
    q, s = 1 - p1 * p2, f.A + degree
    try:
        psi = symbolic_psi(q, s, c - 1)
    except NoExactForm:
        if not has_symbols((p1, p2)):
            raise
        above, below, z = map(to_sympy, (s + 1, c, q))  # Lemma 5.11: the series in q is a 2F1.
        psi = z**above / above * sympy.hyper((above, below), (above + 1,), z, evaluate=False)
    of_psi, of_boundary = (
        to_sympy(polynomial_integral(f.A, factors, c, q, unit, mpq)) for unit in ((1, 0), (0, 1))
    )
    front = _power(p2, f.A + 1 - f.C)
    scale = front * of_psi * _power(q, -s - 1)
    terms = [psi] if has_symbols((p1, p2)) else sympy.Add.make_args(psi)
    return sympy.Add(front * of_boundary * _power(1 - q, 1 - c), *(scale * term for term in terms))


def _power(base: Scalar, exponent: mpq) -> Any:
    if isinstance(base, Symbolic):
        return to_sympy(base) ** sympy_rational(exponent)
    _require_sum(abs(exponent) + 1, rational_bits(base), 1)
    require_root(sympy_rational(base), exponent)
    return sympy_rational(base) ** sympy_rational(exponent)


def _require_sum(terms: mpq, bits_per_term: int, slowness: float) -> None:
    length = min(size_as_float(terms), 1e50)
    bits = length * bits_per_term
    seconds = slowness * length * (2e-5 + 3e-9 * bits**1.4)
    require(Cost(seconds, 8 * bits), "the exact form of f", "Ask for digits")
