"""The Gauss sum over one box: in double words where they are accurate enough, else in balls."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...algebra.arithmetic import objects
from ...floats import BALLS, DOUBLE_WORDS, Arithmetic, Array
from ...floats.word_functions import EXP_ERROR_BITS, LOG_ERROR_BITS, LOWEST_EXPONENT, to_words
from ...integrate.gauss_jacobi import gauss_jacobi
from ...integrate.lattice import floored_exp
from ...number import around, to_arb
from .monomials import AxisMonomial, monomial_sums

_INPUT_BITS = 100  # proved: Lemma 10.8 needs the inputs of double words to be this accurate


class AxisRule(NamedTuple):
    """The nodes t along one axis, and ln of their weights, which include e^(ωx)."""

    t: Array
    log_weights: Array
    t_words: Array
    log_weight_words: Array
    largest_log_weight: float  # in size; infinite if the balls are too wide for double words

    @classmethod
    def of(cls, t: Array, log_weights: Array) -> "AxisRule":
        """Return the rule with these balls."""
        accuracy = min(*map(arb.rel_accuracy_bits, t), *map(arb.rel_one_accuracy_bits, log_weights))
        words = to_words(log_weights)
        largest = float(np.abs(words.real).max()) + 1 if accuracy > _INPUT_BITS + 4 else np.inf
        return cls(t, log_weights, to_words(t), words, largest)


class BoxRule(NamedTuple):
    """A sector's forms, as g[place, form] and c[form] in balls, with a rule for each axis."""

    g: Array
    c: Array
    rules: Sequence[AxisRule]


@lru_cache(maxsize=1024)
def axis_rule(omega: mpq, low: float | None, high: float, n: int, precision: int) -> AxisRule:
    """Return the n-point rule for low <= x <= high; on an edge, `low` is None."""
    bits = -(-precision // 64) * 64
    nodes, weights = map(objects, gauss_jacobi(omega if low is None else mpq(1), n, bits))
    if low is None:
        return AxisRule.of(nodes * arb(high).exp(), np.log(weights) + to_arb(omega) * high)
    width = arb(high) - low
    x = nodes * width + low
    return AxisRule.of(np.exp(x), np.log(weights * width) + x * to_arb(omega))


def word_error(grid: BoxRule) -> arb:
    """Bound the relative rounding error of `sums_in_words`; NaN or huge if they cannot serve."""
    mass = np.abs(grid.c).sum()
    largest_log_form = max(abs(float(g.log())) for g in grid.g.flat if g != 0) + 3
    sizes = mass * largest_log_form + sum(rule.largest_log_weight for rule in grid.rules)
    # Lemma 10.8: ε = exp(2^-87 C + 2^-100 (J + 12) Z + 2^-82) - 1.
    of_logarithms = mass * arb((1, 1 - LOG_ERROR_BITS))
    of_operations = sizes * (len(grid.c) + 12) * arb((1, -_INPUT_BITS))
    return (of_logarithms + of_operations + arb((1, 4 - EXP_ERROR_BITS))).expm1()  # type: ignore[no-any-return]


def rough_sum(grid: BoxRule) -> arb:
    """Return the Gauss sum with no bound on its rounding, for g and c in floats."""
    t = _along_axes([rule.t_words.real for rule in grid.rules])
    log_weights = _along_axes([rule.log_weight_words.real for rule in grid.rules])
    exponent, _ = _log_integrand(Arithmetic(), grid.g, grid.c, t, log_weights)
    return arb(np.logaddexp.reduce(exponent, axis=None)).exp()


def sums_in_balls(grid: BoxRule, monomials: Sequence[AxisMonomial]) -> list[arb]:
    """Return the Gauss sum of the integrand times each monomial."""
    t = _along_axes([rule.t for rule in grid.rules])
    log_weights = _along_axes([rule.log_weights for rule in grid.rules])
    exponent, log_total = _log_integrand(BALLS, grid.g, grid.c, t, log_weights)
    return monomial_sums(BALLS, np.exp(exponent), log_total, t, monomials)


def sums_in_words(grid: BoxRule, monomials: Sequence[AxisMonomial]) -> list[arb]:
    """Return the same as `sums_in_balls`, about ten times as fast but to fewer than 80 bits."""
    t = _along_axes([rule.t_words for rule in grid.rules])
    log_weights = _along_axes([rule.log_weight_words for rule in grid.rules])
    g = to_words(grid.g.flat).reshape(grid.g.shape)
    exponent, log_total = _log_integrand(DOUBLE_WORDS, g, to_words(grid.c), t, log_weights)
    shift = float(exponent.real.max())
    terms = floored_exp(DOUBLE_WORDS, DOUBLE_WORDS.plus(exponent, np.array([-shift + 0j])))
    sums = monomial_sums(DOUBLE_WORDS, terms, log_total, t, monomials)
    # Lemma 10.8: a moment of degree n is within (1 ± ε)^(n + 1), and e^-399 for each node.
    underflow = around(arb(LOWEST_EXPONENT + 1).exp() * exponent.size)
    factor, scale = 1 + around(word_error(grid)), arb(shift).exp()
    return [
        (DOUBLE_WORDS.to_ball(total) * factor ** (n + 1) + underflow) * scale
        for total, (n, _) in zip(sums, monomials, strict=True)
    ]


def _along_axes(vectors: Sequence[Array]) -> list[Array]:
    """Lay vector k along axis k of the grid."""
    return np.meshgrid(*vectors, indexing="ij", sparse=True)  # type: ignore[return-value]


def _form(numbers: Arithmetic, g: Array, t: Sequence[Array]) -> Array:
    """Evaluate a form by Horner's rule, along only the axes between its first and last cell."""
    first, last = np.flatnonzero(~(g == 0))[[0, -1]]
    value = g[last : last + 1].reshape([1] * len(t))
    for k in reversed(range(first, last)):
        value = numbers.times(value, t[k])
        value = value if g[k] == 0 else numbers.plus(value, g[k : k + 1])
    return value


def _log_integrand(
    numbers: Arithmetic, g: Array, c: Array, t: Sequence[Array], log_weights: Sequence[Array]
) -> tuple[Array, Array]:
    """Return ln of each node's term, and ln S."""
    terms = list(log_weights)
    for j in range(len(c)):
        logarithm = numbers.log(_form(numbers, g[:, j], t))
        terms.append(numbers.times(logarithm, c[j : j + 1]))
    return reduce(numbers.plus, sorted(terms, key=np.size)), logarithm
