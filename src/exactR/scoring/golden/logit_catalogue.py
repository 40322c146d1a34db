"""The inputs of the logit's certified functions that a specification can name."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

import exactR

from ...number import InputError
from .signature import (
    INDEX,
    INDICES,
    SUMMARIES,
    Function,
    Parameters,
    family,
    members,
    public,
    reals,
    wholes,
)

_PRIORS = {
    "Gamma": reals("scale[] shape[] shift[]?"),
    "GeneralizedGamma": reals("scale[] shape[] power[]"),
    "MultivariateGamma": reals("scale[] shape[] common shift[]?"),
    "GammaFactors": reals("loadings[][] shape[] shift[]?"),
    "CheriyanRamabhadran": reals("theta0 theta1 theta2"),
    "Freund": reals("rate[] rate_after[]"),
    "ArnoldStrauss": reals("rate[] interaction"),
}
_WITHOUT_DERIVATIVES = ("Freund", "ArnoldStrauss")
_HOUSEHOLD, _PANEL = wholes("y[]") + reals("x[][]"), wholes("y[][]") + reals("x[][][]")


def logit_functions() -> dict[str, Function]:
    """Return each function by its name, which ends in its prior's unless that is the Gamma."""
    found = {}
    for prior in _PRIORS:
        end = f".{prior}" * (prior != "Gamma")
        found[f"logit.household{end}"] = _of_household("household", prior)
        found[f"logit.log_likelihood{end}"] = _of_panel("log_likelihood", prior)
        if prior not in _WITHOUT_DERIVATIVES:
            found[f"logit.gradient{end}"] = _of_panel("gradient", prior).entry(INDEX)
            found[f"logit.hessian{end}"] = _of_panel("hessian", prior).entry(INDICES)
    row, posterior = reals("covariates[]"), _of_household("Posterior", "Gamma")
    found |= family(
        "logit.Posterior", posterior, **SUMMARIES, predictive=(row,), elasticities=(row, INDEX)
    )
    return found | _series()


def _series() -> dict[str, Function]:
    counts = public("logit.counts", wholes("x[][] r[]"))
    terms = public("logit.term_counts", wholes("occasions order"))
    bounds = _of_household("tail_bounds", "Gamma", wholes("order"))
    found = {}
    for name, cuts in (("series", "order"), ("moment_series", "order degree")):
        cut = _of_household(name, "Gamma", wholes(cuts))
        found[f"logit.{name}"] = cut.member("value")
        found[f"logit.{name}.error"] = cut.member("error")
    return found | {
        "logit.tail_bounds": bounds.followed_by(_tail_bound, wholes("equation")),
        "logit.counts.even": counts.followed_by(itemgetter(0), ()),
        "logit.counts.odd": counts.followed_by(itemgetter(1), ()),
        **members("logit.term_counts", terms, "last total by_index"),
    }


def _under(prior: str, data: Parameters, model: Callable[..., Any], more: Parameters) -> Function:
    """Return `model(y, x, prior, ...)` as a function of the data, the prior's inputs and `more`."""
    made = public(f"logit.{prior}", _PRIORS[prior]).call
    given = Function(lambda y, x, *own, **named: (y, x, made(*own, **named)), data + _PRIORS[prior])
    return given.followed_by(lambda arguments, *rest: model(*arguments, *rest), more)


def _of_household(name: str, prior: str, more: Parameters = ()) -> Function:
    return _under(prior, _HOUSEHOLD, public(f"logit.{name}", ()).call, more)


def _of_panel(name: str, prior: str) -> Function:
    def model(y: Any, x: Any, law: Any) -> Any:
        if len(y) != len(x):
            raise InputError(f"y has {len(y)} households, but x has {len(x)}")
        return getattr(exactR.logit, name)(list(zip(y, x, strict=True)), law)

    return _under(prior, _PANEL, model, ())


def _tail_bound(tails: list[Any], equation: int) -> Any:
    bounds = {tail.equation: tail for tail in tails}
    if equation not in bounds:
        raise InputError(f"equation must be one of {', '.join(map(str, bounds))}, not {equation}")
    if bounds[equation].bound is None:
        raise InputError(f"this bound needs {bounds[equation].condition}")
    return bounds[equation].bound
