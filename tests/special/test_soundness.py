"""Rough enclosures hold fine ones, independent routes agree, and each bound is needed."""

from fractions import Fraction

import mpmath
import pytest
from flint import arb
from gmpy2 import mpq
from hypothesis import assume, given
from hypothesis import strategies as st
from support import assert_agrees, assert_sound

from exactR import special
from exactR.number import Certified, to_arb, working_precision
from exactR.special import confluent, dirichlet_average, enclosure, gauss, incomplete_beta, series
from exactR.special.series import Series

SIXTHS = st.integers(-120, 120).map(lambda n: Fraction(n, 6))
POSITIVE = st.builds(lambda n, e: n * Fraction(10) ** e, st.integers(1, 99), st.integers(-4, 2))
INSIDE = st.integers(-99, 99).map(lambda n: Fraction(n, 100))
BELOW_ONE = INSIDE | POSITIVE.map(lambda q: 1 - q)


def regular(*values):
    return not any(q <= 0 and q.denominator == 1 for q in values)


def by_mpmath(function, *arguments):
    with mpmath.workdps(60):
        return function(*(mpmath.mpf(q.numerator) / q.denominator for q in arguments))


@given(SIXTHS, SIXTHS, SIXTHS, BELOW_ONE)
def test_hyp2f1_by_arb_series_and_integral(a, b, c, z):
    assume(regular(a, b, c) and z)
    value = special.hyp2f1(a, b, c, z)
    assert_sound(value)
    a, b, c, z = map(mpq, (a, b, c, z))
    with working_precision(300):
        ball = enclosure.by_integral(Series(a, (b,), c, (z,)), 200)
        assert ball.overlaps(value.arb(100)) and ball.rel_accuracy_bits() > 100
        assert ball.overlaps(gauss.by_arb(a, b, c, z, 300))
        if -20 < z < 0.95:
            summed = gauss.by_series(a, b, c, z, 300)
            assert ball.overlaps(summed) and summed.rel_accuracy_bits() > 60


@given(st.integers(0, 40), SIXTHS, SIXTHS, SIXTHS, SIXTHS, SIXTHS)
def test_polynomials_in_integers_and_in_balls(n, b1, b2, c, x, y):
    assume(regular(c))
    for b, points in (([b1], [x]), ([b1, b2], [x, y])):
        ended = Series(mpq(-n), tuple(map(mpq, b)), mpq(c), tuple(map(mpq, points)))
        with working_precision(600):
            ball = ended.ball_sum(n, 600)
            assert ball.overlaps(to_arb(ended.exact_sum(n))) and ball.rad() < 1e-20


@given(SIXTHS, SIXTHS, SIXTHS, SIXTHS, BELOW_ONE, BELOW_ONE)
def test_appell_f1_obeys_a_contiguous_relation(a, b1, b2, c, x, y):
    assume(regular(a, b1, b2, c))
    values = [special.appell_f1(a + i, b1, b2, c + j, x, y) for i, j in ((0, 0), (1, 1), (0, 1))]
    assert_sound(values[0], high=80)
    with working_precision(120):
        f, g, h = (value.arb(80) for value in values)
        assert (to_arb(c) * f).overlaps(to_arb(a) * g + to_arb(c - a) * h)


@pytest.mark.parametrize("a", ["-7/3", "1/2", "31/4"])
def test_appell_f1_against_mpmath(a):
    arguments = [Fraction(q) for q in (a, "5/2", "-1/3", "3/2", "1/10", "-30")]
    assert_agrees(special.appell_f1(*arguments), by_mpmath(mpmath.appellf1, *arguments), 30)


@given(POSITIVE, POSITIVE, st.integers(1, 999))
def test_incomplete_beta_against_the_integral(a, b, thousandths):
    x = Fraction(thousandths, 1000)
    lower, upper = special.betainc(a, b, x), special.betaincc(a, b, x)
    assert_sound(lower)
    with working_precision(200):
        assert (lower.arb(100) + upper.arb(100)).overlaps(arb(1))
        p, q, point = map(to_arb, (a, b, x))
        front = point**p * (p + q).gamma() / ((p + 1).gamma() * q.gamma())
        euler = Series(mpq(a), (mpq(1 - b),), mpq(a + 1), (mpq(x),))
        assert lower.arb(100).overlaps(front * enclosure.by_integral(euler, 100))


@given(
    POSITIVE, POSITIVE, st.sampled_from([Fraction(1, 10**30), Fraction(1, 3), Fraction(999, 1000)])
)
def test_betaincinv_inverts_betainc(a, b, p):
    assume(a > 0.01)  # else the ends of the interval are too long to write as fractions
    low, high = special.betaincinv(a, b, p).interval(20)
    assert special.betainc(a, b, low) <= p <= special.betainc(a, b, min(high, 1))


def test_a_quantile_too_small_for_a_fraction():
    with mpmath.workdps(60):  # for b = 2, I_x = x^a (a + 1 - a x)
        a = mpmath.mpf(10) ** -12
        assert_agrees(special.betaincinv("1e-12", 2, "3/4"), (0.75 / (a + 1)) ** (1 / a), 25)


def test_the_incomplete_beta_function_near_zero():
    with working_precision(100):
        assert incomplete_beta._near_zero(mpq(2), mpq(3), arb(0.25)).contains(arb(67) / 256)


@given(SIXTHS, SIXTHS, SIXTHS, st.sampled_from([1, 50]))
def test_hyp1f1_by_arb_and_by_its_series(a, b, x, scale):
    assume(regular(a, b, b - a) and x)
    value = special.hyp1f1(a, b, x * scale)
    assert_sound(value)
    assert_agrees(value, by_mpmath(mpmath.hyp1f1, a, b, x * scale), 30)
    with working_precision(300):
        summed = confluent._series_job(mpq(a), mpq(b), mpq(x * scale), 40).run()
        assert summed.overlaps(value.arb(200)) and summed.rel_accuracy_bits() > 30


@pytest.mark.parametrize("a, b, x", [(1000, "1/3", -4000), (3, 10**9, 10**8), (-9000, 2, 50)])
def test_hyp1f1_with_large_arguments_obeys_a_contiguous_relation(a, b, x):
    b = Fraction(b)
    f, g, h = (special.hyp1f1(a + i, b + j, x) for i, j in ((0, 0), (-1, 0), (0, 1)))
    assert (b * (f - g)).digits(20) == (x * h).digits(20)


@given(POSITIVE | st.just(Fraction(0)), POSITIVE, POSITIVE, POSITIVE)
def test_elliptic_integrals_against_the_single_integral(x, y, z, p):
    half = Fraction(1, 2)
    assert_sound(special.elliprj(x, y, z, -p))
    assert_agrees(special.elliprf(x, y, z), by_mpmath(mpmath.elliprf, x, y, z), 30)
    assert_agrees(special.elliprd(x, y, z), by_mpmath(mpmath.elliprd, x, y, z), 30)
    assert_agrees(special.elliprg(x, y, z), by_mpmath(mpmath.elliprg, x, y, z), 30)
    assert_agrees(special.elliprc(y, -z), by_mpmath(mpmath.elliprc, y, -z), 30)
    average = special.lauricella_fd(3 * half, [half] * 3, 5 * half, [1 - q / p for q in (x, y, z)])
    assert special.elliprj(x, y, z, p).digits(25) == (average / Certified(p**3).sqrt()).digits(25)


@pytest.mark.parametrize("arguments", [(0, 1, 2, -3), (1, 1, 1, -1), (5, 2, 2, -100)])
def test_principal_value_is_the_real_part_above_the_pole(arguments):
    x, y, z, p = arguments
    with mpmath.workdps(25):

        def integrand(s):  # t = s²
            t = s * s
            return 3 * s / ((t + p) * mpmath.sqrt(t + x) * mpmath.sqrt(t + y) * mpmath.sqrt(t + z))

        expected = mpmath.quad(integrand, [0, 1 + 0.5j, 10 + 5j, 20, mpmath.inf]).real
    assert_agrees(special.elliprj(*arguments), expected, 18)


@given(st.integers(0, 12), POSITIVE, POSITIVE)
def test_dirichlet_multinomial_adds_up_to_one(n, first, second):
    logs = [special.dirichlet_multinomial_logpmf([k, n - k], [first, second]) for k in range(n + 1)]
    assert_sound(logs[0])
    with working_precision(100):
        assert sum(value.arb(80).exp() for value in logs).overlaps(arb(1))


SLOW = Series(mpq(-5, 2), (mpq(3), mpq(1, 2)), mpq(7, 4), (mpq(4, 5), mpq(-1, 2)))


@pytest.mark.parametrize(
    ("module", "route"),
    [(series, SLOW.endless_sum), (dirichlet_average, lambda bits: end_piece(bits)[1])],
)
def test_teeth_of_the_series_tails(monkeypatch, module, route):
    with working_precision(300):
        fine = route(200)
        assert route(10).contains(fine)
        monkeypatch.setattr(module, "around", lambda _: arb(0))
        assert not route(10).overlaps(fine)


def end_piece(bits):
    return dirichlet_average._end_piece(mpq(-1, 2), [mpq(30), mpq(5)], [mpq(1), mpq(3)], bits)


def test_small_shapes_at_the_least_precision():
    arguments = "9/20", "27/2000", "11/200", "9/100", "62/63", "67/167"
    value = special.appell_f1(*arguments)
    assert_sound(value, low=(2, 4))
    with mpmath.workdps(25):
        assert_agrees(value, mpmath.appellf1(*map(mpmath.mpmathify, arguments)), 18)
