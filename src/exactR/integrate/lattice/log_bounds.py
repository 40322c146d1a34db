"""Upper bounds in doubles, most of them logarithms, that allow for their own rounding."""

import numpy as np

from ...floats.double_functions import exp_doubles, log_doubles
from ...floats.double_words import Doubles
from .peaks import Indices

_PADDING = 2.0**-20  # proved: Lemma 4.2


def padded(value: Doubles, size: Doubles | float = 0.0) -> Doubles:
    """Return a float above the true value of a sum, whose terms' moduli add to |value| + size.

    The terms may have passed up to 2^30 roundings in all. NaN becomes infinity.
    """
    # Lemma 4.2: the rounding is below 2^-20 (1 + Σ |terms|).
    above = value + _PADDING * (1 + np.abs(value) + size)
    return np.where(np.isnan(above), np.inf, above)


def log_totals(logs: Doubles, which: Indices, count: int) -> Doubles:
    """Bound ln Σ e^logs for each integrand. One with no term gets a hugely negative bound."""
    top = np.full(count, -1e300)
    np.maximum.at(top, which, logs)
    shares = np.bincount(which, exp_doubles(logs - top[which]), count)
    return padded(top + log_doubles(np.maximum(shares, 1.0)), np.abs(top))


def geometric_sum(fall: Doubles, terms: Doubles | float = np.inf) -> Doubles:
    """Return, up to rounding, a bound on Σ e^(-k fall) over k < terms, for fall >= 0."""
    # Lemma 4.2: it is at most 1 + min((n - 1) / (1 + E), 1 / E), with E = t + t²/2 + t³/6.
    rise = fall * (1 + fall * (0.5 + fall / 6))
    return np.asarray(1 + np.fmin((terms - 1) / (1 + rise), 1 / rise))


def log_secant(x: Doubles) -> Doubles:
    """Bound -ln cos x from above, for an x with up to four roundings; infinite past π/2."""
    square = np.minimum(x * x, 4.0)
    cosine = np.ones_like(square)
    for n in (10, 8, 6, 4, 2):
        cosine = 1 - cosine * square / (n * (n - 1))
    # Lemma 4.2: cos x is at least its Taylor polynomial of degree 10; 2^-46 covers all rounding.
    secant = -log_doubles(cosine - 2.0**-46)
    return np.where(np.isnan(secant), np.inf, secant)
