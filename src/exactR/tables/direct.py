"""Bayes factors of one table: Zhou's (2011), and Gunel and Dickey's (1974) for each sampling plan.

Each is a ratio of Dirichlet's Beta functions, or for two fixed margins a finite sum.
"""

from functools import partial
from typing import Any

from flint import arb
from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct, gamma_ratio
from ..algebra.gamma_values import closed_value
from ..algebra.series import Convert
from ..algebra.symbols import has_symbols, or_symbol, symbolic_value, to_sympy
from ..number import Account, Certified, Cost, InputError, certify, checkpoint, require, to_arb
from ..number.costs import multiply_seconds
from ..number.inputs import choice, positive, show
from ..number.rationals import rational_bits
from ..number.resources import size_as_float
from ..number.types import Matrix, Number, Vector
from ..special.series import as_scalar, ratio_sum, ratio_sum_cost
from .counts import (
    Counts,
    Priors,
    Shapes,
    cells,
    checked_priors,
    checked_table,
    column_totals,
    row_totals,
    shape,
)

_WEIGHTS = "the sum over the tables with these margins"
_FINITE_SUM = Account("closed", "a finite sum in Arb's balls")
_PLANS = {
    **{plan: plan for plan in ("poisson", "joint", "rows", "columns", "hypergeom")},
    "jointMulti": "joint",
    "indepMulti": "",
    "cols": "columns",
}


def bayes_factor(
    table: Matrix,
    k: Number | Vector | Matrix = 1,
    *,
    k_rows: Number | Vector | None = None,
    k_columns: Number | Vector | None = None,
) -> Certified:
    """Return the Bayes factor of association over independence, which is a fraction.

    With m(n, k) = B(n + k) / B(k), it is m(cells, k) / (m(rows, k_rows) m(columns, k_columns)).

    Parameters
    ----------
    table
        The counts. An empty row or column is a level that could have been seen, and counts as one.
    k
        One Dirichlet parameter for all three priors, or one for each cell.
    k_rows, k_columns
        The margins' parameters, which are needed if `k` is not one number.

    Returns
    -------
    Certified
        If a prior holds sympy's symbols, it has only `.sympy()`.

    Raises
    ------
    InputError
        If a count is not whole, or a parameter is not positive.

    References
    ----------
    Zhou (2011).

    Examples
    --------
    >>> bayes_factor([[3, 0], [1, 4]]).fraction()
    Fraction(378, 55)
    >>> import sympy
    >>> bayes_factor([[1, 0], [0, 1]], sympy.Symbol("k")).sympy()
    (2*k + 1)**2/(k*(4*k + 1))
    """
    counts = checked_table(table)
    return direct_factor(counts, checked_priors(counts, k, k_rows, k_columns, or_symbol(positive)))


def direct_factor(counts: Counts, priors: Priors) -> Certified:
    """Return the Bayes factor of a table that has been checked."""
    product = GammaProduct()
    product.times_sequence_probability(cells(counts), priors.cells)
    product.times_sequence_probability(row_totals(counts), priors.rows, -1)
    product.times_sequence_probability(column_totals(counts), priors.columns, -1)
    return closed_value("the direct Bayes factor", product)


def gunel_dickey_factor(
    table: Matrix, a: Number = 1, sampling: str = "joint", *, fixedMargin: str | None = None
) -> Certified:
    """Return the Bayes factor of `contingencyTableBF`, in the R language's package BayesFactor.

    Parameters
    ----------
    table
        The counts.
    a
        The Dirichlet parameter of each cell, its `priorConcentration`.
    sampling
        The totals that were fixed: "poisson" for none, "joint" or "jointMulti" for the grand
        total, "rows" and "columns" or "cols" for one margin, and "hypergeom" for both margins of
        a 2 × 2 table.
    fixedMargin
        "rows" or "cols", for ``sampling="indepMulti"``.

    Returns
    -------
    Certified
        The factor of association over independence, which is a fraction. If `a` holds sympy's
        symbols, it has only `.sympy()`.

    Raises
    ------
    InputError
        If `a` is too small for a margin to have a proper prior.

    References
    ----------
    Gunel and Dickey (1974); Jamil and others (2017).

    Examples
    --------
    >>> gunel_dickey_factor([[3, 0], [1, 4]], sampling="rows").fraction()
    Fraction(21, 4)
    """
    counts, concentration = checked_table(table), or_symbol(positive)(a, "a")
    plan = _plan(sampling, fixedMargin)
    if plan == "hypergeom":
        return _given_both_margins(counts, concentration)
    if plan == "columns":
        counts = tuple(zip(*counts, strict=True))
    I, J = shape(counts)
    # Rows that have the cells' own marginal prior cancel, which is to condition on their totals.
    is_fixed = plan in ("rows", "columns")
    rows = (J * concentration,) * I if is_fixed else _margin_prior(concentration, J, I)
    columns = _margin_prior(concentration, I, J)
    factor = direct_factor(counts, Priors((concentration,) * (I * J), rows, columns))
    return factor * _of_the_total(counts, concentration) if plan == "poisson" else factor


def _plan(sampling: str, margin: str | None) -> str:
    plan = _PLANS[choice(sampling, "sampling", _PLANS)]
    if margin is None and not plan:
        raise InputError('"indepMulti" needs its fixed margin: give the sampling "rows" or "cols"')
    if margin is None:
        return plan
    fixed = _PLANS[choice(margin, "fixedMargin", ("rows", "cols", "columns"))]
    if plan not in ("", fixed):
        raise InputError(f'fixedMargin goes with sampling="indepMulti", not with {show(sampling)}')
    return fixed


def _margin_prior(a: mpq, cells_per_level: int, levels: int) -> Shapes:
    parameter = cells_per_level * (a - 1) + 1
    if not has_symbols([a]) and parameter <= 0:
        raise InputError(
            f"a must be above {mpq(cells_per_level - 1, cells_per_level)} for a margin over "
            f"{cells_per_level} cells to have a proper prior, not {show(a)}"
        )
    return (parameter,) * levels


def _of_the_total(counts: Counts, a: mpq) -> Certified:
    """Return the factor for the total n, whose mean is Gamma with rate IJa / n.

    Its shape is IJa under association, and less by (I - 1)(J - 1) under independence.
    """
    (I, J), n = shape(counts), sum(cells(counts))
    full, lost = I * J * a, (I - 1) * (J - 1)
    product = gamma_ratio([full + n, full - lost], [full, full - lost + n])
    product.times_power(1 + n / full, mpq(-lost))
    return closed_value("the Bayes factor of the total", product)


def _given_both_margins(counts: Counts, a: mpq) -> Certified:
    """Return the ratio of the table's chances among the tables that have its margins."""
    if shape(counts) != (2, 2):
        raise InputError(
            'sampling "hypergeom" needs a 2 × 2 table, not {} × {}'.format(*shape(counts))
        )
    (w, x), (y, z) = counts
    moved = min(w, z)
    corner = (w - moved, x + moved, y + moved, z - moved)  # the table with the least diagonal
    # Under association a table has the weight Π (a)_n / n!, and under independence Π 1 / n!.
    product = GammaProduct()
    for own, first in zip(cells(counts), corner, strict=True):
        product.times(gamma_ratio([a + own, mpq(first + 1)], [a + first]))
    product.times_orderings(row_totals(counts))
    for total in column_totals(counts):
        product.times_gamma(mpq(total + 1), -1)
    if has_symbols([a]):
        return symbolic_value("the Bayes factor", partial(_symbolic_factor, product, corner, a))
    weight = closed_value("the table's own weight", product)
    if a == 1:
        return weight / (min(corner[1:3]) + 1)
    ball, exact = partial(_weights_ball, corner, a), partial(_weights_fraction, corner, a)
    return weight / certify(_WEIGHTS, _FINITE_SUM, ball=ball, exact=exact)


def _weight_ratio(corner: tuple[int, ...], a: mpq, step: int) -> mpq:
    """Return what the weight is multiplied by when each cell on the diagonal gains one more."""
    w, x, y, z = (n + sign * step for n, sign in zip(corner, (1, -1, -1, 1), strict=True))
    return (a + w) * (a + z) * x * y / ((w + 1) * (z + 1) * (a + x - 1) * (a + y - 1))


def _weights(corner: tuple[int, ...], a: mpq, convert: Convert) -> Any:
    """Add the tables' weights over that of the corner, by Horner's rule."""
    steps, total = min(corner[1:3]), convert(1)
    for step in reversed(range(steps)):
        total = 1 + total * convert(_weight_ratio(corner, a, step))
        checkpoint(_WEIGHTS, 1 - step / steps)
    return total


def _symbolic_factor(own_weight: GammaProduct, corner: tuple[int, ...], a: Any) -> Any:
    size = min(size_as_float(min(corner[1:3])), 1e50)
    require(Cost(4e-8 * size**3, 30 * size**2), "this formula", "Give a number for a")  # measured
    return own_weight.sympy() / to_sympy(_weights(corner, a, as_scalar))


def _weights_fraction(corner: tuple[int, ...], a: mpq) -> mpq:
    length = 8 * (rational_bits(a) + sum(corner).bit_length())
    require(ratio_sum_cost(min(corner[1:3]), length), "the exact sum", "Ask for digits")
    return ratio_sum(partial(_weight_ratio, corner, a), min(corner[1:3]))


def _weights_ball(corner: tuple[int, ...], a: mpq, bits: int) -> arb:
    each = 8e-6 + 2 * multiply_seconds(bits + 8 * rational_bits(a))
    require(Cost(size_as_float(min(corner[1:3])) * each), _WEIGHTS, "Take a = 1")
    total: arb = _weights(corner, a, to_arb)
    return total
