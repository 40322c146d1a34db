"""How time grows with the digits, beside mpmath where it finishes in seconds."""

import time

import mpmath
from harness import report, report_growth

import exactR as xr

DIGITS = (100, 1_000, 10_000)
APPELL = ("1/3", "1/2", "7/5", "9/4", "1/2", "-1/3")


def hill(*sizes_and_sums, lam_alpha, c_alpha):
    model = xr.VarianceComponents(*sizes_and_sums, lam_alpha=lam_alpha, c_alpha=c_alpha)
    return *model.exponents, model.q1, model.q2


def example_2():
    return hill(20, 10, 190, 180, lam_alpha=8, c_alpha=10)


def example_3():
    return hill(5, 2, 40, 5, lam_alpha=8, c_alpha=1)


def f_by_quad(A, B, C, q1, q2):
    return mpmath.quad(
        lambda x: x**A * (1 - x) ** B / ((1 - q1 * x) * (1 - q2 * (1 - x))) ** C, [0, 1]
    )


def ln_2(*_):
    return xr.R([1, 1], [[1], [2]], [-1])


# The name, the arguments, our function, mpmath's, and the most digits that it is given.
CASES = [
    ("ln 2 as R, against hyp2f1", lambda: (1, 1, 2, -1), ln_2, mpmath.hyp2f1, 10_000),
    ("Appell's F1, against appellf1", lambda: APPELL, xr.special.appell_f1, mpmath.appellf1, 1_000),
    ("f in Hill's Example 2, against quad", example_2, xr.hill_f, f_by_quad, 100),
    ("f in Hill's Example 3, against quad", example_3, xr.hill_f, f_by_quad, 100),
]


def timed(function, *arguments):
    """Time one call: the long cases cannot be repeated."""
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def run(name, arguments, ours, theirs, most):
    ours(*arguments()).digits(15)  # the imports
    earlier = None
    for digits in DIGITS:
        value = ours(*arguments())
        _, seconds = timed(value.digits, digits)
        if digits <= most:
            points = [xr.Certified(x).mpf(digits + 5) for x in arguments()]
            with mpmath.workdps(digits):
                peer, their_seconds = timed(theirs, *points)
                error = abs(peer / value.mpf(digits) - 1)
                right = min(int(-mpmath.log10(error)), digits) if error else digits
            remark = f"(mpmath has {right:,} digits right)"
            report(f"{name}, {digits:,} digits", seconds, their_seconds, remark=remark)
        if earlier:
            case = f"{name.partition(',')[0]}, {digits:,} digits over a tenth of them"
            report_growth(case, seconds, earlier)
        earlier = seconds


def main():
    for case in CASES:
        run(*case)


if __name__ == "__main__":
    main()
