"""The controller as C: sources with no number in them, and headers with all the numbers."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from redesign import Scenario
from redesign.receivers import configured_receiver
from redesign.scenario import scenario_toml
from studies.exporting._ascii import escaped, spelled
from studies.exporting._law import SampledLaw
from studies.exporting._record import Record
from studies.exporting._vectors import vectors

if TYPE_CHECKING:
    from jinja2 import Environment

_FILES = (
    "cacc_receiver.h",
    "cacc_receiver.c",
    "cacc_controller.h",
    "cacc_controller.c",
    "cacc_vectors.h",
    "cacc_selftest.c",
)
# With the " * " before it, a line is as wide as the code.
_WIDTH = 97
# What could close or nest a comment, make a trigraph, or join two lines.
_ACTIVE_IN_A_COMMENT = r"(?<=\*)/|/(?=\*)|(?<=\?)\?|\\$"


def c_files(record: Record, scenario: Scenario) -> dict[str, bytes]:
    law, timeout = SampledLaw(**record["law"]["sampled"]), record["receiver"]["timeout_samples"]
    receiver = configured_receiver(scenario)
    names = record | {
        "kind": receiver.c_template,
        "fits_single_precision": law.fits_single_precision,
        "statement": list(_statement(record)),
        "scenario_lines": list(_scenario_lines(scenario)),
        "vectors": vectors(receiver, law, timeout),
    }
    return {name: rendered(name, names) for name in _FILES}


def rendered(template: str, names: Mapping[str, Any]) -> bytes:
    return _templates().get_template(template).render(names).encode("ascii")


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters.update(
        literal=_literal, initializer=_initializer, wrapped=_wrapped, comment=_comment
    )
    return templates


def _literal(value: float) -> str:
    """Return the digits that read back as this very number, safe to use as a macro."""
    return f"({float(value)!r})" if value < 0 else repr(float(value))


def _initializer(values: Iterable[Any]) -> str:
    entries = np.ravel(list(values))
    return "{ \\\n" + "".join(f"    (cacc_real){_literal(one)}, \\\n" for one in entries) + "}"


def _statement(record: Record) -> Iterator[str]:
    verdict = record["verdict"]
    if record["warnings"]:
        yield "!" * _WIDTH
        for warning in record["warnings"]:
            yield from _wrapped(f"WARNING: {warning}")
        yield from ("!" * _WIDTH, "")
    for line in verdict["lines"]:
        yield from _wrapped(line, indent="  ")
    yield ""
    yield "threat    safe  gap margin (m)  speed margin (m/s)  braking demand (m/s^2)  rests on"
    yield from (_row(level, margins) for level, margins in verdict["threats"].items())
    for title, items in (
        ("Conditions:", verdict["conditions"]),
        ("Assumptions:", verdict["assumptions"]),
        ("Notes:", verdict["notes"]),
    ):
        yield from ("", title) if items else ()
        for item in items:
            yield from _wrapped(f"- {item}", indent="  ")


def _row(level: str, margins: dict[str, Any]) -> str:
    def rounded(name: str, worse: int) -> str:
        """Round to the worse side, so that the comment never claims more than is proven."""
        value = margins[name]
        if not math.isfinite(value):
            return "none"
        return f"{worse * math.ceil(worse * 1000 * value) / 1000:.3f}"

    return (
        f"{level:<10}{'yes' if margins['safe'] else 'NO':<4}{rounded('gap_margin', -1):>16}"
        f"{rounded('speed_margin', -1):>20}{rounded('braking_demand', 1):>24}  {margins['basis']}"
    )


def _scenario_lines(scenario: Scenario) -> Iterator[str]:
    for line in scenario_toml(scenario).rstrip("\n").split("\n"):
        # A case's name must read back as it was, or the fingerprint would differ.
        if line.startswith("name = "):
            yield escaped(line)
        elif not line.startswith("#"):
            yield spelled(line)


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(spelled(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def _comment(lines: Iterable[str]) -> str:
    """Return ASCII lines as the inside of a block comment, which none of them can leave."""
    body = "\n".join(lines).strip("\n").split("\n")
    return "\n".join(f" * {escaped(line, _ACTIVE_IN_A_COMMENT)}".rstrip() for line in body)
