"""The polynomial P(τ) = E Π_s Π_i (μ_i τ)_(n_si) for μ ~ Dirichlet(k) (docs/proofs/tables.md)."""

from collections.abc import Callable, Hashable, Iterable
from itertools import accumulate, zip_longest
from operator import mul
from typing import Any

from flint import arb_poly, ctx
from gmpy2 import mpq

from ..number import checkpoint, to_arb, working_precision
from .counts import Counts, Shapes

_MOST_BYTES_KEPT = 2**26  # tuned: memory, against building shared products again
_FEW_ROOTS = 64  # tuned: up to here Arb's own product is quicker
_RISINGS = 256  # tuned: rising factorials that are made at a time

Group = tuple[int, ...]


class Numerators:
    """Builds P at the working precision, keeping the partial products that changed data share."""

    def __init__(self, form: Any) -> None:
        self._form = form  # it has the operations of `BallLists`
        self._kept: dict[Hashable, tuple[Any, int]] = {}
        self._bytes_kept = 0

    def polynomial(self, counts: Counts, k: Shapes, usual: Counts) -> tuple[int, Any]:
        """Return P's lowest power and its coefficients, for a row of counts from each area.

        The work is shared among counts that differ from the `usual` ones in one area, which saves
        a quarter of the time for all the areas' factors.
        """
        columns = zip(zip(*counts, strict=True), zip(*usual, strict=True), k, strict=True)
        categories = tuple(
            (_groups(column, before), len(column) - column.count(0), shape)
            for column, before, shape in columns
        )
        lowest = sum(first for _, first, _ in categories)
        return lowest, self._shared(self._averaged, categories, lowest)

    def times_rising(self, first: int, coefficients: Any, n: int) -> tuple[int, Any]:
        """Multiply what `polynomial` gave by (τ)_n, for n >= 1."""
        return first + 1, self._form.product(coefficients, self._shared(self._over_areas, (n,)))

    def _shared(self, build: Callable[..., Any], *arguments: Any) -> Any:
        key = (build.__name__, arguments, ctx.prec)
        found = self._kept.pop(key, None)
        if found is None:
            checkpoint("the polynomial in τ")
            built = build(*arguments)
            found = built, (len(built) + 30) * self._form.entry_bytes()
            self._bytes_kept += found[1]
        self._kept[key] = found  # now the most recently used
        while self._bytes_kept > _MOST_BYTES_KEPT:
            self._bytes_kept -= self._kept.pop(next(iter(self._kept)))[1]
        return found[0]

    def _averaged(self, categories: tuple[Any, ...], lowest: int) -> Any:
        # Lemma 16.6: every list here is log-concave, as the products in floats need.
        # Lemma 16.1: p_K = [z^K] Π_i Σ_m a_im (k_i)_m z^m / (Σk)_K.
        product = self._shared(self._over_categories, categories)
        total = sum(shape for _, _, shape in categories)
        return self._form.times(product, self._risings(total, lowest, len(product), power=-1))

    def _over_categories(self, categories: tuple[Any, ...]) -> Any:
        """Return the product over categories of Σ_m a_m (k)_m z^m, less its power of z."""
        if len(categories) > 1:
            return self._binary_splitting(self._over_categories, categories)
        ((groups, first, shape),) = categories
        powers = self._shared(self._over_groups, groups)
        return self._form.times(powers, self._risings(shape, first, len(powers)))

    def _over_groups(self, groups: tuple[Group, ...]) -> Any:
        last = self._shared(self._over_areas, groups[-1])
        if len(groups) == 1:
            return last
        return self._form.product(self._shared(self._over_groups, groups[:-1]), last)

    def _over_areas(self, counts: Group) -> Any:
        """Return Σ_m a_m x^m = Π_s (x)_(n_s), less its power of x."""
        if len(counts) > 1:
            return self._binary_splitting(self._over_areas, counts)
        return self._shared(self._over_roots, range(1, sum(counts)))

    def _over_roots(self, roots: range) -> Any:
        """Return Π (x + j) over these j."""
        if len(roots) > _FEW_ROOTS:
            return self._binary_splitting(self._over_roots, roots)
        return self._form.of_balls(arb_poly.from_roots([-j for j in roots]).coeffs())

    def _binary_splitting(self, build: Callable[..., Any], parts: Any) -> Any:
        half = len(parts) // 2
        first, second = self._shared(build, parts[:half]), self._shared(build, parts[half:])
        return self._form.product(first, second)

    def _risings(self, x: mpq, first: int, length: int, power: int = 1) -> Any:
        """Return (x)_n to the power ±1, for so many n from the first."""
        starts = range(first - first % _RISINGS, first + length, _RISINGS)
        pieces = [self._shared(self._some_risings, x, start, power) for start in starts]
        return self._form.joined(pieces)[first % _RISINGS :][:length]

    def _some_risings(self, x: mpq, first: int, power: int) -> Any:
        with working_precision(ctx.prec + int(x).bit_length()):  # for a ratio of Gamma functions
            initial = to_arb(x).rising(first)
        start = to_arb(x + first)
        risings = accumulate((start + n for n in range(_RISINGS - 1)), mul, initial=initial)
        return self._form.of_balls([rising**power for rising in risings])


def _groups(column: Group, usual: Group) -> tuple[Group, ...]:
    """Return a category's counts above 1, in groups whose products the usual counts have too."""
    changes = [pair for pair in zip_longest(column, usual, fillvalue=0) if pair[0] != pair[1]]
    if len(changes) > 1:
        return (_above_one(column),)
    added, lacking = changes[0] if changes else (0, 0)
    ordered = _above_one(usual)
    groups = [] if lacking > 1 else [ordered]
    while lacking > 1 and len(ordered) > 1:  # walk down the halves to the count that is lacking
        low, high = ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :]
        ordered, other = (low, high) if lacking in low else (high, low)
        groups.append(other)
    return tuple(filter(None, (*groups, _above_one([added])))) or ((),)


def _above_one(counts: Iterable[int]) -> Group:
    return tuple(sorted([n for n in counts if n > 1]))
