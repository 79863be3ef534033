"""The receiver as C: a source file that never changes, and a header with all the numbers."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from string import Template
from typing import Any

from redesign import Scenario
from redesign.scenario import scenario_toml
from studies.exporting._ascii import escaped, spelled
from studies.exporting._record import Record

_SOURCE = Path(__file__).with_name("cacc_receiver.c")
_HEADER = Path(__file__).with_name("cacc_receiver.h.in")
# With the " * " before it, a line is as wide as the code.
_WIDTH = 97
# What could close or nest a comment, make a trigraph, or join two lines.
_ACTIVE_IN_A_COMMENT = r"(?<=\*)/|/(?=\*)|(?<=\?)\?|\\$"


def c_files(record: Record, scenario: Scenario) -> dict[str, bytes]:
    header = Template(_HEADER.read_text(encoding="ascii")).substitute(
        _constants(record),
        statement=_comment(_statement(record)),
        law=_comment(_wrapped(record["law"]["description"])),
        scenario=_comment(_scenario_lines(scenario)),
    )
    return {_HEADER.stem: header.encode("ascii"), _SOURCE.name: _SOURCE.read_bytes()}


def _constants(record: Record) -> dict[str, object]:
    verdict, receiver, monitor = record["verdict"], record["receiver"], record["monitor"]
    low, high = zip(*monitor["thresholds"], strict=True)
    numbers = record["law"]["gains"] | {
        "sample_time": receiver["sample_time"],
        "message_low": receiver["message_limits"][0],
        "message_high": receiver["message_limits"][1],
        "lag": monitor["lag"],
        "fade": monitor["fade"],
    }
    lists = {"forgetting": monitor["forgetting"], "threshold_low": low, "threshold_high": high}
    return {
        **{name: _literal(value) for name, value in numbers.items()},
        **{name: _initializer(values) for name, values in lists.items()},
        "safe": int(verdict["safe"]),
        "safe_after_fallback": int(verdict["threats"]["fallback"]["safe"]),
        "feasible": int(verdict["feasible"] is True),
        "fingerprint": record["fingerprint"],
        "timeout": f"{receiver['timeout']:g}",
        "timeout_samples": receiver["timeout_samples"],
        "windows": ", ".join(f"{window:g}" for window in monitor["windows"]),
        "window_count": len(monitor["windows"]),
        "unwatched": monitor["unwatched_messages"],
    }


def _literal(value: float) -> str:
    """Return the digits that read back as this very number, safe to use as a macro."""
    return f"({float(value)!r})" if value < 0 else repr(float(value))


def _initializer(values: Iterable[float]) -> str:
    return "{ \\\n" + "".join(f"    {float(value)!r}, \\\n" for value in values) + "}"


def _statement(record: Record) -> Iterator[str]:
    verdict = record["verdict"]
    if record["warnings"]:
        yield "!" * _WIDTH
        for warning in record["warnings"]:
            yield from _wrapped(f"WARNING: {warning}")
        yield from ("!" * _WIDTH, "")
    yield from _wrapped(verdict["summary"])
    yield ""
    yield "threat    safe  gap margin (m)  speed margin (m/s)  braking demand (m/s^2)"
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
        f"{rounded('speed_margin', -1):>20}{rounded('braking_demand', 1):>24}"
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
