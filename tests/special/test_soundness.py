"""Rough enclosures hold fine ones, independent routes agree, and each bound is needed."""

import math
import random
from fractions import Fraction

import mpmath
import pytest
from flint import acb, arb
from gmpy2 import mpq
from hypothesis import assume, given
from hypothesis import strategies as st
from support import assert_agrees, assert_sound

from exactR import special
from exactR.number import Certified, InputError, enclose, to_arb, working_precision
from exactR.special import confluent, dirichlet_average, enclosure, incomplete_beta
from exactR.special.pieces import Pieces
from exactR.special.series import Recurrence, Series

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
        assert ball.overlaps(enclosure.gauss_by_arb(a, b, c, z, 300))
        if -20 < z < 0.95:
            summed = enclosure.gauss_by_series(a, b, c, z, 300)
            assert ball.overlaps(summed) and summed.rel_accuracy_bits() > 60


@given(st.integers(0, 40), SIXTHS, SIXTHS, SIXTHS, SIXTHS, SIXTHS)
def test_polynomials_in_integers_and_in_balls(n, b1, b2, c, x, y):
    assume(regular(c))
    for b, points in (([b1], [x]), ([b1, b2], [x, y])):
        ended = Series(mpq(-n), tuple(map(mpq, b)), mpq(c), tuple(map(mpq, points)))
        with working_precision(600):
            ball = ended.ball_sum(n)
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


def exact_series(a, b, c, x):
    return Series(mpq(a), tuple(map(mpq, b)), mpq(c), tuple(map(mpq, x)))


@pytest.mark.parametrize(
    ("parameters", "bits"),
    [
        ((1, [1], 1, ["9/10"]), 10),  # the majorant is the series itself
        ((40, [1], 1, ["1/2"]), 0),  # the weights still grow where it is cut
        ((1, [40], 1, ["1/2"]), 0),  # and here the coefficients do
        ((1, [20, 20], 1, ["1/2", "0.499"]), 0),
    ],
    ids=["geometric", "weights", "coefficients", "two"],
)
def test_the_rest_of_lauricellas_series(parameters, bits):
    endless = exact_series(*parameters)
    with working_precision(200):
        assert endless.endless_sum(bits).contains(endless.ball_sum(700))


@pytest.mark.parametrize("spacing", [1, 2])
def test_steps_in_balls_and_binary_splitting_agree_with_the_plain_sum(spacing):
    endless = exact_series("-5/2", [3, "1/7", "-2/3"], "7/4", ["1/5", "-1/3", "0.01"])
    with working_precision(900):
        plain = endless.ball_sum(700, spacing)
        inexact = endless._replace(x=(to_arb(endless.x[0]), *endless.x[1:]))
        for ball in (
            Recurrence(endless, spacing).by_splitting(700),
            Recurrence(inexact, spacing).by_steps(700),
        ):
            assert abs(ball - plain) < arb((1, -850))


@given(SIXTHS, st.lists(st.tuples(SIXTHS, POSITIVE), min_size=1, max_size=3))
def test_the_finite_part_in_pieces_and_along_a_path(a, cells):
    a, (b, g) = mpq(a), ([mpq(q) for q in column] for column in zip(*cells, strict=True))
    assume(regular(a, sum(b) - a) and any(b))
    pieces = Pieces(a, [(mpq(1), ratio, -shape) for shape, ratio in zip(b, g, strict=True)])
    with working_precision(300):
        # A finite part can be far smaller than its pieces, and Certified then asks again too.
        fine = pieces.ball(200)
        fine = fine if fine.rel_accuracy_bits() > 100 else pieces.ball(800)
        assert fine.overlaps(dirichlet_average.finite_part(a, b, g, 60)) and fine.overlaps(
            pieces.ball(4)
        )
        assert fine.rad() < 1e-30 * (1 + abs(fine)) or fine.contains(0)


def test_the_exponent_on_a_wide_rectangle_holds_its_values():
    exponent = dirichlet_average._exponent(mpq(1000), [mpq(1500)], [mpq(2)])
    with working_precision(100):
        wide = exponent(acb(arb(0, 0.05)))
        assert wide.real.rad() < 10  # the terms alone give 100
        assert all(wide.contains(exponent(acb(v))) for v in (-0.05, 0, 0.05))


def test_thousands_of_digits():
    with mpmath.workdps(3020):
        assert_agrees(
            special.hyp2f1("1/3", "2/3", "3/2", "1/4"), 6 * mpmath.sin(mpmath.pi / 18), 3000
        )
        x, y = mpmath.mpf(99) / 100, mpmath.mpf(-1) / 3
        expected = mpmath.log((1 - y) / (1 - x)) / (x - y)
        assert_agrees(special.appell_f1(1, 1, 1, 2, "0.99", "-1/3"), expected, 3000)


def euler_past_the_cut(a, b, c, x):
    """Integrate along a path above the points 1/x."""

    def integrand(t):
        factors = ((1 - x_i * t) ** -b_i for b_i, x_i in zip(b, x, strict=True))
        return t ** (a - 1) * (1 - t) ** (c - a - 1) * math.prod(factors)

    return mpmath.fp.quad(integrand, [0, 0.1 + 0.1j, 0.5 + 0.5j, 1]) / mpmath.beta(a, c - a)


def test_a_value_past_the_cut_is_given_exactly_when_it_is_real():
    draw, answered = random.Random(5), 0
    for _ in range(120):
        a, k = draw.choice([1, 1, 2, 3]), draw.choice([1, 2, 2, 3])
        c, b = a + draw.choice([1, 1, 2]), draw.choices([-1, 0.5, 1, 1, 1.5, 2, 3], k=k)
        x = draw.sample([-1, 1.5, 2, 3, 5], k=k)
        expected = complex(euler_past_the_cut(a, b, c, x))
        if abs(expected.imag) < 1e-9:
            ball = special.lauricella_fd(a, b, c, x)
            assert float(enclose(ball, 60)) == pytest.approx(expected.real, abs=1e-9), (a, b, c, x)
            answered += max(x) > 1
        else:
            with pytest.raises(InputError, match="branch cut"):
                special.lauricella_fd(a, b, c, x)
    assert answered > 20


def test_small_shapes_at_the_least_precision():
    arguments = "9/20", "27/2000", "11/200", "9/100", "62/63", "67/167"
    value = special.appell_f1(*arguments)
    assert_sound(value, low=(2, 4))
    with mpmath.workdps(25):
        assert_agrees(value, mpmath.appellf1(*map(mpmath.mpmathify, arguments)), 18)
