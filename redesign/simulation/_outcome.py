"""What a platoon run showed, and where it left the certificate's assumptions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from redesign.certificate import CaseMargins
from redesign.numerics import Array
from redesign.records import plain
from redesign.simulation._integrator import Behaviour, Histories, Inputs, alarm_delay

if TYPE_CHECKING:
    import pandas as pd

_DIVERGED = 1e12
# Noise alone moves a follower by about this much, which is not worth a warning.
_SPEED_TOLERANCE, _ACCELERATION_TOLERANCE = 0.1, 0.1


@dataclass(frozen=True)
class VehicleOutcome:
    """One follower. `amplification` is its RMS acceleration over its predecessor's."""

    vehicle: int
    min_gap: float
    max_speed: float
    peak_acceleration: float
    amplification: float | None
    alarms: int
    alarm_times: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class PlatoonRun:
    """A simulated platoon. `alarms` counts samples over the threshold, in all cars.

    `notes` says where the run left what the certificate assumes.
    """

    min_gap: float
    alarms: int
    duration: float
    vehicles: tuple[VehicleOutcome, ...]
    notes: tuple[str, ...]
    _time: Array
    _run: Histories

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as strict JSON data."""
        return dict(plain(self))

    def to_pandas(self) -> "pd.DataFrame":
        """Return one row per sample and vehicle."""
        import pandas as pd

        run, cars = self._run, len(self.vehicles)
        return pd.DataFrame(
            {
                "time": np.repeat(self._time, cars),
                "vehicle": np.tile(np.arange(1, cars + 1), len(self._time)),
                "gap": run.gap.ravel(),
                "speed": run.speed.ravel(),
                "acceleration": run.acceleration.ravel(),
                "command": run.command.ravel(),
                "predecessor_speed": run.front_speed.ravel(),
                "statistic": run.statistic.ravel(),
            }
        )


def summarize(
    case: CaseMargins, inputs: Inputs, behaviour: Behaviour, run: Histories
) -> PlatoonRun:
    bounded = np.abs(run.gap).max(axis=1) < _DIVERGED
    kept = len(bounded) if bounded.all() else int(bounded.argmin())
    arrays = {name: value[:kept] for name, value in vars(run).items() if name != "limited"}
    run = replace(run, **arrays)
    time = np.round(np.arange(kept) * case.scenario.link.sample_time, 9)
    raised = np.round(time + alarm_delay(case.scenario), 9)
    vehicles = tuple(_vehicle(run, car, raised) for car in range(run.gap.shape[1]))
    notes = list(_departures(case, inputs, behaviour, run))
    if not bounded.all():
        notes.append(f"The run diverges and is cut off at {time[-1]:g} s.")
    return PlatoonRun(
        min_gap=float(run.gap.min()),
        alarms=sum(vehicle.alarms for vehicle in vehicles),
        duration=float(time[-1]),
        vehicles=vehicles,
        notes=tuple(notes),
        _time=time,
        _run=run,
    )


def _vehicle(run: Histories, car: int, raised: Array) -> VehicleOutcome:
    own, front = (np.linalg.norm(a[:, car]) for a in (run.acceleration, run.front_acceleration))
    alarm_times = tuple(raised[run.statistic[:, car] > 1].tolist())
    return VehicleOutcome(
        vehicle=car + 1,
        min_gap=float(run.gap[:, car].min()),
        max_speed=float(run.speed[:, car].max()),
        peak_acceleration=float(np.abs(run.acceleration[:, car]).max()),
        amplification=float(own / front) if front > 1e-9 else None,
        alarms=len(alarm_times),
        alarm_times=alarm_times,
    )


def _departures(
    case: CaseMargins, inputs: Inputs, behaviour: Behaviour, run: Histories
) -> Iterator[str]:
    link, envelope = case.scenario.link, case.scenario.envelope
    if not case.loop.stable:
        yield "The loop is unstable, so nothing is certified."
    for name, unit, values, (low, high), tolerance in (
        ("speed", "m/s", run.front_speed, envelope.speed, _SPEED_TOLERANCE),
        (
            "acceleration",
            "m/s²",
            run.front_acceleration,
            envelope.acceleration,
            _ACCELERATION_TOLERANCE,
        ),
    ):
        if values.min() < low - tolerance or values.max() > high + tolerance:
            yield (
                f"A predecessor's {name} spans {values.min():z.2f} to {values.max():.2f} {unit}, "
                f"outside envelope.{name} = [{low:g}, {high:g}]."
            )
    if (run.statistic > 1).any():
        reaction = (
            " Those cars fell back to ACC, which is not certified." if behaviour.fallback else ""
        )
        yield f"Alarms were raised; the margins hold only for attacks that raise none.{reaction}"
    if run.limited:
        yield "The acceleration limits or the ban on reversing acted; the certificate is linear."
    if inputs.lost is not None and inputs.lost.any():
        yield f"{inputs.lost.sum()} messages were lost; the certificate assumes that all arrive."
    if link.delay < link.sample_time:
        yield (
            "link.delay is under one sample. Each car sends its mean command over a sample, which "
            "no real link delivers that soon."
        )
