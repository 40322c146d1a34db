"""The maximum of the likelihood over a family of priors: found in floats, then certified."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar, overload

import numpy as np
from gmpy2 import mpq

from ...files.sheets import Sheet, Tabular
from ...floats import Array
from ...floats.maximiser import (
    RIDGE_CURVATURE,
    SINGULAR_CURVATURE,
    Maximiser,
    Point,
    out_of_time,
    verdict,
)
from ...number import (
    Certified,
    Cost,
    InputError,
    TooCostly,
    Undecided,
    budget,
    enclose,
    fits,
    require,
)
from ...number.inputs import rational, show
from ...number.rationals import log_size
from ...number.resources import current_budget, request
from ..data.history import check_width
from ..data.panel import Households, Panel, as_panel
from ..marginal.likelihood import panel_log_likelihood
from ..priors.base import Prior, check_prior
from ..priors.gammas import Gamma
from .coordinates import Coordinates, jacobian
from .derivatives import Derivatives, check_hessian_size
from .family import PriorFamily
from .surface import PanelSurface

P = TypeVar("P", bound=Prior, covariant=True)

_STARTING_SHAPES = (1.5, 0.3, 20.0)  # tuned: each further start costs a search, and may find more
# tuned: the bits of each try at the gradient's bound, with its share of the budget
_PROOFS = ((40, 0.25), (24, 1.0))
_EDGES = {
    "scale": ("mean falls to 0 (no effect, or one of the other sign)", "mean grows without limit"),
    "shape": ("shape falls to 0", "shape grows without limit (no heterogeneity)"),
    "power": ("power falls to 0", "power grows without limit"),
    "weight": ("weight falls to 0", "weight leaves none for the last class"),
}

_NEGLIGIBLE = 1e-6  # tuned: a gain in log likelihood, above the error of a fine evaluation
# tuned: bits cost time, and give digits of the fit. The first affordable fine number is used
_ROUGH_BITS, _FINE_BITS = 14, (30, 22)
_ROUGH_TOLERANCE, _FINE_TOLERANCE = 1e-4, 1e-10  # tuned: about what those bits can resolve
_FEWEST_STEPS = 3  # tuned: a fit with no time for these is refused
_QUICK_SECONDS = 0.1  # tuned: for one evaluation; a slower surface gets one start only


@dataclass(frozen=True, repr=False)
class Fit(Tabular, Generic[P]):
    """The best prior found, and what is known of it.

    `log_likelihood`, `gradient` and `hessian` are certified at `prior`. No derivative in the
    logarithm of a parameter exceeds `gradient_bound` in size; it is infinite if that proof did not
    fit the budget. `status` is "maximum", "ridge", "boundary" or "unfinished", and `message`
    explains it.

    The rest are estimates in floats. `estimate` is the search's own log likelihood.
    `standard_errors` has the usual large-sample one for each parameter, by name; `scale_se` and
    `shape_se` list some of them, and `mean_se` those of ``prior.mean()``. None marks one that has
    no meaning.
    """

    prior: P
    log_likelihood: Certified
    gradient: list[Certified]
    gradient_bound: float
    hessian: list[list[Certified]]
    scale_se: list[float | None]
    shape_se: list[float | None]
    mean_se: list[float | None]
    status: str
    message: str
    standard_errors: dict[str, float | None] = field(default_factory=dict)
    estimate: float = math.nan

    def _title(self) -> str:
        value = f"a log likelihood of about {self.estimate:.8g}"
        return f"Fit of the logit ({self.status}), with {value}"

    def _sheet(self) -> Sheet:
        values = self.prior.parameters()
        rows = ((name, Certified(values[name]), se) for name, se in self.standard_errors.items())
        return Sheet(["parameter", "estimate", "standard error"], rows)


@overload
def fit(households: Households, start: Gamma | None = None) -> Fit[Gamma]: ...
@overload
def fit(households: Households, start: Prior) -> Fit[Prior]: ...
def fit(households: Households, start: Prior | None = None) -> Fit[Any]:
    """Return the prior of one family under which the households are most likely.

    The search cannot prove that its maximum is the highest one. If the budget runs out, the best
    prior so far is returned.

    Parameters
    ----------
    households
        Pairs ``(y, x)``, a `Panel` or a frame.
    start
        The prior to start from. Its `parameters` are fitted, and any shift is held. By default
        the family is `Gamma`, with up to three starts.

    Returns
    -------
    A `Fit`.

    Raises
    ------
    InputError
        If `start` has no parameters, or every covariate is zero.
    TooCostly
        If not even a few steps fit the budget.

    Examples
    --------
    >>> from exactR.logit import Panel
    >>> pairs = [([0, 0], [1, 1]), ([0, 1], [1, 1]), ([1, 1], [1, 1])]
    >>> result = fit(Panel(pairs, weights=[600, 320, 80]))
    >>> result.status, result.log_likelihood.digits(8)
    ('maximum', '-1094.9797')
    """
    panel = as_panel(households, start=start)
    if not any(history.rows for history in panel._tally):
        raise InputError("households must have an occasion whose covariates are not all zero")
    prior = Gamma([1] * panel.attributes, 1) if start is None else check_prior(start, "start")
    check_width(panel.attributes, prior.attributes, "households")
    if not prior._parameters():
        raise InputError(f"start must have a parameter to fit, which {show(prior)} has not")
    check_hessian_size(len(prior._parameters()))
    with request():
        family = PriorFamily(prior)
        surface = PanelSurface(family, panel._tally)
        coordinates = Coordinates(family, surface.units)
        starts = _starts(panel) if start is None else [coordinates.start()]
        search = _Multistart(surface, coordinates, starts)
    return _certified(panel, coordinates, search)


class _Multistart:
    """A multistart search, at a rough precision and then a fine one.

    It leaves the `best` ascent, and -1 or 1 in `sides` where an edge does as well. `is_cut_short`
    tells that the budget ran out first.
    """

    def __init__(
        self, surface: PanelSurface, coordinates: Coordinates, starts: Sequence[Array]
    ) -> None:
        self._surface, self._coordinates, self._box = surface, coordinates, coordinates.box
        self._steps = 0
        self._ascents: list[Maximiser] = []
        each = surface.cost(_ROUGH_BITS)
        least = Cost(_FEWEST_STEPS * each.seconds, each.memory)
        require(least, "the fit", "Use fewer attributes or households")
        affordable = (b for b in _FINE_BITS if fits(Cost(10 * surface.cost(b).seconds)))
        bits = next(affordable, _ROUGH_BITS)
        self.is_cut_short, self.sides = False, np.zeros(len(starts[0]), int)
        try:
            for place in starts if each.seconds < _QUICK_SECONDS else starts[:1]:
                self._ascents.append(Maximiser(place, self._box))
                self._run(self._ascents[-1], _ROUGH_BITS, _ROUGH_TOLERANCE)
            if bits > _ROUGH_BITS and self._is_started():
                if each.seconds >= _QUICK_SECONDS:  # Newton's steps near an edge are many and short
                    self._try_the_edges(_ROUGH_BITS)
                self._ascents = [self.best]
                self._run(self.best, bits, _FINE_TOLERANCE)
            if not self._is_started():
                raise Undecided("the search found no prior whose likelihood floats can hold")
            self._try_the_edges(bits)
        except TooCostly:
            if not self._is_started():
                raise
            self.is_cut_short = True

    @property
    def best(self) -> Maximiser:
        """The ascent that got highest."""
        started = (ascent for ascent in self._ascents if ascent.point.is_finite)
        return max(started, key=lambda ascent: ascent.point.value)

    def _is_started(self) -> bool:
        return any(ascent.point.is_finite for ascent in self._ascents)

    def _run(self, ascent: Maximiser, bits: int, tolerance: float) -> None:
        ascent.run(partial(self._at, bits), tolerance, noise=2.0 ** (-bits - 10))

    def _at(self, bits: int, place: Array) -> Point:
        self._steps += 1
        work = f"the search, step {self._steps}"
        if self._is_started():
            work += f" (log likelihood about {self.best.point.value:.2f})"
        with np.errstate(all="ignore"):
            value, *derivatives = self._surface.at(self._coordinates.values(place), bits, work)
            return Point(place, value, *self._coordinates.chain_rule(place, *derivatives))

    def _try_the_edges(self, bits: int) -> None:
        """Move each coordinate that the data leave loose to its bounds, and see if that loses."""
        best = self.best
        curvatures, self.sides = abs(np.diag(best.hessian)), best.sides()
        is_loose = (curvatures > 0) & (curvatures < RIDGE_CURVATURE) & (self.sides == 0)
        for i in np.flatnonzero(is_loose):
            for side, edge in zip((-1, 1), self._box[:, i], strict=True):
                place = best.point.place.copy()
                place[i] = edge
                trial = self._at(bits, place)
                gain = trial.value - best.point.value if trial.is_finite else -math.inf
                if gain > _NEGLIGIBLE:
                    best.move_to(trial)
                if gain > -_NEGLIGIBLE / 10:
                    self.sides[i] = side
                    break


def _starts(panel: Panel) -> list[Array]:
    odds = (panel.occasions - panel.successes + 1) / (panel.successes + 1)
    mean = 1.5 * max(math.log(odds), 0.2) / panel.attributes  # tuned: about the pooled fit
    return [np.log(np.repeat([mean, shape], panel.attributes)) for shape in _STARTING_SHAPES]


def _certified(panel: Panel, coordinates: Coordinates, search: _Multistart) -> Fit[Prior]:
    best, hessian, sides = search.best.point, search.best.hessian, search.sides.copy()
    found = zip(coordinates.values(best.place), coordinates.scaling, strict=True)
    values = [rational(Certified(mpq(value) / unit).digits(10), "fit") for value, unit in found]
    prior = coordinates.family.prior._with(iter(values))
    derivatives = Derivatives(panel, prior, "auto")
    gradient = derivatives.gradient()

    free = (sides == 0) & (np.diag(hessian) != 0)
    for j, shapes in coordinates.shapes.items():  # a shape means nothing once its mean is gone
        own = [k for k in shapes if coordinates.attributes[k] == coordinates.attributes[j]]
        if sides[j]:
            free[own], sides[own] = False, 0
    curvatures, directions = np.linalg.eigh(-hessian[np.ix_(free, free)])
    is_curved = (curvatures > SINGULAR_CURVATURE).all()
    root = directions / np.sqrt(curvatures) if is_curved else directions * np.nan
    log_values = [log_size(value) for value in values]
    errors = _errors(log_values, jacobian(coordinates.logs, best.place), free, root)
    with np.errstate(all="ignore"):
        log_means = coordinates.log_means(best.place[None])[0]
    log_means -= [log_size(unit) for unit in coordinates.units]
    by_kind = list(zip(coordinates.kinds, errors, strict=True))

    if search.is_cut_short:
        status, message = out_of_time("the search")
    else:
        boundary = _boundary_message(coordinates, sides)
        judged = free if boundary else np.ones_like(free)  # an idle parameter makes a ridge
        block = hessian[np.ix_(judged, judged)]
        status, message = verdict(best.gradient[judged], block, 0, boundary)
    if status == "unfinished":
        message += ". To go on, give this prior as the start"
    return Fit(
        prior=prior,
        log_likelihood=panel_log_likelihood(panel, prior, "auto"),
        gradient=gradient,
        gradient_bound=_gradient_bound(gradient, values),
        hessian=derivatives.hessian(),
        scale_se=[error for kind, error in by_kind if kind == "scale"],
        shape_se=[error for kind, error in by_kind if kind == "shape"],
        mean_se=_errors(log_means, jacobian(coordinates.log_means, best.place), free, root),
        status=status,
        message=message,
        standard_errors=dict(zip(prior.parameters(), errors, strict=True)),
        estimate=best.value,
    )


def _gradient_bound(gradient: Sequence[Certified], values: Sequence[mpq]) -> float:
    for bits, share in _PROOFS:
        with suppress(TooCostly), budget(seconds=share * current_budget().seconds), request():
            balls = [enclose(slope * q, bits) for slope, q in zip(gradient, values, strict=True)]
            if all(ball.is_finite() for ball in balls):
                return math.nextafter(max(float(ball.abs_upper()) for ball in balls), math.inf)
    return math.inf


def _errors(logs: Sequence[float], slopes: Array, free: Array, root: Array) -> list[float | None]:
    """Return standard errors by the delta method, given logarithms and their Jacobian.

    `root` times its transpose is the covariance of the free coordinates. What moves with any other
    coordinate has no standard error.
    """
    spreads = np.linalg.norm(slopes[:, free] @ root, axis=1)
    is_known = (abs(slopes[:, ~free]) < 1e-6).all(axis=1) & (spreads > 0)
    triples = zip(logs, spreads.tolist(), is_known, strict=True)
    return [math.exp(log) * se if known and abs(log) < 600 else None for log, se, known in triples]


def _boundary_message(coordinates: Coordinates, sides: Array) -> str:
    family, at_edges, findings = coordinates.family, np.flatnonzero(sides).tolist(), []
    for j in sorted(at_edges, key=lambda j: sorted(coordinates.attributes[j])):
        places, parameter = coordinates.attributes[j], family.parameters[j]
        subject = f"attribute {min(places)}'s" if len(places) == 1 else "the"
        name = "" if isinstance(family.prior, Gamma) else f" [{parameter.name}]"
        findings.append(f"{subject} {_EDGES[parameter.kind][int(sides[j] > 0)]}{name}")
    if not findings:
        return ""
    return (
        f"the likelihood is highest where {' and '.join(findings)}. For Normal effects, which "
        "may have either sign, see xr.mixed or exactr mixed"
    )
