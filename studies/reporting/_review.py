"""What a report is about."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from objectives import Assessment, ThreatMargins
from objectives.assessment import threat_rows
from objectives.criteria import Criteria
from redesign import Design, Replay, Scenario
from redesign.backstop import Backstop
from redesign.proofs import proofs_by_case, worst_case
from studies.output.words import standing
from studies.parallel.workers import worker_pool
from studies.reporting._replays import worst_run
from studies.search.study import Study


@dataclass(frozen=True, eq=False)
class Review:
    """Two designs to compare: the `baseline`, which is in use, and a `proposal`.

    The proposal is the feasible design that was `chosen`, or else the one nearest to feasible. It
    comes from a `study`, or from a table of `candidates`, whose unreadable rows are the `problems`.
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
    def uses_radio(self) -> bool:
        return bool(self.scenario.controller.feedforward)

    @cached_property
    def backstop(self) -> Backstop | None:
        """The backstop that the proposal runs, if the scenario has one."""
        return worst_case(proofs_by_case(self.scenario, self.proposal.design)).backstop

    @property
    def attacked(self) -> bool:
        """Whether a false message can reach the controller."""
        return self.uses_radio and self.scenario.threat.level != "none"

    @property
    def worst_event(self) -> str:
        if self.backstop:
            return "attack and emergency stop" if self.attacked else "emergency stop in front"
        return "attack" if self.attacked else "manoeuvre of the car in front"

    @cached_property
    def results(self) -> dict[str, Assessment]:
        return {"Baseline": self.baseline, self.label: self.proposal}

    @cached_property
    def designs(self) -> dict[str, Design]:
        return {label: result.design for label, result in self.results.items()}

    @property
    def replays(self) -> dict[str, Replay | str]:
        """Each design's worst case for the gap, or why there is none."""
        return dict(zip(self.results, self._slow_results[:2], strict=True))

    @cached_property
    def threats(self) -> dict[str, dict[str, ThreatMargins]]:
        """Each design's margins under each threat."""
        return {"Baseline": self._slow_results[2], self.label: threat_rows(self.proposal)}

    @cached_property
    def _slow_results(self) -> list[Any]:
        """Both replays and the baseline's threats, which workers can compute side by side."""
        tasks = [
            (worst_run, self.baseline),
            (worst_run, self.proposal),
            (threat_rows, self.baseline),
        ]
        with worker_pool(self.jobs, self.scheduler) as workers:
            return workers.map(operator.call, tasks, largest_chunk=1)
