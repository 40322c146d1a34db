"""What the proofs assume is checked: the processor's modes, and the range of a result."""

import ctypes
import ctypes.util
import math
import platform
import sys
from contextlib import contextmanager

import pytest
from flint import arb
from gmpy2 import mpq

import exactR as xr
from exactR.number import Account, around, certify, certify_each

on_x86_linux = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="sets x86's MXCSR register"
)
MXCSR = 7  # its place among the 32-bit words of fenv_t


@contextmanager
def control_bits(bits):
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    before, changed = (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()
    libm.fegetenv(before)
    libm.fegetenv(changed)
    changed[MXCSR] |= bits
    libm.fesetenv(changed)
    try:
        yield
    finally:
        libm.fesetenv(before)


@on_x86_linux
@pytest.mark.parametrize("mode", [0x2000, 0x4000, 0x6000], ids=["down", "up", "to zero"])
def test_another_rounding_mode_is_refused(mode):
    value = xr.R([1, 2], [[1, 2], [3, 1]], [30, 40])
    with pytest.raises(xr.ExactRError, match="rounding mode"), control_bits(mode):
        value.digits(22)
    assert value.digits(22) == xr.Certified(value.fraction()).digits(22)


@on_x86_linux
@pytest.mark.parametrize("mode", [0x8000, 0x40], ids=["written as zero", "read as zero"])
def test_flushed_subnormals_are_refused(mode):
    value, subnormal = xr.Certified("1e-310"), 1e-310
    for ask in (lambda: float(value), lambda: xr.Certified(subnormal)):
        with pytest.raises(xr.ExactRError, match="ffast-math"), control_bits(mode):
            ask()
    assert float(value) == subnormal


@pytest.mark.parametrize(("result", "side"), [(mpq(3, 2), "above 1"), (mpq(-1, 8), "below 0")])
def test_an_impossible_result_is_refused(result, side):
    account, ball = Account("test", "none"), arb(float(result), 0.01)
    for value in (
        certify("p", account, ball=lambda bits: ball, within=(0, 1)),
        certify("p", account, exact=lambda: result, within=(0, 1)),
        certify_each("p", account, balls=lambda bits: [ball], within=(0, 1))[0],
    ):
        with pytest.raises(xr.InputError, match=f"p came out as .* cannot be {side}"):
            (value + 1).digits(1)


def test_a_ball_that_only_reaches_past_its_range_is_kept():
    value = certify("p", Account("test", "none"), ball=lambda bits: arb(1, 1e-9), within=(0, 1))
    assert value.digits(3) == "1.00"


def test_an_error_term_holds_both_signs_of_its_bound():
    assert around(arb(2, 1)).contains(3) and around(arb(2, 1)).contains(-3)


def test_a_value_just_past_a_tie_is_not_rounded_early():
    def just_past(tie):
        return (xr.Certified(2).sqrt() + tie + "1e-60") - xr.Certified(8).sqrt() / 2

    assert just_past("0.125").digits(2) == "0.13"
    assert float(just_past(1 + mpq(1, 2**53))) == 1 + 2**-52
    assert math.floor(just_past(3)) == 3


def test_algebra_waits_for_a_finite_ball():
    zero = certify("zero", Account("test", "none"), ball=lambda bits: arb(0, arb(2) ** -bits))
    with pytest.raises(xr.NoExactForm):
        (zero / zero).fraction()
