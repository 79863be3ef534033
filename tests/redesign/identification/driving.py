"""Logs of one car following another, from a model that shares no code with the toolkit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

TICK = 0.01
MESSAGE_TICKS, CONTROL_TICKS = 10, 2


@dataclass(frozen=True)
class Car:
    lag: float
    delay: float
    throttle: float = 1.0
    brake: float = 1.0


OWN, FRONT = Car(0.3, 0.15, 0.9, 0.9), Car(0.2, 0.25)


def wander(random, count, deviation, memory):
    """Coloured noise, which forgets in `memory` seconds."""
    fade = np.exp(-TICK / memory)
    shocks = random.normal(0, deviation * np.sqrt(1 - fade**2), count)
    return lfilter([1], [1, -fade], shocks, zi=[random.normal(0, deviation)])[0]


def leader_commands(random, count, strength, smooth):
    commands, speed = [], 20.0
    while len(commands) < count:
        ticks = MESSAGE_TICKS * random.integers(15, 60)
        level = strength * np.clip(random.uniform(-1.5, 1.5) + (20 - speed) / 8, -2, 2)
        commands += [level] * ticks
        speed += level * ticks * TICK
    commands = np.array(commands[:count])
    for _ in range(3 if smooth else 0):
        commands = lfilter([TICK / smooth], [1, TICK / smooth - 1], commands)
    return np.repeat(commands[::MESSAGE_TICKS], MESSAGE_TICKS)[:count]


def drive(
    seed,
    seconds=180,
    own=OWN,
    front=FRONT,
    link_delay=0.1,
    *,
    strength=1.0,
    smooth=0.0,
    road=0.05,
    noise=1.0,
    message_bias=0.0,
    takeover=None,
    front_takeover=None,
    every=2,
):
    """Return the follower's log, with a row for `every` ticks. In a takeover the driver brakes.

    The follower is under feedback from its noisy sensors, and the road pushes both cars about.
    """
    random, count = np.random.default_rng(seed), round(seconds / TICK)
    time = np.arange(count) * TICK
    sent = leader_commands(random, count, strength, smooth)
    message = np.append(np.zeros(round(link_delay / TICK)), sent)[:count] + message_bias
    pushes = [wander(random, count, road, 3.0).tolist() for _ in range(2)]
    errors = {
        name: noise * (random.uniform(-white, white, count) + wander(random, count, white / 5, 0.2))
        for name, white in {"speed": 0.03, "gap": 0.15, "relative_speed": 0.06}.items()
    }
    gap_error, rate_error = errors["gap"].tolist(), errors["relative_speed"].tolist()
    commands, received = ([], sent.tolist()), message.tolist()
    speeds, accelerations, gap, command, rows = [20.0, 20.0], [0.0, 0.0], 21.0, 0.0, []
    for tick in range(count):
        rate = speeds[1] - speeds[0]
        if tick % CONTROL_TICKS == 0:
            spacing = gap + gap_error[tick] - 5 - 0.8 * speeds[0]
            closing = rate + rate_error[tick] - 0.8 * accelerations[0]
            wanted = 0.3 * spacing + 0.9 * closing + received[tick]
            command += (wanted - command) * CONTROL_TICKS * TICK / 0.8
        commands[0].append(command)
        rows.append((command, speeds[0], gap, rate))
        for index, (car, manual) in enumerate([(own, takeover), (front, front_takeover)]):
            then = tick - round(car.delay / TICK)
            asked = commands[index][then] if then >= 0 else 0.0
            target = asked * (car.throttle if asked > 0 else car.brake) + pushes[index][tick]
            if manual and manual[0] <= tick * TICK < manual[1]:
                target = -1.5
            change = (target - accelerations[index]) * (1 - 2.718281828 ** (-TICK / car.lag))
            speeds[index] += target * TICK - car.lag * change
            accelerations[index] += change
        gap += TICK * (rate + speeds[1] - speeds[0]) / 2
    log = pd.DataFrame(rows, columns=["command", "speed", "gap", "relative_speed"])
    for name, error in errors.items():
        log[name] += error
    log.insert(0, "time", time.round(2))
    return log.assign(message=message).iloc[::every].reset_index(drop=True)
