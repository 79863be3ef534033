"""No receiver at all, for the threat "none": every message is honest, and is passed as it is."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from redesign.numerics import Array
from redesign.receivers._interface import SHARED_SIGNALS, AdmissibleSet, Receiver
from redesign.receivers._running import RunningReceiver
from redesign.scenario import Level, Pair


class TrustingReceiver(Receiver):
    name = "no monitor"
    has_alarm = False
    assumptions = (
        "The car starts at equilibrium. The car in front has a lag and a delay in the scenario's "
        "ranges, holds its command over each sample, and keeps it inside the envelope.",
    )

    @property
    def settings(self) -> None:
        return None

    @property
    def description(self) -> str:
        return "No monitor: messages are used as they come."

    def message_limits(self, level: Level) -> None:
        return None

    def duties(self, level: Level) -> tuple[str, ...]:
        return ()

    def start(self, front_speed: Array, level: Level, timeout: int | None) -> RunningReceiver:
        return _Running(np.size(front_speed), None, timeout)

    def exported(self, by_case: Mapping[str, Receiver]) -> dict[str, Any]:
        return {"kind": "none", "equations": (self.description,)}

    def admissible_set(self, limits: Pair | None) -> AdmissibleSet:
        """A message may differ from the honest one by the link's noise alone."""
        nothing, noise = np.zeros((0, len(SHARED_SIGNALS))), self.scenario.noise.link
        return AdmissibleSet(nothing, nothing, (), balls=0, messages=(-noise, noise))

    def deviation_set(self, limits: Pair | None) -> tuple[AdmissibleSet, Pair]:
        return self.admissible_set(limits), (0.0, 0.0)

    def attack(self, messages: Array, own: Array, speeds: Array) -> tuple[Array, Array]:
        return messages, np.zeros((len(messages), 1))


class _Running(RunningReceiver):
    def sense(self, measured: Array) -> Array:
        return np.zeros(len(self.message))
