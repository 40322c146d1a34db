"""The certified functions that a specification can name. A name is only ever looked up here.

Each is listed as a user would call it, such as "GeneralizedDirichlet(b[] G[][] c[]).mean()[i]". An
input has # before it if it is whole, [] after it for each level of a list, and ? if it is optional.
"""

import operator
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

import exactR

from ...number import Certified, InputError
from ...number.inputs import show, whole

Inputs = Mapping[str, Any]

_STEP = re.compile(r"(?P<member>\w+)|\((?P<inputs>.*?)\)|\[(?P<index>\w)\]")


class Parameter(NamedTuple):
    """An input. Real numbers are rounded to the tested type; whole ones stay as they are."""

    name: str
    rank: int = 0  # a number, a list, a list of lists, ...
    is_whole: bool = False
    optional: bool = False

    def __str__(self) -> str:
        return self.name + "[]" * self.rank + ("?" if self.optional else "")


Parameters = tuple[Parameter, ...]


class Function(NamedTuple):
    """A function of a row's inputs."""

    evaluate: Callable[[Inputs], Any]
    parameters: Parameters = ()

    def __call__(self, inputs: Inputs) -> Certified:
        return Certified(self.evaluate(inputs))

    def followed_by(self, step: Callable[..., Any], names: str = "") -> "Function":
        """Return the function that gives this one's result, and more inputs, to `step`.

        The required inputs go by position, and the optional ones by name.
        """
        more = _parameters(names)

        def evaluate(inputs: Inputs) -> Any:
            positional = [inputs[p.name] for p in more if not p.optional]
            named = {p.name: inputs[p.name] for p in more if p.optional and p.name in inputs}
            return step(self.evaluate(inputs), *positional, **named)

        return Function(evaluate, self.parameters + more)

    def then(self, path: str, **held: object) -> "Function":
        """Return the function that goes on as a path such as "mean()[i]" says. Calls get `held`."""
        function = self
        for step in _STEP.finditer(path):
            if member := step["member"]:
                function = function.followed_by(operator.attrgetter(member))
            elif index := step["index"]:
                function = function.followed_by(partial(_entry, index), f"#{index}")
            else:
                function = function.followed_by(partial(operator.call, **held), step["inputs"])
        return function

    def family(self, prefix: str, paths: str) -> dict[str, "Function"]:
        """Return the function for each path between commas, under a name made of its members."""
        found = {}
        for path in paths.split(","):
            members = [step["member"] for step in _STEP.finditer(path)]
            found[".".join(filter(None, [prefix, *members]))] = self.then(path)
        return found


def functions() -> dict[str, list[str]]:
    """List the functions that a specification can name.

    Returns
    -------
    Each function's inputs in order, with [] after a list and ? after an optional one.

    Examples
    --------
    >>> functions()["R"]
    ['b[]', 'G[][]', 'c[]']
    """
    return {name: list(map(str, function.parameters)) for name, function in _CATALOGUE.items()}


def find_function(name: object) -> tuple[str, Function]:
    """Return a function and its full name; "xr." and "special." may be left out."""
    if not isinstance(name, str):
        raise InputError(f'function must be a name such as "special.hyp2f1", not {show(name)}')
    short = name.strip().removeprefix("xr.").removeprefix("exactR.")
    for full in (short, f"special.{short}"):
        if full in _CATALOGUE:
            return full, _CATALOGUE[full]
    close = get_close_matches(short[:100], _CATALOGUE, 1)
    guess = f" (is {close[0]!r} meant?)" if close else ""
    raise InputError(
        f"there is no function {show(name)}{guess}; `exactr golden --functions` lists them. "
        'For another, give a formula in its place, such as formula = "erf(x)"'
    )


def _parameters(names: str) -> Parameters:
    return tuple(
        Parameter(name.strip("#[]?"), name.count("[]"), name.startswith("#"), name.endswith("?"))
        for name in names.split()
    )


def _entry(index: str, values: Any, place: object) -> Any:
    return values[whole(place, index, 0, len(values) - 1)]


_LIBRARY = Function(lambda _: exactR)  # a model is imported only when a row needs it
_SUMMARIES = "mean()[i], sd()[i], cov()[i][j]"
_PRIORS = {
    "Gamma": "scale[] shape[] shift[]?",
    "GeneralizedGamma": "scale[] shape[] power[]",
    "MultivariateGamma": "scale[] shape[] common shift[]?",
    "GammaFactors": "loadings[][] shape[] shift[]?",
    "CheriyanRamabhadran": "theta0 theta1 theta2",
    "Freund": "rate[] rate_after[]",
    "ArnoldStrauss": "rate[] interaction",
}
_WITHOUT_DERIVATIVES = ("Freund", "ArnoldStrauss")
_OF_A_PANEL = ("log_likelihood", "gradient", "hessian")


def _direct() -> dict[str, Function]:
    factor = "tables.gunel_dickey_factor(#table[][] a?)"
    paths = f"""
        R(b[] G[][] c[]),
        psi(q s t),
        hill_f(A B C q1 q2),
        special.hyp2f1(a b c z),
        special.appell_f1(a b1 b2 c x y),
        special.lauricella_fd(a bs[] c xs[]),
        special.betainc(a b x),
        special.betaincc(a b x),
        special.betaincinv(a b p),
        special.hyp1f1(a b x),
        special.elliprc(x y),
        special.elliprg(x y z),
        special.elliprf(x y z),
        special.elliprd(x y z),
        special.elliprj(x y z p),
        special.dirichlet_multinomial_logpmf(#x[] alpha[]),
        tables.bayes_factor(#table[][] k? k_rows? k_columns?),
        {factor}
    """
    found = _LIBRARY.family("", paths)
    for plan in ("poisson", "rows", "columns", "hypergeom"):
        found[f"tables.gunel_dickey_factor.{plan}"] = _LIBRARY.then(factor, sampling=plan)
    return found | _LIBRARY.family("", "tables.pearson(#table[][]).p_value")


def _laplace() -> dict[str, Function]:
    def coefficient(series: Any, k: int) -> Any:
        return series.coefficients(whole(k, "k", 0) + 1)[-1]

    found = {}
    for name, steps in (("laplace.expand_R", ""), ("laplace.ratio_R", "d[]")):
        series = _LIBRARY.then(f"{name}(b[] G[][] c[] {steps})")
        found[f"{name}.approximation"] = series.then("approximation(m #terms)")
        found[f"{name}.coefficient"] = series.followed_by(coefficient, "#k")
    return found


def _expansions() -> dict[str, Function]:
    def term(expansion: Any, k: int) -> Any:
        if not expansion.count:
            raise InputError("the expansion has no terms")
        return expansion._term_at(whole(k, "k", 0, expansion.count - 1))

    found: dict[str, Function] = {}
    for prefix, over in (("Expansion", "subsets"), ("Expansion.cells", "cells")):
        expansion = _LIBRARY.then("Expansion(b[] G[][] c[])", over=over)
        found |= expansion.family(prefix, "count")
        found |= expansion.followed_by(term, "#k").family(prefix, "coefficient, value, W[i][j]")
    return found


def _posteriors() -> dict[str, Function]:
    models = {
        "GeneralizedDirichlet(b[] G[][] c[])": """
            cdf(#cells[] x), density(#cells[] x), quantile(#cells[] p),
            moment(d[]), predictive(#y[]), mode()[i]
        """,
        "smoothed_histogram(b[] G[][] #counts[])": """
            cdf(#cells[] x), quantile(#cells[] p),
            moment(d[]), predictive(#y[]), evidence()
        """,
        "informative_censoring(a[] b[][] #n[])": """
            cdf(#cells[] x), density(#cells[] x), quantile(#cells[] p),
            lambda_mean()[i][j], lambda_sd()[i][j], w_mean()[i][j], w_sd()[i][j],
            moment(theta[] lam[][]), predictive(#y[]), evidence()
        """,
    }
    found: dict[str, Function] = {}
    for model, paths in models.items():
        found |= _LIBRARY.then(model).family(model.partition("(")[0], f"{_SUMMARIES}, {paths}")
    return found


def _variance_components() -> dict[str, Function]:
    model = _LIBRARY.then("VarianceComponents(#I #J ssb ssw lam? c0? lam_alpha? c_alpha?)")
    paths = """
        shrinkage_bounds().lower, shrinkage_bounds().upper,
        one_root_bounds().lower, one_root_bounds().upper,
        shrinkage(), within_variance(), between_variance(), evidence(),
        moment(k), ratio_moment(k),
        cdf(x), survival(x), density(x), ratio_cdf(x), ratio_survival(x), ratio_density(x),
        quantile(p), ratio_quantile(p),
        group_means(observed[])[i]
    """
    return model.family("VarianceComponents", paths)


def _logit() -> dict[str, Function]:
    """Return each function by its name, which ends in its prior's unless that is the Gamma."""
    found = {}
    for prior in _PRIORS:
        end = "" if prior == "Gamma" else f".{prior}"
        found[f"logit.household{end}"] = _logit_function("household", prior)
        found[f"logit.log_likelihood{end}"] = _logit_function("log_likelihood", prior)
        if prior not in _WITHOUT_DERIVATIVES:
            found[f"logit.gradient{end}"] = _logit_function("gradient", prior).then("[i]")
            found[f"logit.hessian{end}"] = _logit_function("hessian", prior).then("[i][j]")
    paths = f"{_SUMMARIES}, predictive(covariates[]), elasticities(covariates[])[i]"
    return found | _logit_function("Posterior", "Gamma").family("logit.Posterior", paths)


def _logit_series() -> dict[str, Function]:
    found = {}
    for name, cuts in (("series", "#order"), ("moment_series", "#order #degree")):
        series = _logit_function(name, "Gamma", cuts)
        found[f"logit.{name}"] = series.then("value")
        found[f"logit.{name}.error"] = series.then("error")
    bounds = _logit_function("tail_bounds", "Gamma", "#order")
    counts = _LIBRARY.then("logit.counts(#x[][] #r[])")
    terms = _LIBRARY.then("logit.term_counts(#occasions #order)")
    return found | {
        "logit.tail_bounds": bounds.followed_by(_tail_bound, "#equation"),
        "logit.counts.even": counts.followed_by(operator.itemgetter(0)),
        "logit.counts.odd": counts.followed_by(operator.itemgetter(1)),
        **terms.family("logit.term_counts", "last, total, by_index"),
    }


def _logit_function(name: str, prior: str, more: str = "") -> Function:
    """Return a function of `exactR.logit`, of the data, the prior's inputs and `more`."""
    law = _LIBRARY.then(f"logit.{prior}({_PRIORS[prior]})")

    def with_data_and_prior(inputs: Inputs) -> Any:
        y, x, made = inputs["y"], inputs["x"], law.evaluate(inputs)
        if name not in _OF_A_PANEL:
            return partial(getattr(exactR.logit, name), y, x, made)
        if len(y) != len(x):
            raise InputError(f"y has {len(y)} households, but x has {len(x)}")
        return partial(getattr(exactR.logit, name), list(zip(y, x, strict=True)), made)

    data = _parameters("#y[][] x[][][]" if name in _OF_A_PANEL else "#y[] x[][]")
    return Function(with_data_and_prior, data + law.parameters).then(f"({more})")


def _tail_bound(tails: list[Any], equation: int) -> Any:
    bounds = {tail.equation: tail for tail in tails}
    if equation not in bounds:
        raise InputError(f"equation must be one of {', '.join(map(str, bounds))}, not {equation}")
    if bounds[equation].bound is None:
        raise InputError(f"this bound needs {bounds[equation].condition}")
    return bounds[equation].bound


def _pooled_tables() -> dict[str, Function]:
    pooled = _LIBRARY.then("tables.Pooled(#tables[][][] k? nu? k_rows? k_columns?)")
    paths = """
        bayes_factor(), mean(#area)[i][j],
        concentration().cdf(x), concentration().density(x),
        concentration().quantile(p), concentration().moment(power),
        evidence().association, evidence().independence
    """
    found = pooled.family("tables.Pooled", paths)
    for given in ("others", "all", "none"):
        of_area = pooled.then("bayes_factor(#area)", given=given)
        found[f"tables.Pooled.bayes_factor.{given}"] = of_area
    return found


def _mixed_models() -> dict[str, Function]:
    found: dict[str, Function] = {}
    at = "beta[] cov[][]"
    paths = f"""
        log_likelihood({at}), laplace({at}), gauss_hermite({at} #points),
        gradient({at}).beta[i], gradient({at}).cov[i][j],
        effects({at}).mean[i][j], effects({at}).sd[i][j]
    """
    for law, own in (("binomial", "#trials[]?"), ("poisson", "exposure[]?")):
        data = f"#y[] x[][] #groups[] {own} z[][]? offset[]?"
        found |= _LIBRARY.then(f"mixed.Model({data})", family=law).family(f"mixed.{law}", paths)
    return found


_CATALOGUE = {
    **_direct(),
    **_laplace(),
    **_expansions(),
    **_posteriors(),
    **_variance_components(),
    **_logit(),
    **_logit_series(),
    **_pooled_tables(),
    **_mixed_models(),
}
