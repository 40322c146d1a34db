"""A formula's variables, computed exactly from a table, and their columns as R's `model.matrix`
makes them: treatment contrasts, under the marginality rule of Chambers and Hastie (1992, 2.4.1).
"""

import math
import operator
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..files import Table
from ..number import InputError
from ..number.inputs import show
from ..number.rationals import rational_bits
from .irrational import Irrational, Real, apply, ball
from .r_formula import LOGICAL, Node, Side, number_text

MOST_COEFFICIENTS = 200  # a factor with more levels is a group or an id
_MOST_BITS = 10**5  # of a power, so that a tower of them cannot fill the memory
_TRUTHS = {"T": 1, "TRUE": 1, "True": 1, "true": 1, "F": 0, "FALSE": 0, "False": 0, "false": 0}
_OPERATORS = ("+", "-", "*", "/", "^", "%%", "%/%")
_FUNCTIONS = ("abs", "exp", "log", "log1p", "log2", "log10", "sqrt")
_SECOND_ARGUMENTS = {"factor": "levels", "relevel": "ref"}
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne,
}  # fmt: skip
_ON_RATIONALS: dict[str, Callable[..., Any]] = {
    "*": operator.mul, "/": operator.truediv, "%%": operator.mod, "%/%": operator.floordiv,
    "abs": abs,
}  # fmt: skip

Named = list[tuple[str, list[Any]]]  # columns of a matrix, with their names


class Variable(NamedTuple):
    """Numbers; or a factor's labels, with its `levels` in order. A logical has R's two levels."""

    values: list[Any]
    levels: Sequence[str] | None = None

    def columns(self, name: str, all_levels: bool) -> Named:
        """Return the numbers, or an indicator for each level: all, or all but the first."""
        if self.levels is None:
            return [(name, self.values)]
        if not 2 <= len(self.levels) <= MOST_COEFFICIENTS:
            raise InputError(
                f"a factor needs 2 to {MOST_COEFFICIENTS} levels, but "
                f"{show(name.removesuffix('='))} has {len(self.levels):,}"
            )
        kept = self.levels if all_levels else self.levels[1:]
        return [(name + level, [int(v == level) for v in self.values]) for level in kept]


def add_products(columns: Named, parts: list[Named], first_fastest: bool) -> None:
    """Add to `columns` each product of one column from each part."""
    if len(columns) + math.prod(map(len, parts)) > MOST_COEFFICIENTS:
        raise InputError(f"the covariates have over {MOST_COEFFICIENTS} coefficients, the limit")
    step = -1 if first_fastest else 1
    for chosen in product(*parts[::step]):
        names, values = zip(*chosen[::step], strict=True)
        columns.append((":".join(names), list(map(math.prod, zip(*values, strict=True)))))


def with_all_levels(
    terms: Sequence[tuple[Any, ...]], factors: Sequence[Any], intercept: bool
) -> set[tuple[int, Any]]:
    """Return the factors, each with its term's place, that R codes without contrasts.

    Contrasts need the rest of the term to lie within an earlier term. Without an intercept, the
    first factor of all keeps its levels too.
    """
    places = [(k, each) for k, term in enumerate(terms) for each in term if each in factors]
    full = {
        (k, factor)
        for k, factor in places
        if not any(set(terms[k]) - {factor} <= set(earlier) for earlier in ((), *terms[:k]))
    }
    return full if intercept else full.union(places[:1])


def alphabetical(label: str) -> tuple[Any, ...]:
    """Order labels as R does in an English locale: by letters, then accents, then small first."""
    decomposed = unicodedata.normalize("NFD", label.casefold())
    plain = [c for c in decomposed if not unicodedata.combining(c)]
    punctuation = " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"
    letters = [(punctuation.find(c) if c in punctuation else len(punctuation), c) for c in plain]
    return letters, label.casefold(), label.swapcase()


def holds_numbers(table: Table, name: str, advice: str) -> bool:
    """Refuse a mixture, in which one slip of the pen would turn a measurement into levels."""
    if table.is_declared(name):
        return False
    is_text = not any(text.lstrip("+-−<>$€£.")[:1].isdigit() for text in table.different(name))
    if is_text and not table.has_numbers(name):
        return False
    try:
        table.numbers(name, required=False)
    except InputError as error:
        raise InputError(f"{error}. If the column holds levels, {advice}") from None
    return True


class ModelFrame:
    """The variables of a formula on a table's rows. `whole` has any incomplete rows too."""

    def __init__(self, table: Table, whole: Table) -> None:
        self._table, self._whole = table, whole

    def matrix(self, side: Side) -> Named:
        """Return the columns of one side of a formula."""
        variables = {node: self.variable(node) for term in side.terms for node in term}
        factors = [node for node, each in variables.items() if each.levels is not None]
        full = with_all_levels(side.terms, factors, side.intercept)
        columns: Named = [("(Intercept)", [1] * len(self._table))] if side.intercept else []
        for k, term in enumerate(side.terms):
            parts = [variables[node].columns(str(node), (k, node) in full) for node in term]
            add_products(columns, parts, first_fastest=True)
        return columns

    def numbers(self, node: Node) -> list[Real]:
        """Return an expression's values, with TRUE and FALSE as 1 and 0."""
        values, levels = self.variable(node)
        if levels is LOGICAL:
            return [mpq(_TRUTHS[value]) for value in values]
        if levels is not None:
            raise InputError(f"{node} must be a number here, but has the levels {show(levels)}")
        return values

    def factor(self, node: Node) -> Variable:
        """Return an expression as a factor of the levels that occur."""
        if node.head == "name" and node.value not in LOGICAL:
            column = self._table.column(node.value, "--formula")
            if not self._table.is_numeric(column) and not self._is_logical(column):
                return self._labels(column)
        values, levels = self.variable(node)
        if levels is None:
            if any(isinstance(value, Irrational) for value in values):
                raise InputError(f"the values of {node} are irrational, so they make no levels")
            texts = {value: number_text(value) for value in sorted(set(values))}
            values, levels = [texts[value] for value in values], list(texts.values())
        met = set(values)
        return Variable(values, [level for level in dict.fromkeys(levels) if level in met])

    def variable(self, node: Node) -> Variable:
        """Return the value of an expression in each row."""
        head, operands, size = node.head, node.operands, len(self._table)
        if node.value is not None:
            if head == "name" and node.value not in LOGICAL:
                return self._column(node.value)
            levels = {"number": None, "text": [node.value], "name": LOGICAL}[head]
            return Variable([node.value] * size, levels)
        if head in ("factor", "as.factor", "relevel") and len(operands) <= 2:
            return self._reordered(node)
        if head in ("(", "I") and len(operands) == 1:
            return self.variable(operands[0])
        if head == "as.numeric" and len(operands) == 1:
            return Variable(self.numbers(operands[0]))
        if head == "scale" and len(operands) == 1:
            return Variable(self._scaled(node))
        if head in (*_COMPARISONS, "%in%", "!", "&", "|"):
            return Variable([LOGICAL[truth] for truth in self._truths(node)], LOGICAL)
        if head in _OPERATORS or (head in _FUNCTIONS and len(operands) == 1):
            return Variable(self._by_row(node, _arithmetic, *map(self.numbers, operands)))
        raise InputError(
            f"the formula cannot take {node}. It knows I, factor, relevel, scale, offset, cbind, "
            f"{', '.join(_FUNCTIONS)}; add any other variable to the table as a column"
        )

    def _column(self, name: str) -> Variable:
        table = self._table
        column = table.column(name, "--formula")
        if self._is_logical(column):
            labels = table.labels(column, required=True)
            return Variable([LOGICAL[_TRUTHS[label]] for label in labels], LOGICAL)
        if holds_numbers(table, column, f"write factor({name})"):
            return Variable(table.numbers(column))
        return self._labels(column)

    def _is_logical(self, column: str) -> bool:
        table = self._table
        return table.different(column) <= _TRUTHS.keys() and not table.is_declared(column)

    def _labels(self, column: str) -> Variable:
        labels = self._table.labels(column, required=True)
        met = set(labels)
        if self._table.is_declared(column):
            return Variable(labels, [level for level in self._table.levels(column) if level in met])
        levels = sorted(met, key=alphabetical)
        if levels != sorted(met):
            self._table.note(
                f"ordered {show(column)} as {show(levels)}; R under the C locale has another order"
            )
        return Variable(labels, levels)

    def _reordered(self, node: Node) -> Variable:
        """Return factor(x), factor(x, levels = c(...)) or relevel(x, ref = ...)."""
        values, levels = self.factor(node.operands[0])
        assert levels is not None
        if len(node.operands) == 1 and node.head != "relevel":
            return Variable(values, levels)
        given, keyword = node.operands[-1], _SECOND_ARGUMENTS.get(node.head)
        if given.head == "=" and given.operands[0].value == keyword:
            given = given.operands[1]
        if node.head == "factor":
            order = list(dict.fromkeys(self._constants(given)))
            if unlisted := [level for level in levels if level not in order]:
                raise InputError(f"{node} leaves out the level {show(unlisted[0])}")
            return Variable(values, [level for level in order if level in levels])
        # As in R, a number is a place among the levels.
        places = {mpq(k): level for k, level in enumerate(levels, 1)}
        first = places.get(given.value) if given.head == "number" else given.value
        if first not in levels or given.head == "name":
            raise InputError(f"{node} needs ref = one of {show(levels)}, in quotes")
        return Variable(values, [str(first), *(level for level in levels if level != first)])

    def _constants(self, node: Node) -> list[str]:
        if node.head != "c" or node.names():
            raise InputError(f'{node} must be a list of levels, such as c("low", "high")')
        return [self.factor(each).values[0] for each in node.operands]

    def _scaled(self, node: Node) -> list[Real]:
        """R takes the mean and the standard deviation before it leaves incomplete rows out."""
        known = self._whole.complete_rows(node.names())
        every = ModelFrame(known, self._whole).numbers(node.operands[0])
        try:
            mean = _arithmetic("/", _total(every), mpq(len(every)))
            squares = [_arithmetic("*", *[_arithmetic("-", value, mean)] * 2) for value in every]
            sd = _arithmetic("sqrt", _arithmetic("/", _total(squares), mpq(len(every) - 1)))
        except ArithmeticError:
            raise InputError(f"{node} needs values that differ") from None

        def standardised(_: str, value: Real) -> Real:
            return _arithmetic("/", _arithmetic("-", value, mean), sd)

        return self._by_row(node, standardised, self.numbers(node.operands[0]))

    def _truths(self, node: Node) -> list[bool]:
        head, operands = node.head, node.operands
        if head in ("!", "&", "|"):
            sides = [self._truths(Node("!=", (x, Node("number", value=mpq(0))))) for x in operands]
            join = {"!": lambda row: not row[0], "&": all, "|": any}[head]
            return list(map(join, zip(*sides, strict=True)))
        if head == "%in%":
            wanted = self._constants(operands[1])
            return [label in wanted for label in self._known_levels(operands[0], wanted)]
        has_words = any(self.variable(x).levels not in (None, LOGICAL) for x in operands)
        if has_words and head in ("==", "!="):
            left, right = (
                self._known_levels(x, [] if y.names() else self.factor(y).values[:1])
                for x, y in (operands, operands[::-1])
            )
            return list(map(_COMPARISONS[head], left, right))
        # In a frame 0.1 is a float, which is a little more than the formula's decimal 0.1.
        are_floats = any(map(self._table.has_floats, node.names()))
        columns = [self.numbers(x) for x in operands]
        if are_floats:
            columns = [[mpq(float(value)) for value in column] for column in columns]
        return self._by_row(node, _compare, *columns)

    def _known_levels(self, node: Node, wanted: list[str]) -> list[str]:
        """Return a factor's labels. A level that is compared with them must occur."""
        labels, levels = self.factor(node)
        for level in wanted:
            if node.names() and level not in (levels or ()):
                raise InputError(f"{node} is never {show(level)}: its levels are {show(levels)}")
        return labels

    def _by_row(self, node: Node, function: Callable[..., Any], *columns: list[Any]) -> list[Any]:
        remembered, values = cache(function), []
        for row, operands in enumerate(zip(*columns, strict=True)):
            try:
                values.append(remembered(node.head, *operands))
            except ArithmeticError:
                raise InputError(
                    f"{self._table.place(row)}: {node} is undefined there, or out of range"
                ) from None
        return values


def _arithmetic(head: str, *operands: Real) -> Real:
    if head == "-":
        return _total([*operands[:-1], -operands[-1]])
    if head == "+":
        return _total(operands)
    if any(isinstance(value, Irrational) for value in operands):
        if head in ("%%", "%/%"):
            raise ArithmeticError
    elif head in _ON_RATIONALS:
        return mpq(_ON_RATIONALS[head](*operands))
    elif head == "^":
        base, power = map(mpq, operands)
        if power.denominator == 1 and abs(power) * rational_bits(base) <= _MOST_BITS:
            return base ** int(power)
    return apply(head, *operands)


def _total(terms: Sequence[Real]) -> Real:
    if any(isinstance(term, Irrational) for term in terms):
        return apply("+", *terms)
    return sum(terms, mpq(0))


def _compare(head: str, left: Real, right: Real) -> bool:
    difference = mpq(0) if left == right else _arithmetic("-", left, right)
    if isinstance(difference, Irrational):
        if ball(difference).contains(0):
            raise ArithmeticError
        return bool(_COMPARISONS[head](ball(difference), 0))
    return bool(_COMPARISONS[head](difference, 0))
