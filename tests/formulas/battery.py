"""Integrals in x with closed forms, and divergent ones. The benchmark uses them too.

A row is the integrand, the two ends, and the value as a formula or the place of divergence.
"""


def _rows(text):
    return [tuple(cell.strip() for cell in line.split(" | ")) for line in text.strip().splitlines()]


KINDS = {
    "smooth": """
        exp(x)*cos(x) | 0 | pi/2 | (exp(pi/2) - 1)/2
        1/(1 + 25*x^2) | -1 | 1 | 2*atan(5)/5
        x*log(1 + x) | 0 | 1 | 1/4
        x^2*atan(x) | 0 | 1 | (pi - 2 + 2*log(2))/12
        atan(sqrt(2 + x^2))/((1 + x^2)*sqrt(2 + x^2)) | 0 | 1 | 5*pi^2/96
        1/(2 + cos(x)) | 0 | 2*pi | 2*pi/sqrt(3)
        exp(cos(x)) | 0 | pi | pi*besseli(0, 1)
        sqrt(1 - sin(x)^2/2) | 0 | pi/2 | ellipe(1/2)
        1/x | 1e-30 | 1e30 | 60*log(10)
        re(exp(exp(I*x))) | 0 | 2*pi | 2*pi
    """,
    "infinite range": """
        exp(-x^2) | -inf | inf | sqrt(pi)
        x^3/(exp(x) - 1) | 0 | inf | pi^4/15
        1/cosh(x) | -inf | inf | pi
        exp(x - exp(x)) | -inf | inf | 1
        exp(-x - 1/x) | 0 | inf | 2*besselk(1, 2)
        log(1 + exp(-x)) | 0 | inf | pi^2/12
        exp(-log(x)^2/2) | 0 | inf | sqrt(2*pi*e)
        x/sinh(pi*x) | 0 | inf | 1/4
        exp(-x^(1/10)) | 0 | inf | factorial(10)
        1 - tanh(x) | 0 | inf | log(2)
    """,
    "singular end": """
        x^-0.9999 | 0 | 1 | 10000
        x^-0.9999*exp(-x) | 0 | inf | gamma(0.0001)
        x^-0.999*log(x)^2 | 0 | 1 | 2e9
        sqrt(x)*log(x) | 0 | 1 | -4/9
        1/sqrt(1 - x^2) | -1 | 1 | pi
        log(x)*log(1 - x) | 0 | 1 | 2 - pi^2/6
        log(sin(x)) | 0 | pi | -pi*log(2)
        sqrt(tan(x)) | 0 | pi/2 | pi/sqrt(2)
        x^(-2/3)*(1 - x)^-0.99 | 0 | 1 | beta(1/3, 0.01)
        1/sqrt(2 - x^2) | 0 | sqrt(2) | pi/2
        exp(-x)*log(x) | 0 | inf | -euler
        log(-log(x)) | 0 | 1 | -euler
        1/sqrt(-log(x)) | 0 | 1 | sqrt(pi)
        x^(pi - 4) | 0 | 1 | 1/(pi - 3)
        acos(x)^2 | 0 | 1 | pi - 2
        1/sqrt(cos(x) - cos(1)) | 0 | 1 | sqrt(2)*ellipk(sin(1/2)^2)
    """,
    "removable": """
        sin(x)/x | -1 | 2 | si(1) + si(2)
        x/(exp(x) - 1) | 0 | inf | pi^2/6
        (x - 1)/log(x) | 0 | 1 | log(2)
        1/log(x) + 1/(1 - x) | 0 | 1 | euler
        exp(-x)*(1/(1 - exp(-x)) - 1/x) | 0 | inf | euler
        x/tan(x) | 0 | pi/2 | pi*log(2)/2
    """,
    "singular inside": """
        1/sqrt(abs(x - 1/3)) | 0 | 1 | 2*sqrt(1/3) + 2*sqrt(2/3)
        log(abs(cos(x))) | 0 | 2*pi | -2*pi*log(2)
        x/sqrt(abs(x^2 - 2)) | 0 | 2 | 2*sqrt(2)
        (1 + sin(x))*abs(x - cos(x))^(-1/3) | 0 | 1 | 3/2*(1 + (1 - cos(1))^(2/3))
    """,
    "slow tail": """
        1/(1 + x^2) | -inf | inf | pi
        x^-1.0001 | 1 | inf | 10000
        1/((1 + x)*x^0.01) | 0 | inf | pi/sin(pi/100)
        log(x)^2/(1 + x^2) | 0 | inf | pi^3/8
        1/(x*log(x)^2) | 2 | inf | 1/log(2)
        1/(x*(1 + log(x)^2)) | 0 | inf | pi
        1/(x*log(x)*log(log(x))^2) | 16 | inf | 1/log(log(16))
        log(1 + 1/x^2) | 0 | inf | pi
        atan(x)/x^(3/2) | 0 | inf | pi*sqrt(2)
        (1 + x^2/3)^-2 | -inf | inf | pi*sqrt(3)/2
    """,
    "kink": """
        abs(x - 1/3) | 0 | 1 | 5/18
        abs(sin(x)) | 0 | 10 | 7 + cos(10)
        max(sin(x), cos(x)) | 0 | 2 | sqrt(2) - cos(2)
        exp(-abs(x - 1)) | -inf | inf | 2
        floor(x^2) | 0 | 2 | 5 - sqrt(2) - sqrt(3)
        min(1, 1/x^2) | 0 | inf | 2
        re(sqrt(1 - x^2)) | -2 | 2 | pi/2
    """,
    "oscillation": """
        exp(-x)*cos(50*x) | 0 | inf | 1/2501
        exp(-x/1000)*sin(x) | 0 | inf | 1/(1 + 1e-6)
        exp(-x^2)*cos(10*x) | -inf | inf | sqrt(pi)*exp(-25)
        sin(x)/x | 0 | inf | pi/2
        (sin(x)/x)^2 | -inf | inf | pi
        cos(x)/(1 + x^2) | -inf | inf | pi/e
        sin(x^2) | 0 | inf | sqrt(pi/8)
        sin(1/x) | 0 | 1 | sin(1) - ci(1)
        sin(x)*log(x)/x | 0 | inf | -pi*euler/2
        cos(x^3/3 + x) | 0 | inf | pi*airyai(1)
        sin(exp(x)) | 0 | inf | pi/2 - si(1)
        x*sin(200*x) | 0 | 1 | sin(200)/40000 - cos(200)/200
    """,
    "peak": """
        exp(-(x - 1000)^2*1e6) | -inf | inf | sqrt(pi)/1000
        exp(-(x - 1e20)^2) | -inf | inf | sqrt(pi)
        x^4000*exp(-x) | 0 | inf | factorial(4000)
        x^-4002*exp(-1/x)/factorial(4000)^2 | 0 | inf | 1/factorial(4000)
        x^300000*(1 - x)^700000 | 0 | 1 | beta(300001, 700001)
        exp(1e12*(log(x) - x + 1)) | 0 | inf | exp(loggamma(1e12 + 1) + 1e12 - (1e12 + 1)*log(1e12))
        1/((x - 0.3)^2 + 1e-20) | 0 | 1 | 1e10*(atan(7e9) + atan(3e9))
        exp(-x^2) + exp(-1e10*(x - 77.7)^2) | -inf | inf | sqrt(pi)*1.00001
        1/(1 + exp(1e4*(x - 1))) | 0 | inf | log(1 + exp(1e4))/1e4
    """,
    "special function": """
        erfc(x) | 0 | inf | 1/sqrt(pi)
        erfcx(x)/sqrt(x) | 0 | inf | gamma(1/4)/sqrt(2)
        besselk(0, x) | 0 | inf | pi/2
        x*besselk(1/3, x) | 0 | inf | pi/3
        besselj(0, x) | 0 | inf | 1
        exp(-2*x)*besseli(0, x) | 0 | inf | 1/sqrt(3)
        loggamma(x) | 0 | 1 | log(2*pi)/2
        digamma(x)/gamma(x) | 2 | inf | 1
        ellipk(x) | 0 | 1 | 2
        expint(1, x) | 0 | inf | 1
        ndtri(x) | 0.975 | 1 | npdf(ndtri(0.975))
        x*betaincinv(2, 1, x) | 0 | 1 | 2/5
        polylog(2, x)/x | 0 | 1 | zeta(3)
    """,
}
CONVERGENT = [(kind, *row) for kind, text in KINDS.items() for row in _rows(text)]

DIVERGENT = _rows("""
    1/x | 0 | 1 | 0
    1/x | 1 | inf | inf
    1/x | -1 | 2 | 0
    x^-1.0001 | 0 | 1 | 0
    x^-0.9999 | 1 | inf | inf
    1/(x*log(x)) | 2 | inf | inf
    1/(x*log(x)*log(log(x))) | 16 | inf | inf
    1/log(x) | 0 | 1 | 1
    tan(x) | 0 | 2 | 1.57079632679
    1/(x^2 - 2) | 0 | 2 | 1.41421356237
    1/(x - cos(x))^2 | 0 | 1 | 0.739085133215
    exp(1/x) | 0 | 1 | 0
    exp(-x^2) + 1e-100 | 0 | inf | inf
    exp(x/1e6 - sqrt(x)) | 0 | inf | inf
    x/(1 + x^2) | -inf | inf | -inf
    sin(x) | 0 | inf | inf
    x*cos(x)^3 | -inf | 0 | -inf
    sin(x)^2/x | 1 | inf | inf
    gamma(x) | 0 | 1 | 0
    digamma(x) | -3/2 | -1/2 | -1
    besselk(1, x) | 0 | 1 | 0
    1/(1 - cos(x)) | 1 | 7 | 6.28318530718
""")
