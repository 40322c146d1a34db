"""The distribution of a sum of cells: a finite mixture of Betas, or else an integral by slices."""

from functools import cached_property, partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..integrate.inversion import rational_quantile, tail_quantile
from ..number import Account, Certified, InputError, around, certify, to_arb, working_precision
from ..number.inputs import rational, show
from .beta_mixture import BetaMixture, exact_cdf, exact_density
from .hierarchy import build_hierarchy
from .mixtures import Mixture, dirichlet_mixture
from .problem import Problem
from .reduction import reduce_problem
from .slices import Slices

__all__ = ["Mixture", "SumDistribution", "dirichlet_mixture", "require_density"]

_ACCOUNT = Account(
    "mixture",
    "a finite mixture of Beta distributions, with bounds on any that are left out; a quantile "
    "lies between two points of certain sign (docs/proofs/carlson.md)",
)
_QUANTILE_BITS = 20  # tuned: spare bits, so that signs near the root can be told


def require_density(problem: Problem) -> None:
    """Refuse a problem that has no distribution functions."""
    if problem.has_symbols:
        raise InputError("a distribution function, density or quantile needs numbers, not symbols")
    if problem.is_signed and any(split.changes_sign for split in reduce_problem(problem).splits):
        raise InputError(
            "this is no distribution: a column of G with both signs has an odd exponent c, so the "
            "density is negative somewhere"
        )


class SumDistribution:
    """The distribution of the sum of some cells' probabilities."""

    def __init__(self, problem: Problem, cells: frozenset[int]) -> None:
        require_density(problem)
        self._problem, self._cells = problem, cells
        self._is_everything = len(cells) == len(problem.b)
        self._latest: tuple[int, BetaMixture, arb] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return SumDistribution, (self._problem, self._cells)

    def cdf(self, x: object) -> Certified:
        """Return P(sum <= x)."""
        point = rational(x, "x")
        if not 0 < point < 1 or self._is_everything:
            return Certified(int(point >= 1))
        if self._slices:
            return self._slices.cdf(point)
        ball, exact = partial(self._cdf, point), partial(self._exactly, exact_cdf, point)
        return certify("the distribution function", _ACCOUNT, ball=ball, exact=exact, within=(0, 1))

    def density(self, x: object) -> Certified:
        """Return the density at x, for 0 < x < 1."""
        point = rational(x, "x")
        if self._is_everything:
            raise InputError("the sum of all the cells is 1, so it has no density")
        if not 0 < point < 1:
            raise InputError(f"x must lie strictly between 0 and 1, not at {show(point)}")
        if self._slices:
            return self._slices.density(point)
        ball, exact = partial(self._density, point), partial(self._exactly, exact_density, point)
        return certify("the density", _ACCOUNT, ball=ball, exact=exact, within=(0, None))

    def quantile(self, p: mpq) -> Certified:
        """Return the x with P(sum <= x) = p."""
        if self._is_everything or p in (0, 1):
            return Certified(1 if self._is_everything else p)
        if self._slices:
            return self._slices.quantile(p)
        ball = partial(self._quantile, p)
        exact = partial(rational_quantile, ball, partial(self._exactly, exact_cdf), p)
        return certify("the quantile", _ACCOUNT, ball=ball, exact=exact, within=(0, 1))

    @cached_property
    def _slices(self) -> Slices | None:
        """The way by quadrature, if the distribution is no finite mixture."""
        if self._problem.is_polynomial:
            return None
        reduction = reduce_problem(self._problem, [self._cells])
        top, parts = reduction.splits[0].problem, reduction.top_parts
        return Slices(top, parts[0]) if build_hierarchy(top, (), parts) is None else None

    def _mixture(self, bits: int, spare_bits: int = 0) -> tuple[BetaMixture, arb]:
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
            bits += tail_bits * is_upper  # they are lost in the difference from 1
            with working_precision(bits + 48):
                below = left_out + mixture.cdf(x, bits)
                return 1 - below if is_upper else below

        return tail_quantile(tail, p, bits, mixture.rough_quantile(p))

    def _exactly(self, function: Any, x: mpq) -> mpq:
        shapes, weights, _ = dirichlet_mixture(self._problem, [self._cells], None)
        return function(shapes, weights, x)
