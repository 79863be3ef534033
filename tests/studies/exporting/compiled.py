"""The exported C, compiled and loaded, and a car that knows nothing of the toolkit's model."""

import ctypes
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import studies

STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror")
OFF, ACTIVE, ALARM, TIMED_OUT, BAD_SPEED = range(5)
needs_compiler = pytest.mark.skipif(shutil.which("cc") is None, reason="there is no C compiler, cc")

# The compiler lays out the struct, so that no test has to.
_PROBE = """
#include "cacc_receiver.h"
int size(void) { return (int)sizeof(cacc_receiver); }
int state(const cacc_receiver *one) { return (int)one->state; }
int windows(void) { return CACC_WINDOWS; }
double residual(const cacc_receiver *one, int window) { return one->residuals[window]; }
void garble(cacc_receiver *one, double value) { one->newest = value; }
"""
_STEP = 0.001


def cc(folder, *arguments):
    done = subprocess.run(["cc", *arguments], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@cache
def library(scenario, timeout, flags):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, content in studies.export(scenario, format="c", timeout=timeout).files.items():
            Path(folder, name).write_bytes(content)
        Path(folder, "probe.c").write_text(_PROBE)
        cc(folder, *STRICT, *flags, "-fPIC", "-c", "cacc_receiver.c", "probe.c")
        # Linked apart, as -ffast-math would here change the whole process's floating-point mode.
        cc(folder, "-shared", "cacc_receiver.o", "probe.o", "-o", "receiver.so")
        loaded = ctypes.CDLL(str(Path(folder, "receiver.so")))
    for name in ("cacc_start", "cacc_receive", "cacc_step", "garble"):
        getattr(loaded, name).argtypes = [ctypes.c_void_p, ctypes.c_double]
    loaded.cacc_step.restype = loaded.residual.restype = ctypes.c_double
    return loaded


class Receiver:
    def __init__(self, scenario, timeout=None, flags=("-O2",)):
        self.code = library(scenario, timeout, flags)
        self.memory = (ctypes.c_double * (self.code.size() // 8 + 1))()

    def start(self, speed):
        self.code.cacc_start(self.memory, speed)
        return self

    def receive(self, *messages):
        for message in messages:
            self.code.cacc_receive(self.memory, message)

    def garble(self, value):
        """Leave in the latch what a write that was interrupted halfway might."""
        self.code.garble(self.memory, value)

    def step(self, speed, *messages):
        self.receive(*messages)
        return self.code.cacc_step(self.memory, speed)

    @property
    def state(self):
        return self.code.state(self.memory)

    @property
    def residuals(self):
        return [self.code.residual(self.memory, one) for one in range(self.code.windows())]


def least_gap(scenario, receiver, script, radio):
    """Drive behind the script's car. `radio`[k] holds the messages that arrive before step k."""
    car, design, law = scenario.vehicle, scenario.design, scenario.controller
    speed = front = script.initial_speed
    gap = least = design.s + design.h * speed
    acceleration = command = noise = 0.0
    commands = [0.0] * round(car.actuator_delay / _STEP)
    driveline = np.zeros(len(radio)) if script.driveline is None else script.driveline
    signals = np.column_stack(
        [script.command, script.controller_noise, script.measurement_noise, driveline]
    )
    receiver.start(front)
    for arrived, (ahead, on_gap, on_speed, next_noise, slip) in zip(
        radio, signals.tolist(), strict=True
    ):
        message = receiver.step(front + noise, *arrived)
        for _ in range(round(scenario.link.sample_time / _STEP)):
            error = gap - design.s - design.h * speed
            wanted = design.kp * (error + on_gap) + design.kd * (front - speed + on_speed)
            wanted += law.feedforward * message
            if law.law == "direct":
                command = wanted - law.acceleration_feedback * acceleration
            else:
                wanted -= design.kd * design.h * acceleration
                command += _STEP * (wanted - command) / design.h
            commands.append(command)
            gap += _STEP * (front - speed + _STEP * (ahead - acceleration) / 2)
            front, speed = front + _STEP * ahead, speed + _STEP * acceleration
            acceleration += _STEP * (car.gain * commands.pop(0) + slip - acceleration) / car.tau
            least = min(least, gap)
        noise = next_noise
    assert np.isfinite(gap)
    return least
