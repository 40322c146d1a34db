"""A prior written in independent Gamma variables."""

from typing import NamedTuple

from flint import arb, ctx
from gmpy2 import mpq

from ...number import around, checkpoint, to_arb, working_precision
from ..data.history import Row


class Axis(NamedTuple):
    """The share loading · B of β, with B = Y^(1/power) and Y Gamma of this shape and scale 1.

    The density is multiplied by B^bias, for a posterior moment that the prior itself lacks.
    """

    shape: mpq
    loading: Row
    power: mpq = mpq(1)
    bias: int = 0


class Coupling(NamedTuple):
    """A factor e^(-strength · Y · Y') in the joint density of an axis and the next one."""

    first: int
    strength: mpq


class Component(NamedTuple):
    """With probability `weight`, β is `shift` plus the shares of the axes."""

    weight: mpq
    shift: Row
    axes: tuple[Axis, ...]
    couplings: tuple[Coupling, ...] = ()


def coupling_mean(first_shape: mpq, second_shape: mpq, strength: arb) -> arb:
    """Return E e^(-strength Y Y') = z^n U(n, n - n' + 1, z), with z = 1 / strength."""
    z, wanted = 1 / strength, ctx.prec
    if not z > 0:
        return arb("nan")
    # Arb's U cancels badly for middling z, so it gets an exact z and as many bits as it needs.
    for bits in (wanted + 16, 2 * wanted + 64, 4 * wanted + 256, 8 * wanted + 2048):
        checkpoint("the Arnold-Strauss prior")
        with working_precision(bits):
            n, other = to_arb(first_shape), to_arb(second_shape)
            mean = z.mid() ** n * z.mid().hypgeom_u(n, n - other + 1)
        if mean.rel_accuracy_bits() >= wanted:
            break
    # Lemma 14.15: the slope of ln(mean) against ln z lies between 0 and n.
    return mean * around(n * z.rad() / z.lower()).exp()
