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
# Time stamps are rounded, in s.
_ROUNDING = 1e-6


def tampered(
    attack: LogAttack,
    time: Array,
    messages: Array,
    *,
    size: float,
    start: float,
    period: float,
    age: float,
) -> tuple[Array, float]:
    """Return the messages that are sent instead, NaN if jammed, and when the attack begins."""
    named = isinstance(attack, str) and attack in (*_ADDED, *_REPLACING)
    if named and not time[0] <= start < time[-1]:
        raise InputError(
            f"--start {start:g} is outside the log, which is used from {time[0]:g} to "
            f"{time[-1]:g} s. It counts from the log's start, as --from does."
        )
    if attack in _REPLACING:
        instead = np.nan if attack == "jam" else _replayed(time, messages, age)
        sent = np.where(time >= start - _ROUNDING, instead, messages)
    else:
        sent = messages + _injection(attack, time, size, start, period)
    changed = np.flatnonzero(sent != messages)
    if not len(changed):
        raise InputError(
            f"The attack changes no message from {time[0]:g} to {time[-1]:g} s after the log's "
            "start. Check its size and its times."
        )
    return sent, start if named else float(time[changed[0]])


def _replayed(time: Array, messages: Array, age: float) -> Array:
    if not (math.isfinite(age) and age > 0):
        raise InputError("A replay's --age must be a positive number of seconds.")
    return messages[np.maximum(np.searchsorted(time, time - age + _ROUNDING) - 1, 0)]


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
