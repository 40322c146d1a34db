"""The distribution of a sum of cells where real exponents leave no finite mixture.

The part of the simplex where the sum is at most x is cut into simplices, and the integral over
each is an R of its own (docs/proofs/carlson.md).
"""

from collections.abc import Sequence
from functools import partial

from flint import arb
from gmpy2 import mpq

from ..algebra.polytope import Point, triangulate, volume_of
from ..integrate.inversion import tail_quantile
from ..number import Account, Certified, Cost, certify, enclose, require, to_mpq
from ..number.balls import magnitude
from ..number.resources import size_as_float, total_cost
from .integral import Integral
from .problem import Problem, indicator, on_simplex

_QUANTILE = Account("quadrature", "two points of certain sign (docs/proofs/carlson.md)")
_SECONDS_PER_SIMPLEX = 0.05  # tuned
_PROBES = 12  # tuned: about how many values the search for a quantile takes


class Slices:
    """The law of the sum over `cells`, which are some of the problem's but not all."""

    def __init__(self, problem: Problem, cells: frozenset[int]) -> None:
        self._size, self._cells = len(problem.b), cells
        self._others = frozenset(range(self._size)) - cells
        self._prior_mean = sum(problem.b[i] for i in cells) / sum(problem.b)
        own = (indicator([i], shape - 1) for i, shape in enumerate(problem.b))
        self._columns = [*own, *problem.columns]
        self._whole = self._mean_over(list(map(self._corner, range(self._size)))).certified()

    def cdf(self, x: mpq) -> Certified:
        """Return P(sum <= x), for 0 < x < 1."""
        return self._total(self._below(self._cells, x))

    def density(self, x: mpq) -> Certified:
        """Return the density, for 0 < x < 1. A cone over the slice gives its area."""
        apex = self._corner(min(self._others))
        simplices = self._simplices(self._slice(self._cells, x))
        pieces = [(self._mean_over(each), volume_of([*each, apex])) for each in simplices]
        return self._total(pieces) * Certified((self._size - 1) / x)

    def quantile(self, p: mpq) -> Certified:
        """Return the x with P(sum <= x) = p, for 0 < p < 1."""
        return certify("the quantile", _QUANTILE, ball=partial(self._quantile, p), within=(0, 1))

    def _quantile(self, p: mpq, bits: int) -> arb:
        def pieces(x: mpq, is_upper: bool) -> list[tuple[Integral, mpq]]:
            return self._below(self._others, 1 - x) if is_upper else self._below(self._cells, x)

        def tail(x: arb, is_upper: bool, asked: int) -> arb:
            size = size_as_float(abs(magnitude(x)))
            require(Cost(size * 1e-6, size), "a quantile so near 0")
            return enclose(self._total(pieces(to_mpq(x), is_upper)), asked - 8)

        jobs = (job for piece, _ in pieces(mpq(1, 2), 2 * p > 1) for job in piece.plan(bits)[1])
        seconds, memory = total_cost(job.cost for job in jobs)
        require(Cost(_PROBES * seconds, memory), "this quantile", "Ask for fewer digits")
        return tail_quantile(tail, p, bits, float(self._prior_mean))

    def _total(self, pieces: list[tuple[Integral, mpq]]) -> Certified:
        # Lemma 8.16: a simplex with vertices V adds |det V| R(1, V [I, G], (b - 1, c)).
        terms = (integral.certified() * volume for integral, volume in pieces)
        return sum(terms, Certified(0)) / self._whole

    def _below(self, cells: frozenset[int], x: mpq) -> list[tuple[Integral, mpq]]:
        """Return the integrand's mean over each simplex, and its share of the whole volume."""
        corners = [self._corner(k) for k in range(self._size) if k not in cells]
        # The room left under x is one more coordinate, so that the slice counts as a face.
        vertices = [(*point, x) for point in corners]
        vertices += [(*point, mpq(0)) for point in self._slice(cells, x)]
        return [(self._mean_over(each), volume_of(each)) for each in self._simplices(vertices)]

    def _slice(self, cells: frozenset[int], x: mpq) -> list[Point]:
        """Return the vertices of the set where the sum over these cells is x."""
        every = range(self._size)
        require(Cost(self._size**3 * 1e-6, self._size**3 * 8.0), "this distribution")
        pairs = ((i, k) for i in sorted(cells) for k in every if k not in cells)
        return [tuple(x * (j == i) + (1 - x) * (j == k) for j in every) for i, k in pairs]

    def _simplices(self, vertices: list[Point]) -> list[list[Point]]:
        found = triangulate(vertices, _SECONDS_PER_SIMPLEX, "Use fewer cells")
        return [[vertex[: self._size] for vertex in simplex.vertices] for simplex in found]

    def _corner(self, cell: int) -> Point:
        return tuple(mpq(j == cell) for j in range(self._size))

    def _mean_over(self, vertices: Sequence[Point]) -> Integral:
        return Integral(on_simplex(self._columns, vertices))
