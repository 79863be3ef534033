"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from redesign import Design

SCENARIO_HELP = (
    "A TOML file, or an example: paper, passenger-car, truck, congested-link. Without it the "
    "defaults apply."
)
Source = Annotated[str | None, Argument(metavar="SCENARIO", help=SCENARIO_HELP, show_default=False)]
Kp = Annotated[
    str | None, Option("--kp", metavar="NUMBER", help="Gain on the spacing error, 1/s².")
]
Kd = Annotated[str | None, Option("--kd", metavar="NUMBER", help="Gain on its rate, 1/s.")]
H = Annotated[str | None, Option("--h", metavar="NUMBER", help="Time headway, s.")]
S = Annotated[str | None, Option("--s", metavar="NUMBER", help="Standstill distance, m.")]
Json = Annotated[bool, Option("--json", help="Print JSON. Files are then written only with --out.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Output folder; by default under results/.")
]
Jobs = Annotated[int | None, Option(metavar="N", help="Parallel processes; by default all cores.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
Seed = Annotated[int, Option(metavar="N", help="Seed of the random numbers.")]

RESULTS = Path("results")


def chosen_design(start: "Design", **given: str | None) -> "Design":
    return start.replace(**{name: value for name, value in given.items() if value is not None})


def output_folder(out: Path | None, command: str, as_json: bool) -> Path | None:
    return out if out is not None or as_json else RESULTS / command
