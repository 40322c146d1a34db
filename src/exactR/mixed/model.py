"""A binomial or Poisson regression with Normal random effects."""

import re
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

from ..files import is_frame, read_table
from ..number import Account, Certified, InputError, certify, certify_each
from ..number.inputs import flag, matrix, rational, whole
from ..number.labels import Labels, check_labels, labelled, labels_along, shared_labels
from ..number.types import Matrix, Number, Table, Vector
from . import likelihood
from .design import Design
from .fitting import best_parameters
from .parameters import Parameters, by_name
from .results import Effects, Fit, Gradient, method_name
from .tables import Choices, read_model

Coefficients: TypeAlias = Vector | Mapping[str, Number]

MOST_POINTS = 10_000  # tuned: the nodes alone then take hours

_LATTICE = Account(
    "lattice", "the step, the nodes left out and all rounding (docs/proofs/mixed.md, lattice.md)"
)
_PLAIN = Account("closed form", "Arb's balls; with a zero covariance there is no integral")
_FORMULA = "Arb's balls around each mode and node; the formula's own error is not included"


class Model:
    """Outcomes in groups, each of which has its own Normal effect b with mean zero.

    A row's linear predictor is η = offset + x·beta + z·b. A binomial trial succeeds with the
    chance 1 / (1 + e^-η), and a Poisson count has the mean e^η. As in lme4, the likelihood keeps
    its binomial coefficients and factorials.

    Parameters
    ----------
    y
        Each row's successes, or its count.
    x
        A row of covariates for each, with its own column of ones for an intercept.
    groups
        Each row's label. A group's rows need not be adjacent.
    family
        "binomial" or "poisson".
    trials
        Each row's trials, or one number for all; 1 by default.
    z
        The one to three covariates whose coefficients vary by group; by default an intercept.
    offset
        A known part of each η.
    exposure
        A positive factor of each Poisson mean: its exact logarithm is added to the offset.
    counts
        For data given as patterns: how many groups are like this row's group.

    Attributes
    ----------
    names, random_names
        What results call the columns of x and of z.
    dropped
        How many incomplete rows `from_table` left out.

    Raises
    ------
    InputError
        If the lengths differ, a value is missing, or an outcome is impossible.

    Examples
    --------
    >>> model = Model([0, 1, 1, 1], [[1, 0], [1, 1], [1, 0], [1, 1]], ["a", "a", "b", "b"])
    >>> model.log_likelihood([0, 1], 4).digits(10), model.laplace([0, 1], 4).digits(10)
    ('-2.335542885', '-2.396917252')
    """

    @labelled(rows="y x groups trials z offset exposure counts", covariates="x:1", slopes="z:1")
    def __init__(
        self,
        y: Vector,
        x: Matrix | Vector,
        groups: Iterable[Hashable],
        family: str = "binomial",
        trials: Vector | Number | None = None,
        z: Matrix | Vector | None = None,
        offset: Vector | Number | None = None,
        exposure: Vector | Number | None = None,
        counts: Vector | Number | None = None,
    ) -> None:
        self._design = design = Design(y, x, groups, family, trials, z, offset, exposure, counts)
        self.names = _names(x, "x", design.x.shape[1])
        self.random_names = ["intercept"] if z is None else _names(z, "z", design.z.shape[1])
        self.dropped = 0

    @classmethod
    def from_table(
        cls,
        table: Table,
        *,
        formula: str | None = None,
        y: str | None = None,
        group: str | None = None,
        x: Iterable[str] = (),
        factor: Iterable[str] = (),
        slope: Iterable[str] = (),
        family: str = "binomial",
        success: Number | None = None,
        trials: str | None = None,
        offset: str | None = None,
        exposure: str | None = None,
        count: str | None = None,
        intercept: bool = True,
        drop_incomplete: bool = False,
    ) -> "Model":
        """Read a table with a row for each outcome, as ``exactr mixed`` does.

        Parameters
        ----------
        table
            A frame of pandas, Polars or Arrow, a file's name, or rows under a header.
        formula
            The model as lme4 takes it, such as ``"y ~ a*b + offset(log(t)) + (1 + x | g)"``. The
            columns and their names are R's. It stands for `y`, `group`, `x`, `factor`, `slope`,
            `trials` and `intercept`.
        y, group
            The columns of the outcome and of the group; by default "y", and "group" or "id".
        x
            The covariates. One of text gets a coefficient for each level but the first, in
            alphabetical or declared order. "a:b" is the product of two.
        factor
            Covariates whose numbers are levels. Those that are not in `x` come after it.
        slope
            Covariates whose coefficients vary by group, as the intercept does.
        family
            "binomial" or "poisson".
        success
            The level of an outcome in words that counts as 1.
        trials, offset, exposure, count
            Their columns.
        intercept
            Whether x starts with a column of ones. If not, the first factor keeps all its levels.
        drop_incomplete
            Leave out the rows that lack a value which the model needs; `dropped` counts them.

        Returns
        -------
        A `Model`, whose `names` give the order of beta.

        Raises
        ------
        InputError
            If a column is absent, a value is missing, or a column's meaning is in doubt.

        Examples
        --------
        >>> rows = [["id", "y", "arm"], [1, "no", "drug"], [1, "yes", "control"]]
        >>> Model.from_table(rows, x=["arm"]).names
        ['intercept', 'arm=drug']
        >>> Model.from_table(rows, formula="y ~ arm + (1 | id)").names
        ['(Intercept)', 'armdrug']
        """
        columns = {"y": y, "group": group, "trials": trials, "offset": offset}
        columns |= {"exposure": exposure, "count": count}
        flags = flag(intercept, "intercept"), flag(drop_incomplete, "drop_incomplete")
        chosen = Choices(formula, columns, x, factor, slope, family, success, *flags)
        try:
            data, fixed, random, dropped = read_model(read_table(table), chosen)
        except RecursionError:
            raise InputError("the formula is too long, or nested too deeply") from None
        model = cls(**data)
        model.names, model.random_names, model.dropped = fixed, random, dropped
        return model

    def __repr__(self) -> str:
        design = self._design
        left = f", incomplete rows left out {self.dropped:,}" if self.dropped else ""
        return (
            f"<Model: {design.family.name}, rows {design.size:,}, groups {design.group_count:,}, "
            f"fixed effects {design.x.shape[1]}, random effects {design.z.shape[1]}{left}>"
        )

    def log_likelihood(self, beta: Coefficients, cov: Matrix | Number) -> Certified:
        """Return the log likelihood, with every group's effect integrated out.

        Parameters
        ----------
        beta
            A coefficient for each column of x: a list, or a dict or a series by their `names`.
        cov
            The effect's variance, or a matrix for the columns of z. It may be zero or singular.

        Returns
        -------
        A `Certified`.

        Raises
        ------
        InputError
            If the sizes do not match the model's, or `cov` is no covariance.
        """
        at = self._parameters(beta, cov)
        route = partial(likelihood.log_likelihood, at)
        return certify("the log likelihood", _account(at), ball=route, within=(None, 0))

    def laplace(self, beta: Coefficients, cov: Matrix | Number) -> Certified:
        """Return the value of Laplace's formula for the log likelihood.

        Parameters
        ----------
        beta, cov
            As for `log_likelihood`.

        Returns
        -------
        The formula's own digits, at each group's exact mode.
        """
        return self.gauss_hermite(beta, cov, 1)

    def gauss_hermite(self, beta: Coefficients, cov: Matrix | Number, points: int) -> Certified:
        """Return the value of the adaptive Gauss-Hermite formula for the log likelihood.

        A group's nodes are its mode plus U⁻¹ times those for a standard Normal, where U is upper
        triangular and UᵀU is the curvature of the log integrand at the mode.

        Parameters
        ----------
        beta, cov
            As for `log_likelihood`.
        points
            The nodes for each effect. One gives Laplace's formula.

        Returns
        -------
        The formula's own digits.

        References
        ----------
        Liu and Pierce (1994); Pinheiro and Bates (1995).
        """
        at, count = self._parameters(beta, cov), whole(points, "points", 1, MOST_POINTS)
        account = Account("laplace" if count == 1 else "gauss-hermite", _FORMULA)
        route = partial(likelihood.log_formula, at, count)
        return certify(method_name(count), account, ball=route)

    def gradient(self, beta: Coefficients, cov: Matrix | Number) -> Gradient:
        """Return the log likelihood's derivatives; at a singular `cov` they are one-sided.

        Parameters
        ----------
        beta, cov
            As for `log_likelihood`.

        Returns
        -------
        A `Gradient` of certified values.
        """
        at = self._parameters(beta, cov)
        width, size = len(at.beta), len(at.cov)
        names = [f"the derivative in beta[{k}]" for k in range(width)]
        names += [f"the derivative in cov[{i}][{j}]" for i in range(size) for j in range(size)]
        slopes = certify_each(names, _account(at), balls=partial(likelihood.gradient, at))
        rows = [slopes[start : start + size] for start in range(width, len(slopes), size)]
        return Gradient(slopes[:width], rows)

    def effects(self, beta: Coefficients, cov: Matrix | Number) -> Effects:
        """Return the posterior mean and standard deviation of each group's effects.

        Parameters
        ----------
        beta, cov
            As for `log_likelihood`.

        Returns
        -------
        `Effects`, with the groups in their order of first appearance.
        """
        at, design = self._parameters(beta, cov), self._design
        size = len(at.cov)
        names = ["an effect's mean"] * size + ["an effect's standard deviation"] * size
        route = partial(likelihood.moments, at)
        values = certify_each(names * len(design.groups), _account(at), balls=route)
        rows = [values[2 * size * place : 2 * size * (place + 1)] for place in design.places]
        return Effects(list(design.labels), [r[:size] for r in rows], [r[size:] for r in rows])

    def fit(self, points: int | None = None) -> Fit:
        """Return the parameters under which the data are most likely.

        The search is in floats, and cannot prove that its maximum is the highest one. If the budget
        runs out, the best parameters so far are returned.

        Parameters
        ----------
        points
            Maximise the Gauss-Hermite formula with so many points, or with 1 Laplace's, in place of
            the true likelihood.

        Returns
        -------
        A `Fit`, whose values are certified at its parameters.

        Raises
        ------
        InputError
            If a column of x or z is a combination of those before it.
        TooCostly
            If not even one step fits the budget.
        """
        count = None if points is None else whole(points, "points", 1, MOST_POINTS)
        found = best_parameters(self._design, self.names, self.random_names, count)
        at = found.beta, found.cov
        return Fit(
            *found,
            points=count,
            log_likelihood=self.log_likelihood(*at),
            approximation=None if count is None else self.gauss_hermite(*at, count),
            gradient=self.gradient(*at),
            names=self.names,
            random_names=self.random_names,
        )

    def _parameters(self, beta: Any, cov: Any) -> Parameters:
        """Return the parameters, with labelled ones put in the order of the model's names."""
        labels = None if is_frame(beta) else check_labels("covariates", beta=beta)
        if isinstance(beta, Mapping) or _goes_by_name(labels, self.names):
            beta = by_name(list(beta.items()), self.names, "beta")
        check_labels("covariates", model=self, beta=beta)
        labels = shared_labels([*labels_along(cov, 0, "cov"), *labels_along(cov, 1, "cov")])
        if labels and _goes_by_name(labels, self.random_names):
            order = by_name([(n, k) for k, n in enumerate(labels)], self.random_names, "cov")
            rows = matrix(cov, "cov", rational)
            if len(rows) == len(rows[0]):
                cov = [[rows[i][j] for j in order] for i in order]
        elif labels:
            check_labels("slopes", model=self, cov=labels)
        return Parameters(self._design, beta, cov)


def _goes_by_name(labels: Labels | None, names: list[str]) -> bool:
    """Tell whether an argument and the model both have names that could disagree."""
    if not labels or labels.is_default or len(names) == 1:
        return False
    return not (re.fullmatch(r"[xz]\[0]", names[0]) or Labels(names).is_default)


def _names(values: Any, letter: str, count: int) -> list[str]:
    """Return a frame's names for its columns, or else number them."""
    if is_frame(values):
        return list(map(str, getattr(values, "column_names", None) or values.columns))
    return [f"{letter}[{k}]" for k in range(count)]


def _account(at: Parameters) -> Account:
    return _LATTICE if at.rank else _PLAIN
