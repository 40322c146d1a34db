"""Branch and bound on the lattice: which blocks of nodes to sum, and a bound on the others.

One huge box of nodes is halved again and again, and a part is set aside as soon as a plane above
the integrand's logarithm shows it to be small. So the peak may have any shape. Thousands of boxes
are bounded at a time in NumPy, which `BranchAndBound` does not do.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...floats.double_functions import log_doubles
from ...floats.double_words import Doubles
from ...number import Cost, TooCostly, checkpoint, require
from .log_bounds import geometric_sum, log_totals, padded
from .peaks import Indices, Peaks

_MOST_DOUBLINGS = 29  # proved: indices stay below 2^31
_BLOCK_NODES = {1: 16, 2: 64}  # tuned: by dimension
_LARGEST_BLOCK = 128  # tuned: larger blocks need fewer bounds, and waste more nodes
_BOXES_AT_A_TIME = 2048  # tuned: fits the cache


class Boxes(NamedTuple):
    """Boxes of nodes of one shape: the lowest indices of each, and a bound on ln of its sum."""

    which: Indices
    corner: NDArray[np.int32]  # [axis, box]
    log_sum: Doubles

    def take(self, places: NDArray[np.bool] | Indices | slice) -> "Boxes":
        """Return the boxes at these places."""
        return Boxes(self.which[places], self.corner[:, places], self.log_sum[places])


class BoxTree:
    """The boxes that are set aside, by their number of halvings."""

    def __init__(self, peaks: Peaks, step: Doubles, bits: int) -> None:
        self._peaks, self._step = peaks, step
        self._bounded = 0  # how many boxes have been bounded
        self.depth = bits * math.log(2)
        everyone, origin = np.arange(peaks.count), np.zeros(step.shape)
        self.top = peaks.plane(everyone, origin, origin)[0]
        height, rate = peaks.cone()
        # Lemma 4.5: the nodes with max |v_i| >= R sum to at most
        # e^(height - 7/8 rate R) Π (1 + 16 d / (rate h_i)).
        spread = log_doubles(1 + 16 * peaks.dimension / (rate * step)).sum(axis=0)
        needed = (height + spread - self.top + self.depth + 4) / (7 / 8 * rate)
        doublings = np.ceil(np.log2(np.maximum((needed / step).max(axis=1), 1)))
        self.shapes: list[Indices] = []
        if not (doublings.max() <= _MOST_DOUBLINGS and (step > 0).all() and (rate > 0).all()):
            return
        half = 2 ** doublings.astype(np.intp)
        fall = 7 / 8 * rate * (half[:, None] * step).min(axis=0)
        self._log_outside = padded(height + spread - fall, 2 * (np.abs(height) + spread))
        self.shapes = _halvings(2 * half)
        corner = np.repeat(-half[:, None], peaks.count, axis=1).astype(np.int32)
        self.aside: list[list[Boxes]] = [[] for _ in self.shapes]
        self.aside[0].append(Boxes(everyone, corner, np.full(peaks.count, np.inf)))

    def blocks_above(self, threshold: Doubles) -> Boxes:
        """Halve every box whose bound is above the threshold, and hand over the smallest ones."""
        for level, waiting in enumerate(self.aside):
            boxes = joined(waiting)
            is_large = boxes.log_sum > threshold[boxes.which]
            waiting[:] = [boxes.take(~is_large)]
            boxes = boxes.take(is_large)
            if level + 1 < len(self.shapes) and (is_large.any() or not self.aside[level + 1]):
                self._bounded += 2 * len(boxes.which)
                require(Cost(0, memory(self._bounded, len(self._step))), "the lattice rule")
                self.aside[level + 1].append(self.halves(boxes, level + 1))
        return boxes

    def halves(self, boxes: Boxes, level: int) -> Boxes:
        """Return the boxes of this level that make up those of the level before."""
        shape = self.shapes[level]
        offset = (self.shapes[level - 1] - shape).astype(np.int32)[:, None]
        which, corner = np.tile(boxes.which, 2), np.hstack([boxes.corner, boxes.corner + offset])
        log_sum = np.empty(len(which))
        for start in range(0, len(which), _BOXES_AT_A_TIME):
            checkpoint("choosing the lattice's nodes")
            part = slice(start, start + _BOXES_AT_A_TIME)
            log_sum[part] = self._log_sums(which[part], corner[:, part], shape[:, None])
        return Boxes(which, corner, log_sum)

    def log_left_out(self) -> Doubles:
        """Bound ln of the sum over all the nodes that have not been handed over."""
        lists = [boxes for waiting in self.aside for boxes in waiting]
        logs = np.concatenate([self._log_outside, *(boxes.log_sum for boxes in lists)])
        which = np.concatenate([np.arange(len(self.top)), *(boxes.which for boxes in lists)])
        return log_totals(logs, which, len(self.top))

    def midpoint_sums(self, blocks: Boxes) -> Doubles:
        """Estimate ln of each integrand's sum over these blocks."""
        shape = self.shapes[-1]
        middle = blocks.corner + (shape // 2).astype(np.int32)[:, None]
        logs = self._log_sums(blocks.which, middle, np.ones((len(shape), 1), dtype=np.intp))
        logs = np.where(logs < np.inf, logs + math.log(shape.prod()), -1e300)
        return log_totals(logs, blocks.which, len(self.top))

    def _log_sums(self, which: Indices, corner: NDArray[np.int32], shape: Indices) -> Doubles:
        step, middle = self._step.take(which, axis=1), (shape - 1) / 2
        level, slope = self._peaks.plane(which, (corner + middle) * step, middle * step)
        # Lemma 4.4: the nodes sum to at most e^level Π e^((n - 1) t / 2) Σ_(k<n) e^(-kt).
        fall = np.abs(slope) * step
        rise = (middle * fall).sum(axis=0)
        rise += log_doubles(geometric_sum(fall, shape.astype(float)).prod(axis=0))
        return padded(level + rise, 2 * rise)


def _halvings(shape: Indices) -> list[Indices]:
    """Return the shapes from the whole box down to a block, halving the longest side each time."""
    shapes, block = [shape], _BLOCK_NODES.get(len(shape), _LARGEST_BLOCK)
    while math.prod(shapes[-1].tolist()) > block:
        halved = shapes[-1].copy()
        halved[halved.argmax()] //= 2
        shapes.append(halved)
    return shapes


def joined(lists: Sequence[Boxes]) -> Boxes:
    """Return several lists of boxes as one."""
    return Boxes(*(np.concatenate(field, axis=-1) for field in zip(*lists, strict=True)))


def memory(boxes: float, dimension: int) -> float:
    """Estimate the bytes for so many boxes."""
    return 2e7 + boxes * (40 + 6 * dimension)  # tuned: measured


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
        tree = BoxTree(peaks, step, bits)
        if not tree.shapes:
            raise TooCostly("the lattice rule cannot reach the end of a tail this long")
        # tuned: a first look, deep enough to estimate the sum
        found = [tree.blocks_above(tree.top - min(3 + peaks.dimension, tree.depth))]
        log_size = np.maximum(tree.top, tree.midpoint_sums(found[0]))
        threshold = allowed = log_size - tree.depth
        while True:
            found.append(tree.blocks_above(threshold))
            excess = (log_left_out := tree.log_left_out()) - allowed
            if not (excess > 0).any():
                return Cover(joined(found), tree.shapes[-1], log_size, log_left_out)
            # tuned: fewer rounds, against blocks summed needlessly
            threshold = threshold - np.where(excess > 0, 0.3 + 0.8 * excess, 0)


def sampled_cover(peaks: Peaks, step: Doubles, bits: int) -> tuple[Cover, float] | None:
    """Return a sample of `cover`, and the boxes that it would bound; None for too long a tail."""
    with np.errstate(all="ignore"):
        tree = BoxTree(peaks, step, bits)
        return _sample(tree, peaks.count, peaks.dimension) if tree.shapes else None


def _sample(tree: BoxTree, count: int, dimension: int) -> tuple[Cover, float]:
    """Halve the boxes that matter, thinning each level at random (after Knuth 1975)."""
    threshold = tree.top - tree.depth - 0.7 * dimension  # tuned: about where `cover` stops
    # tuned: the sample's time, against its variance
    random, most = np.random.default_rng(0), 400 + 12 * 2**dimension
    boxes, weights, bounded = tree.aside[0][0], np.ones(count), 0.0
    for level, shape in enumerate(tree.shapes[:-1]):
        distance = np.abs(boxes.corner / shape[:, None] + 0.5).max(axis=0, initial=0)
        # Most large boxes come to nothing. Neither the peak nor a thin tail may be lost among them.
        near, far = weights * distance**-dimension, weights / distance
        kept, chance = _thinned(near / near.sum() + far / far.sum(), most, random)
        boxes = tree.halves(boxes.take(kept), level + 1)
        weights = np.tile(weights[kept] / chance, 2)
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
