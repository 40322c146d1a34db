"""Hill's f as a fraction, or as an expression in sympy."""

from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.rational_functions import Scalar, Symbolic
from ..algebra.symbols import has_symbols, to_sympy
from ..number import Certified, Cost, NoExactForm, rational_value, require
from ..number.closed_forms import sympy_rational
from ..number.operations import require_root, symbolic_bits
from ..number.rationals import is_whole, rational_bits
from ..number.resources import size_as_float
from ..special.psi.forms import symbolic_psi
from .f_closed import closed_form, closed_length, has_closed_form, polynomial_integral
from .integrand import Integrand

# sympy cannot be interrupted, so it is given only numbers and fields that it handles quickly.
_MOST_SURD_BITS = 4_000  # tuned
_MOST_ROOTS = 3  # tuned
_LARGEST_GAMMA = 10_000  # tuned


def exact_f(f: Integrand) -> mpq:
    """Return f as a rational, or raise `NoExactForm`."""
    if f.is_beta:
        beta = _beta_function(f)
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


def symbolic_f(f: Integrand) -> Any:
    """Return f in sympy, or raise `NoExactForm`."""
    if f.is_beta:
        return _beta_form(f)
    if has_closed_form(f):
        return _closed_in_sympy(f)
    for side in (f, f.mirrored()):
        if is_whole(side.B) and (is_whole(f.D) or f.q1_is_zero or f.mirrored().q1_is_zero):
            return _psi_form(side)
    raise NoExactForm("f has no known closed form for these A, B and C")


def _beta_function(f: Integrand) -> GammaProduct:
    beta = GammaProduct()
    beta.times_beta([f.A + 1, f.B + 1])
    return beta


def _beta_form(f: Integrand) -> Any:
    import sympy

    if is_whole(f.A) or is_whole(f.B):
        return sympy_rational(exact_f(f))
    if f.A + f.B > _LARGEST_GAMMA:
        return sympy.beta(sympy_rational(f.A + 1), sympy_rational(f.B + 1), evaluate=False)
    return _beta_function(f).sympy()


def _closed_in_sympy(f: Integrand) -> Any:
    import sympy

    if has_symbols((f.p1, f.p2)):
        scalars = _scalars(f, closed_length(f))
        p1, p2 = map(to_sympy, scalars)
        form, convert = closed_form(f, *scalars, mpq), to_sympy
    else:
        p1, p2 = (Certified(p).sympy() for p in (f.p1, f.p2))
        bits = _surd_bits(sympy.Tuple(p1, p2))
        field, (first, second) = sympy.construct_domain([p1, p2], extension=True, field=True)
        _require_sum(closed_length(f), bits, 1 if field.is_QQ else 30)
        form = closed_form(f, first, second, lambda x: field.convert(sympy_rational(x)))
        convert = field.to_sympy
    constant, log_p1, log_p2, root_p1, root_p2 = map(convert, form)
    if f.C.denominator != 1:
        for p in (p1, p2):
            if p.is_Rational:
                require_root(p, f.C)
        return root_p1 * sympy.sqrt(p1) + root_p2 * sympy.sqrt(p2)
    if log_p1 == log_p2:
        return constant + log_p1 * sympy.log(sympy.expand(p1 * p2))
    return constant + log_p1 * sympy.log(p1) + log_p2 * sympy.log(p2)


def _surd_bits(numbers: Any) -> int:
    """Return the length of numbers made of rationals and a few square roots; refuse others."""
    import sympy

    bits = symbolic_bits(numbers)
    roots = [power for power in numbers.atoms(sympy.Pow) if not power.exp.is_Integer]
    simple = all((2 * root.exp).is_Integer for root in roots) and len(roots) <= _MOST_ROOTS
    if numbers.atoms(sympy.Function, sympy.NumberSymbol) or not simple:
        raise NoExactForm("f has a closed form only for a q that is rational or in square roots")
    if roots and bits > _MOST_SURD_BITS:
        raise NoExactForm("the closed form of f has a root that is too long to write out")
    return bits


def _scalars(f: Integrand, terms: mpq) -> tuple[Scalar, Scalar]:
    """Return p1 and p2 for a sum of this many terms. Beside a symbol, a surd is one more."""

    def scalar(p: Any) -> Scalar:
        if not isinstance(p, Certified):
            return p
        try:
            return rational_value(p)
        except NoExactForm:
            if not has_symbols((f.p1, f.p2)):
                raise
            return Symbolic.atom(p.sympy())

    p1, p2 = scalar(f.p1), scalar(f.p2)
    symbols = sum(isinstance(p, Symbolic) for p in (p1, p2))
    _require_sum(terms, sum(rational_bits(p) for p in (p1, p2) if isinstance(p, mpq)), 1)
    seconds = 5e-8 * min(size_as_float(terms), 1e50) ** (2 + symbols) * bool(symbols)  # tuned
    require(Cost(seconds), "the formula for f", "Use smaller exponents")
    return p1, p2


def _psi_form(f: Integrand) -> Any:
    """Return f by one ψ, for a whole B and either a whole D or a q that is zero."""
    import sympy

    factors, c = [(mpq(-1), f.B)], f.C - f.D if f.q1_is_zero else f.C
    has_two_roots = not (f.q1_is_zero or f.mirrored().q1_is_zero)
    degree = f.B + (f.D if has_two_roots else 0)
    p1, p2 = _scalars(f, degree + 1)
    factors += [(p2 - 1, f.D)] * has_two_roots
    q, s = 1 - p1 * p2, f.A + degree
    try:
        psi = symbolic_psi(q, s, c - 1)
    except NoExactForm:
        if not has_symbols((p1, p2)):
            raise
        above, below, z = map(to_sympy, (s + 1, c, q))  # Lemma 5.11: the series in q is a 2F1.
        psi = z**above / above * sympy.hyper((above, below), (above + 1,), z)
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
