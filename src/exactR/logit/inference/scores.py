"""The derivatives of a part's likelihood, as polynomials whose means are to be taken.

Each derivative of E L is E[P L], for a polynomial P in R_i = Y_i / n_i, in ln R_i, and in the
derivatives D_p of L in β_p. The coefficients may be balls or floats.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Any

from ..data.history import support
from ..marginal.weightings import Entry, Weighting
from ..priors.latent import Axis, Component
from .family import Slot

Variable = tuple[str, int]  # "R" or "ln" with an axis, or "D" with an attribute
Monomial = tuple[Variable, ...]
Key = tuple[int, ...]  # the parameters of a derivative, in rising order; none for the value
Special = Callable[[Any], tuple[Any, Any, Any]]  # n -> ln n, ψ(n), ψ'(n)


class Polynomial:
    """A sum of coefficients times monomials. A number in an operation must stand on the right."""

    def __init__(self, terms: dict[Monomial, Any] | None = None) -> None:
        self.terms = terms or {}

    def __add__(self, other: Any) -> "Polynomial":
        terms = dict(self.terms)
        for monomial, c in _terms(other):
            terms[monomial] = terms.get(monomial, 0) + c
        return Polynomial(terms)

    def __sub__(self, other: Any) -> "Polynomial":
        return self.__add__(other * -1)

    def __mul__(self, other: Any) -> "Polynomial":
        terms: dict[Monomial, Any] = defaultdict(int)
        for left, a in self.terms.items():
            for right, b in _terms(other):
                terms[tuple(sorted(left + right))] += a * b
        return Polynomial(dict(terms))


def operators(
    template: Component, values: Sequence[Any], special: Special, order: int
) -> dict[Key, Polynomial]:
    """Return the P for the value and for each derivative up to this order, which is 1 or 2."""
    found: dict[Key, Polynomial] = defaultdict(Polynomial)
    terms = [
        term for i, axis in enumerate(template.axes) for term in _axis(i, axis, values, special)
    ]
    terms += [((entry,), _variable("D", p)) for p, entry in enumerate(template.shift)]
    for entries, polynomial in terms:
        if len(entries) <= order and all(isinstance(entry, Slot) for entry in entries):
            found[tuple(sorted(entry.number for entry in entries))] += polynomial
    if order == 2:
        # Lemma 14.11: P_jk = S_j S_k + ∂_k S_j.
        for j, k in combinations_with_replacement(sorted(k for k in found if len(k) == 1), 2):
            found[j + k] += found[j] * found[k]
    return {(): Polynomial({(): 1}), **found}


def meaning(monomial: Monomial, axes: int) -> tuple[Entry, tuple[int, ...]]:
    """Return a monomial's weighting for each axis, and the attributes of its derivatives."""
    entry = (Weighting(monomial.count(("R", i)), monomial.count(("ln", i))) for i in range(axes))
    return tuple(entry), tuple(p for kind, p in monomial if kind == "D")


def _axis(
    i: int, axis: Axis, values: Sequence[Any], special: Special
) -> Iterator[tuple[tuple[Any, ...], Polynomial]]:
    """Yield the first and second derivatives of one axis's log density, and its loadings' S_j."""
    shape, power = axis.shape, axis.power
    n = values[shape.number]
    a = values[power.number] if isinstance(power, Slot) else 1
    log_n, digamma, trigamma = special(n)
    Y, log_Y, one = _variable("R", i) * n, _variable("ln", i) + log_n, Polynomial({(): 1})
    # Lemma 14.11: the table of scores.
    yield (shape,), log_Y - digamma
    yield (shape, shape), one * -trigamma
    places = support(axis.loading)
    if len(places) > 1:
        yield from (((axis.loading[p],), Y * _variable("D", p)) for p in places)
    elif isinstance(scale := axis.loading[places[0]], Slot):
        b = values[scale.number]
        yield (scale,), (Y - n) * (a / b)
        yield (scale, scale), (Y * (1 + a) - n) * (-a / b**2)
        yield (scale, shape), one * (-a / b)
        yield (power,), ((Y - n) * log_Y - 1) * (-1 / a)
        yield (power, power), (Y * log_Y * log_Y + 1) * (-1 / a**2)
        yield (power, shape), log_Y * (1 / a)
        yield (power, scale), (Y * log_Y + Y - n) * (1 / b)


def _variable(kind: str, index: int) -> Polynomial:
    return Polynomial({((kind, index),): 1})


def _terms(value: Any) -> Any:
    return value.terms.items() if isinstance(value, Polynomial) else [((), value)]
