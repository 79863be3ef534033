"""All the inputs of one run of one follower."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from redesign.numerics import Array


@dataclass(frozen=True, eq=False)
class Script:
    """Signals held over each sample of the monitor's clock, from a steady `initial_speed`.

    `command` is that of the car in front or, for a monitor that holds behind any car, its real
    acceleration. The message is `command` + `injection`. `controller_noise` is (samples, 2), for
    ω_d and ω_v. `measurement_noise` is the monitor's at each sample's end: (samples, 5) for ω_e, or
    (samples, 1) for the speed of the car in front.
    """

    initial_speed: float
    command: Array
    injection: Array
    controller_noise: Array
    measurement_noise: Array
    driveline: Array | None = None

    def shortened(self, samples: int) -> "Script":
        signals: dict[str, Any] = {
            name: value[:samples]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self, **signals)
