"""The one rule for labelled arguments, such as pandas' series and the columns of frames.

Arguments that share an axis are read by position. So where two of them label that axis, the labels
must be the same and in the same order. pandas' default 0, 1, 2, ... counts as labels beside other
whole numbers, which may be the same rows reordered, and as none beside names.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import wraps
from itertools import islice
from typing import Any, TypeVar, cast

from .errors import InputError
from .inputs import MAX_ENTRIES, library_of, show

F = TypeVar("F", bound=Callable[..., Any])

_SCALARS = {int, float, str, bool, Fraction, type(None)}
_UNLABELLED = {*_SCALARS, list, tuple}


class Labels(tuple[Any, ...]):
    """The labels of one axis, as text, so that 1, 1.0 and "1" are one label."""

    __slots__ = ()

    def __new__(cls, labels: Iterable[object]) -> "Labels":
        return super().__new__(cls, map(_text, labels))

    @property
    def is_default(self) -> bool:
        """Whether they only number the entries from 0."""
        return all(label == str(k) for k, label in enumerate(self))


def axes_of(value: Any) -> list[Labels | None]:
    """Return the labels of each axis of a series or a frame; nothing for any other value."""
    if isinstance(value, Labels):
        return [value]
    library = library_of(value)
    if library == "exactR" or hasattr(value, "iloc"):
        return [None if axis is None else Labels(axis) for axis in getattr(value, "axes", ())]
    if library in ("polars", "pyarrow", "narwhals") and hasattr(type(value), "columns"):
        names = value.column_names if library == "pyarrow" else value.collect_schema().names()
        is_unnamed = names == [f"column_{k}" for k in range(len(names))]
        return [None, None if is_unnamed else Labels(names)]
    return []


def labels_along(value: Any, axis: int, name: str, kind: str = "") -> Iterator[tuple[str, Labels]]:
    """Yield each labelling of an argument's axis, with what a message calls it.

    Axis k of a list's items is axis k + 1 of the list. An object of ours that was made from
    labelled arguments gives the labels that it keeps for this `kind` of axis.
    """
    if _are_plain([value], axis):
        return
    if isinstance(value, list | tuple | Mapping) and not hasattr(value, "axes") and axis:
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            if not _are_plain([item], axis - 1):
                yield from labels_along(item, axis - 1, f"{name}[{show(key)}]", kind)
    elif library_of(value) == "exactR" and kind in getattr(value, "_kept_labels", ()):
        yield f"the {kind} of {'this object' if name == 'self' else name}", value._kept_labels[kind]
    elif axis < len(axes := axes_of(value)) and (labels := axes[axis]) is not None:
        is_plain = isinstance(value, Labels)
        yield name if is_plain else f"{name}'s {'columns' if axis else 'index'}", labels


def shared_labels(labellings: Iterable[tuple[str, Labels]]) -> Labels | None:
    """Return the labels of an axis, or refuse arguments that label it differently.

    A difference in length is left to the caller, for whom one entry may stand for all.
    """
    first, kept = "", None
    for name, labels in sorted(labellings, key=lambda pair: (-len(pair[1]), pair[1].is_default)):
        if kept is None:
            first, kept = name, labels
        elif len(labels) == len(kept) and labels != kept:
            are_names = not any(str(label).lstrip("-").isdecimal() for label in kept)
            if not (labels.is_default and are_names):
                raise _mismatch(first, kept, name, labels)
    return kept


def check_labels(kind: str, /, **arguments: Any) -> Labels | None:
    """Apply `shared_labels` to the first axis of each argument, which runs over this `kind`."""
    if _are_plain(arguments.values(), 0):
        return None
    found = (labels_along(value, 0, name, kind) for name, value in arguments.items())
    return shared_labels(pair for pairs in found for pair in pairs)


def check_broadcast(arguments: Mapping[str, Any]) -> None:
    """Apply `shared_labels` to arguments whose last axes go together, as in NumPy."""
    sizes = {name: _dimensions(value) for name, value in arguments.items()}
    for from_end in (1, 2):
        shared_labels(
            pair
            for name, size in sizes.items()
            if size >= from_end
            for pair in labels_along(arguments[name], size - from_end, name)
        )


def keep_labels(target: object, **axes: Labels | None) -> None:
    """Let an object keep the labels of its axes, for the calls that later take it."""
    if known := {kind: labels for kind, labels in axes.items() if labels is not None}:
        vars(target)["_kept_labels"] = known


def labelled(*, keep: bool = False, **axes: str) -> Callable[[F], F]:
    """Declare a function's axes, each with the arguments that run along it.

    In ``@labelled(cells="b G", forms="G:1 c")``, "G" is G's first axis and "G:1" its second.
    A constructor's object keeps the labels, and with `keep` the result does. Its methods then
    name "self", and other functions the argument that takes it.
    """
    places = {
        kind: [(word.partition(":")[0], int(word.partition(":")[2] or 0)) for word in text.split()]
        for kind, text in axes.items()
    }
    nested = {name for each in places.values() for name, axis in each if axis}

    def decorate(function: F) -> F:
        parameters = list(inspect.signature(function).parameters)

        @wraps(function)
        def checked(*positional: Any, **named: Any) -> Any:
            given = dict(zip(parameters, positional, strict=False)) | named
            for name in nested:
                if isinstance(given.get(name), Iterator):  # its items must be looked at twice
                    given[name] = list(islice(given[name], MAX_ENTRIES + 1))
                    if name in named:
                        named[name] = given[name]
                    else:
                        k = parameters.index(name)
                        positional = (*positional[:k], given[name], *positional[k + 1 :])
            found = {
                kind: shared_labels(
                    pair
                    for name, axis in along
                    if type(given.get(name)) not in _SCALARS
                    for pair in labels_along(given[name], axis, name, kind)
                )
                for kind, along in places.items()
            }
            result = function(*positional, **named)
            if function.__name__ == "__init__":
                keep_labels(positional[0], **found)
            elif keep:
                keep_labels(result, **found)
            return result

        return cast(F, checked)

    return decorate


def _are_plain(values: Collection[Any], depth: int) -> bool:
    """Tell quickly that these are Python's own numbers and lists, so many levels down."""
    if not _UNLABELLED.issuperset(map(type, values)):
        return False
    for value in values if depth else ():
        if type(value) in (list, tuple) and not _are_plain(value, depth - 1):
            return False
    return True


def _dimensions(value: Any) -> int:
    """Count the axes of a series, a frame or a list of either; any other value has no labels."""
    if isinstance(value, list | tuple) and value and (inner := axes_of(value[0])):
        return 1 + len(inner)
    return len(axes_of(value))


def _text(label: object) -> object:
    if isinstance(label, tuple):
        return tuple(map(_text, label)) if len(label) != 1 else _text(label[0])
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _mismatch(first: str, theirs: Labels, name: str, own: Labels) -> InputError:
    k = next(k for k in range(len(own)) if own[k] != theirs[k])
    fault = "the same labels in another order" if set(own) == set(theirs) else "different labels"
    return InputError(
        f"{first} and {name} have {fault}: {show(theirs[k])} stands against {show(own[k])}. "
        "Put them in one order with .reindex, or give .to_numpy() to pair the entries as they stand"
    )
