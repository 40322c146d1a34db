"""The entry point: gathers the subcommands, and turns errors into one line and a status."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated

import typer

from ..number import ExactRError, TooCostly, Undecided
from . import commands
from .display import note
from .options import app

BAD_INPUT = 2
TOO_COSTLY = 3
INTERRUPTED = 130
CUT_SHORT = 141
_CHECKS = ("score", "verify", "hunt", "sweep", "bound", "prove")  # their status is a verdict
# --help lists the commands on formulas first, then those that score code, then the models.
_ORDER = (
    *("eval", "integral", "series", "prove", "bound"),
    *("golden", "score", "hunt", "sweep", "verify"),
    *("R", "plan", "convergence", "censored", "informative", "smooth", "variance", "logit"),
    *("mixed", "independence", "examples"),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"exactR {version('exactR')}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Exact or certified reference values: every digit shown is proved.

    Evaluate your own formulas, integrals and series, and prove or refute inequalities and error
    bounds. Score fast code against correctly rounded values. Compute hard Bayesian integrals:
    Carlson's R, tables with missing answers, variance components, random effects, Bayes factors.

    `exactr examples` writes the files that each command's example reads.
    Exit status: 0 done, 1 a check failed, 2 bad input, 3 too costly or undecided.
    """


def build_app() -> typer.Typer:
    """Return the application with every subcommand."""
    for module in iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}")  # it adds its commands
    app.registered_commands.sort(key=lambda c: (*_ORDER, c.name).index(c.name))
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    status = CUT_SHORT if words[:1] and words[0] in _CHECKS else 0
    try:
        status = build_app()(words or ["--help"], prog_name="exactr", standalone_mode=False)
        sys.stdout.flush()
    except (TooCostly, Undecided) as error:
        return _fail(str(error), TOO_COSTLY)
    except ExactRError as error:
        return _fail(str(error), BAD_INPUT)
    except MemoryError:
        return _fail("the machine ran out of memory; lower --memory to what it has", TOO_COSTLY)
    except (KeyboardInterrupt, typer.Abort):
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _fail(f"{error.filename or 'output'}: {error.strerror}", BAD_INPUT)
    except Exception as error:
        # typer's usage errors: their base class is not public in every supported version.
        if not hasattr(error, "format_message"):
            raise
        return _fail(f"{error.format_message()} See --help.", BAD_INPUT)
    if status == INTERRUPTED:  # typer catches Ctrl-C itself while a command runs
        return _fail("interrupted", INTERRUPTED)
    return status if isinstance(status, int) else 0


def _fail(message: str, status: int) -> int:
    note("exactr: " + " ".join(message.split()))
    return status
