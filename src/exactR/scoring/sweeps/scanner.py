"""Scoring each result in a range of inputs, by the cheapest enclosure that settles it.

Nearly all are settled by a few passes of NumPy over a Taylor model. Those near a tie or near the
largest error are judged in interval arithmetic, and the rest by balls or by a `Certified`.
"""

import math
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...formulas import Formula
from ...formulas.bulk import NOT_REAL, BulkFormula, Floats, round_balls
from ...formulas.ieee import NOT_OF_THE_VALUE
from ...number import Certified, InputError, TooCostly, Undecided, budget
from ...number.hardware import require_ieee_defaults
from ...number.resources import current_budget
from ..native import MOST_A_CALL, Crash, NativeFunction
from ..workers import Death, cut, quiet_budget, restart_watchdog
from .patterns import Patterns, place
from .tally import LEAST, MOST, NEAREST, PATTERN, RESULT, Indices, Tally, Verdicts, judge
from .truth import NO_VALUE, Model, Truth

_CHUNK = 2**15  # tuned: longer hides NumPy's overhead, and leaves the cache
_SHORTEST_BLOCK = 48  # tuned: a range of values costs about as much as so many balls
_SHORTEST_HALF = 384  # tuned: and so do the Taylor models that fail before one holds
_LONGEST_RUN = 4096  # tuned: of inputs taken singly; longer saves models that fail, and misses more
_BALL_BITS = 64  # tuned: gives an error to 16 digits
_SHARE_FOR_A_POINT = 0.02  # tuned: so that a few costly inputs cannot use up the budget
_STEPS = np.arange(_CHUNK, dtype=float)

Results = NDArray[Any]  # in NumPy's type for the format


class Scanner:
    """The `Work` of a sweep. Its result for a range of patterns is a tally."""

    def __init__(
        self, function: Callable[..., Any], formula: Formula, dtype: str, size: int, width: int
    ) -> None:
        self._function, self._formula, self.patterns = function, formula, Patterns(dtype)
        self._tally_shape, self._limits = (size, width), current_budget()
        self._deadline, self.variable = math.inf, formula.variables[0]

    def __call__(self, part: range) -> tuple[range, Any]:
        tally = self.new_tally()
        with quiet_budget(self._limits), np.errstate(all="ignore"):
            results = np.concatenate([self.results(each) for each in cut([part], MOST_A_CALL)])
            self._deadline = time.thread_time() + self._limits.seconds
            for segment in self.patterns.segments(part):
                for block, model in self._blocks(segment):
                    own = results[block.start - part.start : block.stop - part.start]
                    self._score(tally, block, own, model)
        self._deadline = math.inf
        return part, tally.as_json()

    def __getstate__(self) -> dict[str, Any]:
        return {key: x for key, x in vars(self).items() if key not in ("_truth", "_bulk")}

    def lost(self, number: int, death: Death) -> Any:
        """An input that kills its worker ends the sweep."""
        raise Crash(f"the worker {death.cause} at {self._place(number)}")

    def new_tally(self) -> Tally:
        """Return the tally of no input."""
        return Tally(*self._tally_shape)

    def results(self, inputs: range) -> Results:
        """Return the function's results, rounded to the format."""
        restart_watchdog()
        x = self.patterns.numbers(inputs)
        if isinstance(self._function, NativeFunction):
            try:
                return self.patterns.rounded(self._function.over([x]))
            except Crash as crash:
                raise Crash(f"{crash} at {self._place(inputs[crash.index])}") from None
        try:
            found = np.array(self._function(x))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the function raised {type(error).__name__} on an array of {len(x):,} inputs from "
                f"{self._place(inputs[0])}: {error}. If it takes only single numbers, "
                "it needs np.vectorize"
            ) from None
        require_ieee_defaults()  # it may have loaded a library
        if found.dtype.name == "bfloat16":  # from the package ml_dtypes
            found = found.astype(np.float32)
        if found.shape != x.shape or found.dtype.kind not in "fiub":
            raise InputError(
                f"the function must give a real number for each input, but for {len(x):,} it gave "
                f"an array of {found.dtype} with the shape {found.shape}"
            )
        return self.patterns.rounded(found)

    def extra_seconds(self, part: range, can_time_points: bool) -> float:
        """Estimate what a part costs if its blocks are short, from a trial in its middle."""
        segment = max(self.patterns.segments(part), key=len)
        rest = segment[len(segment) * 3 // 7 :]  # which is no round number, where zeros tend to be
        if len(rest) < _SHORTEST_BLOCK or math.isnan(self.patterns.number(rest[0])):
            return 0.0
        for length in (2**14, 2**11, _SHORTEST_HALF):
            if self._truth.on(block := rest[:length]) is not None:
                if length == 2**14:
                    return 0.0
                return 2 * len(part) / len(block) * _least_seconds(lambda: self._truth.on(block))
        if not can_time_points:
            return math.inf

        def seconds(count: int) -> float:
            places = np.array(rest[:count])
            return _least_seconds(lambda: self._by_balls(self.new_tally(), places, np.ones(count)))

        if (one := seconds(1)) > 0.01:
            return one * len(part)
        return max(seconds(_SHORTEST_BLOCK) - one, 1e-6) / _SHORTEST_BLOCK * len(part)

    def refined(self, top: Floats) -> Floats:
        """Return the rows of a tally's `top` with closer bounds on their errors."""
        x, top = self.patterns.numbers(top[:, PATTERN]).tolist(), top.copy()
        for balls_at in self._bulk.passes(2 * _BALL_BITS)[:2] if x else ():
            found = self._against_balls(top[:, RESULT], balls_at([x]))
            holds = found.is_decided & (found.nearest == top[:, NEAREST])
            top[holds, LEAST] = np.maximum(top[:, LEAST], found.least)[holds]
            top[holds, MOST] = np.minimum(top[:, MOST], found.most)[holds]
        return top

    @cached_property
    def _bulk(self) -> BulkFormula:
        return BulkFormula(self._formula, self._formula.variables)

    @cached_property
    def _truth(self) -> Truth:
        return Truth(self._bulk.at_point.tree, self.variable, self.patterns)

    def _place(self, pattern: int) -> str:
        return place(self.variable, self.patterns.number(pattern))

    def _blocks(self, segment: range) -> Iterator[tuple[range, Model | None]]:
        """Yield blocks that shrink until they have a model, and grow again while they do."""
        if math.isnan(self.patterns.number(segment[0])):
            yield segment, NO_VALUE
            return
        length, run = len(segment), _SHORTEST_HALF
        while segment:
            restart_watchdog()
            if time.thread_time() > self._deadline:
                yield segment, None
                return
            block = segment[:length]
            if len(block) >= _SHORTEST_BLOCK and (model := self._truth.on(block)) is not None:
                yield block, model
                length, run = length + length // 4, _SHORTEST_HALF
            elif len(block) > _SHORTEST_HALF:
                length = max(len(block) // 2, _SHORTEST_HALF)
                continue
            else:
                yield (block := segment[:run]), None
                run = min(2 * run, _LONGEST_RUN)
            segment = segment[len(block) :]

    def _score(self, tally: Tally, block: range, results: Results, model: Model | None) -> None:
        if model is None:
            self._by_balls(tally, _indices(block), results.astype(float))
        elif model is NO_VALUE:
            needs_nan = self._needs_nan or math.isnan(self.patterns.number(block[0]))
            tally.add_undefined(_indices(block), results, needs_nan)
        elif model.coefficients:
            self._by_polynomial(tally, block, results, model)
        else:
            self._by_constant(tally, block, results, model)

    @property
    def _needs_nan(self) -> bool:
        return self._bulk.at_point.follows_annex_f

    def _by_constant(self, tally: Tally, block: range, results: Results, model: Model) -> None:
        if model[:4] == (0, 0, 0, 0) and self._needs_nan:  # Annex F signs the zeros of ceil
            zero = self._value_at(self.patterns.number(block[0]))
            model = model._replace(side=int(math.copysign(1, zero)))
        bits, result = results.view(f"u{results.itemsize}"), results[:1].astype(float)
        found = judge(result, model.at(np.zeros(1), self.patterns), self.patterns)
        is_long = len(block) > _LONGEST_RUN
        is_settled = (
            found.is_decided if is_long else found.is_settled(result, self._truth.tolerance)
        )
        if not is_settled[0] or (bits != bits[0]).any():
            for chunk in cut([block], _CHUNK):
                own = results[chunk.start - block.start :][: len(chunk)]
                self._by_intervals(tally, _indices(chunk), own, np.zeros(len(chunk)), model)
            return
        tally.add(np.array(block[:1]), result, found, copies=len(block) - 1)
        tally.add(np.array(block[-1:]), result, found)  # the worst is likely to be at an end
        if math.isfinite(result[0] - found.nearest[0]):
            tally.draw((piece.start, found.least[0]) for piece in cut([block], tally.width))

    def _by_polynomial(self, tally: Tally, block: range, results: Results, model: Model) -> None:
        chosen: list[tuple[Indices, Floats]] = []
        for start in range(0, len(block), _CHUNK):
            chunk = block[start : start + _CHUNK]
            values = model.polynomial(_STEPS[: len(chunk)] + (chunk.start - model.middle))
            own = self._screen(tally, chunk, results[start : start + _CHUNK], values, model)
            if len(own):
                chosen.append((own + start, values[own]))
            count = sum(len(offsets) for offsets, _ in chosen)
            if count > 4 * tally.size or (count and chunk.stop == block.stop):
                offsets, values = map(np.concatenate, zip(*chosen, strict=True))
                self._by_intervals(tally, offsets + block.start, results[offsets], values, model)
                chosen.clear()

    def _screen(
        self, tally: Tally, chunk: range, results: Results, values: Floats, model: Model
    ) -> Indices:
        """Count the results that are clearly no tie and not among the worst; return the others."""
        ends = float(values.min()), float(values.max())
        errors = np.subtract(results, model.centre, dtype=float)
        errors -= values
        np.abs(errors, out=errors)
        largest, unit = float(errors.max()), self._one_unit(model, ends, results)
        if unit is None or not math.isfinite(largest):
            return np.arange(len(chunk))
        # Lemma 23.6: the model's error, and the roundings of the two subtractions.
        slack = (model.high + 2.0**-50 * (largest + max(map(abs, ends)) + unit)) * (1 + 2.0**-50)
        is_wrong, may_be_wrong = errors > unit / 2 + slack, errors >= unit / 2 - slack
        is_chosen = is_wrong ^ may_be_wrong
        bar = min(tally.threshold * unit, largest)
        if bar < largest:
            if np.count_nonzero(errors > bar) > tally.size:
                bar = np.partition(errors, -tally.size - 1)[-tally.size - 1]
            is_chosen |= errors > bar
            is_chosen[errors.argmax()] = True
        chosen = np.flatnonzero(is_chosen)
        wrong = np.count_nonzero(is_wrong) - np.count_nonzero(is_wrong[chosen])
        tally.counts["misrounded"] += int(wrong)
        if len(chosen) < len(chunk):
            others = (bar + slack) / unit  # Lemma 23.6
            if model.high == 0 and largest == 0 and _is_exact(results, values, model.centre):
                others = 0.0
            tally.bound_others(others if wrong else min(others, 0.5))
        starts = [piece.start for piece in cut([chunk], tally.width)]
        peaks = np.maximum.reduceat(errors, np.subtract(starts, chunk.start)) / unit
        tally.draw(zip(starts, peaks.tolist(), strict=True))
        return chosen

    def _one_unit(self, model: Model, ends: tuple[float, float], results: Results) -> float | None:
        """Return the ulp of a chunk's values, if they share one and no zero or infinity is near."""
        sizes = []
        for value, error in zip(ends, (model.low, model.high), strict=True):
            rounded = math.fsum([model.centre, value, error])
            # Lemma 23.6: rounded towards zero, a sum stays in its binade.
            if math.fsum([model.centre, value, error, -rounded]) * math.copysign(1, rounded) < 0:
                rounded = math.nextafter(rounded, 0)
            sizes.append(rounded)
        least, most = sorted(map(abs, sizes))
        unit = self.patterns.unit(most)
        if unit != self.patterns.unit(least) or most >= self.patterns.overflow - unit:
            return None
        if (sizes[0] > 0) == (sizes[1] > 0) and least > unit:
            return unit
        has_the_sign = model.sign != 0 and (np.signbit(results) == (model.sign < 0)).all()
        return unit if has_the_sign and unit == self.patterns.unit(0) else None

    def _by_intervals(
        self, tally: Tally, places: Indices, results: Results, values: Floats, model: Model
    ) -> None:
        """Judge results against a model in interval arithmetic."""
        results = results.astype(float)
        found = judge(results, model.at(values, self.patterns), self.patterns)
        is_settled = found.is_settled(results, self._truth.tolerance)
        # Where too many are open to take them singly, the looser bounds have to do.
        if np.count_nonzero(~is_settled) > _LONGEST_RUN:
            is_settled = found.is_decided
        tally.add(places[is_settled], results[is_settled], found.where(is_settled))
        left = np.flatnonzero(~is_settled)
        for start in range(0, len(left), _LONGEST_RUN):
            some = left[start : start + _LONGEST_RUN]
            self._by_balls(tally, places[some], results[some])

    def _by_balls(self, tally: Tally, places: Indices, results: Floats) -> None:
        """Judge each result against a ball of its own."""
        passes = self._bulk.passes(_BALL_BITS)
        for balls_at in passes:
            restart_watchdog()
            if not len(places) or time.thread_time() > self._deadline:
                break
            balls = balls_at([self.patterns.numbers(places).tolist()])
            is_complex = np.array([ball is NOT_REAL for ball in balls])
            tally.add_undefined(places[is_complex], results[is_complex], self._needs_nan)
            found = self._against_balls(results, balls)
            if balls_at is passes[-1]:
                is_settled = found.is_accurate(self._truth.tolerance)
            else:
                is_settled = found.is_settled(results, self._truth.tolerance)
            is_settled &= ~is_complex
            tally.add(places[is_settled], results[is_settled], found.where(is_settled))
            is_left = ~(is_settled | is_complex)
            places, results = places[is_left], results[is_left]
        for i in range(len(places)):
            if time.thread_time() > self._deadline:
                tally.note("unsettled", places[i:])
                break
            restart_watchdog()
            with budget(self._limits.seconds * _SHARE_FOR_A_POINT):
                self._by_value(tally, places[i : i + 1], results[i : i + 1])

    def _against_balls(self, results: Floats, balls: list[arb]) -> Verdicts:
        found = judge(results, self._truth.of_balls(balls), self.patterns)
        if len(near := np.flatnonzero(~found.is_decided)):  # to a tie, by less than doubles show
            rounded = round_balls([balls[i] for i in near], self.patterns.format)
            found.nearest[near], found.is_decided[near] = rounded
        return found

    def _by_value(self, tally: Tally, place: Indices, result: Floats) -> None:
        """Judge one result against a `Certified`, a limit, or what Annex F says."""
        try:
            nearest, ball, side = self._rounded_value(self.patterns.number(place[0]))
        except NOT_OF_THE_VALUE:
            raise
        except InputError:
            tally.add_undefined(place, result, needs_nan=False)
            return
        except (TooCostly, Undecided):
            tally.note("unsettled", place)
            return
        truth = self._truth.of_balls([ball])
        if truth.centre[0] == nearest:
            truth.side[0] = side
        if math.isnan(nearest):
            tally.add_undefined(place, result, needs_nan=True)
        elif np.isfinite(truth.low[0] + truth.high[0]):
            found = judge(result, truth, self.patterns)
            tally.add(place, result, found._replace(nearest=np.array([nearest])))
        else:
            tally.note("unsettled", place)

    def _rounded_value(self, x: float) -> tuple[float, arb, int]:
        """Return the nearest number, a ball around the value, and on which side the value is."""
        value = self._value_at(x)
        nearest = value if isinstance(value, float) else value.nearest(self.patterns.dtype)
        if math.isinf(nearest):
            return nearest, arb(math.copysign(self.patterns.overflow, nearest)), 0
        if isinstance(value, float):
            return nearest, arb(value), int(math.copysign(1, value))
        with suppress(TooCostly, Undecided):
            side = (value - nearest).sign()
            return nearest, value.arb(2 * _BALL_BITS) if side else arb(nearest), side
        return nearest, value.arb(2 * _BALL_BITS), 0

    def _value_at(self, x: float) -> Certified | float:
        return self._bulk.at_point({self.variable: x}).value


def _indices(block: range) -> Indices:
    return np.arange(block.start, block.stop, dtype=np.int64)


def _is_exact(results: Results, values: Floats, centre: float) -> bool:
    """Given that results - centre rounds to the values, tell by Fast2Sum whether that is exact."""
    wide = results.astype(float)
    return bool((wide - values == centre).all() and (values + centre == wide).all())


def _least_seconds(work: Callable[[], object]) -> float:
    """The first run may have to import or prepare something."""
    return min(timeit.repeat(work, timer=time.thread_time, repeat=2, number=1))
