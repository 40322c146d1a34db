"""What a smoothed histogram's summaries cost, beside its evidence, which is one R."""

from harness import best_time, report_growth

import exactR as xr

COUNTS = [5 + 7 * j % 11 for j in range(40)]


def _histogram():
    return xr.smoothed_histogram("1/2", xr.banded(len(COUNTS)), COUNTS)


def _interval():
    histogram = _histogram()
    return [histogram.quantile(20, p).digits() for p in ("0.025", "0.975")]


def main() -> None:
    """Time 15 digits for 40 bins with 402 counts."""
    one = best_time(lambda: _histogram().evidence().digits())
    means = best_time(lambda: [mean.digits() for mean in _histogram().mean()])
    sds = best_time(lambda: [sd.digits() for sd in _histogram().sd()])
    report_growth("40 bins: all the means, against one R", means, one, 5)
    report_growth("40 bins: all the standard deviations, against one R", sds, one, 10)
    report_growth("40 bins: one bin's 95% interval, against one R", best_time(_interval), one, 5)


if __name__ == "__main__":
    main()
