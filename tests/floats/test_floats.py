import numpy as np
import pytest
from flint import arb
from gmpy2 import mpq

from exactR import floats
from exactR.floats import BALLS, DOUBLE_WORDS, DOUBLES, FLOATS, SPLIT_DOUBLES, narrowest
from exactR.floats import word_functions as words
from exactR.number import to_arb, working_precision

every_format = pytest.mark.parametrize("form", FLOATS, ids=lambda form: form.name.replace(" ", "_"))


@pytest.fixture(autouse=True)
def precise():
    with working_precision(300):
        yield


def drawn(count, seed, signed=True, top=3):
    """Many lie just above a power of two, where a rounding is largest."""
    rng = np.random.default_rng(seed)
    sizes = np.ldexp(1 + rng.random(count) ** 8, rng.integers(top - 9, top, count))
    sizes *= rng.choice([-1, 1], count) if signed else 1
    return [
        arb(x) * (1 + arb(k) / 3**50) for x, k in zip(sizes, rng.random(count) * 1e8, strict=True)
    ]


def balls(form, x):
    flat = x.reshape(-1)
    return np.array([form.to_ball(flat[i]) for i in range(flat.shape[0])]).reshape(x.shape)


def assert_within(form, computed, truth, moduli, roundings=1):
    bound = form.error(roundings)
    errors = abs(balls(form, computed) - truth) / moduli
    assert all(error <= bound for error in errors.flat)


@every_format
def test_each_operation_is_one_rounding(form):
    x, z = form.from_balls(drawn(800, 0)), form.from_balls(drawn(800, 1, False, top=0))
    y = form.one_plus(z)  # this leaves the largest tails
    X, Y, Z = (balls(form, v) for v in (x, y, z))
    assert_within(form, y, 1 + Z, 1 + Z)
    assert_within(form, form.times(x, y), X * Y, abs(X * Y))
    assert_within(form, form.times(y, y[::-1]), Y * Y[::-1], Y * Y[::-1])
    assert_within(form, form.plus(x, y), X + Y, abs(X) + Y)
    assert_within(form, form.reciprocal(y), 1 / Y, 1 / Y)
    assert_within(form, form.reciprocal(x), 1 / X, 1 / abs(X))


@every_format
def test_roundings_add_up(form):
    x = form.from_balls(1 + ball / 999 for ball in drawn(100, 2))
    truth = balls(form, x) ** 5000
    assert_within(form, form.power(x, 5000), truth, truth, 4999)


@every_format
def test_sums_that_cancel(form, monkeypatch):
    monkeypatch.setattr(form, "block", 700)
    values = drawn(150, 3, top=30)
    x = form.from_balls([*values, *(-v * (1 + 2.0**-40) for v in values)]).reshape((2, 150))
    matrix = form.from_balls(drawn(750, 4)).reshape((5, 150))
    X, M = balls(form, x), balls(form, matrix)
    assert_within(form, form.total(x), X.sum(0), abs(X).sum(0), 2)
    assert_within(form, form.total(x, -1), X.sum(1), abs(X).sum(1), 150)
    assert_within(form, form.dot(matrix, x), BALLS.dot(M, X), abs(M) @ abs(X).T, 151)


@every_format
@pytest.mark.parametrize("width", [7, 140])
def test_correlations(form, width):
    def rows(length, seed):  # each peaks in its middle
        falls = (np.arange(length) - length // 2) ** 2 // 50
        entries = np.reshape(drawn(2 * length, seed, False, top=0), (2, length))
        return form.from_balls((entries * 2.0**-falls).flat).reshape((2, length))

    x, y = rows(width, 7), rows(width + 8, 8)
    truth = BALLS.correlate(balls(form, x), balls(form, y))
    assert truth[1, 3].overlaps(balls(form, x)[1] @ balls(form, y)[1, 3 : 3 + width])
    assert_within(form, form.correlate(x, y), truth, truth, width + 1)
    shifts = np.array([-400, 0, 900])
    assert (
        balls(form, form.shifted(x[0, :3], shifts)) == balls(form, x[0, :3]) * 2.0**shifts
    ).all()


def test_a_correlation_whose_large_terms_hide_between_the_first_and_last_lags():
    x, y = np.full(120, arb(2) ** -60), np.full(122, arb(2) ** -60)
    x[[0, 60]], y[[0, 1, 2, 61]] = drawn(2, 9, False), drawn(4, 10, False)
    x, y = (SPLIT_DOUBLES.from_balls(row).reshape((1, -1)) for row in (x, y))
    truth = BALLS.correlate(balls(SPLIT_DOUBLES, x), balls(SPLIT_DOUBLES, y))
    assert_within(SPLIT_DOUBLES, SPLIT_DOUBLES.correlate(x, y), truth, truth, 121)


@every_format
def test_conversions(form):
    values = np.array(drawn(300, 5))
    assert_within(form, form.from_balls(values), values, abs(values), 2)
    rationals = [mpq(k, 3**k) for k in range(1, 200)]
    truth = np.array(list(map(to_arb, rationals)))
    assert_within(form, form.from_rationals(rationals), truth, truth)
    assert form.to_doubles(form.from_rationals([mpq(1, 3)])).tolist() == [1 / 3]


@every_format
def test_a_wide_ball_is_not_taken_for_its_midpoint(form):
    wide = form.from_balls([arb(1, 2.0 ** (2 - form.bits)), arb(0, 1e-200), arb(0, 1e-305)])
    assert np.isnan(form.to_doubles(wide)).tolist() == [True, True, False]


@every_format
def test_underflow(form):
    x = form.from_balls(ball / 2**530 for ball in drawn(200, 6))
    truth = balls(form, x) ** 2
    errors = abs(balls(form, form.times(x, x)) - truth) - truth * form.error(1)
    assert all(error < arb((1, floats.UNDERFLOW_EXPONENT)) for error in errors)


def beside_truth(function, truth, points):
    inputs = words.to_words(points)
    return balls(DOUBLE_WORDS, function(inputs)), truth(balls(DOUBLE_WORDS, inputs))


def test_log_is_inside_its_bound():
    points = [arb(x).exp() for x in np.random.default_rng(0).uniform(-400, 400, 3000).tolist()]
    points += [arb(k) / 8192 + arb(s) / 2**70 for k in range(4096, 4200) for s in (-1, 0, 1)]
    ours, true = beside_truth(DOUBLE_WORDS.log, BALLS.log, points)
    assert all(error < arb((1, -words.LOG_ERROR_BITS)) for error in abs(ours - true))


def test_exp_is_inside_its_bound():
    points = [arb(x) / 3 for x in np.random.default_rng(0).uniform(-1200, 3, 3000).tolist()]
    ours, true = beside_truth(DOUBLE_WORDS.exp, BALLS.exp, [*points, arb(0)])
    assert all(error < arb((1, -words.EXP_ERROR_BITS)) for error in abs(ours / true - 1))


def test_the_narrowest_format_that_serves():
    chosen = [narrowest(bits, 1000) for bits in (43, 44, 64, 65, 92, 93)]
    assert chosen == [DOUBLES, SPLIT_DOUBLES, SPLIT_DOUBLES, DOUBLE_WORDS, DOUBLE_WORDS, BALLS]
