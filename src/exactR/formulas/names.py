"""The names that are defined by those of table.py: SciPy's, mpmath's and sympy's spellings."""

# A name may have a line for each number of arguments.
DEFINITIONS = """
e = exp(1)
golden = (1 + sqrt(5))/2
sqrt(x) = x^(1/2)
cbrt(x) = sign(x)*abs(x)^(1/3)
pow(x, y) = x^y
root(x, n) = x^(1/n)
hypot(x, y) = sqrt(x^2 + y^2)
exp2(x) = 2^x
log(x, b) = log(x)/log(b)
log2(x) = log(x)/log(2)
log10(x) = log(x)/log(10)
expit(x) = 1/(1 + exp(-x))
logit(x) = log(x/(1 - x))
log_expit(x) = -log1p(exp(-x))
softplus(x) = log1p(exp(x))
logaddexp(x, y) = log(exp(x) + exp(y))
xlogy(x, y) = _times(x, log(y))
xlog1py(x, y) = _times(x, log1p(y))
exprel(x) = hyp1f1(1, 2, x)
conj(x) = re(x) - I*im(x)
arg(x) = im(log(x))
sign(x) = _where(x, 1, -1, 0)
heaviside(x, tie) = _where(x, 1, 0, tie)
heaviside(x) = heaviside(x, 1/2)
max(x, y) = _where(x - y, x, y, x)
min(x, y) = _where(x - y, y, x, x)
ceil(x) = -floor(-x)
frac(x) = x - floor(x)
mod(x, y) = x - y*floor(x/y)
tan(x) = sin(x)/cos(x)
cot(x) = cos(x)/sin(x)
sec(x) = 1/cos(x)
csc(x) = 1/sin(x)
coth(x) = 1/tanh(x)
sech(x) = 1/cosh(x)
csch(x) = 1/sinh(x)
sinpi(x) = sin(pi*x)
cospi(x) = cos(pi*x)
_sinc(x) = hyp0f1(3/2, -x^2/4)
sincpi(x) = _sinc(pi*x)
acot(x) = _where(x, atan(1/x), atan(1/x), pi/2)
asec(x) = acos(1/x)
acsc(x) = asin(1/x)
acoth(x) = atanh(1/x)
asech(x) = acosh(1/x)
acsch(x) = asinh(1/x)
atan2(y, x) = arg(x + I*y)
factorial(x) = gamma(x + 1)
gammaln(x) = re(loggamma(x))
beta(a, b) = gamma(a)*gamma(b)*rgamma(a + b)
betaln(a, b) = gammaln(a) + gammaln(b) - gammaln(a + b)
binomial(n, k) = _where(k + 1, rf(n - k + 1, k)*rgamma(k + 1), _binomial(n, k), _binomial(n, k))
_binomial(n, k) = gamma(n + 1)*rgamma(k + 1)*rgamma(n - k + 1)
ff(x, n) = rf(x - n + 1, n)
harmonic(x) = digamma(x + 1) + euler
polygamma(n, x) = _where(n, (-1)^(n + 1)*gamma(n + 1)*zeta(n + 1, x), 0/0, digamma(x))
trigamma(x) = zeta(2, x)
psi(x) = digamma(x)
psi(n, x) = polygamma(n, x)
psi(q, s, t) = q^(s + 1)*hyp2f1(s + 1, t + 1, s + 2, q)/(s + 1)
zeta(s) = _zeta(s, 1)
zeta(s, a) = _zeta(s, a)
altzeta(s) = -polylog(s, -1)
_polylog(s, x) = _where(s - 1, 0/0, 0/0, -log(1 - x))
spence(x) = polylog(2, 1 - x)
erfcx(x) = exp(x^2)*erfc(x)
erfinv(x) = erfcinv(1 - x)
dawsn(x) = sqrt(pi)*exp(-x^2)*erfi(x)/2
wofz(x) = erfcx(-I*x)
ndtr(x) = erfc(-x/sqrt(2))/2
ndtr(x, mean, sd) = ndtr((x - mean)/sd)
log_ndtr(x) = log(ndtr(x))
ndtri(p) = -sqrt(2)*erfcinv(2*p)
npdf(x) = exp(-x^2/2)/sqrt(2*pi)
npdf(x, mean, sd) = npdf((x - mean)/sd)/sd
_fresnel(x) = (1 + I)/2 - x*expint(1/2, -I*pi*x^2/2)/2
gammainc(a, x) = lowergamma(a, x)*rgamma(a)
gammaincc(a, x) = uppergamma(a, x)*rgamma(a)
betaincc(a, b, x) = betainc(b, a, 1 - x)
chdtr(v, x) = gammainc(v/2, x/2)
chdtrc(v, x) = gammaincc(v/2, x/2)
fdtr(m, n, x) = betainc(m/2, n/2, m*x/(m*x + n))
fdtrc(m, n, x) = betainc(n/2, m/2, n/(m*x + n))
stdtr(v, t) = betainc(v/2, v/2, (1 + t/sqrt(v + t^2))/2)
exp1(x) = expint(1, x)
ei(x) = _where(im(x), _ei(x), _ei(x), _where(x, _ei(x), -expint(1, -x), 0/0))
li(x) = ei(log(x))
j0(x) = besselj(0, x)
j1(x) = besselj(1, x)
y0(x) = bessely(0, x)
y1(x) = bessely(1, x)
i0(x) = besseli(0, x)
i1(x) = besseli(1, x)
k0(x) = besselk(0, x)
k1(x) = besselk(1, x)
ive(v, x) = besseli(v, x)*exp(-abs(re(x)))
kve(v, x) = besselk(v, x)*exp(x)
i0e(x) = ive(0, x)
i1e(x) = ive(1, x)
k0e(x) = kve(0, x)
k1e(x) = kve(1, x)
_k(v, x) = sqrt(pi)*(2*x)^v*exp(-x)*hyperu(v + 1/2, 2*v + 1, 2*x)
_hankel(v, x) = 2*exp(-pi*I*v/2)*_k(v, -I*x)/(pi*I)
hankel1(v, x) = besselj(v, x) + I*bessely(v, x)
hankel2(v, x) = besselj(v, x) - I*bessely(v, x)
spherical_jn(n, x) = sqrt(pi)/2*(x/2)^n*_0f1(n + 3/2, -x^2/4)
spherical_yn(n, x) = (-1)^(n + 1)*spherical_jn(-n - 1, x)
hyp0f1(b, x) = gamma(b)*_0f1(b, x)
struveh(v, x) = _struve(v, x, -x^2/4)
struvel(v, x) = _struve(v, x, x^2/4)
_struve(v, x, z) = 2*(x/2)^(v + 1)*hyp1f2(1, 3/2, v + 3/2, z)/(sqrt(pi)*gamma(v + 3/2))
whitm(k, m, x) = exp(-x/2)*x^(m + 1/2)*hyp1f1(m - k + 1/2, 2*m + 1, x)
whitw(k, m, x) = exp(-x/2)*x^(m + 1/2)*hyperu(m - k + 1/2, 2*m + 1, x)
legendre(n, x) = hyp2f1(-n, n + 1, 1, (1 - x)/2)
chebyt(n, x) = hyp2f1(-n, n, 1/2, (1 - x)/2)
chebyu(n, x) = (n + 1)*hyp2f1(-n, n + 2, 3/2, (1 - x)/2)
gegenbauer(n, a, x) = binomial(n + 2*a - 1, n)*hyp2f1(-n, n + 2*a, a + 1/2, (1 - x)/2)
jacobi(n, a, b, x) = binomial(n + a, n)*hyp2f1(-n, n + a + b + 1, a + 1, (1 - x)/2)
laguerre(n, x) = hyp1f1(-n, 1, x)
laguerre(n, a, x) = binomial(n + a, n)*hyp1f1(-n, a + 1, x)
hermite(n, x) = 2^n*sqrt(pi)*(_hermite(-n/2, 1/2, x) - 2*x*_hermite((1 - n)/2, 3/2, x))
_hermite(a, b, x) = _times(rgamma(a - b + 1), hyp1f1(a, b, x^2))
_times(c, x) = _where(c, c*x, c*x, 0)
ellipe(m) = _ellipe(m)
ellipe(x, m) = ellipeinc(x, m)
ellippi(n, m) = elliprf(0, 1 - m, 1) + n*elliprj(0, 1 - m, 1, 1 - n)/3
ellippi(n, x, m) = _ellippi(n, x, m)
ellipkm1(p) = ellipk(1 - p)
agm(x, y) = pi*(x + y)/(4*ellipk(((x - y)/(x + y))^2))
"""

SPELLINGS = {
    other: name
    for name, others in {
        "e": "E", "euler": "EulerGamma euler_gamma", "catalan": "Catalan", "golden": "GoldenRatio",
        "pi": "π", "pow": "power", "log": "ln", "re": "real", "im": "imag", "conj": "conjugate",
        "abs": "Abs fabs", "max": "Max maximum", "min": "Min minimum", "ceil": "ceiling",
        "heaviside": "Heaviside", "mod": "Mod", "expit": "sigmoid", "lambertw": "LambertW",
        "asin": "arcsin", "acos": "arccos", "atan": "arctan", "atan2": "arctan2",
        "asinh": "arcsinh", "acosh": "arccosh", "atanh": "arctanh", "factorial": "fac",
        "gammaln": "lgamma", "binomial": "binom comb", "rf": "poch RisingFactorial",
        "ff": "FallingFactorial", "zeta": "hurwitz", "ndtr": "ncdf", "exp1": "e1 E1",
        "expint": "expn", "ei": "Ei expi", "si": "Si", "ci": "Ci", "shi": "Shi", "chi": "Chi",
        "besselj": "jv jn", "bessely": "yv yn", "besseli": "iv", "besselk": "kv kn",
        "struveh": "struve", "struvel": "modstruve",
        "appell_f1": "appellf1", "legendre": "eval_legendre", "chebyt": "eval_chebyt chebyshevt",
        "chebyu": "eval_chebyu chebyshevu", "gegenbauer": "eval_gegenbauer",
        "jacobi": "eval_jacobi", "hermite": "eval_hermite",
        "laguerre": "eval_laguerre eval_genlaguerre assoc_laguerre", "ellipk": "elliptic_k",
        "ellipe": "elliptic_e", "ellipf": "ellipkinc elliptic_f", "ellippi": "elliptic_pi",
    }.items()
    for other in others.split()
}  # fmt: skip

AMBIGUOUS = {
    "sinc": "SciPy's sinc is not mpmath's: write sincpi(x) for sin(pi*x)/(pi*x), or sincpi(x/pi)",
}
