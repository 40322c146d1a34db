"""The log likelihood's derivatives by forward automatic differentiation, in balls or in floats.

Each derivative of a part's likelihood E L is E[P L], for a polynomial P in R_i = Y_i / n_i, in
ln R_i, and in the derivatives D_p of L in β_p. Jets carry these up the tree of parts.

A jet maps () to values, (j,) to their derivatives in parameter j, and (j, k) to second derivatives.
What it leaves out is exactly zero. Each array has an entry for each household.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, combinations_with_replacement
from typing import Any

import numpy as np
from flint import arb

from ...floats import Array
from ..data.history import support
from ..marginal.weightings import Entry, Weighting
from ..priors.latent import Axis, Component
from .family import Branch, Part, Share, Slot, Tree

Key = tuple[int, ...]  # the parameters of a derivative, in rising order; none for the value
Jet = dict[Key, Array]
Mean = tuple[Entry, tuple[int, ...]]  # E[w D L]: the weightings w, and the attributes of D
Monomial = tuple[tuple[str, int], ...]  # of "R" and "ln" with an axis, and "D" with an attribute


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


class ScorePolynomials:
    """The polynomials P of a part, for its value and its derivatives up to an order of 1 or 2.

    `wanted` lists the means of their monomials, from which `jet` follows.
    """

    def __init__(self, template: Component, values: Array, order: int) -> None:
        terms = [term for i, axis in enumerate(template.axes) for term in _axis(i, axis, values)]
        terms += [((entry,), _variable("D", p)) for p, entry in enumerate(template.shift)]
        found: dict[Key, Polynomial] = defaultdict(Polynomial, {(): Polynomial({(): 1})})
        for entries, polynomial in terms:
            if len(entries) <= order and all(isinstance(entry, Slot) for entry in entries):
                found[tuple(sorted(entry.number for entry in entries))] += polynomial
        for key, product in _squares(found, order).items():
            found[key] += product  # Lemma 14.11: P_jk = S_j S_k + ∂_k S_j.
        self._order = order
        self._terms = {
            key: {_mean(m, len(template.axes)): c for m, c in polynomial.terms.items()}
            for key, polynomial in found.items()
        }
        self.wanted = list(dict.fromkeys(chain(*self._terms.values())))

    def jet(self, means: Mapping[Mean, Array]) -> Jet:
        """Return the jet of ln E L."""
        jet = {key: sum(means[m] * c for m, c in each.items()) for key, each in self._terms.items()}
        return log(jet, self._order)


def _mean(monomial: Monomial, axes: int) -> Mean:
    entry = (Weighting(monomial.count(("R", i)), monomial.count(("ln", i))) for i in range(axes))
    return tuple(entry), tuple(p for kind, p in monomial if kind == "D")


def _axis(i: int, axis: Axis, values: Array) -> Iterator[tuple[tuple[Any, ...], Polynomial]]:
    """Yield the first and second derivatives of one axis's log density, and its loadings' S_j."""
    shape, power = axis.shape, axis.power
    n = values[shape.number]
    a = values[power.number] if isinstance(power, Slot) else 1
    log_n, digamma, trigamma = _log_and_polygammas(n)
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


def _log_and_polygammas(n: Any) -> tuple[Any, Any, Any]:
    """Return ln n, ψ(n) and ψ'(n), for a ball or a float."""
    if isinstance(n, arb):
        return n.log(), n.digamma(), arb(2).zeta(n)
    from scipy.special import digamma, zeta

    return math.log(n), digamma(n), zeta(2, n)


def _variable(kind: str, index: int) -> Polynomial:
    return Polynomial({((kind, index),): 1})


def _terms(value: Any) -> Any:
    return value.terms.items() if isinstance(value, Polynomial) else [((), value)]


def panel_jet(
    tree: Tree, parts: Mapping[Part, Jet], values: Array, total: Callable[[Jet], Jet], order: int
) -> Jet:
    """Return the jet of the log likelihood; `total` adds up that of ln H over the households."""

    def of_branch(branch: Branch) -> Jet:
        jet: Jet = {(): np.zeros(tree.size, values.dtype)}
        for part, pairs in tree.uses[branch.template].items():
            households, members = np.transpose(pairs)
            for key, derivatives in parts[part].items():
                if key not in jet:
                    jet[key] = np.zeros(tree.size, values.dtype)
                jet[key][households] += derivatives[members]
        return _sum([jet, *(_log_share(share, values, order) for share in branch.shares)])

    populations = []
    for shares, branches in tree.family.populations:
        households = total(_mixture(list(map(of_branch, branches)), order))
        populations.append(_sum([households, *(_log_share(s, values, order) for s in shares)]))
    return _mixture(populations, order)


def log(jet: Jet, order: int) -> Jet:
    """Return the jet of the logarithm."""
    value = jet[()]
    logged = {key: jet[key] / value if key else np.log(value) for key in jet}
    return _sum([logged, {key: -square for key, square in _squares(logged, order).items()}])


def exp(jet: Jet, order: int) -> Jet:
    """Return the jet of the exponential."""
    value, over_value = np.exp(jet[()]), _sum([jet, _squares(jet, order)])
    return {key: x * value if key else value for key, x in over_value.items()}


def _squares(jet: Jet, order: int) -> Jet:
    firsts = sorted(key for key in jet if len(key) == 1) if order == 2 else []
    return {j + k: jet[j] * jet[k] for j, k in combinations_with_replacement(firsts, 2)}


def _sum(jets: Iterable[Jet]) -> Jet:
    total: Jet = {}
    for jet in jets:
        for key, value in jet.items():
            total[key] = total[key] + value if key in total else value
    return total


def _mixture(jets: Sequence[Jet], order: int) -> Jet:
    """Return the jet of ln Σ e^f. Floats need the largest f taken out."""
    if len(jets) == 1:
        return jets[0]
    top = np.max([jet[()] for jet in jets], axis=0)
    whole = _sum(exp(_sum([jet, {(): -top}]), order) for jet in jets)
    return _sum([log(whole, order), {(): top}])


def _log_share(share: Share, values: Array, order: int) -> Jet:
    slopes: Jet = {(j,): -1 if share.is_rest else 1 for j in share.numbers}
    return log({(): share.at(values), **slopes}, order)
