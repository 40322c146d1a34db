from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from exactR.cli.main import main

_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=25, **_common)
settings.register_profile("soak", derandomize=True, max_examples=500, **_common)
settings.load_profile("quick")


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def exactr(capsys):
    """Run the command in this process: ``exactr("R", path, "--json")``."""

    def run(*words):
        status = main([str(word) for word in words])
        return Run(status, *capsys.readouterr())

    return run
