"""`formula`: a user's own expression, as a function with certified values."""

from typing import Any, TypeAlias

from ..number import Certified, InputError
from ..number.arrays import map_over
from ..number.inputs import is_sequence, show, whole
from ..number.resources import request
from ..number.types import Expression, Number, Vector
from .exact import substitute
from .parser import HIGHEST_ORDER, differentiated, name_hint
from .reading import Reading, bindings, read
from .symbolic import checked_form
from .values import certified, without_dead_branches

Argument: TypeAlias = Number | Certified | Expression | Vector


class Formula:
    """A formula of real variables, made by `formula`. Call it with their values."""

    __slots__ = ("_reading",)

    def __init__(self, expression: "str | Expression | Formula") -> None:
        with request():
            self._reading = read(expression)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables, in the order of their first appearance."""
        return self._reading.variables

    def __call__(self, /, *only: Argument, **values: Argument) -> Any:
        """Return the value as a `Certified`, or an array of them if an argument is an array."""
        values = self._by_name(only, values)
        if any(map(is_sequence, values.values())):
            return map_over(self, values)
        given = bindings(values, self.variables, self._name)
        at = ", ".join(f"{name} = {show(tree)}" for name, tree in given.items())
        name = f"{self._name} at {at}" if at else self._name
        with request():
            return certified(substitute(self._reading.tree, given), name)

    def nearest(self, /, *only: Argument, dtype: str = "float64", **values: Argument) -> Any:
        """Return the correctly rounded values at many points, as a NumPy array.

        Floats may be signed zeros, infinite or NaN. There, and at a pole, the value is that of C's
        Annex F or a proved limit. Where the formula has no real value it is NaN.

        Parameters
        ----------
        only, values
            As for a call: exact numbers or arrays of them, which are broadcast together.
        dtype : str
            "float64", "float32", "float16" or "bfloat16", which comes as float32.

        Returns
        -------
        numpy.ndarray

        Raises
        ------
        TooCostly, Undecided
            If some value does not fit the budget, or no proof settles it.

        Examples
        --------
        >>> formula("1/x").nearest(x=[3.0, -0.0], dtype="float32")
        array([0.33333334,       -inf], dtype=float32)
        """
        from .bulk import nearest_values  # which needs NumPy

        return nearest_values(self, self._by_name(only, values), dtype)

    def derivative(self, name: str, order: int = 1) -> "Formula":
        """Return the derivative in any variable, be it a function's argument or its parameter.

        Parameters
        ----------
        name : str
            The variable.
        order : int
            How many times to differentiate, up to 100. Past about 15 the work can be great.

        Returns
        -------
        Formula
            In the same variables. It has no value at a kink or a jump.

        Raises
        ------
        InputError
            If the formula has no such variable.

        Examples
        --------
        >>> formula("betainc(a, 3, 1/2)").derivative("a")(a=2).digits(17)
        '-0.19528868663496240'
        """
        name = getattr(name, "name", name)  # a sympy symbol will do
        if name not in self.variables:
            hint = name_hint(str(name), list(self.variables))
            raise InputError(f"{self._name} has no variable {show(name)}.{hint}")
        tree, variables, text = self._reading
        order = whole(order, "order", 0, HIGHEST_ORDER)
        with request():
            tree = differentiated(tree, name, order)
        times = "" if order == 1 else f"^{order}"
        made = Formula(self)
        made._reading = Reading(tree, variables, f"d{times}/d{name}{times} ({text})")
        return made

    def sympy(self) -> Any:
        """Return the formula as a sympy expression in real symbols, or raise `NoExactForm`."""
        with request():
            return checked_form(without_dead_branches(self._reading.tree))

    def __repr__(self) -> str:
        return f"<Formula {self._name}>"

    def _by_name(self, only: tuple[Argument, ...], values: dict[str, Argument]) -> dict[str, Any]:
        """Name the value that a formula of one variable may be given without a name."""
        if not only:
            return values
        if len(only) != 1 or len(self.variables) != 1 or values:
            example = ", ".join(f"{name}=..." for name in self.variables)
            raise InputError(f"give the values of {self._name} by name: f({example})")
        return {self.variables[0]: only[0]}

    @property
    def _name(self) -> str:
        text = self._reading.text
        return text if len(text) <= 60 else text[:57] + "..."


def formula(expression: str | Expression | Formula) -> Formula:
    """Return a formula as a function whose values are certified.

    Parameters
    ----------
    expression : str or sympy expression
        Text has Python's operators, ``^`` for a power too, and SciPy's and mpmath's names for
        functions; a decimal is exact. It is parsed, never run, and may have 10,000 characters
        and 100 levels of nesting. Values may be complex inside, and must be real outside.

    Returns
    -------
    Formula
        Call it with a value for each variable: an exact number, a `Certified`, a constant
        formula such as ``"pi/2"``, or an array of these.

    Raises
    ------
    InputError
        If the text cannot be read or calls an unknown function; and from the value, if that is
        undefined or complex.

    References
    ----------
    F. Johansson (2017), Arb: efficient arbitrary-precision midpoint-radius interval arithmetic.

    Examples
    --------
    >>> formula("hyp1f1(a, b, z)")(a="0.01", b=150, z=-4).digits(20)
    '0.99973683897677527773'
    >>> formula("im(hyp2f1(1/2, 2/3, 3/2, I*y))")(y="0.95").digits(20)
    '0.16955520843509504460'
    """
    return Formula(expression)
