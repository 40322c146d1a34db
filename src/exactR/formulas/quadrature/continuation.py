"""Bounds on the holomorphic continuation of a tree from a real box into a complex one.

The complex box is symmetric about the real one. A finite ball proves that the values on the real
box have a holomorphic continuation to it, whatever cuts lie in the way (Lemma 7.2).

Plain ball arithmetic is tightened in three ways, since each split that it costs is dear: by polar
forms, by centred forms of polynomials (about twice as quick), and by the mean value form of a
special function whose derivative is elementary (7 times as quick, or more).
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from flint import acb, acb_poly, arb, ctx

from ...number import around, working_precision
from ...number.rationals import is_whole
from ..balls import Program, program_of
from ..calculus import guards
from ..kernels import NAN, disc, is_off_real_domain, loggamma, meets_cut
from ..table import STEPS
from ..tree import ARITHMETIC, ZERO, Node, constant, fold, make, walk
from .taylor_form import taylor_form
from .wide import WIDE, elementary_slope, log_erfc

Polar = tuple[int, acb]  # s and w, for s exp(w); w is real on the real box if the value is
_Method = Callable[["Bounds", Node, Callable[..., acb], list[acb]], acb]

_DEEPEST = 24  # tuned: how far down a tree a polar form is sought, against Python's stack
_WIDE_BITS = 32  # tuned: that Arb gets beyond a wide ball's own; with more it is slower and looser
_VERY_WIDE_BITS = 6  # tuned: on a ball with fewer, Arb's zeta and polylog are slow and no better
_LARGE_EXPONENT = 2**20  # tuned: past it the bits that Arb's exp drops are worth a second call
_LARGEST_PRODUCT = 4  # tuned: a higher power of a wide ball is tighter in polar form
_HIGHEST_DEGREE = 7  # proved: shorter polynomials do not reach the fault of algebra/products.py
_NEARLY_LINEAR = {"sin", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "expm1", "log1p"}


class Continuation:
    """A tree made ready for many boxes. If `is_careful`, Taylor forms tighten the bounds."""

    def __init__(self, root: Node, is_careful: bool) -> None:
        self.root, self.is_careful = root, is_careful
        moving = [node for node in program_of(root).nodes if node.args and node.variables]
        self.cuts = {node: guards(node)[0] for node in moving if node.name not in ARITHMETIC}
        self.has_steps = any(node.name in STEPS for node in moving)
        cuts = [cut for node, cuts in self.cuts.items() for cut in cuts if cut not in node.args]
        self.program = Program(*cuts, root) if cuts else program_of(root)
        self._polynomials = _polynomials(self.program)
        self.steps = [(node, f, self._method(node)) for node, f in self.program.steps]
        self._coefficients: dict[tuple[Node, int], acb_poly] = {}

    def polynomial(self, node: Node) -> tuple[acb_poly, Node]:
        """Return a node as a polynomial, with the part that is its variable."""
        atom, key = self._polynomials[node], (node, ctx.prec)
        if key not in self._coefficients:
            known: dict[Node, Any] = {**self.program.constants(), atom: acb_poly([0, 1])}
            for part in walk(node, stop=known.__contains__):
                if part in known:
                    continue
                x, y = (known[arg] for arg in part.args)
                if part.name == "^":
                    known[part] = x ** part.args[1].integer
                else:
                    known[part] = x * (1 / y) if part.name == "/" else ARITHMETIC[part.name](x, y)
            self._coefficients[key] = known[node]
        return self._coefficients[key], atom

    def _method(self, node: Node) -> "_Method | None":
        """Return how `Bounds` takes a step; None if the operation itself will do."""
        name, cuts = node.name, self.cuts.get(node)
        if node in self._polynomials:
            return Bounds._centred
        if name in ("+", "-", "*"):
            return None
        if name in STEPS:
            return Bounds._where if name == "_where" else Bounds._real_step
        if name == "/":
            return Bounds._quotient
        if name == "^" and not cuts:
            return Bounds._integer_power
        if name in ("^", "log", "log1p") and cuts and cuts[0].variables:
            return Bounds._by_logarithm
        return Bounds._exponential if name == "exp" else Bounds._function


def _polynomials(program: Program) -> dict[Node, Node]:
    """Find the polynomials in one part that hold it more than once, and so lose on a ball."""
    atoms: dict[Node, tuple[Node, int, int]] = {}  # the part, the degree, and how often it occurs
    for node, _ in program.steps:
        name, last = node.name, node.args[-1]
        parts = [atoms.get(arg) or (arg, 1, 1) for arg in node.args if arg.variables]
        if parts[0][0] is not parts[-1][0]:
            continue
        degrees = [degree for _, degree, _ in parts]
        if name in ("+", "-", "*") or (name == "/" and not last.variables):
            degree = sum(degrees) if name == "*" else max(degrees)
        elif name == "^" and last.rational is not None and is_whole(last.rational):
            degree = degrees[0] * int(last.rational)
        else:
            continue
        if degree <= _HIGHEST_DEGREE:
            atoms[node] = parts[0][0], degree, sum(count for _, _, count in parts)
    return {
        node: atom
        for node, (atom, _, count) in atoms.items()
        if count > 1 and node.name in ("+", "-", "*") and all(arg.variables for arg in node.args)
    }


@lru_cache(maxsize=128)
def continuation(root: Node, is_careful: bool = False) -> Continuation:
    """Return a tree made ready for many boxes."""
    return Continuation(root, is_careful)


class Bounds:
    """The balls of all of a tree's nodes on one box."""

    def __init__(self, tree: Continuation, box: Mapping[str, acb]) -> None:
        self._tree, self._box = tree, box
        program = tree.program
        values = self.values = dict(program.constants())
        self.complex = {node for node, value in values.items() if not value.imag.is_zero()}
        for leaf in program.leaves:
            values[leaf] = box[leaf.data]
        self._polar: dict[Node, Polar | None] = {}
        self._chosen: dict[Node, Node] = {}
        for node, function, method in tree.steps:
            args = [values[arg] for arg in node.args]
            if method is None:
                values[node] = function(*args)
                # A product that is exactly zero is real, as where an indicator is a factor.
                if not self.complex.isdisjoint(node.args) and not values[node].is_zero():
                    self.complex.add(node)
                continue
            if not self.complex.isdisjoint(node.args):
                self.complex.add(node)
            is_defined = node.name == "_where" or all(map(acb.is_finite, args))
            values[node] = method(self, node, function, args) if is_defined else NAN
        self.value, self.is_real = values[tree.root], tree.root not in self.complex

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

    def _centred(self, node: Node, function: Callable[..., acb], args: list[acb]) -> acb:
        """Take a polynomial about the centre of its variable's ball, if that is tighter."""
        plain, (polynomial, atom) = function(*args), self._tree.polynomial(node)
        centre = self.values[atom].mid()
        centred = polynomial(acb_poly([centre, 1]))(self.values[atom] - centre)
        return centred if centred.rad() < plain.rad() else plain

    def _quotient(self, node: Node, _: Callable[..., acb], args: list[acb]) -> acb:
        value = args[0] / args[1]
        return value if value.is_finite() else args[0] * self._whole_power(node.args[1], -1)

    def _integer_power(self, node: Node, function: Callable[..., acb], args: list[acb]) -> acb:
        n = int(node.args[1].data)
        value = function(*args) if abs(n) <= _LARGEST_PRODUCT else NAN
        return value if value.is_finite() else self._whole_power(node.args[0], n)

    def _by_logarithm(self, node: Node, _: Callable[..., acb], args: list[acb]) -> acb:
        log = self._log(self._tree.cuts[node][0], node)
        if node.name != "^":
            return log
        log *= args[1]
        self._polar[node] = (1, log)
        return _exp(log) if log.is_finite() else log

    def _exponential(self, node: Node, _: Callable[..., acb], args: list[acb]) -> acb:
        is_loose = self._tree.is_careful and args[0].rad() > 1
        return _exp(self._tightened(node.args[0]) if is_loose else args[0])

    def _function(self, node: Node, function: Callable[..., acb], args: list[acb]) -> acb:
        for cut in self._tree.cuts.get(node, ()):
            if not cut.variables and is_off_real_domain(self.values[cut]):
                self.complex.add(node)
            elif cut.variables and not self._is_off_cut(cut):
                return NAN
        if node.name in ("sin", "cos", "sinh", "cosh"):
            return function(*args)
        accuracy = max(min(arg.rel_accuracy_bits() for arg in args), 0)
        if accuracy > ctx.prec // 2:
            return function(*args)
        value = self._on_wide_ball(node, function, args, accuracy)
        if self._tree.is_careful and not value.is_finite():
            return self._on_wide_ball(node, function, list(map(self._tightened, node.args)), 0)
        return value

    def _on_wide_ball(
        self, node: Node, function: Callable[..., acb], args: list[acb], accuracy: int
    ) -> acb:
        """Return the narrowest of a few bounds on a special function."""
        is_slow = node.name == "_zeta" or (node.name == "polylog" and accuracy < _VERY_WIDE_BITS)
        # With few bits Arb turns sooner to its asymptotic series, which do not cancel.
        with working_precision(_WIDE_BITS + accuracy):
            found = [WIDE[node.name](*args)] if node.name in WIDE and not node.data else []
            if not (found and found[0].is_finite() and is_slow):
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
        if not (bounds.is_real and value.imag.is_zero()):
            return NAN
        return value + (box - centre) * bounds.value  # Lemma 7.2: Taylor's formula with one term

    def _where(self, node: Node, _function: Callable[..., acb], _args: list[acb]) -> acb:
        if (sign := self._sign(node.args[0])) is None:
            return NAN
        chosen = self._chosen[node] = node.branch(sign)
        self.complex.discard(node)
        if chosen in self.complex:
            self.complex.add(node)
        return self.values[chosen]

    def _real_step(self, node: Node, _: Callable[..., acb], args: list[acb]) -> acb:
        name, arg, x = node.name, node.args[0], args[0]
        self.complex.discard(node)
        if arg in self.complex:
            if name == "abs" and (polar := self._surely_polar(arg)) is not None:
                self._polar[node] = (1, log := _continued_parts(polar[1])[0])
                return log.exp()
            real, imaginary = _continued_parts(x)
            return {"re": real, "im": imaginary}.get(name, NAN)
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
        return disc(self.values[base].abs_upper() ** n) if n > 0 else NAN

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
        if name in _NEARLY_LINEAR and abs(x) < 0.5:
            # Lemma 7.2: f(x)/x lies within |x| of 1.
            first = self._polar_form(node.args[0], depth)
            return first and (first[0], first[1] + (1 + disc(abs(x))).log())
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
        is_whole_power = name == "^" and not self._tree.cuts.get(node)
        if not (is_whole_power or name in ARITHMETIC):
            return None
        if (first := self._polar_form(node.args[0], depth)) is None:
            return None
        if is_whole_power:
            n = int(node.args[1].data)
            return first[0] ** (n % 2), first[1] * n
        if (second := self._polar_form(node.args[1], depth)) is None:
            return None
        if name in ("*", "/"):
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
