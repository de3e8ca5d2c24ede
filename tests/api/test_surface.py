"""The public names are exactly those of the manual, so none appears or changes by accident."""

import inspect
import re

import pytest
from support import ROOT

import sdmodels

PAGE = (ROOT / "docs/python.md").read_text("utf-8")
TABLES = {"Results": "results.md", "FitResults": "fitting.md", "SystemResults": "systems.md"}
CALLS = re.findall(r"`([\w.]+)\(([^`]*)\)`", "\n".join(re.findall(r"^\| (`.*?) \|", PAGE, re.MULTILINE)))


@pytest.mark.parametrize("name", sdmodels.__all__)
def test_each_public_name_and_member_is_in_the_manual(name):
    assert re.search(rf"`{name}\b", PAGE)
    exported = getattr(sdmodels, name)
    tables = (ROOT / "docs" / TABLES[name]).read_text("utf-8") if name in TABLES else ""
    members = (
        [member for member in vars(exported) if not member.startswith("_")]
        if inspect.isclass(exported)
        else []
    )
    missing = [
        member
        for member in members
        if f"`{name}.{member}" not in PAGE and not re.search(rf"\| `{member}(\.csv)?`", tables)
    ]
    assert missing == []


@pytest.mark.parametrize(("name", "arguments"), CALLS)
def test_each_call_takes_the_arguments_that_the_manual_lists(name, arguments):
    documented = sdmodels
    for part in name.split("."):
        documented = getattr(documented, part)
    assert [
        parameter for parameter in inspect.signature(documented).parameters if parameter != "self"
    ] == re.findall(r"\w+", arguments)
