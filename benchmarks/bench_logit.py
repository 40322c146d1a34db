"""The logit likelihood against mpmath.quad, the reuse of counts, a long panel and a long fit."""

import math
import sys

import mpmath
from harness import best_time, report, report_growth

from exactR import logit
from exactR.logit.marginal import weighted_counts

PRIOR = {"scale": "1/20", "shape": 14}


def cold(work):
    """Return `work`, run with nothing remembered from earlier calls."""
    modules = [module for name, module in sys.modules.items() if name.startswith("exactR.logit")]
    members = (member for module in modules for member in vars(module).values())
    caches = {member for member in members if hasattr(member, "cache_clear")}

    def run():
        weighted_counts._kept.clear()
        for cached in caches:
            cached.cache_clear()
        return work()

    return run


def by_mpmath(y, x):
    with mpmath.workdps(30):
        constant = mpmath.mpf(20) ** 14 / mpmath.gamma(14)
        tilt = 20 + sum(a * b for a, b in zip(y, x, strict=True))

        def integrand(beta):
            below = math.prod(1 + mpmath.exp(-value * beta) for value in x)
            return constant * beta**13 * mpmath.exp(-tilt * beta) / below

        return mpmath.quad(integrand, [0, mpmath.inf])


def against_mpmath(case, y, x, target):
    def ours():
        return logit.household(y, x, logit.Gamma(**PRIOR)).digits(30)

    error = abs(logit.household(y, x, logit.Gamma(**PRIOR)) - by_mpmath(y, x)) / ours()
    remark = f"mpmath's relative error is {error.digits(1)}"
    theirs = best_time(lambda: by_mpmath(y, x))
    report(f"{case}, repeated", best_time(ours), theirs, target, remark)

    def theirs_anew():
        mpmath.mp._tanh_sinh.clear()
        return by_mpmath(y, x)

    report(f"{case}, neither cached", best_time(cold(ours)), best_time(theirs_anew), target)


def grid_points():
    listed = logit.simulate(logit.Gamma(**PRIOR), 1000, 5, seed=1)
    listed = [(y, [[int(value) for value in row] for row in x]) for y, x in listed]
    made = []

    def first():
        made.append(logit.Panel(listed))
        return logit.log_likelihood(made[-1], logit.Gamma(**PRIOR)).digits(15)

    def further(households):
        return lambda: logit.log_likelihood(households, logit.Gamma("0.06", "13.9")).digits(15)

    start = best_time(cold(first))
    case = "one more grid point for 1,000 five-occasion households"
    report_growth(f"{case}, as a Panel", best_time(further(made[-1])), start, 0.2)
    report_growth(f"{case}, as a list", best_time(further(listed)), start, 0.2)


def long_panel():
    prior = logit.Gamma([1, "1/2", "1/2"], ["3/2", "1/2", 2])
    drawn = logit.simulate(prior, 136, 24, levels=[0, 1], seed=1)
    households = [(y, [[1, *row[1:]] for row in x]) for y, x in drawn]

    def seconds(some, digits):
        return best_time(cold(lambda: logit.log_likelihood(some, prior).digits(digits)))

    ten = seconds(households, 10)
    report("136 households, 24 occasions, 3 attributes, against the budget", ten, 60, 1)
    few = households[:8]
    for digits in (15, 22):
        case = f"8 of those households at {digits} digits, against 10 digits"
        report_growth(case, seconds(few, digits), seconds(few, 10))


def long_fit():
    prices = [f"{cents}/100" for cents in range(50, 300)]
    drawn = logit.simulate(logit.Gamma("1/5", [2, 3]), 2000, 10, prices, seed=1)
    read = logit.Panel(drawn)
    seconds = best_time(cold(lambda: logit.fit(read)))
    report("a fit of 20,000 occasions with two prices, against the budget", seconds, 60, 1)


if __name__ == "__main__":
    against_mpmath("five occasions at 30 digits", [1, 0, 0, 1, 0], [1, 2, 3, 1, 2], 30)
    forty = [int(t % 4 == 0) for t in range(40)], [1 + t % 3 for t in range(40)]
    against_mpmath("forty occasions at 30 digits", *forty, 10)
    grid_points()
    long_panel()
    long_fit()
