"""The logarithmic cases of U at 0 and of 2F1 at 1 (DLMF 13.2.9 and 15.8.10; Lemma 18.10).

The table's rules are 0/0 there. Bessel's K and Y of whole order, the exponential integrals, and the
elliptic integrals K and E all reduce to these.
"""

from collections.abc import Callable
from math import factorial

from flint import acb, arb, fmpq

from ..exact import plain_value, substitute
from ..kernels import disc
from ..parser import call
from ..tree import ONE, Node, constant
from .arithmetic import Expansion
from .coefficients import Coefficient, Unproved, apply, ball

_LARGEST_GAP = 1000  # tuned: the series has so many terms before its logarithm


def whole_gap(node: Node, limit: str) -> int | None:
    """Return b - 1 for U(a, b, x) at 0, or c - a - b for 2F1 at 1, if that is a whole number."""
    if (node.name, limit) not in (("hyperu", "0"), ("hyp2f1", "1")):
        return None
    a, b, *others = node.args
    gap = plain_value(b - 1 if node.name == "hyperu" else others[0] - a - b)
    is_constant = not any(parameter.variables for parameter in node.args[:-1])
    return int(gap) if is_constant and gap is not None and gap.denominator == 1 else None


def logarithmic_case(expand: Callable[[Node], Expansion], node: Node, gap: int) -> Expansion:
    """Expand a function that has a `whole_gap`."""
    *parameters, x = node.args
    m = abs(gap)
    if m > _LARGEST_GAP:
        raise Unproved
    if node.name == "hyperu":
        # Kummer's transformation turns a negative gap into a positive one.
        upper, z = [parameters[0] - max(gap, 0)], x
        front = x ** -max(gap, 0)
        if _is_pole(a := upper[0] + m):
            polynomial = call("cos", call("pi") * a) * call("rf", constant(m + 1), -a)
            polynomial *= call("hyp1f1", a, constant(m + 1), x) * x ** -min(gap, 0)
            return expand(substitute(polynomial, {}))
    else:
        # So does Euler's.
        a, b, c = parameters
        upper, z = [a + min(gap, 0), b + min(gap, 0)], 1 - x
        front = call("gamma", c) * z ** min(gap, 0)
        if _is_pole(c - a) or _is_pole(c - b):
            return expand(substitute(z**gap * call("hyp2f1", c - a, c - b, c, x), {}))
    shift = -call("digamma", constant(m + 1)) - call("digamma", ONE)
    for parameter in upper:
        front *= call("rgamma", parameter + m)
        shift += call("digamma", parameter + m)
    small = expand(z)
    values = [_constant(expand(parameter)) for parameter in upper]
    plain, logarithmic = _series(values, m, small.scale.length, small.range())
    total = small.polynomial(plain) + expand(call("log", z) + shift) * small.polynomial(logarithmic)
    return expand(substitute((-1) ** (m + 1) * front, {})) * total


def _is_pole(tree: Node) -> bool:
    value = plain_value(tree)
    return value is not None and value.denominator == 1 and value <= 0


def _constant(a: Expansion) -> Coefficient:
    if any(isinstance(c, acb) for _, c in a.terms):  # it is not known to be a constant
        raise Unproved
    return a.terms[0][1] if a.terms else fmpq(0)


def _series(
    upper: list[Coefficient], m: int, length: int, z: acb
) -> tuple[list[Coefficient], list[Coefficient]]:
    """Return the coefficients of P and Q in Lemma 18.10, each with its remainder last."""
    plain: list[Coefficient] = []
    logarithmic: list[Coefficient] = [fmpq(0)] * m
    rising, harmonic, count = fmpq(1), fmpq(0), m + length
    for j in range(count + 1):
        if j < m:
            plain.append(rising * fmpq((-1) ** (m - j + 1) * factorial(m - j - 1), factorial(j)))
        else:
            logarithmic.append(rising * fmpq(1, factorial(j) * factorial(j - m)))
            plain.append(logarithmic[-1] * harmonic)
            harmonic += fmpq(-1, j + 1) + fmpq(-1, j - m + 1)
            harmonic += sum(apply("/", fmpq(1), b + fmpq(j)) for b in upper)
        for b in upper:
            rising *= b + fmpq(j)
    # Lemma 18.10: from here on a term of Q shrinks by `ratio`, and `harmonic` moves by `step`.
    ratio, step = z.abs_upper(), arb(1) / (count + 1) + arb(1) / (length + 1)
    for b, start in zip(upper, (count + 1, length + 1), strict=False):
        ratio *= 1 + abs(ball(b) + count - start) / start
        step += 1 / (ball(b).real + count)
        if not ball(b).real + count > 0:
            raise Unproved
    if len(upper) == 1:
        ratio /= length + 1
    if not ratio < 1:
        raise Unproved
    is_real = all(value.imag.is_zero() for value in (z, *map(ball, upper)))
    # Lemma 18.10: each tail is its first term, and at most this much more.
    more = ratio / (1 - ratio)
    rest = abs(ball(logarithmic[-1])) * more
    rests = abs(ball(plain[-1])) * more + rest * step / (1 - ratio), rest
    for terms, size in zip((plain, logarithmic), rests, strict=True):
        terms[-1] = ball(terms[-1]) + disc(size, is_real)
    return plain, logarithmic
