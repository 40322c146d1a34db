"""The sign of a formula in the order n and a variable x, after what its terms share is cancelled.

Powers such as x^n and Gamma functions of n are taken out as factors of known sign (Lemma 22.8). For
hypergeometric terms, what is left is a polynomial in n, whose sign ranges/ can decide.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, reduce
from itertools import product, starmap
from typing import NamedTuple

from flint import fmpz
from gmpy2 import mpq
from gmpy2 import sign as sign_of

from ..formulas.balls import Program, ball_of
from ..formulas.calculus import derivative, guards
from ..formulas.exact import normal_form, substitute
from ..formulas.identities import proved_rational
from ..formulas.intervals import extreme_of
from ..formulas.summation.forms import linear
from ..formulas.table import STEPS
from ..formulas.tree import ONE, ZERO, Binder, Node, constant, fold, make, variable, walk
from ..number import InputError, TooCostly, Undecided, budget, checkpoint, working_precision
from ..number.resources import current_budget, spent
from ..ranges.cells import Box, Point, Side
from ..ranges.signs import negative_point

Monomial = frozenset[tuple[Node, int]]

_UNIT: Monomial = frozenset()
_E, _PI, _MINUS_ONE = make("exp", ONE), make("pi"), constant(-1)
_CLEAR_OF_ZERO = mpq(1, 2**80)  # proved: any positive number serves
_LONGEST_SHIFT = 32  # tuned: Gamma functions further apart are not written in terms of each other
_SAMPLE_BITS = 320  # tuned: for the cancellation at the farthest sample
_OFFSETS = (0, 1, 2, 5, 30, 1001, 10**6, 10**12 + 1)  # tuned: the orders that are sampled
_SHARE_OF_BUDGET = 0.05  # tuned: for one inequality, since another may serve


class Product(NamedTuple):
    """A rational times powers base^(exponent × monomial), by (base, monomial)."""

    coefficient: mpq
    powers: Mapping[tuple[Node, Monomial], mpq] = {}

    def times(self, other: "Product") -> "Product":
        """Return the product of two."""
        coefficient, powers = self.coefficient * other.coefficient, dict(self.powers)
        for key, exponent in other.powers.items():
            powers[key] = powers.get(key, 0) + exponent
            if key[0] is _MINUS_ONE:
                powers[key] %= 2
        if powers.pop((_MINUS_ONE, _UNIT), 0):
            coefficient = -coefficient
        return Product(coefficient, {key: q for key, q in powers.items() if q and coefficient})

    def tree(self) -> Node:
        """Return it as a formula, with small whole powers multiplied out."""
        exponents, total = dict[Node, Node](), constant(self.coefficient)
        for (base, monomial), q in self.powers.items():
            exponents[base] = exponents.get(base, ZERO) + q * _monomial(monomial)
        for base, exponent in exponents.items():
            if 0 < (count := exponent.integer or 0) < _LONGEST_SHIFT:
                total = math.prod([base] * count, start=total)
            else:
                total *= make("exp", exponent) if base is _E else base**exponent
        return total


class OrderRegion:
    """Real values of the variables in a box. A formula need only be right at whole `index`."""

    def __init__(self, sides: Box, index: str = "", positive: str = "") -> None:
        self.sides, self._index = dict(sides), index
        self.failed_points: list[Point] = []  # where an inequality was false
        self.failures = 0  # inequalities that could not be decided
        self._is_in_slope = False  # then only easy inequalities are tried
        self._signed = {_MINUS_ONE}  # the bases that may be negative
        self._positive = {_E, variable(positive)}
        self._gammas: dict[tuple[Node, mpq], mpq] = {}
        self._serials: dict[Node, int] = {}
        self.factor, self._decided = cache(self._factor), cache(self._decide)
        axes = [self._samples(name, side) for name, side in self.sides.items()]
        self._points = [dict(zip(self.sides, at, strict=True)) for at in product(*axes)]

    def seen_signs(self, tree: Node) -> set[int]:
        """Return the signs that a formula certainly takes at a few points."""
        program = Program(tree)
        with working_precision(_SAMPLE_BITS):
            values = (program({v: ball_of(x) for v, x in at.items()}) for at in self._points)
            return {1 if v.real > 0 else -1 for v in values if v.real > 0 or v.real < 0}

    def holds(self, *trees: Node) -> bool:
        """Tell whether formulas are all proved not to be negative."""
        if any(-1 in self.seen_signs(tree) for tree in trees):
            return False
        return all(self.sign(tree) in (0, 1) for tree in trees)

    def sign(self, tree: Node) -> int | None:
        """Return 1 if a formula is proved >= 0, -1 if <= 0, and 0 if it is zero."""
        found = self.factor(tree)
        for (base, _), q in found.powers.items():
            # An even power is not negative, provided that the base is real.
            if base in self._signed and (q % 2 or self._decided(base * base) != 1):
                return None
        return int(sign_of(found.coefficient))

    def split(self, tree: Node) -> tuple[Node, list[Node]]:
        """Return a formula's factors whose sign changes with the index, and the rest's modulus."""
        found, moving = self.factor(tree), []
        rest = Product(found.coefficient)
        for key, q in found.powers.items():
            power = Product(mpq(1), {key: q})
            if key[0] in self._signed and self._index in power.tree().variables:
                moving.append(power.tree())
            else:
                rest = rest.times(power)
        return self._modulus(rest).tree(), moving

    def hypergeometric(self, ratio: Node) -> tuple[Node, list[mpq], list[mpq]] | None:
        """Return z, and each rational a and b, of a formula z Π (n + a) / Π (n + b)."""
        found, upper, lower = self.factor(ratio), list[mpq](), list[mpq]()
        z = Product(found.coefficient)
        for (base, monomial), q in found.powers.items():
            power = Product(mpq(1), {(base, monomial): q})
            if self._index in power.tree().variables:
                line = linear(base, self._index)
                slope, shift = (part.rational for part in line) if line else (None, None)
                if monomial or q.denominator > 1 or not slope or shift is None:
                    return None
                (upper if q > 0 else lower).extend([shift / slope] * int(abs(q)))
                power = Product(slope ** int(q))
            z = z.times(power)
        return z.tree(), upper, lower

    def is_real(self, tree: Node) -> bool:
        """Tell whether a formula is proved real wherever it is defined."""
        nodes = list(walk(tree))
        cuts = (cut for node in nodes if node.args for cut in guards(node)[0])
        return make("I") not in nodes and self.holds(*cuts)

    def is_regular(self, tree: Node, name: str) -> bool:
        """Tell whether no pole, branch point or jump of a formula moves with one variable."""
        return all(self._is_regular_node(node, name) for node in self._moving(tree, name))

    def may_have_pole(self, tree: Node, name: str) -> bool:
        """Tell whether a pole or a branch point may move with one variable."""
        functions = (node for node in self._moving(tree, name) if node.name not in STEPS)
        return not all(self._is_regular_node(node, name) for node in functions)

    def may_jump(self, tree: Node, name: str) -> bool:
        """Tell whether a formula may be discontinuous in one variable, where it has a value."""

        def jumps(node: Node) -> bool:
            if node.name == "^" and name in node.args[1].variables:  # 0^0 is 1
                return not (self.is_nonzero(node.args[0]) or self._is_positive(node.args[1]))
            if node.name in STEPS:
                return not self.is_regular(node, name)
            return isinstance(node.name, Binder)

        return any(map(jumps, self._moving(tree, name)))

    def _moving(self, tree: Node, name: str) -> Iterator[Node]:
        """Yield the functions that hold a variable, but for abs, min and max."""
        for node in walk(self._resolved(tree)):
            is_kink = node.name == "abs" or (node.name == "_where" and extreme_of(node))
            if node.args and name in node.variables and not is_kink:
                yield node

    def _is_regular_node(self, node: Node, name: str) -> bool:
        if node.name == "rf" and self._is_whole(node.args[1]) and self.holds(node.args[1]):
            return True
        cuts, poles = guards(node)
        if node.name == "^" and cuts:
            base, exponent = node.args
            # A zero of the base does no harm, but for 0^0 where both parts move.
            both_move = name in base.variables and name in exponent.variables
            is_harmless = self._is_positive if both_move else self.holds
            if (self._is_whole(exponent) or self.holds(base)) and is_harmless(exponent):
                return True
            if name == self._index and not self.is_nonzero(base):
                return False
            cuts, poles = ([], cuts) if self._is_whole(exponent) else (cuts, [])
        is_real = all(self.holds(cut) for cut in cuts if name in cut.variables)
        return is_real and all(self.is_nonzero(guard, name) for guard in (*cuts, *poles))

    def _samples(self, name: str, side: Side) -> list[Node]:
        if name == self._index and isinstance(side.low, Node):
            return [side.low + offset for offset in _OFFSETS]
        return list(map(constant, side.grid(7)))

    def _is_whole(self, tree: Node) -> bool:
        form = _exponent(tree)
        atoms = {(atom, n > 0) for monomial in form for atom, n in monomial}
        is_in_index = atoms <= {(variable(self._index), True)}
        return is_in_index and all(q.denominator == 1 for q in form.values())

    def _is_positive(self, tree: Node) -> bool:
        return self.sign(tree) == 1 and self.is_nonzero(tree)

    def is_nonzero(self, tree: Node, name: str | None = None) -> bool:
        """Tell whether a formula has no zero, but in factors that are free of a variable."""
        found = self.factor(tree)
        bases = (base for base, _ in found.powers if name is None or name in base.variables)
        return found.coefficient != 0 and all(
            base in self._positive or base.rational or self._decided(base - _CLEAR_OF_ZERO) == 1
            for base in bases
        )

    def _resolved(self, tree: Node) -> Node:
        """Return a formula without the choices that are the same on the whole region."""

        def step(node: Node, args: list[Node]) -> Node:
            node = make(node.name, *args, data=node.data)
            if node.name != "_where" or (sign := self.sign(args[0])) is None:
                return node
            is_clear = sign == 0 or extreme_of(node) or self.is_nonzero(args[0])
            return node.branch(sign) if is_clear else node

        return fold(tree, step)

    def _factor(self, tree: Node) -> Product:
        """Write a formula as a product. `factor` is this with a cache."""
        checkpoint("the bound")
        name, args = tree.name, tree.args
        if name == "number":
            return Product(tree.data)
        if name in ("+", "-"):
            return self._sum(tree)
        if name == "*":
            return self.factor(args[0]).times(self.factor(args[1]))
        if name == "/":
            return self.factor(args[0]).times(self._power(args[1], _MINUS_ONE))
        if name == "^" and self.is_real(args[1]):
            return self._power(*args)
        if name == "exp" and self.is_real(args[0]):
            return _product(mpq(1), starmap(self._exp, _exponent(args[0]).items()))
        if name == "abs":
            return self._modulus(self.factor(args[0]))
        if name == "_where" and (chosen := self._resolved(tree)).name != "_where":
            return self.factor(chosen)
        if name == "cos" and self._is_whole(turns := args[0] / _PI):
            return self._power(_MINUS_ONE, turns)
        if name in ("gamma", "rgamma") and not tree.data and self._is_positive(args[0]):
            return self._gamma(args[0], 1 if name == "gamma" else -1)
        if name == "rf" and not tree.data:
            x, count = args
            if self._is_whole(count) and self._index in x.variables and self.holds(-x):
                reflected = make("rf", self._canonical(1 - x - count), count)
                return self.factor(_MINUS_ONE**count * reflected)
            if self._is_positive(x + count):
                return self.factor(make("gamma", x + count) * make("rgamma", x))
        return self._atom(make(name, *map(self._canonical, args), data=tree.data))

    def _atom(self, tree: Node) -> Product:
        """Return a formula as one factor, whose base is not negative if its sign is known."""
        sign = self._decided(tree)
        if sign == 0:
            return Product(mpq(0))
        if sign is None:
            self._signed.add(tree)
        base = self._canonical(-tree) if sign == -1 else tree
        return Product(mpq(sign or 1), {(base, _UNIT): mpq(1)})

    def _modulus(self, found: Product) -> Product:
        total = Product(abs(found.coefficient))
        for (base, monomial), q in found.powers.items():
            if base is not _MINUS_ONE:
                size = make("abs", base) if base in self._signed else base
                total = total.times(Product(mpq(1), {(size, monomial): q}))
        return total

    def _power(self, base: Node, exponent: Node) -> Product:
        found, form = self.factor(base), _exponent(exponent)
        is_signed = found.coefficient < 0 or any(b in self._signed for b, _ in found.powers)
        if found.coefficient == 0 and self._is_positive(exponent):
            return found
        if found.coefficient == 0 or (is_signed and not self._is_whole(exponent)):
            return self._atom(make("^", base, exponent))
        if exponent.rational in range(-_LONGEST_SHIFT, _LONGEST_SHIFT):
            total, powers = Product(found.coefficient ** int(exponent.data)), found.powers
        else:
            total, powers = Product(mpq(1)), _primes(found.coefficient).times(found).powers
            if found.coefficient < 0:
                total = total.times(Product(mpq(1), {(_MINUS_ONE, m): q for m, q in form.items()}))
        for (part, monomial), q in powers.items():
            raised = _exponent(q * _monomial(monomial) * exponent)
            total = total.times(Product(mpq(1), {(part, m): c for m, c in raised.items()}))
        return total

    def _exp(self, monomial: Monomial, q: mpq) -> Product:
        for atom, n in monomial:
            if atom.name == "log" and n == 1 and self._is_positive(atom.args[0]):
                return self._power(atom.args[0], q * _monomial(monomial - {(atom, n)}))
        return Product(mpq(1), {(_E, monomial): q})

    def _gamma(self, argument: Node, exponent: int) -> Product:
        """Return Γ of a positive argument, in terms of the first one seen a whole step away."""
        shift = normal_form(argument).get(_UNIT, mpq(0))
        moving = self._canonical(argument - shift)
        first = self._gammas.setdefault((moving, shift % 1), shift)
        if abs(shift - first) > _LONGEST_SHIFT:
            first = shift
        self._positive.add(base := make("gamma", moving + first))
        total = Product(mpq(1), {(base, _UNIT): mpq(exponent)})
        way = constant(exponent if shift > first else -exponent)
        for step in range(int(abs(shift - first))):
            total = total.times(self._power(moving + (min(shift, first) + step), way))
        return total

    def _sum(self, tree: Node, passes: int = 2) -> Product:
        """Take out the least power of each base, and multiply out the rest."""
        form = normal_form(tree)
        if frozenset({(tree, 1)}) in form:  # too long to multiply out
            sign = Product(mpq(1 if tree.name == "+" else -1))
            terms = [self.factor(tree.args[0]), sign.times(self.factor(tree.args[1]))]
        else:
            terms = [
                _product(q, (self._power(a, constant(n)) for a, n in m)) for m, q in form.items()
            ]
        if len(terms := [term for term in terms if term.coefficient]) < 2:
            return terms[0] if terms else Product(mpq(0))
        least = self._least_powers(terms)
        inverse = Product(mpq(1), {key: -q for key, q in least.items()})
        rest = self._canonical(sum((term.times(inverse).tree() for term in terms), ZERO))
        common = Product(mpq(1)).times(Product(mpq(1), least))
        if passes and rest is not self._canonical(tree):
            is_sum = rest.name in ("+", "-")
            return common.times(self._sum(rest, passes - 1) if is_sum else self.factor(rest))
        scale = abs(min(normal_form(rest).items(), key=self._order, default=(0, mpq(1)))[1])
        return common.times(Product(scale)).times(self._atom(self._canonical(rest / scale)))

    def _least_powers(self, terms: list[Product]) -> dict[tuple[Node, Monomial], mpq]:
        """Return what can be taken out of a sum without making a pole that no term has."""
        keys = dict.fromkeys(key for term in terms for key in term.powers)
        least = {key: min(term.powers.get(key, mpq(0)) for term in terms) for key in keys}
        for base in dict.fromkeys(base for (base, _), q in least.items() if q < 0):
            own = {key: q for key, q in least.items() if key[0] is base}
            if any(all(term.powers.get(key, 0) == q for key, q in own.items()) for term in terms):
                continue
            # Lemma 22.8: 1/x does not come out of x^(n - 1) + w, which would hide w at x = 0.
            exponent = sum((q * _monomial(monomial) for (_, monomial), q in own.items()), ZERO)
            if not (self.is_nonzero(base) or self.holds(exponent)):
                least = {key: q for key, q in least.items() if key not in own}
        return least

    def _order(self, term: tuple[Monomial, mpq]) -> list[tuple[int, int]]:
        return sorted((self._serials.setdefault(a, len(self._serials)), n) for a, n in term[0])

    def _canonical(self, tree: Node) -> Node:
        """Return one tree for all that are the same polynomial in their parts."""
        terms = sorted(normal_form(tree).items(), key=self._order)
        return sum((q * _monomial(monomial) for monomial, q in terms), ZERO)

    def _decide(self, tree: Node) -> int | None:
        seen = self.seen_signs(tree)
        if not seen and proved_rational(tree) == 0:
            return 0
        if len(seen) == 2:
            return None
        return next((sign for sign in seen or (1, -1) if self._proves(sign * tree)), None)

    def _proves(self, tree: Node) -> bool:
        """Prove a formula >= 0 at all real points: at an end in x if it is monotone there."""
        sides = {name: side for name, side in self.sides.items() if name in tree.variables}
        if not sides:
            with working_precision(_SAMPLE_BITS):
                return bool(ball_of(tree).imag.is_zero() and ball_of(tree).real > 0)
        names = {node.name for node in walk(tree) if node.variables}
        if "rf" in names:
            return False  # it has poles or zeros here, or it would be a quotient of Gamma functions
        if len(sides) == 2 and self._index and not names <= {"variable", "+", "-", "*"}:
            if self._is_in_slope:
                return False
            for name in reversed(sides):
                if (end := self._lowest_end(tree, name)) is not None:
                    return self.holds(substitute(tree, {name: end}))
        if self._index in sides and self._is_algebraic(tree):
            return self._at_infinity(tree)
        seconds = current_budget().seconds
        try:
            with budget(seconds=min(seconds, spent() + _SHARE_OF_BUDGET * seconds)):
                point = negative_point([tree], sides)
        except (Undecided, TooCostly, InputError):
            self.failures += 1
            return False
        if point is not None:
            self.failed_points.append(point)
        return point is None

    def _is_algebraic(self, tree: Node) -> bool:
        """Tell whether n occurs only in sums, products and the bases of powers."""
        moving = (node for node in walk(tree) if node.args and self._index in node.variables)
        return all(
            node.name in ("+", "-", "*", "/")
            or (node.name == "^" and self._index not in node.args[1].variables)
            for node in moving
        )

    def _lowest_end(self, tree: Node, name: str) -> Node | None:
        """Return the end that decides a sum's sign, if a quotient is monotone (Lemma 22.8)."""
        terms = [_monomial(monomial) for monomial, q in normal_form(tree).items() if q > 0]
        side, x = self.sides[name], variable(name)
        for divisor in (ONE, *terms[:1]):
            slope = derivative(tree, name) * divisor - tree * derivative(divisor, name)
            if name == self._index and any(node.name == "cos" for node in walk(tree, slope)):
                return None  # this is factored as at whole n, but the slope is needed between
            if len(self.seen_signs(slope)) != 1:
                continue
            if not self.is_regular(tree, name) or self.may_jump(tree, name):
                return None
            self._is_in_slope = True
            end = {1: side.low, -1: side.high}.get(self.sign(slope) or 0)
            bases = {base for base, _ in self.factor(divisor).powers}
            if end is not ZERO and x not in self._signed:
                bases.discard(x)  # a zero at the other end does no harm
            is_valid = self.sign(divisor) == 1 and all(map(self.is_nonzero, bases))
            self._is_in_slope = False
            if is_valid and isinstance(end, Node):
                return end
        return None

    def _at_infinity(self, tree: Node) -> bool:
        """Put n = 1/u + c, so that the range is finite, and cancel the powers of u."""
        low = self.sides[self._index].low
        assert isinstance(low, Node)
        shift = min(low.data - 1, 0)
        sides = self.sides | {self._index: Side(ZERO, 1 / (low - shift))}
        region = OrderRegion(sides, positive=self._index)
        is_proved = region.holds(substitute(tree, {self._index: 1 / variable(self._index) + shift}))
        for point in region.failed_points:
            if (u := point.get(self._index, ZERO)) is not ZERO:
                self.failed_points.append(point | {self._index: 1 / u + shift})
        self.failures += region.failures
        return is_proved


def _product(coefficient: mpq, factors: Iterable[Product]) -> Product:
    return reduce(Product.times, factors, Product(coefficient))


def _exponent(tree: Node) -> dict[Monomial, mpq]:
    """Return an exponent as a polynomial, with squares such as (n + 1)^2 multiplied out."""

    def step(node: Node, args: list[Node]) -> Node:
        if node.name == "^" and args[1].rational in (2, 3, 4):
            return math.prod([args[0]] * int(args[1].data), start=ONE)
        return make(node.name, *args, data=node.data)

    return normal_form(fold(tree, step))


def _monomial(monomial: Monomial) -> Node:
    total = ONE
    for atom, n in sorted(monomial, key=lambda item: id(item[0])):
        for _ in range(abs(n)):
            total = total * atom if n > 0 else total / atom
    return total


def _primes(q: mpq) -> Product:
    """Return a rational's modulus as powers, so that 4^n and (1/2)^n have one base."""
    powers = {}
    for number, sign in ((abs(q.numerator), 1), (q.denominator, -1)):
        is_short = number.bit_length() < 64
        for prime, count in fmpz(int(number)).factor() if is_short else [(number, 1)]:
            powers[constant(int(prime)), _UNIT] = mpq(sign * count)
    return Product(mpq(1), powers)
