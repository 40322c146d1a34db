"""Text to trees. The text is only ever read by this parser, never run."""

import difflib
import math
import re
from functools import cache, reduce
from typing import NoReturn

from ..number import InputError, checkpoint
from ..number.inputs import rational, show
from .names import AMBIGUOUS, DEFINITIONS, SPELLINGS, spelling_hint
from .table import FUNCTIONS
from .tree import ONE, ZERO, Construct, End, Node, bind, constant, make, replace, variable, walk

MOST_CHARACTERS = 10_000
MOST_NESTING = 100
HIGHEST_ORDER = 100  # of a derivative

_TOKEN = re.compile(
    r"(?P<number>0[xX][0-9a-fA-F.]+(?:[pP][-+]?[0-9]+)?"
    r"|(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)(?:[eE][-+]?[0-9]+)?j?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|//|[<>=!]=|\S)"
)
# Whether each comparison holds where its left side is the greater, the less, and neither.
_COMPARISONS = {
    ">": (True, False, False), ">=": (True, False, True), "<": (False, True, False),
    "<=": (False, True, True), "==": (False, False, True), "!=": (True, True, False),
}  # fmt: skip
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(_COMPARISONS, 3), "+": 4, "-": 4}
_BINDING |= dict.fromkeys(("*", "/", "//", "%"), 5)
_SIGN_BINDING = 5  # -x*y is (-x)*y, and -x^y is -(x^y)
_INFINITIES = ("inf", "oo", "infinity")
# The words of the language that are not functions of their arguments' values.
CONSTRUCTS = {
    "sum": "sum(term, k, low, high)",
    "prod": "prod(factor, k, low, high)",
    "integral": "integral(f, t, low, high)",
    "solve": "solve(f, x, low, high)",
    "_invert": "_invert(f, x, low, high)",  # as solve, where f is known to increase
    "diff": "diff(f, x) or diff(f, x, n)",
    "where": "where(condition, a, b)",
}


def parse(text: str, name: str = "the formula") -> tuple[Node, tuple[str, ...]]:
    """Return the tree of a user's text, and its variables in the order of their appearance.

    >>> parse("2^-x^2 - 0.1*y")
    (2^(-x^2) - 1/10*y, ('x', 'y'))
    """
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{name} is too long: the limit is {MOST_CHARACTERS:,} characters")
    parser = _Parser(text, name, is_rule=False)
    return parser.whole(), tuple(parser.variables)


@cache
def rule(text: str) -> Node:
    """Return the tree of a formula in the table."""
    return _Parser(text, "a rule", is_rule=True).whole()


def call(name: str, *args: Node) -> Node:
    """Return the tree of a named function, with its definition written out if it has one."""
    name = SPELLINGS.get(name, name)
    if name in ("max", "min") and len(args) > 2:
        return reduce(lambda left, right: call(name, left, right), args)
    if (definition := DEFINITIONS.get(name, {}).get(len(args))) is None:
        return make(name, *args)
    return replace(rule(definition[1]), dict(zip(definition[0], args, strict=True)))


def compared(sign: str, left: Node, right: Node) -> Node:
    """Return the tree that is 1 where a comparison holds, and else 0."""
    if sign[0] == "<":
        sign, left, right = sign.replace("<", ">"), right, left
    return make("_where", make("-", left, right), *map(constant, _COMPARISONS[sign]))


def where(condition: Node, then: Node, otherwise: Node) -> Node:
    """Return the tree that is `then` where the condition is not zero, and else `otherwise`."""
    if condition.rational is not None:
        return then if condition.rational else otherwise
    if condition.name == "_where":
        switch, *cases = condition.args
        chosen = {case: where(case, then, otherwise) for case in set(cases)}
        return make("_where", switch, *(chosen[case] for case in cases))
    factors = walk(condition, stop=lambda node: node.name != "*")
    if all(node.name in ("*", "_where") for node in factors):  # a product of comparisons is "and"
        first, second = condition.args
        return where(first, where(second, then, otherwise), otherwise)
    return make("_where", condition, then, then, otherwise)


def ranging(kind: str, body: Node, index: str, low: End, high: End) -> Node:
    """Return the tree of a construct. A sum or product runs over the whole numbers in its range."""
    if kind in ("sum", "prod"):
        if low == math.inf or high == -math.inf:
            raise InputError(f"a {kind} cannot start at inf or end at -inf")
        low = call("ceil", low) if isinstance(low, Node) and low.rational is None else low
        high = call("floor", high) if isinstance(high, Node) and high.rational is None else high
    elif isinstance(low, float) and low == high:
        raise InputError(f"both ends of {index} are {low}")
    return bind(Construct(kind, body, index, low, high))


def differentiated(tree: Node, name: str, order: int) -> Node:
    """Return a derivative, which has no value at a kink, a jump or a cut."""
    from .calculus import strict_derivative  # which reads its rules with this parser

    for _ in range(order):
        checkpoint("the derivative")
        tree = strict_derivative(tree, name)
    return tree


def signatures(name: str) -> dict[int, list[str]]:
    """Return the names of a function's arguments, for each number of them that it takes."""
    name = SPELLINGS.get(name, name)
    known = {count: names for count, (names, _) in DEFINITIONS.get(name, {}).items()}
    if name in FUNCTIONS:
        names = FUNCTIONS[name].arguments.split()
        known[len(names)] = names
    return known


def takes(name: str, count: int) -> bool:
    """Tell whether a name is known with this many arguments."""
    return count in signatures(name) or (SPELLINGS.get(name, name) in ("max", "min") and count > 2)


def known_names() -> list[str]:
    """Return the names that a user may write."""
    return sorted(name for name in {*FUNCTIONS, *DEFINITIONS, *SPELLINGS} if name[0].isalpha())


def name_hint(name: str, known: list[str]) -> str:
    """Return a sentence that offers the known name most like this one, if any is like it."""
    lowered = {other.lower(): other for other in known}
    close = difflib.get_close_matches(name.lower(), lowered, 1, 0.6)
    return f" Did you mean {lowered[close[0]]}?" if close else ""


class _Parser:
    """Recursive descent with precedence climbing. Only a rule may use the names with "_"."""

    def __init__(self, text: str, name: str, *, is_rule: bool) -> None:
        self.text, self.name, self.is_rule = text, name, is_rule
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
        left, last = self.power(), None  # `last` is the right side of the comparison just read
        while (binding := _BINDING.get(sign := self.peek(), 0)) > floor:
            self.at += 1
            right = self.expression(binding)
            if sign not in _COMPARISONS:
                left, last = _operation(sign, left, right), None
            elif last is None:
                left, last = compared(sign, left, right), right
            else:
                left, last = where(left, compared(sign, last, right), ZERO), right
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
            digits = word.rstrip("j").replace("_", "")
            value = constant(rational(digits, f"a number in {self.name}"))
            return value * make("I") if word.endswith("j") else value
        if self.skip("("):
            return self.function(word)
        if takes(word, 0):
            return call(word)
        if word.lower() in (*_INFINITIES, "nan"):
            raise InputError(f"{self.name} must be finite, but holds {word}")
        self.variables[word] = None
        return variable(word)

    def function(self, name: str) -> Node:
        is_allowed = self.is_rule or name[0] != "_"
        if name in CONSTRUCTS and is_allowed:
            return self.construct(name)
        if name in AMBIGUOUS:
            raise InputError(f"{self.name} is ambiguous. {AMBIGUOUS[name]}")
        if not (signatures(name) and is_allowed):
            raise InputError(
                f"{self.name} calls {show(name)}, which is not a known function."
                + spelling_hint(name, [*known_names(), *CONSTRUCTS])
            )
        args = [self.expression(0)]
        while self.skip(","):
            args.append(self.expression(0))
        self.expect(")")
        if not takes(name, len(args)):
            forms = (f"{name}({', '.join(a)})" if a else name for a in signatures(name).values())
            given = "1 argument" if len(args) == 1 else f"{len(args)} arguments"
            raise InputError(f"{self.name} gives {name} {given}: write {' or '.join(forms)}")
        return call(name, *args)

    def construct(self, kind: str) -> Node:
        """Read the arguments of one of `CONSTRUCTS`, and its closing bracket."""
        outer = dict(self.variables)
        first = self.expression(0)
        self.separator(kind)
        if kind == "where":
            then = self.expression(0)
            self.separator(kind)
            tree = where(first, then, self.expression(0))
        elif kind == "diff":
            name = self.variable(kind)
            self.variables[name] = None
            tree = differentiated(first, name, self.order() if self.skip(",") else 1)
        else:
            index = self.variable(kind)
            if index not in outer:
                self.variables.pop(index, None)
            tree = ranging(kind, first, index, self.end(kind), self.end(kind))
        self.separator(kind, ")")
        return tree

    def separator(self, kind: str, sign: str = ",") -> None:
        """Read a comma or a closing bracket. The other one means a wrong number of arguments."""
        if self.peek() != sign and self.peek() in (",", ")"):
            self.fail(f"write {CONSTRUCTS[kind]}")
        self.expect(sign)

    def variable(self, kind: str) -> str:
        token, word, _ = self.tokens[self.at]
        if token != "name" or self.peek(1) not in (",", ")"):
            self.fail(f"a variable must come here: write {CONSTRUCTS[kind]}")
        if takes(word, 0) or word.lower() in (*_INFINITIES, "nan"):
            self.fail(f"{word} is a constant in formulas; give the variable another name")
        self.at += 1
        return word

    def order(self) -> int:
        word = self.peek()
        is_whole = word.isdecimal() and self.peek(1) in (",", ")", "")
        if not (is_whole and len(word) < 9 and int(word) <= HIGHEST_ORDER):
            self.fail(f"the order of a derivative must be a whole number up to {HIGHEST_ORDER}")
        self.at += 1
        return int(word)

    def end(self, kind: str) -> End:
        """Read a comma and the end of a range, which may be infinite."""
        self.separator(kind)
        start, sign = self.at, -1 if self.peek() == "-" else 1
        if self.peek() in ("-", "+"):
            self.at += 1
        if self.peek().lower() in (*_INFINITIES, "∞"):
            self.at += 1
            if self.peek() in (",", ")", ""):
                return sign * math.inf
        self.at = start
        return self.expression(0)

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead][1]

    def skip(self, sign: str) -> bool:
        found = self.peek() == sign
        if found:
            self.at += 1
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
    if sign == "and":
        return where(left, where(right, ONE, ZERO), ZERO)
    if sign == "or":
        return where(left, ONE, where(right, ONE, ZERO))
    return make(sign, left, right)
