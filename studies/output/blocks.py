"""The pieces that a page is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from objectives import METRICS, Metric
from studies.output.words import UNITS, metric_label

_HEADINGS = {"basis": "rests on", "cruise_gap": "cruise gap (m)"}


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
    """`data` holds the tables behind its figures, which go to CSV and the workbook only.
    There, each takes the place of a rounded `Table` of the same name.

    A `folded` section shows only its title until it is opened. One without blocks is not shown.
    """

    title: str
    blocks: list[Block]
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    in_summary: bool = False
    folded: bool = False


def _heading(name: str, metrics: Mapping[str, Metric]) -> str:
    if name in metrics:
        return metric_label(metrics[name])
    if name in UNITS:
        return f"{name} ({UNITS[name]})"
    return _HEADINGS.get(name, name.replace("_", " "))
