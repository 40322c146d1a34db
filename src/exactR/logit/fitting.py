"""The maximum of the likelihood over independent Gamma priors: found in floats, then certified."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..number import Certified, Cost, InputError, Undecided, enclose, require
from ..number.inputs import show
from ..number.resources import request
from .derivatives import first_derivatives, second_derivatives
from .grid_sums import Array
from .history import check_width
from .latent import log_of
from .likelihood import panel_log_likelihood
from .panel import Panel, as_panel
from .priors.gammas import Gamma
from .surface import Point, Surface, in_log_coordinates, log_parameters_matrix

# The box searched: each mean times its attribute's largest value, and each shape.
_LIMITS = {"mean": (1e-8, 1e8), "shape": (1e-4, 1e4)}
_STARTING_SHAPES = (1.5, 0.3, 20.0)
_ROUGH_BITS, _FINE_BITS = 14, 30
_STEPS = 60
_NEGLIGIBLE = 1e-6  # a gain in log likelihood
_FLAT = 0.25  # a curvature: one standard error is then a factor of e² in some direction


@dataclass(frozen=True)
class Fit:
    """The best prior found, and what is known of it.

    `log_likelihood`, `gradient` and `hessian` are certified at `prior`. `status` is "maximum",
    "ridge", "boundary" or "unfinished", and `message` explains it. The standard errors are the
    usual large-sample ones, in floats; None marks one that has no meaning.
    """

    prior: Gamma
    log_likelihood: Certified
    gradient: list[Certified]
    hessian: list[list[Certified]]
    scale_se: list[float | None]
    shape_se: list[float | None]
    mean_se: list[float | None]
    status: str
    message: str


def fit(households: Any, start: Gamma | None = None) -> Fit:
    """Return the independent Gamma prior under which the households are most likely.

    The search climbs from `start`, or from up to three starts of its own. It cannot prove that
    the maximum is the highest one.

    >>> from exactR.logit import Panel
    >>> pairs = [([0, 0], [1, 1]), ([0, 1], [1, 1]), ([1, 1], [1, 1])]
    >>> result = fit(Panel(pairs, weights=[600, 320, 80]))
    >>> result.status, result.log_likelihood.digits(8)
    ('maximum', '-1094.9797')
    """
    panel = as_panel(households)
    if not any(history.rows for history in panel._tally):
        raise InputError("households must have an occasion whose covariates are not all zero")
    with request():
        surface = Surface(panel)
        size, each = len(surface.units), surface.cost()
        require(Cost(30 * each.seconds, each.memory), "the fit", "Use fewer attributes")
        box = np.log(np.repeat(list(_LIMITS.values()), size, axis=0)).T
        starts = _starts(panel, surface, start)[: 3 if each.seconds < 0.1 else 1]
        climbs = [_climb(surface, np.clip(place, *box), box, _ROUGH_BITS, 1e-4) for place in starts]
        best = _climb(surface, max(climbs, key=lambda p: p.value).place, box, _FINE_BITS, 1e-10)
        if not math.isfinite(best.value):
            raise Undecided("the search found no prior whose likelihood floats can hold")
        best = _try_the_edges(surface, best, box)
    return _certified(panel, surface, best, box)


def _starts(panel: Panel, surface: Surface, start: Gamma | None) -> list[Array]:
    size = len(surface.units)
    if start is None:
        odds = (panel.occasions - panel.successes + 1) / (panel.successes + 1)
        mean = 1.5 * max(math.log(odds), 0.2) / size
        return [np.log(np.repeat([mean, shape], size)) for shape in _STARTING_SHAPES]
    if not isinstance(start, Gamma) or any(start._shift):
        raise InputError(f"start must be an xr.logit.Gamma with no shift, not {show(start)}")
    check_width(panel.attributes, start.attributes, "households")
    means = [b * n * x for b, n, x in zip(start._scale, start._shape, surface.units, strict=True)]
    return [np.array([log_of(value) for value in (*means, *start._shape)])]


def _climb(surface: Surface, place: Array, box: Array, bits: int, tolerance: float) -> Point:
    """Take Newton steps, uphill along every principal axis, and kept inside the box."""
    point, noise = surface.at(place, bits), 2.0 ** (-bits - 10)
    for _ in range(_STEPS if math.isfinite(point.value) else 0):
        outward = np.where(point.gradient > 0, point.place >= box[1], point.place <= box[0])
        curvatures, directions = np.linalg.eigh(point.hessian[np.ix_(~outward, ~outward)])
        slopes = directions.T @ point.gradient[~outward]
        step = np.zeros_like(place)
        step[~outward] = directions @ (slopes / np.maximum(abs(curvatures), abs(slopes) / 2 + 1e-7))
        if point.gradient @ step < tolerance:
            break
        for length in (1, 0.4, 0.1, 0.02, 0.002):
            trial = surface.at(np.clip(point.place + length * step, *box), bits)
            if trial.value > point.value - noise * min(abs(point.value), 1):
                break
        else:
            break
        point = trial
    return point


def _try_the_edges(surface: Surface, point: Point, box: Array) -> Point:
    """Move to the box's edge each flat coordinate that does as well there."""
    for i in np.flatnonzero(abs(np.diag(point.hessian)) < _FLAT):
        for edge in box[:, i] if point.hessian[i, i] else ():
            place = np.where(np.arange(len(point.place)) == i, edge, point.place)
            trial = surface.at(place, _FINE_BITS)
            if trial.value > point.value - _NEGLIGIBLE / 10:
                point = trial
                break
    return point


def _certified(panel: Panel, surface: Surface, best: Point, box: Array) -> Fit:
    size = len(surface.units)
    scales, shapes = np.split(np.exp(log_parameters_matrix(size) @ best.place), 2)
    prior = Gamma(
        [mpq(f"{b:.9e}") / unit for b, unit in zip(scales, surface.units, strict=True)],
        [f"{n:.9e}" for n in shapes],
    )
    gradient = first_derivatives(panel, prior, "auto")
    stretch = [*(1 / unit for unit in surface.units), *[1] * size]
    proved = np.array([float(enclose(g * s, 40)) for g, s in zip(gradient, stretch, strict=True)])
    slopes, _ = in_log_coordinates(scales, shapes, proved, np.zeros_like(best.hessian))

    at_edge = (best.place <= box[0]) | (best.place >= box[1])
    free = ~at_edge & (np.diag(best.hessian) != 0)
    free[size:] &= ~at_edge[:size]  # a shape means nothing once its mean is gone
    curvatures, directions = np.linalg.eigh(-best.hessian[np.ix_(free, free)])
    gain = np.sum((directions.T @ slopes[free]) ** 2 / np.maximum(abs(curvatures), 1e-2))
    covariance = np.full_like(best.hessian, np.nan)
    if (curvatures > 1e-5).all():
        covariance[np.ix_(free, free)] = directions / curvatures @ directions.T
    mean_var, shape_var = np.split(np.diag(covariance), 2)
    scale_var = mean_var + shape_var - 2 * np.diag(covariance[:size, size:])

    if not gain < 100 * _NEGLIGIBLE:
        verdict = "unfinished", "the search stopped where the likelihood still rises; give a start"
    elif at_edge.any():
        verdict = "boundary", _boundary_message(best.place, box)
    elif not free.all() or curvatures.min() < _FLAT:
        verdict = (
            "ridge",
            (
                "the likelihood is nearly flat along a ridge: very different scales and shapes "
                "fit about as well, so the data do not settle them"
            ),
        )
    else:
        verdict = "maximum", "a local maximum: the gradient is negligible and the surface curved"
    means = [b * n for b, n in zip(prior._scale, prior._shape, strict=True)]
    return Fit(
        prior,
        panel_log_likelihood(panel, prior, "auto"),
        gradient,
        second_derivatives(panel, prior, "auto"),
        *map(_errors, (prior._scale, prior._shape, means), (scale_var, shape_var, mean_var)),
        *verdict,
    )


def _errors(values: Any, log_variances: Array) -> list[float | None]:
    pairs = zip(values, log_variances, strict=True)
    return [float(q) * math.sqrt(v) if v > 0 and abs(log_of(q)) < 600 else None for q, v in pairs]


def _boundary_message(place: Array, box: Array) -> str:
    size, findings = len(place) // 2, []
    for p in range(size):
        meanings = [
            (place[p] <= box[0, p], "mean falls to 0 (no effect, or one of the other sign)"),
            (place[p] >= box[1, p], "mean grows without limit"),
            (place[size + p] <= box[0, size + p], "shape falls to 0"),
            (place[size + p] >= box[1, size + p], "shape grows without limit (no heterogeneity)"),
        ]
        findings += [f"attribute {p}'s {text}" for holds, text in meanings if holds][:1]
    return "the likelihood is highest at the boundary, where " + " and ".join(findings)
