"""The functions that are defined by those of table.py, with their domains and other spellings."""

import re
from functools import cache

# A name has a line for each number of arguments. After "for" comes its domain, if that is less than
# the formula's, and after ";" what to tell a user who is outside it. `_where(s, a, b, c)` is a,
# b or c as s is positive, negative or zero, and 0/0 stands for no value.
_DEFINITIONS = """
# `usual`, but `limit` where c = 0. The two must be equal wherever both are defined: `_zero` marks
# that, so that derivatives and series see no kink.
_extended(c, usual, limit) = _where(abs(c), usual, usual + _zero, limit)
_times(c, x) = _extended(c, c*x, 0)
_if_zero(c, then, otherwise) = _where(abs(c), otherwise, otherwise, then)
# Zero just at 0, -1, -2, ...
_poles(x) = _where(re(x), 1, rgamma(x), x)
_off_poles(x) = _if_zero(_poles(x), 0/0, x)
_above(margin, value, outside) = _where(margin, value, outside, outside)
_from(margin, value, outside) = _where(margin, value, outside, value)
_negative(x) = _above(-re(x), x, 0/0)
_fraction(x) = x - floor(re(x))
_principal(x, usual, negative) = _where(im(x), usual, usual, _where(x, usual, negative, usual))

# Elementary functions.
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

# The Gamma and zeta families.
factorial(x) = gamma(x + 1)
gammaln(x) = re(loggamma(x))
_beta(a, b) = gamma(a)*gamma(b)*rgamma(a + b)
beta(a, b) = _extended(_poles(a)*_poles(b), _beta(a, b), _beta_at_pole(a, b))
_beta_at_pole(a, b) = _extended(_poles(b), gamma(b)/rf(a, b), gamma(a)/rf(b, a))
_betaln(a, b) = gammaln(a) + gammaln(b) - gammaln(a + b)
betaln(a, b) = _extended(_poles(a)*_poles(b), _betaln(a, b), log(abs(_beta_at_pole(a, b))))
binomial(n, k) = _where(k + 1, rf(n - k + 1, k)*rgamma(k + 1), _binomial(n, k), _binomial(n, k))
_binomial(n, k) = gamma(n + 1)*rgamma(k + 1)*rgamma(n - k + 1)
comb(n, k) = binomial(n, k) for n >= 0, _comb(n, k) >= 0; \
    SciPy's comb is 0 here and the binomial coefficient is not, so write binomial(n, k) for that
_comb(n, k) = _from(k*(n - k), 1, -_fraction(n) - _fraction(k))
ff(x, n) = rf(x - n + 1, n)
harmonic(x) = digamma(x + 1) + euler
polygamma(n, x) = _where(n, (-1)^(n + 1)*gamma(n + 1)*zeta(n + 1, x), 0/0, digamma(x)) for whole n
trigamma(x) = zeta(2, x)
psi(x) = digamma(x)
psi(n, x) = polygamma(n, x)
psi(q, s, t) = q^(s + 1)*hyp2f1(s + 1, t + 1, s + 2, q)/(s + 1)
zeta(s) = _zeta(s, 1)
zeta(s, a) = _zeta(s, a)
# Hurwitz's formula (DLMF 25.11.9) far to the left in s, and reflection far to the left in a.
_zeta_far(s, a) = _above(a + 100, _above(min(-s - 100, a), _hurwitz(s, a, ceil(a) - 1), 0/0), \
    _zeta_reflected(s, a, a - floor(a + 1/2)))
_hurwitz(s, a, n) = 2*gamma(1 - s)*(2*pi)^(s - 1)*sum(sinpi(s/2 + 2*k*a)*k^(s - 1), k, 1, inf) \
    - sum((a - k)^-s, k, 1, n)
_zeta_reflected(s, a, u) = u^-s + zeta(s, 1 + u) + (-1)^-s*(zeta(s, 1 - u) - zeta(s, 1 - a))
# Near 1 the pole of zeta is taken out. The border is irrational, so that no input lies on it.
altzeta(s) = _above(abs(s - 1) - 1/pi, (1 - 2^(1 - s))*zeta(s), _altzeta(_near_one(s)))
_near_one(s) = _above(1/2 - abs(s - 1), s, 0/0)
_altzeta(s) = log(2)*_extended(s - 1, \
    exprel((1 - s)*log(2))*(1 + (s - 1)*(euler + _zeta_rest(s))), 1)
_polylog(s, x) = _where(s - 1, 0/0, 0/0, -log(1 - x))
spence(x) = polylog(2, 1 - x)

# Error functions, and incomplete Gamma and Beta functions.
erfcx(x) = exp(x^2)*erfc(x)
erfinv(x) = erfcinv(1 - x)
dawsn(x) = sqrt(pi)*exp(-x^2)*erfi(x)/2
wofz(x) = erfcx(-I*x)
ndtr(x) = erfc(-x/sqrt(2))/2
ndtr(x, mean, sd) = ndtr((x - mean)/sd) for sd > 0
log_ndtr(x) = _extended(re(x) < 5, log(ndtr(x)), log1p(-ndtr(-x)))
ndtri(p) = -sqrt(2)*erfcinv(2*p)
npdf(x) = exp(-x^2/2)/sqrt(2*pi)
npdf(x, mean, sd) = npdf((x - mean)/sd)/sd for sd > 0
_fresnel(x) = (1 + I)/2 - x*expint(1/2, -I*pi*x^2/2)/2
gammainc(a, x) = _extended(_poles(a), lowergamma(a, x)*rgamma(a), x/x)
gammaincc(a, x) = uppergamma(a, x)*rgamma(a)
betaincc(a, b, x) = betainc(b, a, 1 - x)

# Distributions. `_invert` needs a function that rises (Lemma 6.7); its logarithm is straighter.
chdtr(v, x) = gammainc(v/2, x/2) for v > 0, x >= 0
chdtrc(v, x) = gammaincc(v/2, x/2) for v > 0, x >= 0
fdtr(m, n, x) = betainc(m/2, n/2, m*x/(m*x + n)) for m > 0, n > 0, x >= 0
fdtrc(m, n, x) = betainc(n/2, m/2, n/(m*x + n)) for m > 0, n > 0, x >= 0
stdtr(v, t) = betainc(v/2, v/2, (1 + t/sqrt(v + t^2))/2) for v > 0
stdtrit(v, p) = _student(v, betaincinv(v/2, v/2, p), betaincinv(v/2, v/2, 1 - p)) \
    for v > 0, 0 < p < 1
_student(v, x, rest) = (x - rest)*sqrt(v/(x*rest))/2
fdtri(m, n, p) = n*betaincinv(m/2, n/2, p)/(m*betaincinv(n/2, m/2, 1 - p)) \
    for m > 0, n > 0, 0 <= p < 1
betainccinv(a, b, p) = betaincinv(a, b, 1 - p)
ndtri_exp(y) = ndtri(exp(y)) for y < 0
nrdtrimn(p, sd, x) = x - sd*ndtri(p) for 0 < p < 1, sd > 0
nrdtrisd(mean, p, x) = (x - mean)/ndtri(p) for 0 < p < 1, (x - mean)*(2*p - 1) > 0
gdtr(rate, a, x) = gammainc(a, rate*x) for rate > 0, a > 0, x >= 0
gdtrc(rate, a, x) = gammaincc(a, rate*x) for rate > 0, a > 0, x >= 0
pdtr(k, m) = gammaincc(floor(k) + 1, m) for k >= 0, m >= 0
pdtrc(k, m) = gammainc(floor(k) + 1, m) for k >= 0, m >= 0
bdtr(k, n, p) = _above(n - k, betaincc(floor(k) + 1, n - floor(k), p), 1) \
    for 0 <= k <= n, whole n, 0 <= p <= 1
bdtrc(k, n, p) = _from(k, _above(n - k, betainc(floor(k) + 1, n - floor(k), p), 0), 1) \
    for k <= n, whole n, 0 <= p <= 1
bdtri(k, n, y) = betainccinv(floor(k) + 1, n - floor(k), y) for 0 <= k < n, whole n, 0 <= y <= 1
nbdtr(k, n, p) = betainc(n, floor(k) + 1, p) for k >= 0, whole n, n > 0, 0 <= p <= 1
nbdtrc(k, n, p) = betaincc(n, floor(k) + 1, p) for k >= 0, whole n, n > 0, 0 <= p <= 1
nbdtri(k, n, y) = betaincinv(n, floor(k) + 1, y) for k >= 0, whole n, n > 0, 0 <= y <= 1
gammaincinv(a, p) = _above(p, _invert(log(gammainc(a, x)/p), x, 0, inf), 0) for a > 0, 0 <= p < 1
gammainccinv(a, p) = _above(1 - p, _invert(log(p/gammaincc(a, x)), x, 0, inf), 0) \
    for a > 0, 0 < p <= 1
chdtri(v, p) = 2*gammainccinv(v/2, p) for v > 0, 0 < p <= 1
chdtriv(p, x) = 2*gdtrib(1, p, x/2) for 0 < p < 1, x > 0
gdtrix(rate, a, p) = gammaincinv(a, p)/rate for rate > 0, a > 0, 0 <= p < 1
gdtria(p, a, x) = gammaincinv(a, p)/x for 0 < p < 1, a > 0, x > 0
gdtrib(rate, p, x) = _invert(log(p/gammainc(a, rate*x)), a, 0, inf) for rate > 0, 0 < p < 1, x > 0
pdtri(k, p) = gammainccinv(floor(k) + 1, p) for k >= 0, 0 < p <= 1
pdtrik(p, m) = _count(_invert(log(gammaincc(a, m)/p), a, 0, inf) - 1) for 0 < p < 1, m > 0
btdtria(p, b, x) = _invert(log(p/betainc(a, b, x)), a, 0, inf) for 0 < p < 1, b > 0, 0 < x < 1
btdtrib(a, p, x) = _invert(log(betainc(a, b, x)/p), b, 0, inf) for a > 0, 0 < p < 1, 0 < x < 1
bdtrik(y, n, p) = _count(_invert(log(betaincc(a, n + 1 - a, p)/y), a, 0, n + 1) - 1) \
    for 0 < y < 1, n > 0, 0 < p < 1
bdtrin(k, y, p) = k + btdtria(y, k + 1, 1 - p) for k >= 0, 0 < y < 1, 0 < p < 1
nbdtrik(y, n, p) = _count(btdtrib(n, y, p) - 1) for 0 < y < 1, n > 0, 0 < p < 1
nbdtrin(k, y, p) = btdtria(y, k + 1, p) for k >= 0, 0 < y < 1, 0 < p < 1
_count(k) = max(k, 0)
stdtridf(p, t) = _invert(log(min(p, 1 - p)/stdtr(v, -abs(t))), v, 0, inf) \
    for t*(2*p - 1) > 0, min(p, 1 - p) > ndtr(-abs(t))
# Past these sizes a Poisson mixture is quicker than the integral of the density.
_ncgamma_density(a, m, t) = exp(-t - m)*t^(a - 1)*_0f1(a, m*t)
chndtr(x, v, nc) = _extended(v + nc + x < 200, \
    integral(_ncgamma_density(v/2, nc/2, t), t, 0, x/2), _ncgamma(v/2, nc/2, x/2)) \
    for x >= 0, v > 0, nc >= 0
chndtrix(p, v, nc) = _above(p, _invert(log(chndtr(x, v, nc)/p), x, 0, inf), 0) \
    for 0 <= p < 1, v > 0, nc >= 0
chndtridf(x, p, nc) = _invert(log(p/chndtr(x, v, nc)), v, 0, inf) for x > 0, 0 < p < 1, nc >= 0
chndtrinc(x, v, p) = _invert(log(p/chndtr(x, v, nc)), nc, 0, inf) \
    for x > 0, v > 0, 0 < p < chdtr(v, x)
_ncbeta_density(a, b, m, t) = exp(-m)*t^(a - 1)*(1 - t)^(b - 1)*hyp1f1(a + b, a, m*t)/_beta(a, b)
_ncf(a, b, m, x) = _extended(a + b + m + x < 100, \
    integral(_ncbeta_density(a, b, m, t), t, 0, x), _ncbeta(a, b, m, x))
ncfdtr(m, n, nc, x) = _ncf(m/2, n/2, nc/2, m*x/(m*x + n)) for m > 0, n > 0, nc >= 0, x >= 0
ncfdtri(m, n, nc, p) = _above(p, _invert(log(ncfdtr(m, n, nc, x)/p), x, 0, inf), 0) \
    for m > 0, n > 0, nc >= 0, 0 <= p < 1
ncfdtrinc(m, n, p, x) = _invert(log(p/ncfdtr(m, n, nc, x)), nc, 0, inf) \
    for m > 0, n > 0, x > 0, 0 < p < fdtr(m, n, x)
nctdtr(v, nc, t) = 2*(v/2)^(v/2)*rgamma(v/2) \
    *integral(ndtr(t*s - nc)*s^(v - 1)*exp(-v*s^2/2), s, 0, inf) for v > 0
nctdtrit(v, nc, p) = _invert(log(nctdtr(v, nc, t)/p), t, -inf, inf) for v > 0, 0 < p < 1
nctdtrinc(v, p, t) = _invert(log(p/nctdtr(v, nc, t)), nc, -inf, inf) for v > 0, 0 < p < 1
# Jacobi's transformation gives the series that is quick for small x.
kolmogorov(x) = _above(x, _extended(x > 1/2, 2*sum((-1)^(k - 1)*exp(-2*k^2*x^2), k, 1, inf), \
    1 - sqrt(2*pi)/x*sum(exp(-(2*k - 1)^2*pi^2/(8*x^2)), k, 1, inf)), 1)
kolmogi(p) = _above(1 - p, _invert(log(p/kolmogorov(x)), x, 0, inf), 0) for 0 < p <= 1
# Birnbaum and Tingey (1951).
smirnov(n, d) = _above(d, d*sum(binomial(n, j)*(1 - d - j/n)^(n - j)*(d + j/n)^(j - 1), \
    j, 0, n*(1 - d)), 1) for whole n, n > 0, 0 <= d <= 1
smirnovi(n, p) = _above(p*(1 - p), _invert(log(p/smirnov(n, d)), d, 0, 1), 1 - p) \
    for whole n, n > 0, 0 <= p <= 1
owens_t(h, a) = integral(exp(-h^2*(1 + t^2)/2)/(1 + t^2), t, 0, a)/(2*pi)
wright_bessel(a, b, x) = sum(x^k*rgamma(a*k + b)*rgamma(k + 1), k, 0, inf) for a >= 0
log_wright_bessel(a, b, x) = log(wright_bessel(a, b, x))

# Exponential integrals, and Bessel's family.
exp1(x) = expint(1, x)
expn(n, x) = expint(n, x) for whole n; SciPy's expn drops the fraction of n, so write expint(n, x)
ei(x) = _extended(im(x), _ei(x), _where(x, _ei(x), -expint(1, -x), _ei(x)))
li(x) = _extended(x, ei(log(x)), 0)
j0(x) = besselj(0, x)
j1(x) = besselj(1, x)
y0(x) = bessely(0, x)
y1(x) = bessely(1, x)
i0(x) = besseli(0, x)
i1(x) = besseli(1, x)
k0(x) = besselk(0, x)
k1(x) = besselk(1, x)
kn(n, x) = besselk(n, x) for whole abs(n); \
    SciPy's kn drops the fraction of n, so write besselk(n, x)
jn(n, x) = besselj(n, x) for nothing; \
    SciPy's jn is not sympy's, so write besselj(n, x) or spherical_jn(n, x)
yn(n, x) = bessely(n, x) for nothing; \
    SciPy's yn is not sympy's, so write bessely(n, x) or spherical_yn(n, x)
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
_spherical_yn(n, x) = sqrt(pi/2)*bessely(n + 1/2, x)/sqrt(x)
spherical_yn(n, x) = _extended(_fraction(n), _spherical_yn(n, x), -(-1)^n*spherical_jn(-n - 1, x))
struveh(v, x) = _struve(v, x, -1)
struvel(v, x) = _struve(v, x, 1)
_struve(v, x, s) = _extended(_poles(v + 3/2), \
    2*(x/2)^(v + 1)*hyp1f2(1, 3/2, v + 3/2, s*x^2/4)/(sqrt(pi)*gamma(v + 3/2)), \
    s^(-v - 1/2)*(x/2)^-v*_0f1(1 - v, s*x^2/4))

# Hypergeometric functions.
hyp0f1(b, x) = gamma(b)*_0f1(b, x)
_hyp3f2_far(a1, a2, a3, b1, b2, x) = _where(abs(x) - 1, \
    _above(min(-x, a3, b2 - a3), _hyp3f2_euler(a1, a2, a3, b1, b2, x), 0/0), \
    _above(abs(x) - 0.99, _hyp3f2_sum(a1, a2, a3, b1, b2, x), 0/0), \
    _hyp3f2_sum(a1, a2, a3, b1, b2, x))
_hyp3f2_sum(a1, a2, a3, b1, b2, x) = \
    sum(rf(a1, k)*rf(a2, k)*rf(a3, k)*x^k/(rf(b1, k)*rf(b2, k)*gamma(k + 1)), k, 0, inf)
_hyp3f2_euler(a1, a2, a, b1, b, x) = \
    integral(t^(a - 1)*(1 - t)^(b - a - 1)*hyp2f1(a1, a2, b1, x*t), t, 0, 1)/_beta(a, b - a)
whitm(k, m, x) = exp(-x/2)*x^(m + 1/2)*hyp1f1(m - k + 1/2, 2*m + 1, x)
whitw(k, m, x) = exp(-x/2)*x^(m + 1/2)*hyperu(m - k + 1/2, 2*m + 1, x)

# Orthogonal polynomials. At a pole of the lower parameter each has a second series.
legendre(n, x) = hyp2f1(-n, n + 1, 1, (1 - x)/2)
chebyt(n, x) = hyp2f1(-n, n, 1/2, (1 - x)/2)
chebyu(n, x) = (n + 1)*hyp2f1(-n, n + 2, 3/2, (1 - x)/2)
gegenbauer(n, a, x) = _if_zero(_poles(a + 1/2), _gegenbauer_at_pole(n, a, x), \
    binomial(n + 2*a - 1, n)*hyp2f1(-n, n + 2*a, a + 1/2, (1 - x)/2))
_gegenbauer_at_pole(n, a, x) = _if_zero(_poles(-n), _by_parity(floor(re(n)/2), re(n) % 2, a, x), \
    2^(1 - 2*a)*sqrt(pi)*rgamma(a)*rf(_off_poles(n + 1), 2*a - 1) \
    *_2f1(-n, n + 2*a, a + 1/2, (1 - x)/2))
_by_parity(k, p, a, x) = (-1)^k*rf(a, k + p)/gamma(k + 1) \
    *(2*x)^p*hyp2f1(-k, k + a + p, p + 1/2, x^2)
jacobi(n, a, b, x) = _past_pole(n, a, \
    binomial(n + a, n)*hyp2f1(-n, n + a + b + 1, a + 1, (1 - x)/2), \
    binomial(n + b, -a)*((x - 1)/2)^-a*hyp2f1(-n - a, n + b + 1, 1 - a, (1 - x)/2))
laguerre(n, x) = hyp1f1(-n, 1, x)
laguerre(n, a, x) = _past_pole(n, a, binomial(n + a, n)*hyp1f1(-n, a + 1, x), \
    (-x)^-a*rgamma(1 - a)*hyp1f1(-n - a, 1 - a, x))
_past_pole(n, a, usual, past) = _extended(_poles(a + 1), usual, \
    _if_zero(_poles(n + a + 1), usual, past))
assoc_laguerre(n, x) = laguerre(n, x) for nothing; SciPy has x first, so write laguerre(n, x)
assoc_laguerre(n, a, x) = laguerre(n, a, x) for nothing; \
    SciPy's order is (x, n, a) and sympy's is (n, a, x), so write laguerre(n, a, x)
hermite(n, x) = 2^n*sqrt(pi)*(_hermite(-n/2, 1/2, x) - 2*x*_hermite((1 - n)/2, 3/2, x))
_hermite(a, b, x) = _times(rgamma(a - b + 1), hyp1f1(a, b, x^2))

# Elliptic integrals. Lemma 5.9 has the principal values.
elliprc(x, y) = _principal(y, elliprf(x, y, y), _rc_past_pole(x, _negative(y)))
_rc_past_pole(x, y) = sqrt(x)/sqrt(x - y)*elliprf(x - y, -y, -y)
elliprj(x, y, z, p) = _principal(p, _elliprj(x, y, z, p), _rj_past_pole(x, y, z, _negative(p)))
_rj_past_pole(x, y, z, p) = _where(re(_rj_pole(x, y, z, p)), \
    _rj_moved(x, y, z, p), _rj_moved(y, x, z, p), _rj_moved(y, x, z, p)) \
    for x >= 0, y >= 0, z >= 0; the principal value of R_J needs x, y and z not to be negative
_rj_pole(x, y, z, p) = y + (z - y)*(y - x)/(y - p)
_rj_moved(x, y, z, p) = _rj_by(x, y, z, p, _rj_pole(x, y, z, p))
_rj_by(x, y, z, p, q) = ((q - y)*_elliprj(x, y, z, q) - 3*elliprf(x, y, z) \
    + 3*sqrt(x)*sqrt(y)*sqrt(z)/sqrt(x*z - p*q)*elliprf(x*z - p*q, -p*q, -p*q))/(y - p)
ellipe(m) = _ellipe(m)
ellipe(x, m) = ellipeinc(x, m)
ellippi(n, m) = elliprf(0, 1 - m, 1) + n*elliprj(0, 1 - m, 1, 1 - n)/3
ellippi(n, x, m) = _ellippi(n, x, m)
ellipkm1(p) = ellipk(1 - p)
agm(x, y) = _extended(x*y*(x + y), pi*(x + y)/(4*ellipk(((x - y)/(x + y))^2)), 0) \
    for re(x + y) >= 0; SciPy's agm is -agm(-x, -y) here, and mpmath's is complex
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
        "gammaln": "lgamma", "binomial": "binom", "rf": "poch RisingFactorial",
        "ff": "FallingFactorial", "zeta": "hurwitz", "ndtr": "ncdf", "exp1": "e1 E1",
        "ei": "Ei expi", "si": "Si", "ci": "Ci", "shi": "Shi", "chi": "Chi",
        "besselj": "jv", "bessely": "yv", "besseli": "iv", "besselk": "kv",
        "struveh": "struve", "struvel": "modstruve",
        "appell_f1": "appellf1", "legendre": "eval_legendre", "chebyt": "eval_chebyt chebyshevt",
        "chebyu": "eval_chebyu chebyshevu", "gegenbauer": "eval_gegenbauer",
        "jacobi": "eval_jacobi", "hermite": "eval_hermite",
        "laguerre": "eval_laguerre eval_genlaguerre", "ellipk": "elliptic_k",
        "ellipe": "elliptic_e", "ellipf": "ellipkinc elliptic_f", "ellippi": "elliptic_pi",
    }.items()
    for other in others.split()
}  # fmt: skip

AMBIGUOUS = {
    "sinc": "SciPy's sinc is not mpmath's: write sincpi(x) for sin(pi*x)/(pi*x), or sincpi(x/pi)",
}

_SHOWN = {"_0f1": "regularised hyp0f1", "_1f1": "regularised hyp1f1", "_2f1": "regularised hyp2f1"}

DOMAINS: list[str] = []
"""What to tell a user who has reached `_outside(k)`, for each k."""
DISPUTED: set[int] = set()
"""The k at which there is a value, but libraries disagree on it."""


def _restricted(head: str, text: str) -> str:
    """Return a definition's formula, with `_outside` wherever one of its conditions fails."""
    text, _, advice = text.partition("; ")
    formula, _, conditions = text.partition(" for ")
    if not conditions:
        return formula
    outside = f"_outside({len(DOMAINS)})"
    if advice.startswith("SciPy"):
        DISPUTED.add(len(DOMAINS))
    DOMAINS.append(advice or f"{head} needs {conditions}")
    if conditions == "nothing":
        return f"({formula})*{outside}"  # the product keeps the variables, for derivatives
    conditions = re.sub(r"whole ([^,]+)", r"floor(\1) >= \1 >= 0", conditions)
    conjunction = re.sub(r", (?![^(]*\))", " and ", conditions)  # at the commas outside brackets
    return f"where({conjunction}, {formula}, {outside})"


def _read_definitions() -> dict[str, dict[int, tuple[list[str], str]]]:
    table: dict[str, dict[int, tuple[list[str], str]]] = {}
    for line in _DEFINITIONS.splitlines():
        if line and not line.startswith("#"):
            head, text = " ".join(line.split()).split(" = ", 1)
            name, *arguments = re.findall(r"\w+", head)
            table.setdefault(name, {})[len(arguments)] = (arguments, _restricted(head, text))
    return table


DEFINITIONS = _read_definitions()
"""For each name and number of arguments, the arguments' names and the formula."""


def shown(name: str) -> str:
    """Return a row of the table under the name by which users know it."""
    return _SHOWN.get(name, name.lstrip("_"))


def spelling_hint(word: str, known: list[str]) -> str:
    """Return a sentence that offers the one known name of which the word is a slip of the pen.

    A name that is merely alike is seldom the same function: erf, erfc and erfcx are three.

    >>> spelling_hint("besslj", ["besselj", "bessely"]), spelling_hint("erfcx", ["erfc"])
    (' Did you mean besselj?', '')
    """
    found = [name for name in known if _plain(word) == _plain(name)]
    if not found and word != "ellipj":  # that is Jacobi's function, and not elliprj
        found = [name for name in known if _plain(word) in _slips(_plain(name))]
    meanings = {SPELLINGS.get(name, name) for name in found}
    return f" Did you mean {max(found)}?" if len(meanings) == 1 else ""


def _plain(name: str) -> str:
    return name.lower().replace("_", "")


@cache
def _slips(name: str) -> set[str]:
    """Return a name with an inner letter dropped, doubled, or exchanged with the next."""
    slips = set()
    for i in range(1, len(name) - 1):
        before, letter, after = name[:i], name[i], name[i + 1 :]
        if letter.isalpha():
            slips.add(before + 2 * letter + after)
            slips.add(before + after[0] + letter + after[1:])
            if len(name) > 4 or letter in "aeiou":
                slips.add(before + after)
    return slips
