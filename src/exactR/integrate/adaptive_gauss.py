"""Adaptive Gauss–Jacobi quadrature on boxes, with the error bounded on Bernstein ellipses.

The method is that of Petras (2002) and Johansson (2018). A client bounds its integrand on complex
boxes and evaluates it at nodes. The part with the largest error is refined first, and the sums
wait until the size of the integral is known, so that no cell gets more nodes than it needs.
"""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from itertools import count
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import acb, arb, ctx
from gmpy2 import mpq
from numpy.typing import NDArray

from ..number import Cost, around, checkpoint, require, to_arb, working_precision
from .gauss_jacobi import gauss_error, gauss_jacobi

Cell: TypeAlias = Mapping[str, tuple[arb, arb]]  # the two ends of each axis, in order
Balls: TypeAlias = NDArray[Any]
Shapes: TypeAlias = tuple[mpq, mpq]  # a and b of the weight (x - low)^(a-1) (high - x)^(b-1)

LEGENDRE: Shapes = (mpq(1), mpq(1))
UNKNOWN = arb("nan")

SPARE_BITS = 10  # tuned: more nodes in each cell, against a second pass if there are 1,000 cells
_FEW_NODES = 22  # tuned: saving some of these is not worth another bound
_CELL_NODES = 10  # tuned: about the cost of trying a cell, in values of the integrand
_NODES_AT_A_TIME = 4_000  # tuned: memory and the delay of a checkpoint, against repeated work
_HOPELESS = arb((1, 2**40))  # no rule makes up for a bound this much too large
_OFF_CENTRE = 0.4619140625  # tuned: at the centre an odd function is zero


class CellIntegrand:
    """An integrand on a cell, divided by its Jacobi weight. Its real part is integrated.

    Most clients give only `bound` and `values`. One that knows better may replace the methods that
    call them. Its `gauss_sum` may then be an array, for several integrands that share the bounds.
    """

    shapes: Mapping[str, Shapes] = {}  # an axis that is left out has no weight
    # tuned: each ρ tried costs one bound. A row is followed while it saves nodes, and the next one
    # is tried only if that leaves too many.
    ellipses: Sequence[Sequence[float]] = ((4.0, 10.0, 40.0, 1000.0), (2.5,), (1.8,))

    def bound(self, box: Mapping[str, acb]) -> arb:
        """Bound the modulus on a complex box; not finite unless it is holomorphic there."""
        raise NotImplementedError

    def values(self, grid: Mapping[str, Balls]) -> Balls:
        """Return the values on a grid, whose axes are arrays of real balls that broadcast."""
        raise NotImplementedError

    def node_seconds(self) -> float:
        """Estimate the time of one value, unless the caller has priced the whole work."""
        return 0.0

    def bound_on_ellipse(self, cell: Cell, axis: str, rho: float) -> arb:
        """Like `bound`, when one axis fills its Bernstein ellipse ρ and the others are real."""
        return self.bound(as_balls(cell) | {axis: around_ellipse(*cell[axis], rho)})

    def axes_to_cut(self, degrees: Mapping[str, float], bits: int) -> list[str]:
        """Return the axes that need too many nodes, given what each needs."""
        return [axis for axis in degrees if degrees[axis] > _most_nodes(bits, len(degrees))]

    def gauss_sum(self, cell: Cell, degrees: Mapping[str, int], tolerance: arb) -> arb:
        """Return the product rule's sum. A client may round it by about `tolerance`."""
        grid, weights, factor = {}, [], arb(1)
        precision = -(-ctx.prec // 64) * 64
        for k, (axis, (low, high)) in enumerate(cell.items()):
            shapes = self.shapes.get(axis, LEGENDRE)
            nodes, axis_weights = _rule(shapes, degrees[axis], precision)
            later_axes = [1] * (len(degrees) - k - 1)
            grid[axis] = (nodes * (high - low) + low).reshape(-1, *later_axes)
            weights.append(axis_weights)
            factor *= _stretch(high - low, shapes)

        first = next(iter(grid))
        rows = max(_NODES_AT_A_TIME * degrees[first] // math.prod(degrees.values()), 1)
        total = acb(0)
        for start in range(0, degrees[first], rows):
            checkpoint("the quadrature")
            part = slice(start, start + rows)
            values = self.values(grid | {first: grid[first][part]})
            for axis_weights in reversed([weights[0][part], *weights[1:]]):
                values = (values * axis_weights).sum(axis=-1)
            total += values
        return total.real * factor


class _Ellipse(NamedTuple):
    """Along one axis, a Bernstein ellipse ρ, and the weight's mass times the bound on it."""

    rho: float
    size: arb

    def degree(self, tolerance: arb) -> float:
        """Return about how many nodes bring the error down to a tolerance."""
        if self.size.is_zero():
            return 0.0
        excess = self.size * gauss_error(self.rho, 0) / tolerance
        if not 1 < excess < _HOPELESS:  # the logarithm of a tower of powers would take long
            return 0.0 if excess <= 2 else math.inf
        return float(excess.log()) / (2 * math.log(self.rho))


class _Plan(NamedTuple):
    integrand: CellIntegrand
    cell: Cell
    enclosure: arb  # of the integral with no nodes at all, if one is known
    ellipses: dict[str, list[_Ellipse]]


class AdaptiveSum:
    """A sum of parts, each refined until its error is below `bits` bits of the largest part."""

    def __init__(self, bits: int, name: str) -> None:
        self.bits, self.name = bits, name
        self.total: Any = arb(0)  # complex, or an array, if the parts are
        self.scale = arb(0)  # about the size of the largest part so far
        self.tolerance = arb(0)  # the error that one part may have
        self._accuracy = arb((1, -bits - SPARE_BITS))
        self._queue: list[tuple[bool, arb | int, int, arb | acb, arb, Callable[[], object]]] = []
        self._order = count(0, -1)

    def raise_scale(self, size: arb) -> None:
        """Learn that some part is about this large."""
        if size > self.scale:
            self.scale = size.mid()
            self.tolerance = self.scale * self._accuracy

    def enqueue(self, value: arb | acb, error: arb, refine: Callable[[], object]) -> None:
        """Add a part, which is refined in its turn unless its error is small.

        If `value` is not finite the part is always refined, and `error` only sets its turn.
        """
        if value.is_finite():
            self.raise_scale(value.abs_lower())
        key = error.upper().neg(exact=True) if error.is_finite() else 0
        heapq.heappush(
            self._queue, (error.is_finite(), key, next(self._order), value, error, refine)
        )

    def subdivide(self) -> None:
        """Refine all that was added, until each part is in the total or has left the queue."""
        while self._queue:
            checkpoint(self.name)
            *_, value, error, refine = heapq.heappop(self._queue)
            if value.is_finite() and error <= self.tolerance:
                self.total += value
            else:
                refine()


class AdaptiveGauss(AdaptiveSum):
    """One integration at the working precision. A cell leaves the queue when it has its plan."""

    retries = 0  # of a sum with more bits, if the client's values gain from them

    def __init__(self, bits: int, name: str) -> None:
        super().__init__(bits, name)
        self._plans: list[_Plan] = []

    def bisect(self, integrand: CellIntegrand, axis: str, low: arb, high: arb) -> None:
        """Add an interval, to be halved until each part is negligible or has its rule."""
        cell = {axis: (low, high)}
        enclosure = around(integrand.bound(as_balls(cell)) * (high - low))

        def refine() -> None:
            value = integrand.values({axis: np.array([inside(cell)[axis]])})[0]
            if self.plan(integrand, cell, abs(value) * (high - low), enclosure):
                middle = ((low + high) / 2).mid()
                self.bisect(integrand, axis, low, middle)
                self.bisect(integrand, axis, middle, high)

        self.enqueue(enclosure, radius(enclosure), refine)

    def plan(
        self, integrand: CellIntegrand, cell: Cell, size: arb, enclosure: arb = UNKNOWN
    ) -> list[str]:
        """Keep a cell for Gauss's rule, or return the axes on which that needs too many nodes.

        `size` is a guess at the cell's integral, and `enclosure` a ball around it.
        """
        tolerance = size.mid() * self._accuracy if size > self.scale else self.tolerance
        mass = weight_mass(cell, integrand.shapes)
        ellipses = {axis: self._ellipses(integrand, cell, axis, mass, tolerance) for axis in cell}
        degrees = {
            axis: min((ellipse.degree(tolerance) for ellipse in found), default=math.inf)
            for axis, found in ellipses.items()
        }
        failed = integrand.axes_to_cut(degrees, self.bits)
        if not failed:
            self.raise_scale(size)
            self._plans.append(_Plan(integrand, cell, enclosure, ellipses))
        return failed

    def run(self) -> arb:
        """Return the integral over all that was added."""
        self.subdivide()
        rules, seconds = [], 0.0
        # Now that the cells are counted, a few of them may each err by more.
        tolerance = self.tolerance * max(2 ** (SPARE_BITS - 2) // (len(self._plans) + 1), 1)
        for plan in self._plans:
            if plan.enclosure.is_finite() and plan.enclosure.rad() <= self.tolerance:
                self.total += plan.enclosure
                continue
            degrees = {}
            for axis, ellipses in plan.ellipses.items():
                needed, ellipse = min((e.degree(tolerance), e) for e in ellipses)
                degrees[axis] = _cached_degree(needed)
                # Lemma 19.1: the errors of the axes add up.
                self.total += around(ellipse.size * gauss_error(ellipse.rho, degrees[axis]))
            rules.append((plan, degrees))
            seconds += math.prod(degrees.values()) * plan.integrand.node_seconds()
        require(Cost(seconds), self.name, "Ask for fewer digits")
        for done, (plan, degrees) in enumerate(rules):
            checkpoint(self.name, done / len(rules))
            self.total += self._accurate_sum(plan, degrees)
        return self.total  # type: ignore[no-any-return]

    def _ellipses(
        self, integrand: CellIntegrand, cell: Cell, axis: str, mass: arb, tolerance: arb
    ) -> list[_Ellipse]:
        """Return ellipses along an axis, which need ever fewer nodes."""
        found: list[_Ellipse] = []
        fewest = math.inf
        rows = integrand.ellipses if len(cell) == 1 else integrand.ellipses[:2]
        for choices in rows:
            for rho in choices:
                bound = integrand.bound_on_ellipse(cell, axis, rho)
                ellipse = _Ellipse(rho, (mass * bound).abs_upper())
                degree = ellipse.degree(tolerance)
                if not degree < fewest:
                    break
                found.append(ellipse)
                fewest = degree
                if fewest < _FEW_NODES / len(cell) ** 2:
                    break
            if fewest <= _most_nodes(self.bits, len(cell)):
                break
        return found

    def _accurate_sum(self, plan: _Plan, degrees: Mapping[str, int]) -> arb:
        """Return Gauss's sum, with more bits if the integrand's own evaluation loses many."""
        gauss_sum = partial(plan.integrand.gauss_sum, plan.cell, degrees, self.tolerance)
        value, precision = gauss_sum(), ctx.prec
        for _ in range(self.retries):
            if not self.scale > 0 or value.rad() <= 4 * self.tolerance:
                break
            lost = float((value.rad() / self.tolerance).log()) / math.log(2)
            precision += 32 + int(lost if lost < precision else precision)
            with working_precision(precision):
                value = gauss_sum()
        return value


def around_ellipse(low: arb, high: arb, rho: float) -> acb:
    """Return a complex ball that holds the Bernstein ellipse ρ of an interval."""
    return _around_unit_ellipse(rho) * (high - low) + (low + high) / 2


def as_balls(cell: Cell) -> dict[str, acb]:
    """Return a ball around each side of a cell."""
    return {axis: acb(low.union(high)) for axis, (low, high) in cell.items()}


def radius(enclosure: arb) -> arb:
    """Return the error of an enclosure, which is not finite unless the enclosure is."""
    return enclosure.rad() if enclosure.is_finite() else UNKNOWN


def inside(cell: Cell) -> dict[str, arb]:
    """Return a point near the centre of a cell."""
    return {axis: (low + (high - low) * _OFF_CENTRE).mid() for axis, (low, high) in cell.items()}


@lru_cache(maxsize=16)
def _around_unit_ellipse(rho: float) -> acb:
    with working_precision(64):
        inverse = 1 / arb(rho)
        # Lemma 19.1: for foci 1 apart, the semi-axes are (ρ + 1/ρ)/4 and (ρ - 1/ρ)/4.
        return acb(around((rho + inverse) / 4), around((rho - inverse) / 4))


def _stretch(width: arb, shapes: Shapes) -> arb:
    """Return the factor by which the weight's mass grows from [0, 1] to an interval."""
    return width if shapes is LEGENDRE else width ** to_arb(sum(shapes) - 1)


def weight_mass(cell: Cell, shapes: Mapping[str, Shapes]) -> arb:
    """Return the integral of the weight over a cell."""
    mass = arb(1)
    for axis, (low, high) in cell.items():
        mass *= _stretch(high - low, shapes.get(axis, LEGENDRE))
        if axis in shapes:
            a, b = map(to_arb, shapes[axis])
            # Lemma 19.1: on [0, 1] the mass is B(a, b).
            mass *= a.gamma() * b.gamma() / (a + b).gamma()
    return mass


def _most_nodes(bits: int, axes: int) -> float:
    # tuned: past this, halving the cell is cheaper
    return 16 + 0.45 * bits + (_CELL_NODES if axes == 1 else 0)


def _cached_degree(degree: float) -> int:
    """Return a number of nodes, no smaller, whose rule is likely to be used again."""
    least = max(math.ceil(degree), 1)
    unit = 1 << max(least.bit_length() - 4, 0)  # tuned: an eighth more nodes, for fewer rules
    return -(-least // unit) * unit


@lru_cache(maxsize=256)
def _rule(shapes: Shapes, degree: int, precision: int) -> tuple[Balls, Balls]:
    nodes, weights = gauss_jacobi(shapes[0], degree, precision, shapes[1])
    return np.array(nodes), np.array(weights)
