"""A bound on R's derivatives, for irrational arguments (docs/proofs/irrational.md)."""

from collections.abc import Sequence

from flint import arb
from gmpy2 import mpq

from ..number import InputError, enclose, to_arb, to_mpq
from ..number.rationals import is_whole
from ..special.irrational import Real, Slope, Tie
from ..special.series import as_ball
from ..special.slopes import euler_slope, is_one_of, positive, require_not_whole, shown
from .integral import Integral
from .problem import Column, Problem, check_sizes, divergence, divergent_cells

_MOST_GROWTH = 256  # tuned: of ln R on the box; more lengthens the fractions, less narrows the box


def R(b: Sequence[Real], G: Sequence[Sequence[Real]], c: Sequence[Real]) -> Slope:
    """Bound the derivatives of ln |R|, or of R itself if a column may change sign."""
    check_sizes(b, G, c)
    shapes = [positive(shape, f"b[{i}]") for i, shape in enumerate(b)]
    columns, is_relative = [], True
    for j, exponent in enumerate(c):
        entries = {i: row[j] for i, row in enumerate(G) if not is_one_of(row[j], 0)}
        if is_one_of(exponent, 0):
            continue
        if not entries:  # R is zero
            positive(exponent, f"c[{j}], the exponent of a column of zeros,")
        elif _keeps_its_sign(j, entries, exponent):
            columns.append(({i: abs(g) for i, g in entries.items()}, exponent))
        else:
            is_relative = False
            columns.append((_upper_bounds(entries), exponent))
    lowest, highest = (_corner(b, columns, side) for side in (0, 1))
    if found := divergent_cells(lowest):
        supports_are_known = not any(isinstance(g, arb) and g.contains(0) for row in G for g in row)
        if supports_are_known and (certain := divergent_cells(highest)):
            raise divergence(certain[0], "0 or less")
        raise Tie(f"the integral is finite at the cells {sorted(found[0])}")
    factors = [(list(map(as_ball, entries.values())), exponent) for entries, exponent in columns]
    bound = euler_slope(shapes, factors, to_arb(_decay(lowest)))
    if is_relative:
        return Slope(bound, True)
    # Lemma 24.6: the derivatives are at most twice that bound times the R of the entries' moduli.
    width = sum(highest.b + highest.c) - sum(lowest.b + lowest.c)
    growth = bound * to_arb(width)
    # A negative power is largest at its entries' lower ends, and the corner has the upper ones.
    for balls, exponent in factors:
        if not exponent > 0:
            growth += abs(as_ball(exponent)) * sum((g.upper() / g.lower()).log() for g in balls)
    if growth > _MOST_GROWTH:
        raise Tie("its derivatives are bounded")
    of_moduli = enclose(Integral(lowest).certified(), 16) * growth.exp()
    return Slope(2 * bound * of_moduli, False)


def _keeps_its_sign(j: int, entries: dict[int, Real], exponent: Real) -> bool:
    """Tell whether a column's entries are all of one sign; if not, its power must be whole."""
    negative = [i for i, g in entries.items() if g < 0]
    doubtful = [i for i, g in entries.items() if not (g < 0 or g > 0)]
    is_integer = isinstance(exponent, mpq) and exponent.denominator == 1
    if not doubtful and (not negative or (is_integer and len(negative) == len(entries))):
        return True
    if isinstance(exponent, mpq) and is_whole(exponent):
        return False
    if negative:
        require_not_whole(exponent, f"c[{j}]")
    if negative and (not is_integer or any(g > 0 for g in entries.values())):
        raise InputError(
            f"G[{negative[0]}][{j}] is negative, so its column's exponent must be a whole number, "
            f"but c[{j}] is {shown(exponent)}"
        )
    raise Tie(f"G[{doubtful[0]}][{j}] is zero")


def _upper_bounds(entries: dict[int, Real]) -> dict[int, Real]:
    """Bound the entries' moduli by rationals. One that may be zero is not left tiny."""
    sizes: dict[int, Real] = {i: _ends(abs(g))[1] for i, g in entries.items()}
    known = [sizes[i] for i, g in entries.items() if g < 0 or g > 0]
    floor = max(known, default=mpq(1))
    return {i: sizes[i] if g < 0 or g > 0 else max(sizes[i], floor) for i, g in entries.items()}


def _ends(x: Real) -> tuple[mpq, mpq]:
    return (to_mpq(x.lower()), to_mpq(x.upper())) if isinstance(x, arb) else (x, x)


def _corner(b: Sequence[Real], columns: list[tuple[dict[int, Real], Real]], side: int) -> Problem:
    """Return the problem with b and c at their lower or upper ends, and G at its upper ones."""
    return Problem(
        tuple(_ends(shape)[side] for shape in b),
        tuple(
            Column({i: _ends(g)[1] for i, g in entries.items()}, _ends(exponent)[side])
            for entries, exponent in columns
        ),
    )


def _decay(lowest: Problem) -> mpq:
    """Return a positive number below every b_i, and every f(S) of Lemma 8.2, on the whole box."""
    decay = min(lowest.b) / 2
    # Lemma 24.2: if the integral is still finite with each b_i less by ω, then each f(S) > ω.
    while divergent_cells(lowest._replace(b=tuple(shape - decay for shape in lowest.b))):
        decay = min(decay / 16, decay**2)
    return decay
