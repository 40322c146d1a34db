"""A prior's Laplace transform E e^(-K·β), as the independent factors that weighted counts take."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

from flint import arb
from gmpy2 import mpq

from ...number import to_arb
from ..data.history import Row, support
from ..priors.base import ColumnTransform, Prior
from ..priors.latent import Component
from .weightings import ONE, Entry, Wanted, Weighting

_unweighted = cache(Wanted.unweighted)


class Block(NamedTuple):
    """A factor of the transform that reads only the attributes at `places`.

    `prepare(units)` gives a function from points K, as a list of whole multiples of each
    attribute's unit, to the factor's values, as a list for each weighting. A point takes about
    `seconds` at a low precision.
    """

    places: Sequence[int]
    prepare: Callable[[Row], ColumnTransform]
    seconds: float


def prior_blocks(prior: Prior) -> tuple[list[Block], Wanted]:
    """Return a block for each independent run of attributes, for the likelihood itself."""
    blocks = [
        Block(places, part._transform_columns, part._transform_seconds())
        for places, part in prior._blocks()
    ]
    return blocks, _unweighted(len(blocks))


def weighted_blocks(component: Component, entries: Sequence[Entry]) -> tuple[list[Block], Wanted]:
    """Return a block for each Gamma variable of a component, and one for each shifted attribute."""
    shifted = support(component.shift) or (() if component.axes else (0,))  # never no block
    shapes = [axis.shape for axis in component.axes] + [mpq(1)] * len(shifted)
    wanted = Wanted(shapes, [entry + (ONE,) * len(shifted) for entry in entries])
    blocks = [
        Block(support(axis.loading), partial(_weighted, axis.shape, axis.loading, rows), 2e-5)
        for axis, rows in zip(component.axes, wanted.rows, strict=False)
    ]
    blocks += [Block([p], partial(_shift, component.shift[p]), 2e-6) for p in shifted]
    return blocks, wanted


def _weighted(shape: mpq, loading: Row, rows: Sequence[Weighting], units: Row) -> ColumnTransform:
    """Return K -> E[R^s ln(R)^l e^(-uY)], from Γ(n + s) / (Γ(n) n^s) (1 + u)^(-n - s); u = K·λ."""
    loadings = [to_arb(x * u) for x, u in zip(filter(None, loading), units, strict=True)]
    n, constants = to_arb(shape), []
    for power, logs in rows:
        raised = to_arb(shape + power)
        front = raised.lgamma() - n.lgamma() - to_arb(power) * n.log()
        constants.append((raised, front, raised.digamma() - n.log(), arb(2).zeta(raised), logs))

    def transforms(*point: int) -> list[arb]:
        log, values = sum(map(arb.__mul__, loadings, point), arb(0)).log1p(), []
        for raised, front, gap, trigamma, logs in constants:
            value, slope = (front - raised * log).exp(), gap - log
            values.append(value * (1, slope, slope * slope + trigamma)[logs])
        return values

    return lambda columns: list(map(list, zip(*map(transforms, *columns), strict=True)))


def _shift(shift: mpq, units: Row) -> ColumnTransform:
    falling = -to_arb(shift * units[0])
    return lambda columns: [[(falling * k).exp() for k in columns[0]]]
