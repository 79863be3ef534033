"""What the monitors that run the paper's estimator share. A kind adds only its L and Π."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from redesign.model import Timing
from redesign.numerics import Array, spectral_radius
from redesign.receivers._elimination import EliminatedObserver, eliminate_unknowns, measured_error
from redesign.receivers._estimator import (
    MEASURED,
    PREDECESSOR_ACCELERATION,
    STATES,
    ErrorModel,
    Monitor,
    error_model,
    error_transition,
)
from redesign.receivers._interface import SHARED_SIGNALS, AdmissibleSet, Receiver
from redesign.scenario import Pair

# A bound that the other equations imply anyway is widened, so that no solver ever leans on it.
_IMPLIED = 1.5


class ObserverReceiver(Receiver):
    """It samples on the clock of the car in front, whose commands take effect at t = k·Ts."""

    behind_any_car = False
    matched_to_case = True
    assumptions = (
        "The car starts at equilibrium with no estimation error. Start-up is not certified, for "
        "margins or for false alarms.",
        "The guarantees are for one follower behind a predecessor with the same lag and delay, "
        "whose command is held over each sample and stays inside the envelope.",
    )

    @abstractmethod
    def _design(self) -> Monitor: ...

    @cached_property
    def model(self) -> ErrorModel:
        return error_model(self.follower)

    @cached_property
    def settings(self) -> Monitor:
        return self._design()

    @property
    def timing(self) -> Timing:
        vehicle = self.scenario.vehicle
        return Timing(vehicle.tau, self.scenario.link.delay - vehicle.actuator_delay)

    @cached_property
    def memory(self) -> float:
        return spectral_radius(error_transition(self.model, self.settings.gain))

    @cached_property
    def eliminated(self) -> EliminatedObserver:
        return eliminate_unknowns(self.model, self.settings, self.scenario.noise.measurement)

    def admissible_set(self, limits: Pair | None) -> AdmissibleSet:
        """Write ε_(k+1) + L r_(k+1) = A ε_k + B w_k, on the unmeasured error, Π^½ r and ω_e."""
        assert limits is not None
        a, b, last = self.model.transition, self.model.inputs, PREDECESSOR_ACCELERATION
        measured, correction = measured_error(self.settings, self.scenario.noise.measurement)
        error = np.hstack([np.eye(STATES)[:, [last]], measured])
        # The attack and the link noise together are the message less the command.
        shared = np.column_stack([b[:, 0], -b[:, 0], -b[:, 1], -b[:, 2]])
        braking, accelerating = self.scenario.envelope.acceleration
        attack = max(limits[1] - braking, accelerating - limits[0])
        # The unmeasured error is a first-order lag of the attack and of its own correction.
        push = abs(b[last, 0]) * attack + float(np.linalg.norm(correction[last]))
        reach = _IMPLIED * push / (1 - a[last, last])
        return AdmissibleSet(
            previous=np.hstack([np.zeros((STATES, len(SHARED_SIGNALS))), -a @ error]),
            current=np.hstack([shared, error[:, :1], measured + correction]),
            intervals=((-reach, reach),),
            balls=2,
            messages=limits,
        )

    def measurement_noise(self, own: Array) -> Array:
        return self.scenario.noise.measurement * own[:, -MEASURED:]
