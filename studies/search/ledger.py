"""The trials of a study, asked of Optuna and told to it in this process, a batch at a time.

A search is a deterministic sequence of batches. To resume, it is simply run again: batches that
the journal already holds are handed back instead of evaluated.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.storages import JournalStorage

from objectives import METRICS
from objectives._constraints import relative_slack
from objectives._evaluation import Evaluation
from redesign import Design, InputError
from studies._workers import Workers
from studies.search.folder import Manifest
from studies.search.journal import BatchJournal
from studies.search.sampling import next_batch
from studies.search.space import Space

STUDY_NAME = "redesign"


@dataclass(frozen=True)
class Trial:
    """`stage` is "search" or "refine"."""

    stage: str
    result: Evaluation


def open_study(journal: BatchJournal, manifest: Manifest) -> optuna.Study:
    storage = JournalStorage(journal)
    if STUDY_NAME in optuna.get_all_study_names(storage):
        return optuna.load_study(study_name=STUDY_NAME, storage=storage)
    directions = [METRICS[name].direction for name in manifest.objectives]
    study = optuna.create_study(storage=storage, study_name=STUDY_NAME, directions=directions)
    study.set_metric_names(list(manifest.objectives))
    return study


def recorded_trials(study: optuna.Study) -> list[Trial]:
    try:
        return [
            Trial(
                trial.user_attrs["stage"],
                Evaluation(design=Design(**trial.params), **trial.user_attrs["evaluation"]),
            )
            for trial in study.get_trials(deepcopy=False)
        ]
    except KeyError:
        raise InputError(
            "The journal holds trials that another program added. Choose another folder."
        ) from None


class Ledger:
    """Spends the trials of the manifest's last leg."""

    def __init__(
        self,
        study: optuna.Study,
        journal: BatchJournal,
        manifest: Manifest,
        workers: Workers,
        advance: Callable[[int], None],
    ) -> None:
        self.scenario, self.objectives = manifest.scenario, manifest.objectives
        self.space = Space(self.scenario)
        self._study, self._journal, self._seed = study, journal, manifest.seed
        self._workers, self._advance = workers, advance
        self._recorded = recorded_trials(study)
        first, self._total = manifest.legs[-1]
        self.results = [trial.result for trial in self._recorded[:first]]
        advance(first)

    @property
    def remaining(self) -> int:
        return self._total - len(self.results)

    def sample(self, *, leaving: int) -> None:
        """Let Optuna choose designs until only `leaving` trials remain."""
        while self.remaining > leaving:
            sampler, size = next_batch(self.space, self._seed, len(self.results))
            self._study.sampler = sampler
            designs: list[Design | None] = [None] * min(size, self.remaining - leaving)
            if not self.results and self.space.contains(self.scenario.design):
                designs[0] = self.scenario.design
            self._run(designs, "search")

    def evaluate(self, designs: Sequence[Design]) -> list[Evaluation]:
        """Record trials for as many of the designs as the budget allows."""
        self._study.sampler = optuna.samplers.RandomSampler(0)  # consulted for nothing
        return self._run(designs[: self.remaining], "refine")

    def _run(self, designs: Sequence[Design | None], stage: str) -> list[Evaluation]:
        start = len(self.results)
        batch = [trial.result for trial in self._recorded[start : start + len(designs)]]
        trials = []
        for design in designs[len(batch) :]:
            if design is not None:
                self._study.enqueue_trial(dict(design))
            trials.append(self._study.ask(self.space.distributions))
        tasks = [(self.scenario, Design(**trial.params)) for trial in trials]
        fresh = self._workers.evaluate(tasks, self.objectives, if_feasible=True)
        for trial, result in zip(trials, fresh, strict=True):
            self._tell(trial, result, stage)
        self._journal.commit()
        self.results += batch + fresh
        self._advance(len(designs))
        return batch + fresh

    def _tell(self, trial: optuna.Trial, result: Evaluation, stage: str) -> None:
        stored: dict[str, Any] = {
            key: item for key, item in vars(result).items() if key != "design"
        }
        trial.set_user_attr("stage", stage)
        trial.set_user_attr("evaluation", stored)
        for name, slack in result.slack.items():
            trial.set_constraint(name, -relative_slack(name, slack))
        worst = {"maximize": -math.inf, "minimize": math.inf}
        values = [
            result.values.get(name, worst[METRICS[name].direction]) for name in self.objectives
        ]
        self._study.tell(trial, values)
