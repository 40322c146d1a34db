"""Ball arithmetic (Johansson 2017): a tree's value on complex balls, with principal branches."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from itertools import repeat

from flint import acb, arb, ctx

from ..number import Cost, checkpoint, enclose, fits, to_arb, working_precision
from ..number.resources import refusal
from ..special.cancellation import QUICK_BITS, off_the_line
from . import prices
from .calculus import apply_rule, guards
from .cauchy import differentiate
from .exact import plain_value
from .kernels import NAN, hypergeometric, is_off_real_domain, meets_cut, narrower
from .names import shown
from .parser import rule
from .table import FUNCTIONS, INTEGRATED, STEPS
from .tree import ARITHMETIC, Binder, End, Node, make, variable, walk

_QUICK_SIZE = arb(1000)  # tuned: pricing smaller arguments would take longer than the call
_WIDE_BITS = 24  # tuned: a ball with fewer is a cell of a subdivision, not a value
_SPARE_BITS = 48  # tuned: more than a wide ball's accuracy and these only make Arb slower


class Program:
    """Trees made ready for many evaluations. Constant parts are computed once for a precision."""

    def __init__(self, *roots: Node) -> None:
        self.roots = roots
        self.nodes = list(walk(*roots))
        steps = [(node, operation(node)) for node in self.nodes if node.name != "variable"]
        self._fixed = [step for step in steps if not step[0].variables]
        self.steps = [step for step in steps if step[0].variables]
        self.leaves = [node for node in self.nodes if node.name == "variable"]
        self._constants: tuple[int, dict[Node, acb]] = (0, {})
        self._has_constructs = any(isinstance(node.name, Binder) for node, _ in self.steps)

    def constants(self) -> dict[Node, acb]:
        """Return the values of the parts with no variable, at the working precision."""
        if self._constants[0] != ctx.prec:
            values: dict[Node, acb] = {}
            for node, function in self._fixed:
                values[node] = function(*[values[arg] for arg in node.args])
            self._constants = (ctx.prec, values)
        return self._constants[1]

    def values(self, point: Mapping[str, acb | arb]) -> dict[Node, acb]:
        """Return the value of every node. Where one may be undefined its ball is not finite."""
        values = self.constants() | {leaf: acb(point[leaf.data]) for leaf in self.leaves}
        for node, function in self.steps:
            values[node] = function(*[values[arg] for arg in node.args])
        return values

    def __call__(self, point: Mapping[str, acb | arb]) -> acb:
        """Return the value of the first tree."""
        if not self._has_constructs:
            return self.values(point)[self.roots[0]]
        # A sum or an integral is dear, so a branch is evaluated only if it may be chosen.
        values = self.constants() | {leaf: acb(point[leaf.data]) for leaf in self.leaves}
        functions, stack = dict(self.steps), [self.roots[0]]
        while stack:
            if (node := stack.pop()) in values:
                continue
            if missing := [arg for arg in _needed(node, values) if arg not in values]:
                stack += [node, *missing]
            else:
                values[node] = functions[node](*[values.get(arg, NAN) for arg in node.args])
        return values[self.roots[0]]

    def along(self, name: str, places: Sequence[acb], point: Mapping[str, acb]) -> list[acb]:
        """Return the first tree's values at many places of one variable, the others held."""
        held = self.constants() | {
            leaf: point[leaf.data] for leaf in self.leaves if leaf.data != name
        }
        columns = {variable(name): list(places)}
        for node, function in self.steps:
            if name in node.variables:
                args = [columns.get(arg) or repeat(held[arg]) for arg in node.args]
                columns[node] = list(map(function, *args))
            else:
                held[node] = function(*[held[arg] for arg in node.args])
        return columns.get(self.roots[0]) or [held[self.roots[0]]] * len(places)


program_of = lru_cache(maxsize=256)(Program)


def _needed(node: Node, values: dict[Node, acb]) -> Sequence[Node]:
    """Return the arguments that a node needs next, given the values so far."""
    if node.name != "_where":
        return node.args
    switch = values.get(node.args[0], NAN)
    if not (switch.is_finite() and switch.imag.is_zero()):
        return node.args[:1]
    return [branch] if (branch := taken_branch(node, switch)) else node.args


def taken_branch(node: Node, switch: acb) -> Node | None:
    """Return the branch of a "_where" that the ball of its first argument selects, if any."""
    has_sign = switch.is_zero() or not switch.contains(0)
    return node.branch(switch.real) if has_sign and switch.imag.is_zero() else None


def ball_of(tree: End) -> acb:
    """Return the value of a tree with no variable, or an infinity, at the working precision."""
    if isinstance(tree, float):
        return acb(tree)
    return acb(to_arb(tree.data)) if tree.name == "number" else Program(tree)({})


def operation(node: Node) -> Callable[..., acb]:
    """Return the function that takes the balls of a node's arguments to its own."""
    if node.name == "number":
        return lambda: acb(to_arb(node.data))
    if node.name == "certified":
        return lambda: acb(enclose(node.data, ctx.prec))
    row = FUNCTIONS[node.name]
    function = row.ball
    if node.name in ARITHMETIC or node.name == "_where":
        return function  # these give NaN for NaN by themselves, and keep real balls real
    if node.name == "^" and (exponent := node.args[1].rational) is not None:
        if exponent == 2:
            return lambda x, _: x * x
        if 2 * exponent == 1:
            return lambda x, _: x.sqrt()
        if 2 * exponent == -1:
            return lambda x, _: x.rsqrt()
        if exponent.denominator == 1 and exponent != 0:
            return operator.pow
    if node.name in ("hyp2f1", "_2f1") and node.data is None:
        function = _gauss(node)
    if node.name == "appell_f1" and node.data is None:
        gap = plain_value(node.args[3] - node.args[0])
        if gap is not None and gap.denominator == 1:
            function = partial(function, gap=int(gap))
    if node.name in STEPS:
        return lambda x: function(x) if x.is_finite() else NAN
    if node.name in ("exp", "log", "sin", "cos"):
        return partial(_elementary, node.name, function)
    domain = _Domain(node)
    if node.name in INTEGRATED:
        function = partial(_sparing_quadrature, function, domain)
    if row.price:
        function = partial(_priced, node.name, function)
    if row.fallback and node.data is None:
        function = partial(_with_fallback, function, domain)
    if isinstance(node.name, Binder):
        function = partial(function, orders=node.data)
    elif node.data is not None:
        function = partial(differentiate, function, domain.is_holomorphic, node.data)
    return partial(_checked, function, domain)


def is_affordable(name: str, args: Sequence[acb], times: float = 1) -> bool:
    """Tell whether so many calls of a function fit the budget. On narrow balls, raise if not."""
    price = FUNCTIONS[name].price
    if price is None:
        return True
    work = f"{shown(name)} at {ctx.prec} bits"
    checkpoint(work)
    seconds, memory = price(*args)
    if fits(cost := Cost(times * seconds, memory)) and seconds < math.inf:
        return True
    if _accuracy(args) >= _WIDE_BITS:
        advice = "Ask for fewer digits" if _is_moderate(args) else "Use smaller arguments"
        raise refusal(cost, work, advice)
    return False


def _priced(name: str, function: Callable[..., acb], *args: acb) -> acb:
    is_quick = ctx.prec <= QUICK_BITS and _is_moderate(args)
    return function(*args) if is_quick or is_affordable(name, args) else NAN


def _is_moderate(args: Sequence[acb]) -> bool:
    return all(arg.abs_upper() < _QUICK_SIZE for arg in args)


def _elementary(name: str, function: Callable[[acb], acb], x: acb) -> acb:
    """Take the short way for the commonest functions, whose time depends on the bits alone."""
    if x.is_finite() and (ctx.prec <= QUICK_BITS or is_affordable(name, [x])):
        return function(x)
    return NAN


def _with_fallback(function: Callable[..., acb], domain: "_Domain", *args: acb) -> acb:
    """Turn to a row's other formula if Arb has lost most bits of narrow arguments."""
    value = function(*args)
    if 2 * value.rel_accuracy_bits() >= ctx.prec or 2 * _accuracy(args) < ctx.prec:
        return value
    return narrower(value, domain.fallback(_by_place(args)))


def _sparing_quadrature(function: Callable[..., acb], domain: "_Domain", *args: acb) -> acb:
    """Let Arb integrate numerically only at a precision where that is of use, and affordable."""
    if (useful := max(_accuracy(args), 0) + _SPARE_BITS) < ctx.prec:
        with working_precision(useful):
            return _sparing_quadrature(function, domain, *args)
    *parameters, x = args
    if ctx.prec <= QUICK_BITS or x == 1 or not all(arg.imag.is_zero() for arg in args):
        return function(*args)
    if domain.is_real(args):
        value = function(*parameters, off_the_line(x))
        seconds, memory = prices.quadrature()
        if 2 * value.rel_accuracy_bits() >= ctx.prec or not fits(Cost(4 * seconds, memory)):
            return acb(value.real)
    return function(*args)


def _accuracy(args: Sequence[acb]) -> int:
    return min((arg.rel_one_accuracy_bits() for arg in args), default=ctx.prec)


def _by_place(args: Sequence[acb]) -> dict[str, acb]:
    return {str(place): arg for place, arg in enumerate(args)}


class _Domain:
    """A function's cuts, poles and fallback, as formulas in the balls of its arguments."""

    def __init__(self, node: Node) -> None:
        self._node = node

    def is_real(self, args: Sequence[acb]) -> bool:
        """Tell whether the function is real at these real arguments."""
        values = self._guards.values(_by_place(args))
        return not any(is_off_real_domain(values[cut]) for cut in guards(self._call)[0])

    def is_holomorphic(self, args: Sequence[acb], surely: bool) -> bool:
        """Tell whether the function is holomorphic in the arguments in which it is differentiated.

        Unless `surely`, a finite value must confirm it: at a branch point of another argument
        there may be poles that the table does not list.
        """
        values, (cuts, poles) = self._guards.values(_by_place(args)), guards(self._call)
        moving = {str(place) for place, order in enumerate(self._node.data) if order}
        if any(values[pole].contains(0) for pole in poles if pole.variables & moving):
            return False
        if any(meets_cut(values[cut]) for cut in cuts if cut.variables & moving):
            return False
        return not (surely and any(values[cut].contains(0) for cut in cuts))

    @cached_property
    def fallback(self) -> Program:
        """The row's other formula."""
        return Program(apply_rule(rule(FUNCTIONS[self._node.name].fallback), self._call))

    @cached_property
    def _call(self) -> Node:
        """The node with variables for its arguments, but for the numbers that do not move."""
        node, formal = self._node, []
        for place, arg in enumerate(node.args):
            is_fixed = arg.name == "number" and not (node.data and node.data[place])
            formal.append(arg if is_fixed else variable(str(place)))
        return make(node.name, *formal, data=node.data)

    @cached_property
    def _guards(self) -> Program:
        cuts, poles = guards(self._call)
        return Program(*cuts, *poles)


def _checked(function: Callable[..., acb], domain: _Domain, *args: acb) -> acb:
    """Keep NaN, which Arb may turn into a range, and drop an imaginary part known to be zero."""
    if not all(map(acb.is_finite, args)):
        return NAN
    if not (value := function(*args)).is_finite():
        return NAN  # Arb would divide by an infinity, or multiply it by zero
    if value.imag.is_zero() or not args or not all(arg.imag.is_zero() for arg in args):
        return value
    return acb(value.real) if domain.is_real(args) else value


def _gauss(node: Node) -> Callable[..., acb]:
    """Tell Arb which differences of parameters are integers, as it cannot see that in balls."""
    a, b, c, _ = node.args
    gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    known = {name: gap for name, tree in gaps.items() if (gap := plain_value(tree)) is not None}
    flags = {name: gap.denominator == 1 for name, gap in known.items()}
    if node.name == "_2f1":
        return lambda a, b, c, x: x.hypgeom_2f1(a, b, c, regularized=True, **flags)
    return lambda a, b, c, x: hypergeometric((a, b), (c,), x, **flags)
