"""How a subcommand is declared, and the options that several of them share."""

import inspect
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from itertools import accumulate
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

import exactR as xr

from ..number import Certified, InputError, budget
from ..number.inputs import MAX_DIGITS, show
from .display import (
    fraction_text,
    note,
    print_json,
    print_lines,
    progress_on_terminal,
    warnings_as_notes,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Run = TypeVar("Run", bound=Callable[..., int | None])
Text = str | None
Texts = list[str] | None

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def argument(metavar: str, text: str) -> Any:
    """Declare a word that is known by its place."""
    return typer.Argument(metavar=metavar, help=text)


def option(metavar: str, text: str) -> Any:
    """Declare an option that takes a value."""
    return typer.Option(metavar=metavar, help=text)


def switch(name: str, text: str) -> Any:
    """Declare an option that takes none."""
    return typer.Option(name, help=text)


AsJson = Annotated[bool, switch("--json", "Print JSON.")]
Count = Annotated[Text, option("COLUMN", "The counts, if not under a usual name.")]
Encoding = Annotated[Text, option("NAME", "The file's encoding, such as cp1250.")]
Exact = Annotated[bool, switch("--exact", "Give the fraction too.")]
Explain = Annotated[bool, switch("--explain", "Say how it is proved.")]
Method = Annotated[str, option("NAME", "auto, or one of the methods that `exactr plan` lists.")]
Success = Annotated[
    Text, option("LEVEL", "The outcome that is y = 1, unless it is 1, TRUE or Yes.")
]


def one_or_several(text: str) -> str | list[str]:
    """Return the value of an option such as --prior 1 or --prior 1,2,3."""
    return text.split(",") if "," in text else text


def read_values(given: Sequence[str] | None, flag: str = "--at") -> dict[str, str]:
    """Return the texts of options such as --at n=10, by name."""
    values: dict[str, str] = {}
    for text in given or ():
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (sign and name.isidentifier()):
            raise InputError(f"{flag} must start with a variable and =, not {show(text)}")
        if name in values:
            raise InputError(f"{flag} gives {name} twice")
        values[name] = value
    return values


def read_over(given: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Return the ends in options such as --over x=0,beta(1,2), by name."""
    ranges = {}
    for name, text in read_values(given, "--over").items():
        depths = accumulate({"(": 1, ")": -1}.get(letter, 0) for letter in text)
        commas = [k for k, depth in enumerate(depths) if text[k] == "," and not depth]
        if len(commas) != 1:
            raise InputError(f"--over must give two ends, as in {name}=0,1, not {show(text)}")
        ranges[name] = text[: commas[0]], text[commas[0] + 1 :]
    return ranges


@dataclass(frozen=True)
class Output:
    """How results are shown."""

    digits: Annotated[
        int, typer.Option(min=1, max=MAX_DIGITS, metavar="N", help="Significant digits.")
    ] = 15
    json: AsJson = False

    def print_value(self, value: Certified, exact: bool, explain: bool) -> None:
        """Print a value's digits, and its fraction and explanation if they are asked for."""
        fraction = {"exact": fraction_text(value)} if exact else {}
        result = {"value": value.digits(self.digits), **fraction}
        explanation = {"explanation": value.explain()} if explain else {}
        if self.json:
            print_json({**result, "method": value.method, **explanation})
        else:
            print_lines("\n".join((result | explanation).values()).splitlines())


@dataclass(frozen=True)
class Picture:
    """Where the picture goes, if one is wanted. A bad name is refused before any work."""

    plot: Annotated[Text, option("FILE", "Draw a picture: .png, .svg or .pdf.")] = None

    def __post_init__(self) -> None:
        if self.plot is not None:
            from ..plots.canvas import checked_format

            checked_format(self.plot, "--plot")

    def __bool__(self) -> bool:
        return self.plot is not None

    def save(self, figure: "Figure") -> None:
        """Write the file, and say so."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # between matplotlib and its parts
            xr.plots.save(figure, self.plot or "")
        if caught:  # such as a letter that the font lacks, which comes once for each
            note(f"{self.plot}: {caught[0].message}")
        note(f"Drew {self.plot}.")


@dataclass(frozen=True)
class _Limits:
    seconds: Annotated[Text, option("S", "Time allowed for each result [default: 60].")] = None
    memory: Annotated[Text, option("SIZE", "Memory allowed [default: 4GiB].")] = None


class _Command(TyperCommand):
    """A command that refuses an option given twice, where Click would keep the last in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(given).items():
            if times > 1 and not parameter.multiple:
                name = "/".join([*parameter.opts, *parameter.secondary_opts])
                raise InputError(f"{name} is given {times} times, but may be given only once")
        return super().parse_args(ctx, args)


def command(name: str, example: str, allow_minus: bool = False) -> Callable[[Run], Run]:
    """Declare a subcommand. With `allow_minus` an argument may start as -x^2 does.

    The function may return an exit status. Only an option that is a list may be given twice.
    """

    def add(run: Run) -> Run:
        app.command(
            name,
            cls=_Command,
            short_help=(inspect.getdoc(run) or "").partition("\n")[0],  # else typer cuts it short
            epilog=f"\b\nExample:\n  {example}",
            context_settings={"ignore_unknown_options": allow_minus},
        )(_with_shared_options(run))
        return run

    return add


def _with_shared_options(run: Callable[..., Any]) -> Callable[..., Any]:
    """Return `run` under the budget options, and with progress on a terminal.

    A parameter whose type is a dataclass, such as `Output`, stands for its fields as options.
    """
    own = inspect.signature(run, eval_str=True).parameters
    groups: dict[str, Any] = {
        key: p.annotation for key, p in own.items() if is_dataclass(p.annotation)
    }
    parameters = [p for key, p in own.items() if key not in groups]
    for group in (*groups.values(), _Limits):
        parameters += inspect.signature(group, eval_str=True).parameters.values()

    @wraps(run)
    def wrapped(**values: Any) -> Any:
        def take(group: Any) -> Any:
            return group(**{field.name: values.pop(field.name) for field in fields(group)})

        limits = take(_Limits)
        grouped = {key: take(group) for key, group in groups.items()}
        with budget(limits.seconds, limits.memory), progress_on_terminal(), warnings_as_notes():
            return run(**values, **grouped)

    keywords = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in parameters]
    wrapped.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapped
