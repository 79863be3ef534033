"""What a user's program can rely on, as plain data: names, arguments, flags, keys and JSON."""

import contextlib
import importlib
import inspect
import io
import json
from dataclasses import fields, is_dataclass

import typer

from redesign import Scenario
from studies.cli import app, main

PACKAGES = ("redesign", "redesign.published", "objectives", "studies", "studies.plots")


def arguments(function):
    """Each argument as [name, may be given by position, default]."""
    return [
        [one.name, one.kind is one.POSITIONAL_OR_KEYWORD, repr(one.default)]
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.split(".")[0] in PACKAGES]
    names = {name for base in ours for name in vars(base)} | set(getattr(kind, "model_fields", ()))
    names |= {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def python_names():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value, path = getattr(module, name), f"{package}.{name}"
            found[path] = arguments(value) if inspect.isfunction(value) else []
            for member in members(value) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                found[f"{path}.{member}"] = arguments(method) if inspect.isfunction(method) else []
    return found


def flags():
    return {
        name: sorted(flag for one in command.params for flag in (*one.opts, *one.secondary_opts))
        for name, command in typer.main.get_command(app).commands.items()
    }


def scenario_defaults():
    return json.loads(Scenario().model_dump_json())


def printed_json(command):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main([*command.split(), "--json"])
    return json.loads(printed.getvalue())
