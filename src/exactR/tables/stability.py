"""How much each area's Bayes factor owes to the prior, and to the luck of the sample."""

from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ..number import Certified, Cost, InputError, checkpoint, enclose, require
from ..number.inputs import choice, is_sequence, positive, vector, whole
from ..number.rationals import as_fraction
from ..number.resources import request, size_as_float
from ..number.seeds import seeded
from .counts import Counts, cells, checked_areas, checked_priors
from .direct import direct_factor
from .hierarchy import integral_cost
from .pooled import GIVEN, Pooled, checked_nu

_SAMPLE_BITS = 20  # far finer than the sampling error
_MOST_DRAWN = 2**62  # NumPy draws 64-bit counts


class Setting(NamedTuple):
    """An area's Bayes factor under one prior. The "direct" model has no `nu`."""

    model: str
    k: Fraction
    nu: Fraction | None
    area: Hashable
    bayes_factor: Certified


class Bootstrap(NamedTuple):
    """Log Bayes factors of resampled data, a row for each sample and a column for each area."""

    areas: list[Hashable]
    log_factors: NDArray[np.float64]

    def mean(self) -> list[float]:
        """Return each area's mean over the samples: an estimate, and not certified."""
        return list(map(float, self.log_factors.mean(axis=0)))

    def sd(self) -> list[float]:
        """Return each area's standard deviation over the samples."""
        return list(map(float, self.log_factors.std(axis=0, ddof=1)))


def sensitivity(
    tables: object,
    k: object = (0.5, 1, 2, 5, 10),
    nu: object = (1.5, 2, 3, 5, 10),
    given: str = "others",
) -> list[Setting]:
    """Return each area's direct factor for every `k`, then its pooled one for every `k` and `nu`.

    The defaults are the grid of Zhou's (2011) figures; `nu=()` leaves the pooled model out. A
    factor is computed only when it is asked for digits.

    >>> [row.bayes_factor.digits(3) for row in sensitivity([[[3, 0], [1, 4]]], [1, 2], nu=())]
    ['6.87', '3.95']
    """
    areas = checked_areas(tables)
    shapes, freedoms = _grid(k, "k", positive), _grid(nu, "nu", checked_nu)
    choice(given, "given", GIVEN)
    settings = [(shape, None) for shape in shapes] + [(s, f) for s in shapes for f in freedoms]
    size = len(settings) * len(areas) * (len(areas) + len(cells(next(iter(areas.values())))))
    require(Cost(size * 5e-6, size * 200.0), "the grid of priors", "Take fewer values")
    return [
        Setting(
            "direct" if freedom is None else "pooled",
            as_fraction(shape),
            None if freedom is None else as_fraction(freedom),
            area,
            factor,
        )
        for shape, freedom in settings
        for area, factor in zip(
            areas, _factors(list(areas.values()), shape, freedom, given), strict=True
        )
    ]


def bootstrap(
    tables: object,
    k: object = 1,
    nu: object = 2,
    given: str = "others",
    *,
    model: str = "direct",
    n: object = 100,
    seed: object = 0,
) -> Bootstrap:
    """Draw each area's table anew from its own proportions, `n` times, and recompute its factor.

    `model` is "direct" or "pooled"; only the latter uses `nu` and `given`. One seed gives both
    the same samples.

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
    each = len(totals) * (1e-4 + 2e-5 * len(cells(observed[0])))
    if is_pooled:
        sizes = [(total,) for total in totals] if given == "none" else [totals] * len(totals)
        each += sum(3 * integral_cost(size, _SAMPLE_BITS).seconds for size in sizes)
    repeats = size_as_float(samples)
    require(Cost(repeats * each, repeats * len(totals) * 8), "the bootstrap", "Lower n")
    logs = np.empty((samples, len(observed)))
    with request():
        for sample in range(samples):
            checkpoint("the bootstrap", sample / samples)
            drawn = [_resampled(table, generator) for table in observed]
            factors = _factors(drawn, shape, freedom if is_pooled else None, given)
            logs[sample] = [float(enclose(factor.log(), _SAMPLE_BITS)) for factor in factors]
    return Bootstrap(list(areas), logs)


def _grid(values: object, name: str, entry: Callable[[Any, str], mpq]) -> Sequence[mpq]:
    return vector(values, name, entry) if is_sequence(values) else [entry(values, name)]


def _factors(tables: list[Counts], k: mpq, nu: mpq | None, given: str) -> list[Certified]:
    """Return each area's pooled factor, or without `nu` its direct one."""
    if nu is None:
        priors = checked_priors(tables[0], k, None, None)
        return [direct_factor(table, priors) for table in tables]
    pooled = Pooled(tables, k, nu)
    return [pooled.bayes_factor(area, given) for area in pooled.areas]


def _resampled(table: Counts, generator: np.random.Generator) -> Counts:
    counts = np.array(table)
    total = int(counts.sum())
    if total > 0:
        seen = counts > 0  # NumPy gives the last cell what rounding leaves, so it must be possible
        counts[seen] = generator.multinomial(total, counts[seen] / total)
    return tuple(map(tuple, counts.tolist()))
