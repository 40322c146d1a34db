"""Taylor model arithmetic in one variable (Makino and Berz 2003; Lemma 18.15).

Lagrange's remainder of a whole formula, taken in balls, is overestimated anew by each nested
function. Here it is taken for one function at a time, which allows cells several times as wide.
That halves the time on a ratio of special functions, and decides nested fits such as Winitzki's to
erfinv, which are otherwise out of reach.
"""

from functools import lru_cache
from itertools import accumulate
from operator import mul
from typing import NamedTuple

from flint import arb, arb_poly, arb_series

from ..algebra.products import product
from ..algebra.series import series_terms
from ..formulas.balls import Program
from ..formulas.series import Taylor, is_at_risk
from ..formulas.tree import Node, make, variable, walk
from ..number import around, checkpoint
from .polynomials import bernstein_bounds

_X = variable("#")
_EXP, _LOG, _RECIPROCAL = make("exp", _X), make("log", _X), 1 / _X
_UNIT_INTERVAL = arb(0, 1)
_LARGEST_POWER = 64  # tuned: a higher one is quicker as a function than by squaring


class TaylorModel(NamedTuple):
    """A smooth function of t in [-1, 1], which is within `error` of its Taylor polynomial."""

    polynomial: arb_poly
    error: arb


class _NoModel(Exception):
    """A part is not proved real and smooth on the interval."""


class TaylorModels:
    """A tree in one variable, made ready for many Taylor models."""

    def __init__(self, root: Node) -> None:
        self._root = root
        self._nodes = list(walk(root, stop=lambda node: not node.variables or _is_opaque(node)))
        self._constants = Program(*(node for node in self._nodes if not node.variables))

    def __call__(self, centre: arb, radius: arb, degree: int) -> TaylorModel | None:
        """Return the model at centre + radius t, or None unless each part is real and smooth."""
        checkpoint("a Taylor model")
        line = TaylorModel(arb_poly([centre, radius]), arb(0))
        constants = self._constants.constants()
        known: dict[Node, TaylorModel] = {}
        try:
            for node in self._nodes:
                if not node.variables:
                    if not constants[node].imag.is_zero():
                        return None
                    known[node] = TaylorModel(arb_poly([constants[node].real]), arb(0))
                elif _is_opaque(node):
                    known[node] = _composed(node, line, degree) if node.args else line
                else:
                    known[node] = _step(node, [known[arg] for arg in node.args], degree)
        except _NoModel:
            return None
        model = known[self._root]
        return model if (model.error + _size(model.polynomial)).is_finite() else None


def _is_opaque(node: Node) -> bool:
    """Tell whether a node is taken whole, as one function of the variable."""
    if node.name in ("+", "-", "*", "/", "^"):
        return False
    moving = {arg for arg in node.args if arg.variables}
    return len(moving) != 1 or node.name in ("re", "im", "_where")


def _step(node: Node, args: list[TaylorModel], degree: int) -> TaylorModel:
    a, b = args[0], args[-1]
    if node.name in ("+", "-"):
        total = a.polynomial + b.polynomial if node.name == "+" else a.polynomial - b.polynomial
        return TaylorModel(total, a.error + b.error)
    if node.name == "*":
        return _times(a, b, degree)
    if node.name == "/":
        return _quotient(a, b, degree)
    if node.name == "^" and node.args[1].variables:
        return _composed(_EXP, _times(b, _composed(_LOG, a, degree), degree), degree)
    if node.name == "^" and 0 < (exponent := node.args[1].integer or 0) < _LARGEST_POWER:
        power = a
        for bit in bin(exponent)[3:]:
            power = _times(power, power, degree)
            if bit == "1":
                power = _times(power, a, degree)
        return power
    inner = next(model for arg, model in zip(node.args, args, strict=True) if arg.variables)
    formal = (_X if arg.variables else arg for arg in node.args)
    return _composed(make(node.name, *formal, data=node.data), inner, degree)


def _size(polynomial: arb_poly) -> arb:
    return polynomial(_UNIT_INTERVAL).abs_upper()


def _times(a: TaylorModel, b: TaylorModel, degree: int) -> TaylorModel:
    (p, error_of_p), (q, error_of_q) = a, b
    whole = product(p, q) if is_at_risk(degree + 1) else p * q
    # Lemma 18.15: the terms that are cut off, and each error times the other factor.
    error = _size(whole.right_shift(degree + 1))
    error += _size(p) * error_of_q + (_size(q) + error_of_q) * error_of_p
    return TaylorModel(whole.truncate(degree + 1), error)


def _quotient(a: TaylorModel, b: TaylorModel, degree: int) -> TaylorModel:
    if is_at_risk(degree + 1):
        return _times(a, _composed(_RECIPROCAL, b, degree), degree)
    least = b.polynomial(_UNIT_INTERVAL).abs_lower()
    if not 2 * least > abs(b.polynomial[0]):
        low, high = bernstein_bounds({(k,): b.polynomial[k] for k in range(degree + 1)}, degree)
        least = low.max(-high)
    if not least > b.error or b.polynomial[0].contains(0):
        raise _NoModel
    with series_terms(degree + 1):
        top, bottom = (arb_series(model.polynomial.coeffs()) for model in (a, b))
        quotient = arb_poly((top / bottom).coeffs())
    # Lemma 18.15: the residual a - Q b, over the least |b|.
    residual = _times(TaylorModel(quotient, arb(0)), b, degree).error + a.error
    return TaylorModel(quotient, (residual / (least - b.error)).upper())


def _composed(function: Node, inner: TaylorModel, degree: int) -> TaylorModel:
    """Return the model of a function, which is a tree in one variable, at another model."""
    (name,), taylor = function.variables, _taylor_of(function)
    centre, step = inner.polynomial[0], inner.polynomial.right_shift(1).left_shift(1)
    reach = _size(step)
    if step.length() == 0 and inner.error.is_zero():
        degree = 0
    over_all = taylor.real({name: [centre + around(reach + inner.error), 1]}, degree + 2)
    if not all(map(arb.is_finite, over_all)):
        raise _NoModel
    terms = taylor.real({name: [centre, 1]}, degree + 1)
    # Lemma 18.15: Lagrange's remainder, and the inner error times the largest slope.
    error = abs(over_all[-1]) * reach ** (degree + 1) + abs(over_all[1]) * inner.error
    if step.length() <= 2:
        powers = accumulate([step[1]] * degree, mul, initial=arb(1))
        scaled = [term * factor for term, factor in zip(terms, powers, strict=True)]
        return TaylorModel(arb_poly(scaled), error.upper())
    total, cut, is_guarded = arb_poly(), arb(0), is_at_risk(degree + 1)
    for term in reversed(terms):  # Horner's rule
        whole = product(total, step) if is_guarded else total * step
        cut = cut * reach + _size(whole.right_shift(degree + 1))
        total = whole.truncate(degree + 1) + term
    return TaylorModel(total, (error + cut).upper())


_taylor_of = lru_cache(maxsize=1024)(Taylor)
