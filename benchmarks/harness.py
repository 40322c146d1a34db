"""Timing and reporting for the benchmarks. Each compares two things within one run."""

import gc
import time
from collections.abc import Callable


def best_time(work: Callable[[], object], seconds: float = 1.0, clock=time.process_time) -> float:
    """Return the least time of `work`, repeated for about `seconds`.

    `work` must build its values anew, because a `Certified` remembers its digits.
    """
    times: list[float] = []
    while sum(times) < seconds and len(times) < 50:
        gc.collect()
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def report(case: str, ours: float, theirs: float, target: float, remark: str = "") -> None:
    """Print how many times as fast `ours` is as `theirs`, beside the least ratio wanted."""
    _print_row(case, ours, theirs, theirs / ours, "times as fast", f">= {target:g}", remark,
               met=theirs / ours >= target)  # fmt: skip


def report_growth(case: str, large: float, small: float, limit: float, remark: str = "") -> None:
    """Print how many times as long `large` takes as `small`, beside the most allowed."""
    _print_row(case, large, small, large / small, "times the time", f"<= {limit:g}", remark,
               met=large / small <= limit)  # fmt: skip


def _print_row(
    case: str, one: float, other: float, ratio: float, unit: str, goal: str, remark: str, met: bool
) -> None:
    verdict = "met" if met else "MISSED"
    print(f"{case}\n    {one:.3g} s against {other:.3g} s: {ratio:.3g} {unit}", end=" ")
    print(f"(target {goal}, {verdict}) {remark}".rstrip(), flush=True)
