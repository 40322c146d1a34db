"""A tree with no variable as a `Certified`, or the reason why it has no real value."""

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
    Undecided,
    certify,
    rational_value,
    require,
    working_precision,
)
from ..number.costs import function_seconds
from ..number.errors import DivisionByZero
from ..number.inputs import MAX_BITS, show
from .balls import Program, ball_of
from .calculus import guards
from .exact import simplified
from .symbolic import by_algebra, to_sympy
from .table import FUNCTIONS
from .tree import ZERO, Node, constant, fold, make, walk

_ACCOUNT = Account("formula", "Arb's balls, through each operation (docs/proofs/formulas.md)")
_NOT_ON_CUTS = ("erfcinv", "betaincinv", "betainc")
_NOT_EVERYWHERE = (*_NOT_ON_CUTS, "appell_f1", "elliprc", "elliprj")
_BITS_TO_SETTLE = 256  # tuned: a ball this narrow that holds an integer is worth sympy's time
_BITS_TO_GIVE_UP = 4096  # tuned
_LONGEST_ARGUMENT = 10**6  # tuned: past 2^this, Arb has no exp or sin at any precision we reach


def certified(tree: Node, name: str) -> Certified:
    """Return the value of a tree with no variable. `name` is for messages."""
    tree = with_special_values(tree)
    if tree.name in ("number", "certified"):
        return Certified(tree.data)
    if all(map(_is_cheap, walk(tree))):  # then a fault shows at the call, not at the first digit
        with working_precision(64):
            _checked(Program(tree), name)
    return certify(
        name,
        _ACCOUNT,
        ball=partial(real_ball, tree, name),
        exact=partial(_fraction, tree, name),
        symbolic=partial(_closed_form, tree, name),
    )


def with_special_values(tree: Node) -> Node:
    """Hand functions of rational arguments to xr.special, which reaches further than Arb alone."""

    def step(node: Node, args: list[Node]) -> Node:
        node = simplified(node, args)
        if node.name == "_where" and node.variables and not node.args[0].variables:
            sign = ball_of(node.args[0])
            if sign.imag.is_zero() and not sign.contains(0):
                return node.args[1 if sign.real > 0 else 2]
        numbers = [arg.rational for arg in node.args]
        if not node.args or node.data or any(q is None for q in numbers):
            return node
        row = FUNCTIONS[node.name]
        try:
            return constant(getattr(special, row.special)(*numbers)) if row.special else node
        except InputError:  # the value may be complex, and Arb may have it
            if node.name in ("betainc", "betaincinv", "appell_f1"):
                raise
            return node

    return fold(tree, step)


def real_ball(tree: Node, name: str, bits: int) -> arb:
    """Return a ball around the value, or raise if it is undefined or not real."""
    program = Program(tree)
    work = sum(1 if node.name in "+-*/" else 20 for node in program.nodes if node.args)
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
    """Return the tree with the parts that sympy shows to be integers, or real, written as such."""
    with working_precision(_BITS_TO_SETTLE):

        def step(node: Node, args: list[Node]) -> Node:
            node = simplified(node, args)
            if node.variables or node.name == "number":
                return node
            ball = ball_of(node)
            if not ball.is_finite() or not ball.rad() < 0.25:
                return node
            if ball.is_zero():
                return ZERO
            if ball.contains_integer() and (value := by_algebra(node)) is not None:
                return constant(value)
            is_doubtful = ball.imag.contains(0) and not ball.imag.is_zero()
            return make("re", node) if is_doubtful and by_algebra(make("im", node)) == 0 else node

        return fold(tree, step)


def _is_cheap(node: Node) -> bool:
    if node.args:
        return node.data is None and (len(node.args) == 1 or node.name in ("_where", *"+-*/^"))
    return node.name != "certified"


def _checked(program: Program, name: str) -> acb:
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
    if node.args:
        _refuse_if_undefined(node, values, name)
    return value


def _needed(node: Node, values: dict[Node, acb]) -> tuple[Node, ...]:
    if node.name != "_where":
        return node.args
    switch, above, below, tie = node.args
    sign = values[switch]
    if sign.imag.is_zero() and (sign.real > 0 or sign.real < 0 or sign.is_zero()):
        return (above if sign.real > 0 else below if sign.real < 0 else tie,)
    return (switch,)


def _refuse_if_undefined(node: Node, values: dict[Node, acb], name: str) -> None:
    if node.name in ("_where", "floor"):
        if not values[node.args[0]].imag.contains(0):
            raise InputError(f"{name} needs {show(node.args[0])} to be real, but it is complex")
        if node.name == "_where":
            return
    if node.name == "/" and values[node.args[1]].is_zero():
        if node.args == (ZERO, ZERO):
            raise DivisionByZero(f"{name} is undefined here: it is 0/0, or the slope at a kink")
        raise DivisionByZero(f"{name} is undefined: the divisor in {show(node)} is exactly zero")
    cuts, poles = guards(node)
    outside = node.name in _NOT_ON_CUTS and any(ball_of(cut).real < 0 for cut in cuts)
    if node.name == "hyp3f2" and values[node.args[-1]].abs_lower() >= 1:
        raise Undecided(f"could not enclose {name}: hyp3f2 is known only inside the unit circle")
    if outside or (node.name != "floor" and any(ball_of(g).is_zero() for g in (*cuts, *poles))):
        raise InputError(f"{name} is undefined: {show(node)} is at a singular point, or past one")
    if (node.name in _NOT_EVERYWHERE or node.data) and ctx.prec > _BITS_TO_GIVE_UP:
        raise Undecided(f"could not enclose {name}: {show(node)} is out of reach")
    if any(values[arg].abs_lower() > arb((1, _LONGEST_ARGUMENT)) for arg in node.args):
        raise Undecided(f"could not enclose {name}: the argument of {node.name} is too large")


def _require_defined(tree: Node, name: str) -> None:
    """Raise unless a ball shows that the value exists, since algebra would cancel 0/0."""
    for bits in (64, 1024):
        with working_precision(bits):
            if real_ball(tree, name, bits).is_finite():
                return
    raise NoExactForm(f"{name} has no known exact form")


def _fraction(tree: Node, name: str) -> mpq:
    def step(node: Node, args: list[Node]) -> Node:
        if node.name != "certified":
            return simplified(node, args, MAX_BITS)
        try:
            return constant(rational_value(node.data))
        except NoExactForm:
            return node

    tree = fold(tree, step)
    if tree.rational is None:
        _require_defined(tree, name)
        tree = settled(tree)
    if tree.rational is None:
        raise NoExactForm(f"{name} has no known value as a fraction")
    return tree.rational


def _closed_form(tree: Node, name: str) -> Any:
    _require_defined(tree, name)
    return to_sympy(tree)
