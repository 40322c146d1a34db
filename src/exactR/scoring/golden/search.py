"""A seeded search of a specification's ranges for the points where some measure is largest.

Half the effort goes to points at random. The worst of them then climb, by moves of every size,
and by moves to where code tends to fail: whole numbers, zero, and the ends of a range.
Nothing is proved by the search itself, so all its constants are tuned.
"""

import math
import random
from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...number.rounding import nearest_integer
from .blocks import Blocks, Region
from .ranges import Range

_SPECIAL_STARTS = 0.3  # tuned: the share of random points that get a special move
_SPECIAL_MOVES = 0.3  # tuned: the share of a climber's moves that are special
_FRESH_MOVES = 0.15  # tuned: the share that draw an input anew
_JOINT_MOVES = 0.25  # tuned: the share that change all inputs, and not just one


class Point(NamedTuple):
    """The number picked in each of a region's ranges, the inputs that result, and their measure."""

    region: Region
    picks: dict[str, tuple[Range, mpq]]
    inputs: dict[str, Any]
    size: float = math.nan


class Search:
    """`measure` gives NaN for a point that does not count, and infinity for one that is broken."""

    def __init__(self, blocks: Blocks, measure: Callable[[dict[str, Any]], float], seed: int):
        self._blocks, self._measure, self._random = blocks, measure, random.Random(seed)
        self._seen: set[str] = set()
        self.worst: list[Point] = []
        self.broken: list[Point] = []

    def steps(self, regions: list[Region], keep: int, done: Callable[[], float]) -> Iterator[None]:
        """Try a point at each step, for ever. `done` tells the share of the effort spent."""
        firsts = [self._moved(Point(region, {}, {})) for region in regions]
        starts = cycle([point.region for point in firsts if point.picks])
        for point in firsts:
            self._enter(self._measured(point), keep)
            yield
        for region in starts:
            climbers = [k for k, point in enumerate(self.worst) if point.picks]
            if done() < 0.5 or not climbers:
                point = self._moved(Point(region, {}, {}))
                if self._random.random() < _SPECIAL_STARTS:
                    point = self._moved(point, self._special)
                self._enter(self._measured(point), keep)
                yield
                continue
            k = climbers[int(len(climbers) * self._random.random() ** 2)]  # the worst climb most
            point = self._measured(self._moved(self.worst[k], self._any_move))
            if self.worst[k].size <= point.size < math.inf:
                del self.worst[k]
                self._enter(point, keep)
            elif point.size == math.inf:
                self._enter(point, keep)
            yield

    def _enter(self, point: Point, keep: int) -> None:
        if point.size == math.inf:
            self.broken = [*self.broken, point][:keep]
        elif not math.isnan(point.size):
            self.worst = sorted([*self.worst, point], key=lambda each: -each.size)[:keep]

    def _measured(self, point: Point) -> Point:
        if (name := repr(point.inputs)) in self._seen:
            return point
        self._seen.add(name)
        return point._replace(size=self._measure(point.inputs))

    def _moved(self, point: Point, move: Callable[[Range, mpq], mpq] | None = None) -> Point:
        """Return the point with one input moved, or all; a range not met before is drawn from."""
        keys, picks = list(point.picks), {}
        moving = keys if not keys or self._chance(_JOINT_MOVES) else [self._random.choice(keys)]

        def pick(span: Range, key: str) -> mpq:
            old_span, number = point.picks.get(key, (None, None))
            if old_span != span:  # another choice may bring another range
                number = self._drawn(span)
            elif move is not None and key in moving:
                number = span.nearest(move(span, number))
            picks[key] = span, number
            return number

        inputs = self._blocks.point(point.region, pick)
        return Point(point.region, picks, inputs)

    def _any_move(self, span: Range, number: mpq) -> mpq:
        if self._chance(_FRESH_MOVES):
            return self._drawn(span)
        if self._chance(_SPECIAL_MOVES):
            return self._special(span, number)
        moved = span.moved(number, self._small(6) / 3)
        is_stuck = span.is_whole and moved == number
        return number + self._random.choice((-1, 1)) if is_stuck else moved

    def _special(self, span: Range, number: mpq) -> mpq:
        whole, hair = mpq(nearest_integer(number)), mpq(self._small(16))
        end = self._random.choice((span.start, span.end))
        halves = mpq(nearest_integer(2 * number), 2)
        targets = whole, whole + hair, halves, number * abs(hair), end, span.moved(end, float(hair))
        return self._random.choice(targets)

    def _drawn(self, span: Range) -> mpq:
        return span.sample(mpq(self._random.getrandbits(64), 2**64))

    def _small(self, decades: int) -> float:
        return self._random.choice((-1, 1)) * math.pow(10, -self._random.uniform(0, decades))

    def _chance(self, share: float) -> bool:
        return self._random.random() < share
