"""Attacks on the messages of a log."""

import math
import os
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from redesign import InputError
from redesign.arguments import user_path
from redesign.numerics import Array
from studies.inputs.attacks import attacks_by_link

LogAttack = str | os.PathLike[str] | Callable[[Array], ArrayLike]

_ADDED, _REPLACING = ("bias", "ramp", "sine"), ("jam", "replay")


def tampered(
    attack: LogAttack, time: Array, messages: Array, *, size: float, start: float, period: float
) -> tuple[Array, float]:
    """Return the messages that the receiver gets instead, and when the attack begins."""
    named = isinstance(attack, str) and attack in (*_ADDED, *_REPLACING)
    if named and not time[0] <= start < time[-1]:
        raise InputError(
            f"--start {start:g} is outside the log, which is used from {time[0]:g} to "
            f"{time[-1]:g} s. It counts from the log's start, as --from does."
        )
    if attack in _REPLACING:
        received = _replaced(attack == "jam", time, messages, start, period)
    else:
        received = messages + _injection(attack, time, size, start, period)
    changed = np.flatnonzero(received != messages)
    if not len(changed):
        raise InputError(
            f"The attack changes no message from {time[0]:g} to {time[-1]:g} s after the log's "
            "start. Check its size and its times."
        )
    return received, start if named else float(time[changed[0]])


def _replaced(jam: bool, time: Array, messages: Array, start: float, period: float) -> Array:
    """A jammed receiver keeps its last message, and a replay is `period` old."""
    if not (math.isfinite(period) and period > 0):
        raise InputError("--period must be a positive number of seconds.")
    # The tolerances are for rounded time stamps.
    sent = np.full(len(time), start - 1e-6) if jam else time - period + 1e-6
    old = messages[np.maximum(np.searchsorted(time, sent) - 1, 0)]
    return np.where(time >= start - 1e-6, old, messages)


def _injection(attack: LogAttack, time: Array, size: float, start: float, period: float) -> Array:
    if not callable(attack):
        kind = os.fspath(attack)
        if kind == "worst" or not (kind in _ADDED or user_path("attack", kind).exists()):
            raise InputError(
                f'--attack "{kind}" is no attack on a log, and no file. Allowed: '
                f"{', '.join((*_ADDED, *_REPLACING))}, or a file with columns time and injection."
            )
        built = attacks_by_link(kind, [], size=size, start=start, period=period)[1]
        assert callable(built)
        attack = built
    values = np.asarray(attack(time.copy()), dtype=float)
    if values.shape not in ((), time.shape) or not np.isfinite(values).all():
        raise InputError("The attack must return a finite number for each time that it is given.")
    return values
