"""A platoon behind the virtual leader: its noise, its attacks and the limits on its size."""

import math
from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from redesign._errors import InputError, SolverError
from redesign.attacks import worst_case_signals
from redesign.certificate import CaseMargins, margins_by_case
from redesign.numerics import Array
from redesign.scenario import NOMINAL, Design, Scenario
from redesign.simulation._integrator import Behaviour, Inputs, integrate, stagger
from redesign.simulation._leader import checked_trace, default_trace, leader_drive
from redesign.simulation._outcome import PlatoonRun, summarize

MAX_VEHICLES = 200
MAX_VEHICLE_SAMPLES = 5_000_000
MAX_SUBSTEPS = 4_000_000
_LONGEST_SUBSTEP = 0.01
# The worst case assumes a held command; a platoon's is continuous, which shifts the residual.
_WORST_CASE_SHARE = 0.995

Attack = Callable[[Array], ArrayLike] | Literal["worst"]


def simulate(
    scenario: Scenario | None = None,
    design: Design | None = None,
    *,
    vehicles: int = 5,
    leader: tuple[ArrayLike, ArrayLike] | None = None,
    duration: float | None = None,
    attacks: Mapping[int, Attack] | None = None,
    noise: bool = True,
    seed: int = 0,
    acceleration_limits: tuple[float, float] | None = None,
    reversing: bool = True,
    message_loss: float = 0.0,
    fallback: bool = False,
    case: str = NOMINAL,
) -> PlatoonRun:
    """Simulate `vehicles` followers, numbered from 1, starting at equilibrium.

    `leader` is (times, speeds); past its end the speed is held. `attacks` maps a vehicle to what is
    added to the messages that it receives: a function from times to m/s², or "worst" for the worst
    stealthy attack on the gap with the noise that it relies on. `message_loss` is the chance that
    a message is lost, in which case the last one is held. With `fallback` a car drops its
    feedforward for good after its first alarm.
    """
    scenario, attacks = scenario or Scenario(), attacks or {}
    design = design or scenario.design
    _check_options(vehicles, attacks, seed, acceleration_limits, message_loss, duration)
    chosen = _find_case(scenario, design, case)
    period = scenario.link.sample_time
    trace = default_trace(scenario) if leader is None else checked_trace(*leader)
    if "worst" in attacks.values() and (doubt := chosen.doubt()):
        raise SolverError(f"there is no worst attack to inject, as {doubt}")
    worst = worst_case_signals(chosen.loop, "gap") if "worst" in attacks.values() else None
    if duration is None:
        duration = max(trace[0][-1], len(worst.injection) * period if worst else 0.0)
    samples = max(math.ceil(round(duration / period, 6)), 1)
    crossover = chosen.loop.stability.bandwidth
    substeps = math.ceil(round(period * max(1 / _LONGEST_SUBSTEP, 20 * crossover), 6))
    _check_size(samples + vehicles * stagger(chosen.scenario), substeps, vehicles, duration)

    random = np.random.default_rng(seed)
    message, controller, measurement = _noise(chosen.scenario, random, (samples, vehicles), noise)
    for vehicle, attack in attacks.items():
        if callable(attack):
            message[:, vehicle - 1] += np.asarray(attack(np.round(np.arange(samples) * period, 9)))
        elif worst:
            span = slice(min(samples, len(worst.injection)))
            message[span, vehicle - 1] = _WORST_CASE_SHARE * worst.injection[span]
            controller[span, vehicle - 1] = _WORST_CASE_SHARE * worst.controller_noise[span]
            measurement[span, vehicle - 1] = _WORST_CASE_SHARE * worst.measurement_noise[span]
            # Fresh noise on top of what the attack left in the estimator could give it away.
            for signal in (message, controller, measurement):
                signal[span.stop :, vehicle - 1] = 0
    if not (np.abs(message) <= 1e6).all():
        raise InputError("An attack must be finite and at most 1e6 m/s² in size.")
    lost = random.random(message.shape) < message_loss if message_loss else None
    drive = leader_drive(trace, design.h, period, samples, substeps)
    inputs = Inputs(float(trace[1][0]), drive, message, controller, measurement, lost)
    behaviour = Behaviour(acceleration_limits, reversing, fallback)
    with np.errstate(over="ignore", invalid="ignore"):  # an unstable run is cut off afterwards
        run = integrate(chosen.scenario, design, chosen.loop.watch.settings, inputs, behaviour)
    return summarize(chosen, inputs, behaviour, run)


def _find_case(scenario: Scenario, design: Design, name: str) -> CaseMargins:
    cases = {case.name: case for case in margins_by_case(scenario, design)}
    if name not in cases:
        raise InputError(f'The scenario has no case "{name}". Allowed: {", ".join(cases)}.')
    return cases[name]


def _noise(
    scenario: Scenario, random: np.random.Generator, shape: tuple[int, int], on: bool
) -> tuple[Array, Array, Array]:
    """Draw ω_u, (ω_d, ω_v) and ω_e, each uniform in its interval or ball."""
    bounds = scenario.noise
    message = on * bounds.link * random.uniform(-1, 1, shape)
    controller = (
        on * np.array([bounds.distance, bounds.velocity]) * random.uniform(-1, 1, (*shape, 2))
    )
    return message, controller, on * bounds.measurement * uniform_in_ball(random, shape)


def uniform_in_ball(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Draw points of the five-dimensional unit ball, along a last axis."""
    points = random.standard_normal((*shape, 5))
    radii = random.random((*shape, 1)) ** (1 / 5)
    return np.asarray(points * (radii / np.linalg.norm(points, axis=-1, keepdims=True)))


def _check_options(
    vehicles: int,
    attacks: Mapping[int, Attack],
    seed: int,
    limits: tuple[float, float] | None,
    loss: float,
    duration: float | None,
) -> None:
    if not 1 <= vehicles <= MAX_VEHICLES:
        raise InputError(f"vehicles = {vehicles} is out of range. Allowed: 1 to {MAX_VEHICLES}.")
    for vehicle, attack in attacks.items():
        if not 1 <= vehicle <= vehicles:
            raise InputError(f"There is no link {vehicle} to attack. Allowed: 1 to {vehicles}.")
        if not callable(attack) and attack != "worst":
            raise InputError(f'The attack on link {vehicle} must be a function of time or "worst".')
    if seed < 0:
        raise InputError(f"seed = {seed} is negative. Allowed: 0 or more.")
    if limits is not None and not limits[0] < 0 < limits[1]:
        raise InputError(f"acceleration limits = {limits} must be one negative, then one positive.")
    if not 0 <= loss <= 1:
        raise InputError(f"message loss = {loss:g} is out of range. Allowed: 0 to 1 (0.1 is 10%).")
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"duration = {duration:g} must be a positive number of seconds.")


def _check_size(samples: int, substeps: int, vehicles: int, duration: float) -> None:
    if samples * vehicles > MAX_VEHICLE_SAMPLES or samples * substeps > MAX_SUBSTEPS:
        raise InputError(
            f"{vehicles} vehicles over {duration:g} s is too large a run. Allowed: "
            f"{MAX_VEHICLE_SAMPLES:,} samples times vehicles, and {MAX_SUBSTEPS:,} integration "
            "steps. Use fewer vehicles or a shorter duration."
        )
