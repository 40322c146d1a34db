"""The error of a mixed model's Gauss-Hermite formula, against its number of points."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..mixed import Model
from ..number import InputError, enclose
from ..number.inputs import show, vector, whole
from ..number.types import Matrix, Number, Vector
from .canvas import COLOURS, add_axes, add_legend, new_figure

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

_BITS = 50
_USUAL_POINTS = {1: [*range(1, 26), *range(30, 101, 5)], 2: range(1, 16), 3: range(1, 8)}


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
    figure = new_figure()
    axes = add_axes(figure)
    for count in sorted(vector(given, "points", lambda count, name: whole(count, name, 1))):
        error = enclose(model.gauss_hermite(beta, cov, count) - truth, _BITS)
        if error.rel_accuracy_bits() < 3 or error.is_zero():
            axes.set_title(f"too small to show at {count}", loc="right", color=COLOURS[-1])
            break
        errors[count] = float(error)
    axes.plot(list(errors), list(map(abs, errors.values())), color="0.75", linewidth=1)
    entries: list[tuple[Artist, str]] = []
    for sign, marker, colour, side in (
        (1, "^", COLOURS[1], "above"),
        (-1, "v", COLOURS[0], "below"),
    ):
        chosen = {count: sign * error for count, error in errors.items() if sign * error > 0}
        line = axes.plot(list(chosen), list(chosen.values()), marker, color=colour)[0]
        entries.append((line, f"{side} the true value"))
    if not errors:
        axes.set(xlim=(0, 2), ylim=(1e-13, 1))
    axes.set(yscale="log", xlabel="points (1 is Laplace's formula)", ylabel="size of the error")
    axes.set_title("Gauss-Hermite's error in the log likelihood", loc="left")
    add_legend(figure, entries, columns=2)
    return figure
