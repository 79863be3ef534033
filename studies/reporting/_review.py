"""What a report is about."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from objectives import Assessment
from objectives.criteria import Criteria
from redesign import Design, Scenario
from studies.output.words import standing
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
