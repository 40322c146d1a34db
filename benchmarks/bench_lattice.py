"""The lattice rule for R: likelihoods of contests, and a ridge.

The peer is the first release, which is taken from the history of this repository.
"""

import json
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
from itertools import combinations
from pathlib import Path

from harness import best_time, report, report_growth

import exactR as xr

RELEASE = "aa1fdfe"
BUDGET_SECONDS = 60
TIMER = """import json, sys, time, exactR as xr
arguments, digits = json.load(sys.stdin)
xr.R([1], [[1]], [1]).digits(3)
started = time.process_time()
with xr.budget(seconds=600):
    xr.R(*arguments).digits(digits)
print(time.process_time() - started)"""


def contest(wins, counts):
    """Return b, G and c for a flat prior, each player's wins, and a count for each set of them."""
    G = [[int(i in players) for players in counts] for i in range(len(wins))]
    return [1 + n for n in wins], G, list(counts.values())


def three_champions():
    """Chess among three champions, from the R package hyper2 (Hankin 2017)."""
    games = {(0, 1, 2, 4): -92, (0, 1, 3, 4): -80, (1, 2, 3, 4): -193}
    return contest([15, 224, 12, 20, 0], games | {(0, 4): 24, (2, 4): 25, (3, 4): 45})


def icons():
    """Choices of one icon of climate change among four of six, from the same package."""
    shown = {(0, 1, 3, 4): 20, (0, 1, 4, 5): 9, (0, 1, 3, 5): 15, (1, 2, 3, 4): 11}
    shown |= {(1, 2, 4, 5): 18, (1, 2, 3, 5): 16, (0, 2, 3, 4): 18, (0, 2, 4, 5): 8}
    shown |= {(0, 2, 3, 5): 18}
    return contest([32, 24, 30, 24, 14, 9], {four: -n for four, n in shown.items()})


def round_robin(players, games):
    """Simulate a league whose strengths are log-normal, with a standard deviation of 0.7."""
    draw = random.Random(1)
    strengths = [math.exp(draw.gauss(0, 0.7)) for _ in range(players)]
    pairs = list(combinations(range(players), 2))
    winners = [w for p in pairs for w in draw.choices(p, [strengths[i] for i in p], k=games)]
    return contest(list(map(winners.count, range(players))), dict.fromkeys(pairs, -games))


def teams(players, sets):
    """Simulate sets of volleyball, in which two random teams of three meet."""
    draw, counts = random.Random(1), {}
    for _ in range(sets):
        playing = draw.sample(range(players), 6)
        for team, change in ((playing[:3], 1), (playing, -1)):
            counts[frozenset(team)] = counts.get(frozenset(team), 0) + change
    return contest([0] * players, counts)


def ridge():
    """A 2 × 2 table whose margins are counted in millions, and its cells in hundreds."""
    margins = {(0, 1): 800_000, (2, 3): 200_000, (0, 2): 820_000, (1, 3): 180_000}
    return contest([392, 55, 76, 38], margins)


def seconds(arguments, digits, method="auto"):
    return best_time(lambda: xr.R(*arguments, method=method).digits(digits))


def release_seconds(arguments, digits):
    """Time the release in a process of its own; NaN if the history is not at hand."""
    with tempfile.TemporaryDirectory() as folder:
        archive = f"{folder}/release.zip"
        export = ["git", "archive", "-o", archive, f"{RELEASE}:src"]
        if subprocess.run(export, cwd=Path(__file__).parent.parent, check=False).returncode:
            return math.nan
        shutil.unpack_archive(archive, folder)
        timed = subprocess.check_output(
            [sys.executable, "-c", TIMER],
            input=json.dumps([arguments, digits]),
            text=True,
            env=os.environ | {"PYTHONPATH": folder},
        )
    return float(timed)


def refusal(arguments):
    try:
        xr.R(*arguments).digits(10)
    except xr.TooCostly:
        return
    sys.exit("nine cells were answered: time them as a case of their own")


def main():
    seconds(round_robin(4, 50), 15)  # makes the tables of log and exp
    report(
        "Three champions, 10 digits, against the release's 3",
        seconds(three_champions(), 10),
        release_seconds(three_champions(), 3),
        10,
    )
    released = release_seconds(ridge(), 15)
    for method, target in (("auto", 5), ("quadrature", None)):
        case = f"The ridge, 15 digits, method {method}, against the release"
        report(case, seconds(ridge(), 15, method), released, target)

    def means():
        return [mean.digits(10) for mean in xr.GeneralizedDirichlet(*icons()).mean()]

    league = seconds(round_robin(8, 13), 6)
    for case, time in (
        ("Icons, 15 digits", seconds(icons(), 15)),
        ("Icons, all means to 10 digits", best_time(means)),
        ("A round robin of 8 players, 13 games a pair, 6 digits", league),
    ):
        report_growth(f"{case}, against the default budget", time, BUDGET_SECONDS, 1)
    refused = best_time(lambda: refusal(teams(9, 50)))
    report_growth("Teams out of 9 players are refused, against 2 s", refused, 2, 1)
    report_growth(
        "The round robin with 100 times the games", seconds(round_robin(8, 1300), 6), league
    )


if __name__ == "__main__":
    main()
