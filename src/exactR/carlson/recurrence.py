"""R by a recurrence over all exponents 0 <= n <= c, for any G (docs/proofs/carlson.md).

It comes from R's generating function Π_i (1 - L_i)^-b_i, where L_i = Σ_j g_ij t_j (Carlson 1977).
With each symbol a homogeneous polynomial in t cut off at c,

    S_i = L_i A_i,    M = Σ_i b_i S_i,    A_i <- M + k S_i,    A_il <- A_i + k L_l A_il

at level k = 1, ..., N, from A_i = A_il = 1. The level fixes the exponent of the first t, so the
arrays run over the others alone, sorted by their sum: each level is then one slice. The one sweep
runs in Arb's balls or GMP's integers. Where they serve, arrays of digits and floats are 7 to 100
times as quick.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate, chain
from typing import Any

import numpy as np
from flint import arb
from gmpy2 import mpq, mpz

from ..algebra.combinatorics import rising
from ..algebra.gamma_product import gamma_ratio
from ..algebra.polynomials import Integers64
from ..floats import BALLS, DOUBLE_WORDS, DOUBLES, Arithmetic, Array
from ..floats.arithmetic import pairwise_sum
from ..number import Cost, around, checkpoint, to_arb
from ..number.costs import number_bytes
from ..number.resources import size_as_float
from .job import (
    PROOFS,
    WHOLE,
    Job,
    Method,
    MomentTask,
    Monomial,
    ScaledJob,
    bits_per_count,
    common_denominator,
    raised_shapes,
    show_count,
)
from .mode import rough_mode
from .problem import Column, Problem

_BLOCK = 2**16  # tuned: entries handled at once, so that they stay in the cache
_SMALLEST_RADIX = 31  # proved: with less, a carry could be larger than a digit
# Lemma 8.7: these limits keep every value between 2^-660 and 2^300, or at zero.
_WIDEST_RATIO = 2**100  # proved: of b_i to 1, and of two entries in a column
_SMALLEST_SCALE = 2.0**-60  # proved: of a column's largest entry
_SMALLEST_KEPT = 2.0**-400  # proved: of a level's largest value
# A request carries spare bits; floats are tried even if they would use up this many of them.
_SHORTFALL_BITS = 3  # tuned: more would often need a second pass
_MOST_POINTS = 1e15  # tuned: past these, no arithmetic is worth a second look
# Seconds for one multiplication and addition: for each entry, and for each pass of NumPy.
_FLOAT_SECONDS = {DOUBLES: (2.6e-9, 7e-6), DOUBLE_WORDS: (3.2e-8, 6e-5)}  # measured


class Sweep:
    """The sweep in Arb's balls. Each subclass has another arithmetic.

    Arrays end in an axis of rows and an axis of points. Each level is multiplied by `unit`.
    """

    plus: Callable[[Array, Array], Array] = staticmethod(np.add)
    times: Callable[[Array, Array], Array] = staticmethod(np.multiply)
    unit = mpq(1)

    def __init__(self, problem: Problem) -> None:
        self.c = list(map(int, problem.c))
        self.b = self.vector(shape * self.unit for shape in problem.b)[:, None]
        self.G = self.vector(chain(*problem.G)).reshape(len(problem.b), -1)

    def run(self, pairs: Sequence[Monomial]) -> list[Any]:
        """Return M, and A_i for each cell followed by A_il for each pair, at n = c."""
        c, plus, times = self.c, self.plus, self.times
        starts, neighbours = _sorted_box(c[1:])
        cells, total = len(self.b), sum(c)
        firsts = [first for first, _ in pairs]
        G = self.G[[*range(cells), *(second for _, second in pairs)]]
        # The last place stays zero, and stands for every point outside the box.
        whole_state = self.start(len(G), starts[-1] + 1)
        for level in range(1, total + 1):
            state, k = self.in_use(whole_state, level), self.vector([level * self.unit])
            begin, end = starts[max(level - c[0], 0)], starts[min(level + 1, len(starts) - 1)]
            block = max(_BLOCK // state[..., 0].size, 16)
            # Downwards, because a point reads only itself and points before it.
            for high in range(end, begin, -block):
                checkpoint("the recurrence", (level - 1) / total)
                here = slice(max(high - block, begin), high)
                # Lemma 8.4: S_i = L_i A_i, M = Σ b_i S_i, and A_i becomes M + k S_i.
                S = times(G[:, :1], state[..., here])
                for j, places in enumerate(neighbours, 1):
                    S = plus(S, times(G[:, j : j + 1], state.take(places[here], axis=-1)))
                S = self.settled(S)
                M = pairwise_sum(times(self.b, S[..., :cells, :]), -2, plus)[..., None, :]
                S = times(k, S)
                A = state[..., :cells, here] = self.settled(plus(M, S[..., :cells, :]))
                if pairs:
                    A = plus(A[..., firsts, :], S[..., cells:, :])
                    state[..., cells:, here] = self.settled(A)
            if level < total:
                self.finish_level(state[..., begin:end])
        return list(map(self.result, [*M[..., 0].T, *state[..., -2].T]))

    def vector(self, values: Iterable[mpq]) -> Array:
        """Convert rationals."""
        return BALLS.from_rationals(values)

    def result(self, value: Any) -> Any:
        """Return a value of the last level as a ball or a rational."""
        return value

    def start(self, rows: int, points: int) -> Array:
        """Return an array of zeros, but for ones at the first point."""
        state = np.full((rows, points), self.vector([mpq(0)]))
        state[:, 0] = self.vector([mpq(1)])
        return state

    def in_use(self, state: Array, level: int) -> Array:
        """Return the part of the array that this level needs."""
        return state

    def settled(self, values: Array) -> Array:
        """Return values in a form that may be multiplied again."""
        return values

    def finish_level(self, front: Array) -> None:
        """See, and perhaps change, the values that the next level will read."""


def _sorted_box(c: Sequence[int]) -> tuple[list[int], list[Integers64]]:
    """Sort the points n <= c by |n|: return where each sum starts, and the places of n - e_j."""
    sums: Any = np.zeros((), dtype=np.int32)
    for count in c:
        sums = sums[..., None] + np.arange(count + 1, dtype=np.int32)
    order = np.argsort(sums, axis=None, kind="stable")
    place = np.empty(sums.shape, dtype=np.int64)
    place.reshape(-1)[order] = np.arange(sums.size)
    neighbours = []
    for axis in range(len(c)):
        before = np.roll(place, 1, axis)
        np.moveaxis(before, axis, 0)[0] = sums.size
        neighbours.append(before.reshape(-1)[order])
    return [0, *np.cumsum(np.bincount(sums.reshape(-1))).tolist()], neighbours


class InIntegers(Sweep):
    """GMP's integers, for G in whole numbers. The common denominator of b keeps them whole."""

    def __init__(self, problem: Problem) -> None:
        self.unit = mpq(common_denominator(problem))
        super().__init__(problem)

    def vector(self, values: Iterable[mpq]) -> Array:
        return np.fromiter(map(mpz, values), dtype=object)

    def result(self, value: Any) -> mpq:
        return value / self.unit ** sum(self.c)


class InDigits(InIntegers):
    """Long integers as digits in NumPy, along the first axis, for coefficients that are short.

    A number is Σ_l digit[l] · 2^(radix · l). Digits may be negative or a little too large: they
    stay within ±2^(radix + 1), and carries move one place at a time.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._radix = radix_for(problem)
        # A level multiplies the largest number by at most (largest row) · (b₊ + 2k) · unit.
        row, total, unit = int(_largest_row(problem)), int(self.b.sum()), int(self.unit)
        growth = (math.log2(row * (total + 2 * k * unit)) for k in range(1, sum(self.c) + 1))
        self._lengths = [int(bits / self._radix) + 2 for bits in accumulate(growth, initial=0.0)]

    def vector(self, values: Iterable[mpq]) -> Array:
        return np.fromiter(map(int, values), dtype=np.int64)

    def result(self, value: Any) -> mpq:
        return super().result(_joined(value.tolist(), self._radix))

    def start(self, rows: int, points: int) -> Array:
        state = np.zeros((self._lengths[-1], rows, points), dtype=np.int64)
        state[0, :, 0] = 1
        return state

    def in_use(self, state: Array, level: int) -> Array:
        return state[: self._lengths[level]]

    def settled(self, values: Array) -> Array:
        carries = values[:-1] >> self._radix
        values[:-1] &= (1 << self._radix) - 1
        values[1:] += carries
        return values


def radix_for(problem: Problem) -> int:
    """Return the most bits a digit can have so that no sum passes 2^62."""
    second_factor = (sum(problem.b) + sum(problem.c)) * common_denominator(problem)
    # Lemma 8.5: coefficients that sum to less than 2^(61 - r) keep every sum below 2^62.
    return 61 - int(max(_largest_row(problem), second_factor)).bit_length()


def _largest_row(problem: Problem) -> mpq:
    return max(sum(map(abs, row)) for row in problem.G)


def _joined(digits: list[int], radix: int) -> mpz:
    if len(digits) == 1:
        return mpz(digits[0])
    half = len(digits) // 2
    return _joined(digits[:half], radix) + (_joined(digits[half:], radix) << (radix * half))


class InFloats(Sweep):
    """Floats for G >= 0, where nothing cancels. Each level is rescaled by a power of two.

    Values too small to keep are set to zero, for a lower bound, or raised, for an upper one.
    """

    def __init__(self, problem: Problem, form: Arithmetic) -> None:
        self.plus, self.times, self._form = form.plus, form.times, form
        self._scales, self._roundings = _column_scales(problem), roundings(problem)
        columns = (
            Column({i: g * scale for i, g in entries.items()}, count)
            for (entries, count), scale in zip(problem.columns, self._scales, strict=True)
        )
        super().__init__(Problem(problem.b, tuple(columns)))

    def run(self, pairs: Sequence[Monomial]) -> list[arb]:
        low = high = self._run_with(pairs, 0.0)
        if self._met_small:  # Lemma 8.7: the result is monotone in every value
            high = self._run_with(pairs, _SMALLEST_KEPT)
        factor = 1 + around(self._form.error(self._roundings))
        for scale, count in zip(self._scales, self.c, strict=True):
            factor /= to_arb(scale) ** count
        return [below.union(above) * factor for below, above in zip(low, high, strict=True)]

    def _run_with(self, pairs: Sequence[Monomial], for_small: float) -> list[arb]:
        self._for_small, self._met_small = for_small, False
        self._exponent = 0  # the values stand for themselves times 2^exponent
        return super().run(pairs)

    def vector(self, values: Iterable[mpq]) -> Array:
        return self._form.from_rationals(values)

    def result(self, value: Any) -> arb:
        return self._form.to_ball(value) * arb((1, self._exponent))

    def finish_level(self, front: Array) -> None:
        shift = math.frexp(front.real.max())[1]
        self._exponent += shift
        front *= 2.0**-shift
        if front.real.min() < _SMALLEST_KEPT:
            self._met_small = True
            front[front.real < _SMALLEST_KEPT] = self._for_small


def in_range(problem: Problem) -> bool:
    """Tell whether the coefficients are positive, and moderate enough for floats."""
    if problem.is_signed:
        return False
    spreads = (max(entries.values()) / min(entries.values()) for entries, _ in problem.columns)
    sizes = [*spreads, sum(problem.b) + sum(problem.c), 1 / min(problem.b)]
    return bool(max(sizes) < _WIDEST_RATIO)


def roundings(problem: Problem) -> int:
    """Bound the number of roundings on any path from the input to a result."""
    # Lemma 8.6: a level has J + 1 in S, 2 + ⌈log₂ I⌉ in M and 2 in the A's; underflow is one more.
    per_level = len(problem.columns) + 1 + 2 + (len(problem.b) - 1).bit_length() + 2
    return int(sum(problem.c)) * per_level + 1


def _column_scales(problem: Problem) -> list[mpq]:
    """Scale the columns so that each level peaks on the way to c, and small values do not matter.

    The scales come from a rough mode, found by the EM iteration. Any scales would be correct.
    """
    largest = [max(entries.values()) for entries, _ in problem.columns]
    G = np.array(
        [[float(g / top) for g, top in zip(row, largest, strict=True)] for row in problem.G]
    )
    b, c = np.array(problem.b, dtype=float), np.array(problem.c, dtype=float)
    mode = rough_mode(b, G, c, 30 if c.sum() > 50 else 0)
    weights = c / (mode @ G)
    weights = np.maximum(weights / weights.max(), _SMALLEST_SCALE)
    return [mpq(weight) / top for weight, top in zip(weights.tolist(), largest, strict=True)]


def prepare(task: MomentTask) -> Job | None:
    """Plan the recurrence in the quickest arithmetic that is accurate enough."""
    if task.parts or not task.problem.is_polynomial:
        return None
    problem = task.problem.by_falling_counts()
    c = [size_as_float(count) for count in problem.c]
    points = math.prod(count + 1 for count in c)
    box = math.prod(count + 1 for count in c[1:])
    tracks = len(problem.b) + sum(len(monomial) == 2 for monomial in task.monomials)

    def cost(entry_seconds: float, pass_seconds: float, entry_bytes: float) -> Cost:
        steps = (len(c) + 2) * (points * tracks * entry_seconds + sum(c) * pass_seconds)
        setup = 2e-4 + box * len(c) * 2e-8 + len(problem.b) * len(c) * 3e-6
        return Cost(setup + steps, box * (tracks * entry_bytes + 8 * len(c) + 32) + 2**20)

    options: list[tuple[Cost, str, Callable[[Problem], Sweep]]] = []
    bits = sum(c) * bits_per_count(problem)
    if task.bits is None:
        each = cost(1.8e-7 + bits * 5e-11, 5e-6, number_bytes(bits))
        options.append((each, "integers", InIntegers))
    else:
        each = cost(3e-7 + task.bits * 8e-11, 5e-6, number_bytes(task.bits))
        options.append((each, "balls", Sweep))
    # For small counts, exact work in NumPy is quicker than balls even when digits are asked for.
    if points < _MOST_POINTS and (radix := radix_for(problem)) >= _SMALLEST_RADIX:
        digits = bits / radix + 2
        each = cost(digits * 1.4e-9, 1e-5, digits * 8)
        options.append((each, "arrays of digits", InDigits))
    if task.bits is not None and points < _MOST_POINTS and in_range(problem):
        sweeps = 1 if sum(c) < 250 else 2  # long sweeps meet small values, which need a second
        for form, (entry_seconds, pass_seconds) in _FLOAT_SECONDS.items():
            if form.bits - math.log2(roundings(problem)) >= task.bits - _SHORTFALL_BITS:
                each = cost(entry_seconds * sweeps, pass_seconds * sweeps, 16)
                options.append((each, form.name, partial(InFloats, form=form)))
    least, name, sweep = min(options, key=lambda option: option[0])
    detail = f"{show_count(points)} lattice points in {name}"
    # Lemma 8.4: R = M · c! / (N! (b₊)_N).
    shape, total = sum(problem.b), sum(problem.c)
    constant = gamma_ratio([shape, *(n + 1 for n in problem.c)], [shape + total, total + 1])
    return ScaledJob(least, lambda: _moments(sweep(problem), task), detail, constant=constant)


def _moments(sweep: Sweep, task: MomentTask) -> list[Any]:
    b, total = task.problem.b, sum(task.problem.b) + sum(task.problem.c)
    pairs = [monomial for monomial in task.monomials if len(monomial) == 2]
    tracks = [(), *((i,) for i in range(len(b))), *pairs]
    values = dict(zip(tracks, sweep.run(pairs), strict=True))

    def number(value: Any) -> Any:
        return to_arb(value) if task.bits is not None and isinstance(value, mpq) else value

    return [
        number(values[monomial]) * number(raised_shapes(b, monomial) / rising(total, len(monomial)))
        for monomial in task.monomials
    ]


METHOD = Method(
    "recurrence",
    prepare,
    "a finite recurrence, in integers, Arb's balls, or positive floats with a count of the "
    f"roundings {PROOFS}",
    needs=WHOLE,
)
