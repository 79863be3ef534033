"""The shortest safe gap with no attack, under each threat, with the guard and as plain ACC."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from objectives.evaluation import Evaluation, cruise_gap
from redesign import Design, Scenario
from redesign.parameters import PARAMETERS
from redesign.receivers import configured_receiver
from redesign.records import Result, plain
from redesign.scenario import LEVELS
from studies.hosting.progress import progress_bar
from studies.parallel.workers import worker_pool
from studies.search.shortest import (
    Shortest,
    margin_to_keep,
    ranges_that_bind,
    shortest_gap,
    with_least_s,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each row. Most converge in half as many.
_TRIALS = 160
_MEANINGS = {
    "none": "No attack, one follower",
    "stealthy": "False messages, no alarm",
    "fallback": "Alarms and jamming too",
    "any": "Any message, monitor beaten",
    "guard": "Any message, with the guard",
    "acc": "Plain ACC, no radio",
}
# The dearest come first, so that no worker is left with one of them at the end.
_BY_COST = ("fallback", "guard", "stealthy", "none", "any", "acc")


@dataclass(frozen=True, repr=False)
class GapRow(Result):
    """The shortest gap that was found in one setting.

    Attributes:
        name: "none", "stealthy", "fallback", "any", "guard" or "acc".
        meaning: The same in words.
        cruise_gap: s + h·`limits.cruise_speed` in m, or None if no safe design was found.
        design: The design with that gap, certified as it is printed, or None.
        followers: How many cars it is proven for.
        binding_ranges: Those of kp, kd and h that sit at an end of their search range.
        obstacle: With no design, what the nearest miss fails.
        converged: False if the search was still improving when its trials ran out.
    """

    name: str
    meaning: str
    cruise_gap: float | None
    design: Design | None
    followers: int
    binding_ranges: tuple[str, ...]
    obstacle: str | None
    converged: bool

    def _facts(self) -> Mapping[str, object]:
        return {"name": self.name, "cruise_gap": self.cruise_gap, "design": self.design}


@dataclass(frozen=True, eq=False, repr=False)
class ShortestGaps(Result):
    """The result of `shortest_gaps`. It rests on the proof alone: nothing was simulated.

    Attributes:
        scenario: The scenario that was asked about.
        margin: The critical distance that every design keeps, m.
        rows: One for each setting, from no attack to plain ACC.
    """

    scenario: Scenario
    margin: float
    rows: tuple[GapRow, ...]

    @property
    def title(self) -> str:
        """What the rows are, in a line."""
        speed, followers = 3.6 * self.scenario.limits.cruise_speed, self.scenario.platoon.followers
        cars = "the first follower" if followers == 1 else f"{followers} followers"
        return f"Shortest gap proven safe at {speed:.0f} km/h, for {cars}"

    @property
    def notes(self) -> tuple[str, ...]:
        """What to read with the rows: what they rest on, and what holds each back."""
        return (*self._general_notes(), *filter(None, map(self._note_on, self.rows)))

    def to_dict(self) -> dict[str, Any]:
        """Return strict JSON data."""
        return {
            "cruise_speed": self.scenario.limits.cruise_speed,
            "margin": self.margin,
            "rows": plain(self.rows),
            "notes": list(self.notes),
        }

    def to_pandas(self) -> pd.DataFrame:
        """Return one line for each row, with NaN where there is no design."""
        table = pd.DataFrame(
            {"name": row.name, "meaning": row.meaning, "followers": row.followers}
            | {"cruise_gap": row.cruise_gap}
            | (dict(row.design) if row.design else dict.fromkeys(PARAMETERS))
            for row in self.rows
        )
        return table.astype(dict.fromkeys(("cruise_gap", *PARAMETERS), float))

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the gaps as bars.

        Args:
            ax: The axes to draw on; by default, new ones.

        Returns:
            The axes.
        """
        from studies.plots import plot_gaps

        return plot_gaps(self, ax=ax)

    def _general_notes(self) -> Iterator[str]:
        scenario = self.scenario
        yield (
            f"The rows rest on the proof alone, with {self.margin:g} m to spare. Test your choice "
            "with redesign stress."
        )
        if scenario.platoon.followers > 1:
            yield (
                "The row with no attack is for one follower. Behind the first follower, the proof "
                "gives no credit to a monitor or a guard."
            )
        if scenario.vehicle.acceleration_limits is None:
            yield "The brakes were not checked: set vehicle.acceleration_limits."
        if not configured_receiver(scenario).has_alarm:
            yield "The three threat rows use the kinematic monitor in place of the guard."
        gaps = {row.name: row.cruise_gap or math.inf for row in self.rows}
        if scenario.controller.feedforward and gaps["acc"] < min(gaps["fallback"], gaps["guard"]):
            yield "Under a loud attack the radio buys nothing that is proven: ACC is shorter."
        if not scenario.controller.feedforward:
            yield "This law uses no message. Set controller.feedforward to see what the radio buys."

    def _note_on(self, row: GapRow) -> str | None:
        ranges = " and ".join(
            "search.{} = [{:g}, {:g}]".format(name, *getattr(self.scenario.search, name))
            for name in row.binding_ranges
        )
        if row.design is None:
            edge = f", at the edge of {ranges}" if ranges else ""
            return f"{row.name}: no safe design was found. The nearest {row.obstacle}{edge}."
        clauses = [f"held at the edge of {ranges}"] if ranges else []
        clauses += [] if row.converged else ["the search was still improving at its end"]
        return f"{row.name}: {', and '.join(clauses)}, so it may be shorter." if clauses else None

    def _facts(self) -> Mapping[str, object]:
        return {row.name: row.cruise_gap for row in self.rows}


def shortest_gaps(
    scenario: Scenario | None = None, *, jobs: int | None = None, progress: bool = False
) -> ShortestGaps:
    """Find the shortest safe gap at cruise speed, for each threat and receiver.

    Every limit and search range holds, but for `limits.max_gap` and `search.s`. The result is the
    same at every call.

    Args:
        scenario: By default, the default scenario.
        jobs: Parallel processes; by default all cores.
        progress: Whether to show a progress bar, on standard error or in the notebook.

    Returns:
        The gaps and their designs. Each is proven safe, but not proven to be the shortest.

    Raises:
        InputError: `jobs` is out of range.
    """
    scenario = scenario or Scenario()
    margin, settings = margin_to_keep(scenario), row_scenarios(scenario)
    tasks = [(settings[name], margin, _TRIALS) for name in _BY_COST]
    with (
        worker_pool(jobs, None) as workers,
        progress_bar("Searching", len(tasks), shown=progress) as advance,
    ):
        searched = workers.map(shortest_gap, tasks, largest_chunk=1, advance=advance)
        found = dict(zip(_BY_COST, searched, strict=True))
        designs = [one.design for one in searched if one.design]
        rows = [_row(name, settings[name], margin, found[name], designs) for name in _MEANINGS]
    return ShortestGaps(scenario, margin, tuple(rows))


def row_scenarios(scenario: Scenario) -> dict[str, Scenario]:
    """Return the scenario that each row is about."""
    kinematic = scenario.replace(monitor={"kind": "kinematic"})
    watched = scenario if configured_receiver(scenario).has_alarm else kinematic
    return {
        "none": watched.replace(threat={"level": "none"}, platoon={"followers": 1}),
        **{level: watched.replace(threat={"level": level}) for level in LEVELS},
        "guard": scenario.replace(threat={"level": "any"}, monitor={"kind": "guard"}),
        "acc": kinematic.replace(threat={"level": "any"}, controller={"feedforward": 0}),
    }


def _row(
    name: str, scenario: Scenario, margin: float, found: Shortest, others: list[Design]
) -> GapRow:
    """Each search is local, so the other rows' gains are tried too where their gap is shorter."""
    for other in others:
        if _is_shorter(scenario, other, found.design):
            borrowed, _ = with_least_s(scenario, other, margin)
            if borrowed and _is_shorter(scenario, borrowed, found.design):
                found = replace(found, design=borrowed)
    return GapRow(
        name=name,
        meaning=_MEANINGS[name],
        cruise_gap=round(cruise_gap(scenario, found.design), 10) if found.design else None,
        design=found.design,
        followers=scenario.platoon.followers,
        binding_ranges=ranges_that_bind(scenario, found.design or found.best.design),
        obstacle=None if found.design else _obstacle(found.best, margin),
        converged=found.converged,
    )


def _is_shorter(scenario: Scenario, design: Design, than: Design | None) -> bool:
    return than is None or cruise_gap(scenario, design) < cruise_gap(scenario, than)


def _obstacle(miss: Evaluation, margin: float) -> str:
    short = "gap" if miss.values.get("gap_margin", margin) < margin else "speed"
    names = [name.replace("min_critical_distance", f"{short}_margin") for name in miss.violations]
    if not names:
        return "has too weak an engine, or a loop that does not settle"
    return f"fails {' and '.join(names)}"
