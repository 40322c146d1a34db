"""The likelihood as weighted Diophantine counts against the prior's Laplace transform.

Each row's geometric series is replaced by a Chebyshev interpolant with a small relative error, so
the sum is finite and right for every prior (docs/proofs/logit.md). The counts do not depend on the
prior.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache, partial, reduce
from itertools import filterfalse
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_series, fmpz, fmpz_mpoly_ctx, fmpz_poly
from gmpy2 import mpq

from ...algebra.products import product
from ...algebra.series import series_terms
from ...floats import Array
from ...number import Cost, checkpoint, to_arb, working_precision
from ...number.costs import slowdown
from ...number.resources import size_as_float
from ..data.history import History, Row, WholeRows, column_units, in_units, support, whole_rows
from ..priors.base import Prior
from ..priors.gammas import GammaSum, linear_form
from ..priors.latent import Component
from .weightings import ONE, Entry, Wanted, Weighting

_LOG2 = math.log(2)
# tuned: Cauchy's estimate on |w| = r puts the error below (2 / r)^(m - 1) / T_length(3 - 2r).
_CIRCLES = [(math.log(2 / r), math.acosh(3 - 2 * r)) for r in (1e-3, 0.03, 0.1, 0.25, 0.45, 0.7)]
_MOST_TERMS_KEPT = 1_000_000  # tuned: memory, against building the counts again
_POINTS_AT_A_TIME = 512  # tuned: calls, against the budget's overrun

_Transforms = Callable[[Sequence[Array]], list[Array]]


class Reciprocal(NamedTuple):
    """polynomial(z) / 2^exponent is (1 + z)^-m times a number within `error` of 1."""

    polynomial: fmpz_poly
    exponent: int
    error: arb


@lru_cache(maxsize=4096)
def reciprocal_length(m: int, bits: int) -> int:
    """Return how many coefficients bring the error below 2^-bits."""
    target = (bits + 2) * _LOG2
    return math.ceil(min((target + (m - 1) * cost) / gain for cost, gain in _CIRCLES))


def _reciprocal_seconds(m: int, bits: int) -> float:
    """Estimate the time that `reciprocal_power` takes."""
    length = reciprocal_length(m, bits)
    # tuned: fitted to measured times
    return (m * m / 2 + 2 * length) * 3e-7 * slowdown(_precision(m, bits), 500)


@lru_cache(maxsize=256)
def reciprocal_power(m: int, bits: int) -> Reciprocal:
    """Return the interpolant of (1 + z)^-m at Chebyshev's points, rounded to whole numbers.

    >>> near = reciprocal_power(3, 20)
    >>> round(int(near.polynomial(1)) / 2**near.exponent, 6), near.error < 2**-20
    (0.125, True)
    """
    length = reciprocal_length(m, bits)
    exponent = bits + m + length.bit_length() + 3
    scale = _precision(m, bits) - 32
    # In w = 1 + z, 1 - T Q is divisible by w^m when Q is the start of the series of 1 / T.
    # The error below is measured on the Q that is taken, so FLINT's series need not be trusted.
    chebyshev = fmpz_poly.chebyshev_t(length)(fmpz_poly([3, -2]))
    with working_precision(_precision(m, bits)), series_terms(m):
        inverse = (1 / arb_series(chebyshev.truncate(m).coeffs(), prec=m)).coeffs()
        start = fmpz_poly([(q * arb((1, scale))).mid().floor().fmpz() for q in inverse])
        near_one = product(chebyshev, start)
        exact = -near_one.right_shift(m)(fmpz_poly([1, 1]))
        rounded, dropped = divmod(exact, fmpz_poly([fmpz(2) ** (scale - exponent)]))
        # Lemma 14.1: e_m = |Q|(2) + |1 - A|(2) + 2^m N δ.
        error = _size_at_two(start) + _size_at_two(near_one.truncate(m) - fmpz(2) ** scale)
        error += arb((length, dropped.height_bits() + m))
        error *= arb((1, -scale))
        return Reciprocal(rounded, exponent, error.abs_upper())


def _precision(m: int, bits: int) -> int:
    # tuned: covers the cancellation; too few bits would only widen the error
    return bits + 2 * m + 5 * reciprocal_length(m, bits) + 48


def _size_at_two(polynomial: fmpz_poly) -> arb:
    return arb(fmpz_poly(list(map(abs, polynomial.coeffs())))(2))


class Block(NamedTuple):
    """A factor of the transform that reads only the attributes at `places`.

    `prepare()` gives a function from points K, as an array of balls for each of those attributes,
    to the factor's values, as an array for each weighting. A point takes about `seconds` at a low
    precision.
    """

    places: Sequence[int]
    prepare: Callable[[], _Transforms]
    seconds: float


def prior_blocks(prior: Prior) -> tuple[list[Block], Wanted]:
    """Return a block for each independent run of attributes, for the likelihood itself."""
    blocks = [
        Block(places, partial(_unweighted, part), part._transform_seconds())
        for places, part in prior._blocks()
    ]
    return blocks, _likelihood_alone(len(blocks))


def weighted_blocks(component: Component, entries: Sequence[Entry]) -> tuple[list[Block], Wanted]:
    """Return a block for each Gamma variable of a component, and one for each shifted attribute."""
    shifted = support(component.shift) or (() if component.axes else (0,))  # never no block
    shapes = [axis.shape for axis in component.axes] + [mpq(1)] * len(shifted)
    wanted = Wanted(shapes, [entry + (ONE,) * len(shifted) for entry in entries])
    blocks = [
        Block(support(axis.loading), partial(_weighted, axis.shape, axis.loading, rows), 2e-5)
        for axis, rows in zip(component.axes, wanted.rows, strict=False)
    ]
    for p in shifted:
        fixed = GammaSum((component.shift[p],), [])
        blocks.append(Block([p], partial(_unweighted, fixed), 2e-6))
    return blocks, wanted


@cache
def _likelihood_alone(axes: int) -> Wanted:
    return Wanted([mpq(1)] * axes, [(ONE,) * axes])


def _unweighted(prior: Prior) -> _Transforms:
    transform = prior._transform()
    return lambda point: [transform(point)]


def _weighted(shape: mpq, loading: Row, rows: Sequence[Weighting]) -> _Transforms:
    """Return K -> E[R^s ln(R)^l e^(-uY)], from Γ(n + s) / (Γ(n) n^s) (1 + u)^(-n - s); u = K·λ."""
    n, constants = to_arb(shape), []
    for power, logs in rows:
        raised = to_arb(shape + power)
        front = raised.lgamma() - n.lgamma() - to_arb(power) * n.log()
        constants.append((raised, front, raised.digamma() - n.log(), arb(2).zeta(raised), logs))

    def transforms(point: Sequence[Array]) -> list[Array]:
        log, values = np.log1p(linear_form(tuple(filter(None, loading)), point)), []
        for raised, front, gap, trigamma, logs in constants:
            value = np.exp(front - log * raised)
            if logs:
                slope = gap - log
                value *= slope if logs == 1 else slope * slope + trigamma
            values.append(value)
        return values

    return transforms


class WeightedCounts(NamedTuple):
    """unit Σ_i weights[i] Π_p z_p^exponents[p][i] is Π (1 + z^row)^-m to a relative `error`."""

    weights: arb_mat
    unit: arb
    exponents: Sequence[Sequence[int]]
    error: arb


class _Size(NamedTuple):
    terms: float
    highest: list[int]
    precision: int
    building: Cost


_kept: dict[tuple[WholeRows, tuple[int, ...], int], WeightedCounts] = {}


def weighted_counts(rows: WholeRows, repeats: tuple[int, ...], bits: int) -> WeightedCounts:
    """Return the counts for a design, from memory if they were built lately."""
    key = rows, repeats, bits
    counts = _kept.get(key)
    if counts is None:
        counts = _build(rows, repeats, bits)
        if sum(kept.weights.nrows() for kept in _kept.values()) > _MOST_TERMS_KEPT:
            _kept.clear()
        _kept[key] = counts
    return counts


class Counting:
    """The sums over weighted counts for some histories, which share the transform's values."""

    def __init__(
        self, histories: Sequence[History], blocks: Sequence[Block], wanted: Wanted, bits: int
    ) -> None:
        self._blocks, self._wanted, self._bits = blocks, wanted, bits
        self._sharers = Counter((history.rows, history.repeats) for history in histories)
        self._units = column_units([row for rows, _ in self._sharers for row in rows])
        self._designs = {design: self._design(*design) for design in self._sharers}
        self._precision = max(size.precision for *_, size in self._designs.values())
        self._tables: list[_Table] = []

    def cost(self) -> Cost:
        """Estimate the time for all the histories, and the memory. Its constants are tuned."""
        designs = [(*self._designs[key][1:], n) for key, n in self._sharers.items()]
        terms = sum(size.terms * n for _, size, n in designs)
        seconds = terms * len(self._wanted.places) * (2.5e-7 * len(self._blocks) - 1e-7)
        for block in self._blocks:
            spans = (max(size.highest[p] * by[p] for by, size, _ in designs) for p in block.places)
            shared = math.prod(size_as_float(span + 1) for span in spans)
            separate = 0.0
            for _, size, n in designs:
                box = math.prod(size_as_float(size.highest[p] + 1) for p in block.places)
                separate += n * min(size.terms, box)
            seconds += min(shared, separate) * block.seconds
        seconds *= slowdown(self._precision, 400)
        seconds += sum(size.building.seconds + 2e-5 * n for _, size, n in designs)
        each = 300 + self._precision / 2
        return Cost(seconds, max(s.building.memory + s.terms * each for _, s, _ in designs))

    def means(self, history: History) -> list[arb]:
        """Enclose E[w L] for each wanted entry w, leaving out the rows of zeros."""
        rows, strides, _ = self._designs[history.rows, history.repeats]
        counts = weighted_counts(rows, history.repeats, self._bits)
        start = in_units(history.tilt, self._units)
        keys = list(map(_moved, counts.exponents, start, strides))
        with working_precision(self._precision):
            self._tables = self._tables or [_Table(b, self._units) for b in self._blocks]
            look_up = [table.reader(keys) for table in self._tables]
            sums = {}
            for place in self._wanted.places:
                checkpoint("the sum over the counts")
                columns = (read(w) for read, w in zip(look_up, place, strict=True))
                terms = list(reduce(partial(map, mul), columns))
                sums[place] = (arb_mat(1, len(terms), terms) * counts.weights)[0, 0] * counts.unit
            return self._wanted.from_relative(sums, counts.error)

    def _design(
        self, rows: tuple[Row, ...], repeats: tuple[int, ...]
    ) -> tuple[WholeRows, tuple[int, ...], _Size]:
        whole, units = whole_rows(rows)
        return whole, in_units(units, self._units), _size(whole, repeats, self._bits)


class _Table:
    """A block's transforms at whole multiples of the units, each computed once."""

    def __init__(self, block: Block, units: Sequence[mpq]) -> None:
        self._places = block.places
        self._units = [to_arb(units[p]) for p in block.places]
        self._transform = block.prepare()
        self._known: defaultdict[int, dict[Any, arb]] = defaultdict(dict)  # by weighting

    def reader(self, keys: list[Sequence[int]]) -> Callable[[int], Iterable[arb]]:
        """Return the function from a weighting to its transforms at these points."""
        own = [keys[p] for p in self._places]
        points: Sequence[Any] = own[0] if len(own) == 1 else list(zip(*own, strict=True))
        missing = list(dict.fromkeys(filterfalse(self._known[0].__contains__, points)))
        for start in range(0, len(missing), _POINTS_AT_A_TIME):
            checkpoint("the sum over the counts")
            batch = missing[start : start + _POINTS_AT_A_TIME]
            multiples = np.array(batch, object).reshape(len(batch), -1)
            for w, values in enumerate(self._transform((multiples * self._units).T)):
                self._known[w].update(zip(batch, values, strict=True))
        return lambda w: map(self._known[w].__getitem__, points)


def _moved(exponents: Sequence[int], first: int, stride: int) -> Sequence[int]:
    if isinstance(exponents, range):
        return range(first, first + stride * len(exponents), stride)
    return [first + stride * r for r in exponents]


def _bits_per_row(rows: WholeRows, bits: int) -> int:
    return bits + (len(rows) - 1).bit_length()


def _build(rows: WholeRows, repeats: tuple[int, ...], bits: int) -> WeightedCounts:
    near = [reciprocal_power(m, _bits_per_row(rows, bits)) for m in repeats]
    size = _size(rows, repeats, bits)
    is_dense = len(size.highest) == 1 and size.highest[0] < 4 * size.terms
    multiply = _dense_product if is_dense else _sparse_product
    coefficients, exponents = multiply(rows, [factor.polynomial for factor in near])
    with working_precision(size.precision):
        # Lemma 14.1: ε = Π (1 + e_m) - 1.
        error = sum((factor.error.log1p() for factor in near), arb(0)).expm1()
        unit = arb((1, -sum(factor.exponent for factor in near)))
        return WeightedCounts(arb_mat(len(coefficients), 1, coefficients), unit, exponents, error)


def _dense_product(rows: WholeRows, factors: list[fmpz_poly]) -> tuple[Any, list[range]]:
    """For one attribute; a first likelihood takes up to a third longer by `_sparse_product`."""
    inflated = (factor.inflate(x) for factor, (x,) in zip(factors, rows, strict=True))
    coefficients = reduce(product, inflated).coeffs()
    return coefficients, [range(len(coefficients))]


def _sparse_product(rows: WholeRows, factors: list[fmpz_poly]) -> tuple[Any, list[list[int]]]:
    ring = fmpz_mpoly_ctx.get(("z", len(rows[0])))
    whole = ring.constant(1)
    for row, factor in zip(rows, factors, strict=True):
        checkpoint("the weighted counts")
        terms = enumerate(factor.coeffs())
        whole = product(whole, ring.from_dict({tuple([k * x for x in row]): c for k, c in terms}))
    exponents = [list(map(int, column)) for column in zip(*whole.monoms(), strict=True)]
    return whole.coeffs(), exponents


@lru_cache(maxsize=4096)
def _size(rows: WholeRows, repeats: tuple[int, ...], bits: int) -> _Size:
    """Estimate the counts of a design, and choose the precision. Its constants are tuned."""
    row_bits = _bits_per_row(rows, bits)
    terms, highest, width, cancelled = 1.0, [0] * len(rows[0]), 0.0, 0.0
    seconds = sum(_reciprocal_seconds(m, row_bits) for m in set(repeats))
    for row, m in zip(rows, repeats, strict=True):
        length = reciprocal_length(m, row_bits)
        highest = [top + (length - 1) * x for top, x in zip(highest, row, strict=True)]
        box = math.prod(size_as_float(top + 1) for top in highest)
        own_width = row_bits + 2 * m
        limbs = (1 + width / 64) * (1 + own_width / 64)
        width += own_width
        seconds += length * 1e-6 + min(terms * length * (3e-8 + 2e-9 * limbs), box * width * 5e-9)
        terms = min(terms * length, box)
        # The weights' moduli sum to at most C(length + m, m), and H >= 2^-m per row.
        log_choose = math.lgamma(length + m + 1) - math.lgamma(length + 1) - math.lgamma(m + 1)
        cancelled += m + log_choose / math.log(2)
    key_bytes = sum(100 + top.bit_length() / 2 for top in highest)
    seconds += terms * (5e-7 + 4e-9 * key_bytes)
    building = Cost(seconds, terms * (200 + key_bytes + width))
    return _Size(terms, highest, bits + math.ceil(cancelled) + 16, building)
