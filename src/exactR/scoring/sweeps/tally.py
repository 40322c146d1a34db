"""Judging results against enclosures of the truth, and keeping the counts and the worst cases."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...formulas.bulk import Floats
from .patterns import Patterns
from .truth import Enclosure, add

Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

BROKEN = ("nans", "wrong_infinities", "missing_nans")
PATTERN, RESULT, NEAREST, LEAST, MOST = range(5)  # the columns of a tally's `top`
_EXAMPLES = 3  # tuned: enough to show a pattern, and few beside the finite errors


class Verdicts(NamedTuple):
    """Each error lies from `least` to `most` ulps, if the result and `nearest` are finite.

    `nearest` is right where it `is_decided`, and a zero's sign is right where it `is_signed`.
    """

    least: Floats
    most: Floats
    nearest: Floats
    is_decided: Mask
    is_signed: Mask

    def where(self, mask: Mask) -> "Verdicts":
        """Return some of the verdicts."""
        return Verdicts._make(each[mask] for each in self)

    def is_accurate(self, tolerance: float) -> Mask:
        """Tell where the rounding is decided, and the error is known to about the tolerance."""
        return self.is_decided & ~(self.most - self.least > 8 * tolerance + 1e-9 * self.least)

    def is_settled(self, results: Floats, tolerance: float) -> Mask:
        """Tell where a closer enclosure would change nothing that matters."""
        has_no_open_sign: Mask = self.is_signed | (results != 0) | (self.most == 0)
        return self.is_accurate(tolerance) & has_no_open_sign


def judge(results: Floats, truth: Enclosure, patterns: Patterns) -> Verdicts:
    """Return the verdicts on results, each against its own enclosure."""
    centre, low, high, side = truth
    side = np.where(low > 0, 1, np.where(high < 0, -1, side))
    low = np.where(side > 0, np.maximum(low, 0), low)
    high = np.where(side < 0, np.minimum(high, 0), high)
    # Lemma 23.5: towards zero from a power of two, the numbers lie twice as close.
    outer, inner = patterns.units(centre), patterns.units(np.nextafter(centre, 0))
    is_negative = centre < 0
    inward, outward = np.where(is_negative, high, -low), np.where(is_negative, -low, high)
    is_inside = side * centre < 0
    narrowest = np.where(is_inside | (inward > 0), inner, outer)
    widest = np.where(is_inside, inner, outer)
    # Lemma 23.5: no tie lies in the enclosure, or else it is just the tie, and the centre is even.
    is_decided = (inward < inner / 2) & (outward < outer / 2)
    is_decided |= (low == high) & (inward <= inner / 2) & (outward <= outer / 2)
    is_decided |= (abs(centre) > patterns.overflow) & (inward < inner)
    below = add(add(results, -centre, -1), -high, -1)
    above = add(add(results, -centre, 1), -low, 1)
    least = np.maximum(np.maximum(below, -above), 0) / widest
    most = np.maximum(-below, above) / narrowest
    nearest = np.where(abs(centre) >= patterns.overflow, centre * math.inf, centre)
    nearest = np.where(centre == 0, np.copysign(0, side), nearest)
    return Verdicts(least, most, nearest, is_decided, (centre != 0) | (side != 0))


class Tally:
    """What is known of some results: counts, and the `size` that may have the largest errors.

    A row of `top` has a pattern, its result, the nearest number, and bounds on the error.
    No other error is above `rest`. `profile` has the largest in each run of `width` patterns.
    """

    def __init__(self, size: int, width: int) -> None:
        self.size, self.width = size, width
        self.counts: Counter[str] = Counter()
        self.examples: dict[str, list[int]] = {}
        self.top, self.rest = np.empty((0, 5)), 0.0
        self.profile: dict[int, float] = {}

    @property
    def threshold(self) -> float:
        """The error that a result must exceed to be among the largest."""
        return float(self.top[-1, MOST]) if len(self.top) == self.size else -1.0

    def add(self, places: Indices, results: Floats, found: Verdicts, copies: int = 1) -> None:
        """Count decided results, each of which stands for so many alike."""
        least, most, nearest, _, is_signed = found
        is_finite = np.isfinite(results) & np.isfinite(nearest)
        is_nearest = results == nearest
        is_nearest &= ~is_signed | (np.signbit(results) == np.signbit(nearest))
        self.counts["misrounded"] += copies * int(np.count_nonzero(~is_nearest))
        is_open = is_nearest & ~is_signed & (most > 0)
        self.counts["unsigned_zeros"] += copies * int(np.count_nonzero(is_open))
        self.note("nans", places[np.isnan(results)], copies)
        self.note("wrong_infinities", places[~(is_finite | is_nearest | np.isnan(results))], copies)
        most = np.where(results == nearest, np.minimum(most, 0.5), most)  # Lemma 25.2
        rows = np.column_stack([places, results, nearest, least, most])[is_finite]
        if copies > 1:
            self.bound_others(rows[:, MOST].max(initial=0))
        self._enter(rows)
        if len(rows):  # the places increase
            starts = np.flatnonzero(np.diff(rows[:, PATTERN] // self.width, prepend=-1))
            peaks = np.maximum.reduceat(rows[:, LEAST], starts)
            self.draw(zip(places[is_finite][starts].tolist(), peaks.tolist(), strict=True))

    def add_undefined(self, places: Indices, results: NDArray[Any], needs_nan: bool) -> None:
        """Count results where the formula has no real value. Unless NaN is needed, inf will do."""
        wrong = places[~np.isnan(results) if needs_nan else np.isfinite(results)]
        self.counts["undefined"] += len(places)
        self.counts["misrounded"] += len(wrong)
        self.note("missing_nans", wrong)

    def note(self, kind: str, places: Indices, copies: int = 1) -> None:
        """Count inputs of a kind, and keep the first."""
        self.counts[kind] += copies * len(places)
        self._keep_examples(kind, places[:_EXAMPLES].tolist())

    def bound_others(self, error: float) -> None:
        """Allow for errors up to this among results that are not entered."""
        self.rest = max(self.rest, float(error))

    def draw(self, errors: Iterable[tuple[int, float]]) -> None:
        """Raise the profile to the errors at some patterns."""
        for place, error in errors:
            start = place - place % self.width
            self.profile[start] = max(self.profile.get(start, 0.0), float(error))

    def as_json(self) -> list[Any]:
        """Return what `merge` takes."""
        return [self.counts, self.examples, self.top.tolist(), self.rest, [*self.profile.items()]]

    def merge(self, other: list[Any]) -> None:
        """Take in the tally of other inputs."""
        counts, examples, top, rest, profile = other
        self.counts.update(counts)
        for kind, places in examples.items():
            self._keep_examples(kind, places)
        self._enter(np.reshape(top, (-1, 5)))
        self.bound_others(rest)
        self.draw(profile)

    def _enter(self, rows: Floats) -> None:
        is_small = rows[:, MOST] <= self.threshold
        joined = np.concatenate([self.top, rows[~is_small]])
        ranked = joined[np.lexsort((joined[:, PATTERN], -joined[:, MOST]))]
        self.top = ranked[: self.size]
        # Lemma 23.6: what is not kept is bounded.
        self.bound_others(rows[is_small, MOST].max(initial=0))
        self.bound_others(ranked[self.size :, MOST].max(initial=0))

    def _keep_examples(self, kind: str, places: list[int]) -> None:
        if places:
            self.examples[kind] = sorted([*self.examples.get(kind, []), *places])[:_EXAMPLES]
