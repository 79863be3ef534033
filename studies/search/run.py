"""Running, resuming and loading studies."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from objectives._metrics import find_metric
from redesign import InputError, Scenario
from studies._progress import progress_bar
from studies._workers import worker_pool
from studies.search.folder import JOURNAL, Manifest, claimed, read_manifest
from studies.search.journal import BatchJournal
from studies.search.ledger import Ledger, open_study, recorded_trials
from studies.search.plan import spend_trials
from studies.search.quiet import quiet_optuna
from studies.search.study import Study

_TRIALS_PER_OBJECTIVE = 200
MAX_TRIALS = 50_000


def optimize(
    scenario: Scenario | None = None,
    *,
    objectives: str | Sequence[str] = "critical_distance",
    trials: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Search for the best feasible design in `trials` trials in all, refinement included.

    `trials` defaults to 200 for each objective.

    With `out` the study is stored in that folder, and the same call resumes it. One seed gives the
    same trials for any `jobs` (by default all cores), and on the Dask cluster at `scheduler`.
    """
    given = [objectives] if isinstance(objectives, str) else objectives
    names = tuple(dict.fromkeys(find_metric(name).name for name in given))
    if not names:
        raise InputError("Name at least one objective.")
    trials = _TRIALS_PER_OBJECTIVE * len(names) if trials is None else trials
    if not 1 <= trials <= MAX_TRIALS:
        raise InputError(f"trials = {trials} is out of range. Allowed: 1 to {MAX_TRIALS}.")
    if seed < 0:
        raise InputError(f"seed = {seed} is negative. Allowed: 0 or more.")
    folder = None if out is None else Path(out)
    wanted = Manifest(scenario or Scenario(), names, seed)
    with (
        worker_pool(jobs, scheduler) as workers,
        claimed(folder, wanted) if folder else nullcontext(wanted) as stored,
        quiet_optuna(),
    ):
        journal = BatchJournal(folder / JOURNAL if folder else None)
        study = open_study(journal, stored)
        finished = len(recorded_trials(study))
        journal.repair()
        manifest = stored.aiming_at(trials, finished)
        if finished < trials:
            if folder:
                manifest.save(folder)
            with progress_bar("Searching", trials, shown=progress) as advance:
                spend_trials(Ledger(study, journal, manifest, workers, advance))
        result = Study(manifest, tuple(recorded_trials(study)), folder)
        if folder:
            result._save(folder)
    return result


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Read a study folder, finished or not, without changing it."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    with quiet_optuna():
        trials = recorded_trials(open_study(BatchJournal(folder / JOURNAL), manifest))
    if not trials:
        raise InputError(f"{folder}: holds no finished trial yet. Run `redesign optimize` again.")
    return Study(manifest, tuple(trials), folder)
