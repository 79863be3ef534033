"""Everything public says what each argument is, what it returns and what it raises."""

import importlib
import inspect
import re
from functools import cached_property

import pytest

PACKAGES = ("redesign", "redesign.published", "objectives", "studies", "studies.plots")


def public_objects():
    """Functions and classes, and the methods and properties that our own classes give them."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                found.setdefault(value, f"{package}.{name}")
            for base in value.__mro__ if inspect.isclass(value) else ():
                for key, member in vars(base).items() if is_ours(base) else ():
                    member = getattr(member, "__func__", member)
                    if (key == "__call__" or not key.startswith(("_", "model_"))) and (
                        inspect.isfunction(member) or isinstance(member, property | cached_property)
                    ):
                        found.setdefault(member, f"{package}.{name}.{key}")
    return {path: value for value, path in found.items()}


def is_ours(kind):
    return kind.__module__.split(".")[0] in PACKAGES


def sections(text):
    return dict(re.findall(r"^(\w+):\n((?:(?: {4}.*)?\n)+)", inspect.cleandoc(text) + "\n", re.M))


def entries(section):
    """The names that have a description."""
    return set(re.findall(r"^ {4}\*{0,2}(\w+)(?: \(.*?\))?:\s+\S", section, re.M))


def arguments(value):
    names = inspect.signature(value).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def faults(value):
    if not value.__doc__:
        return ["no docstring"]
    parts = {name: text for name, text in sections(value.__doc__).items() if text.strip()}
    if inspect.isfunction(value):
        returns = inspect.signature(value).return_annotation is not None
        needed, wanted = ["Raises", *["Returns"] * returns], arguments(value)
        described = entries(parts.get("Args", ""))
        stale = described - wanted
    elif inspect.isclass(value) and not issubclass(value, Exception):
        # A result that users only receive lists its fields as attributes.
        needed, wanted = ["Raises"] * ("Args" in parts), arguments(value)
        described = entries(parts.get("Args", "") + parts.get("Attributes", ""))
        stale = entries(parts.get("Args", "")) - wanted
    else:
        return []
    return [
        *(f"no {name} section" for name in needed if name not in parts),
        *(f"{name} is not described" for name in sorted(wanted - described)),
        *(f"{name} is no argument" for name in sorted(stale)),
    ]


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_callable_is_documented(package):
    found = {
        path: faults(value)
        for path, value in public_objects().items()
        if max((one for one in PACKAGES if path.startswith(f"{one}.")), key=len) == package
    }
    assert found
    assert {path: problems for path, problems in found.items() if problems} == {}


def test_the_check_sees_what_is_missing():
    def function(first, second) -> int:
        """Do something.

        Args:
            first: Described.
            third: Renamed since.
        """

    assert faults(function) == [
        "no Raises section",
        "no Returns section",
        "second is not described",
        "third is no argument",
    ]
