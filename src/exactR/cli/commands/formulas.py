"""The commands on a user's formulas: `eval`, `integral`, `series`, `prove` and `bound`."""

from typing import Annotated, Any

import typer

import exactR as xr

from ...number import Certified, InputError, TooCostly, Undecided, budget
from ...number.inputs import MAX_DIGITS
from ...number.resources import current_budget
from ..display import note, print_json, print_line
from ..options import (
    AsJson,
    Exact,
    Explain,
    Output,
    Picture,
    Text,
    Texts,
    argument,
    command,
    option,
    read_over,
    read_values,
    switch,
)

_STATUS = {"proved": 0, "refuted": 1, "undecided": 3}
_LEAST_DIGITS = 20  # of an inequality's two sides in JSON
_SHARE_FOR_THE_ERROR = 0.1  # of the budget, once a bound has its verdict

_RANGE = option("X=LOW,HIGH", "A variable's range; an end may be inf or pi/2.")
Over = Annotated[list[str], _RANGE]
At = Annotated[Texts, option("A=VALUE", "The value of another variable.")]
Values = Annotated[Texts, argument("[A=VALUE]...", "The same as --at.")]
Formula = Annotated[str, argument("FORMULA", "In quotes, such as 'exp(-x^2)'.")]


@command("eval", "exactr eval 'hyp1f1(a, b, z)' a=0.01 b=150 z=-4 --digits 30", allow_minus=True)
def evaluate(
    text: Formula,
    output: Output,
    values: Values = None,
    at: At = None,
    derivative: Annotated[
        Texts, option("A", "Differentiate in this variable; repeat it for more.")
    ] = None,
    exact: Exact = False,
    explain: Explain = False,
) -> None:
    """The value of your own formula, or of a derivative of it.

    It has Python's operators, ^ for a power, and SciPy's and mpmath's names. A decimal is exact.
    """
    given, formula = _given_values(values, at), xr.formula(text)
    for name in derivative or ():
        formula = formula.derivative(name)
    output.print_value(formula(**given), exact, explain)


@command("integral", "exactr integral 'x^s*exp(-x)' --over x=0,inf s=-0.5", allow_minus=True)
def integral(
    text: Formula,
    over: Over,
    output: Output,
    values: Values = None,
    at: At = None,
    exact: Exact = False,
    explain: Explain = False,
) -> None:
    """The integral of your own formula, in one to three variables.

    Give --over once for each. The status is 2 if the integral diverges or is complex, and 3 if
    nothing can be proved; the message says where.
    """
    given = _given_values(values, at)
    if "over" in given:
        raise InputError("a parameter cannot be named over: give it another name")
    output.print_value(xr.integral(text, read_over(over), **given), exact, explain)


@command("series", "exactr series 'x^k/k' --over k=1,inf x=0.5 --cutoff 1e-12", allow_minus=True)
def series(
    text: Annotated[str, argument("TERM", "In quotes, such as 'x^k/k'.")],
    over: Annotated[
        list[str], option("K=LOW,HIGH", "The index's range; a second one gives a variable's.")
    ],
    output: Output,
    picture: Picture,
    values: Values = None,
    at: At = None,
    partial: Annotated[Text, option("N", "Sum only the terms with an index below N.")] = None,
    remainder: Annotated[Text, option("N", "Sum only the terms from index N on.")] = None,
    cutoff: Annotated[
        Text, option("TOLERANCE", "Find the least n from which the remainder is within this.")
    ] = None,
    bound: Annotated[
        Text, option("FORMULA", "Prove or refute this bound on the remainder, for all n.")
    ] = None,
    start: Annotated[Text, option("N", "The first order that --bound is for.")] = None,
    relative: Annotated[bool, switch("--relative", "Divide the remainder by the sum.")] = False,
    exact: Exact = False,
    explain: Explain = False,
) -> int:
    """The sum of your own series, how many terms it needs, or a proof of its truncation bound.

    The status is 1 if the bound is refuted, 2 if the series diverges, and 3 if nothing can be
    proved.
    """
    given, (index, *others) = _given_values(values, at), read_over(over).items()
    tasks = {"--partial": partial, "--remainder": remainder, "--cutoff": cutoff, "--bound": bound}
    if len(asked := [flag for flag, value in tasks.items() if value is not None]) > 1:
        raise InputError(f"give either {asked[0]} or {asked[1]}, not both")
    is_claim = cutoff is not None or bound is not None
    if (others or relative) and not is_claim:
        raise InputError("--relative and a second --over go only with --cutoff or --bound")
    if (picture or start is not None) and bound is None:
        raise InputError("--plot and --start go only with --bound")
    if (exact or explain) and is_claim:
        raise InputError(f"--exact and --explain do not go with {asked[0]}")
    if is_claim and (taken := given.keys() & {"tolerance", "bound", "start", "over", "kind"}):
        raise InputError(f"a variable cannot be named {min(taken)} here: give it another name")
    whole, ranges = xr.series(text, dict([index])), dict(others) or None
    kind = "relative" if relative else "absolute"
    if bound is not None:
        check = whole.check_remainder(bound, start, ranges, kind, **given)
        if output.json:
            print_json(_verdict_record(check))
        else:
            _print_verdict(check)
        if picture:
            picture.save(xr.plots.remainder(check))
        return _STATUS[check.verdict]
    if cutoff is not None:
        order = whole.cutoff(cutoff, ranges, kind, **given)
        if output.json:
            print_json({"kind": kind, "cutoff": order})
        else:
            print_line(str(order))
    elif partial is not None:
        output.print_value(whole.partial(partial, **given), exact, explain)
    elif remainder is not None:
        output.print_value(whole.remainder(remainder, **given), exact, explain)
    else:
        output.print_value(whole.value(**given), exact, explain)
    return 0


@command("prove", "exactr prove 'x/(1 + x) <= log1p(x) <= x' --over x=0,inf", allow_minus=True)
def prove(
    inequality: Annotated[str, typer.Argument(help="Formulas joined by <, <=, > or >=.")],
    over: Annotated[Texts, _RANGE] = None,
    at: At = None,
    json: AsJson = False,
) -> int:
    """Prove or refute an inequality on a whole range.

    Give --over once for an interval, or twice for a rectangle; the ends are included. The exit
    status is 1 if the inequality is refuted, and 3 if it is undecided.
    """
    from ...scoring.verdicts import digits_apart

    values = _at_values(at, {"inequality", "over"})
    check = xr.prove(inequality, read_over(over) if over else None, **values)
    if not json:
        _print_verdict(check)
        return _STATUS[check.verdict]
    point = sides = None
    if check.point is not None and check.sides is not None:
        point = {name: str(x) for name, x in check.point.items()}
        digits = digits_apart(*check.sides, _LEAST_DIGITS)
        sides = [side.digits(digits) for side in check.sides]
    print_json({"verdict": check.verdict, "witness": check.witness, "point": point, "sides": sides})
    return _STATUS[check.verdict]


@command("bound", "exactr bound 'x - x^3/6' 'sin(x)' 'x^5/120' --over x=0,1", allow_minus=True)
def bound(
    approximation: Annotated[str, typer.Argument(help="A formula, such as x - x^3/6.")],
    truth: Annotated[str, typer.Argument(help="The formula that it stands for.")],
    over: Over,
    picture: Picture,
    claim: Annotated[Text, argument("[BOUND]", "The claimed bound on the error.")] = None,
    at: At = None,
    relative: Annotated[bool, switch("--relative", "Divide the error by the truth.")] = False,
    digits: Annotated[
        int, typer.Option(min=1, max=MAX_DIGITS, metavar="N", help="Digits of the largest error.")
    ] = 6,
    json: AsJson = False,
) -> int:
    """Prove or refute an error bound on a whole range, and enclose the largest error.

    Give --over once for an interval, or twice for a rectangle. The exit status is 1 if the bound
    is refuted, and 3 if it is undecided.
    """
    ranges = read_over(over)
    values = _at_values(at, {"value", "reference", "bound", "kind", "dtype", "over"})
    kind = "relative" if relative else "absolute"
    record: dict[str, object] = {"kind": kind}
    largest: str | None
    if claim is None:
        if picture:
            raise InputError("--plot draws the error beside a bound: give BOUND too")
        error = xr.scoring.largest_error(approximation, truth, ranges, kind, **values)
        check, largest = None, error.digits(digits)
    else:
        check = xr.check_bound(approximation, truth, claim, kind, None, over=ranges, **values)
        assert check.error is not None
        largest = _digits_if_quick(check.error, digits)
        record |= _verdict_record(check)
    if json:
        print_json(record | {"largest_error": largest})
    else:
        if check is not None:
            _print_verdict(check)
        if largest:
            print_line(f"The largest {kind} error is {largest}.")
    if check is not None and picture:
        picture.save(xr.plots.bound(check))
    return 0 if check is None else _STATUS[check.verdict]


def _given_values(values: Texts, at: Texts) -> dict[str, str]:
    """Return the variables' values, from the words after the formula and from --at."""
    if stray := [word for word in values or () if word.startswith("--")]:
        raise InputError(f"no such option: {stray[0]}. See --help.")
    return read_values([*(values or ()), *(at or ())], "a value, after the formula in quotes,")


def _at_values(at: Texts, reserved: set[str]) -> dict[str, str]:
    """Return the values of --at. They become keyword arguments, so some names are taken."""
    values = read_values(at)
    if taken := values.keys() & reserved:
        raise InputError(f"--at cannot set {min(taken)}: give that variable another name")
    return values


def _verdict_record(check: Any) -> dict[str, object]:
    point = {name: str(x) for name, x in check.point.items()} if check.point else None
    return {"verdict": check.verdict, "witness": check.witness, "point": point}


def _print_verdict(check: object) -> None:
    line = str(check)
    print_line(line[0].upper() + line[1:].rstrip(".") + ".")


def _digits_if_quick(error: Certified, digits: int) -> str | None:
    """Keep the verdict, even if the largest error is infinite or out of reach."""
    try:
        with budget(seconds=_SHARE_FOR_THE_ERROR * current_budget().seconds):
            return error.digits(digits)
    except Undecided as obstacle:
        note(str(obstacle))
    except TooCostly:
        note("The largest error is left out: it needs fewer --digits, or more --seconds.")
    return None
