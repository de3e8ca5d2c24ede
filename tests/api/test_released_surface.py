"""A program written against a release keeps working.

`released_surface.json` lists what has been released: each call's parameters, each class's attributes, each
command's arguments and flags, and the package's own attributes and flags. Entries may be added to it, and are
never changed or removed.
"""

import inspect
import json
from functools import reduce
from pathlib import Path

import pytest
import typer.main

import sdmodels
from sdmodels.cli.commands import app

RELEASED = json.loads(Path(__file__).with_name("released_surface.json").read_text("utf-8"))


def public(name):
    return reduce(getattr, name.split("."), sdmodels)


def parameters_of(name):
    """The positional parameters in order, and the others, each written as in a signature."""
    positional, keywords = [], []
    for parameter in inspect.signature(public(name)).parameters.values():
        written = str(parameter.replace(annotation=parameter.empty))
        by_name_only = parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)
        if parameter.name != "self":
            (keywords if by_name_only else positional).append(written)
    return positional, keywords


def inputs_of(command):
    """The arguments in order, and each flag with what it takes."""
    arguments, flags = [], {}
    for parameter in typer.main.get_command(app).commands[command].params:
        if parameter.param_type_name == "argument":
            arguments.append("required" if parameter.required else "optional")
            continue
        takes = "nothing" if parameter.is_flag else "a value"
        takes += ", repeated" * parameter.multiple + ", required" * parameter.required
        flags |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], takes)
    return arguments, flags


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_a_released_call_takes_the_same_arguments_and_needs_no_more(name):
    released = RELEASED["calls"][name]
    positional, keywords = parameters_of(name)
    assert positional[: len(released["positional"])] == released["positional"]
    assert set(released["keywords"]) <= {*keywords, *positional}
    added = {*positional, *keywords} - {*released["positional"], *released["keywords"]}
    assert [written for written in added if "=" not in written and "*" not in written] == []


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_a_released_class_keeps_its_attributes(name):
    assert set(RELEASED["attributes"][name]) <= set(dir(public(name)))


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_released_command_takes_the_same_flags_and_needs_no_more(command):
    released = RELEASED["commands"][command]
    arguments, flags = inputs_of(command)
    assert arguments[: len(released["arguments"])] == released["arguments"]
    assert "required" not in arguments[len(released["arguments"]) :]
    assert released["flags"].items() <= flags.items()
    assert [flag for flag in flags.keys() - released["flags"].keys() if "required" in flags[flag]] == []


def test_the_package_keeps_its_own_attributes_and_flags():
    released = RELEASED["package"]
    flags = {flag for parameter in typer.main.get_command(app).params for flag in parameter.opts}
    assert [name for name in released["attributes"] if not hasattr(sdmodels, name)] == []
    assert set(released["flags"]) <= flags
