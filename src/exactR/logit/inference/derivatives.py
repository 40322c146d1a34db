"""The certified gradient and Hessian of the log likelihood (docs/proofs/logit.md)."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import accumulate, chain, combinations_with_replacement, pairwise

import numpy as np
from flint import arb
from gmpy2 import mpq

from ...floats import BALLS, Array
from ...number import Account, Certified, InputError, certify_each, to_arb
from ...number.resources import request
from ..data.history import History, check_width
from ..data.panel import Households, Panel, as_panel
from ..marginal.likelihood import is_nearly_certain, other_outcomes
from ..marginal.planner import PLANNER, LikelihoodTask, Plan
from ..priors.base import Prior, check_prior
from . import jets
from .family import Part, PriorFamily, Tree, filled, slots
from .jets import Key

_MOST_PARAMETERS = 200  # for a Hessian
_ACCOUNT = Account(
    "derivatives", "the likelihood's own bound and Cauchy's estimate (docs/proofs/logit.md)"
)


def gradient(households: Households, prior: Prior, method: str = "auto") -> list[Certified]:
    """Return the log likelihood's derivatives in the prior's parameters.

    Parameters
    ----------
    households
        Pairs ``(y, x)``, a `Panel` or a frame.
    prior
        Any prior that has `parameters`.
    method
        "auto", "counts" or "quadrature".

    Returns
    -------
    A derivative for each of ``prior.parameters()``: for a `Gamma` the scales, then the shapes.

    Raises
    ------
    InputError
        If the prior is, or holds, a `Freund`, an `ArnoldStrauss` or a `Custom`.

    References
    ----------
    Miller, Bradlow and Dayaratna (2005), appendix D.

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> gradient([([0], [1])], Gamma(scale=1, shape=1))[0].digits(10)  # π² / (12 ln 2) - 1
    '0.1865691104'
    """
    return Derivatives(as_panel(households, prior=prior), prior, method).gradient()


def hessian(households: Households, prior: Prior, method: str = "auto") -> list[list[Certified]]:
    """Return the log likelihood's second derivatives.

    Parameters
    ----------
    households, prior, method
        As for `gradient`.

    Returns
    -------
    The symmetric matrix, in the order of `gradient`.

    Raises
    ------
    InputError
        If the prior has no `parameters`, or more than 200.

    Examples
    --------
    >>> from exactR.logit import Gamma
    >>> hessian([([0], [1])], Gamma(scale=1, shape=1))[0][0] < 0
    True
    """
    return Derivatives(as_panel(households, prior=prior), prior, method).hessian()


class Derivatives:
    """The derivatives of one panel's log likelihood at one prior."""

    def __init__(self, panel: Panel, prior: Prior, method: str) -> None:
        check_width(panel.attributes, check_prior(prior).attributes, "households")
        self._method, self._tally = PLANNER.checked(method), panel._tally
        with request():
            self._tree = Tree(PriorFamily(prior), list(panel._tally))
        self._numbers = range(len(self._tree.family.values))

    def gradient(self) -> list[Certified]:
        """Return the first derivatives."""
        found, zero = self._certified(1), Certified(0)
        return [found.get((j,), zero) for j in self._numbers]

    def hessian(self) -> list[list[Certified]]:
        """Return the second derivatives."""
        check_hessian_size(len(self._numbers))
        found, zero = self._certified(2), Certified(0)
        rows = ([(min(j, k), max(j, k)) for k in self._numbers] for j in self._numbers)
        return [[found.get(key, zero) for key in row] for row in rows]

    def _certified(self, order: int) -> dict[Key, Certified]:
        """Return the derivatives that are not plainly zero."""
        family, groups = self._tree.family, [slots(p.template) for p in self._tree.members]
        if groups and len(family.templates) > 1:  # a mixture ties all its parameters together
            weights = {j for j in self._numbers if family.parameters[j].kind == "weight"}
            groups = [weights.union(*groups)]
        each = (combinations_with_replacement(sorted(group), order) for group in groups)
        keys = list(dict.fromkeys(chain(*each)))
        names = ["derivative of the log likelihood"] * len(keys)
        values = certify_each(names, _ACCOUNT, balls=partial(self._balls, keys, order))
        return dict(zip(keys, values, strict=True))

    def _balls(self, keys: Sequence[Key], order: int, bits: int) -> list[arb]:
        tree, times = self._tree, np.array([list(self._tally.values())], object)
        others = []
        if is_nearly_certain(self._tally, tree.family.prior):
            others = list(map(other_outcomes, self._tally))
            tree = Tree(tree.family, list(chain(*others)))

        def total(jet: jets.Jet) -> jets.Jet:
            jet = _complement(jet, list(map(len, others)), order) if others else jet
            return {key: times @ np.broadcast_to(x, times.shape[1]) for key, x in jet.items()}

        parts = _part_jets(tree, self._method, order, bits)
        jet = jets.panel_jet(tree, parts, BALLS.from_rationals(tree.family.values), total, order)
        return [arb(jet[key][0]) for key in keys]


def check_hessian_size(parameters: int) -> None:
    """Refuse a Hessian that is too large to hold."""
    if parameters > _MOST_PARAMETERS:
        raise InputError(
            f"prior must have at most {_MOST_PARAMETERS} parameters for a Hessian, "
            f"not {parameters:,}"
        )


def _part_jets(tree: Tree, method: str, order: int, bits: int) -> dict[Part, jets.Jet]:
    exact, tasks, pending = tree.family.values, [], []
    for part, members in tree.members.items():
        scores = jets.ScorePolynomials(part.template, BALLS.from_rationals(exact), order)
        entries = list(dict.fromkeys(entry for entry, _ in scores.wanted))
        sums = {
            places: [_differentiated(history, places) for history in members]
            for places in {places for _, places in scores.wanted}
        }
        histories = list(dict.fromkeys(h for each in sums.values() for h in chain(*each)))
        tasks.append(LikelihoodTask(histories, filled(part.template, exact), bits, entries))
        pending.append((part, scores, sums, entries))

    found = Plan(tasks, method).run("the derivatives of the log likelihood")
    parts = {}
    for (part, scores, sums, entries), known in zip(pending, found, strict=True):
        means = {(w, D): _combined(sums[D], known, entries.index(w)) for w, D in scores.wanted}
        parts[part] = scores.jet(means)
    return parts


def _differentiated(history: History, places: Sequence[int]) -> Mapping[History, mpq]:
    """Write the likelihood's derivative in these β_p as a sum of multiples of likelihoods."""
    if not places:
        return {history: mpq(1)}
    p, terms = places[0], Counter[History]()
    # Lemma 14.11: D_p L = -Y_p L + Σ_g m_g x_gp L_g, where L_g has one more y = 1 at row g.
    for inner, weight in _differentiated(history, places[1:]).items():
        terms[inner] -= weight * inner.tilt[p]
        for g, (row, m) in enumerate(zip(inner.rows, inner.repeats, strict=True)):
            repeats = (*inner.repeats[:g], m + 1, *inner.repeats[g + 1 :])
            tilt = tuple(a + b for a, b in zip(inner.tilt, row, strict=True))
            terms[History(inner.rows, repeats, tilt, 0)] += weight * m * row[p]
    return {history: weight for history, weight in terms.items() if weight}


def _combined(
    sums: Iterable[Mapping[History, mpq]], known: Mapping[History, list[arb]], column: int
) -> Array:
    terms = ((to_arb(weight) * known[h][column] for h, weight in each.items()) for each in sums)
    return BALLS.from_balls(sum(each, arb(0)) for each in terms)


def _complement(jet: jets.Jet, lengths: Sequence[int], order: int) -> jets.Jet:
    """Return the jet of ln(1 - Σ H), for runs of these lengths."""
    ends = [0, *accumulate(lengths)]
    sums = {
        key: -BALLS.from_balls(sum(x[a:b], arb(0)) for a, b in pairwise(ends))
        for key, x in jets.exp(jet, order).items()
    }
    return jets.log(sums | {(): 1 + sums[()]}, order)
