"""The polynomial P(τ) = E Π_s Π_i (μ_i τ)_(n_si) for μ ~ Dirichlet(k) (docs/proofs/tables.md)."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from itertools import accumulate
from operator import mul, truediv
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_poly, ctx
from gmpy2 import mpq

from ..number import checkpoint, to_arb
from ..number.rationals import log_size
from .counts import Counts, Shapes
from .positive_product import Floats, multiply, multiply_logs

_MOST_BYTES_KEPT = 2**26  # tuned
_FEW_ROOTS = 64  # tuned

Group = tuple[int, ...]


class Coefficients(NamedTuple):
    """One way to hold a list of positive numbers, and what P needs of it."""

    of_balls: Callable[[list[arb]], Any]
    product: Callable[[Any, Any], Any]  # as polynomials
    times: Callable[[Any, Any], Any]  # entry by entry
    over: Callable[[Any, Any], Any]
    risings: Callable[[mpq, int], Any]  # (x)_n for n below a length
    entry_bytes: Callable[[], int]


def _ball_risings(x: mpq, length: int) -> list[arb]:
    start = to_arb(x)
    return list(accumulate((start + n for n in range(length - 1)), mul, initial=arb(1)))


def _log_risings(x: mpq, length: int) -> Floats:
    later = np.logaddexp(log_size(x), np.log(np.arange(1, length)))
    return np.concatenate([[0, log_size(x)], later]).cumsum()


BALLS = Coefficients(
    list,
    multiply,
    lambda a, b: list(map(mul, a, b)),
    lambda a, b: list(map(truediv, a, b)),
    _ball_risings,
    lambda: 90 + ctx.prec // 8,
)
LOGARITHMS = Coefficients(
    lambda balls: np.array([float(ball.log()) for ball in balls]),
    multiply_logs,
    np.add,
    np.subtract,
    _log_risings,
    lambda: 8,
)


class Numerators:
    """Builds P at the working precision, keeping the partial products that changed data share."""

    def __init__(self, form: Coefficients = BALLS) -> None:
        self._form = form
        self._kept: dict[Hashable, tuple[Any, int]] = {}
        self._bytes_kept = 0

    def polynomial(self, counts: Counts, k: Shapes, usual: Counts) -> tuple[int, Any]:
        """Return P's lowest power and its coefficients, for a row of counts from each area.

        The work is shared among counts that differ from the `usual` ones in one area.
        """
        columns = zip(zip(*counts, strict=True), zip(*usual, strict=True), k, strict=True)
        categories = tuple(
            (_groups(column, before), len(column) - column.count(0), shape)
            for column, before, shape in columns
        )
        lowest = sum(first for _, first, _ in categories)
        return lowest, self._shared(self._averaged, categories, lowest)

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
        # Lemma 16.1: p_K = [z^K] Π_i Σ_m a_im (k_i)_m z^m / (Σk)_K.
        product = self._shared(self._over_categories, categories)
        total = sum(shape for _, _, shape in categories)
        return self._form.over(product, self._risings(total, lowest, len(product)))

    def _over_categories(self, categories: tuple[Any, ...]) -> Any:
        """Return the product over categories of Σ_m a_m (k)_m z^m, less its power of z."""
        if len(categories) > 1:
            return self._by_halves(self._over_categories, categories)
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
            return self._by_halves(self._over_areas, counts)
        return self._shared(self._over_roots, range(1, sum(counts)))

    def _over_roots(self, roots: range) -> Any:
        """Return Π (x + j) over these j."""
        if len(roots) > _FEW_ROOTS:
            return self._by_halves(self._over_roots, roots)
        return self._form.of_balls(arb_poly.from_roots([-j for j in roots]).coeffs())

    def _by_halves(self, build: Callable[..., Any], parts: Any) -> Any:
        half = len(parts) // 2
        return self._form.product(
            self._shared(build, parts[:half]), self._shared(build, parts[half:])
        )

    def _risings(self, x: mpq, first: int, length: int) -> Any:
        rounded_up = 1 << (first + length).bit_length()
        return self._shared(self._form.risings, x, rounded_up)[first : first + length]


def _groups(column: Iterable[int], usual: Iterable[int]) -> tuple[Group, ...]:
    """Return a category's counts above 1, in groups whose products the usual counts have too."""
    own, before = (Counter(n for n in counts if n > 1) for counts in (column, usual))
    ordered, lacking = tuple(sorted(before.elements())), list((before - own).elements())
    added = tuple((own - before).elements())
    if len(lacking) > 1:
        return (tuple(sorted(own.elements())),)
    groups: list[Group] = [] if lacking else [ordered]
    while lacking and len(ordered) > 1:  # walk down the halves to the count that is lacking
        low, high = ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :]
        ordered, other = (low, high) if lacking[0] in low else (high, low)
        groups.append(other)
    return tuple(filter(None, (*groups, added))) or ((),)
