"""The paper's search: the log likelihood at every point of a grid of Gamma parameters."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from ...number import Certified, Cost, InputError, checkpoint, enclose, require
from ...number.inputs import is_sequence, positive, vector
from ...number.resources import request, size_as_float
from ..data.history import check_width
from ..data.panel import as_panel
from ..marginal.likelihood import panel_log_likelihood
from ..marginal.planner import Plan
from ..priors.gammas import Gamma

_PASSES = (30, 44, 100)  # bits; only the points still in the running go on to the next


@dataclass(frozen=True)
class GridSearch:
    """The best prior of a grid, and every point's certified log likelihood.

    `ties` lists the points that could not be proved worse than the best; it is usually empty.
    `on_edge` tells whether the best is the least or greatest value tried of some parameter.
    """

    prior: Gamma
    log_likelihood: Certified
    on_edge: bool
    ties: list[Gamma]
    points: list[tuple[Gamma, Certified]]


def grid_search(households: Any, scale: Any, shape: Any, shift: Any = 0) -> GridSearch:
    """Try every combination of values. `scale` and `shape` hold a list for each attribute.

    With one attribute they may be flat lists.

    >>> grid_search([([0, 0, 1], [1, 2, 1])], scale=["1/4", 1, 4], shape=[2]).prior
    Gamma(scale=[1/4], shape=[2])
    """
    panel, scales, shapes = as_panel(households), _values(scale, "scale"), _values(shape, "shape")
    if len(scales) != len(shapes):
        raise InputError(f"scale covers {len(scales)} attributes, but shape covers {len(shapes)}")
    size, axes = len(scales), scales + shapes
    check_width(panel.attributes, size, "households")
    count = size_as_float(math.prod(map(len, axes)))
    first = Gamma([values[0] for values in scales], [values[0] for values in shapes], shift)
    histories = [history for history in panel._tally if history.rows]
    each = Plan(histories, first, _PASSES[0], "auto").cost if histories else Cost(0.0)
    total = Cost(count * (each.seconds / 2 + 3e-4), each.memory + count * 3e3)
    require(total, "the grid search", "Use a smaller grid")

    priors = [Gamma(chosen[:size], chosen[size:], shift) for chosen in itertools.product(*axes)]
    points = [(prior, panel_log_likelihood(panel, prior, "auto")) for prior in priors]
    running = points
    with request():
        for bits in _PASSES:
            balls = []
            for done, (_, value) in enumerate(running):
                checkpoint("the grid search", done / len(running))
                balls.append(enclose(value, bits))
            top = max(balls, key=lambda ball: ball.mid())
            running = [point for point, ball in zip(running, balls, strict=True) if not ball < top]
            if len(running) == 1:
                break
    best, value = running[0]
    chosen = zip((*best._scale, *best._shape), axes, strict=True)
    on_edge = any(len(tried) > 1 and q in (tried[0], tried[-1]) for q, tried in chosen)
    return GridSearch(best, value, on_edge, [prior for prior, _ in running[1:]], points)


def _values(lists: Any, name: str) -> list[list[mpq]]:
    entries = vector(lists, name, lambda entry, _: entry)
    if entries and is_sequence(entries[0]):
        read = vector(entries, name, lambda values, label: vector(values, label, positive))
    else:
        read = (vector(entries, name, positive),)
    if not all(read):
        raise InputError(f"{name} must have at least one value for each attribute")
    return [sorted(set(values)) for values in read]
