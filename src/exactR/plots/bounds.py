"""An approximation's error on a range, or a series' remainder, beside its claimed bound."""

import math
from typing import TYPE_CHECKING

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ..number import InputError
from ..number.inputs import show, whole
from ..number.resources import request
from ..scoring import BoundCheck
from ..truncation import RemainderCheck
from .canvas import AS_TEXT, COLOURS, Chart, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..scoring.inequalities import RangeClaim

Array = NDArray[np.float64]

_POINTS, _POINTS_A_SIDE = 401, 41
_MOST_ORDERS = 10_000
_LEVEL = 10  # tuned: a bound that varies less, and is this near the error, needs no log scale


def bound(check: BoundCheck) -> "Figure":
    """Draw the error and the claimed bound on their range; in two variables, their ratio.

    Parameters
    ----------
    check : BoundCheck
        The result of `check_bound` with `over`. A witness is marked by a cross.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the check was not on a range, or matplotlib is missing.

    Examples
    --------
    >>> from exactR import check_bound
    >>> check = check_bound("x", "sin(x)", "x^3/6", over={"x": (0, 2)})
    >>> bound(check).axes[0].get_title("left")
    'The bound is proved'
    """
    if not isinstance(check, BoundCheck) or check._claim is None:
        raise InputError(f"check must come from check_bound with over=, not {show(check)}")
    claim, chart = check._claim, Chart()
    axes, witness = chart.add_axes(), [float(x) for x in (check.point or {}).values()]
    if len(claim.names) == 1:
        _draw_curves(chart, axes, claim, check, witness)
    else:
        _draw_ratios(chart, axes, claim, witness)
    axes.set_xlabel(label(claim.names[0]), **AS_TEXT)
    return chart.finish(f"The bound is {check.verdict}")


def remainder(check: BoundCheck, orders: int = 30) -> "Figure":
    """Draw the size of a series' remainder and the claimed bound against the order n.

    On a range they are drawn at the witness, or else where the bound is tightest on a grid.

    Parameters
    ----------
    check : BoundCheck
        The result of `Series.check_remainder`. A witness is marked by a cross.
    orders : int
        How many to draw: the first ones, or those about a witness that lies further out.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the check is of another kind, or matplotlib is missing.

    Examples
    --------
    >>> from exactR import series
    >>> check = series("1/k^2", over={"k": (1, "inf")}).check_remainder("1/(n - 1)", start=2)
    >>> remainder(check).axes[0].get_title("left")
    'The bound is proved'
    """
    if not isinstance(check, RemainderCheck) or check._remainders is None or check._shown is None:
        raise InputError(f"check must come from a series' check_remainder, not {show(check)}")
    claim, (order, point), chart = check._remainders, check._shown, Chart()
    count = whole(orders, "orders", 2, _MOST_ORDERS)
    first = claim.start if order < claim.start + count else order - count // 2
    with request():
        rows = claim.rows(range(first, first + count), point)
    shift = first if abs(first) > 10**9 else 0  # a float could not tell such orders apart
    x = [n - shift for n, _, _ in rows]
    sizes, limits = [_logarithm(row[1]) for row in rows], [_logarithm(row[2]) for row in rows]
    axes = chart.add_axes()
    chart.line("remainder", x, sizes, "o-", color=COLOURS[0], linewidth=1, markersize=3)
    chart.line("claimed bound", x, limits, ":", color=COLOURS[1], linewidth=2.5)
    if check.point:
        chart.line("witness", order - shift, sizes[order - first], "kx", markersize=9)
    axes.locator_params(axis="x", integer=True)
    axes.set_xlabel(f"order n − {shift}" if shift else "order n")
    where = "".join(f" at {name} = {value}" for name, value in point.items())
    axes.set_ylabel(label(f"log₁₀ of the size{where}"), **AS_TEXT)
    return chart.finish(f"The bound is {check.verdict}")


def _draw_curves(
    chart: Chart, axes: "Axes", claim: "RangeClaim", check: BoundCheck, witness: list[float]
) -> None:
    points = [
        (float(x), _drawn(size), _drawn(limit)) for (x,), size, limit in claim.probes(_POINTS)
    ]
    name = "relative error" if claim.is_relative else "error"
    if check.point:  # a spike may lie between the points of the grid
        spike = _drawn(abs(claim.error_at(check.point)))
        points = sorted([*points, (witness[0], spike, spike * check.looseness)])
        chart.line("witness", witness, [spike], "kx", markersize=9, zorder=3)
    x, sizes, limits = zip(*points, strict=True)
    chart.line("claimed bound", x, limits, ":", color=COLOURS[1], linewidth=2.5)
    chart.line(name, x, sizes, color=COLOURS[0], linewidth=1)
    chart.entries.reverse()
    _scale(axes, np.array(sizes), np.array(limits))
    if not claim.box[0].is_finite:
        axes.set_xscale("asinh")
        axes.set_xlim(min(x), max(x))  # a margin would reach far outside the range
    axes.set_ylabel(name)


def _scale(axes: "Axes", sizes: Array, limits: Array) -> None:
    """Show a level bound on a linear scale, and keep zeros of the error from stretching a log."""
    sizes, limits = sizes[sizes > 0], limits[limits > 0]
    if not sizes.size or (limits.size and limits.max() < _LEVEL * min(limits.min(), sizes.max())):
        axes.set_ylim(bottom=0)
        return
    both = np.concatenate([sizes, limits])
    axes.set_yscale("log")
    axes.set_ylim(np.quantile(both, 0.02, method="lower") / 3, both.max() * 3)


def _draw_ratios(chart: Chart, axes: "Axes", claim: "RangeClaim", witness: list[float]) -> None:
    table = [
        (*map(float, x), _drawn(size / limit)) for x, size, limit in claim.probes(_POINTS_A_SIDE)
    ]
    x, y, ratios = np.array(table).T.reshape(3, _POINTS_A_SIDE, _POINTS_A_SIDE)
    mesh = axes.pcolormesh(x, y, ratios, shading="nearest", cmap="RdBu_r", vmin=0, vmax=2)
    chart.figure.colorbar(mesh, label="error over bound", extend="max")
    axes.set_ylabel(label(claim.names[1]), **AS_TEXT)
    if witness:
        chart.line("witness", witness[0], witness[1], "kx", markersize=9)


def _drawn(size: arb) -> float:
    """Return NaN, which is left out, for what a logarithmic axis cannot hold."""
    return float(size) if 1e-250 < size < 1e250 else math.nan


def _logarithm(size: arb) -> float:
    """Return log₁₀, since a remainder soon leaves the range of floats."""
    return float(size.log()) / math.log(10) if size > 0 else math.nan
