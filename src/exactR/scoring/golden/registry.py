"""The certified functions that a specification can name. A name is only ever looked up here."""

from difflib import get_close_matches
from typing import Any

from gmpy2 import mpq

from ...number import InputError
from ...number.inputs import show
from .catalogue import catalogue
from .signature import Function

_REGISTRY = catalogue()


def functions() -> dict[str, list[str]]:
    """List the functions that a specification can name.

    Returns
    -------
    Each function's inputs in order, with [] after a list and ? after an optional one.

    Examples
    --------
    >>> functions()["R"]
    ['b[]', 'G[][]', 'c[]']
    """
    return {name: list(map(str, function.parameters)) for name, function in _REGISTRY.items()}


def find_function(name: object) -> tuple[str, Function]:
    """Return a function and its full name; "xr." and "special." may be left out."""
    if not isinstance(name, str):
        raise InputError(f'function must be a name such as "special.hyp2f1", not {show(name)}')
    short = name.strip().removeprefix("xr.").removeprefix("exactR.")
    for full in (short, f"special.{short}"):
        if full in _REGISTRY:
            return full, _REGISTRY[full]
    close = get_close_matches(short[:100], _REGISTRY, 1)
    guess = f" (is {close[0]!r} meant?)" if close else ""
    raise InputError(
        f"there is no function {show(name)}{guess}; `exactr golden --functions` lists them. "
        'For another, give a formula in its place, such as formula = "erf(x)"'
    )


def convention_at(name: str, inputs: dict[str, Any]) -> str | None:
    """Return a sentence if libraries differ on what a function's value is at these inputs."""
    if not name.startswith("special."):
        return None
    from ...special.conventions import differing_convention

    numbers = {key: mpq(x) for key, x in inputs.items() if not isinstance(x, list)}
    return differing_convention(name.removeprefix("special."), numbers)
