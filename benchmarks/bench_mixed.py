"""Normal random effects beside lme4, and the growth of the cost with the groups and the effects."""

import csv
import shutil
import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
from harness import best_time, report, report_growth

import exactR as xr

TOENAIL = Path(__file__).parent.parent / "examples" / "toenail.csv"
BETA, SD = ["-1.070209", "-0.7005596", "-0.9126392"], "4.70844"
COV = np.array([[1, 0.2, 0.1], [0.2, 0.4, 0.05], [0.1, 0.05, 0.3]])
SLOPES = [-0.5, 0.7, 0.3]
LME4 = f"""
suppressMessages(library(lme4))
rows <- read.csv(commandArgs(TRUE)[1])
least <- function(work, times, each) min(replicate(times,
    sum(system.time(for (k in seq_len(each)) work())[1:2]) / each))
fit <- function(points, ...) glmer(y ~ drug + visit + (1 | id), rows, binomial, nAGQ = points, ...)
deviance <- fit(100, devFunOnly = TRUE)
at <- c({SD}, {", ".join(BETA)})
cat(least(function() deviance(at), 5, 20), least(function() fit(25), 3, 1), -deviance(at) / 2)
"""


def toenail_rows():
    """Return a row for each patient and visit, as the trial was published."""
    with TOENAIL.open() as file:
        return [["id", "y", "drug", "visit"]] + [
            [f"p{row['pattern']}-{k}", int(row["severe"] == "yes"), row["drug"], int(row["visit"])]
            for row in csv.DictReader(file)
            for k in range(int(row["patients"]))
        ]


def by_lme4(rows):
    """Return the seconds of an evaluation and of a fit, or None without lme4."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "rows.csv"), Path(folder, "time.R")
        data.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        script.write_text(LME4)
        run = subprocess.run(["Rscript", script, data], capture_output=True, text=True)
    return None if run.returncode else list(map(float, run.stdout.split()))


def beside_lme4():
    rows = toenail_rows()
    theirs = by_lme4(rows)
    if theirs is None:
        print("Rscript with lme4 is not installed, so there is no comparison with it.")
        return

    def read():
        return xr.mixed.Model.from_table(rows, x=["drug", "visit"])

    model, (evaluation, fit, value) = read(), theirs
    ours = best_time(lambda: model.log_likelihood(BETA, Fraction(SD) ** 2).digits(10))
    case = "Ten proved digits on toenail, against lme4's evaluation with 100 points"
    report_growth(case, ours, evaluation, 5, f"lme4 gives {value}")
    ours = best_time(lambda: read().fit().log_likelihood.digits(10))
    case = "Reading toenail, its true fit and ten digits there, against lme4's fit with 25 points"
    report_growth(case, ours, fit, 5)
    report(
        "The same with 25 points", best_time(lambda: read().fit(25).approximation.digits(10)), fit
    )


def simulated(groups, effects, family):
    """Return groups of 7 rows, no two of them alike."""
    random, owners = np.random.default_rng(0), np.repeat(range(groups), 7)
    x = np.c_[np.ones(len(owners)), random.normal(size=(len(owners), 2)).round(3)]
    b = random.multivariate_normal(np.zeros(effects), COV[:effects, :effects], groups)
    eta = x @ SLOPES + (x[:, :effects] * b[owners]).sum(axis=1)
    is_poisson = family == "poisson"
    y = random.poisson(np.exp(eta)) if is_poisson else random.binomial(1, 1 / (1 + np.exp(-eta)))
    return xr.mixed.Model(y, x, owners, family, z=x[:, :effects])


def seconds(groups, effects, family="binomial", digits=10, runs=1):
    """Time `runs` at a stretch: on a busy machine the best of many short times would flatter."""
    model, cov = simulated(groups, effects, family), COV[:effects, :effects]

    def work():
        return [model.log_likelihood(SLOPES, cov).digits(digits) for _ in range(runs)]

    return best_time(work, seconds=2) / runs


def growth():
    for family in ("binomial", "poisson"):
        base = seconds(300, 1, family, runs=10)
        report_growth(f"3,000 {family} groups, against 300", seconds(3000, 1, family), base, 12)
        for effects in (2, 3):
            case = f"300 {family} groups with {effects} effects, in the default budget, against 1"
            report_growth(case, seconds(300, effects, family), base)
    report_growth(
        "30 digits for 300 groups, against 10", seconds(300, 1, digits=30), seconds(300, 1)
    )


def main():
    beside_lme4()
    growth()


if __name__ == "__main__":
    main()
