"""Hill's f as a fraction, or as an expression in sympy."""

from typing import Any

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.series import taylor_coefficients
from ..number import Certified, Cost, NoExactForm, checkpoint, rational_value, require
from ..number.closed_forms import sympy_rational
from ..number.operations import require_root, symbolic_bits
from ..number.rationals import is_whole, rational_bits
from ..number.resources import size_as_float
from ..special.psi.forms import symbolic_psi
from .f_closed import closed_form, closed_length, has_closed_form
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
        return _algebraic_form(f)
    for side in (f, f.mirrored()):
        if is_whole(side.B) and (f.q1_is_zero or f.mirrored().q1_is_zero):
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


def _algebraic_form(f: Integrand) -> Any:
    import sympy

    p1, p2 = (Certified(p).sympy() for p in (f.p1, f.p2))
    bits = _surd_bits(sympy.Tuple(p1, p2))
    field, elements = sympy.construct_domain([p1, p2], extension=True, field=True)
    _require_sum(closed_length(f), bits, 1 if field.is_QQ else 30)
    form = closed_form(f, elements[0], elements[1], lambda x: field.convert(sympy_rational(x)))
    constant, log_p1, log_p2, root_p1, root_p2 = map(field.to_sympy, form)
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


def _psi_form(f: Integrand) -> Any:
    """Return the finite sum of ψ's, for a whole B, one q zero and the other rational."""
    import sympy

    p1, p2 = (rational_value(Certified(p)) for p in (f.p1, f.p2))
    q = 1 - p1 * p2
    t, length = (f.C - f.D - 1 if f.q1_is_zero else f.C - 1), f.B + 1
    _require_sum(length * (length + abs(f.A) + abs(f.C)), 0, 5)
    _require_sum(closed_length(f), rational_bits(q), 1)
    require_root(sympy_rational(q), f.A)
    require_root(sympy_rational(p2), f.A - f.C)
    front = sympy_rational(p2) ** sympy_rational(f.A + 1 - f.C)
    front /= sympy_rational(q) ** sympy_rational(f.A + 1)
    polynomial = taylor_coefficients([(-1 / q, f.B)], mpq)
    parts = []
    for n, coefficient in zip(range(int(length)), polynomial, strict=False):
        checkpoint("the closed form of f")
        parts.append(sympy_rational(coefficient) * symbolic_psi(q, f.A + n, t))
    return sympy.Add(*(front * term for term in sympy.Add.make_args(sympy.Add(*parts))))


def _require_sum(terms: mpq, bits_per_term: int, slowness: float) -> None:
    length = min(size_as_float(terms), 1e50)
    bits = length * bits_per_term
    seconds = slowness * length * (2e-5 + 3e-9 * bits**1.4)
    require(Cost(seconds, 8 * bits), "the exact form of f", "Ask for digits")
