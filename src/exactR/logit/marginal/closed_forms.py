"""The households whose likelihood is a fraction, or a fraction plus a multiple of ln 2."""

from collections.abc import Mapping, Sequence
from typing import Any

from gmpy2 import comb, mpq

from ...number import NoExactForm
from ...number.closed_forms import sympy_rational
from ..data.history import History, dot
from ..priors.base import Prior

_MOST_TERMS = 2000


def exact_likelihood(history: History, prior: Prior) -> mpq:
    """Return H as a fraction, or raise `NoExactForm`."""
    constant, multiple = _parts(history, prior)
    if multiple:
        raise NoExactForm("the household's likelihood holds ln 2, so it is not a fraction")
    return constant


def symbolic_likelihood(history: History, prior: Prior) -> Any:
    """Return H in sympy, or raise `NoExactForm`."""
    import sympy

    constant, multiple = map(sympy_rational, _parts(history, prior))
    return constant + multiple * sympy.log(2)


def exact_log_likelihood(tally: Mapping[History, int]) -> mpq:
    """Return the log likelihood of no occasions, or raise `NoExactForm`."""
    if any(history.rows or history.blanks for history in tally):
        raise NoExactForm("the log likelihood is not known to be a fraction")
    return mpq(0)


def symbolic_log_likelihood(
    tally: Mapping[History, int], populations: Sequence[tuple[mpq, Prior]]
) -> Any:
    """Return Σ ln H in sympy, or raise `NoExactForm`."""
    import sympy

    if len(populations) > 1 and any(history.rows for history in tally):
        raise NoExactForm("no exact form is known for the log likelihood of a shared mixture")
    prior = populations[0][1]
    return sympy.Add(*(n * sympy.log(symbolic_likelihood(h, prior)) for h, n in tally.items()))


def _parts(history: History, prior: Prior) -> tuple[mpq, mpq]:
    """Return (p, q) with H = p + q ln 2."""
    if all(map(prior._ignores, history.rows)):
        return mpq(1, 2 ** (history.occasions + history.blanks)), mpq(0)
    rate, m = _whole_rate(history, prior), history.occasions
    k = rate - 1 + int(sum(history.tilt) / sum(history.rows[0]))
    # With w = 1 + e^(-x·β), H is rate times the integral of (w - 1)^k / w^m from 1 to 2.
    front = mpq(rate, 2**history.blanks)
    terms = {j - m + 1: front * comb(k, j) * (-1) ** (k - j) for j in range(k + 1)}
    constant = sum(
        (c * (mpq(2) ** power - 1) / power for power, c in terms.items() if power), mpq(0)
    )
    return constant, terms.get(0, mpq(0))


def _whole_rate(history: History, prior: Prior) -> int:
    """Return the rate of x·β, if x is the only row and x·β is exponential with a whole rate."""
    if len(history.rows) == prior._component_count() == 1:
        [row], [component] = history.rows, prior._components()
        axes = [axis for axis in component.axes if dot(row, axis.loading)]
        is_simple = len(axes) == 1 and not component.couplings and not dot(row, component.shift)
        if is_simple and axes[0].shape == axes[0].power == 1:
            rate = 1 / dot(row, axes[0].loading)
            if rate.denominator == 1 and rate + history.occasions <= _MOST_TERMS:
                return int(rate)
    raise NoExactForm("no exact form is known for this household's likelihood")
