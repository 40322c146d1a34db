"""Where in its inputs a function goes wrong."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..number import InputError
from ..number.inputs import choice, show, vector
from ..number.resources import size_as_float
from ..scoring import Sweep
from ..scoring.golden import GoldenRow, Scorecard
from .canvas import AS_TEXT, COLOURS, Chart, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]

_BEST, _WORST = 0.5, 1e16  # in ulps: correctly rounded, and no digit of a double right
_ROW = "row"


def error_map(card: Scorecard | Sweep, over: Sequence[str] | None = None) -> "Figure":
    """Draw errors in ulps against one input, or as colours over two.

    Where rows coincide, the worst is on top. Of a sweep, each dot is the worst of its neighbours.

    Parameters
    ----------
    card
        The scores of a golden table, or a sweep.
    over
        A table's input or two, such as ["x"], ["a", "z"] or ["b[0]", "row"]; by default those
        with most values.

    Returns
    -------
    A matplotlib figure.

    Raises
    ------
    InputError
        If matplotlib is missing, or the table has no such inputs.

    Examples
    --------
    >>> import math
    >>> from tempfile import TemporaryDirectory
    >>> from exactR.scoring import golden
    >>> spec = {"function": "special.hyp2f1", "case": [dict(a=1, b=1, c=2, z=-1)]}
    >>> with TemporaryDirectory() as folder:
    ...     _ = golden.make(spec, f"{folder}/t.jsonl")
    ...     card = golden.score_function(f"{folder}/t.jsonl", lambda a, b, c, z: math.log(2))
    >>> error_map(card, over=["z", "a"]).axes[0].get_xlabel()
    'z'
    """
    if isinstance(card, Sweep):
        if over is not None:
            raise InputError("a sweep has one input, so over must be left out")
        x, ulps = np.reshape(card._profile, (-1, 2)).T
        broken = [each for kind in card.examples.values() for each in kind]
        inputs = [(card.variable, np.append(x, broken))]
        ulps = np.append(ulps, [math.inf] * len(broken))
        title, size = f"{label(card.formula)} in {card.dtype}: {card.inputs:,} inputs", 6.0
        failures = card.nans + card.wrong_infinities + card.missing_nans + card.unsettled
    elif isinstance(card, Scorecard):
        inputs, ulps = chosen_inputs(card._rows(), over, "over"), card._figures.ulps
        drawn = np.isfinite([values for _, values in inputs]).all(axis=0).sum()
        rows = f"{len(ulps):,}" if drawn == len(ulps) else f"{drawn:,} of {len(ulps):,}"
        title = f"{label(card.function)} in {card.dtype}: {rows} rows"
        size, failures = min(60, max(6, 30_000 / len(ulps))), int(np.isinf(ulps).sum())
    else:
        raise InputError(f"card must be a Scorecard or a Sweep, not {show(card)}")
    chart = Chart(7.5, 5.2)
    axes = chart.add_axes()
    places = [_set_axis(axes, which, *each) for which, each in zip("xy", inputs, strict=False)]
    is_placed = np.isfinite(places).all(axis=0)
    measured, failed = is_placed & np.isfinite(ulps), is_placed & ~np.isfinite(ulps)
    if len(places) == 2:
        x, y = places
        _draw_colours(chart.figure, axes, x[measured], y[measured], ulps[measured], size)
    else:
        x, y = places[0], np.minimum(ulps, 1.1 * min(ulps[measured].max(initial=_BEST), _WORST))
        _draw_heights(axes, x[measured], y[measured], size)
    if failed.any():
        colour = COLOURS[0] if len(places) == 2 else COLOURS[1]
        crosses = axes.scatter(x[failed], y[failed], max(size, 30), colour, marker="x")
        chart.entries.append((crosses, f"NaN or infinite: {failures:,}"))
    return chart.finish(f"{title}, worst {card.max_ulps:.3g} ulps")


def chosen_inputs(rows: Sequence[GoldenRow], over: object, name: str) -> list[tuple[str, Floats]]:
    """Return the names and values of the inputs to draw; NaN where a row lacks one."""
    numbers = [
        dict(pair for key, value in row.inputs.items() for pair in _entries(key, value))
        for row in rows
    ]
    values: dict[str, set[float]] = {}
    for own, row in zip(numbers, rows, strict=True):
        for key, number in own.items():
            values.setdefault(key, set()).add(number)
        own[_ROW] = row.number
    if over is None:
        ranked = sorted(values, key=lambda key: -len(values[key]))[:2]
        over = [key for key in values if key in ranked and len(values[key]) > 1] or [_ROW]
    keys = vector(over, name, lambda key, _: choice(key, name, [*values, _ROW]))
    if len(keys) not in (1, 2):
        raise InputError(f"{name} must name one input or two, not {len(keys)}")
    return [(key, np.array([own.get(key, math.nan) for own in numbers], float)) for key in keys]


def _entries(name: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, int | float):
        yield name, size_as_float(value)
    elif isinstance(value, list | tuple):
        for i, entry in enumerate(value):
            yield from _entries(f"{name}[{i}]", entry)


def _set_axis(axes: "Axes", which: str, name: str, values: Floats) -> Floats:
    """Choose a scale that spreads the values out, and return where to draw them."""
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite[finite != 0])
    scale, text = "linear", label(name)
    if sizes.size and (sizes.min() < 1e-100 or sizes.max() > 1e100) and finite.min() > 0:
        values, text = np.log10(values), f"log₁₀ {text}"  # matplotlib's own scales overflow
    elif sizes.size and sizes.max() > 1e100:
        values, text = np.arcsinh(values), f"asinh {text}"
    elif sizes.size and sizes.max() > 10 * np.median(sizes):
        scale = "log" if finite.min() > 0 else "symlog"
    # Beside many decades, the linear part about zero would be too narrow to see.
    options = {"linscale": max(math.log10(sizes.max()) / 3, 1)} if scale == "symlog" else {}
    getattr(axes, f"set_{which}scale")(scale, **options)
    getattr(axes, f"set_{which}label")(text, **AS_TEXT)
    return values


def _draw_heights(axes: "Axes", x: Floats, ulps: Floats, size: float) -> None:
    axes.scatter(x, ulps, size, COLOURS[0], linewidths=0)
    axes.axhline(_BEST, color=COLOURS[-1], linewidth=0.8, linestyle="--")
    if ulps.max(initial=0) > 100:
        axes.set_yscale("symlog", linthresh=1)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("error in ulps")


def _draw_colours(
    figure: "Figure", axes: "Axes", x: Floats, y: Floats, ulps: Floats, size: float
) -> None:
    from matplotlib.colors import LogNorm

    order, worst = np.argsort(ulps), ulps.max(initial=0)
    top = min(max(worst, 100), _WORST)  # so that a few ulps never look alarming
    dots = axes.scatter(
        x[order], y[order], size, np.clip(ulps[order], _BEST, top),
        cmap="YlOrRd", norm=LogNorm(_BEST, top), edgecolors="0.4", linewidths=size / 150,
    )  # fmt: skip
    figure.colorbar(dots, label="error in ulps", extend="both" if worst > top else "min")
