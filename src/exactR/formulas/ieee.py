"""A formula at the special numbers of IEEE 754: signed zeros, infinities, NaN, and at its poles.

A formula that is one function of C's library follows Annex F of the C standard (ISO/IEC 9899:2024),
as MPFR implements it. Any other has the limits that its expansions prove (docs/proofs/sweeps.md).
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import gmpy2
from flint import acb, arb
from gmpy2 import mpfr, mpq

from ..number import Certified, InputError, TooCostly, Undecided, working_precision
from ..number.errors import AmbiguousSpelling, BrokenAssumption
from ..number.resources import request, short_budget
from .calculus import guards
from .ends import coefficients
from .ends.arithmetic import Expansion
from .ends.expander import Expander, expander_for, side_of
from .exact import substitute
from .reading import End, read, real_constant
from .tree import ZERO, Node, constant, make, replace, variable, walk
from .values import certified

if TYPE_CHECKING:
    from .formula import Formula

T = TypeVar("T")

ANNEX_F, LIMIT, SIGNED_ZERO = "Annex F", "limit", "signed zero"
# Any other `InputError` from a point says that the formula has no real value there.
NOT_OF_THE_VALUE = BrokenAssumption, AmbiguousSpelling

_LENGTHS = (4, 12, 36)  # tuned: more terms are tried, at more cost, while all have cancelled
_BITS = 256  # tuned: enough to part a coefficient from zero at any double
_NEIGHBOURHOOD = arb((1, -4096))  # tuned: any would do, and this is far inside a double's spacing
_AS_IN_MPFR = """acos asin atan cos sin tan acosh asinh atanh cosh sinh tanh exp exp2 expm1 log log2
log10 log1p cbrt sqrt erf erfc gamma"""


class Outcome(NamedTuple):
    """A value, and the `rule` that gave it, if any. A float is ±0, ±inf or NaN."""

    value: Certified | float
    rule: str = ""


class _Limit(NamedTuple):
    """A one-sided limit, and the sign that the function keeps on that side, if one is proved."""

    value: End
    sign: int | None


class FloatFormula:
    """A formula whose arguments are floats of any kind, or whole numbers."""

    def __init__(self, formula: "Formula") -> None:
        self._formula, self.tree = formula, read(formula).tree
        self._c_function = _c_function(self.tree)

    @property
    def follows_annex_f(self) -> bool:
        """Whether the formula is a function of C's library."""
        return self._c_function is not None

    def __call__(self, point: Mapping[str, float]) -> Outcome:
        """Return the value. `InputError` says that there is none, and `Undecided` none proved."""
        if self.follows_annex_f and (found := self._by_annex_f(point)):
            return found
        if any(x != x for x in point.values()):
            return Outcome(math.nan, ANNEX_F)
        if any(map(math.isinf, point.values())):
            return self._at_infinity(point)
        zeros = [name for name, x in point.items() if is_special(x)]
        try:
            value = self._formula(**point)
            is_zero = value.sign() == 0
        except NOT_OF_THE_VALUE:
            raise
        except InputError as error:
            return self._at_singular_point(point, zeros, error)
        if is_zero and len(zeros) == 1:
            limit = self._limit(point, zeros[0], int(math.copysign(1, point[zeros[0]])))
            if limit is not None and limit.value is ZERO and limit.sign:
                return Outcome(math.copysign(0.0, limit.sign), SIGNED_ZERO)
        return Outcome(value)

    def _by_annex_f(self, point: Mapping[str, float]) -> Outcome | None:
        """Return the value at a special argument, a zero, a pole, or outside the domain."""
        assert self._c_function is not None
        function, names = self._c_function
        is_finite = all(map(math.isfinite, point.values()))
        with gmpy2.context(precision=64) as context:
            result = function(*(mpfr(point[name]) for name in names))
        if result is None or context.overflow or context.underflow:
            return None
        if not gmpy2.is_regular(result):
            is_true_value = result == 0 and is_finite and function is not gmpy2.atan2
            return Outcome(float(result), SIGNED_ZERO if is_true_value else ANNEX_F)
        if is_finite and (function is not gmpy2.atan2 or all(point.values())):
            return None
        if context.inexact:  # only an angle is, and it is a multiple of pi/4
            angle = read(f"{round(4 * float(result) / math.pi)}*pi/4")
            return Outcome(certified(angle.tree, angle.text), ANNEX_F)
        return Outcome(Certified(mpq(result)), ANNEX_F)

    def _at_infinity(self, point: Mapping[str, float]) -> Outcome:
        name, *others = (name for name, x in point.items() if math.isinf(x))
        if not others and (limit := self._limit(point, name, 1)):
            return self._outcome(limit)
        at = ", ".join(f"{name} = {x}" for name, x in point.items())
        if not others and self._has_no_value(point, name, mpq(math.nextafter(point[name], 0))):
            raise InputError(f"{self._formula._name} has no real value towards {at}")
        raise Undecided(f"no limit of {self._formula._name} is proved at {at}")

    def _at_singular_point(
        self, point: Mapping[str, float], zeros: list[str], error: InputError
    ) -> Outcome:
        """Return the limit in the one argument that is zero, or else in the only real one."""
        moving = zeros or [name for name, x in point.items() if isinstance(x, float)]
        if len(moving) != 1:
            raise error
        name, limits = moving[0], []
        first = int(math.copysign(1, point[name]))
        step = mpq(min(math.ulp(point[name] or 2.0**-100), 2.0**-64))
        for side in (first, -first):
            limit = self._limit(point, name, side)
            if limit is not None:
                if zeros and side == first:
                    return self._outcome(limit)
                limits.append(limit)
            elif not self._has_no_values_beside(point, name, side, step):
                raise error
        # From the wrong side of a zero, an infinity could have either sign: 1/sqrt(-0) is -inf.
        if not limits or (zeros and isinstance(limits[0].value, float)):
            raise error
        if limits[0].value != limits[-1].value:
            left, right = (limit.value for limit in limits[::-first])
            raise InputError(f"{error}. Its limit is {left} from the left, {right} from the right")
        is_positive = not zeros and all(limit.sign == 1 for limit in limits)
        return self._outcome(_Limit(limits[0].value, 1 if is_positive else None))

    def _outcome(self, limit: _Limit) -> Outcome:
        if isinstance(limit.value, float):
            return Outcome(limit.value, LIMIT)
        if limit.value is ZERO and limit.sign:
            return Outcome(math.copysign(0.0, limit.sign), LIMIT)
        return Outcome(certified(limit.value, f"the limit of {self._formula._name}"), LIMIT)

    def _along(self, point: Mapping[str, float], name: str) -> Node:
        return substitute(self.tree, {k: constant(x) for k, x in point.items() if k != name})

    def _limit(self, point: Mapping[str, float], name: str, side: int) -> _Limit | None:
        place: End = point[name] if math.isinf(point[name]) else constant(point[name])
        with suppress(InputError):  # the other arguments may leave it undefined everywhere
            tree = self._along(point, name)
            return _from_expansion(tree, name, place, side, _NEIGHBOURHOOD, _leading_limit)
        return None

    def _has_no_value(self, point: Mapping[str, float], name: str, x: mpq) -> bool:
        try:
            with short_budget(), suppress(TooCostly, Undecided):
                real_constant(substitute(self._along(point, name), {name: constant(x)}), name)
        except InputError:
            return True
        return False

    def _has_no_values_beside(
        self, point: Mapping[str, float], name: str, side: int, step: mpq
    ) -> bool:
        """Tell whether there is no value a step from a point, for a cause that holds all the way.

        Each guard must keep its sign over the step, up to the first that lies on a cut.
        """
        if not self._has_no_value(point, name, mpq(point[name]) + side * step):
            return False
        near = name, constant(point[name]), side, arb(float(step))
        for node in walk(self._along(point, name)):
            cuts, poles = guards(node) if node.args and name in node.variables else ([], [])
            for guard in (*cuts, *poles):
                if name not in guard.variables or guard.name == "im":
                    continue
                if (sign := _from_expansion(guard, *near, Expansion.sign)) is None:
                    return False
                if sign < 0 and guard in cuts:
                    return True
        return True


def is_special(x: float) -> bool:
    """Tell whether an argument is a float that is zero, infinite or NaN."""
    return isinstance(x, float) and (x == 0 or not math.isfinite(x))


def sign_beyond(tree: Node, name: str, x: float) -> int | None:
    """Return the sign that a tree keeps from x out to infinity, if |x| > 1 and one is proved."""
    return _from_expansion(tree, name, *_beyond(x), Expansion.sign, _LENGTHS[:2])


def asymptote(tree: Node, name: str, x: float) -> tuple[Node, arb] | None:
    """Return a sum of powers and logarithms, and how near a real tree is to it from x outwards."""
    size = variable(name) * (1 if x > 0 else -1)

    def split(terms: Expansion) -> tuple[Node, arb] | None:
        total, rest = ZERO, list(terms.terms)
        while rest and rest[0][0][0] is None and not isinstance(rest[0][1], acb):
            (_, power, logarithms), coefficient = rest.pop(0)
            factor = make("re", coefficients.tree(coefficient))
            total += factor * size**-power * make("log", size) ** logarithms
        # Lemma 23.2: the other terms are bounded together.
        error = Expansion(rest, False, terms.scale).range().abs_upper()
        return (total, error) if error.is_finite() else None

    return _from_expansion(tree, name, *_beyond(x), split, _LENGTHS[1:2], may_be_deep=False)


def _beyond(x: float) -> tuple[End, int, arb]:
    return math.copysign(math.inf, x), 1, (1 / abs(arb(x))).upper()


def _from_expansion(
    tree: Node,
    name: str,
    place: End,
    side: int,
    epsilon: arb,
    question: Callable[[Expansion], T | None],
    tried: Sequence[int] = _LENGTHS,
    may_be_deep: bool = True,
) -> T | None:
    """Return the first answer that ever longer real expansions give, or None."""
    lengths = list(tried)
    with request(), working_precision(_BITS):
        while lengths and epsilon < 0.75:
            try:
                near = name, side_of(place, side), epsilon, lengths[0]
                expander = expander_for(tree, *near) if may_be_deep else Expander(*near)
                terms = expander.expand(tree).stripped()
                if not terms.is_real:
                    return None
                if (answer := question(terms)) is not None:
                    return answer
            except coefficients.Unproved:
                del lengths[2:]
            del lengths[0]
    return None


def _leading_limit(terms: Expansion) -> _Limit | None:
    sign = terms.sign()
    # Lemma 23.2: a growing term of one sign gives an infinity, and vanishing terms add nothing.
    if terms.is_large():
        return _Limit(sign * math.inf, sign) if sign else None
    found = terms.limit()
    if found is None or not found[1].vanishes():
        return None
    return _Limit(coefficients.tree(found[0]), sign)


def _c_function(tree: Node) -> tuple[Callable[..., mpfr], tuple[str, ...]] | None:
    """Return the function of C's that a tree is, if any, with the names of its arguments."""
    for names in permutations(sorted(tree.variables)) if len(tree.variables) <= 2 else ():
        formal = replace(tree, {name: variable(x) for name, x in zip(names, "xy", strict=False)})
        if (function := _c_functions().get(formal)) is not None:
            return function, names
    return None


@cache
def _c_functions() -> dict[Node, Callable[..., mpfr]]:
    """A function gives None at an ordinary point if MPFR does not have it."""
    functions: dict[str, Callable[..., mpfr]] = {
        **{f"{name}(x)": getattr(gmpy2, name) for name in _AS_IN_MPFR.split()},
        "abs(x)": abs,
        "ceil(x)": gmpy2.rint_ceil,
        "floor(x)": gmpy2.rint_floor,
        "10^x": gmpy2.exp10,
        "1/sqrt(x)": lambda x: 1 / gmpy2.sqrt(x),
        "lgamma(x)": lambda x: gmpy2.lgamma(x)[0],
        "sinpi(x)": lambda x: None if gmpy2.frac(x) and gmpy2.is_finite(x) else x * 0,
        "cospi(x)": lambda x: None if abs(gmpy2.frac(x)) != 0.5 and gmpy2.is_finite(x) else x - x,
        "x + y": gmpy2.add,
        "x - y": gmpy2.sub,
        "x*y": gmpy2.mul,
        "x/y": gmpy2.div,
        "x^y": pow,
        "atan2(x, y)": gmpy2.atan2,
        "hypot(x, y)": gmpy2.hypot,
    }
    return {read(text).tree: function for text, function in functions.items()}
