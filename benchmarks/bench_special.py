"""xr.special against mpmath, and the growth of the quadrature's time with the counts."""

from fractions import Fraction

import mpmath
from harness import best_time, report, report_growth

import exactR as xr

DIGITS = 50
CASES = [
    ("hyp2f1", mpmath.hyp2f1, (100, 100, 300, "-1/2")),
    ("appell_f1", mpmath.appellf1, ("25/2", 30, 15, 16, "-1/2", -20)),
    ("appell_f1", mpmath.appellf1, ("-5/2", "3/2", "1/3", "7/4", "4/5", "-9/10")),
    ("betainc", lambda a, b, x: mpmath.betainc(a, b, 0, x, True), (3000, 2000, "59/100")),
    ("elliprj", mpmath.elliprj, (2, 3, 4, 5)),
]
MARGINS = [[1, 0, 1, 0], [1, 0, 0, 1], [0, 1, 1, 0], [0, 1, 0, 1]]


def against_mpmath(name, theirs, arguments):
    ours = getattr(xr.special, name)
    with mpmath.workdps(DIGITS):
        points = [mpmath.mpf(q.numerator) / q.denominator for q in map(Fraction, arguments)]
        their_time = best_time(lambda: theirs(*points))
    our_time = best_time(lambda: ours(*arguments).digits(DIGITS))
    report(f"{name}{arguments} to {DIGITS} digits, against mpmath", our_time, their_time)


def crimes(factor):
    b = [1 + factor * n for n in (392, 55, 76, 38)]
    c = [factor * n for n in (33, 9, 31, 7)]
    return best_time(lambda: xr.R(b, MARGINS, c, method="quadrature").digits(13))


def main():
    for case in CASES:
        against_mpmath(*case)
    report_growth("R by quadrature: crimes × 10,000 over × 100", crimes(10**4), crimes(100))


if __name__ == "__main__":
    main()
