"""Inequalities and error bounds on a whole interval or rectangle (docs/inequalities.md)."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from ..files.sheets import Sheet
from ..formulas.exact import rewrite, substitute
from ..formulas.parser import call
from ..formulas.reading import real_constant
from ..formulas.tree import Node, constant, make, walk
from ..formulas.values import certified
from ..number import Account, Certified, InputError, TooCostly, Undecided, budget, certify, enclose
from ..number.inputs import choice, library_of, show
from ..number.rationals import as_fraction
from ..number.resources import current_budget, format_seconds, request, spent
from ..number.types import Expression, Number
from ..ranges.cells import Box, Cell, Point, bits_for, place
from ..ranges.enclosure import sample
from ..ranges.function import Function
from ..ranges.largest import largest_size
from ..ranges.reading import Over, read_over
from ..ranges.signs import negative_point, require_real
from .verdicts import BoundCheck, Verdict, compare, digits_apart

_SIGN = re.compile(r"[<>=!]=|=[<>]|<>|[<>=≤≥≠]|\b(?:and|or)\b")
_SPELLINGS = {"≤": "<=", "≥": ">="}
_SIGNS = ("<", "<=", ">", ">=")
_LEAST_DIGITS = 10  # of the two sides in a refutation
_MOST_VARIABLES = 2
_CLEAR_OF_POLES = mpq(1, 1024)  # proved: any positive number serves
_PROBE_BITS = 512  # tuned: fewer would lose a tiny error in the plot and in the looseness
_PROBES_OF_THE_DOMAIN = 7  # tuned: more would name a smaller gap, which now ends as undecided
_OFF_THE_GRID = mpq(1009, 2718)  # of a step: no formula is likely to be singular just there
_LONGEST_FRACTION = 20  # characters
_ACCOUNT = Account("subdivision", "Taylor forms on cells, and leading terms at the ends")


@dataclass(frozen=True, repr=False)
class InequalityCheck(Verdict):
    """The answer to an inequality. It is true only if the inequality is proved.

    Attributes
    ----------
    verdict : str
        "proved", "refuted" or "undecided".
    witness : str or None
        For a refuted inequality, where it fails and its two sides there; for an undecided one, why.
    point : dict or None
        For a refuted one, the value of each variable of `over` at the witness.
    sides : tuple of Certified, or None
        For a refuted one, the left and the right side at the witness. In a chain, those of the
        comparison that fails.
    """

    verdict: str
    witness: str | None = None
    point: Mapping[str, Fraction | Certified] | None = field(default=None, hash=False)
    sides: tuple[Certified, Certified] | None = field(default=None, compare=False)

    def _sheet(self) -> Sheet:
        return Sheet(["verdict", "left", "right"], [[self.verdict, *(self.sides or (None, None))]])


def prove(
    inequality: str | Expression, over: Over | None = None, **values: Number
) -> InequalityCheck:
    """Prove or refute an inequality at every point of an interval or a rectangle.

    Parameters
    ----------
    inequality : str or sympy relation
        Formulas joined by <, <=, > or >=, as in "x/(1 + x) <= log1p(x) <= x". < and > are strict.
        Several such chains may be joined by "and".
    over : dict, optional
        The two ends of one or two variables, which may be infinite. The claim is about every point
        between them, ends included, but for single points and edges where a side is undefined.
    **values : number
        The formulas' other variables.

    Returns
    -------
    InequalityCheck
        "undecided" if the budget runs out, or the sides touch in a way that cannot be followed.

    Raises
    ------
    InputError
        If the text is no inequality, or a side is complex or undefined on a part of the range.

    Examples
    --------
    >>> prove("x/(1 + x) <= log1p(x) <= x", over={"x": (0, "inf")}).verdict
    'proved'
    >>> print(prove("sin(x) < x", over={"x": (0, 1)}))
    refuted: at x = 0, sin(x) < x is false: both sides are 0
    >>> bool(prove("e^pi > pi^e"))
    True
    """
    comparisons, formulas = _comparisons(inequality), dict[str, object]()
    for k, (left, _, right) in enumerate(comparisons):
        which = f" of comparison {k + 1}" if len(comparisons) > 1 else ""
        formulas |= {f"the left side{which}": left, f"the right side{which}": right}
    is_strict = any(comparison.is_strict for comparison in comparisons)
    trees, box = read_over(
        formulas, over, values, _MOST_VARIABLES, is_optional=True, is_strict=is_strict
    )
    sides, seconds = list(zip(formulas, trees, strict=True)), current_budget().seconds
    obstacles = dict.fromkeys(range(len(comparisons)), "")
    # In a chain each has a short try first, so that a hard one does not hide a false one.
    tries = [seconds / (4 * len(comparisons)), seconds] if len(comparisons) > 1 else [seconds]
    with request():
        for allowed, k in product(tries, range(len(comparisons))):
            if k not in obstacles:
                continue
            try:
                with budget(seconds=min(spent() + allowed, seconds)):
                    found = _refutation(comparisons[k], dict(sides[2 * k : 2 * k + 2]), box)
            except (Undecided, TooCostly) as error:
                obstacles[k] = f"{comparisons[k]}: {_reason(error)}"
                continue
            if found is not None:
                return found
            del obstacles[k]
    if obstacles:
        return InequalityCheck("undecided", next(iter(obstacles.values())))
    return InequalityCheck("proved")


class _Comparison(NamedTuple):
    left: Any
    sign: str
    right: Any

    @property
    def is_strict(self) -> bool:
        return self.sign in ("<", ">")

    def __str__(self) -> str:
        return f"{self.left} {self.sign} {self.right}"


def _comparisons(inequality: object) -> list[_Comparison]:
    """Split text at the signs outside all brackets, or take a sympy relation apart."""
    if library_of(inequality) == "sympy":
        parts: Any = inequality
        parts = parts.args if type(parts).__name__ == "And" else [parts]
        if all(getattr(part, "rel_op", None) in _SIGNS for part in parts):
            return [_Comparison(part.lhs, part.rel_op, part.rhs) for part in parts]
    if not isinstance(inequality, str):
        raise InputError(
            f"inequality must be text such as 'sin(x) <= x', or a sympy relation that still has "
            f"its two sides, not {show(inequality)}"
        )
    steps = ({"(": 1, ")": -1}.get(letter, 0) for letter in inequality)
    depths = list(accumulate(steps))
    found = [match for match in _SIGN.finditer(inequality) if depths[match.start()] == 0]
    signs = [_SPELLINGS.get(match[0], match[0]) for match in found]
    if wrong := [sign for sign in signs if sign not in (*_SIGNS, "and")]:
        hint = "split the range" if wrong[0] == "or" else "for an identity, write a <= b <= a"
        raise InputError(
            f"inequality has {wrong[0]!r}, but only <, <=, >, >= and 'and' can be proved; {hint}"
        )
    if "and" in signs:
        start, stop = found[signs.index("and")].span()
        return _comparisons(inequality[:start]) + _comparisons(inequality[stop:])
    if not signs:
        raise InputError(f"inequality has no <, <=, > or >= outside brackets: {show(inequality)}")
    starts, stops = [0, *(m.end() for m in found)], [*(m.start() for m in found), None]
    sides = [" ".join(inequality[a:b].split()) for a, b in zip(starts, stops, strict=True)]
    if "" in sides:
        raise InputError(f"inequality needs a formula on each side of a sign: {show(inequality)}")
    return list(map(_Comparison, sides, signs, sides[1:]))


def _refutation(
    comparison: _Comparison, sides: dict[str, Node], box: Box
) -> InequalityCheck | None:
    low, high = sides.values() if comparison.sign[0] == "<" else reversed(sides.values())
    margin = make("-", high, low)
    point = _counterexample([margin], sides, box, comparison.is_strict)
    if point is None:
        return None
    left, right = (_value_at(tree, point, name) for name, tree in sides.items())
    sign = _value_at(margin, point, "the difference of the sides").sign()
    if sign > 0 or (sign == 0 and not comparison.is_strict):
        raise Undecided(f"could not confirm a counterexample at {where(point)}")
    if sign == 0:
        found = f"both sides are {_shown(left, _LEAST_DIGITS)}"
    else:
        digits = digits_apart(left, right, _LEAST_DIGITS)
        found = f"the left side is {_shown(left, digits)} and the right is {_shown(right, digits)}"
    start = f"at {where(point)}, " if point else ""
    witness = f"{start}{comparison} is false: {found}"
    return InequalityCheck("refuted", witness, exactly(point), (left, right))


def _shown(value: Certified, digits: int) -> str:
    """Return digits, with no zeros at the end where the value is just that decimal."""
    text = value.digits(digits)
    short = text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text
    with suppress(Undecided):
        if short != text and value == Certified(short):
            return short
    return text


class RangeClaim(NamedTuple):
    """|value - reference| <= bound on a box, or that times |reference|."""

    value: Node
    reference: Node
    bound: Node
    over: Box
    is_relative: bool

    @classmethod
    def read(
        cls, formulas: Sequence[object], kind: object, over: object, values: Mapping[str, object]
    ) -> "RangeClaim":
        """Check a user's value, reference and bound."""
        is_relative = choice(kind, "kind, with over,", ("absolute", "relative")) == "relative"
        named = dict(zip(cls._fields, formulas, strict=False))
        (value, reference, bound), box = read_over(named, over, values, _MOST_VARIABLES)
        return cls(value, reference, bound, box, is_relative)

    @property
    def error(self) -> Node:
        """The signed error, in the bound's terms."""
        gap = make("-", self.value, self.reference)
        return make("/", gap, self.reference) if self.is_relative else gap

    @property
    def names(self) -> list[str]:
        """The variables."""
        return list(self.over)

    @property
    def box(self) -> Cell:
        """Their ranges."""
        return tuple(self.over.values())

    def check(self) -> BoundCheck:
        """Prove or refute the claim."""
        error = self.largest_error()
        with request():
            try:
                refuted = self._refutation()
            except (Undecided, TooCostly) as obstacle:
                return BoundCheck("undecided", math.nan, error, _reason(obstacle), _claim=self)
        if refuted is None:
            return BoundCheck("proved", self._looseness(), error, _claim=self)
        return replace(refuted, error=error, _claim=self)

    def largest_error(self) -> Certified:
        """Return the supremum of the error's size."""
        name = "the largest error"
        return certify(name, _ACCOUNT, ball=partial(self._largest_size, name))

    def error_at(self, point: Mapping[str, Fraction | Certified]) -> arb:
        """Return a rough ball around the error at a point."""
        there = {name: constant(x) for name, x in point.items()}
        with suppress(InputError):  # a relative error where the reference is zero
            return _value_at(self.error, there, "the error").arb(24)
        return arb("nan")

    def probes(self, count: int) -> list[tuple[list[mpq], arb, arb]]:
        """Return a grid with so many points to a side, with the error's size and the bound."""
        error, bound = (Function(tree, self.names) for tree in (self.error, self.bound))
        bits = _PROBE_BITS + bits_for(self.box)
        points = map(list, product(*(side.grid(count) for side in self.box)))
        return [
            (x, abs(sample(error, x, bits, "the error")), sample(bound, x, bits, "bound"))
            for x in points
        ]

    def _largest_size(self, name: str, bits: int) -> arb:
        size = largest_size(self.error, self.over, name, bits)
        require_real(self.reference, self.over, "reference")
        return size

    def _refutation(self) -> BoundCheck | None:
        gap, limit = make("-", self.value, self.reference), self.bound
        if self.is_relative:
            limit = make("*", limit, call("abs", self.reference))
        sides = {"value": self.value, "reference": self.reference}
        _refuse_gaps(self.bound, self.over, "bound")
        point = _counterexample([make(sign, limit, gap) for sign in "-+"], sides, self.over)
        if point is None:
            return None
        value, reference = (_value_at(tree, point, name) for name, tree in sides.items())
        kind = "relative" if self.is_relative else "absolute"
        there = compare(value, reference, _value_at(self.bound, point, "bound"), kind, "")
        if there.verdict != "refuted":
            raise Undecided(f"could not confirm a counterexample at {where(point)}")
        return replace(there, witness=f"at {where(point)} {there.witness}", point=exactly(point))

    def _looseness(self) -> float:
        """Estimate the least ratio of the bound to the error, from a grid."""
        try:
            with request():
                probes = self.probes(65 if len(self.box) == 1 else 9)
        except TooCostly:
            return math.nan
        return min(
            (float(limit / size) for _, size, limit in probes if size > 0 and limit > 0),
            default=math.inf,
        )


def _counterexample(
    margins: Sequence[Node], sides: Mapping[str, Node], box: Box, strict: bool = False
) -> Point | None:
    """Return a point where a margin is negative, or if `strict` zero; None if there is none.

    The two `sides`, by their names, must be real. Their difference is real if the margins are.
    """
    if not box:
        for name, tree in sides.items():
            real_constant(tree, name)
        least = min(certified(tree, "the difference of the sides").sign() for tree in margins)
        return {} if least < 0 or (strict and least == 0) else None
    for name, tree in sides.items():
        _refuse_gaps(tree, box, name)
    point = negative_point([_with_gammas(tree, box) for tree in margins], box, strict)
    if point is None:
        # Lemma 18.14: imaginary parts may have cancelled, but not if one side is real.
        name, tree = min(sides.items(), key=lambda pair: sum(1 for _ in walk(pair[1])))
        require_real(tree, box, name)
    return point


def _refuse_gaps(tree: Node, box: Box, name: str) -> None:
    """Raise if a formula is complex or undefined at one of a few arbitrary points."""
    f = Function(tree, list(box))
    steps = (pairwise(side.grid(_PROBES_OF_THE_DOMAIN + 1)) for side in box.values())
    lines = [[a + (b - a) * _OFF_THE_GRID ** (k + 1) for a, b in x] for k, x in enumerate(steps)]
    for point in zip(*lines, strict=True):
        if sample(f, point, 64, name).is_finite():
            continue
        with suppress(Undecided):
            at = f"{name}, at {place(f.names, point)},"
            enclose(certified(f.tree_at(list(map(constant, point))), at), 64)


def _with_gammas(tree: Node, box: Box) -> Node:
    """Write (x)_n as Γ(x + n) / Γ(x), whose series are far better, if that meets no pole."""
    for node in [node for node in walk(tree) if node.name == "rf" and node.args[1].variables]:
        x, n = node.args
        with suppress(Undecided):
            if not node.data and negative_point([x + n - _CLEAR_OF_POLES], box) is None:
                tree = rewrite(tree, {node: call("gamma", x + n) * call("rgamma", x)})
    return tree


def _value_at(tree: Node, point: Point, name: str) -> Certified:
    return certified(substitute(tree, point), name)


def _reason(error: Exception) -> str:
    """Say why a claim is undecided."""
    if isinstance(error, TooCostly) and spent() > current_budget().seconds:
        return (
            f"the search used up the budget of {format_seconds(current_budget().seconds)}. "
            "Raise it with xr.budget(seconds=...) or --seconds."
        )
    return str(error)


def exactly(point: Point) -> dict[str, Fraction | Certified]:
    """Return a point as users get it: in fractions, where it is rational."""
    return {
        name: certified(x, name) if x.rational is None else as_fraction(x.rational)
        for name, x in point.items()
    }


def where(point: Point) -> str:
    """Return a point exactly, as text."""
    return ", ".join(f"{name} = {_text(x)}" for name, x in point.items())


def _text(x: Node) -> str:
    """Return a constant as text; a long fraction that is a short decimal, as that."""
    if x.rational is not None and len(str(x)) > _LONGEST_FRACTION:
        digits = Certified(x.rational).digits(_LONGEST_FRACTION)
        if Certified(digits) == x.rational:
            return re.sub(r"\.?0*e", "e", digits)
    return str(x)
