"""Pooled log Bayes factors in floats, for many data sets whose areas have the same sizes.

The integrals over τ depend on the sizes alone, so they are done once. Nothing here is proved.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..floats import DOUBLES
from ..number import Cost, working_precision
from ..number.resources import size_as_float
from .counts import Counts, Priors, Shapes, cells, column_totals, row_totals
from .hierarchy import Workspace, moments_cost, with_area
from .positive_product import BALL_LISTS
from .scaled_floats import Floats, OutOfRange, ScaledFloats

_BITS = 30  # tuned: far finer than the sampling error
_PRECISION = 128  # tuned


class FloatFactors:
    """Each area's ln B given "others", "all" or "none"."""

    def __init__(self, totals: tuple[int, ...], priors: Priors, nu: mpq, given: str) -> None:
        self._priors = priors
        self._given = given
        self._workspace = Workspace(totals, nu)
        self._log_moments: dict[tuple[int, ...], Floats] = {}

    def __call__(self, tables: Sequence[Counts]) -> Floats:
        with working_precision(_PRECISION + int(self._workspace.nu).bit_length()):
            joint, rows, columns = (
                self._area_logs(tuple(map(margin, tables)), k)
                for margin, k in zip((cells, row_totals, column_totals), self._priors, strict=True)
            )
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
            constant = moments.weights.prior_constant()
            self._log_moments[totals] = BALL_LISTS.logs([ball * constant for ball in balls])
        try:
            logs = self._log_numerator(ScaledFloats(DOUBLES), counts, k, usual)
        except OutOfRange:
            logs = self._log_numerator(BALL_LISTS, counts, k, usual)
        terms = logs + self._log_moments[totals][-len(logs) :]
        peak = terms.max()
        return float(peak + np.log2(np.exp2(np.maximum(terms - peak, -100)).sum())) * math.log(2)

    def _log_numerator(self, form: Any, counts: Counts, k: Shapes, usual: Counts) -> Any:
        return form.logs(self._workspace.numerators(form).polynomial(counts, k, usual)[1])


def resampling_cost(tables: Sequence[Counts], given: str, samples: float) -> Cost:
    """Estimate `FloatFactors` on this many data sets."""
    totals = tuple(sum(cells(table)) for table in tables)
    sizes = [(total,) for total in totals] if given == "none" else [totals] * len(totals)
    degrees = sum(min(size_as_float(sum(each)), 1e150) for each in sizes)
    once = sum(moments_cost(each, _BITS).seconds for each in sizes[:100]) * max(len(sizes) / 100, 1)
    each = 2.5e-4 * len(totals) * (6 + len(cells(tables[0]))) + 2e-6 * degrees
    return Cost(once + samples * each, 8 * degrees + 2**27)
