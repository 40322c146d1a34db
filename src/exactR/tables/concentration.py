"""The posterior of the concentration τ in the pooled model (docs/proofs/tables.md)."""

import math
from collections.abc import Callable
from functools import partial

from flint import arb, arb_poly
from gmpy2 import mpq

from ..files.sheets import Sheet, Tabular
from ..integrate.inversion import tail_quantile
from ..integrate.trapezoid import geometric_tail, power_product_rule, sum_outward
from ..number import Account, Certified, Cost, InputError, certify, enclose, to_arb
from ..number.arrays import broadcast
from ..number.costs import slowdown
from ..number.inputs import non_negative, positive, probability, rational, show
from ..number.resources import size_as_float
from ..number.types import Number
from .counts import row_totals
from .hierarchy import BOUND, Hierarchy, node_products, numerator_cost
from .weights import Weights

_ACCOUNT = Account("quadrature", BOUND)
_TAILS_PER_QUANTILE = 12  # tuned


class Concentration(Tabular):
    """The posterior of τ, from `Pooled.concentration`. A large τ makes the areas alike."""

    def __init__(self, model: Hierarchy) -> None:
        self._model = model

    def moment(self, k: Number) -> Certified:
        """Return the mean of τ^k.

        Parameters
        ----------
        k
            Any number. Data never rule out a huge τ, so the mean is infinite from k = ν/2 on;
            k must also be above -ν/2.
        """
        power, limit = rational(k, "k"), self._model.workspace.nu / 2
        if not abs(power) < limit:
            raise InputError(
                f"k must lie strictly between ±ν/2 = ±{show(limit)}, since the mean of τ^k is "
                f"infinite from ν/2 on; it is {show(power)}. Ask for a quantile."
            )
        return self._model.concentration_moment(power) if power else Certified(1)

    @broadcast("x")
    def density(self, x: Number) -> Certified:
        """Return the density of τ.

        Parameters
        ----------
        x
            A positive number, or an array of them.
        """
        ball = partial(_density, self._model, positive(x, "x"))
        return certify("the density of τ", _ACCOUNT, ball=ball, within=(0, None))

    @broadcast("x")
    def cdf(self, x: Number) -> Certified:
        """Return P(τ <= x).

        Parameters
        ----------
        x
            A number that is not negative, or an array of them.
        """
        end = non_negative(x, "x")
        ball = partial(_cdf, self._model, end)
        return certify("the cdf of τ", _ACCOUNT, ball=ball, within=(0, 1)) if end else Certified(0)

    @broadcast("p")
    def quantile(self, p: Number) -> Certified:
        """Return the x with P(τ <= x) = p.

        Parameters
        ----------
        p
            A probability below 1, or an array of them.
        """
        level = probability(p, "p")
        if level == 1:
            raise InputError("p must be below 1, since τ has no upper limit")
        ball = partial(_quantile, self._model, level)
        return certify("the quantile of τ", _ACCOUNT, ball=ball) if level else Certified(0)

    def _title(self) -> str:
        return f"The posterior of τ for the {self._model.name}"

    def _sheet(self) -> Sheet:
        levels = ("0.025", "0.5", "0.975")
        return Sheet(["p", "quantile"], [[float(p), self.quantile(p)] for p in levels])


class _Posterior:
    """The density of v = ln τ and its tails, at the working precision."""

    def __init__(self, model: Hierarchy, bits: int) -> None:
        first, coefficients = model.workspace.numerators.polynomial(
            model.counts, model.k, model.counts
        )
        self._first, self._polynomial = first, arb_poly(coefficients)
        self._weights = Weights(row_totals(model.counts), model.workspace.nu)
        self._scale = self._weights.prior_constant() / enclose(model.evidence, bits)

    def density(self, tau: arb) -> arb:
        return self._polynomial(tau) * tau**self._first * self._weights.at(tau) * self._scale

    def tail(self, x: arb, is_upper: bool, bits: int) -> arb:
        """Return P(τ > x) or P(τ <= x), over τ = x (1 + e^-u)^(±1) for all real u."""
        sign, weights = 1 if is_upper else -1, self._weights
        # Lemma 16.5: the negative exponents sum to at most M = N + ν + 1.
        mass = weights.highest + weights.nu + 1
        rule = power_product_rule(mass, bits)

        def place(k: int) -> tuple[arb, arb]:
            growth = (k * rule.step).exp()
            return x * (1 + 1 / growth) ** sign, 1 / (1 + growth)  # τ, and |dv/du|

        def term(k: int) -> arb:
            tau, stretch = place(k)
            return self.density(tau) * stretch

        def rest(k: int, direction: int, last: arb) -> arb | None:
            (tau, stretch), (before, _) = place(k), place(k + 1)
            if direction > 0:
                # Lemma 16.5: towards x, ln f falls at a rate of at least 1 - M |dv/du|.
                return geometric_tail(last, 1 - to_arb(mass) * stretch, rule.step)
            # Lemma 16.5: away from x, at least at (σ + 1) |dv/du| - 1, where σ is its rate in v.
            fall = (weights.at(before) / weights.at(tau)).log() / abs((before / tau).log())
            rate = fall - weights.highest if is_upper else fall + self._first
            return geometric_tail(last, (rate + 1) * stretch - 1, rule.step)

        return rule.integral(sum_outward(term, rest, bits))


def _enclosed(model: Hierarchy, bits: int, tails: int, ask: Callable[[_Posterior], arb]) -> arb:
    totals, nu = row_totals(model.counts), model.workspace.nu
    size = min(size_as_float(sum(totals) + nu), 1e150)
    reach = bits * (1 + size_as_float(2 / nu)) + 4 * math.log(2 + size)
    nodes = reach * (bits / 25 + math.sqrt(size * bits) / 12)
    products = nodes * (node_products(totals, bits) + min(size_as_float(sum(totals)), 1e150) / 4)
    seconds, memory = numerator_cost(totals, bits)
    cost = Cost(seconds + (tails and tails * products * 2e-7 * slowdown(bits, 700)), memory)
    with model.workspace.precision(totals, bits + 32, cost):
        return ask(_Posterior(model, bits + 16))


def _density(model: Hierarchy, x: mpq, bits: int) -> arb:
    return _enclosed(model, bits, 0, lambda law: law.density(to_arb(x)) / to_arb(x))


def _cdf(model: Hierarchy, x: mpq, bits: int) -> arb:
    return _enclosed(model, bits, 1, lambda law: law.tail(to_arb(x), False, bits))


def _quantile(model: Hierarchy, p: mpq, bits: int) -> arb:
    def search(law: _Posterior) -> arb:
        def tail(share: arb, is_upper: bool, asked: int) -> arb:  # the share is τ / (1 + τ)
            return law.tail(share / (1 - share), is_upper, asked)

        near = tail_quantile(tail, p, 0)  # a few bits are cheap, and spare most of the search
        share = tail_quantile(tail, p, bits, float(near))
        return 1 / (1 / share - 1)

    return _enclosed(model, bits, _TAILS_PER_QUANTILE, search)
