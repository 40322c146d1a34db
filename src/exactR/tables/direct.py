"""The Bayes factor of one table: a ratio of Dirichlet's Beta functions."""

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.gamma_values import closed_value
from ..number import Certified, InputError
from ..number.inputs import choice, positive, show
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

SAMPLING_PLANS = ("joint", "rows", "columns")


def bayes_factor(
    table: object, k: object = 1, *, k_rows: object = None, k_columns: object = None
) -> Certified:
    """Return the Bayes factor of association over independence, which is a fraction.

    With m(n, k) = B(n + k) / B(k), it is m(cells, k) / (m(rows, k_rows) m(columns, k_columns)).
    `k` is one number for all three Dirichlet priors, or one for each cell; then the margins need
    their own. An empty row or column is a level that could have been seen, and counts as one.

    >>> bayes_factor([[3, 0], [1, 4]]).fraction()
    Fraction(378, 55)
    """
    counts = checked_table(table)
    return direct_factor(counts, checked_priors(counts, k, k_rows, k_columns))


def gunel_dickey_factor(table: object, a: object = 1, sampling: str = "joint") -> Certified:
    """Return the Bayes factor of Gunel and Dickey (1974), as R's `contingencyTableBF` gives it.

    `a` is its `priorConcentration`. `sampling` says which totals were fixed: "joint" for the
    grand total (`jointMulti`), "rows" or "columns" for a margin (`indepMulti`).

    >>> gunel_dickey_factor([[3, 0], [1, 4]], sampling="rows").fraction()
    Fraction(21, 4)
    """
    counts, concentration = checked_table(table), positive(a, "a")
    if choice(sampling, "sampling", SAMPLING_PLANS) == "columns":
        counts = tuple(zip(*counts, strict=True))
    I, J = shape(counts)
    # Rows that have the cells' own marginal prior cancel, which is to condition on their totals.
    rows = _margin_prior(concentration, J, I) if sampling == "joint" else (J * concentration,) * I
    columns = _margin_prior(concentration, I, J)
    return direct_factor(counts, Priors((concentration,) * (I * J), rows, columns))


def direct_factor(counts: Counts, priors: Priors) -> Certified:
    """Return the Bayes factor of a table that has been checked."""
    product = GammaProduct()
    product.times_sequence_probability(cells(counts), priors.cells)
    product.times_sequence_probability(row_totals(counts), priors.rows, -1)
    product.times_sequence_probability(column_totals(counts), priors.columns, -1)
    return closed_value("the direct Bayes factor", product)


def _margin_prior(a: mpq, cells_per_level: int, levels: int) -> Shapes:
    parameter = cells_per_level * (a - 1) + 1
    if parameter <= 0:
        raise InputError(
            f"a must be above {mpq(cells_per_level - 1, cells_per_level)} for a margin over "
            f"{cells_per_level} cells to have a proper prior, not {show(a)}"
        )
    return (parameter,) * levels
