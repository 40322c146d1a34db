"""What the approximations in floats may ask of priors and panels. None of it is public."""

from collections import Counter
from collections.abc import Callable, Sequence

from flint import arb

from ..number import InputError
from .data.history import Covariates, History
from .data.panel import Households, Panel, as_panel
from .marginal.likelihood import read_history
from .priors.base import Prior
from .priors.latent import Component, coupling_mean

__all__ = [
    "Covariates",
    "History",
    "Households",
    "Prior",
    "as_panel",
    "components",
    "coupling_mean",
    "histories",
    "read_history",
    "transform",
]


def components(prior: Prior, most: int) -> list[Component]:
    """Return the prior as a mixture of at most so many functions of Gamma variables."""
    if not 0 < prior._component_count() <= most:
        raise InputError(
            f"prior must be built from Gamma variables, in at most {most:,} components, "
            "to be sampled"
        )
    return prior._components()


def transform(prior: Prior) -> tuple[Callable[[Sequence[arb]], arb], float]:
    """Return K -> E e^(-K·β) at the working precision, and about the seconds of one call."""
    return prior._transform(), prior._transform_seconds()


def histories(panel: Panel) -> Counter[History]:
    """Return each distinct history, with the number of households that have it."""
    return panel._tally
