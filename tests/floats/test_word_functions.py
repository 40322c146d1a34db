import numpy as np
from flint import arb

from exactR.floats import word_functions as words
from exactR.number import working_precision

RANDOM = np.random.default_rng(0)


def beside_truth(function, truth, points):
    with working_precision(200):
        inputs = words.to_words(points)
        pairs = zip(inputs.tolist(), function(inputs).tolist(), strict=True)
        return [(words.from_word(y), truth(words.from_word(x))) for x, y in pairs]


def test_log_is_inside_its_bound():
    with working_precision(200):
        points = [arb(x).exp() for x in RANDOM.uniform(-400, 400, 3000).tolist()]
        points += [arb(k) / 8192 + arb(s) / 2**70 for k in range(4096, 4200) for s in (-1, 0, 1)]
        for ours, true in beside_truth(words.log_words, arb.log, points):
            assert abs(ours - true) < arb((1, -words.LOG_ERROR_BITS))


def test_exp_is_inside_its_bound():
    with working_precision(200):
        points = [arb(x) / 3 for x in RANDOM.uniform(-1200, 3, 3000).tolist()] + [arb(0)]
        for ours, true in beside_truth(words.exp_words, arb.exp, points):
            assert abs(ours / true - 1) < arb((1, -words.EXP_ERROR_BITS))
