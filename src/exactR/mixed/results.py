"""The gradient, the groups' effects and a fit, as tables."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from typing import TypeVar

from ..files.sheets import Sheet, Tabular
from ..number import Certified

T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Gradient(Tabular):
    """The log likelihood's derivatives: `beta[k]`, and the symmetric matrix `cov[i][j]`.

    A small symmetric change D of the covariance adds Σ cov[i][j] D[i][j], over all i and j. So a
    covariance between two effects, which stands in two places, has twice the derivative shown.
    """

    beta: list[Certified]
    cov: list[list[Certified]]

    def _title(self) -> str:
        return "Gradient of a mixed model's log likelihood"

    def _sheet(self) -> Sheet:
        rows = [(f"beta[{k}]", slope) for k, slope in enumerate(self.beta)]
        for i, row in enumerate(self.cov):
            rows += [(f"cov[{i}][{j}]", slope) for j, slope in enumerate(row)]
        return Sheet(["parameter", "derivative"], rows)


@dataclass(frozen=True, repr=False)
class Effects(Tabular):
    """The effects' posterior: `mean[k][i]` and `sd[k][i]` are for `groups[k]` and z's column i."""

    groups: list[Hashable]
    mean: list[list[Certified]]
    sd: list[list[Certified]]

    def _title(self) -> str:
        return "Posterior effects, by group"

    def _sheet(self) -> Sheet:
        size = len(self.mean[0])
        suffixes = [f"[{i}]" for i in range(size)] if size > 1 else [""]
        header = [name + suffix for name in ("mean", "sd") for suffix in suffixes]
        rows = zip(self.groups, self.mean, self.sd, strict=True)
        return Sheet(["group", *header], ([label, *mean, *sd] for label, mean, sd in rows))


@dataclass(frozen=True, repr=False)
class Fit(Tabular):
    """The best `beta` and `cov` found, as exact decimals, and what is known of them.

    The true `log_likelihood` and its `gradient` are certified there. So is `approximation`, the
    value of the formula with `points` points, if that is what was maximised.

    The rest are estimates in floats. `estimate` is the search's own maximum, and `beta_se` has the
    usual large-sample standard errors, or None where they have no meaning. `status` is "maximum",
    "boundary", "ridge" or "unfinished", and `message` explains it.
    """

    beta: list[Fraction]
    cov: list[list[Fraction]]
    beta_se: list[float | None]
    estimate: float
    status: str
    message: str
    points: int | None
    log_likelihood: Certified
    approximation: Certified | None
    gradient: Gradient
    names: list[str]
    random_names: list[str]

    def _title(self) -> str:
        return (
            f"Fit under {method_name(self.points)} ({self.status}), "
            f"whose value is about {self.estimate:.8g}"
        )

    def _sheet(self) -> Sheet:
        names = [*self.names, *covariance_names(self.random_names)]
        values = map(Certified, [*self.beta, *lower_triangle(self.cov)])
        return Sheet(
            ["parameter", "estimate", "standard error"], zip_longest(names, values, self.beta_se)
        )


def lower_triangle(matrix: Sequence[Sequence[T]]) -> list[T]:
    """Return the entries on and below the diagonal, by rows."""
    return [entry for i, row in enumerate(matrix) for entry in row[: i + 1]]


def covariance_names(effects: Sequence[str]) -> list[str]:
    """Name the entries of a covariance's `lower_triangle`."""
    return lower_triangle(
        [[f"var({a})" if a == b else f"cov({b}, {a})" for b in effects] for a in effects]
    )


def method_name(points: int | None) -> str:
    """Name the formula with so many points, or with None the likelihood itself."""
    names = {None: "the true likelihood", 1: "Laplace's formula"}
    return names.get(points, f"Gauss-Hermite with {points} points")
