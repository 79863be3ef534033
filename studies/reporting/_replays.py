"""The worst runs that a report shows."""

from objectives import Assessment
from redesign import Replay, SolverError, replay_attack

# In m/s. A linear car rolls back a little as it settles at a standstill. More is no real drive.
MAX_REVERSE_SPEED = 2.0


def reverses_first(replay: Replay) -> bool:
    """Say whether a run needs a car to drive backwards, which only the linear model allows."""
    run = replay.to_pandas()
    before = run.iloc[: int(run["gap"].argmin()) + 1]
    return bool(before[["speed", "predecessor_speed"]].to_numpy().min() < -MAX_REVERSE_SPEED)


def worst_run(result: Assessment) -> Replay | str:
    """Replay the worst case for the gap, or say why there is none."""
    try:
        return replay_attack(result.scenario, result.design)
    except SolverError as error:
        return str(error)
