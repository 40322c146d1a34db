"""The distribution of a sum of cells: a finite mixture of Betas, or else an integral by slices."""

from collections.abc import Sequence
from itertools import accumulate
from statistics import NormalDist
from typing import Any

from flint import arb, arb_poly, ctx, fmpq_poly
from gmpy2 import comb, mpq

from ..algebra.polytope import Point, triangulate, volume_of
from ..integrate.distribution import Distribution
from ..integrate.inversion import exact_point, tail_quantile
from ..number import (
    Account,
    Certified,
    Cost,
    InputError,
    NoExactForm,
    around,
    enclose,
    require,
    to_arb,
    to_fmpq,
    to_mpq,
    working_precision,
)
from ..number.inputs import show
from ..number.resources import size_as_float, total_cost
from ..special.incomplete_beta import incomplete_beta
from .hierarchy import build_hierarchy
from .integral import Integral
from .mixtures import dirichlet_mixture
from .problem import Problem, indicator, on_simplex
from .reduction import reduce_problem

_QUANTILE_BITS = 20  # tuned: spare bits, so that signs near the root can be told
_SECONDS_PER_SIMPLEX = 0.05  # measured: the least for its R
_PROBES = 12  # tuned: about how many values the search for a quantile takes


def require_density(problem: Problem) -> None:
    """Refuse a problem that has no distribution functions."""
    if problem.has_symbols:
        raise InputError("a distribution function, density or quantile needs numbers, not symbols")
    if problem.is_signed and any(split.changes_sign for split in reduce_problem(problem).splits):
        raise InputError(
            "this is no distribution: a column of G with both signs has an odd exponent c, so the "
            "density is negative somewhere"
        )


def sum_distribution(problem: Problem, cells: frozenset[int]) -> Distribution:
    """Return the distribution of the sum of these cells' probabilities."""
    require_density(problem)
    if not problem.is_polynomial and len(cells) < len(problem.b):
        reduction = reduce_problem(problem, [cells])
        top, parts = reduction.splits[0].problem, reduction.top_parts
        if build_hierarchy(top, (), parts) is None:
            return Slices(top, parts[0])
    return SumDistribution(problem, cells)


class SumDistribution(Distribution):
    """The distribution of a sum of cells, where it is a finite mixture of Betas."""

    account = Account(
        "mixture",
        "a finite mixture of Beta distributions, with bounds on any that are left out; a "
        "quantile lies between two points of certain sign (docs/proofs/carlson.md)",
    )

    def __init__(self, problem: Problem, cells: frozenset[int]) -> None:
        self._problem, self._cells = problem, cells
        self.start = mpq(1 if len(cells) == len(problem.b) else 0)
        self._latest: tuple[int, BetaMixture, arb] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return SumDistribution, (self._problem, self._cells)

    def density(self, x: mpq) -> Certified:
        """Return the density, for 0 < x < 1."""
        if self.start == self.end:
            raise InputError("the sum of all the cells is 1, so it has no density")
        _require_inside(x)
        return super().density(x)

    def _mixture(self, bits: int, spare_bits: int = 0) -> tuple["BetaMixture", arb]:
        bits += spare_bits
        if self._latest is None or self._latest[0] < bits:
            with working_precision(bits + 32):
                mixture = dirichlet_mixture(self._problem, [self._cells], bits, spare_bits)
                self._latest = bits, BetaMixture(*mixture[:2]), around(mixture.left_out)
        return self._latest[1:]

    def _cdf(self, x: mpq, bits: int) -> arb:
        mixture, left_out = self._mixture(bits)
        # Lemma 8.14: components of weight δ move the distribution function by at most δ.
        return mixture.cdf(x, bits) + left_out

    def _density(self, x: mpq, bits: int) -> arb:
        mixture, left_out = self._mixture(bits)
        # Lemma 8.14: they move the density by at most δ T / (x (1 - x)).
        return mixture.density(x) + left_out * to_arb(mixture.total / (x * (1 - x)))

    def _quantile(self, p: mpq, bits: int) -> arb:
        tail_bits = int(1 / min(p, 1 - p)).bit_length()
        # All the usual levels ask for the same bits, and so share one mixture.
        mixture, left_out = self._mixture(bits, _QUANTILE_BITS + tail_bits // 12 * 12)

        def tail(x: arb, is_upper: bool, bits: int) -> arb:
            if is_upper:
                bits += tail_bits  # they are lost in the difference from 1
            with working_precision(bits + 48):
                below = left_out + mixture.cdf(x, bits)
                return 1 - below if is_upper else below

        return tail_quantile(tail, p, bits, mixture.rough_quantile(p))

    def _exactly(self, x: mpq, is_density: bool = False) -> mpq:
        shapes, weights, _ = dirichlet_mixture(self._problem, [self._cells], None)
        if any(shape.denominator != 1 for shape in shapes[0]):
            raise NoExactForm("a Beta distribution gives fractions only for whole shapes")
        n = int(sum(shapes[0])) - 1
        bits = size_as_float(n * n * (x.denominator.bit_length() + n.bit_length()))
        require(Cost(bits * 2e-9, bits / 4), "the exact probability", "Ask for digits")
        masses = [mpq(0)] * (n + 1)
        for (alpha, _), weight in zip(shapes, weights, strict=True):
            masses[int(alpha)] = weight
        # I_x(α, β) = P(Binomial(n, x) >= α), and its derivative is α/x P(Binomial(n, x) = α).
        if is_density:
            return _binomial_mean([k * mass for k, mass in enumerate(masses)], x) / x
        return _binomial_mean(list(accumulate(masses)), x) if x < 1 else mpq(1)


def _binomial_mean(values: Sequence[mpq], x: mpq) -> mpq:
    """Return the mean of values[k], where k is binomial with the chance x < 1."""
    n = len(values) - 1
    terms = [to_fmpq(comb(n, k) * value) if value else 0 for k, value in enumerate(values)]
    return to_mpq(fmpq_poly(terms)(to_fmpq(x / (1 - x)))) * (1 - x) ** n


def _require_inside(x: mpq) -> None:
    if not 0 < x < 1:
        raise InputError(f"x must lie strictly between 0 and 1, not at {show(x)}")


class BetaMixture:
    """Σ weights[k] Beta(α + k, β - k), in balls at the working precision.

    With d_k = x^(α+k) (1-x)^(β-k-1) Γ(α+β) / (Γ(α+k+1) Γ(β-k)), it needs one incomplete Beta
    function and one polynomial in x / (1-x), with nothing cancelling.
    """

    def __init__(self, shapes: Sequence[tuple[mpq, ...]], weights: Sequence[arb]) -> None:
        self._alpha, self._beta = min(shapes)
        self.total = self._alpha + self._beta
        self._last = int(max(shapes)[0] - self._alpha)
        self._weights = [arb(0)] * (self._last + 1)
        for (alpha, _), weight in zip(shapes, weights, strict=True):
            self._weights[int(alpha - self._alpha)] = weight
        alpha, beta = to_arb(self._alpha), to_arb(self._beta)
        ratios = ((beta - k) / (alpha + k) for k in range(1, self._last + 1))
        steps = list(accumulate(ratios, arb.__mul__, initial=arb(1)))  # d_k / d_0 at x = 1/2
        *below, self._mass = accumulate(self._weights)
        self._steps = arb_poly([step * mass for step, mass in zip(steps, below, strict=False)])
        pairs = enumerate(zip(steps, self._weights, strict=True))
        self._heights = arb_poly([step * weight * (alpha + k) for k, (step, weight) in pairs])

    def cdf(self, x: mpq | arb, bits: int) -> arb:
        """Return the distribution function at a rational, or at a ball of radius zero."""
        alpha, beta = self._alpha + self._last, self._beta - self._last
        if isinstance(x, arb) and x * to_arb(self.total + 1) < arb((1, -bits - 8)):
            # Lemma 8.15: I_x = (its first term) (1 ± 2 (T + 1) x), if (T + 1) x <= 1/2.
            ratio, rest = x * to_arb(self.total + 1), 1 - x
            last = _first_step(alpha, beta, x, rest) * rest * (1 + around(2 * ratio))
        else:
            point = to_mpq(x) if isinstance(x, arb) else x
            last = incomplete_beta(alpha, beta, point, bits)
            x, rest = to_arb(point), to_arb(1 - point)
        # Lemma 8.13: I_x(α+k, β-k) = I_x(α+k+1, β-k-1) + d_k.
        first = _first_step(self._alpha, self._beta, x, rest)
        return last * self._mass + first * self._steps(x / rest)

    def density(self, x: mpq) -> arb:
        """Return the density."""
        point, rest = to_arb(x), to_arb(1 - x)
        first = _first_step(self._alpha, self._beta, point, rest)
        return first / point * self._heights(point / rest)

    def rough_quantile(self, p: mpq) -> float | None:
        """Guess a quantile from the normal approximation, as a place to start a search."""
        if not (1e-300 < self.total < 1e300 and 1e-300 < p < 1 - 1e-16):
            return None
        weights, total = [float(weight) for weight in self._weights], float(self.total)
        means = [(float(self._alpha) + k) / total for k in range(len(weights))]
        mean = sum(w * m for w, m in zip(weights, means, strict=True))
        spreads = (abs(m * (1 - m)) / (total + 1) + (m - mean) * (m - mean) for m in means)
        variance = sum(abs(w) * spread for w, spread in zip(weights, spreads, strict=True))
        return float(mean + NormalDist().inv_cdf(float(p)) * variance**0.5)


def _first_step(alpha: mpq, beta: mpq, x: arb, rest: arb) -> arb:
    """Return d_0, given x and rest = 1 - x."""
    with working_precision(ctx.prec + 2 * int(alpha + beta).bit_length()):
        a, b = to_arb(alpha), to_arb(beta)
        normaliser = to_arb(alpha + beta).lgamma() - (a + 1).lgamma() - b.lgamma()
        return (a * x.log() + (b - 1) * rest.log() + normaliser).exp()


class Slices(Distribution):
    """The law of the sum over some but not all cells, where real exponents leave no mixture.

    The part of the simplex where the sum is at most x is cut into simplices, and the integral over
    each is an R of its own.
    """

    account = Account("quadrature", "two points of certain sign (docs/proofs/carlson.md)")

    def __init__(self, problem: Problem, cells: frozenset[int]) -> None:
        self._size, self._cells = len(problem.b), cells
        self._others = frozenset(range(self._size)) - cells
        self._prior_mean = sum(problem.b[i] for i in cells) / sum(problem.b)
        own = (indicator([i], shape - 1) for i, shape in enumerate(problem.b))
        self._columns = [*own, *problem.columns]
        self._whole = self._mean_over(list(map(self._corner, range(self._size)))).certified()

    def cdf(self, x: mpq) -> Certified:
        """Return P(sum <= x)."""
        return self._total(self._below(self._cells, x)) if 0 < x < 1 else super().cdf(x)

    def density(self, x: mpq) -> Certified:
        """Return the density, for 0 < x < 1. A cone over the slice gives its area."""
        _require_inside(x)
        apex = self._corner(min(self._others))
        simplices = self._simplices(self._slice(self._cells, x))
        pieces = [(self._mean_over(each), volume_of([*each, apex])) for each in simplices]
        return self._total(pieces) * Certified((self._size - 1) / x)

    def _quantile(self, p: mpq, bits: int) -> arb:
        def pieces(x: mpq, is_upper: bool) -> list[tuple[Integral, mpq]]:
            return self._below(self._others, 1 - x) if is_upper else self._below(self._cells, x)

        def tail(x: arb, is_upper: bool, asked: int) -> arb:
            return enclose(self._total(pieces(exact_point(x), is_upper)), asked - 8)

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
        return [tuple({i: x, k: 1 - x}.get(j, mpq(0)) for j in every) for i, k in pairs]

    def _simplices(self, vertices: list[Point]) -> list[list[Point]]:
        found = triangulate(vertices, _SECONDS_PER_SIMPLEX, "Use fewer cells")
        return [[vertex[: self._size] for vertex in simplex.vertices] for simplex in found]

    def _corner(self, cell: int) -> Point:
        return tuple(mpq(j == cell) for j in range(self._size))

    def _mean_over(self, vertices: Sequence[Point]) -> Integral:
        return Integral(on_simplex(self._columns, vertices))
