"""The outputs that an attacker goes for."""

from typing import Literal

Target = Literal["gap", "speed"]
TARGETS: tuple[Target, ...] = ("gap", "speed")
