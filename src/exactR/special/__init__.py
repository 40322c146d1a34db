"""R's special cases, for real arguments with real values, under SciPy's names and meanings."""

from .beta import betainc, betaincc, betaincinv, dirichlet_multinomial_logpmf
from .confluent import hyp1f1
from .elliptic import elliprc, elliprd, elliprf, elliprg, elliprj
from .hypergeometric import appell_f1, hyp2f1, lauricella_fd

__all__ = [
    "appell_f1",
    "betainc",
    "betaincc",
    "betaincinv",
    "dirichlet_multinomial_logpmf",
    "elliprc",
    "elliprd",
    "elliprf",
    "elliprg",
    "elliprj",
    "hyp1f1",
    "hyp2f1",
    "lauricella_fd",
]
