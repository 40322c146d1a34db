"""Throw junk at every public function and command, under a cap on memory.

`test_interface.py` runs this as a process of its own, since an abort would end the tests too.
"""

import contextlib
import inspect
import io
import random
import resource
import sys
import warnings
from decimal import Decimal
from pathlib import Path

import numpy as np
from support import EXAMPLES, public_names

import exactR as xr
from exactR.cli.main import build_app, main

SCALARS = [
    0, 1, 2, 3, -1, 0.5, "1/3", 10**18, 10**400, "1e-400", "1e999999999", Decimal("1e-999999"),
    float("nan"), float("inf"), None, True, "", "text", b"1", 1j, object(), {}, {1: 2}, {1},
    lambda *given: None,
]  # fmt: skip
SHAPES = [
    [], [[]], [1], [0, 1], [1, 2], [10**18, 1], [[1], [2]], [[1, 2], [3, 4]], [[1], [2, 3]],
    [[[1, 2], [3, 4]]], [([1], [1])], [None, None], np.ones((2, 2)), np.zeros((0, 3)), range(3),
]  # fmt: skip
WORDS = [
    "0",
    "-1",
    "2",
    "1e400",
    "1e999999999",
    "9" * 30,
    "nan",
    "",
    "a,b",
    "1,1",
    "\x1b[2J",
    "count",
]
CONTENTS = [
    b"", b"\0" * 99, bytes(range(256)), b"a\n", b"a,b\n1\n2,3,4\n", b'"', b"[" * 10_000, b"{}",
    b"null", b"a,count\nx,1e999999999\n", b"a,b,count\nx,u,1e400\ny,NA,1e400\nNA,v,1e400\nx,v,1\n",
    b"PK\x03\x04broken", b'{"b": 1, "G": 1, "c": 1, "a": 1, "n": 1, "counts": 1}', b"function = 3",
]  # fmt: skip
# Users never make these, nor the types of results and errors that document no parameters.
MADE_BY_OTHERS = "CensoredPosterior", "InformativePosterior", "SmoothedHistogram", "Moments"
# These start processes or reach an address, or name code to run: never given junk.
UNTOUCHED = {"scheduler", "jobs", "call"}


def ask(result):
    """Values are lazy, so put a question to the first ones in a result."""
    if isinstance(result, xr.Certified):
        result.digits(5)
    elif isinstance(result, list | tuple):
        for part in result[:2]:
            ask(part)
    elif repr(result) and not isinstance(result, np.ndarray | np.generic):
        for name in ("mean", "shrinkage", "bayes_factor"):
            if callable(getattr(result, name, None)):
                ask(getattr(result, name)())


def try_functions(rng, rounds):
    priors = [xr.logit.Gamma(1, 2), xr.Certified(2).sqrt()]
    pool = [*SCALARS, *SHAPES, *SHAPES, *priors, 1, 2, 0.5]
    for name, function in public_names().items():
        is_bare = isinstance(function, type) and "Parameters\n---" not in inspect.getdoc(function)
        if is_bare or name.endswith(MADE_BY_OTHERS):
            continue
        parameters = [
            p for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD
        ]
        for _ in range(rounds):
            chosen = (p for p in parameters if p.default is p.empty or rng.random() < 0.25)
            arguments = {p.name: rng.choice(pool) for p in chosen if p.name not in UNTOUCHED}
            with (
                reported(f"{name}({arguments})"),
                contextlib.suppress(xr.ExactRError),
                xr.budget(seconds=0.3, memory="300 MiB"),
            ):
                first = [arguments.pop(p.name) for p in parameters if p.kind == p.POSITIONAL_ONLY]
                ask(function(*first, **arguments))


def try_commands(rng, rounds):
    import typer.main

    examples = {
        command.name: command.epilog.split()[3:] for command in build_app().registered_commands
    }
    for name, command in typer.main.get_command(build_app()).commands.items():
        example = [word.replace("examples/", f"{EXAMPLES}/") for word in examples[name][1:]]
        options = [p for p in command.params if p.opts[0][:2] == "--" and p.name not in UNTOUCHED]
        for _ in range(rounds):
            words = list(example)
            if rng.random() < 0.5:
                words[0] = rng.choice(["input.csv", "input.json", "input.xlsx", "input.jsonl"])
                Path(words[0]).write_bytes(rng.choice(CONTENTS))
            else:
                option = rng.choice(options)
                words += [option.opts[0]] + [rng.choice(WORDS)] * (not option.is_flag)
            words += ["--seconds", "0.2", "--memory", "300MiB"]
            with (
                reported(f"exactr {name} {words}"),
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(io.StringIO()),
            ):
                assert main([name, *words]) in (0, 1, 2, 3)


@contextlib.contextmanager
def reported(what):
    print(what[:400], file=sys.stderr, flush=True)  # the last line names a call that aborts
    try:
        yield
    except Exception as error:
        print(f"{what[:400]} raised {error!r:.200}")


if __name__ == "__main__":
    part, seed, rounds = sys.argv[1:]
    resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))
    warnings.simplefilter("ignore")
    {"functions": try_functions, "commands": try_commands}[part](random.Random(seed), int(rounds))
