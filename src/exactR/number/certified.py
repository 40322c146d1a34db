"""`Certified`: a real number that is computed when asked, and shows only proved digits."""

import math
import numbers
import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq, mpz

from .balls import endpoints, magnitude, to_arb, to_mpq, working_precision
from .closed_forms import closed_form
from .errors import DivisionByZero, ExactRError, InputError, NoExactForm
from .graph import GUARD_BITS, Node, flatten, unflatten, walk
from .inputs import MAX_DIGITS, choice, rational, show, whole
from .operations import require_fraction
from .rationals import as_fraction
from .recipe import Account, Recipe
from .refinement import bits_for_digits, decide, exact_value
from .resources import glance, request
from .rounding import (
    FORMATS,
    BinaryFormat,
    as_float,
    as_text,
    nearest_integer,
    round_binary,
    round_decimal,
)

_FORMAT = re.compile(r"(?:.?[<>=^])?[-+ ]?\d*,?(?:\.(\d{1,6}))?([eEfFgG%]?)")


class Certified:
    """A real number known exactly, or to any accuracy with a proved error bound.

    ``Certified(x)`` makes one from any exact input. Arithmetic and comparisons are certified
    too: they are about the true values, never about roundings.

    >>> third = Certified("1/3")
    >>> third.digits(5), (1 - third).fraction(), third.sqrt().digits(10)
    ('0.33333', Fraction(2, 3), '0.5773502692')
    """

    __slots__ = ("_node",)
    _node: Node

    def __init__(self, value: object) -> None:
        is_ours = isinstance(value, Certified)
        self._node = value._node if is_ours else Node(rational(value, "value"))  # type: ignore[attr-defined]

    def digits(self, n: int = 15) -> str:
        """Return n significant digits, correctly rounded, ties to even. Zero is "0"."""
        n = whole(n, "digits", 1, MAX_DIGITS)
        rounding = partial(round_decimal, digits=n)
        return as_text(decide(self._node, bits_for_digits(n), rounding, f"{n} digits"))

    def nearest(self, dtype: str = "float64") -> float:
        """Return the nearest "float64" or "float32"; infinite past the format's range."""
        target = FORMATS[choice(dtype, "dtype", FORMATS)]
        rounding = partial(round_binary, target=target)
        return as_float(decide(self._node, target.precision, rounding, f"the {dtype}"), target)

    def interval(self, n: int = 15) -> tuple[Fraction, Fraction]:
        """Return fractions below and above the value, of relative width at most 10^-n."""
        ball = self.arb(bits_for_digits(whole(n, "digits", 0, MAX_DIGITS)) + 4)
        require_fraction(abs(magnitude(ball.mid())), "an interval of fractions")
        low, high = endpoints(ball)
        return as_fraction(to_mpq(low)), as_fraction(to_mpq(high))

    def fraction(self) -> Fraction:
        """Return the exact value, or raise `NoExactForm`."""
        return as_fraction(exact_value(self._node))

    def sympy(self) -> Any:
        """Return a closed form, or raise `NoExactForm`."""
        with request():
            try:
                return closed_form(self._node)
            except NoExactForm as obstacle:
                try:
                    exact_value(self._node)
                except NoExactForm:
                    raise obstacle from None
                return closed_form(self._node)

    def mpf(self, digits: int = 15) -> Any:
        """Return the nearest mpmath number at the precision that ``mp.dps = digits`` gives."""
        import mpmath

        bits = mpmath.libmp.dps_to_prec(whole(digits, "digits", 1, MAX_DIGITS))
        rounding = partial(round_binary, target=BinaryFormat(bits))
        negative, mantissa, exponent = decide(self._node, bits, rounding, f"{bits} bits")
        parts = mpmath.libmp.from_man_exp(-mantissa if negative else mantissa, exponent)
        return mpmath.mp.make_mpf(parts)

    def arb(self, bits: int = 53) -> arb:
        """Return a python-flint ball around the value, accurate to at least `bits` bits."""
        bits = whole(bits, "bits", 1, 4 * MAX_DIGITS)
        return decide(self._node, bits, partial(_accurate_ball, bits), f"{bits} bits")

    def sign(self) -> int:
        """Return -1, 0 or 1."""
        return decide(self._node, 16, _sign, "the sign")

    @property
    def method(self) -> str:
        """The name of the method behind the value; several are joined by "+"."""
        methods = {account.method: None for _, account in self._accounts()}
        return "+".join(methods) or "exact"

    def explain(self) -> str:
        """Describe the method, its cost and the source of the error bound."""
        lines = []
        for (name, account), uses in Counter(self._accounts()).items():
            lines += [name + (f" ({uses} values)" if uses > 1 else "")]
            lines += [f"  method: {account.method}"]
            lines += [f"  cost: {account.cost}"] * bool(account.cost)
            lines += [f"  error bound: {account.bound}"]
        steps = Counter(node.source for node in walk(self._node) if isinstance(node.source, str))
        if steps:
            listed = ", ".join(f"{step} × {count}" for step, count in steps.items())
            lines += [f"Arithmetic in Arb's balls, or in fractions where exact: {listed}"]
        return "\n".join(lines) or "An exact rational number; no error to bound."

    def log(self) -> "Certified":
        """Return the natural logarithm."""
        return _apply("logarithm", self)

    def exp(self) -> "Certified":
        """Return e to this power."""
        return _apply("exponential", self)

    def sqrt(self) -> "Certified":
        """Return the square root."""
        return self ** Fraction(1, 2)

    def __add__(self, other: object) -> "Certified":
        return _apply("sum", self, other)

    def __radd__(self, other: object) -> "Certified":
        return _apply("sum", other, self)

    def __sub__(self, other: object) -> "Certified":
        if isinstance(other, Certified) and other._node is self._node:
            # Zero times a ball is exactly zero, yet still fails where the value is undefined.
            return self * 0 if self._node.operands else Certified(0)
        return _apply("difference", self, other)

    def __rsub__(self, other: object) -> "Certified":
        return _apply("difference", other, self)

    def __mul__(self, other: object) -> "Certified":
        return _apply("product", self, other)

    def __rmul__(self, other: object) -> "Certified":
        return _apply("product", other, self)

    def __truediv__(self, other: object) -> "Certified":
        return _apply("quotient", self, other)

    def __rtruediv__(self, other: object) -> "Certified":
        return _apply("quotient", other, self)

    def __pow__(self, exponent: object) -> "Certified":
        if not _is_operand(exponent):
            return NotImplemented
        power = Certified(exponent)
        if isinstance(power._node.source, mpq):
            return from_node(Node("power", (self._node,), (power._node.source,)))
        return (power * self.log()).exp()

    def __rpow__(self, base: object) -> "Certified":
        return Certified(base) ** self if _is_operand(base) else NotImplemented

    def __neg__(self) -> "Certified":
        return self * -1

    def __pos__(self) -> "Certified":
        return self

    def __abs__(self) -> "Certified":
        return _apply("absolute value", self)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str) or not _is_operand(other):
            return NotImplemented
        return self._versus(other) == 0

    __hash__ = None  # type: ignore[assignment]  # equal values need not look alike

    def __lt__(self, other: object) -> bool:
        return self._versus(other) < 0

    def __le__(self, other: object) -> bool:
        return self._versus(other) <= 0

    def __gt__(self, other: object) -> bool:
        return self._versus(other) > 0

    def __ge__(self, other: object) -> bool:
        return self._versus(other) >= 0

    def __bool__(self) -> bool:
        return self.sign() != 0

    def __float__(self) -> float:
        nearest = self.nearest()
        if math.isinf(nearest):
            raise OverflowError("the value is too large for a float; use .digits() or .log()")
        return nearest

    def __round__(self, places: int | None = None) -> int | Fraction:
        scale = mpq(10) ** whole(places or 0, "places", -MAX_DIGITS, MAX_DIGITS)
        bits = 64 + bits_for_digits(max(places or 0, 0))
        units = decide((self * scale)._node, bits, _nearest_whole, "the last decimal place")
        return units if places is None else as_fraction(units / scale)

    def __format__(self, spec: str) -> str:
        match = _FORMAT.fullmatch(spec)
        if match is None:
            raise InputError(f"format {show(spec)} is not one of the e, f, g or % formats")
        precision, style = int(match[1] or 6), match[2].lower()
        if not match[1] and not style:
            return format(str(self), spec)
        if style in ("f", "%"):
            places = precision + 2 * (style == "%")
            text = f"{mpz(round(self * mpz(10) ** places))}e-{places}"
        else:
            text = self.digits(max(precision + (style == "e"), 1))
        # The Decimal has just the digits that the format shows, so it is not rounded again.
        at = match.start(2)
        return format(Decimal(text), spec if match[1] else f"{spec[:at]}.6{spec[at:]}")

    def __str__(self) -> str:
        try:
            return self.digits()
        except ExactRError:
            return repr(self)

    def __repr__(self) -> str:
        try:
            with glance():
                return f"Certified({self.digits()})"
        except ExactRError:
            source = self._node.source
            return f"<Certified {source.name if isinstance(source, Recipe) else source}>"

    def _sympy_(self) -> Any:
        """Let sympy take the closed form, where it would otherwise take a float."""
        return self.sympy()

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (flatten(self._node),)

    def _versus(self, other: Any) -> float:
        """Return a number with the sign of self - other; NaN if they are unordered."""
        if isinstance(other, numbers.Real) and (other != other or abs(other) == math.inf):
            return -float(other)
        return _apply("difference", self, Certified(other)).sign() if other is not self else 0

    def _accounts(self) -> list[tuple[str, Account]]:
        recipes = (node.source for node in walk(self._node) if isinstance(node.source, Recipe))
        return [
            (recipe.name, recipe.account() if callable(recipe.account) else recipe.account)
            for recipe in recipes
        ]


def from_node(node: Node) -> Certified:
    """Return the value of an expression."""
    value = object.__new__(Certified)
    value._node = node
    return value


def _unpickle(rows: list[tuple[Any, ...]]) -> Certified:
    return from_node(unflatten(rows))


def _is_operand(value: object) -> bool:
    if isinstance(value, Certified | numbers.Real | Decimal | str):
        return True
    return type(value).__module__.partition(".")[0] in ("flint", "sympy")


def _apply(operation: str, *operands: object) -> Certified:
    if not all(map(_is_operand, operands)):
        return NotImplemented  # type: ignore[no-any-return]
    nodes = tuple(Certified(operand)._node for operand in operands)
    if operation == "quotient" and nodes[1].exact == 0:
        raise DivisionByZero("the divisor is exactly zero")
    return from_node(Node(operation, nodes))


def _accurate_ball(bits: int, value: arb | mpq) -> arb | None:
    if isinstance(value, arb):
        return value if value.rel_accuracy_bits() >= bits else None
    with working_precision(bits + GUARD_BITS):
        return to_arb(value)


def _sign(value: arb | mpq) -> int | None:
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


def _nearest_whole(value: arb | mpq) -> int | None:
    if not isinstance(value, arb):
        return nearest_integer(value)
    if value.abs_upper() < 0.25:
        return 0
    if not value.rad() < 0.25:
        return None
    require_fraction(magnitude(value.mid()), "the whole number")
    low, high = (nearest_integer(to_mpq(end)) for end in endpoints(value))
    return low if low == high else None
