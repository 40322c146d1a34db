"""The functions on balls that are not just one call of Arb's."""

from flint import acb, arb

from ..number import around

NAN = acb(arb("nan"), arb("nan"))


def power(x: acb, y: acb) -> acb:
    """Return the principal power, also on a ball that holds zero."""
    if y.imag.is_zero() and not y.real.is_integer() and x.contains(0) and y.real > 0:
        size = around(x.abs_upper() ** y.real)
        return acb(size, 0 if x.imag.is_zero() and x.real >= 0 else size)
    return x**y


def floor(x: acb) -> acb:
    """Return the floor of a real ball."""
    return acb(x.real.floor()) if x.imag.is_zero() else NAN


def where(switch: acb, above: acb, below: acb, tie: acb) -> acb:
    """Choose by the sign of a real ball. What is not chosen may be undefined."""
    if not switch.imag.is_zero() or not switch.is_finite():
        return NAN
    sign = switch.real
    if sign > 0 or sign < 0 or sign.is_zero():
        return above if sign > 0 else below if sign < 0 else tie
    return above.union(below).union(tie)


def zeta(s: acb, a: acb) -> acb:
    """Return Hurwitz's zeta function."""
    return s.zeta() if a == 1 else s.zeta(a)


def erfcinv(x: acb) -> acb:
    """Return the inverse of erfc, which Arb has for real balls only."""
    return acb(x.real.erfcinv()) if x.imag.is_zero() else NAN


def elliprc(x: acb, y: acb) -> acb:
    """Return R_C, but not for y < 0, where xr.special has the principal value and Arb has not."""
    return NAN if meets_cut(y) else acb.elliptic_rc(x, y)


def elliprj(x: acb, y: acb, z: acb, p: acb) -> acb:
    """Return R_J, but not for p < 0, likewise."""
    return NAN if meets_cut(p) else acb.elliptic_rj(x, y, z, p)


def rational_only(*_: acb) -> acb:
    """Stand for a function that only xr.special computes."""
    return NAN


def is_off_real_domain(cut: acb) -> bool:
    """Tell whether a cut that does not move may be negative or complex. It may be just zero."""
    return meets_cut(cut) and not cut.is_zero()


def meets_cut(x: acb) -> bool:
    """Tell whether a ball may hold a point of (-∞, 0]."""
    return not x.is_finite() or (not x.real > 0 and x.imag.contains(0))
