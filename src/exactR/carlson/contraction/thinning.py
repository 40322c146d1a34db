"""Large counts need only every s-th term, as the trapezoid rule needs only every s-th point."""

import math
from typing import NamedTuple

from flint import arb

from ..network import Network
from .shapes import Limits, Sizes, members


class Thinning(NamedTuple):
    """The counts on the edges of these columns are kept only at one remainder modulo `stride`.

    Each column comes with its number of edges, and a lower bound on c p p′ for the shares p of its
    largest edge and p′ of any other.
    """

    stride: int = 1
    columns: tuple[tuple[int, int, int], ...] = ()

    @property
    def factor(self) -> int:
        """The number of terms that each kept term stands for."""
        return int(self.stride ** sum(edges - 1 for _, edges, _ in self.columns))

    def error(self) -> arb:
        """Bound the relative change of the integrand, where no share is below its limit."""
        gap = 2 * (arb(1) / self.stride).sin_pi() ** 2
        # Lemma 8.12: ε = Π_j (1 + s^(m-1) exp(-c p p′ (1 - cos(2π/s)))) - 1, for m edges.
        terms = (self.stride ** (m - 1) * (-spread * gap).exp() for _, m, spread in self.columns)
        return sum((term.log1p() for term in terms), arb(0)).expm1()

    def sizes(self, network: Network, limits: Limits) -> Sizes:
        """Return the network's sizes under these limits, and thinned."""
        return Sizes(network, limits, self.stride, [j for j, _, _ in self.columns])


def plan_thinning(network: Network, limits: Limits, bits: int) -> Thinning:
    """Choose the stride that leaves the fewest terms, with an error of about 2^-bits."""
    depth = (bits + 4) * math.log(2) + math.log(len(network.counts) + 1)
    allowed = []
    for j, edges in Sizes(network).column_edges.items():
        if (count := network.counts[j]) > 4 * depth:
            lows = [max(limits(1 << k)[0] - 1, 0) for k in members(edges)]
            spread = min(lows) * max(lows) // count
            needed = depth + (len(lows) - 1) * math.log(spread + 2) / 2
            if 2 * spread > needed:
                stride = int(math.pi / math.asin(math.sqrt(needed / spread / 2)))
                allowed.append((stride, (j, len(lows), spread)))
    options = (
        Thinning(stride, tuple(column for most, column in allowed if most >= stride))
        for stride in sorted({stride for stride, _ in allowed})
    )
    return max(options, key=lambda option: option.factor, default=Thinning())
