"""The certified functions that a specification can name. A name is only ever looked up here."""

from collections.abc import Callable
from difflib import get_close_matches
from operator import attrgetter
from typing import Any

import exactR

from ...number import InputError
from ...number.inputs import show
from .signature import Function, Parameters, reals, wholes

_I, _IJ = wholes("i"), wholes("i j")
_SUMMARIES: dict[str, tuple[Parameters, ...]] = {"mean": ((), _I), "sd": ((), _I), "cov": ((), _IJ)}


def functions() -> dict[str, list[str]]:
    """Return each function's inputs, with [] after a list and ? after an optional one.

    >>> functions()["R"]
    ['b[]', 'G[][]', 'c[]']
    """
    return {name: list(map(str, function.parameters)) for name, function in _REGISTRY.items()}


def find_function(name: object) -> tuple[str, Function]:
    """Return a function and its full name; "xr." and "special." may be left out."""
    if not isinstance(name, str):
        raise InputError(f'function must be a name such as "special.hyp2f1", not {show(name)}')
    short = name.strip().removeprefix("xr.").removeprefix("exactR.")
    for full in (short, f"special.{short}"):
        if full in _REGISTRY:
            return full, _REGISTRY[full]
    close = get_close_matches(short[:100], _REGISTRY, 1)
    guess = f" (is {close[0]!r} meant?)" if close else ""
    raise InputError(
        f"there is no function {show(name)}{guess}; `exactr golden --functions` lists them"
    )


def _public(name: str, parameters: Parameters) -> Function:
    """A model is imported only when a row needs it."""
    return Function(lambda *values, **named: attrgetter(name)(exactR)(*values, **named), parameters)


def _family(prefix: str, model: Function, **methods: tuple[Parameters, ...]) -> dict[str, Function]:
    return {f"{prefix}.{method}": model.then(method, *given) for method, given in methods.items()}


def _direct() -> dict[str, Function]:
    symmetric = reals("k? k_rows? k_columns?")
    parameters = {
        "R": reals("b[] G[][] c[]"),
        "psi": reals("q s t"),
        "hill_f": reals("A B C q1 q2"),
        "special.hyp2f1": reals("a b c z"),
        "special.appell_f1": reals("a b1 b2 c x y"),
        "special.lauricella_fd": reals("a bs[] c xs[]"),
        "special.betainc": reals("a b x"),
        "special.betaincc": reals("a b x"),
        "special.elliprf": reals("x y z"),
        "special.elliprd": reals("x y z"),
        "special.elliprj": reals("x y z p"),
        "special.dirichlet_multinomial_logpmf": wholes("x[]") + reals("alpha[]"),
        "tables.bayes_factor": wholes("table[][]") + symmetric,
        "tables.gunel_dickey_factor": wholes("table[][]") + reals("a?"),
    }
    found = {name: _public(name, given) for name, given in parameters.items()}
    pearson = _public("tables.pearson", wholes("table[][]"))
    return found | {"tables.pearson.p_value": pearson.member("p_value")}


def _posteriors() -> dict[str, Function]:
    marginals: dict[str, tuple[Parameters, ...]] = {
        "cdf": (wholes("cells[]") + reals("x"),),
        "density": (wholes("cells[]") + reals("x"),),
        "quantile": (wholes("cells[]") + reals("p"),),
    }
    general = _public("GeneralizedDirichlet", reals("b[] G[][] c[]"))
    smoothed = _public("smoothed_histogram", reals("b[] G[][]") + wholes("counts[]"))
    informative = _public("informative_censoring", reals("a[] b[][]") + wholes("n[]"))
    mechanism = dict.fromkeys(("lambda_mean", "lambda_sd", "w_mean", "w_sd"), ((), _IJ))
    moment, predictive = (reals("d[]"),), (wholes("y[]"),)
    return {
        **_family(
            "GeneralizedDirichlet",
            general,
            **_SUMMARIES,
            **marginals,
            moment=moment,
            predictive=predictive,
        ),
        **_family(
            "smoothed_histogram",
            smoothed,
            **_SUMMARIES,
            cdf=marginals["cdf"],
            quantile=marginals["quantile"],
            moment=moment,
            predictive=predictive,
            evidence=(),
        ),
        **_family(
            "informative_censoring",
            informative,
            **_SUMMARIES,
            **marginals,
            **mechanism,
            moment=(reals("theta[] lam[][]"),),
            predictive=predictive,
            evidence=(),
        ),
    }


def _variance_components() -> dict[str, Function]:
    given = wholes("I J") + reals("ssb ssw lam? c0? lam_alpha? c_alpha?")
    return _family(
        "VarianceComponents",
        _public("VarianceComponents", given),
        **dict.fromkeys(("shrinkage", "within_variance", "between_variance"), ()),
        **dict.fromkeys(("moment", "ratio_moment"), (reals("k"),)),
        **dict.fromkeys(("cdf", "survival", "density"), (reals("x"),)),
        quantile=(reals("p"),),
        group_means=(reals("observed[]"), _I),
    )


def _logit() -> dict[str, Function]:
    priors = {
        "Gamma": reals("scale[] shape[] shift[]?"),
        "GeneralizedGamma": reals("scale[] shape[] power[]"),
        "MultivariateGamma": reals("scale[] shape[] common shift[]?"),
        "GammaFactors": reals("loadings[][] shape[] shift[]?"),
        "CheriyanRamabhadran": reals("theta0 theta1 theta2"),
        "Freund": reals("rate[] rate_after[]"),
        "ArnoldStrauss": reals("rate[] interaction"),
    }

    def of_panel(name: str) -> Callable[..., Any]:
        def model(y: Any, x: Any, prior: Any) -> Any:
            if len(y) != len(x):
                raise InputError(f"y has {len(y)} households, but x has {len(x)}")
            return getattr(exactR.logit, name)(list(zip(y, x, strict=True)), prior)

        return model

    def under(model: Callable[..., Any], data: Parameters, prior: Function) -> Function:
        return Function(
            lambda y, x, *values, **named: model(y, x, prior.call(*values, **named)),
            data + prior.parameters,
        )

    one, many = wholes("y[]") + reals("x[][]"), wholes("y[][]") + reals("x[][][]")
    models = {
        "household": (_public("logit.household", one).call, one),
        "log_likelihood": (of_panel("log_likelihood"), many),
    }
    gamma = _public("logit.Gamma", priors["Gamma"])
    posterior = under(_public("logit.Posterior", one).call, one, gamma)
    row = reals("covariates[]")

    def truncated(name: str, cuts: Parameters) -> Function:
        given = under(lambda *arguments: arguments, one, gamma)
        return given.followed_by(
            lambda arguments, *cut: getattr(exactR.logit, name)(*arguments, *cut).value, cuts
        )

    return {
        **{
            f"logit.{name}" + f".{prior}" * (prior != "Gamma"): under(
                model, data, _public(f"logit.{prior}", given)
            )
            for name, (model, data) in models.items()
            for prior, given in priors.items()
        },
        **_family(
            "logit.Posterior", posterior, **_SUMMARIES, predictive=(row,), elasticities=(row, _I)
        ),
        "logit.series": truncated("series", wholes("order")),
        "logit.moment_series": truncated("moment_series", wholes("order degree")),
        "logit.gradient": under(of_panel("gradient"), many, gamma).entry(_I),
        "logit.hessian": under(of_panel("hessian"), many, gamma).entry(_IJ),
    }


def _pooled_tables() -> dict[str, Function]:
    pooled = _public("tables.Pooled", wholes("tables[][][]") + reals("k? nu? k_rows? k_columns?"))

    def of_area(given: str) -> Function:
        def call(tables: Any, area: int, **prior: Any) -> Any:
            return pooled.call(tables, **prior).bayes_factor(area, given)

        return Function(call, pooled.parameters + wholes("area"))

    return {
        **_family("tables.Pooled", pooled, bayes_factor=(), mean=(wholes("area"), _IJ)),
        **{
            f"tables.Pooled.evidence.{hypothesis}": pooled.then("evidence").member(hypothesis)
            for hypothesis in ("association", "independence")
        },
        **{
            f"tables.Pooled.bayes_factor.{given}": of_area(given)
            for given in ("others", "all", "none")
        },
    }


_REGISTRY = _direct() | _posteriors() | _variance_components() | _logit() | _pooled_tables()
