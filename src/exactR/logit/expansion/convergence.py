"""Whether the paper's series converges, for a household, a prior and a way to cut it."""

import math
from typing import Any

from ..data.history import History, Row, dot
from ..priors.base import Prior


def convergence(history: History, prior: Prior, cut: str) -> tuple[bool | None, str]:
    """Compare the decay of the transform with the growth of the counts (docs/proofs/logit.md)."""
    if not history.rows:
        return True, "the series has one term, and is exact"
    if prior._has_symbols:
        return None, "convergence is not assured: the prior holds symbols"
    if not 0 < prior._component_count() <= 10_000:
        return None, "convergence is not assured: how this prior's transform decays is not known"
    decays, count = [_decay(prior, row) for row in history.rows], history.occasions
    # Lemma 14.13: the decay d that each cut needs, and the two ways to diverge.
    needed = {"index": 0, "total": count - 1, "sums": count}[cut]
    if min(decays) > needed:
        return True, f"the series converges: the prior damps it faster than order^-{needed}"
    jointly = _decay(prior, tuple(map(sum, zip(*history.rows, strict=True))))
    if cut == "total" and (
        jointly <= count - 1
        or any(d <= m - 1 for d, m in zip(decays, history.repeats, strict=True))
    ):
        return False, "the series diverges: its terms outgrow what the prior can damp"
    return None, f"convergence is not assured: that needs a decay faster than order^-{needed}"


def _decay(prior: Prior, row: Row) -> Any:
    """Return the d for which E e^(-R row·β) falls as R^-d; infinite if it falls faster."""
    decays = []
    for component in prior._components():
        axes = [axis for axis in component.axes if dot(row, axis.loading)]
        is_fast = dot(row, component.shift) or any(axis.power < 0 for axis in axes)
        decays.append(math.inf if is_fast else sum(axis.shape * axis.power for axis in axes))
    return min(decays)
