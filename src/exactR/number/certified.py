"""`Certified`: a real number that is computed when asked, and shows only proved digits."""

import math
import numbers
import operator
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any, Self

from flint import arb
from gmpy2 import mpq, mpz

from .balls import endpoints, magnitude, to_arb, to_mpq, working_precision
from .errors import DivisionByZero, ExactRError, InputError, TooCostly, Undecided
from .formatting import Format
from .graph import GUARD_BITS, Node, flatten, unflatten, walk
from .inputs import MAX_DIGITS, choice, library_of, rational, whole
from .operations import require_fraction, symbolic_bits
from .rationals import as_fraction
from .recipe import Account, Recipe
from .refinement import bits_for_digits, decide, guarded_form, guarded_fraction
from .resources import short_budget
from .rounding import (
    FORMATS,
    BinaryFormat,
    Rounded,
    as_float,
    as_text,
    nearest_integer,
    round_binary,
    round_decimal,
)
from .types import Expression, Number

_LONGEST_LATEX = 300


class Certified:
    """A real number known exactly, or to any accuracy with a proved error bound.

    Arithmetic and comparisons are certified too: they are about the true values, never about
    roundings. Nothing is computed until a question is asked.

    Parameters
    ----------
    value
        An exact number, or a constant sympy expression. Text means its decimal value, and a
        float its binary value.

    Raises
    ------
    InputError
        If the value is not a finite real number.
    TooCostly, Undecided
        From a question that does not fit the budget, or that no proof settles.

    Examples
    --------
    >>> third = Certified("1/3")
    >>> third.digits(5), (1 - third).fraction(), third.sqrt().digits(10)
    ('0.33333', Fraction(2, 3), '0.5773502692')
    """

    __slots__ = ("_node",)
    _node: Node

    def __init__(self, value: Number | Expression) -> None:
        self._node = _as_node(value)

    def digits(self, n: int = 15) -> str:
        """Return n significant digits, correctly rounded, ties to even. Zero is "0".

        Parameters
        ----------
        n
            How many, up to a million.
        """
        return as_text(self._rounded(whole(n, "digits", 1, MAX_DIGITS)))

    def nearest(self, dtype: str = "float64") -> float:
        """Return the nearest float of a format; infinite past the format's range.

        Parameters
        ----------
        dtype
            "float64" or "float32".
        """
        target = FORMATS[choice(dtype, "dtype", FORMATS)]
        rounding = partial(round_binary, target=target)
        return as_float(decide(self._node, target.precision, rounding, f"the {dtype}"), target)

    def interval(self, n: int = 15) -> tuple[Fraction, Fraction]:
        """Return fractions below and above the value.

        Parameters
        ----------
        n
            Their relative distance is at most 10^-n.
        """
        ball = self.arb(bits_for_digits(whole(n, "digits", 0, MAX_DIGITS)) + 4)
        require_fraction(abs(magnitude(ball.mid())), "an interval of fractions")
        low, high = endpoints(ball)
        return as_fraction(to_mpq(low)), as_fraction(to_mpq(high))

    def fraction(self) -> Fraction:
        """Return the exact value, or raise `NoExactForm`."""
        return as_fraction(guarded_fraction(self._node))

    def sympy(self) -> Any:
        """Return a closed form, or raise `NoExactForm`."""
        return guarded_form(self._node)

    def mpf(self, digits: int = 15) -> Any:
        """Return the nearest mpmath number.

        Parameters
        ----------
        digits
            Its precision is the one that ``mp.dps = digits`` gives.
        """
        import mpmath

        bits = mpmath.libmp.dps_to_prec(whole(digits, "digits", 1, MAX_DIGITS))
        rounding = partial(round_binary, target=BinaryFormat(bits))
        negative, mantissa, exponent = decide(self._node, bits, rounding, f"{bits} bits")
        parts = mpmath.libmp.from_man_exp(-mantissa if negative else mantissa, exponent)
        return mpmath.mp.make_mpf(parts)

    def arb(self, bits: int = 53) -> arb:
        """Return a python-flint ball around the value.

        Parameters
        ----------
        bits
            Its least relative accuracy.
        """
        bits = whole(bits, "bits", 1, 4 * MAX_DIGITS)
        return decide(self._node, bits, partial(_accurate_ball, bits), f"{bits} bits")

    @property
    def method(self) -> str:
        """The name of the method behind the value; several are joined by "+"."""
        methods = {account.method: None for _, account in self._accounts()}
        return "+".join(methods) or "exact"

    def explain(self) -> str:
        """Describe the method, its cost and the source of the error bound."""
        lines = []
        for (name, account), uses in Counter(self._accounts()).items():
            lines.append(f"{name} ({uses} values)" if uses > 1 else name)
            lines.append(f"  method: {account.method}")
            if account.cost:
                lines.append(f"  cost: {account.cost}")
            lines.append(f"  error bound: {account.bound}")
        steps = Counter(node.source for node in walk(self._node) if isinstance(node.source, str))
        if steps:
            listed = ", ".join(f"{step} × {count}" for step, count in steps.items())
            lines += [f"Arithmetic in Arb's balls, or in fractions where exact: {listed}"]
        return "\n".join(lines) or "An exact rational number; no error to bound."

    def __float__(self) -> float:
        nearest = self.nearest()
        if math.isinf(nearest):
            raise OverflowError("the value is too large for a float; use .digits() or .log()")
        return nearest

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        layout = Format.parse(spec)
        if not layout.style and not layout.precision:
            return layout.padded(self.digits())
        if layout.places is None:
            return layout.text(self._rounded(layout.digits))
        units = (self * mpz(10) ** layout.places)._nearest_whole(layout.places)
        is_negative = units < 0
        if units == 0:  # the digits are proved even where the sign of "-0.00" cannot be
            with suppress(TooCostly, Undecided), short_budget():
                is_negative = self < 0
        return layout.text(Rounded(is_negative, abs(units), -layout.places))

    def __str__(self) -> str:
        try:
            return self.digits()
        except ExactRError:
            return repr(self)

    def __repr__(self) -> str:
        try:
            with short_budget():
                return f"Certified({self.digits()})"
        except ExactRError:
            source = self._node.source
            return f"<Certified {source.name if isinstance(source, Recipe) else source}>"

    def _repr_latex_(self) -> str | None:
        """Show a short closed form in a notebook, beside the digits."""
        with suppress(ExactRError), short_budget():
            form = self.sympy()
            if symbolic_bits(form) <= 3 * _LONGEST_LATEX:
                import sympy

                text = sympy.latex(form)
                if not form.free_symbols and not form.is_Integer:
                    figures, _, power = self.digits().partition("e")
                    text += rf" \approx {figures}" + (power and rf" \cdot 10^{{{int(power)}}}")
                return f"${text}$" if len(text) <= _LONGEST_LATEX else None
        return None

    def _sympy_(self) -> Any:
        """Let sympy take the closed form, where it would otherwise take a float."""
        return self.sympy()

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (flatten(self._node),)

    def _rounded(self, n: int) -> Rounded:
        rounding = partial(round_decimal, digits=n)
        return decide(self._node, bits_for_digits(n), rounding, f"{n} digits")

    def _accounts(self) -> list[tuple[str, Account]]:
        recipes = (node.source for node in walk(self._node) if isinstance(node.source, Recipe))
        return [
            (recipe.name, recipe.account() if callable(recipe.account) else recipe.account)
            for recipe in recipes
        ]

    # Python's and NumPy's protocols of a real number. None passes through a float.

    @classmethod
    def _of(cls, node: Node) -> Self:
        value = object.__new__(cls)
        value._node = node
        return value

    def sign(self) -> int:
        """Return -1, 0 or 1."""
        return decide(self._node, 16, _sign, "the sign")

    def log(self) -> Self:
        """Return the natural logarithm."""
        return self._apply("logarithm", self)

    def exp(self) -> Self:
        """Return e to this power."""
        return self._apply("exponential", self)

    def sqrt(self) -> Self:
        """Return the square root."""
        return self ** Fraction(1, 2)

    def conjugate(self) -> Self:
        """Return the value itself, as every real number does."""
        return self

    real = property(conjugate)
    imag = 0

    def __add__(self, other: object) -> Self:
        return self._apply("sum", self, other)

    def __radd__(self, other: object) -> Self:
        return self._apply("sum", other, self)

    def __sub__(self, other: object) -> Self:
        if isinstance(other, Certified) and other._node is self._node:
            # Zero times a ball is exactly zero, yet still fails where the value is undefined.
            return self * 0 if self._node.operands else type(self)(0)
        return self._apply("difference", self, other)

    def __rsub__(self, other: object) -> Self:
        return self._apply("difference", other, self)

    def __mul__(self, other: object) -> Self:
        return self._apply("product", self, other)

    def __rmul__(self, other: object) -> Self:
        return self._apply("product", other, self)

    def __truediv__(self, other: object) -> Self:
        return self._apply("quotient", self, other)

    def __rtruediv__(self, other: object) -> Self:
        return self._apply("quotient", other, self)

    def __floordiv__(self, other: Any) -> int:
        return math.floor(self / other) if _is_operand(other) else NotImplemented

    def __rfloordiv__(self, other: Any) -> int:
        return type(self)(other) // self if _is_operand(other) else NotImplemented

    def __divmod__(self, other: Any) -> tuple[int, Self]:
        if not _is_operand(other):
            return NotImplemented
        times = self // other
        return times, self - type(self)(other) * times

    def __rdivmod__(self, other: Any) -> tuple[int, Self]:
        return divmod(type(self)(other), self) if _is_operand(other) else NotImplemented

    def __mod__(self, other: Any) -> Self:
        return divmod(self, other)[1] if _is_operand(other) else NotImplemented

    def __rmod__(self, other: Any) -> Self:
        return type(self)(other) % self if _is_operand(other) else NotImplemented

    def __pow__(self, exponent: Any) -> Self:
        if not _is_operand(exponent):
            return NotImplemented
        power = type(self)(exponent)
        if isinstance(power._node.source, mpq):
            return self._of(Node("power", (self._node,), (power._node.source,)))
        return self._apply("real power", self, power)

    def __rpow__(self, base: Any) -> Self:
        # Before Python 3.12.5, Fraction.__pow__ hands on float(base) where it should give up.
        caller = sys._getframe(1)
        if caller.f_code is Fraction.__pow__.__code__:
            base = caller.f_locals[caller.f_code.co_varnames[0]]
        return type(self)(base) ** self if _is_operand(base) else NotImplemented

    def __neg__(self) -> Self:
        return self * -1

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Self:
        return self._apply("absolute value", self)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, complex):
            return other.imag == 0 and self == other.real
        if isinstance(other, str) and not _spells_a_number(other):
            return False
        return self._compare(operator.eq, other)

    __hash__ = None  # type: ignore[assignment]  # equal values need not look alike

    def __lt__(self, other: object) -> bool:
        return self._compare(operator.lt, other)

    def __le__(self, other: object) -> bool:
        return self._compare(operator.le, other)

    def __gt__(self, other: object) -> bool:
        return self._compare(operator.gt, other)

    def __ge__(self, other: object) -> bool:
        return self._compare(operator.ge, other)

    def __bool__(self) -> bool:
        return self.sign() != 0

    def __floor__(self) -> int:
        return self._whole(math.floor, "the floor")

    def __ceil__(self) -> int:
        return self._whole(math.ceil, "the ceiling")

    def __trunc__(self) -> int:
        return self._whole(math.trunc, "the whole part")

    __int__ = __trunc__

    def __round__(self, places: int | None = None) -> int | Fraction:
        shift = whole(places or 0, "places", -MAX_DIGITS, MAX_DIGITS)
        scale = mpq(10) ** shift
        units = (self * scale)._nearest_whole(max(shift, 0))
        return units if places is None else as_fraction(units / scale)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        from .arrays import as_array

        return as_array(self, dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from .arrays import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options)

    def _nearest_whole(self, digits: int) -> int:
        return self._whole(nearest_integer, "the last decimal place", digits)

    def _whole(self, rounding: Callable[[mpq], Any], question: str, digits: int = 0) -> int:
        answer = partial(_rounded_to_whole, rounding)
        return decide(self._node, 64 + bits_for_digits(digits), answer, question)

    def _apply(self, operation: str, *operands: object) -> Self:
        if not all(map(_is_operand, operands)):
            return NotImplemented  # type: ignore[no-any-return]
        nodes = tuple(map(_as_node, operands))
        if operation == "quotient" and nodes[1].exact == 0:
            raise DivisionByZero("the divisor is exactly zero")
        return self._of(Node(operation, nodes))

    def _compare(self, holds: Callable[[float, float], bool], other: Any) -> bool:
        if not _is_operand(other):
            return NotImplemented  # type: ignore[no-any-return]
        if not isinstance(other, Certified) and _is_unbounded(other):
            return holds(0.0, float(other))
        return holds((self - other).sign(), 0)


def _unpickle(rows: list[tuple[Any, ...]]) -> Certified:
    return Certified._of(unflatten(rows))


def _accurate_ball(bits: int, value: arb | mpq) -> arb | None:
    if isinstance(value, arb):
        return value if value.rel_accuracy_bits() >= bits else None
    with working_precision(bits + GUARD_BITS):
        return to_arb(value)


numbers.Real.register(Certified)


def _as_node(value: Any) -> Node:
    if isinstance(value, Certified):
        return value._node
    if library_of(value) == "sympy" and getattr(value, "is_number", False) and not value.is_Number:
        # Formulas stand on this layer, so they are looked up at the time of the call.
        return _as_node(sys.modules["exactR"].formula(value)())
    return Node(rational(value, "value"))


def _is_operand(value: object) -> bool:
    return isinstance(value, numbers.Real | Decimal | str) or library_of(value) in (
        "flint",
        "sympy",
    )


def _is_unbounded(value: Any) -> bool:
    """Tell an infinity or a NaN."""
    if isinstance(value, Decimal):
        return not value.is_finite()
    if library_of(value) == "sympy":
        return bool(getattr(value, "is_Number", False)) and not value.is_finite
    return isinstance(value, numbers.Real) and (value != value or abs(value) == math.inf)


def _spells_a_number(text: str) -> bool:
    try:
        rational(text, "value")
    except InputError:
        return False
    return True


def _sign(value: arb | mpq) -> int | None:
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


def _rounded_to_whole(rounding: Callable[[mpq], Any], value: arb | mpq) -> int | None:
    if not isinstance(value, arb):
        return int(rounding(value))
    require_fraction(max(magnitude(value.abs_lower()), 0), "the whole number")
    if value.abs_upper() < 0.25:  # its ends may be too small to write out; only their signs count
        ends = [mpq(_sign(end), 4) for end in endpoints(value)]
    elif value.rad() < 0.125:
        ends = [to_mpq(end) for end in endpoints(value)]
    else:
        return None
    # Lemma 1.2: a monotone rounding that agrees at both ends is constant between them.
    low, high = (int(rounding(end)) for end in ends)
    return low if low == high else None
