"""What every prior on β >= 0 gives its users, what the methods ask of it, and its arguments."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from flint import arb
from gmpy2 import mpq

from ...algebra.combinatorics import linked
from ...algebra.rational_functions import Symbolic
from ...algebra.symbols import as_given, has_symbols, or_symbol, symbolic_value
from ...floats import BALLS, Array
from ...number import Account, Certified, InputError, NoExactForm, certify, checkpoint
from ...number.inputs import is_sequence, one_or_each, rational, show, vector, whole
from ...number.labels import labelled
from ..data.history import MAX_ATTRIBUTES, PerAttribute, Row
from .latent import Component

# K -> E e^(-K·β) at many points: it takes an array of balls for each attribute, and gives one.
Transform = Callable[[Sequence[Array]], Array]
Orders = tuple[int, ...]

MAX_ORDER = 10_000


class Parameter(NamedTuple):
    """A number that a prior can be fitted in. Its `kind` is "scale", "shape", "power" or "weight".

    `owner` leads from the whole prior to the one that has it under `label`, as "priors[1]." does.
    """

    label: str
    kind: str
    value: mpq
    owner: str = ""

    @property
    def name(self) -> str:
        """Its name in the whole prior."""
        return self.owner + self.label


class Prior:
    """The base of the distributions for a household's coefficients β, which are never negative.

    The numbers of one that is made of Gamma variables and point masses may be sympy expressions.
    Its generating function, its moments and its `series` then have a ``.sympy()``, and no digits.
    """

    attributes: int
    _has_symbols = False

    @labelled(attributes="self t")
    def mgf(self, t: PerAttribute) -> Certified:
        """Return the moment generating function E e^(t·β).

        Parameters
        ----------
        t
            A number or a sympy expression for each attribute, or one for all.

        Raises
        ------
        InputError
            If the function is not known to be finite at `t`.
        """
        point = tuple(-q for q in one_or_each(t, "t", self.attributes, or_symbol(rational)))
        if not self._reaches(point):
            raise InputError(
                f"t = {show(t)} is outside the range where this prior's moment generating "
                "function is known to be finite"
            )
        name, formula = "moment generating function", partial(self._sympy_transform, point)
        if self._has_symbols or has_symbols(point):
            return symbolic_value(name, formula)
        return certify(
            name,
            Account("transform", "Arb's balls, and a proved quadrature where it has no formula"),
            ball=partial(self._transform_ball, point),
            exact=partial(self._exact_transform, point) if any(point) else partial(mpq, 1),
            symbolic=formula if any(point) else None,
            within=(0, 1 if all(k >= 0 for k in point) else None),
        )

    @labelled(attributes="self orders")
    def moment(self, orders: PerAttribute) -> Certified:
        """Return E Π β_p^orders[p].

        Parameters
        ----------
        orders
            A whole number for each attribute, or one for all.

        Raises
        ------
        InputError
            If the moment is infinite.
        """
        order = partial(whole, most=MAX_ORDER)
        return self._moment(one_or_each(orders, "orders", self.attributes, order))

    def mean(self) -> list[Certified]:
        """Return the mean of each coefficient."""
        return [self._product_mean(p) for p in range(self.attributes)]

    def sd(self) -> list[Certified]:
        """Return the standard deviation of each coefficient."""
        return [self._covariance(p, p).sqrt() for p in range(self.attributes)]

    def cov(self) -> list[list[Certified]]:
        """Return the covariance matrix."""
        return covariance_matrix(self._covariance, [places for places, _ in self._blocks()])

    def parameters(self) -> dict[str, Fraction]:
        """Return the numbers that `gradient`, `hessian` and `fit` vary, by name and in their order.

        Shifts and zeros are held fixed. A mixture's last weight is 1 less the others.

        Raises
        ------
        InputError
            If the prior is, or holds, a `Freund`, an `ArnoldStrauss` or a `Custom`.

        Examples
        --------
        >>> from exactR.logit import Gamma, zero_inflated
        >>> list(zero_inflated(Gamma(1, 2), "1/4", scope="population").parameters())
        ['priors[1].scale[0]', 'priors[1].shape[0]', 'weights[0]']
        """
        return {parameter.name: as_given(parameter.value) for parameter in self._parameters()}

    def _parameters(self) -> list[Parameter]:
        raise InputError(
            f"{type(self).__name__} has no parameters for derivatives or a fit: those need a prior "
            "made of Gamma variables and point masses, such as xr.logit.MultivariateGamma"
        )

    def _with(self, values: Iterator[mpq]) -> "Prior":
        """Return the prior of the same form that takes its parameters from the next values."""
        raise NotImplementedError

    def _transform_ball(self, point: Row, bits: int) -> arb:
        return arb(self._transform()(as_columns([point]))[0])

    def _product_mean(self, *places: int) -> Certified:
        return self._moment(tuple(map(places.count, range(self.attributes))))

    def _covariance(self, p: int, q: int) -> Certified:
        return self._product_mean(p, q) - self._product_mean(p) * self._product_mean(q)

    def _transform(self) -> Transform:
        """Return the function K -> E e^(-K·β), for use at the present working precision."""
        raise NotImplementedError

    def _moment(self, orders: Orders) -> Certified:
        raise NotImplementedError

    def _size_biased(self, place: int, is_damped: bool) -> list[tuple[Certified, "Prior"]]:
        """Return pairs (w, prior) with E[β_place g(β)] = Σ w E_prior[g(β)].

        If g `is_damped`, it falls exponentially in β_place. Then the mean need not be finite, and
        the densities that come back need not have a mass of 1.
        """
        raise NotImplementedError

    def _components(self) -> list[Component]:
        """Return the prior as a mixture of functions of Gamma variables."""
        raise NotImplementedError

    def _component_count(self) -> float:
        """Return how many components there are; 0 if they are not known."""
        return 1

    def _exact_transform(self, point: Row) -> mpq:
        raise NoExactForm("this prior's moment generating function is not known to be a fraction")

    def _sympy_transform(self, point: Row) -> Any:
        raise NoExactForm("this prior's moment generating function has no known closed form")

    def _transform_seconds(self) -> float:
        """Estimate the transform's time for one point, at a low precision."""
        return 3e-6  # tuned: measured

    def _reaches(self, point: Row) -> bool:
        """Tell whether the transform can be had at this K."""
        return all(k >= 0 for k in point)

    def _ignores(self, row: Row) -> bool:
        """Tell whether row·β is known to be 0 with probability 1."""
        return not any(row)

    def _blocks(self) -> list[tuple[range, "Prior"]]:
        """Return runs of attributes that are independent of each other, with their priors."""
        return [(range(self.attributes), self)]

    def _populations(self) -> list[tuple[mpq, "Prior"]]:
        """Return the priors, with their chances, of which one is drawn for all households."""
        return [(mpq(1), self)]


class NamedFamily(Prior):
    """A prior whose repr and parameters are read off from the call that makes it."""

    _constructor: partial[Any]

    def __repr__(self) -> str:
        shown = {k: v for k, v in self._constructor.keywords.items() if k != "shift" or any(v)}
        return call_text(self._constructor.func.__name__, **shown)

    def _parameters(self) -> list[Parameter]:
        parameters = []
        for name, value in self._varied().items():
            kind = {"scale": "scale", "at": "scale", "power": "power"}.get(name, "shape")
            if isinstance(value, tuple):
                parameters += listed(name, value, kind)
            else:
                parameters.append(Parameter(name, kind, value))
        return parameters

    def _with(self, values: Iterator[mpq]) -> Prior:
        changed = {
            name: next_values(values, value) if isinstance(value, tuple) else next(values)
            for name, value in self._varied().items()
        }
        return any_prior(self._constructor(**changed))

    def _varied(self) -> dict[str, Any]:
        return {k: v for k, v in self._constructor.keywords.items() if k != "shift"}


def any_prior(prior: object, name: str = "prior") -> Prior:
    """Return the argument if it is a prior."""
    if not isinstance(prior, Prior) or type(prior) is Prior:
        raise InputError(f"{name} must be a prior such as xr.logit.Gamma(...), not {show(prior)}")
    return prior


def check_prior(prior: object, name: str = "prior") -> Prior:
    """Return the argument if it is a prior with no symbols."""
    checked = any_prior(prior, name)
    if checked._has_symbols:
        raise InputError(
            f"{name} must hold numbers here: only its generating function, its moments and the "
            "series are finite formulas that take symbols"
        )
    return checked


def covariance_matrix(
    covariance: Callable[[int, int], Certified], dependent: Sequence[Sequence[int]]
) -> list[list[Certified]]:
    """Return the matrix, with exact zeros between attributes that no set in `dependent` links."""
    groups = linked(dependent)
    size, zero = sum(map(len, groups)), Certified(0)
    matrix = [[zero] * size for _ in range(size)]
    for group in groups:
        for i, p in enumerate(group):
            for q in group[i:]:
                matrix[p][q] = matrix[q][p] = covariance(p, q)
    return matrix


def as_columns(points: Iterable[Row]) -> list[Array]:
    """Return rational points as a `Transform` takes them."""
    return [BALLS.from_rationals(column) for column in zip(*points, strict=True)]


def pointwise(function: Callable[[Sequence[arb]], arb]) -> Transform:
    """Return the `Transform` that calls a function at one point after another."""

    def at(*point: arb) -> arb:
        checkpoint("the prior's transform")
        return function(point)

    return lambda columns: BALLS.from_balls(map(at, *columns))


def symbolic(read: Callable[[Any, str], mpq]) -> Callable[[Any, str], Any]:
    """Widen a reader to sympy's expressions, and to those that another prior has read."""
    widened = or_symbol(read)
    return lambda value, name: value if isinstance(value, Symbolic) else widened(value, name)


def per_attribute(**arguments: tuple[Any, Callable[[Any, str], mpq]]) -> dict[str, Row]:
    """Read arguments that are each one number, or a list with one for each attribute."""
    lists = {
        name: vector(values, name, entry)
        for name, (values, entry) in arguments.items()
        if is_sequence(values)
    }
    first, count = next(((name, len(values)) for name, values in lists.items()), ("", 1))
    check_attribute_count(count, first)
    return {
        name: one_or_each(lists.get(name, values), name, count, entry)
        for name, (values, entry) in arguments.items()
    }


def listed(label: str, values: Sequence[mpq], kind: str) -> list[Parameter]:
    """Return a parameter for each entry of an argument that is not zero."""
    return [Parameter(f"{label}[{p}]", kind, q) for p, q in enumerate(values) if q]


def next_values(values: Iterator[mpq], like: Sequence[mpq]) -> Row:
    """Return the next values in place of those that are not zero."""
    return tuple(next(values) if q else q for q in like)


def check_attribute_count(count: int, name: str) -> None:
    """Refuse a prior with no attributes, or absurdly many."""
    if not 1 <= count <= MAX_ATTRIBUTES:
        raise InputError(f"{name} must cover from 1 to {MAX_ATTRIBUTES:,} attributes, not {count}")


def call_text(name: str, **arguments: Any) -> str:
    """Return a prior's repr."""

    def text(value: Any) -> str:
        if isinstance(value, tuple | list):
            return f"[{', '.join(map(text, value))}]"
        return show(value) if isinstance(value, mpq) else repr(value)

    return f"{name}({', '.join(f'{key}={text(value)}' for key, value in arguments.items())})"
