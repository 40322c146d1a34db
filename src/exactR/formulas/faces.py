"""Changes of variable that remove a singularity from a face or a corner of a box (Lemma 7.12)."""

import math
from itertools import product
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx
from gmpy2 import mpq

from ..algebra import products
from ..number import to_fmpq, to_mpq
from ..number.rationals import is_whole
from .exact import rewrite, substitute
from .regions import Ranges, Region, factors, renamed
from .tree import ONE, ZERO, Node, constant, variable, walk

_Ratio = tuple[fmpq_mpoly, fmpq_mpoly]

_HIGHEST_DEGREE = 8  # tuned: of a polynomial that is searched for factors
_HIGHEST_ROOT = 12  # tuned: a higher one makes the new integrand too steep


class _Ratios:
    """The parts of a tree that are ratios of polynomials, and the box's rational faces."""

    def __init__(self, tree: Node, ranges: Ranges) -> None:
        ring = fmpq_mpoly_ctx.get(("x", len(ranges)))
        gens, one = dict(zip(ranges, ring.gens(), strict=True)), ring.constant(1)
        self.known: dict[Node, _Ratio] = {variable(axis): (gen, one) for axis, gen in gens.items()}
        for node in walk(tree):
            if node.name == "number":
                self.known[node] = (one * to_fmpq(node.data), one)
            elif node.args and (ratio := _ratio(node, self.known)):
                self.known[node] = ratio
        self._ranges = ranges
        self._faces = {
            _distance(axis, end, sign): sign * (gens[axis] - to_fmpq(end.rational))
            for axis, ends in ranges.items()
            for sign, end in zip((1, -1), ends, strict=True)
            if isinstance(end, Node) and end.rational is not None
        }

    def split(self, node: Node) -> tuple[dict[Node, int], _Ratio]:
        """Return the powers of the distances to the faces in a known part, and what is left."""
        (above, below), powers = self.known[node], {}
        for distance, polynomial in self._faces.items():
            (above, count), (below, less) = (_divided_out(p, polynomial) for p in (above, below))
            if count != less:
                powers[distance] = count - less
        return powers, (above, below)

    def apart(self, base: Node, exponent: Node) -> tuple[dict[Node, Node], Node] | None:
        """Write a power as powers of distances times the rest, if it has any such factor."""
        if base not in self.known or not (parts := self.split(base))[0]:
            return None
        above, below = (_written(polynomial, self._ranges) for polynomial in parts[1])
        # Lemma 7.12: a positive factor comes out of a principal power.
        return {d: count * exponent for d, count in parts[0].items()}, (above / below) ** exponent


def with_edge_factors(tree: Node, ranges: Ranges) -> Node:
    """Take the distances to the faces of a box out of each power of a rational function."""
    ratios, changes = _Ratios(tree, ranges), {}
    for node in walk(tree):
        if node.name == "^" and (parts := ratios.apart(*node.args)):
            distances = math.prod((d**power for d, power in parts[0].items()), start=ONE)
            changes[node] = substitute(distances * parts[1], {})
    return _cancelled(rewrite(tree, changes), ranges)


def _cancelled(tree: Node, ranges: Ranges) -> Node:
    """Join the powers of each distance, if a factor is infinite on a face."""
    ratios, rest, is_unbounded = _Ratios(tree, ranges), ONE, False
    powers: dict[Node, Node] = {}
    for node, sign in factors(tree):
        base, exponent = node.args if node.name == "^" else (node, ONE)
        if exponent.rational is not None and (parts := ratios.apart(base, exponent)):
            node = parts[1]
            for distance, power in parts[0].items():
                signed = substitute(sign * power, {})
                is_unbounded |= signed.data < 0
                powers[distance] = powers.get(distance, ZERO) + signed
        rest = rest * node if sign > 0 else rest / node
    if not is_unbounded:
        return tree
    joined = {distance: substitute(power, {}) for distance, power in powers.items()}
    kept = (distance**power for distance, power in joined.items() if power is not ZERO)
    return substitute(math.prod(kept, start=rest), {})


def pyramids(tree: Node, ranges: Ranges) -> list[Region]:
    """Cut a box at a corner where a divisor or a root is zero, and open that corner into a face."""
    sides: list[Any] = [[constant(end).rational for end in ends] for ends in ranges.values()]
    if any(None in ends for ends in sides):
        return []
    ratios = _Ratios(tree, ranges)
    singular = [
        polynomial
        for node in walk(tree)
        if (base := _singular_base(node)) and base in ratios.known
        for polynomial in ratios.split(base)[1]
        if all(polynomial.degrees())
    ]
    for spans in product(*((ends, ends[::-1]) for ends in sides)):
        corner = [to_fmpq(near) for near, _ in spans]
        if any(polynomial(*corner) == 0 for polynomial in singular):
            return [_pyramid(tree, dict(zip(ranges, spans, strict=True)), axis) for axis in ranges]
    return []


def _pyramid(tree: Node, spans: dict[str, tuple[mpq, mpq]], longest: str) -> Region:
    """Return the part of a box in which one variable is the furthest from a corner.

    Each span runs from the corner's coordinate to the other end of its range.
    """
    corner = ", ".join(f"{axis} = {near}" for axis, (near, _) in spans.items())
    names = {axis: f"{axis}'s share of that distance" for axis in spans}
    names[longest] = f"the distance from ({corner})"
    t = variable(names[longest])
    # Lemma 7.12: the shares of the sides are t and t s, and the volume's element has t^(d - 1).
    shares = {axis: t if axis == longest else t * variable(names[axis]) for axis in spans}
    points = {a: constant(far - near) * shares[a] + near for a, (near, far) in spans.items()}
    volume = constant(abs(math.prod(far - near for near, far in spans.values())))
    changed = substitute(tree, points) * volume * t ** (len(spans) - 1)
    return substitute(changed, {}), dict.fromkeys(names.values(), (ZERO, ONE))


def _singular_base(node: Node) -> Node | None:
    """Return the argument at whose zeros a quotient or a power is not smooth."""
    if node.name == "^" and (n := node.args[1].rational) is not None and not is_whole(n):
        return node.args[0]
    return node.args[1] if node.name == "/" else None


def without_edge_roots(tree: Node, ranges: Ranges) -> Region:
    """Make whole the rational powers of the distances to the faces of a finite box."""
    for axis, ends in list(ranges.items()):
        low, high = map(constant, ends)
        edges = _distance(axis, low, 1), _distance(axis, high, -1)
        roots = [
            [n for n in walk(tree) if n.name == "^" and n.args[0] is edge and n.args[1].rational]
            for edge in edges
        ]
        q, r = (math.lcm(*(int(n.args[1].data.denominator) for n in nodes)) for nodes in roots)
        if not 1 < max(q, r) <= _HIGHEST_ROOT:
            continue
        u = variable(name := f"a stretched {axis}")
        # Lemma 7.12: x = low + w u^q, with w = (high - low) / (u^q + (1 - u)^r).
        w = (high - low) / (u**q + (1 - u) ** r)
        rest, powers = ONE, [constant(q - 1), constant(r - 1)]
        changes, outside = {variable(axis): low + w * u**q}, ZERO
        sides = {node: side for side in (0, 1) for node in roots[side]}
        for node, side in sides.items():
            whole = (u, 1 - u)[side] ** ((q, r)[side] * node.args[1])
            changes[node] = whole * w ** node.args[1]
        for node, sign in factors(tree):
            if node in sides:
                powers[sides[node]] += sign * (q, r)[sides[node]] * node.args[1]
                outside += sign * node.args[1]
            else:
                rest = rest * node if sign > 0 else rest / node
        stretch = u ** powers[0] * (1 - u) ** powers[1] * (q + (r - q) * u) / (high - low)
        tree = rewrite(rest, changes) * (stretch * w ** (outside + 2))
        ranges = renamed(ranges, axis, name)
    return tree, ranges


def _distance(axis: str, end: Node, sign: int) -> Node:
    return variable(axis) - end if sign > 0 else end - variable(axis)


def _ratio(node: Node, known: dict[Node, _Ratio]) -> _Ratio | None:
    """Return a node as a ratio of polynomials of low degree, if its arguments are such."""
    if node.name not in ("+", "-", "*", "/", "^") or not all(arg in known for arg in node.args):
        return None
    (a, b), (c, d) = (known[arg] for arg in node.args)
    times = products.product
    if node.name == "^":
        if (n := node.args[1].rational) is None or n not in range(_HIGHEST_DEGREE + 1):
            return None
        above, below = products.power(a, int(n)), products.power(b, int(n))
    elif node.name in ("*", "/"):
        above, below = (
            (times(a, c), times(b, d)) if node.name == "*" else (times(a, d), times(b, c))
        )
    else:
        above, below = times(a, d) + times(b, c if node.name == "+" else -c), times(b, d)
    is_low = max(above.total_degree(), below.total_degree()) <= _HIGHEST_DEGREE
    return (above, below) if is_low and not (above.is_zero() or below.is_zero()) else None


def _divided_out(polynomial: fmpq_mpoly, factor: fmpq_mpoly) -> tuple[fmpq_mpoly, int]:
    count = 0
    while not polynomial.is_zero() and (parts := divmod(polynomial, factor))[1].is_zero():
        polynomial, count = parts[0], count + 1
    return polynomial, count


def _written(polynomial: fmpq_mpoly, ranges: Ranges) -> Node:
    total = ZERO
    for degrees, coefficient in polynomial.terms():
        powers = (variable(axis) ** int(n) for axis, n in zip(ranges, degrees, strict=True))
        total += math.prod(powers, start=constant(to_mpq(coefficient)))
    return total
