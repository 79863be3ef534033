"""Single followers, each driven by a script."""

import math
from collections.abc import Sequence

import numpy as np

from redesign.attacks import AttackSignals
from redesign.certificate import LoopAnalysis
from redesign.numerics import Array
from redesign.scenario import Design, Level, message_range
from redesign.simulation._equations import Car
from redesign.simulation._inbox import Rules
from redesign.simulation._integrator import Behaviour, Histories, Inputs, integrate

# Seconds. The error falls with its square, and is then under 1e-4 of a response.
_MAX_SUBSTEP_SECONDS = 0.0025
# Enough to follow an attack that alternates at the sample rate.
_MIN_SUBSTEPS = 40
# About five seconds of work.
_MAX_STEPS = 600_000


def play(
    loop: LoopAnalysis,
    design: Design,
    scripts: AttackSignals | Sequence[AttackSignals],
    *,
    level: Level = "stealthy",
    saturate: bool = False,
) -> Histories:
    """Run one follower for each script, all of one length, with the receiver that `level` asks for.

    With `saturate`, commands are cut to `vehicle.acceleration_limits`.
    """
    batch, scenario = [scripts] if isinstance(scripts, AttackSignals) else scripts, loop.scenario
    samples, vehicle = len(batch[0].command), scenario.vehicle
    wanted = math.ceil(scenario.link.sample_time / _MAX_SUBSTEP_SECONDS)
    substeps = max(min(wanted, _MAX_STEPS // samples), _MIN_SUBSTEPS)
    delay = vehicle.actuator_delay
    if loop.receiver.behind_any_car:
        # The script has the real acceleration in front, on the clock on which messages arrive.
        car = Car(vehicle.tau, delay, 0.0, 0.0)
    else:
        car = Car(vehicle.tau, delay, vehicle.tau, scenario.link.delay - delay)
    commands = np.stack([one.command for one in batch], axis=1)
    inputs = Inputs(
        cars=[car] * len(batch),
        initial_speed=np.array([one.initial_speed for one in batch]),
        leader_drive=np.broadcast_to(commands[:, None], (samples, substeps, len(batch))),
        message=np.stack([one.injection for one in batch], axis=1, dtype=float),
        noise=np.stack([vehicle_noise(one) for one in batch], axis=1),
        measurement=np.stack([one.measurement_noise for one in batch], axis=1),
    )
    unwatched = loop.receiver.unwatched_messages if level == "fallback" else None
    behaviour = Behaviour(
        Rules(message_range(scenario, level), unwatched),
        vehicle.acceleration_limits if saturate else None,
    )
    return integrate(scenario, design, loop.receiver.settings, inputs, behaviour)


def vehicle_noise(script: AttackSignals) -> Array:
    """Return (ω_d, ω_v, d) for each sample."""
    driveline = np.zeros(len(script.command)) if script.driveline is None else script.driveline
    return np.column_stack([script.controller_noise, driveline])
