"""Bounds on the holomorphic continuation of a tree from a real box into a complex one.

The complex box is symmetric about the real one. A finite ball proves that the values on the real
box have a holomorphic continuation to it, whatever cuts lie in the way (Lemma 7.2).
"""

from collections.abc import Callable, Mapping
from functools import lru_cache

from flint import acb, arb, ctx

from ...number import around, working_precision
from ..balls import Program
from ..calculus import guards
from ..kernels import NAN, is_off_real_domain, loggamma, meets_cut
from ..table import STEPS
from ..tree import ZERO, Node, constant, fold, make, walk
from .taylor_form import taylor_form
from .wide import WIDE, elementary_slope, log_erfc

Polar = tuple[int, acb]  # s and w, for s exp(w); w is real on the real box if the value is

_DEEPEST = 24  # tuned: how far down a tree a polar form is sought
_WIDE_BITS = 32  # tuned
_LARGE_EXPONENT = 2**20  # tuned
_LARGEST_PRODUCT = 4  # tuned: a higher power of a wide ball is tighter in polar form


class Continuation:
    """A tree made ready for many boxes. If `is_careful`, Taylor forms tighten the bounds."""

    def __init__(self, root: Node, is_careful: bool) -> None:
        self.root, self.is_careful = root, is_careful
        moving = [node for node in walk(root) if node.args and node.variables]
        self.cuts = {node: guards(node)[0] for node in moving if node.name not in "+-*/"}
        self.has_steps = any(node.name in STEPS for node in moving)
        self.program = Program(*(cut for cuts in self.cuts.values() for cut in cuts), root)


@lru_cache(maxsize=128)
def continuation(root: Node, is_careful: bool = False) -> Continuation:
    """Return a tree made ready for many boxes."""
    return Continuation(root, is_careful)


class Bounds:
    """The balls of all of a tree's nodes on one box."""

    def __init__(self, tree: Continuation, box: Mapping[str, acb]) -> None:
        self._tree, self._box = tree, box
        program = tree.program
        self.values = dict(program.constants())
        self.complex = {node for node, value in self.values.items() if not value.imag.is_zero()}
        self.values |= {leaf: box[leaf.data] for leaf in program.leaves}
        self._polar: dict[Node, Polar | None] = {}
        self._chosen: dict[Node, Node] = {}
        for node, function in program.steps:
            if not self.complex.isdisjoint(node.args):
                self.complex.add(node)
            self.values[node] = self._step(node, function)
        self.value, self.is_real = self.values[tree.root], tree.root not in self.complex

    def branch(self) -> Node:
        """Return the tree without the kinks and jumps that do not occur on the box."""

        def step(node: Node, args: list[Node]) -> Node:
            if (chosen := self._chosen.get(node)) in node.args:
                return args[node.args.index(chosen)]
            if chosen is not None:
                return -args[0] if node.name == "abs" else chosen
            return make(node.name, *args, data=node.data)

        return fold(self._tree.root, step) if self._chosen else self._tree.root

    def obstacle(self) -> Node:
        """Return the innermost node that is needed, and has no finite ball."""
        node = self._tree.root
        while True:
            needed = (self._chosen.get(node, node.args[0]),) if node.name == "_where" else node.args
            if not (failed := [arg for arg in needed if not self.values[arg].is_finite()]):
                return node
            node = failed[0]

    def _step(self, node: Node, function: Callable[..., acb]) -> acb:
        name, args = node.name, [self.values[arg] for arg in node.args]
        if name in ("+", "-", "*"):
            if (value := function(*args)).is_zero():  # as where an indicator is a factor
                self.complex.discard(node)
            return value
        if name == "_where":
            return self._where(node)
        if not all(map(acb.is_finite, args)):
            return NAN
        if name in STEPS:
            return self._real_step(node, args[0])
        if name == "/":
            if (value := args[0] / args[1]).is_finite():
                return value
            return args[0] * self._whole_power(node.args[1], -1)
        if name == "^" and not self._tree.cuts.get(node):
            n = int(node.args[1].data)
            value = function(*args) if abs(n) <= _LARGEST_PRODUCT else NAN
            return value if value.is_finite() else self._whole_power(node.args[0], n)
        if name in ("^", "log", "log1p") and self._tree.cuts[node][0].variables:
            log = self._log(self._tree.cuts[node][0], node)
            if name == "^":
                self._polar[node] = (1, log := log * args[1])
            return _exp(log) if name == "^" and log.is_finite() else log
        for cut in self._tree.cuts.get(node, ()):
            if not cut.variables and is_off_real_domain(self.values[cut]):
                self.complex.add(node)
            elif cut.variables and not self._is_off_cut(cut):
                return NAN
        if name == "exp":
            return _exp(self._tightened(node.args[0]) if args[0].rad() > 1 else args[0])
        accuracy = max(min(arg.rel_accuracy_bits() for arg in args), 0)
        if name in ("sin", "cos", "sinh", "cosh") or accuracy > ctx.prec // 2:
            return function(*args)
        return self._on_wide_ball(node, function, args, accuracy)

    def _on_wide_ball(
        self, node: Node, function: Callable[..., acb], args: list[acb], accuracy: int
    ) -> acb:
        """Return the narrowest of a few bounds on a special function."""
        found = [WIDE[node.name](*args)] if node.name in WIDE and not node.data else []
        if not (found and found[0].is_finite() and node.name == "_zeta"):
            # With few bits Arb turns sooner to its asymptotic series, which do not cancel.
            with working_precision(_WIDE_BITS + accuracy):
                found.append(function(*args))
        if all(value.contains(0) for value in found) and node not in self.complex:
            found.append(self._by_slope(node, function, args))
        finite = [value for value in found if value.is_finite()]
        return min(finite, key=acb.rad) if finite else function(*args)

    def _by_slope(self, node: Node, function: Callable[..., acb], args: list[acb]) -> acb:
        if (found := elementary_slope(node)) is None:
            return NAN
        index, slope = found
        box, centre = args[index].union(args[index].conjugate()), acb(args[index].real.mid())
        bounds = Bounds(continuation(slope, self._tree.is_careful), {"#": box})
        value = function(*args[:index], centre, *args[index + 1 :])
        # Lemma 7.2: Taylor's formula with one term.
        return (
            value + (box - centre) * bounds.value
            if bounds.is_real and value.imag.is_zero()
            else NAN
        )

    def _where(self, node: Node) -> acb:
        switch, above, below, tie = node.args
        sign = self._sign(switch)
        if sign is None:
            return NAN
        chosen = self._chosen[node] = (tie, above, below)[sign]
        self.complex.discard(node)
        self.complex.update([node] * (chosen in self.complex))
        return self.values[chosen]

    def _real_step(self, node: Node, x: acb) -> acb:
        name, arg = node.name, node.args[0]
        self.complex.discard(node)
        if arg in self.complex:
            if name == "abs" and (polar := self._surely_polar(arg)) is not None:
                self._polar[node] = (1, log := _continued_parts(polar[1])[0])
                return log.exp()
            return _continued_parts(x)[name == "im"] if name in ("re", "im") else NAN
        if name in ("re", "im"):
            self._chosen[node] = arg if name == "re" else ZERO
            return x if name == "re" else acb(0)
        if name == "floor":
            if (whole := x.real.floor().unique_fmpz()) is None:
                return NAN
            self._chosen[node] = constant(int(whole))
            return acb(whole)
        if (sign := self._sign(arg)) is None:
            return NAN
        self._chosen[node] = arg if sign >= 0 else node
        return self.values[arg] * sign

    def _sign(self, node: Node) -> int | None:
        if node in self.complex or not self.values[node].is_finite():
            return None
        if self.values[node].is_zero():
            return 0
        polar = self._surely_polar(node)
        return None if polar is None else polar[0]

    def _whole_power(self, base: Node, n: int) -> acb:
        polar = self._surely_polar(base) if n < 0 else self._polar_form(base, 0)
        if polar is not None:
            return _exp(polar[1] * n) * (polar[0] if n % 2 else 1)
        size = around(self.values[base].abs_upper() ** n)
        return acb(size, size) if n > 0 else NAN

    def _log(self, arg: Node, user: Node) -> acb:
        """Return the continuation of the principal logarithm."""
        if not meets_cut(self.values[arg]):
            return self.values[arg].log()
        if arg in self.complex or (polar := self._surely_polar(arg)) is None:
            return NAN
        if polar[0] > 0:
            return polar[1]
        self.complex.add(user)
        return polar[1] + acb(0, arb.pi())

    def _is_off_cut(self, cut: Node) -> bool:
        if not meets_cut(self.values[cut]):
            return True
        polar = self._surely_polar(cut) if self.values[cut].is_finite() else None
        return polar is not None and polar[0] > 0 and abs(polar[1].imag) < arb.pi()

    def _surely_polar(self, node: Node) -> Polar | None:
        if (polar := self._polar_form(node, 0)) is None and self._tree.is_careful:
            polar = self._polar[node] = _polar_of_ball(self._tightened(node))
        return polar

    def _polar_form(self, node: Node, depth: int) -> Polar | None:
        """A wide ball holds zero long before the product or the exponential in it can be zero."""
        if node not in self._polar:
            value, polar = self.values[node], None
            is_wide = node.variables and not 4 * value.rad() < value.abs_lower()
            if is_wide and node.args and depth < _DEEPEST:
                polar = self._polar_of_parts(node, depth + 1)
            self._polar[node] = polar if polar and polar[1].is_finite() else _polar_of_ball(value)
        return self._polar[node]

    def _polar_of_parts(self, node: Node, depth: int) -> Polar | None:
        name, x = node.name, self.values[node.args[0]]
        if name == "exp":
            return 1, x
        if name == "erfc":
            return 1, log_erfc(x)
        if name in ("gamma", "rgamma") and not node.data and x.real > 0:
            return 1, loggamma(x) if name == "gamma" else -loggamma(x)
        if name in ("cosh", "sinh") and not x.real.contains(0):
            side, parity = (1 if x.real > 0 else -1), (1 if name == "cosh" else -1)
            sign = side if name == "sinh" else 1
            return _polar_sum(
                (sign, side * x - arb(2).log()), (sign * parity, -side * x - arb(2).log())
            )
        if name not in "+-*/^" or (first := self._polar_form(node.args[0], depth)) is None:
            return None
        if name == "^":
            n = node.args[1].data
            return (
                (first[0] ** int(n % 2), first[1] * int(n))
                if not self._tree.cuts.get(node)
                else None
            )
        if (second := self._polar_form(node.args[1], depth)) is None:
            return None
        if name in "*/":
            return first[0] * second[0], first[1] + (second[1] if name == "*" else -second[1])
        second = (second[0] if name == "+" else -second[0], second[1])
        return _polar_sum(*sorted((first, second), key=lambda p: p[1].real.mid(), reverse=True))

    def _tightened(self, node: Node) -> acb:
        if self._tree.is_careful and node.variables:
            value = taylor_form(node, self._box)
            if value.is_finite() and value.rad() < self.values[node].rad():
                self.values[node] = value
        return self.values[node]


def _exp(x: acb) -> acb:
    """Return the exponential. On a wide ball, Arb's keeps only 30 bits of the exponent."""
    if not abs(centre := x.real.mid()) > _LARGE_EXPONENT:
        return x.exp()
    return centre.exp() * (x - centre).exp()


def _continued_parts(x: acb) -> tuple[acb, acb]:
    # Lemma 7.2: the continuation of Re g is the mean of g(z) and the conjugate of g(z*).
    return acb(x.real, around(x.imag.rad())), acb(x.imag, around(x.real.rad()))


def _polar_of_ball(value: acb) -> Polar | None:
    if not value.is_finite() or value.contains(0):
        return None
    sign = -1 if value.real < 0 else 1
    log = (value * sign).log()
    return (sign, log) if log.is_finite() else None


def _polar_sum(larger: Polar, smaller: Polar) -> Polar | None:
    # Lemma 7.2: a + b = a (1 + b/a), and the second factor has a logarithm off the cut.
    factor = 1 + larger[0] * smaller[0] * (smaller[1] - larger[1]).exp()
    return None if meets_cut(factor) else (larger[0], larger[1] + factor.log())
