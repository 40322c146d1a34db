"""The pytest plugin: `assert_ulps`, and the marker `golden`; see docs/golden.md.

pytest imports this at every start, so nothing heavy is imported until a test uses it.
"""

import os
from collections.abc import Callable

import pytest


def assert_ulps(
    value: object,
    reference: object,
    max_ulps: object = 1,
    dtype: str | None = None,
    *,
    log: bool = False,
) -> None:
    """Fail unless `value` is within `max_ulps` of a certified, exact or recorded `reference`.

    >>> assert_ulps(0.1 + 0.2, "0.3")
    """
    __tracebackhide__ = True
    from .number.inputs import show
    from .scoring import Recorded, score
    from .scoring.accuracy import true_value

    found = score(value, reference, dtype, log=log)
    if found.passes(max_ulps):
        return
    if isinstance(reference, Recorded):
        digits = reference.digits
    else:
        digits = (true_value(reference).log() if log else true_value(reference)).digits(40)
    raise AssertionError(
        f"off by {found}; at most {show(max_ulps)} ulps allowed\n"
        f"  got      {value if isinstance(value, float) else show(value)}\n"
        f"  true     {digits}\n"
        f"  nearest  {found.nearest!r} ({found.nearest.hex()})"
    )


@pytest.fixture(name="assert_ulps")
def assert_ulps_fixture() -> Callable[..., None]:
    """`assert_ulps(value, reference, max_ulps=1)`: a failure shows the ulps and the true digits."""
    return assert_ulps


def pytest_configure(config: pytest.Config) -> None:
    """Declare the marker."""
    config.addinivalue_line(
        "markers",
        "golden(path, argument='row'): run the test on each row of an exactR golden file, "
        "whose path is relative to the test's file.",
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Give a test marked `golden` one case for each row. Refused rows are skipped."""
    for marker in metafunc.definition.iter_markers("golden"):
        if marker.args and isinstance(marker.args[0], str | os.PathLike):  # else another's marker
            _parametrize(metafunc, *marker.args, **marker.kwargs)


def _parametrize(
    metafunc: pytest.Metafunc, path: str | os.PathLike[str], argument: str = "row"
) -> None:
    from .number import InputError
    from .scoring.golden import load

    if argument not in metafunc.fixturenames:
        return
    try:
        table = load(metafunc.definition.path.parent / path)
    except InputError as error:
        raise pytest.Collector.CollectError(str(error)) from None
    cases = [
        pytest.param(
            row,
            id=f"{row.label or 'row'}-{row.number}",
            marks=[pytest.mark.skip(reason=row.reason)] if row.status == "refused" else [],
        )
        for row in table.rows
    ]
    metafunc.parametrize(argument, cases)
