"""The maximum of the likelihood over independent Gamma priors: found in floats, then certified."""

import math
from dataclasses import dataclass
from operator import mul
from typing import Any

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...number import Certified, Cost, InputError, Undecided, enclose, require
from ...number.inputs import show
from ...number.rationals import log_size
from ...number.resources import request
from ..data.history import check_width
from ..data.panel import Panel, as_panel
from ..marginal.grid_sums import Array
from ..marginal.likelihood import panel_log_likelihood
from ..priors.gammas import Gamma
from .derivatives import first_derivatives, second_derivatives
from .surface import Point, Surface, log_parameters_matrix

# The box searched: each mean times its attribute's largest value, and each shape.
_LIMITS = {"mean": (1e-8, 1e8), "shape": (1e-4, 1e4)}
_STARTING_SHAPES = (1.5, 0.3, 20.0)
_ROUGH_BITS, _FINE_BITS, _GRADIENT_BITS = 14, 30, 40
_STEPS = 60
_NEGLIGIBLE = 1e-6  # a gain in log likelihood
_FLAT = 0.25  # a curvature: one standard error is then a factor of e² in some direction
_MEAN_EDGES = {
    -1: "mean falls to 0 (no effect, or one of the other sign)",
    1: "mean grows without limit",
}
_SHAPE_EDGES = {-1: "shape falls to 0", 1: "shape grows without limit (no heterogeneity)"}


@dataclass(frozen=True)
class Fit:
    """The best prior found, and what is known of it.

    `log_likelihood`, `gradient` and `hessian` are certified at `prior`; no derivative in the
    logarithm of a parameter exceeds `gradient_bound` in size. `status` is "maximum", "ridge",
    "boundary" or "unfinished", and `message` explains it. The standard errors are the usual
    large-sample ones, in floats; None marks one that has no meaning.
    """

    prior: Gamma
    log_likelihood: Certified
    gradient: list[Certified]
    gradient_bound: float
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
        best, sides = _try_the_edges(surface, best, box)
    return _certified(panel, surface, best, sides)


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
    return [np.array([log_size(value) for value in (*means, *start._shape)])]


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


def _try_the_edges(surface: Surface, point: Point, box: Array) -> tuple[Point, Array]:
    """Return the best point, and -1 or 1 for each coordinate that does as well at that edge."""
    sides = (point.place >= box[1]).astype(int) - (point.place <= box[0])
    curvatures = abs(np.diag(point.hessian))
    for i in np.flatnonzero((curvatures > 0) & (curvatures < _FLAT) & (sides == 0)):
        for side, edge in zip((-1, 1), box[:, i], strict=True):
            trial = surface.at(np.where(np.arange(len(sides)) == i, edge, point.place), _FINE_BITS)
            if trial.value > point.value - _NEGLIGIBLE / 10:
                sides[i] = side
                point = trial if trial.value > point.value + _NEGLIGIBLE else point
                break
    return point, sides


def _certified(panel: Panel, surface: Surface, best: Point, sides: Array) -> Fit:
    size = len(surface.units)
    scales, shapes = np.split(np.exp(log_parameters_matrix(size) @ best.place), 2)
    prior = Gamma(
        [Certified(mpq(b) / x).digits(10) for b, x in zip(scales, surface.units, strict=True)],
        [f"{n:.9e}" for n in shapes],
    )
    gradient = first_derivatives(panel, prior, "auto")
    pairs = zip(gradient, prior._scale + prior._shape, strict=True)
    proved = [enclose(slope * parameter, _GRADIENT_BITS) for slope, parameter in pairs]
    bound = max(_float_above(ball) for ball in proved)
    slopes = log_parameters_matrix(size).T @ np.array(proved, float)

    free = (sides == 0) & (np.diag(best.hessian) != 0)
    free[size:] &= sides[:size] == 0  # a shape means nothing once its mean is gone
    curvatures, directions = np.linalg.eigh(-best.hessian[np.ix_(free, free)])
    gain = np.sum((directions.T @ slopes[free]) ** 2 / np.maximum(abs(curvatures), 1e-2))
    covariance = np.full_like(best.hessian, np.nan)
    if (curvatures > 1e-5).all():
        covariance[np.ix_(free, free)] = directions / curvatures @ directions.T
    mean_var, shape_var = np.split(np.diag(covariance), 2)
    scale_var = mean_var + shape_var - 2 * np.diag(covariance[:size, size:])
    status, message = _verdict(gain, sides, curvatures.min() if free.all() else 0.0)
    return Fit(
        prior=prior,
        log_likelihood=panel_log_likelihood(panel, prior, "auto"),
        gradient=gradient,
        gradient_bound=bound,
        hessian=second_derivatives(panel, prior, "auto"),
        scale_se=_errors(prior._scale, scale_var),
        shape_se=_errors(prior._shape, shape_var),
        mean_se=_errors(map(mul, prior._scale, prior._shape), mean_var),
        status=status,
        message=message,
    )


def _float_above(ball: arb) -> float:
    return math.nextafter(float(ball.abs_upper()), math.inf) if ball.is_finite() else math.inf


def _errors(values: Any, log_variances: Array) -> list[float | None]:
    pairs = zip(values, log_variances, strict=True)
    return [float(q) * math.sqrt(v) if v > 0 and abs(log_size(q)) < 600 else None for q, v in pairs]


def _verdict(gain: float, sides: Array, least_curvature: float) -> tuple[str, str]:
    if not gain < 100 * _NEGLIGIBLE:
        return "unfinished", "the search stopped where the likelihood still rises; give a start"
    if sides.any():
        findings = [
            f"attribute {p}'s {_MEAN_EDGES[mean] if mean else _SHAPE_EDGES[shape]}"
            for p, (mean, shape) in enumerate(sides.reshape(2, -1).T)
            if mean or shape
        ]
        return "boundary", "the likelihood is highest where " + " and ".join(findings)
    if least_curvature < _FLAT:
        return "ridge", "the likelihood is nearly flat: very different priors fit about as well"
    return "maximum", "the gradient is negligible, and the surface curves down in every direction"
