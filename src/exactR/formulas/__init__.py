"""Users' own formulas and integrals (docs/formulas.md)."""

from .formula import Formula, formula
from .integral import integral

__all__ = ["Formula", "formula", "integral"]
