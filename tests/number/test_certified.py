import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from functools import partial

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from flint import arb

import exactR as xr
from exactR import Certified
from exactR.number import Account, certify, certify_each

ACCOUNT = Account("zeta", "Arb's own", "none")
ROOT = Certified(2).sqrt()


def _zeta(s, bits):
    return arb(s).zeta()


def opaque(s=3):
    """A value that has digits and nothing else."""
    return certify("ζ", ACCOUNT, ball=partial(_zeta, s))


def test_nothing_is_computed_until_asked_and_then_only_once():
    asked = []

    def ball(bits):
        asked.append(bits)
        return arb.pi()

    value = certify("π", ACCOUNT, ball=ball, exact=lambda: pytest.fail("digits need no fraction"))
    derived = (value.log() + 1) / value
    assert asked == []
    assert derived.digits(30)[:8] == "0.682688" and float(value) == 3.141592653589793
    assert len(asked) == 1


def test_values_of_one_computation_share_it():
    runs = []

    def balls(bits):
        runs.append(bits)
        return [arb(k).sqrt() for k in (2, 3)]

    assert [v.digits(4) for v in certify_each("ab", ACCOUNT, balls=balls)] == ["1.414", "1.732"]
    assert len(runs) == 1


def test_arithmetic_with_every_kind_of_number():
    v = Certified("3/4")
    halves = [0.5, Fraction(1, 2), Decimal("0.5"), "1/2", gmpy2.mpq(1, 2), np.float32(0.5)]
    for half in [*halves, mpmath.mpf(0.5), flint.fmpq(1, 2)]:
        assert [(v + half).fraction(), (half - v).fraction()] == [Fraction(5, 4), Fraction(-1, 4)]
        assert [(v * half).fraction(), (half / v).fraction()] == [Fraction(3, 8), Fraction(2, 3)]
    assert sympy.Rational(1, 2) * ROOT == sympy.sqrt(2) / 2
    assert (np.array([1, 2]) * v)[1].fraction() == Fraction(3, 2)
    assert [(-v).fraction(), abs(-v).fraction(), (v**-2).fraction()] == [
        -0.75,
        0.75,
        Fraction(16, 9),
    ]
    assert (2**ROOT).digits(10) == "2.665144143"
    with pytest.raises(TypeError):
        v + None


def test_cancellation_is_met_with_more_precision():
    v = opaque()
    assert ((v + "1e-3000") - v * 1).digits(5) == "1.0000e-3000"
    assert ((1 + v / 10**500).log() * 10**500).digits(20) == v.digits(20)


@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda v: v - v, 0),
        (lambda v: (w := v.log()) - w, 0),
        (lambda v: v.log() - v.log(), 0),
        (lambda v: (v + 1) - v, 1),
        (lambda v: v / v / 8, Fraction(1, 8)),
        (lambda v: (v + 1) ** 2 - v * v - 2 * v, 1),
        (lambda v: v * 0, 0),
        (lambda v: ROOT**2 - 2, 0),
        (lambda v: ROOT * Certified(8).sqrt(), 4),
        (lambda v: 1 / (ROOT - 1) - ROOT, 1),
        (lambda v: Certified(4).log() - 2 * Certified(2).log(), 0),
        (lambda v: Certified("1/64").sqrt(), Fraction(1, 8)),
        (lambda v: (Certified("1/3") * 3).log(), 0),
    ],
)
def test_zeros_and_ties_are_settled_exactly(build, expected):
    assert build(opaque()).digits(2) == Certified(expected).digits(2)
    assert build(opaque()).fraction() == expected
    assert float(build(opaque())) == expected


def test_a_root_of_an_exact_zero_inside_an_irrational_value():
    zero = Certified("1/3") * 3 - 1
    assert (zero.sqrt() + opaque()).digits(10) == "1.202056903"


def test_a_zero_that_nothing_proves_is_undecided():
    with xr.budget(seconds=1), pytest.raises(xr.Undecided, match="may be exactly zero"):
        (opaque() - opaque()).digits(5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda zero: 1 / zero, "divisor is exactly zero"),
        (lambda zero: zero / zero, "divisor is exactly zero"),
        (lambda zero: (w := 1 / zero) - w, "divisor is exactly zero"),
        (lambda zero: zero**-1, "divisor is exactly zero"),
        (lambda zero: zero.log(), "logarithm needs a positive"),
        (lambda zero: (zero - ROOT).sqrt(), "not negative"),
    ],
)
def test_undefined_values_say_why(build, message):
    for ask in (Certified.digits, Certified.fraction):
        with pytest.raises(xr.InputError, match=message):
            ask(build(Certified("1/3") * 3 - 1))


def test_a_divisor_that_is_zero_by_algebra_does_not_cancel():
    zero = ROOT * ROOT - 2
    with xr.budget(seconds=1), pytest.raises(xr.ExactRError):
        (zero / zero).digits(5)


def test_exact_forms():
    assert (ROOT.log() + "1/3").sympy() == sympy.log(sympy.sqrt(2)) + sympy.Rational(1, 3)
    for ask in (opaque().fraction, opaque().sympy, ROOT.fraction, (opaque() + 1).sympy):
        with pytest.raises(xr.NoExactForm):
            ask()
    assert type(Certified("1/3").fraction().numerator) is int
    assert ROOT.arb(200).rel_accuracy_bits() >= 200 and (ROOT.arb(200) ** 2).contains(2)


def test_comparisons_are_about_the_true_values():
    assert Fraction(14142135623730950488, 10**19) < ROOT and float(ROOT) > ROOT
    assert ROOT * ROOT == 2 and ROOT != 1.4142135623730951 and ROOT != "text"
    assert -np.inf < ROOT < np.inf and np.nan != ROOT and not np.nan <= ROOT
    assert not ROOT - ROOT and max(ROOT, opaque()) is ROOT


def test_fractions_of_a_hundred_thousand_digits():
    q = Fraction(7**120_000 + 1, 3**210_000)
    value = Certified(q)
    assert (value * value / value).fraction() == q
    assert value.sympy() == sympy.Rational(q.numerator, q.denominator)
    assert len(repr(value)) < 40 and pickle.loads(pickle.dumps(value)).fraction() == q
    digits = value.digits(100_000)
    assert abs(Certified(digits).fraction() / q - 1) < Fraction(1, 10**99_999)
    assert sys.get_int_max_str_digits() == 4300


def test_a_long_chain_of_sums():
    total = sum(Certified(Fraction(1, k * (k + 1))) for k in range(1, 20_000))
    for each in (pickle.loads(pickle.dumps(total)), copy.deepcopy(total), total):
        assert each.digits(10) == "0.9999500000"
    assert total.fraction() == Fraction(19_999, 20_000)
    assert "sum × 19999" in total.explain()


def test_shared_parts_are_evaluated_once_and_huge_fractions_refused():
    value = Certified("3/2")
    for _ in range(100):
        value = value * value
    assert value.log().digits(10) == (Certified("3/2").log() * 2**100).digits(10)
    with xr.budget(seconds=0.5):
        for ask in (value.fraction, value.interval, (Certified(3) ** 10**12).fraction):
            with pytest.raises(xr.TooCostly):
                ask()


def test_two_threads_at_different_precisions():
    def work(n):
        return [opaque(k).log().digits(n) for k in range(2, 40)]

    sizes = [5, 200, 17, 90] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, sizes)) == list(map(work, sizes))


def test_the_callers_precision_is_neither_used_nor_changed():
    before = flint.ctx.prec
    with flint.ctx.workprec(7), mpmath.workprec(9), gmpy2.context(precision=5):
        value = xr.R([1, 2, 3], [[1, 2], [3, 1], [5, 0]], [9, "-1/3"])
        shown = value.digits(40), value.mpf(30), float(value)
        with pytest.raises(xr.InputError):
            (-value).log().digits()
        assert (flint.ctx.prec, mpmath.mp.prec, gmpy2.get_context().precision) == (7, 9, 5)
    again = xr.R([1, 2, 3], [[1, 2], [3, 1], [5, 0]], [9, "-1/3"])
    assert shown == (again.digits(40), again.mpf(30), float(again))
    assert flint.ctx.prec == before


def test_text():
    assert (repr(ROOT), str(ROOT)) == ("Certified(1.41421356237310)", "1.41421356237310")
    assert opaque().explain() == "ζ\n  method: zeta\n  cost: none\n  error bound: Arb's own"
    assert ((opaque() + 1).method, ROOT.method) == ("zeta", "exact")


def test_the_import_is_light():
    code = "import sys, exactR; exactR.R([1, 2], [[1], [3]], [5]).digits(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "flint" in loaded.split() and not {"sympy", "scipy"} & set(loaded.split())
