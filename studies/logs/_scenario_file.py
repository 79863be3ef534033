"""The identified scenario as a file, which says where each value came from."""

import hashlib
import textwrap
from collections.abc import Sequence
from pathlib import Path

from redesign import InputError
from redesign.identification import BASE, CASE_PREFIX, CHOSEN, Findings
from redesign.scenario import scenario_toml
from studies.output.files import unwritable
from studies.search.folder import MANIFEST

SCENARIO_FILE = "scenario.toml"


def scenario_text(found: Findings, logs: Sequence[str], base: str) -> str:
    words = {BASE: f"from {_one_line(base)}", CHOSEN: "set by identify"}
    origins = {
        key: words.get(source, source)
        + (f" ({_one_line(remark)})" if (remark := found.remarks.get(key)) else "")
        for key, source in found.sources.items()
    }
    paragraphs = [
        f"Identified from {found.seconds:.0f} s of {', '.join(logs)}. A peak in a log is no "
        f"guarantee: each measured noise bound is {found.safety_factor:g} times its peak.",
        *found.notes,
    ]
    if found.scenario.cases:
        paragraphs.append(
            f'Cases named "{CASE_PREFIX}…" are measured: they span the intervals, throttle against '
            f"brake, and log against log. Any others are {words[BASE]}."
        )
    header = "\n#\n".join(
        textwrap.fill(_one_line(text), 100, initial_indent="# ", subsequent_indent="# ")
        for text in paragraphs
    )
    body = f"{header}\n\n{scenario_toml(found.scenario, origins)}"
    return f"{_stamp(body)}\n{body}"


def refuse_to_overwrite(folder: Path) -> None:
    """Only a scenario that `identify` wrote, and that nobody has changed, may be replaced."""
    if (folder / MANIFEST).exists():
        raise InputError(
            f"{folder}: holds a study, whose scenario would be lost. Choose another folder."
        )
    path = folder / SCENARIO_FILE
    if not path.exists():
        return
    try:
        first, _, body = path.read_text(encoding="utf-8", errors="replace").partition("\n")
    except OSError as error:
        raise unwritable(path, error) from None
    if first != _stamp(body):
        raise InputError(
            f"{path}: was written or edited by hand, and would be lost. Choose another folder "
            "with --out, or move the file."
        )


def _stamp(body: str) -> str:
    digest = hashlib.sha256(body.encode("utf-8")).hexdigest()[:12]
    return f"# Written by `redesign identify`, which replaces it only while unedited ({digest})."


def _one_line(text: str) -> str:
    """A line break in a file's name would end the comment, and the rest would set keys."""
    return "".join(character if character.isprintable() else " " for character in text)
