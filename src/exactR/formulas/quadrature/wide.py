"""Special functions on balls too wide for Arb, which then gives NaN or a useless bound."""

from collections.abc import Callable
from functools import lru_cache

from flint import acb, arb

from ..calculus import partial
from ..kernels import NAN, disc, loggamma
from ..tree import Node, make, variable, walk

_MOST_TERMS = 5_000  # tuned: a longer series costs more than splitting the cell
_ELEMENTARY = {"+", "-", "*", "/", "^", "exp", "sin", "cos", "cosh"}


def log_erfc(z: acb) -> acb:
    """Return a holomorphic logarithm of erfc, in the right half-plane."""
    if not z.real > 0:
        return NAN
    # Lemma 7.10: erfc z = exp(-z^2) / (sqrt(pi) (z + w)), with |w - r| <= r = 1/(4 Re z).
    r = 1 / (4 * z.real.lower())
    return -z * z - (arb.pi().sqrt() * (z + r + disc(r))).log()


def _zeta(s: acb, a: acb) -> acb:
    if not (s.real > 1 and a.imag.is_zero() and a.real > 0):
        return NAN
    # Lemma 7.10: no term is larger than at the least real part.
    least, second = s.real.lower(), a.real + 1
    return (-s * a.log()).exp() + disc(second**-least * (1 + second / (least - 1)))


def _confluent(a: acb, b: acb, x: acb) -> acb:
    size = 20 + 4 * (abs(a) + abs(b) + abs(x))
    if not size < _MOST_TERMS:
        return NAN
    return x.hypgeom([a], [b], n=int(float(size.upper())))


def _ellipe(m: acb) -> acb:
    # Lemma 7.10: |E(m)| <= (pi/2) sqrt(1 + |m|).
    return disc(arb.pi() / 2 * (1 + m.abs_upper()).sqrt())


def _besselk(v: acb, z: acb) -> acb:
    # Lemma 7.10: |K(z)| <= K(Re z) for a real order.
    is_covered = v.imag.is_zero() and z.real > 0
    return disc(z.real.lower().bessel_k(v.real.abs_upper())) if is_covered else NAN


def _polylog(s: acb, z: acb) -> acb:
    # Lemma 7.10: |Li(z)| <= |z| / min(1, 1 - Re z) for a positive order.
    is_covered = s.imag.is_zero() and s.real > 0 and z.real < 1
    return disc(z.abs_upper() / (1 - z.real.upper()).min(1)) if is_covered else NAN


WIDE: dict[str, Callable[..., acb]] = {
    "erfc": lambda z: log_erfc(z).exp(),
    "gamma": lambda z: loggamma(z).exp() if z.real > 0 else NAN,
    "besselk": _besselk,
    "_zeta": _zeta,
    "polylog": _polylog,
    "hyp1f1": _confluent,
    "_1f1": lambda a, b, x: _confluent(a, b, x) * b.rgamma(),
    "_ellipe": _ellipe,
}


@lru_cache(maxsize=256)
def elementary_slope(node: Node) -> tuple[int, Node] | None:
    """Return which argument moves, and the derivative in it as "#", if that is simple."""
    index, *others = [i for i, arg in enumerate(node.args) if arg.variables]
    if node.data or others or node.name in _ELEMENTARY:
        return None
    formal = (variable("#") if arg.variables else arg for arg in node.args)
    slope = partial(make(node.name, *formal), index)
    parts = (part for part in walk(slope) if part.args and part.variables)
    return (index, slope) if all(part.name in _ELEMENTARY for part in parts) else None
