"""Pooled Bayes factors for the 31 NHANES counties, and for ten times as many areas."""

from pathlib import Path

import numpy as np
from harness import best_time, report, report_growth

import exactR as xr
from exactR.number.resources import DEFAULT_BUDGET

NHANES = Path(__file__).parent.parent / "examples" / "nhanes.csv"
HANDFUL = [[[3, 0], [1, 4]], [[5, 1], [0, 2]]]


def joint_factor(tables, digits=15):
    return xr.tables.Pooled(tables).bayes_factor().digits(digits)


def every_factor(tables, digits=15):
    pooled = xr.tables.Pooled(tables)
    return [pooled.bayes_factor(area).digits(digits) for area in pooled.areas]


def more_areas(tables, times):
    """Return areas like these, but each of a new size, so that no two share their work."""
    generator = np.random.default_rng(0)
    return [generator.poisson(table) for table in tables * times]


def main():
    tables = list(xr.tables.read_tables(NHANES, by="county").tables.values())
    larger = more_areas(tables, 10)
    joint, every = best_time(lambda: joint_factor(tables)), best_time(lambda: every_factor(tables))
    report_growth("all 31 counties' factors given the others, against the joint one", every, joint)
    report(
        "the same, against 20 digits, which take balls",
        every,
        best_time(lambda: every_factor(tables, 20)),
    )
    report_growth(
        "a quantile of τ to 6 digits, against the joint factor",
        best_time(lambda: xr.tables.Pooled(tables).concentration().quantile("0.975").digits(6)),
        joint,
        limit=3,
    )
    for case, work in {
        "the joint factor to 300 digits": lambda: joint_factor(tables, 300),
        "a handful of observations to 1,000 digits": lambda: joint_factor(HANDFUL, 1000),
        "100 bootstrap samples": lambda: xr.tables.bootstrap(tables, model="pooled"),
    }.items():
        report(f"{case}, against the default budget", best_time(work), DEFAULT_BUDGET.seconds, 1)
    report_growth(
        "the joint factor of 310 areas against 31",
        best_time(lambda: joint_factor(larger)),
        joint,
        limit=50,
    )


if __name__ == "__main__":
    with xr.budget(seconds=10 * DEFAULT_BUDGET.seconds):  # so that a miss is reported
        main()
