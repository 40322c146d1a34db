"""Posterior densities, and a smoothed histogram."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..carlson import GeneralizedDirichlet
from ..censoring import CensoredPosterior, InformativePosterior
from ..number import Certified, InputError, checkpoint
from ..number.inputs import show, vector, whole
from ..number.labels import labelled
from ..number.resources import request
from ..smoothing import SmoothedHistogram
from ..variance import VarianceComponents
from .canvas import AS_TEXT, COLOURS, Chart, coordinate, labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 160
_REACH = 6  # standard deviations on each side of the mean
_MOST_TICKS = 20


class _Law(NamedTuple):
    name: str
    mean: float
    sd: float
    density: Callable[[float], Certified]


@labelled(cells="posterior names", categories="posterior names")
def densities(
    posterior: GeneralizedDirichlet | InformativePosterior | VarianceComponents,
    cells: Iterable[int] | None = None,
    names: Iterable[object] | None = None,
) -> "Figure":
    """Draw the posterior density of each cell's probability, or of Hill's θ, and mark its mean.

    Parameters
    ----------
    posterior
        Of `censored` or `informative_censoring`, a `GeneralizedDirichlet` or `VarianceComponents`.
    cells
        The indices to draw; by default the eight with the largest means.
    names
        One for every cell.

    Returns
    -------
    A matplotlib figure.

    Raises
    ------
    InputError
        If matplotlib is missing, or an argument does not fit the posterior.

    Examples
    --------
    >>> figure = densities(GeneralizedDirichlet([2, 3], [[1], [0]], [4]), names=["yes", "no"])
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['yes', 'no']
    """
    chart = Chart()
    axes = chart.add_axes()
    with request():  # one budget for the whole picture
        if isinstance(posterior, VarianceComponents):
            if cells is not None or names is not None:
                raise InputError("VarianceComponents has one density: leave out cells and names")
            laws, title = [_shrinkage(posterior)], "Posterior density"
            axes.set_xlabel("θ, the weight of a group's own mean")
        else:
            laws, count = _cells(posterior, cells, names)
            part = f" of {len(laws)} of the {count:,} cells" if len(laws) < count else ""
            title = f"Posterior densities{part}"
            axes.set_xlabel("probability")
        shade = min(0.12, 0.36 / len(laws))  # overlaps would turn muddy
        tops = [_draw(chart, axes, law, colour, shade) for law, colour in zip(laws, cycle(COLOURS))]
    axes.set(ylabel="density", ylim=(0, 1.06 * (max(tops) or 1)))
    return chart.finish(title, columns=min(len(laws), 4))


@labelled(bins="smoothed names")
def histogram(smoothed: SmoothedHistogram, names: Iterable[object] | None = None) -> "Figure":
    """Draw each bin's share of the counts, under its posterior mean and standard deviation.

    Parameters
    ----------
    smoothed
        The result of `smoothed_histogram`.
    names
        One for every bin.

    Returns
    -------
    A matplotlib figure.

    Raises
    ------
    InputError
        If matplotlib is missing, or the names do not fit the bins.

    Examples
    --------
    >>> from exactR import banded, smoothed_histogram
    >>> figure = histogram(smoothed_histogram(1, banded(3), [1, 0, 3]))
    >>> [float(bar.get_height()) for bar in figure.axes[0].patches]
    [0.25, 0.0, 0.75]
    """
    if not isinstance(smoothed, SmoothedHistogram):
        raise InputError(f"smoothed must come from smoothed_histogram, not {show(smoothed)}")
    counts = smoothed.counts
    ticks, places, total = labels(names, len(counts), 20), range(len(counts)), sum(counts) or 1
    chart = Chart()
    axes = chart.add_axes()
    sds = np.array([coordinate(sd) for sd in smoothed.sd()])  # first: the means come with them
    means = np.array([coordinate(mean) for mean in smoothed.mean()])
    bars = axes.bar(places, [count / total for count in counts], width=0.92, color="0.82")
    band = axes.fill_between(places, means - sds, means + sds, color=COLOURS[0], alpha=0.25, lw=0)
    [line] = axes.plot(places, means, "o-", color=COLOURS[0], markersize=4)
    chart.entries = [(bars[0], "observed share"), (line, "posterior mean"), (band, "± 1 sd")]
    step = math.ceil(len(counts) / _MOST_TICKS)
    shown = ticks[::step]
    is_crowded = len(shown) * max(map(len, shown)) > 60
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if is_crowded else {}
    axes.set_xticks(places[::step], shown, **AS_TEXT, **slant)
    axes.xaxis.grid(False)
    axes.set(xlabel="bin", ylabel="probability", ylim=(0, None))
    return chart.finish("Smoothed histogram")


def _weight_at_median_size(model: VarianceComponents) -> _Law:
    """Unequal groups have a weight θ = 1 - 1 / (1 + n ratio) for each size n."""
    n = sorted(model.sizes)[model.I // 2]
    mean = model.group_weights()[model.sizes.index(n)]
    low, high = (1 - 1 / (1 + n * model.ratio_quantile(p)) for p in ("0.025", "0.975"))

    def density(x: float) -> Certified:
        rest = 1 - Certified(x)
        return model.ratio_density(x / (n * rest)) / (n * rest**2)

    return _law(f"θ in a group of {n:,}, with mean {mean:.3g}", mean, (high - low) / 4, density)


def _shrinkage(model: VarianceComponents) -> _Law:
    if not model.is_balanced:
        return _weight_at_median_size(model)
    mean = model.shrinkage()
    sd = (model.moment(2) - mean**2).sqrt()
    return _law(f"θ, with mean {mean:.3g}", mean, sd, model.density)


def _law(name: str, mean: Certified, sd: Certified, density: Callable[[float], Certified]) -> _Law:
    spread, centre = coordinate(sd), coordinate(mean)
    is_narrow = spread < 1e-4 * centre  # the window must then be placed more finely
    return _Law(name, float(mean.arb(53)) if is_narrow else centre, spread, density)


def _cells(posterior: Any, cells: object, names: object) -> tuple[list[_Law], int]:
    """Return the laws to draw, and the number of cells that there are."""
    if not isinstance(posterior, GeneralizedDirichlet | InformativePosterior):
        raise InputError(
            "posterior must be a GeneralizedDirichlet or VarianceComponents, or come from "
            f"censored or informative_censoring, not {show(posterior)}"
        )
    if names is None and isinstance(posterior, CensoredPosterior):
        names = posterior.cells
    means, sds = posterior.mean(), posterior.sd()
    count = len(means)
    texts = labels(names, count)
    if cells is None:
        cells = sorted(sorted(range(count), key=lambda i: -coordinate(means[i]))[: len(COLOURS)])
    chosen = vector(cells, "cells", lambda i, name: whole(i, name, 0, count - 1))
    if not chosen:
        raise InputError("cells must list at least one cell")
    laws = [_law(texts[i], means[i], sds[i], partial(posterior.density, i)) for i in chosen]
    return laws, count


def _draw(chart: Chart, axes: "Axes", law: _Law, colour: str, shade: float) -> float:
    """Draw one law, and return the height that it needs."""
    if law.sd <= max(1e-10 * law.mean, 1e-250):  # one point, to the eye and to a float
        chart.entries.append((axes.axvline(law.mean, color=colour), law.name))
        return 0
    low, high = max(law.mean - _REACH * law.sd, 0), min(law.mean + _REACH * law.sd, 1)
    # Chebyshev points crowd towards the ends, where a density may be steep, and never touch them.
    x = low + (high - low) * np.sin(np.pi / 2 * (np.arange(_POINTS) + 0.5) / _POINTS) ** 2
    x = x[x < 1]
    y = np.empty_like(x)
    for k, point in enumerate(x):
        y[k] = coordinate(law.density(point))
        checkpoint("the picture", k / len(x))
    chart.line(law.name, x, y, color=colour)
    axes.fill_between(x, y, color=colour, alpha=shade, linewidth=0)
    axes.vlines(law.mean, 0, np.interp(law.mean, x, y), color=colour, linestyle=":", linewidth=1)
    may_be_unbounded = y.argmax() in (0, len(y) - 1)
    return float(min(y.max(), 1.5 / law.sd) if may_be_unbounded else y.max())
