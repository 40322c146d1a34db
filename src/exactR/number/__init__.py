"""Certified numbers: exact input, lazy evaluation, rounding, errors and the budget."""

from .balls import around, endpoints, to_arb, to_fmpq, to_mpq, working_precision
from .certified import Certified
from .errors import ExactRError, InputError, NoExactForm, TooCostly, Undecided
from .recipe import Account
from .resources import Cost, budget, checkpoint, fits, require
from .routes import as_probability, certify, certify_each, enclose, rational_value

__all__ = [
    "Account",
    "Certified",
    "Cost",
    "ExactRError",
    "InputError",
    "NoExactForm",
    "TooCostly",
    "Undecided",
    "around",
    "as_probability",
    "budget",
    "certify",
    "certify_each",
    "checkpoint",
    "enclose",
    "endpoints",
    "fits",
    "rational_value",
    "require",
    "to_arb",
    "to_fmpq",
    "to_mpq",
    "working_precision",
]
