"""Each public callable explains exactly the keywords that it takes."""

import ast
import inspect
import re
import textwrap

import pytest

import xbaseline

ACCESSOR = xbaseline.BaselineAccessor
PUBLIC = [
    *(getattr(ACCESSOR, name) for name in dir(ACCESSOR) if not name.startswith("_")),
    *filter(inspect.isfunction, (getattr(xbaseline, name) for name in xbaseline.__all__)),
    xbaseline.synthetic.raman_image,
]


def explained(function):
    """The names that head an entry, with text below it, in the section "Parameters"."""
    section = re.search(r"\nParameters\n-+\n(.*?)\n\n", inspect.getdoc(function), re.DOTALL)[1]
    entries = re.findall(r"^(\S[^:\n]*)(?::.*)?\n    \S", section, re.MULTILINE)
    return sorted(name.strip("* ") for entry in entries for name in entry.split(","))


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__name__)
def test_is_documented_and_typed(function):
    parameters = {
        name: each for name, each in inspect.signature(function).parameters.items() if name != "self"
    }
    assert explained(function) == sorted(parameters)
    assert all(each.annotation is not each.empty for each in parameters.values())
    assert "\nExamples\n" in inspect.getdoc(function)


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__name__)
def test_editors_read_the_same_text_in_the_source(function):
    written = ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(function))).body[0])
    assert written == inspect.getdoc(function)


def test_the_types_that_are_returned_are_public(tmp_path):
    da = xbaseline.synthetic.raman_image(2, 3, 64).intensity
    da.to_netcdf(tmp_path / "in.nc")
    assert type(xbaseline.correct_file(tmp_path / "in.nc", tmp_path / "out.nc", "poly")) is xbaseline.Counts
    assert type(da.baseline.explore()) is xbaseline.Explorer
    assert {"Counts", "Explorer"} <= set(xbaseline.__all__) and not hasattr(xbaseline, "Explore")
