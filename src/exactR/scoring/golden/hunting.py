"""Hunting for the inputs on which a user's function is worst, by multistart local search.

Half the effort goes to points at random. The worst of them then take random steps of every size,
and steps to where code tends to fail: whole numbers, zero, and the ends of a range. A step is kept
if the error grows. Nothing is proved by the search itself, so all its constants are tuned.
"""

import math
import random
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import cycle
from typing import Any, NamedTuple

from gmpy2 import mpq

from ...files.sheets import Sheet, Tabular
from ...number import ExactRError, InputError, TooCostly, checkpoint
from ...number.errors import BrokenAssumption
from ...number.inputs import whole
from ...number.resources import current_budget
from ...number.rounding import nearest_integer
from ...number.types import Path
from ..recorded import DIGITS, Recorded
from ..workers import quiet_budget
from .blocks import BLOCKS, Block, Blocks, Range
from .grading import Caller, Result, Scorecard, conventions_of, output_of, quick_score, scorecard
from .making import bulk_results, make, recorded_as, value_at, writable_format
from .spec import Spec, naming, spec_content
from .table import GoldenRow, load_scorable

_MOST_TRIES = 10**7
_MOST_KEPT = 50_000
_SHARE_FOR_A_POINT = 0.02  # tuned: so that a few costly points cannot use up the hunt
_BROKEN_ROWS = 3  # tuned: enough to show a pattern, and few beside the finite errors
_SPECIAL_STARTS = 0.3  # tuned: the share of random points that get a special move
_SPECIAL_MOVES = 0.3  # tuned: the share of local steps that are special
_FRESH_MOVES = 0.15  # tuned: the share that draw an input anew
_JOINT_MOVES = 0.25  # tuned: the share that change all inputs, and not just one


class Point(NamedTuple):
    """The number picked in each of a region's ranges, the inputs that result, and their measure."""

    region: Block
    picks: dict[str, tuple[Range, mpq]]
    inputs: dict[str, Any]
    size: float = math.nan


@dataclass(frozen=True, repr=False)
class Hunt(Tabular):
    """What `hunt` found.

    Attributes
    ----------
    card
        The scores of the rows that were written.
    least_ulps
        The largest finite error among them, rounded down. It is proved that no smaller tolerance
        will do; a larger error may exist.
    tried
        The number of points at which the function was scored.
    broken
        At how many of those it gave NaN, a wrong infinity or an exception.
    skipped
        The number of other points, which have no true value within the budget, or none that
        libraries agree on.
    out_of_time
        Whether the budget ended the hunt before its tries were made.
    """

    card: Scorecard
    least_ulps: float
    tried: int
    broken: int
    skipped: int
    out_of_time: bool

    def _title(self) -> str:
        return (
            f"Hunt over {self.tried:,} points of {self.card.function}: errors reach "
            f"{self.least_ulps:.3g} ulps; NaN or infinite at {self.broken:,}"
        )

    def _sheet(self) -> Sheet:
        return self.card._sheet()


def hunt(
    spec: Path | Mapping[str, Any],
    function: Callable[..., Any] | str,
    output: Path,
    *,
    tries: int = 2000,
    seed: int = 0,
    keep: int = 10,
    log: bool = False,
    encoding: str | None = None,
) -> Hunt:
    """Search a specification's ranges for the inputs on which a function is worst.

    The whole search has one budget of time, and ends with what it has found when that is spent.

    Parameters
    ----------
    spec, encoding
        As for `make`, but a range needs no `rows` or `points`.
    function, log
        As for `score_function`.
    output
        The golden table that gets the worst inputs, for use as a test.
    tries
        How many points to try.
    seed
        The same seed gives the same search, if it takes under half the budget.
    keep
        How many rows of finite error to write. Up to three where the function is NaN follow.

    Returns
    -------
    A `Hunt`.

    Raises
    ------
    InputError
        If no point has a true value, or the function raises an exception at every one.
    TooCostly
        If no true value can be had within the budget.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> spec = {"function": "betainc", "sample": {"a": 1, "b": 2, "x": {"from": 0, "to": 1}}}
    >>> with TemporaryDirectory() as folder:
    ...     found = hunt(spec, lambda a, b, x: 1 - (1 - x) ** b, f"{folder}/t.jsonl", tries=200)
    >>> found.least_ulps > 1e6
    True
    """
    tries, keep = whole(tries, "tries", 1, _MOST_TRIES), whole(keep, "keep", 1, _MOST_KEPT)
    content, source = spec_content(spec, encoding)
    with naming(source):
        checked = Spec(content)
        if not (regions := checked.blocks.regions()):
            raise InputError("the spec has nothing to search: add a [[sample]] with ranges")
    writable_format(output)
    trial = _Trial(checked, function, output_of(checked.outputs, log))
    search = _Search(checked.blocks, trial.error, whole(seed, "seed"), keep)
    with naming(source):
        is_out_of_time = search.run(regions, tries)
    trial.require_a_score()
    points = search.worst + search.broken[:_BROKEN_ROWS]
    make(_spec_of(checked, points), output)
    card = scorecard(load_scorable(output), log, trial.results_for)
    finite = [entry.score._least() for entry in card.graded if entry.score.ulps < math.inf]
    tried, least = len(trial.results), max(finite, default=0.0)
    return Hunt(card, least, tried, trial.broken, trial.skipped, is_out_of_time)


class _Trial:
    """Scores the user's function at single points, and keeps its results."""

    def __init__(self, spec: Spec, function: object, output: str) -> None:
        self._spec = Spec(spec.content | {"output": output, "digits": DIGITS, "exact": False})
        self._caller, self._output = Caller(function, spec.dtype), output
        self._conventions = conventions_of(spec.content)
        self._obstacle: ExactRError | None = None
        self.broken = self.skipped = 0
        self.results: dict[str, Result] = {}

    def results_for(self, rows: list[GoldenRow]) -> list[Result]:
        return [self.results[repr(row.inputs)] for row in rows]

    def error(self, inputs: dict[str, Any]) -> float:
        if (truth := self._truth(inputs)) is None:
            self.skipped += 1
            return math.nan
        parameters, dtype = self._spec.function.parameters, self._spec.dtype
        row = GoldenRow(0, "", inputs, None, None, "", "", "", parameters, dtype)
        result, failure = self.results[repr(inputs)] = self._caller([row])[0]
        ulps, _ = quick_score(result, truth, failure)
        if ulps == math.inf:
            self.broken += 1
        return ulps

    def require_a_score(self) -> None:
        failures = [failure for _, failure in self.results.values()]
        if failures and all(failures):
            raise InputError(f"the function failed at every point; the first: {failures[0]}")
        if not failures and isinstance(self._obstacle, InputError):
            raise InputError(f"no point that was tried has a true value: {self._obstacle}")
        if not failures:
            raise TooCostly(
                f"no true value was had in the {_SHARE_FOR_A_POINT:.0%} of the budget that a "
                f"point may take: {self._obstacle}"
            )

    def _truth(self, inputs: dict[str, Any]) -> Recorded | None:
        spec, output, limits = self._spec, self._output, current_budget()
        try:
            with quiet_budget(limits._replace(seconds=limits.seconds * _SHARE_FOR_A_POINT)):
                if self._conventions and (remark := self._conventions(inputs)):
                    raise InputError(remark)
                if fields := bulk_results(spec, [inputs])[0]:
                    return Recorded(fields[f"{output}_digits"], float(fields[output]), spec.dtype)
                return recorded_as(output, value_at(spec, inputs)[0], spec)
        except BrokenAssumption:
            raise
        except ExactRError as error:
            self._obstacle = self._obstacle or error
            return None


def _spec_of(spec: Spec, points: list[Point]) -> dict[str, Any]:
    def written(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(written, value))
        return repr(value) if isinstance(value, float) else value

    cases = [
        {"label": point.region.label, **{key: written(x) for key, x in point.inputs.items()}}
        for point in points
    ]
    kept = {key: entry for key, entry in spec.content.items() if key not in ("fixed", *BLOCKS)}
    return kept | {"case": cases}


class _Search:
    """Finds where `measure` is largest. It is NaN at a point to skip, and inf at a broken one."""

    def __init__(self, blocks: Blocks, measure: Callable[..., float], seed: int, keep: int) -> None:
        self._blocks, self._measure, self._keep = blocks, measure, keep
        self._random, self._seen = random.Random(seed), set[str]()
        self.worst: list[Point] = []
        self.broken: list[Point] = []

    def run(self, regions: list[Block], tries: int) -> bool:
        """Try so many points, and tell whether the budget ran out first."""
        started, seconds = time.process_time(), current_budget().seconds
        firsts = [self._moved(Point(region, {}, {})) for region in regions]
        starts = cycle([point.region for point in firsts if point.picks])
        for made in range(tries):
            done = max(made / tries, (time.process_time() - started) / seconds)
            if made and done >= 1:
                return True
            checkpoint("the hunt", min(done, 1))
            if made < len(firsts):
                self._try(firsts[made])
            elif (region := next(starts, None)) is None:
                break
            elif done >= 0.5 and (movable := [point for point in self.worst if point.picks]):
                point = movable[int(len(movable) * self._random.random() ** 2)]  # the worst most
                self._try(self._moved(point, self._any_move), instead_of=point)
            else:
                point = self._moved(Point(region, {}, {}))
                is_special = self._chance(_SPECIAL_STARTS)
                self._try(self._moved(point, self._special) if is_special else point)
        return False

    def _try(self, point: Point, instead_of: Point | None = None) -> None:
        """Measure a new point, and keep it if it is among the worst and beats what it replaces."""
        if (name := repr(point.inputs)) in self._seen:
            return
        self._seen.add(name)
        point = point._replace(size=self._measure(point.inputs))
        if point.size == math.inf:
            self.broken = [*self.broken, point][: self._keep]
        elif point.size >= (instead_of.size if instead_of else 0):
            others = [each for each in self.worst if each is not instead_of]
            self.worst = sorted([*others, point], key=lambda each: -each.size)[: self._keep]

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
