"""What a report is about."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from objectives import Assessment
from objectives.criteria import Criteria
from redesign import Design, Replay, Scenario, SolverError, replay_attack
from studies.output.words import standing
from studies.parallel.workers import worker_pool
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

    @property
    def attacked(self) -> bool:
        """Whether a false message can reach the controller."""
        return bool(self.scenario.controller.feedforward) and self.scenario.threat.level != "none"

    @property
    def worst_event(self) -> str:
        return "attack" if self.attacked else "manoeuvre of the car in front"

    @cached_property
    def results(self) -> dict[str, Assessment]:
        return {"Baseline": self.baseline, self.label: self.proposal}

    @cached_property
    def designs(self) -> dict[str, Design]:
        return {label: result.design for label, result in self.results.items()}

    @cached_property
    def replays(self) -> dict[str, Replay | str]:
        """Each design's worst case for the gap, or why there is none."""
        with worker_pool(self.jobs, self.scheduler) as workers:
            found = workers.map(_replay, [(self.scenario, one) for one in self.designs.values()])
        return dict(zip(self.designs, found, strict=True))


def _replay(scenario: Scenario, design: Design) -> Replay | str:
    try:
        return replay_attack(scenario, design)
    except SolverError as error:
        return str(error)
