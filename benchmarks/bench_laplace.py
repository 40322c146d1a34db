"""The largest error of a polynomial beside Sollya's supnorm, and how loose Laplace's bounds are."""

import resource
import shutil
import subprocess
from fractions import Fraction

import mpmath
from harness import best_time, report

import exactR as xr

DIGITS, REPEATS = 15, 5
# A function, the range, the degree of its Chebyshev fit, and the kind of error.
FITS = [
    ("exp(x)", ("-1/4", "1/4"), 10, "absolute"),
    ("log(1 + x)", ("1/8", "1"), 14, "relative"),
    ("erf(x)", ("0", "2"), 18, "absolute"),
    ("exp(sin(x) - cos(x^2))", ("-1/4", "1/4"), 15, "relative"),
]
EXPANSIONS = {
    "Stirling's formula": lambda: xr.laplace.expand("log(x) - x", {"x": (0, "inf")}),
    "R on 3 cells": lambda: xr.laplace.expand_R([2, 3, 4], [[1, 0], [1, 1], [0, 1]], [5, 7]),
    "R on 4 cells": lambda: xr.laplace.expand_R(
        [7, 9, 4, 9], [[1, 0], [0, 1], [1, 0], [1, 1]], [2, 4]
    ),
    "a quartic h in 3 variables": lambda: xr.laplace.expand(
        "-(x^2 + y^2 + z^2)/2 - (x*y + z)^2/4", dict.fromkeys("xyz", (-2, 2))
    ),
}


def fitted_polynomial(function, ends, degree):
    """Return a fit with coefficients rounded to doubles, as text that both programs read."""
    f = xr.formula(function)
    with mpmath.workdps(40):
        span = [xr.Certified(end).mpf(40) for end in ends]
        coefficients = mpmath.chebyfit(lambda x: f(x).mpf(40), span, degree + 1)
    text = "0"
    for coefficient in coefficients:
        text = f"({text})*x + ({Fraction(float(coefficient))})"
    return text


def run_sollya(script):
    """Return what a script prints, and the least processor time of several runs."""

    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    text, times = f"verbosity = 0!; prec = 200!; {script} quit;", []
    for _ in range(REPEATS):
        before = spent()
        run = subprocess.run(["sollya"], input=text, capture_output=True, text=True, check=True)
        times.append(spent() - before)
    return run.stdout, min(times)


def sollya(polynomial, function, ends, kind):
    """Return Sollya's enclosure, and its time without the start of the program."""
    call = f"supnorm({polynomial}, {function}, [{ends[0]};{ends[1]}], {kind}, 1e-{DIGITS + 1})"
    printed, seconds = run_sollya(f"r = {call}; inf(r); sup(r);")
    return *map(Fraction, printed.split()), seconds - run_sollya("")[1]


def beside_sollya(function, ends, degree, kind):
    polynomial = fitted_polynomial(function, ends, degree)

    def ours():
        return xr.scoring.largest_error(polynomial, function, {"x": ends}, kind).interval(DIGITS)

    (low, high), (their_low, their_high, their_time) = (
        ours(),
        sollya(polynomial, function, ends, kind),
    )
    assert low <= their_high and their_low <= high, "the two enclosures disagree"
    case = f"the largest {kind} error of a fit of degree {degree} to {function}, against Sollya"
    report(case, best_time(ours), their_time, remark=f"(both give {float(low):.6e})")


def main():
    if shutil.which("sollya"):
        for fit in FITS:
            beside_sollya(*fit)
    else:
        print("Sollya is not installed, so the comparison with its supnorm is skipped.")
    print("The bound with tight=False over |a_1|, at starts of 10, 100, 1,000 and 10,000:")
    for name, make in EXPANSIONS.items():
        series = make()
        ratios = (
            series.bound(1, 10**k, tight=False) / abs(series.coefficients(2)[1])
            for k in range(1, 5)
        )
        print(f"    {name}: {', '.join(f'{float(ratio):.3g}' for ratio in ratios)}", flush=True)


if __name__ == "__main__":
    main()
