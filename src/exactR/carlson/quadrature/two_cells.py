"""R over two cells: one integral in v = ln(u_0 / u_1), by the trapezoid rule."""

from flint import arb
from gmpy2 import mpq

from ...algebra.gamma_product import gamma_ratio
from ...integrate.power_integral import power_integral
from ...number import Cost
from ...number.costs import product_seconds
from .sectors import Matrix, Powers, Vector


def cost(b: Vector, G: Matrix, c: Vector, bits: int) -> Cost | None:
    """Estimate `moments` for one moment; None unless there are two cells."""
    if len(b) != 2:
        return None
    size = int(sum(b) + sum(map(abs, c))).bit_length()
    nodes = 300 + 3 * bits + 10 * size
    return Cost(2e-3 + nodes * (len(c) + 3) * 20 * product_seconds(bits + size), 1e6)


def moments(b: Vector, G: Matrix, c: Vector, powers: Powers, bits: int) -> list[arb]:
    """Return E[u^d Π_j (g_j · u)^c_j] for each d in `powers`."""
    front = gamma_ratio([sum(b)], b).ball()
    columns = list(zip(G[1], G[0], c, strict=True))
    total = sum(b) + sum(c)
    return [
        front * power_integral(b[0] + d[0], [*columns, (mpq(1), mpq(1), -total - sum(d))], bits)
        for d in powers
    ]
