"""The inputs of every certified function that a specification can name."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from operator import attrgetter, itemgetter
from typing import Any

import exactR

from ...number import Cost, InputError, require
from ...number.inputs import whole
from .signature import Function, Parameters, reals, wholes

_I, _IJ = wholes("i"), wholes("i j")
_SUMMARIES: dict[str, tuple[Parameters, ...]] = {"mean": ((), _I), "sd": ((), _I), "cov": ((), _IJ)}
_SECONDS_A_TERM = 2e-4  # tuned


def catalogue() -> dict[str, Function]:
    """Return every function by its name."""
    parts = (
        _direct,
        _w_terms,
        _posteriors,
        _variance_components,
        _logit,
        _logit_counts,
        _pooled_tables,
    )
    return {name: function for part in parts for name, function in part().items()}


def _public(name: str, parameters: Parameters) -> Function:
    """A model is imported only when a row needs it."""
    return Function(lambda *values, **named: attrgetter(name)(exactR)(*values, **named), parameters)


def _family(prefix: str, model: Function, **methods: tuple[Parameters, ...]) -> dict[str, Function]:
    return {f"{prefix}.{method}": model.then(method, *given) for method, given in methods.items()}


def _members(prefix: str, result: Function, names: str) -> dict[str, Function]:
    return {f"{prefix}.{name}": result.member(name) for name in names.split()}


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
        "special.betaincinv": reals("a b p"),
        "special.hyp1f1": reals("a b x"),
        "special.elliprc": reals("x y"),
        "special.elliprg": reals("x y z"),
        "special.elliprf": reals("x y z"),
        "special.elliprd": reals("x y z"),
        "special.elliprj": reals("x y z p"),
        "special.dirichlet_multinomial_logpmf": wholes("x[]") + reals("alpha[]"),
        "tables.bayes_factor": wholes("table[][]") + symmetric,
        "tables.gunel_dickey_factor": wholes("table[][]") + reals("a?"),
    }
    found = {name: _public(name, given) for name, given in parameters.items()}
    pearson = _public("tables.pearson", wholes("table[][]"))
    factor = found["tables.gunel_dickey_factor"]
    for plan in ("poisson", "rows", "columns", "hypergeom"):
        call = partial(factor.call, sampling=plan)
        found[f"tables.gunel_dickey_factor.{plan}"] = Function(call, factor.parameters)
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
    model = _public("VarianceComponents", given)
    bounds: dict[str, Function] = {}
    for name in ("shrinkage_bounds", "one_root_bounds"):
        bounds |= _members(f"VarianceComponents.{name}", model.then(name), "lower upper")
    return bounds | _family(
        "VarianceComponents",
        model,
        **dict.fromkeys(("shrinkage", "within_variance", "between_variance", "evidence"), ()),
        **dict.fromkeys(("moment", "ratio_moment"), (reals("k"),)),
        **dict.fromkeys(("cdf", "survival", "density"), (reals("x"),)),
        **dict.fromkeys(("ratio_cdf", "ratio_survival", "ratio_density"), (reals("x"),)),
        **dict.fromkeys(("quantile", "ratio_quantile"), (reals("p"),)),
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

    history = under(lambda *arguments: arguments, one, gamma)

    def truncated(name: str, cuts: Parameters) -> dict[str, Function]:
        cut = history.followed_by(lambda given, *at: getattr(exactR.logit, name)(*given, *at), cuts)
        return {f"logit.{name}": cut.member("value"), f"logit.{name}.error": cut.member("error")}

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
        **truncated("series", wholes("order")),
        **truncated("moment_series", wholes("order degree")),
        "logit.tail_bounds": history.followed_by(_tail_bound, wholes("order equation")),
        "logit.gradient": under(of_panel("gradient"), many, gamma).entry(_I),
        "logit.hessian": under(of_panel("hessian"), many, gamma).entry(_IJ),
    }


def _w_terms() -> dict[str, Function]:
    def term(expansion: Any, k: int) -> Any:
        whole(k, "k", 0, max(expansion.count - 1, 0))
        require(Cost(k * _SECONDS_A_TERM), "reaching this term")
        if (found := next(islice(expansion, k, None), None)) is None:
            raise InputError("the expansion has no terms")
        return found

    found: dict[str, Function] = {}
    for prefix, over in (("Expansion", "subsets"), ("Expansion.cells", "cells")):
        call = partial(_public("Expansion", ()).call, over=over)
        expansion = Function(call, reals("b[] G[][] c[]"))
        kth = expansion.followed_by(term, wholes("k"))
        found |= _members(prefix, expansion, "count") | _members(prefix, kth, "coefficient value")
        found[f"{prefix}.W"] = kth.member("W").entry(_IJ)
    return found


def _logit_counts() -> dict[str, Function]:
    counts = _public("logit.counts", wholes("x[][] r[]"))
    terms = _public("logit.term_counts", wholes("occasions order"))
    return {
        "logit.counts.even": counts.followed_by(itemgetter(0), ()),
        "logit.counts.odd": counts.followed_by(itemgetter(1), ()),
        **_members("logit.term_counts", terms, "last total by_index"),
    }


def _tail_bound(arguments: tuple[Any, ...], order: int, equation: int) -> Any:
    y, x, prior = arguments
    bounds = {tail.equation: tail for tail in exactR.logit.tail_bounds(y, x, prior, order)}
    if equation not in bounds:
        raise InputError(f"equation must be one of {', '.join(map(str, bounds))}, not {equation}")
    if bounds[equation].bound is None:
        raise InputError(f"this bound needs {bounds[equation].condition}")
    return bounds[equation].bound


def _pooled_tables() -> dict[str, Function]:
    pooled = _public("tables.Pooled", wholes("tables[][][]") + reals("k? nu? k_rows? k_columns?"))

    def of_area(given: str) -> Function:
        def call(tables: Any, area: int, **prior: Any) -> Any:
            return pooled.call(tables, **prior).bayes_factor(area, given)

        return Function(call, pooled.parameters + wholes("area"))

    return {
        **_family("tables.Pooled", pooled, bayes_factor=(), mean=(wholes("area"), _IJ)),
        **_family(
            "tables.Pooled.concentration",
            pooled.then("concentration"),
            **dict.fromkeys(("cdf", "density"), (reals("x"),)),
            quantile=(reals("p"),),
            moment=(reals("power"),),
        ),
        **{
            f"tables.Pooled.evidence.{hypothesis}": pooled.then("evidence").member(hypothesis)
            for hypothesis in ("association", "independence")
        },
        **{
            f"tables.Pooled.bayes_factor.{given}": of_area(given)
            for given in ("others", "all", "none")
        },
    }
