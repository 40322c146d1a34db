"""A ball around the integral of a tree over ranges with constant ends."""

from collections.abc import Mapping
from itertools import product

from flint import arb, ctx

from ...number import Cost, Undecided, require, working_precision
from ...number.costs import function_seconds
from ..ends.expander import side_of
from ..reading import End
from ..regions import box_of
from ..tree import Node
from .cells import Cells, Stuck, place
from .line import Line

_EXTRA_BITS = 24  # tuned: for what cancels beside a singular point
_MOST_EXTRA_BITS = 1_500  # tuned
_SAMPLES = 4  # tuned: along each side of a box


def enclose_integral(
    tree: Node, ranges: Mapping[str, tuple[End, End]], name: str, bits: int
) -> arb:
    """Return a ball around an integral, accurate to about `bits` bits of its largest part.

    Each lower end must be below its upper one, and only a single range may be infinite. `name` is
    for the messages of `InputError`, if it diverges or is complex, and of `Undecided`.
    """
    require(Cost(8 * bits * function_seconds(bits)), name, "Ask for fewer digits")
    precision = max(ctx.prec, bits + 32) + _EXTRA_BITS
    while True:
        with working_precision(precision):
            try:
                return _attempt(tree, ranges, name, bits)
            except Stuck as stuck:
                if stuck.is_final or precision > 3 * bits + _MOST_EXTRA_BITS:
                    where = place(stuck.point)
                    raise Undecided(
                        f"could not enclose {name} near {where}: {stuck.reason}"
                    ) from None
        precision *= 3


def _attempt(tree: Node, ranges: Mapping[str, tuple[End, End]], name: str, bits: int) -> arb:
    if len(ranges) == 1:
        ((axis, (low, high)),) = ranges.items()
        line = Line(tree, axis, bits, name)
        line.add_range(side_of(low, 1), side_of(high, -1))
        return line.run()
    cells = Cells(tree, bits, name)
    cells.add(box_of(ranges))
    return cells.run()


def refuse_if_complex(tree: Node, ranges: Mapping[str, tuple[End, End]], name: str) -> None:
    """Try a grid on a finite box, since cells can get stuck at the edge of a complex part."""
    with working_precision(64):
        cells, box = Cells(tree, 0, name), box_of(ranges)
        grid = (
            [(low + (high - low) * (k + 0.5) / _SAMPLES).mid() for k in range(_SAMPLES)]
            for low, high in box.values()
        )
        for point in product(*grid):
            cells.sample(dict(zip(box, point, strict=True)))
