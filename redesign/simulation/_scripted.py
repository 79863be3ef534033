"""One follower, driven by a script."""

import math

import numpy as np

from redesign.attacks import Script
from redesign.certificate import Loop
from redesign.scenario import Design
from redesign.simulation._integrator import Behaviour, Histories, Inputs, integrate

_LONGEST_SUBSTEP = 0.0025
# Enough to follow an attack that alternates at the sample rate.
_LEAST_SUBSTEPS = 40
_MOST_STEPS = 600_000


def play(loop: Loop, design: Design, signals: Script) -> Histories:
    """Simulate one follower behind a predecessor whose command is held over each sample."""
    wanted = math.ceil(loop.scenario.link.sample_time / _LONGEST_SUBSTEP)
    substeps = max(min(wanted, _MOST_STEPS // len(signals.command)), _LEAST_SUBSTEPS)
    inputs = Inputs(
        initial_speed=signals.initial_speed,
        leader_drive=np.repeat(signals.command[:, None], substeps, axis=1),
        message=signals.injection[:, None],
        controller=signals.controller_noise[:, None],
        measurement=signals.measurement_noise[:, None],
    )
    return integrate(loop.scenario, design, loop.watch.settings, inputs, Behaviour())
