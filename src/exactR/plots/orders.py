"""Error against size: a method's beside what is claimed, and Gauss-Hermite's in a mixed model."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

from ..mixed import Model
from ..number import Certified, InputError, enclose
from ..number.inputs import positive, show, vector, whole
from ..number.types import Matrix, Number, Vector
from ..scoring import Convergence
from .canvas import COLOURS, Chart, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Point = tuple[float, float]
_Points = list[_Point]

_BITS = 50
_USUAL_POINTS = {1: [*range(1, 26), *range(30, 101, 5)], 2: range(1, 16), 3: range(1, 8)}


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
    chart = Chart()
    axes = chart.add_axes()
    for (name, study), colour in zip(named.items(), cycle(COLOURS)):
        points = _visible(zip(study.sizes, study.errors, strict=True))
        seen = f": order {study.order:.2f}" if math.isfinite(study.order) else ""
        if hidden := len(study.sizes) - len(points):
            seen += f" ({hidden} off the scale)"
        _line(chart, label(name) + seen, points, "o-", color=colour, linewidth=1)
        look = {"color": colour, "linewidth": 2.5}  # a true claim must show from under the errors
        if name in orders:
            slope = _number(orders[name], "order")
            claimed = _claimed(points, slope, study.law)
            _line(chart, f"claimed order {slope:g}", claimed, "--", alpha=0.6, **look)
        if study.predicted:
            theory = _visible(zip(study.sizes, study.predicted, strict=True))
            _line(chart, "predicted", theory, "+", markersize=12, **look)
        if name in bounds:
            _line(chart, "claimed bound", _bounded(study.sizes, bounds[name]), ":", **look)
    sizes = sorted({size for study in named.values() for size in study.sizes})
    if not any(len(line.get_xydata()) for line in axes.lines):  # type: ignore[arg-type]
        axes.set(xlim=(sizes[0], sizes[-1]), ylim=(1e-17, 1))
    if all(study.law == "power" for study in named.values()):
        axes.set_xscale("log")
    if len(sizes) <= 10:
        axes.set_xticks(sizes, [f"{size:g}" for size in sizes])
        axes.set_xticks([], minor=True)
    axes.set(yscale="log", xlabel="size", ylabel="relative error")
    return chart.finish("True error against size", columns=min(len(named), 3))


def quadrature_error(
    model: Model, beta: Vector, cov: Matrix | Number, points: Iterable[int] | None = None
) -> "Figure":
    """Draw how far adaptive Gauss-Hermite lies above or below the true log likelihood.

    Parameters
    ----------
    model, beta, cov
        As for `Model.log_likelihood`.
    points
        The numbers of points; by default up to 100, 15 or 7, for one, two or three effects. The
        picture ends at the first whose error is too small to show, about 10⁻¹³ for each group.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = quadrature_error(Model([0, 0], [1, 1], ["a", "a"]), [0], 9, [1, 2, 3])
    >>> figure.axes[0].lines[0].get_xdata().tolist()
    [1, 2, 3]
    """
    if not isinstance(model, Model):
        raise InputError(f"model must be an xr.mixed.Model, not {show(model)}")
    given = _USUAL_POINTS[len(model.random_names)] if points is None else points
    truth, errors = model.log_likelihood(beta, cov), {}
    chart = Chart()
    axes = chart.add_axes()
    for count in sorted(vector(given, "points", lambda count, name: whole(count, name, 1))):
        error = enclose(model.gauss_hermite(beta, cov, count) - truth, _BITS)
        if error.rel_accuracy_bits() < 3 or error.is_zero():
            axes.set_title(f"too small to show at {count}", loc="right", color=COLOURS[-1])
            break
        errors[count] = float(error)
    axes.plot(list(errors), list(map(abs, errors.values())), color="0.75", linewidth=1)
    above = [(count, error) for count, error in errors.items() if error > 0]
    below = [(count, -error) for count, error in errors.items() if error < 0]
    _line(chart, "above the true value", above, "^", color=COLOURS[1])
    _line(chart, "below the true value", below, "v", color=COLOURS[0])
    if not errors:
        axes.set(xlim=(0, 2), ylim=(1e-13, 1))
    axes.set(yscale="log", xlabel="points (1 is Laplace's formula)", ylabel="size of the error")
    return chart.finish("Gauss-Hermite's error in the log likelihood", columns=2)


def _by_name(claim: object, argument: str, named: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if not isinstance(claim, Mapping):
        return {} if claim is None else dict.fromkeys(named, claim)
    if unknown := [name for name in claim if name not in named]:
        raise InputError(f"{argument} names {show(unknown[0])}, which is not one of the studies")
    return claim


def _number(value: object, name: str) -> float:
    return (value if isinstance(value, Certified) else Certified(positive(value, name))).nearest()


def _visible(points: Iterable[_Point]) -> _Points:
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


def _line(chart: Chart, name: str, points: Sequence[_Point], style: str, **look: Any) -> None:
    chart.line(name, [x for x, _ in points], [y for _, y in points], style, **look)
