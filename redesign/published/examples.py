"""The paper's two examples and our counter-example, computed."""

from dataclasses import dataclass, replace

import numpy as np

from redesign.model import Follower
from redesign.numerics import Array, discretize
from redesign.published import printed
from redesign.published._monitor import design_monitor
from redesign.published._pipeline import PublishedAnalysis, analyse, stealthy_set
from redesign.published._solving import Solver
from redesign.published._system import paper_system
from redesign.receivers import MEASURED, STATES, Monitor
from redesign.scenario import Scenario
from redesign.simulation import PlatoonRun, simulate, uniform_in_ball

STEPS = np.arange(1, 2001)
COUNTER_SPEED, COUNTER_BIAS, COUNTER_RAMP = 10.0, 1.7, 5.0


@dataclass(frozen=True, eq=False)
class Reproduction:
    """Our values of the paper's figures under one set of parameters.

    Π is computed from the printed γ, and Pˣ from the printed L and Π, so that each step is judged
    alone. `by_gains` has the whole method for each of the paper's two gain pairs, with its own a,
    and `steady` has it with a chosen for the least steady-state volume.
    """

    monitor_matrix: Array
    vehicle_matrix: Array
    by_gains: dict[tuple[float, float], PublishedAnalysis]
    steady: PublishedAnalysis


def reproduce(scenario: Scenario, solver: Solver) -> Reproduction:
    system = paper_system(scenario, scenario.design)
    given = Monitor("published", printed.ESTIMATOR_GAIN, printed.MONITOR_MATRIX)
    reachable = stealthy_set(system, given, printed.DECAY, solver)
    design = scenario.design
    by_gains = {
        (kp, kd): analyse(
            scenario, design.replace(kp=kp, kd=kd), solver=solver, decay=printed.DECAY
        )
        for kp, kd in printed.NEGATIVE_STEPS
    }
    own = by_gains[design.kp, design.kd]
    return Reproduction(
        monitor_matrix=design_monitor(system, printed.ISS_GAIN, solver=solver),
        vehicle_matrix=PublishedAnalysis(scenario, design, given, reachable).vehicle_matrix,
        by_gains=by_gains,
        steady=replace(own, reachable=stealthy_set(system, own.monitor, None, solver)),
    )


def negative_steps(analysis: PublishedAnalysis, *, as_printed: bool) -> int:
    return int(
        (analysis.distances(STEPS, printed.START, as_printed=as_printed).min(axis=1) < 0).sum()
    )


def counter_example() -> PlatoonRun:
    """Ramp δ up and hold it, at a steady speed and with no noise, on the paper's own design."""
    return simulate(
        printed.STATED.replace(noise={"distance": 0, "velocity": 0}),
        vehicles=1,
        leader=([0, 60], [COUNTER_SPEED] * 2),
        noise=False,
        attacks={1: lambda time: COUNTER_BIAS * np.minimum(time / COUNTER_RAMP, 1)},
    )


def estimator_run(analysis: PublishedAnalysis, steps: int = 60) -> tuple[Array, Array]:
    """Example 1: return the true state and its estimate from a random start, each (steps, 6)."""
    scenario, random = analysis.scenario, np.random.default_rng(0)
    pair = Follower(scenario, analysis.design).behind_its_twin()
    inputs = pair.columns("front_command", "message")
    a, b = discretize(pair.dynamics, inputs, scenario.link.sample_time)
    states, estimates = np.zeros((2, steps, STATES))
    states[0] = 0.1, 30, 0, 0, 0.5, 0
    estimates[0] = states[0] + 3 * random.standard_normal(STATES)
    for k in range(1, steps):
        command = 2 * np.exp(-0.01 * k)
        message = command + scenario.noise.link * random.uniform(-1, 1)
        states[k] = a @ states[k - 1] + b @ [command, message]
        predicted = a @ estimates[k - 1] + b @ [message, message]
        noise = scenario.noise.measurement * uniform_in_ball(random, ())
        estimates[k] = predicted + analysis.monitor.gain @ (
            (states[k] - predicted)[:MEASURED] + noise
        )
    return states, estimates


def noise_residuals(analysis: PublishedAnalysis, runs: int = 10_000, steps: int = 30) -> Array:
    """Example 2: return attack-free residuals of the paper's error equation, (steps, runs, 5)."""
    system, noise = paper_system(analysis.scenario, analysis.design), analysis.scenario.noise
    random = np.random.default_rng(0)
    errors, residuals = np.zeros((runs, STATES)), np.zeros((steps, runs, MEASURED))
    for k in range(steps):
        predicted = errors @ system.extended_transition.T
        residuals[k] = predicted[:, :MEASURED] + noise.measurement * uniform_in_ball(
            random, (runs,)
        )
        link = noise.link * random.uniform(-1, 1, (runs, 1))
        errors = predicted - residuals[k] @ analysis.monitor.gain.T - link @ system.extended_input.T
    return residuals
