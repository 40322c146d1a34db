"""The Gauss sum over one box: in double words where they are accurate enough, else in balls."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import arb, ctx
from gmpy2 import mpq

from ...algebra.arithmetic import objects
from ...floats import word_functions
from ...floats.double_words import plus, times
from ...floats.word_functions import exp_words, from_word, log_words, sum_words, to_words
from ...integrate.gauss_jacobi import gauss_jacobi
from ...number import around, to_arb
from .sectors import Array

Monomial = tuple[int, tuple[int, ...]]  # (n, e) stands for t^e / (the last form)^n

_INPUT_BITS = 100  # double words are used only if what they are made from is this accurate


class AxisRule(NamedTuple):
    """The nodes t along one axis, and ln of their weights, which include e^(ωx)."""

    t: Array
    log_weights: Array
    t_words: Array
    log_weight_words: Array
    largest_log_weight: float  # in size; infinite if the balls are too wide for double words


class Grid(NamedTuple):
    """A sector's forms, as g[place, form] and c[form] in balls, with a rule for each axis."""

    g: Array
    c: Array
    rules: Sequence[AxisRule]


class _Operations(NamedTuple):
    plus: Callable[[Array, Array], Array]
    times: Callable[[Array, Array], Array]
    log: Callable[[Array], Array]
    first_axis_sum: Callable[[Array], Array]


_BALLS = _Operations(operator.add, operator.mul, np.log, lambda x: x.sum(axis=0))
_WORDS = _Operations(plus, times, log_words, sum_words)


def axis_rule(omega: mpq, low: float | None, high: float, n: int) -> AxisRule:
    """Return the n-point rule for low <= x <= high; on an edge, `low` is None."""
    bits = -(-ctx.prec // 64) * 64
    nodes, weights = map(objects, gauss_jacobi(omega if low is None else mpq(1), n, bits))
    if low is None:
        t, log_weights = nodes * arb(high).exp(), np.log(weights) + to_arb(omega) * high
    else:
        width = arb(high) - low
        x = nodes * width + low
        t, log_weights = np.exp(x), np.log(weights * width) + x * to_arb(omega)
    tight = all(ball.rel_accuracy_bits() > _INPUT_BITS + 4 for ball in t) and all(
        ball.rel_one_accuracy_bits() > _INPUT_BITS + 4 for ball in log_weights
    )
    words = to_words(log_weights)
    largest = float(np.abs(words.real).max()) + 1 if tight else np.inf
    return AxisRule(t, log_weights, to_words(t), words, largest)


def word_error(grid: Grid) -> arb:
    """Bound the relative rounding error of `sums_in_words`; NaN or huge if they cannot serve."""
    mass = np.abs(grid.c).sum()
    span = max(abs(float(g.log())) for g in grid.g.flat if g != 0) + 3
    sizes = mass * span + sum(rule.largest_log_weight for rule in grid.rules)
    exponent_error = mass * arb((1, 1 - word_functions.LOG_ERROR_BITS))
    exponent_error += sizes * (len(grid.c) + 12) * arb((1, -_INPUT_BITS))
    return (exponent_error + arb((1, 4 - word_functions.EXP_ERROR_BITS))).expm1()  # type: ignore[no-any-return]


def sums_in_balls(grid: Grid, monomials: Sequence[Monomial]) -> list[arb]:
    """Return the Gauss sum of the integrand times each monomial."""
    t = _spread([rule.t for rule in grid.rules])
    log_weights = _spread([rule.log_weights for rule in grid.rules])
    exponent, _ = _log_integrand(_BALLS, grid.g, grid.c, t, log_weights)
    share = 1 / _form(_BALLS, grid.g[:, -1], t) if any(n for n, _ in monomials) else exponent
    return _moments(_BALLS, np.exp(exponent), share, t, monomials)  # type: ignore[return-value]


def sums_in_words(grid: Grid, monomials: Sequence[Monomial]) -> list[arb]:
    """Return the same as `sums_in_balls`, about ten times as fast but to fewer than 80 bits."""
    t = _spread([rule.t_words for rule in grid.rules])
    log_weights = _spread([rule.log_weight_words for rule in grid.rules])
    g = to_words(grid.g.flat).reshape(grid.g.shape)
    exponent, log_total = _log_integrand(_WORDS, g, to_words(grid.c), t, log_weights)
    shift = float(exponent.real.max())
    exponent = plus(exponent, np.array([-shift + 0j]))
    exponent[exponent.real < word_functions.LOWEST_EXPONENT] = word_functions.LOWEST_EXPONENT
    share = exp_words(-log_total) if any(n for n, _ in monomials) else exponent
    sums = _moments(_WORDS, exp_words(exponent), share, t, monomials)
    underflow = around(arb(word_functions.LOWEST_EXPONENT + 1).exp() * exponent.size)
    spread, scale = around(word_error(grid)), arb(shift).exp()
    return [
        (from_word(complex(total)) * (1 + spread) ** (n + 1) + underflow) * scale
        for total, (n, _) in zip(sums, monomials, strict=True)
    ]


def _spread(vectors: Sequence[Array]) -> list[Array]:
    """Lay vector k along axis k of the grid."""
    return np.meshgrid(*vectors, indexing="ij", sparse=True)  # type: ignore[return-value]


def _form(ops: _Operations, g: Array, t: Sequence[Array]) -> Array:
    """Evaluate a form by Horner's rule, along only the axes between its first and last cell."""
    first, *_, last = np.repeat(np.flatnonzero(~(g == 0)), 2)
    value = g[last : last + 1].reshape([1] * len(t))
    for k in reversed(range(first, last)):
        value = ops.times(value, t[k])
        value = value if g[k] == 0 else ops.plus(value, g[k : k + 1])
    return value


def _log_integrand(
    ops: _Operations, g: Array, c: Array, t: Sequence[Array], log_weights: Sequence[Array]
) -> tuple[Array, Array]:
    """Return ln of each node's term, and ln of the last form."""
    terms = list(log_weights)
    for j in range(len(c)):
        logarithm = ops.log(_form(ops, g[:, j], t))
        terms.append(ops.times(logarithm, c[j : j + 1]))
    return reduce(ops.plus, sorted(terms, key=np.size)), logarithm


def _moments(
    ops: _Operations, terms: Array, share: Array, t: Sequence[Array], monomials: Sequence[Monomial]
) -> list[Array]:
    """Sum terms · share^n · t^e, an axis at a time, so that monomials share the larger sums."""
    partial_sums: dict[tuple[int, ...], Array] = {(0,): terms}
    for n in range(max(n for n, _ in monomials)):
        partial_sums[n + 1,] = ops.times(partial_sums[n,], share)
    for n, e in monomials:
        for k in range(len(t)):
            key = (n, *e[: k + 1])
            if key not in partial_sums:
                part = partial_sums[key[:-1]]
                if e[k]:
                    part = ops.times(part, reduce(ops.times, [t[k][(0,) * k]] * e[k]))
                partial_sums[key] = ops.first_axis_sum(part)
    return [partial_sums[(n, *e)] for n, e in monomials]
