"""Each arithmetic operation on balls, on rationals and on sympy expressions."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from .balls import power
from .errors import DivisionByZero, InputError, NoExactForm
from .rationals import exact_root, rational_bits
from .recipe import in_range
from .resources import Cost, require, size_as_float

# sympy tests a number for primes before it writes down a root of it.
_LONGEST_ROOT_BITS = 8_000


class Operation(NamedTuple):
    """`exact` returns None where the result is irrational. A power also gets its exponent."""

    ball: Callable[..., arb]
    exact: Callable[..., mpq | None]
    symbolic: Callable[..., Any]


def require_fraction(bits: object, work: str) -> None:
    """Refuse a fraction of this many bits if reducing it would not fit the budget."""
    size = size_as_float(bits)
    require(Cost(size * 1.5e-7, size), work, "Ask for digits")


def _refuse_zero_divisor(is_zero: bool) -> None:
    if is_zero:
        raise DivisionByZero("the divisor is exactly zero")


def _refuse_bad_logarithm(x: Any) -> None:
    if x <= 0:
        raise InputError("the logarithm needs a positive value")


def _refuse_bad_power(x: Any, exponent: mpq) -> None:
    _refuse_zero_divisor(exponent < 0 and x == 0)
    if exponent.denominator != 1 and x < 0:
        raise InputError("a root or fractional power needs a value that is not negative")


def _divide(x: Any, y: Any) -> Any:
    _refuse_zero_divisor(y == 0)
    return x / y


def _ball_log(x: arb) -> arb:
    _refuse_bad_logarithm(x)
    return x.log()


def _exact_log(x: mpq) -> mpq | None:
    _refuse_bad_logarithm(x)
    return mpq(0) if x == 1 else None


def _ball_power(x: arb, exponent: mpq) -> arb:
    _refuse_bad_power(x, exponent)
    if not x.is_finite() or (exponent.denominator != 1 and not x >= 0):
        return arb("nan")  # not yet known to be defined
    return power(x, exponent)


def _ball_real_power(x: arb, exponent: arb) -> arb:
    if x.is_zero() and not exponent.contains(0):
        _refuse_zero_divisor(exponent < 0)
        return x if exponent > 0 else arb("nan")
    if x < 0 and not exponent.contains_integer():
        _refuse_bad_power(x, mpq(1, 2))
    return x**exponent if x > 0 else arb("nan")  # else only the exact exponent can tell


def exact_power(x: mpq, exponent: mpq) -> mpq | None:
    """Return a power if it is rational, and its fraction fits the budget."""
    _refuse_bad_power(x, exponent)
    if x in (0, 1) or exponent == 0:
        return x if exponent else mpq(1)
    if x == -1:
        return mpq(-1 if exponent % 2 else 1)
    root = exact_root(x, exponent.denominator)
    if root is None:
        return None
    require_fraction(rational_bits(root) * abs(exponent.numerator), "the exact power")
    return root**exponent.numerator


def _sympy_function(name: str) -> Callable[[Any], Any]:
    def apply(x: Any) -> Any:
        import sympy

        return getattr(sympy, name)(x)

    return apply


def symbolic_bits(x: Any) -> int:
    """Return the storage that the rationals in a sympy expression take."""
    import sympy

    return sum(rational_bits(mpq(int(q.p), int(q.q))) for q in x.atoms(sympy.Rational))


def require_root(x: Any, exponent: mpq) -> None:
    """Refuse a root of a sympy expression that sympy would dwell on."""
    if exponent.denominator > 1 and symbolic_bits(x) * exponent.denominator > _LONGEST_ROOT_BITS:
        raise NoExactForm("the closed form holds a root of a number too long for sympy")


def symbolic_power(x: Any, exponent: mpq) -> Any:
    """Return a power in sympy, unless sympy would work on it for too long."""
    import sympy

    require_root(x, exponent)
    if x.is_number:  # sympy multiplies out the rational factors at once
        require_fraction(symbolic_bits(x) * abs(exponent), "the closed form of the power")
    return x ** sympy.Rational(int(exponent.numerator), int(exponent.denominator))


def _symbolic_real_power(x: Any, exponent: Any) -> Any:
    if exponent.is_Rational:
        return symbolic_power(x, mpq(int(exponent.p), int(exponent.q)))
    return x**exponent


_probability = partial(in_range, "a probability", (0, 1))

OPERATIONS = {
    "sum": Operation(operator.add, operator.add, operator.add),
    "difference": Operation(operator.sub, operator.sub, operator.sub),
    "product": Operation(operator.mul, operator.mul, operator.mul),
    "quotient": Operation(_divide, _divide, _divide),
    "absolute value": Operation(abs, abs, abs),
    "logarithm": Operation(_ball_log, _exact_log, _sympy_function("log")),
    "exponential": Operation(arb.exp, lambda x: mpq(1) if x == 0 else None, _sympy_function("exp")),
    "power": Operation(_ball_power, exact_power, symbolic_power),
    "real power": Operation(_ball_real_power, exact_power, _symbolic_real_power),
    "check of range": Operation(_probability, _probability, operator.pos),
}
