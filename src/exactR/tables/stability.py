"""How much each area's Bayes factor owes to the prior, and to the luck of the sample.

The bootstrap works in floats and proves nothing. Its samples have the same sizes, so the integrals
over τ are done once.
"""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ..files.sheets import Sheet, Tabular
from ..number import Certified, Cost, InputError, checkpoint, enclose, require, working_precision
from ..number.inputs import choice, counted, is_sequence, positive, vector, whole
from ..number.rationals import as_fraction
from ..number.resources import request, size_as_float, total_cost
from ..number.seeds import seeded
from ..number.types import Number, Vector
from .counts import (
    Areas,
    Counts,
    Priors,
    Shapes,
    by_area,
    cells,
    checked_areas,
    checked_priors,
    row_totals,
)
from .direct import direct_factor
from .hierarchy import Workspace, moments_cost, with_area
from .numerator import Numerators
from .pooled import GIVEN, Pooled, checked_nu
from .positive_product import Logarithms
from .scaled_floats import Floats

_SAMPLE_BITS = 20  # tuned: far finer than the sampling error
_MOST_DRAWN = 2**62  # proved: NumPy draws 64-bit counts
_BITS = 30  # tuned: far finer than the sampling error
_PRECISION = 128  # tuned: two words, which cost little more than one


class Setting(NamedTuple):
    """An area's Bayes factor under one prior. The "direct" model has no `nu`."""

    model: str
    k: Fraction
    nu: Fraction | None
    area: Hashable
    bayes_factor: Certified


class Settings(Tabular, list[Setting]):
    """A list of `Setting`s that shows itself as a table."""

    def _title(self) -> str:
        return f"Bayes factors in {counted(len(self), 'setting')}"

    def _sheet(self) -> Sheet:
        rows = (
            (model, Certified(k), nu and Certified(nu), str(area), factor.log())
            for model, k, nu, area, factor in self
        )
        return Sheet(["model", "k", "nu", "area", "ln B"], rows)


class _BootstrapFields(NamedTuple):
    areas: list[Hashable]
    log_factors: NDArray[np.float64]


class Bootstrap(Tabular, _BootstrapFields):
    """Log Bayes factors of resampled data, a row for each sample and a column for each area."""

    __slots__ = ()

    def mean(self) -> list[float]:
        """Return each area's mean over the samples: an estimate, and not certified."""
        return list(map(float, self.log_factors.mean(axis=0)))

    def sd(self) -> list[float]:
        """Return each area's standard deviation over the samples."""
        return list(map(float, self.log_factors.std(axis=0, ddof=1)))

    def _title(self) -> str:
        return f"Estimates from {len(self.log_factors):,} resamples"

    def _sheet(self) -> Sheet:
        rows = zip(map(str, self.areas), self.mean(), self.sd(), strict=True)
        return Sheet(["area", "mean ln B", "sd"], rows)


def sensitivity(
    tables: Areas,
    k: Number | Vector = (0.5, 1, 2, 5, 10),
    nu: Number | Vector = (1.5, 2, 3, 5, 10),
    given: str = "others",
) -> Settings:
    """Return each area's direct factor for every `k`, then its pooled one for every `k` and `nu`.

    Parameters
    ----------
    tables, given
        As for `Pooled` and its `bayes_factor`.
    k, nu
        The priors to try. ``nu=()`` leaves the pooled model out.

    Returns
    -------
    list of Setting
        With `.to_frame()`. A factor is computed only when it is asked for digits.

    Raises
    ------
    InputError
        If a table or a prior is not valid.

    References
    ----------
    Zhou (2011), whose figures have the default grid.

    Examples
    --------
    >>> [row.bayes_factor.digits(3) for row in sensitivity([[[3, 0], [1, 4]]], [1, 2], nu=())]
    ['6.87', '3.95']
    """
    areas = checked_areas(tables)
    shapes, freedoms = _grid(k, "k", positive), _grid(nu, "nu", checked_nu)
    choice(given, "given", GIVEN)
    observed = list(areas.values())
    size = len(shapes) * (1 + len(freedoms)) * len(areas) * (len(areas) + len(cells(observed[0])))
    require(Cost(size * 5e-6, size * 200.0), "the grid of priors", "Take fewer values")
    settings = Settings()
    for shape in map(as_fraction, shapes):
        priors = checked_priors(observed[0], shape, None, None)
        for area, table in areas.items():
            settings.append(Setting("direct", shape, None, area, direct_factor(table, priors)))
    for shape, freedom in product(map(as_fraction, shapes), map(as_fraction, freedoms)):
        pooled = Pooled(observed, shape, freedom)
        for place, area in enumerate(areas):
            factor = pooled.bayes_factor(place, given)
            settings.append(Setting("pooled", shape, freedom, area, factor))
    return settings


def bootstrap(
    tables: Areas,
    k: Number = 1,
    nu: Number = 2,
    given: str = "others",
    *,
    model: str = "direct",
    n: int = 100,
    seed: int = 0,
) -> Bootstrap:
    """Draw each area's table anew from its own proportions, `n` times, and recompute its factor.

    Parameters
    ----------
    tables, k, nu, given
        As for `Pooled` and its `bayes_factor`.
    model
        "direct" or "pooled"; only the latter uses `nu` and `given`.
    n, seed
        The number of samples, and their seed. One seed gives both models the same samples.

    Returns
    -------
    Bootstrap
        Floats, which are not certified.

    Raises
    ------
    TooCostly
        If `n` samples do not fit the budget.

    References
    ----------
    Zhou (2011), Table 4.

    Examples
    --------
    >>> round(bootstrap([[[30, 5], [10, 40]]], n=200, seed=1).sd()[0])
    5
    """
    areas = checked_areas(tables)
    shape, freedom = positive(k, "k"), checked_nu(nu, "nu")
    choice(given, "given", GIVEN)
    is_pooled = choice(model, "model", ("direct", "pooled")) == "pooled"
    samples, generator = whole(n, "n", 2), seeded(seed)
    observed = list(areas.values())
    totals = tuple(sum(cells(table)) for table in observed)
    if max(totals) > _MOST_DRAWN:
        raise InputError("tables must have at most 2^62 observations in each area to be resampled")
    repeats = size_as_float(samples)
    draws = repeats * len(totals)
    cost = Cost(draws * (1e-4 + 2e-5 * len(cells(observed[0]))), draws * 8)
    priors = checked_priors(observed[0], shape, None, None)
    log_factors: Callable[[list[Counts]], Any] = partial(_direct_logs, priors)
    if is_pooled:
        cost = total_cost([cost, resampling_cost(observed, given, repeats)])
        log_factors = FloatFactors(totals, priors, freedom, given)
    require(cost, "the bootstrap", "Lower n")
    logs = np.empty((samples, len(observed)))
    with request():
        for sample in range(samples):
            checkpoint("the bootstrap", sample / samples)
            logs[sample] = log_factors([_resampled(table, generator) for table in observed])
    return Bootstrap(list(areas), logs)


def _direct_logs(priors: Priors, tables: list[Counts]) -> list[float]:
    return [float(enclose(direct_factor(t, priors).log(), _SAMPLE_BITS)) for t in tables]


def _grid(values: object, name: str, entry: Callable[[Any, str], mpq]) -> Sequence[mpq]:
    return vector(values, name, entry) if is_sequence(values) else [entry(values, name)]


def _resampled(table: Counts, generator: np.random.Generator) -> Counts:
    counts = np.array(table)
    total = int(counts.sum())
    if total > 0:
        seen = counts > 0  # NumPy gives the last cell what rounding leaves, so it must be possible
        counts[seen] = generator.multinomial(total, counts[seen] / total)
    return tuple(map(tuple, counts.tolist()))


class FloatFactors:
    """Each area's ln B given "others", "all" or "none"."""

    def __init__(self, totals: tuple[int, ...], priors: Priors, nu: mpq, given: str) -> None:
        self._priors, self._given = priors, given
        self._workspace, self._numerators = Workspace(totals, nu), Numerators(Logarithms)
        self._log_moments: dict[tuple[int, ...], Floats] = {}

    def __call__(self, tables: Sequence[Counts]) -> Floats:
        with working_precision(_PRECISION + int(self._workspace.nu).bit_length()):
            joint, rows, columns = map(self._area_logs, by_area(tables), self._priors)
        return joint - rows - columns

    def _area_logs(self, counts: Counts, k: Shapes) -> Floats:
        changed = (with_area(counts, area, self._given) for area in range(len(counts)))
        logs = np.array([self._log_evidence(each, k, counts) for each in changed])
        if self._given != "none":
            logs -= self._log_evidence(counts, k, counts)
        return -logs if self._given == "others" else logs

    def _log_evidence(self, counts: Counts, k: Shapes, usual: Counts) -> float:
        totals = row_totals(counts)
        if totals not in self._log_moments:
            moments = self._workspace.moments(totals, _PRECISION, 0)
            balls = [ball for run in moments.runs for ball in moments.of(run, _BITS)]
            constant = float(moments.weights.prior_constant().log())
            self._log_moments[totals] = Logarithms.of_balls(balls) + constant
        _, logs = self._numerators.polynomial(counts, k, usual)
        terms = logs + self._log_moments[totals][-len(logs) :]
        peak = terms.max()
        return float(peak + np.log(np.exp(np.maximum(terms - peak, -100)).sum()))


def resampling_cost(tables: Sequence[Counts], given: str, samples: float) -> Cost:
    """Estimate `FloatFactors` on this many data sets."""
    totals = tuple(sum(cells(table)) for table in tables)
    sizes = [(total,) for total in totals] if given == "none" else [totals] * len(totals)
    degrees = sum(min(size_as_float(sum(each)), 1e150) for each in sizes)
    once = sum(moments_cost(each, _BITS).seconds for each in sizes[:100]) * max(len(sizes) / 100, 1)
    each = 2.5e-4 * len(totals) * (6 + len(cells(tables[0]))) + 2e-6 * degrees
    return Cost(once + samples * each, 8 * degrees + 2**27)
