"""The posterior for groups of different sizes, from the sums of ratio_sums.py."""

from functools import partial

from flint import arb
from gmpy2 import mpq

from ..integrate.inversion import tail_quantile
from ..number import Account, Certified, certify, certify_each, enclose, to_arb, working_precision
from ..number.inputs import show
from .design import Design
from .groups import Groups
from .ratio_sums import BOUND, Part, integral, spare_bits, typical_ratio, weights_and_pulls

_ACCOUNT = Account("quadrature", BOUND)
_QUANTILE = Account("quadrature", "two points at which the distribution function is enclosed")
_ZERO = mpq(0)


class Unbalanced:
    """The law of the ratio t, and what follows from it. `Balanced` has the same members."""

    def __init__(self, design: Design, groups: Groups) -> None:
        self._design, self._sizes = design, groups.sizes
        self.normalizer = self._integral(_ZERO, design.nu / 2)
        self._centre = sum(groups.means) / len(groups.means)
        spread = max(abs(mean - self._centre) for mean in groups.means)
        sizes = [each.size for each in design.classes]
        names = [f"the {part} of a group of {n}" for part in ("weight", "pull") for n in sizes]
        means = certify_each(names, _ACCOUNT, balls=partial(weights_and_pulls, design, spread))
        self._pulls = dict(zip(sizes, means[len(sizes) :], strict=True))
        self.weights = {
            size: certify(name, _ACCOUNT, ball=partial(enclose, mean), within=(0, 1))
            for size, name, mean in zip(sizes, names, means, strict=False)
        }

    def ratio_moment(self, k: mpq) -> Certified:
        """Return E t^k."""
        return self._integral(k, self._design.nu / 2) / self.normalizer if k else Certified(1)

    def variance(self, k: int) -> Certified:
        """Return E σ² t^k, for k = 0 or 1."""
        # Lemma 13.3: E(σ² | t) = Q / (ν - 2).
        nu = self._design.nu
        return self._integral(mpq(k), nu / 2 - 1) / self.normalizer / Certified(nu - 2)

    def estimates(self, means: tuple[mpq, ...]) -> list[Certified]:
        """Return the posterior means of the groups' means, given the observed ones."""
        # Lemma 13.3: E(μ + α_i | t) = θ_i ȳ_i + (1 - θ_i) μ̂, here measured from the centre.
        is_level = not any(each.total for each in self._design.classes)  # then μ̂ is the centre
        estimates = []
        for size, mean in zip(self._sizes, means, strict=True):
            own = (
                self.weights[size] * (mean - self._centre) if mean != self._centre else Certified(0)
            )
            estimates.append((own if is_level else own + self._pulls[size]) + self._centre)
        return estimates

    def ratio_tail(self, x: mpq, is_upper: bool) -> Certified:
        """Return P(t > x) if `is_upper`, and else P(t <= x), for x > 0."""
        name = f"the {'upper' if is_upper else 'lower'} tail of the ratio at {show(x)}"
        ball = partial(_tail_at_rational, self._design, self.normalizer, x, is_upper)
        return certify(name, _ACCOUNT, ball=ball, within=(0, 1))

    def ratio_quantile(self, p: mpq) -> Certified:
        """Return the x with P(t <= x) = p, for 0 < p < 1."""
        ball = partial(_quantile, self._design, self.normalizer, p)
        name = f"the quantile of the ratio at {show(p)}"
        return certify(name, _QUANTILE, ball=ball, within=(0, None))

    def _integral(self, k: mpq, e: mpq) -> Certified:
        ball = partial(integral, self._design, k, e)
        return certify("an integral over the ratio", _ACCOUNT, ball=ball, within=(0, None))


def _tail_at_rational(design: Design, total: Certified, x: mpq, is_upper: bool, bits: int) -> arb:
    with working_precision(bits + spare_bits(design, _ZERO)):
        return _tail(design, total, to_arb(x), is_upper, bits)


def _tail(design: Design, total: Certified, x: arb, is_upper: bool, bits: int) -> arb:
    part = Part(x) if is_upper else Part(1 / x, -1)
    return integral(design, _ZERO, design.nu / 2, bits, part) / enclose(total, bits)


def _quantile(design: Design, total: Certified, p: mpq, bits: int) -> arb:
    """Solve for a u in (0, 1) that tends to 0 in the smaller tail, where it stays accurate."""
    is_upper = 2 * p > 1

    def ratio(u: arb) -> arb:
        return to_arb(typical_ratio(design)) * ((1 - u) / u if is_upper else u / (1 - u))

    def tail(u: arb, _: bool, asked: int) -> arb:
        with working_precision(asked + spare_bits(design, _ZERO)):
            return _tail(design, total, ratio(u), is_upper, asked)

    return ratio(tail_quantile(tail, min(p, 1 - p), bits))
