"""What the lattice rule asks of its integrands."""

from collections.abc import Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...floats.arithmetic import Arithmetic, Array
from ...floats.double_words import Doubles

Indices: TypeAlias = NDArray[np.intp]

MOST_DIMENSIONS = 7  # tuned: each further axis takes about ten times the nodes


class Peaks(Protocol):
    """A batch of `count` integrands on all of R^`dimension`, each with `weights` versions.

    A version is the integrand times a positive weight, such as a moment's. Below, f is any one
    version, so each bound must hold for them all, and their integrals should be of like size.
    Every f is positive, and should be near its highest at the origin, and about 1 there.

    Points come as arrays [axis, n], and `which[n]` names the integrand of each. The bounds are
    floats that allow for their own rounding (see `padded`); NaN and infinity mean that there is
    no bound.
    """

    count: int
    dimension: int
    weights: int
    plane_seconds: float  # an estimate of the time of `plane` for one box

    def log_growth(self, which: Indices, y: Doubles) -> Doubles:
        """Bound ln K(y), where |f(v + ity)| <= K(y) f(v) for all real v and |t| <= 1.

        f must be analytic there. It is enough that ∫ |f(v + iy)| dv <= K(y) ∫ f, if f also falls
        exponentially in v, uniformly in t.
        """

    def cone(self) -> tuple[Doubles, Doubles]:
        """Return for each integrand a height and a rate > 0, with ln f <= height - rate max |v_i|.

        It may be very crude: the work grows only with the logarithm of height / rate.
        """

    def plane(self, which: Indices, centre: Doubles, radius: Doubles) -> tuple[Doubles, Doubles]:
        """Return a level and a slope, with ln f <= level + slope · (v - centre) on each box.

        The box is |v_i - centre_i| <= radius_i, and may lie as far out as the cone reaches; a
        box with no bound is halved down to its blocks. For a concave ln f any tangent plane
        serves, and the one at the centre is best. At radius 0 the level should be about ln f.
        """

    def rounding(self, floats: Arithmetic, which: Indices, reach: Doubles) -> Doubles:
        """Bound the relative error of `block_sums` in these floats, on blocks with |v_i| <= reach.

        Each node's term may err by an absolute e^-300 besides, and is below e^300.
        """

    def block_sums(self, numbers: Arithmetic, which: Indices, axes: Sequence[Array]) -> Array:
        """Return the sum of f over each block of nodes, as an array [version, block].

        axes[i] holds the exact v_i, laid along place i of an array whose last place is the block.
        The numbers are `QUICK_DOUBLES`, `DOUBLE_WORDS` or `BALLS`.
        """

    def node_seconds(self, numbers: Arithmetic) -> float:
        """Estimate the time of `block_sums` for one node, at the working precision."""
