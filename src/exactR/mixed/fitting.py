"""The maximum of the likelihood or of an approximation, rounded to decimals, with a verdict."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..floats import Array
from ..floats.double_words import Doubles
from ..number import Certified, TooCostly
from ..number.resources import request
from .design import Design
from .modes import out_of_range
from .parameters import factorised
from .results import method_name
from .search import Search
from .surface import Surface, exact

DIGITS = 10  # of the parameters
_ROUGH_POINTS = 5  # tuned: for the first climb
# tuned: the formulas that lead up to the true maximum, until two of them have settled
_GUIDES = {1: (5, 15, 50, 150, 500), 2: (3, 9, 24, 60), 3: (3, 6, 12, 24)}
_SETTLED = 1e-4  # tuned
_GOOD_GUIDE = 1e-2  # tuned: a formula this near to the truth lends it its curvature
_FLAT = 1e-5  # tuned: a curvature
_ZERO = 1e-5  # tuned: the standard deviation of an effect on η


class Best(NamedTuple):
    """The first fields of a `Fit`."""

    beta: list[Fraction]
    cov: list[list[Fraction]]
    beta_se: list[float | None]
    estimate: float
    status: str
    message: str


def best_parameters(
    design: Design, names: Sequence[str], random_names: Sequence[str], points: int | None
) -> Best:
    """Climb the formula with so many points, or with None the true likelihood."""
    with request(), np.errstate(all="ignore"):
        surface = Surface(design, names, random_names)
        search = Search(surface.start(), surface.noise)
        try:
            curvature = _climb(surface, search, points)
        except TooCostly:
            if math.isnan(search.value):
                raise
            curvature = None
            verdict = (
                "unfinished",
                (
                    f"the budget ran out while {search.work}; these are the best parameters "
                    "so far. Raise it with xr.budget(seconds=...) or --seconds"
                ),
            )
    if math.isnan(search.value):
        raise out_of_range()
    beta, factor = surface.split(search.place)
    directions, sds, _ = np.linalg.svd(factor)
    if surface.has_run_off(search.place):
        curvature = None
        verdict = "boundary", "the value still rises as a variance grows without limit"
    errors: list[float | None] = [None] * len(beta)
    if curvature is not None:
        verdict = _verdict(curvature, len(beta), sds, search.gain < 1e-6 + 100 * surface.noise)
        if verdict[0] in ("maximum", "boundary"):
            errors = _standard_errors(curvature, surface.to_beta)
    root = surface.to_factor @ exact((directions * sds)[:, sds > _ZERO])
    cov = _covariance(root).tolist()
    return Best(
        _rounded(surface.to_beta @ exact(beta)).tolist(), cov, errors, search.value, *verdict
    )


def _climb(surface: Surface, search: Search, points: int | None) -> Doubles | None:
    """Return the curvature at the top, or None if a variance has run off."""
    counts = _GUIDES[surface.dimension] if points is None else (min(_ROUGH_POINTS, points), points)
    start = search.place
    for count in dict.fromkeys(counts):
        height = surface.formula(count)
        if points is None and abs(height(search.place)[0] - search.value) < _SETTLED:
            break
        if surface.has_run_off(search.place):  # a rough formula may, where a finer one does not
            search.place = start
        guide, work = height, f"climbing {method_name(count)}"
        search.climb(guide, work, surface.has_run_off)
    curvature = search.curvature(guide, work)
    if points is None:
        work = f"climbing {method_name(None)}"
        search.climb(surface.truth, work, surface.has_run_off)
        is_far = not abs(guide(search.place)[0] - search.value) < _GOOD_GUIDE
        if is_far and not surface.has_run_off(search.place):
            curvature = search.curvature(surface.truth, work)
    return None if surface.has_run_off(search.place) else curvature


def _verdict(curvature: Doubles, width: int, sds: Doubles, is_level: bool) -> tuple[str, str]:
    least = np.linalg.eigvalsh(curvature).min()
    if np.linalg.eigvalsh(curvature[:width, :width]).min(initial=1) < _FLAT:
        return "ridge", (
            "the value is nearly flat in beta, or rises without end, as when a covariate separates "
            "the outcomes"
        )
    if not is_level or least < -100 * _FLAT:
        return "unfinished", "the search stopped where the value still rises"
    if sds.min() <= _ZERO:
        edge = "singular" if sds.max() > _ZERO else "zero"
        return "boundary", f"the value is highest where the effects' covariance is {edge}"
    if least < _FLAT:
        return "ridge", "the value is nearly flat: very different parameters fit about as well"
    return "maximum", "the gradient is negligible, and the surface curves down in every direction"


def _standard_errors(curvature: Doubles, to_beta: Array) -> list[float | None]:
    sizes, directions = np.linalg.eigh(curvature)
    root = (directions / np.sqrt(np.maximum(sizes, _FLAT)))[: len(to_beta)]
    variances = ((to_beta @ exact(root)) ** 2).sum(axis=1)
    return [Certified(variance).sqrt().nearest() for variance in variances]


def _covariance(root: Array) -> Array:
    """Round root · rootᵀ. If it is singular, or would cease to be a covariance, round the root."""
    size, rank = root.shape
    if rank == size and factorised(exact(cov := _rounded(root @ root.T))):
        return cov
    root = _rounded(np.hstack([root, exact(np.zeros((size, 1)))]))
    return root @ root.T


def _rounded(values: Array) -> Array:
    return np.frompyfunc(lambda value: Fraction(Certified(value).digits(DIGITS)), 1, 1)(values)
