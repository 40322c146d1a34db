"""Carlson's R: against LattE, as sizes grow, and the planner against the clock."""

import json
import os
import random
import resource
import subprocess
import sys
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, product
from pathlib import Path

import latte
import sympy
from harness import best_time, report, report_growth

import exactR as xr

EXAMPLE = Path(__file__).parent.parent / "examples" / "smoothing_integral.json"


def dense(times):
    """Example 3 of Jiang, Kadane and Dickey (1991), with b = 1."""
    example = json.loads(EXAMPLE.read_text(), parse_float=Fraction)
    return [1] * 6, example["G"], [times * count for count in example["c"]]


def from_sets(b, sets, c):
    return b, [[int(i in cells) for cells in sets] for i in range(len(b))], c


def crimes(times):
    sets = [(0,), (1,), (2,), (3,), (0, 1), (2, 3), (0, 2), (1, 3)]
    return from_sets([1] * 4, sets, [times * n for n in (392, 55, 76, 38, 33, 9, 31, 7)])


def margins(count):
    """The hardest kind of 2 × 2 table: nobody is classified both ways."""
    return from_sets([1] * 4, [(0, 1), (2, 3), (0, 2), (1, 3)], [count] * 4)


def band(bins, times=1):
    G = [[{0: 0.5, 1: 0.25}.get(abs(i - j), 0) for j in range(bins)] for i in range(bins)]
    return [0.5] * bins, G, [times * (5 + 7 * j % 11) for j in range(bins)]


def cycle(cells, count):
    return from_sets([2] * cells, [(i, (i + 1) % cells) for i in range(cells)], [count] * cells)


def all_pairs(cells, count):
    pairs = list(combinations(range(cells), 2))
    return from_sets([3] * cells, pairs, [count] * len(pairs))


def slovenia():
    """The plebiscite survey in Rubin, Stern and Vehovar (1995): any of 3 answers may be missing."""
    counts = [1191, 8, 21, 8, 0, 4, 107, 3, 9, 158, 68, 29, 7, 14, 3, 18, 43, 31]
    counts += [90, 2, 109, 1, 2, 25, 19, 8, 96]
    reports = product([(0,), (1,), (0, 1)], repeat=3)
    sets = [{4 * i + 2 * j + k for i, j, k in product(*report)} for report in reports]
    return from_sets([1] * 8, sets, counts)


def seconds(arguments, digits, method="auto"):
    """Time some digits, or the fraction for None."""

    def work():
        value = xr.R(*arguments, method)
        return value.digits(digits) if digits else value.fraction()

    return best_time(work)


def random_dense(cells, columns, largest, count):
    draw = random.Random(0).randint
    G = [[draw(1, largest) for _ in range(columns)] for _ in range(cells)]
    return [1] * cells, G, [count] * columns


def intervals(arguments, cells):
    posterior = xr.GeneralizedDirichlet(*arguments)
    return [posterior.quantile(i, p).digits(15) for i in cells for p in ("0.025", "0.975")]


def against_latte():
    program = latte.find_program()
    if program is None:
        print(f"Skipping LattE, which is not installed. Get it with:\n    {latte.INSTALL}")
        return
    theirs = {}
    for times, name, target in ((1, "Example 3", None), (2, "Example 3, c × 2", 300)):
        b, G, c = dense(times)
        answers = []
        theirs[times] = best_time(
            lambda G=G, c=c, answers=answers: answers.append(latte.uniform_R(program, G, c)),
            clock=lambda: sum(os.times()[2:4]),
        )
        assert answers[0] == xr.R(b, G, c).fraction()
        report(f"{name}, exact, against LattE", seconds(dense(times), None), theirs[times], target)
    large, memory = largest_case()
    report(
        "c × 100, exact, against LattE with c × 2", large, theirs[2], 3, f"in {memory} MiB (< 500)"
    )


@cache
def largest_case():
    """Return the seconds and the peak MiB of Example 3 with c × 100, in a process of its own."""
    run = subprocess.run([sys.executable, __file__, "--largest"], capture_output=True, check=True)
    return json.loads(run.stdout)


def dense_matrices():
    exact = largest_case()[0]
    report_growth("Example 3, exact, c × 100 against c × 10", exact, seconds(dense(10), None), 120)
    floats = [1.46] * 6, [list(map(float, row)) for row in dense(1)[1]], dense(20)[2]
    case = "c × 20 with b and G as floats, 15 digits, against its fraction"
    report(case, seconds(floats, 15), seconds(floats, None))
    interval = best_time(partial(intervals, dense(10), [0]))
    report_growth("c × 10, a cell's interval against R", interval, seconds(dense(10), None))
    for size in ((8, 8, 9, 50), (6, 6, 4, 200), (20, 4, 9, 100), (4, 15, 9, 100)):
        case = "{} × {}, entries from 1 to {}, counts of {}, exact, against the budget".format(
            *size
        )
        report(case, seconds(random_dense(*size), None), 60, 1)
    _, G, c = dense(1)
    symbolic = best_time(lambda: xr.R([sympy.Symbol("a")] * 6, G, c).sympy())
    report_growth(
        "Example 3, one symbol for b against numbers", symbolic, seconds(dense(1), None), 100
    )


def sparse_matrices():
    for times in (10, 100):
        case = f"crimes × {times}, 30 digits, against its exact fraction"
        report(case, seconds(crimes(times), 30), seconds(crimes(times), None))
    report_growth(
        "band, 400 bins against 40, 15 digits", seconds(band(400), 15), seconds(band(40), 15), 20
    )
    large, small = (best_time(partial(intervals, crimes(k), range(4))) for k in (312, 31))
    report_growth("crimes, all intervals, 200,000 people against 20,000", large, small, 2)


def real_exponents():
    mixed = ["1/2", "-1/3", "3/2"]

    def case(cells, c):
        return (*random_dense(cells, len(c), 9, 0)[:2], c)

    for cells, c in (
        (6, mixed),
        (100, mixed),
        (100, ["5/2", "7/3", "1/2"]),
        (100, [*mixed, 3, 2]),
        (100, [-20, -30, -10]),
        (30, [-50, -40, -30]),
        (20, ["-3/2", "-5/2"]),
        (30, ["1/2", "-1/3", "-1/2", "-2/3"]),
    ):
        name = (
            f"{cells} cells, c = ({', '.join(map(str, c))}), by {xr.plan(*case(cells, c)).method}"
        )
        report(f"{name}, against 10 s", seconds(case(cells, c), 15), 10, 1)
    one = seconds(case(100, mixed), 15)
    report_growth("1,000 cells against 100", seconds(case(1000, mixed), 15), one, 15)
    irrational = seconds(case(100, [sympy.sqrt(2) / 2, *mixed[1:]]), 15)
    report_growth("100 cells, an irrational exponent against a rational one", irrational, one, 3)
    posterior = partial(xr.GeneralizedDirichlet, *case(100, mixed))
    means = best_time(lambda: posterior().mean()[0].digits(15))
    report_growth("100 cells, all means against R", means, one)
    covariances = best_time(lambda: posterior().cov()[0][1].digits(15))
    report_growth("100 cells, all covariances against R", covariances, one)
    for digits, target in ((15, 2), (100, 2)):
        direct, dual = (seconds(case(9, ["1/2"]), digits, way) for way in ("quadrature", "dual"))
        report(f"one real column, {digits} digits, against the dual", direct, dual, target)


def moments():
    print("All moments at 15 digits, in times the cost of one R (sd of the dense cases: <= 2)")
    for name, arguments in (
        ("Example 3, c × 2", dense(2)),
        ("Example 3, c × 20", dense(20)),
        ("6 × 6, entries from 1 to 4, counts of 200", random_dense(6, 6, 4, 200)),
        ("crimes × 10", crimes(10)),
        ("band, 40 bins", band(40)),
        ("Slovenia", slovenia()),
    ):
        one, shown = seconds(arguments, 15), []
        for what in ("mean", "sd", "cov"):

            def work(what=what, arguments=arguments):
                values = getattr(xr.GeneralizedDirichlet(*arguments), what)()
                return (values[0][0] if what == "cov" else values[0]).digits(15)

            try:
                shown.append(f"{what} {best_time(work) / one:.1f}")
            except xr.TooCostly:
                shown.append(f"{what} over the budget")
        print(f"    {name} ({one:.2g} s): {', '.join(shown)}", flush=True)


def planner():
    print("The planner: its choice over the best method (<= 3), and its estimate's error (<= 5)")
    cases = {
        "Example 3, exact": (dense(1), None),
        "c × 30, 15 digits": (dense(30), 15),
        "40 × 12, counts 1, exact": (random_dense(40, 12, 9, 1), None),
        "60 × 3, counts 40, 10 digits": (random_dense(60, 3, 9, 40), 10),
        "2 × 100, counts 10, exact": (random_dense(2, 100, 999, 10), None),
        "crimes × 10, exact": (crimes(10), None),
        "crimes × 10, 30 digits": (crimes(10), 30),
        "crimes × 100, exact": (crimes(100), None),
        "crimes × 100, 15 digits": (crimes(100), 15),
        "crimes × 10,000, 15 digits": (crimes(10_000), 15),
        "margins alone, 4,000,000 people, 15 digits": (margins(10**6), 15),
        "band, 40 bins, exact": (band(40), None),
        "band, 400 bins, 15 digits": (band(400), 15),
        "band, 40 bins, counts × 10, 15 digits": (band(40, 10), 15),
        "Slovenia, 15 digits": (slovenia(), 15),
        "Slovenia, exact": (slovenia(), None),
        "cycle of 8, counts 60, exact": (cycle(8, 60), None),
        "cycle of 8, counts 200, 15 digits": (cycle(8, 200), 15),
        "all pairs of 5, counts 6, 15 digits": (all_pairs(5, 6), 15),
        "all pairs of 5, counts 10,000, 15 digits": (all_pairs(5, 10_000), 15),
    }
    for name, (arguments, digits) in cases.items():
        plan = xr.plan(*arguments, digits=digits or 15, exact=not digits)
        chosen = seconds(arguments, digits)
        times = {  # a method that is estimated to be far slower is not run
            o.method: seconds(arguments, digits, o.method) if o.seconds < 3 * chosen else o.seconds
            for o in plan.parts[0].others
        }
        other = min(times, key=times.get)
        best = min(chosen, times[other])
        error = max(plan.seconds / chosen, chosen / plan.seconds)
        verdict = "met" if chosen / best <= 3 and error <= 5 else "MISSED"
        print(
            f"    {name}: {plan.method}, {chosen:.2g} s, estimated {plan.seconds:.2g} s; "
            f"next {other}, {times[other]:.2g} s; choice {chosen / best:.1f}, error {error:.1f} "
            f"({verdict})",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["--largest"]:
        taken, unit = seconds(dense(100), None), 1 if sys.platform == "darwin" else 2**10
        print([taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit >> 20])
    else:
        against_latte()
        dense_matrices()
        sparse_matrices()
        real_exponents()
        moments()
        planner()
