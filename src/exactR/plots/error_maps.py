"""Where in its inputs a function goes wrong."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..number import InputError
from ..number.inputs import choice, show, vector
from ..number.resources import size_as_float
from ..scoring.golden import GoldenRow, Scorecard
from .canvas import AS_TEXT, COLOURS, add_axes, add_legend, label, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]

_BEST, _WORST = 0.5, 1e16  # in ulps: correctly rounded, and no digit of a double right
_ROW = "row"


def error_map(card: Scorecard, over: Sequence[str] | None = None) -> "Figure":
    """Draw each row of a `Scorecard` at two of its inputs, coloured by its error in ulps.

    Where rows coincide, the worst is on top.

    Parameters
    ----------
    card
        The scores of a golden table.
    over
        The two inputs, such as ["a", "z"] or ["b[0]", "row"]; by default those with most values.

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
    if not isinstance(card, Scorecard):
        raise InputError(f"card must be a Scorecard, not {show(card)}")
    (x_name, x), (y_name, y) = chosen_inputs([entry.row for entry in card.graded], over, "over")
    figure = new_figure(7.5, 5.2)
    axes = add_axes(figure)
    x, y = _set_axis(axes, "x", x_name, x), _set_axis(axes, "y", y_name, y)
    ulps = np.array([entry.score.ulps for entry in card.graded])
    placed = np.isfinite(x) & np.isfinite(y)
    measured, failed = placed & np.isfinite(ulps), placed & ~np.isfinite(ulps)
    size = min(60, max(6, 30_000 / len(ulps)))
    _draw_errors(figure, axes, x[measured], y[measured], ulps[measured], size)
    if failed.any():
        crosses = axes.scatter(x[failed], y[failed], size, COLOURS[0], marker="x")
        add_legend(figure, [(crosses, f"NaN or infinite: {failed.sum():,}")])
    rows = f"{len(ulps):,}" if placed.all() else f"{placed.sum():,} of {len(ulps):,}"
    title = f"{label(card.function)} in {card.dtype}: {rows} rows, worst {card.max_ulps:.3g} ulps"
    axes.set_title(title, loc="left", **AS_TEXT)
    return figure


def chosen_inputs(rows: Sequence[GoldenRow], over: object, name: str) -> list[tuple[str, Floats]]:
    """Return the names and values of the two inputs to draw; NaN where a row lacks one."""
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
        over = [*(key for key in values if key in ranked), _ROW, _ROW][:2]
    keys = vector(over, name, lambda key, _: choice(key, name, [*values, _ROW]))
    if len(keys) != 2:
        raise InputError(f"{name} must name two inputs, not {len(keys)}")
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
    axes.set(**{f"{which}scale": scale})
    getattr(axes, f"set_{which}label")(text, **AS_TEXT)
    return values


def _draw_errors(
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
