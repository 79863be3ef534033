"""Writing a run's table and figure."""

from pathlib import Path
from typing import TYPE_CHECKING

from studies.cli._terminal import list_files

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def save_run(
    folder: Path,
    name: str,
    table: "pd.DataFrame",
    axes: list["Axes"],
    *,
    quiet: bool,
    more: str = "",
) -> None:
    """`more` is the ending of a file of that name which the caller has written."""
    from studies.output.figures import figure_of, save_figure
    from studies.output.files import write_csv

    write_csv(folder / f"{name}.csv", table)
    save_figure(figure_of(axes[0]), folder / name)
    if not quiet:
        list_files(folder, [f"{name}.{kind}" for kind in ("png", "svg", "csv", more) if kind])
