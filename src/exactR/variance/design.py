"""The groups' sizes and sums and the two priors: all that the posterior depends on."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from gmpy2 import mpq

from ..algebra.gamma_product import GammaProduct
from ..algebra.gamma_values import closed_value
from ..files import read_groups, read_table
from ..number import Certified, InputError
from ..number.inputs import MAX_ENTRIES, non_negative, plain_lists, rational, show, vector
from ..number.types import Number


class SizeClass(NamedTuple):
    """The groups of one size. Their means are measured from the plain average of all the means."""

    size: int
    groups: int
    total: mpq
    squares: mpq


class Priors(NamedTuple):
    """σ² ~ c0 / χ²(lam) and σα² ~ c_alpha / χ²(lam_alpha)."""

    lam: mpq
    c0: mpq
    lam_alpha: mpq
    c_alpha: mpq


class Design(NamedTuple):
    """The data by size of group, with the priors. The symbols are those of Lemma 13.3."""

    classes: tuple[SizeClass, ...]
    ssw: mpq
    priors: Priors

    @property
    def I(self) -> int:  # noqa: E743
        """The number of groups."""
        return sum(each.groups for each in self.classes)

    @property
    def N(self) -> int:
        """The number of observations."""
        return sum(each.groups * each.size for each in self.classes)

    @property
    def ssb(self) -> mpq:
        """The sum of squares between groups."""
        total = sum(each.size * each.total for each in self.classes)
        return sum(each.size * each.squares for each in self.classes) - total**2 / self.N

    @property
    def c(self) -> mpq:
        """The limit of Q(t) as t grows."""
        return self.ssw + self.priors.c0

    @property
    def nu(self) -> mpq:
        """The degrees of freedom of σ² given t."""
        return self.N - 1 + self.priors.lam + self.priors.lam_alpha

    @property
    def rise(self) -> mpq:
        """The power at which the density of ln t rises from t = 0."""
        return (self.N - 1 + self.priors.lam) / 2

    @property
    def decay(self) -> mpq:
        """The power d at which the density of ln t falls at infinity."""
        return (self.I - 1 + self.priors.lam_alpha) / 2

    def kernel(self, t: mpq) -> Certified:
        """Return the density of t >= 0, times its normalizing integral Z."""
        # Lemma 13.3: it is t^(-λα/2 - 1) (Π w / Σ w)^(1/2) Q^(-ν/2), with w = n / (1 + n t).
        product, weight, first, second = GammaProduct(), mpq(0), mpq(0), mpq(0)
        for size, groups, total, squares in self.classes:
            w = size / (1 + size * t)
            product.times_power(w, mpq(groups, 2))
            weight, first, second = weight + groups * w, first + total * w, second + squares * w
        product.times_power(weight, mpq(-1, 2))
        t_times_Q = self.priors.c_alpha + t * (self.c + second - first**2 / weight)
        product.times_power(t_times_Q, -self.nu / 2)
        product.times_power(t, self.rise - 1)
        return closed_value("the density of the ratio", product)

    def evidence_over_integral(self) -> Certified:
        """Return the marginal likelihood over Z."""
        # Lemma 13.3: it is k0 kα (2π)^(-(N-1)/2) 2^(ν/2) Γ(ν/2) Π n^(-1/2).
        lam, c0, lam_alpha, c_alpha = self.priors
        product = GammaProduct()
        product.times_gamma(self.nu / 2)
        product.times_gamma(mpq(1, 2), 1 - self.N)
        product.times_power(mpq(2), (lam + lam_alpha) / 2)
        for each in self.classes:
            product.times_power(mpq(each.size), mpq(-each.groups, 2))
        for freedom, scale in ((lam, c0), (lam_alpha, c_alpha)):
            if freedom and scale:  # else the prior is improper, and has no constant
                product.times_power(scale / 2, freedom / 2)
                product.times_gamma(freedom / 2, -1)
        return closed_value("the constant of the marginal likelihood", product)


def checked_design(classes: tuple[SizeClass, ...], ssw: mpq, *given: Number | None) -> Design:
    """Return the design with the four parameters of `Priors`, if the posterior is proper."""
    if given[2] is None or given[3] is None:
        raise InputError(
            "lam_alpha and c_alpha must be given: the prior on the variance between groups "
            "sways the result, so it has no default. VariancePrior chooses them from a belief"
        )
    design = Design(classes, ssw, Priors(*map(non_negative, given, Priors._fields)))
    if design.priors.c_alpha == 0:
        raise InputError(
            "c_alpha must be positive: with 0 the posterior is improper, with infinite mass "
            "where the variance between groups is near 0"
        )
    if design.c == 0:
        raise InputError(
            "c0 must be positive when ssw is 0: otherwise the posterior is improper, with "
            "infinite mass where the variance within groups is near 0"
        )
    return design


class Groups(NamedTuple):
    """Each group's label, size and mean, and the sum of squares within them all."""

    labels: tuple[str, ...]
    sizes: tuple[int, ...]
    means: tuple[mpq, ...]
    ssw: mpq

    def classes(self) -> tuple[SizeClass, ...]:
        """Return the groups by their size, the smallest first."""
        centre, members = sum(self.means) / len(self.means), defaultdict(list)
        for size, mean in zip(self.sizes, self.means, strict=True):
            members[size].append(mean - centre)
        return tuple(
            SizeClass(size, len(means), sum(means), sum(mean * mean for mean in means))
            for size, means in sorted(members.items())
        )


def read_frame(
    frame: Any, group: str | None, value: str | None, wide: bool | None
) -> dict[Any, Any]:
    """Return a table's groups. A refusal names keyword arguments, not the command's options."""
    try:
        found = read_groups(read_table(frame), group, value, wide)
    except InputError as error:
        message = re.sub(r"--(group|value)\b", r"\1=", str(error)).replace("--wide", "wide=True")
        raise InputError(message) from None
    if wide is None and found.group is None:  # the columns were taken as groups unasked
        for column, numbers in found.observations.items():
            codes = set(numbers)
            if 4 <= 2 * len(codes) <= len(numbers) + 1 and all(q.denominator == 1 for q in codes):
                raise InputError(
                    f"the column {show(column)} repeats whole numbers, so it could name the "
                    "groups. Give group= if it does, or wide=True if each column is a group"
                )
    return found.observations


def summarise(groups: Any) -> Groups:
    """Return the summary of a list of groups, or of a mapping from labels to groups."""
    if not isinstance(groups, Mapping):
        groups = dict(enumerate(vector(plain_lists(groups), "groups", lambda row, _: row)))
    if len(groups) < 2:
        raise InputError(f"groups must hold at least 2 groups, not {len(groups)}")
    sizes, means, ssw, seen = [], [], mpq(0), 0
    for label, row in groups.items():
        name = f"groups[{show(label)}]"
        values = vector(row, name, rational)
        if not values:
            raise InputError(f"{name} is empty")
        seen += len(values)
        if seen > MAX_ENTRIES:
            raise InputError(f"groups is too large: the limit is {MAX_ENTRIES:,} observations")
        sizes.append(len(values))
        means.append(sum(values) / len(values))
        ssw += sum(value * value for value in values) - len(values) * means[-1] ** 2
    labels = tuple(label if isinstance(label, str) else show(label) for label in groups)
    return Groups(labels, tuple(sizes), tuple(means), ssw)
