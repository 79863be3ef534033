"""Platoons that are driven by a script, which fixes the leader, every message and all noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redesign.attacks import AttackSignals, PlatoonSignals
from redesign.certificate import CONTROLLER_NOISES, LoopAnalysis
from redesign.model import Timing
from redesign.numerics import Array
from redesign.receivers import MEASURED, Receiver
from redesign.sampling import samples_covering
from redesign.scenario import Design, Level
from redesign.simulation._driveline import CommandLimits
from redesign.simulation._equations import car_behind
from redesign.simulation._inbox import fallback_of
from redesign.simulation._integrator import Behaviour, Histories, Inputs, integrate

# Seconds. The error falls with its square, and is then under 1e-4 of a response.
_MAX_SUBSTEP_SECONDS = 0.0025
# Enough to follow an attack that alternates at the sample rate.
_MIN_SUBSTEPS = 40
# About five seconds of work.
_MAX_STEPS = 600_000


@dataclass(frozen=True, eq=False)
class Script:
    """One run from a steady `initial_speed`, behind a leader that has the timing `front`.

    `command` is the leader's, (samples,). The other arrays are (samples, cars, …), as in `Inputs`.
    """

    initial_speed: float
    front: Timing
    command: Array
    added: Array
    forged: NDArray[np.bool_]
    noise: Array
    measurement: Array

    @property
    def signals(self) -> dict[str, NDArray[Any]]:
        return {name: one for name, one in vars(self).items() if isinstance(one, np.ndarray)}

    @property
    def cars(self) -> int:
        return int(self.added.shape[1])

    def changed(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Script":
        signals: dict[str, Any] = {name: change(one) for name, one in self.signals.items()}
        return replace(self, **signals)

    def resized(self, samples: int) -> "Script":
        """Cut it short, or go on at a steady speed with honest messages and no noise."""
        more = samples - len(self.command)
        if more <= 0:
            return self.changed(lambda one: one[:samples])
        return self.changed(
            lambda one: np.concatenate([one, np.zeros((more, *one.shape[1:]), one.dtype)])
        )


def script_of(signals: AttackSignals, receiver: Receiver) -> Script:
    """Return the script of one follower's worst case."""
    return Script(
        initial_speed=signals.initial_speed,
        front=signals.front or _worst_front(receiver),
        command=signals.command,
        added=signals.injection[:, None],
        forged=np.zeros((len(signals.command), 1), dtype=bool),
        noise=vehicle_noise(signals)[:, None],
        measurement=signals.measurement_noise[:, None],
    )


def platoon_script(signals: PlatoonSignals, receiver: Receiver, cars: int) -> Script:
    """Return the script of a platoon's worst case. Cars beyond its own get honest messages."""
    shape, inputs = (len(signals.command), cars), signals.inputs

    def signal(name: str) -> Array:
        given = inputs.get(name, np.zeros(shape))[:, :cars]
        return np.pad(given, ((0, 0), (0, cars - given.shape[1])))

    return Script(
        initial_speed=signals.initial_speed,
        front=_worst_front(receiver),
        command=signals.command,
        added=signal("message"),
        forged=np.broadcast_to(np.arange(cars) < inputs["message"].shape[1], shape),
        noise=np.dstack([signal(name) for name in (*CONTROLLER_NOISES, "driveline")]),
        measurement=np.zeros((*shape, measurement_noise(receiver)[0])),
    )


def _worst_front(receiver: Receiver) -> Timing:
    """For a receiver that holds behind any car, a worst case has the real acceleration in front."""
    return Timing(0.0, 0.0) if receiver.behind_any_car else receiver.timing


def measurement_noise(receiver: Receiver) -> tuple[int, float]:
    """Return how many signals a receiver measures, and the bound on the norm of their noise."""
    noise = receiver.scenario.noise
    return (MEASURED, noise.measurement) if receiver.predicted_states else (1, noise.front_speed)


def script_inputs(receiver: Receiver, scripts: Sequence[Script], substeps: int) -> Inputs:
    """Put scripts of one shape and one `front` side by side."""
    scenario, first = receiver.scenario, scripts[0]
    twin = car_behind(scenario, (scenario.vehicle.tau, scenario.vehicle.actuator_delay))
    lag, delay = first.front

    def columns(signals: list[NDArray[Any]]) -> NDArray[Any]:
        stacked = np.stack(signals, axis=2)
        return stacked.reshape(len(stacked), -1, *stacked.shape[3:])

    commands = np.stack([one.command for one in scripts], axis=1)
    return Inputs(
        cars=[twin._replace(front_tau=lag, message_delay=delay), *[twin] * (first.cars - 1)],
        # A lone follower can tick with its leader, so that a message is late by no rounded delay.
        own_clock=receiver.behind_any_car and (first.cars > 1 or not delay),
        initial_speeds=np.array([one.initial_speed for one in scripts], dtype=float),
        leader_drive=np.broadcast_to(commands[:, None], (len(commands), substeps, len(scripts))),
        added=columns([one.added for one in scripts]),
        noise=columns([one.noise for one in scripts]),
        measurement=columns([one.measurement for one in scripts]),
        forged=columns([one.forged for one in scripts]),
    )


def play(
    loop: LoopAnalysis,
    design: Design,
    scripts: AttackSignals | Sequence[AttackSignals] | PlatoonSignals,
    *,
    level: Level = "stealthy",
    saturate: bool = False,
) -> Histories:
    """Run one follower for each script, all of one length, or else one platoon's worst case.

    The cars are linear, with the receiver that `level` asks for. With `saturate`, commands are cut
    to `vehicle.acceleration_limits`.
    """
    receiver, scenario = loop.receiver, loop.scenario
    if isinstance(scripts, PlatoonSignals):
        batch = [platoon_script(scripts, receiver, scenario.platoon.followers)]
    else:
        several = [scripts] if isinstance(scripts, AttackSignals) else scripts
        batch = [script_of(one, receiver) for one in several]
    wanted = samples_covering(scenario.link.sample_time, _MAX_SUBSTEP_SECONDS)
    substeps = max(min(wanted, _MAX_STEPS // len(batch[0].command)), _MIN_SUBSTEPS)
    limits = CommandLimits(scenario.vehicle.acceleration_limits if saturate else None)
    behaviour = Behaviour(level, fallback_of(receiver, level), limits=limits)
    return integrate(receiver, design, script_inputs(receiver, batch, substeps), behaviour)


def vehicle_noise(script: AttackSignals) -> Array:
    """Return (ω_d, ω_v, d) for each sample."""
    driveline = np.zeros(len(script.command)) if script.driveline is None else script.driveline
    return np.column_stack([script.controller_noise, driveline])
