"""The table of functions that Arb computes. All other names are defined by them, in names.py.

Rules are written as formulas. A name that starts with "_" is for these rules alone.
"""

import operator
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from flint import acb, acb_series, arb

from . import kernels, prices
from .tree import Binder, Node


class Function(NamedTuple):
    """What is known of a function. But for `STEPS`, it is real where its arguments are real and
    its `cuts` are positive, and holomorphic where no `cuts` is in (-∞, 0] and no `poles` is 0.
    """

    arguments: str
    ball: Callable[..., acb]
    # Separated by ";", with "?" where there is no formula; or a function of the argument's index.
    partials: str | Callable[[int], Node] = ""
    cuts: str = ""
    poles: str = ""
    sympy: str = ""  # sympy's name, or an expression in sympy's names
    special: bool = False  # xr.special has it, and reaches further at rational arguments
    series: Callable[[acb_series], acb_series] | None = None
    monotone: bool = False  # in its last argument, on any real interval free of cuts and poles
    price: prices.Price | None = None  # of one call of `ball`, if that is more than arithmetic
    fallback: str = ""  # an equal formula for where Arb is poor; 0/0 where there is none
    confined: bool = False  # it has no value on its cuts
    equation: str = ""  # the coefficients of y, y', ... in a linear equation in its last argument
    inverse: str = ""  # its last argument, in terms of its value y
    # Equal formulas for a real value whose last argument tends to 0, 1, -1, inf, -inf or another
    # pole. One under "far" holds for complex values too, and serves any argument that is large.
    near: Mapping[str, str] = {}


class _Table(dict[str, Function]):
    def __missing__(self, name: str) -> Function:
        """Return the row of a sum, an integral or the like, whose name carries it."""
        if not isinstance(name, Binder):
            raise KeyError(name)
        row: Function = name.row
        return row


def _elementary(name: str, slope: str, **known: Any) -> Function:
    """Return the row of a function of x. Unless told, Arb and sympy know it by this name."""
    ball, series = getattr(acb, name), getattr(acb_series, name, None)
    row = Function("x", ball, slope, sympy=name, series=series, price=prices.elementary)
    return row._replace(**known)


def _last_first(method: Callable[..., acb], **options: Any) -> Callable[..., acb]:
    """Return a method of Arb's as a function that takes the object last."""
    return lambda *args: method(args[-1], *args[:-1], **options)


def _hypergeometric(upper: str, lower: str, **known: Any) -> Function:
    a, b = upper.split(), lower.split()
    raised = f"hyp{len(a)}f{len(b)}({', '.join(f'{name} + 1' for name in a + b)}, x)"
    return Function(
        f"{upper} {lower} x",
        lambda *args: kernels.hypergeometric(args[: len(a)], args[len(a) : -1], args[-1]),
        "?; " * len(a + b) + f"_times({'*'.join(a)}, {raised}/({'*'.join(b)}))",
        poles="; ".join(f"rgamma({name})" for name in b),
        sympy=f"hyper([{', '.join(a)}], [{', '.join(b)}], x)",
        **known,
    )


_BESSEL, _MODIFIED_BESSEL = "x^2 - v^2; x; x^2", "-x^2 - v^2; x; x^2"
_KUMMER, _GAUSS = "-a; b - x; x", "-a*b; c - (a + b + 1)*x; x*(1 - x)"
_CARLSON = "x; y; z"
_UPPER = "exp(-x)*hyperu(1 - a, 1 - a, x)"
_DELTA = "sqrt(1 - m*sin(x)^2)"

# fmt: off
FUNCTIONS = _Table({
    "pi": Function("", acb.pi, sympy="pi"),
    "I": Function("", lambda: acb(0, 1), sympy="I"),
    "euler": Function("", lambda: acb(arb.const_euler()), sympy="EulerGamma"),
    "catalan": Function("", lambda: acb(arb.const_catalan()), sympy="Catalan"),
    "_between": Function("", lambda: acb(arb(0.5, 0.5))),  # some number in [0, 1]: Lemma 7.6
    "_zero": Function("", acb, sympy="0"),  # the mark of `_extended`
    "_outside": Function("k", lambda _: kernels.NAN),  # of the domain that names.DOMAINS[k] tells
    "+": Function("x y", operator.add, "1; 1"),
    "-": Function("x y", operator.sub, "1; -1"),
    "*": Function("x y", operator.mul, "y; x"),
    "/": Function("x y", operator.truediv, "1/y; -x/y^2", poles="y"),
    "^": Function("x y", kernels.power, cuts="x",
        partials="_times(y, x^(y - 1)); _extended(x, x^y*log(x), _above(re(y), 0, 0/0))"),
    # The steps.
    "re": Function("x", lambda x: acb(x.real), sympy="re"),
    "im": Function("x", lambda x: acb(x.imag), sympy="im"),
    "abs": Function("x", lambda x: acb(abs(x)), poles="x", sympy="Abs"),
    "floor": Function("x", kernels.floor, poles="sin(pi*x)", sympy="floor"),
    "_where": Function("s above below tie", kernels.where, poles="s"),
    # Elementary functions.
    "exp": _elementary("exp", "exp(x)", monotone=True),
    "expm1": _elementary("expm1", "exp(x)", sympy="exp(x) - 1", monotone=True,
        near={"far": "exp(x) - 1"}),
    "log": _elementary("log", "1/x", cuts="x", monotone=True),
    "log1p": _elementary("log1p", "1/(1 + x)", cuts="1 + x", sympy="log(1 + x)", monotone=True,
        near={"inf": "log(1 + x)", "-1": "log(1 + x)"}),
    "sin": _elementary("sin", "cos(x)", near={"far": "(exp(I*x) - exp(-I*x))/(2*I)"}),
    "cos": _elementary("cos", "-sin(x)", near={"far": "(exp(I*x) + exp(-I*x))/2"}),
    "sinh": _elementary("sinh", "cosh(x)", monotone=True, near={"far": "(exp(x) - exp(-x))/2"}),
    "cosh": _elementary("cosh", "sinh(x)", near={"far": "(exp(x) + exp(-x))/2"}),
    "tanh": _elementary("tanh", "1/cosh(x)^2", poles="cosh(x)", monotone=True,
        near={"far": "sinh(x)/cosh(x)"}),
    "asin": _elementary("asin", "1/sqrt(1 - x^2)", cuts="1 - x; 1 + x", monotone=True,
        ball=kernels.asin, near={"1": "pi/2 - acos(x)", "-1": "acos(-x) - pi/2"}),
    "acos": _elementary("acos", "-1/sqrt(1 - x^2)", cuts="1 - x; 1 + x", monotone=True,
        ball=kernels.acos, near={"1": "2*asin(sqrt((1 - x)/2))", "-1": "pi - acos(-x)"}),
    "atan": _elementary("atan", "1/(1 + x^2)", cuts="1 + x^2", monotone=True,
        near={"inf": "pi/2 - atan(1/x)", "-inf": "-atan(-x)"}),
    "asinh": _elementary("asinh", "1/sqrt(1 + x^2)", cuts="1 + x^2", monotone=True,
        near={"inf": "log(x + sqrt(x^2 + 1))", "-inf": "-asinh(-x)"}),
    "acosh": _elementary("acosh", "1/(sqrt(x - 1)*sqrt(x + 1))", cuts="x - 1", monotone=True,
        near={"inf": "log(x + sqrt(x^2 - 1))", "1": "log(x + sqrt(x^2 - 1))"}),
    "atanh": _elementary("atanh", "1/(1 - x^2)", cuts="1 - x; 1 + x", monotone=True,
        near={"1": "(log(1 + x) - log(1 - x))/2", "-1": "-atanh(-x)"}),
    "lambertw": _elementary("lambertw", "1/(x + exp(lambertw(x)))", cuts="x + exp(-1)",
        sympy="LambertW", monotone=True, inverse="y*exp(y)",
        near={"inf": "log(1 + x)*(1 + _between)/2"}),
    # The Gamma and zeta families.
    "gamma": _elementary("gamma", "gamma(x)*digamma(x)", poles="rgamma(x)",
        series=lambda x: kernels.gamma_series(x, 1),
        near={"0": "gamma(x + 1)/x", "pole": "1/rgamma(x)", "far": "exp(loggamma(x))"}),
    "rgamma": _elementary("rgamma", "?", sympy="1/gamma(x)",
        series=lambda x: kernels.gamma_series(x, -1),
        near={"inf": "exp(-loggamma(x))", "-inf": "sin(pi*x)*gamma(1 - x)/pi"}),
    "loggamma": _elementary("lgamma", "digamma(x)", cuts="x", poles="rgamma(x)", sympy="loggamma",
        ball=kernels.loggamma, series=kernels.loggamma_series,
        near={"0": "loggamma(x + 1) - log(x)"}),
    "digamma": _elementary("digamma", "zeta(2, x)", poles="rgamma(x)",
        near={"0": "digamma(x + 1) - 1/x", "pole": "digamma(1 - x) - pi*cot(pi*x)"}),
    "_zeta": Function("s a", kernels.zeta, "?; _extended(s, -s*zeta(s + 1, a), -1)",
        cuts="a", poles="s - 1", sympy="zeta", fallback="_zeta_far(s, a)",
        near={"0": "a^-s + zeta(s, a + 1)",
            "pole": "_zeta_reflected(_if_zero(_fraction(s), s, 0/0), a, a - floor(a + 1/2))",
            "1": "_where(a - 1, 0/0, 0/0, 1/(s - 1) + euler + _zeta_rest(s))",
            "s inf": "a^-s + (a + 1)^-s + (a + 2)^-s*(1 + _between*(a + 2)/(s - 1))"}),
    "_zeta_rest": Function("s", lambda s: kernels.zeta_rest(acb_series([s], prec=1))[0], "?",
        series=kernels.zeta_rest),
    "polylog": Function("s x", _last_first(acb.polylog), "?; ?", cuts="1 - x",
        sympy="polylog", near={
            "1": "_where(s - 2, zeta(s) - _between*zeta(s - 1)*(1 - x), _polylog(s, x),"
                " pi^2/6 - log(x)*log(1 - x) - polylog(2, 1 - x))",
            "-inf": "_where(s - 2, 0/0, _polylog(s, x), -pi^2/6 - log(-x)^2/2 - polylog(2, 1/x))"}),
    "rf": Function("x n", kernels.rising, "?; ?", poles="rgamma(x + n)", sympy="rf",
        near={"far": "gamma(x + n)*rgamma(x)"}),
    # Error functions, and incomplete Gamma and Beta functions.
    "erf": _elementary("erf", "2*exp(-x^2)/sqrt(pi)", monotone=True,
        near={"inf": "1 - erfc(x)", "-inf": "erfc(-x) - 1"}),
    "erfc": _elementary("erfc", "-2*exp(-x^2)/sqrt(pi)", monotone=True,
        near={"inf": "exp(-x^2)*hyperu(1/2, 1/2, x^2)/sqrt(pi)", "-inf": "2 - erfc(-x)"}),
    "erfi": _elementary("erfi", "2*exp(x^2)/sqrt(pi)", monotone=True,
        near={"far": "2*x*hyp1f1(1/2, 3/2, x^2)/sqrt(pi)"}),
    "erfcinv": Function("x", kernels.erfcinv, "-sqrt(pi)*exp(erfcinv(x)^2)/2", cuts="x; 2 - x",
        sympy="erfcinv", monotone=True, confined=True, inverse="erfc(y)",
        near={"0": "sqrt(-log(x)) - _between", "pole": "-erfcinv(2 - x)"}),
    "fresnels": Function("x", acb.fresnel_s, "sin(pi*x^2/2)", sympy="fresnels",
        near={"inf": "im(_fresnel(x))", "-inf": "-fresnels(-x)"}),
    "fresnelc": Function("x", acb.fresnel_c, "cos(pi*x^2/2)", sympy="fresnelc",
        near={"inf": "re(_fresnel(x))", "-inf": "-fresnelc(-x)"}),
    "uppergamma": Function("a x", partial(kernels.incomplete_gamma, is_upper=True),
        "?; -x^(a - 1)*exp(-x)", cuts="x", sympy="uppergamma", monotone=True,
        fallback="_above(a - 10^13, integral(exp((a - 1)*log(t) - t), t, x, inf), 0/0)",
        near={"0": f"_where(a, gamma(a) - x^a*hyp1f1(a, a + 1, -x)/a, {_UPPER}, {_UPPER})",
            "far": _UPPER}),
    "lowergamma": Function("a x", partial(kernels.incomplete_gamma, is_upper=False),
        "?; x^(a - 1)*exp(-x)", cuts="x", poles="rgamma(a)", sympy="lowergamma", monotone=True,
        fallback="_above(a - 10^13, integral(exp((a - 1)*log(t) - t), t, 0, x), 0/0)",
        near={"0": "x^a*hyp1f1(a, a + 1, -x)/a", "inf": "gamma(a) - uppergamma(a, x)"}),
    "expint": Function("n x", kernels.expint, "?; -expint(n - 1, x)", cuts="x",
        sympy="expint", monotone=True, equation="1 - n; x + 2 - n; x",
        near=dict.fromkeys(("0", "far"), "exp(-x)*hyperu(1, 2 - n, x)")),
    "_ei": _elementary("ei", "exp(x)/x", cuts="x", sympy="Ei", monotone=True,
        near=dict.fromkeys(("0", "inf"), "-re(expint(1, -x))")),
    "si": _elementary("si", "_sinc(x)", sympy="Si", equation="0; x; 2; x",
        near={"inf": "pi/2 + im(expint(1, I*x))", "-inf": "-si(-x)"}),
    "ci": _elementary("ci", "cos(x)/x", cuts="x", sympy="Ci", equation="0; x; 2; x",
        near=dict.fromkeys(("0", "inf"), "-re(expint(1, I*x))")),
    "shi": _elementary("shi", "hyp0f1(3/2, x^2/4)", sympy="Shi", monotone=True,
        equation="0; -x; 2; x", near={"inf": "(_ei(x) + expint(1, x))/2", "-inf": "-shi(-x)"}),
    "chi": _elementary("chi", "cosh(x)/x", cuts="x", sympy="Chi", monotone=True,
        equation="0; -x; 2; x", near=dict.fromkeys(("0", "inf"), "(_ei(x) - expint(1, x))/2")),
    "betainc": Function("a b x", kernels.betainc,
        "?; ?; x^(a - 1)*(1 - x)^(b - 1)/_beta(a, b)", cuts="a; b; x; 1 - x", special=True,
        monotone=True, confined=True,
        near={"0": "x^a*hyp2f1(a, 1 - b, a + 1, x)/(a*_beta(a, b))",
            "1": "1 - betainc(b, a, 1 - x)"}),
    "betaincinv": Function("a b p", kernels.betaincinv,
        "?; ?; _beta(a, b)*betaincinv(a, b, p)^(1 - a)*(1 - betaincinv(a, b, p))^(1 - b)",
        cuts="a; b; p; 1 - p", special=True, monotone=True, confined=True,
        inverse="betainc(a, b, y)", near=dict.fromkeys(("0", "1"), "_between")),
    # Noncentral laws, for real arguments. names.py turns to them where its integrals are slow.
    "_ncgamma": Function("a m x", kernels.noncentral_gamma, monotone=True, cuts="x",
        partials="?; _ncgamma(a + 1, m, x) - _ncgamma(a, m, x); _ncgamma_density(a, m, x)"),
    "_ncbeta": Function("a b m x", kernels.noncentral_beta, monotone=True, cuts="x; 1 - x",
        partials="?; ?; _ncbeta(a + 1, b, m, x) - _ncbeta(a, b, m, x);"
            "_ncbeta_density(a, b, m, x)"),
    # Bessel and Airy functions.
    "besselj": Function("v x", _last_first(acb.bessel_j), sympy="besselj", cuts="x",
        partials="?; (besselj(v - 1, x) - besselj(v + 1, x))/2", equation=_BESSEL,
        near={"0": "(x/2)^v*_0f1(v + 1, -x^2/4)", "inf": "re(_hankel(v, x))",
            "-inf": "cos(pi*v)*besselj(v, -x)"}),
    "bessely": Function("v x", kernels.bessely, sympy="bessely", cuts="x",
        partials="?; (bessely(v - 1, x) - bessely(v + 1, x))/2", equation=_BESSEL,
        near=dict.fromkeys(("0", "inf"), "im(_hankel(v, x))")),
    "besseli": Function("v x", kernels.besseli, sympy="besseli", cuts="x",
        partials="?; (besseli(v - 1, x) + besseli(v + 1, x))/2", equation=_MODIFIED_BESSEL,
        near={"0": "(x/2)^v*_0f1(v + 1, x^2/4)", "-inf": "cos(pi*v)*besseli(v, -x)",
            "inf": "re(I*_k(v, -x))/pi - sin(pi*v)*_k(v, x)/pi"}),
    "besselk": Function("v x", kernels.besselk, sympy="besselk", cuts="x",
        partials="?; -(besselk(v - 1, x) + besselk(v + 1, x))/2", monotone=True,
        equation=_MODIFIED_BESSEL, near=dict.fromkeys(("0", "inf"), "_k(v, x)")),
    "airyai": Function("x", acb.airy_ai, "airyaiprime(x)", sympy="airyai", equation="-x; 0; 1",
        near={"inf": "sqrt(x/3)*besselk(1/3, 2*x^(3/2)/3)/pi",
            "-inf": "sqrt(-x/3)*re(exp(pi*I/6)*_hankel(1/3, 2*(-x)^(3/2)/3))"}),
    "airybi": Function("x", acb.airy_bi, "airybiprime(x)", sympy="airybi", equation="-x; 0; 1",
        near={"inf": "sqrt(x/3)*(besseli(1/3, 2*x^(3/2)/3) + besseli(-1/3, 2*x^(3/2)/3))",
            "-inf": "-sqrt(-x/3)*im(exp(pi*I/6)*_hankel(1/3, 2*(-x)^(3/2)/3))"}),
    "airyaiprime": Function("x", lambda x: x.airy_ai(1), "x*airyai(x)", sympy="airyaiprime",
        near={"inf": "-x*besselk(2/3, 2*x^(3/2)/3)/(pi*sqrt(3))"}),
    "airybiprime": Function("x", lambda x: x.airy_bi(1), "x*airybi(x)", sympy="airybiprime",
        near={"inf": "x*(besseli(2/3, 2*x^(3/2)/3) + besseli(-2/3, 2*x^(3/2)/3))/sqrt(3)"}),
    # Hypergeometric functions. Those with "_" are divided by Gamma of the lower parameter.
    "_0f1": Function("b x", _last_first(acb.hypgeom_0f1, regularized=True), "?; _0f1(b + 1, x)",
        sympy="hyper([], [b], x)/gamma(b)", equation="-1; b; x",
        near={"inf": "x^((1 - b)/2)*besseli(b - 1, 2*sqrt(x))",
            "-inf": "(-x)^((1 - b)/2)*besselj(b - 1, 2*sqrt(-x))"}),
    "_1f1": Function("a b x", _last_first(acb.hypgeom_1f1, regularized=True),
        "?; ?; a*_1f1(a + 1, b + 1, x)", equation=_KUMMER),
    "_2f1": Function("a b c x", _last_first(acb.hypgeom_2f1, regularized=True),
        "?; ?; ?; _times(a*b, _2f1(a + 1, b + 1, c + 1, x))", cuts="1 - x", equation=_GAUSS),
    "hyp1f1": _hypergeometric("a", "b", special=True, equation=_KUMMER,
        near={"-inf": "exp(x)*hyp1f1(b - a, _off_poles(b), -x)",
            "inf": "gamma(b)*re(exp(-pi*I*a)"
            "*(rgamma(b - a)*hyperu(a, b, x) + exp(pi*I*b + x)*rgamma(a)*hyperu(b - a, b, -x)))"}),
    "hyperu": Function("a b x", kernels.hyperu, "?; ?; _times(a, -hyperu(a + 1, b + 1, x))",
        cuts="x", equation=_KUMMER, near={"0": "pi*(_1f1(a, b, x)*rgamma(a - b + 1)"
            " - x^(1 - b)*_1f1(a - b + 1, 2 - b, x)*rgamma(a))/sin(pi*b)"}),
    "hyp2f1": _hypergeometric("a b", "c", cuts="1 - x", special=True, equation=_GAUSS,
        near={"1": "pi*gamma(c)*(_2f1(a, b, a + b - c + 1, 1 - x)*rgamma(c - a)*rgamma(c - b)"
            " - (1 - x)^(c - a - b)*_2f1(c - a, c - b, c - a - b + 1, 1 - x)*rgamma(a)*rgamma(b))"
            "/sin(pi*(c - a - b))",
            "-inf": "(1 - x)^-a*hyp2f1(a, c - b, _off_poles(c), x/(x - 1))"}),
    "hyp1f2": _hypergeometric("a", "b1 b2", equation="-a; b1*b2 - x; (b1 + b2 + 1)*x; x^2"),
    "hyp2f2": _hypergeometric("a1 a2", "b1 b2",
        equation="-a1*a2; b1*b2 - (a1 + a2 + 1)*x; (b1 + b2 + 1 - x)*x; x^2"),
    "hyp2f3": _hypergeometric("a1 a2", "b1 b2 b3",
        equation="-a1*a2; b1*b2*b3 - (a1 + a2 + 1)*x;"
            "(b1*b2 + b1*b3 + b2*b3 + b1 + b2 + b3 + 1 - x)*x; (b1 + b2 + b3 + 3)*x^2; x^3"),
    "hyp3f2": _hypergeometric("a1 a2 a3", "b1 b2", cuts="1 - x",
        fallback="_if_zero(_poles(a1)*_poles(a2)*_poles(a3), 0/0,"
            "_hyp3f2_far(a1, a2, a3, b1, b2, x))",
        equation="-a1*a2*a3; b1*b2 - (a1*a2 + a1*a3 + a2*a3 + a1 + a2 + a3 + 1)*x;"
            "(b1 + b2 + 1 - (a1 + a2 + a3 + 3)*x)*x; x^2*(1 - x)"),
    "appell_f1": Function("a b1 b2 c x y", kernels.appell_f1,
        "?; ?; ?; ?; _times(a*b1, appell_f1(a + 1, b1 + 1, b2, c + 1, x, y)/c);"
        "_times(a*b2, appell_f1(a + 1, b1, b2 + 1, c + 1, x, y)/c)", cuts="1 - x; 1 - y",
        poles="rgamma(c)", sympy="appellf1", special=True),
    # Elliptic integrals.
    "ellipk": Function("m", acb.elliptic_k, "pi/8*hyp2f1(3/2, 3/2, 2, m)", cuts="1 - m",
        sympy="elliptic_k", monotone=True,
        equation="-1/4; 1 - 2*m; m*(1 - m)",
        near=dict.fromkeys(("1", "-inf"), "pi/2*hyp2f1(1/2, 1/2, 1, m)")),
    "_ellipe": Function("m", acb.elliptic_e, "-pi/8*hyp2f1(1/2, 3/2, 2, m)", cuts="1 - m",
        sympy="elliptic_e", monotone=True, equation="1/4; 1 - m; m*(1 - m)",
        near=dict.fromkeys(("1", "-inf"), "pi/2*hyp2f1(-1/2, 1/2, 1, m)")),
    "ellipf": Function("x m", acb.elliptic_f, f"1/{_DELTA}; ?", cuts="1 - m; 1 - m*sin(x)^2",
        sympy="elliptic_f"),
    "ellipeinc": Function("x m", acb.elliptic_e_inc, f"{_DELTA}; ?", cuts="1 - m; 1 - m*sin(x)^2",
        sympy="elliptic_e"),
    "_ellippi": Function("n x m", acb.elliptic_pi_inc, f"?; 1/((1 - n*sin(x)^2)*{_DELTA}); ?",
        cuts="1 - n; 1 - m; 1 - n*sin(x)^2; 1 - m*sin(x)^2", sympy="elliptic_pi"),
    "elliprf": Function("x y z", acb.elliptic_rf,
        "-elliprd(y, z, x)/6; -elliprd(x, z, y)/6; -elliprd(x, y, z)/6", cuts=_CARLSON,
        special=True),
    "elliprd": Function("x y z", acb.elliptic_rd, "?; ?; ?", cuts=_CARLSON, special=True),
    "elliprg": Function("x y z", acb.elliptic_rg, "?; ?; ?", cuts=_CARLSON, special=True),
    "_elliprj": Function("x y z p", kernels.elliprj, "?; ?; ?; ?", cuts="x; y; z; p",
        special=True),
})

_PRICES: dict[str, prices.Price] = {
    "pi ^ ellipk _ellipe": prices.elementary,
    "catalan": prices.products(250),
    "euler": prices.products(1000),
    "gamma rgamma loggamma": prices.gamma,
    "digamma": prices.digamma,
    "rf": prices.rising,
    "_zeta _zeta_rest": prices.zeta,
    "polylog": prices.polylog,
    "erf erfc erfi fresnels fresnelc si shi besselj besseli lowergamma": prices.confluent(1),
    "_0f1 _1f1 hyp1f1 hyp1f2 hyp2f2 hyp2f3": prices.confluent(1),
    "erfcinv uppergamma expint _ei ci chi": prices.confluent(2),
    "airyai airybi airyaiprime airybiprime": prices.confluent(2),
    "bessely besselk hyperu": prices.confluent(6),
    "hyp2f1 _2f1 hyp3f2": prices.gauss,
    # The loops of these are our own, and watch the budget.
    "betainc betaincinv appell_f1 _ncgamma _ncbeta": lambda a, b, *_: prices.gamma(a + b),
    "ellipf ellipeinc elliprf elliprd elliprg": prices.duplication,
    "_elliprj": prices.third_kind,
    "_ellippi": lambda n, x, m: prices.third_kind(1 - n * x.sin() ** 2, 1 - m * x.sin() ** 2),
}
# fmt: on
for _names, _price in _PRICES.items():
    FUNCTIONS.update({name: FUNCTIONS[name]._replace(price=_price) for name in _names.split()})

# Where the series of these cancel, and the arguments are real, Arb turns to numerical integration.
INTEGRATED = frozenset(
    "hyp1f1 _1f1 hyperu hyp2f1 _2f1 besseli besselk uppergamma lowergamma expint".split()  # noqa: SIM905
)

STEPS = frozenset({"re", "im", "abs", "floor", "_where"})
