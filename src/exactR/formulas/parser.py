"""Text to trees. The text is only ever read by this parser, never run."""

import difflib
import re
from functools import cache, reduce
from typing import NoReturn

from ..number import InputError
from ..number.inputs import rational, show
from .names import AMBIGUOUS, DEFINITIONS, SPELLINGS
from .table import FUNCTIONS
from .tree import ONE, ZERO, Node, constant, make, replace, variable

MOST_CHARACTERS = 10_000
MOST_NESTING = 100

_TOKEN = re.compile(
    r"(?P<number>0[xX][0-9a-fA-F.]+(?:[pP][-+]?[0-9]+)?"
    r"|(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)(?:[eE][-+]?[0-9]+)?j?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|//|<=|>=|\S)"
)
_BINDING = {"<": 1, "<=": 1, ">": 1, ">=": 1, "+": 2, "-": 2, "*": 3, "/": 3, "//": 3, "%": 3}
_SIGN_BINDING = 3  # -x*y is (-x)*y, and -x^y is -(x^y)
_NOT_NUMBERS = ("inf", "oo", "infinity", "nan")


def parse(text: str, name: str = "the formula") -> tuple[Node, tuple[str, ...]]:
    """Return the tree of a user's text, and its variables in the order of their appearance.

    >>> parse("2^-x^2 - 0.1*y")
    (2^(-x^2) - 1/10*y, ('x', 'y'))
    """
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{name} is too long: the limit is {MOST_CHARACTERS:,} characters")
    parser = _Parser(text, name, hidden=False)
    return parser.whole(), tuple(parser.variables)


@cache
def rule(text: str) -> Node:
    """Return the tree of a formula in the table."""
    return _Parser(text, "a rule", hidden=True).whole()


def call(name: str, *args: Node) -> Node:
    """Return the tree of a named function, with its definition written out if it has one."""
    name = SPELLINGS.get(name, name)
    if name in ("max", "min") and len(args) > 2:
        return reduce(lambda left, right: call(name, left, right), args)
    if (definition := _definitions().get(name, {}).get(len(args))) is None:
        return make(name, *args)
    return replace(rule(definition[1]), dict(zip(definition[0], args, strict=True)))


def signatures(name: str) -> dict[int, list[str]]:
    """Return the names of a function's arguments, for each number of them that it takes."""
    name = SPELLINGS.get(name, name)
    known = {count: names for count, (names, _) in _definitions().get(name, {}).items()}
    if name in FUNCTIONS:
        names = FUNCTIONS[name].arguments.split()
        known[len(names)] = names
    return known


def takes(name: str, count: int) -> bool:
    """Tell whether a name is known with this many arguments."""
    return count in signatures(name) or (SPELLINGS.get(name, name) in ("max", "min") and count > 2)


def known_names() -> list[str]:
    """Return the names that a user may write."""
    return sorted(name for name in {*FUNCTIONS, *_definitions(), *SPELLINGS} if name[0].isalpha())


def nearest(name: str, known: list[str]) -> str:
    """Return a sentence that offers the known name most like this one, if any is like it."""
    lowered = {other.lower(): other for other in known}
    close = difflib.get_close_matches(name.lower(), lowered, 1, 0.6)
    return f" Did you mean {lowered[close[0]]}?" if close else ""


@cache
def _definitions() -> dict[str, dict[int, tuple[list[str], str]]]:
    table: dict[str, dict[int, tuple[list[str], str]]] = {}
    for line in DEFINITIONS.strip().splitlines():
        head, body = line.split(" = ")
        name, *names = re.findall(r"\w+", head)
        table.setdefault(name, {})[len(names)] = (names, body)
    return table


class _Parser:
    def __init__(self, text: str, name: str, *, hidden: bool) -> None:
        self.text, self.name, self.hidden = text, name, hidden
        found = _TOKEN.finditer(text.replace("−", "-"))
        self.tokens = [(m.lastgroup, m[0], m.start()) for m in found] + [("end", "", len(text))]
        self.at = self.depth = 0
        self.variables: dict[str, None] = {}

    def whole(self) -> Node:
        tree = self.expression(0)
        self.expect("")
        return tree

    def expression(self, floor: int) -> Node:
        """Read operators that bind more tightly than `floor`."""
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise InputError(f"{self.name} is nested too deeply: the limit is {MOST_NESTING}")
        left, compared = self.power(), False
        while (binding := _BINDING.get(sign := self.tokens[self.at][1], 0)) > floor:
            if binding == 1 and compared:
                self.fail("write a < x < b as (a < x)*(x < b)")
            self.at += 1
            left, compared = _operation(sign, left, self.expression(binding)), binding == 1
        self.depth -= 1
        return left

    def power(self) -> Node:
        if self.skip("-"):
            return _negative(self.expression(_SIGN_BINDING))
        if self.skip("+"):
            return self.expression(_SIGN_BINDING)
        base = self.atom()
        if self.skip("^") or self.skip("**"):
            return make("^", base, self.expression(_SIGN_BINDING))
        return base

    def atom(self) -> Node:
        kind, word, _ = self.tokens[self.at]
        if self.skip("("):
            inner = self.expression(0)
            self.expect(")")
            return inner
        if kind not in ("number", "name"):
            self.fail("a number, a name or ( must come here")
        self.at += 1
        if kind == "number":
            value = constant(
                rational(word.rstrip("j").replace("_", ""), f"a number in {self.name}")
            )
            return value * make("I") if word.endswith("j") else value
        if self.skip("("):
            return self.function(word)
        if takes(word, 0):
            return call(word)
        if word.lower() in _NOT_NUMBERS:
            raise InputError(f"{self.name} must be finite, but holds {word}")
        self.variables[word] = None
        return variable(word)

    def function(self, name: str) -> Node:
        if name in AMBIGUOUS:
            raise InputError(f"{self.name} is ambiguous. {AMBIGUOUS[name]}")
        if not signatures(name) or (name[0] == "_" and not self.hidden):
            raise InputError(
                f"{self.name} calls {show(name)}, which is not a known function."
                + nearest(name, [other for other in known_names() if not takes(other, 0)])
            )
        args = [self.expression(0)]
        while self.skip(","):
            args.append(self.expression(0))
        self.expect(")")
        if not takes(name, len(args)):
            forms = (name + f"({', '.join(a)})" * bool(a) for a in signatures(name).values())
            raise InputError(
                f"{self.name} gives {name} {len(args)} argument{'s' * (len(args) > 1)}: "
                f"write {' or '.join(forms)}"
            )
        return call(name, *args)

    def skip(self, sign: str) -> bool:
        found = self.tokens[self.at][1] == sign
        self.at += found
        return found

    def expect(self, sign: str) -> None:
        kind, word, _ = self.tokens[self.at]
        if self.skip(sign):
            return
        if kind in ("number", "name") or word == "(":
            self.fail("an operator is missing, such as * for a product")
        if word == ".":
            self.fail("'.' has no meaning here; write a function's name without its module")
        if word == "!":
            self.fail("write factorial(n) for n!")
        self.fail(f"{sign} is missing" if kind == "end" else f"{word!r} has no meaning here")

    def fail(self, reason: str) -> NoReturn:
        place = self.tokens[self.at][2]
        raise InputError(
            f"cannot read {self.name} {show(self.text)} at character {place + 1}: {reason}"
        )


def _negative(tree: Node) -> Node:
    return constant(-tree.data) if tree.name == "number" else make("*", constant(-1), tree)


def _operation(sign: str, left: Node, right: Node) -> Node:
    if sign == "%":
        return call("mod", left, right)
    if sign == "//":
        return make("floor", make("/", left, right))
    if sign[0] in "<>":
        margin = make("-", left, right) if sign[0] == ">" else make("-", right, left)
        return make("_where", margin, ONE, ZERO, constant(len(sign) - 1))
    return make(sign, left, right)
