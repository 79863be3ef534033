"""Every public function says what each of its arguments is."""

import importlib
import inspect
import re

import pytest

PACKAGES = ("redesign", "redesign.published", "objectives", "studies", "studies.plots")


def sections(text):
    return dict(re.findall(r"^(\w+):\n((?:(?: {4}.*)?\n)+)", inspect.cleandoc(text) + "\n", re.M))


def entries(section):
    """The names that have a description."""
    return set(re.findall(r"^ {4}\*{0,2}(\w+)(?: \(.*?\))?:\s+\S", section, re.M))


def arguments(value):
    names = inspect.signature(value).parameters
    return {name for name in names if name not in ("self", "cls") and not name.startswith("_")}


def faults(function):
    parts = sections(function.__doc__ or "")
    described, wanted = entries(parts.get("Args", "")), arguments(function)
    return [
        *(["no docstring"] if not function.__doc__ else []),
        *(f"{name} is not described" for name in sorted(wanted - described)),
        *(f"{name} is no argument" for name in sorted(described - wanted)),
    ]


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_function_is_documented(package):
    module = importlib.import_module(package)
    public = {name: getattr(module, name) for name in module.__all__}
    found = {name: faults(value) for name, value in public.items() if inspect.isfunction(value)}
    assert found
    assert {name: problems for name, problems in found.items() if problems} == {}


def test_the_check_sees_what_is_missing():
    def function(first, second) -> int:
        """Do something.

        Args:
            first: Described.
            third: Renamed since.
        """

    assert faults(function) == [
        "second is not described",
        "third is no argument",
    ]
