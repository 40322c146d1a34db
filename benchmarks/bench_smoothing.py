"""What a smoothed histogram's summaries cost, beside its evidence, which is one R."""

import json
from pathlib import Path

from harness import best_time, report_growth

import exactR as xr

EXAMPLE_3 = Path(__file__).parent.parent / "examples" / "smoothing_integral.json"


def _banded(bins):
    return xr.smoothed_histogram("1/2", xr.banded(bins), [5 + 7 * j % 11 for j in range(bins)])


def _example_3():
    return xr.smoothed_histogram(*json.loads(EXAMPLE_3.read_text(), parse_float=str).values())


def _time(values):
    return best_time(lambda: [value.digits() for value in values()])


def _summaries(bins):
    one = _time(lambda: [_banded(bins).evidence()])
    means, sds = _time(lambda: _banded(bins).mean()), _time(lambda: _banded(bins).sd())
    interval = _time(lambda: _banded(bins).quantile(bins // 2, ["0.025", "0.975"]))
    report_growth(f"{bins} bins: all the means, against one R", means, one, 5)
    report_growth(f"{bins} bins: all the standard deviations, against one R", sds, one, 10)
    report_growth(f"{bins} bins: one bin's 95% interval, against one R", interval, one, 5)


def main() -> None:
    """Time 15 digits for bands with about 10 counts a bin, and for a dense matrix."""
    _summaries(40)
    _summaries(400)
    interval = _time(lambda: _example_3().quantile(0, ["0.025", "0.975"]))
    one = _time(lambda: [_example_3().evidence()])
    report_growth("Example 3: one bin's 95% interval, against one R", interval, one)


if __name__ == "__main__":
    main()
