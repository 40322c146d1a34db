"""Carlson's R, and the generalized Dirichlet distribution that it normalises."""

from .function import R, dual, plan
from .plans import Plan
from .posterior import GeneralizedDirichlet
from .terms import Expansion, Term

__all__ = ["Expansion", "GeneralizedDirichlet", "Plan", "R", "Term", "dual", "plan"]
