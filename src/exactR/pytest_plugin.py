"""The pytest plugin: `assert_ulps`, and the marker `golden`; see docs/testing.md.

pytest imports this into every run of whoever has installed exactR. So it imports nothing heavy
until a test uses it, works with pytest 6, and gives way to other owners of its two names.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple

import pytest

if TYPE_CHECKING:
    from .number.types import Number, Vector
    from .scoring.golden import GoldenRow
    from .scoring.scores import Reference

_SIGNATURE = b"exactR golden table"
_HEAD_BYTES = 4096
_FOOTER_BYTES = 2**25  # Parquet keeps the header, with the whole spec, at its end


def assert_ulps(
    value: Number | Vector,
    reference: Reference,
    max_ulps: Number = 1,
    dtype: str | None = None,
    *,
    log: bool = False,
) -> None:
    """Fail unless a result is proved to be close to the true value.

    Parameters
    ----------
    value, reference, dtype, log
        As for `score`. Of arrays, every entry must pass, and there must be one.
    max_ulps
        The largest error allowed, in units of the last place.

    Raises
    ------
    AssertionError
        With the error and the true digits.

    Examples
    --------
    >>> assert_ulps(0.1 + 0.2, "0.3")
    """
    __tracebackhide__ = True
    from .scoring.scores import failure

    if message := failure(value, reference, max_ulps, dtype, log):
        raise AssertionError(message)


class _Fixtures:
    @pytest.fixture(name="assert_ulps")
    def assert_ulps_fixture(self) -> Callable[..., None]:
        """`assert_ulps(value, reference, max_ulps=1)`: a failure shows the true digits."""
        return assert_ulps


@pytest.hookimpl(trylast=True)
def pytest_configure(config: pytest.Config) -> None:
    """Declare the marker, and the fixture unless another plugin has one of that name."""
    config.addinivalue_line(
        "markers",
        "golden(path, argument='row'): run the test on each row of an exactR golden file, "
        "whose path is relative to the test's file.",
    )
    # A conftest's fixture overrides ours in any case, and only in its own folder.
    plugins = config.pluginmanager.list_name_plugin()
    others = [plugin for name, plugin in plugins if not str(name).endswith("conftest.py")]
    if not any("assert_ulps" in _fixture_names(plugin) for plugin in others):
        config.pluginmanager.register(_Fixtures(), "exactR-fixtures")


def _fixture_names(plugin: object) -> Iterator[str]:
    for name, member in vars(plugin if inspect.ismodule(plugin) else type(plugin)).items():
        if type(member).__name__ == "FixtureFunctionDefinition":
            yield getattr(member, "name", name)
        elif type(member) is FunctionType and hasattr(member, "_pytestfixturefunction"):
            yield member._pytestfixturefunction.name or name  # before pytest 8.4


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Give a test marked with our tables a case for each row. Refused rows are skipped."""
    requests = list(_requests(metafunc.definition))
    for argument in dict.fromkeys(request.argument for request in requests):
        tables = [request for request in requests if request.argument == argument]
        if argument in metafunc.fixturenames and any(table.is_ours() for table in tables):
            try:
                cases = [_case(row) for table in tables for row in table.rows()]
            except ValueError:  # the test then fails as it is set up, and the others still run
                continue
            metafunc.parametrize(argument, cases)


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Fail a marked test that would check no row, and say why."""
    given = getattr(getattr(item, "callspec", None), "params", {})
    for request in _requests(item):
        if request.argument in given:
            continue
        if request.argument in getattr(item, "fixturenames", ()):
            fixtures = getattr(getattr(item, "_fixtureinfo", None), "name2fixturedefs", None)
            has_no_source = fixtures is not None and request.argument not in fixtures
            if problem := (has_no_source or request.is_ours()) and request.problem():
                pytest.fail(problem, pytrace=False)
        elif request.is_on_the_test and request.is_ours():
            problem = f"the test has no argument {request.argument!r} for the rows of "
            pytest.fail(problem + str(request.path), pytrace=False)


class _Request(NamedTuple):
    """A marker `golden` that names a file. It may be another project's."""

    path: Path
    argument: str
    has_other_arguments: bool
    is_on_the_test: bool

    def is_ours(self) -> bool:
        """Tell by the file's own mark, which needs none of exactR to be imported."""
        with suppress(OSError, ValueError):
            if self.path.is_file():
                with self.path.open("rb") as file:
                    text = file.read(_HEAD_BYTES)
                    if text.startswith(b"PAR1"):
                        file.seek(max(self.path.stat().st_size - _FOOTER_BYTES, 0))
                        text = file.read()
                return _SIGNATURE in text.replace(b"\0", b"")  # UTF-16 too
        return False

    def rows(self) -> list[GoldenRow]:
        from .number import InputError
        from .scoring.golden.table import load_scorable

        if self.has_other_arguments:
            raise InputError("the marker takes only golden(path, argument='row')")
        return list(load_scorable(self.path).rows)

    def problem(self) -> str:
        try:
            self.rows()
        except ValueError as error:
            return f"exactR's marker `golden`: {error}"
        return ""


def _requests(node: Any) -> Iterator[_Request]:
    for marker in node.iter_markers("golden"):
        given = dict(zip(("path", "argument", "more"), marker.args, strict=False)) | marker.kwargs
        path, argument = given.pop("path", None), given.pop("argument", "row")
        if isinstance(path, str | os.PathLike) and isinstance(argument, str):
            folder = Path(getattr(node, "path", None) or node.fspath).parent
            is_own = any(marker is own for own in node.own_markers)
            yield _Request(folder / os.fsdecode(path), argument, bool(given), is_own)


def _case(row: GoldenRow) -> Any:
    marks = [pytest.mark.skip(reason=row.reason)] if row.status == "refused" else []
    return pytest.param(row, id=f"{row.label or 'row'}-{row.number}", marks=marks)
