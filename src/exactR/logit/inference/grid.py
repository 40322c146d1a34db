"""Grid search for the highest log likelihood, or that of a cut series, among Gamma priors."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

from gmpy2 import mpq

from ...files.sheets import Sheet, Tabular
from ...number import Certified, Cost, InputError, checkpoint, enclose, require
from ...number.inputs import is_sequence, positive, vector
from ...number.resources import request, size_as_float
from ...number.types import Matrix, Number, Vector
from ..data.history import PerAttribute, check_width
from ..data.panel import Households, as_panel
from ..expansion.partial_sums import CutLikelihood
from ..marginal.likelihood import panel_log_likelihood
from ..marginal.planner import LikelihoodTask, Plan
from ..priors.base import check_prior
from ..priors.gammas import Gamma

_PASSES = (30, 44, 100)  # tuned: bits; only the points still in the running go on to the next


@dataclass(frozen=True, repr=False)
class GridSearch(Tabular):
    """The best prior of a grid, and every point's certified log likelihood.

    `ties` lists the points that could not be proved worse than the best; it is usually empty.
    `on_edge` tells whether the best is the least or greatest value tried of some parameter.
    `undefined` lists the priors under which a household's cut series is not positive.
    """

    prior: Gamma
    log_likelihood: Certified
    on_edge: bool
    ties: list[Gamma]
    points: list[tuple[Gamma, Certified]]
    undefined: list[Gamma] = field(default_factory=list)

    def _title(self) -> str:
        edge = ", on its edge" if self.on_edge else ""
        return f"Grid of {len(self.points):,} priors; the best is {self.prior!r}{edge}"

    def _sheet(self) -> Sheet:
        rows = ([*map(Certified, p.parameters().values()), value] for p, value in self.points)
        return Sheet([*self.prior.parameters(), "log likelihood"], rows)


def grid_search(
    households: Households,
    scale: Vector | Matrix,
    shape: Vector | Matrix,
    shift: PerAttribute = 0,
    *,
    order: Number | None = None,
    cut: str = "total",
) -> GridSearch:
    """Return the most likely `Gamma` prior among all combinations of some values.

    Parameters
    ----------
    households
        Pairs ``(y, x)``, a `Panel` or a frame.
    scale, shape
        The values to try: a list for each attribute, or a flat list for one attribute.
    shift
        The shift of every prior.
    order, cut
        With an `order`, each household's likelihood is replaced by its `series`, cut in this
        way. That is the estimator of Miller, Bradlow and Dayaratna.

    Returns
    -------
    A `GridSearch`.

    Raises
    ------
    InputError
        If the lists do not suit the households, or no cut series has a logarithm.
    TooCostly
        If the grid is too large for the budget.

    References
    ----------
    Miller, Bradlow and Dayaratna (2005), section 2.3.

    Examples
    --------
    >>> households = [([0, 0, 1], [1, 2, 1])]
    >>> grid_search(households, scale=["1/4", 1, 4], shape=[2]).prior
    Gamma(scale=[1/4], shape=[2])
    >>> grid_search(households, scale=["1/4", 1, 4], shape=[2], order=10).log_likelihood > 0
    True
    """
    panel = as_panel(households, scale=scale, shape=shape, shift=shift)
    scales, shapes = _values(scale, "scale"), _values(shape, "shape")
    if len(scales) != len(shapes):
        raise InputError(f"scale covers {len(scales)} attributes, but shape covers {len(shapes)}")
    size, axes = len(scales), scales + shapes
    check_width(panel.attributes, size, "households")
    count = size_as_float(math.prod(map(len, axes)))
    first = check_prior(Gamma([v[0] for v in scales], [v[0] for v in shapes], shift), "shift")
    with request():
        series = None if order is None else CutLikelihood(panel, order, cut)
        task = LikelihoodTask([h for h in panel._tally if h.rows], first, _PASSES[0])
        each = series.cost(first) if series else Plan([task], "auto").cost
        # tuned: fitted to measured times
        total = Cost(count * (each.seconds / 2 + 3e-4), each.memory + count * 3e3)
        require(total, "the grid search", "Use a smaller grid" if count > 1 else "")

        points, undefined = [], []
        for done, chosen in enumerate(itertools.product(*axes)):
            checkpoint("the grid search", done / count if series else None)
            prior = Gamma(chosen[:size], chosen[size:], shift)
            value = series.log(prior) if series else panel_log_likelihood(panel, prior, "auto")
            if value is None:
                undefined.append(prior)
            else:
                points.append((prior, value))
        if not points:
            raise InputError(
                "under every prior of the grid, some household's cut series is not positive; "
                "leave out the order to use the true likelihood"
            )
        (best, value), *tied = _highest(points)
    pairs = zip(best.parameters().values(), axes, strict=True)
    on_edge = any(len(tried) > 1 and q in (tried[0], tried[-1]) for q, tried in pairs)
    return GridSearch(best, value, on_edge, [prior for prior, _ in tied], points, undefined)


def _highest(points: list[tuple[Gamma, Certified]]) -> list[tuple[Gamma, Certified]]:
    """Return the points that cannot be proved lower than another, the likeliest first."""
    for bits in _PASSES:
        balls = []
        for done, (_, value) in enumerate(points):
            checkpoint("the grid search", done / len(points))
            balls.append(enclose(value, bits))
        top = max(balls, key=lambda ball: ball.mid() if ball.is_finite() else -math.inf)
        pairs = sorted(zip(points, balls, strict=True), key=lambda pair: pair[1] is not top)
        points = [point for point, ball in pairs if not ball < top]
        if len(points) == 1:
            break
    return points


def _values(lists: Any, name: str) -> list[list[mpq]]:
    entries = vector(lists, name, lambda entry, _: entry)
    if entries and is_sequence(entries[0]):
        read = vector(entries, name, lambda values, label: vector(values, label, positive))
    else:
        read = (vector(entries, name, positive),)
    if not all(read):
        raise InputError(f"{name} must have at least one value for each attribute")
    return [sorted(set(values)) for values in read]
