"""The follower as a linear system: control laws, pulse responses and stability.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.model._following import (
    COMMAND,
    MEASURED,
    MEASUREMENT,
    PREDECESSOR_ACCELERATION,
    RELATIVE_SPEED,
    SPEED,
    STATES,
    ErrorModel,
    error_model,
    extended_dynamics,
)
from redesign.model._pulse import PulseResponse
from redesign.model._responses import VehicleResponses
from redesign.model._stability import crossover_frequency, least_headway, phase_margin, string_gain

__all__ = [
    "COMMAND",
    "MEASURED",
    "MEASUREMENT",
    "PREDECESSOR_ACCELERATION",
    "RELATIVE_SPEED",
    "SPEED",
    "STATES",
    "ErrorModel",
    "PulseResponse",
    "VehicleResponses",
    "crossover_frequency",
    "error_model",
    "extended_dynamics",
    "least_headway",
    "phase_margin",
    "string_gain",
]
