"""The polynomial P(τ) = E Π_s Π_i (μ_i τ)_(n_si) for μ ~ Dirichlet(k) (docs/proofs/tables.md)."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

from flint import arb, arb_poly, ctx

from ..number import checkpoint, to_arb
from .counts import Counts, Shapes
from .positive_product import Coefficients, multiply

_MOST_BITS_KEPT = 2**29
_BALL_BITS = 700  # a ball's size apart from its digits
_FEW_ROOTS = 64


class Polynomial(NamedTuple):
    """τ^lowest times the polynomial with these coefficients, which are all positive."""

    lowest: int
    coefficients: Coefficients


class Numerators:
    """Builds P at the working precision, keeping the partial products that changed data share."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Coefficients] = {}
        self._bits_kept = 0

    def polynomial(self, counts: Counts, k: Shapes) -> Polynomial:
        """Return P for a row of counts from each area."""
        categories = tuple(zip(zip(*counts, strict=True), k, strict=True))
        lowest = sum(n > 0 for area in counts for n in area)
        return Polynomial(lowest, self._shared(self._averaged, categories, lowest))

    def _shared(self, build: Callable[..., Coefficients], *arguments: Any) -> Coefficients:
        key = (build.__name__, arguments, ctx.prec)
        found = self._kept.pop(key, None)
        if found is None:
            checkpoint("the polynomial in τ")
            found = build(*arguments)
            self._bits_kept += len(found) * (ctx.prec + _BALL_BITS)
        self._kept[key] = found  # now the most recently used
        while self._bits_kept > _MOST_BITS_KEPT:
            oldest: Any = next(iter(self._kept))
            self._bits_kept -= len(self._kept.pop(oldest)) * (oldest[-1] + _BALL_BITS)
        return found

    def _averaged(self, categories: tuple[Any, ...], lowest: int) -> Coefficients:
        product = self._shared(self._over_categories, categories)
        divisors = _risings(to_arb(sum(k for _, k in categories)), lowest)
        return [c / divisor for c, divisor in zip(product, divisors, strict=False)]

    def _over_categories(self, categories: tuple[Any, ...]) -> Coefficients:
        """Return the product over categories of Σ_m a_m (k)_m z^m, less its power of z."""
        if len(categories) > 1:
            return self._by_halves(self._over_categories, categories)
        ((counts, k),) = categories
        factors = _risings(to_arb(k), sum(n > 0 for n in counts))
        powers = self._shared(self._over_areas, counts)
        return [a * factor for a, factor in zip(powers, factors, strict=False)]

    def _over_areas(self, counts: tuple[int, ...]) -> Coefficients:
        """Return Σ_m a_m x^m = Π_s (x)_(n_s), less its power of x."""
        if max(counts) <= 1:
            return [arb(1)]
        if len(counts) > 1:
            return self._by_halves(self._over_areas, counts)
        return self._shared(self._over_roots, range(1, counts[0]))

    def _over_roots(self, roots: range) -> Coefficients:
        """Return Π (x + j) over these j."""
        if len(roots) > _FEW_ROOTS:
            return self._by_halves(self._over_roots, roots)
        return arb_poly.from_roots([-j for j in roots]).coeffs()

    def _by_halves(self, build: Callable[..., Coefficients], parts: Any) -> Coefficients:
        half = len(parts) // 2
        return multiply(self._shared(build, parts[:half]), self._shared(build, parts[half:]))


def _risings(x: arb, first: int) -> Iterator[arb]:
    """Yield (x)_n from n = first on."""
    value, n = arb(1), 0
    while True:
        if n >= first:
            yield value
        value *= x + n
        n += 1
