"""A tree with no variable as a `Certified`, or the reason why it has no real value."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from flint import acb, arb, ctx
from gmpy2 import mpq

from .. import special
from ..number import (
    Account,
    Certified,
    Cost,
    InputError,
    NoExactForm,
    TooCostly,
    Undecided,
    certify,
    checkpoint,
    rational_value,
    require,
    to_mpq,
    working_precision,
)
from ..number.balls import short_fraction
from ..number.costs import function_seconds
from ..number.errors import AmbiguousSpelling, DivisionByZero
from ..number.graph import Node as Step
from ..number.inputs import MAX_BITS, show
from ..number.recipe import Recipe
from ..number.resources import request, short_budget
from .balls import Program, ball_of, taken_branch
from .calculus import apply_rule, guards, is_generic_enough
from .exact import QUICK_BITS, UPPER_PARAMETERS, simplified, substitute
from .field import side_ball
from .identities import proved_rational
from .names import DISPUTED, DOMAINS, shown
from .parser import rule
from .symbolic import checked_form
from .table import FUNCTIONS
from .tree import ARITHMETIC, UNDEFINED, ZERO, Binder, Node, constant, fold, make, walk

_ACCOUNT = Account("formula", "Arb's balls, through each operation (docs/proofs/formulas.md)")
_BITS_TO_SETTLE = 256  # tuned: a ball this narrow that holds an integer is worth a proof's time
_BITS_TO_GIVE_UP = 4096  # tuned: more would rarely help a ball that is still NaN or complex
_SHORT_BITS = 100  # tuned: a longer denominator may stay hidden in a closed form, at no cost
_LONGEST_ARGUMENT = 10**6  # tuned: past 2^this, Arb has no exp or sin at any precision we reach

# The functions that Arb cannot enclose on all of their domains.
_NOT_EVERYWHERE = ("erfcinv", "betaincinv", "betainc", "appell_f1", "_elliprj", "hyp3f2")
# Where a cut ends, each of these functions is infinite if the formula has a real part of 0 or
# less, and no upper parameter ends its series. For the others nothing is claimed.
_EXPONENT_AT_BRANCH_POINT = {
    "^": "y", "lowergamma": "a", "uppergamma": "a", "expint": "n - 1", "besselj": "v",
    "besseli": "v", "polylog": "s - 1", "hyperu": "1 - b", "hyp2f1": "c - a - b", "_zeta": "-s",
    "hyp3f2": "b1 + b2 - a1 - a2 - a3",
    **dict.fromkeys(("log", "log1p", "atan", "atanh", "loggamma", "erfcinv", "ellipk"), "0"),
    **dict.fromkeys(("_ei", "ci", "chi", "bessely", "besselk"), "0"),
}  # fmt: skip
_UPPER_PARAMETERS = UPPER_PARAMETERS | {"hyperu": 1, "appell_f1": 3}


def certified(tree: Node, name: str) -> Certified:
    """Return the value of a tree with no variable. `name` is for messages."""
    tree = with_special_values(tree)
    if tree.name in ("number", "certified"):
        return Certified(tree.data)
    if all(map(_is_cheap, walk(tree))):  # then a fault shows at the call, not at the first digit
        with request(), working_precision(64):
            _checked(Program(tree), name)
    ball, form = partial(real_ball, tree, name), partial(_form, tree, name)
    return certified_by(name, _ACCOUNT, ball=ball, form=form, exact=partial(_fraction, tree, name))


def certified_by(
    name: str,
    account: Account | Callable[[], Account],
    *,
    ball: Callable[[int], arb],
    form: Callable[[], Node],
    exact: Callable[[], mpq] | None = None,
) -> Certified:
    """Return a value whose closed form is a tree. `form` must raise unless the value exists."""
    symbolic = partial(_in_sympy, form)
    return certify(name, account, ball=ball, exact=exact, symbolic=symbolic, form=form)


def with_special_values(tree: Node) -> Node:
    """Hand functions of rational arguments to xr.special, which reaches further than Arb alone."""

    def step(node: Node, args: list[Node]) -> Node:
        node = simplified(node, args)
        numbers = [arg.rational for arg in node.args]
        if not numbers or None in numbers or node.data or not FUNCTIONS[node.name].special:
            return node
        try:
            return _with_form(getattr(special, node.name.lstrip("_"))(*numbers), node)
        except InputError:  # the value may be complex, and Arb may have it
            if node.name in ("betainc", "betaincinv", "appell_f1"):
                raise
            return node

    with request():
        return fold(without_dead_branches(tree), step)


def without_dead_branches(tree: Node) -> Node:
    """Drop the branches that a constant rules out, before any work is spent on them."""
    return fold(tree, _chosen) if any(node.name == "_where" for node in walk(tree)) else tree


def _chosen(node: Node, args: list[Node]) -> Node:
    node = simplified(node, args)
    if is_generic_enough(node):
        return node.args[1]
    if node.name == "_where" and not node.args[0].variables:
        checkpoint("the choice of a branch")
        with suppress(TooCostly), short_budget():
            return taken_branch(node, ball_of(node.args[0])) or node
    return node


def _with_form(value: Certified, tree: Node) -> Node:
    """Return the leaf for the value of a tree, which proofs by algebra can still look into."""
    recipe = value._node.source
    if isinstance(recipe, Recipe) and recipe.symbolic is None and recipe.form is None:
        form = partial(_fraction_or, value, tree)
        value = Certified._of(Step(replace(recipe, form=form, symbolic=partial(_in_sympy, form))))
    return constant(value)


def _fraction_or(value: Certified, otherwise: Node) -> Node:
    try:
        return constant(rational_value(value))
    except NoExactForm:
        return otherwise


def held(tree: Node, point: Mapping[str, acb]) -> Node:
    """Return the tree with a constant, of which only the ball is known, for each variable."""

    def leaf(ball: arb) -> Node:
        if ball.is_exact() and abs(ball.man_exp()[1]) < QUICK_BITS:
            return constant(to_mpq(ball))
        return constant(certify("a variable", _ACCOUNT, ball=lambda _: ball))

    used = {name: z for name, z in point.items() if name in tree.variables}
    leaves = {name: leaf(z.real) + make("I") * leaf(z.imag) for name, z in used.items()}
    return substitute(tree, leaves) if leaves else tree


def real_ball(tree: Node, name: str, bits: int) -> arb:
    """Return a ball around the value, or raise if it is undefined or not real."""
    program = Program(tree)
    work = sum(1 if node.name in ARITHMETIC else 20 for node in program.nodes if node.args)
    require(Cost(work * function_seconds(bits) / 40), name, "Ask for fewer digits")
    value = _checked(program, name)
    if not (value.is_finite() and value.imag.is_zero()) and bits >= _BITS_TO_SETTLE:
        value = _checked(Program(settled(tree)), name)
    if value.imag.is_zero():
        return value.real
    if bits >= _BITS_TO_GIVE_UP and value.real.rel_accuracy_bits() > bits // 2:
        raise Undecided(
            f"could not prove that {name} is real: it is {value.str(15)}. "
            "Write re(...) around it for its real part."
        )
    return arb("nan")


@lru_cache(maxsize=256)
def settled(tree: Node) -> Node:
    """Return the tree with the parts that are proved to be integers, or real, written as such."""
    with working_precision(_BITS_TO_SETTLE):

        def step(node: Node, args: list[Node]) -> Node:
            node = simplified(node, args)
            if node.variables or node.name == "number":
                return node
            ball = side_ball(node)
            if not ball.is_finite() or not ball.rad() < 0.25:
                return node
            if ball.is_zero():
                return ZERO
            if ball.contains_integer() and (value := proved_rational(node)) is not None:
                return constant(value)
            is_doubtful = ball.imag.contains(0) and not ball.imag.is_zero()
            is_real = is_doubtful and proved_rational(make("im", node)) == 0
            return make("re", node) if is_real else node

        return fold(tree, step)


def _is_cheap(node: Node) -> bool:
    if isinstance(node.name, Binder):
        return False
    if node.args:
        is_operator = node.name in (*ARITHMETIC, "^", "_where")
        return node.data is None and (is_operator or len(node.args) == 1)
    return node.name != "certified"


def _checked(program: Program, name: str) -> acb:
    """Return a constant's ball. Raise if it is proved complex, or a part of it undefined."""
    values, node = program.values({}), program.roots[0]
    value = values[node]
    if value.is_finite():
        if not value.imag.contains(0):
            raise InputError(
                f"{name} is complex: about {value.str(6, radius=False)}. "
                "Write re(...) or im(...) around it for a part."
            )
        return value
    while undefined := [arg for arg in _needed(node, values) if not values[arg].is_finite()]:
        node = undefined[0]
    if isinstance(node.name, Binder):
        _refuse_construct(node, node.name, values, name)
    elif node.args:
        _refuse_if_undefined(node, values, name)
    return value


def _needed(node: Node, values: dict[Node, acb]) -> Sequence[Node]:
    """Return the arguments on which a node is proved to depend."""
    if node.name != "_where":
        return node.args
    return [taken_branch(node, values[node.args[0]]) or node.args[0]]


def _refuse_if_undefined(node: Node, values: dict[Node, acb], name: str) -> None:
    """Raise if a node that the whole depends on is proved to have no value, or is out of reach."""
    if node.name in ("_where", "floor"):
        if not values[node.args[0]].imag.contains(0):
            raise InputError(f"{name} needs {show(node.args[0])} to be real, but it is complex")
        return
    if node.name == "_outside":
        if (domain := int(node.args[0].data)) in DISPUTED:
            raise AmbiguousSpelling(f"{name} is ambiguous: {DOMAINS[domain]}")
        raise InputError(f"{name} is undefined: {DOMAINS[domain]}")
    # The rules of calculus may meet a singular point where the derivative itself exists.
    verdict = "is left undefined" if re.search(r"^d[^ ]*/d|diff\(", name) else "is undefined"
    if node is UNDEFINED:
        raise DivisionByZero(
            f"{name} is left undefined: a part of it is 0/0, or is differentiated at a kink, a "
            "jump or a cut"
        )
    if node.name == "/" and values[node.args[1]].is_zero():
        raise DivisionByZero(f"{name} {verdict}: the divisor in {show(node)} is exactly zero")
    if node.data is None and _is_singular(node, values):
        raise InputError(f"{name} {verdict}: {show(node)} is at a singular point, or past one")
    cuts, poles = guards(node)
    is_doubtful = node.name in _NOT_EVERYWHERE or node.data is not None
    is_on_guard = ctx.prec > 2 * _BITS_TO_SETTLE and any(ball_of(g).is_zero() for g in cuts + poles)
    if is_on_guard or (is_doubtful and ctx.prec > _BITS_TO_GIVE_UP):
        raise Undecided(f"could not enclose {name}: {show(node)} is out of reach")
    if any(values[arg].abs_lower() > arb((1, _LONGEST_ARGUMENT)) for arg in node.args):
        raise Undecided(
            f"could not enclose {name}: the argument of {shown(node.name)} is too large"
        )


def _refuse_construct(node: Node, binder: Binder, values: dict[Node, acb], name: str) -> None:
    """Raise the reason why a sum, an integral or the like has no ball, which its row keeps back."""
    from .constructs import ball  # which stands on the integrator, and so on this

    is_last_try = ctx.prec > _BITS_TO_SETTLE
    try:
        ball(binder, *(values[arg] for arg in node.args), orders=node.data)
    except Undecided as error:
        is_last_try = is_last_try or not node.args
        if isinstance(error, TooCostly) or (is_last_try and binder.definition.kind != "_invert"):
            raise
        if is_last_try:  # a quantile, whose equation the user has never seen
            raise Undecided(f"could not enclose {name}: the quantile is out of reach") from None
    if node.args and is_last_try:
        raise Undecided(f"could not enclose {name}: {show(node)} is out of reach")


def _is_singular(node: Node, values: dict[Node, acb]) -> bool:
    """Tell whether a function is proved to have no value. That Arb gives none is no proof."""
    upper = node.args[: _UPPER_PARAMETERS.get(node.name, 0)]
    if any(arg.rational is None and values[arg].contains_integer() for arg in upper):
        return False  # the series may end
    cuts, poles = ([ball_of(guard) for guard in listed] for listed in guards(node))
    if FUNCTIONS[node.name].confined and any(cut.real < 0 and cut.imag.is_zero() for cut in cuts):
        return True
    if any(pole.is_zero() for pole in poles):
        return True
    if node.name in ("elliprf", "elliprd", "_elliprj"):
        is_last_zero = node.name != "elliprf" and cuts[-1].is_zero()
        return is_last_zero or sum(cut.is_zero() for cut in cuts[:3]) > 1
    exponent = _EXPONENT_AT_BRANCH_POINT.get(node.name)
    if exponent is None or not any(cut.is_zero() for cut in cuts):
        return False
    return bool(ball_of(apply_rule(rule(exponent), node)).real <= 0)


def _require_defined(tree: Node, name: str) -> None:
    """Raise unless a ball shows that the value exists, since algebra would cancel 0/0."""
    for bits in (64, 1024):
        with working_precision(bits):
            if real_ball(tree, name, bits).is_finite():
                return
    raise NoExactForm(f"{name} has no known exact form")


def _fraction(tree: Node, name: str) -> mpq:
    def step(node: Node, args: list[Node]) -> Node:
        if node.name == "certified":
            return _fraction_or(node.data, node)
        return simplified(node, args, MAX_BITS)

    if (value := fold(tree, step).rational) is None:
        raise NoExactForm(f"{name} has no known value as a fraction")
    return value


def _form(tree: Node, name: str) -> Node:
    _require_defined(tree, name)
    return settled(tree)


def _in_sympy(form: Callable[[], Node]) -> Any:
    tree = form()
    value = proved_rational(tree) if _may_be_fraction(tree) else None
    return checked_form(tree if value is None else constant(value))


def _may_be_fraction(tree: Node) -> bool:
    """Tell whether a proof is worth its time: not if a quick ball holds no short fraction."""
    if any(node.name == "certified" or isinstance(node.name, Binder) for node in walk(tree)):
        return True
    x = side_ball(tree).real
    if not (abs(x) > 2.0**-_SHORT_BITS and x.rad() < 2.0 ** (-2 * _SHORT_BITS)):
        return True
    return bool(side_ball(constant(short_fraction(x, _SHORT_BITS))).real.overlaps(x))
