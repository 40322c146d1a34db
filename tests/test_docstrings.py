"""Public docstrings have SciPy's sections, and public signatures say what they take."""

import inspect
import re

import pytest
from support import public_names

CALLED = {name: value for name, value in public_names().items() if inspect.isfunction(value)}


def sections(value):
    return set(re.findall(r"^(\w+)\n-{3,}$", inspect.getdoc(value), re.MULTILINE))


@pytest.mark.parametrize("name", CALLED)
def test_a_public_function_is_documented_as_scipys_are(name):
    function = CALLED[name]
    parameters = inspect.signature(function).parameters
    wanted = {"Examples"} | ({"Parameters"} if parameters else set())
    if inspect.signature(function).return_annotation is not None:
        wanted.add("Returns")
    assert wanted - sections(function) == set()
    text = inspect.getdoc(function)
    assert [each for each in parameters if not re.search(rf"\b{each}\b", text)] == []


@pytest.mark.parametrize("name", CALLED)
def test_no_public_argument_is_left_as_any(name):
    parameters = inspect.signature(CALLED[name]).parameters.values()
    assert [p.name for p in parameters if re.fullmatch(r"(typing\.)?Any", str(p.annotation))] == []
