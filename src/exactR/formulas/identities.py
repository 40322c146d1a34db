"""Proofs that a tree is a rational number, by field arithmetic and a short list of identities.

Nothing here calls sympy. Each function is an opaque atom of field.py, unless an identity of
docs/proofs/identities.md applies and its side conditions are proved. Exponentials, powers and
logarithms are brought to independent atoms, as in Richardson (1997), "How to recognize zero".
"""

import math
import operator
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import count, product
from typing import NamedTuple

from flint import acb, fmpz_mat, fmpz_mpoly
from gmpy2 import gcd, lcm, mpq
from gmpy2 import sign as sign_of

from ..number import (
    Certified,
    InputError,
    NoExactForm,
    TooCostly,
    Undecided,
    to_mpq,
    working_precision,
)
from ..number.graph import Node as Step
from ..number.graph import evaluate_exact
from ..number.graph import walk as walk_steps
from ..number.rationals import is_whole
from ..number.recipe import Recipe
from ..number.resources import short_budget
from .calculus import guards
from .exact import (
    UPPER_PARAMETERS,
    indices,
    normal_form,
    plain_value,
    rewrite,
    simplified,
    substitute,
    written_out,
)
from .field import Element, Field, Full, Nowhere, Root, TooLarge, side_ball
from .kernels import meets_cut
from .parser import call, ranging, rule
from .tree import (
    ARITHMETIC,
    ONE,
    ZERO,
    Binder,
    Node,
    constant,
    construct_of,
    make,
    replace,
    variable,
    walk,
)

# The first line that fits is used. [x] is the whole part of the rational term of x, and leading(x)
# says that its leading term is positive. These only choose a direction: the identity holds anyway.
IDENTITIES = """
# Lemma 20.4: Elementary functions.
expm1(x) = exp(x) - 1
log1p(x) = log(1 + x)
sin(x) = (exp(I*x) - exp(-I*x))/(2*I)
cos(x) = (exp(I*x) + exp(-I*x))/2
sinh(x) = (exp(x) - exp(-x))/2
cosh(x) = (exp(x) + exp(-x))/2
tanh(x) = sinh(x)/cosh(x)
asin(x) = -I*log(I*x + sqrt(1 - x^2))
acos(x) = pi/2 - asin(x)
atan(x) = I*(log(1 - I*x) - log(1 + I*x))/2
asinh(x) = log(x + sqrt(x^2 + 1))
acosh(x) = log(x + sqrt(x + 1)*sqrt(x - 1))
atanh(x) = (log(1 + x) - log(1 - x))/2
lambertw(0) = 0
lambertw(e) = 1
lambertw(-1/e) = -1
lambertw(x*exp(x)) = x if x + 1 > 0

# Lemma 20.5: Gamma and zeta functions.
gamma(x) = 1/rgamma(x)
rgamma(1/2) = 1/sqrt(pi)
rgamma(x) = rgamma(x - [x])/rf(x - [x], [x]) if [x] > 0 and rf(x - [x], [x]) != 0
rgamma(x) = rgamma(x - [x])*rf(x, -[x]) if -[x] > 0
rgamma(x) = sin(pi*x)*gamma(1 - x)/pi if rational(x) and 2*x - 1 > 0 and 1 - x > 0
loggamma(x) = log(gamma(x)) if x > 0
rf(x, n) = prod(x + k, k, 0, n - 1) if whole(n)
rf(x, n) = gamma(x + n)*rgamma(x) if x + n > 0
rf(x, n) = gamma(x + n)*rgamma(x) if rgamma(x + n) != 0
digamma(1) = -euler
digamma(1/2) = -euler - 2*log(2)
digamma(1/3) = -euler - 3*log(3)/2 - pi/sqrt(12)
digamma(1/4) = -euler - 3*log(2) - pi/2
digamma(x) = digamma(1) + sum(1/k, k, 1, x - 1) if whole(x)
digamma(x) = digamma(x - [x]) + sum(1/(x - k), k, 1, [x]) if [x] > 0 and rf(x - [x], [x]) != 0
digamma(x) = digamma(x - [x]) - sum(1/(x + k), k, 0, -[x] - 1) if -[x] > 0
digamma(x) = digamma(1 - x) - pi*cot(pi*x) if rational(x) and 2*x - 1 > 0 and 1 - x > 0
_zeta(s, 1) = (2*pi)^s*zeta(1 - s)/(2*gamma(s)*cos(pi*s/2)) if whole(s/2 - 1)
_zeta(s, a) = a^-s - a^(1 - s)/(1 - s) + sum(binomial(-s, k)*zeta(-k)*a^(-s - k), k, 0, -s) \
if whole(-s) and a > 0
_zeta(s, 1/2) = (2^s - 1)*zeta(s)
_zeta(s, a) = zeta(s) - sum(k^-s, k, 1, a - 1) if whole(a - 2)
_zeta(s, a) = zeta(s, a - [a]) - sum((a - k)^-s, k, 1, [a]) if [a] > 0 and a - [a] > 0
polylog(s, 0) = 0
polylog(1, x) = -log(1 - x)
polylog(s, 1) = zeta(s) if s - 1 > 0
polylog(s, -1) = (2^(1 - s) - 1)*zeta(s) if s - 1 != 0
polylog(2, 1/2) = pi^2/12 - log(2)^2/2
polylog(s, x) = sum(sum((-1)^j*binomial(k, j)*(j + 1)^-s, j, 0, k)*(x/(x - 1))^k, k, 0, -s) \
*x/(1 - x) if whole(-s) and 1 - x != 0

# Lemma 20.6: Error, and incomplete Gamma and Beta functions.
erfc(x) = 1 - erf(x)
erfi(x) = -I*erf(I*x)
erf(erfcinv(x)) = 1 - x
erf(-erfcinv(x)) = x - 1
erf(x) = -erf(-x) if leading(-x)
erfcinv(1) = 0
erfcinv(x) = -erfcinv(2 - x) if x - 1 > 0
si(0) = 0
si(x) = -si(-x) if leading(-x)
shi(x) = -I*si(I*x)
fresnels(0) = 0
fresnels(x) = -fresnels(-x) if leading(-x)
fresnelc(0) = 0
fresnelc(x) = -fresnelc(-x) if leading(-x)
expint(n, 0) = 1/(n - 1) if n - 1 > 0
expint(n, x) = x^(n - 1)*uppergamma(1 - n, x) if x != 0
lowergamma(a, x) = gamma(a) - uppergamma(a, x) if a > 0
lowergamma(a, x) = gamma(a) - uppergamma(a, x) if rgamma(a) != 0
uppergamma(a, 0) = gamma(a) if a > 0
uppergamma(a, x) = gamma(a)*exp(-x)*sum(x^k/factorial(k), k, 0, a - 1) if whole(a - 1)
uppergamma(1/2, x) = sqrt(pi)*erfc(sqrt(x))
uppergamma(a, x) = (a - 1)*uppergamma(a - 1, x) + x^(a - 1)*exp(-x) if [a] > 0 and x != 0
uppergamma(a, x) = (uppergamma(a + 1, x) - x^a*exp(-x))/a if -[a] > 0 and a != 0 and x != 0
betainc(a, b, 0) = 0
betainc(a, b, 1) = 1
betainc(a, a, 1/2) = 1/2
betainc(a, b, betaincinv(a, b, p)) = p
betainc(a, b, x) = x^a*sum(rf(a, k)*(1 - x)^k/factorial(k), k, 0, b - 1) if whole(b - 1)
betainc(a, b, x) = 1 - betainc(b, a, 1 - x) if whole(a - 1)
betainc(a, b, x) = 1 - betainc(b, a, 1 - x) if leading(b - a)
betainc(a, a, x) = 1 - betainc(a, a, 1 - x) if leading(2*x - 1)

# Lemma 20.7: Bessel functions.
besselj(v, 0) = rgamma(v + 1)*0^v if whole(v)
besseli(v, 0) = rgamma(v + 1)*0^v if whole(v)
besselj(v, x) = (-1)^v*besselj(-v, x) if whole(-v - 1)
besseli(v, x) = besseli(-v, x) if whole(-v - 1)
besselj(v, x) = (x/2)^v*_0f1(v + 1, -x^2/4) if x != 0
besseli(v, x) = (x/2)^v*_0f1(v + 1, x^2/4) if x != 0
bessely(v, x) = (cos(pi*v)*besselj(v, x) - besselj(-v, x))/sin(pi*v) if sin(pi*v) != 0 and x != 0
besselk(v, x) = pi*(besseli(-v, x) - besseli(v, x))/(2*sin(pi*v)) if sin(pi*v) != 0 and x != 0
bessely(v, x) = (-1)^v*bessely(-v, x) if whole(-v - 1)
besselk(v, x) = besselk(-v, x) if leading(-v)
bessely(v, x) = 2*(v - 1)*bessely(v - 1, x)/x - bessely(v - 2, x) if whole(v - 2) and x != 0
besselk(v, x) = 2*(v - 1)*besselk(v - 1, x)/x + besselk(v - 2, x) if whole(v - 2) and x != 0
_0f1(b, 0) = rgamma(b)
_0f1(1/2, x) = cosh(2*sqrt(x))/sqrt(pi)
_0f1(3/2, x) = sinh(2*sqrt(x))/(sqrt(pi)*sqrt(x)) if x != 0
_0f1(b, x) = (_0f1(b - 2, x) - (b - 2)*_0f1(b - 1, x))/x if [b] - 1 > 0 and x != 0
_0f1(b, x) = b*_0f1(b + 1, x) + x*_0f1(b + 2, x) if -[b] > 0
airyai(0) = 3^(-2/3)*rgamma(2/3)
airybi(0) = 3^(-1/6)*rgamma(2/3)
airyaiprime(0) = -3^(-1/3)*rgamma(1/3)
airybiprime(0) = 3^(1/6)*rgamma(1/3)

# Lemma 20.8: Hypergeometric and elliptic functions.
hyp1f1(a, b, x) = exp(x)*hyp1f1(b - a, b, -x) if whole(a - b) and b > 0
hyp1f1(1, b, x) = (b - 1)*exp(x)*x^(1 - b)*lowergamma(b - 1, x) if b - 1 > 0 and x != 0
hyp1f1(1, b, x) = 1 + x*hyp1f1(1, b + 1, x)/b if 1 - b > 0
hyp1f1(a, a + 1, x) = exp(x)*hyp1f1(1, a + 1, -x) if a > 0 and x != 0
hyp1f1(a, 2*a, x) = exp(x/2)*hyp0f1(a + 1/2, x^2/16) if a > 0
hyp1f1(a, b, x) = (b - 1)*(hyp1f1(a, b - 1, x) - hyp1f1(a - 1, b - 1, x))/x \
if whole(a - 2) and b - 1 > 0 and x != 0
hyp1f1(a, b, x) = exp(x)*hyp1f1(b - a, b, -x) if leading(-x) and b > 0
hyp1f1(a, b, x) = hyp1f1(a + 1, b, x) - x*hyp1f1(a + 1, b + 1, x)/b \
if whole(-a - 1/2) and a + 5 > 0 and b > 0
hyp1f1(1/2, 2, x) = exp(x/2)*(besseli(0, x/2) - besseli(1, x/2))
hyp1f1(1/2, b, x) = (b - 1)*((b - 2 + x)*hyp1f1(1/2, b - 1, x) - (b - 2)*hyp1f1(1/2, b - 2, x)) \
/((b - 3/2)*x) if rational(b) and b - 2 > 0 and 9 - b > 0 and x != 0
hyp1f2(1, b, c, x) = (b - 1)*(c - 1)*(hyp1f2(1, b - 1, c - 1, x) - 1)/x \
if whole(c - 2) and rgamma(b - 1) != 0 and x != 0
hyp2f1(a, b, c, 1) = gamma(c)*gamma(c - a - b)*rgamma(c - a)*rgamma(c - b) \
if c - a - b > 0 and c > 0
hyp2f1(a, b, c, x) = (1 - x)^(c - a - b)*hyp2f1(c - a, c - b, c, x) \
if whole(a - c) and c > 0 and 1 - x != 0
hyp2f1(a, b, c, x) = hyp2f1(b, a, c, x) if leading(b - a)
hyp2f1(a, -a, 1/2, x) = cos(2*a*asin(sqrt(x))) if 1 - x > 0
hyp2f1(a, 2 - a, 3/2, x) = sin(2*(a - 1)*asin(sqrt(x)))/(2*(a - 1)*sqrt(x)*sqrt(1 - x)) \
if a - 1 != 0 and x != 0 and 1 - x > 0
hyp2f1(1, 1, 2, x) = -log(1 - x)/x if x != 0
hyp2f1(1, 1/2, 3/2, x) = atanh(sqrt(x))/sqrt(x) if x != 0 and 1 - x > 0
hyp2f1(1/2, 1/2, 3/2, x) = asin(sqrt(x))/sqrt(x) if x != 0 and 1 - x > 0
hyp2f1(1/2, 1/2, 1, x) = 2*ellipk(x)/pi
hyp2f1(1/2, -1/2, 1, x) = 2*_ellipe(x)/pi
ellipk(0) = pi/2
ellipk(1/2) = gamma(1/4)^2/(4*sqrt(pi))
ellipk(-1) = ellipk(1/2)/sqrt(2)
_ellipe(0) = pi/2
_ellipe(1) = 1
ellipf(x, 0) = x
ellipf(0, m) = 0
ellipf(x, m) = -ellipf(-x, m) if leading(-x)
ellipf(x, m) = 2*x*ellipk(m)/pi if whole(2*x/pi) and 1 - m > 0
ellipeinc(x, 0) = x
ellipeinc(0, m) = 0
ellipeinc(x, m) = -ellipeinc(-x, m) if leading(-x)
ellipeinc(x, m) = 2*x*_ellipe(m)/pi if whole(2*x/pi) and 1 - m > 0
_ellippi(0, x, m) = ellipf(x, m)
_ellippi(n, x, m) = -_ellippi(n, -x, m) if leading(-x)
"""

# Each limit trades the identities that can be proved against the time that a failure takes.
_MOST_STEPS = 30_000  # tuned: nodes worked out, over all cases
_ROOMS = (8, 16, 64, 256, 1_024)  # tuned: for atoms, each of which lengthens every term
_LONGEST_SUM = 10_000  # tuned: that is written out
_MOST_LOGARITHMS = 10  # tuned: among which a relation is sought
_LARGEST_MULTIPLE = 400  # tuned: in such a relation
_RELATION_BITS = 200  # tuned: of the logarithms, from which LLL suggests it
_GUARD_SECONDS = 2.0  # tuned: for the ball that confirms a result

_I, _PI = make("I"), make("pi")
_OPERATIONS = {  # of a `Certified`
    "sum": "+", "difference": "-", "product": "*", "quotient": "/", "power": "^", "real power": "^",
    "absolute value": "abs", "logarithm": "log", "exponential": "exp",
}  # fmt: skip


def proved_rational(tree: Node, positive: frozenset[str] = frozenset()) -> mpq | None:
    """Return the value that a tree has wherever it is defined, if that is proved to be rational.

    The variables are real, and those in `positive` are above zero.

    >>> proved_rational(rule("sin(x)^2 + cos(x)^2")), proved_rational(rule("sqrt(x^2) - x"))
    (mpq(1,1), None)
    """
    if tree.name == "number":
        return tree.data
    if any(node.name == "_between" for node in walk(tree)):  # each use may be another number
        return None
    value = plain_value(tree)
    if value is None:
        value = by_identities(opened(tree), positive)
    return value if value is not None and agrees_with_ball(tree, value) else None


@lru_cache(maxsize=4096)
def by_identities(tree: Node, positive: frozenset[str] = frozenset()) -> mpq | None:
    """Return the same, with no check against a ball, and each `Certified` as an opaque atom."""
    found = None
    try:
        for value in _values_by_cases(tree, positive, count()):
            if value is None or found not in (None, value):
                return None
            found = value
    except (_GivingUp, TooLarge, RecursionError):
        return None
    return found


def expanded(tree: Node) -> Node:
    """Return a tree in lowest terms, which has the same value wherever this one is defined."""
    try:
        return _worked_out(_Expansion, tree, frozenset(), count())[1].tree()
    except (_GivingUp, TooLarge, Nowhere, RecursionError):
        return tree


def monomials(tree: Node, name: str) -> list[tuple[Node, dict[Node, int]]] | None:
    """Write a tree as a sum of coefficients free of a variable, times powers of atoms with it."""
    try:
        proof, x = _worked_out(_Proof, opened(tree), frozenset(), count())
    except (_GivingUp, TooLarge, Nowhere, RecursionError):
        return None
    field = proof.field
    fixed = [index for index, atom in enumerate(field.atoms) if name not in atom.variables]
    (below, divisor), *others = field.grouped(x.bottom, fixed).items()
    if others:
        return None
    terms = []
    for above, coefficient in field.grouped(x.top, fixed).items():
        powers = zip(field.atoms, map(operator.sub, above, below), strict=False)
        ratio = field.tree(coefficient) / field.tree(divisor)
        terms.append((ratio, {atom: int(n) for atom, n in powers if n}))
    return terms


def opened(tree: Node) -> Node:
    """Return a tree with the closed form of each `Certified` in it that has one."""
    forms = {node: _form(node.data._node) for node in walk(tree) if node.name == "certified"}
    for node in walk(tree):
        if isinstance(node.name, Binder):
            from .constructs import exact_form  # which stands on this module

            with suppress(InputError, Undecided):  # it may be on a branch that is not taken
                if (form := exact_form(node)) is not node:
                    forms[node] = form
    return rewrite(tree, forms) if forms else tree


def rational_of_steps(root: Step) -> mpq | None:
    """Return the value of the arithmetic behind a `Certified`, if it is defined and rational."""
    return proved_rational(_form(root))


def _form(root: Step) -> Node:
    trees: dict[Step, Node] = {}
    for step in walk_steps(root):
        args = [*(trees[operand] for operand in step.operands), *map(constant, step.parameters)]
        if isinstance(step.source, str):
            is_check = step.source == "check of range"
            trees[step] = args[0] if is_check else make(_OPERATIONS[step.source], *args)
        elif isinstance(step.source, Recipe):
            trees[step] = _recipe_form(step, step.source)
        else:
            trees[step] = constant(step.source)
    return trees[root]


def _recipe_form(step: Step, recipe: Recipe) -> Node:
    from .symbolic import from_sympy  # which has its own results confirmed here

    with suppress(NoExactForm, TooCostly):
        return constant(evaluate_exact(step))
    with suppress(NoExactForm, TooCostly):
        if recipe.form is not None:
            return opened(recipe.form())
        if recipe.symbolic is not None and not (form := recipe.symbolic()).free_symbols:
            with suppress(InputError):  # it may hold a function that formulas do not know
                return from_sympy(form, recipe.name)
    return make("certified", data=Certified._of(step))


def agrees_with_ball(tree: Node, value: mpq) -> bool:
    """Hold a result against a ball, at one point if it has variables, as a guard against faults."""
    names = sorted(tree.variables)
    point = {name: constant(mpq(37 + 10 * place, 101)) for place, name in enumerate(names)}
    is_slow = any(node.name == "certified" or isinstance(node.name, Binder) for node in walk(tree))
    try:
        with short_budget(_GUARD_SECONDS):
            difference = replace(tree - value, point) if point else tree - value
            gap = side_ball(difference, 64) if is_slow else side_ball(difference)
    except (InputError, Undecided, TooCostly):
        return True
    return bool(gap.contains(0) or not gap.is_finite())


class _GivingUp(Exception):
    """The proof has used up its steps."""


class _Refine(Exception):
    """An exponential needs a finer atom than it was given, so the work must start again."""


class Identity(NamedTuple):
    """A line of `IDENTITIES`: a function at `patterns` is `value`, if the conditions hold."""

    name: str
    patterns: tuple[Node, ...]
    value: Node
    conditions: list[tuple[str, Node]]


@cache
def identities() -> dict[str, list[Identity]]:
    """Return the identities of each function, in order."""
    found = defaultdict(list)
    for line in IDENTITIES.splitlines():
        if line and not line.startswith("#"):
            equation, _, listed = re.sub(r"\[(\w)\]", r"whole_\1", line).partition(" if ")
            head, value = map(rule, equation.split(" = "))
            patterns = tuple(substitute(arg, {}) for arg in head.args)
            conditions = [_condition(part) for part in listed.split(" and ") if part]
            found[head.name].append(Identity(head.name, patterns, value, conditions))
    return found


def _condition(text: str) -> tuple[str, Node]:
    """Return the test and the formula of a condition, such as "x - 1 > 0" or "whole(x)"."""
    if text.endswith(" 0"):
        formula, test, _ = text.rsplit(" ", 2)
    else:
        test, formula = text.removesuffix(")").split("(", 1)
    return test, rule(formula)


def _values_by_cases(
    tree: Node, positive: frozenset[str], steps: Iterator[int]
) -> Iterator[mpq | None]:
    """Yield the value, or None, in each case in which the tree may be defined."""
    try:
        proof, element = _worked_out(_Proof, tree, positive, steps)
    except Nowhere:
        return
    value = element.rational()
    if value is None and proof.field.has_zero_norm(element.top):
        value = mpq(0)
    if value is not None or proof.split is None:
        yield value
        return
    name, root = proof.split
    t = variable(name)
    # Lemma 20.9: as t runs over the positive numbers, these cover every value of the variable.
    for place in (root + t, root / (1 + t) if name in positive else root - t, root):
        yield from _values_by_cases(replace(tree, {name: place}), positive | {name}, steps)


def _worked_out(
    kind: type["_Proof"], tree: Node, positive: frozenset[str], steps: Iterator[int]
) -> tuple["_Proof", Element]:
    """Return a tree as an element of a field, starting again whenever the atoms must change."""
    units: dict[Node, mpq] = {}
    for room in _ROOMS:
        with suppress(Full):
            while True:
                proof = kind(Field(room), units, positive, steps)
                with suppress(_Refine):
                    return proof, proof.element(tree)
    raise _GivingUp


class _Proof:
    """One attempt to write a tree as an element of a field.

    Every claim about a tree, such as its element or its sign, holds wherever the tree is defined.
    """

    def __init__(
        self, field: Field, units: dict[Node, mpq], positive: frozenset[str], steps: Iterator[int]
    ) -> None:
        self.field, self.steps = field, steps
        self.units = units  # the atom for the exponentials of multiples of m is exp(units[m] m)
        self.positive = {variable(name) for name in positive}  # and the atoms proved positive
        self.split: tuple[str, Node] | None = None  # a variable, and a place where a sign changes
        self.elements: dict[Node, Element] = {}
        self.atoms: dict[Node, Element] = {}
        self.calls: dict[object, list[Node]] = defaultdict(list)  # the atoms of each function
        self.conjugates: dict[Node, Node] = {}
        self.exponents: dict[Node, Element] = {}  # a logarithm of each atom that is an exponential
        self.logarithms: dict[Node, Element] = {}  # of factors, by the factor's tree
        self.independent: list[Element] = []  # the constants whose logarithms are atoms
        self.i = self.elements[_I] = field.atom(_I, Root(2, field.number(-1)))
        self.half_turn = self.i * self.element(_PI)
        self.exponents[_I] = self.half_turn / field.number(2)
        self.radicands = {self.half_turn.tree(): self.i}  # by their logarithms; I by twice its own

    def element(self, tree: Node) -> Element:
        """Return the element that has the tree's value wherever that is defined."""
        known = self.elements
        for node in walk(tree, stop=lambda node: node in known or node.name == "_where"):
            if node not in known:
                if next(self.steps) > _MOST_STEPS:
                    raise _GivingUp
                try:
                    known[node] = self._new(node)
                except TooLarge:
                    known[node] = self._atom(node)
        return known[tree]

    def _new(self, node: Node) -> Element:
        if node.name == "number":
            return self.field.number(node.data)
        if node.name == "_zero":
            return self.field.number(0)
        if node.name in ARITHMETIC:
            result: Element = ARITHMETIC[node.name](*(self.elements[arg] for arg in node.args))
            return result
        if node.name == "^" and (n := node.args[1].integer) is not None:
            return self.elements[node.args[0]] ** n
        return self._function(node) if node.args or construct_of(node) else self._atom(node)

    def _function(self, node: Node) -> Element:
        """Return a function's value by the first rule that applies, or else as an atom."""
        if node.name == "_where":
            sign = self.sign(node.args[0])
            return self._atom(node) if sign is None else self.element(node.branch(sign))
        values = [self.elements[arg].rational() for arg in node.args]
        args = [arg if q is None else constant(q) for arg, q in zip(node.args, values, strict=True)]
        if (plain := simplified(node, args)) is not node:
            return self.element(plain)
        if node.data is not None:
            return self._call(node)
        if (construct := construct_of(node)) is not None:
            whole = indices(construct)
            if whole is not None and whole.stop - whole.start <= _LONGEST_SUM:
                return self.element(written_out(construct, whole))
        elif node.name == "exp":
            return self._exp(self._terms(args[0]))
        elif node.name == "log":
            return self._log(args[0])
        elif node.name == "^":
            return self._power(node)
        elif (equal := self._part(node) or self._series(node) or self._identity(node)) is not None:
            return self.element(equal)
        return self._call(node)

    def _atom(self, tree: Node) -> Element:
        if tree not in self.atoms:
            self.atoms[tree] = self.field.atom(tree)
        return self.atoms[tree]

    def _call(self, node: Node) -> Element:
        """Return one atom for all calls of a function at equal arguments."""
        args = [self.element(arg) for arg in node.args]
        earlier = self.calls[node.name, node.data]
        for other in earlier:
            if all((x - self.element(y)).is_zero() for x, y in zip(args, other.args, strict=True)):
                return self._atom(other)
        earlier.append(node)
        return self._atom(node)

    # The list of identities.

    def _identity(self, node: Node) -> Node | None:
        for identity in identities().get(node.name, ()):
            given = self._matched(identity.patterns, node.args)
            if given is None:
                continue
            for name, arg in list(given.items()):
                given[f"whole_{name}"] = constant(self._whole_part(self.element(arg)))
            if all(self._holds(test, replace(part, given)) for test, part in identity.conditions):
                return replace(identity.value, given)
        return None

    def _series(self, node: Node) -> Node | None:
        """Write out a hypergeometric series that ends, or cancel two equal parameters."""
        if (count := UPPER_PARAMETERS.get(node.name)) is None:
            return None
        upper, lower, x = list(node.args[:count]), list(node.args[count:-1]), node.args[-1]
        if x is ZERO:
            return ONE
        # Lemma 20.8: neither holds if the series may meet a pole first.
        if degrees := [-a.data for a in upper if a.rational is not None and is_whole(-a.data)]:
            degree, k = constant(min(degrees)), variable("#k")
            if count > 1 and not all(self._is_nonzero(make("rf", b, degree)) for b in lower):
                return None
            above = math.prod(make("rf", a, k) for a in upper)
            below = math.prod(make("rf", b, k) for b in [*lower, ONE])
            return ranging("sum", make("^", x, k) * above / below, "#k", ZERO, degree)
        for a, b in product(upper, lower) if len(lower) > 1 else ():
            if self.element(a - b).is_zero() and self._is_nonzero(make("rgamma", b)):
                upper.remove(a)
                lower.remove(b)
                return call(f"hyp{len(upper)}f{len(lower)}", *upper, *lower, x)
        return None

    def _matched(
        self, patterns: tuple[Node, ...], args: tuple[Node, ...]
    ) -> dict[str, Node] | None:
        """Return the variables at which the patterns are proved to equal the arguments."""
        given: dict[str, Node] = {}
        for pattern, arg in zip(patterns, args, strict=True):
            if pattern.name == "variable" and pattern.data not in given:
                given[pattern.data] = arg
                continue
            for name in pattern.variables - given.keys():  # the argument of an inverse function
                inner = next(n for n in walk(pattern) if n.name not in ARITHMETIC and n.args)
                same = next((n for n in walk(arg) if n.name == inner.name), None)
                if same is None:
                    return None
                given[name] = same.args[-1]
            if not self.element(arg - replace(pattern, given)).is_zero():
                return None
        return given

    def _holds(self, test: str, tree: Node) -> bool:
        if test == ">":
            return self.sign(tree) == 1
        if test == "!=":
            return self._is_nonzero(tree)
        x = self.element(tree)
        if test == "leading":
            return not x.is_zero() and x.top.leading_coefficient() > 0
        value = x.rational()
        return value is not None and (test == "rational" or is_whole(value))

    def _whole_part(self, x: Element) -> int:
        if not x.bottom.is_constant():
            return 0
        return int(x.top[(0,) * self.field.ring.nvars()] // x.bottom.leading_coefficient())

    # Signs. One that is not proved is None, and then a case is proposed in which it would be.

    def sign(self, tree: Node) -> int | None:
        """Return the sign of a tree, if it is real and has that sign wherever it is defined."""
        x = self.element(tree)
        if (value := x.rational()) is not None:
            return int(sign_of(value))
        if not tree.variables:
            ball = side_ball(tree)
            if ball.real.contains(0) or not ball.imag.contains(0):
                return None
            if ball.imag.is_zero() or self._is_real(tree):
                return 1 if ball.real > 0 else -1
            return None
        sign, rest = 1, x
        for factor, power in x.factors():
            if (own := self._sign_of_factor(factor)) is None:
                return None
            sign, rest = sign * own ** (power % 2), rest / factor**power
        return sign if rest.rational() == 1 else -sign if rest.rational() == -1 else None

    def _sign_of_factor(self, factor: Element) -> int | None:
        """Return 1 or -1 for a polynomial whose terms have that sign, or are zero but for one."""
        if not factor.tree().variables:
            return self.sign(factor.tree()) or None
        atoms = self.field.atoms
        fixed = [index for index, atom in enumerate(atoms) if not atom.variables]
        signs, is_strict = set(), False
        for powers, coefficient in self.field.grouped(factor.top, fixed).items():
            others = [i for i, n in enumerate(powers) if n and atoms[i] not in self.positive]
            is_square = all(powers[i] % 2 == 0 and self._is_real(atoms[i]) for i in others)
            signs.add(self.sign(self.field.tree(coefficient)) if is_square else None)
            is_strict = is_strict or not others
        if signs in ({1}, {-1}) and is_strict:
            return signs.pop()
        self._propose_cases(factor.top)
        return None

    def _propose_cases(self, factor: fmpz_mpoly) -> None:
        """Find a variable in which a polynomial is linear, or else one whose sign is not known."""
        used = [(i, n) for i, n in enumerate(factor.degrees()) if n > 0]
        moving = [(i, n) for i, n in used if self.field.atoms[i].variables]
        if any(self.field.atoms[index].name != "variable" for index, _ in moving):
            return
        for index, degree in moving:
            atom, slope = self.field.atoms[index], factor.derivative(index)
            root = ZERO
            if degree == 1 and not self.field.tree(slope).variables:
                if not self._is_nonzero(self.field.tree(slope)):
                    continue
                root = (self.field.whole(-factor.subs({index: 0})) / self.field.whole(slope)).tree()
            is_inside = self.sign(root) == 1 if atom in self.positive else self._is_real(root)
            if self.split is None and is_inside:
                self.split = atom.data, root

    def _is_nonzero(self, tree: Node) -> bool:
        x = self.element(tree)
        if not tree.variables or x.top.is_zero():
            return not x.top.is_zero() and (x.top.is_constant() or not side_ball(tree).contains(0))
        return all(
            self._is_nonzero(part) if not part.variables else self._sign_of_factor(factor)
            for factor, power in x.factors()
            if power > 0 and (part := factor.tree()) not in self.exponents
        )

    # Real and imaginary parts.

    def _is_real(self, tree: Node) -> bool:
        conjugate = self._conjugate(tree)
        return conjugate is tree or self.element(tree - conjugate).is_zero()

    def _part(self, node: Node) -> Node | None:
        """Return a tree for re, im, abs or floor."""
        x = node.args[0]
        if node.name == "abs":
            sign = self.sign(x)
            return call("sqrt", x * self._conjugate(x)) if sign is None else sign * x
        if node.name == "re":
            return (x + self._conjugate(x)) / 2
        if node.name == "im" and self._conjugate(x) is not _unknown_conjugate(x):
            return (x - self._conjugate(x)) / (2 * _I)
        if node.name == "floor" and not x.variables:
            whole = side_ball(x).real.floor().unique_fmpz()
            return None if whole is None else constant(int(whole))
        return None

    def _conjugate(self, tree: Node) -> Node:
        known = self.conjugates
        for node in walk(tree, stop=lambda node: node in known or node.name == "_where"):
            if node not in known:
                known[node] = self._reflected(node)
        return known[tree]

    def _reflected(self, node: Node) -> Node:
        """Return the conjugate of a node, from those of its arguments."""
        if node is _I:
            return -node
        if not node.args or node.name in ("re", "im", "abs", "floor"):
            return node
        if node.name == "_where":
            sign = self.sign(node.args[0])
            return _unknown_conjugate(node) if sign is None else self._conjugate(node.branch(sign))
        args = [self.conjugates[arg] for arg in node.args]
        if isinstance(node.name, Binder):  # whose cuts are not listed
            # A short sum or product may be complex. Any other construct would have no value.
            kind, _, _, *ends = node.name.definition
            may_be_short = kind in ("sum", "prod") and all(isinstance(end, Node) for end in ends)
            if may_be_short and (plain := simplified(node, [*node.args])) is not node:
                return self._conjugate(plain)
            is_real = all(map(self._is_real, node.args)) and not (may_be_short and node.variables)
            return node if is_real else _unknown_conjugate(node)
        cuts = [] if node.name in ARITHMETIC else guards(node)[0]
        if cuts and not node.variables and side_ball(node).imag.is_zero():
            return node
        if cuts and node.name in ("log", "^") and (sign := self.sign(node.args[0])) in (0, -1):
            log = make("log", -node.args[0]) - _I * _PI
            if sign == -1:
                return log if node.name == "log" else make("exp", args[1] * log)
            cuts = []
        # Lemma 20.3: Schwarz's reflection, which holds only off the cuts.
        if all(self._is_off_cut(cut) for cut in cuts):
            return make(node.name, *args, data=node.data)
        return _unknown_conjugate(node)

    def _is_off_cut(self, tree: Node) -> bool:
        if not tree.variables and (ball := side_ball(tree)).is_finite() and not meets_cut(ball):
            return True
        return self.sign(tree) == 1

    # Exponentials, powers and logarithms: Lemma 20.3.

    def _terms(self, tree: Node) -> list[Element]:
        """Return a tree as a sum of elements, kept apart if their divisors differ."""
        whole = self.element(tree)
        if len(whole.bottom) == 1:
            return [whole]
        terms = []
        for powers, coefficient in normal_form(tree).items():
            terms.append(self.field.number(coefficient))
            for part, n in powers:
                terms[-1] *= self.element(part) ** n
        return terms

    def _exp(self, terms: list[Element]) -> Element:
        """Return the exponential of a sum, as a product over its monomials."""
        field, result = self.field, self.field.number(1)
        for x in terms:
            quotient, remainder = divmod(x.top, x.bottom)
            for top, bottom in ((quotient, x.bottom**0), (remainder, x.bottom)):
                content, divisor = bottom.primitive()
                for powers, coefficient in top.terms():
                    term = field.quotient(field.ring.term(1, powers), divisor)
                    result *= self._exp_of_multiple(mpq(int(coefficient), int(content)), term)
        return result

    def _exp_of_multiple(self, times: mpq, term: Element) -> Element:
        """Return exp(times term), as a power of the atom that serves all multiples of the term."""
        key, result = term.tree(), self.field.number(1)
        radicand = self.radicands.get(key)
        if radicand is self.i:
            times, term = 2 * times % 4, self.exponents[_I]
        if radicand is not None:
            whole, times = divmod(times, 1)
            result = radicand ** int(whole)
            if times == 0:
                return result
        coarsest = abs(times) if radicand is None else mpq(1, times.denominator)
        unit = self.units.setdefault(key, coarsest)
        if (times / unit).denominator != 1:
            top = gcd(times.numerator, unit.numerator)
            self.units[key] = mpq(top, lcm(times.denominator, unit.denominator))
            raise _Refine
        tree = make("exp", unit * key) if radicand is None else radicand.tree() ** unit
        if tree not in self.atoms:
            root = None if radicand is None else Root(int(1 / unit), radicand)
            self.atoms[tree] = self.elements[tree] = self.field.atom(tree, root)
            if radicand is None or self._is_nonzero(radicand.tree()):
                self.exponents[tree] = term * self.field.number(unit)
            if self._is_real(key) if radicand is None else self.sign(radicand.tree()) == 1:
                self.positive.add(tree)
        return result * self.atoms[tree] ** int(times / unit)

    def _power(self, node: Node) -> Element:
        base, exponent = node.args
        if self.element(base).is_zero():
            if (sign := self.sign(exponent)) == -1:
                raise Nowhere
            return self.field.number(0) if sign == 1 else self._call(node)
        # A root obeys its equation at zero too, but other powers would divide by the base.
        if exponent.rational is None and not self._is_nonzero(base):
            return self._call(node)
        log = self._log(base)
        return self._exp([term * log for term in self._terms(exponent)])

    def _log(self, tree: Node) -> Element:
        """Return the principal logarithm, as a sum over the factors where the branch allows."""
        field, rest = self.field, self.element(tree)
        if rest.is_zero():
            raise Nowhere
        total, unsigned = field.number(0), []
        for factor, power in rest.factors():
            if (sign := self._sign_of_factor(factor)) is None:
                unsigned.append((factor, power))
                continue
            size = factor if sign > 0 else -factor
            total += field.number(power) * self._log_of_factor(size)
            rest /= size**power
        if (value := rest.rational()) in (1, -1):
            return total if value == 1 else total + self.half_turn
        parts = None if rest.tree().variables else self._log_of_constant(rest, unsigned)
        return total + (self._log_atom(rest) if parts is None else parts)

    def _log_of_constant(self, z: Element, factors: list[tuple[Element, int]]) -> Element | None:
        """Return log z from logarithms of its factors, and the half turns that a ball counts."""
        total, rest = self.field.number(0), z
        for factor, power in factors:
            ball = side_ball(factor.tree())
            turned = -factor if ball.real < 0 and factor.tree() not in self.exponents else factor
            if ball.contains(0):
                return None
            total += self.field.number(power) * self._log_of_factor(turned)
            rest /= turned**power
        is_negative = self.sign(z.tree()) == -1
        principal = self.half_turn.tree() if is_negative else make("log", z.tree())
        turns = side_ball(make("im", principal - total.tree()) / _PI).real
        # Lemma 20.3: the two logarithms differ by a whole number of half turns.
        if rest.rational() not in (1, -1) or (whole := turns.unique_fmpz()) is None:
            return None
        return total + self.field.number(int(whole)) * self.half_turn

    def _log_of_factor(self, z: Element) -> Element:
        """Return a logarithm of a factor, which is the real one if the factor is positive."""
        tree = z.tree()
        if tree in self.exponents and (tree in self.positive or self.sign(tree) != 1):
            return self.exponents[tree]
        if tree not in self.logarithms:
            related = None if tree.variables else self._log_by_relation(z)
            self.logarithms[tree] = self._log_atom(z) if related is None else related
            if related is None and not tree.variables:
                self.independent.append(z)
        return self.logarithms[tree]

    def _log_atom(self, z: Element) -> Element:
        self.elements.setdefault(z.tree(), z)
        atom = self._call(make("log", z.tree()))
        self.radicands.setdefault(atom.tree(), z)
        return atom

    def _log_by_relation(self, z: Element) -> Element | None:
        """Return the logarithm of a constant in terms of those met before.

        LLL suggests the relation. The product of the powers proves it, but for whole turns.
        """
        numbers = [self.field.number(-1), *self.independent[-_MOST_LOGARITHMS:], z]
        if all(x.top.is_constant() and abs(x.top.leading_coefficient()) < 2**29 for x in numbers):
            return None  # they are distinct primes
        logs = [make("log", x.tree()) for x in numbers]
        if any(node.name == "certified" for node in walk(*logs)):
            return None  # its ball may be dear
        multiples = _integer_relation([side_ball(log) for log in logs])
        if multiples is None:
            return None
        power, total = self.field.number(1), self.field.number(0)
        for x, n in zip(numbers, multiples, strict=True):
            power *= x**n
        gap = side_ball(sum((n * log for n, log in zip(multiples, logs, strict=True)), ZERO))
        # Lemma 20.3: the sum of the logarithms is a whole number of turns, and less than one.
        if power.rational() != 1 or not abs(gap) < 1:
            return None
        for x, n in zip(numbers[:-1], multiples, strict=False):
            log = self.half_turn if x is numbers[0] else self.logarithms[x.tree()]
            total -= self.field.number(mpq(n, multiples[-1])) * log
        return total


class _Expansion(_Proof):
    """The same, but a function stays as it is unless its value is rational, or a root of one."""

    def _function(self, node: Node) -> Element:
        if not node.variables and (value := by_identities(node)) is not None:
            return self.field.number(value)
        if node.name == "^" and all(self.elements[arg].rational() for arg in node.args):
            return super()._function(node)
        return self._atom(node) if node.name == "_where" else self._call(node)


def _unknown_conjugate(node: Node) -> Node:
    return node - 2 * _I * make("im", node)


def _integer_relation(balls: list[acb]) -> list[int] | None:
    """Suggest small whole multiples, the last not zero, with which these numbers sum to zero."""
    if not all(ball.is_finite() and ball.rad() < 2.0**-_RELATION_BITS for ball in balls):
        return None
    size, rows = len(balls), []
    for i, z in enumerate(balls):
        with working_precision(_RELATION_BITS + 56):
            scaled = [(part * 2**_RELATION_BITS).mid().floor() for part in (z.real, z.imag)]
        rows.append([1 if j == i else 0 for j in range(size)] + [int(to_mpq(n)) for n in scaled])
    shortest = [int(n) for n in fmpz_mat(rows).lll().tolist()[0]]
    multiples, residuals = shortest[:size], shortest[size:]
    is_short = max(map(abs, multiples)) <= _LARGEST_MULTIPLE and max(map(abs, residuals)) < 10**4
    return multiples if is_short and multiples[-1] else None
