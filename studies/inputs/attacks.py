"""Attacks on a platoon, by the name of a shape or from a file."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from redesign import InputError
from redesign.arguments import user_path
from redesign.numerics import Array
from redesign.simulation import Attack
from studies.inputs.traces import read_attack

# Each takes the time since the start, in periods.
_SHAPES: dict[str, Callable[[Array], Array]] = {
    "bias": np.ones_like,
    "ramp": lambda phase: np.minimum(phase, 1),
    "sine": lambda phase: np.sin(2 * np.pi * phase),
}


def attacks_by_link(
    kind: str | None, links: Sequence[int], *, size: float, start: float, period: float
) -> dict[int, Attack]:
    """Build the `attacks` argument of `simulate` from the command line's flags.

    Args:
        kind: "bias", "ramp", "sine", "worst", a file, or None for no attack.
        links: The cars whose messages are attacked; by default the first.
        size: Of a bias, ramp or sine, in m/s².
        start: When a bias, ramp or sine begins, in s.
        period: A sine's period or a ramp's rise time, in s.

    Returns:
        The attack on each car.

    Raises:
        InputError: If the kind is unknown, the file is faulty or a number is out of range.
    """
    if kind is None:
        if links:
            raise InputError("--link says where to attack, but there is no attack. Add --attack.")
        return {}
    return dict.fromkeys(links or [1], _attack(kind, size, start, period))


def _attack(kind: str, size: float, start: float, period: float) -> Attack:
    if kind == "worst":
        return "worst"
    if kind in _SHAPES:
        if not (math.isfinite(size + start + period) and period > 0):
            raise InputError("--size and --start must be finite numbers, and --period positive.")
        return lambda time: size * (time >= start) * _SHAPES[kind]((time - start) / period)
    if not user_path("attack", kind).exists():
        raise InputError(
            f'--attack "{kind}" is no kind of attack and no file. Allowed: {", ".join(_SHAPES)}, '
            "jam, replay, worst, or a file."
        )
    return read_attack(user_path("attack", kind))
