"""Bayes factors of independence, for one two-way table and for many small areas."""

from .concentration import Concentration
from .direct import bayes_factor, gunel_dickey_factor
from .pearson import PearsonTest, pearson
from .pooled import Evidence, Pooled
from .reading import LabelledTables, read_tables
from .stability import Bootstrap, Setting, bootstrap, sensitivity
from .verdict import Verdict, verdict

__all__ = [
    "Bootstrap",
    "Concentration",
    "Evidence",
    "LabelledTables",
    "PearsonTest",
    "Pooled",
    "Setting",
    "Verdict",
    "bayes_factor",
    "bootstrap",
    "gunel_dickey_factor",
    "pearson",
    "read_tables",
    "sensitivity",
    "verdict",
]
