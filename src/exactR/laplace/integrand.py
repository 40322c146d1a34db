"""What is expanded: ∫ g e^(mh) for a user's formulas, or the integral behind R."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product

from flint import arb, arb_mat
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.gamma_values import closed_value
from ..carlson.certified_mode import inner_mode
from ..carlson.integral import Integral
from ..carlson.logarithm import Logarithm, simplex_function
from ..carlson.problem import Problem, checked, indicator
from ..formulas.balls import ball_of
from ..formulas.integral import integral_of_tree
from ..formulas.parser import call
from ..formulas.tree import ONE, ZERO, Node, make, variable
from ..number import Certified, InputError, around, to_arb, to_mpq, working_precision
from ..number.inputs import show
from ..ranges.cells import Box, is_finite
from ..ranges.enclosure import additive_terms
from ..ranges.function import Function
from ..ranges.largest import upper_sum
from ..ranges.peak import Peak, highest_peak
from ..ranges.removable import continued

_OUTSIDE = (arb("nan"), arb("nan"))


class LaplaceIntegrand:
    """g e^(mh) on a region, with the peak of h. Users ask for its integral over `normaliser`."""

    h: Function
    g: Function
    title: str

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.h.names)

    @cached_property
    def peak(self) -> Peak:
        """The highest point of h."""
        return self.search(None)[0]

    def is_smooth_at_mode(self, function: Function) -> bool:
        """Tell whether a function is proved real and smooth there."""
        peak = self.peak
        with working_precision(1024):
            return function.is_smooth_on(peak.box())

    def search(self, wanted: arb | None) -> tuple[Peak, arb]:
        """Return the highest point and its gap, as `highest_peak` does."""
        raise NotImplementedError

    def remainders(
        self, point: Sequence[arb], frame: arb_mat, radius: arb, degree: int
    ) -> tuple[arb, arb]:
        """Bound Taylor's remainders of h and g, over |y|^degree, at point + frame y.

        They hold for all |y| <= radius, and are NaN unless that ball is inside the region.
        """
        raise NotImplementedError

    def value(self, m: mpq) -> Certified:
        """Return the integral over the normaliser."""
        raise NotImplementedError

    def absolute(self, m: mpq) -> Certified:
        """Return at least the value with |g| for g."""
        return self.value(m)

    def normaliser(self, m: mpq) -> Certified:
        """Return what the integral is divided by."""
        return Certified(1)


class OnBox(LaplaceIntegrand):
    """A user's formulas, on a range of each variable."""

    def __init__(self, h: Node, g: Node, box: Box) -> None:
        self.h, self.g = continued(h, list(box)), continued(g, list(box))
        self.box, self._cell = box, tuple(box.values())
        self.title = f"the integral of {'' if g is ONE else f'({g})*'}exp(m*({h}))"

    def search(self, wanted: arb | None) -> tuple[Peak, arb]:
        return highest_peak(self.h, self._cell, wanted)

    def remainders(
        self, point: Sequence[arb], frame: arb_mat, radius: arb, degree: int
    ) -> tuple[arb, arb]:
        reach = _lengths(frame)
        box = [x + around(radius * r) for x, r in zip(point, reach, strict=True)]
        ends = ([ball_of(end).real for end in side] for side in self._cell)
        if not all(low < x < high for x, (low, high) in zip(box, ends, strict=True)):
            return _OUTSIDE
        # Lemma 17.2: Lagrange's remainder, for every point of the box and every unit direction.
        slopes = reach if self.dimension == 1 else list(map(around, reach))
        h_last, g_last = (abs(f.along(box, slopes, degree + 1)[-1]) for f in (self.h, self.g))
        return h_last, g_last

    def value(self, m: mpq) -> Certified:
        return self._integral(self.g.tree, m)

    def absolute(self, m: mpq) -> Certified:
        # |g| may have kinks, which only one variable can have, and a rough bound is enough.
        if self.dimension > 1 and is_finite(self._cell):
            with working_precision(64):
                if (bound := upper_sum(self.g, self.h, m, self._cell)).is_finite():
                    return Certified(to_mpq(bound.log().upper())).exp()
        return self._integral(_modulus(self.g.tree), m)

    def _integral(self, g: Node, m: mpq) -> Certified:
        exponent = self.h.tree
        if self.dimension > 1:  # the quadrature knows x^m on an edge, but not exp(m ln x)
            exponent = ZERO
            for factor, term, is_logarithm in additive_terms(self.h):
                if is_logarithm and factor > 0:
                    g *= term.tree ** (m * factor)
                else:
                    exponent += factor * (call("log", term.tree) if is_logarithm else term.tree)
        name = f"the integral at m = {show(m)}"
        return integral_of_tree(g * call("exp", m * exponent), dict(self.box), name)


class OnSimplex(LaplaceIntegrand):
    """B(mb) R(mb, G, mc), the integral of exp(m (Σ b_i ln u_i + Σ c_j ln g_j·u)) / Π u_i."""

    def __init__(self, problem: Problem) -> None:
        cells = len(problem.b)
        if cells < 2:
            raise InputError("b must have at least two cells, or there is no integral to expand")
        self._problem, self._logarithm = problem, Logarithm.of(problem.b, problem.columns)
        shapes = (indicator([i], shape) for i, shape in enumerate(problem.b))
        self.h = simplex_function(cells, [*shapes, *problem.columns])
        u = list(map(variable, self.h.names))
        self.g = Function(ONE / math.prod(u, start=1 - sum(u)), self.h.names)
        self.title = f"R(m b, G, m c) on {cells:,} cells"

    def search(self, wanted: arb | None) -> tuple[Peak, arb]:
        return inner_mode(self._logarithm, wanted)

    def remainders(
        self, point: Sequence[arb], frame: arb_mat, radius: arb, degree: int
    ) -> tuple[arb, arb]:
        h = self._logarithm
        cells = Logarithm.of([mpq(1)] * h.cells, ())
        of_columns, of_cells = (_lengths(part.slopes(point) * frame) for part in (h, cells))
        if not all(w * radius < 1 for w in (*of_columns, *of_cells)):
            return _OUTSIDE
        # Lemma 17.7: P_K = Σ |c_j| w_j^K / (K (1 - w_j ρ)).
        pairs = zip(h.columns, of_columns, strict=True)
        tails = (to_arb(abs(c)) * w**degree / (1 - w * radius) for (_, c), w in pairs)
        h_last = sum(tails, arb(0)) / degree
        # Lemma 17.7: Q_K = g(x*) H_K(w) / Π (1 - w_i ρ), where Σ H_k t^k = 1 / Π (1 - w_i t).
        sums = [self.g.at(point), *[arb(0)] * degree]
        for w, k in product(of_cells, range(degree)):
            sums[k + 1] += w * sums[k]
        return h_last, sums[-1] / math.prod(1 - w * radius for w in of_cells)

    def value(self, m: mpq) -> Certified:
        return Integral(checked(scaled(self._problem, m)), "auto").certified()

    def normaliser(self, m: mpq) -> Certified:
        product = GammaProduct()
        product.times_beta([m * shape for shape in self._problem.b])
        return closed_value("B(m b)", product)


def scaled(problem: Problem, m: mpq) -> Problem:
    """Return R's problem with m b and m c."""
    columns = problem.with_exponents(m * c for c in problem.c).columns
    return Problem(tuple(m * shape for shape in problem.b), columns)


def _lengths(matrix: arb_mat) -> list[arb]:
    """Return a bound on the length of each row."""
    return [sum((x * x for x in row), arb(0)).upper().sqrt().upper() for row in matrix.tolist()]


def _modulus(tree: Node) -> Node:
    """Return the absolute value, factor by factor, so that a product stays one."""
    if tree.name in ("*", "/") and len(tree.variables) > 1:
        return make(tree.name, *map(_modulus, tree.args))
    return call("abs", tree)
