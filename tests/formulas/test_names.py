"""Every name means one function, by every route.

Each name is taken at an ordinary point, and at a seeded sample of whole, half-whole, negative and
coinciding arguments. Its value at rationals is held against another library, and every other route
against that value. The soak profile takes 25 times as many points, and each by all routes.
"""

import math
import random
import re
import warnings
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.special
import sympy
from flint import acb, arb
from gmpy2 import mpq
from hypothesis import settings

import exactR as xr
from exactR.formulas.balls import Program
from exactR.formulas.calculus import strict_derivative
from exactR.formulas.ends.coefficients import Unproved, ball
from exactR.formulas.ends.expander import Expander, side_of
from exactR.formulas.exact import substitute
from exactR.formulas.intervals import Ranges
from exactR.formulas.names import DOMAINS, SPELLINGS, spelling_hint
from exactR.formulas.parser import known_names, signatures
from exactR.formulas.reading import read
from exactR.formulas.series import Taylor
from exactR.formulas.table import FUNCTIONS, STEPS
from exactR.formulas.tree import Binder, constant, walk
from exactR.number import to_arb, working_precision
from exactR.number.resources import request

pytestmark = pytest.mark.hypothesis
mp = mpmath.mp.clone()
mp.dps = 40

GRID = [Fraction(k, 6) for k in (-24, -15, -12, -9, -6, -3, -2, 0, 1, 3, 4, 6, 9, 12, 14, 18)]
ORDINARY = "5/8 3/8 13/16 1/4 1/8 7/16"
# Where the name asks for a whole number, or for another range.
ORDINARY_FOR = {
    "acosh asec acsc acoth": "3/2",
    "polygamma psi kn expn hermite spherical_jn spherical_yn": "3 3/8 1/2",
    "comb": "7 3",
    "bdtr bdtrc bdtri nbdtr nbdtrc nbdtri": "2 7 3/8",
    "ndtri_exp": "-3/8",
    "bdtrik nbdtrik": "5/8 7 3/8",
    "pdtrik": "5/8 3",
    "stdtridf": "7/8 2",
    "chndtrinc": "3 2 3/8",
    "ncfdtrinc": "3 5 3/8 3/2",
    "chndtridf": "3 3/8 1",
    "smirnov smirnovi": "7 3/8",
    "nrdtrisd": "1/4 5/8 3",
}
# These have a kink by definition, or a derivative that is out of reach on a cut or at a limit.
WITH_GAPS = (
    "mod", "ellipe", "ellipeinc", "ellipf", "ellippi", "elliprd", "elliprg", "elliprj", "polylog",
    "spence", "agm", "beta", "betaln",
)  # fmt: skip
# SciPy's search for these stops early. `test_far_tails` holds them to more digits.
ROUGH_IN_SCIPY = ("bdtrin", "bdtrik", "ncfdtrinc", "nctdtrinc", "stdtridf")
DISPUTED = ("jn", "yn", "assoc_laguerre")
FAILURES = (ArithmeticError, ValueError, TypeError, NotImplementedError, mp.NoConvergence)
MISSING = {
    "RisingFactorial": mpmath.rf,
    "erfcinv": lambda x: mpmath.erfinv(1 - x),
    "airyaiprime": lambda x: mpmath.airyai(x, 1),
    "airybiprime": lambda x: mpmath.airybi(x, 1),
}


def choose(n, k):
    return mp.fprod(n - j for j in range(int(k))) / mp.factorial(k)


def is_whole(n):
    return n >= 0 and mp.isint(n)


def pfq(upper):
    """Return pFq with this many upper parameters. A series that ends is summed to its end."""

    def function(*args):
        a, b, x = args[:upper], args[upper:-1], args[-1]
        ends = [int(-q) for q in a if is_whole(-q)]
        if not ends:
            return mp.hyper(a, b, x) if abs(x) < 1 or upper < 3 else mp.nan
        return mp.fsum(
            mp.fprod(q + j for q in a for j in range(k)) * x**k
            / mp.fprod(q + j for q in (*b, 1) for j in range(k))
            for k in range(min(ends) + 1)
        )  # fmt: skip

    return function


def laguerre(n, *rest):
    a, x = rest if len(rest) == 2 else (0, *rest)
    if not is_whole(n):
        return mp.laguerre(n, a + mp.eps**0.5 * is_whole(-a - 1), x) if not mp.isint(n) else mp.nan
    return mp.fsum(choose(n + a, n - k) * (-x) ** k / mp.factorial(k) for k in range(int(n) + 1))


def jacobi(n, a, b, x):
    if not is_whole(n):
        is_generic = not mp.isint(n) and x > -1
        return mp.jacobi(n, a + mp.eps**0.5 * is_whole(-a), b, x) if is_generic else mp.nan
    return mp.fsum(
        choose(n + a, n - k) * choose(n + b, k) * ((x - 1) / 2) ** k * ((x + 1) / 2) ** (n - k)
        for k in range(int(n) + 1)
    )


def gegenbauer(n, a, x):
    if not is_whole(n):
        is_generic = not mp.isint(2 * n) and x > -1
        return mp.gegenbauer(n, a + mp.eps**0.5, x) if is_generic else mp.nan
    return mp.fsum(
        choose(-a, n - k) * choose(n - k, k) * (-2 * x) ** (n - 2 * k)
        for k in range(int(n // 2) + 1)
    )


def spherical(bessel):
    return lambda n, x: mp.sqrt(mp.pi / 2) / mp.sqrt(x) * bessel(n + 0.5, x) if x else mp.nan


def in_floats(function):
    def peer(*args):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return mp.mpmathify(complex(function(*map(float, args))))

    return peer


def by_sympy(function):
    def peer(*args):
        value = function(*(sympy.nsimplify(float(q), rational=True) for q in args))
        return mp.mpmathify(complex(value))

    return peer


# Where mpmath lacks the name, or means something else by it. NaN stands for no opinion.
PEERS = {
    "π": lambda: +mp.pi, "I": lambda: mp.j, "lgamma": in_floats(math.lgamma),
    "golden": lambda: mp.phi, "abs": abs, "max": max, "min": min,
    "pow": mp.power, "root": lambda x, n: mp.power(x, 1 / n), "cbrt": in_floats(np.cbrt),
    "mod": lambda x, y: x % y, "heaviside": lambda x, tie=0.5: (x > 0) + tie * (x == 0),
    "softplus": lambda x: mp.log(1 + mp.exp(x)), "trigamma": lambda x: mp.zeta(2, x),
    "gammainc": in_floats(scipy.special.gammainc), "betainc": in_floats(scipy.special.betainc),
    "lowergamma": lambda a, x: mp.power(x, a) * mp.hyp1f1(a, a + 1, -x) / a,
    "uppergamma": mp.gammainc, "airyaiprime": lambda x: mp.airyai(x, 1),
    "airybiprime": lambda x: mp.airybi(x, 1), "ndtr": mp.ncdf,
    "psi": lambda *args: mp.psi(0, *args) if len(args) == 1 else mp.psi(*args) if len(args) == 2
        else mp.betainc(args[1] + 1, -args[2], 0, args[0])
        if 0 < args[0] < 1 and args[1] > -1 else mp.nan,
    "hyp1f1": pfq(1), "hyp1f2": pfq(1), "hyp2f1": pfq(2), "hyp2f2": pfq(2), "hyp2f3": pfq(2),
    "hyp3f2": pfq(3), "laguerre": laguerre, "jacobi": jacobi, "gegenbauer": gegenbauer,
    "spherical_jn": spherical(mp.besselj), "spherical_yn": spherical(mp.bessely),
    "appell_f1": lambda *args: mp.appellf1(*args) if max(map(abs, args[4:])) < 1 else mp.nan,
    "elliprj": lambda *args: in_floats(scipy.special.elliprj)(*args),
    "ellippi": lambda n, *rest: mp.ellippi(n, *rest) if max(n, rest[-1]) < 1 else mp.nan,
}  # fmt: skip


def peer_of(name):
    """Return what the first library that has this name means by it."""
    if name in PEERS:
        return PEERS[name]
    if hasattr(mp, name):
        known = getattr(mp, name)
        return known if signatures(name).keys() != {0} else lambda: +known
    if name == "eval_hermite":
        return lambda n, x: scipy.special.eval_hermite(int(n), float(x))
    if known := getattr(scipy.special, name, None) or getattr(np, name, None):
        return in_floats(known if callable(known) else lambda: known)
    known = getattr(sympy, name)
    return by_sympy(known if callable(known) else lambda: known)


def is_close(ours, theirs, tolerance=1e-11):
    return abs(ours - theirs) <= tolerance * (1 + abs(theirs))


def as_mp(z):
    return mp.mpc(*(mp.mpf(tuple(map(int, part.mid().man_exp()))) for part in (z.real, z.imag)))


class Call:
    """A name with rational arguments. Each route returns whether it compared anything."""

    def __init__(self, name, args, bits=120):
        self.name, self.args = name, args
        self.names = [f"x{i}" for i in range(len(args))]
        self.text = name + f"({', '.join(self.names)})" * bool(args)
        self.tree = read(self.text).tree
        self.given = dict(zip(self.names, args, strict=True))
        self.point = {key: to_arb(mpq(q)) for key, q in self.given.items()}
        self.value, self.refusal = self.evaluated(bits)

    def __repr__(self):
        return f"{self.name}({', '.join(map(str, self.args))})"

    def evaluated(self, bits):
        """Return a narrow ball, or None and the error."""
        try:
            with xr.budget(seconds=10):
                # The shift spares the proof that a part is exactly zero.
                texts = [f"{part}({self.text}) + 1000" for part in ("re", "im")]
                parts = (xr.formula(text)(**self.given).arb(bits) - 1000 for text in texts)
                return acb(*parts), None
        except xr.ExactRError as error:
            return None, error

    def moving(self, key):
        """Return the tree with rationals for all variables but one."""
        held = {other: constant(q) for other, q in self.given.items() if other != key}
        return substitute(self.tree, held)

    def agrees(self, value):
        if not value.is_finite():
            return False
        assert self.value is not None or not isinstance(self.refusal, xr.InputError), value
        assert self.value is None or value.overlaps(self.value), (value, self.value)
        return self.value is not None

    def nearby(self, key, step):
        return Program(self.moving(key))({key: self.point[key] + step})

    def by_peer(self):
        if is_convention(self):
            return False
        try:
            theirs = peer_of(self.name)(*(mp.mpf(q.numerator) / q.denominator for q in self.args))
        except FAILURES:
            return False
        if mp.isnan(theirs):
            return False
        if abs(theirs) > 1e13:
            refusal = xr.ExactRError if self.name in WITH_GAPS else xr.InputError
            assert isinstance(self.refusal, refusal), "it is infinite"
            return False
        if self.value is None:
            is_outside = any(domain in str(self.refusal) for domain in DOMAINS)
            assert is_outside, f"{self.refusal}, where it is {mp.nstr(theirs)}"
            return False
        tolerance = 1e-4 if self.name in ROUGH_IN_SCIPY else 1e-11
        assert is_close(as_mp(self.value), theirs, tolerance), (
            self.value.str(12),
            mp.nstr(theirs, 12),
        )
        return True

    def by_balls(self):
        """Take the route of irrational arguments, in all of them and in the last alone."""
        trees = [self.tree, *map(self.moving, self.names[-1:])]
        return sum(self.agrees(Program(tree)(self.point)) for tree in trees)

    def by_wide_balls(self):
        compared = 0
        for key in self.names:
            tree, wide = self.moving(key), self.point[key] + arb(0, 2**-12)
            compared += self.agrees(Program(tree)({key: wide}))
            for ends in ((wide.lower(), self.point[key]), (self.point[key], wide.upper())):
                if bounds := Ranges(tree)({key: ends}):
                    compared += self.agrees(acb(bounds.ball()))
        return compared

    def by_series(self):
        compared, step = 0, arb(2) ** -20
        for key in self.names[-1:]:
            terms = Taylor(self.moving(key))({key: [self.point[key], 1]}, 4)
            if all(map(acb.is_finite, terms)) and self.agrees(terms[0]):
                for h in (step, -step):
                    predicted = sum(c * h**k for k, c in enumerate(terms))
                    assert is_close(as_mp(predicted), as_mp(self.nearby(key, h)), 1e-17)
                compared += 1
        return compared

    def by_derivative(self):
        compared, step = 0, arb(2) ** -40
        for key in self.names if self.value is not None else ():
            given = {other: constant(q) for other, q in self.given.items()}
            slope = Program(substitute(strict_derivative(self.tree, key), given))({})
            sides = [(self.nearby(key, h) - self.value) / h for h in (step, -step)]
            sides = [as_mp(side) for side in sides if side.rad() < 1e-10]
            if slope.rad() < 1e-10:
                # At a branch point the quotient converges only as a root of the step.
                if not all(is_close(side, as_mp(slope), 1e-2) for side in sides):
                    finer = [(self.nearby(key, h) - self.value) / h for h in (step**2, -(step**2))]
                    finer = [as_mp(side) for side in finer if side.rad() < 1e-10]
                    assert finer and all(is_close(s, as_mp(slope), 1e-3) for s in finer), key
                compared += bool(sides) and all(is_close(s, as_mp(slope), 1e-8) for s in sides)
            elif key == self.names[-1] and self.args[-1] not in (-1, 0, 1):
                is_smooth = len(sides) == 2 and is_close(*sides, 1e-8)
                assert not is_smooth or self.name in WITH_GAPS, f"no slope in {key}"
        return compared

    def by_expansions(self):
        compared, key, epsilon = 0, self.names[-1], arb(2) ** -7
        tree, end = self.moving(key), constant(self.args[-1])
        for place, direction in ((end, 1), (end, -1), (math.inf, 1), (-math.inf, -1)):
            x = direction / epsilon
            x = x if isinstance(place, float) else self.point[key] + direction * epsilon
            with suppress(Unproved):
                expander = Expander(key, side_of(place, direction), epsilon, 4)
                total = sum_at(expander.expand(tree).terms, epsilon)
                if (truth := Program(tree)({key: x})).is_finite() and total.is_finite():
                    assert total.overlaps(truth), (place, direction, total, truth)
                    compared += 1
        return compared

    def by_sympy(self):
        compared, key = 0, self.names[-1]
        last = f"{self.name}({', '.join([*map(str, self.args[:-1]), key])})"
        for written in (repr(self), last) if self.value is not None else ():
            with suppress(xr.NoExactForm):
                form = xr.formula(written).sympy()
                assert not form.has(sympy.nan), form
                if form.has(sympy.Integral, sympy.Sum):  # mpmath's values of these are rough
                    continue
                # mpmath evaluates it, since sympy's own rules may be wrong at these points.
                function = sympy.lambdify(sympy.Symbol(key, real=True), form, [MISSING, "mpmath"])
                with suppress(*FAILURES), mpmath.workdps(30):
                    theirs = function(
                        mpmath.mpf(self.args[-1].numerator) / self.args[-1].denominator
                    )
                    assert is_close(as_mp(self.value), theirs) or not mp.isfinite(theirs), form
                    compared += 1
        return compared


def sum_at(terms, t):
    total = acb(0)
    for (exponent, p, q), c in terms:
        growth = sum_at(exponent.terms.items(), t).exp() if exponent else 1
        total += ball(c) * growth * t ** to_arb(p) * (-t.log()) ** to_arb(q)
    return total


def is_convention(call):
    """Tell whether the peer is wrong, or takes a limit or branch that we do not promise."""
    name, args = call.name, call.args
    if name in ("elliprf", "elliprg"):  # mpmath takes a principal value if two are equal
        return min(args) < 0
    if name == "agm":  # mpmath may never return
        return sum(args) < 0
    return (
        (name, args[-1:]) in {(f, (0,)) for f in ("arg", "acoth", "log", "whitw", "hyperu")}
        or (name in ("struveh", "struvel") and args[1] == 0 and args[0] < -1)
        or (name == "atan2" and not any(args))
        or (name == "mod" and args[1] != 0 and args[0] % args[1] == 0)
        or (name == "elliprc" and args[0] == 0)
        or (name == "betainc" and 0 in args[:2])
        or (name == "binomial" and all(q < 0 and q.denominator == 1 for q in args))
        or (name == "polylog" and args[1] == 1 and args[0] < 1)
    )


ROUTES = [route for route in vars(Call) if route.startswith("by_")]
QUICK_ROUTES = ["by_peer", "by_balls"]


def tree_of(name):
    count = max(signatures(name))
    return read(name + f"({', '.join('abcdxy'[:count])})" * bool(count)).tree


def ordinary(name):
    listed = (point for names, point in ORDINARY_FOR.items() if name in names.split())
    return [Fraction(q) for q in next(listed, ORDINARY).split()]


def sample(name, count, size):
    """Return arguments, of which a third are all positive, and a quarter have two equal."""
    generator, positive = random.Random(name), [q for q in GRID if q > 0]
    drawn = []
    for i in range(size if count else 0):
        args = generator.choices(positive if i % 3 == 2 else GRID, k=count)
        if count > 1 and i % 4 == 1:
            first, second = generator.sample(range(count), 2)
            args[first] = args[second]
        drawn.append(tuple(args))
    return list(dict.fromkeys(drawn))


def faults_of(call, routes=ROUTES):
    """Return the routes that compared something, and what they found wrong."""
    compared, faults = set(), []
    for route in routes if call.args else ["by_peer"]:
        try:
            with suppress(xr.TooCostly), xr.budget(seconds=2), request():
                if getattr(call, route)():
                    compared.add(route)
        except AssertionError as fault:
            faults.append(f"{call} {route}: {str(fault).splitlines()[0]}")
    return compared, faults


@pytest.mark.parametrize("name", sorted({*known_names()} - {*SPELLINGS, *DISPUTED}))
def test_every_route_gives_the_same_function(name):
    is_soak, generator = settings().max_examples > 100, random.Random(name)
    is_dear = any(isinstance(node.name, Binder) for node in walk(tree_of(name)))
    size = (100 if is_soak else 4) // (25 if is_dear else 1)
    for count in signatures(name):
        compared, faults = set(), []
        for args in [tuple(ordinary(name)[:count]), *sample(name, count, size)]:
            share = 1 if is_soak else 0 if is_dear else 0.05
            routes = [r for r in ROUTES if r in QUICK_ROUTES or generator.random() < share]
            bits = 120 if share else 52
            with working_precision(bits * 5 // 3):
                more, found = faults_of(Call(name, args, bits), routes)
            compared, faults = compared | more, faults + found
        assert faults == []
        # A sum, an integral or an inverse may be out of reach by the other routes.
        wanted = ROUTES if is_soak and not is_dear else QUICK_ROUTES
        assert set(wanted if count else ["by_peer"]) - compared <= {"by_sympy"}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_spelling_means_what_it_does_elsewhere(spelling):
    name = SPELLINGS[spelling]
    compared = False
    for count in signatures(name):
        with working_precision(200):
            call = Call(spelling, tuple(ordinary(name)[:count]))
            compared |= call.by_peer()
    assert compared


def test_the_manual_lists_every_name():
    page = (Path(__file__).parents[2] / "docs" / "functions.md").read_text(encoding="utf-8")
    assert set(known_names()) - set(re.findall(r"\w+", page)) == set()


def test_no_function_of_another_library_is_taken_for_a_slip():
    known = known_names()
    theirs = {*dir(scipy.special), *dir(mpmath), *dir(sympy.functions), *dir(np), *dir(math)}
    hints = {word: hint for word in theirs - {*known} if (hint := spelling_hint(word, known))}
    assert {w: hint for w, hint in hints.items() if w.lower().strip("_") not in hint.lower()} == {}


def value(text):
    return xr.formula(text)()


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("hyp1f1(-2, -4, -2*pi)", "1 - pi + pi^2/3"),
        ("hyp1f1(-50, -50, pi)", "sum(pi^k/factorial(k), k, 0, 50)"),
        ("hyp2f1(-500, 1, -500, 1/pi)", "(1 - pi^-501)/(1 - 1/pi)"),
        ("spherical_yn(1/2, 1)^2", "pi/2*y1(1)^2"), ("rf(-2, -1)", "-1/3"),
        ("rf(-10^5, -3)", "-1/(100001*100002*100003)"), ("struveh(-3/2, 1)", "-besselj(3/2, 1)"),
        ("laguerre(2, -1, 1)", "-1/2"), ("jacobi(2, -1, 1, 1/2)", "-3/8"), ("agm(3, 0)", "0"),
        ("gegenbauer(2, -3/2, pi)", "3*pi^2/2 + 3/2"), ("li(0)", "0"), ("beta(-2, 1)", "-1/2"),
        ("elliprc(1/4, -pi)", "acosh(sqrt(1 + 1/(4*pi)))/sqrt(1/4 + pi)"),
        ("elliprj(2, 2, 2, -pi)", "3*(elliprc(2, -pi) - 1/sqrt(2))/(2 + pi)"),
        ("hyp3f2(-10^5, 1, 1, 2, 2, 1)", "harmonic(100001)/100001"),
        ("hyp3f2(1, 1, 1, 2, 2, 1)", "pi^2/6"), ("hyp3f2(1, 1, 1, 2, 2, -3)", "-polylog(2, -3)/3"),
        ("zeta(-1000.5, 5/2)", "(2^-1000.5 - 1)*zeta(-1000.5) - 0.5^1000.5 - 1.5^1000.5"),
        ("polygamma(1, -10^7 - 1/3)", "4*pi^2/3 - polygamma(1, 10^7 + 4/3)"),
        ("appell_f1(1/3, 1/2, 7/4, 9/4, sqrt(2)/2, -20)",
            "21^(-1/3)*hyp2f1(1/3, 1/2, 9/4, (sqrt(2)/2 + 20)/21)"),
        ("appell_f1(10/3, 0, 7/5, 7/3, sqrt(2)/2, -20)", "hyp2f1(10/3, 7/5, 7/3, -20)"),
    ],
)  # fmt: skip
def test_degenerate_and_far_arguments(text, same):
    assert value(text).digits(20) == value(same).digits(20)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("gammaincinv(0.1, 1e-6)", "solve(gammainc(0.1, x) - 1e-6, x, 1e-61, 1e-60)"),
        ("gammainccinv(1, 1e-1000)", "1000*log(10)"), ("chdtri(2, 1 - 1e-50)", "-2*log1p(-1e-50)"),
        ("stdtrit(1, 1e-300)", "-cot(pi*1e-300)"), ("fdtri(2, 2, 1 - 1e-200)", "1e200 - 1"),
        ("log_ndtr(10^4)", "-ndtr(-10^4)"), ("log_ndtr(ndtri_exp(-10^10))", "-10^10"),
        ("pdtr(1, 10^7)", "(10^7 + 1)*exp(-10^7)"), ("bdtrc(10^6 - 1, 10^6, 1/9)", "9^-1e6"),
        ("gammainc(10^15, 10^15) + gammaincc(10^15, 10^15)/2", "1/2 + gammainc(10^15, 10^15)/2"),
        ("chndtr(4, 1, 100)", "ndtr(-8) - ndtr(-12)"),
        ("chndtr(10^4, 1, 10^6)", "ndtr(-900) - ndtr(-1100)"),
        ("chndtrinc(10^4, 1, ndtr(-30) - ndtr(-230))", "130^2"),
        ("ncfdtr(3, 2, 50, 2/3)", "2^-1.5*exp(-25/2)"),
        ("ncfdtr(3, 2, 1e5, 2/3)", "2^-1.5*exp(-25000)"),
        ("ncfdtrinc(3, 2, 2^-1.5*exp(-10), 2/3)", "40"), ("nctdtr(10, 40, 0)", "ndtr(-40)"),
        ("nctdtr(3, 0, -10^10)", "stdtr(3, -10^10)"), ("nctdtrinc(5, ndtr(-7), 0)", "7"),
        ("bdtrin(0, 2^-900, 1/2)", "900"), ("bdtrik(1 - 2^-100, 100, 1/2)", "99"),
        ("stdtridf(1/2 + atan(30)/pi, 30)", "1"), ("kolmogorov(1000)", "2*exp(-2e6)"),
        ("kolmogi(2*exp(-800))", "20"), ("smirnov(1000, 0.9995)", "0.0005^1000"),
        ("owens_t(40, 1)", "ndtr(40)*ndtr(-40)/2"), ("wright_bessel(1, 1, 10^6)", "i0(2000)"),
    ],
)  # fmt: skip
def test_far_tails(text, same):
    assert value(text).digits(20) == value(same).digits(20)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("chdtr(2, -1)", "x >= 0"), ("pdtr(-1, 2)", "k >= 0"), ("stdtrit(3, 1)", "p < 1"),
        ("jn(1, 2)", "spherical_jn"), ("yn(1, 2)", "spherical_yn"), ("comb(-2, 2)", "binomial"),
        ("assoc_laguerre(2, 3, 1)", "order"), ("agm(-2, -1)", "mpmath"), ("kn(1/2, 1)", "besselk"),
        ("hyperu(pi, 3, 0)", "singular"), ("polygamma(1, -1)", " zeta"),
        ("gammaln(-1)", "singular"),
    ],
)  # fmt: skip
def test_what_is_outside_a_domain_or_disputed_is_refused(text, cause):
    with pytest.raises(xr.InputError, match=cause):
        value(text).digits()
    with pytest.raises(xr.InputError, match=cause):
        xr.formula(f"t*{text}").derivative("t")(t=1).digits()


@pytest.mark.parametrize(
    ("text", "order", "at", "slope"),
    [
        ("ei(t)", 1, {"t": 1}, "e"), ("li(t)", 1, {"t": "1/2"}, "-1/log(2)"),
        ("t^n", 3, {"t": 0, "n": 2}, "0"), ("x^t", 2, {"t": 2, "x": 0}, "0"),
        ("hyp1f1(a, b, t)", 4, {"t": "pi", "a": -2, "b": -2}, "0"),
        ("xlogy(t, 2)", 1, {"t": 0}, "log(2)"), ("chdtr(2, t)", 1, {"t": 0}, "1/2"),
        ("im(elliprc(t, y))", 1, {"t": 1, "y": -2}, "0"),
        ("atan2(y, t)", 1, {"t": -1, "y": 0}, "0"),
        ("im(log(sqrt(t) - 2))", 1, {"t": 1}, "0"),
        ("altzeta(t)", 1, {"t": 1}, "euler*log(2) - log(2)^2/2"),
    ],
)  # fmt: skip
def test_a_derivative_that_exists_is_given(text, order, at, slope):
    assert xr.formula(text).derivative("t", order)(**at).digits(20) == value(slope).digits(20)


@pytest.mark.parametrize(
    "text",
    [
        "atan2(t, -1)", "re(sqrt(-1 + I*t))", "im(sqrt(-1 + I*t^3))", "im(asin(2 + I*t))",
        "im(besselk(0, -1 + sqrt(-1)*t))", "sign(floor(t) + 1/2)", "betainc(2, 3, t + 2)",
        "chdtr(2, t - 1)",
    ],
)  # fmt: skip
def test_there_is_no_derivative_across_a_cut_or_outside_a_domain(text):
    with pytest.raises(xr.InputError):
        xr.formula(text).derivative("t")(t=0).digits()


@pytest.mark.parametrize(
    "ask",
    [
        lambda: value("re(zeta(3/4 + 10^17*I))").digits(),
        lambda: value("polylog(10^20, 1/3)").digits(),
        lambda: value("hyp3f2(-10^9, 1, 1, 2, 2, 1)").digits(),
        lambda: value("euler").digits(10**6),
        lambda: value("besselk(1/3, 2)").digits(10**6),
        lambda: xr.integral("re(zeta(x + 10^20*I))", {"x": (0, 1)}).digits(),
        lambda: xr.check_bound("re(zeta(x + 10^20*I))", "0", 1, over={"x": (0, 1)}).verdict,
        lambda: xr.series("re(zeta(1/2 + 10^20*k*I))/k^2", {"k": (1, 5)}).value().digits(),
    ],
)
def test_a_call_that_would_outrun_the_budget_is_not_made(ask):
    with suppress(xr.TooCostly), xr.budget(seconds=1):
        assert ask() == "undecided"


@pytest.mark.parametrize("text", ["chdtr(x, -1)", "x + exp(fdtr(0, 1, 1))", "nbdtrc(pi, 1/3, x)"])
def test_a_formula_that_has_no_value_anywhere_has_no_derivative(text):
    with pytest.raises(xr.InputError, match="needs"):
        xr.formula(text).derivative("x")("1/2").digits()


def test_every_function_of_arb_has_a_price():
    unpriced = {name for name, row in FUNCTIONS.items() if not row.price}
    assert unpriced - STEPS == {*"+-*/I", "_between", "_zero", "_outside"}
