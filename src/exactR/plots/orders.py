"""Error against size, beside the order or bound that is claimed for it."""

import math
from collections.abc import Callable, Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

from ..number import Certified, InputError
from ..number.inputs import positive, show
from ..number.types import Number
from ..scoring import Convergence
from .canvas import COLOURS, add_axes, add_legend, label, new_figure

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Points = list[tuple[float, float]]


def convergence(
    studies: Convergence | Mapping[str, Convergence],
    order: Number | Mapping[str, Number] | None = None,
    bound: Callable[[Any], Number] | Mapping[str, Callable[[Any], Number]] | None = None,
) -> "Figure":
    """Draw relative errors against the size, with crosses where they are predicted.

    Parameters
    ----------
    studies : Convergence, or a dict of them by name
        What to draw.
    order : number or dict, optional
        A claimed order: a dashed line through the last error.
    bound : function or dict, optional
        A claimed bound at each size: a dotted line.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If a claim names no study, or matplotlib is missing.

    Examples
    --------
    >>> from exactR.scoring import study_convergence
    >>> study = study_convergence(lambda n: 1 + 1 / n, 1, [2, 4, 8])
    >>> convergence(study, order=1).axes[0].lines[0].get_ydata().tolist()
    [0.5, 0.25, 0.125]
    """
    named: Mapping[Any, Any]
    named = studies if isinstance(studies, Mapping) else {"error": studies}
    if not named or not all(isinstance(study, Convergence) for study in named.values()):
        raise InputError(f"studies must be a Convergence or a dict of them, not {show(studies)}")
    orders, bounds = _by_name(order, "order", named), _by_name(bound, "bound", named)
    figure = new_figure()
    axes = add_axes(figure)
    entries: list[tuple[Artist, str]] = []
    for (name, study), colour in zip(named.items(), cycle(COLOURS)):
        points = _visible(list(zip(study.sizes, study.errors, strict=True)))
        seen = f": order {study.order:.2f}" if math.isfinite(study.order) else ""
        if hidden := len(study.sizes) - len(points):
            seen += f" ({hidden} off the scale)"
        entries.append((_line(axes, points, colour, "o-"), label(name) + seen))
        if name in orders:
            slope = _number(orders[name], "order")
            claim = _line(axes, _claimed(points, slope, study.law), colour, "--", alpha=0.6)
            entries.append((claim, f"claimed order {slope:g}"))
        if study.predicted:
            theory = _visible(list(zip(study.sizes, study.predicted, strict=True)))
            entries.append((_line(axes, theory, colour, "+"), "predicted"))
        if name in bounds:
            line = _line(axes, _bounded(study.sizes, bounds[name]), colour, ":")
            entries.append((line, "claimed bound"))
    _finish(axes, list(named.values()))
    add_legend(figure, entries, columns=min(len(named), 3))
    return figure


def _by_name(claim: object, argument: str, named: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if not isinstance(claim, Mapping):
        return {} if claim is None else dict.fromkeys(named, claim)
    if unknown := [name for name in claim if name not in named]:
        raise InputError(f"{argument} names {show(unknown[0])}, which is not one of the studies")
    return claim


def _number(value: object, name: str) -> float:
    return (value if isinstance(value, Certified) else Certified(positive(value, name))).nearest()


def _visible(points: _Points) -> _Points:
    """Keep what a logarithmic axis can hold, with its margins."""
    return [(size, error) for size, error in points if 1e-250 < error < 1e50]


def _claimed(points: _Points, order: float, law: str) -> _Points:
    if not points:
        return []
    last, error = points[-1]
    gaps = (
        (size, math.log10(last / size) if law == "power" else last - size) for size, _ in points
    )
    return _visible([(size, 10 ** min(math.log10(error) + order * gap, 99)) for size, gap in gaps])


def _bounded(sizes: tuple[float, ...], bound: object) -> _Points:
    if not callable(bound):
        raise InputError(f"bound must be a function of the size, not {show(bound)}")
    values = (bound(int(size) if size.is_integer() else size) for size in sizes)
    return _visible([(x, _number(y, f"bound({x:g})")) for x, y in zip(sizes, values, strict=True)])


def _line(axes: "Axes", points: _Points, colour: str, style: str, alpha: float = 1) -> "Artist":
    sizes, errors = [size for size, _ in points], [error for _, error in points]
    width = 1 if style == "o-" else 2.5  # a true claim must show from under the errors
    return axes.plot(
        sizes,
        errors,
        style,
        color=colour,
        alpha=alpha,
        linewidth=width,
        markersize=12 if style == "+" else 6,
    )[0]


def _finish(axes: "Axes", studies: list[Convergence]) -> None:
    sizes = sorted({size for study in studies for size in study.sizes})
    if not any(len(line.get_xydata()) for line in axes.lines):  # type: ignore[arg-type]
        axes.set(xlim=(sizes[0], sizes[-1]), ylim=(1e-17, 1))
    if all(study.law == "power" for study in studies):
        axes.set_xscale("log")
    if len(sizes) <= 10:
        axes.set_xticks(sizes, [f"{size:g}" for size in sizes])
        axes.set_xticks([], minor=True)
    axes.set(yscale="log", xlabel="size", ylabel="relative error")
    axes.set_title("True error against size", loc="left")
