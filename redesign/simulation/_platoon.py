"""A platoon behind the virtual leader: its cars, noise and attacks, and the limits on its size."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from redesign._errors import InputError, SolverError
from redesign.arguments import whole_number
from redesign.attacks import AttackSignals, worst_case_signals
from redesign.certificate import CaseMargins, margins_by_case
from redesign.numerics import Array
from redesign.receivers import timeout_samples
from redesign.sampling import samples_covering
from redesign.scenario import NOMINAL, Design, Scenario
from redesign.simulation._driveline import CommandLimits
from redesign.simulation._equations import Car, car_behind
from redesign.simulation._inbox import fallback_of
from redesign.simulation._integrator import Behaviour, Inputs, integrate, stagger
from redesign.simulation._leader import checked_trace, default_trace, leader_drive
from redesign.simulation._outcome import PlatoonRun, summarize
from redesign.simulation._radio import Radio
from redesign.simulation._scripted import script_of, vehicle_noise

# Together these keep a run under a gigabyte and a minute.
MAX_VEHICLES, MAX_VEHICLE_SAMPLES, MAX_SUBSTEPS = 200, 5_000_000, 4_000_000
# Seconds, and substeps to a radian of the crossover.
_MAX_SUBSTEP_SECONDS, _SUBSTEPS_A_RADIAN = 0.01, 20
# The worst case assumes a held command; a platoon's is continuous, which shifts the residual.
_WORST_CASE_SHARE = 0.995
# A car in front may have no lag, but one that follows needs a driveline.
_MIN_LAG = 0.01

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
    burst_length: float | None = None,
    jamming: Mapping[int, float] | None = None,
    replays: Mapping[int, tuple[float, float]] | None = None,
    mixed: bool = False,
    hold: bool = False,
) -> PlatoonRun:
    """Simulate a platoon from equilibrium, with the scenario's law, receiver and limits.

    Args:
        scenario: By default, the default scenario.
        design: By default, the scenario's own.
        vehicles: How many followers. They, and the links that they receive on, count from 1.
        leader: (times in s, speeds in m/s); past its end the speed is held. By default the leader
            brakes and recovers.
        duration: In s; by default the leader's.
        attacks: For a link, what is added to its messages: a function from times to m/s², or
            "worst" for the threat's worst attack on the gap, with the noise that it relies on.
        noise: Whether to draw noise within the scenario's bounds.
        seed: Of the noise, the losses and the mixed cars.
        acceleration_limits: The least and greatest command, in place of the scenario's.
        reversing: Whether cars may roll backwards, as the linear model does.
        message_loss: The chance that a message is lost, in which case the last one is held
            until `link.timeout`.
        fallback: Drop the feedforward for good after an alarm, which the "fallback" threat implies.
            That is at once if the table `threat` is at its defaults, or else after its reaction.
        case: Which of the scenario's cases.
        burst_length: The mean number of messages that are lost in a row; by default, as by chance.
        jamming: For a link, the time in s from which no message arrives.
        replays: For a link, (start, age) in s: from then on it gets messages of that age.
        mixed: Draw each car's lag and delay from the ranges in `predecessor`.
        hold: Cars do not reverse, and one that stops close behind another stays until that leaves.

    Returns:
        The run, with notes on where it left what the certificate assumes.

    Raises:
        InputError: An argument is out of range, or the run is too large.
        SolverError: "worst" is asked of a design that has no worst attack.
    """
    scenario, attacks = scenario or Scenario(), attacks or {}
    radio = Radio(message_loss, burst_length, jamming or {}, replays or {})
    vehicles, seed = whole_number("vehicles", vehicles), whole_number("seed", seed)
    _check_links(vehicles, attacks, [*attacks, *radio.jamming, *radio.replays])
    _check_options(seed, acceleration_limits, duration)
    chosen = find_case(scenario, design or scenario.design, case)
    scenario, design, period = chosen.scenario, chosen.design, scenario.link.sample_time
    trace = default_trace(scenario) if leader is None else checked_trace(*leader)
    worst = _worst_case(chosen, attacks, own_leader=leader is not None)
    leading = None if chosen.loop.bounds_attack_apart(chosen.level) else worst
    if duration is None:
        duration = max(
            0.0 if leading else trace[0][-1], len(worst.command) * period if worst else 0.0
        )
    samples = max(samples_covering(duration, period), 1)
    receiver, substeps = chosen.loop.receiver, fine_substeps(chosen)
    cars = _cars(scenario, vehicles, np.random.default_rng([seed, 1]) if mixed else None)
    if leading:
        lag, delay = script_of(leading, receiver).front
        cars[0] = cars[0]._replace(front_tau=lag, message_delay=delay)
    check_size(samples + vehicles * stagger(scenario, cars), substeps, vehicles, duration)

    random, shape = np.random.default_rng(seed), (samples, vehicles)
    signals = _noise(chosen, random, shape, noise)
    _add_attacks(signals, attacks, worst, 1.0 if leading else _WORST_CASE_SHARE, period)
    if leading:
        held = leading.lengthened(max(samples, len(leading.command))).command[:samples, None]
        start, drive = leading.initial_speed, np.repeat(held, substeps, axis=1)
    else:
        start, drive = trace[1][0], leader_drive(trace, design.h, period, samples, substeps)
    if (lost := radio.lost(random, shape, period)) is not None:
        signals[0][lost] = np.nan
    inputs = Inputs(
        cars,
        receiver.behind_any_car,
        np.array([start], dtype=float),
        drive[:, :, None],
        *signals,
        age=radio.ages(shape, period),
    )
    vehicle = scenario.vehicle
    behaviour = Behaviour(
        chosen.level,
        fallback_of(receiver, chosen.level, asked=fallback),
        None if scenario.link.timeout is None else timeout_samples(scenario),
        CommandLimits(acceleration_limits or vehicle.acceleration_limits, vehicle.jerk_limits),
        "holds" if hold else "reverses" if reversing else "eases",
    )
    return summarize(chosen, inputs, behaviour, integrate(receiver, design, inputs, behaviour))


def fine_substeps(case: CaseMargins) -> int:
    """Return the substeps in a sample that get the gap right to a millimetre."""
    rate = max(1 / _MAX_SUBSTEP_SECONDS, _SUBSTEPS_A_RADIAN * case.loop.stability.bandwidth)
    return samples_covering(case.scenario.link.sample_time, 1 / rate)


def find_case(scenario: Scenario, design: Design, name: str) -> CaseMargins:
    cases = {case.name: case for case in margins_by_case(scenario, design)}
    if name not in cases:
        raise InputError(f'The scenario has no case "{name}". Allowed: {"; ".join(cases)}.')
    return cases[name]


def _cars(scenario: Scenario, count: int, random: np.random.Generator | None) -> list[Car]:
    """Unless all are drawn, the leader is in the middle of the ranges and the rest are this car."""
    own, given = scenario.vehicle, scenario.predecessor
    ranges = np.array(
        [given.tau or (own.tau,) * 2, given.actuator_delay or (own.actuator_delay,) * 2]
    )
    if random is None:
        lines = [ranges.mean(axis=1).tolist(), *[[own.tau, own.actuator_delay]] * count]
    elif not np.ptp(ranges, axis=1).any():
        raise InputError(
            "Mixed cars need a range. Set predecessor.tau or predecessor.actuator_delay to one."
        )
    else:
        lines = np.maximum(
            random.uniform(ranges[:, 0], ranges[:, 1], (count + 1, 2)), (_MIN_LAG, 0)
        ).tolist()
    return [
        car_behind(scenario, (front[0], front[1]), (tau, delay))
        for front, (tau, delay) in itertools.pairwise(lines)
    ]


def _worst_case(
    case: CaseMargins, attacks: Mapping[int, Attack], *, own_leader: bool
) -> AttackSignals | None:
    links = [link for link, attack in attacks.items() if attack == "worst"]
    if not links:
        return None
    if doubt := case.doubt():
        raise SolverError(f"there is no worst attack to inject, as {doubt}")
    if not case.loop.bounds_attack_apart(case.level) and (own_leader or links != [1]):
        raise InputError(
            "With message limits, a stronger threat, the kinematic monitor or the guard, the worst "
            "attack includes the manoeuvre of the car in front. Attack link 1, and give no leader."
        )
    return worst_case_signals(case.loop, "gap", case.level)


def _noise(
    case: CaseMargins, random: np.random.Generator, shape: tuple[int, int], on: bool
) -> tuple[Array, Array, Array]:
    """Draw ω_u, (ω_d, ω_v, d) and the monitor's noise, each uniform in its interval or ball."""
    bounds = case.scenario.noise
    message = bounds.link * random.uniform(-1, 1, shape)
    sensors = np.array([bounds.distance, bounds.velocity]) * random.uniform(-1, 1, (*shape, 2))
    measurement: Array
    if case.loop.receiver.behind_any_car:
        measurement = bounds.front_speed * random.uniform(-1, 1, (*shape, 1))
        driveline = bounds.driveline * random.uniform(-1, 1, shape)
    else:
        measurement, driveline = (
            bounds.measurement * uniform_in_ball(random, shape),
            np.zeros(shape),
        )
    return on * message, on * np.dstack([sensors, driveline]), on * measurement


def _add_attacks(
    signals: tuple[Array, Array, Array],
    attacks: Mapping[int, Attack],
    worst: AttackSignals | None,
    share: float,
    period: float,
) -> None:
    message = signals[0]
    for link, attack in attacks.items():
        if callable(attack):
            message[:, link - 1] += np.asarray(
                attack(np.round(np.arange(len(message)) * period, 9))
            )
        elif worst:
            # Fresh noise on top of what the attack left in the monitor could give it away.
            script = worst.lengthened(max(len(message), len(worst.command)))
            parts = script.injection, vehicle_noise(script), script.measurement_noise
            for signal, part in zip(signals, parts, strict=True):
                signal[:, link - 1] = share * part[: len(message)]
    if not (np.abs(message) <= 1e6).all():
        raise InputError("An attack must be finite and at most 1e6 m/s² in size.")


def uniform_in_ball(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Draw points of the five-dimensional unit ball, along a last axis."""
    points = random.standard_normal((*shape, 5))
    radii = random.random((*shape, 1)) ** (1 / 5)
    return np.asarray(points * (radii / np.linalg.norm(points, axis=-1, keepdims=True)))


def _check_links(vehicles: int, attacks: Mapping[int, Attack], links: Iterable[int]) -> None:
    if not 1 <= vehicles <= MAX_VEHICLES:
        raise InputError(f"vehicles = {vehicles} is out of range. Allowed: 1 to {MAX_VEHICLES}.")
    for link in links:
        if not 1 <= link <= vehicles:
            raise InputError(f"There is no link {link} to attack. Allowed: 1 to {vehicles}.")
    for link, attack in attacks.items():
        if not callable(attack) and attack != "worst":
            raise InputError(f'The attack on link {link} must be a function of time or "worst".')


def _check_options(seed: int, limits: tuple[float, float] | None, duration: float | None) -> None:
    if seed < 0:
        raise InputError(f"seed = {seed} is negative. Allowed: 0 or more.")
    if limits is not None and not limits[0] < 0 < limits[1]:
        raise InputError(f"acceleration limits = {limits} must be one negative, then one positive.")
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"duration = {duration:g} must be a positive number of seconds.")


def check_size(samples: int, substeps: int, vehicles: int, duration: float) -> None:
    if samples * vehicles > MAX_VEHICLE_SAMPLES or samples * substeps > MAX_SUBSTEPS:
        raise InputError(
            f"{vehicles} vehicles over {duration:g} s is too large a run. Allowed: "
            f"{MAX_VEHICLE_SAMPLES:,} samples times vehicles, and {MAX_SUBSTEPS:,} integration "
            "steps. Use fewer vehicles or a shorter duration."
        )
