"""The two simulation designs of Miller, Bradlow and Dayaratna (2005), section 2.3.2.

    python examples/logit_simulations.py [PANELS]

Each panel is estimated in three ways: by the paper's grid search on the cut series, by the same
search on the true likelihood, and by the maximum with no grid. The paper scales its covariates 1, 2
and 3 by a constant that it does not give. Here the constant makes the mean of x·β equal to 1.4.
"""

import sys
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exactR import logit

MEAN_UTILITY = Fraction("1.4")


class Design(NamedTuple):
    truths: list[tuple[list[float], list[float]]]  # scales and shapes
    households: int
    panels: int
    order: int
    spacing: Fraction
    scales: int  # the values tried of each scale
    shapes: int


FIRST = [(5, 14), (10, 28), (9, 9), (18, 18), (11.5, 6.5), (23, 13)]
SECOND = [([9, 18], [9, 18]), ([11.5, 23], [6.5, 13]), ([5, 23], [14, 13])]
DESIGNS = [
    Design([([b], [n]) for b, n in FIRST], 1000, 25, 100, Fraction(1, 10), 5, 7),
    Design(SECOND, 250, 10, 40, Fraction(1, 2), 4, 4),
]


def around(centres, count, spacing):
    return [[c + spacing * (k - Fraction(count - 1, 2)) for k in range(count)] for c in centres]


def estimates(design, truth, seed):
    """Return the three estimates from one panel, and whether the paper's is on its grid's edge."""
    unit = MEAN_UTILITY / (2 * sum(mean.fraction() for mean in truth.mean()))
    levels = [unit, 2 * unit, 3 * unit]
    panel = logit.Panel(logit.simulate(truth, design.households, levels=levels, seed=seed))
    scale = around(truth.scale, design.scales, design.spacing)
    shape = around(truth.shape, design.shapes, design.spacing)
    cut = logit.grid_search(panel, scale, shape, order=design.order)
    priors = cut.prior, logit.grid_search(panel, scale, shape).prior, logit.fit(panel, truth).prior
    return [list(map(float, prior.parameters().values())) for prior in priors], cut.on_edge


def report(design, truth, panels):
    found, on_edge = zip(*(estimates(design, truth, seed) for seed in range(panels)), strict=True)
    print(f"\n{truth!r}: the paper's estimate is on the edge in {sum(on_edge)} of {panels} panels")
    print(f"{'':10}{'truth':>7}{'cut series':>18}{'true, on grid':>18}{'no grid':>26}")
    print(f"{'':17}{'mean (sd)':>18}{'mean (sd)':>18}{'median (range)':>26}")
    for (name, value), column in zip(truth.parameters().items(), np.array(found).T, strict=True):
        *on_grid, free = column
        cells = "".join(f"{f'{x.mean():.2f} ({x.std(ddof=1):.2f})':>18}" for x in on_grid)
        spread = f"{np.median(free):.3g} ({free.min():.2g} to {free.max():.2g})"
        print(f"{name:10}{float(value):7g}{cells}{spread:>26}", flush=True)


if __name__ == "__main__":
    for design in DESIGNS:
        for scale, shape in design.truths:
            report(
                design,
                logit.Gamma(scale, shape),
                int(sys.argv[1]) if sys.argv[1:] else design.panels,
            )
