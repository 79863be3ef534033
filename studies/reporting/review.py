"""What a report is about, and the pieces that it is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from objectives import METRICS, Assessment, Metric
from objectives.criteria import Criteria
from redesign import Design, Scenario
from studies._words import UNITS, metric_label, standing
from studies.search.study import Study


@dataclass(frozen=True, eq=False)
class Review:
    """A baseline and a `proposal`: the feasible design that was `chosen`, or the nearest miss.

    It comes from a `study`, or from a table of `candidates` with its unreadable rows.
    """

    scenario: Scenario
    criteria: Criteria
    baseline: Assessment
    proposal: Assessment
    chosen: bool
    study: Study | None = None
    candidates: Mapping[str, Assessment] = field(default_factory=dict)
    problems: tuple[str, ...] = ()
    jobs: int | None = None
    scheduler: str | None = None

    @property
    def recommended(self) -> bool:
        return self.chosen and self.proposal.safe

    @property
    def label(self) -> str:
        return standing(self.proposal, chosen=self.chosen)[0]

    @property
    def subject(self) -> str:
        return standing(self.proposal, chosen=self.chosen)[1]

    @cached_property
    def results(self) -> dict[str, Assessment]:
        return {"Baseline": self.baseline, self.label: self.proposal}

    @cached_property
    def designs(self) -> dict[str, Design]:
        return {label: result.design for label, result in self.results.items()}


@dataclass(frozen=True, eq=False)
class Table:
    """`name` is that of its CSV file and its sheet; the page shows only `columns`, if given.

    `metrics` describes the columns that are not built in. On the page, the rows in `chosen` are
    marked as those of the scenario's threat, and the cells in `alarming`, by row and heading, as
    unsafe.
    """

    name: str
    frame: pd.DataFrame
    columns: tuple[str, ...] | None = None
    metrics: tuple[Metric, ...] = ()
    chosen: frozenset[int] = frozenset()
    alarming: frozenset[tuple[int, str]] = frozenset()

    @property
    def shown(self) -> pd.DataFrame:
        if self.columns is None:
            return self.frame
        metrics = {**METRICS, **{one.name: one for one in self.metrics}}
        return self.frame[list(self.columns)].rename(columns=lambda name: _heading(name, metrics))


@dataclass(frozen=True, eq=False)
class Spot:
    """A rectangle in the units of its axes, and what the page shows while the pointer is on it."""

    ax: Axes
    x: tuple[float, float]
    y: tuple[float, float]
    lines: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    figure: Figure
    caption: str
    wide: bool = False
    spots: tuple[Spot, ...] = ()


@dataclass(frozen=True)
class Items:
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Code:
    text: str


# Plain text is a paragraph; a list of pictures stands side by side where there is room.
Block = str | Table | list[Picture] | Items | Code


@dataclass(frozen=True, eq=False)
class Section:
    """`data` holds the tables behind its figures, which go to CSV and the workbook only."""

    title: str
    blocks: list[Block]
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    in_summary: bool = False


def _heading(name: str, metrics: Mapping[str, Metric]) -> str:
    if name in metrics:
        return metric_label(metrics[name])
    return f"{name} ({UNITS[name]})" if name in UNITS else name.replace("_", " ")
