"""Model formulas of the R language, as lme4 takes them (Wilkinson and Rogers 1973).

The text is parsed by precedence climbing and never run. Terms are expanded and ordered as by R's
`terms`, and an expression is named as R's `deparse` writes it.
"""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..number import InputError
from ..number.inputs import rational, show, warn

_TOKEN = re.compile(
    r"""(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)|(?P<name>(?:[^\W\d_]|\.)[\w.]*|`[^`]+`)"""
    r"""|(?P<text>"[^"\\]*"|'[^'\\]*')|(?P<sign>%\S*?%|[<>=!]=|\|\||&&|\*\*|\S)"""
)
LOGICAL = ("FALSE", "TRUE")
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
# From the loosest to the tightest; ± stands for a sign in front.
_LEVELS = ["~", "| ||", "& &&", "!", "< > <= >= == !=", "+ -", "* /", "%in% %% %/%", ":", "±", "^"]
_PRECEDENCE = {sign: k for k, signs in enumerate(_LEVELS) for sign in signs.split()}
_MOST_TERMS = 1000  # a power of a long sum would otherwise fill the memory


class Node(NamedTuple):
    """An operator, "(" or a function with its operands; or a "name", a "number" or a "text".

    An argument given by name is the operator "=" on that name and the value.
    """

    head: str
    operands: tuple["Node", ...] = ()
    value: Any = None

    def __str__(self) -> str:
        head, parts = self.head, list(map(str, self.operands))
        if self.value is not None:
            if head == "name":
                is_plain = re.fullmatch(r"(?!\.\d)([^\W\d_]|\.)[\w.]*", self.value)
                return str(self.value) if is_plain else f"`{self.value}`"
            return number_text(self.value) if head == "number" else f'"{self.value}"'
        if head not in _PRECEDENCE and head != "=":
            return f"{head.removesuffix('(')}({', '.join(parts)})"
        if len(parts) == 1:
            return head + parts[0]
        return (head if head in ("/", "^", ":", "%%", "%/%") else f" {head} ").join(parts)

    def names(self) -> list[str]:
        """Return the columns that the expression reads."""
        if self.head == "name" and self.value is not None:
            return [] if self.value in LOGICAL else [self.value]
        read = self.operands[1:] if self.head == "=" else self.operands
        return [name for operand in read for name in operand.names()]


Term = tuple[Node, ...]  # the variables whose product it is


class Side(NamedTuple):
    """The right side of a formula, or the left of a bar."""

    intercept: bool
    terms: list[Term]
    offsets: list[Node]


class ModelFormula(NamedTuple):
    """response ~ fixed + (random | group). The groups are the combinations of `group`'s levels."""

    response: Node
    fixed: Side
    random: Side
    group: Term

    def names(self) -> list[str]:
        """Return the columns that the model reads."""
        terms = [*self.fixed.terms, *self.random.terms, self.fixed.offsets, self.group]
        nodes = [self.response, *(node for term in terms for node in term)]
        return list(dict.fromkeys(name for node in nodes for name in node.names()))


def parse(text: object) -> ModelFormula:
    """Return the parts of a formula with one random term.

    >>> [":".join(map(str, term)) for term in parse("y ~ a*I(t>2.50) + b + (1 | g)").fixed.terms]
    ['a', 'I(t > 2.5)', 'b', 'a:I(t > 2.5)']
    """
    if not isinstance(text, str):
        raise InputError(f"formula must be text such as 'y ~ x + (1 | g)', not {show(text)}")
    tree = _Parser(text).whole()
    if tree.head != "~" or len(tree.operands) != 2:
        raise InputError(f"the formula must look like 'y ~ x + (1 | g)', not {show(text)}")
    response, right = tree.operands
    expansion = _Expansion(response)
    fixed, bars = expansion.of_side(right), expansion.bars
    if not bars:
        raise InputError("the formula has no random term: add one such as + (1 | g)")
    left, grouping = bars[0].operands
    groups = _Expansion(response).of_side(grouping).terms
    inner = _Expansion(response)
    random = inner.of_side(left)
    if len({bar.operands[1] for bar in bars}) > 1 or len(groups) > 1:
        raise InputError(
            f"nested or crossed random effects, as in {' + '.join(f'({bar})' for bar in bars)}, "
            "are not supported: the model has one grouping factor"
        )
    if len(bars) > 1 or (bars[0].head == "||" and random.intercept + len(random.terms) > 1):
        raise InputError(
            "uncorrelated random effects, as from || or from two terms on one factor, are not "
            f"supported. Write one term, such as (1 + x | {grouping}); a covariance that you give "
            "may be diagonal"
        )
    if not groups or random.offsets or not (random.intercept or random.terms) or inner.bars:
        raise InputError(f"({bars[0]}) must look like (1 | g) or (1 + x | g)")
    return ModelFormula(response, fixed, random, groups[0])


def number_text(value: mpq) -> str:
    """Return a number as R prints it: to 15 digits, with an exponent only if that is shorter."""
    if value.denominator == 1 and 10**15 <= abs(value) < 10**40:
        return str(value)  # a long code keeps its digits
    decimal = Decimal(f"{Decimal(int(value.numerator)) / int(value.denominator):.14e}").normalize()
    mantissa, _, exponent = f"{decimal:e}".partition("e")
    scientific = f"{mantissa}e{int(exponent):+03d}"
    return min(f"{decimal:f}", scientific, key=len)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._tokens = text, list(_TOKEN.finditer(text))[::-1]

    def whole(self) -> Node:
        tree = self._expression(0)
        if self._tokens:
            raise self._error("an operator")
        return tree

    def _peek(self, ahead: int = 1) -> str:
        token = self._tokens[-ahead][0] if len(self._tokens) >= ahead else ""
        return "^" if token == "**" else token

    def _expression(self, least: int) -> Node:
        left = self._operand()
        while (sign := self._peek()) not in "!±" and _PRECEDENCE.get(sign, -1) >= least:
            self._tokens.pop()
            if sign in _COMPARISONS and left.head in _COMPARISONS:
                raise InputError(f"{left} {sign} ... is a chain: join two comparisons with &")
            tighter = _PRECEDENCE[sign] if sign == "^" else _PRECEDENCE[sign] + 1
            left = Node(sign, (left, self._expression(tighter)))
        return left

    def _operand(self) -> Node:
        token = self._peek()
        if not token or (self._tokens[-1].lastgroup == "sign" and token not in "-+!("):
            raise self._error("a name or a number")
        kind = self._tokens.pop().lastgroup
        if token == "(":
            return Node("(", self._closed((self._expression(0),)))
        if kind == "sign":
            return Node(token, (self._expression(_PRECEDENCE["!" if token == "!" else "±"]),))
        if kind == "number":
            return Node(kind, value=rational(token.removesuffix("L"), "a number of the formula"))
        if kind == "text":
            return Node(kind, value=token[1:-1])
        if self._peek() != "(":
            return Node("name", value=token.strip("`"))
        self._tokens.pop()
        arguments = [self._argument()]
        while self._peek() == ",":
            self._tokens.pop()
            arguments.append(self._argument())
        return Node(token, self._closed(tuple(arguments)))

    def _argument(self) -> Node:
        if self._peek(2) != "=":
            return self._expression(0)
        name = self._operand()
        self._tokens.pop()
        return Node("=", (name, self._expression(0)))

    def _closed(self, operands: tuple[Node, ...]) -> tuple[Node, ...]:
        if self._peek() != ")":
            raise self._error("')'")
        self._tokens.pop()
        return operands

    def _error(self, wanted: str) -> InputError:
        rest = self._text[self._tokens[-1].start() :] if self._tokens else ""
        where = f"before {show(rest)}" if rest else "at its end"
        return InputError(f"the formula needs {wanted} {where}")


_Sets = list[frozenset[Node]]


class _Expansion:
    """Turns a side of a formula into terms, and sets aside its offsets and its random terms."""

    def __init__(self, response: Node) -> None:
        self.bars: list[Node] = []
        self._response, self._intercept = response, True
        self._variables: dict[Node, None] = {}  # in order of appearance
        self._offsets: dict[Node, None] = {}

    def of_side(self, side: Node) -> Side:
        sets = sorted(self._summand(side, True), key=len)
        terms = [tuple(node for node in self._variables if node in each) for each in sets]
        return Side(self._intercept, terms, list(self._offsets))

    def _summand(self, node: Node, is_added: bool) -> _Sets:
        """Expand a part of the outer sum, which alone may hold 0, 1, an offset or a bar."""
        head, operands = node.head, node.operands
        if head == "(" and operands[0].head in ("|", "||") and is_added:
            self.bars.append(operands[0])
        elif head == "offset" and len(operands) == 1 and is_added:
            self._offsets[operands[0]] = None
        elif head == "number" and node.value in (0, 1):
            self._intercept = (node.value == 1) == is_added
        elif head in ("+", "-", "("):
            left = self._summand(operands[0], is_added) if len(operands) == 2 else []
            right = self._summand(operands[-1], is_added != (head == "-"))
            if head == "-":
                return [term for term in left if term not in right]
            return _distinct(left + right)
        else:
            return self._product(node)
        return []

    def _factor(self, node: Node) -> _Sets:
        before = self._intercept, len(self.bars), len(self._offsets)
        terms = self._summand(node, True)
        if not terms or before != (self._intercept, len(self.bars), len(self._offsets)):
            raise InputError(f"{node} cannot be part of an interaction. For arithmetic use I()")
        return terms

    def _product(self, node: Node) -> _Sets:
        head, operands = node.head, node.operands
        if head == "^":
            terms = base = self._factor(operands[0])
            power = operands[1].value
            if operands[1].head != "number" or power.denominator != 1 or power < 2:
                raise InputError(f"the power in {node} must be 2, 3, ... For arithmetic use I()")
            if len(base) == 1:
                warn(f"took {node} as {operands[0]}, as R does. For a power write I({node})")
            for _ in range(min(int(power), len(base)) - 1):
                terms = _distinct([a | b for a in base for b in terms])
            return terms
        if head in (":", "*", "/", "%in%"):
            left, right = map(self._factor, operands)
            if head == "/":
                return _distinct(left + [term.union(*left) for term in right])
            if head == "%in%":
                return _distinct([term.union(*right) for term in left])
            crossed = [a | b for a in left for b in right]
            return _distinct(crossed if head == ":" else left + right + crossed)
        if head in ("|", "||"):
            raise InputError("a random term needs parentheses, as in y ~ x + (1 | g)")
        if head in ("~", "offset") or node.names() in ([], ["."]):
            raise InputError(f"{node} is no term of a model: name the columns")
        if node == self._response:
            raise InputError(f"{node} is the response, so it cannot be on the right of ~ too")
        self._variables[node] = None
        return [frozenset([node])]


def _distinct(terms: _Sets) -> _Sets:
    kept = list(dict.fromkeys(terms))
    if len(kept) > _MOST_TERMS:
        raise InputError(f"the formula has over {_MOST_TERMS:,} terms, the limit")
    return kept
