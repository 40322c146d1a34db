"""A ball around the integral of a tree over ranges with constant ends, or the reason for none."""

import math
from collections.abc import Mapping
from itertools import product

from flint import acb, arb, ctx

from ...integrate.adaptive_gauss import UNKNOWN, Cell, as_balls
from ...number import (
    Cost,
    InputError,
    Undecided,
    require,
    working_precision,
)
from ...number.costs import function_seconds
from ..balls import program_of
from ..calculus import guards
from ..ends.coefficients import Unproved
from ..exact import rewrite
from ..faces import pyramids, with_face_factors, without_inner_roots
from ..identities import proved_rational
from ..kernels import NAN, meets_cut
from ..reading import End
from ..regions import (
    Region,
    box_of,
    inside_indicators,
    is_even,
    separated,
    sign_on,
    smooth_pieces,
    with_completed_squares,
)
from ..table import STEPS
from ..tree import ZERO, Node, constant, holds_i, make, variable, walk
from ..values import held
from .box import Box, sample_points
from .cells import Diverges, IsComplex, NotKnownReal, Obstacle, Point, Stuck, sample
from .continuation import Bounds, continuation
from .line import Line
from .periodic import folded

_EXTRA_BITS = 16  # tuned: for what cancels beside a singular point, against a second attempt
_MOST_EXTRA_BITS = 1_500  # tuned: bounds the time to fail
_MOST_CORNERS = 5  # tuned: nested Duffy transformations, each of which doubles the pieces
_MOST_SIGNS = 3  # tuned: roots whose signs are tried in all combinations, to prove a tree real
_FAR_AWAY = arb((1, 2_000))  # stands for infinity when a place is named


def enclose_region(region: Region, name: str, bits: int, line: type[Line] = Line) -> arb:
    """Return a ball around an integral, accurate to about `bits` bits of its largest part.

    Each lower end must be below its upper one. `name` is for the messages of `InputError`, if it
    diverges or is complex, and of `Undecided`.
    """
    require(Cost(8 * bits * function_seconds(bits)), name, "Ask for fewer digits")
    precision = max(ctx.prec, bits + 32) + _EXTRA_BITS
    is_examined = holds_i(region.tree)
    if is_examined and _is_real(region):
        region = region._replace(tree=make("re", region.tree))
    while True:
        with working_precision(precision):
            try:
                return _Pieces(bits, name, line).enclose(region)
            except (Diverges, IsComplex) as proof:
                raise _error(proof, name) from None
            except Obstacle as obstacle:
                if not is_examined and _is_real(region):
                    region = region._replace(tree=make("re", region.tree))
                elif obstacle.is_final or precision > 3 * bits + _MOST_EXTRA_BITS:
                    raise _error(obstacle, name) from None
                else:
                    precision *= 3
                is_examined = True


def enclose_with_parameters(
    tree: Node,
    axis: str,
    low: End,
    high: End,
    parameters: Mapping[str, acb],
    name: str,
    bits: int,
) -> acb:
    """Enclose an integral in one variable for every choice of its parameters in some balls.

    The ends are constant and in order. The result is NaN if nothing is proved. If a parameter is
    not real, a finite result also proves that the integral is holomorphic in it.
    """
    if not all(map(acb.is_finite, parameters.values())):
        return NAN
    accuracies = (max(z.rel_one_accuracy_bits(), 0) + 8 for z in parameters.values())
    bits, ranges = min([bits, *accuracies]), {axis: (low, high)}
    unreal = {key for key, z in parameters.items() if not z.imag.is_zero()}
    if not _may_be_holomorphic(tree, axis, parameters, unreal):
        return NAN
    tree = held(tree, parameters)
    try:
        if not unreal:
            return acb(enclose_region(Region.of(tree, ranges), name, bits, _LineWithBalls))
        parts = (Region.of(make(part, tree), ranges) for part in ("re", "im"))
        return acb(*(enclose_region(part, name, bits, _HolomorphicLine) for part in parts))
    except Undecided:
        return NAN


class _LineWithBalls(Line):
    retries = 1  # more bits do not narrow a parameter


class _HolomorphicLine(_LineWithBalls):
    """Drops no cell on which the integrand may meet a cut."""

    def enclosure(self, cell: Cell) -> arb:
        bounds = Bounds(continuation(self.weighted(cell)[0]), as_balls(cell))
        return super().enclosure(cell) if bounds.value.is_finite() else UNKNOWN


class _Pieces:
    """Integrates a box factor by factor, and piece by piece between its kinks and corners."""

    def __init__(self, bits: int, name: str, line: type[Line]) -> None:
        self._bits, self._name, self._line = bits, name, line

    def enclose(self, region: Region, cuts: float = 0) -> arb:
        """Return the integral. `cuts` counts the changes of variable that led to this box.

        The first is along the kinks, and the next are at corners. The last, which counts as
        infinitely many, makes fractional powers whole.
        """
        try:
            return self._enclose(Region.of(region.tree, region.ranges), cuts)
        except Obstacle as obstacle:
            obstacle.point = _in_earlier_variables(obstacle.point, region)
            raise

    def _enclose(self, region: Region, cuts: float) -> arb:
        if len(region.ranges) == 1:
            return self._in_one_variable(region)
        if cuts == 0:
            return sum((self.enclose(piece, 1) for piece in smooth_pieces(region)), arb(0))
        region = region._replace(tree=with_face_factors(region.tree, region.ranges))
        if len(parts := separated(region)) > 1:
            return self._product(region, parts)
        if cuts <= _MOST_CORNERS and (parts := pyramids(region)):
            return sum((self.enclose(part, cuts + 1) for part in parts), arb(0))
        if cuts < math.inf and (smooth := without_inner_roots(region)) is not region:
            return self.enclose(smooth, math.inf)
        tree = inside_indicators(with_completed_squares(region.tree))
        return Box(tree, region.ranges, self._bits, self._name).integrate()

    def _in_one_variable(self, region: Region) -> arb:
        ((axis, ends),) = region.ranges.items()
        if self._line is not _HolomorphicLine:
            value = folded(region, self._bits, self.enclose)
            if value is not None:
                return value
        if is_even(region):
            return 2 * self.enclose(region._replace(ranges={axis: (ZERO, ends[1])}))
        line = self._line(inside_indicators(region.tree), axis, self._bits, self._name)
        try:
            return line.integrate(*ends)
        except Unproved:
            raise Stuck({}, "an end has no ball", is_final=False) from None

    def _product(self, region: Region, parts: list[Region]) -> arb:
        """Multiply the integrals of the factors. One's fault need not be the product's."""
        total = arb(1)
        for part in parts:
            try:
                total *= self.enclose(part, 1)
            except Obstacle as obstacle:
                others = [other for other in parts if other is not part]
                if not isinstance(obstacle, Diverges):  # only an indicator excuses a lack of values
                    others = [o for o in others if any(n.name == "_where" for n in walk(o.tree))]
                if any(map(self._vanishes, others)):
                    return arb(0)
                if isinstance(obstacle, IsComplex):
                    for point in sample_points(box_of(region.ranges)):
                        sample(region.tree, point | obstacle.point)
                    raise NotKnownReal(obstacle.point) from None
                raise
        return total

    def _vanishes(self, factor: Region) -> bool:
        """Tell whether a factor is zero almost everywhere; raise if that is not decided."""
        for point in sample_points(box_of(factor.ranges)):
            nearby = {axis: acb(arb(x, (1, -ctx.prec))) for axis, x in point.items()}
            value = Bounds(continuation(factor.tree), nearby).value
            if value.is_finite() and not value.contains(0):
                return False
        try:
            size = self.enclose(factor._replace(tree=make("abs", factor.tree)))
        except Diverges:
            return False
        if size.contains(0) and not size.is_zero():
            raise Stuck({}, "one factor has no integral, and another may be zero")
        return size.is_zero()


def _is_real(region: Region) -> bool:
    """Tell whether a tree has complex parts that cancel, whatever the signs under the roots."""
    if region.tree.name in ("re", "im"):
        return False
    roots = [n for n in walk(region.tree) if n.name == "^" and n.variables and guards(n)[0]]
    signs = {node.args[0]: sign_on(node.args[0], region.ranges) for node in roots}
    bases = [base for base, sign in signs.items() if sign in (0, -1)][:_MOST_SIGNS]
    if not bases and make("I") not in walk(region.tree):
        return False
    if any(sign_on(place, region.ranges) is None for place in region.origin.values()):
        return False  # an end may be complex
    possible = ([-1] if signs[base] else [1, -1] for base in bases)
    for choice in product(*possible):
        changes = {}
        for node in roots:
            base, power = node.args
            if base in bases:
                k = bases.index(base)
                size = make("exp", power * variable(f"#{k}"))
                changes[node] = size if choice[k] > 0 else size * constant(-1) ** power
        if proved_rational(make("im", rewrite(region.tree, changes))) != 0:
            return False
    return True


def _may_be_holomorphic(
    tree: Node, axis: str, parameters: Mapping[str, acb], unreal: set[str]
) -> bool:
    """Check what the cells do not: kinks in complex parameters, and cuts that do not move."""
    for node in walk(tree):
        if node.args and node.variables & unreal:
            if node.name in STEPS and node.args[0].variables & unreal:
                return False
            cuts = (c for c in guards(node)[0] if c.variables & unreal and axis not in c.variables)
            if any(meets_cut(program_of(cut)(parameters)) for cut in cuts):
                return False
    return True


def _in_earlier_variables(point: Point, region: Region) -> Point:
    """Return the coordinates that depend on those of a point, before a change of variables."""
    whole = sample_points(box_of(region.ranges))[0]
    for axis, x in point.items():
        whole[axis] = x if x.is_finite() else _FAR_AWAY if x > 0 else -_FAR_AWAY
    found = {}
    for axis, place in region.origin.items():
        if place is variable(axis) and axis in point:
            found[axis] = point[axis]
        elif place.variables & point.keys():
            x = program_of(place)(whole).real
            if x.is_finite():
                found[axis] = x * arb.pos_inf() if abs(x) > _FAR_AWAY.sqrt() else x
    return found


def _error(obstacle: Obstacle, name: str) -> InputError | Undecided:
    where = ", ".join(f"{axis} = {_short(x)}" for axis, x in obstacle.point.items())
    if isinstance(obstacle, Diverges):
        return InputError(f"{name} diverges {obstacle.reason} at {where}")
    if isinstance(obstacle, IsComplex):
        return InputError(
            f"{name} is complex: at {where} the integrand is not real. "
            "Write re(...) or im(...) around it for a part."
        )
    near = f" near {where}" if where else ""
    if isinstance(obstacle, NotKnownReal):
        return Undecided(
            f"could not prove that {name} is real{near}. "
            "Write re(...) around the integrand for its real part."
        )
    return Undecided(f"could not enclose {name}{near}: {obstacle.reason}")


def _short(value: arb) -> str:
    if not value.is_finite():
        return "inf" if value > 0 else "-inf"
    if value.contains(0) or abs(value) < 1 / _FAR_AWAY.sqrt():
        return "0"
    number = float(value)
    return f"{number:.12g}" if 1e-300 < abs(number) < 1e300 else value.mid().str(6, radius=False)
