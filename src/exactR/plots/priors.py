"""How each area's Bayes factor moves with the prior."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from fractions import Fraction
from itertools import cycle
from typing import TYPE_CHECKING

from ..number import Certified, InputError, working_precision
from ..number.inputs import show, vector
from ..number.labels import Labels, check_labels
from ..tables import Setting
from .canvas import AS_TEXT, BITS, COLOURS, Chart, labels

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_AREAS = 36

_Curves = dict[Fraction | None, dict[float, Certified]]  # by nu, then by k


def sensitivity(settings: Iterable[Setting], names: Iterable[object] | None = None) -> "Figure":
    """Draw ln B against k: a panel for each of the first 36 areas, and a line for each model.

    The grey band is |ln B| < 1, which is not worth more than a bare mention.

    Parameters
    ----------
    settings
        The list from `tables.sensitivity`.
    names
        A title for each area's panel; by default the areas' own names.

    Returns
    -------
    A matplotlib figure.

    Raises
    ------
    InputError
        If matplotlib is missing, or a value is too large to draw.

    References
    ----------
    Kass and Raftery (1995), for the band.

    Examples
    --------
    >>> from exactR import tables
    >>> figure = sensitivity(tables.sensitivity([[[3, 0], [1, 4]]], [1, 2], nu=()))
    >>> figure.axes[0].lines[0].get_ydata().round(2).tolist()
    [1.93, 1.37]
    """
    areas: dict[Hashable, _Curves] = defaultdict(lambda: defaultdict(dict))
    rows = vector(settings, "settings", _setting)
    if not rows:
        raise InputError("settings must not be empty")
    for row in rows:
        areas[row.area][row.nu][float(row.k)] = row.bayes_factor
    pooled = sorted({row.nu for row in rows if row.nu is not None})
    colours: dict[Fraction | None, str] = {None: "black"}
    colours.update(zip(pooled, cycle(COLOURS[:6])))
    check_labels("areas", settings=Labels(areas), names=names)
    shown = list(areas)[:_MOST_AREAS]
    titles = labels(list(areas) if names is None else names, len(areas), 24 if shown[1:] else 70)
    across = math.ceil(math.sqrt(len(shown)))
    down = math.ceil(len(shown) / across)
    chart = Chart(max(7.5, 2.1 * across), max(4.8, 1.5 * down + 1.5))
    entries: dict[Fraction | None, tuple[Artist, str]] = {}
    for place, area in enumerate(shown, 1):
        axes = chart.add_axes(down, across, place)
        for nu, factors in areas[area].items():
            shapes = sorted(factors)
            logs = [_logarithm(factors[k]) for k in shapes]
            [line] = axes.plot(shapes, logs, "o-", color=colours[nu], markersize=3.5, linewidth=1.2)
            entries[nu] = line, "direct" if nu is None else f"pooled, ν = {float(nu):g}"
        _finish(axes, sorted({k for factors in areas[area].values() for k in factors}))
        if len(areas) > 1 or names is not None:
            axes.set_title(titles[place - 1], loc="left", fontsize="medium", **AS_TEXT)
    part = f": the first {len(shown)} of {len(areas):,} areas" if len(shown) < len(areas) else ""
    chart.figure.suptitle(
        f"ln B against the Dirichlet parameter k{part}\n"
        "Above 0 favours association; inside the grey band the evidence is slight"
    )
    chart.entries = [entries[nu] for nu in colours if nu in entries]
    return chart.finish()


def _setting(row: object, name: str) -> Setting:
    if not isinstance(row, Setting):
        raise InputError(f"{name} must come from tables.sensitivity, not {show(row)}")
    if not 1e-100 <= row.k <= 1e100:
        raise InputError(f"k must lie between 1e-100 and 1e100 to be drawn, not {show(row.k)}")
    return row


def _logarithm(factor: Certified) -> float:
    ball = factor.arb(BITS)  # an absolute error in ln B will do, so B = 1 needs no proof
    with working_precision(53):
        logarithm = float(ball.log())
    if not abs(logarithm) < 1e300:
        raise InputError("ln B must lie between -1e300 and 1e300 to be drawn")
    return logarithm


def _finish(axes: "Axes", shapes: list[float]) -> None:
    axes.axhspan(-1, 1, color="0.9", linewidth=0, zorder=0)
    axes.axhline(0, color="0.5", linewidth=0.7, zorder=1)
    axes.set_xscale("log")
    ticks = shapes[:: math.ceil(len(shapes) / 7)]
    axes.set_xticks(ticks, [f"{k:.3g}" for k in ticks])
    axes.set_xticks([], minor=True)
    axes.tick_params(labelsize="small")
    axes.set_xlabel("k", labelpad=0)
    place = axes.get_subplotspec()
    if place is not None and place.is_first_col():
        axes.set_ylabel("ln B")
