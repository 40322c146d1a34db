"""Irrational arguments, by the mean value theorem (docs/proofs/irrational.md).

A function of rationals is evaluated at binary fractions near its arguments, and the result is
widened by the distance times a bound on the partial derivatives. That bound, the function's
*slope*, is all that it must supply. It may be crude, since it only lengthens the fractions.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import partial, wraps
from itertools import islice
from pkgutil import resolve_name
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

from flint import arb
from gmpy2 import mpq

from ..algebra.symbols import symbolic_value
from ..number import (
    Account,
    Certified,
    InputError,
    NoExactForm,
    TooCostly,
    Undecided,
    around,
    certify,
    enclose,
    rational_value,
    to_arb,
    to_mpq,
    working_precision,
)
from ..number.balls import magnitude
from ..number.inputs import MAX_BITS, MAX_ENTRIES, library_of, matrix, rational, vector
from ..number.resources import request

F = TypeVar("F", bound=Callable[..., Any])

# What a slope is given: a rational as it is, and for an irrational argument a ball.
Real: TypeAlias = mpq | arb

_BOUND = "the value at nearby rationals, and a bound on its derivatives (docs/proofs/irrational.md)"
_FIRST_BITS = 32  # tuned: more would slow each call whose argument is costly to compute
_TIE_BITS = 4096  # tuned: an argument this near an edge is called a tie; more delays the message
_MOST_BITS = MAX_BITS // 2  # proved: `rational` then takes the fractions
_MOST_EVALUATIONS = 2  # tuned: after these `Certified` raises the precision itself


class Slope(NamedTuple):
    """A bound on each partial derivative in an irrational argument: of ln |f|, or else of f."""

    bound: arb
    is_relative: bool


class Tie(Exception):
    """A slope's balls leave a question open. The message completes "whether ..."."""


def irrational_arguments(slope: Callable[..., Slope], **axes: int) -> Callable[[F], F]:
    """Let a function of rationals take any `Certified` or constant sympy expression.

    `slope` has the function's real arguments. It raises `InputError` where the balls are outside
    the domain, and `Tie` where they meet its edge. `axes` gives 1 for a list, and 2 for a matrix.
    """

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        reals = {name: axes.get(name, 0) for name in inspect.signature(slope).parameters}

        @wraps(function)
        def extended(*positional: Any, **named: Any) -> Any:
            if axes:  # an iterator may have to be read twice
                given = signature.bind(*positional, **named).arguments
                positional, named = (), {k: _listed(v, axes.get(k, 0)) for k, v in given.items()}
            try:
                return function(*positional, **named)
            except (InputError, TooCostly):
                given = signature.bind(*positional, **named).arguments
                call = _Call(function, slope, given, reals)
                if not call.has_constants:
                    raise
            return call.certified()

        return cast(F, extended)

    return decorate


def nearby_arguments(
    slope: Callable[..., Slope], arguments: dict[str, Any], axes: dict[str, int], bits: int
) -> dict[str, Any] | None:
    """Return the rationals that a value of `bits` bits is taken at, if any are needed."""
    call = _Call(slope, slope, arguments, axes)
    if not call.values or call.has_symbols:
        return None
    call.find_slope()
    return call.filled(call.nearby(call.first_precision(bits))[0])


class _Irrational(NamedTuple):
    """Stands among the arguments for one of the call's irrational values."""

    place: int


class _Call:
    """One call with irrational arguments. It holds its function by name, so that it pickles."""

    def __init__(
        self, function: Any, slope: Any, arguments: dict[str, Any], axes: dict[str, int]
    ) -> None:
        self._module, self._name, self._slope = function.__module__, function.__name__, slope
        self.values: list[Certified] = []  # the different irrational arguments
        self._uses, self.has_symbols = 0, False
        constants: dict[Any, mpq | _Irrational] = {}  # each `Certified` or constant of sympy's
        seen = []  # kept alive, or an entry that a sequence makes on demand would pass on its id

        def entry(value: Any, name: str) -> Any:
            is_sympy = library_of(value) == "sympy"
            if is_sympy and getattr(value, "free_symbols", None):
                self.has_symbols = True
                return value
            is_constant = is_sympy and getattr(value, "is_number", False) and not value.is_Number
            if not (is_constant or isinstance(value, Certified)):
                return rational(value, name)
            key = value if is_sympy else id(value)
            seen.append(value)
            if key not in constants:
                constants[key] = self._constant(value, name)
            self._uses += 1
            return constants[key]

        readers = entry, partial(vector, entry=entry), partial(matrix, entry=entry)
        self._reals = {name: readers[count](arguments[name], name) for name, count in axes.items()}
        self._options = {name: value for name, value in arguments.items() if name not in axes}
        self.has_constants = bool(constants)

    def certified(self) -> Certified:
        """Check the arguments, and return the lazy value."""
        if not self.values:
            return self._at([])
        if self.has_symbols:
            try:
                self._in_symbols()  # it checks the arguments
            except InputError as error:
                message = f"beside symbols, an irrational number counts as one more: {error}"
                raise InputError(message.replace("_irrational", "that number")) from None
            self._check_beside_symbols()
            return symbolic_value(self._name, self._formula)
        with request():
            self.find_slope()
            self._at(self.nearby(_FIRST_BITS)[0])  # it checks the other arguments
        name = f"{self._name} at irrational arguments"
        return certify(name, self._account, ball=self._ball, symbolic=self._closed_form)

    def _check_beside_symbols(self) -> None:
        """Have the function check rationals below, near and above the irrational arguments."""
        bits = _FIRST_BITS
        while bits <= _TIE_BITS:
            balls, errors = [_enclosure(value, bits) for value in self.values], []
            if all(ball.is_finite() for ball in balls):
                box = [_widened(ball, bits) for ball in balls]
                for point in (*zip(*box, strict=True), [(low + high) / 2 for low, high in box]):
                    try:
                        self._at(point)
                    except InputError as error:
                        errors.append(error)
                if not errors:
                    return
                if len(errors) == 3:
                    raise InputError(f"with rationals near the irrational arguments: {errors[-1]}")
            bits *= 2
        raise Undecided(
            f"the digits of the irrational arguments do not decide whether {self._name} has a "
            "value. If one of them is known to be rational, pass it so"
        )

    def _constant(self, value: Any, name: str) -> mpq | _Irrational:
        try:
            return rational_value(Certified(value))
        except (NoExactForm, TooCostly, Undecided):
            self.values.append(Certified(value))
            return _Irrational(len(self.values) - 1)
        except InputError as error:
            raise InputError(f"{name} must be a real number: {error}") from None

    def filled(self, values: Sequence[Any]) -> dict[str, Any]:
        """Return the real arguments, with these in place of the irrational ones."""

        def replaced(argument: Any) -> Any:
            if isinstance(argument, _Irrational):
                return values[argument.place]
            return tuple(map(replaced, argument)) if isinstance(argument, tuple) else argument

        return {name: replaced(argument) for name, argument in self._reals.items()}

    def _at(self, values: Sequence[Any]) -> Certified:
        function = inspect.unwrap(resolve_name(f"{self._module}:{self._name}"))
        return cast(Certified, function(**self.filled(values), **self._options))

    def find_slope(self) -> None:
        """Narrow the box around the irrational arguments until the slope on it is bounded."""
        bits, question = _FIRST_BITS, "the arguments are finite"
        while bits <= _TIE_BITS:
            try:
                balls = [_enclosure(value, bits) for value in self.values]
            except TooCostly:
                if bits == _FIRST_BITS:
                    raise
                break
            try:
                if all(ball.is_finite() for ball in balls):
                    return self._bound_on([_widened(ball, bits) for ball in balls], bits)
            except Tie as tie:
                question = str(tie)
            bits *= 2
        raise Undecided(
            f"{self._name} depends on whether {question}, which the digits of the "
            "irrational arguments do not decide. If one of them is known to be rational, pass it so"
        )

    def _bound_on(self, box: list[tuple[mpq, mpq]], bits: int) -> None:
        largest = max(int(abs(low)) for low, _ in box)
        with working_precision(bits + largest.bit_length() + 32):
            balls = [to_arb(low).union(to_arb(high)) for low, high in box]
            slope = self._slope(**self.filled(balls))
            bound = (slope.bound * self._uses).upper()
        if not bound.is_finite():
            raise Tie("its derivatives are bounded")
        # On the box, the sum of the derivatives is below 2^_log_slope.
        self._box, self._is_relative, self._log_slope = box, slope.is_relative, magnitude(bound)

    def nearby(self, bits: int) -> tuple[list[mpq], arb]:
        """Return rationals of the box within about 2^-bits, and a bound on their distance."""
        point, distance = [], arb(0)
        for value, (low, high) in zip(self.values, self._box, strict=True):
            ball = _enclosure(value, bits)
            if not ball.is_finite():
                return [low for low, _ in self._box], ball
            # Lemma 24.1: the rationals must lie in the box on which the slope holds.
            point.append(min(max(_binary_fraction(ball, bits), low), high))
            off_centre = to_arb(abs(point[-1] - to_mpq(ball.mid())))
            distance = distance.max(off_centre + ball.rad())
        return point, distance

    def first_precision(self, bits: int) -> int:
        """Return the bits of the arguments to try first, for a value of `bits` bits."""
        # A bound on f's own derivatives says little until f is known, so at first it gets 64 bits.
        spare = self._log_slope if self._is_relative else min(self._log_slope, 64)
        return bits + max(spare, 0) + 2

    def _ball(self, bits: int) -> arb:
        precision = self.first_precision(bits)
        for _ in range(_MOST_EVALUATIONS):
            point, distance = self.nearby(precision)
            value = enclose(self._at(point), bits)
            change = distance * arb((1, self._log_slope))
            share = change if self._is_relative else change / value.abs_upper()
            if share == 0 or not share.is_finite() or magnitude(share.mid()) <= 2 - bits:
                break
            precision += bits + magnitude(share.mid()) + 2
        # Lemma 24.1: f, or ln |f|, moves by at most the slope times the distance.
        return value + around(value * change.expm1() if self._is_relative else change)

    def _account(self) -> Account:
        return Account(self._at(self.nearby(64)[0]).method, _BOUND)

    def _in_symbols(self) -> tuple[list[Any], Certified]:
        import sympy

        symbols = [sympy.Dummy("irrational", real=True) for _ in self.values]
        return symbols, self._at(symbols)

    def _formula(self) -> Any:
        """Return the function's formula in symbols, with the arguments' closed forms put in."""
        forms = [value.sympy() for value in self.values]
        symbols, value = self._in_symbols()
        return value.sympy().xreplace(dict(zip(symbols, forms, strict=True)))

    def _closed_form(self) -> Any:
        try:
            form = self._formula()
            # The formula may divide by zero just here, where the function itself does not.
            ball = enclose(Certified(form), 128)
        except InputError:
            ball = arb("nan")
        if not ball.is_finite():
            raise NoExactForm(f"{self._name} has no known closed form at these arguments")
        return form


def _enclosure(value: Certified, bits: int) -> arb:
    """Return a ball of one pass, with `bits` bits after the point if the value is large."""
    size = 0
    if bits < _MOST_BITS and (ball := enclose(value, bits)).is_finite():
        size = magnitude(ball.mid())
    if bits + abs(size) >= _MOST_BITS:
        raise TooCostly(f"an irrational argument would be needed to over {_MOST_BITS:,} bits")
    return enclose(value, bits + size) if size > 0 else ball


def _grid(ball: arb, bits: int) -> mpq:
    """Return the unit of `bits` binary places, or of significant bits if that is finer."""
    return mpq(2) ** (-bits if ball.contains(0) else min(magnitude(ball.mid()), 0) - bits)


def _binary_fraction(ball: arb, bits: int) -> mpq:
    """Round the midpoint. A whole number in disguise comes out whole, for the quicker methods."""
    unit = _grid(ball, bits)
    return round(to_mpq(ball.mid()) / unit) * unit


def _widened(ball: arb, bits: int) -> tuple[mpq, mpq]:
    """Return the ends of an interval that holds the ball, with room for its binary fractions."""
    unit, centre = _grid(ball, bits), _binary_fraction(ball, bits)
    radius = (int(to_mpq(ball.rad()) / unit) + 2) * unit
    return centre - radius, centre + radius


def _listed(value: Any, axes: int) -> Any:
    if axes and isinstance(value, Iterator):
        value = list(islice(value, MAX_ENTRIES + 1))
    if axes > 1 and isinstance(value, list | tuple):
        return [_listed(row, axes - 1) for row in value]
    return value
