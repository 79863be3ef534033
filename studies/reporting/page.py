"""The report as one self-contained HTML page."""

import base64
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from studies._tables import cell_text, is_numeric
from studies.plots.style import render
from studies.reporting.review import Picture, Section

_TEMPLATE = Path(__file__).with_name("page.html")


def page(headline: str, good: bool, sections: Sequence[Section]) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        cell=cell_text, source=_source, numeric=is_numeric, kind=lambda block: type(block).__name__
    )
    template = environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))
    return template.render(headline=headline, good=good, sections=sections)


def _source(picture: Picture) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(render(picture.figure, "svg")).decode()
