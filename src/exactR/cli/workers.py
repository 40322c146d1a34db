"""The options that say where a golden table's rows are computed."""

from dataclasses import dataclass
from typing import Annotated

import typer

from .options import option


@dataclass(frozen=True)
class Workers:
    """Processes on this machine, or a cluster."""

    jobs: Annotated[int, typer.Option("--jobs", "-j", metavar="N", help="Processes to use.")] = 1
    scheduler: Annotated[str | None, option("ADDRESS", "Use the Dask cluster at this address.")] = (
        None
    )
