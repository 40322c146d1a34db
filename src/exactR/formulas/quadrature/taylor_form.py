"""Taylor forms (Neumaier 2003), which stay tight where terms cancel, as in n (ln x - x)."""

from collections.abc import Mapping
from functools import lru_cache

from flint import acb

from ..kernels import NAN
from ..series import taylor_of
from ..table import STEPS
from ..tree import ONE, ZERO, Node, fold, make, walk

_ORDER = 6  # tuned: a higher one is tighter on narrow cells, and slower
_LARGEST_PLAIN_POWER = 8  # tuned: a higher power may cancel against an exponential


def taylor_form(tree: Node, box: Mapping[str, acb]) -> acb:
    """Return a ball around a tree's values on a box, from its Taylor series at the centre."""
    is_real = all(ball.imag.is_zero() for ball in box.values())
    if not is_real and _has_steps(tree):
        return NAN
    taylor, point, total, value = taylor_of(tree), dict(box), acb(0), NAN
    for name in sorted(tree.variables):  # each variable in turn moves to its centre
        # Lemma 7.2: the remainder is a mean of the next coefficient over the box.
        change = taylor(point | {name: [box[name], 1]}, _ORDER + 1)[-1]
        if not change.is_finite():
            return NAN
        point[name] = box[name].mid()
        value, *terms = taylor(point | {name: [point[name], 1]}, _ORDER)
        step = box[name] - point[name]
        for term in reversed(terms):
            change = change * step + term
        total += change * step
    return total + value


@lru_cache(maxsize=128)
def with_merged_exponents(root: Node) -> Node:
    """Write each product of exponentials, high powers and Gamma functions as one exponential.

    The result is the same wherever it is defined.
    """

    def joined(exponent: Node, rest: Node) -> Node:
        return rest if exponent is ZERO else rest * make("exp", exponent)

    def step(node: Node, args: list[tuple[Node, Node]]) -> tuple[Node, Node]:
        if node.name in ("*", "/"):
            (a, x), (b, y) = args
            return (a + b if node.name == "*" else a - b), make(node.name, x, y)
        plain = [joined(*arg) for arg in args]
        if node.name == "exp":
            return plain[0], ONE
        if node.name in ("gamma", "rgamma") and not node.data:
            return make("loggamma", *plain) * (1 if node.name == "gamma" else -1), ONE
        if node.name == "^" and node.variables:
            (base, power), n = plain, plain[1].rational
            if n is None or (n.denominator > 1 and abs(n) > _LARGEST_PLAIN_POWER):
                return power * make("log", base), ONE
            if n.denominator == 1 and abs(n) > _LARGEST_PLAIN_POWER:
                return n // 2 * make("log", base * base), base if n % 2 else ONE
        return ZERO, make(node.name, *plain, data=node.data)

    return joined(
        *fold(root, lambda node, args: step(node, args) if node.variables else (ZERO, node))
    )


@lru_cache(maxsize=256)
def _has_steps(tree: Node) -> bool:
    return any(node.name in STEPS and node.variables for node in walk(tree))
