"""Whether Lauricella's F_D is real although poles of Euler's integrand lie on its path."""

from itertools import islice

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct, is_gamma_pole
from ..algebra.gamma_values import closed_value
from ..algebra.series import taylor_coefficients
from ..number import Certified, TooCostly, Undecided
from ..number.resources import request
from .series import Series

_HIGHEST_ORDER = 1000  # tuned: the residue at a pole of this order takes a fraction of a second


def residues_cancel(series: Series) -> bool:
    """Tell whether the x_i above 1 are all poles or zeros, with residues proved to cancel."""
    past = [i for i, x in enumerate(series.x) if x > 1]
    if any(series.b[i].denominator != 1 or series.b[i] > _HIGHEST_ORDER for i in past):
        return False
    try:
        with request():
            # Lemma 5.6: the imaginary part is a multiple of the sum of these residues.
            residues = (_residue(series, i) for i in past if not is_gamma_pole(series.b[i]))
            return sum(residues, Certified(0)).sign() == 0
    except (TooCostly, Undecided):
        return False


def _residue(series: Series, i: int) -> Certified:
    """Return the residue of t^(a-1) (1 - t)^(c-a-1) Π (1 - x_j t)^(-b_j) at t = 1/x_i."""
    a, b, c, x = series
    pole, front, factors = 1 / x[i], GammaProduct(powers={-x[i]: -b[i]}), []
    lines = [(mpq(0), mpq(1), a - 1), (mpq(1), mpq(-1), c - a - 1)]
    lines += [(mpq(1), -x[j], -b[j]) for j in range(len(x)) if j != i]
    for constant, slope, exponent in lines:
        front.times_power(constant + slope * pole, exponent)
        factors.append((slope / (constant + slope * pole), exponent))
    coefficient = next(islice(taylor_coefficients(factors, mpq), int(b[i]) - 1, None))
    return closed_value("a residue", front) * coefficient if coefficient else Certified(0)
