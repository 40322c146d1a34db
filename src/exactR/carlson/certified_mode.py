"""The highest point of Π (g_j·u)^(c_j) on the simplex, proved (docs/proofs/ranges.md)."""

import math
from collections.abc import Sequence
from functools import partial

from flint import arb, fmpq_mat
from gmpy2 import mpq

from ..formulas.tree import ONE, ZERO
from ..number import (
    Account,
    Certified,
    Cost,
    InputError,
    NoExactForm,
    Undecided,
    certify_each,
    require,
    to_fmpq,
    working_precision,
)
from ..number.costs import multiply_seconds
from ..number.inputs import choice, show
from ..number.resources import request
from ..ranges.cells import Side
from ..ranges.peak import Peak, highest_peak
from .logarithm import Logarithm, on_cube, simplex_function
from .mode import COORDINATES
from .problem import Problem

_BITS = (128, 512, 2048)  # tuned: a flat mode needs more bits to isolate, and more time
_MOST_CELLS_SEARCHED = 4  # tuned: branch and bound would take minutes on more
_BARRIERS = (1e-6, 1e-9)  # tuned: small powers, that keep a search off the edge
_ACCOUNT = Account("newton", "the interval Newton method, and concavity or a search of the simplex")


def inner_mode(h: Logarithm, wanted: arb | None = None) -> tuple[Peak, arb]:
    """Return the mode, which must be inside the simplex, and its gap as `highest_peak` does."""
    size = h.cells**2 * (h.cells + len(h.columns))
    seconds = 4 * size * multiply_seconds(_BITS[0])
    require(Cost(seconds, 200.0 * h.cells * len(h.columns)), "the mode")
    if h.is_concave:
        if h.columns and (logs := h.rough()):
            for bits in _BITS:
                with working_precision(bits):
                    u = [arb(log).exp() for log in logs]
                    if peak := Peak.near(h.derivatives, [x / sum(u) for x in u[:-1]]):
                        return peak, arb("inf")
        raise _no_mode(h, range(h.cells))
    cause = "with these negative exponents there may be several peaks"
    if h.cells > _MOST_CELLS_SEARCHED:
        raise Undecided(f"{cause}; the highest is sought on up to {_MOST_CELLS_SEARCHED} cells")
    try:
        found, gap = highest_peak(on_cube(h), (Side(ZERO, ONE),) * (h.cells - 1), wanted)
    except InputError:
        raise Undecided(f"{cause}, and none inside the simplex was proved highest") from None
    for bits in _BITS:
        with working_precision(bits):
            shares = found.point()
            u = [share * math.prod(1 - x for x in shares[:i]) for i, share in enumerate(shares)]
            if (peak := Peak.near(h.derivatives, u)) and peak.is_at(u):
                return peak, gap
    raise _no_mode(h, range(h.cells))


def certified_mode(problem: Problem, coordinates: str) -> list[Certified]:
    """Return the mode of the generalized Dirichlet's density, in u or in ln(u_i / u_I)."""
    in_simplex = choice(coordinates, "coordinates", COORDINATES) == "simplex"
    if problem.has_symbols:
        raise InputError("a mode needs numbers, not symbols")
    h = Logarithm.of([b - 1 if in_simplex else b for b in problem.b], problem.columns)
    for i, power in enumerate(h.powers):
        if power < 0:
            raise InputError(
                f"the density has no mode: it grows without bound as cell {i} nears 0, where its "
                f"power is {show(power)}. In the logistic coordinates the power is 1 more."
            )
    with request():
        face = _likely_face(h) if h.is_concave else list(range(h.cells))
        while True:
            u = _on_face(h, face)
            excess = {i: _excess_slope(h, u, i) for i in range(h.cells) if i not in face}
            # Lemma 18.6: no cell at zero may have a slope above the total, and ties need rank.
            if not (rising := [i for i, slope in excess.items() if slope > 0]):
                break
            face = sorted(face + rising)
        level = face + [i for i, slope in excess.items() if slope == 0]
    if len(level) > len(face) and (any(c < 0 for _, c in h.sums) or _is_degenerate(h, level)):
        raise _no_mode(h, level)
    return u


def _likely_face(h: Logarithm) -> list[int]:
    """Guess which cells are positive at the mode: those that stay so as a barrier falls."""
    if all(h.powers) or not h.columns:
        return list(range(h.cells))
    if any(c < 0 for _, c in h.sums):
        return [i for i, power in enumerate(h.powers) if power]
    high, low = (h.rough(barrier) for barrier in _BARRIERS)
    if high is None or low is None:
        raise _no_mode(h, range(h.cells))
    return [i for i, power in enumerate(h.powers) if power or low[i] > high[i] - 2]


def _on_face(h: Logarithm, face: list[int]) -> list[Certified]:
    values = [Certified(1)]
    if not face or not all(entries.keys() & set(face) for entries, _ in h.columns):
        raise _no_mode(h, range(h.cells))
    if len(face) > 1:
        peak = inner_mode(part := h.on(face))[0]
        values = certify_each(
            [f"the mode of cell {i}" for i in face],
            _ACCOUNT,
            balls=partial(_balls, peak),
            exacts=partial(_fractions, peak, part),
            within=(0, 1),
        )
    placed = dict(zip(face, values, strict=True))
    return [placed.get(i, Certified(0)) for i in range(h.cells)]


def _balls(peak: Peak, _bits: int) -> list[arb]:
    point = peak.point()
    return [*point, 1 - sum(point, arb(0))]


def _fractions(peak: Peak, h: Logarithm) -> list[mpq]:
    point: list[mpq] = [x.rational for x in peak.exact(simplex_function(*h))]
    if None in point:
        raise NoExactForm("the mode is irrational")
    return [*point, 1 - sum(point)]


def _excess_slope(h: Logarithm, u: Sequence[Certified], cell: int) -> Certified:
    """Return the slope of h from u towards a cell's corner."""
    shares = (
        c * entries[cell] / sum(g * u[i] for i, g in entries.items())
        for entries, c in h.columns
        if cell in entries
    )
    return sum(shares, Certified(-h.total))


def _is_degenerate(h: Logarithm, cells: Sequence[int]) -> bool:
    """Tell whether mass can move among these cells and change no column."""
    rows = [[to_fmpq(entries.get(i, mpq(0))) for i in cells] for entries, _ in h.columns]
    return fmpq_mat([*rows, [1] * len(cells)]).rank() < len(cells)


def _no_mode(h: Logarithm, cells: Sequence[int]) -> InputError | Undecided:
    if _is_degenerate(h, cells):
        return InputError(
            "no single mode was found: the density is constant along a line, since the columns "
            "of G and the cells with b above 1 do not tell all cells apart"
        )
    return Undecided("could not isolate a mode: the density may have a ridge, or rise to an edge")
