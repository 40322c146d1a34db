"""What each model of how people report gives to the posterior."""

from functools import cached_property

from ..algebra.gamma_product import GammaProduct
from ..algebra.gamma_values import closed_value
from ..algebra.rational_functions import Scalar
from ..algebra.symbols import has_symbols
from ..number import Certified, InputError
from ..number.inputs import show
from .category_law import Component
from .survey import Pair, Powers, Survey


class Model:
    """A posterior of θ and Λ. `survey` has the zeros that the constraints imply."""

    survey: Survey
    size: int  # the cells that one moment must set up
    overruled = 0  # the zero shapes that the data force above 0

    @property
    def likelihood(self) -> Certified:
        """The prior expectation of Π_j w_+j^n_j."""
        raise NotImplementedError

    @property
    def components(self) -> list[Component]:
        """The posterior of θ, as a mixture."""
        raise NotImplementedError

    @cached_property
    def possible(self) -> list[Pair]:
        """The pairs whose λ_ij is not 0 for certain."""
        return [(i, j) for i in range(len(self.survey.a)) for j in self.survey.reports_of(i)]

    def can_give(self, j: int) -> bool:
        """Tell whether report j has a positive posterior probability."""
        return self.survey.can_give(j)

    def moment(self, theta: Powers, lam: Powers) -> Certified:
        """Return E Π θ_i^theta[i] Π λ_ij^lam[i, j]. A shape of 0 holds its probability at 0."""
        a, b, _ = self.survey
        vanishing = {f"θ[{i}]": power for i, power in theta.items() if not a[i]}
        vanishing |= {f"λ[{i}][{j}]": power for (i, j), power in lam.items() if not b[i][j]}
        for name, power in vanishing.items():
            if has_symbols([power]) or power < 0:
                raise InputError(f"{name} is 0 for certain, so its power must not be {show(power)}")
        if vanishing:
            return Certified(0)
        lam = {(i, j): power for (i, j), power in lam.items() if b[i][j] != sum(b[i])}  # else 1
        return self._moment(theta, lam) if theta or lam else Certified(1)

    def _moment(self, theta: Powers, lam: Powers) -> Certified:
        """Return the moment, for entries that lie strictly between 0 and 1."""
        raise NotImplementedError


def scaled(scalar: Scalar, product: GammaProduct | None = None) -> Certified:
    """Return a positive rational, or a rational function, times a product of Gamma functions."""
    result = GammaProduct()
    result.times_power(scalar, 1)
    result.times(product or GammaProduct())
    return closed_value("a weight", result)
