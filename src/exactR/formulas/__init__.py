"""Users' own formulas and integrals (docs/formulas.md)."""

from .formula import Formula, formula

__all__ = ["Formula", "formula"]
