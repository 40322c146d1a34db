"""R's special cases, for real arguments with real values, under SciPy's names and meanings."""

from .beta import betainc, betaincc, dirichlet_multinomial_logpmf
from .elliptic import elliprd, elliprf, elliprj
from .hypergeometric import appell_f1, hyp2f1, lauricella_fd

__all__ = [
    "appell_f1",
    "betainc",
    "betaincc",
    "dirichlet_multinomial_logpmf",
    "elliprd",
    "elliprf",
    "elliprj",
    "hyp2f1",
    "lauricella_fd",
]
