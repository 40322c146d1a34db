"""Arnold and Strauss's bivariate exponential."""

from collections.abc import Sequence
from copy import copy
from functools import partial

from flint import arb
from gmpy2 import mpq

from ...number import Account, Certified, certify, to_arb
from ...number.inputs import one_or_each, positive
from ...number.labels import labelled
from ...number.types import Number
from ..data.history import PerAttribute, Row
from .base import Orders, Prior, Transform, call_text, pointwise
from .latent import Axis, Component, Coupling, coupling_mean


class ArnoldStrauss(Prior):
    """The density proportional to exp(-rate[0] β_1 - rate[1] β_2 - interaction β_1 β_2).

    Its correlation is negative.

    Parameters
    ----------
    rate
        The two rates, or one for both.
    interaction
        The coefficient of β_1 β_2.

    Raises
    ------
    InputError
        If one of them is not positive.

    Examples
    --------
    >>> ArnoldStrauss(rate=[1, 1], interaction=1).mean()[0].digits(10)
    '0.6768750282'
    """

    attributes = 2

    @labelled(attributes="rate")
    def __init__(self, rate: PerAttribute, interaction: Number) -> None:
        self._rate = one_or_each(rate, "rate", 2, positive)
        self._interaction = positive(interaction, "interaction")
        self._strength = self._interaction / (self._rate[0] * self._rate[1])
        self._shapes = (mpq(1), mpq(1))  # of Y = rate · β; size-biasing raises them

    def __repr__(self) -> str:
        return call_text("ArnoldStrauss", rate=self._rate, interaction=self._interaction)

    def _transform(self) -> Transform:
        strength, (n, m) = to_arb(self._strength), self._shapes
        scales, whole = [to_arb(1 / rate) for rate in self._rate], coupling_mean(n, m, strength)

        def transform(point: Sequence[arb]) -> arb:
            u, v = (1 + scale * k for scale, k in zip(scales, point, strict=True))
            return coupling_mean(n, m, strength / (u * v)) / (u ** int(n) * v ** int(m) * whole)

        return pointwise(transform)

    def _transform_seconds(self) -> float:
        return 3e-4  # tuned: measured

    def _reaches(self, point: Row) -> bool:
        return all(k > -rate for k, rate in zip(point, self._rate, strict=True))

    def _moment(self, orders: Orders) -> Certified:
        if not any(orders):
            return Certified(1)
        account = Account("closed", "Arb's confluent hypergeometric function U")
        return certify("moment of the prior", account, ball=partial(self._moment_ball, orders))

    def _moment_ball(self, orders: Orders, bits: int) -> arb:
        strength, (n, m) = to_arb(self._strength), self._shapes
        value = coupling_mean(n + orders[0], m + orders[1], strength)
        value /= coupling_mean(n, m, strength)
        for shape, rate, order in zip(self._shapes, self._rate, orders, strict=True):
            value *= to_arb(shape).rising(order) / to_arb(rate) ** order
        return value

    def _size_biased(self, place: int, is_damped: bool) -> list[tuple[Certified, Prior]]:
        biased = copy(self)
        n, m = self._shapes
        biased._shapes = (n + 1, m) if place == 0 else (n, m + 1)
        return [(self._product_mean(place), biased)]

    def _components(self) -> list[Component]:
        zero = mpq(0)
        loadings = (1 / self._rate[0], zero), (zero, 1 / self._rate[1])
        axes = tuple(map(Axis, self._shapes, loadings))
        return [Component(mpq(1), (zero, zero), axes, (Coupling(0, self._strength),))]
