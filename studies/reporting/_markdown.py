"""The report's summary, for a pull request."""

import html
import re
from collections.abc import Iterable, Sequence

from studies.output.blocks import Items, Section, Table
from studies.output.tables import cell_text

# An underscore inside a word is plain text. "@" and "#" would mention people and issues.
_ACTIVE = re.compile(r"[\\`*\[\]|~$@#]|(?<!\w)_|_(?!\w)|:(?=//)")


def summary(headline: str, sections: Sequence[Section]) -> str:
    parts = ["# CACC design review", f"**{headline}**"]
    for section in (one for one in sections if one.in_summary):
        parts.append(f"## {section.title}")
        for block in section.blocks:
            if isinstance(block, str):
                parts.append(_text(block))
            elif isinstance(block, Items):
                parts.append("\n".join(f"- {_text(line)}" for line in block.lines))
            elif isinstance(block, Table):
                frame = block.shown
                rows = [tuple(frame), ("---",) * frame.shape[1], *frame.itertuples(index=False)]
                parts.append("\n".join(map(_row, rows)))
    return "\n\n".join(parts) + "\n"


def _row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(_text(cell_text(cell)) for cell in cells) + " |"


def _text(text: str) -> str:
    return _ACTIVE.sub(r"\\\g<0>", html.escape(" ".join(text.split()), quote=False))
