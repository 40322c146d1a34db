"""The plain data of a contraction. A step refers to earlier ones by their places in a list."""

from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from ...algebra.polynomials import Window
from .polynomial_products import Layout

# The exponent of a variable is a count. Its kind says which:
OWN = "x"  # on a node, whose rising factorial is still to be applied
BELOW = "m"  # on those children of a node that are done
COLUMN = "t"  # of a column that is spread over several polynomials
KEPT = "k"  # on a pinned node that is done, when the caller wants it left open

Variable: TypeAlias = tuple[str, int]


class Power(NamedTuple):
    """Σ Π_v (g_v · v)^w_v / w_v!, over Σw = `total`; a column's variable, if any, gets w too."""

    variables: tuple[Variable, ...]
    coefficients: tuple[mpq, ...]
    total: int | None
    counts: tuple[range, ...]


class Product(NamedTuple):
    """The product of two earlier steps, by one of the `WAYS`."""

    left: int
    right: int
    way: str
    layout: Layout


class Reweigh(NamedTuple):
    """Multiply by (shape)_(e - least), e being the exponent of `variable`; divide if it is BELOW.

    Then e is added to the exponent of `target`, or summed over if there is none.
    """

    source: int
    variable: Variable
    target: Variable | None
    shape: mpq
    least: int
    window: Window


class Weights(NamedTuple):
    """Σ (shape)_(e - least) · variable^-e over a range of e: a cell's weights as a factor."""

    variable: Variable
    shape: mpq
    least: int
    counts: range


Step: TypeAlias = Power | Product | Reweigh | Weights


def finished_node(step: Step) -> int | None:
    """Return the node whose rising factorial this step applies, if any."""
    if isinstance(step, Reweigh | Weights) and step.variable[0] == OWN:
        return step.variable[1]
    return None


def sources(step: Step) -> tuple[int, ...]:
    """Return the steps that this one reads."""
    if isinstance(step, Product):
        return step.left, step.right
    return (step.source,) if isinstance(step, Reweigh) else ()
