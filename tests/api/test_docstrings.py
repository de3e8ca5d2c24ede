"""`help` on a public call explains each parameter and the result, and its example runs."""

import doctest
import inspect
import re

import pytest

import sdmodels
from sdmodels.files.starter import copy_starter

# Users get these from a call, and never construct them.
NOT_CONSTRUCTED = {"FitResults", "InputError", "Model", "ModelWarning", "Results", "SystemResults"}
EXCEPTIONS = {"InputError", "ModelWarning"}


def public_calls():
    calls = {name: getattr(sdmodels, name) for name in sdmodels.__all__ if name not in EXCEPTIONS}
    for class_name, public_class in inspect.getmembers(sdmodels, inspect.isclass):
        for name, method in inspect.getmembers(public_class, inspect.isfunction):
            if not name.startswith("_"):
                calls[f"{class_name}.{name}"] = method
    return calls


def public_properties():
    return {
        f"{class_name}.{name}": member
        for class_name, public_class in inspect.getmembers(sdmodels, inspect.isclass)
        for name, member in inspect.getmembers(public_class, inspect.isdatadescriptor)
        if not name.startswith("_") and class_name not in EXCEPTIONS
    }


CALLS = public_calls()
WITH_EXAMPLES = CALLS | {
    name: member for name, member in public_properties().items() if ">>>" in (member.__doc__ or "")
}


def section(documented, title):
    """The text under a heading of a docstring, or nothing."""
    pattern = rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)"
    match = re.search(pattern, inspect.getdoc(documented) or "", re.MULTILINE | re.DOTALL)
    return match[1] if match else ""


@pytest.mark.parametrize("name", sorted(CALLS.keys() - NOT_CONSTRUCTED))
def test_a_public_call_explains_its_parameters_and_no_others(name):
    headings = re.findall(r"^([\w*, ]+?) :", section(CALLS[name], "Parameters"), re.MULTILINE)
    explained = {parameter.strip(" *") for heading in headings for parameter in heading.split(",")}
    assert explained == inspect.signature(CALLS[name]).parameters.keys() - {"self"}


@pytest.mark.parametrize("name", [name for name, call in CALLS.items() if not inspect.isclass(call)])
def test_a_public_call_says_what_it_returns(name):
    assert section(CALLS[name], "Returns").strip()


@pytest.mark.parametrize("name", WITH_EXAMPLES)
@pytest.mark.filterwarnings("ignore::sdmodels.ModelWarning")
def test_the_example_runs_in_a_starter_project(name, tmp_path, monkeypatch):
    copy_starter(tmp_path)
    monkeypatch.chdir(tmp_path)
    text = section(WITH_EXAMPLES[name], "Examples")
    example = doctest.DocTestParser().get_doctest(text, {"sdmodels": sdmodels}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
