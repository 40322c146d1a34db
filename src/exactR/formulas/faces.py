"""Singular faces and corners of a box: Jacobi weights, and Duffy's transformation (Lemma 7.12).

The cones of quadrature/box.py can bound most of these, but 5 to 50 times more slowly.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, product

from flint import fmpq_mpoly, fmpq_mpoly_ctx
from gmpy2 import mpq

from ..algebra import products
from ..number import to_fmpq, to_mpq
from .exact import is_total, rewrite, substitute
from .regions import Ranges, Region, factors, is_rational_step, is_root, product_of
from .table import STEPS
from .tree import ONE, ZERO, Node, constant, make, variable, walk

Face = tuple[str, int]  # an axis, and 0 for its lower end or 1 for its upper one
_Ratio = tuple[fmpq_mpoly, fmpq_mpoly]

_HIGHEST_DEGREE = 12  # tuned: of a polynomial that is searched for factors, against its cost
_HIGHEST_ROOT = 12  # tuned: a higher one makes the new integrand too steep
_MOST_ATOMS = 12  # tuned: other parts that count as a polynomial's variables, against its cost


def distance(axis: str, end: Node, side: int) -> Node:
    """Return the distance to a face."""
    return end - variable(axis) if side else variable(axis) - end


class JacobiWeights:
    """The factors of a tree that are fractional powers of the distances to the faces.

    Each `exponents[face]` lies in (-1, 0). What is left of the power is whole, and so smooth.
    """

    def __init__(self, tree: Node, ranges: Ranges) -> None:
        faces = _faces(ranges)
        self._distances = {face: node for node, face in faces.items()}
        self._factors, self._powers = factors(tree), dict[Face, mpq]()
        for node, sign in self._factors:
            base, exponent = _as_power(node)
            if base in faces:
                self._powers[faces[base]] = self._powers.get(faces[base], 0) + sign * exponent
        self.exponents = {
            face: power - math.ceil(power)
            for face, power in self._powers.items()
            if power > -1 and power.denominator > 1
        }
        self._trees: dict[tuple[Face, ...], Node] = {}

    def without(self, faces: Iterable[Face]) -> Node:
        """Return the tree divided by the weights of some faces."""
        if (key := tuple(faces)) not in self._trees:
            whole = {self._distances[face]: math.ceil(self._powers[face]) for face in key}
            rest = product_of(part for part in self._factors if _as_power(part[0])[0] not in whole)
            self._trees[key] = math.prod((d ** int(n) for d, n in whole.items()), start=rest)
        return self._trees[key]


class _Ratios:
    """The parts of a tree that are ratios of polynomials in the variables and the other parts."""

    def __init__(self, tree: Node, ranges: Ranges) -> None:
        nodes = list(walk(tree))
        others = [node for node in reversed(nodes) if _is_atom(node)][-_MOST_ATOMS:]
        self._atoms = [*others, *map(variable, ranges)]  # in this order a root's square leads
        ring = fmpq_mpoly_ctx.get(("x", len(self._atoms)), "lex")
        gens, one = dict(zip(self._atoms, ring.gens(), strict=True)), ring.constant(1)
        self._partial = [k for k, atom in enumerate(others) if not all(map(_has_value, walk(atom)))]
        self.known: dict[Node, _Ratio] = {}
        self._relations: list[fmpq_mpoly] = []
        for node in nodes:
            if node.name == "number":
                self.known[node] = (one * to_fmpq(node.data), one)
            elif node in gens:
                self.known[node] = (gens[node], one)
                square = self.known.get(node.args[0]) if _as_power(node)[1] == 0.5 else None
                if square is not None and square[1].is_constant():
                    relation = products.power(gens[node], 2) - square[0] / square[1]
                    self._relations.insert(0, relation)
            elif node.args and (ratio := _ratio(node, self.known)) and self._keeps(node, ratio):
                above, below = map(self._reduced, ratio)
                if not (above.is_zero() or below.is_zero()):
                    self.known[node] = (above, below)
        self._faces = {}
        for node, (axis, side) in _faces(ranges).items():
            if (end := constant(ranges[axis][side]).rational) is not None:
                gap = gens[variable(axis)] - to_fmpq(end)
                self._faces[node] = -gap if side else gap

    def vanishes_at(self, polynomial: fmpq_mpoly, corner: Sequence[mpq]) -> bool:
        """Tell whether a polynomial in all the variables, and no other part, is zero at a point."""
        roots, degrees = len(self._atoms) - len(corner), polynomial.degrees()
        if any(degrees[:roots]) or not all(degrees[roots:]):
            return False
        return bool(polynomial(*[0] * roots, *map(to_fmpq, corner)) == 0)

    def split(self, node: Node) -> tuple[dict[Node, int], _Ratio]:
        """Return the powers of the distances to the faces in a known part, and what is left."""
        (above, below), powers = self.known[node], {}
        for gap, polynomial in self._faces.items():
            (above, count), (below, less) = (_divided_out(p, polynomial) for p in (above, below))
            if count != less:
                powers[gap] = count - less
        return powers, (above, below)

    def apart(self, base: Node, exponent: Node) -> tuple[dict[Node, Node], Node] | None:
        """Write a power as powers of distances times the rest, if it has any such factor."""
        if base in self._faces:
            return {base: exponent}, ONE
        if base not in self.known or not (parts := self.split(base))[0]:
            return None
        above, below = map(self._written, parts[1])
        # Lemma 7.12: a positive factor comes out of a principal power.
        return {d: count * exponent for d, count in parts[0].items()}, (above / below) ** exponent

    def _keeps(self, node: Node, ratio: _Ratio) -> bool:
        """Tell whether no part cancels that may be undefined."""
        given = [polynomial for arg in node.args for polynomial in self.known[arg]]
        return all(
            any(p.degrees()[k] > 0 for p in ratio) or not any(p.degrees()[k] > 0 for p in given)
            for k in self._partial
        )

    def _reduced(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        for relation in self._relations:
            polynomial %= relation
        return polynomial

    def _written(self, polynomial: fmpq_mpoly) -> Node:
        total = ZERO
        for degrees, coefficient in polynomial.terms():
            powers = (atom ** int(n) for atom, n in zip(self._atoms, degrees, strict=True))
            total += math.prod(powers, start=constant(to_mpq(coefficient)))
        return total


def with_face_factors(tree: Node, ranges: Ranges) -> Node:
    """Take the distances to the faces out of each power or logarithm of a rational function."""
    ratios, changes = _Ratios(tree, ranges), dict[Node, Node]()
    for node in walk(tree):
        if node.name in ("^", "log"):
            exponent = node.args[1] if node.name == "^" else ONE
            if not exponent.variables and (parts := ratios.apart(node.args[0], exponent)):
                powers = (d ** substitute(power, {}) for d, power in parts[0].items())
                changed = math.prod(powers, start=rewrite(parts[1], changes))
                changes[node] = changed if node.name == "^" else make("log", changed)
    changed = rewrite(tree, changes)
    return _cancelled(changed, ratios if changed is tree else _Ratios(changed, ranges))


def _cancelled(tree: Node, ratios: _Ratios) -> Node:
    """Join the powers of each distance, if a factor is infinite on a face."""
    rest, is_unbounded = ONE, False
    powers: dict[Node, Node] = {}
    for node, sign in factors(tree):
        base, exponent = node.args if node.name == "^" else (node, ONE)
        if exponent.rational is not None and (parts := ratios.apart(base, exponent)):
            node = parts[1]
            for gap, power in parts[0].items():
                signed = substitute(sign * power, {})
                is_unbounded |= signed.data < 0
                powers[gap] = powers.get(gap, ZERO) + signed
        rest = rest * node if sign > 0 else rest / node
    if not is_unbounded:
        return tree
    joined = {gap: substitute(power, {}) for gap, power in powers.items()}
    kept = (gap**power for gap, power in joined.items() if power is not ZERO)
    return substitute(math.prod(kept, start=rest), {})


def pyramids(region: Region) -> list[Region]:
    """Cut a box at a corner, or the origin, where a divisor, a root or a logarithm is singular."""
    tree, ranges, _ = region
    if not all(isinstance(end, Node) and end.name == "number" for end in chain(*ranges.values())):
        return []
    sides = [[constant(end).data for end in ends] for ends in ranges.values()]
    ratios = _Ratios(tree, ranges)
    singular = [
        polynomial
        for node in walk(tree)
        if (base := _singular_base(node)) and base in ratios.known
        for polynomial in ratios.split(base)[1]
    ]
    coordinates = ([low, high, 0] if low < 0 < high else [low, high] for low, high in sides)
    for point in product(*coordinates):
        if any(ratios.vanishes_at(polynomial, point) for polynomial in singular):
            spans = [
                [(near, far) for far in ends if far != near]
                for near, ends in zip(point, sides, strict=True)
            ]
            boxes = (dict(zip(ranges, box, strict=True)) for box in product(*spans))
            return [_pyramid(region, box, axis) for box in boxes for axis in ranges]
    return []


def _pyramid(region: Region, spans: dict[str, tuple[mpq, mpq]], longest: str) -> Region:
    """Return the part of a box in which one variable is the furthest from a corner.

    Each span runs from the corner's coordinate to the other end of its range.
    """
    t = variable(longest)
    # Lemma 7.12: the shares of the sides are t and t s, and the volume's element has t^(d - 1).
    shares = {axis: t if axis == longest else t * variable(axis) for axis in spans}
    points = {a: constant(far - near) * shares[a] + near for a, (near, far) in spans.items()}
    volume = constant(abs(math.prod(far - near for near, far in spans.values())))
    changed = substitute(region.tree, points) * volume * t ** (len(spans) - 1)
    return region.changed(points, changed, dict.fromkeys(spans, (ZERO, ONE)))


def _singular_base(node: Node) -> Node | None:
    """Return the argument at whose zeros a quotient, a power or a logarithm is not smooth."""
    if node.name == "^" and node.args[1].name == "number" and not is_rational_step(node):
        return node.args[0]
    return node.args[-1] if node.name in ("/", "log") else None


def without_inner_roots(region: Region) -> Region:
    """Make whole the powers of a face's distance that are no factors, and so can be no weights."""
    for axis, (low, high) in region.ranges.items():
        if isinstance(low, float) or isinstance(high, float):
            continue
        tree, gaps = region.tree, (distance(axis, low, 0), distance(axis, high, 1))
        inner = list(walk(*(arg for node, _ in factors(tree) for arg in node.args)))
        q, r = (
            math.lcm(*(int(n.denominator) for base, n in map(_as_power, inner) if base is gap))
            for gap in gaps
        )
        if not 1 < max(q, r) <= _HIGHEST_ROOT:
            continue
        u = variable(axis)
        # Lemma 7.12: x = low + w u^q, with w = (high - low) / (u^q + (1 - u)^r).
        w = (high - low) / (u**q + (1 - u) ** r)
        changes = {u: low + w * u**q}
        for node in walk(tree):
            base, n = _as_power(node)
            if base in gaps:
                changes[node] = (u ** (q * n) if base is gaps[0] else (1 - u) ** (r * n)) * w**n
        slope = u ** (q - 1) * (1 - u) ** (r - 1) * (q + (r - q) * u) * w**2 / (high - low)
        changed = rewrite(tree, changes) * slope
        region = region.changed({axis: changes[u]}, changed, {axis: (ZERO, ONE)})
        region = region._replace(tree=_cancelled(changed, _Ratios(changed, region.ranges)))
    return region


def _faces(ranges: Ranges) -> dict[Node, Face]:
    """Return the finite faces, by their distances."""
    return {
        distance(axis, end, side): (axis, side)
        for axis, ends in ranges.items()
        for side, end in enumerate(ends)
        if isinstance(end, Node)
    }


def _is_atom(node: Node) -> bool:
    return not is_rational_step(node) and node.name not in ("number", "variable")


def _has_value(node: Node) -> bool:
    """Tell whether a node plainly has a value whenever its arguments have."""
    return is_total(node) or node.name in STEPS or (is_root(node) and node.args[1].data > 0)


def _as_power(node: Node) -> tuple[Node, mpq]:
    """Return a base and a rational exponent."""
    if node.name == "^" and (exponent := node.args[1].rational) is not None:
        return node.args[0], exponent
    return node, mpq(1)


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
    elif node.name == "*":
        above, below = times(a, c), times(b, d)
    elif node.name == "/":
        above, below = times(a, d), times(b, c)
    else:
        above, below = times(a, d) + times(b, c if node.name == "+" else -c), times(b, d)
    is_low = max(above.total_degree(), below.total_degree()) <= _HIGHEST_DEGREE
    return (above, below) if is_low else None


def _divided_out(polynomial: fmpq_mpoly, factor: fmpq_mpoly) -> tuple[fmpq_mpoly, int]:
    count = 0
    while not polynomial.is_zero() and (parts := divmod(polynomial, factor))[1].is_zero():
        polynomial, count = parts[0], count + 1
    return polynomial, count
