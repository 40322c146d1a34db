"""The Bayes factor of one table: a ratio of Dirichlet's Beta functions."""

from ..algebra.gamma_product import GammaProduct
from ..algebra.gamma_values import closed_value
from ..algebra.symbols import or_symbol
from ..number import Certified
from ..number.inputs import positive
from ..number.types import Matrix, Number, Vector
from .counts import Counts, Priors, cells, checked_priors, checked_table, column_totals, row_totals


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
