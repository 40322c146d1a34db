"""Symbols in any model: read them, run the exact route on them, and hand sympy the result.

>>> import sympy
>>> from exactR.number.inputs import positive
>>> a = or_symbol(positive)(sympy.Symbol("a"), "a")
>>> symbolic_value("a mean", lambda: (a + 1) / (2 * a + 3) - mpq(1, 2)).sympy()
-1/(2*(2*a + 3))
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from math import prod
from typing import Any, NoReturn

from flint import fmpz
from gmpy2 import mpq

from ..number import Account, Certified, Cost, InputError, NoExactForm, certify, require
from ..number.closed_forms import sympy_rational
from ..number.inputs import non_negative, positive, probability, rational, show, whole
from ..number.operations import symbolic_power
from ..number.rationals import as_fraction
from ..number.recipe import Shared
from .rational_functions import Scalar, Symbolic, factored

Reader = Callable[[Any, str], Any]

_IDENTITY = Account("closed", "an identity; nothing is rounded")
_MOST_TERMS_TO_FACTOR = 3_000  # tuned: factors read better, but FLINT cannot be interrupted
_HIGHEST_DEGREE_TO_FACTOR = 400  # tuned: likewise
_SECONDS_PER_TERM = 3e-4  # tuned: sympy's
# What a reader asks for, and the assumptions of sympy's that must not deny it.
_NEEDS: dict[Any, tuple[str, tuple[str, ...]]] = {
    positive: ("positive", ("is_positive",)),
    non_negative: ("zero or more", ("is_nonnegative",)),
    probability: ("from 0 to 1", ("is_nonnegative",)),
    whole: ("a whole number of 0 or more", ("is_nonnegative", "is_integer")),
}


def or_symbol(read: Reader) -> Reader:
    """Widen a reader of number/inputs.py, so that it also takes sympy's expressions in symbols."""
    return partial(_read, read)


def has_symbols(values: Iterable[Any]) -> bool:
    """Tell whether any of these values is a `Symbolic`."""
    return Symbolic in map(type, values)


def symbolic_value(
    name: str, compute: Callable[[], Any], account: Account | Callable[[], Account] = _IDENTITY
) -> Certified:
    """Return a lazy value that has only a `.sympy()`; `compute()` gives what `to_sympy` takes."""
    return certify(
        f"{name} with symbols",
        account,
        ball=partial(_refuse_digits, name),
        symbolic=partial(_converted, compute),
    )


def symbolic_values(
    names: Sequence[str],
    compute: Callable[[], Sequence[Any]],
    account: Account | Callable[[], Account] = _IDENTITY,
) -> list[Certified]:
    """Like `symbolic_value`, for values that come out of one computation."""
    shared = Shared(compute)
    return [symbolic_value(name, partial(shared.entry, k), account) for k, name in enumerate(names)]


def symbolic_root(value: Certified) -> Certified:
    """Return the square root of a value with symbols, however long its coefficients."""
    return symbolic_value("a square root", partial(_root, value))


def in_lowest_terms(value: Certified) -> Certified:
    """Return a result of arithmetic on values with symbols as one reduced fraction."""
    return symbolic_value("a sum", partial(_reduced, value))


def to_sympy(value: Any) -> Any:
    """Return a rational or a `Symbolic` in sympy, factored. Leave sympy's own as it is."""
    import sympy

    return value if isinstance(value, sympy.Basic) else sympy.Mul(*sympy_factors(value))


def sympy_factors(value: Scalar, power: int = 1) -> list[Any]:
    """Return the factors of value^power, in a form in which sympy cancels those that are equal."""
    if not isinstance(value, Symbolic):
        return [sympy_rational(value) ** power]
    terms = len(value.top) + len(value.bottom)
    require(Cost(terms * _SECONDS_PER_TERM, terms * 2e3), "this formula", "Use fewer symbols")
    factors = []
    for polynomial, sign in ((value.top, power), (value.bottom, -power)):
        content, parts = fmpz(1), [(polynomial, 1)]
        is_short = len(polynomial) <= _MOST_TERMS_TO_FACTOR
        if is_short and polynomial.total_degree() <= _HIGHEST_DEGREE_TO_FACTOR:
            content, parts = factored(polynomial)
        factors.append(sympy_rational(int(content)) ** sign)
        factors += [value.expression(part) ** (int(times) * sign) for part, times in parts]
    return factors


def as_given(value: Scalar) -> Any:
    """Return a parameter as users see it: a `Fraction`, or a sympy expression."""
    return to_sympy(value) if isinstance(value, Symbolic) else as_fraction(value)


def _read(read: Reader, value: Any, name: str) -> Any:
    if not (getattr(value, "free_symbols", False) and getattr(value, "is_commutative", False)):
        return read(value, name)
    import sympy

    if not isinstance(value, sympy.Expr) or value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
        raise InputError(f"{name} must be a finite expression, not {show(value)}")
    need, assumptions = _NEEDS.get(read, ("real", ("is_real",)))
    if any(getattr(value, assumption) is False for assumption in assumptions):
        raise InputError(f"{name} must be {need}, not {show(value)}")
    floats = {x: sympy_rational(rational(x, name)) for x in value.atoms(sympy.Float)}
    result = _from_sympy(value.xreplace(floats))
    return result if isinstance(result, Symbolic) else read(result, name)


@lru_cache(maxsize=256)  # a sum names the same parts many times
def _from_sympy(expression: Any) -> Scalar:
    if expression.is_Rational:
        return mpq(int(expression.p), int(expression.q))
    if expression.is_Add or expression.is_Mul:
        return (sum if expression.is_Add else prod)(map(_from_sympy, expression.args))
    if expression.is_Pow and expression.exp.is_Integer:
        base = _from_sympy(expression.base)
        if isinstance(base, Symbolic):
            return base ** int(expression.exp)
    return Symbolic.atom(expression)


def _reduced(value: Certified) -> Scalar:
    return _from_sympy(value.sympy())


def _root(value: Certified) -> Any:
    import sympy

    try:
        return symbolic_power(value.sympy(), mpq(1, 2))
    except NoExactForm:  # sympy would try to factor the coefficients
        return sympy.Pow(value.sympy(), sympy.S.Half, evaluate=False)


def _converted(compute: Callable[[], Any]) -> Any:
    return to_sympy(compute())


def _refuse_digits(name: str, bits: int) -> NoReturn:
    raise InputError(f"{name} holds symbols, so it has no digits: ask for .sympy()")
