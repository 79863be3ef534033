"""A finished study: its trials, its recommendation and its result files."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from objectives import CONSTRAINTS, Assessment, assess
from objectives._constraints import binding
from redesign import Scenario
from studies._files import json_text, write_csv, write_file
from studies.search.folder import Manifest
from studies.search.importance import parameter_importance
from studies.search.ledger import Trial
from studies.search.ranking import nearest_miss, pareto_front, recommend
from studies.search.space import Space


@dataclass(frozen=True, eq=False)
class Study:
    """The result of `optimize` or `load_study`. `folder` is None for a study kept in memory."""

    _manifest: Manifest
    _trials: tuple[Trial, ...]
    folder: Path | None

    def __repr__(self) -> str:
        return f"Study({len(self._trials)} trials of {', '.join(self.objectives)})"

    @property
    def scenario(self) -> Scenario:
        return self._manifest.scenario

    @property
    def objectives(self) -> tuple[str, ...]:
        return self._manifest.objectives

    @property
    def seed(self) -> int:
        return self._manifest.seed

    @cached_property
    def baseline(self) -> Assessment:
        """The scenario's own design."""
        return assess(self.scenario)

    @cached_property
    def best(self) -> Assessment | None:
        """The best feasible design, or the compromise for several objectives; None if none is."""
        chosen = recommend([trial.result for trial in self._trials], self.objectives)
        return None if chosen is None else assess(self.scenario, chosen.design)

    @cached_property
    def nearest_miss(self) -> Assessment | None:
        """The design closest to feasible, when there is no `best`."""
        if self.best is not None:
            return None
        return assess(self.scenario, nearest_miss([trial.result for trial in self._trials]).design)

    def to_pandas(self) -> pd.DataFrame:
        """Return one row per trial. A metric that was not computed is NaN."""
        return pd.DataFrame(
            {"trial": number, "stage": trial.stage, **trial.result.row()}
            for number, trial in enumerate(self._trials)
        )

    def pareto(self) -> pd.DataFrame:
        """Return the feasible designs that no other beats in every objective."""
        results = [trial.result for trial in self._trials]
        numbers = {id(result): number for number, result in enumerate(results)}
        front = pareto_front(results, self.objectives)
        table = self.to_pandas().iloc[[numbers[id(result)] for result in front]]
        chosen = [self.best is not None and one.design == self.best.design for one in front]
        return table.assign(recommended=chosen).reset_index(drop=True)

    def importance(self) -> pd.DataFrame:
        """Return each free parameter's importance for the first objective, in shares of 1."""
        results = [trial.result for trial in self._trials]
        shares = parameter_importance(results, self.objectives[0], Space(self.scenario))
        return pd.DataFrame(shares.items(), columns=["parameter", "importance"])

    def _limiting(self) -> list[str]:
        """Name what holds the best design back: constraints, and ends of the search ranges."""
        if self.best is None:
            return []
        edges = Space(self.scenario).at_edge(self.best.design)
        return binding(self.best.slack) + [f"the end of search.{name}" for name in edges]

    def _obstacle(self) -> str:
        """Say why nothing is feasible."""
        miss = self.nearest_miss
        if miss is None or miss.feasible:
            return "The objective has no bound for any feasible design that was tried."
        failures = Counter(name for trial in self._trials for name in trial.result.violations)
        reasons = [
            f"{name} ({CONSTRAINTS[name].meaning}), which {failures[name]} of {len(self._trials)} "
            "trials fail"
            for name in miss.violations
        ]
        return f"In the way: {'; '.join(reasons)}. Relax that limit, or widen the search ranges."

    def _save(self, folder: Path) -> None:
        write_csv(folder / "trials.csv", self.to_pandas())
        if len(self.objectives) > 1:
            write_csv(folder / "pareto.csv", self.pareto())
        # A design that is not feasible must never be found under the name "best".
        for name, result in (("best.json", self.best), ("nearest_miss.json", self.nearest_miss)):
            if result is None:
                (folder / name).unlink(missing_ok=True)
            else:
                write_file(folder / name, json_text(result.to_dict()))
