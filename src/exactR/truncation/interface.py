"""`series`: a user's own series, with its remainders and their bounds."""

import math
from collections.abc import Mapping
from typing import Any

from ..formulas.exact import substitute
from ..formulas.formula import Argument, Formula
from ..formulas.reading import Reading, argument, bindings, read, read_ranges
from ..formulas.tree import Node, variable
from ..formulas.values import certified, with_special_values
from ..number import InputError, NoExactForm, rational_value
from ..number.arrays import map_over
from ..number.inputs import choice, is_sequence, show
from ..number.resources import request
from ..number.types import Expression, Number
from ..ranges.cells import Box
from ..ranges.reading import Over, read_over
from .claims import RemainderClaim
from .decision import RemainderCheck, cutoff, judge
from .remainders import Terms


class Series:
    """A series in one whole index, made by `series`. Its other variables are given by name."""

    __slots__ = ("_ends", "_index", "_term")

    def __init__(
        self, term: "str | Expression | Formula", /, over: Mapping[Any, tuple[Argument, Argument]]
    ) -> None:
        self._term, ranges = read(term, "the term"), read_ranges(over)
        if len(ranges) != 1:
            raise InputError(f"over must give the range of one index, not of {len(ranges)}")
        ((self._index, self._ends),) = ranges.items()
        if self._index in self._in_ends:
            raise InputError(f"an end of {self._index} cannot depend on {self._index}")
        if self._term.variables and self._index not in self._term.variables:
            raise InputError(f"over names {self._index}, which is not in the term {self._text}")
        if not self._in_ends:
            self._range({})

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables but the index, in the order of their first appearance."""
        names = dict.fromkeys((*self._term.variables, *self._in_ends))
        return tuple(name for name in names if name != self._index)

    def value(self, /, **values: Argument) -> Any:
        """Return the sum of all terms as a `Certified`, or an array of them for an array.

        Its digits raise `InputError` if the series is proved to diverge, or a term is undefined.

        >>> series("x^k/k", over={"k": (1, "inf")}).value(x="0.999999").digits(20)
        '13.815510557964274104'
        """
        return self._sum(None, True, values)

    def partial(self, n: Argument | None = None, /, **values: Argument) -> Any:
        """Return the sum of the terms whose index is below n. The series need not converge.

        >>> series("1/k", over={"k": (1, "inf")}).partial(5).fraction()
        Fraction(25, 12)
        """
        return self._sum(self._order(n, values), False, values)

    def remainder(self, n: Argument | None = None, /, **values: Argument) -> Any:
        """Return the sum of the terms whose index is n or more, with no cancellation.

        >>> series("x^k/factorial(k)", over={"k": (0, "inf")}).remainder(100, x=1).digits(10)
        '1.082224330e-158'
        """
        return self._sum(self._order(n, values), True, values)

    def cutoff(
        self,
        /,
        tolerance: Number,
        over: Over | None = None,
        kind: str = "absolute",
        **values: Number,
    ) -> int:
        """Return the least n from which on no remainder is larger than a tolerance.

        Parameters
        ----------
        tolerance : number
            Positive. A decimal in text is exact.
        over : dict, optional
            The finite ends of one variable. The answer then serves every point between them.
        kind : str
            "absolute", or "relative" to the whole sum.
        **values : number
            The other variables.

        Returns
        -------
        int
            The terms with an index below it are enough, and with one term fewer they are not.

        Raises
        ------
        InputError
            If the input is bad, or the series diverges.
        Undecided
            If no order can be proved to be the least.

        Examples
        --------
        >>> series("x^k/factorial(k)", over={"k": (0, "inf")}).cutoff("1e-12", over={"x": (0, 1)})
        15
        >>> series("1/k^2", over={"k": (1, "inf")}).cutoff("1e-12")
        1000000000001
        """
        limit = argument(tolerance, "tolerance")
        if not certified(limit, "tolerance") > 0:
            raise InputError(f"tolerance must be positive, not {show(tolerance)}")
        claim = self._claim(read(limit), 0, over, kind, values)
        if not all(side.is_finite for side in claim.over.values()):
            raise InputError("the range in over must be finite for a cutoff")
        with request():
            return cutoff(claim)

    def check_remainder(
        self,
        /,
        bound: "str | Expression | Formula | Number",
        start: Number | None = None,
        over: Over | None = None,
        kind: str = "absolute",
        **values: Number,
    ) -> RemainderCheck:
        """Decide whether |remainder(n)| <= bound, for every whole n >= start and x in a range.

        Parameters
        ----------
        bound : formula
            In the order n and the series' variables. The index's own name also means the order,
            and must be used for it if the series has a variable n.
        start : int, optional
            The first order that is claimed; by default the first index.
        over : dict, optional
            The two ends of one variable. A point where the bound is undefined is passed over.
        kind : str
            "absolute", or "relative" to the whole sum.
        **values : number
            The other variables.

        Returns
        -------
        RemainderCheck
            A `BoundCheck`. Its `verdict` is "proved", "refuted" or "undecided", and for a refuted
            bound its `point` has n and x. `plots.remainder` draws it.

        Raises
        ------
        InputError
            If the input is bad, the series diverges, or the bound has no value at some order.

        Examples
        --------
        >>> s = series("x^k/factorial(k)", over={"k": (0, "inf")})
        >>> print(s.check_remainder("2*x^n/factorial(n)", start=1, over={"x": (0, 1)}))
        proved for every n >= 1 on the whole range
        >>> s.check_remainder("2*x^n/factorial(n)", start=0, over={"x": (0, 1)}).point
        {'n': 0, 'x': Fraction(1, 1)}
        """
        reading, letter = read(bound, "the bound"), "n"
        if "n" in self.variables:
            letter = self._index
            if letter not in reading.variables:
                raise InputError(f"n is a variable of {self._name}, so write the order as {letter}")
        elif "n" in values or (isinstance(over, Mapping) and "n" in over):
            raise InputError("n is the order, and the claim is about every n: give start= instead")
        tree = substitute(reading.tree, {letter: variable(self._index)})
        first = None if start is None else _whole(argument(start, "start"), "start")
        return judge(self._claim(read(tree), first, over, kind, values), letter)

    def __repr__(self) -> str:
        return f"<Series {self._text} for {self._index} from {self._ends[0]} to {self._ends[1]}>"

    @property
    def _text(self) -> str:
        text = self._term.text
        return text if len(text) <= 60 else text[:57] + "..."

    @property
    def _name(self) -> str:
        return f"the sum of {self._text}"

    @property
    def _in_ends(self) -> list[str]:
        finite = (end for end in self._ends if isinstance(end, Node))
        return [name for end in finite for name in sorted(end.variables)]

    def _order(self, n: Argument | None, values: dict[str, Argument]) -> Argument:
        """Take the order by name too, unless n is a variable."""
        if n is None and "n" not in self.variables:
            n = values.pop("n", None)
        if n is None:
            raise InputError("give the order first, as in partial(10, x=1)")
        return n

    def _range(self, given: Mapping[str, Node]) -> tuple[int | float, int | float]:
        low, high = (
            _whole(substitute(end, given), f"an end of {self._index}")
            if isinstance(end, Node)
            else end
            for end in self._ends
        )
        if low == math.inf or high == -math.inf or low > high + 1:
            raise InputError(f"the range of {self._index} must rise, not run from {low} to {high}")
        return low, high

    def _sum(self, n: Argument | None, is_remainder: bool, values: dict[str, Argument]) -> Any:
        if any(map(is_sequence, (n, *values.values()))):
            named = values if n is None else {"the order": n, **values}
            return map_over(lambda **v: self._sum(v.pop("the order", None), is_remainder, v), named)
        given = bindings(values, self.variables, self._name)
        terms = Terms(self._term.tree, self._index, *self._range(given), self._name).at(given)
        order = -math.inf if n is None else _whole(argument(n, "the order"), "the order")
        return terms.remainder(order) if is_remainder else terms.between(-math.inf, order - 1)

    def _claim(
        self,
        bound: Reading,
        start: int | None,
        over: Over | None,
        kind: str,
        values: dict[str, Any],
    ) -> RemainderClaim:
        is_relative = choice(kind, "kind", ("absolute", "relative")) == "relative"
        names = [name for name in (*self.variables, *bound.variables) if name != self._index]
        sides: Box = {}
        if over is not None:
            formulas = {name: variable(name) for name in names}
            sides = read_over(formulas, over, values, 1)[1]
            (name,) = sides
            if name in self._in_ends:
                raise InputError(f"{name} is in an end of {self._index}, so it cannot have a range")
            values = {key: v for key, v in values.items() if key in names}
        given = bindings(values, [name for name in names if name not in sides], self._name)
        low, high = self._range(given)
        if start is None and low == -math.inf:
            raise InputError("the series has no first index, so give start=")
        term, limit = (with_special_values(substitute(r.tree, given)) for r in (self._term, bound))
        terms = Terms(term, self._index, low, high, self._name)
        return RemainderClaim(
            terms, limit, int(low) if start is None else start, sides, is_relative
        )


def series(
    term: str | Expression | Formula, /, over: Mapping[Any, tuple[Argument, Argument]]
) -> Series:
    """Return a series, whose sum and remainders are certified with no hint from you.

    It may converge fast or slowly, alternate or oscillate, cancel heavily, or have its peak far
    out. A finite one may have 10^15 terms.

    Parameters
    ----------
    term : str, sympy expression or Formula
        As for `formula`. It must be real at each index.
    over : dict
        The first and the last index, as in ``{"k": (0, "inf")}``: whole numbers, ``"inf"``,
        ``"-inf"``, or formulas in the other variables.

    Returns
    -------
    Series
        With `value`, `partial`, `remainder`, `cutoff` and `check_remainder`.

    Raises
    ------
    InputError
        If the term cannot be read, or an end is not whole.

    References
    ----------
    J. M. Borwein, N. J. Calkin and D. Manna (2009), Euler–Boole summation revisited.

    Examples
    --------
    >>> series("k^-1.0001", over={"k": (1, "inf")}).value().digits(20)
    '10000.577222946437629'
    >>> series("z^k/factorial(k)^v", over={"k": (0, "inf")}).value(z=2, v=1.5).digits(20)
    '5.1226751538167905155'
    """
    return Series(term, over)


def _whole(tree: Node, name: str) -> int:
    try:
        value = rational_value(certified(tree, name))
    except NoExactForm:
        value = None
    if value is None or value.denominator != 1:
        raise InputError(f"{name} must be a whole number, not {show(tree)}")
    return int(value)
