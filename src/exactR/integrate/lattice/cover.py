"""Which blocks of nodes to sum, with a bound on all the nodes left out.

One huge box of nodes is halved again and again, and a part is set aside as soon as a plane above
the integrand's logarithm shows it to be small. So the peak may have any shape.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...floats.double_words import Doubles
from ...number import TooCostly
from .log_bounds import log_totals
from .peaks import Indices, Peaks
from .tree import Boxes, Tree, joined


class Cover(NamedTuple):
    """The blocks to sum. For each integrand: a guess at its sum, and a bound on the other nodes."""

    blocks: Boxes
    shape: Indices
    log_size: Doubles
    log_left_out: Doubles
    stands_for: float = 1.0  # in a sample, how many blocks each one stands for


def cover(peaks: Peaks, step: Doubles, bits: int) -> Cover:
    """Return blocks that leave out under 2^-bits of each integrand's sum over the lattice."""
    with np.errstate(all="ignore"):
        tree = Tree(peaks, step, bits)
        if not tree.shapes:
            raise TooCostly("the lattice rule cannot reach the end of a tail this long")
        found = [tree.blocks_above(tree.top - min(3 + peaks.dimension, tree.depth))]  # tuned
        log_size = np.maximum(tree.top, tree.midpoint_sums(found[0]))
        threshold = allowed = log_size - tree.depth
        while True:
            found.append(tree.blocks_above(threshold))
            excess = (log_left_out := tree.log_left_out()) - allowed
            if not (excess > 0).any():
                return Cover(joined(found), tree.shapes[-1], log_size, log_left_out)
            threshold = threshold - np.where(excess > 0, 0.3 + 0.8 * excess, 0)  # tuned


def sampled_cover(peaks: Peaks, step: Doubles, bits: int) -> tuple[Cover, float] | None:
    """Return a sample of `cover`, and the boxes that it would bound; None for too long a tail."""
    with np.errstate(all="ignore"):
        tree = Tree(peaks, step, bits)
        return _sample(tree, peaks.count, peaks.dimension) if tree.shapes else None


def _sample(tree: Tree, count: int, dimension: int) -> tuple[Cover, float]:
    """Halve the boxes that matter, thinning each level at random (after Knuth 1975)."""
    threshold = tree.top - tree.depth - 0.7 * dimension  # tuned
    random, most = np.random.default_rng(0), 400 + 12 * 2**dimension  # tuned
    boxes, weights, bounded = tree.aside[0][0], np.ones(count), 0.0
    for level, shape in enumerate(tree.shapes[:-1]):
        distance = np.abs(boxes.corner / shape[:, None] + 0.5).max(axis=0, initial=0)
        # Most large boxes come to nothing. Neither the peak nor a thin tail may be lost among them.
        near, far = weights * distance**-dimension, weights / distance
        kept, chance = _thinned(near / near.sum() + far / far.sum(), most, random)
        boxes, weights = (
            tree.halves(boxes.take(kept), level + 1),
            np.tile(weights[kept] / chance, 2),
        )
        bounded += float(weights.sum())
        is_large = boxes.log_sum > threshold[boxes.which]
        boxes, weights = boxes.take(is_large), weights[is_large]
    log_size = np.fmax(log_totals(boxes.log_sum + np.log(weights), boxes.which, count), tree.top)
    if total := float(weights.sum()):
        boxes = boxes.take(random.choice(len(weights), most, p=weights / total))
    return Cover(boxes, tree.shapes[-1], log_size, np.full(count, np.inf), total / most), bounded


def _thinned(
    chance: Doubles, most: int, random: np.random.Generator
) -> tuple[NDArray[np.bool], Doubles]:
    """Keep about `most` entries, in proportion to `chance`; return the chance that each had."""
    for _ in range(4):
        chance = np.minimum(chance * most / chance.sum(), 1)
    chance = chance if len(chance) > most else np.ones(len(chance))
    kept = random.random(len(chance)) < chance
    return kept, chance[kept]
